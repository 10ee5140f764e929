"""Warnings for an unused column that may change the meaning of the data, or may be harmless."""

from collections.abc import Collection, Mapping

import numpy as np

from bayesrel_sk._data.vocabulary import FAILED, RIGHT
from bayesrel_sk._warn import warn
from bayesrel_sk.files._cells import UNCALCULATED, Column, quote, quote_all
from bayesrel_sk.files._dates import holds_dates
from bayesrel_sk.files._flag_words import (
    may_say_censored,
    resembles_flags,
    says_inexact,
    says_survived,
)
from bayesrel_sk.files._headings import (
    differ_in_unit,
    gives_reason,
    hints_at,
    is_stress_or_label,
    may_be_sample_size,
    may_count_units,
    mentions,
    outcome,
    roles,
    words,
)
from bayesrel_sk.files._lists import may_list_ages, second_list_advice, stops_short
from bayesrel_sk.files._lives import LifeColumns
from bayesrel_sk.files._numbers import (
    is_number,
    numbers_the_rows,
    rough_values,
    whole_numbers,
)
from bayesrel_sk.files._tallies import (
    IF_INSPECTED,
    counts_several,
    flags_may_count,
    may_be_size,
)


def warn_of_unused(
    columns: list[Column], chosen: Mapping[str, Column], named: Collection[str], lives: LifeColumns
) -> None:
    """Name the columns that would change the fit if they had a role."""
    unused = [column for column in columns if column not in chosen.values()]
    unused = _warn_of(
        [c for c in unused if UNCALCULATED in c.cells and not is_stress_or_label(c.heading)],
        unused,
        "The formulas in {columns} have no saved results, so they were not used. Open the workbook "
        "in a spreadsheet program, recalculate it and save it.",
    )
    settled = {*chosen, *named}
    if "failures" in chosen:
        if not settled & {"inspected", "survivors"}:
            unused = _warn_of_sample_size(unused, chosen)
        unused = _warn_of(
            [c for c in unused if "count" not in settled and "count" in roles(c.heading)],
            unused,
            "The units are counted without {columns}. Pass count='' if that is right, or else "
            "multiply the other numbers of units by it.",
        )
        settled |= {"status", "count"}
    if "status" not in settled and not settled & {"lower", "upper"}:
        unused = _warn_of_status(_warn_of_second_list(unused, chosen), chosen, lives)
    elif "status" not in named:
        unused = _warn_of_second_status(unused, chosen, lives)
    if "count" not in settled:
        unused = _warn_of_count(unused, chosen, lives)
    elif "count" not in chosen:
        unused = [c for c in unused if not (may_be_sample_size(c.heading) or _may_count(c, lives))]
    if not any(role in named and role not in chosen for role in ("entry", "lower", "upper")):
        _warn_of_ages(unused, chosen, lives)


def _warn_of(suspects: list[Column], unused: list[Column], message: str) -> list[Column]:
    """Warn if there are suspects, and return the other unused columns."""
    if suspects:
        headings = quote_all(column.heading for column in suspects)
        columns = f"column {headings}" if len(suspects) == 1 else f"one of the columns {headings}"
        warn(message.format(columns=columns, first=quote(suspects[0].heading)), UserWarning)
    return [column for column in unused if column not in suspects]


def _labels(chosen: Mapping[str, Column]) -> list[Column]:
    """The columns that were read only as names, which may still say that a unit did not fail."""
    found = [chosen[role] for role in ("mode", "group") if role in chosen]
    return [column for column in found if column is not chosen.get("status")]


def _warn_of_second_list(unused: list[Column], chosen: Mapping[str, Column]) -> list[Column]:
    for column in unused if "time" in chosen else []:
        if may_list_ages(column) and stops_short(column):
            advice = second_list_advice(chosen["time"], column)
            warn(f"Every unit counts as failed. {advice} If not, pass status=''.", UserWarning)
            return [other for other in unused if other is not column]
    return unused


def _warn_of_status(
    unused: list[Column], chosen: Mapping[str, Column], lives: LifeColumns
) -> list[Column]:
    if (lives.censored == RIGHT).all():
        return unused
    causes = [chosen["mode"]] if "mode" in chosen and gives_reason(chosen["mode"].heading) else []
    labels = list(filter(may_say_censored, _labels(chosen)))
    suspects = list(dict.fromkeys(causes + labels + list(filter(_may_tell_fate, unused))))
    suspects.sort(
        key=lambda column: (not says_survived(column).any(), not gives_reason(column.heading))
    )
    units = "every unit with an end date" if "end" in chosen else "every unit"
    return _warn_of(
        suspects,
        unused,
        f"No column was read as the status, so {units} counts as failed. If {{columns}} tells "
        "failures from other units, pass status={first}. If not, pass status=''.",
    )


def _warn_of_second_status(
    unused: list[Column], chosen: Mapping[str, Column], lives: LifeColumns
) -> list[Column]:
    failures, exact = lives.rows[lives.censored != RIGHT], lives.rows[lives.censored == FAILED]

    def disagrees(column: Column) -> bool:
        if says_inexact(column)[exact].any() or (
            "status" not in chosen and resembles_flags(column)
        ):
            return True
        is_headed = (
            mentions(column.heading, "censor", "suspen") or outcome(column.heading) == "failures"
        )
        is_filled = (rough_values(column) > 0).any()
        return bool(says_survived(column)[failures].any() or (is_headed and is_filled))

    keep = "pass status=''."
    if "status" in chosen:
        keep = "name the column that was read with status=..."
    if "failures" not in chosen:
        unused = _warn_of(
            [column for column in unused if counts_several(column, "failures")],
            unused,
            "It seems that {columns} counts failures, but it was not read for that. Pass "
            f"failures={{first}} if it does. If not, {keep}",
        )
    return _warn_of(
        list(filter(disagrees, _labels(chosen) + unused)),
        unused,
        "It seems that {columns} also says which units failed, but it was not read for that. If "
        f"it should decide, pass status={{first}}. If not, {keep}",
    )


def _warn_of_count(
    unused: list[Column], chosen: Mapping[str, Column], lives: LifeColumns
) -> list[Column]:
    has_tally = flags_may_count(chosen)
    return _warn_of(
        [c for c in unused if _may_count(c, lives) or (has_tally and may_be_size(c))],
        unused,
        "No column was read as the count, so each row is one unit. Pass count={first} if {columns} "
        f"is the number of units in a row,{IF_INSPECTED if has_tally else ''} or count='' if not.",
    )


def _warn_of_sample_size(unused: list[Column], chosen: Mapping[str, Column]) -> list[Column]:
    failed = np.nan_to_num(rough_values(chosen["failures"]))
    return _warn_of(
        [c for c in unused if may_be_size(c) and (rough_values(c) >= failed).all()],
        unused,
        "Only the units that failed or were taken out are counted. Pass inspected={first} if "
        "{columns} gives the units among which the failures were found, or inspected='' if not.",
    )


def _warn_of_ages(unused: list[Column], chosen: Mapping[str, Column], lives: LifeColumns) -> None:
    unused = [c for c in unused if not (is_stress_or_label(c.heading) or numbers_the_rows(c))]
    unused = [c for c in unused if not may_count_units(c.heading)]
    if "time" in chosen:
        unused = [c for c in unused if not differ_in_unit(c.heading, chosen["time"].heading)]
    has_bounds = bool({"lower", "upper"} & chosen.keys())
    advice = []
    if "entry" not in chosen:
        advice.append("entry={first} if observation began at that age")
    if "time" in chosen and not has_bounds:
        advice.append("lower={first} if a failure happened between that age and the time")
    if advice and len(lives.time) > 1:
        role = "lower" if "entry" in chosen else "entry"
        if lives.count is None:
            advice.append("count={first} if they are numbers of units")
        unused = _warn_of(
            [column for column in unused if _may_be_earlier_age(column, lives)],
            unused,
            "The numbers in {columns} are never above the time, so they may be earlier ages. "
            f"Pass {', or '.join(advice)}. If not, pass {role}=''.",
        )
    if "time" in chosen and not has_bounds:
        is_start = "lower" in roles(chosen["time"].heading)
        unused = _warn_of(
            [
                c
                for c in unused
                if (is_start or hints_at("upper", c.heading)) and _is_later(c, lives)
            ],
            unused,
            "The numbers in {columns} are never below the time. Pass upper={first} if a failure "
            "happened between the two. If not, pass upper=''.",
        )
    if (lives.censored == FAILED).any():
        _warn_of(
            [column for column in unused if "lower" in roles(column.heading) and column.distinct()],
            unused,
            "Failures count as exact, since {columns} does not hold ages. Turn it into ages if "
            "they were found at inspections. If not, pass lower=''.",
        )


def _may_be_earlier_age(column: Column, lives: LifeColumns) -> bool:
    values = rough_values(column)[lives.rows]
    known = values[~np.isnan(values)]
    if np.isin(known, (0, 1)).all():
        return False
    return bool(known.min() >= 0 and not (values > lives.time).any())


def _is_later(column: Column, lives: LifeColumns) -> bool:
    values = rough_values(column)[lives.rows]
    return bool((values > lives.time).any() and not (values < lives.time).any())


def _may_tell_fate(column: Column) -> bool:
    values = column.distinct()
    if not values:
        return False
    if gives_reason(column.heading) or may_say_censored(column):
        return True
    if all(map(is_number, values)):
        return False
    if column.is_blank().any():
        return True
    spellings = {str(value).casefold() for value in values}
    return len(spellings) == 2 < len(column.cells) and not holds_dates(column)


def _may_count(column: Column, lives: LifeColumns) -> bool:
    numbers = whole_numbers(column)
    if not numbers or max(numbers.values()) == 1:
        return False
    if may_count_units(column.heading) or outcome(column.heading) == "inspected":
        return True
    # Units fail one by one and are suspended in batches. Labels run 1, 2, 3 without a gap.
    counts = np.array([numbers.get(cell, 1) for cell in column.cells])[lives.rows]
    is_working = lives.censored == RIGHT
    failures = counts[~is_working]
    if counts.min() < 1 or counts.max() <= len(numbers) or (failures == 1).sum() < 2:
        return False
    is_plural = "".join(words(column.heading)).endswith("s")
    has_batches = is_working[counts.argmax()] if is_working.any() else is_plural
    return bool(has_batches and np.median(failures) == 1)

"""Tables with a row for each age, which count the failures there and perhaps the other units."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from bayesrel_sk._data.vocabulary import FAILED, INTERVAL, LEFT, RIGHT
from bayesrel_sk._warn import warn
from bayesrel_sk.files._cells import Column, quote
from bayesrel_sk.files._chooser import Chooser
from bayesrel_sk.files._flag_words import resembles_flags
from bayesrel_sk.files._headings import (
    counts_units,
    may_be_sample_size,
    mentions,
    outcome,
    roles,
    says_number,
    words,
)
from bayesrel_sk.files._lives import LifeColumns, Values
from bayesrel_sk.files._numbers import (
    NumberReader,
    has_numbers,
    numbers_the_rows,
    rough_values,
    whole_numbers,
)

INSPECTIONS = ("once", "repeated", "continuous")
IF_INSPECTED = (
    " inspected={first} if that many were inspected and the failures among them are counted,"
)
_OTHER_UNITS = ("inspected", "survivors", "suspensions")


def may_be_flags(column: Column) -> bool:
    """Whether a column headed "failed" or the like holds codes, for all that its values show."""
    if "status" not in roles(column.heading):
        return False
    values = set(whole_numbers(column).values())
    return values <= {0, 1} or words(column.heading) in (["event"], ["failure"])


def counts_several(column: Column, *outcomes: str) -> bool:
    return outcome(column.heading) in outcomes and max([0, *whole_numbers(column).values()]) > 1


def flags_may_count(chosen: Mapping[str, Column]) -> bool:
    """Whether the 0 and 1 that were read as flags could be numbers of failures."""
    flags = chosen.get("status")
    return bool(flags and outcome(flags.heading) == "failures" and whole_numbers(flags))


def may_be_size(column: Column) -> bool:
    is_headed = may_be_sample_size(column.heading) and not numbers_the_rows(column)
    return is_headed and min(whole_numbers(column).values(), default=0) > 1


def choose(chooser: Chooser, inspection: str | None) -> bool:
    """Fill the roles of a table that counts failures, if this is one."""
    is_named = chooser.has("failures", *_OTHER_UNITS)
    has_flags = any(resembles_flags(c) and not has_numbers(c) for c in chooser.usual("status"))
    if not is_named and (
        has_flags or chooser.has("status", "count") or not chooser.is_open("failures")
    ):
        return False
    counted = _counting(chooser, "failures")
    if not (is_named or len(counted) == 1):
        return False
    before = dict(chooser.chosen)
    chooser.take_only("failures", counted)
    if not chooser.has("failures") or chooser.has("status", "count"):
        raise ValueError(
            "inspected=... and suspensions=... go with failures=..., which names the column that "
            "counts the failures. None of these goes with status=... or count=..."
        )
    failures = chooser.chosen["failures"]
    _choose_other_units(chooser, failures)
    if not is_named and _has_flags_instead(chooser):
        chooser.chosen = before
        return False
    if is_named or chooser.has(*_OTHER_UNITS) or _plainly_counts(chooser, failures, inspection):
        return True
    chooser.chosen = before
    return False


def _has_flags_instead(chooser: Chooser) -> bool:
    """Whether 0 and 1 under "censored" are flags, and the failures beside them a covariate."""
    failures, column = chooser.chosen["failures"], chooser.chosen.get("suspensions")
    if column is None or not may_be_flags(column) or "status" in roles(failures.heading):
        return False
    if column.heading != "censored":
        raise ValueError(
            f"Column {quote(column.heading)} could hold flags or count units. Pass "
            f"status={quote(column.heading)} for flags, or failures={quote(failures.heading)} if "
            "the two columns count the units that failed and were taken out at each age."
        )
    return True


def _counting(chooser: Chooser, *outcomes: str) -> list[Column]:
    found = [column for column in chooser.free() if outcome(column.heading) in outcomes]
    return [column for column in found if whole_numbers(column.blank_marks())]


def _choose_other_units(chooser: Chooser, failures: Column) -> None:
    failed, are_flags = np.nan_to_num(rough_values(failures)), may_be_flags(failures)
    inspected = _counting(chooser, "inspected", *([] if are_flags else ["demands"]))
    if are_flags:
        inspected = [
            column for column in inspected if (rough_values(column) >= failed.clip(1)).all()
        ]
    are_counts = failed.max() > 1 and set(failed) != {1, 2} and not are_flags
    if not inspected and (are_counts or "failures" in chooser.named):
        sizes = [column for column in chooser.free() if _is_sample_size(column.heading)]
        inspected = [column for column in sizes if (rough_values(column) >= failed).all()]
    chooser.take_only("inspected", inspected)
    for role in ("suspensions", "survivors"):
        # Two columns of 0 and 1 are more likely two kinds of flag.
        found = [
            c for c in _counting(chooser, role) if not are_flags or np.nanmax(rough_values(c)) > 1
        ]
        if role == "suspensions" or (len(found) == 1 and not chooser.has("suspensions")):
            chooser.take_only(role, found)


def _is_sample_size(heading: str) -> bool:
    is_plain = words(heading) in (["n"], ["total"], ["units"], ["number"])
    return is_plain or "count" in roles(heading) or counts_units(heading)


def _plainly_counts(chooser: Chooser, failures: Column, inspection: str | None) -> bool:
    """Whether a lone column of failures can be neither flags, nor running totals, nor totals."""
    failed = np.nan_to_num(rough_values(failures))
    if may_be_flags(failures) or any(may_be_sample_size(c.heading) for c in chooser.free()):
        return False
    if inspection or chooser.has("lower"):
        return bool(failed.max() > 2 or "status" not in roles(failures.heading))
    if not chooser.has("time") or chooser.free() or chooser.has("group") or failed.max() < 2:
        return False
    is_plural = says_number(failures.heading) or "failures" in words(failures.heading)
    ages = rough_values(chooser.chosen["time"])
    return bool(is_plural and (np.diff(ages) > 0).all() and (np.diff(failed) < 0).any())


def read(
    chosen: Mapping[str, Column], numbers: NumberReader, ages: LifeColumns, inspection: str | None
) -> LifeColumns:
    """A row for the failures at each of `ages`, and one for the units last seen working there."""
    counts = {
        role: np.nan_to_num(numbers.read_with_blanks(chosen[role]))
        for role in ("failures", *_OTHER_UNITS)
        if role in chosen
    }
    failed = counts["failures"]
    seen = counts.get("inspected", failed + counts["survivors"] if "survivors" in counts else None)
    if seen is not None:
        chosen["failures"].refuse(failed > seen, "is more than the units inspected. Correct it.")
    last_age = ages.time
    if ages.upper is not None:
        last_age = np.where(np.isfinite(ages.upper), ages.upper, ages.time)
    # The ages start again for each new batch of units.
    follows = np.r_[False, np.diff(last_age) > 0]
    if "group" in chosen:
        labels = np.array(chosen["group"].cells, dtype=object)
        follows[1:] &= labels[1:] == labels[:-1]
    if ages.upper is not None:
        chosen["failures"].refuse(
            (failed > 0) & ((ages.censored == RIGHT) | np.isinf(ages.upper)),
            "counts failures in an interval with no end. If the column counts the units of each "
            f"row, failed or not, pass count={quote(chosen['failures'].heading)}.",
        )
        inspection = "repeated"
    elif inspection is None:
        inspection = _infer_inspection(chosen, failed, seen, follows)

    if seen is None:
        working = counts.get("suspensions", np.zeros_like(failed))
    elif inspection == "once":
        working = seen - failed
    else:
        working = _not_seen_again(failed, seen, follows)
        _size_column(chosen).refuse(
            np.r_[False, working[:-1] < 0],
            "is more than the units left from the row above. If each row has units of its own, "
            "give it one age and pass inspection='once'. If these units were taken out at this "
            f"age, pass suspensions={quote(_size_column(chosen).heading)}.",
        )
    failures = _failures(ages, inspection, follows)
    count = np.column_stack([failed, working]).ravel()

    def interleave(first: NDArray[np.generic], second: object) -> Values:
        both = np.column_stack([first, np.broadcast_to(np.asarray(second), first.shape)])
        return np.asarray(both.ravel()[count > 0], dtype=np.float64)

    if not count.any():
        raise ValueError(f"Column {quote(chosen['failures'].heading)} counts no units. Fill it in.")
    return LifeColumns(
        np.repeat(ages.rows, 2)[count > 0],
        interleave(failures.time, last_age),
        interleave(failures.censored, RIGHT).astype(np.int64),
        None if failures.upper is None else interleave(failures.upper, np.nan),
        count[count > 0],
    )


def _size_column(chosen: Mapping[str, Column]) -> Column:
    return chosen.get("inspected") or chosen["survivors"]


def _not_seen_again(failed: Values, seen: Values, follows: NDArray[np.bool_]) -> Values:
    """The survivors of each row that are missing from the next, if that has the same units."""
    left: Values = seen - failed - np.r_[np.where(follows, seen, 0)[1:], 0]
    return left


def _infer_inspection(
    chosen: Mapping[str, Column], failed: Values, seen: Values | None, follows: NDArray[np.bool_]
) -> str:
    is_inspection = "time" in chosen and mentions(chosen["time"].heading, "inspect")
    if seen is None and not (is_inspection or mentions(chosen["failures"].heading, "crack")):
        return "continuous"
    if seen is not None:
        could_be_same = follows.any() and (_not_seen_again(failed, seen, follows) >= 0).all()
        # With no word of an inspection, "Survivors" may be the units taken out at that age.
        is_found = "inspected" in chosen or any(
            mentions(column.heading, "inspect", "crack", "found", "pass")
            for column in chosen.values()
        )
        if is_found and not (could_be_same or "suspensions" in chosen):
            is_one_batch = follows[1:].all() and len(set(seen)) == 1 < len(seen)
            if is_one_batch and (np.diff(failed) >= 0).all():
                warn(
                    "Each row counts as units of its own, inspected once. Pass inspection='once' "
                    "if so. If the same units were inspected again, give the new failures and the "
                    "units still on test at each age, and pass inspection='repeated'.",
                    UserWarning,
                )
            return "once"
    taken_out = ""
    if "survivors" in chosen:
        heading = quote(chosen["survivors"].heading)
        taken_out = f" Pass suspensions={heading} if that column counts the units taken out then."
    raise ValueError(
        f"The file does not say when the failures in column {quote(chosen['failures'].heading)} "
        "happened. Pass inspection='once' if each row has units of its own, which had failed at "
        "some time before; inspection='repeated' if the same units were inspected at each age, and "
        "the column counts the new failures; or inspection='continuous' if they failed at that age."
        + taken_out
    )


def _failures(ages: LifeColumns, inspection: str, follows: NDArray[np.bool_]) -> LifeColumns:
    """When the failures of each row happened."""
    if ages.upper is not None:
        return ages
    if inspection == "repeated":
        previous = np.where(follows, np.roll(ages.time, 1), 0.0)
        return LifeColumns(ages.rows, previous, np.full_like(ages.censored, INTERVAL), ages.time)
    code = LEFT if inspection == "once" else FAILED
    return replace(ages, censored=np.full_like(ages.censored, code))

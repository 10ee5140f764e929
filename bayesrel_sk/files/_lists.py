"""Ages at failure and ages at suspension as two lists side by side, each perhaps with counts."""

from collections.abc import Mapping
from itertools import pairwise

import numpy as np

from bayesrel_sk._data.vocabulary import FAILED, RIGHT
from bayesrel_sk.files._cells import Column, quote, quote_all
from bayesrel_sk.files._chooser import Chooser, holds_ages
from bayesrel_sk.files._headings import (
    are_interval_ends,
    hints_at,
    is_stress_or_label,
    outcome,
    roles,
    says_number,
)
from bayesrel_sk.files._lives import LifeColumns, refuse_unlabelled_total
from bayesrel_sk.files._numbers import (
    NumberReader,
    has_numbers,
    numbers_the_rows,
    rough_values,
    whole_numbers,
)

_CODES = {"failures": FAILED, "suspensions": RIGHT}


def choose(chooser: Chooser) -> bool:
    """Fill the roles of the lists, if the file has them and no other column of ages."""
    if chooser.has("time", "lower", "upper", "status", "inspected"):
        return False
    lists = {role: found[0] for role in _CODES if len(found := _candidates(chooser, role)) == 1}
    others = [column for column in chooser.free() if column not in lists.values()]
    counts = _counts(chooser, lists, others) | {
        f"{role} count": chooser.chosen["count"] for role in lists if chooser.has("count")
    }
    others = [c for c in others if c not in counts.values() and not _is_row_label(c)]
    has_ends = any(are_interval_ends(a.heading, b.heading) for a, b in pairwise(others))
    if "failures" not in lists or has_ends or any(map(_may_hold_ages, others)):
        return False
    if "suspensions" not in lists and not _is_lone_list(chooser, lists["failures"], others):
        return False
    if not chooser.has("failures"):
        _refuse_other_readings(lists, others)
    chooser.chosen |= lists | counts
    chooser.take_only("mode", chooser.usual("mode"))
    chooser.take_only("entry", chooser.usual("entry"))
    return True


def stops_short(column: Column) -> bool:
    """Whether a column is filled at the top and blank below, as the shorter of two lists is."""
    steps = np.diff(column.is_blank().astype(int))
    return bool(steps.any() and (steps >= 0).all())


def may_list_ages(column: Column) -> bool:
    has_use = is_stress_or_label(column.heading) or roles(column.heading) & {"lower", "entry"}
    return has_numbers(column) and not (has_use or numbers_the_rows(column))


def second_list_advice(time: Column, other: Column) -> str:
    return (
        f"Pass failures={quote(time.heading)}, suspensions={quote(other.heading)} if the second "
        "lists the ages of units still working."
    )


def _outcome(column: Column) -> str | None:
    found = outcome(column.heading, in_list=True)
    return "suspensions" if found == "survivors" else found


def _candidates(chooser: Chooser, role: str) -> list[Column]:
    if not chooser.is_open(role):
        return [chooser.chosen[role]] if chooser.has(role) else []
    found = []
    for column in chooser.free():
        if _outcome(column) == role and not says_number(column.heading):
            values = rough_values(column)
            are_flags = np.isin(values[~np.isnan(values)], (-1, 0, 1, 2)).all()
            is_empty_list = not column.distinct() and "status" not in roles(column.heading)
            has_typo = holds_ages(column) and np.isnan(values).all()
            if not are_flags or is_empty_list or has_typo:
                found.append(column)
    return found


def _counts(
    chooser: Chooser, lists: Mapping[str, Column], others: list[Column]
) -> dict[str, Column]:
    """The counts of each list: "Number of failures", or one "Quantity" for each in turn."""
    plain = [column for column in others if "count" in roles(column.heading)]
    if len(plain) == len(lists):
        in_order = sorted(lists, key=lambda role: chooser.columns.index(lists[role]))
        return {f"{role} count": column for role, column in zip(in_order, plain, strict=True)}
    return {
        f"{_outcome(column)} count": column
        for column in others
        if says_number(column.heading) and _outcome(column) in lists
    }


def _is_lone_list(chooser: Chooser, failures: Column, others: list[Column]) -> bool:
    """Beside a label, whole numbers of "Failures" are more likely counts than ages."""
    may_count = len(chooser.columns) > 1 and whole_numbers(failures) and not chooser.has("failures")
    return not (others or may_count or "time" in roles(failures.heading))


def _is_row_label(column: Column) -> bool:
    is_label = is_stress_or_label(column.heading) and "year" not in column.heading.casefold()
    return is_label and numbers_the_rows(column)


def _may_hold_ages(column: Column) -> bool:
    return hints_at("time", column.heading) or bool(
        roles(column.heading) & {"time", "lower", "upper", "start"}
    )


def _refuse_other_readings(lists: Mapping[str, Column], others: list[Column]) -> None:
    """Two values in one row may be numbers of units, or two ages of one unit."""
    if len(lists) < 2:
        return
    for column in lists.values():
        column.refuse_unknown()
    filled = np.array([~column.is_blank() for column in lists.values()])
    if not filled.all(axis=0).any():
        return
    failures, suspensions = (quote(lists[role].heading) for role in _CODES)
    may_count = all(whole_numbers(c) and not hints_at("time", c.heading) for c in lists.values())
    if may_count and others and (filled.all() or any(map(has_numbers, others))):
        raise ValueError(
            f"Columns {failures} and {suspensions} could list ages or count units. If they list "
            f"ages, pass failures={failures}. If they count units, name the ages with time=..., "
            f"from among {quote_all(column.heading for column in others)}."
        )
    # A list has its blanks at the end.
    if (filled[:, 1:] > filled[:, :-1]).any():
        raise ValueError(
            f"Some rows have an age in both {failures} and {suspensions}. If these are two lists, "
            f"pass failures={failures}. If each row is one unit, keep only its earlier age."
        )


def read(
    chosen: Mapping[str, Column], numbers: NumberReader, *, may_have_total: bool
) -> LifeColumns:
    rows, times, codes, counts = [], [], [], []
    for role in filter(chosen.__contains__, _CODES):
        ages = numbers.read_with_blanks(chosen[role])
        if may_have_total:
            refuse_unlabelled_total(chosen[role], ages)
        is_filled, count = ~np.isnan(ages), np.ones(len(ages))
        if (column := chosen.get(f"{role} count")) is not None:
            count = numbers.read_with_blanks(column)
            column.refuse(is_filled & np.isnan(count), "gives no count for its age. Fill it in.")
            if "count" not in chosen:
                chosen[role].refuse(
                    ~is_filled & (count > 0), "gives no age for its count. Fill it in."
                )
        rows.append(np.flatnonzero(is_filled))
        times.append(ages[is_filled])
        codes.append(np.full(is_filled.sum(), _CODES[role], dtype=np.int64))
        counts.append(count[is_filled])
    has_counts = any(f"{role} count" in chosen for role in _CODES)
    return LifeColumns(
        np.concatenate(rows),
        np.concatenate(times),
        np.concatenate(codes),
        count=np.concatenate(counts) if has_counts else None,
    )

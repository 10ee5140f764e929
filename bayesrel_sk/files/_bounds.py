"""Lives that are known to lie between two ages, of which either may be open."""

from collections.abc import Mapping
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from bayesrel_sk._data.vocabulary import FAILED, INTERVAL, LEFT, RIGHT
from bayesrel_sk._warn import warn
from bayesrel_sk.files._cells import UNCALCULATED, Column, quote
from bayesrel_sk.files._chooser import Chooser, holds_ages
from bayesrel_sk.files._dates import holds_dates
from bayesrel_sk.files._flag_words import says_interval
from bayesrel_sk.files._headings import (
    are_interval_ends,
    are_start_and_end,
    hints_at,
    outcome,
    roles,
)
from bayesrel_sk.files._lives import LifeColumns, Values
from bayesrel_sk.files._numbers import NumberReader, rough_values


def choose(chooser: Chooser) -> None:
    """Fill `lower` and `upper`. Where the file has only one of them, `time` is the other."""
    ends = {
        role: [c for c in chooser.usual(role) if holds_ages(c) or not c.blank_marks().distinct()]
        for role in ("lower", "upper")
    }
    has_time = chooser.has("time") or any(map(holds_ages, chooser.usual("time")))
    if has_time:
        # A template may have a column for the last inspection that nobody filled in.
        ends["lower"] = [c for c in ends["lower"] if c.distinct() or UNCALCULATED in c.cells]
    if has_time and all(ends[role] or chooser.has(role) for role in ends):
        _refuse_three_ages(chooser, ends)
    for role, columns in ends.items():
        chooser.take_only(role, columns)
    if not chooser.has("time") and all(map(chooser.is_open, ends)):
        _choose_pair(chooser)
    time = chooser.chosen.get("time")
    if (
        time
        and chooser.has("upper")
        and not chooser.has("lower")
        and "lower" in roles(time.heading)
    ):
        chooser.chosen["lower"] = chooser.chosen.pop("time")


def _refuse_three_ages(chooser: Chooser, ends: dict[str, list[Column]]) -> None:
    if chooser.has("time") and not (chooser.has("lower") and chooser.has("upper")):
        ends["upper" if chooser.has("lower") else "lower"] = []
    elif chooser.has("time") or not chooser.has("lower", "upper"):
        lower, upper = (quote((chooser.chosen.get(r) or ends[r][0]).heading) for r in ends)
        raise ValueError(
            f"The lives could be the intervals from {lower} to {upper}, or the column of times. "
            f"Pass only lower={lower} for the intervals, or lower='', upper='' for the times."
        )


def _choose_pair(chooser: Chooser) -> None:
    """Headings such as "From" and "To", which mean nothing alone."""
    numeric = [c for c in chooser.free() if holds_ages(c) and not holds_dates(c)]
    times = set(filter(holds_ages, chooser.usual("time")))
    for first, second in pairwise(numeric):
        if times - {first, second}:
            continue
        if not are_interval_ends(first.heading, second.heading):
            if times or not are_start_and_end(first.heading, second.heading):
                continue
            if not _are_inspections(chooser, first, second):
                start, end = quote(first.heading), quote(second.heading)
                raise ValueError(
                    f"Columns {start} and {end} hold numbers, not dates. Pass lower={start}, "
                    f"upper={end} if the units failed between those ages, or entry={start}, "
                    f"time={end} if they were watched from one age to the other. If they are "
                    "dates or meter readings, add a column of the differences."
                )
        chooser.chosen |= {"lower": first, "upper": second}
        return


def _are_inspections(chooser: Chooser, start: Column, end: Column) -> bool:
    """Whether "Start" and "End" bound a failure, and not the time that a unit was watched."""
    if flags := [c for c in chooser.columns if "status" in roles(c.heading) and c is not end]:
        return any(map(says_interval, flags))
    has_counts = any(hints_at("count", c.heading) or outcome(c.heading) for c in chooser.columns)
    starts = rough_values(start)
    has_open_end = "*" in end.cells or np.isinf(rough_values(end)).any()
    return bool(np.isnan(starts).any() or has_open_end or (has_counts and starts.min() == 0))


def read(
    chosen: Mapping[str, Column], numbers: NumberReader, flags: NDArray[np.int64] | None
) -> LifeColumns:
    """The lives that the two ends of each row describe, with its flag if the file has them."""
    low, high = chosen.get("lower") or chosen["time"], chosen.get("upper") or chosen["time"]
    low.refuse_unknown()
    high.refuse_unknown()
    lower = numbers.read(low) if "lower" in chosen else numbers.read_complete(low)
    if "upper" not in chosen:
        high.refuse(
            high.is_blank(),
            f"gives no age. Pass upper={quote(high.heading)} if a blank means still working, or "
            "else fill it in.",
        )
    upper = numbers.read(high) if "upper" in chosen else numbers.read_complete(high)
    lower[lower == -np.inf] = np.nan
    low.refuse(np.isinf(lower) | (lower < 0), "must be finite and not negative.")
    low.refuse(
        np.isnan(lower) & ~np.isfinite(upper),
        "leaves both ends open. Fill one in, delete the row, or end the table with last_row=...",
    )
    if "lower" not in chosen:
        censored = _check_time_and_upper(low, high, lower, upper, flags)
    elif flags is None:
        censored = np.select([np.isnan(lower), np.isnan(upper)], [LEFT, RIGHT], INTERVAL)
        if "upper" not in chosen:
            _refuse_blank_inspection(low, censored == LEFT)
    else:
        censored = _refine_flags(chosen, lower, upper, flags)
    otherwise = "lower=''" if "upper" not in chosen else "upper=''"
    high.refuse(
        ((censored == INTERVAL) | ("upper" not in chosen)) & (upper < lower)
        | (upper < 0) & np.isnan(lower),
        f"is before the time in column {quote(low.heading)}. Correct it, or pass {otherwise} if "
        "the two are not the ends of an interval.",
    )
    high.refuse(
        (censored == LEFT) & (lower > 0) & (upper > lower) & np.isfinite(upper),
        "ends an interval that starts after 0, but the row is flagged 'left'. Flag it 'interval', "
        "or start it at 0.",
    )
    at_upper = np.isnan(lower) | ((censored == LEFT) & np.isfinite(upper) & (upper > lower))
    if "upper" not in chosen:
        at_upper |= censored == RIGHT
    return LifeColumns(np.arange(len(lower)), np.where(at_upper, upper, lower), censored, upper)


def _check_time_and_upper(
    time: Column, high: Column, lower: Values, upper: Values, flags: NDArray[np.int64] | None
) -> NDArray[np.int64]:
    """Under "time", an age is not plainly an interval's start, so nothing is inferred."""
    censored = np.full(len(lower), INTERVAL, dtype=np.int64) if flags is None else flags
    as_lower, otherwise = (
        f"lower={quote(time.heading)}",
        "upper='' if the column is something else.",
    )
    remedy = f"Pass {as_lower} if a blank means still working" if flags is None else "Fill it in"
    high.refuse(
        (censored == INTERVAL) & np.isnan(upper),
        f"gives the interval no end. {remedy}, or pass {otherwise}",
    )
    high.refuse(
        (censored == FAILED) & (upper > lower),
        f"ends an interval, but the row is flagged as an exact failure. Pass {as_lower} if such "
        f"units failed between the two ages, or {otherwise}",
    )
    return censored


def _refine_flags(
    chosen: Mapping[str, Column], lower: Values, upper: Values, flags: NDArray[np.int64]
) -> NDArray[np.int64]:
    """A flag may say only that the unit failed. The two ends then say how well the age is known."""
    low, high = chosen["lower"], chosen.get("upper") or chosen["time"]
    is_failure = np.isin(flags, (FAILED, INTERVAL))
    high.refuse(
        (flags == INTERVAL) & np.isnan(upper) | (flags == FAILED) & np.isinf(upper),
        "gives the interval no end, but the row is flagged as a failure. Correct one or the other.",
    )
    if "upper" not in chosen:
        _refuse_blank_inspection(low, (flags == FAILED) & np.isnan(lower))
    elif (is_spread := (flags == RIGHT) & np.isfinite(upper) & (upper > lower)).any():
        # Some files call a unit censored whenever its age at failure is not exact.
        high.refuse(
            is_spread & ~(is_failure & (upper > lower)).any(),
            "ends an interval, but no interval is flagged as a failure. Pass status='' if such "
            "units failed between the two ages, or upper='' if they are still working.",
        )
        warn(
            f"Units still working count as last seen at their age in column {quote(low.heading)}, "
            f"though row {low.row_numbers[np.argmax(is_spread)]} has a later one in column "
            f"{quote(high.heading)}. Pass status='' if such units failed between the two ages. If "
            "not, write the age at which they were last seen in both columns.",
            UserWarning,
        )
    # Some programs write 0 for the end that an exact failure does not need.
    is_interval = is_failure & (upper != lower) & (upper > 0)
    return np.select([is_failure & np.isnan(lower), is_interval], [LEFT, INTERVAL], flags)


def _refuse_blank_inspection(column: Column, is_blank: NDArray[np.bool_]) -> None:
    column.refuse(
        is_blank,
        "does not say when the failed unit was last seen working. Write 0 if it never was, or "
        "the time itself if the failure was seen as it happened.",
    )

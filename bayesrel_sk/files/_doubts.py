"""Warnings about unused columns that may be the flag or the count, but are as often neither."""

from collections.abc import Collection, Mapping

import numpy as np
from numpy.typing import NDArray

from bayesrel_sk._data.vocabulary import RIGHT
from bayesrel_sk._warn import warn
from bayesrel_sk.files._cells import Column, is_missing, quote, quote_all
from bayesrel_sk.files._dates import holds_dates
from bayesrel_sk.files._headings import gives_reason, may_count_units, words
from bayesrel_sk.files._numbers import is_number, whole_numbers


def warn_of_unused(
    columns: list[Column],
    chosen: Mapping[str, Column],
    named: Collection[str],
    censored: NDArray[np.int64],
) -> None:
    """Name the columns that would change the fit if they had a role that is unfilled."""
    unused = [column for column in columns if column not in chosen.values()]
    settled, is_working = {*chosen, *named}, censored == RIGHT
    if "status" not in settled and "upper" not in chosen and not is_working.all():
        suspects = sorted(filter(_may_tell_fate, unused), key=lambda c: not gives_reason(c.heading))
        if suspects:
            units = "every unit with an end date" if "end" in chosen else "every unit"
            warn(
                f"No column was read as the status, so {units} counts as failed. If "
                f"{_any_of(suspects)} tells failures from other units, pass "
                f"status={quote(suspects[0].heading)}. If not, pass status=''.",
                UserWarning,
            )
    if "count" not in settled and (suspects := [c for c in unused if _may_count(c, is_working)]):
        warn(
            f"No column was read as the count, so each row is one unit. If {_any_of(suspects)} "
            f"is the number of units in a row, pass count={quote(suspects[0].heading)}. If not, "
            "pass count=''.",
            UserWarning,
        )


def _any_of(columns: list[Column]) -> str:
    headings = quote_all(column.heading for column in columns)
    return f"column {headings}" if len(columns) == 1 else f"one of the columns {headings}"


def _may_tell_fate(column: Column) -> bool:
    values = column.distinct()
    if not values:
        return False
    if gives_reason(column.heading):
        return True
    if all(map(is_number, values)):
        return False
    if any(map(is_missing, column.cells)):
        return True
    spellings = {str(value).casefold() for value in values}
    return len(spellings) == 2 < len(column.cells) and not holds_dates(column)


def _may_count(column: Column, is_working: NDArray[np.bool_]) -> bool:
    numbers = whole_numbers(column)
    if not numbers or max(numbers.values()) == 1:
        return False
    if may_count_units(column.heading):
        return True
    # Units fail one by one and are suspended in batches. Labels run 1, 2, 3 without a gap.
    counts = np.array([numbers.get(cell, 1) for cell in column.cells])
    failures = counts[~is_working]
    if counts.min() < 1 or counts.max() <= len(numbers) or (failures == 1).sum() < 2:
        return False
    is_plural = "".join(words(column.heading)).endswith("s")
    has_batches = is_working[counts.argmax()] if is_working.any() else is_plural
    return bool(has_batches and np.median(failures) == 1)

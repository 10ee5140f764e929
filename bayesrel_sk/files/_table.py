"""From columns with known roles to the table that `fit` takes."""

import math
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bayesrel_sk._data.vocabulary import FAILED, INTERVAL, RESERVED_COLUMNS
from bayesrel_sk.files._cells import STAND_INS, Column, as_text
from bayesrel_sk.files._layout import make_unique
from bayesrel_sk.files._numbers import NumberReader

# Leading zeros, and digits past a float's precision, would be lost in a number.
_IDENTIFIER = re.compile(r"0\d+|\d{16,}")


def build_table(
    times: NDArray[np.float64],
    censored: NDArray[np.int64],
    columns: list[Column],
    chosen: Mapping[str, Column],
    numbers: NumberReader,
) -> pd.DataFrame:
    """The reserved columns, checked against each other, and then all the rest."""
    reserved: dict[str, Any] = {"time": _compact(times), "censored": censored}
    if "upper" in chosen:
        reserved["upper"] = _compact(_read_upper(chosen["upper"], times, censored, numbers))
    elif "status" in chosen:
        chosen["status"].refuse(
            censored == INTERVAL,
            "marks an interval, but no column gives its end. Name one with upper=... If the "
            "flags are coded 1 and 2, as is the habit in R, pass failed=2.",
        )
    if "count" in chosen:
        reserved["count"] = _compact(numbers.read_complete(chosen["count"]))
    if "entry" in chosen:
        entry = numbers.read_complete(chosen["entry"])
        chosen["entry"].refuse(
            entry > times,
            "is later than the time, which must be the age and not the time since entry. "
            "Pass entry='' if this column means something else.",
        )
        reserved["entry"] = _compact(entry)
    if "group" in chosen:
        reserved["group"] = _read_group(chosen["group"], numbers)

    others = [column for column in columns if column not in chosen.values()]
    # A column that was passed over must not come back into play through its name.
    names = make_unique([*RESERVED_COLUMNS, *(column.heading for column in others)])
    kept = {
        name: _read_other(column, numbers)
        for name, column in zip(names[len(RESERVED_COLUMNS) :], others, strict=True)
    }
    table = pd.DataFrame(reserved | kept)
    table.attrs["columns"] = _sources(chosen, list(reserved))
    return table


def _sources(chosen: Mapping[str, Column], names: list[str]) -> dict[str, str]:
    headings = {role: column.heading for role, column in chosen.items()}
    if "status" in headings:
        headings["censored"] = headings["status"]
    if "time" not in headings:
        headings["time"] = f"{headings['end']} - {headings['start']}"
    return {name: headings[name] for name in names if name in headings}


def _read_upper(
    column: Column, times: NDArray[np.float64], censored: NDArray[np.int64], numbers: NumberReader
) -> NDArray[np.float64]:
    upper = numbers.read(column)
    is_interval = censored == INTERVAL
    otherwise = "Pass upper='' if this column means something else."
    column.refuse(
        is_interval & np.isnan(upper),
        f"gives the interval no end. Fill it in, with inf for a unit still working. {otherwise}",
    )
    column.refuse(is_interval & (upper < times), f"is before the time. Correct it. {otherwise}")
    column.refuse(
        (censored == FAILED) & (upper > times),
        f"ends an interval, but the row is flagged as an exact failure. Flag it 'interval'. "
        f"{otherwise}",
    )
    return upper


def _read_group(column: Column, numbers: NumberReader) -> Any:
    # As numbers, the labels "1.1" and "1.10" would be one group.
    labels = _read_other(column, numbers)
    merged = pd.Series(labels).nunique() < len(column.distinct())
    return _read_text(column) if merged else labels


def _read_other(column: Column, numbers: NumberReader) -> Any:
    is_identifier = any(_IDENTIFIER.fullmatch(as_text(cell)) for cell in column.distinct())
    if numbers.is_numeric(column) and not is_identifier:
        return _compact(numbers.read(column))
    return _read_text(column)


def _read_text(column: Column) -> list[str | float]:
    return [math.nan if cell == "" or cell in STAND_INS else as_text(cell) for cell in column.cells]


def _compact(values: NDArray[np.float64]) -> NDArray[Any]:
    """Integers where all are whole, so that 12 and 12.0 give the same table."""
    is_whole = (np.abs(values) < 2**53) & (values == np.floor(values))
    return values.astype(np.int64) if is_whole.all() else values

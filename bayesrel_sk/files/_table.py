"""From columns with known roles to the table that `fit` takes."""

import math
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bayesrel_sk._data.vocabulary import RESERVED_COLUMNS, RIGHT
from bayesrel_sk.files._cells import STAND_INS, Column, as_text
from bayesrel_sk.files._headings import mentions
from bayesrel_sk.files._layout import make_unique
from bayesrel_sk.files._lives import LifeColumns, Values
from bayesrel_sk.files._modes import names_no_mode, warn_of_like_modes
from bayesrel_sk.files._numbers import NumberReader

# Leading zeros, and digits past a float's precision, would be lost in a number.
_IDENTIFIER = re.compile(r"0\d+|\d{16,}")
#: The table's name for the column of each role that holds labels.
_LABELS = {"group": "group", "mode": "mode", "system": "unit"}
_NAMES = {"status": "censored", **_LABELS}


def life_table(
    lives: LifeColumns, columns: list[Column], chosen: Mapping[str, Column], numbers: NumberReader
) -> pd.DataFrame:
    """The reserved columns, checked against each other, and then all the rest."""
    reserved: dict[str, Any] = {"time": _compact(lives.time), "censored": lives.censored}
    if lives.upper is not None:
        reserved["upper"] = _compact(lives.upper)
    if lives.count is not None:
        reserved["count"] = _compact(lives.count)
    if "entry" in chosen:
        reserved["entry"] = _compact(_read_entry(chosen["entry"], lives, numbers))
    for role, name in _LABELS.items():
        if role in chosen:
            reserved[name] = _take(_read_labels(chosen[role], numbers), lives.rows)
    if "mode" in chosen:
        warn_of_like_modes(chosen["mode"])
        reserved["mode"] = _without_marks(reserved["mode"], chosen, lives)
    return _with_other_columns(reserved, lives.rows, columns, chosen, numbers)


def totals_table(
    totals: Mapping[str, Values],
    columns: list[Column],
    chosen: Mapping[str, Column],
    numbers: NumberReader,
) -> pd.DataFrame:
    reserved = {name: _compact(values) for name, values in totals.items()}
    if "group" in chosen:
        reserved["group"] = _read_labels(chosen["group"], numbers)
    rows = np.arange(len(totals["failures"]))
    return _with_other_columns(reserved, rows, columns, chosen, numbers)


def _with_other_columns(
    reserved: dict[str, Any],
    rows: NDArray[np.intp],
    columns: list[Column],
    chosen: Mapping[str, Column],
    numbers: NumberReader,
) -> pd.DataFrame:
    used = [column for role, column in chosen.items() if not _keeps_heading(role, column)]
    others = [column for column in columns if column not in used]
    # A column that was passed over must not come back into play through its name.
    taken = list(dict.fromkeys([*RESERVED_COLUMNS, *reserved]))
    names = make_unique([*taken, *(column.heading for column in others)])[len(taken) :]
    kept = {
        name: _take(_read_other(column, numbers), rows)
        for name, column in zip(names, others, strict=True)
    }
    table = pd.DataFrame(reserved | kept)
    table.attrs["columns"] = _sources(chosen, list(reserved))
    return table


def _keeps_heading(role: str, column: Column) -> bool:
    """Few models reserve `mode` and `unit`, so those columns also stay under their headings."""
    return role in ("mode", "system") and column.heading != _LABELS[role]


def _sources(chosen: Mapping[str, Column], names: list[str]) -> dict[str, str]:
    """The headings that each reserved column came from."""
    headings = {_NAMES.get(role, role): column.heading for role, column in chosen.items()}

    def joined(*roles: str) -> str:
        return ", ".join(headings[role] for role in roles if role in headings)

    if "lower" in headings:
        headings |= {"upper": joined("upper") or joined("time"), "time": headings["lower"]}
    elif "end" in headings and "time" not in headings:
        headings["time"] = f"{headings['end']} - {headings['start']}"
    if "time" not in headings:
        headings["time"] = joined("failures", "suspensions")
        headings.setdefault("count", joined("failures count", "suspensions count"))
    elif "failures" in headings:
        headings["count"] = joined("failures", "inspected", "survivors", "suspensions")
    return {name: headings[name] for name in names if name in headings}


def _take(values: Any, rows: NDArray[np.intp]) -> Any:
    return [values[row] for row in rows] if isinstance(values, list) else values[rows]


def _read_entry(column: Column, lives: LifeColumns, numbers: NumberReader) -> Values:
    if mentions(column.heading, "trun"):
        entry = np.nan_to_num(numbers.read_with_blanks(column))
        problem = (
            "is later than the time. If failures after it could not have been seen (right "
            "truncation), the models cannot allow for that. Otherwise correct it."
        )
    else:
        entry = numbers.read_complete(column)
        problem = (
            "is later than the time, which must be the age and not the time since entry. "
            "Pass entry='' if this column means something else."
        )
    late = lives.rows[entry[lives.rows] > lives.time]
    column.refuse(np.isin(np.arange(len(entry)), late), problem)
    return entry[lives.rows]


def _without_marks(modes: Any, chosen: Mapping[str, Column], lives: LifeColumns) -> Any:
    """The modes, missing where the cell only says that the unit is still working."""
    column = chosen["mode"]
    is_mark = (lives.censored == RIGHT) & (column is chosen.get("status"))
    return pd.Series(modes).mask(names_no_mode(column)[lives.rows] | is_mark)


def _read_labels(column: Column, numbers: NumberReader) -> Any:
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

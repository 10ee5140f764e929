"""`read_lifetimes`: its arguments, and the order of the steps."""

import math
import os
from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bayesrel_sk._data.vocabulary import FAILED, INTERVAL, RIGHT
from bayesrel_sk.files import _dates, _limits
from bayesrel_sk.files._cells import Column, Row, is_missing, quote, tidy
from bayesrel_sk.files._delimited import detect_separator, split_rows
from bayesrel_sk.files._doubts import warn_of_unused
from bayesrel_sk.files._encoding import decode
from bayesrel_sk.files._flags import Codes, read_flags
from bayesrel_sk.files._header import HeaderSearch
from bayesrel_sk.files._layout import summary_error, to_columns
from bayesrel_sk.files._numbers import NumberReader
from bayesrel_sk.files._roles import assign_roles
from bayesrel_sk.files._table import build_table
from bayesrel_sk.files._workbook import is_workbook, read_sheet

# Among fewer rows, the last can easily equal the sum of the others by chance.
_ROWS_TO_SUSPECT_A_TOTAL = 6


def read_lifetimes(
    path: str | os.PathLike[str],
    *,
    time: str | None = None,
    status: str | None = None,
    failed: Codes = None,
    working: Codes = None,
    upper: str | None = None,
    count: str | None = None,
    entry: str | None = None,
    group: str | None = None,
    start: str | None = None,
    end: str | None = None,
    unit: str | None = None,
    date_order: str | None = None,
    as_of: str | None = None,
    sheet: str | int | None = None,
    header_row: int | str | None = None,
    last_row: int | str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Read life data from a CSV, text or .xlsx file into a table that `fit` takes.

    The layout is worked out from the file. Where the file could be read in two ways, the error
    names the argument that settles it, so try it with no arguments first.

    Parameters
    ----------
    path : str or path-like
        The file. Its content decides how it is read, not its extension.
    time : str, optional
        Heading of the ages.
    status : str, optional
        Heading of the flags that tell failures from units still working; "" if there are none.
    failed, working : str, number or list, optional
        The flags that mean failed and still working. In text, commas stand between several.
        For a column with two codes, one of these arguments is enough. With ``working=""``,
        a blank flag means still working.
    upper, count, entry, group : str, optional
        Headings of the other reserved columns; "" if the file has no such column.
    start, end : str, optional
        Headings of the dates between which ages are measured, in place of `time`.
    unit : {"seconds", "minutes", "hours", "days", "weeks", "months", "years"}, optional
        Unit of the ages taken from dates. A year is 365.25 days and a month a twelfth of it.
    date_order : {"dmy", "mdy", "ymd"}, optional
        Order of day, month and year in dates such as 01/02/2024.
    as_of : str, optional
        The day, as YYYY-MM-DD, on which units with no end date were still working.
    sheet : str or int, optional
        Name of a workbook's sheet, or its number counted from 1.
    header_row : int, optional
        Row of the headings, counted from 1. With 0 there is none, and the columns are named
        "column_1", "column_2" and so on.
    last_row : int, optional
        Last row of the table, where totals or notes follow it.
    separator : {",", ";", "tab", "|", "space"}, optional
        What stands between the cells of a text file.
    decimal : {".", ","}, optional
        The decimal mark.
    encoding : str, optional
        Encoding of a text file that is not UTF-8, UTF-16 or Windows-1252.

    Returns
    -------
    pandas.DataFrame
        `time` and `censored` (0 failed, 1 still working, -1 had failed by `time`, 2 failed
        between `time` and `upper`); then `upper`, `count`, `entry` and `group` where the file
        has them; then its other columns. ``attrs["columns"]`` maps each reserved name to the
        heading that it came from.

    Raises
    ------
    ValueError
        If the file is ambiguous, damaged or too large, or a value is impossible.
    OSError
        If the file cannot be opened.
    ImportError
        If the file is a workbook and openpyxl is not installed.

    Warns
    -----
    UserWarning
        If there is no status or no count, and an unused column may be one; or if an end date
        is later than `as_of`.

    Examples
    --------
    >>> from pathlib import Path
    >>> from tempfile import TemporaryDirectory
    >>> from bayesrel_sk.files import read_lifetimes
    >>> with TemporaryDirectory() as folder:
    ...     path = Path(folder, "pumps.csv")
    ...     _ = path.write_text("Time (h);State;Qty\\n1.250,5;F;1\\n2.000,0;S;7\\n")
    ...     table = read_lifetimes(path)
    >>> table
         time  censored  count
    0  1250.5         0      1
    1  2000.0         1      7
    >>> table.attrs["columns"]
    {'time': 'Time (h)', 'censored': 'State', 'count': 'Qty'}
    """
    headings = {"time": time, "start": start, "end": end, "status": status}
    headings |= {"upper": upper, "count": count, "entry": entry, "group": group}
    named = {role: tidy(str(name)) for role, name in headings.items() if name is not None}
    use_dates = any([start, end, unit, date_order, as_of])
    if time and use_dates:
        raise ValueError(
            "time=... reads ages as they stand, and start, end, unit, date_order and as_of "
            "work them out from dates. Pass one kind or the other."
        )
    _check_choice("unit", unit, _dates.SECONDS_IN)
    _check_choice("date_order", date_order, _dates.DATE_ORDERS)
    _check_choice("decimal", decimal, [".", ","])
    _check_choice("separator", separator, [",", ";", "tab", "|", "space", "\t", " "])
    search = HeaderSearch(_row_number("header_row", header_row), named)

    rows, separator = _read_rows(path, search, sheet, encoding, separator, decimal)
    columns = to_columns(rows, search, _row_number("last_row", last_row))
    chosen = assign_roles(columns, named, use_dates=use_dates)
    # Dates such as 1.2 or codes such as 1,2 say nothing of the decimal mark.
    not_numbers = [chosen.get(role) for role in ("start", "end", "status")]
    numbers = NumberReader(
        (column for column in columns if column not in not_numbers), decimal, separator
    )
    if "time" in chosen:
        times = numbers.read_complete(chosen["time"])
        if last_row is None and "status" not in chosen:
            _refuse_unlabelled_total(chosen["time"], times)
    else:
        times = _ages_from_dates(chosen["start"], chosen["end"], unit, date_order, as_of)
    censored = _censoring(chosen, len(times), failed, working)
    table = build_table(times, censored, columns, chosen, numbers)
    warn_of_unused(columns, chosen, named, censored)
    return table


def _check_choice(name: str, value: str | None, allowed: Collection[str]) -> None:
    if value is not None and value not in allowed:
        raise ValueError(f"{name}={value!r} must be one of {', '.join(map(repr, allowed))}.")


def _row_number(name: str, value: int | str | None) -> int | None:
    if value is not None and not str(value).isdecimal():
        raise ValueError(f"{name}={value!r} must be the number of a row, counted from 1.")
    return None if value is None else int(value)


def _read_rows(
    path: str | os.PathLike[str],
    search: HeaderSearch,
    sheet: str | int | None,
    encoding: str | None,
    separator: str | None,
    decimal: str | None,
) -> tuple[list[Row], str | None]:
    """The rows of the file, and its separator if it is text."""
    with open(os.fspath(path), "rb") as file:
        content = file.read(_limits.MAX_FILE_BYTES + 1)
    _limits.check_size(len(content), _limits.MAX_FILE_BYTES, "bytes")
    if is_workbook(content):
        return read_sheet(content, sheet), None
    if sheet is not None:
        raise ValueError(f"sheet={sheet!r} applies to workbooks, but this is a text file.")
    text = decode(content, encoding)
    separator = separator or detect_separator(text, search, decimal)
    separator = {"tab": "\t", "space": " "}.get(separator, separator)
    return split_rows(text, separator), separator


def _refuse_unlabelled_total(column: Column, times: NDArray[np.float64]) -> None:
    total = sum(times[:-1].tolist())
    if len(times) >= _ROWS_TO_SUSPECT_A_TOTAL and total and math.isclose(total, times[-1]):
        raise summary_error(column.row_numbers[-1], "holds the sum of the times above")


def _ages_from_dates(
    start: Column, end: Column, unit: str | None, date_order: str | None, as_of: str | None
) -> NDArray[np.float64]:
    if unit is None:
        raise ValueError(
            f"Ages measured from {quote(start.heading)} to {quote(end.heading)} need a unit, "
            "such as unit='days' or unit='hours'. If a column holds the ages, name it with time=..."
        )
    return _dates.ages(start, end, unit, date_order, as_of)


def _censoring(
    chosen: Mapping[str, Column],
    n_rows: int,
    failed: Codes,
    working: Codes,
) -> NDArray[np.int64]:
    has_no_end = np.zeros(n_rows, dtype=bool)
    if "end" in chosen:
        has_no_end[:] = [is_missing(cell) for cell in chosen["end"].cells]
    if "status" in chosen:
        censored = read_flags(chosen["status"], failed, working, has_no_end)
        if "end" in chosen:
            chosen["end"].refuse(has_no_end & (censored == FAILED), "must date the row's failure.")
        return censored
    if failed is not None or working is not None:
        raise ValueError("failed=... and working=... need a column of flags. Pass status=...")
    return np.where(has_no_end, RIGHT, INTERVAL if "upper" in chosen else FAILED).astype(np.int64)

"""`read_lifetimes`: its arguments, and the order of the steps."""

import os
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bayesrel_sk._data.vocabulary import FAILED, INTERVAL, LEFT, RIGHT
from bayesrel_sk._warn import warn
from bayesrel_sk.files import _bounds, _dates, _lists, _tallies, _totals
from bayesrel_sk.files._cells import Column, quote, tidy
from bayesrel_sk.files._doubts import warn_of_unused
from bayesrel_sk.files._flags import Codes, read_flags
from bayesrel_sk.files._header import HeaderSearch
from bayesrel_sk.files._headings import mentions
from bayesrel_sk.files._layout import to_columns
from bayesrel_sk.files._lives import LifeColumns, refuse_unlabelled_total
from bayesrel_sk.files._modes import read_modes_as_flags
from bayesrel_sk.files._numbers import NumberReader
from bayesrel_sk.files._roles import assign_roles
from bayesrel_sk.files._source import check_choice, read_rows, row_number
from bayesrel_sk.files._table import life_table, totals_table


def read_lifetimes(
    path: str | os.PathLike[str],
    *,
    time: str | None = None,
    status: str | None = None,
    failed: Codes = None,
    working: Codes = None,
    lower: str | None = None,
    upper: str | None = None,
    count: str | None = None,
    entry: str | None = None,
    group: str | None = None,
    mode: str | None = None,
    system: str | None = None,
    failures: str | None = None,
    suspensions: str | None = None,
    inspected: str | None = None,
    inspection: str | None = None,
    exposure: str | None = None,
    demands: str | None = None,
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
        a blank flag means still working; with ``failed=""``, it means failed.
    lower : str, optional
        Heading of the ages at which units were last seen working. They failed between that age
        and `upper`, or `time` if the file has no `upper`.
    upper, count, entry, group : str, optional
        Headings of the other reserved columns; "" if the file has no such column.
    mode : str, optional
        Heading of the failure modes. With no other flags, "censored" and the like in this column
        mark the units still working.
    system : str, optional
        Heading of the labels of repairable systems, which the table gives as `unit`.
    failures, suspensions : str, optional
        Headings of the numbers of units that failed, and were taken out unfailed, at each age.
        In a file with no other ages, they list the ages of those units.
    inspected : str, optional
        Heading of the numbers of units among which the `failures` were found.
    inspection : {"once", "repeated", "continuous"}, optional
        When the failures of a row happened: at any time before its age, since the age of the row
        above, or at its age.
    exposure, demands : str, optional
        Heading of the total time in service, or the number of demands, in a table of totals.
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
        between `time` and `upper`); then `upper`, `count`, `entry`, `group`, `mode` and `unit`
        where the file has them; then its other columns, among which those of the modes and the
        systems keep their own headings. A table of totals has `failures`, and
        `exposure` or `demands`, in place of `time` and `censored`. ``attrs["columns"]`` maps each
        reserved name to the heading that it came from.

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
        If an unused column could change the meaning of the data, or an end date is later than
        `as_of`.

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
    headings |= {"lower": lower, "mode": mode, "system": system, "inspected": inspected}
    headings |= {"failures": failures, "suspensions": suspensions}
    headings |= {"exposure": exposure, "demands": demands}
    named = {role: tidy(str(name)) for role, name in headings.items() if name is not None}
    use_dates = any([start, end, unit, date_order, as_of])
    if use_dates and any([time, lower, exposure, demands]):
        raise ValueError(
            "time, lower, exposure and demands read numbers as they stand, and start, end, unit, "
            "date_order and as_of work ages out from dates. Pass one kind or the other."
        )
    check_choice("unit", unit, _dates.SECONDS_IN)
    check_choice("date_order", date_order, _dates.DATE_ORDERS)
    check_choice("inspection", inspection, _tallies.INSPECTIONS)
    search = HeaderSearch(row_number("header_row", header_row), named)

    rows, separator = read_rows(path, search, sheet, encoding, separator, decimal)
    columns = to_columns(rows, search, row_number("last_row", last_row))
    columns, chosen = assign_roles(columns, named, use_dates=use_dates, inspection=inspection)
    # Dates such as 1.2 or codes such as 1,2 say nothing of the decimal mark.
    not_numbers = [chosen.get(role) for role in ("start", "end", "status")]
    not_numbers = [column for column in not_numbers if column is not chosen.get("mode")]
    numbers = NumberReader(
        (column for column in columns if column not in not_numbers), decimal, separator
    )
    flags = _read_flags(chosen, failed, working)
    if not chosen.keys().isdisjoint(_totals.MEASURES):
        totals = _totals.read(chosen, numbers, may_have_total=last_row is None)
        return totals_table(totals, columns, chosen, numbers)

    if "time" not in chosen and "start" in chosen:
        times = _ages_from_dates(chosen["start"], chosen["end"], unit, date_order, as_of)
        lives = _at_ages(times, chosen, flags)
        if "upper" in chosen:
            raise ValueError("upper=... goes with ages and not with dates. Drop it.")
    elif "lower" in chosen or "upper" in chosen:
        lives = _bounds.read(chosen, numbers, flags)
    elif "time" in chosen:
        lives = _at_ages(numbers.read_complete(chosen["time"]), chosen, flags)
        if last_row is None and "failures" not in chosen:
            refuse_unlabelled_total(chosen["time"], lives.time)
    else:
        lives = _lists.read(chosen, numbers, may_have_total=last_row is None)
    lives = _with_counts(lives, chosen, numbers, inspection)
    table = life_table(lives, columns, chosen, numbers)
    warn_of_unused(columns, chosen, named, lives)
    return table


def _ages_from_dates(
    start: Column, end: Column, unit: str | None, date_order: str | None, as_of: str | None
) -> NDArray[np.float64]:
    if unit is None:
        raise ValueError(
            f"Ages measured from {quote(start.heading)} to {quote(end.heading)} need a unit, "
            "such as unit='days' or unit='hours'. If a column holds the ages, name it with time=..."
        )
    return _dates.ages(start, end, unit, date_order, as_of)


def _read_flags(
    chosen: Mapping[str, Column], failed: Codes, working: Codes
) -> NDArray[np.int64] | None:
    if "status" not in chosen:
        if failed is not None or working is not None:
            raise ValueError("failed=... and working=... need a column of flags. Pass status=...")
        return None
    column, end = chosen["status"], chosen.get("end")
    has_no_end = end.is_blank() if end else np.zeros(len(column.cells), dtype=bool)
    if column is chosen.get("mode"):
        return read_modes_as_flags(column, failed, working, has_no_end)
    return read_flags(column, failed, working, has_no_end, has_systems="system" in chosen)


def _at_ages(
    times: NDArray[np.float64], chosen: Mapping[str, Column], flags: NDArray[np.int64] | None
) -> LifeColumns:
    """The lives of a table that gives one age a row."""
    has_no_end = chosen["end"].is_blank() if "end" in chosen else np.zeros(len(times), dtype=bool)
    if flags is None:
        return LifeColumns(np.arange(len(times)), times, np.where(has_no_end, RIGHT, FAILED))
    if "end" in chosen:
        chosen["end"].refuse(has_no_end & (flags == FAILED), "must date the row's failure.")
    chosen["status"].refuse(
        flags == INTERVAL,
        "marks an interval, but no column gives its other end. Name one with upper=... or "
        "lower=... If the flags are coded 1 and 2, as is the habit in R, pass failed=2.",
    )
    return LifeColumns(np.arange(len(times)), times, flags)


def _with_counts(
    lives: LifeColumns, chosen: Mapping[str, Column], numbers: NumberReader, inspection: str | None
) -> LifeColumns:
    """The lives with their numbers of units, and with failures dated as `inspection` says."""
    if "failures" in chosen and not chosen.keys().isdisjoint(["time", "lower", "start"]):
        return _tallies.read(chosen, numbers, lives, inspection)
    if "count" in chosen and lives.count is None:
        lives = replace(lives, count=numbers.read_complete(chosen["count"]))
    is_exact = lives.censored == FAILED
    if inspection == "repeated":
        raise ValueError(
            "inspection='repeated' needs a column that counts the failures at each inspection. "
            "Name it with failures=..., or name the ages at the previous inspection with lower=..."
        )
    if inspection == "once":
        return replace(lives, censored=np.where(is_exact, LEFT, lives.censored))
    is_inspection = "time" in chosen and mentions(chosen["time"].heading, "inspect")
    if is_inspection and inspection is None and lives.upper is None and is_exact.any():
        warn(
            f"Failures count as happening at the age in column {quote(chosen['time'].heading)}. "
            "Pass inspection='continuous' if they did, or inspection='once' if each unit was "
            "inspected only then and could have failed at any time before.",
            UserWarning,
        )
    return lives

"""What every command does: read the file, analyse it whole or group by group, write the files."""

import re
from argparse import Namespace
from collections.abc import Callable
from typing import Any

import pandas as pd

from bayesrel_sk._cli.breakdowns import warn_if_groups_are_modes
from bayesrel_sk._cli.messages import MISTAKES, as_options
from bayesrel_sk._cli.models import model_option_of
from bayesrel_sk._cli.options import ORDERED, POWER_LAW
from bayesrel_sk._cli.outputs import check_outputs
from bayesrel_sk._cli.source import Row, count_units, read_table, split_groups
from bayesrel_sk._data.labels import warn_if_spelt_alike
from bayesrel_sk._warn import collected, warn

#: From one population's rows to its part of the report, and the model that stands for it.
Analysis = Callable[[pd.DataFrame], tuple[Row, Any]]

_ROW = re.compile(r"\bin row (\d+)(?: \(index \d+\))?")


def in_data_rows(message: str, table: pd.DataFrame) -> str:
    """The library counts rows from 0 and within a group; a person counts the whole file's."""

    def renumber(match: re.Match[str]) -> str:
        rows = table.index[int(match[1]) :]
        return f"in data row {rows[0] + 1}" if len(rows) else match[0]

    return _ROW.sub(renumber, message)


def _analyse(analysis: Analysis, table: pd.DataFrame) -> tuple[Row, Any]:
    try:
        return analysis(table)
    except MISTAKES as error:
        raise ValueError(in_data_rows(str(error), table)) from None


class Study:
    """The data of FILE as the models of these names are to see them."""

    def __init__(self, options: Namespace, names: list[str]) -> None:
        model_option_of(options)
        self.is_split = bool(options.group) and not (options.pool or ORDERED in names)
        if self.is_split and options.save is not None:
            raise ValueError(
                "--save stores one model, and --by fits one a group. Drop one of them."
            )
        if options.baseline is not None and not (self.is_split or ORDERED in names):
            raise ValueError("--baseline names a group of --by, without --pool. Drop it.")
        check_outputs(options)
        self.table, read = read_table(options, names)
        self._is_repairable = POWER_LAW in names
        self.report = {"file": options.file, **read, "units": self._count(self.table)}
        self.report["level"] = options.level
        #: By group, or one under the label "".
        self.models: dict[Any, Any] = {}
        with collected() as self._doubts:
            if "group" in self.table:
                warn_if_groups_are_modes(self.table, read["columns"]["group"])
            if self.is_split:
                warn_if_spelt_alike(self.table["group"].dropna().unique().tolist())

    def _count(self, table: pd.DataFrame) -> dict[str, float]:
        return count_units(table, self._is_repairable)

    def _each_group(self, analysis: Analysis) -> list[Row]:
        parts = []
        for label, rows in split_groups(self.table):
            part: Row = {"group": label, "units": self._count(rows), "error": None}
            with collected() as found:
                try:
                    results, self.models[label] = _analyse(analysis, rows)
                    part |= results
                except ValueError as error:
                    part["error"] = as_options(str(error))
                    found.append(UserWarning(f"No result. {error}"))
            for warning in found:
                warn(f"Group {label!r}: {warning}", type(warning))
            parts.append(part)
        if not self.models:
            first = parts[0]
            raise ValueError(f"No group has a result. Group {first['group']!r}: {first['error']}")
        return parts

    def run(self, analysis: Analysis) -> None:
        for doubt in self._doubts:
            warn(str(doubt), type(doubt))
        try:
            if self.is_split:
                self.report["groups"] = self._each_group(analysis)
            else:
                results, self.models[""] = _analyse(analysis, self.table)
                self.report |= results
        except ValueError as error:  # An error is all that is printed, and a doubt may explain it.
            raise ValueError(" ".join(map(str, [*self._doubts, error]))) from None

"""Validated life data."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayesrel_sk._data.vocabulary import RIGHT, Totals
from bayesrel_sk._numerics.logs import Array


@dataclass(frozen=True, eq=False)
class LifeData:
    """The caller's rows, in the caller's order, in read-only arrays of our own.

    `count` includes the sample weights. `upper` is read only in interval rows, whose ends are
    positive, finite and distinct.
    """

    time: Array
    kind: Array
    count: Array
    upper: Array | None = None
    entry: Array | None = None
    group: Array | None = None
    covariates: Array | None = None
    covariate_names: tuple[str, ...] = ()
    #: Whether the caller said which units failed, as opposed to giving times alone.
    has_flags: bool = True
    #: The groups' labels in order, if they came as ordered categories. Some may have no rows.
    group_order: tuple[Any, ...] | None = None
    mode: Array | None = None
    unit: Array | None = None
    #: If the rows stand for totals: their kind, and the row of the caller's table behind each.
    totals: Totals | None = None
    table_row: Array | None = None
    #: In one failure mode's data: the rows that are censored only because another mode struck.
    failed_otherwise: Array | None = None

    def __post_init__(self) -> None:
        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                value.setflags(write=False)

    def __len__(self) -> int:
        return self.time.size

    def take(self, rows: Array) -> "LifeData":
        # `dataclasses.replace` would take longer than a group's whole fit in a batch.
        taken = {k: v[rows] if isinstance(v, np.ndarray) else v for k, v in vars(self).items()}
        return type(self)(**taken)  # type: ignore[arg-type]

    def counted(self) -> "LifeData":
        """The rows that stand for at least part of a unit."""
        return self if self.count.min(initial=1.0) > 0 else self.take(self.count > 0)

    @property
    def n_failures(self) -> float:
        """Units known to have failed, at an exact time or not."""
        return float(self.count @ (self.kind != RIGHT))

    @property
    def n_censored(self) -> float:
        """Units still working."""
        return float(self.count @ (self.kind == RIGHT))

    def reject(self, bad: Array, problem: str, remedy: str) -> None:
        """Raise if a row that counts is `bad` for a particular model."""
        if bad.any() and (bad & (self.count > 0)).any():
            row = int((bad & (self.count > 0)).argmax())
            if self.table_row is not None:
                raise ValueError(f"{problem} in row {self.table_row[row]}. {remedy}")
            raise ValueError(f"{problem} in row {row} (time {self.time[row]:g}). {remedy}")

    def to_frame(self, totals: bool = False) -> pd.DataFrame:
        """A table that reads back as the same data.

        With `totals`, data that came as totals go back as totals, times any sample weights.
        """
        if totals and self.totals is not None:
            return self._totals_frame(self.totals)
        columns = {"time": self.time, "censored": self.kind, "count": self.count}
        optional = {"upper": self.upper, "entry": self.entry}
        columns |= {name: values for name, values in optional.items() if values is not None}
        columns |= self._labels()
        if self.covariates is not None:
            columns |= dict(zip(self.covariate_names, self.covariates.T, strict=True))
        return pd.DataFrame(columns)

    def _labels(self) -> dict[str, Any]:
        labels: dict[str, Any] = {"group": self.group, "mode": self.mode, "unit": self.unit}
        if self.group is not None and self.group_order is not None:
            labels["group"] = pd.Categorical(self.group, list(self.group_order), ordered=True)
        return {name: values for name, values in labels.items() if values is not None}

    def _totals_frame(self, totals: Totals) -> pd.DataFrame:
        assert self.table_row is not None
        rows, first, members = np.unique(self.table_row, return_index=True, return_inverse=True)
        amounts = self.count if totals == "demands" else self._exposures()
        columns = {
            "failures": np.bincount(members, self.count * (self.kind != RIGHT)),
            totals: np.bincount(members, amounts),
        }
        return pd.DataFrame(columns | self.take(first)._labels(), index=rows)

    def _exposures(self) -> Array:
        # (exposure / failures) * failures may miss the caller's number in the last digit.
        products = self.count * self.time
        rounded = np.array([float(f"{product:.15g}") for product in products])
        return np.where(rounded / np.maximum(self.count, 1.0) == self.time, rounded, products)

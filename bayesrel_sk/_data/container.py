"""Validated life data."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from bayesrel_sk._data.vocabulary import RIGHT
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

    def __post_init__(self) -> None:
        for array in self._arrays().values():
            array.setflags(write=False)

    def _arrays(self) -> dict[str, Array]:
        return {name: value for name, value in vars(self).items() if isinstance(value, np.ndarray)}

    def __len__(self) -> int:
        return self.time.size

    def take(self, rows: Array) -> "LifeData":
        taken: dict[str, Any] = {name: array[rows] for name, array in self._arrays().items()}
        return replace(self, **taken)

    def counted(self) -> "LifeData":
        """The rows that stand for at least part of a unit."""
        return (
            self if np.count_nonzero(self.count) == self.count.size else self.take(self.count > 0)
        )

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
            raise ValueError(f"{problem} in row {row} (time {self.time[row]:g}). {remedy}")

    def to_frame(self) -> pd.DataFrame:
        """A table that reads back as the same data."""
        columns = {"time": self.time, "censored": self.kind, "count": self.count}
        optional = {"upper": self.upper, "entry": self.entry, "group": self.group}
        columns |= {name: values for name, values in optional.items() if values is not None}
        if self.covariates is not None:
            columns |= dict(zip(self.covariate_names, self.covariates.T, strict=True))
        return pd.DataFrame(columns)

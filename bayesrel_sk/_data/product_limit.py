"""What the data say of reliability, with no model (Kaplan and Meier 1958)."""

from typing import NamedTuple

import numpy as np

from bayesrel_sk._data.container import LifeData
from bayesrel_sk._data.vocabulary import INTERVAL, LEFT, RIGHT
from bayesrel_sk._numerics.logs import Array


class FailureWindows(NamedTuple):
    """Units watched from `entry` that failed in (low, high], or at `high` if those are equal.

    `high` is inf for a unit still working.
    """

    entry: Array
    low: Array
    high: Array
    units: Array

    @classmethod
    def of(cls, data: LifeData) -> "FailureWindows":
        entry = np.zeros(len(data)) if data.entry is None else data.entry
        high = np.where(data.kind == RIGHT, np.inf, data.time)
        if data.upper is not None:
            high = np.where(data.kind == INTERVAL, data.upper, high)
        return cls(entry, np.where(data.kind == LEFT, entry, data.time), high, data.count)

    @property
    def last_seen(self) -> Array:
        """The age at which each row was found failed, or last found working."""
        return np.where(self.high < np.inf, self.high, self.low)


def weight_in_cells(first: Array, stop: Array, weights: Array, size: int) -> Array:
    """For each of `size` cells, the weight of the rows with first <= cell < stop."""
    changes = np.bincount(first, weights, size + 1) - np.bincount(stop, weights, size + 1)
    # Fractional weights need not cancel exactly where no row is left.
    rows = np.bincount(first, minlength=size + 1) - np.bincount(stop, minlength=size + 1)
    return np.where(np.cumsum(rows) > 0, np.cumsum(changes), 0.0)[:size]


def kaplan_meier(rows: FailureWindows, until: float = np.inf) -> tuple[Array, Array, Array]:
    """The ages at failure up to `until`, the units at risk at each, and reliability just after.

    A failure counts at `high`. `scipy.stats.ecdf` would take neither counts nor late entry.
    """
    entry, end = rows.entry, rows.last_seen
    failed = (rows.high < np.inf) & (end <= until)
    ages, members = np.unique(end[failed], return_inverse=True)
    # A unit is at risk after its entry, except that the first to enter, and any that fail on
    # entering, are at risk at that very age.
    at_once = (entry == entry.min()) | (entry == rows.high)
    first = np.where(at_once, ages.searchsorted(entry), ages.searchsorted(entry, "right"))
    outlived = np.where(failed, ages.searchsorted(end), ages.searchsorted(end, "right"))
    survivors = weight_in_cells(first, outlived, rows.units, ages.size)
    at_risk = survivors + np.bincount(members, rows.units[failed], ages.size)
    return ages, at_risk, np.cumprod(survivors / at_risk)

"""What the data say of reliability, with no model."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import stats

from bayesrel_sk._data.container import LifeData
from bayesrel_sk._data.vocabulary import FAILED, INTERVAL, LEFT, RIGHT
from bayesrel_sk._families.base import Family
from bayesrel_sk._numerics.logs import Array
from bayesrel_sk.plotting._turnbull import cover, turnbull


class Rows(NamedTuple):
    """Units watched from `entry` that failed in (low, high], or at `high` if those are equal."""

    entry: Array
    low: Array
    high: Array
    units: Array

    @classmethod
    def of(cls, data: LifeData, family: Family) -> "Rows":
        entry = np.zeros(len(data)) if data.entry is None else data.entry
        time = data.time
        if family.is_discrete:
            # Reliability falls at the end of the cycle that was not survived.
            time = np.where(data.kind == FAILED, family.as_continuous(data).upper, time)  # type: ignore[arg-type]
        high = np.where(data.kind == RIGHT, np.inf, time)
        if data.upper is not None:
            high = np.where(data.kind == INTERVAL, data.upper, high)
        return cls(entry, np.where(data.kind == LEFT, entry, time), high, data.count)

    @property
    def is_exact(self) -> bool:
        return bool(((self.low == self.high) | (self.high == np.inf)).all())

    @property
    def last_age(self) -> float:
        return float(np.where(self.high < np.inf, self.high, self.low).max(initial=0.0))

    def stretches(self) -> list["Rows"]:
        """The rows, cut wherever no unit is known to have lived from one entry to the next."""
        order = np.argsort(self.entry, kind="stable")
        alive_until = np.where(self.low == self.high, np.nextafter(self.low, 0), self.low)
        entry, reach = self.entry[order], np.maximum.accumulate(alive_until[order])
        cuts = np.flatnonzero((entry[1:] > reach[:-1]) & (entry[1:] > entry[:-1])) + 1
        return [Rows(*(column[part] for column in self)) for part in np.split(order, cuts)]


def _kaplan_meier(rows: Rows) -> tuple[Array, Array]:
    """The ages at failure, and the reliability just after each."""
    failed = rows.high < np.inf
    ages, members = np.unique(rows.high[failed], return_inverse=True)
    if ages.size and (rows.units == 1).all() and not rows.entry.any():
        sample = stats.CensoredData.right_censored(rows.low, ~failed)
        return ages, stats.ecdf(sample).sf.evaluate(ages)
    # scipy takes neither counts nor late entry. A unit is at risk after its entry, except that
    # the first to enter, and any that fail on entering, are at risk at that very age.
    at_once = (rows.entry == rows.entry.min()) | (rows.entry == rows.high)
    first = np.where(at_once, ages.searchsorted(rows.entry), ages.searchsorted(rows.entry, "right"))
    outlived = np.where(failed, ages.searchsorted(rows.low), ages.searchsorted(rows.low, "right"))
    survivors = cover(first, outlived, rows.units, ages.size)
    failures = np.bincount(members, rows.units[failed], ages.size)
    return ages, np.cumprod(survivors / (survivors + failures))


class Stretch(NamedTuple):
    """Reliability is `levels[0]` at `first_age`, and falls to the next level in each interval."""

    first_age: float
    last_age: float
    starts: Array
    ends: Array
    levels: Array


class Empirical:
    """The Kaplan-Meier estimate, or Turnbull's where some failure times are known only roughly.

    Units that enter late show only how reliability falls from then on. Where no earlier unit
    leads up to them, the estimate starts from `model_reliability` at that age.
    """

    def __init__(
        self, data: LifeData, family: Family, model_reliability: Callable[[Array], Array]
    ) -> None:
        rows = Rows.of(data, family)
        self.is_exact, self._is_discrete = rows.is_exact, family.is_discrete
        self.last_age = rows.last_age
        parts = rows.stretches()
        first_ages = np.array([part.entry.min() for part in parts])
        self.leans_on_model = bool(first_ages.any())
        anchors = model_reliability(first_ages) if self.leans_on_model else [1.0]
        self._stretches = list(map(self._estimate, parts, anchors))

    def _estimate(self, rows: Rows, anchor: float) -> Stretch:
        if self.is_exact:
            ends, levels = _kaplan_meier(rows)
            starts = ends
        else:
            starts, ends, shares = turnbull(*rows)
            levels = np.cumprod(shares)
        return Stretch(rows.entry.min(), rows.last_age, starts, ends, anchor * np.append(1, levels))

    def curve(self) -> Array:
        """The corners of the curve, for (age or reliability, corner); nan between stretches."""
        pieces = []
        for first_age, last_age, starts, ends, levels in self._stretches:
            ages = [first_age, *np.column_stack([starts, ends]).ravel(), last_age, np.nan]
            pieces.append(np.array([ages, np.append(np.repeat(levels, 2), np.nan)]))
        return np.hstack(pieces)[:, :-1]

    def positions(self) -> Array:
        """Plotting positions, for (age or fraction failed, point).

        A failure seen as it happened sits half way up its step. Failures found at a check sit at
        the top of theirs, which is the fraction failed by then (Meeker and Escobar 1998).
        """
        pieces = []
        for _, _, starts, ends, levels in self._stretches:
            seen = (starts == ends) & (not self._is_discrete)
            pieces.append([ends, 1 - np.where(seen, (levels[:-1] + levels[1:]) / 2, levels[1:])])
        return np.hstack(pieces)

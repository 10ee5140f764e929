"""The data's own reliability curve, and its points on probability paper."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bayesrel_sk._data.container import LifeData
from bayesrel_sk._data.product_limit import FailureWindows, kaplan_meier
from bayesrel_sk._data.vocabulary import FAILED
from bayesrel_sk._numerics.logs import Array
from bayesrel_sk.families import Family
from bayesrel_sk.plotting._turnbull import turnbull


def _unbroken(rows: FailureWindows) -> list[FailureWindows]:
    """The rows, cut wherever no unit is known to have lived from one entry to the next."""
    order = np.argsort(rows.entry, kind="stable")
    alive_until = np.where(rows.low == rows.high, np.nextafter(rows.low, 0), rows.low)
    entry, reach = rows.entry[order], np.maximum.accumulate(alive_until[order])
    cuts = np.flatnonzero((entry[1:] > reach[:-1]) & (entry[1:] > entry[:-1])) + 1
    return [FailureWindows(*(column[part] for column in rows)) for part in np.split(order, cuts)]


class Segment(NamedTuple):
    """Reliability is `survival[0]` at `first_age`, and falls to the next value in each interval."""

    first_age: float
    last_age: float
    starts: Array
    ends: Array
    survival: Array


class Empirical:
    """The Kaplan-Meier estimate, or Turnbull's where some failure times are known only roughly.

    Units that enter late show only how reliability falls from then on. Where no earlier unit
    leads up to them, the estimate starts from `model_reliability` at that age.
    """

    def __init__(
        self, data: LifeData, family: Family, model_reliability: Callable[[Array], Array]
    ) -> None:
        rows = FailureWindows.of(family.as_continuous(data))
        # Where life is counted in cycles, reliability falls at the end of the one not survived.
        rows = rows._replace(low=np.where(data.kind == FAILED, rows.high, rows.low))
        self.is_exact = bool((rows.low == rows.last_seen).all())
        self.last_age, self._is_discrete = float(rows.last_seen.max()), family.is_discrete
        parts = _unbroken(rows)
        first_ages = np.array([part.entry.min() for part in parts])
        self.leans_on_model = bool(first_ages.any())
        anchors = model_reliability(first_ages) if self.leans_on_model else [1.0]
        self._segments = list(map(self._estimate, parts, anchors))

    def _estimate(self, rows: FailureWindows, anchor: float) -> Segment:
        if self.is_exact:
            ends, _, survival = kaplan_meier(rows)
            starts = ends
        else:
            starts, ends, shares = turnbull(rows)
            survival = np.cumprod(shares)
        survival = anchor * np.append(1, survival)
        return Segment(rows.entry.min(), rows.last_seen.max(), starts, ends, survival)

    def curve(self) -> Array:
        """The corners of the curve, for (age or reliability, corner); nan between segments."""
        pieces = []
        for first_age, last_age, starts, ends, survival in self._segments:
            ages = [first_age, *np.column_stack([starts, ends]).ravel(), last_age, np.nan]
            pieces.append(np.array([ages, np.append(np.repeat(survival, 2), np.nan)]))
        return np.hstack(pieces)[:, :-1]

    def positions(self) -> Array:
        """Plotting positions, for (age or fraction failed, point).

        A failure seen as it happened sits half way up its step. Failures found at a check sit at
        the top of theirs, which is the fraction failed by then.
        """
        pieces = []
        for _, _, starts, ends, survival in self._segments:
            seen = (starts == ends) & (not self._is_discrete)
            pieces.append(
                [ends, 1 - np.where(seen, (survival[:-1] + survival[1:]) / 2, survival[1:])]
            )
        return np.hstack(pieces)

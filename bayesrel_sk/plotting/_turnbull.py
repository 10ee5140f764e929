"""The nonparametric maximum likelihood estimate from interval-censored data (Turnbull 1976).

The unknowns are the rises of the cumulative hazard. In those the log-likelihood is concave, with
late entry too. EM steps alternate with convex minorant steps (Wellner and Zhan 1997), since EM
alone takes thousands of steps to empty a cell.
"""

import numpy as np
from scipy.optimize import isotonic_regression

from bayesrel_sk._data.product_limit import FailureWindows, weight_in_cells
from bayesrel_sk._numerics.logs import Array
from bayesrel_sk._warn import warn
from bayesrel_sk.exceptions import AccuracyWarning

_TOLERANCE = 1e-7
_MOST_STEPS = 2000


class _Likelihood:
    """Each row failed somewhere in its cells; `survivors` are known to have outlived a cell."""

    def __init__(self, first: Array, stop: Array, count: Array, survivors: Array) -> None:
        self.first, self.stop, self.count, self.survivors = first, stop, count, survivors

    def _spans(self, rises: Array) -> Array:
        hazard = np.append(0.0, np.cumsum(rises))
        return np.asarray(hazard[self.stop] - hazard[self.first])

    def _total(self, weights: Array) -> Array:
        return weight_in_cells(self.first, self.stop, weights, self.survivors.size)

    def _value(self, rises: Array) -> float:
        return float(self.count @ np.log(-np.expm1(-self._spans(rises))) - self.survivors @ rises)

    def _slope(self, rises: Array) -> Array:
        return np.asarray(self._total(self.count / np.expm1(self._spans(rises))) - self.survivors)

    def em_step(self, rises: Array) -> Array:
        exposed = self.survivors + self._total(self.count)
        return np.asarray(rises * (1 + self._slope(rises) / exposed))

    def minorant_step(self, rises: Array) -> Array:
        bend = self.count / (2 * np.sinh(self._spans(rises) / 2)) ** 2
        ends = np.bincount(np.append(self.first, self.stop), np.tile(bend, 2), rises.size + 1)
        weights = np.maximum(ends[1:], 1e-3 * self.survivors)
        newton = np.cumsum(rises) - np.diff(self._slope(rises), append=0.0) / weights
        proposal = np.diff(np.maximum(isotonic_regression(newton, weights=weights).x, 0), prepend=0)
        reached = self._value(rises)
        for _ in range(20):
            if self._value(proposal) > reached:
                return np.asarray(proposal)
            proposal = (proposal + rises) / 2
        return rises

    def integration_error(self, rises: Array) -> float:
        """At the maximum no slope is positive, and a cell that holds failures has none."""
        slope = self._slope(rises) / (self.survivors + self._total(self.count))
        return float(np.where(rises > 0, np.abs(slope), slope).max())

    def maximise(self) -> Array:
        failures = self._total(self.count / (self.stop - self.first))
        rises = np.log1p(failures / self.survivors)
        for _ in range(_MOST_STEPS):
            rises = self.minorant_step(self.em_step(rises))
            if self.integration_error(rises) < _TOLERANCE:
                break
        if not self.integration_error(rises) < 1e3 * _TOLERANCE:
            warn("The Turnbull estimate has not converged: take it as rough.", AccuracyWarning)
        return np.asarray(rises)


def turnbull(rows: FailureWindows) -> tuple[Array, Array, Array]:
    """The intervals in which reliability falls, and the share of units that outlive each."""
    entry, low, high, count = rows
    failed, first_age = high < np.inf, entry.min()
    low = np.where(failed & ((low == high) | (low == first_age)), np.nextafter(low, -np.inf), low)
    # The first to enter, and any that fail on entering, are at risk at that very age.
    entry = np.where(entry == first_age, np.nextafter(first_age, -np.inf), np.minimum(entry, low))
    # Hazard is best placed just after survivors leave, and before a failure is due or more enter.
    closers = np.append(high[failed], entry)
    ages = np.unique(np.append(low, closers))
    innermost = np.isin(ages[:-1], low) & np.isin(ages[1:], closers)
    starts, ends = ages[:-1][innermost], ages[1:][innermost]

    def within(begin: Array, end: Array, weights: Array) -> Array:
        return weight_in_cells(
            starts.searchsorted(begin), ends.searchsorted(end, "right"), weights, ends.size
        )

    possible = within(low[failed], high[failed], count[failed]) > 0
    starts, ends = starts[possible], ends[possible]
    # Every unit that reaches a cell with no known survivor is taken to fail in it.
    survivors = within(entry, low, count)
    size = survivors.size if survivors.all() else int(survivors.argmin())
    starts, ends = starts[: size + 1], ends[: size + 1]
    shares = np.zeros(ends.size)
    if size:
        first, stop = starts.searchsorted(low), ends.searchsorted(high, "right")
        used = failed & (stop <= size)
        likelihood = _Likelihood(first[used], stop[used], count[used], survivors[:size])
        shares[:size] = np.exp(-likelihood.maximise()) if used.any() else 1.0
    starts = np.where(np.nextafter(starts, np.inf) == ends, ends, np.maximum(starts, first_age))
    falls = shares < 1
    return starts[falls], ends[falls], shares[falls]

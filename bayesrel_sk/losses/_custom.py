"""A loss of the user's own, minimised numerically."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import optimize

from bayesrel_sk._interfaces import Belief
from bayesrel_sk._numerics.logs import Array, LogValue, Numbers
from bayesrel_sk.losses._base import Loss
from bayesrel_sk.losses._quantile_curve import QuantileCurve

# Of the gap to a coarser table, whose error is dozens of times that of the table itself.
_TOLERANCE = 1e-4
_SCAN = np.arange(-8.0, 8.1, 0.5)


def _refined_minimum(function: Callable[[float], float], low: float, high: float) -> float:
    span = high - low

    def at(share: float) -> float:
        return function(low + span * share)

    share = optimize.minimize_scalar(at, bounds=(0, 1), options={"xatol": 1e-9}).x
    # Values near a minimum differ only in their last digits; a wider parabola is steadier.
    left, middle, right = (at(share + offset) for offset in (-1e-4, 0.0, 1e-4))
    bend = left - 2 * middle + right
    if bend > 0 and at(better := share + 5e-5 * (left - right) / bend) <= middle * (1 + 1e-13):
        share = better
    return float(low + span * share)


def _minimum_beyond(function: Callable[[float], float], start: float, step: float) -> float:
    """Walk downhill from `start` in the direction of `step`; nan if the way never ends."""
    behind, here, height = start - step, start, function(start)
    while np.isfinite(ahead := here + step):
        if not (lower := function(ahead)) < height:
            return here if here == start else _refined_minimum(function, behind, ahead)
        behind, here, height, step = here, ahead, lower, 2 * step
    return np.nan


class CustomLoss(Loss):
    """Any loss, given as a function and minimised numerically.

    The loss may have a kink or a jump where the estimate equals the truth. The result is good to
    about five digits of the posterior's spread; the built-in losses are exact and much faster.

    Parameters
    ----------
    function : callable
        ``function(estimate, truth)``, where `truth` is an array. Define it with ``def`` in a
        module if the model is to be pickled.

    Examples
    --------
    >>> import numpy as np
    >>> def warranty(d, g):
    ...     return np.where(d > g, 9 * (d - g) ** 2, g - d)
    >>> CustomLoss(warranty)(3.0, 1.0)
    36.0
    """

    def __init__(self, function: Callable[[Any, Any], Any]) -> None:
        self.function = function

    def _check(self) -> None:
        if not callable(self.function):
            raise TypeError(f"CustomLoss needs a function(estimate, truth); got {self.function!r}.")

    def _value(self, estimate: Array, truth: Array, parameters: dict[str, Any]) -> Numbers:
        shape = np.broadcast_shapes(np.shape(estimate), np.shape(truth))
        try:
            values = np.asarray(self.function(estimate, truth), dtype=float)
            if values.shape == shape:
                return values
        except (TypeError, ValueError):
            pass  # written for single numbers, with `if` or `math`
        return np.vectorize(self.function, otypes=[float])(estimate, truth)

    def _terms(self, curve: QuantileCurve, estimate: float, kink: float) -> Numbers:
        values, weights = curve.rule(kink)
        return weights * self._value(np.asarray(estimate), values, {})

    def _minimise(self, curve: QuantileCurve) -> float:
        def risk(estimate: float, kink: float | None = None) -> float:
            kink = curve.score_of(estimate) if kink is None else kink
            total = self._terms(curve, estimate, kink).sum()
            return float(total) if np.isfinite(total) else np.inf

        def risk_at_score(score: float) -> float:
            return risk(curve(score), score)

        scan = _SCAN[:1] if curve.is_constant else _SCAN
        best = int(np.argmin([risk_at_score(score) for score in scan]))
        if 0 < best < scan.size - 1:
            found = [float(curve(_refined_minimum(risk_at_score, scan[best - 1], scan[best + 1])))]
        else:
            # A loss with a margin in it can be least where the posterior has no mass.
            start = float(curve(scan[best]))
            found = [
                _minimum_beyond(risk, start, side * 1e-6 * (abs(start) or 1.0)) for side in (-1, 1)
            ]
        if np.isnan(found).any():
            return np.nan
        return min([*found, *map(float, np.flatnonzero(curve.atoms))], key=risk)

    def _estimate(self, belief: Belief) -> LogValue:
        curves = QuantileCurve.of_each_row(belief)
        estimates = np.array([self._minimise(curve) for curve in curves])
        exists = np.isfinite(self._expected(belief, curves, estimates))
        return LogValue.of(np.where(exists, estimates, np.nan))

    def _risk(self, belief: Belief, estimate: LogValue) -> LogValue:
        return LogValue.of(
            self._expected(belief, QuantileCurve.of_each_row(belief), estimate.value)
        )

    def _diverges(self, belief: Belief, estimates: Array, rows: Array) -> Numbers:
        """Follow the tails, which the tabulated quantiles do not reach."""
        misses = belief.misses.copy()
        total = belief.expect(
            lambda g, life, d: LogValue.of(self._value(d.value, g.value, {})),
            LogValue.of(estimates),
            rows=rows,
        )
        belief.misses = misses  # a kink spoils this integral's accuracy, but not its verdict
        return total.log == np.inf

    def _expected(self, belief: Belief, curves: list[QuantileCurve], estimates: Array) -> Array:
        """The expected loss of each estimate, checked against a coarser table and in the tails."""
        totals, errors, tails = np.zeros((3, belief.size))
        for row, (curve, estimate) in enumerate(zip(curves, estimates, strict=True)):
            kink = curve.score_of(estimate)
            terms = self._terms(curve, estimate, kink)
            totals[row], size = terms.sum(), np.abs(terms).sum()
            # A float near 1 holds too few digits of a loss this small to check it.
            size += (
                abs(self._terms(curve, estimate * (1 - 1e-11), kink).sum() - totals[row])
                / _TOLERANCE
            )
            errors[row] = (
                abs(totals[row] - self._terms(curve.coarser(), estimate, kink).sum()) / size
            )
            tails[row] = np.abs(terms[[0, -1]]).max() / size
        # Beyond the table the quantiles are extrapolated, so little of the total may lie there.
        errors = np.fmax(errors, 1e5 * tails)
        doubtful = np.flatnonzero(np.isfinite(estimates) & (tails > 1e-16))
        # At an estimate far out, a deep valley could hide the tail, so the median is tried too.
        for tried in (estimates, np.array([curve(0.0) for curve in curves])):
            totals[doubtful[self._diverges(belief, tried, doubtful)]] = np.inf
        accurate = ~(errors > max(_TOLERANCE, belief.quantile_noise)) | ~np.isfinite(totals)
        belief.record_misses(np.arange(belief.size), errors, accurate)
        return np.asarray(totals)

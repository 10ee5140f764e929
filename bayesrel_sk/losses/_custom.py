"""A loss of the user's own, minimised numerically."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import optimize, special
from scipy.interpolate import make_interp_spline

from bayesrel_sk._interfaces import Belief
from bayesrel_sk._numerics.logs import Array, LogValue, Numbers, log1mexp
from bayesrel_sk.losses._base import Loss

# Quantiles are tabulated against normal scores, in which they are nearly straight.
_SCORES = np.linspace(-6.5, 6.5, 79)
_REACH = 9.0
_TOLERANCE = 1e-5


def _panels(count: int) -> tuple[Array, Array]:
    """A composite Gauss rule on (0, 1)."""
    nodes, weights = special.roots_legendre(8)
    starts = np.arange(count)[:, None]
    return ((starts + (nodes + 1) / 2) / count).ravel(), np.tile(weights / 2 / count, count)


_RULE, _CHECK_RULE = _panels(24), _panels(17)


class _QuantileCurve:
    """One row's quantile function, on which an integral can be split at the loss's kink."""

    def __init__(self, quantiles: LogValue, is_probability: bool) -> None:
        self._is_probability = is_probability
        self._is_positive = bool(np.all(quantiles.sign > 0))
        heights = np.clip(self._straighten(quantiles), -1e300, 1e300)
        spline = make_interp_spline(_SCORES, heights, k=5)
        self._spline, self._ends = spline, (heights[[1, -1]] - heights[[0, -2]]) * 6

    def _straighten(self, value: LogValue) -> Numbers:
        if self._is_probability:
            return np.clip(value.log - log1mexp(np.minimum(value.log, 0.0)), -800, 800)
        return np.clip(value.log, -800, 800) if self._is_positive else value.value

    def __call__(self, score: Numbers) -> LogValue:
        inside = np.clip(score, _SCORES[0], _SCORES[-1])
        height = self._spline(inside) + (score - inside) * np.where(score < 0, *self._ends)
        if self._is_probability:
            return LogValue(special.log_expit(height))
        return LogValue(height) if self._is_positive else LogValue.of(height)

    def score_of(self, value: LogValue) -> float:
        def excess(score: float) -> float:
            return float(self(score).value - value.value)

        if not excess(-_REACH) < 0 < excess(_REACH):
            return 0.0
        return float(optimize.brentq(excess, -_REACH, _REACH, disp=False))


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
            values = self.function(estimate, truth)
        except (TypeError, ValueError):  # written for single numbers, with `if` or `math`
            values = np.vectorize(self.function, otypes=[float])(estimate, truth)
        return np.broadcast_to(np.asarray(values, dtype=float), shape)

    def _curves(self, belief: Belief) -> list[_QuantileCurve]:
        quantiles = belief.quantile(np.tile(special.ndtr(_SCORES), (belief.size, 1)))
        is_probability = belief.range == "probability"
        return [_QuantileCurve(quantiles[row], is_probability) for row in range(belief.size)]

    def _terms(
        self, curve: _QuantileCurve, estimate: Array, kink: float, rule: tuple[Array, Array]
    ) -> Numbers:
        """The expected loss, term by term from the lowest quantile to the highest."""
        lengths = np.array([[_REACH + kink], [_REACH - kink]])
        scores = (np.array([[-_REACH], [kink]]) + lengths * rule[0]).ravel()
        weights = (lengths * rule[1]).ravel() * np.exp(-(scores**2) / 2) / np.sqrt(2 * np.pi)
        return weights * self._value(estimate, curve(scores).value, {})

    def _diverges(self, belief: Belief, estimate: LogValue, rows: Array) -> Numbers:
        """Follow the tails, which the tabulated quantiles do not reach."""
        misses = belief.misses.copy()
        total = belief.expect(
            lambda g, life, d: LogValue.of(self._value(d.value, g.value, {})), estimate, rows=rows
        )
        belief.misses = misses  # a kink spoils this integral's accuracy, but not its verdict
        return total.log == np.inf

    def _minimise(self, curve: _QuantileCurve) -> float:
        def risk(score: float) -> float:
            total = self._terms(curve, curve(score).value, score, _RULE).sum()
            return float(total) if np.isfinite(total) else np.inf

        scan = np.arange(-8.0, 8.1, 0.5)
        risks = np.array([risk(score) for score in scan])
        best = int(risks.argmin())
        if curve(scan[0]).value == curve(scan[-1]).value:
            return 0.0
        if best in (0, scan.size - 1):
            return np.nan
        bounds = scan[best - 1], scan[best + 1]
        score = optimize.minimize_scalar(risk, bounds=bounds, options={"xatol": 1e-7}).x
        # Values near a minimum differ only in their last digits; a wider parabola is steadier.
        left, middle, right = (risk(score + offset) for offset in (-1e-4, 0.0, 1e-4))
        bend = left - 2 * middle + right
        return float(
            score + np.clip(5e-5 * (left - right) / bend, -1e-5, 1e-5) if bend > 0 else score
        )

    def _estimate(self, belief: Belief) -> LogValue:
        curves = self._curves(belief)
        scores = np.array([self._minimise(curve) for curve in curves])
        values = [curve(score) for curve, score in zip(curves, scores, strict=True)]
        estimate = LogValue(np.array([v.log for v in values]), np.array([v.sign for v in values]))
        risk = self._expected(belief, curves, estimate, scores)
        return LogValue(np.where(np.isfinite(risk), estimate.log, np.nan), estimate.sign)

    def _risk(self, belief: Belief, estimate: LogValue) -> LogValue:
        curves = self._curves(belief)
        kinks = np.array([curve.score_of(estimate[row]) for row, curve in enumerate(curves)])
        return LogValue.of(self._expected(belief, curves, estimate, kinks))

    def _expected(
        self, belief: Belief, curves: list[_QuantileCurve], estimate: LogValue, kinks: Array
    ) -> Array:
        """The expected loss of each estimate, checked against a second rule and in the tails."""
        totals, errors, tails = np.zeros((3, belief.size))
        for row, (curve, d) in enumerate(zip(curves, estimate.value, strict=True)):
            terms = self._terms(curve, d, kinks[row], _RULE)
            totals[row], size = terms.sum(), np.abs(terms).sum()
            errors[row] = (
                abs(totals[row] - self._terms(curve, d, kinks[row], _CHECK_RULE).sum()) / size
            )
            tails[row] = np.abs(terms[[0, -1]]).max() / size
        # Beyond the table the quantiles are extrapolated, so little of the total may lie there.
        errors = np.fmax(errors, 1e4 * tails)
        doubtful = np.flatnonzero(np.isfinite(estimate.value) & (tails > 1e-16))
        totals[doubtful[self._diverges(belief, estimate, doubtful)]] = np.inf
        accurate = ~(errors > max(_TOLERANCE, belief.quantile_noise)) | ~np.isfinite(totals)
        belief.record_misses(np.arange(belief.size), errors, accurate)
        return totals

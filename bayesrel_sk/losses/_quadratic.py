"""Losses built on the squared error."""

from functools import cache
from typing import Any

import numpy as np

from bayesrel_sk._interfaces import Belief, LifeDistribution, LogWeight
from bayesrel_sk._numerics.logs import Array, LogValue, Numbers
from bayesrel_sk._part import check_number
from bayesrel_sk.losses._base import Loss, if_finite, infinite_with


def _mean_square(
    belief: Belief, estimate: LogValue, log_weight: LogWeight | None = None
) -> LogValue:
    """E[w (g - estimate)^2], from raw moments unless they cancel, and then about a typical g.

    The square itself would have a deep valley at an estimate far out in a tail, which looks
    like the integrand's end.
    """
    if log_weight is None and belief.range != "real":
        log_first, log_second = belief.log_moment(1.0), belief.log_moment(2.0)
        root = np.exp(log_first - log_second / 2)
        share = 1 - root**2 + (estimate.sign * np.exp(estimate.log - log_second / 2) - root) ** 2
        smallest = max(1e-4, belief.roughness / 30)
        if np.count_nonzero((share > smallest) & (share < np.inf)) == share.size:
            return LogValue(log_second + np.log(share))
    centre = belief.typical(log_weight)

    def moment(power: int) -> LogValue:
        def integrand(g: LogValue, life: LifeDistribution, centre: LogValue) -> LogValue:
            value = g - centre if power == 1 else (g - centre).squared()
            return value if log_weight is None else value * LogValue(log_weight(g, life))

        bounded = belief.range == "probability" and log_weight is None
        return belief.expect(integrand, centre, bounded=bounded)

    first, second, mass = moment(1), moment(2), LogValue(belief.log_mass(log_weight))
    shift = estimate - centre
    risk = second + shift * (shift * mass - first * LogValue(np.log(2.0)))
    return infinite_with(risk, first, second, LogValue(np.nan_to_num(mass.log, nan=np.inf)))


class SquaredError(Loss):
    """``(d - g) ** 2``. The estimate is the posterior mean.

    Examples
    --------
    >>> SquaredError()(3.0, 5.0)
    4.0
    """

    _needs = "the target's posterior mean"

    def _value(self, estimate: Array, truth: Array, parameters: dict[str, Any]) -> Numbers:
        return (estimate - truth) ** 2

    def _estimate(self, belief: Belief) -> LogValue:
        return if_finite(belief.mean())

    def _risk(self, belief: Belief, estimate: LogValue) -> LogValue:
        return _mean_square(belief, estimate)


class DeGroot(Loss):
    """``((g - d) / d) ** 2``. The estimate is ``E[g**2] / E[g]``, above the mean."""

    _needs = "the target's second moment"
    _positive_only = True

    def _value(self, estimate: Array, truth: Array, parameters: dict[str, Any]) -> Numbers:
        return ((truth - estimate) / estimate) ** 2

    def _estimate(self, belief: Belief) -> LogValue:
        first = belief.log_moment(1.0)
        return if_finite(LogValue(belief.log_moment(2.0) - first), first)

    def _risk(self, belief: Belief, estimate: LogValue) -> LogValue:
        return _mean_square(belief, estimate) / estimate.squared()


class Precautionary(Loss):
    """``(d - g) ** 2 / d``. The estimate is ``sqrt(E[g**2])``, above the mean.

    It guards against underrating, so it is cautious for a failure rate, not for a reliability.
    """

    _needs = "the target's second moment"
    _positive_only = True

    def _value(self, estimate: Array, truth: Array, parameters: dict[str, Any]) -> Numbers:
        return (estimate - truth) ** 2 / estimate

    def _estimate(self, belief: Belief) -> LogValue:
        return if_finite(LogValue(belief.log_moment(2.0) / 2))

    def _risk(self, belief: Belief, estimate: LogValue) -> LogValue:
        return _mean_square(belief, estimate) / LogValue(estimate.positive_log)


class MELO(Loss):
    """``(d - g) ** 2 / w ** 2``, the minimum expected loss criterion.

    Parameters
    ----------
    weight : str, optional
        What `w` is: a parameter's name, or ``"target"``. The default is the model's first
        unknown parameter. When the loss is called, pass that parameter's true value by name;
        with none passed, the default `w` is the true value of the target.

    Examples
    --------
    >>> MELO(weight="rate")(3.0, 5.0, rate=2.0)
    1.0
    """

    _needs = "the posterior mean of the weight, or of the weighted target,"

    def __init__(self, weight: str | None = None) -> None:
        self.weight = weight

    def _check(self) -> None:
        if not (self.weight is None or isinstance(self.weight, str)):
            raise TypeError(
                f"weight must be a parameter's name, 'target' or None; got {self.weight!r}."
            )

    def _log_weight_at(self, w: LogValue) -> Numbers:
        return -2 * w.log

    def _w(self, g: LogValue, life: LifeDistribution, default: str) -> LogValue:
        name = default if self.weight is None else self.weight
        if name != "target" and name not in life.names:
            raise ValueError(
                f"The weight of {self!r} must be 'target' or one of the model's parameters: "
                f"{list(life.names)}."
            )
        return g if name == "target" else life.parameter(name)

    def _value(self, estimate: Array, truth: Array, parameters: dict[str, Any]) -> Numbers:
        if self.weight is None:
            w = next(iter(parameters.values()), truth)
        elif self.weight == "target":
            w = truth
        elif self.weight in parameters:
            w = parameters[self.weight]
        else:
            raise ValueError(
                f"{self!r} needs the true value of its weight: call it with {self.weight}=..., "
                "or use weight='target'."
            )
        return (estimate - truth) ** 2 * np.exp(self._log_weight_at(LogValue.of(np.asarray(w))))

    def _weigher(self, belief: Belief) -> LogWeight:
        def w(g: LogValue, life: LifeDistribution) -> LogValue:
            return self._w(g, life, belief.unknowns[0])

        @cache
        def sides() -> Array:
            means = (
                belief.typical()
                if self.weight == "target"
                else belief.expect(w, rows=np.array([0]))
            )
            return np.unique(means.sign)

        def log_weight(g: LogValue, life: LifeDistribution) -> Numbers:
            value = w(g, life)
            if isinstance(value.sign, float) or sides().size != 1:
                return self._log_weight_at(value)
            # Where w changes sign it passes through a pole, which no node need fall on.
            return np.where(value.sign == sides()[0], self._log_weight_at(value), np.inf)

        return log_weight

    def _estimate(self, belief: Belief) -> LogValue:
        return if_finite(belief.mean(self._weigher(belief)))

    def _risk(self, belief: Belief, estimate: LogValue) -> LogValue:
        return _mean_square(belief, estimate, self._weigher(belief))


class EWMELO(MELO):
    """``(d - g) ** 2 * exp(-a * w) / w ** 2``, the exponentially weighted `MELO`.

    Parameters
    ----------
    a : float
        Positive, in the inverse unit of `w`.
    weight : str, optional
        What `w` is, as in `MELO`.
    """

    def __init__(self, a: float, weight: str | None = None) -> None:
        self.a = a
        self.weight = weight

    def _check(self) -> None:
        super()._check()
        check_number("EWMELO's a", self.a, above=0)

    def _log_weight_at(self, w: LogValue) -> Numbers:
        return -2 * w.log - self.a * w.value

"""What a target may ask of a life distribution, and a loss of a posterior."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Literal, Protocol, TypeAlias

import numpy as np

from bayesrel_sk._numerics.logs import Array, LogValue, Numbers

Range: TypeAlias = Literal["probability", "positive", "real"]
RANGE_ENDS = {"probability": (0.0, 1.0), "positive": (0.0, np.inf), "real": (-np.inf, np.inf)}


class LifeDistribution(Protocol):
    """A family at arrays of parameter values, which broadcast against each argument."""

    @property
    def names(self) -> tuple[str, ...]: ...
    def parameter(self, name: str) -> LogValue: ...
    def log_reliability(self, t: Numbers, given: Numbers = 0.0) -> Numbers: ...
    def log_unreliability(self, t: Numbers, given: Numbers = 0.0) -> Numbers: ...
    def log_hazard(self, t: Numbers) -> Numbers: ...
    def log_quantile(self, p: Numbers) -> Numbers: ...
    def log_mean(self) -> Numbers: ...
    def log_remaining_life(self, age: Numbers) -> Numbers: ...
    def central_moment(self, order: Numbers) -> LogValue: ...


# (target values, life distribution, *one LogValue a row) -> the values to average
Integrand: TypeAlias = Callable[..., LogValue]
LogWeight: TypeAlias = Callable[[LogValue, LifeDistribution], Numbers]

# A log mean this near 0 is computed again from expm1, which keeps its relative accuracy.
_NEAR_ZERO = 1e-4


class Belief(ABC):
    """The posterior distribution of `size` values g of a target, one a row."""

    #: The roughness of the quantile function, below which integrals of it cannot be checked.
    quantile_noise = 0.0

    def __init__(self, size: int, target_range: Range, unknowns: tuple[str, ...]) -> None:
        self.size, self.range, self.unknowns = size, target_range, unknowns
        #: For each row, the largest error estimate among results that missed their tolerance.
        self.misses = np.zeros(size)
        #: How much of its tolerance the roughest expectation so far has used, at most.
        self.roughness = 1.0

    @abstractmethod
    def expect(
        self,
        integrand: Integrand,
        *per_row: LogValue,
        rows: Array | None = None,
        bounded: bool = False,
    ) -> LogValue:
        """E[integrand(g, life, *per_row)] for `rows` (default all); log inf if it diverges."""

    @abstractmethod
    def typical(self, log_weight: LogWeight | None = None) -> LogValue:
        """A value of g from the middle of the (weighted) posterior."""

    @abstractmethod
    def quantile(self, q: Array) -> LogValue:
        """Quantiles of g at the probabilities `q`, of shape (size, any)."""

    @abstractmethod
    def probability(self, limit: LogValue, above: bool) -> Array:
        """P(g <= limit), or P(g >= limit) if `above`, with one limit a row."""

    def quantile_table(self, q: Array) -> LogValue:
        """Quantiles to integrate over, of which those far out in a tail may be rougher."""
        return self.quantile(q)

    def atoms(self) -> tuple[Array, Array]:
        """The probabilities that a g which varies is exactly 0, and exactly 1."""
        return np.zeros(self.size), np.zeros(self.size)

    def record_misses(self, rows: Array, errors: Array, accurate: Numbers = False) -> None:
        if np.count_nonzero(errors):
            self.misses[rows] = np.fmax(self.misses[rows], np.where(accurate, 0.0, errors))

    def log_moment(self, power: float) -> Numbers:
        """log E[g ** power]; inf where it diverges or g can be negative."""
        bounded = self.range == "probability" and power > 0
        return self.log_mean_exp(lambda g, life: power * g.positive_log, bounded=bounded)

    def log_mean_exp(
        self, exponent: LogWeight, log_weight: LogWeight | None = None, bounded: bool = False
    ) -> Numbers:
        """log(E[w exp(exponent)] / E[w]), accurate relative to its size even near 0."""

        def weighted(value: LogValue, g: LogValue, life: LifeDistribution) -> LogValue:
            return value if log_weight is None else value * LogValue(log_weight(g, life))

        log_mass = self.log_mass(log_weight)
        direct = self.expect(
            lambda g, life: weighted(LogValue(exponent(g, life)), g, life), bounded=bounded
        )
        result = direct.positive_log - log_mass
        (rows,) = (np.abs(result) < _NEAR_ZERO).nonzero()
        if rows.size:
            excess = self.expect(
                lambda g, life: (
                    weighted(LogValue.of(np.expm1(exponent(g, life))), g, life)
                    if bounded
                    else weighted(LogValue.of(exponent(g, life)).expm1(), g, life)
                ),
                rows=rows,
                bounded=bounded,
            )
            polished = np.log1p(excess.sign * np.exp(excess.log - log_mass[rows]))
            result[rows] = np.where(np.isfinite(polished), polished, result[rows])
        return result

    def log_mass(self, log_weight: LogWeight | None) -> Numbers:
        """log E[w]; nan where it diverges, since nothing can be divided by it."""
        if log_weight is None:
            return np.zeros(self.size)
        log_mass = self.expect(lambda g, life: LogValue(log_weight(g, life))).positive_log
        return np.where(log_mass < np.inf, log_mass, np.nan)

    def mean(self, log_weight: LogWeight | None = None) -> LogValue:
        """E[w g] / E[w]."""
        if self.range != "real":
            if log_weight is None:
                return LogValue(self.log_moment(1.0))
            return LogValue(self.log_mean_exp(lambda g, life: g.log, log_weight))
        if log_weight is None:
            return self.expect(lambda g, life: g)
        total = self.expect(lambda g, life: g * LogValue(log_weight(g, life)))
        return total / LogValue(self.log_mass(log_weight))

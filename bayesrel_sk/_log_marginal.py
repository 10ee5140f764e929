"""What a target may ask of a life distribution, and a loss of a posterior."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Protocol, TypeAlias

import numpy as np

from bayesrel_sk._numerics.logs import Array, LogValue, Numbers
from bayesrel_sk._numerics.support import Range


class LifeDistribution(Protocol):
    """A family at arrays of parameter values, which broadcast against each argument."""

    @property
    def names(self) -> tuple[str, ...]: ...
    def parameter(self, name: str) -> LogValue: ...
    def log_reliability(self, t: Numbers, given: Numbers = 0.0) -> Numbers: ...
    def log_unreliability(self, t: Numbers, given: Numbers = 0.0) -> Numbers: ...
    def log_density(self, t: Numbers) -> Numbers: ...
    def log_age_at(self, log_survival: Numbers) -> Numbers: ...
    def log_hazard(self, t: Numbers) -> Numbers: ...
    def log_cumulative_hazard(self, t: Numbers, given: Numbers = 0.0) -> Numbers: ...
    def log_quantile(self, p: Numbers) -> Numbers: ...
    def log_mean(self) -> Numbers: ...
    def log_remaining_life(self, age: Numbers) -> Numbers: ...
    def central_moment(self, order: Numbers) -> LogValue: ...


# (target values, life distribution, *one LogValue a row) -> the values to average
Integrand: TypeAlias = Callable[..., LogValue]
LogWeight: TypeAlias = Callable[[LogValue, LifeDistribution], Numbers]

# A log mean this near 0 is computed again from expm1, which keeps its relative accuracy.
_NEAR_ZERO = 1e-4


class LogMarginal(ABC):
    """The posterior distribution of `size` values g of a target, one a row."""

    #: The roughness of the quantile function, below which integrals of it cannot be checked.
    quantile_noise = 0.0

    def __init__(
        self, shape: tuple[int, ...], target_range: Range, unknowns: tuple[str, ...], name: object
    ) -> None:
        self.shape, self.range, self.unknowns, self.name = shape, target_range, unknowns, name
        self.size = size = math.prod(shape)
        self.rows = np.arange(size)
        #: For each row, the largest error estimate among results that missed their tolerance.
        self.integration_errors = np.zeros(size)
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
    def probabilities(self, limits: LogValue, above: bool) -> Array:
        """P(g <= limit), or P(g >= limit) if `above`, for limits of shape (size, any)."""

    @abstractmethod
    def draws(self, size: int, generator: np.random.Generator) -> Array:
        """For (rows, draws)."""

    def probability(self, limit: LogValue, above: bool) -> Array:
        """`probabilities`, with one limit a row."""
        return self.probabilities(limit[:, None], above)[:, 0]

    def quantile_table(self, q: Array) -> LogValue:
        """Quantiles to integrate over, of which those far out in a tail may be rougher."""
        return self.quantile(q)

    def atoms(self) -> tuple[Array, Array]:
        """The probabilities that a g which varies is exactly 0, and exactly 1."""
        return np.zeros(self.size), np.zeros(self.size)

    def record_errors(self, rows: Array, errors: Array, accurate: Numbers = False) -> None:
        if np.count_nonzero(errors):
            self.integration_errors[rows] = np.fmax(
                self.integration_errors[rows], np.where(accurate, 0.0, errors)
            )

    @contextmanager
    def scratch_errors(self) -> Iterator[None]:
        """Inside, `integration_errors` start at 0. Afterwards the earlier ones are back."""
        earlier, self.integration_errors = self.integration_errors, np.zeros(self.size)
        try:
            yield
        finally:
            self.integration_errors = earlier

    def log_moment(self, power: float) -> Numbers:
        """log E[g ** power]; inf where it diverges or g can be negative."""
        bounded = self.range == "probability" and power > 0
        if power == 1:  # spares a copy of every value
            return self.log_mean_exp(lambda g, life: g.positive_log, bounded=bounded)
        return self.log_mean_exp(lambda g, life: power * g.positive_log, bounded=bounded)

    def log_mean_exp(
        self, exponent: LogWeight, log_weight: LogWeight | None = None, bounded: bool = False
    ) -> Numbers:
        """log(E[w exp(exponent)] / E[w]), accurate relative to its size even near 0."""

        def mean_of(function: Callable[[Numbers], LogValue], rows: Array) -> LogValue:
            def integrand(g: LogValue, life: LifeDistribution) -> LogValue:
                value = function(exponent(g, life))
                return value if log_weight is None else value * LogValue(log_weight(g, life))

            return self.expect(integrand, rows=rows, bounded=bounded)

        return accurate_log_mean(mean_of, self.log_mass(log_weight), bounded)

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

    def mean_square(self, about: LogValue, log_weight: LogWeight | None = None) -> LogValue:
        """E[w (g - about)^2], from raw moments unless they cancel, and then about a typical g.

        The square itself would have a deep valley at a value far out in a tail, which looks
        like the integrand's end.
        """
        if log_weight is None and self.range != "real":
            log_first, log_second = self.log_moment(1.0), self.log_moment(2.0)
            root = np.exp(log_first - log_second / 2)
            share = 1 - root**2 + (about.sign * np.exp(about.log - log_second / 2) - root) ** 2
            smallest = max(1e-4, self.roughness / 30)
            if np.count_nonzero((share > smallest) & (share < np.inf)) == share.size:
                return LogValue(log_second + np.log(share))
        centre = self.typical(log_weight)

        def moment(power: int) -> LogValue:
            def integrand(g: LogValue, life: LifeDistribution, centre: LogValue) -> LogValue:
                value = g - centre if power == 1 else (g - centre).squared()
                return value if log_weight is None else value * LogValue(log_weight(g, life))

            bounded = self.range == "probability" and log_weight is None
            return self.expect(integrand, centre, bounded=bounded)

        first, second, mass = moment(1), moment(2), LogValue(self.log_mass(log_weight))
        shift = about - centre
        total = second + shift * (shift * mass - first * LogValue(np.log(2.0)))
        return infinite_with(total, first, second, LogValue(np.nan_to_num(mass.log, nan=np.inf)))


def accurate_log_mean(
    mean_of: Callable[[Callable[[Numbers], LogValue], Array], LogValue],
    log_mass: Array,
    bounded: bool,
) -> Array:
    """log E[exp(x)] - `log_mass` for each row, where `mean_of(f, rows)` gives E[f(x)]."""
    result: Array = mean_of(LogValue, np.arange(log_mass.size)).positive_log - log_mass
    (rows,) = (np.abs(result) < _NEAR_ZERO).nonzero()
    if rows.size:
        excess = mean_of(
            lambda x: LogValue.of(np.expm1(x)) if bounded else LogValue.of(x).expm1(), rows
        )
        polished = np.log1p(excess.sign * np.exp(excess.log - log_mass[rows]))
        result[rows] = np.where(np.isfinite(polished), polished, result[rows])
    return result


def infinite_with(risk: LogValue, *expectations: LogValue) -> LogValue:
    """`risk`, with inf where one of the expectations behind it diverged."""
    log = np.where(risk.sign > 0, risk.log, -np.inf)  # only rounding makes a risk negative
    log = np.where(np.isnan(risk.log), np.nan, log)
    for expectation in expectations:
        log = np.where(expectation.log == np.inf, np.inf, log)
    return LogValue(log)

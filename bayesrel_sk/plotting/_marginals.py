"""The distribution of one quantity, as quantiles and cumulative probabilities."""

from typing import Any, Protocol

import numpy as np

from bayesrel_sk._estimators.fit import Fit, warn_of_misses
from bayesrel_sk._families.life import Life
from bayesrel_sk._interfaces import Belief
from bayesrel_sk._numerics.logs import Array, LogValue
from bayesrel_sk._numerics.roots import solve_increasing
from bayesrel_sk._posterior.base import Posterior
from bayesrel_sk._posterior.build import prior_of
from bayesrel_sk._posterior.factors import ParameterFactor
from bayesrel_sk._posterior.joint import Joint
from bayesrel_sk._posterior.query import Query
from bayesrel_sk._posterior.sampling import ImportanceSample

# A smaller error is thinner than the line that is drawn.
_VISIBLE_ERROR = 2e-3
_N_DRAWS = 2**18


class Marginal(Protocol):
    #: Whether `cumulative` carries Monte Carlo noise that would show in a density.
    is_noisy: bool

    def quantiles(self, probabilities: Array) -> Array: ...
    def cumulative(self, values: Array) -> Array: ...
    def at_or_beyond(self, end: float, above: bool) -> float:
        """The probability that sits at this end of the quantity's range."""


class TargetMarginal:
    """One row of `query` under a posterior, or under a prior in that form."""

    def __init__(self, posterior: Posterior, query: Query, row: int) -> None:
        self._posterior, self._query = posterior, query
        self._context = None if query.contexts is None else query.contexts[row : row + 1]
        self.is_noisy = isinstance(posterior, ImportanceSample)

    def _belief(self, size: int) -> Belief:
        query = self._query
        shape = (1,) * len(query.shape) + (size,)
        return self._posterior.belief(Query(query.given, query.family, self._context, shape=shape))

    def _checked(self, belief: Belief, result: Any) -> Array:
        misses = np.where(belief.misses > _VISIBLE_ERROR, belief.misses, 0.0)
        warn_of_misses(f"The distribution of {self._query}", misses)
        return np.asarray(result)

    def quantiles(self, probabilities: Array) -> Array:
        belief = self._belief(1)
        return self._checked(belief, belief.quantile(probabilities[None]).value[0])

    def cumulative(self, values: Array) -> Array:
        belief = self._belief(values.size)
        return self._checked(belief, belief.probability(LogValue.of(values), above=False))

    def at_or_beyond(self, end: float, above: bool) -> float:
        return float(self._belief(1).probability(LogValue.of(np.array([end])), above)[0])


class ParameterMarginal:
    """A parameter's own proper prior, whatever the others have."""

    is_noisy = False

    def __init__(self, factor: ParameterFactor, unit: float) -> None:
        self._factor, self._unit = factor, unit
        self._is_real = factor.range == "real"

    def cumulative(self, values: Array) -> Array:
        cdf = self._factor.prior._cdf
        if self._is_real:
            return np.asarray(cdf(values))
        spilt = cdf(0.0) if self._factor.prior._support()[0] < 0 else 0.0
        return np.asarray((cdf(np.maximum(values, 1e-300) / self._unit) - spilt) / (1 - spilt))

    def quantiles(self, probabilities: Array) -> Array:
        value = np.sinh if self._is_real else np.exp
        roots = solve_increasing(
            lambda x, rows: self.cumulative(value(x)) - probabilities[rows],
            np.zeros(probabilities.size),
            1.0,
            1e-12,
        )
        return np.asarray(value(roots))

    def at_or_beyond(self, end: float, above: bool) -> float:
        return 0.0


class DrawnMarginal:
    """One row of `query`, over a great many evenly spread draws of the parameters."""

    is_noisy = False

    def __init__(self, draws: Life, query: Query, row: int) -> None:
        self._values = np.sort(query.values(draws, np.array([row])).value + np.zeros(_N_DRAWS))

    def quantiles(self, probabilities: Array) -> Array:
        return np.asarray(self._values[(probabilities * (_N_DRAWS - 1)).astype(int)])

    def cumulative(self, values: Array) -> Array:
        return np.asarray(self._values.searchsorted(values, "right") / _N_DRAWS)

    def at_or_beyond(self, end: float, above: bool) -> float:
        return float(np.mean(self._values >= end if above else self._values <= end))


def _own_prior(joint: Joint, name: str) -> Marginal | None:
    model = joint.model
    factor = {**joint.shape_factors, model.family.scale_name: joint.level_factor}.get(name)
    if not isinstance(factor, ParameterFactor) or not factor.prior._is_proper:
        return None
    if joint.is_proper and not joint.level_factor.keeps_its_mass:
        return None  # A prior on the mean life, say, rules out the shapes that have none.
    try:
        return ParameterMarginal(factor, float(np.exp(factor._log_unit(model.fixed, model))))
    except KeyError:  # it is stated relative to another unknown
        return None


def prior_marginals(fit: Fit, query: Query) -> list[Marginal] | str:
    """The prior of each row of `query`, or why it cannot be drawn."""
    joint, rows = fit.posterior.joint, range(query.size)
    draws = fit.posterior.prior_draws(_N_DRAWS)
    if draws is not None:
        return [DrawnMarginal(draws, query, row) for row in rows]
    if joint is not None and isinstance(query.given, str):
        own = _own_prior(joint, query.given)
        if own is not None:
            return [own] * query.size
    try:
        prior = prior_of(fit.posterior)
    except ValueError:
        return "The prior is too diffuse to draw"
    if prior is None:
        return "The prior is improper: not drawn"
    return [TargetMarginal(prior, query, row) for row in rows]

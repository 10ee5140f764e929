"""The posterior of the hyperparameters, which all groups share."""

from functools import cached_property

import numpy as np

from bayesrel_sk._estimators.hierarchical.densities import GroupDensities
from bayesrel_sk._estimators.hierarchical.groups import Points
from bayesrel_sk._estimators.hierarchical.model import ModelByMean, PooledModel, as_points
from bayesrel_sk._estimators.hierarchical.population import capped
from bayesrel_sk._log_marginal import LogMarginal
from bayesrel_sk._numerics.blocks import blocks
from bayesrel_sk._numerics.logs import Array, LogValue, quiet
from bayesrel_sk._numerics.weighted import heaviest
from bayesrel_sk._posterior.censored_sample import EMPTY_SAMPLE
from bayesrel_sk._posterior.quadrature.engine import QuadratureEngine, QuadratureMarginal
from bayesrel_sk._posterior.query import Query


class SharedPosterior(QuadratureEngine):
    model: PooledModel

    def __init__(self, model: PooledModel) -> None:
        super().__init__(model)
        self.groups, self.quadrature = model.groups, self._quadrature
        self.densities = GroupDensities(self.quadrature, self.groups)

    @cached_property
    def by_mean(self) -> QuadratureEngine:
        return QuadratureEngine(ModelByMean(self.model))

    def marginal(self, query: Query) -> LogMarginal:
        names, model = query.parameters, self.model
        has_beta = names == {"beta"} or ("spread" in names and model.pooled.is_discrete)
        # The edge of a prior on beta would cut across the other lattice.
        if has_beta and model.scale_prior.edges == (None, None) and model.sample.size:
            return _MarginalByMean(self, query)
        return super().marginal(query)

    @quiet
    def prior(self) -> "SharedPosterior | None":
        model = self.model
        return SharedPosterior(model.with_sample(EMPTY_SAMPLE)) if model.has_proper_prior else None

    @quiet
    def probabilities_worse(self) -> Array:
        """For each group, that its rate is above the median of the population of groups."""
        life, weights = self.nodes(0.55)
        kept = heaviest(weights, 1e-6)
        log_alpha, log_beta, shapes = as_points(life[kept])
        alpha, log_beta = capped(log_alpha, log_beta)
        points, groups = Points(np.log(alpha), log_beta, shapes), np.arange(self.groups.size - 1)
        log_median = self.groups.population.log_quantile(alpha, log_beta, 0.5)
        found = [
            self.groups.shares_above(groups[part], points, log_median) @ weights[kept]
            for part in blocks(groups.size, kept.size)
        ]
        return np.asarray(np.concatenate(found) / weights[kept].sum())


class _MarginalByMean(QuadratureMarginal):
    """Its quantiles and probabilities come from the lattice of `ModelByMean`."""

    def __init__(self, shared: SharedPosterior, query: Query) -> None:
        super().__init__(shared, query, shared.quadrature)
        self._shared = shared

    @cached_property
    def _other(self) -> LogMarginal:
        engine = self._shared.by_mean
        marginal = engine.marginal(self._query)
        marginal.record_errors(self.rows, np.full(self.size, engine.integration_error))
        return marginal

    def quantile(self, q: Array) -> LogValue:
        quantiles = self._other.quantile(q)
        self.record_errors(self.rows, self._other.integration_errors)
        return quantiles

    quantile_table = quantile

    def probabilities(self, limits: LogValue, above: bool) -> Array:
        found = self._other.probabilities(limits, above)
        self.record_errors(self.rows, self._other.integration_errors)
        return found

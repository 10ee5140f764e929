"""A finished fit: it answers queries, and warns where an answer is missing or inexact."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from bayesrel_sk._data.container import LifeData
from bayesrel_sk._estimators import nonexistence
from bayesrel_sk._estimators.approximations import Approximation
from bayesrel_sk._estimators.far_tail import warn_of_far_tail
from bayesrel_sk._numerics.logs import Array, LogValue, quiet
from bayesrel_sk._posterior.curves import interpolated_estimate, interpolated_quantiles
from bayesrel_sk._posterior.engine import Engine, Lazy
from bayesrel_sk._posterior.posterior import Posterior
from bayesrel_sk._posterior.query import Query, is_about_life
from bayesrel_sk._warn import warn, warn_if_inaccurate
from bayesrel_sk.exceptions import NonexistenceWarning
from bayesrel_sk.families._base import Family
from bayesrel_sk.losses._base import Loss

_LOG_LARGEST = np.log(np.finfo(float).max)


class Solution(NamedTuple):
    """What an estimator makes of its data."""

    #: Of the posterior. Beside an approximation, it is built only if something asks for it.
    engine: Lazy[Engine]
    #: None for Bayes estimates.
    approximation: Approximation | None = None
    #: The priors in use that the user did not state, by parameter.
    default_priors: Mapping[str, Any] = {}


@dataclass(frozen=True)
class Fit:
    """Everything here is a private copy, so nothing that the user changes later can reach it."""

    #: With no rows for a system, which has no data of its own.
    data: LifeData
    family: Family
    unknowns: tuple[str, ...]
    solution: Solution
    loss: Loss
    target: Any
    #: The estimator's class, and its parameters at the time. A system has only a "method".
    estimator_class: Any
    params: dict[str, Any]
    #: Gives None where the likelihood has no maximum.
    maximum_likelihood: Lazy[Approximation | None]
    #: The kind of unit that a view is about.
    conditions: Array | None = None
    #: For a system or competing modes, the fit of each kind of part, by its number.
    parts: Mapping[int, "Fit"] = field(default_factory=dict)

    @cached_property
    def posterior(self) -> Posterior:
        return Posterior(self.solution.engine, self.family, self.conditions)

    @property
    def engine(self) -> Engine:
        return self.solution.engine()

    @property
    def has_posterior(self) -> bool:
        return not self.solution.engine.why_none()

    @property
    def is_bayes(self) -> bool:
        return self.solution.approximation is None

    def with_engine(self, engine: Engine) -> "Fit":
        """The same model, with Bayes estimates from another distribution of its parameters."""
        solution = Solution(Lazy(None, engine), None, self.solution.default_priors)
        return replace(self, solution=solution, params=self.params | {"method": "bayes"})

    # A view that is made from other fits overrides the next three.

    @property
    def whole(self) -> "Fit":
        """The fit that this is a view of, with all its data."""
        return self

    def named_parts(self) -> dict[str, "Fit"]:
        """The fits that it is made of, under names such as "mode seal"; "" for itself."""
        return {"": self}

    def refitted(self, refit: Callable[[Any, "Fit"], "Fit"], label: Any = None) -> "Fit":
        """The same view, made from `refit(label of the part, whole fit)` of each fit behind it."""
        return replace(refit(label, self), conditions=self.conditions, target=self.target)

    # Queries

    def query(
        self, target: Any = None, conditions: Array | None = None, alongside: tuple[Any, ...] = ()
    ) -> Query:
        """A question about `target`: by default the estimator's own, as in `estimate_`."""
        conditions = self.conditions if conditions is None else conditions
        if target is None:
            target = self.target
            if conditions is None and is_about_life(target, self.family):
                conditions = self.family.average_conditions
        return Query.checked(target, self.family, conditions, alongside)

    @quiet
    def estimate(self, query: Query, loss: Loss | None = None, *, explain: bool = True) -> LogValue:
        """`explain=False` leaves nan and inf without a warning."""
        loss, approximation = loss or self.loss, self.solution.approximation
        if approximation is None:
            estimate = self._bayes_estimate(query, loss, explain)
        else:
            estimate = approximation.estimate(query, loss)
        if explain and np.count_nonzero(estimate.log < _LOG_LARGEST) < query.size:
            self._explain(query, loss, estimate)
        return estimate

    def _bayes_estimate(self, query: Query, loss: Loss, explain: bool) -> LogValue:
        engine = self.engine
        if (curve := interpolated_estimate(engine, query, loss)) is not None:
            return curve
        marginal = engine.checked_marginal(query)
        estimate = loss._zero_if_surely_zero(marginal, loss._estimate(marginal))
        if np.count_nonzero(marginal.integration_errors):
            # What underflows is 0 to any accuracy.
            matters = (estimate.log > -745) & (estimate.log < _LOG_LARGEST)
            errors = np.where(matters, marginal.integration_errors, 0.0)
            warn_if_inaccurate(f"The estimate of {query}", errors)
        if explain:
            warn_of_far_tail(engine, query, loss, estimate)
        return estimate

    def _explain(self, query: Query, loss: Loss, estimate: LogValue) -> None:
        missing, approximation = np.isnan(estimate.log), self.solution.approximation
        if not missing.any():
            nonexistence.warn_of_endless_estimate(query, estimate.log >= _LOG_LARGEST)
        elif approximation is not None:
            nonexistence.warn_of_missing_estimate(query, loss, missing, approximation.why_missing)
        else:
            cause = nonexistence.why_no_bayes_estimate(self.engine, query, loss)
            nonexistence.warn_of_missing_estimate(query, loss, missing, cause)

    @quiet
    def risk(
        self, query: Query, estimate: LogValue, loss: Loss | None = None, *, explain: bool = True
    ) -> Array:
        """The posterior expected loss of `estimate`."""
        loss, exists = loss or self.loss, estimate.log < np.inf
        if not (self.has_posterior and exists.any()):
            if explain and not self.has_posterior:
                warn(
                    f"The Bayes risk is nan. {self.solution.engine.why_none()}", NonexistenceWarning
                )
            return np.where((estimate.log == np.inf) & self.has_posterior, np.inf, np.nan)
        marginal = self.engine.checked_marginal(query)
        usable = estimate if exists.all() else LogValue.where(exists, estimate, marginal.typical())
        risk: Array = np.asarray(np.where(exists, loss._risk(marginal, usable).value, estimate.log))
        if loss._positive_only and np.isneginf(estimate.log).any():
            risk[np.isneginf(estimate.log) & np.isneginf(marginal.mean().log)] = 0.0
        if np.count_nonzero(marginal.integration_errors):
            matters = (risk > 0) & (risk < np.inf)
            warn_if_inaccurate(
                f"The Bayes risk of {query}", np.where(matters, marginal.integration_errors, 0.0)
            )
        if explain:
            warn_of_far_tail(self.engine, query, loss, estimate, risk)
            if (endless := exists & ~np.isfinite(risk)).any():
                nonexistence.warn_of_endless_risk(query, loss, endless, risk)
        return risk

    @quiet
    def quantiles(self, query: Query, probabilities: list[float]) -> Array:
        """Posterior quantiles, of shape (probabilities, target rows)."""
        band = interpolated_quantiles(self.engine, query, np.array(probabilities))
        if band is not None:
            return np.asarray(band.value.T)
        marginal = self.engine.checked_marginal(query)
        quantiles = marginal.quantile(np.tile(probabilities, (query.size, 1))).value.T
        if np.count_nonzero(marginal.integration_errors):
            warn_if_inaccurate(f"A posterior quantile of {query}", marginal.integration_errors)
        return np.asarray(quantiles)

    @quiet
    def probability(self, query: Query, at_least: Array | None, at_most: Array | None) -> Array:
        marginal = self.engine.checked_marginal(query)
        sides = [
            marginal.probability(LogValue.of(np.broadcast_to(limit, query.shape).ravel()), above)
            for limit, above in ((at_least, True), (at_most, False))
            if limit is not None
        ]
        # The smaller side less the other's complement, so that a small result keeps its digits.
        excluded = 1 - np.max(sides, axis=0) if len(sides) == 2 else 0.0
        probability = np.maximum(np.min(sides, axis=0) - excluded, 0.0)
        warn_if_inaccurate(f"The probability for {query}", marginal.integration_errors)
        return np.asarray(probability)

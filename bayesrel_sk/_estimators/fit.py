"""A finished fit: it answers queries, and warns where an answer is missing or inexact."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, TypeAlias

import numpy as np

from bayesrel_sk._data.container import LifeData
from bayesrel_sk._estimators.far_tail import warn_of_far_tail
from bayesrel_sk._estimators.rules import Rule
from bayesrel_sk._families.base import Family
from bayesrel_sk._interfaces import Belief
from bayesrel_sk._numerics.logs import Array, LogValue, quiet
from bayesrel_sk._posterior.base import Posterior
from bayesrel_sk._posterior.query import Query
from bayesrel_sk._warn import warn
from bayesrel_sk.exceptions import AccuracyWarning, NonexistenceWarning
from bayesrel_sk.losses._base import Loss

_LOG_LARGEST = np.log(np.finfo(float).max)

#: A posterior, or the reason why there is none; or a function that gives either when it is first
#: needed, for a method that can estimate without it.
PosteriorSource: TypeAlias = Posterior | str | Callable[[], Posterior | str]


def _among(bad: Array) -> str:
    return f" ({bad.sum()} of {bad.size} values)" if bad.size > 1 else ""


def warn_of_misses(what: str, misses: Array) -> None:
    if misses.any():
        size = (
            f"may be off by {misses.max():.1g} of itself"
            if misses.max() < 0.5
            else "cannot be relied on"
        )
        warn(
            f"{what}{_among(misses > 0)} missed its accuracy check, and {size}. The usual causes "
            "are a prior, loss or target that is not smooth, and a very long tail: a more "
            "informative prior or a posterior quantile may help.",
            AccuracyWarning,
        )


@dataclass(frozen=True)
class Fit:
    """Everything here is a private copy, so nothing that the user changes later can reach it."""

    data: LifeData
    family: Family
    unknowns: tuple[str, ...]
    rule: Rule
    source: PosteriorSource
    loss: Loss
    target: Any
    #: The estimator's parameters at the time.
    params: dict[str, Any]

    @cached_property
    def posterior_or_reason(self) -> Posterior | str:
        return self.source() if callable(self.source) else self.source

    @property
    def posterior(self) -> Posterior:
        if isinstance(self.posterior_or_reason, str):
            raise ValueError(self.posterior_or_reason)
        return self.posterior_or_reason

    @property
    def has_posterior(self) -> bool:
        return not isinstance(self.posterior_or_reason, str)

    def _check_function(self, query: Query) -> None:
        if query.is_function:
            query.remembered((self.posterior, "checked"), partial(self._reject_nan, query))

    def _reject_nan(self, query: Query) -> None:
        life, weights = self.posterior.points()
        if query.contexts is not None and query.size:
            life = life.in_context(query.contexts[0])
        values = query.target._value(life, {})
        undefined = weights * np.isnan(values.log)
        if undefined.max() > 1e-13:
            where = life[np.array([undefined.argmax()])]
            values_by_name = {
                name: float(np.ravel(where.parameter(name).value)[0])
                for name in sorted(query.parameters)
            }
            raise ValueError(
                f"The target {query} gives nan where the posterior has mass, as at "
                f"{values_by_name}. Define it for every value that the parameters can take."
            )

    def _belief(self, query: Query) -> Belief:
        self._check_function(query)
        return self.posterior.belief(query)

    @quiet
    def estimate(self, query: Query, loss: Loss | None = None, *, explain: bool = True) -> LogValue:
        """`explain=False` leaves nan and inf without a warning."""
        loss = loss or self.loss
        if self.params["method"] == "bayes":
            self._check_function(query)
        estimate, misses = self.rule.estimate(query, loss)
        if np.count_nonzero(misses):
            # What underflows is 0 to any accuracy.
            matters = (estimate.log > -745) & (estimate.log < _LOG_LARGEST)
            warn_of_misses(f"The estimate of {query}", np.where(matters, misses, 0.0))
        if explain and self.params["method"] == "bayes":
            warn_of_far_tail(self.posterior, query, loss, estimate)
        if explain and np.count_nonzero(estimate.log < _LOG_LARGEST) < query.size:
            missing = np.isnan(estimate.log)
            if missing.any():
                message = (
                    f"The estimate of {query} under {loss!r} does not exist{_among(missing)}: "
                    + self.rule.why_missing(query, loss)
                )
            else:
                message = (
                    f"The estimate of {query} is infinite, or too large to hold"
                    f"{_among(estimate.log >= _LOG_LARGEST)}. Where a mean life is infinite, the "
                    "median life Quantile(0.5) is still finite."
                )
            warn(message, NonexistenceWarning)
        return estimate

    @quiet
    def risk(
        self, query: Query, estimate: LogValue, loss: Loss | None = None, *, explain: bool = True
    ) -> Array:
        """The posterior expected loss of `estimate`."""
        loss, exists = loss or self.loss, estimate.log < np.inf
        if not (self.has_posterior and exists.any()):
            if explain and not self.has_posterior:
                warn(f"The Bayes risk is nan. {self.posterior_or_reason}", NonexistenceWarning)
            return np.where((estimate.log == np.inf) & self.has_posterior, np.inf, np.nan)
        belief = self._belief(query)
        usable = estimate if exists.all() else LogValue.where(exists, estimate, belief.typical())
        risk: Array = np.asarray(np.where(exists, loss._risk(belief, usable).value, estimate.log))
        if loss._positive_only and np.isneginf(estimate.log).any():
            risk[np.isneginf(estimate.log) & np.isneginf(belief.mean().log)] = 0.0
        if np.count_nonzero(belief.misses):
            matters = (risk > 0) & (risk < np.inf)
            warn_of_misses(f"The Bayes risk of {query}", np.where(matters, belief.misses, 0.0))
        if explain:
            warn_of_far_tail(self.posterior, query, loss, estimate, risk)
        endless = exists & ~np.isfinite(risk)
        if explain and endless.any():
            state = "infinite" if np.isinf(risk[endless]).all() else "undefined"
            warn(
                f"The Bayes risk of {query} under {loss!r} is {state}{_among(endless)}: the "
                "posterior's tail is too long for this loss. credible_interval still shows the "
                "uncertainty, and a more informative prior may make the risk finite.",
                NonexistenceWarning,
            )
        return risk

    @quiet
    def quantiles(self, query: Query, probabilities: list[float]) -> Array:
        """For (probabilities, rows)."""
        belief = self._belief(query)
        quantiles = belief.quantile(np.tile(probabilities, (query.size, 1))).value.T
        warn_of_misses(f"A posterior quantile of {query}", belief.misses)
        return np.asarray(quantiles)

    @quiet
    def probability(self, query: Query, at_least: Array | None, at_most: Array | None) -> Array:
        belief = self._belief(query)
        sides = [
            belief.probability(LogValue.of(np.broadcast_to(limit, query.shape).ravel()), above)
            for limit, above in ((at_least, True), (at_most, False))
            if limit is not None
        ]
        # The smaller side less the other's complement, so that a small result keeps its digits.
        excluded = 1 - np.max(sides, axis=0) if len(sides) == 2 else 0.0
        probability = np.maximum(np.min(sides, axis=0) - excluded, 0.0)
        warn_of_misses(f"The probability for {query}", belief.misses)
        return np.asarray(probability)

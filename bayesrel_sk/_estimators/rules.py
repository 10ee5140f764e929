"""The ways from a fit to an estimate: what `method` chooses."""

from abc import ABC, abstractmethod

import numpy as np

from bayesrel_sk._data.container import LifeData
from bayesrel_sk._families.life import Life
from bayesrel_sk._numerics.logs import Array, LogValue
from bayesrel_sk._posterior.base import Posterior
from bayesrel_sk._posterior.joint import Joint
from bayesrel_sk._posterior.lindley import Lindley
from bayesrel_sk._posterior.maximum import Maximum, maximise
from bayesrel_sk._posterior.query import Query
from bayesrel_sk._warn import warn
from bayesrel_sk.exceptions import NonexistenceWarning
from bayesrel_sk.losses._base import Loss


class Rule(ABC):
    @abstractmethod
    def estimate(self, query: Query, loss: Loss) -> tuple[LogValue, Array]:
        """The estimates, nan where there is none, and the errors of those that are inaccurate."""

    @abstractmethod
    def why_missing(self, query: Query, loss: Loss) -> str:
        """The cause of a nan, and a way out."""


class BayesRule(Rule):
    def __init__(self, posterior: Posterior | Lindley) -> None:
        self._posterior = posterior

    def estimate(self, query: Query, loss: Loss) -> tuple[LogValue, Array]:
        belief = self._posterior.belief(query)
        estimate = loss._estimate(belief)
        if loss._positive_only and query.range != "real" and np.isnan(estimate.log).any():
            # These losses divide by the target, but one that is surely 0 needs no estimating.
            estimate.log = np.where(belief.log_moment(1.0) == -np.inf, -np.inf, estimate.log)
        return estimate, belief.misses

    def why_missing(self, query: Query, loss: Loss) -> str:
        cause = f"{loss._needs} is infinite"
        if query.range != "probability" and query.size and isinstance(self._posterior, Posterior):
            life, weights = self._posterior.points()
            values = query.values(life, np.array(query.size - 1))
            endless = weights @ (values.log + np.zeros(weights.size) == np.inf)
            if endless > 0:
                cause = (
                    f"the target itself is infinite, with posterior probability about {endless:.1g}"
                )
        if loss._positive_only and query.range == "real":
            cause += ", or the target is not surely positive, as this loss requires"
        return (
            f"{cause}. The posterior median (loss='absolute_error'), Pinball and "
            "credible_interval need no moment; a more informative prior may also help."
        )


class LindleyRule(BayesRule):
    def estimate(self, query: Query, loss: Loss) -> tuple[LogValue, Array]:
        estimate, misses = super().estimate(query, loss)
        outside = (estimate.sign < 0) & (query.range != "real")
        outside = outside | ((estimate.log > 0) & (query.range == "probability"))
        return LogValue(np.where(outside, np.nan, estimate.log), estimate.sign), misses

    def why_missing(self, query: Query, loss: Loss) -> str:
        return (
            "Lindley's approximation leaves the target's range, as it often does in small "
            "samples. Use method='bayes', the exact posterior."
        )


class PlugInRule(Rule):
    """The target at one set of parameters. Those in `lost` only stand in for a limit."""

    def __init__(self, life: Life, lost: tuple[str, ...] = ()) -> None:
        self.life, self._lost = life, lost

    def estimate(self, query: Query, loss: Loss) -> tuple[LogValue, Array]:
        values = query.values(self.life, np.arange(query.size)[:, None])
        blank = np.full((query.size, 1), np.nan if query.parameters & {*self._lost} else 0.0)
        return LogValue(values.log + blank, values.sign + blank)[:, 0], np.zeros(query.size)

    def why_missing(self, query: Query, loss: Loss) -> str:
        return (
            "it has no value at the likelihood's highest point. Reliabilities and quantiles "
            "do; or use method='bayes'."
        )


def _maximum(joint: Joint, data: LifeData, method: str) -> Maximum:
    model = joint.model
    limits = model.family.limits(data, model.fixed, model.log_typical_time)
    maximum = maximise(model, limits) if data.n_failures else None
    if maximum is None:
        cause = (
            "it climbs on as a parameter runs off, for example when all failures are tied or the "
            "only one is the longest time"
            if data.n_failures
            else "no unit has failed"
        )
        shapes = [name for name in model.free_shapes if name not in model.family.real_parameters]
        fix = f", or fix {shapes[-1]}" if shapes and not model.family.real_parameters else ""
        raise ValueError(
            f"The likelihood has no maximum, which method={method!r} needs: {cause}. Use "
            f"method='bayes' with a prior{fix}."
        )
    return maximum


def maximum_likelihood_rule(joint: Joint, data: LifeData) -> Rule:
    life, _, limit = _maximum(joint, data, "mle")
    if limit is None:
        return PlugInRule(life)
    warn(
        f"The likelihood has no interior maximum: it climbs to the {limit.name}. Reliabilities "
        f"and quantiles are those of that limit, and {', '.join(limit.lost)} have no estimate. "
        "method='bayes' has no such gap.",
        NonexistenceWarning,
    )
    return PlugInRule(life, limit.lost)


def lindley_rule(joint: Joint, data: LifeData) -> Rule:
    maximum = _maximum(joint, data, "lindley")
    if maximum.limit is not None:
        raise ValueError(
            "method='lindley' needs an interior maximum of the likelihood, but it climbs to the "
            f"{maximum.limit.name}. Use method='bayes', the exact posterior."
        )
    return LindleyRule(Lindley(joint, maximum))

"""Estimates that do without the full posterior: `method="mle"` and `method="lindley"`."""

from abc import ABC, abstractmethod

import numpy as np

from bayesrel_sk._data.container import LifeData
from bayesrel_sk._numerics.logs import LogValue
from bayesrel_sk._posterior.checks import (
    warn_if_data_cannot_tell,
)
from bayesrel_sk._posterior.lindley import Lindley
from bayesrel_sk._posterior.maximum import Maximum, maximise
from bayesrel_sk._posterior.model import Model
from bayesrel_sk._posterior.query import Query
from bayesrel_sk._warn import warn
from bayesrel_sk.exceptions import NonexistenceWarning
from bayesrel_sk.families._life import ParametricLife
from bayesrel_sk.losses._base import Loss


class Approximation(ABC):
    #: The most likely life distribution, where there is just one.
    life: ParametricLife | None = None

    @abstractmethod
    def estimate(self, query: Query, loss: Loss) -> LogValue:
        """With nan where there is none."""

    @property
    @abstractmethod
    def why_missing(self) -> str:
        """The cause of a nan, and a way out."""


class LindleyExpansion(Approximation):
    def __init__(self, model: Model, maximum: Maximum) -> None:
        self.life, self._expansion = maximum.life, Lindley(model, maximum)

    def estimate(self, query: Query, loss: Loss) -> LogValue:
        marginal = self._expansion.marginal(query)
        estimate = loss._zero_if_surely_zero(marginal, loss._estimate(marginal))
        outside = (estimate.sign < 0) & (query.range != "real")
        outside = outside | ((estimate.log > 0) & (query.range == "probability"))
        return LogValue(np.where(outside, np.nan, estimate.log), estimate.sign)

    @property
    def why_missing(self) -> str:
        return (
            "Lindley's approximation leaves the target's range, as it often does in small "
            "samples. Use method='bayes', the full posterior."
        )


class PlugIn(Approximation):
    """The target at one set of parameters. Those in `lost` only stand in for a limit."""

    life: ParametricLife

    def __init__(self, life: ParametricLife, lost: tuple[str, ...] = ()) -> None:
        self.life, self.lost = life, lost

    def estimate(self, query: Query, loss: Loss) -> LogValue:
        values = query.values(self.life, np.arange(query.size)[:, None])
        blank = np.full((query.size, 1), np.nan if query.parameters & {*self.lost} else 0.0)
        return LogValue(values.log + blank, values.sign + blank)[:, 0]

    @property
    def why_missing(self) -> str:
        return (
            "it has no value at the likelihood's highest point. Reliabilities and quantiles "
            "do; or use method='bayes'."
        )


def _maximum(model: Model, data: LifeData, method: str) -> Maximum:
    limits = model.family.limits(data, model.fixed, model.log_typical_time)
    maximum = maximise(model, limits) if data.n_failures else None
    if maximum is None:
        cause = (
            f"it climbs on as a parameter runs off, for example when {model.family.runs_off_when}"
            if data.n_failures
            else "no unit has failed"
        )
        # No estimator takes a known threshold, fraction or scale.
        shapes = [name for name in model.free_shapes if name not in ("threshold", "scale")]
        can_fix = shapes and len(model.unknowns) <= 3 and not model.family.condition_names
        fix = f", or fix {shapes[-1]}" if can_fix else ""
        raise ValueError(
            f"The likelihood has no maximum, which method={method!r} needs: {cause}. Use "
            f"method='bayes' with a prior{fix}."
        )
    return maximum


def _maximum_likelihood(model: Model, data: LifeData) -> Approximation:
    life, _, limit = _maximum(model, data, "mle")
    if limit is None:
        warn_if_data_cannot_tell(model, data, lambda: (life[:, 0], np.ones(1)))
        return PlugIn(life)
    warn(
        f"The likelihood has no interior maximum: it climbs to the {limit.name}. Reliabilities "
        "and quantiles are those of that limit, and there is no estimate of "
        f"{', '.join(limit.lost)}. method='bayes' has no such gap.",
        NonexistenceWarning,
    )
    return PlugIn(life, limit.lost)


def _lindley(model: Model, data: LifeData) -> Approximation:
    maximum = _maximum(model, data, "lindley")
    if maximum.limit is not None:
        raise ValueError(
            "method='lindley' needs an interior maximum of the likelihood, but it climbs to the "
            f"{maximum.limit.name}. Use method='bayes', the full posterior."
        )
    return LindleyExpansion(model, maximum)


APPROXIMATIONS = {"mle": _maximum_likelihood, "lindley": _lindley}

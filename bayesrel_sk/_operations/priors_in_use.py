"""What a fit's prior says of each quantity, and the likelihood that it meets."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from bayesrel_sk._arguments import short_repr
from bayesrel_sk._estimators.fit import Fit
from bayesrel_sk._numerics.blocks import blocks
from bayesrel_sk._numerics.logs import Array, Numbers
from bayesrel_sk._numerics.support import POSITIVE, Support
from bayesrel_sk._posterior.likelihood import log_likelihood_of_unit
from bayesrel_sk._posterior.model import Model
from bayesrel_sk._posterior.prior_densities import ParameterPrior, TargetPrior
from bayesrel_sk.families._life import ParametricLife
from bayesrel_sk.priors import Gamma, Independent, InverseGamma, OrderedInverseGamma, PriorOn
from bayesrel_sk.priors._base import Prior
from bayesrel_sk.priors._composite import Relative
from bayesrel_sk.priors._unconstrained import Stretched, Unconstrained

__all__ = ["ParametricLife", "QuantityPrior", "draws", "log_likelihood", "priors_of", "stretched"]


class QuantityPrior(NamedTuple):
    """The prior of one quantity: a parameter, a ratio of two, or the target of a `PriorOn`."""

    name: str
    is_given: bool
    #: As the user, or the documentation of the default, writes it.
    written: Any
    #: None if the prior is improper.
    distribution: Unconstrained | None
    #: The quantity at each of some `draws`.
    values: Callable[[ParametricLife], Numbers]

    def quantiles(self, probabilities: list[float]) -> Array:
        assert self.distribution is not None
        found = self.distribution.ppf(np.array(probabilities))
        return np.asarray(self.distribution.support.constrain(found).value)


def _proper(prior: Prior, support: Support) -> Unconstrained | None:
    return Unconstrained(prior, support) if prior._is_proper else None


def _of_model(model: Model, name: str) -> QuantityPrior:
    density, is_given = model.shape_priors.get(name, model.scale_prior), name in model.stated
    written = (model.defaults | model.stated)[name]
    if isinstance(density, TargetPrior):
        query, distribution = density._query, _proper(density.prior, density.support)
        if isinstance(written, PriorOn):
            target, written = written.target, written.prior
            name = target if isinstance(target, str) else short_repr(target)
        return QuantityPrior(
            name.replace(", given=0)", ")"),
            is_given,
            written,
            distribution,
            lambda life: query.values(life, np.array(0)).value,
        )
    label, own = name, density
    assert isinstance(own, ParameterPrior)
    if isinstance(written, Relative):
        label, written = f"{name} / {written.to or 'its natural unit'}", written.prior
    return QuantityPrior(
        label,
        is_given,
        written,
        _proper(own.prior, model.family.declared_support(name)),
        lambda life: life.parameter(name).value / np.exp(own.log_unit(life.log_shapes)),
    )


def _of_ordered(prior: Any) -> list[QuantityPrior]:
    def in_scales(*signs: int) -> Callable[[ParametricLife], Numbers]:
        return lambda life: (
            np.exp(life.log_rate)
            * sum(
                sign * life.at_conditions(np.array([group])).parameter("location").value
                for group, sign in enumerate(signs)
            )
        )

    def scale(life: ParametricLife) -> Numbers:
        return np.exp(-life.log_rate)

    if not isinstance(prior, OrderedInverseGamma):
        return [QuantityPrior("scale and locations", prior is not None, prior, None, scale)]
    parts: list[tuple[str, Prior, Callable[[ParametricLife], Numbers]]] = [
        ("scale", InverseGamma(prior.shape, prior.scale), scale),
        ("lower location / scale", Gamma(1, 1), in_scales(1, 0)),
        ("gap between the locations / scale", Gamma(1, 2), in_scales(-1, 1)),
    ]
    return [QuantityPrior(name, True, x, _proper(x, POSITIVE), of) for name, x, of in parts]


def priors_of(fit: Fit) -> list[QuantityPrior]:
    """For a fit that has no parts."""
    model = fit.engine.shared.model
    if model is None:
        return _of_ordered(fit.params["prior"])
    return [_of_model(model, name) for name in model.unknowns]


def stretched(fit: Fit, factor: float, defaults_too: bool = False) -> Any:
    """The fit's prior, with each proper part that was given `factor` times as wide."""
    model, prior = fit.engine.shared.model, fit.params["prior"]
    if isinstance(prior, OrderedInverseGamma):
        return OrderedInverseGamma(prior.shape / factor**2, prior.scale / factor**2)
    if model is None:
        return prior
    changed: dict[str, Any] = {}
    for name, each in zip(model.unknowns, priors_of(fit), strict=True):
        if each.distribution is not None and (each.is_given or defaults_too):
            whole, wider = (
                (model.defaults | model.stated)[name],
                Stretched(each.distribution, factor),
            )
            if isinstance(whole, PriorOn):
                changed[name] = PriorOn(whole.target, wider)
            else:
                changed[name] = Relative(wider, whole.to) if isinstance(whole, Relative) else wider
    return Independent(**model.stated | changed) if changed else prior


def draws(fit: Fit, size: int) -> ParametricLife:
    """Of the parameters that have the prior. They are the same each time."""
    engine = fit.engine.shared
    ((source, dimensions),) = engine.sources.items()
    return engine.draw({source: stats.qmc.Sobol(dimensions, rng=0).random(size).T})


def log_likelihood(fit: Fit, life: ParametricLife) -> Array:
    """At `draws` of this fit, or of another to the same data."""
    model, columns = fit.engine.shared.model, life[:, None]
    if model is not None:
        return np.asarray(
            model.likelihood(columns.log_shapes, life.log_rate.size).at(life.log_rate)
        )
    data, totals = fit.data.counted(), []
    conditions = fit.family.conditions_of(data)
    for part in blocks(life.log_rate.size, len(data)):
        lives = columns[part].at_conditions(conditions)
        totals.append(log_likelihood_of_unit(lives, data.kind, data.time, None, 0.0) @ data.count)
    return np.concatenate(totals)

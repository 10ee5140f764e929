"""A model with a prior on each of its unknowns."""

from typing import Any

import numpy as np

from bayesrel_sk._families.base import Logs
from bayesrel_sk._families.life import Life
from bayesrel_sk._numerics.axes import Bounds
from bayesrel_sk._numerics.logs import Array, Numbers
from bayesrel_sk._posterior.factors import ScaleFactor, ShapeFactor, TargetFactor
from bayesrel_sk._posterior.model import Model
from bayesrel_sk._posterior.query import Query
from bayesrel_sk.priors import CompoundRayleighPrior, Independent, PriorOn
from bayesrel_sk.priors._base import Prior
from bayesrel_sk.priors._composite import Relative
from bayesrel_sk.priors._frozen import as_prior


def _by_parameter(prior: Any, model: Model) -> dict[str, Any]:
    """The priors that the user stated, by the parameter that each is for."""
    unknowns, scale = model.unknowns, model.family.scale_name
    if prior is None:
        return {}
    if isinstance(prior, PriorOn):
        by_name = isinstance(prior.target, str) and prior.target in model.family.parameters
        prior = Independent(**{prior.target: prior.prior} if by_name else {scale: prior})
    if isinstance(prior, Independent):
        stated = prior._by_parameter()
        for name in stated.keys() - unknowns:
            reason = "is fixed" if name in model.fixed else "is not a parameter of this model"
            raise ValueError(
                f"The prior names {name!r}, which {reason}. The unknown parameters are "
                f"{list(unknowns)}."
            )
        return stated
    if isinstance(prior, CompoundRayleighPrior):
        stated = prior._by_parameter()
        if stated.keys() == set(model.family.parameters):
            return {name: stated[name] for name in unknowns}
    elif len(unknowns) == 1:
        return {scale: prior}
    example = ", ".join(f"{name}=..." for name in unknowns if name.isidentifier())
    raise ValueError(
        f"The prior {prior!r} does not suit this model, whose unknown parameters are "
        f"{list(unknowns)}. Use Independent({example}) with a prior for any of them"
        + ("." if model.family.real_parameters else ", or PriorOn(target, prior).")
    )


def _single(prior: Any, name: str) -> Prior:
    checked = as_prior(prior)
    if checked is None:
        raise TypeError(
            f"The prior {prior!r} does not suit {name}. Use one from bayesrel_sk.priors, such as "
            "Jeffreys(), Gamma(shape, rate), LogNormal(mu, sigma) or Beta(a, b), or a frozen "
            "continuous scipy distribution. PriorOn(target, prior) stands in for the scale only."
        )
    return checked


class Joint:
    def __init__(self, model: Model, prior: Any) -> None:
        self.model = model
        stated = _by_parameter(prior, model)
        #: The parameters that keep their default prior.
        self.defaults = tuple(name for name in model.unknowns if name not in stated)
        priors = {
            name: prior.prior if isinstance(prior, PriorOn) and prior.target == name else prior
            for name, prior in (model.family.default_priors() | stated).items()
        }
        self.shape_factors = {
            name: ShapeFactor(self._checked(priors[name], name), name, model)
            for name in model.free_shapes
        }
        self.bounds = {
            name: bounds
            for name, factor in self.shape_factors.items()
            if (bounds := factor.bounds(model)) is not None
        }
        self.level_factor = self._level_factor(priors[model.family.scale_name])

    @staticmethod
    def _checked(prior: Any, name: str) -> Prior | Relative:
        return prior if isinstance(prior, Relative) else _single(prior, repr(name))

    def _level_factor(self, prior: Any) -> ScaleFactor | TargetFactor:
        model, family = self.model, self.model.family
        if isinstance(prior, PriorOn):
            if family.real_parameters:
                raise ValueError(
                    "PriorOn does not suit a regression, where life depends on the covariates. "
                    f"Use Independent with priors for any of {list(model.unknowns)}."
                )
            query, prior = Query(prior.target, family), prior.prior
        elif family.scale_target is not None:
            query = Query(family.scale_name, family)
        else:
            return ScaleFactor(self._checked(prior, family.scale_name), family.scale_name, model)
        # A shape of e keeps clear of families whose mean is infinite up to a shape of 1.
        logs, _ = model.shapes(np.ones((1, len(model.free_shapes))), {})
        probe = Life(family, logs, model.likelihood(logs, 1).guess[:, None])
        return TargetFactor(_single(prior, str(query)), query, probe)

    @property
    def is_proper(self) -> bool:
        """Whether the prior is."""
        factors = (self.level_factor, *self.shape_factors.values())
        return all(factor.prior._is_proper for factor in factors)

    def log_shape_prior(self, logs: Logs) -> Numbers:
        return sum(factor.log_density(logs, self.model) for factor in self.shape_factors.values())

    def log_prior(self, life: Life) -> Array:
        """The log density of the shapes' logs and the level, given as columns."""
        log_density = self.log_shape_prior(life.logs) + self.level_factor.log_density(
            life, self.model
        )
        limits = [(life.logs[name], bounds) for name, bounds in self.bounds.items()]
        for value, bounds in [*limits, (life.level, self.level_factor.bounds(life))]:
            if bounds is not None:
                log_density = np.where(
                    (value < bounds.low) | (value > bounds.high), -np.inf, log_density
                )
        return np.ravel(log_density)

    def shapes(self, points: Array) -> tuple[Logs, Array]:
        """The shapes at each row of `points`, and the prior's log density in those coordinates."""
        logs, log_jacobian = self.model.shapes(points, self.bounds)
        return logs, log_jacobian + np.ravel(self.log_shape_prior(logs))

    def starts(self) -> Array:
        """Where to look for the posterior: at the data's own scale, and where the prior points."""
        model = self.model
        points = np.zeros((2, len(model.free_shapes)))
        for position, (name, factor) in enumerate(self.shape_factors.items()):
            if name in self.defaults or factor.start is None:
                continue
            size = model.family.real_parameters.get(name, 1.0)
            low, high = self.bounds.get(name, (-np.inf, np.inf))
            free = Bounds(low / size, high / size).release(factor.start / size)
            unit = model.log_unit(name, model.shapes(points[1:], self.bounds)[0])
            points[1:, position] = np.ravel(free - unit)
        return points if points.any() else points[:1]

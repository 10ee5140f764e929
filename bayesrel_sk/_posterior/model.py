"""A log posterior density: a family, its data, and a prior on each unknown parameter."""

import copy
from collections.abc import Mapping
from typing import Any

import numpy as np

from bayesrel_sk._data.container import LifeData
from bayesrel_sk._numerics.axes import Bounds
from bayesrel_sk._numerics.logs import Array, Numbers
from bayesrel_sk._posterior.censored_sample import CensoredSample
from bayesrel_sk._posterior.likelihood import Likelihood, likelihood_at
from bayesrel_sk._posterior.prior_choice import default_priors_for, stated_priors
from bayesrel_sk._posterior.prior_densities import (
    FlatRatePrior,
    ScalePrior,
    ShapePrior,
    SurvivalWeightedPrior,
    TargetPrior,
)
from bayesrel_sk._posterior.query import Query
from bayesrel_sk.families._base import Family, LogShapes
from bayesrel_sk.families._life import ParametricLife
from bayesrel_sk.priors import Classical, PriorOn
from bayesrel_sk.priors._base import Flat
from bayesrel_sk.priors._late_entry import TimesReliability


class Model:
    """`fixed` has the logs of the known shapes. `default_priors` replace the family's own.

    A point is a row of the unknown shapes, unconstrained and free of the unit of time. For the
    Weibull it is log(shape), before that is mapped into the prior's bounds.
    """

    def __init__(
        self,
        family: Family,
        data: LifeData,
        fixed: LogShapes,
        prior: Any,
        default_priors: Mapping[str, Any] | None = None,
    ) -> None:
        family.check(data)
        self.family, self.fixed = family, fixed
        self.sample = CensoredSample.of(family.as_continuous(data.counted()), family.is_memoryless)
        self.log_typical_time = self.sample.log_typical_time()
        self.unknowns = tuple(name for name in family.parameters if name not in fixed)
        self.free_shapes = tuple(name for name in self.unknowns if name != family.scale_name)

        self.stated = stated = stated_priors(prior, family, self.unknowns)
        defaults = default_priors
        if defaults is None:
            defaults = default_priors_for(family, self._watched(data), stated)
        unstated = [name for name in self.unknowns if name not in stated]
        #: The priors in use that the user did not state, by parameter.
        self.defaults = {name: defaults[name] for name in unstated if name in defaults}
        #: The parameters with no prior at all. Maximum likelihood needs none.
        self.missing_priors = [name for name in unstated if name not in defaults]
        priors = dict.fromkeys(self.missing_priors, Flat()) | self.defaults | stated
        self.shape_priors = {
            name: ShapePrior(priors[name], name, family, self.log_typical_time)
            for name in self.free_shapes
        }
        #: Where a prior ends inside its parameter's range.
        self.bounds = {
            name: bounds
            for name, density in self.shape_priors.items()
            if (bounds := density.bounds(fixed)) is not None
        }
        self.scale_prior = self._scale_prior(priors[family.scale_name])

    def _watched(self, data: LifeData) -> LifeData:
        """The rows that say from which age to which each unit was watched."""
        return data

    def _scale_prior(self, prior: Any) -> ScalePrior | TargetPrior:
        family = self.family
        if isinstance(prior, Classical):
            return FlatRatePrior(family, self.log_typical_time)
        if isinstance(prior, TimesReliability):
            return SurvivalWeightedPrior(prior, family, self.log_typical_time)
        if isinstance(prior, PriorOn):
            query, prior = Query(prior.target, family), prior.prior
        elif family.scale_target is not None:
            query = Query(family.scale_name, family)
        else:
            return ScalePrior(prior, family.scale_name, family, self.log_typical_time)
        # A shape of e keeps clear of families whose mean is infinite up to a shape of 1.
        log_shapes, _ = self.log_shapes_at(np.ones((1, len(self.free_shapes))), {})
        probe = ParametricLife(family, log_shapes, self.likelihood(log_shapes, 1).guess[:, None])
        return TargetPrior(prior, query, probe)

    def with_sample(self, sample: CensoredSample) -> "Model":
        """The same prior, with other data."""
        model = copy.copy(self)
        model.sample = sample
        return model

    @property
    def has_proper_prior(self) -> bool:
        densities = (self.scale_prior, *self.shape_priors.values())
        return all(density.prior._is_proper for density in densities)

    def likelihood(self, log_shapes: LogShapes, size: int) -> Likelihood:
        return likelihood_at(self.family, self.sample, log_shapes, size, self.log_typical_time)

    def log_shapes_at(self, points: Array, bounds: dict[str, Bounds]) -> tuple[LogShapes, Array]:
        """The shapes at `points`, as columns kept within `bounds`, and that map's log Jacobian."""
        log_shapes, log_jacobian = dict(self.fixed), np.zeros((len(points), 1))
        for position, name in enumerate(self.free_shapes):
            unit = self.family.log_unit(name, self.log_typical_time, log_shapes)
            free, size = points[:, position : position + 1] + unit, self.family.typical_size(name)
            if name in bounds:
                free, log_slope = Bounds(*(end / size for end in bounds[name])).map(free)
                log_jacobian += log_slope
            if size != 1:
                free, log_jacobian = size * free, log_jacobian + np.log(size)
            log_shapes[name] = free
        return log_shapes, log_jacobian[:, 0]

    def _log_shape_prior(self, log_shapes: LogShapes) -> Numbers:
        return sum(density.log_density(log_shapes) for density in self.shape_priors.values())

    def shape_prior_at(self, points: Array) -> tuple[LogShapes, Array]:
        """The shapes at `points`, and their prior's log density in those coordinates."""
        log_shapes, log_jacobian = self.log_shapes_at(points, self.bounds)
        return log_shapes, log_jacobian + np.ravel(self._log_shape_prior(log_shapes))

    def log_prior(self, life: ParametricLife) -> Array:
        """The log density of the unconstrained parameters, given as columns."""
        log_density = self._log_shape_prior(life.log_shapes) + self.scale_prior.log_density(life)
        limits = [(life.log_shapes[name], bounds) for name, bounds in self.bounds.items()]
        for value, bounds in [*limits, (life.log_rate, self.scale_prior.bounds(life))]:
            if bounds is not None:
                outside = (value < bounds.low) | (value > bounds.high)
                log_density = np.where(outside, -np.inf, log_density)
        return np.ravel(log_density)

    def log_posterior(self, points: Array) -> tuple[ParametricLife, Array]:
        """The parameters, as columns, and the unnormalised log density.

        These points have one more column: the log rate, less the likelihood's guess at it.
        """
        log_shapes, log_density = self.shape_prior_at(points[:, :-1])
        likelihood = self.likelihood(log_shapes, len(points))
        life = ParametricLife(self.family, log_shapes, likelihood.guess[:, None] + points[:, -1:])
        bounds = self.scale_prior.bounds(life)
        if bounds is not None:
            log_rate, log_slope = bounds.map(life.log_rate)
            life, log_density = life.at_log_rate(log_rate), log_density + log_slope[:, 0]
        log_density = log_density + self.scale_prior.log_density(life)[:, 0]
        return life, log_density + likelihood.at(life.log_rate[:, 0])

    def starts(self) -> Array:
        """Where to look for the posterior: where the family says, and where the prior points."""
        points = self.family.starts(self.free_shapes, self.log_typical_time)
        moved = points.copy()
        for position, (name, density) in enumerate(self.shape_priors.items()):
            if name in self.defaults or density.start is None:
                continue
            size = self.family.typical_size(name)
            low, high = self.bounds.get(name, (-np.inf, np.inf))
            free = Bounds(low / size, high / size).release(density.start / size)
            log_shapes, _ = self.log_shapes_at(moved, self.bounds)
            unit = self.family.log_unit(name, self.log_typical_time, log_shapes)
            moved[:, position] = np.ravel(free - unit)
        return points if (moved == points).all() else np.vstack([points, np.unique(moved, axis=0)])

"""One group of a pooled fit, as a fit of the plain family."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from bayesrel_sk._estimators.approximations import Approximation, PlugIn
from bayesrel_sk._estimators.fit import Fit, Solution
from bayesrel_sk._estimators.hierarchical.engine import PooledEngine
from bayesrel_sk._estimators.hierarchical.family import GroupLives, Pooled
from bayesrel_sk._posterior.engine import Engine, ImproperPosteriorError, Lazy
from bayesrel_sk._posterior.query import Query
from bayesrel_sk.families._life import ParametricLife


@dataclass(frozen=True, kw_only=True)
class GroupFit(Fit):
    pooled: Fit
    group: int

    @property
    def whole(self) -> Fit:
        return self.pooled

    def refitted(self, refit: Callable[[Any, Fit], Fit], label: Any = None) -> Fit:
        return replace(one_group(refit(label, self.pooled), self.group), target=self.target)


def _engine(pooled: Lazy[Engine], group: int) -> Engine:
    if reason := pooled.why_none():
        raise ImproperPosteriorError(reason)
    engine = pooled()
    assert isinstance(engine, PooledEngine)
    return engine.of_group(group)


def _plug_in(pooled: Lazy[Approximation | None], group: int) -> Approximation | None:
    method = pooled()
    if not isinstance(method, PlugIn):
        return None
    life = method.life
    assert isinstance(life, GroupLives)
    assert isinstance(life.family, Pooled)
    single = life.family.single
    log_shapes = {name: log for name, log in life.log_shapes.items() if name in single.parameters}
    return PlugIn(ParametricLife(single, log_shapes, life.group_rates[..., group]))


def one_group(fit: Fit, group: int) -> Fit:
    """The number after the last group's gives a new group."""
    family = fit.family
    assert isinstance(family, Pooled)
    engine = Lazy(partial(_engine, fit.solution.engine, group))
    approximation = _plug_in(Lazy(None, fit.solution.approximation), group)
    unknowns = tuple(name for name in fit.unknowns if name in family.single.parameters)
    is_of_population = Query(fit.target, family).parameters - family.single.parameters.keys()
    return GroupFit(
        fit.data.take(np.flatnonzero(family.row_groups == group)),
        family.single,
        unknowns,
        Solution(engine, approximation, fit.solution.default_priors),
        fit.loss,
        unknowns[0] if is_of_population else fit.target,
        fit.estimator_class,
        fit.params,
        Lazy(partial(_plug_in, fit.maximum_likelihood, group)),
        pooled=fit,
        group=group,
    )

"""A life distribution for each group, whose rates are draws from one population."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import stats

from bayesrel_sk._data.container import LifeData
from bayesrel_sk._data.tables import Columns
from bayesrel_sk._estimators.hierarchical.labels import find_groups, number_groups, number_rows
from bayesrel_sk._estimators.hierarchical.population import (
    BetaPopulation,
    GammaPopulation,
    Population,
    capped,
)
from bayesrel_sk._numerics.logs import Array, LogValue, Numbers
from bayesrel_sk._numerics.support import POSITIVE
from bayesrel_sk._posterior.query import Query
from bayesrel_sk.families._base import Family, LogShapes
from bayesrel_sk.families._exponential import Exponential
from bayesrel_sk.families._geometric import Geometric
from bayesrel_sk.families._life import ParametricLife
from bayesrel_sk.families._weibull import Weibull
from bayesrel_sk.priors import InverseGamma, Jeffreys
from bayesrel_sk.priors._composite import Relative

_OF_POPULATION = dict.fromkeys(("alpha", "beta", "spread"), POSITIVE)


class Hyperparameters(Family):
    """What all groups share, as the unknowns of a `Model`. Its log rate is -log(beta)."""

    scale_name = "beta"

    def __init__(self, single: Family) -> None:
        self.single, self.is_memoryless = single, single.is_memoryless
        # The shape comes first, so that it is constant across the lattice's other axes.
        shapes = [name for name in single.parameters if name != single.scale_name]
        self.parameters = dict.fromkeys([*shapes, "alpha", "beta"], POSITIVE)

    def __repr__(self) -> str:
        return f"The population of {self.single!r}"

    def default_priors(self) -> dict[str, Any]:
        own = self.single.default_priors()
        # Groups' rates have the coefficient of variation alpha**-0.5, which this makes half-normal.
        priors: dict[str, Any] = {"alpha": InverseGamma(0.5, 0.25), "beta": Jeffreys()}
        if self.single.is_discrete:  # The mean of p is then Beta(0.5, 0.5).
            priors["beta"] = Relative(stats.betaprime(0.5, 0.5), "alpha")
        return {name: own[name] for name in self.parameters if name in own} | priors

    def check(self, data: LifeData) -> None:
        self.single.check(data)

    def as_continuous(self, data: LifeData) -> LifeData:
        return self.single.as_continuous(data)

    def log_alpha_and_beta(self, life: ParametricLife) -> tuple[Numbers, Numbers]:
        return life.log_shapes["alpha"], -life.log_rate

    def starts(self, shapes: tuple[str, ...], log_typical_time: float) -> Array:
        return np.array([[float(name == "alpha") for name in shapes]])


@dataclass(slots=True)
class GroupLives(ParametricLife):
    """`group_rates` has the log rates of the groups, along one more axis."""

    group_rates: Array

    def map(self, function: Callable[[Array], Array]) -> "GroupLives":
        life = ParametricLife.map(self, function)
        return GroupLives(self.family, life.log_shapes, life.log_rate, function(self.group_rates))

    def at_conditions(self, conditions: Array | None) -> ParametricLife:
        if conditions is None:
            return self
        draws = np.indices(self.group_rates.shape[:-1], sparse=True)
        log_rate = self.group_rates[(*draws, conditions[..., 0].astype(int))]
        return ParametricLife(self.family, self.log_shapes, log_rate)


class Pooled(Family):
    """A group's condition is its place in `groups`; the next number stands for any other group."""

    condition_names = ("group",)
    is_pooled = True
    population: Population = GammaPopulation()

    def __init__(self, single: Family, data: LifeData | None) -> None:
        groups = () if data is None else find_groups(data)
        #: The family of one group.
        self.single, self.groups, self.start = single, groups, single.start
        self.numbers = {label: number for number, label in enumerate(groups)}
        #: The group of each row of the data; -1 for a row with no units and no label.
        self.row_groups = np.zeros(0, int) if data is None else number_rows(data, self.numbers)
        self.parameters = {**single.parameters, **_OF_POPULATION}
        self.varying_parameters = (single.scale_name,)

    def __repr__(self) -> str:
        return f"Pooled({self.single!r}, {len(self.groups)} groups)"

    def is_shared(self, query: Query) -> bool:
        """Whether the target is the same for all groups."""
        return bool(query.parameters) and self.scale_name not in query.parameters

    def population_shares(self, life: ParametricLife) -> Numbers:
        """The share of the population of groups that fails sooner than each of these."""
        alpha, log_beta = capped(life.log_shapes["alpha"], life.log_shapes["beta"])
        return self.population.share_above(alpha, log_beta, life.log_rate)

    def _log_spread(self, log_shapes: LogShapes) -> Numbers:
        log_ratio = self.population.log_spread(np.exp(log_shapes["alpha"]), log_shapes["beta"])
        return log_ratio * np.abs(self.scale_power(log_shapes))

    def parameter(self, name: str, log_rate: Numbers, log_shapes: LogShapes) -> LogValue:
        is_missing = log_rate is None if name == self.scale_name else "alpha" not in log_shapes
        if is_missing and name in (self.scale_name, *_OF_POPULATION):
            raise ValueError(
                f"A target or loss cannot combine a group's {self.scale_name!r} with "
                f"{list(_OF_POPULATION)}, which are integrated out of each other's posterior. "
                "model.sample(n) gives draws of them all together."
            )
        if name == "spread":
            return LogValue(self._log_spread(log_shapes))
        return super().parameter(name, log_rate, log_shapes)

    def view_of(self, life: ParametricLife) -> ParametricLife:
        if not isinstance(life.family, Hyperparameters):
            return life
        log_alpha, log_beta = life.family.log_alpha_and_beta(life)
        return ParametricLife(self, {**life.log_shapes, "alpha": log_alpha, "beta": log_beta}, None)

    def conditions_in(self, columns: Columns) -> Array:
        return number_groups(columns.get("group"), self.numbers)[:, None].astype(float)

    def default_conditions(self, target: Any) -> Array | None:
        if self.is_shared(Query(target, self)):
            return None
        return np.arange(len(self.groups), dtype=float)[:, None]

    def labels_of(self, conditions: Array) -> list[dict[str, Any]]:
        return [{"group": self.groups[int(number)]} for number in conditions[:, 0]]


class PooledWeibull(Pooled, Weibull):
    pass


class PooledExponential(Pooled, Exponential):
    pass


class PooledGeometric(Pooled, Geometric):
    population = BetaPopulation()


POOLED: Mapping[str, type[Pooled]] = {
    "weibull": PooledWeibull,
    "exponential": PooledExponential,
    "geometric": PooledGeometric,
}

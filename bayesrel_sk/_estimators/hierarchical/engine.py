"""The posterior of all groups together, and that of one."""

from abc import abstractmethod

import numpy as np
from scipy import special, stats

from bayesrel_sk._estimators.hierarchical.family import GroupLives, Pooled
from bayesrel_sk._estimators.hierarchical.marginal import GroupMarginal
from bayesrel_sk._estimators.hierarchical.mixture import NEGLIGIBLE
from bayesrel_sk._estimators.hierarchical.model import as_points
from bayesrel_sk._estimators.hierarchical.shared import SharedPosterior
from bayesrel_sk._log_marginal import LogMarginal
from bayesrel_sk._numerics.blocks import blocks
from bayesrel_sk._numerics.logs import Array, quiet
from bayesrel_sk._posterior.engine import Engine, Uniforms
from bayesrel_sk._posterior.query import Query
from bayesrel_sk.families._life import ParametricLife

# The joint nodes of all groups are Sobol points, as many as fit in this many numbers.
_MOST_JOINT_NUMBERS = 2**20
_FEWEST_JOINT_NODES, _MOST_JOINT_NODES = 2**8, 2**14


class _GroupsEngine(Engine):
    """Of the groups numbered `groups`. Each has a source of its own beside the shared one."""

    combines_views = False

    def __init__(
        self, family: Pooled, shared: SharedPosterior, groups: Array, sources: list[object]
    ) -> None:
        self._family, self._shared = family, shared
        self._groups, self._own_sources = groups, sources
        self.log_evidence, self.integration_error = shared.log_evidence, shared.integration_error
        self.unknowns = tuple(
            name for name in family.single.parameters if name not in shared.model.fixed
        )

    @property
    def shared(self) -> SharedPosterior:
        return self._shared

    @property
    def sources(self) -> dict[object, int]:
        return self.shared.sources | dict.fromkeys(self._own_sources, 1)

    @property
    def dimensions(self) -> dict[object, int]:
        return self.shared.dimensions | dict.fromkeys(self._own_sources, 1)

    @abstractmethod
    def _joined(self, shared: ParametricLife, log_rates: Array) -> ParametricLife:
        """From the hyperparameters, and the log rates for (groups, draws)."""

    @quiet
    def _given(self, shared: ParametricLife, q: Array) -> ParametricLife:
        """With each group's rate at its conditional quantile `q`, for (groups, draws)."""
        logs, points = np.clip(q, 1e-16, 1 - 1e-16), as_points(shared)
        for part in blocks(len(logs), logs.shape[1]):
            logs[part] = self.shared.groups.log_quantiles(self._groups[part], points, logs[part])
        return self._joined(shared, logs)

    def _own(self, numbers: Uniforms) -> Array:
        return np.array([numbers[source][0] for source in self._own_sources])

    def draw(self, uniforms: Uniforms) -> ParametricLife:
        return self._given(self.shared.draw(uniforms), self._own(uniforms))

    def at_scores(self, scores: Uniforms) -> ParametricLife:
        return self._given(self.shared.at_scores(scores), special.ndtr(self._own(scores)))


class OneGroupEngine(_GroupsEngine):
    """Its lives are those of the plain family."""

    def __init__(self, family: Pooled, shared: SharedPosterior, group: int, source: object) -> None:
        super().__init__(family, shared, np.array([group]), [source])

    def marginal(self, query: Query) -> LogMarginal:
        return GroupMarginal(self, self.shared, query, np.repeat(self._groups, query.size))

    def prior(self) -> Engine | None:
        prior, group = self.shared.prior(), int(self._groups[0])
        return None if prior is None else OneGroupEngine(self._family, prior, group, (prior, group))

    def _life(self, log_shape: Array, log_rate: Array) -> ParametricLife:
        single = self._family.single
        log_shapes = {"shape": log_shape} if "shape" in single.parameters else {}
        return ParametricLife(single, {**log_shapes, **self.shared.model.fixed}, log_rate)

    def _joined(self, shared: ParametricLife, log_rates: Array) -> ParametricLife:
        return self._life(shared.log_shapes.get("shape", 0.0), log_rates[0])

    @quiet
    def nodes(self, fineness: float = 1.0) -> tuple[ParametricLife, Array]:
        steps = max(round(3 * np.log(fineness)), 0)
        density = self.shared.densities.finer(int(self._groups[0]), steps)
        life = density.life(self._family, np.array([0]), density.axis.distances)
        component, node = np.nonzero(density.weights[0] > NEGLIGIBLE / 1000)
        weights = density.weights[0, component, node]
        life = self._life(np.log(density.shapes[component]), life.log_rate[0, component, node])
        return life, weights / weights.sum()


class PooledEngine(_GroupsEngine):
    """Of every group, and of one more that stands for any other label."""

    def __init__(self, family: Pooled, shared: SharedPosterior) -> None:
        groups = np.arange(shared.groups.size)
        super().__init__(family, shared, groups, [(shared, group) for group in groups.tolist()])
        self.unknowns += ("alpha", "beta")

    def of_group(self, group: int) -> OneGroupEngine:
        """The last number gives another unseen group at each call."""
        source = self._own_sources[group] if group < len(self._family.groups) else object()
        return OneGroupEngine(self._family, self.shared, group, source)

    def prior(self) -> Engine | None:
        prior = self.shared.prior()
        return None if prior is None else PooledEngine(self._family, prior)

    def marginal(self, query: Query) -> LogMarginal:
        if query.conditions is None or (
            self._family.is_shared(query) and query.parameters != {"shape"}
        ):
            return self.shared.marginal(query)
        return GroupMarginal(self, self.shared, query, query.conditions[:, 0].astype(int))

    def _joined(self, shared: ParametricLife, log_rates: Array) -> ParametricLife:
        log_shapes = {**shared.log_shapes, "beta": -shared.log_rate}
        return GroupLives(self._family, log_shapes, log_rates[-1], log_rates.T)

    @quiet
    def nodes(self, fineness: float = 1.0) -> tuple[ParametricLife, Array]:
        sources = self.dimensions
        dimensions = sum(sources.values())
        wanted = np.clip(_MOST_JOINT_NUMBERS / dimensions, _FEWEST_JOINT_NODES, _MOST_JOINT_NODES)
        size = 2 ** round(np.log2(wanted * fineness**2))
        rule = stats.qmc.Sobol if dimensions <= stats.qmc.Sobol.MAXDIM else stats.qmc.LatinHypercube
        points = special.ndtri(np.maximum(rule(dimensions, rng=size).random(size).T, 1e-12))
        scores = np.split(points, np.cumsum(list(sources.values()))[:-1])
        return self.at_scores(dict(zip(sources, scores, strict=True))), np.full(size, 1 / size)

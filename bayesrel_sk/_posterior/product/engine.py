"""The posterior of several parts. They are correlated exactly where they share a source."""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from bayesrel_sk._log_marginal import LogMarginal
from bayesrel_sk._numerics.logs import Array, quiet
from bayesrel_sk._numerics.sobol import normal_points
from bayesrel_sk._posterior.engine import Engine, Uniforms
from bayesrel_sk._posterior.product.exact import single_engine
from bayesrel_sk._posterior.product.marginal import RADII, ProductMarginal
from bayesrel_sk._posterior.query import Query
from bayesrel_sk.families._life import ParametricLife
from bayesrel_sk.families._system import SystemFamily

_N_POINTS = 2**15
_N_DIRECTIONS = 512


class ProductEngine(Engine):
    """`engines` has one for each part of `family`. Views of one fit have the same."""

    def __init__(
        self, family: SystemFamily, engines: Mapping[int, Engine], size: int = _N_POINTS
    ) -> None:
        self.family, self._size = family, size
        self.engines = {number: engines[number] for number in family.parts}
        self.unknowns = tuple(
            name
            for name, (number, own_name) in family.owners.items()
            if own_name in engines[number].unknowns
        )
        self._distinct = list(dict.fromkeys(self.engines.values()))
        single = single_engine(self.engines, family.structure)
        self._single = single if single and single.combines_views else None
        self.log_evidence = sum(engine.log_evidence for engine in self._distinct)

    def __reduce__(self) -> Any:
        return type(self), (self.family, self.engines, self._size)

    def marginal(self, query: Query) -> LogMarginal:
        if isinstance(query.requested, str) and query.requested in self.family.owners:
            number, name = self.family.owners[query.requested]
            part = self.family.parts[number]
            own = Query(name, part.family, part.conditions, shape=query.shape)
            return self.engines[number].marginal(own)
        if self._single is None:
            return ProductMarginal(self, query)
        marginal = self._single.marginal(query)
        marginal.unknowns = self.unknowns
        return marginal

    @property
    def sources(self) -> dict[object, int]:
        return {key: n for engine in self._distinct for key, n in engine.sources.items()}

    @property
    def dimensions(self) -> dict[object, int]:
        return {key: n for engine in self._distinct for key, n in engine.dimensions.items()}

    def _joined(self, life_of: Callable[[Engine], ParametricLife]) -> ParametricLife:
        lives = {engine: life_of(engine) for engine in self._distinct}
        return self.family.joined({n: lives[engine] for n, engine in self.engines.items()})

    def draw(self, uniforms: Uniforms) -> ParametricLife:
        return self._joined(lambda engine: engine.draw(uniforms))

    def at_scores(self, scores: Uniforms) -> ParametricLife:
        return self._joined(lambda engine: engine.at_scores(scores))

    def _by_source(self, scores: Array) -> Uniforms:
        """`scores` has a row for each dimension of each source."""
        sources = self.dimensions
        pieces = np.split(np.clip(scores, -8, 8), np.cumsum([*sources.values()])[:-1])
        return dict(zip(sources, pieces, strict=True))

    def _at(self, scores: Array) -> ParametricLife:
        return self.at_scores(self._by_source(scores))

    @property
    def scores(self) -> Uniforms:
        """The Sobol points, as normal scores."""
        return self._by_source(self._scores)

    @property
    def _scores(self) -> Array:
        return normal_points(sum(self.dimensions.values()), self._size)

    @cached_property
    def two_points(self) -> ParametricLife:
        """A typical set of parameters, and another."""
        return self._at(np.tile([0.0, 1.0], (sum(self.dimensions.values()), 1)))

    @cached_property
    def even_points(self) -> ParametricLife:
        """Points of equal weight."""
        return self._at(self._scores)

    @cached_property
    def _spread_points(self) -> tuple[ParametricLife, Array]:
        """Points pushed out into the tails, which a mean needs, as far as their number allows."""
        scores = self._scores
        factor = 1 + 1.1 / np.sqrt(len(scores))
        return self._at(factor * scores), (1 - factor**2) / 2 * (scores**2).sum(axis=0)

    @cached_property
    def far_points(self) -> ParametricLife:
        """On a sphere of each of `RADII`. In half the directions, one source moves alone."""
        directions, sizes = self._scores[:, :_N_DIRECTIONS], [*self.dimensions.values()]
        sources = np.repeat(np.arange(len(sizes)), sizes)[:, None]
        alone = directions * (sources == np.arange(_N_DIRECTIONS) % len(sizes))
        axes = np.eye(len(directions))
        directions = np.hstack([directions, alone, axes, -axes])
        directions = directions / np.linalg.norm(directions, axis=0)
        return self._at(np.hstack([radius * directions for radius in RADII]))

    @quiet
    def nodes(self, fineness: float = 1.0) -> tuple[ParametricLife, Array]:
        if self._single is not None:
            life, weights = self._single.nodes(fineness)
            return self.family.view_of(life), weights
        life, log_weights = self._spread_points
        kept = slice(self._size >> max(0, -int(np.floor(np.log2(fineness)))))
        return life[kept], special.softmax(log_weights[kept])

    def prior(self) -> Engine | None:
        priors = {engine: engine.prior() for engine in self._distinct}
        engines = {n: prior for n, engine in self.engines.items() if (prior := priors[engine])}
        return ProductEngine(self.family, engines) if len(engines) == len(self.engines) else None

"""The groups' densities, each on a lattice that is widened and refined until it checks out."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from bayesrel_sk._estimators.hierarchical.groups import Groups
from bayesrel_sk._estimators.hierarchical.mixture import FINER, NEGLIGIBLE, Mixture
from bayesrel_sk._numerics.axes import Axis
from bayesrel_sk._numerics.blocks import blocks
from bayesrel_sk._numerics.logs import Array
from bayesrel_sk._posterior.quadrature.integrator import Quadrature
from bayesrel_sk.families._base import Family
from bayesrel_sk.families._life import ParametricLife

_STEP = 0.36
# The fewer failures a group has, the further its density reaches towards a rate of 0.
_FAILURES, _LOWEST, _HIGHEST = np.array([1, 4]), (-16.0, -10.0, -8.0), 7.0
_FINEST = 4
_MOST_CACHED = 2**22


class GroupDensity(NamedTuple):
    """The log rate's posterior. A component is one part of the mixture at one shape."""

    axis: Axis
    #: For each component: its shape, and +1 or -1 for alternate nodes of the shape.
    shapes: Array
    signs: Array
    #: For (groups, components).
    centre: Array
    width: Array
    #: For (groups, components, nodes of the axis). A group's weights sum to 1.
    weights: Array
    #: For each group, the error estimate if it is above the tolerance.
    errors: Array

    def take(self, rows: Array) -> "GroupDensity":
        return GroupDensity(self.axis, self.shapes, self.signs, *(part[rows] for part in self[3:]))

    def life(self, family: Family, rows: Array, distances: Array) -> ParametricLife:
        """For (rows, components, distances)."""
        log_rate = self.centre[rows, :, None] + self.width[rows, :, None] * distances
        return ParametricLife(family, {"shape": np.log(self.shapes)[:, None]}, log_rate)


class GroupDensities:
    """Computes densities when they are asked for, and keeps the latest."""

    def __init__(self, quadrature: Quadrature, groups: Groups) -> None:
        self._quadrature, self._groups = quadrature, groups
        self.has_shape = len(quadrature.axes) == 3
        #: On the gap to the rule with twice the step. The true error is smaller.
        self.tolerance = 3e-5 if self.has_shape else 2e-6
        self._mixtures: dict[tuple[int, int], Mixture] = {}
        self._cache: dict[tuple[int, int], tuple[GroupDensity, int]] = {}
        self._cached_size = 0

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_mixtures": {}, "_cache": {}, "_cached_size": 0}

    def _mixture(self, *finenesses: int) -> Mixture:
        key = finenesses[0], finenesses[1]
        if key not in self._mixtures:
            self._mixtures[key] = Mixture(self._quadrature, *key)
        return self._mixtures[key]

    def _compute(
        self, groups: Array, shape_fineness: int, low: float, fineness: int = 0
    ) -> Iterator[tuple[Array, GroupDensity]]:
        work = [(groups, low, _HIGHEST, fineness)]
        while work:
            groups, low, high, fineness = work.pop()
            axis = Axis.spanning(low, high, _STEP * FINER**fineness)
            mixture = self._mixture(shape_fineness, fineness)
            centre, width, weights = mixture.density(groups, axis)
            totals = weights.sum(axis=(1, 2))
            gaps = np.abs(weights @ (-1.0) ** np.arange(axis.size)).sum(axis=1)
            errors = np.nan_to_num(np.maximum(gaps, np.abs(totals - 1)), nan=1.0)
            ends = weights[..., [0, -1]].sum(axis=1) > 100 * NEGLIGIBLE
            ends &= ~np.array(axis.at_limits)
            is_rough = (errors > self.tolerance) & (fineness < _FINEST)
            # Each group takes its own path, so that its answer does not depend on its company.
            moves = np.where(ends.any(axis=1), ends @ [1, 2], 4 * is_rough)
            for move in set(moves.tolist()) - {0}:
                wider = 1.5 * low if move & 1 else low, 1.5 * high if move & 2 else high
                work.append((groups[moves == move], *wider, fineness + (move == 4)))
            shapes, signs = (
                np.tile(each, mixture.n_parts)
                for each in (mixture.shapes, (-1.0) ** mixture.places)
            )
            weights /= totals[:, None, None]
            found = GroupDensity(
                axis, shapes, signs, centre, width, weights, errors * (errors > self.tolerance)
            )
            if not moves.all():
                yield groups[moves == 0], found.take(moves == 0)

    def _find(self, groups: Array, shape_fineness: int) -> list[tuple[GroupDensity, int]]:
        """Each group's density, and its row there."""
        cache = self._cache
        missing = np.array([g for g in groups.tolist() if (g, shape_fineness) not in cache], int)
        kinds = np.searchsorted(_FAILURES, self._groups.all_failures[missing], "right")
        for kind in set(kinds.tolist()):
            for done, density in self._compute(
                missing[kinds == kind], shape_fineness, _LOWEST[kind]
            ):
                cache |= {(g, shape_fineness): (density, i) for i, g in enumerate(done.tolist())}
                self._cached_size += density.weights.size
        if self._cached_size > _MOST_CACHED:
            self._cache, self._cached_size = {}, 0
        return [cache[group, shape_fineness] for group in groups.tolist()]

    def of(
        self, groups: Array, shape_fineness: int = 0
    ) -> Iterator[tuple[Array, GroupDensity, Array]]:
        """In batches: places in `groups`, a density, and the row of each of those there."""
        order = np.argsort(groups, kind="stable")
        distinct, counts = np.unique(groups, return_counts=True)
        first = np.append(0, np.cumsum(counts))
        for part in blocks(distinct.size, 2048 if self.has_shape else 256):
            found = self._find(distinct[part], shape_fineness)
            densities = {id(density): density for density, _ in found}
            keys, rows = np.repeat([(id(each), row) for each, row in found], counts[part], axis=0).T
            places = order[first[part.start] :][: rows.size]
            for key, density in densities.items():
                (chosen,) = (keys == key).nonzero()
                for few in blocks(chosen.size, density.weights[0].size):
                    yield places[chosen[few]], density, rows[chosen[few]]

    def finer(self, group: int, steps: int) -> GroupDensity:
        """One group's density, with every step shortened `steps` times."""
        density, row = self._find(np.array([group]), 0)[0]
        if not steps:
            return density.take(np.array([row]))
        fineness = round(np.log(density.axis.step / _STEP) / np.log(FINER)) + steps
        return next(self._compute(np.array([group]), steps, density.axis.low, fineness))[1]

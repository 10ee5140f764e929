"""Probabilities and quantiles of a target's link, from the groups' densities."""

from collections.abc import Callable

import numpy as np
from scipy import special

from bayesrel_sk._estimators.hierarchical.densities import GroupDensities, GroupDensity
from bayesrel_sk._numerics.antiderivative import Antiderivative
from bayesrel_sk._numerics.axes import stretch, unstretch
from bayesrel_sk._numerics.logs import Array, Numbers
from bayesrel_sk._numerics.roots import solve_increasing
from bayesrel_sk._posterior.quadrature.conditional_cdfs import ConditionalCdfs, normal_score
from bayesrel_sk._posterior.quadrature.conditionals import tabulated_tails
from bayesrel_sk._posterior.quadrature.crossings import TabulatedCrossings
from bayesrel_sk._posterior.query import Query
from bayesrel_sk.families._base import Family
from bayesrel_sk.families._life import ParametricLife

# The true error is about the square of this gap to the rule that skips every other shape.
_SHAPE_GAP = 2e-3
_SHAPE_FINENESSES = (0, 1, 2, 4, 6, 8)
_PROBES = np.array([-9.0, -1.0, 0.0, 1.0, 5.0])


class _ComponentCdfs(ConditionalCdfs):
    """One group's components, in the form that the search for crossings takes."""

    def __init__(self, family: Family, density: GroupDensity, row: int) -> None:
        self._family, self._density, self._row = family, density, row
        self.axis, self.masses = density.axis.refined(0.5), density.weights[row].sum(axis=1)
        self.outer = np.arange(self.masses.size)
        self.tails = tabulated_tails(density.weights[row] + 1e-300, density.axis)

    def life(self, outer: Array, position: Array) -> ParametricLife:
        density, row = self._density, self._row
        log_rate = density.centre[row, outer] + density.width[row, outer] * stretch(position)
        return ParametricLife(self._family, {"shape": np.log(density.shapes[outer])}, log_rate)


class _Crossings:
    """For the query's `rows`, which are at the rows `at` of `density`."""

    def __init__(self, query: Query, rows: Array, density: GroupDensity, at: Array) -> None:
        self.rows, self._signs = rows, density.signs
        distinct, self._at = np.unique(at, return_inverse=True)
        weights = density.weights[distinct]
        self.masses = weights.sum(axis=2)[self._at]
        self._below = Antiderivative(weights.reshape(-1, density.axis.size) + 1e-300, density.axis)
        life = density.life(query.family, at, _PROBES)
        links = query.link(life, rows[:, None, None]) + np.zeros(life.log_rate.shape)
        self.is_constant = (links == links[:, :1, :1]).all(axis=(1, 2))
        self.middles, self.slopes = links[..., 2], (links[..., 3] - links[..., 1]) / 2
        misfit = np.abs(links - self.middles[..., None] - self.slopes[..., None] * _PROBES)
        is_linear = (misfit.max(axis=2) <= 1e-11 * np.abs(links).max(axis=2)) & (self.slopes != 0)
        self._tables = {
            row: TabulatedCrossings(
                query, _ComponentCdfs(query.family, density, at[row]), rows[row : row + 1], 1e-8
            )
            for row in np.flatnonzero(~is_linear.all(axis=1) & ~self.is_constant)
        }

    def tails(self, among: Array, limits: Array, above: Array) -> Array:
        """For (limits, components): P(link <= limit), or P(link >= limit) if `above`."""
        slopes, n_components = self.slopes[among], self.slopes.shape[1]
        position = unstretch((limits[:, None] - self.middles[among]) / slopes)
        components = self._at[among, None] * n_components + np.arange(n_components)
        tails: Array = np.abs((above[:, None] ^ (slopes < 0)) - self._below(components, position))
        for row in self._tables.keys() & set(among.tolist()) if self._tables else ():
            (items,) = (among == row).nonzero()
            tails[items] = self._tables[row].tails(0 * items, limits[items], above[items])
        constant = self.middles[among, 0]
        is_met = np.where(above, constant >= limits, constant <= limits)
        return np.asarray(np.where(self.is_constant[among, None], is_met[:, None], tails))

    def probabilities(self, among: Array, limits: Array, above: Array) -> tuple[Array, Array]:
        """With their scaled gaps to the rule that skips every other shape."""
        tails, masses = self.tails(among, limits, above), self.masses[among]
        found = np.minimum((tails * masses).sum(axis=1), 1.0)
        gaps = np.abs(((tails - found[:, None]) * masses) @ self._signs)
        return found, gaps / np.sqrt(np.maximum(np.minimum(found, 1 - found), 1e-6))

    def quantiles(self, among: Array, q: Array) -> tuple[Array, Array]:
        above, wanted = q > 0.5, special.ndtri(q)
        is_finite = np.abs(self.middles) + np.abs(self.slopes) < 1e150
        weights = np.where(is_finite, self.masses, 0.0)
        middles, slopes = (np.where(is_finite, each, 0.0) for each in (self.middles, self.slopes))
        mean = (weights * middles).sum(axis=1)
        spread = np.sqrt((weights * ((middles - mean[:, None]) ** 2 + slopes**2)).sum(axis=1))
        typical = np.abs(slopes[np.arange(len(slopes)), weights.argmax(axis=1)])
        spread = np.where(spread > 0, spread, 1.0)
        resolution = 1e-8 * np.where(typical > 0, np.minimum(typical, spread), spread)[among]

        def excess(link: Array, items: Array) -> Numbers:
            tails = self.tails(among[items], link, above[items])
            share = (tails * self.masses[among[items]]).sum(axis=1)
            gap = normal_score(share, above[items]) - wanted[items]
            return np.where(self.is_constant[among[items]], 0.0, gap)

        guess = mean[among] + spread[among] * wanted
        links = solve_increasing(excess, guess, spread[among], resolution)
        links = np.where(self.is_constant[among], self.middles[among, 0], links)
        return links, np.maximum(self.probabilities(among, links, above)[1], np.isnan(links))


class GroupCdf:
    """`groups` has the group of each of the query's rows."""

    def __init__(self, densities: GroupDensities, query: Query, groups: Array) -> None:
        self._densities, self._query, self._groups = densities, query, groups

    def _refining(
        self, task: Callable[[_Crossings, Array, Array], tuple[Array, Array]], given: Array
    ) -> tuple[Array, Array]:
        """The answers for (rows, values given), and the errors of rows that stay inaccurate."""
        results, errors = np.empty(given.shape), np.zeros(len(given))
        rows, gaps = np.arange(len(given)), np.zeros(len(given))
        for fineness in _SHAPE_FINENESSES:
            for places, density, at in self._densities.of(self._groups[rows], fineness):
                crossings = _Crossings(self._query, rows[places], density, at)
                done, among = crossings.rows, np.repeat(np.arange(places.size), given.shape[1])
                found, gap = task(crossings, among, given[done].ravel())
                results[done] = found.reshape(done.size, -1)
                gaps[done] = gap.reshape(done.size, -1).max(axis=1, initial=0.0)
                errors[done] = density.errors[at]
            rows = rows[gaps[rows] > _SHAPE_GAP] if self._densities.has_shape else rows[:0]
        errors[rows] = np.maximum(errors[rows], gaps[rows])
        return results, np.where(np.isnan(results).any(axis=1), 1.0, errors)

    def probabilities(self, limits: Array, above: bool) -> tuple[Array, Array]:
        return self._refining(
            lambda crossings, among, limits: crossings.probabilities(
                among, limits, np.full(among.size, above)
            ),
            limits,
        )

    def quantiles(self, q: Array) -> tuple[Array, Array]:
        return self._refining(_Crossings.quantiles, q)

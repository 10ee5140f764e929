"""Probabilities and quantiles of a target's link, on lattices refined until they check out."""

from collections.abc import Callable

import numpy as np
from scipy import special

from bayesrel_sk._numerics.lattice import Axes, count_nodes, refinement
from bayesrel_sk._numerics.logs import Array, Numbers
from bayesrel_sk._numerics.roots import solve_increasing
from bayesrel_sk._posterior.crossings import Crossings, LinearCrossings, TabulatedCrossings
from bayesrel_sk._posterior.fans import Fan, LevelFan, ShapeFan, normal_score
from bayesrel_sk._posterior.grids import Grids
from bayesrel_sk._posterior.query import Query

_BLOCK_SIZE = 2**17
_MOST_NODES = 2**20
_LARGEST_LINK = 1e300

# Fills in the answers for the crossings' rows, and gives each row's scaled gaps to coarser rules.
_Task = Callable[[Crossings], Array]


class Distribution:
    def __init__(self, grids: Grids, query: Query) -> None:
        self._grids, self._query = grids, query
        self._tables: dict[Axes, TabulatedCrossings] = {}
        #: Whether the work grows with the nodes along the level, and not only with the slices.
        self._visits_levels = not grids.is_conjugate
        grid = grids[grids.axes]
        shares = grid.shares()
        heaviest = tuple(map(int, np.unravel_index(shares.argmax(), grid.slices.shape)))
        probes = [heaviest]
        for axis, size in enumerate(grid.slices.shape):
            for step in (-2, 3):
                moved = min(max(heaviest[axis] + step, 0), size - 1)
                probes.append((*heaviest[:axis], moved, *heaviest[axis + 1 :]))
        slices = np.array([np.ravel_multi_index(probe, grid.slices.shape) for probe in probes])
        alive = np.flatnonzero(shares > 1e-15)
        slices = np.append(slices, alive[[0, -1]])
        life = grid.life[slices]
        levels = life.level[:, np.linspace(0, grid.axis.size - 1, 7).astype(int)]
        links = query.link(life.at_level(levels), np.arange(query.size)[:, None, None])
        links = np.broadcast_to(links, (query.size, *levels.shape))
        with_level = (links != links[..., :1]).any(axis=(1, 2))
        varies = (links != links[:, :1, :1]).any(axis=(1, 2))
        changes = np.abs(links[:, 1:-2:2, 0] - links[:, 2:-2:2, 0])
        steepest = np.nan_to_num(changes).argmax(axis=1) if changes.shape[1] else 0
        #: The axis along which each row varies most surely; -1 where it does not vary at all.
        self._along = np.where(with_level, len(grids.axes) - 1, np.where(varies, steepest, -1))
        self._constant = links[:, 0, 0]

    def _fan(self, axes: Axes, along: int) -> Fan:
        if along == len(axes) - 1:
            return LevelFan(self._grids, axes)
        return ShapeFan(self._grids, axes, along)

    def _run(self, task: _Task, fan: Fan, axes: Axes, rows: Array, per_row: int) -> Array:
        if axes in self._tables:
            return task(self._tables[axes])
        gaps, block = [], max(1, _BLOCK_SIZE // (fan.lines.size * max(per_row, 4)))
        for part in np.array_split(rows, -(-rows.size // block)):
            linear = LinearCrossings(self._query, fan, part) if isinstance(fan, LevelFan) else None
            if linear is not None and linear.is_linear:
                gaps.append(task(linear))
                continue
            self._visits_levels |= isinstance(fan, LevelFan)
            count = -(-part.size * fan.lines.size * fan.axis.size // (4 * _BLOCK_SIZE))
            for few in np.array_split(part, min(count, part.size)):
                table = TabulatedCrossings(self._query, fan, few, self._grids.tolerance / 10)
                if self._query.size == 1:
                    self._tables[axes] = table
                gaps.append(task(table))
        return np.vstack(gaps)

    def _refining(self, task: _Task, per_row: int) -> Array:
        """Run `task` on each row that varies, and give the error of those that stay inaccurate."""
        misses, tolerance = np.zeros(self._query.size), 10 * self._grids.tolerance
        # A fan has twice the nodes of its lattice, and a search visits them many times.
        most_nodes = min(self._grids.most_nodes(self._query.cost), _MOST_NODES)
        for along in set(self._along.tolist()) - {-1}:
            rows, axes = np.flatnonzero(self._along == along), self._grids.axes
            while True:
                fan = self._fan(axes, along)
                gaps = self._run(task, fan, axes, rows, per_row)
                if not fan.across:
                    break
                errors = np.fmax(gaps[:, :-1], gaps[:, -1:])
                rough = errors.max(axis=1) > tolerance
                if not rough.any():
                    break
                rows, errors, finer = rows[rough], errors[rough], list(axes)
                for index, error in zip(fan.across, errors.max(axis=0), strict=True):
                    finer[index] = axes[index].refined(refinement(error, tolerance))
                axes = tuple(finer)
                per_slice = max(axes[-1].size if self._visits_levels else 4, per_row // 2)
                if count_nodes(axes[:-1]) * per_slice > most_nodes:
                    misses[rows] = errors.max(axis=1)
                    break
        return misses

    def probabilities(self, limits: Array, above: bool) -> tuple[Array, Array]:
        result = (self._constant >= limits if above else self._constant <= limits).astype(float)

        def task(crossings: Crossings) -> Array:
            rows, fan = crossings.rows, crossings.fan
            shares = crossings.shares(np.arange(rows.size), limits[rows], np.full(rows.size, above))
            result[rows] = np.minimum(shares @ fan.masses, 1.0)
            return _gaps(shares, result[rows], fan)

        return result, self._refining(task, 1)

    def quantiles(self, q: Array, tails_matter: bool) -> tuple[Array, Array]:
        """Unless `tails_matter`, the accuracy is in probability, however small `q` is."""
        result = np.where(self._along < 0, self._constant, np.nan)[:, None] + np.zeros(q.shape)

        def task(crossings: Crossings) -> Array:
            rows = crossings.rows
            links, gaps = _solve(crossings, q[rows], result[rows].ravel(), self._grids.tolerance)
            if not tails_matter:
                gaps = gaps * np.sqrt(2 * np.minimum(q, 1 - q)[rows].reshape(-1, 1))
            result[rows] = links.reshape(rows.size, -1)
            return np.asarray(gaps.reshape(rows.size, q.shape[1], -1).max(axis=1))

        return result, self._refining(task, q.shape[1])


def _gaps(shares: Array, probability: Array, fan: Fan) -> Array:
    # The true error is about the square of a gap, hence the root for a relative error.
    tail = np.maximum(np.minimum(probability, 1 - probability), 1e-10)
    return np.asarray(np.abs((shares - probability[:, None]) @ fan.checks) / np.sqrt(tail)[:, None])


def _on_one_line(crossings: Crossings, q: Array) -> Array | None:
    """With a single line, a monotone target's quantiles are its values at the line's own."""
    fan = crossings.fan
    if fan.lines.size > 1 or not isinstance(crossings, TabulatedCrossings):
        return None
    table = crossings.table[:, 0]
    rising, falling = (table[:, 1:] >= table[:, :-1]).all(1), (table[:, 1:] <= table[:, :-1]).all(1)
    if not (rising | falling).all():
        return None
    lines = np.zeros(q.shape, dtype=int)
    position = fan.positions(lines.ravel(), np.where(np.reshape(rising, (-1, 1)), q, 1 - q).ravel())
    life = fan.life(lines, position.reshape(q.shape))
    return np.ravel(crossings.query.link(life, crossings.rows[:, None]))


def _solve(crossings: Crossings, q: Array, earlier: Array, tolerance: float) -> tuple[Array, Array]:
    """The links at the probabilities `q`, flat, and their gaps.

    The search starts from the links found on an `earlier` lattice, where those are not nan.
    """
    fan = crossings.fan
    direct = _on_one_line(crossings, q)
    if direct is not None:
        return direct, np.zeros((q.size, fan.checks.shape[1]))
    among, q = np.repeat(np.arange(len(q)), q.shape[1]), q.ravel()
    above, wanted = q > 0.5, special.ndtri(q)
    middles = crossings.middles()
    finite = np.abs(middles) < 1e150
    weights = finite * fan.masses[:, None]
    weights = weights / np.maximum(weights.sum(axis=(1, 2), keepdims=True), 1e-300)
    middles = np.where(finite, middles, 0.0)
    mean = (weights * middles).sum(axis=(1, 2))
    spread = np.sqrt((weights * (middles - mean[:, None, None]) ** 2).sum(axis=(1, 2)))
    # A long tail among the lines inflates the spread, so a typical line sets the resolution.
    typical = np.abs(middles[:, fan.masses.argmax()] @ [0.5, -0.5])
    spread = np.where(spread > 0, spread, 1.0)[among]
    typical = np.where(typical > 0, typical, np.inf)[among]
    last_shares = np.zeros((q.size, fan.lines.size))

    def excess(link: Array, items: Array) -> Numbers:
        link = np.clip(link, -_LARGEST_LINK, _LARGEST_LINK)
        shares = last_shares[items] = crossings.shares(among[items], link, above[items])
        return normal_score(shares @ fan.masses, above[items]) - wanted[items]

    resolution = np.minimum(spread, typical) * (1e-10 if fan.lines.size == 1 else tolerance / 10)
    guess = np.where(np.isfinite(earlier), earlier, mean[among] + spread * wanted)
    if crossings.reaches_infinity:
        for end in (-np.inf, np.inf):
            guess[np.sign(end) * excess(np.full(q.size, end), np.arange(q.size)) < 0] = end
    links = solve_increasing(excess, guess, spread, resolution)
    gaps = _gaps(last_shares, last_shares @ fan.masses, fan)
    # A quantile that is infinite, or far past what a float can tell from 0, has no digits to lose.
    beyond = np.isinf(links) | (crossings.query.from_link(links).log < -1500)
    return links, np.where(beyond[:, None], 0.0, np.maximum(gaps, np.isnan(links)[:, None]))

"""How much of each line of a fan lies below a limit on a target's link."""

from abc import ABC, abstractmethod

import numpy as np

from bayesrel_sk._numerics.logs import Array, Numbers
from bayesrel_sk._numerics.roots import solve_increasing
from bayesrel_sk._posterior.fans import Fan, LevelFan
from bayesrel_sk._posterior.query import Query

_BLOCK_SIZE = 2**22


def links_at(query: Query, fan: Fan, rows: Array, positions: Array) -> Array:
    """The link, for (rows, lines, positions)."""
    links = query.link(fan.life(fan.lines[:, None], positions), rows[:, None, None])
    return np.broadcast_to(links, (rows.size, fan.lines.size, positions.size))


class Crossings(ABC):
    """For the query's `rows`, which its methods number from 0."""

    reaches_infinity: bool

    def __init__(self, query: Query, fan: Fan, rows: Array) -> None:
        self.query, self.fan, self.rows = query, fan, rows

    @abstractmethod
    def shares(self, among: Array, limits: Array, above: Array) -> Array:
        """For (limits, lines), the share with a link of at most the limit; at least, if `above`."""

    @abstractmethod
    def middles(self) -> Array:
        """The link a width below and above the centre of each line, for (rows, lines, 2)."""


class LinearCrossings(Crossings):
    """A link that is linear in the level, as that of most targets is, crosses at a known place."""

    fan: LevelFan

    def __init__(self, query: Query, fan: LevelFan, rows: Array) -> None:
        super().__init__(query, fan, rows)
        positions = np.array([fan.axis.low, 0.0, 1.0, fan.axis.high])
        links = links_at(query, fan, rows, positions)
        levels = fan.life(fan.lines[:, None], positions).level
        self._link, self._level = links[..., 1], levels[:, 1]
        rises, runs = links - self._link[..., None], levels - self._level[:, None]
        slope = (links[..., 3] - links[..., 0]) / (runs[:, 3] - runs[:, 0])
        misfit = np.abs(rises - slope[..., None] * runs).max(axis=-1)
        size = np.abs(links).max(axis=-1) + np.abs(slope * self._level)
        infinite = np.isinf(self._link) & (links == self._link[..., None]).all(axis=-1)
        self.is_linear = bool(
            (infinite | ((misfit <= 1e-12 * size) & (slope != 0) & (size < np.inf))).all()
        )
        self.reaches_infinity = bool(infinite.any())
        self._slope = np.where(infinite, 1.0, slope)
        self._spread = self._slope * runs[:, 2]

    def shares(self, among: Array, limits: Array, above: Array) -> Array:
        slope, gap = self._slope[among], limits[:, None] - self._link[among]
        # An infinite link meets an infinite limit everywhere.
        gap = np.where(np.isnan(gap), np.where(above, -np.inf, np.inf)[:, None], gap)
        position = self.fan.position(self._level + gap / slope)
        return np.asarray(self.fan.shares(self.fan.lines, position, above[:, None] ^ (slope < 0)))

    def middles(self) -> Array:
        return np.stack([self._link - self._spread, self._link + self._spread], axis=-1)


class TabulatedCrossings(Crossings):
    """Any link: a table brackets each crossing, however many there are, and a search pins it."""

    def __init__(self, query: Query, fan: Fan, rows: Array, tolerance: float) -> None:
        super().__init__(query, fan, rows)
        self._tolerance = tolerance
        self.table = np.ascontiguousarray(links_at(query, fan, rows, fan.axis.positions))
        self.reaches_infinity = bool(np.isinf(self.table).any())

    def _changes(self, among: Array, limits: Array) -> tuple[Array, ...]:
        """The limit, line and cell of each crossing."""
        (_, n_lines, n_nodes), found = self.table.shape, []
        block = max(1, _BLOCK_SIZE // (n_lines * n_nodes))
        for start in range(0, among.size, block):
            table = self.table if len(self.table) == 1 else self.table[among[start : start + block]]
            below = table <= limits[start : start + block, None, None]
            changes = np.flatnonzero(below[..., 1:] != below[..., :-1])
            found.append(changes + start * n_lines * (n_nodes - 1))
        return np.unravel_index(np.concatenate(found), (among.size, n_lines, n_nodes - 1))

    def shares(self, among: Array, limits: Array, above: Array) -> Array:
        # Whichever side is wanted includes the limit itself.
        limits = np.where(above, np.nextafter(limits, -np.inf), limits)
        starts_below, ends_below = (self.table[among, :, end] <= limits[:, None] for end in (0, -1))
        shares = np.where(above[:, None], ~starts_below, ends_below).astype(float)
        items, lines, cells = self._changes(among, limits)
        among, limits, side = among[items], limits[items], above[items]
        direction = np.where(self.table[among, lines, cells] <= limits, 1.0, -1.0)
        allowed = self._allowed_errors(items, lines, cells, side)
        position = self._pin(among, lines, cells, limits, direction, allowed)
        np.add.at(shares, (items, lines), direction * self.fan.shares(lines, position, side))
        return np.asarray(np.clip(shares, 0.0, 1.0))

    def _allowed_errors(self, items: Array, lines: Array, cells: Array, side: Array) -> Array:
        """In cells. A crossing matters in proportion to the posterior mass about it."""
        fan = self.fan
        start, end = (fan.shares(lines, fan.axis.positions[at], side) for at in (cells, cells + 1))
        masses = fan.masses[lines] * (np.abs(end - start) + 1e-15)
        weights = masses / np.bincount(items, masses)[items]
        return np.asarray(self._tolerance / np.sqrt(weights * fan.lines.size))

    def _interpolate(
        self, among: Array, lines: Array, cells: Array, limits: Array
    ) -> tuple[Array, Array]:
        """Where the table reaches each limit, and the error, in cells (Neville's scheme)."""
        size = self.fan.axis.size
        nodes = np.clip(cells, 2, size - 4) + np.arange(-2, 4)[:, None]
        gaps = self.table.take((among * self.fan.lines.size + lines) * size + nodes) - limits
        places = coarser = nodes.astype(float)
        for order in range(1, len(nodes)):
            low, high, coarser = gaps[:-order], gaps[order:], places
            places = (high * places[:-1] - low * places[1:]) / (high - low)
        inside = (places[0] >= cells) & (places[0] <= cells + 1)
        return places[0], np.where(inside, np.abs(coarser - places).max(axis=0), np.inf)

    def _pin(
        self,
        among: Array,
        lines: Array,
        cells: Array,
        limits: Array,
        direction: Array,
        allowed: Array,
    ) -> Array:
        axis = self.fan.axis
        place, error = self._interpolate(among, lines, cells, limits)
        position = axis.low + axis.step * np.where(error < 1, place, cells + 0.5)
        # Only a crossing that the table leaves in doubt needs the target.
        (doubtful,) = (np.fmin(error, 1.0) > allowed).nonzero()
        among, lines, cells, limits, direction = (
            part[doubtful] for part in (among, lines, cells, limits, direction)
        )
        rise = np.abs(self.table[among, lines, cells + 1] - self.table[among, lines, cells])

        def excess(position: Array, rows: Array) -> Numbers:
            link = self.query.link(self.fan.life(lines[rows], position), self.rows[among[rows]])
            gap = np.where(link == limits[rows], -1e-300, link - limits[rows])
            return direction[rows] * np.where(np.isnan(gap), np.inf, gap)

        if doubtful.size:
            low, run = axis.positions[cells], np.where(rise < np.inf, axis.step / rise, 1e6)
            resolution = np.minimum(allowed[doubtful], 1e-4) / 10
            position[doubtful] = solve_increasing(
                excess, position[doubtful], run, resolution, low, low + axis.step
            )
        return np.asarray(position)

    def middles(self) -> Array:
        nodes = np.searchsorted(self.fan.axis.positions, [-1.0, 1.0])
        return self.table[..., np.minimum(nodes, self.fan.axis.size - 1)]

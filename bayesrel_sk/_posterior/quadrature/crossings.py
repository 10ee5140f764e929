"""The conditional probability, at each outer node, that a target's link is below a limit."""

from abc import ABC, abstractmethod

import numpy as np

from bayesrel_sk._numerics.blocks import blocks
from bayesrel_sk._numerics.logs import Array, Numbers
from bayesrel_sk._numerics.roots import solve_increasing
from bayesrel_sk._posterior.quadrature.conditional_cdfs import ConditionalCdfs, RateCdfs
from bayesrel_sk._posterior.query import Query
from bayesrel_sk.families._base import Family


def links_at(query: Query, cdfs: ConditionalCdfs, rows: Array, positions: Array) -> Array:
    """The link, for (rows, outer nodes, positions)."""
    links = query.link(cdfs.life(cdfs.outer[:, None], positions), rows[:, None, None])
    return np.broadcast_to(links, (rows.size, cdfs.outer.size, positions.size))


class Crossings(ABC):
    """For the query's `rows`, which its methods number from 0."""

    reaches_infinity: bool
    #: Whether the distribution function surely has no kink.
    is_smooth = False

    def __init__(self, query: Query, cdfs: ConditionalCdfs, rows: Array) -> None:
        self.query, self.cdfs, self.rows = query, cdfs, rows

    @abstractmethod
    def tails(self, limit_rows: Array, limits: Array, above: Array) -> Array:
        """P(link <= limit), or P(link >= limit) if `above`, of shape (limits, outer nodes).

        `limit_rows` gives the row that each limit belongs to.
        """

    @abstractmethod
    def links_at_one_width(self) -> Array:
        """The link a width below and above each conditional centre, for (rows, nodes, 2)."""


class LinearCrossings(Crossings):
    """A link that is linear in the log rate, as most are, crosses at a known place."""

    cdfs: RateCdfs

    def __init__(self, query: Query, cdfs: RateCdfs, rows: Array) -> None:
        super().__init__(query, cdfs, rows)
        positions = np.array([cdfs.axis.low, 0.0, 1.0, cdfs.axis.high])
        # With the positions first, numpy's inner loops run over the many nodes.
        life = cdfs.life(cdfs.outer, positions[:, None, None])
        links = np.broadcast_to(query.link(life, rows[:, None]), (4, rows.size, cdfs.outer.size))
        self._link, self._log_rate = links[1], life.log_rate[1, 0]
        rises, runs = links - self._link, life.log_rate - self._log_rate
        slope = (links[3] - links[0]) / (runs[3] - runs[0])
        misfit = np.abs(rises - slope * runs).max(axis=0)
        size = np.abs(links).max(axis=0) + np.abs(slope * self._log_rate)
        infinite = np.isinf(self._link) & (links == self._link).all(axis=0)
        self.is_linear = bool(
            (infinite | ((misfit <= 1e-12 * size) & (slope != 0) & (size < np.inf))).all()
        )
        self.reaches_infinity = bool(infinite.any())
        self.is_smooth = not self.reaches_infinity
        self._slope = np.where(infinite, 1.0, slope)
        self._spread = self._slope * runs[2]

    def tails(self, limit_rows: Array, limits: Array, above: Array) -> Array:
        slope, gap = self._slope[limit_rows], limits[:, None] - self._link[limit_rows]
        if self.reaches_infinity:  # An infinite link meets an infinite limit everywhere.
            gap = np.where(np.isnan(gap), np.where(above, -np.inf, np.inf)[:, None], gap)
        position = self.cdfs.position(self._log_rate + gap / slope)
        return np.asarray(self.cdfs.tails(self.cdfs.outer, position, above[:, None] ^ (slope < 0)))

    def links_at_one_width(self) -> Array:
        return np.stack([self._link - self._spread, self._link + self._spread], axis=-1)


class TabulatedCrossings(Crossings):
    """Any link: a table brackets each crossing, however many there are, and a search pins it."""

    def __init__(self, query: Query, cdfs: ConditionalCdfs, rows: Array, tolerance: float) -> None:
        super().__init__(query, cdfs, rows)
        self._tolerance = tolerance
        self.table = np.ascontiguousarray(links_at(query, cdfs, rows, cdfs.axis.positions))
        self.reaches_infinity = bool(np.isinf(self.table).any())

    def _changes(self, limit_rows: Array, limits: Array) -> tuple[Array, ...]:
        """The limit, outer node and cell of each crossing."""
        (_, n_outer, n_nodes), found = self.table.shape, []
        # A comparison takes a byte where a number takes eight, and there are no temporaries.
        for part in blocks(limit_rows.size, n_outer * n_nodes // 32):
            table = self.table if len(self.table) == 1 else self.table[limit_rows[part]]
            below = table <= limits[part, None, None]
            changes = np.flatnonzero(below[..., 1:] != below[..., :-1])
            found.append(changes + part.start * n_outer * (n_nodes - 1))
        return np.unravel_index(np.concatenate(found), (limit_rows.size, n_outer, n_nodes - 1))

    def tails(self, limit_rows: Array, limits: Array, above: Array) -> Array:
        # Whichever side is wanted includes the limit itself.
        limits = np.where(above, np.nextafter(limits, -np.inf), limits)
        starts_below, ends_below = (
            self.table[limit_rows, :, end] <= limits[:, None] for end in (0, -1)
        )
        tails = np.where(above[:, None], ~starts_below, ends_below).astype(float)
        limit_numbers, outer, cells = self._changes(limit_rows, limits)
        limit_rows, limits, side = (
            limit_rows[limit_numbers],
            limits[limit_numbers],
            above[limit_numbers],
        )
        direction = np.where(self.table[limit_rows, outer, cells] <= limits, 1.0, -1.0)
        allowed = self._allowed_errors(limit_numbers, outer, cells, side)
        position = self._pin(limit_rows, outer, cells, limits, direction, allowed)
        np.add.at(tails, (limit_numbers, outer), direction * self.cdfs.tails(outer, position, side))
        return np.asarray(np.clip(tails, 0.0, 1.0))

    def _allowed_errors(
        self, limit_numbers: Array, outer: Array, cells: Array, side: Array
    ) -> Array:
        """In cells. A crossing matters in proportion to the posterior mass about it."""
        cdfs = self.cdfs
        start, end = (cdfs.tails(outer, cdfs.axis.positions[at], side) for at in (cells, cells + 1))
        masses = cdfs.masses[outer] * (np.abs(end - start) + 1e-15)
        weights = masses / np.bincount(limit_numbers, masses)[limit_numbers]
        return np.asarray(self._tolerance / np.sqrt(weights * cdfs.outer.size))

    def _interpolate(
        self, limit_rows: Array, outer: Array, cells: Array, limits: Array
    ) -> tuple[Array, Array]:
        """Where the table reaches each limit, and the error, in cells (Neville's scheme)."""
        size = self.cdfs.axis.size
        nodes = np.clip(cells, 2, size - 4) + np.arange(-2, 4)[:, None]
        gaps = self.table.take((limit_rows * self.cdfs.outer.size + outer) * size + nodes) - limits
        places = coarser = nodes.astype(float)
        for order in range(1, len(nodes)):
            low, high, coarser = gaps[:-order], gaps[order:], places
            places = (high * places[:-1] - low * places[1:]) / (high - low)
        inside = (places[0] >= cells) & (places[0] <= cells + 1)
        return places[0], np.where(inside, np.abs(coarser - places).max(axis=0), np.inf)

    def _pin(
        self,
        limit_rows: Array,
        outer: Array,
        cells: Array,
        limits: Array,
        direction: Array,
        allowed: Array,
    ) -> Array:
        axis = self.cdfs.axis
        place, error = self._interpolate(limit_rows, outer, cells, limits)
        position = axis.low + axis.step * np.where(error < 1, place, cells + 0.5)
        # Only a crossing that the table leaves in doubt needs the target.
        (doubtful,) = (np.fmin(error, 1.0) > allowed).nonzero()
        limit_rows, outer, cells, limits, direction = (
            part[doubtful] for part in (limit_rows, outer, cells, limits, direction)
        )
        rise = np.abs(
            self.table[limit_rows, outer, cells + 1] - self.table[limit_rows, outer, cells]
        )

        def excess(position: Array, rows: Array) -> Numbers:
            link = self.query.link(
                self.cdfs.life(outer[rows], position), self.rows[limit_rows[rows]]
            )
            gap = np.where(link == limits[rows], -1e-300, link - limits[rows])
            return direction[rows] * np.where(np.isnan(gap), np.inf, gap)

        if doubtful.size:
            low, run = axis.positions[cells], np.where(rise < np.inf, axis.step / rise, 1e6)
            resolution = np.minimum(allowed[doubtful], 1e-4) / 10
            position[doubtful] = solve_increasing(
                excess, position[doubtful], run, resolution, low, low + axis.step
            )
        return np.asarray(position)

    def links_at_one_width(self) -> Array:
        nodes = np.searchsorted(self.cdfs.axis.positions, [-1.0, 1.0])
        return self.table[..., np.minimum(nodes, self.cdfs.axis.size - 1)]


class InverseCrossings(Crossings):
    """Of a reliability, in a family that can solve it for the log rate and so needs no table."""

    cdfs: RateCdfs
    reaches_infinity = False

    @staticmethod
    def serves(query: Query, cdfs: ConditionalCdfs) -> bool:
        return (
            isinstance(cdfs, RateCdfs)
            and query.is_survival_or_failure
            and type(query.family) is type(cdfs.shape_nodes.family)
            and type(query.family).log_rate_at is not Family.log_rate_at
            and not np.any(query.arguments["given"])
        )

    def tails(self, limit_rows: Array, limits: Array, above: Array) -> Array:
        query, cdfs, falls = self.query, self.cdfs, self.query.is_reliability
        ages = np.broadcast_to(query.arguments["t"], query.size)[self.rows[limit_rows], None]
        deviates = (-limits if falls else limits)[:, None]
        log_shapes = cdfs.life(cdfs.outer, np.zeros(1)).log_shapes
        position = cdfs.position(query.family.log_rate_at(np.log(ages), deviates, log_shapes))
        return np.asarray(cdfs.tails(cdfs.outer, position, above[:, None] ^ falls))

    def links_at_one_width(self) -> Array:
        return links_at(self.query, self.cdfs, self.rows, np.array([-1.0, 1.0]))

"""The posterior of the two locations, given the scale, in closed form.

The density is exp(-Q / scale) on 0 <= lower <= higher. Q is a sum of one function of each
location, and both are linear between knots: 0, the latest locations, and the times at which
units leave before those. Everything here is a sum of positive terms, kept as a log.
"""

from functools import cached_property

import numpy as np
from scipy import special

from bayesrel_sk._data.container import LifeData
from bayesrel_sk._numerics.logs import Array, Numbers
from bayesrel_sk._posterior.ordered.statistics import Kernel, Statistics


class Region:
    """Where the locations may lie, as cells between knots. Arrays have a row a group."""

    def __init__(
        self, data: LifeData, groups: Array, statistics: Statistics, kernel: Kernel
    ) -> None:
        self.latest = statistics.latest[0]
        early = data.time[data.time < self.latest[groups]]
        self.knots = np.unique(np.concatenate([[0.0], self.latest, early]))
        self.widths = np.diff(self.knots)
        #: Whether the group's location can lie in the cell.
        self.allowed = self.knots[1:] <= self.latest[:, None]
        last_knot = np.searchsorted(self.knots, data.time, side="right") - 1
        leaving = np.zeros((2, self.knots.size))
        np.add.at(leaving, (groups, last_knot), data.count)
        at_risk = leaving[:, :0:-1].cumsum(axis=1)[:, ::-1]
        #: How fast Q rises as the location moves down the cell.
        self.slopes = (at_risk - np.array(kernel.slopes)[:, None]) * self.allowed
        rises = np.pad(
            (self.slopes * self.widths)[:, ::-1].cumsum(axis=1)[:, ::-1], [(0, 0), (0, 1)]
        )
        # Only a prior that outweighs the higher group makes Q least away from the corner.
        dip = rises.sum(axis=0).min()
        self.least_exposure = float(kernel.corner_exposure(statistics)[0] + dip)
        #: The two terms of Q - least_exposure at the top of the cell.
        self.tops = rises[:, 1:] - np.array([[0.0], [dip]])

    def edges(self, group: int) -> Array:
        return self.knots[: self.allowed[group].sum() + 1]

    def cell_of(self, location: Numbers) -> Array:
        """A knot belongs to the cell below it."""
        return np.asarray(np.searchsorted(self.knots[1:-1], location))

    def decay(self, group: int) -> Array:
        """Roughly, the slope that shapes this location's marginal density in each cell."""
        lower, higher = self.slopes
        return np.asarray(lower + (higher if group else np.minimum(higher, 0.0)))


def _log_mean_decay(x: Numbers) -> Numbers:
    """The log of the mean of exp(-u), for u from 0 to x."""
    return np.maximum(-x, 0.0) + np.log(special.exprel(-np.abs(x)))


def _log_triangle(first: Numbers, second: Numbers) -> Numbers:
    """log of the integral of exp(-u) over half a unit square, with u = 0 and these at corners."""
    low = np.minimum(np.minimum(first, second), 0.0)
    middle = np.clip(0.0, np.minimum(first, second), np.maximum(first, second))
    p, q = middle - low, np.maximum(np.maximum(first, second), 0.0) - low
    direct = np.log(special.exprel(-p) - np.exp(-p) * special.exprel(p - q)) - np.log(q)
    series = 1 / 2 - (p + q) / 6 + (p * p + p * q + q * q) / 24 - (p + q) * (p * p + q * q) / 120
    return np.where(q < 1e-3, np.log(series), direct) - low


def _running_sums(logs: Array, upwards: bool) -> Array:
    """For (lines, knots): the log sum over the cells below each knot, or else above it."""
    ordered = logs if upwards else logs[:, ::-1]
    sums = np.logaddexp.accumulate(np.insert(ordered, 0, -np.inf, axis=1), axis=1)
    return sums if upwards else sums[:, ::-1]


class Conditional:
    """Log integrals of exp(-rate * (Q - least_exposure)), on one line for each of `rates`.

    A place is a cell, a depth below its top and, since subtraction would lose it next to 0,
    the height above its bottom. Arguments broadcast.
    """

    def __init__(self, region: Region, rates: Array) -> None:
        self.region, self.rates = region, rates
        self._every = np.arange(rates.size)[:, None], np.arange(region.widths.size)

    def _point(self, group: int, line: Array, cell: Array, depth: Numbers) -> Numbers:
        region = self.region
        rise = region.tops[group, cell] + region.slopes[group, cell] * depth
        return np.log(1.0 * region.allowed[group, cell]) - self.rates[line] * rise

    def _band(self, group: int, line: Array, cell: Array, depth: Numbers, span: Numbers) -> Numbers:
        """One location's own factor, integrated for `span` downwards from `depth`."""
        fall = self.rates[line] * (self.region.slopes[group, cell] * span)
        return self._point(group, line, cell, depth) + np.log(span) + _log_mean_decay(fall)

    @cached_property
    def _lower_below_knots(self) -> Array:
        return _running_sums(self._band(0, *self._every, 0.0, self.region.widths), upwards=True)

    @cached_property
    def _higher_above_knots(self) -> Array:
        return _running_sums(self._band(1, *self._every, 0.0, self.region.widths), upwards=False)

    def _room(
        self, group: int, line: Array, cell: Array, depth: Numbers, height: Numbers
    ) -> Numbers:
        """The other location's factor, over all that the order leaves to it."""
        if group:
            near = self._band(0, line, cell, depth, height)
            return np.logaddexp(self._lower_below_knots[line, cell], near)
        near = self._band(1, line, cell, 0.0, depth)
        return np.logaddexp(self._higher_above_knots[line, cell + 1], near)

    def _mass(
        self, group: int, line: Array, cell: Array, depth: Numbers, span: Numbers, height: Numbers
    ) -> Numbers:
        """With this location in a stretch `span` long, `depth` from the top of its cell."""
        lower, higher = (self.rates[line] * (slope[cell] * span) for slope in self.region.slopes)
        corner = self._point(0, line, cell, depth) + self._point(1, line, cell, depth)
        both_inside = corner + 2 * np.log(span) + _log_triangle(lower, lower + higher)
        outside = self._room(group, line, cell, depth + span * group, height)
        return np.logaddexp(both_inside, self._band(group, line, cell, depth, span) + outside)

    def _place(self, location: Array) -> tuple[Array, Array, Array]:
        cell, knots = self.region.cell_of(location), self.region.knots
        return cell, knots[cell + 1] - location, location - knots[cell]

    def _cell_masses(self, group: int) -> Array:
        return np.asarray(self._mass(group, *self._every, 0.0, self.region.widths, 0.0))

    def log_total(self) -> Array:
        return np.asarray(np.logaddexp.reduce(self._cell_masses(0), axis=1))

    def log_density(
        self, group: int, line: Array, cell: Array, depth: Array, height: Array
    ) -> Numbers:
        """With the other location integrated out."""
        return self._point(group, line, cell, depth) + self._room(group, line, cell, depth, height)

    def log_tail(self, group: int, line: Array, location: Array, above: Array) -> Numbers:
        """The mass with this group's location below `location`, or above it where `above`."""
        cell, depth, height = self._place(location)
        masses = self._cell_masses(group)
        whole_cells = np.where(
            above,
            _running_sums(masses, upwards=False)[line, cell + 1],
            _running_sums(masses, upwards=True)[line, cell],
        )
        stretch = depth * ~above, np.where(above, depth, height), height * above
        return np.logaddexp(whole_cells, self._mass(group, line, cell, *stretch))

    def log_room_above(self, line: Array, location: Array) -> Numbers:
        """The higher location's own factor, integrated upwards from `location`."""
        return self._room(0, line, *self._place(location))

"""The posterior of the two locations, given the scale, in closed form.

Everything here is a sum of positive terms, kept as a log.
"""

from typing import Literal, TypeAlias

import numpy as np
from scipy import special

from bayesrel_sk._estimators.ordered.region import Region
from bayesrel_sk._numerics.logs import Array, Numbers

#: A running sum over cells: of one location's own factor or of the whole mass, for which group,
#: and whether it covers the cells above a knot or those below.
_Sum: TypeAlias = tuple[Literal["factor", "mass"], int, bool]

# Polynomials through this many log rates, this far apart, give the log sums to about 1e-10.
_STENCIL = np.arange(10)
_SPACING = 0.1
_DENOMINATORS = np.prod(_STENCIL[:, None] - _STENCIL + np.eye(_STENCIL.size), axis=1)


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


class LocationsGivenRate:
    """Log integrals of exp(-rate * (Q - least_exposure)), with a row for each of `rates`.

    A place is a cell, a depth below its top and, since subtraction would lose it next to 0,
    the height above its bottom. Arguments broadcast.
    """

    def __init__(self, region: Region, rates: Array) -> None:
        self.region, self.rates = region, rates
        self._tables: dict[_Sum, Array] = {}

    def table(self, which: _Sum) -> Array:
        """For (rows, knots)."""
        if which not in self._tables:
            (kind, group, above), widths = which, self.region.widths
            cells = group, np.arange(self.rates.size)[:, None], np.arange(widths.size), 0.0, widths
            logs = self._band(*cells) if kind == "factor" else self._mass(*cells, 0.0)
            direction = -1 if above else 1
            terms = np.insert(logs[:, ::direction], 0, -np.inf, axis=1)
            self._tables[which] = np.logaddexp.accumulate(terms, axis=1)[:, ::direction]
        return self._tables[which]

    def _at_knot(self, which: _Sum, row: Array, knot: Array) -> Numbers:
        return self.table(which)[row, knot]

    def _point(self, group: int, row: Array, cell: Array, depth: Numbers) -> Numbers:
        region = self.region
        rise = region.tops[group, cell] + region.slopes[group, cell] * depth
        return np.log(1.0 * region.allowed[group, cell]) - self.rates[row] * rise

    def _band(self, group: int, row: Array, cell: Array, depth: Numbers, span: Numbers) -> Numbers:
        """One location's own factor, integrated for `span` downwards from `depth`."""
        fall = self.rates[row] * (self.region.slopes[group, cell] * span)
        return self._point(group, row, cell, depth) + np.log(span) + _log_mean_decay(fall)

    def _room(
        self, group: int, row: Array, cell: Array, depth: Numbers, height: Numbers
    ) -> Numbers:
        """The other location's factor, over all that the order leaves to it."""
        if group:
            near = self._band(0, row, cell, depth, height)
            return np.logaddexp(self._at_knot(("factor", 0, False), row, cell), near)
        near = self._band(1, row, cell, 0.0, depth)
        return np.logaddexp(self._at_knot(("factor", 1, True), row, cell + 1), near)

    def _mass(
        self, group: int, row: Array, cell: Array, depth: Numbers, span: Numbers, height: Numbers
    ) -> Numbers:
        """With this location in a stretch `span` long, `depth` from the top of its cell."""
        lower, higher = (self.rates[row] * (slope[cell] * span) for slope in self.region.slopes)
        corner = self._point(0, row, cell, depth) + self._point(1, row, cell, depth)
        both_inside = corner + 2 * np.log(span) + _log_triangle(lower, lower + higher)
        outside = self._room(group, row, cell, depth + span * group, height)
        return np.logaddexp(both_inside, self._band(group, row, cell, depth, span) + outside)

    def _place(self, location: Array) -> tuple[Array, Array, Array]:
        cell, knots = self.region.cell_of(location), self.region.knots
        return cell, knots[cell + 1] - location, location - knots[cell]

    def log_total(self, row: Array) -> Numbers:
        return self._at_knot(("mass", 0, True), row, np.zeros_like(row))

    def log_density(
        self, group: int, row: Array, cell: Array, depth: Array, height: Array
    ) -> Numbers:
        """With the other location integrated out."""
        return self._point(group, row, cell, depth) + self._room(group, row, cell, depth, height)

    def log_tail(self, group: int, row: Array, location: Array, above: Array) -> Numbers:
        """The mass with this group's location below `location`, or above it where `above`."""
        cell, depth, height = self._place(location)
        whole_cells = np.where(
            above,
            self._at_knot(("mass", group, True), row, cell + 1),
            self._at_knot(("mass", group, False), row, cell),
        )
        stretch = depth * ~above, np.where(above, depth, height), height * above
        return np.logaddexp(whole_cells, self._mass(group, row, cell, *stretch))

    def log_room_above(self, row: Array, location: Array) -> Numbers:
        """The higher location's own factor, integrated upwards from `location`."""
        return self._room(0, row, *self._place(location))


class Interpolated(LocationsGivenRate):
    """The same at a cost that does not grow with the number of cells, for rates within `grid`."""

    def __init__(self, grid: LocationsGivenRate, rates: Array) -> None:
        super().__init__(grid.region, rates)
        self._grid = grid
        place = np.log(rates / grid.rates[0]) / _SPACING
        first = np.clip(place.astype(int) - 4, 0, grid.rates.size - _STENCIL.size)
        self._rows = first[:, None] + _STENCIL
        gaps = place[:, None] - self._rows
        gaps[gaps == 0] = 1e-100
        self._weights = gaps.prod(axis=1, keepdims=True) / gaps / _DENOMINATORS

    @staticmethod
    def grid(region: Region, low: float, high: float) -> LocationsGivenRate:
        """For log rates from `low` to `high`."""
        margin = _SPACING * _STENCIL.size / 2
        return LocationsGivenRate(region, np.exp(np.arange(low - margin, high + margin, _SPACING)))

    def _at_knot(self, which: _Sum, row: Array, knot: Array) -> Numbers:
        logs = self._grid.table(which)[self._rows[row], knot[..., None]]
        return np.where(logs[..., 0] > -np.inf, np.vecdot(logs, self._weights[row]), -np.inf)

"""Many values of costly, smooth functions from few."""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev

from bayesrel_sk._numerics.axes import stretch, unstretch
from bayesrel_sk._numerics.blocks import CACHE_SIZE, blocks
from bayesrel_sk._numerics.logs import Array, LogValue

_CELL_WIDTHS = 2.0, 1.0, 0.5, 0.25


class Chebyshev:
    """Series that interpolate functions at `size` nodes from 0 to 1."""

    def __init__(self, size: int) -> None:
        # These include both ends, so that no kink can hide between the last node and the edge.
        points = chebyshev.chebpts2(size)
        self.nodes = (points + 1) / 2
        self._inverse = np.linalg.inv(chebyshev.chebvander(points, size - 1))

    def coefficients(self, values: Array) -> Array:
        """A column a function, in both."""
        return np.asarray(self._inverse @ values)

    def at(self, coefficients: Array, x: Array) -> Array:
        """Every function, for (x, functions)."""
        angles = np.arccos(np.clip(2 * x - 1, -1, 1))
        return np.asarray(np.cos(angles[:, None] * np.arange(self.nodes.size)) @ coefficients)

    def each_at(self, coefficients: Array, columns: Array, x: Array) -> Array:
        """One function for each x, by Clenshaw's recurrence. numpy's would copy its column."""
        sums = np.empty(x.size)
        for part in blocks(x.size, 2, CACHE_SIZE):
            last, before, own, twice = 0.0, 0.0, columns[part], 4 * x[part] - 2
            for row in coefficients[:0:-1]:
                last, before = row.take(own) + twice * last - before, last
            sums[part] = coefficients[0].take(own) + twice / 2 * last - before
        return sums


_SERIES = Chebyshev(16)
_CROWD = 2 * _SERIES.nodes.size


def _number_alike(columns: list[Array]) -> Array:
    """A number for each distinct row. Only the first of a run of equal rows needs sorting."""
    starts = np.any([np.diff(column, prepend=np.nan) != 0 for column in columns], axis=0)
    numbers = np.zeros(np.count_nonzero(starts), dtype=int)
    for column in columns:
        ranks = np.unique_inverse(column[starts]).inverse_indices
        numbers = np.unique_inverse(numbers * numbers.size + ranks).inverse_indices
    return np.asarray(numbers[np.cumsum(starts) - 1])


def interpolate(
    function: Callable[[Array, Array], LogValue], x: Array, others: list[Array], tolerance: float
) -> LogValue:
    """`function(x, points)` at every point. Points that agree in `others` share a function of x.

    In a cell that many such points crowd, the log is a Chebyshev series, provided that the
    series' last terms are below `tolerance`. The function itself serves all other points.
    """
    logs, signs, positions = np.empty(x.size), np.empty(x.size), unstretch(x)
    numbers = _number_alike(others)
    is_left, points = np.ones(x.size, dtype=bool), np.flatnonzero(np.isfinite(x))
    for width in _CELL_WIDTHS:
        cells, place = np.divmod(positions[points] / width, 1.0)
        members = _number_alike([numbers[points], cells])
        counts = np.bincount(members)
        crowded = counts >= _CROWD
        if not crowded.any():
            break
        sample = np.empty(counts.size, dtype=int)
        sample[members] = np.arange(members.size)
        sample = sample[crowded]  # one point from each crowded cell
        nodes = stretch(width * (cells[sample, None] + _SERIES.nodes))
        values = function(nodes.ravel(), np.repeat(points[sample], _SERIES.nodes.size))
        log = values.log.reshape(nodes.shape)
        sign = np.broadcast_to(values.sign, nodes.size).reshape(nodes.shape)
        coefficients = _SERIES.coefficients(log.T)
        error = np.abs(coefficients[-2:]).sum(axis=0) - 1e-14 * np.abs(coefficients[0])
        is_smooth = (error < tolerance) & (sign == sign[:, :1]).all(axis=1)

        in_crowd = crowded[members]
        points, place = points[in_crowd], place[in_crowd]
        columns = (np.cumsum(crowded) - 1)[members[in_crowd]]
        served = is_smooth[columns]
        done, columns = points[served], columns[served]
        logs[done] = _SERIES.each_at(coefficients, columns, place[served])
        signs[done], is_left[done], points = sign[columns, 0], False, points[~served]
    rest = function(x[is_left], np.flatnonzero(is_left))
    logs[is_left], signs[is_left] = rest.log, rest.sign
    return LogValue(logs, signs)

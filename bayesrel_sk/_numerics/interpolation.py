"""Many values of costly, smooth functions from few."""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev

from bayesrel_sk._numerics.axes import stretch, unstretch
from bayesrel_sk._numerics.blocks import CACHE_SIZE, blocks
from bayesrel_sk._numerics.logs import Array, LogValue

# These include both ends, so that no kink can hide between the last node and the edge.
_NODES = chebyshev.chebpts2(16)
_TO_COEFFICIENTS = np.linalg.inv(chebyshev.chebvander(_NODES, _NODES.size - 1))
_CELL_WIDTHS = 2.0, 1.0, 0.5, 0.25
_CROWD = 2 * _NODES.size


def _chebyshev_sums(coefficients: Array, columns: Array, x: Array) -> Array:
    """Clenshaw's recurrence. numpy's would need a copy of the coefficients for every x."""
    sums = np.empty(x.size)
    for part in blocks(x.size, 2, CACHE_SIZE):
        last, before, own, twice = 0.0, 0.0, columns[part], 2 * x[part]
        for row in coefficients[:0:-1]:
            last, before = row.take(own) + twice * last - before, last
        sums[part] = coefficients[0].take(own) + x[part] * last - before
    return sums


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
        nodes = stretch(width * (cells[sample, None] + (_NODES + 1) / 2))
        values = function(nodes.ravel(), np.repeat(points[sample], _NODES.size))
        log = values.log.reshape(nodes.shape)
        sign = np.broadcast_to(values.sign, nodes.size).reshape(nodes.shape)
        coefficients = _TO_COEFFICIENTS @ log.T
        error = np.abs(coefficients[-2:]).sum(axis=0) - 1e-14 * np.abs(coefficients[0])
        is_smooth = (error < tolerance) & (sign == sign[:, :1]).all(axis=1)

        in_crowd = crowded[members]
        points, place = points[in_crowd], place[in_crowd]
        columns = (np.cumsum(crowded) - 1)[members[in_crowd]]
        served = is_smooth[columns]
        done, columns = points[served], columns[served]
        logs[done] = _chebyshev_sums(coefficients, columns, 2 * place[served] - 1)
        signs[done], is_left[done], points = sign[columns, 0], False, points[~served]
    rest = function(x[is_left], np.flatnonzero(is_left))
    logs[is_left], signs[is_left] = rest.log, rest.sign
    return LogValue(logs, signs)

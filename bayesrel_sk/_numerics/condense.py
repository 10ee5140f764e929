"""Replace many weighted points by a few that give the same sums of smooth functions."""

import numpy as np
from scipy.linalg import hankel

from bayesrel_sk._numerics.blocks import blocks
from bayesrel_sk._numerics.logs import Array

# Each panel becomes a Gauss rule with this many points: exact to degree 2 * _ORDER - 1.
_ORDER = 4
_POWERS = hankel(np.arange(_ORDER), np.arange(_ORDER - 1, 2 * _ORDER - 1))
# A trace of the uniform distribution keeps the moments solvable where points nearly coincide.
_TRACE = 1e-12 * np.array([(power % 2 == 0) / (power + 1) for power in range(2 * _ORDER)])


def merge_ties(points: Array, weights: Array) -> tuple[Array, Array]:
    """Sorted distinct points, each with its total weight."""
    if weights.min() == weights.max():
        points = np.sort(points)
    else:
        order = np.argsort(points)
        points, weights = points[order], weights[order]
    is_new = np.concatenate([[True], points[1:] != points[:-1]])
    if is_new.all():
        return points, weights
    return points[is_new], np.add.reduceat(weights, np.flatnonzero(is_new))


def condense(points: Array, weights: Array, panel: float) -> tuple[Array, Array]:
    """Gauss rules for the points in each stretch of length `panel`, with positive weights."""
    if points.size <= _ORDER:
        return points, weights
    points, weights = merge_ties(points, weights)
    panels = [_panels(points[part], weights[part], panel) for part in blocks(points.size, 2)]
    points, weights, centre, radius, moments = map(np.concatenate, zip(*panels, strict=True))
    nodes, shares = _gauss_rules(moments)
    return (
        np.append(points, centre[:, None] + radius[:, None] * nodes),
        np.append(weights, moments[:, :1] * shares),
    )


def _panels(points: Array, weights: Array, panel: float) -> tuple[Array, ...]:
    """Of sorted, distinct points: those in sparse panels, and the place and moments of the rest."""
    first, last = np.floor(points[[0, -1]] / panel)
    if last - first < points.size / 16:
        starts = np.unique(np.searchsorted(points, panel * np.arange(first + 1, last + 1)))
        starts = np.append(0, starts[(starts > 0) & (starts < points.size)])
    else:
        starts = np.flatnonzero(np.diff(np.floor(points / panel), prepend=np.nan))
    sizes = np.diff(starts, append=points.size)
    crowded = sizes > _ORDER
    low, high = points[starts], points[starts + sizes - 1]
    centre, radius = (low + high) / 2, np.where(crowded, (high - low) / 2, 1.0)
    local = points - np.repeat(centre, sizes)
    local /= np.repeat(radius, sizes)
    moments, term = np.empty((starts.size, 2 * _ORDER)), np.array(weights, dtype=float)
    for power in range(2 * _ORDER):
        moments[:, power] = np.add.reduceat(term, starts)
        term *= local
    kept = np.flatnonzero(np.repeat(~crowded, sizes))
    return points[kept], weights[kept], centre[crowded], radius[crowded], moments[crowded]


def _gauss_rules(moments: Array) -> tuple[Array, Array]:
    """Nodes in [-1, 1] and shares from power moments (Golub and Welsch 1969)."""
    moments = moments / moments[:, :1] + _TRACE
    whiten = np.linalg.inv(np.linalg.cholesky(moments[:, _POWERS]))
    nodes, vectors = np.linalg.eigh(whiten @ moments[:, _POWERS + 1] @ whiten.transpose(0, 2, 1))
    return np.clip(nodes, -1, 1), vectors[:, 0] ** 2

"""Replace many weighted points by a few that give the same sums of smooth functions."""

import numpy as np
from scipy.linalg import hankel

from bayesrel_sk._numerics.logs import Array

# Each panel becomes a Gauss rule with this many points: exact to degree 2 * _ORDER - 1.
_ORDER = 4
_BLOCK_SIZE = 2**16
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
    blocks = [slice(start, start + _BLOCK_SIZE) for start in range(0, points.size, _BLOCK_SIZE)]
    rules = [_condense_block(points[block], weights[block], panel) for block in blocks]
    points, weights = (np.concatenate(part) for part in zip(*rules, strict=True))
    return points, weights


def _condense_block(points: Array, weights: Array, panel: float) -> tuple[Array, Array]:
    """For sorted, distinct points."""
    panels = np.floor(points / panel)
    starts = np.flatnonzero(np.concatenate([[True], panels[1:] != panels[:-1]]))
    sizes = np.diff(starts, append=points.size)
    crowded = sizes > _ORDER
    if not crowded.any():
        return points, weights
    low, high = points[starts], points[starts + sizes - 1]
    centre, radius = (low + high) / 2, np.where(crowded, (high - low) / 2, 1.0)
    local = (points - np.repeat(centre, sizes)) / np.repeat(radius, sizes)
    moments, term = np.empty((starts.size, 2 * _ORDER)), np.array(weights, dtype=float)
    for power in range(2 * _ORDER):
        moments[:, power] = np.add.reduceat(term, starts)
        term *= local
    nodes, shares = _gauss_rules(moments[crowded])
    kept = np.repeat(~crowded, sizes)
    return (
        np.append(points[kept], centre[crowded, None] + radius[crowded, None] * nodes),
        np.append(weights[kept], moments[crowded, :1] * shares),
    )


def _gauss_rules(moments: Array) -> tuple[Array, Array]:
    """Nodes in [-1, 1] and shares from power moments (Golub and Welsch 1969)."""
    moments = moments / moments[:, :1] + _TRACE
    whiten = np.linalg.inv(np.linalg.cholesky(moments[:, _POWERS]))
    nodes, vectors = np.linalg.eigh(whiten @ moments[:, _POWERS + 1] @ whiten.transpose(0, 2, 1))
    return np.clip(nodes, -1, 1), vectors[:, 0] ** 2

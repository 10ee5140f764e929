"""Integration on a lattice that widens and refines itself until each integral checks out.

The trapezoidal rule converges exponentially on smooth integrands, and every other node gives a
coarser rule to check it against at no cost.
"""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from bayesrel_sk._numerics.axes import FURTHEST, Axis
from bayesrel_sk._numerics.logs import Array, LogValue

Axes = tuple[Axis, ...]

# An integrand that falls this far below its peak all round the bulk has ended there.
NEGLIGIBLE = 1e-15
_DEPTH = -math.log(NEGLIGIBLE)
_BULK_DEPTH = 7.0
# Cropping keeps a margin, so that similar integrands fit on the same lattice.
_CROP_DEPTH = _DEPTH + 8
_ROUNDING = 2e-15
_MAX_ROUNDS = 40
_BLOCK_SIZE = 2**17


class Terms(NamedTuple):
    """Weighted integrand values, (integrals, *nodes), and the log weights alone, (*nodes).

    An axis on which the integrand is constant may be summed already, to length 1.
    """

    values: LogValue
    log_weights: Array


class Integrals(NamedTuple):
    """`totals.log` is inf where an integral diverges. `axes` is the last lattice used."""

    totals: LogValue
    errors: Array
    accurate: Array
    axes: Axes


class _Review(NamedTuple):
    totals: LogValue
    errors: Array  # (integrals, axes)
    edges: Array  # (integrals, axes, 2): what the first and last nodes hold, over the peak


@lru_cache(maxsize=64)
def _probes(size: int) -> Array:
    """Columns that give a sum, its gap to the coarser rule, and its two end terms."""
    probes = np.zeros((size, 4))
    probes[:, 0] = 1.0
    if size > 1:
        probes[:, 1] = (-1.0) ** np.arange(size)
        probes[0, 2] = probes[-1, 3] = 1.0
    return probes


def _review(values: LogValue) -> _Review:
    count, *shape = values.log.shape
    logs = values.log.reshape(count, -1)
    peak = logs.max(axis=1, initial=-1e308)
    sizes = logs - peak[:, None]
    np.exp(sizes, out=sizes)
    signed = np.ndim(values.sign) > 0
    sums = sizes.reshape(values.log.shape) * values.sign if signed else sizes
    errors, edges = np.zeros((count, len(shape))), np.zeros((count, len(shape), 2))
    for axis in reversed(range(len(shape))):
        if shape[axis] == 1:
            continue
        probes = _probes(shape[axis])
        of_sizes = (sizes.reshape(-1, shape[axis]) @ probes).reshape(count, -1, 4)
        of_sums = of_sizes
        if signed:
            of_sums = (sums.reshape(-1, shape[axis]) @ probes).reshape(count, -1, 4)
        errors[:, axis] = np.abs(of_sums[..., 1]).sum(axis=1)
        edges[:, axis] = of_sizes[..., 2:].sum(axis=1)
        sizes, sums = of_sizes[..., 0], of_sums[..., 0]
    total = sums.reshape(count)
    sign = np.copysign(1.0, total) * (1.0 if signed else values.sign)
    errors /= np.maximum(sizes.reshape(count, 1), 1.0)
    return _Review(LogValue(peak + np.log(np.abs(total)), sign), errors, edges)


def _cut_off(logs: Array, log_weights: Array) -> bool:
    """Blank, in place, what a negligible ring parts from the bulk. False if the rest blows up."""
    broken = ~(logs < np.inf)
    bulk = log_weights >= np.fmax.reduce(log_weights, axis=None) - _BULK_DEPTH
    if not bulk.any() or broken[bulk].any():
        return False
    logs[broken] = -np.inf
    # Where two huge logs cancel, rounding alone can look like a fall.
    upper_bound = logs + 5 * _ROUNDING * np.abs(log_weights)
    regions, _ = ndimage.label(bulk | (upper_bound > logs[bulk].max() - _DEPTH))
    joined = np.isin(regions, np.unique(regions[bulk]))
    if logs[joined].max() > -np.inf:
        logs[~joined] = -np.inf
    if not broken.any():
        return True
    alive = joined & (upper_bound > logs.max() - _DEPTH)
    return not (ndimage.binary_dilation(alive) & broken).any()


class _Pass:
    """One look at some integrals on one lattice."""

    def __init__(self, terms: Terms, edge_limit: float, cut: bool, patient: bool) -> None:
        self.values = terms.values
        self.review = _review(self.values)
        self.diverges = doubtful = ~(self.review.totals.log < np.inf)
        if not patient:
            doubtful = doubtful | (self.review.edges > edge_limit).any(axis=(1, 2))
        if cut and doubtful.any():
            self.values = LogValue(self.values.log.copy(), self.values.sign)
            for row in np.flatnonzero(doubtful):
                self.diverges[row] = not _cut_off(self.values.log[row], terms.log_weights)
            self.review = _review(self.values)
        self.open_edges = self.review.edges > edge_limit

    def occupied(self, rows: Array) -> list[Array]:
        """For each axis, the nodes at which any of these integrands matters."""
        logs = self.values.log[rows]
        every = tuple(range(logs.ndim))
        alive = logs > logs.max(axis=every[1:], keepdims=True) - _CROP_DEPTH
        return [alive.any(axis=every[:axis] + every[axis + 1 :]) for axis in every[1:]]

    def better_axes(self, axes: Axes, rows: Array, tolerance: float) -> Axes:
        """Widen while an edge is alive; once none is, crop and refine."""
        edges, errors = self.open_edges[rows].max(axis=0), self.review.errors[rows].max(axis=0)
        if edges.any():
            return tuple(axis.widened(*ends) for axis, ends in zip(axes, edges, strict=True))
        better = []
        for axis, keep, error in zip(axes, self.occupied(rows), errors, strict=True):
            cropped = axis.cropped(keep) if keep.size > 1 else axis
            better.append(cropped.refined(refinement(error, tolerance)))
        return tuple(better)


def refinement(error: float, tolerance: float) -> float:
    """The factor on a step that should meet the tolerance: log(error) grows as 1 / step."""
    if not error > tolerance:
        return 1.0
    return min(max(0.85 * math.log(error) / math.log(tolerance), 0.35), 0.7)


def count_nodes(axes: Axes) -> int:
    return math.prod(axis.size for axis in axes)


def integrate(
    evaluate: Callable[[Axes, Array], Terms],
    axes: Axes,
    count: int,
    *,
    tolerance: float,
    max_nodes: int,
    bounded: bool = False,
    cut: bool = True,
    cost: Callable[[Axes], int] = count_nodes,
) -> Integrals:
    """Compute `count` integrals, starting from the lattice `axes`.

    `evaluate(axes, rows)` gives the terms of the integrals numbered `rows`. `tolerance` bounds
    the gap to the rule with twice the step, relative to the integral of the absolute value.
    `bounded` promises that the integrands cannot outgrow the weights. With `cut`, whatever a
    negligible ring parts from the bulk of the weights is ignored.
    """
    logs, signs, errors = np.empty(count), np.empty(count), np.empty(count)
    accurate = np.empty(count, dtype=bool)
    edge_limit = 1e-4 * tolerance if bounded else NEGLIGIBLE if cut else 1e-13
    work = [(np.arange(count), axes, 0)] if count else []
    while work:
        rows, axes, round_number = work.pop()
        block = max(1, _BLOCK_SIZE // cost(axes))
        if rows.size > block:
            starts = range(0, rows.size, block)
            work += [(rows[start : start + block], axes, round_number) for start in starts]
            continue
        look = _Pass(evaluate(axes, rows), edge_limit, cut, patient=bounded and round_number < 3)
        totals, worst = look.review.totals, look.review.errors.max(axis=1, initial=0.0)
        is_open = look.open_edges.any(axis=(1, 2))
        if is_open.any():
            at_limit = np.array([(axis.low <= -FURTHEST, axis.high >= FURTHEST) for axis in axes])
            look.diverges |= (look.open_edges & at_limit).any(axis=(1, 2))
        settled = ~is_open & (worst <= np.maximum(tolerance, _ROUNDING * np.abs(totals.log)))
        logs[rows], signs[rows] = np.where(look.diverges, np.inf, totals.log), totals.sign
        errors[rows], accurate[rows] = np.where(is_open, 1.0, worst), settled | look.diverges
        pending = np.flatnonzero(~accurate[rows])
        if not pending.size or round_number == _MAX_ROUNDS:
            continue
        better = look.better_axes(axes, pending, tolerance)
        if cost(better) <= max_nodes:
            work.append((rows[pending], better, round_number + 1))
        elif pending.size > 1:
            work += [(half, axes, round_number + 1) for half in np.array_split(rows[pending], 2)]
    return Integrals(LogValue(logs, signs), errors, accurate, axes)

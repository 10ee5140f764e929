"""Probabilities and quantiles of a target, on lattices refined until they check out.

They are found for the target's link: an increasing transform of it, such as log B10 or
-log(-log R), which is as near to linear in the log rate as we know.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from bayesrel_sk._numerics.blocks import BLOCK_SIZE, blocks
from bayesrel_sk._numerics.lattice import Axes, count_nodes, refinement
from bayesrel_sk._numerics.logs import Array, Numbers
from bayesrel_sk._posterior.quadrature.conditional_cdfs import (
    ConditionalCdfs,
    JointCdfs,
    RateCdfs,
    ShapeCdfs,
)
from bayesrel_sk._posterior.quadrature.crossings import (
    Crossings,
    InverseCrossings,
    LinearCrossings,
    TabulatedCrossings,
)
from bayesrel_sk._posterior.quadrature.integrator import Quadrature
from bayesrel_sk._posterior.quadrature.quantile_search import coarse_rule_errors, find_quantiles
from bayesrel_sk._posterior.query import Query

_MOST_NODES = 2**20
# From this many times the tolerance, refining a search takes longer than trying another axis.
# A costly target gets there sooner.
_FAR_OFF = 20

# Fills in the answers for the crossings' rows, and gives each row's scaled gaps to coarser rules.
_Task = Callable[[Crossings], Array]
_CdfsOn = Callable[[Axes], ConditionalCdfs]


def _probe(quadrature: Quadrature, query: Query) -> Array:
    """The link, of shape (target rows, sets of shapes, seven log rates from low to high).

    The sets are the heaviest node, a node to each side of it on each axis, and the two extremes.
    """
    lattice = quadrature[quadrature.axes]
    weights, sizes = lattice.outer_weights, lattice.shape_nodes.sizes
    heaviest = int(weights.argmax())
    nodes = [heaviest]
    for axis, size in enumerate(sizes):
        stride = math.prod(sizes[axis + 1 :])
        at = heaviest // stride % size
        # Unequal steps, lest a target that is symmetric about the peak look constant.
        nodes += [heaviest + stride * (min(max(at + s, 0), size - 1) - at) for s in (-2, 3)]
    alive = (weights > 1e-15).nonzero()[0]
    life = lattice.life[np.array([*nodes, alive[0], alive[-1]])]
    log_rates = life.log_rate[:, np.arange(7) * (lattice.axis.size - 1) // 6]
    links = query.link(life.at_log_rate(log_rates), np.arange(query.size)[:, None, None])
    return np.broadcast_to(links, (query.size, *log_rates.shape))


class TargetCdf:
    """Each row is integrated up to its limit along one axis, and summed over the others.

    Only the rows that are `wanted` get answers.
    """

    def __init__(self, quadrature: Quadrature, query: Query, wanted: Numbers = True) -> None:
        self._quadrature, self._query = quadrature, query
        self._tables: dict[tuple[Axes, tuple[int, ...]], TabulatedCrossings] = {}
        #: Whether the crossings of the log rate have proved to need a search, which is slow.
        self._needs_search = False
        #: Whether the last answer came from the fallback axis, which the next then tries first.
        self._fallback_served = False
        links, n_shapes = _probe(quadrature, query), len(quadrature.axes) - 1
        with_rate = (links != links[..., :1]).any(axis=(1, 2))
        varies = (links != links[:, :1, :1]).any(axis=(1, 2))
        # At the middle log rate, since another shape may be the steepest far out in its tail.
        below_peak, above_peak = links[:, 1:-2:2, 3], links[:, 2:-2:2, 3]
        steepest = np.fmax(abs(above_peak - below_peak), 0.0).argmax(axis=1) if n_shapes > 1 else 0
        #: The axis along which each row varies most surely; -1 where it does not vary at all.
        self._along = np.where(with_rate, n_shapes, np.where(varies, steepest, -1))
        self._along = np.where(wanted, self._along, -1)
        self._constant = links[:, 0, 0]
        #: For a row that varies with the log rate, the shape to try if that axis fails; else -1.
        self._fallback = np.full(query.size, -1)
        conditionals = quadrature[quadrature.axes].shape_nodes.conditionals
        if n_shapes > 1 and conditionals.bounds is None:
            self._fallback = np.where(with_rate, steepest, -1)

    def quantiles(self, q: Array, tails_matter: bool) -> tuple[Array, Array]:
        """Unless `tails_matter`, the accuracy is in probability, however small `q` is."""
        result = np.where(self._along < 0, self._constant, np.nan)[:, None] + np.zeros(q.shape)

        def search(crossings: Crossings) -> Array:
            rows = crossings.rows
            links, gaps = find_quantiles(
                crossings, q[rows], result[rows].ravel(), self._quadrature.tolerance
            )
            if not tails_matter:
                gaps = gaps * np.sqrt(2 * np.minimum(q, 1 - q)[rows].reshape(-1, 1))
            result[rows] = links.reshape(rows.size, -1)
            return np.asarray(gaps.reshape(rows.size, q.shape[1], -1).max(axis=1))

        return result, self._solve_all_rows(search, result)

    def probabilities(self, limits: Array, above: bool) -> tuple[Array, Array]:
        """For (rows, limits)."""
        constant, per_row = self._constant[:, None], limits.shape[1]
        result = (constant >= limits if above else constant <= limits).astype(float)

        def task(crossings: Crossings) -> Array:
            rows, cdfs = crossings.rows, crossings.cdfs
            limit_rows = np.repeat(np.arange(rows.size), per_row)
            tails = crossings.tails(
                limit_rows, limits[rows].ravel(), np.full(limit_rows.size, above)
            )
            found = np.minimum(tails @ cdfs.masses, 1.0)
            result[rows] = found.reshape(rows.size, per_row)
            gaps = coarse_rule_errors(tails, found, cdfs)
            return np.asarray(gaps.reshape(rows.size, per_row, -1).max(axis=1))

        return result, self._solve_all_rows(task, result)

    def _solve_all_rows(self, task: _Task, result: Array) -> Array:
        """Fill in each row of `result` that varies, and give the error of the inaccurate ones."""
        quadrature, errors = self._quadrature, np.zeros(self._query.size)
        for along, fallback in set(zip(self._along.tolist(), self._fallback.tolist(), strict=True)):
            if along < 0:
                continue
            rows = np.flatnonzero((self._along == along) & (self._fallback == fallback))
            cdfs_on: _CdfsOn = partial(RateCdfs, quadrature)
            if along < len(quadrature.axes) - 1:
                cdfs_on = partial(ShapeCdfs, quadrature, along=along)
            if fallback < 0:
                errors += self._refine_until_accurate(task, result.shape[1], rows, cdfs_on)
            else:
                errors += self._along_either_axis(task, result, rows, fallback)
        return errors

    def _refine_until_accurate(
        self,
        task: _Task,
        per_row: int,
        rows: Array,
        cdfs_on: _CdfsOn,
        is_trial: bool = False,
    ) -> Array:
        """Run `task` on `rows`, and give every row's error: 0 unless it stays inaccurate."""
        integration_errors, tolerance = np.zeros(self._query.size), 10 * self._quadrature.tolerance
        # A conditional cdf has twice the nodes of its lattice, and a search visits them many times.
        most_nodes = min(self._quadrature.most_nodes(self._query.cost), _MOST_NODES)
        axes = self._quadrature.axes
        is_conjugate = self._quadrature.is_conjugate
        is_small = len(axes) == 2 and is_conjugate
        while True:
            cdfs = cdfs_on(axes)
            if not cdfs.gap <= tolerance:
                integration_errors[rows] = np.inf
                return integration_errors
            gaps = self._solve_on_lattice(task, cdfs, axes, rows, per_row)
            errors = np.fmax(gaps[:, :-1], gaps[:, -1:])
            rough = errors.max(axis=1, initial=0.0) > tolerance
            if not rough.any():
                return integration_errors
            rows, errors, finer = rows[rough], errors[rough], list(axes)
            for index, error in zip(cdfs.across, errors.max(axis=0), strict=True):
                finer[index] = axes[index].refined(refinement(error, tolerance, boldly=is_small))
            axes = tuple(finer)
            is_full = self._needs_search or isinstance(cdfs, JointCdfs) or not is_conjugate
            per_node = max(axes[-1].size if is_full else 4, per_row // 2)
            is_too_large = count_nodes(axes[:-1]) * per_node > most_nodes
            if is_too_large or (is_trial and self._refining_is_too_costly(errors)):
                integration_errors[rows] = errors.max(axis=1)
                return integration_errors

    def _solve_on_lattice(
        self, task: _Task, cdfs: ConditionalCdfs, axes: Axes, rows: Array, per_row: int
    ) -> Array:
        key = axes, tuple(cdfs.across)
        if key in self._tables:
            return task(self._tables[key])
        gaps = []
        for part in (rows[some] for some in blocks(rows.size, cdfs.outer.size * max(per_row, 4))):
            if InverseCrossings.serves(self._query, cdfs):
                gaps.append(task(InverseCrossings(self._query, cdfs, part)))
                continue
            may_be_linear = self._query.size > 1 or not self._needs_search
            if isinstance(cdfs, RateCdfs) and may_be_linear:
                linear = LinearCrossings(self._query, cdfs, part)
                if linear.is_linear:
                    gaps.append(task(linear))
                    continue
            self._needs_search |= isinstance(cdfs, RateCdfs)
            count = -(-part.size * cdfs.outer.size * cdfs.axis.size // (4 * BLOCK_SIZE))
            for few in np.array_split(part, min(count, part.size)):
                table = TabulatedCrossings(
                    self._query,
                    cdfs,
                    few,
                    self._quadrature.tolerance * (1 if len(axes) == 3 else 0.1),
                )
                if self._query.size == 1:
                    self._tables[key] = table
                gaps.append(task(table))
        return np.vstack(gaps)

    def _along_either_axis(self, task: _Task, result: Array, rows: Array, shape: int) -> Array:
        """With three unknowns: along the log rate, and where that converges slowly, a `shape`."""
        errors = np.zeros(self._query.size)
        errors[rows] = np.nan

        def attempt(cdfs_on: _CdfsOn, is_trial: bool = False) -> None:
            """For the rows that are still inaccurate, keep the answers that are better."""
            left, earlier = np.flatnonzero(errors), result.copy()
            if left.size:
                found = self._refine_until_accurate(task, result.shape[1], left, cdfs_on, is_trial)
                worse = left[found[left] >= errors[left]]
                result[worse], errors[left] = earlier[worse], np.fmin(found[left], errors[left])

        by_rate = partial(RateCdfs, self._quadrature)
        if not self._fallback_served:
            attempt(by_rate, is_trial=True)
        if errors.any():
            is_unfinished = self._fallback_served or self._refining_is_too_costly(errors)
            attempt(partial(JointCdfs, self._quadrature, along=shape))
            self._fallback_served = not errors.any() and self._query.size == 1
            if is_unfinished:
                attempt(by_rate)
        return errors

    def _refining_is_too_costly(self, errors: Array) -> bool:
        most = 10 * self._quadrature.tolerance * _FAR_OFF / self._query.cost
        return self._needs_search and errors.max() > most

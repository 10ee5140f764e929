"""A posterior's lattices: the one that holds it, and any other that a question needs."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from bayesrel_sk._numerics.axes import Axis
from bayesrel_sk._numerics.lattice import Axes, Integrals, Terms, count_nodes, integrate, occupied
from bayesrel_sk._numerics.logs import Array, LogValue
from bayesrel_sk._posterior.base import ImproperPosteriorError
from bayesrel_sk._posterior.grid import Frame, Grid, Slices
from bayesrel_sk._posterior.joint import Joint
from bayesrel_sk._posterior.lines import GammaLines

# By the number of unknowns. A tolerance bounds the gap to the rule with twice the step; on a
# smooth integrand the true error is far smaller.
_TOLERANCES = {1: 1e-9, 2: 1e-6, 3: 5e-5}
_MAX_NODES = {1: 2**17, 2: 2**20, 3: 2**22}
_FIRST_AXES = {
    1: Axis.spanning(-12, 12, 0.15),
    2: Axis.spanning(-8.5, 8.5, 0.25),
    3: Axis.spanning(-6.8, 6.8, 0.4),
}
# With this many failures a posterior is nearly normal, and a smaller lattice holds it.
_MANY_FAILURES = 150
_NEARLY_NORMAL_AXES = {2: Axis.spanning(-6.0, 6.0, 0.3), 3: Axis.spanning(-5.5, 5.5, 0.46)}
_MOST_OFF_CENTRE = 2.0
_LONG_WORK = 2**19
_CACHED_GRIDS = 4
_LARGEST_CACHED = 2**18


class Grids:
    """Indexing by axes gives the grid on them. `axes` are those that hold the posterior."""

    axes: Axes
    is_conjugate: bool
    _reference: float

    def __init__(self, joint: Joint) -> None:
        self.joint = joint
        self._cache: dict[Axes, Grid] = {}
        unknowns, evidence = len(joint.model.unknowns), joint.model.evidence
        n_units = float(evidence.exposed.units.sum() + evidence.failed_by.units.sum())
        # The log-likelihood's own rounding grows with the number of units.
        self.tolerance = max(_TOLERANCES[unknowns], 1e-14 * n_units)
        guess, axis = Frame.guess(joint), _FIRST_AXES[unknowns]
        if unknowns > 1 and evidence.n_exact > _MANY_FAILURES:
            axis = _NEARLY_NORMAL_AXES[unknowns]
        if guess is None or not abs(self._start(guess, axis)) < _MOST_OFF_CENTRE:
            self._start(Frame.locate(joint), axis)
        if not math.isfinite(self._reference):
            raise ImproperPosteriorError
        found = self.integrate(self._ones, 1, flat=self.is_conjugate)
        self.axes, self._log_sum = found.axes, float(found.totals.log[0])
        if not math.isfinite(self._log_sum):
            raise ImproperPosteriorError
        self.log_total = self._reference + self._log_sum
        self.miss = float(found.misses[0])

    def _start(self, frame: Frame, axis: Axis) -> float:
        """Lay the first grid, and give how far off centre a single shape's peak is."""
        outer = (axis,) * frame.centre.size
        slices = Slices(self.joint, frame, outer)
        self.frame, self._log_sum = frame, 0.0
        self._reference = float(slices.log_scale[slices.log_scale.size // 2])
        if not math.isfinite(self._reference):
            return math.inf
        self.is_conjugate = isinstance(slices.lines, GammaLines)
        inner = slices.lines.axis(axis.step) if isinstance(slices.lines, GammaLines) else axis
        self.axes = (*outer, inner)
        grid = Grid(slices, inner, self._reference)
        self._cache = {self.axes: grid}
        return float(axis.distances[grid.log_masses.argmax()]) if len(outer) == 1 else 0.0

    def _ones(self, grid: Grid, rows: Array) -> LogValue:
        """One for each node of the level, if its axis has yet to be checked."""
        return LogValue(0.0 if self.is_conjugate else np.zeros(grid.axis.size))

    def most_nodes(self, cost: int = 1) -> int:
        return _MAX_NODES[len(self.axes)] // (cost if len(self.axes) == 3 else 1)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_cache": {}}

    def __getitem__(self, axes: Axes) -> Grid:
        cache = self._cache
        if axes in cache:
            return cache[axes]
        alike = (grid.slices for key, grid in cache.items() if key[:-1] == axes[:-1])
        slices = next(alike, None) or Slices(self.joint, self.frame, axes[:-1])
        grid = Grid(slices, axes[-1], self._reference)
        kept = [key for key in cache if count_nodes(key) < _LARGEST_CACHED][1 - _CACHED_GRIDS :]
        # A new dict, so that another thread never sees this one change.
        self._cache = {key: cache[key] for key in (self.axes, *kept) if key in cache} | {axes: grid}
        return grid

    def integrate(
        self,
        integrand: Callable[[Grid, Array], LogValue],
        count: int,
        *,
        bounded: bool = False,
        flat: bool = False,
        cost: int = 1,
    ) -> Integrals:
        """Posterior means of `count` integrands. `flat` ones do not vary with the level.

        `integrand(grid, rows)` gives values that broadcast to (rows, slices, nodes).
        """

        def evaluate(axes: Axes, rows: Array) -> Terms:
            grid = self[axes]
            values = integrand(grid, rows)
            summed = flat or getattr(values.log, "shape", ())[-1:] in ((), (1,))
            log_weights = grid.log_masses if summed else grid.log_weights
            logs = np.empty((rows.size, *log_weights.shape))
            np.add(values.log, log_weights, out=logs)
            shape = (*grid.slices.shape, log_weights.shape[1])
            sign = values.sign
            if not isinstance(sign, float):
                sign = np.broadcast_to(sign, logs.shape).reshape(rows.size, *shape)
            return Terms(
                LogValue(logs.reshape(rows.size, *shape), sign), log_weights.reshape(shape)
            )

        is_long = count > 1 and count * count_nodes(self.axes) > _LONG_WORK
        found = integrate(
            evaluate,
            self._bulk_axes if is_long and bounded and not flat else self.axes,
            count,
            tolerance=self.tolerance,
            max_nodes=self.most_nodes() // 16 if flat else self.most_nodes(cost),
            bounded=bounded,
            cost=(lambda axes: count_nodes(axes[:-1])) if flat else count_nodes,
        )
        found.totals.log -= self._log_sum
        return found

    @cached_property
    def _bulk_axes(self) -> Axes:
        """Without the far tails, which a bounded integrand seldom needs."""
        grid = self[self.axes]
        logs = np.fmax(grid.log_weights, -np.inf).reshape(1, *grid.slices.shape, -1)
        kept = occupied(logs, depth=16 - math.log(self.tolerance))
        return tuple(axis.cropped(keep) for axis, keep in zip(self.axes, kept, strict=True))

"""The posterior on a lattice, and integrals over it, each widened and refined as it needs.

The shapes are on the outer axes, and the log rate is on the inner one.
"""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from bayesrel_sk._numerics.axes import Axis
from bayesrel_sk._numerics.lattice import Axes, Integrals, Terms, count_nodes, integrate, occupied
from bayesrel_sk._numerics.logs import Array, LogValue, Numbers, log_weighted_sum
from bayesrel_sk._numerics.peaks import MANY_PROBES, find_mode, locate_peaks
from bayesrel_sk._posterior.engine import ImproperPosteriorError
from bayesrel_sk._posterior.model import Model
from bayesrel_sk._posterior.quadrature.conditionals import (
    GammaConditionals,
    TailProbabilities,
    conditionals_at,
)
from bayesrel_sk.families._life import ParametricLife

# By the number of unknowns. A tolerance bounds the gap to the rule with twice the step; on a
# smooth integrand the true error is far smaller.
TOLERANCES = {1: 1e-9, 2: 1e-6, 3: 5e-5}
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
_CACHED_LATTICES, _CACHED_NODES = 32, 2**20


class CentreAndWidths(NamedTuple):
    """Where the shapes' posterior lies. `basis` is lower triangular, in units of its widths."""

    centre: Array
    basis: Array

    @classmethod
    def guess(cls, model: Model) -> "CentreAndWidths | None":
        """The family's own guess, which for a plain sample spares a search."""
        sample = model.sample
        is_plain = sample.n_exact >= 4 and sample.size == sample.exposed.log_t.size
        if (
            not is_plain
            or len(model.free_shapes) != 1
            or model.free_shapes[0] not in model.defaults
        ):
            return None
        log_ages = sample.exposed.log_t - model.log_typical_time
        rough = model.family.rough_shape(log_ages, sample.exposed.units)
        if rough is None:
            return None
        bounds = model.bounds.get(model.free_shapes[0])
        centre = rough[0] if bounds is None else bounds.release(rough[0])
        return cls(np.array([centre]), np.array([[rough[1] / math.sqrt(sample.n_exact)]]))

    @classmethod
    def locate(cls, model: Model) -> "CentreAndWidths":
        def log_marginal(points: Array) -> Array:
            log_shapes, log_prior = model.shape_prior_at(points)
            return np.asarray(
                log_prior + conditionals_at(model, log_shapes, len(points)).rough_log_mass()
            )

        starts = model.starts()
        start = starts[np.fmax(log_marginal(starts), -np.inf).argmax() if len(starts) > 1 else 0]
        if start.size == 0:
            return cls(start, np.empty((0, 0)))
        if start.size == 1:
            centre, width = locate_peaks(
                lambda x, rows: log_marginal(x.T)[None], start, 0.5, MANY_PROBES
            )
            return cls(centre, width[None])
        mode = find_mode(log_marginal, start, precise=False)
        if not mode.is_peak:
            # Over a skewed conditional the rough mass has small steps, which can stall the climb.
            point = np.append(mode.point, 0.0)
            joint = find_mode(lambda at: model.log_posterior(at)[1], point, precise=False)
            if joint.is_peak:
                mode = joint._replace(point=joint.point[:-1], basis=joint.basis[:-1])
        directions, widths, _ = np.linalg.svd(mode.basis)
        basis = directions * np.minimum(widths, 1.5)
        return cls(mode.point, np.linalg.qr(basis.T).R.T)

    def points(self, distances: Array) -> Array:
        return np.asarray(self.centre + distances @ self.basis.T)


def mesh(values: list[Array]) -> Array:
    """Every combination of `values`, one a row."""
    if len(values) < 2:
        return values[0][:, None] if values else np.empty((1, 0))
    return np.stack(np.meshgrid(*values, indexing="ij"), axis=-1).reshape(-1, len(values))


class ShapeNodes:
    """The nodes of the outer axes, each with the conditional posterior of the log rate."""

    def __init__(self, model: Model, scaling: CentreAndWidths, axes: Axes) -> None:
        self.family, self.sizes = model.family, tuple(axis.size for axis in axes)
        points = scaling.points(mesh([axis.distances for axis in axes]))
        self.log_shapes, log_prior = model.shape_prior_at(points)
        self.conditionals = conditionals_at(model, self.log_shapes, len(points))
        log_volume: Numbers = math.log(abs(math.prod(scaling.basis.diagonal().tolist())))
        for axis in axes:
            log_volume = np.add.outer(log_volume, axis.log_weights).ravel()
        self.log_node_weights = self.conditionals.offset + log_prior + log_volume


class WeightedLattice:
    """Log weights relative to exp(`reference`), for (outer nodes, inner nodes)."""

    def __init__(self, shape_nodes: ShapeNodes, axis: Axis, reference: float) -> None:
        self.shape_nodes, self.axis = shape_nodes, axis
        self._log_node_weights: Array = (shape_nodes.log_node_weights - reference)[:, None]
        self._rate_cdfs: TailProbabilities | None = None

    @property
    def n_nodes(self) -> int:
        """Those that take up memory. Many lattices never need their inner axis."""
        is_full = not vars(self).keys().isdisjoint(("life", "log_weights"))
        return self._log_node_weights.size * (self.axis.size if is_full else 4)

    @cached_property
    def life(self) -> ParametricLife:
        shape_nodes = self.shape_nodes
        log_rate = shape_nodes.conditionals.log_rate((slice(None), None), self.axis.distances)
        return ParametricLife(shape_nodes.family, shape_nodes.log_shapes, log_rate)

    @cached_property
    def log_weights(self) -> Array:
        return np.asarray(
            self._log_node_weights + self.shape_nodes.conditionals.log_weights(self.axis)
        )

    @cached_property
    def log_masses(self) -> Array:
        """The total at each outer node, as a column."""
        if isinstance(self.shape_nodes.conditionals, GammaConditionals):
            return self._log_node_weights
        # An overflow far out on the inner axis must not take the whole outer node with it.
        log_weights = np.fmax(self.log_weights, -np.inf)
        return np.asarray(log_weighted_sum(log_weights, np.ones(self.axis.size))[:, None])

    @cached_property
    def outer_weights(self) -> Array:
        """Each outer node's share of the whole."""
        log_masses = np.fmax(self.log_masses[:, 0], -np.inf)
        masses = np.exp(log_masses - log_masses[log_masses.argmax()])
        return np.asarray(masses / masses.sum())

    def rate_cdfs(self, kept: Array, axis: Axis) -> TailProbabilities:
        """The log rate's conditional distribution functions, which every interval reuses."""
        if self._rate_cdfs is None:
            self._rate_cdfs = self.shape_nodes.conditionals.tails(kept, axis)
        return self._rate_cdfs


#: (lattice, rows) -> values that broadcast to (rows, outer nodes, inner nodes)
OnLattice = Callable[[WeightedLattice, Array], LogValue]


class Quadrature:
    """Indexing by axes gives the lattice on them. `axes` are those that hold the posterior."""

    axes: Axes
    is_conjugate: bool
    _reference: float

    def __init__(
        self, model: Model, guess: CentreAndWidths | None = None, last_axis: Axis | None = None
    ) -> None:
        """`last_axis` is a first try for the last shape, in place of the usual one."""
        self.model = model
        self._cache: dict[Axes, WeightedLattice] = {}
        unknowns, sample = len(model.unknowns), model.sample
        n_units = float(sample.exposed.units.sum() + sample.failed_by.units.sum())
        # The log-likelihood's own rounding grows with the number of units.
        self.tolerance = max(TOLERANCES[unknowns], 1e-14 * n_units)
        guess, axis = guess or CentreAndWidths.guess(model), _FIRST_AXES[unknowns]
        if unknowns > 1 and sample.n_exact > _MANY_FAILURES:
            axis = _NEARLY_NORMAL_AXES[unknowns]
        peak_offset = math.inf if guess is None else self._lay_first_lattice(guess, axis, last_axis)
        if not abs(peak_offset) < _MOST_OFF_CENTRE:
            self._lay_first_lattice(CentreAndWidths.locate(model), axis, last_axis)
        if not math.isfinite(self._reference):
            raise ImproperPosteriorError
        found = self.integrate(self._ones, 1, shapes_only=self.is_conjugate)
        self.axes, self._log_sum = found.axes, float(found.totals.log[0])
        if not math.isfinite(self._log_sum):
            raise ImproperPosteriorError
        self.log_total = self._reference + self._log_sum
        self.integration_error = float(found.integration_errors[0])

    def _lay_first_lattice(
        self, scaling: CentreAndWidths, axis: Axis, last_axis: Axis | None
    ) -> float:
        """Gives how far off its centre, in widths, a single shape's peak is."""
        outer_axes = (axis,) * scaling.centre.size
        if last_axis is not None:
            outer_axes = (*outer_axes[:-1], last_axis)
        shape_nodes = ShapeNodes(self.model, scaling, outer_axes)
        self.scaling, self._log_sum = scaling, 0.0
        self._reference = float(
            shape_nodes.log_node_weights[shape_nodes.log_node_weights.size // 2]
        )
        if not math.isfinite(self._reference):
            return math.inf
        self.is_conjugate = isinstance(shape_nodes.conditionals, GammaConditionals)
        inner = (
            shape_nodes.conditionals.axis(axis.step)
            if isinstance(shape_nodes.conditionals, GammaConditionals)
            else axis
        )
        self.axes = (*outer_axes, inner)
        lattice = WeightedLattice(shape_nodes, inner, self._reference)
        self._cache = {self.axes: lattice}
        return float(axis.distances[lattice.log_masses.argmax()]) if len(outer_axes) == 1 else 0.0

    def _ones(self, lattice: WeightedLattice, rows: Array) -> LogValue:
        """The integrand whose integral normalises the posterior. A gamma needs no inner nodes."""
        return LogValue(0.0 if self.is_conjugate else np.zeros(lattice.axis.size))

    def most_nodes(self, cost: int = 1) -> int:
        return _MAX_NODES[len(self.axes)] // (cost if len(self.axes) == 3 else 1)

    @property
    def n_nodes(self) -> int:
        """In the lattices that it keeps."""
        return sum(lattice.n_nodes for lattice in self._cache.values())

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_cache": {}}

    def __getitem__(self, axes: Axes) -> WeightedLattice:
        cache = self._cache
        if axes in cache:
            return cache[axes]
        alike = (lattice.shape_nodes for key, lattice in cache.items() if key[:-1] == axes[:-1])
        shape_nodes = next(alike, None) or ShapeNodes(self.model, self.scaling, axes[:-1])
        lattice = WeightedLattice(shape_nodes, axes[-1], self._reference)
        kept: list[Axes] = []
        room = _CACHED_NODES
        for key in [*cache][:-_CACHED_LATTICES:-1]:
            if cache[key].n_nodes <= room:
                kept, room = [key, *kept], room - cache[key].n_nodes
        # A new dict, so that another thread never sees this one change.
        self._cache = {key: cache[key] for key in (self.axes, *kept) if key in cache} | {
            axes: lattice
        }
        return lattice

    def integrate(
        self,
        integrand: OnLattice,
        count: int,
        *,
        bounded: bool = False,
        shapes_only: bool = False,
        cost: int = 1,
    ) -> Integrals:
        """Posterior means of `count` integrands, which may depend on the `shapes_only`."""

        def evaluate(axes: Axes, rows: Array) -> Terms:
            lattice = self[axes]
            values = integrand(lattice, rows)
            summed = shapes_only or getattr(values.log, "shape", ())[-1:] in ((), (1,))
            log_weights = lattice.log_masses if summed else lattice.log_weights
            logs = np.empty((rows.size, *log_weights.shape))
            np.add(values.log, log_weights, out=logs)
            shape = (*lattice.shape_nodes.sizes, log_weights.shape[1])
            sign = values.sign
            if not isinstance(sign, float):
                sign = np.broadcast_to(sign, logs.shape).reshape(rows.size, *shape)
            return Terms(
                LogValue(logs.reshape(rows.size, *shape), sign), log_weights.reshape(shape)
            )

        is_long = count > 1 and count * count_nodes(self.axes) > _LONG_WORK
        found = integrate(
            evaluate,
            self._bulk_axes if is_long and bounded and not shapes_only else self.axes,
            count,
            tolerance=self.tolerance,
            max_nodes=self.most_nodes() // 16 if shapes_only else self.most_nodes(cost),
            bounded=bounded,
            cost=(lambda axes: count_nodes(axes[:-1])) if shapes_only else count_nodes,
        )
        found.totals.log -= self._log_sum
        return found

    @cached_property
    def _bulk_axes(self) -> Axes:
        """Without the far tails, which a bounded integrand seldom needs."""
        lattice = self[self.axes]
        logs = np.fmax(lattice.log_weights, -np.inf).reshape(1, *lattice.shape_nodes.sizes, -1)
        kept = occupied(logs, depth=16 - math.log(self.tolerance))
        return tuple(axis.cropped(keep) for axis, keep in zip(self.axes, kept, strict=True))

"""The posterior of the common scale and both locations."""

from collections.abc import Callable

import numpy as np
from scipy import integrate, stats

from bayesrel_sk._estimators.ordered.density import LogRateDensity
from bayesrel_sk._estimators.ordered.family import LOCATIONS, OrderedExponentials
from bayesrel_sk._estimators.ordered.marginal import OrderedMarginal
from bayesrel_sk._estimators.ordered.statistics import Kernel
from bayesrel_sk._log_marginal import LogMarginal
from bayesrel_sk._numerics.axes import Axis
from bayesrel_sk._numerics.blocks import blocks
from bayesrel_sk._numerics.logs import Array, quiet
from bayesrel_sk._numerics.roots import solve_increasing
from bayesrel_sk._numerics.tanh_sinh import tanh_sinh
from bayesrel_sk._posterior.engine import Engine, Uniforms
from bayesrel_sk._posterior.points import PointEngine
from bayesrel_sk._posterior.query import Query
from bayesrel_sk.families._life import ParametricLife

# Draws of the log rate come from a table this much finer than its lattice.
_TABLE_FINENESS = 64
_PRIOR_POINTS = 2**18


def _invert(
    increasing: Callable[[Array, Array], Array], low: Array, high: float, run: Array
) -> Array:
    """The location between `low` and `high` at which each function is 0."""

    def at_offset(offset: Array, rows: Array) -> Array:
        return increasing(np.clip(high + offset, low[rows], high), rows)

    run = np.clip(run, np.spacing(high), np.maximum(high - low, np.spacing(high)))
    resolution = np.maximum(1e-10 * run, np.spacing(high))
    offsets = solve_increasing(at_offset, -run / 2, run, resolution, low - high, 0.0)
    return np.asarray(np.clip(high + offsets, low, high))


class OrderedEngine(Engine):
    unknowns = tuple(OrderedExponentials.parameters)
    combines_views = False

    def __init__(
        self, family: OrderedExponentials, density: LogRateDensity, kernel: Kernel
    ) -> None:
        self._family, self._density, self._kernel = family, density, kernel
        self.log_evidence = density.log_mass + kernel.log_constant
        self.integration_error = density.integration_error

    def marginal(self, query: Query) -> LogMarginal:
        return OrderedMarginal(self, self._density, query)

    def prior(self) -> Engine | None:
        kernel, size = self._kernel, _PRIOR_POINTS
        if np.isnan(kernel.log_constant):
            return None
        # In the lower location and the gap to the higher, the kernel falls apart into factors.
        first, second, third = stats.qmc.Sobol(3, rng=0).random(size).T
        scale = np.minimum(stats.invgamma.ppf(first, kernel.power - 2, scale=kernel.offset), 1e300)
        lower = stats.expon.ppf(second, scale=scale / sum(kernel.slopes))
        gap = stats.expon.ppf(third, scale=scale / kernel.slopes[1])
        locations = dict(zip(LOCATIONS, (lower, lower + gap), strict=True))
        life = ParametricLife(self._family, locations, -np.log(scale))
        return PointEngine(life, np.full(size, 1 / size), self.unknowns)

    def _locations(self, shift: Array, first: Array, second: Array) -> Array:
        """The lower location's `first` quantile, and the higher's upper `second` one given it."""
        given, region = self._density.given_many(shift), self._density.region
        every = np.arange(shift.size)
        runs = 1 / (given.rates * np.abs(region.slopes).max(axis=1)[:, None])
        below = np.log(first) + given.log_total(every)

        def lower_excess(location: Array, rows: Array) -> Array:
            above = np.zeros(rows.size, dtype=bool)
            return np.asarray(given.log_tail(0, rows, location, above) - below[rows])

        lower = _invert(lower_excess, np.zeros(shift.size), region.latest[0], runs[0])
        room = np.log(second) + given.log_room_above(every, lower)

        def higher_excess(location: Array, rows: Array) -> Array:
            return np.asarray(room[rows] - given.log_room_above(rows, location))

        return np.array([lower, _invert(higher_excess, lower, region.latest[1], runs[1])])

    def _life(self, shift: Array, first: Array, second: Array) -> ParametricLife:
        parts = blocks(shift.size, 8)
        locations = np.hstack([self._locations(shift[p], first[p], second[p]) for p in parts])
        log_shapes = dict(zip(LOCATIONS, locations, strict=True))
        return ParametricLife(self._family, log_shapes, self._density.centre + shift)

    def _rate_weights(self, axis: Axis) -> Array:
        given = self._density.given_many(self._density.shift_at(axis.positions))
        return np.asarray(np.exp(self._density.log_rate_weights(axis, given)))

    @property
    def sources(self) -> dict[object, int]:
        return {self: 3}

    @quiet
    def draw(self, uniforms: Uniforms) -> ParametricLife:
        axis = self._density.rate_axis.refined(1 / _TABLE_FINENESS)
        weights = self._rate_weights(axis)
        shares = integrate.cumulative_trapezoid(weights, initial=0)
        log_rate, first, second = 1 - uniforms[self]
        positions = np.interp(log_rate * shares[-1], shares, axis.positions)
        return self._life(self._density.shift_at(positions), first, second)

    @quiet
    def nodes(self, fineness: float = 1.0) -> tuple[ParametricLife, Array]:
        axis = self._density.rate_axis.refined(1.5 / fineness)
        # The tanh-sinh rule, since a location's quantile function is singular at its ends.
        shares, rule = tanh_sinh(0.4 / fineness)
        weights = np.einsum("i,j,k", self._rate_weights(axis), rule, rule)
        log_rate, first, second = kept = np.nonzero(weights > 1e-15 * weights.max())
        life = self._life(
            self._density.shift_at(axis.positions[log_rate]), shares[first], shares[second]
        )
        return life, weights[kept] / weights[kept].sum()

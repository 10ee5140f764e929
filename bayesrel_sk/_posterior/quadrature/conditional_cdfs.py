"""One parameter's conditional distribution function, at each outer node of the others.

A lattice sum of an indicator function converges slowly. Integrating over that one parameter
exactly, up to where the target crosses its limit, leaves a smooth function to sum over the nodes.
"""

from abc import ABC, abstractmethod

import numpy as np
from scipy import special

from bayesrel_sk._numerics.axes import Axis, stretch
from bayesrel_sk._numerics.lattice import Axes
from bayesrel_sk._numerics.logs import Array, Numbers
from bayesrel_sk._numerics.roots import solve_increasing
from bayesrel_sk._posterior.likelihood import Likelihood, take
from bayesrel_sk._posterior.quadrature.conditionals import TailProbabilities, tabulated_tails
from bayesrel_sk._posterior.quadrature.integrator import Quadrature, mesh
from bayesrel_sk.families._base import LogShapes
from bayesrel_sk.families._life import ParametricLife

_NEGLIGIBLE_MASS = 1e-18


def normal_score(share: Numbers, above: Numbers) -> Numbers:
    """A rising, nearly linear function of position, exact in either tail."""
    return np.where(above, -1.0, 1.0) * special.ndtri(np.minimum(share, 1.0))


class ConditionalCdfs(ABC):
    axis: Axis
    tails: TailProbabilities
    #: The mean and two central moments of a typical conditional, in its widths.
    moments = 0.0, 1.0, 0.0
    #: The gap to a coarser rule along `axis`, where the lattice has not checked it already.
    gap = 0.0

    def _keep(self, masses: Array, axes: Axes, across: list[int]) -> None:
        """Keep the outer nodes, those of the axes `across`, that hold any mass."""
        self.across = across
        self.kept = np.flatnonzero(masses > _NEGLIGIBLE_MASS)
        self.masses = masses[self.kept]
        self.outer = np.arange(self.kept.size)
        signs = mesh([(-1.0) ** np.arange(axes[index].size) for index in across])[self.kept]
        # Sums with these weights give the gap to the rules that skip every other node.
        self.alternating_weights = self.masses[:, None] * np.column_stack(
            [signs, signs.prod(axis=1)]
        )

    @abstractmethod
    def life(self, outer: Array, position: Array) -> ParametricLife:
        """The parameters at these inner positions and outer nodes, broadcast together."""

    def positions(self, outer: Array, q: Array) -> Array:
        """The position of the conditional `q` quantile at each of the nodes `outer`."""
        above = q > 0.5
        wanted = special.ndtri(q)

        def excess(position: Array, rows: Array) -> Numbers:
            share = self.tails(outer[rows], position, above[rows])
            return normal_score(share, above[rows]) - wanted[rows]

        low, high = self.axis.low, self.axis.high
        return solve_increasing(excess, np.clip(wanted, low / 2, high / 2), 1.0, 1e-9, low, high)


def _finer(axis: Axis, unknowns: int) -> Axis:
    # Interpolating a density takes twice the nodes that summing it does. A single unknown can
    # afford many more, which find both crossings next to a target's turning point.
    return axis.refined(1 / 16 if unknowns == 1 else 1 / 2)


class RateCdfs(ConditionalCdfs):
    """Of the log rate, given the shapes."""

    def __init__(self, quadrature: Quadrature, axes: Axes) -> None:
        lattice = quadrature[axes]
        self.shape_nodes, self.axis = lattice.shape_nodes, _finer(axes[-1], len(axes))
        self._keep(lattice.outer_weights, axes, list(range(len(axes) - 1)))
        self.tails = lattice.rate_cdfs(self.kept, self.axis)
        self.moments = self.shape_nodes.conditionals.moments

    def life(self, outer: Array, position: Array) -> ParametricLife:
        shape_nodes, index = self.shape_nodes, self.kept[outer]
        log_rate = shape_nodes.conditionals.log_rate(index, stretch(position))
        return ParametricLife(
            shape_nodes.family, take(shape_nodes.log_shapes, (index, 0)), log_rate
        )

    def position(self, log_rate: Array) -> Numbers:
        """The inner position of `log_rate`, whose last axis is the outer nodes."""
        return self.shape_nodes.conditionals.position(self.kept, log_rate)


class ShapeCdfs(ConditionalCdfs):
    """Of one shape, given any other, for a target that does not depend on the log rate."""

    def __init__(self, quadrature: Quadrature, axes: Axes, along: int) -> None:
        self._quadrature, self._along, self.axis = quadrature, along, axes[along].refined(1 / 2)
        lattice = quadrature[(*axes[:along], self.axis, *axes[along + 1 :])]
        masses = np.moveaxis(lattice.outer_weights.reshape(lattice.shape_nodes.sizes), along, -1)
        masses = masses.reshape(-1, self.axis.size)
        across = [index for index in range(len(axes) - 1) if index != along]
        self._keep(masses.sum(axis=1), axes, across)
        self._distances = mesh([axes[index].distances for index in across])[self.kept]
        self.tails = tabulated_tails(masses[self.kept], self.axis)

    def life(self, outer: Array, position: Array) -> ParametricLife:
        outer, position = np.broadcast_arrays(outer, position)
        distances = np.insert(
            self._distances[outer.ravel()], self._along, stretch(position.ravel()), 1
        )
        model = self._quadrature.model
        log_shapes, _ = model.log_shapes_at(
            self._quadrature.scaling.points(distances), model.bounds
        )
        log_shapes = {
            name: log.reshape(outer.shape) if np.ndim(log) else log
            for name, log in log_shapes.items()
        }
        return ParametricLife(model.family, log_shapes, 0.0)


class JointCdfs(ConditionalCdfs):
    """Of one shape, given any other and the log rate's distance from the likelihood's guess.

    They suit a target that depends on the log rate, but far more on that shape.
    """

    def __init__(self, quadrature: Quadrature, axes: Axes, along: int) -> None:
        self._quadrature, self._along, self.axis = quadrature, along, axes[along].refined(1 / 3)
        model, lattice, inner = quadrature.model, quadrature[quadrature.axes], axes[-1]
        heaviest, conditionals = lattice.outer_weights.argmax(), lattice.shape_nodes.conditionals
        others = [index for index in range(len(axes) - 1) if index != along]
        self._distances = mesh([axes[index].distances for index in others])
        grid = np.broadcast_arrays(np.arange(len(self._distances))[:, None], self.axis.positions)
        log_shapes, log_prior, likelihood = self._at(*(part.ravel() for part in grid))
        guess = model.likelihood(take(lattice.shape_nodes.log_shapes, [heaviest]), 1).guess[0]
        centre = conditionals.centre[heaviest] - guess
        self._offsets = centre + conditionals.width[heaviest] * inner.distances
        life = ParametricLife(model.family, log_shapes, likelihood.guess[:, None] + self._offsets)
        logs = likelihood.along(life.log_rate, np.arange(likelihood.size)) + inner.log_weights
        logs += model.scale_prior.log_density(life) + (likelihood.offset + log_prior)[:, None]
        logs = np.fmax(logs, -np.inf).reshape(*grid[0].shape, inner.size).swapaxes(1, 2)
        logs = logs + mesh([axes[i].log_weights for i in others]).sum(axis=1)[:, None, None]
        masses = special.softmax(logs + self.axis.log_weights).reshape(-1, self.axis.size)
        self._keep(masses.sum(axis=1), axes, [*others, len(axes) - 1])
        self.tails = tabulated_tails(masses[self.kept], self.axis, fewest_parts=2)
        ends = masses[:, [0, -1]].sum() + masses.reshape(logs.shape)[:, [0, -1]].sum()
        self.gap = float(np.abs(masses @ (-1.0) ** np.arange(self.axis.size)).sum() + 10 * ends)

    def _at(self, others: Array, positions: Array) -> tuple[LogShapes, Array, Likelihood]:
        distances = np.insert(self._distances[others], self._along, stretch(positions), 1)
        model = self._quadrature.model
        log_shapes, log_prior = model.shape_prior_at(self._quadrature.scaling.points(distances))
        return log_shapes, log_prior, model.likelihood(log_shapes, len(distances))

    def life(self, outer: Array, position: Array) -> ParametricLife:
        others, inner = np.divmod(self.kept[outer], self._offsets.size)
        # The guess takes a pass over the data, so each set of shapes is computed once.
        if others.shape == position.shape:
            keys, sets = np.unique_inverse(others + 1j * position)
        else:  # a column of nodes, each at every position
            distinct, places = np.unique_inverse(others)
            keys = np.ravel(distinct[:, None] + 1j * position)
            sets = places.reshape(others.shape) * position.size + np.arange(position.size)
        log_shapes, _, likelihood = self._at(keys.real.astype(int), keys.imag)
        log_rate = likelihood.guess[sets] + self._offsets[inner]
        return ParametricLife(self._quadrature.model.family, take(log_shapes, (sets, 0)), log_rate)

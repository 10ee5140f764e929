"""The posterior as parallel lines, on each of which the distribution function is known.

A lattice sum of an indicator function converges slowly. Integrating along a line exactly up to
where the target crosses its limit leaves a smooth function to sum over the lines.
"""

from abc import ABC, abstractmethod

import numpy as np
from scipy import special

from bayesrel_sk._families.life import Life
from bayesrel_sk._numerics.axes import Axis, stretch
from bayesrel_sk._numerics.lattice import Axes
from bayesrel_sk._numerics.logs import Array, Numbers
from bayesrel_sk._numerics.roots import solve_increasing
from bayesrel_sk._posterior.grid import mesh
from bayesrel_sk._posterior.grids import Grids
from bayesrel_sk._posterior.likelihood import select
from bayesrel_sk._posterior.lines import Shares, tabulated_shares

_NEGLIGIBLE_LINE = 1e-18


def normal_score(share: Numbers, above: Numbers) -> Numbers:
    """A rising, nearly linear function of position, exact in either tail."""
    return np.where(above, -1.0, 1.0) * special.ndtri(np.minimum(share, 1.0))


class Fan(ABC):
    axis: Axis
    shares: Shares

    def _keep(self, masses: Array, axes: Axes, across: list[int]) -> None:
        """Keep the lines that hold any mass. They lie at the nodes of the axes `across`."""
        self.across = across
        self.kept = np.flatnonzero(masses > _NEGLIGIBLE_LINE)
        self.masses = masses[self.kept]
        self.lines = np.arange(self.kept.size)
        signs = mesh([(-1.0) ** np.arange(axes[index].size) for index in across])[self.kept]
        # Sums with these weights give the gap to the rules that skip every other line.
        self.checks = self.masses[:, None] * np.column_stack([signs, signs.prod(axis=1)])

    @abstractmethod
    def life(self, lines: Array, position: Array) -> Life:
        """The parameters at these positions on these lines, broadcast together."""

    def positions(self, lines: Array, q: Array) -> Array:
        """Where each of `lines` has the share `q` below it."""
        above = q > 0.5
        wanted = special.ndtri(q)

        def excess(position: Array, rows: Array) -> Numbers:
            share = self.shares(lines[rows], position, above[rows])
            return normal_score(share, above[rows]) - wanted[rows]

        low, high = self.axis.low, self.axis.high
        return solve_increasing(excess, np.clip(wanted, low / 2, high / 2), 1.0, 1e-9, low, high)


def _finer(axis: Axis, unknowns: int) -> Axis:
    # Interpolating a density takes twice the nodes that summing it does. A single line can
    # afford many more, which find both crossings next to a target's turning point.
    return axis.refined(1 / 16 if unknowns == 1 else 1 / 2)


class LevelFan(Fan):
    """Lines along the level, one through each slice."""

    def __init__(self, grids: Grids, axes: Axes) -> None:
        grid = grids[axes]
        self.slices, self.axis = grid.slices, _finer(axes[-1], len(axes))
        self._keep(grid.shares(), axes, list(range(len(axes) - 1)))
        self.shares = grid.level_shares(self.kept, self.axis)

    def life(self, lines: Array, position: Array) -> Life:
        slices, index = self.slices, self.kept[lines]
        level = slices.lines.level(index, stretch(position))
        return Life(slices.family, select(slices.logs, (index, 0)), level)

    def position(self, level: Array) -> Numbers:
        """Where each line, on the last axis, reaches `level`."""
        return self.slices.lines.position(self.kept, level)


class ShapeFan(Fan):
    """Lines along one of the shapes' axes, for a target that does not depend on the level."""

    def __init__(self, grids: Grids, axes: Axes, along: int) -> None:
        self._grids, self._along, self.axis = grids, along, axes[along].refined(1 / 2)
        grid = grids[(*axes[:along], self.axis, *axes[along + 1 :])]
        masses = np.moveaxis(grid.shares().reshape(grid.slices.shape), along, -1)
        masses = masses.reshape(-1, self.axis.size)
        across = [index for index in range(len(axes) - 1) if index != along]
        self._keep(masses.sum(axis=1), axes, across)
        self._distances = mesh([axes[index].distances for index in across])[self.kept]
        self.shares = tabulated_shares(masses[self.kept], self.axis)

    def life(self, lines: Array, position: Array) -> Life:
        lines, position = np.broadcast_arrays(lines, position)
        distances = np.insert(
            self._distances[lines.ravel()], self._along, stretch(position.ravel()), 1
        )
        joint = self._grids.joint
        logs, _ = joint.model.shapes(self._grids.frame.points(distances), joint.bounds)
        logs = {
            name: log.reshape(lines.shape) if np.ndim(log) else log for name, log in logs.items()
        }
        return Life(joint.model.family, logs, 0.0)

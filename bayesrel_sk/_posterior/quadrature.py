"""The exact posterior of up to three unknowns."""

import numpy as np

from bayesrel_sk._families.base import Logs
from bayesrel_sk._families.life import Life
from bayesrel_sk._interfaces import Belief
from bayesrel_sk._numerics.logs import Array
from bayesrel_sk._posterior.base import Posterior
from bayesrel_sk._posterior.draws import draw
from bayesrel_sk._posterior.grid_belief import GridBelief
from bayesrel_sk._posterior.grids import Grids
from bayesrel_sk._posterior.joint import Joint
from bayesrel_sk._posterior.likelihood import select
from bayesrel_sk._posterior.query import Query


class Quadrature(Posterior):
    def __init__(self, joint: Joint) -> None:
        self.joint, self.grids = joint, Grids(joint)
        self.log_evidence = self.grids.log_total if joint.is_proper else np.nan
        self.miss = self.grids.miss

    def belief(self, query: Query) -> Belief:
        return GridBelief(self.grids, query)

    def sample(self, size: int, generator: np.random.Generator) -> Life:
        return draw(self.grids, size, generator)

    def points(self, fineness: float = 1.0) -> tuple[Life, Array]:
        grid = self.grids[tuple(axis.refined(1 / fineness) for axis in self.grids.axes)]
        log_weights = np.fmax(grid.log_weights, -np.inf)
        slices, nodes = np.nonzero(log_weights > log_weights.max() - 37)
        weights = np.exp(log_weights[slices, nodes] - log_weights.max())
        return grid.life[slices, 0].at_level(
            grid.life.level[slices, nodes]
        ), weights / weights.sum()

    def shape_points(self) -> tuple[Logs, Array]:
        grid = self.grids[self.grids.axes]
        return select(grid.slices.logs, (slice(None), 0)), grid.shares()

"""The joint posterior of the level, -log(scale), and one group's location, on a lattice."""

from typing import NamedTuple

import numpy as np
from scipy import special

from bayesrel_sk._numerics.axes import Axis, stretch
from bayesrel_sk._numerics.lattice import Axes, Terms, integrate
from bayesrel_sk._numerics.logs import Array, LogValue, Numbers
from bayesrel_sk._posterior.ordered.region import Conditional, Region

# These integrands are analytic, so the error is about the square of this gap to a coarser rule.
TOLERANCE = 2e-7
MAX_NODES = 2**17
BLOCK_SIZE = 2**17

_LOCATION_AXIS = Axis.spanning(-9.8, 9.8, 0.19)
# The level's range ends where its density has fallen by this many factors of e.
_DEPTH = 55.0
# So far from the peak, a rate is 0 or infinite for all that the locations can tell.
_FURTHEST = 300.0


class Nodes(NamedTuple):
    """Arrays for (rows, cells, location axis, level axis). A location is `top` less `depth`."""

    location: Array
    top: Array
    depth: Array
    level: Array
    log_weights: Array


class Density:
    """Proportional to exp(shape * level - exp(level) * Q).

    A level is given as its `shift` from where that would peak if Q were at its least.
    """

    def __init__(self, region: Region, shape: float) -> None:
        self.region, self._shape = region, shape
        self.centre = float(np.log(shape / region.least_exposure))
        self.width = min(shape**-0.5, 1.0)
        self._log_total = 0.0

        def evaluate(axes: Axes, rows: Array) -> Terms:
            log_weights = self.log_level_weights(axes[0])
            return Terms(LogValue(log_weights[None]), log_weights)

        start = (Axis.spanning(-9.0, 6.0, 0.2),)
        found = integrate(evaluate, start, 1, tolerance=TOLERANCE, max_nodes=MAX_NODES, cut=False)
        self._log_total = float(found.totals.log[0])
        self.log_mass = self._log_total + shape * (self.centre - 1)
        self.miss = 0.0 if found.accurate[0] else float(found.errors[0])
        wide = found.axes[0].widened(down=True, up=True)
        self.level_axis = wide.cropped(self.log_level_weights(wide) > -_DEPTH)
        self.axes = (_LOCATION_AXIS, self.level_axis)

    def shift_at(self, position: Numbers) -> Numbers:
        return self.width * stretch(position)

    def given(self, shift: Array) -> Conditional:
        return Conditional(self.region, np.exp(self.centre + np.clip(shift, -_FURTHEST, _FURTHEST)))

    def log_factor(self, shift: Array) -> Numbers:
        """What turns an integral of `given(shift)` into a density of the level."""
        return self._shape * (shift - np.expm1(shift)) - self._log_total

    def log_level_weights(self, axis: Axis) -> Array:
        """With both locations integrated out."""
        shift = self.width * axis.distances
        log_density = self.log_factor(shift) + self.given(shift).log_total()
        return np.asarray(log_density + axis.log_weights + np.log(self.width))

    def nodes(self, group: int, edges: Array, axes: Axes) -> Nodes:
        """A rule for each stretch between `edges`, (rows, stretches + 1), none across a knot."""
        across, along = axes
        shift, knots = self.width * along.distances, self.region.knots
        given = self.given(shift)
        bottom, top = edges[:, :-1, None, None], edges[:, 1:, None, None]
        cell, span = self.region.cell_of(top), top - bottom
        # The logit of the depth is centred where the density lives, however small a part of the
        # stretch that is, and both ends become tails in which a divergence shows.
        fall = given.rates * (self.region.decay(group)[cell] * span)
        logit = across.distances[:, None] - np.sign(fall) * np.log1p(np.abs(fall))
        log_share = special.log_expit(logit)
        depth, height = span * np.exp(log_share), span * special.expit(-logit)
        place = cell, knots[cell + 1] - top + depth, bottom - knots[cell] + height
        log_weights = (
            given.log_density(group, np.arange(shift.size), *place)
            + (2 * log_share - logit + np.log(span) + across.log_weights[:, None])
            + (self.log_factor(shift) + along.log_weights + np.log(self.width))
        )
        # Rounding must not put a node on the far side of a jump at the bottom.
        location = np.where(
            logit < 0, top - depth, np.maximum(bottom + height, np.nextafter(bottom, top))
        )
        return Nodes(location, top, depth, self.centre + shift, log_weights)

    def rough_nodes(self, group: int) -> tuple[Array, Array, Array]:
        """Flat locations, levels and weights that show where the posterior lies."""
        edges = self.region.edges(group)
        axes = tuple(axis.refined(2.0) for axis in self.axes)
        nodes = self.nodes(group, edges[None], axes)
        kept = nodes.log_weights > -_DEPTH
        weights = np.exp(nodes.log_weights[kept])
        levels = np.broadcast_to(nodes.level, kept.shape)[kept]
        return nodes.location[kept], levels, weights / weights.sum()

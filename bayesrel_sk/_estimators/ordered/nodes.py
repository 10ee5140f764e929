"""Quadrature rules for the log rate and one group's location, with the other integrated out."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import special

from bayesrel_sk._estimators.ordered.density import DEPTH, FEW_CELLS, LogRateDensity
from bayesrel_sk._numerics.axes import Axis
from bayesrel_sk._numerics.blocks import blocks
from bayesrel_sk._numerics.lattice import Axes
from bayesrel_sk._numerics.logs import Array

LOCATION_AXIS = Axis.spanning(-9.8, 9.8, 0.19)


class Nodes(NamedTuple):
    """Arrays for (rows, stretches, nodes in each, log rates). A location is `top` less `depth`."""

    location: Array
    top: Array
    depth: Array
    log_rate: Array
    log_weights: Array
    #: How many nodes form a Gauss rule, which the rest check; 0 if they are the location axis.
    order: int


def _narrow_cells(density: LogRateDensity, group: int) -> Array:
    """The cells across which so little changes that a few Gauss nodes are likely to do."""
    region, rate = density.region, np.exp(density.centre)
    is_remote = rate * region.tops[group] > 30
    gentle = rate * np.abs(region.decay(group)) * region.widths < np.where(is_remote, 50, 2)
    # A target may be singular at either end of the range.
    room = np.minimum(region.knots[:-1], region.latest[group] - region.knots[1:])
    return np.asarray(gentle & (2 * region.widths < room) & (region.widths.size > FEW_CELLS))


class LocationRules:
    """On the lattice `axes`: the location axis, then the log rate's."""

    def __init__(self, density: LogRateDensity, group: int, axes: Axes) -> None:
        self._density, self._group, (self._across, along) = density, group, axes
        shift = density.width * along.distances
        self._given, self._log_rate = density.given(shift), density.centre + shift
        self._log_weights = density.log_factor(shift) + along.log_weights + np.log(density.width)

    def _logistic(self, cell: Array, span: Array) -> tuple[Array, Array]:
        """Logits of the depth, and log weights. Each end is a tail, where a divergence shows."""
        # The density may live in a tiny part of the stretch, so the nodes are centred there.
        fall = self._given.rates * (self._density.region.decay(self._group)[cell] * span)
        logit = self._across.distances[:, None] - np.sign(fall) * np.log1p(np.abs(fall))
        return logit, 2 * special.log_expit(logit) - logit + self._across.log_weights[:, None]

    def _nodes(self, bottom: Array, top: Array, order: int) -> Nodes:
        knots, cell, span = (
            self._density.region.knots,
            self._density.region.cell_of(top),
            top - bottom,
        )
        if order:
            rules = special.roots_sh_legendre(order), special.roots_sh_legendre(2 * order // 3)
            shares, weights = np.hstack(rules)[..., None]
            logit, log_weights = special.logit(shares), np.log(weights)
        else:
            logit, log_weights = self._logistic(cell, span)
        depth, height = span * special.expit(logit), span * special.expit(-logit)
        # A weight must not vanish where the location underflows, or it would hide a divergence.
        above_knot = np.maximum(bottom - knots[cell] + height, np.finfo(float).smallest_subnormal)
        place = cell, knots[cell + 1] - top + depth, above_knot
        log_density = self._given.log_density(self._group, np.arange(self._log_rate.size), *place)
        log_weights = log_density + log_weights + (np.log(span) + self._log_weights)
        # Rounding must not put a node on the far side of a jump at the bottom.
        lowest = np.where(bottom > 0, np.nextafter(bottom, top), 0.0)
        location = np.where(logit < 0, top - depth, np.maximum(bottom + height, lowest))
        return Nodes(location, top, depth, self._log_rate, log_weights, order)

    def blocks(self, kinks: Array) -> Iterator[Nodes]:
        """Nodes over the whole range, which is also cut at `kinks`, (rows, any)."""
        region = self._density.region
        edges = np.repeat(region.edges(self._group)[None], len(kinks), axis=0)
        edges = np.sort(np.hstack([edges, kinks]), axis=1)[..., None, None]
        bottom, top = edges[:, :-1], edges[:, 1:]
        narrow = _narrow_cells(self._density, self._group)[region.cell_of(top)].all(axis=0).ravel()
        # Refining the location axis raises the order too.
        gauss_order = max(round(1.15 / self._across.step), 2)
        for chosen, order in ((~narrow, 0), (narrow, gauss_order)):
            stretches = np.flatnonzero(chosen)
            size = len(kinks) * (2 * order or self._across.size) * self._log_rate.size
            for part in (stretches[some] for some in blocks(stretches.size, size)):
                yield self._nodes(bottom[:, part], top[:, part], order)


def rough_nodes(density: LogRateDensity, group: int) -> tuple[Array, Array, Array]:
    """Flat locations, log rates and weights that show where the posterior lies."""
    axes = LOCATION_AXIS.refined(2.5), density.rate_axis.refined(2.5)
    parts = []
    for nodes in LocationRules(density, group, axes).blocks(np.empty((1, 0))):
        columns = np.broadcast_arrays(nodes.location, nodes.log_rate, nodes.log_weights)
        parts.append(np.array(columns)[:, :, :, : nodes.order or None].reshape(3, -1))
    table = np.hstack(parts)
    locations, log_rate_values, log_weights = table[:, table[2] > -DEPTH]
    return locations, log_rate_values, special.softmax(log_weights)

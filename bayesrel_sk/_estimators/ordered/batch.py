"""Estimates of ordered exponentials in many samples at once, for (samples, groups).

They are nan where `fit` would refuse the sample or find no estimate.

Given the locations, 1 / scale is gamma with shape K and rate Q, and the locations have a density
proportional to Q ** -K. Where no unit leaves early, Q is linear on their whole range. That range
is cut into triangles with one side along a line of constant Q, and each is summed along Q. Every
term is positive, whereas the closed forms of Jena and Tripathy (2017) cancel and overflow.
"""

import numpy as np
from scipy import special

from bayesrel_sk._estimators.ordered.methods import OrderedPlugIn, has_enough_failures
from bayesrel_sk._estimators.ordered.shifts import scale_multiples
from bayesrel_sk._estimators.ordered.statistics import Kernel, Statistics
from bayesrel_sk._numerics.blocks import blocks
from bayesrel_sk._numerics.logs import Array
from bayesrel_sk._posterior.query import Query
from bayesrel_sk.losses import MELO, SquaredError
from bayesrel_sk.losses._base import Loss

_NODES, _WEIGHTS = special.roots_sh_legendre(40)
# A sum stops where its slowest term has fallen by this many factors of e.
_DEPTH = 50.0
# The losses whose estimate is the posterior mean weighted by this power of 1 / scale.
_WEIGHT_POWERS: dict[Loss, int] = {MELO(): 2, MELO("scale"): 2, SquaredError(): 0}


def _triangles(latest: Array) -> tuple[Array, Array]:
    """Corners (samples, 3, 3, groups), as offsets below the latest locations, and areas."""
    span, gap = latest[:, 0], latest[:, 1] - latest[:, 0]
    zero = np.zeros(span.size)
    corners = [
        [(zero, gap), (span, gap), (span, gap + span)],
        [(zero, zero), (span, zero), (span, gap)],
        [(zero, zero), (zero, gap), (span, gap)],
    ]
    return np.moveaxis(np.array(corners), -1, 0), np.column_stack([span, gap, gap]) * span[:, None]


def _parts(latest: Array, slopes: Array) -> tuple[Array, Array, Array]:
    """Split each triangle at its middle corner's Q, into a part that widens and one that narrows.

    For (samples, 3, 2): each part's area, and its start and end. An end is the offsets of its
    midpoint, then Q / Q(latest) - 1.
    """
    offsets, areas = _triangles(latest)
    rises = (offsets * slopes[:, None, None]).sum(axis=-1, keepdims=True)
    corners = np.take_along_axis(np.concatenate([offsets, rises], -1), rises.argsort(axis=2), 2)
    low, middle, high = np.moveaxis(corners, 2, 0)
    full = (high - low)[..., 2:]
    share = np.where(full > 0, (middle - low)[..., 2:] / full, 1.0)
    cut = (middle + low + share * (high - low)) / 2
    shares = np.concatenate([share, 1 - share], axis=-1)
    return areas[..., None] * shares, np.stack([low, cut], 2), np.stack([cut, high], 2)


def _weighted_means(statistics: Statistics, kernel: Kernel, power: int) -> tuple[Array, Array]:
    """The locations (samples, groups) and the scale, averaged with weight ``scale ** -power``."""
    exposure = kernel.corner_exposure(statistics)
    slopes = (statistics.sizes - kernel.slopes) / exposure[:, None]
    areas, start, end = _parts(statistics.latest, slopes)
    shape = statistics.n_failures + kernel.power + power
    k, rise = shape[:, None, None], start[..., 2]
    growth = np.maximum((end[..., 2] - rise) / (1 + rise), 1e-100)
    length = np.minimum(np.log1p(growth), np.where(k > 3, _DEPTH / (k - 3), np.inf))
    log_sizes = np.log(areas * length / growth) - k * np.log1p(rise)
    sizes = np.exp(log_sizes - log_sizes.max(axis=(1, 2), keepdims=True))

    log_ratios = length[..., None] * _NODES
    excess = np.expm1(log_ratios)
    along = excess / growth[..., None]
    terms = np.exp((1 - k[..., None]) * log_ratios)
    terms[:, :, 0] *= along[:, :, 0]
    terms[:, :, 1] *= 1 - along[:, :, 1]
    mass, moment = sizes * (terms @ _WEIGHTS), sizes * ((terms * along) @ _WEIGHTS)
    sums = (mass[..., None] * start + moment[..., None] * (end - start)).sum(axis=(1, 2))
    means = sums / mass.sum(axis=(1, 2))[:, None]
    scale = np.where(shape > 1, exposure * (1 + means[:, 2]) / (shape - 1), np.nan)
    return statistics.latest - means[:, :2], scale


def plug_in_estimates(
    statistics: Statistics, query: Query, method: str, weight: float | None
) -> Array:
    usable = has_enough_failures(method, statistics)
    estimates = np.full((usable.size, 2), np.nan)
    if usable.any():
        estimates[usable] = (
            OrderedPlugIn(method, statistics.take(usable), weight).values(query).value.T
        )
    return estimates


def bayes_estimates(
    statistics: Statistics, query: Query, kernel: Kernel, loss: Loss
) -> Array | None:
    """None unless the estimate is a weighted posterior mean of the locations and the scale."""
    usable = has_enough_failures("bayes", statistics)
    usable &= (statistics.latest[:, 0] > 0) & (kernel.corner_exposure(statistics) > 0)
    multiples, power = scale_multiples(query), _WEIGHT_POWERS.get(loss)
    is_linear = multiples is not None or query.requested == "scale"
    if power is None or not is_linear or statistics.leaves_early[usable].any():
        return None
    estimates = np.full((usable.size, 2), np.nan)
    samples = np.flatnonzero(usable)
    for part in blocks(samples.size, 12 * _NODES.size):
        locations, scale = _weighted_means(statistics.take(samples[part]), kernel, power)
        if multiples is None:
            estimates[samples[part]] = scale[:, None]
        else:
            shifts = np.where(multiples > 0, multiples * scale[:, None], 0.0)
            estimates[samples[part]] = locations + shifts
    return estimates

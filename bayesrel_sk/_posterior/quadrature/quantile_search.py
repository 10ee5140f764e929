"""The search for a target's quantiles on one lattice."""

import numpy as np
from scipy import special

from bayesrel_sk._numerics.logs import Array, Numbers
from bayesrel_sk._numerics.roots import solve_increasing
from bayesrel_sk._posterior.quadrature.conditional_cdfs import (
    ConditionalCdfs,
    normal_score,
)
from bayesrel_sk._posterior.quadrature.crossings import (
    Crossings,
    TabulatedCrossings,
)

_LARGEST_LINK = 1e300


def coarse_rule_errors(tails: Array, probability: Array, cdfs: ConditionalCdfs) -> Array:
    """How far each probability moves when every other node is left out."""
    # The true error is about the square of a gap, hence the root for a relative error.
    tail = np.maximum(np.minimum(probability, 1 - probability), 1e-10)
    return np.asarray(
        np.abs((tails - probability[:, None]) @ cdfs.alternating_weights) / np.sqrt(tail)[:, None]
    )


def _with_one_unknown(crossings: Crossings, q: Array) -> Array | None:
    """With one unknown, a monotone target's quantiles are its values at the unknown's own."""
    cdfs = crossings.cdfs
    if cdfs.outer.size > 1 or not isinstance(crossings, TabulatedCrossings):
        return None
    table = crossings.table[:, 0]
    rising, falling = (table[:, 1:] >= table[:, :-1]).all(1), (table[:, 1:] <= table[:, :-1]).all(1)
    if not (rising | falling).all():
        return None
    outer = np.zeros(q.shape, dtype=int)
    position = cdfs.positions(
        outer.ravel(), np.where(np.reshape(rising, (-1, 1)), q, 1 - q).ravel()
    )
    life = cdfs.life(outer, position.reshape(q.shape))
    return np.ravel(crossings.query.link(life, crossings.rows[:, None]))


def _cornish_fisher(crossings: Crossings, quantile_rows: Array, scores: Array) -> tuple[Array, ...]:
    """Quantiles from three moments, their slopes in the score, and one conditional's spread."""
    cdfs, links = crossings.cdfs, crossings.links_at_one_width()
    centre, half = (links[..., 1] + links[..., 0]) / 2, (links[..., 1] - links[..., 0]) / 2
    # A long tail among the outer nodes inflates the spread, so a typical one sets the resolution.
    typical = np.abs(half[:, cdfs.masses.argmax()])
    weights, finite = cdfs.masses, np.abs(centre) + np.abs(half) < 1e100
    if not finite.all():
        centre, half = np.where(finite, centre, 0.0), np.where(finite, half, 0.0)
        weights = finite * weights / np.maximum(finite @ weights, 1e-300)[:, None]
    first, second, third = cdfs.moments
    centre = centre + first * half
    mean = np.vecdot(centre, weights)
    shift, square = centre - mean[:, None], half * half
    variance = np.vecdot(shift * shift + second * square, weights)
    cube = np.vecdot(shift * (shift * shift + 3 * second * square) + third * half * square, weights)
    spread = np.where(variance > 0, np.sqrt(variance), 1.0)
    # The series holds only for a mild skew, and not far out.
    most = 1.5 / np.maximum(np.abs(scores), 1.0)
    skew, spread = (
        np.fmin(np.fmax((cube / spread**3)[quantile_rows], -most), most),
        spread[quantile_rows],
    )
    guess = mean[quantile_rows] + spread * (scores + skew * (scores**2 - 1) / 6)
    return (
        guess,
        spread * (1 + skew * scores / 3),
        np.where(typical > 0, typical, np.inf)[quantile_rows],
    )


def find_quantiles(
    crossings: Crossings, q: Array, earlier: Array, tolerance: float
) -> tuple[Array, Array]:
    """The links at the probabilities `q`, flat, and their gaps.

    The search starts from the links found on an `earlier` lattice, where those are not nan.
    """
    cdfs = crossings.cdfs
    direct = _with_one_unknown(crossings, q)
    if direct is not None:
        return direct, np.zeros((q.size, cdfs.alternating_weights.shape[1]))
    quantile_rows, q = np.repeat(np.arange(len(q)), q.shape[1]), q.ravel()
    above, wanted = q > 0.5, special.ndtri(q)
    guess, spread, typical = _cornish_fisher(crossings, quantile_rows, wanted)
    last_tails = np.zeros((q.size, cdfs.outer.size))

    def excess(link: Array, unsettled: Array) -> Numbers:
        link = np.clip(link, -_LARGEST_LINK, _LARGEST_LINK)
        tails = last_tails[unsettled] = crossings.tails(
            quantile_rows[unsettled], link, above[unsettled]
        )
        return normal_score(tails @ cdfs.masses, above[unsettled]) - wanted[unsettled]

    resolution = np.minimum(spread, typical) * (1e-10 if cdfs.outer.size == 1 else tolerance / 10)
    guess = np.where(np.isfinite(earlier), earlier, guess)
    if crossings.reaches_infinity:
        for end in (-np.inf, np.inf):
            guess[np.sign(end) * excess(np.full(q.size, end), np.arange(q.size)) < 0] = end
    links = solve_increasing(excess, guess, spread, resolution, smooth=crossings.is_smooth)
    gaps = coarse_rule_errors(last_tails, last_tails @ cdfs.masses, cdfs)
    # A quantile that is infinite, or far past what a float can tell from 0, has no digits to lose.
    beyond = np.isinf(links) | (crossings.query.from_link(links).log < -1500)
    return links, np.where(beyond[:, None], 0.0, np.maximum(gaps, np.isnan(links)[:, None]))

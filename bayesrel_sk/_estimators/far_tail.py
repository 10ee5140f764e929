"""Results that are exact, but made by a tail of the posterior that the data say little about.

With few failures and an unknown shape, the mean of a life can be finite only because the
default prior ends somewhere, and then it says more about that end than about the data.
"""

from functools import partial

import numpy as np

from bayesrel_sk._families.life import Life
from bayesrel_sk._numerics.logs import Array, LogValue
from bayesrel_sk._posterior.base import Posterior
from bayesrel_sk._posterior.joint import Joint
from bayesrel_sk._posterior.query import Query
from bayesrel_sk._warn import warn
from bayesrel_sk.exceptions import PriorWarning
from bayesrel_sk.losses._base import Loss

_N_POINTS = 500
_BLOCK_ROWS = 256


def _cause(joint: Joint) -> str:
    shapes = [
        name for name in joint.shape_factors if name not in joint.model.family.real_parameters
    ]
    name = next((name for name in shapes if name in joint.defaults), None)
    if name is None:
        return "there the prior decides, and the data do not"
    return (
        f"there the default prior on {name} decides and the data do not, so state one of your own"
    )


def _bulk(posterior: Posterior) -> Life:
    """Points of equal weight, which therefore leave out the far tail."""
    life, weights = posterior.points()
    return life[np.searchsorted(np.cumsum(weights), (np.arange(_N_POINTS) + 0.5) / _N_POINTS)]


def _is_beyond(estimates: Array, values: Array) -> Array:
    low, middle, high = np.sort(values, axis=1)[:, [0, _N_POINTS // 2, -1]].T
    below = (estimates < low) & (low > 0) & (estimates < middle / 10)
    return np.asarray(below | ((estimates > high) & (estimates - middle > np.abs(middle))))


def warn_of_far_tail(
    posterior: Posterior, query: Query, loss: Loss, estimate: LogValue, risk: Array | None = None
) -> None:
    """Judge `risk` if it is given, and otherwise `estimate`."""
    joint = posterior.joint
    if joint is None or not joint.shape_factors or query.range == "probability":
        return
    is_shape = isinstance(query.given, str) and query.given in joint.shape_factors
    if is_shape or (risk is None and loss._is_quantile):
        return
    life = query.remembered((posterior, "bulk"), partial(_bulk, posterior))

    def is_far(rows: Array) -> Array:
        values = query.values(life, rows[:, None]).value + np.zeros((rows.size, _N_POINTS))
        estimates = estimate[rows].value
        if risk is None:
            return _is_beyond(estimates, values)
        names = dict.fromkeys([*joint.model.unknowns, *life.names])
        parameters = {name: life.parameter(name).value for name in names}
        highest = loss._value(estimates[:, None], values, parameters).max(axis=1)
        return np.asarray(risk[rows] > 10 * highest + 1e-12 * estimates**2)

    rows = np.flatnonzero(np.isfinite(estimate.log) & (risk is None or np.isfinite(risk)))
    blocks = (rows[start : start + _BLOCK_ROWS] for start in range(0, rows.size, _BLOCK_ROWS))
    if any(is_far(block).any() for block in blocks):
        what, instead = "estimate", "the posterior median (loss='absolute_error')"
        if risk is not None:
            what, instead = "Bayes risk", "credible_interval"
        warn(
            f"The {what} of {query} under {loss!r} is made by the posterior's far tail: "
            f"{loss._far_tail_cause or _cause(joint)}. Use {instead} instead.",
            PriorWarning,
        )

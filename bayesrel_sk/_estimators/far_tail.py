"""Results that are exact, but made by a tail of the posterior that a default prior decides.

With few failures and an unknown shape, the mean of a life can be finite only because the
default prior ends somewhere, and then it says more about that end than about the data.
"""

import numpy as np

from bayesrel_sk._families.life import Life
from bayesrel_sk._numerics.logs import Array, LogValue
from bayesrel_sk._posterior.base import Posterior
from bayesrel_sk._posterior.query import Query
from bayesrel_sk._warn import warn
from bayesrel_sk.exceptions import PriorWarning
from bayesrel_sk.losses._base import Loss

_N_POINTS = 500
_MOST_ROWS = 1000


def _defaulted_shape(posterior: Posterior, query: Query) -> str | None:
    joint = posterior.joint
    if (
        joint is None
        or query.range == "probability"
        or (isinstance(query.given, str) and query.given in joint.shape_factors)
    ):
        return None
    real = joint.model.family.real_parameters
    shapes = (name for name in joint.shape_factors if name in joint.defaults and name not in real)
    return next(shapes, None)


def _bulk(posterior: Posterior) -> Life:
    """Points of equal weight, which therefore leave out the far tail."""
    life, weights = posterior.points()
    return life[np.searchsorted(np.cumsum(weights), (np.arange(_N_POINTS) + 0.5) / _N_POINTS)]


def warn_of_far_tail(
    posterior: Posterior, query: Query, loss: Loss, estimate: LogValue, risk: Array | None = None
) -> None:
    """Judge `risk` if it is given, and otherwise `estimate`."""
    shape = _defaulted_shape(posterior, query)
    if shape is None:
        return
    life, rows = _bulk(posterior), np.flatnonzero(np.isfinite(estimate.log))[:_MOST_ROWS]
    values = query.values(life, rows[:, None]).value + np.zeros((rows.size, _N_POINTS))
    estimates = estimate.value[rows]
    if risk is None:
        low, middle, high = np.sort(values, axis=1)[:, [0, _N_POINTS // 2, -1]].T
        below = (estimates < low) & (low > 0) & (estimates < middle / 10) & loss._positive_only
        far = below | ((estimates > high) & (estimates - middle > np.abs(middle)))
    else:
        assert posterior.joint is not None
        names = dict.fromkeys([*posterior.joint.model.unknowns, *life.names])
        parameters = {name: life.parameter(name).value for name in names}
        costs = loss._value(estimates[:, None], values, parameters)
        far = np.isfinite(risk[rows]) & (risk[rows] > 10 * costs.max(axis=1) + 1e-12 * estimates**2)
    if far.any():
        instead = (
            "the posterior median (loss='absolute_error')" if risk is None else "credible_interval"
        )
        warn(
            f"The {'estimate' if risk is None else 'Bayes risk'} of {query} under {loss!r} is made "
            f"by the posterior's far tail, where the default prior on {shape} decides and the data "
            f"do not. Use {instead}, or state a prior on {shape}.",
            PriorWarning,
        )

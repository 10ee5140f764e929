"""Results that are exact, but made by a tail of the posterior that the data say little about.

With few failures and an unknown shape, the mean of a life can be finite only because the
default prior ends somewhere, and then it says more about that end than about the data.
"""

import numpy as np

from bayesrel_sk._families.life import Life
from bayesrel_sk._numerics.logs import Array, LogValue
from bayesrel_sk._posterior.base import Posterior
from bayesrel_sk._posterior.joint import Joint
from bayesrel_sk._posterior.query import Query
from bayesrel_sk._warn import warn
from bayesrel_sk.exceptions import PriorWarning
from bayesrel_sk.losses import AbsoluteError, Linex, Pinball
from bayesrel_sk.losses._base import Loss

_N_POINTS = 500
_MOST_ROWS = 1000


def _cause(joint: Joint, loss: Loss) -> str:
    if isinstance(loss, Linex):
        return (
            "Linex's a is in the inverse unit of the target, and may be far too large for this one"
        )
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


def warn_of_far_tail(
    posterior: Posterior, query: Query, loss: Loss, estimate: LogValue, risk: Array | None = None
) -> None:
    """Judge `risk` if it is given, and otherwise `estimate`."""
    joint = posterior.joint
    if joint is None or not joint.shape_factors or query.range == "probability":
        return
    is_shape = isinstance(query.given, str) and query.given in joint.shape_factors
    if is_shape or (risk is None and isinstance(loss, Pinball | AbsoluteError)):
        return
    life, rows = _bulk(posterior), np.flatnonzero(np.isfinite(estimate.log))[:_MOST_ROWS]
    values = query.values(life, rows[:, None]).value + np.zeros((rows.size, _N_POINTS))
    estimates = estimate.value[rows]
    if risk is None:
        low, middle, high = np.sort(values, axis=1)[:, [0, _N_POINTS // 2, -1]].T
        below = (estimates < low) & (low > 0) & (estimates < middle / 10)
        far = below | ((estimates > high) & (estimates - middle > np.abs(middle)))
    else:
        names = dict.fromkeys([*joint.model.unknowns, *life.names])
        parameters = {name: life.parameter(name).value for name in names}
        costs = loss._value(estimates[:, None], values, parameters)
        far = np.isfinite(risk[rows]) & (risk[rows] > 10 * costs.max(axis=1) + 1e-12 * estimates**2)
    if far.any():
        what, instead = "estimate", "the posterior median (loss='absolute_error')"
        if risk is not None:
            what, instead = "Bayes risk", "credible_interval"
        warn(
            f"The {what} of {query} under {loss!r} is made by the posterior's far tail: "
            f"{_cause(joint, loss)}. Use {instead} instead.",
            PriorWarning,
        )

"""Estimates of ordered exponentials in many samples at once, for (samples, groups).

They are nan where `fit` would refuse the sample or find no estimate.
"""

import numpy as np

from bayesrel_sk._estimators.ordered.methods import OrderedPlugIn, has_enough_failures
from bayesrel_sk._estimators.ordered.moments import weighted_means
from bayesrel_sk._estimators.ordered.shifts import scale_multiples
from bayesrel_sk._estimators.ordered.statistics import Kernel, Statistics
from bayesrel_sk._numerics.logs import Array
from bayesrel_sk._posterior.query import Query
from bayesrel_sk.losses import MELO, SquaredError
from bayesrel_sk.losses._base import Loss

# The losses whose estimate is the posterior mean weighted by this power of 1 / scale.
_WEIGHT_POWERS: dict[Loss, int] = {MELO(): 2, MELO("scale"): 2, SquaredError(): 0}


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
    is_linear = multiples is not None or query.given == "scale"
    if power is None or not is_linear or statistics.leaves_early[usable].any():
        return None
    estimates = np.full((usable.size, 2), np.nan)
    locations, scale = weighted_means(statistics.take(usable), kernel, power)
    if multiples is None:
        estimates[usable] = scale[:, None]
    else:
        estimates[usable] = locations + np.where(multiples > 0, multiples * scale[:, None], 0.0)
    return estimates

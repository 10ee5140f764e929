"""What each group's own data say, with no pooling."""

from typing import Any

import numpy as np

from bayesrel_sk._data.product_limit import FailureWindows
from bayesrel_sk._estimators.view import View
from bayesrel_sk._numerics.logs import Array, quiet
from bayesrel_sk._numerics.roots import solve_increasing
from bayesrel_sk._posterior.likelihood import log_likelihood_of_unit
from bayesrel_sk._posterior.query import Query
from bayesrel_sk.families._life import ParametricLife

_STEP = 1e-4


@quiet
def separate_estimates(model: View, typical: View, target: Any) -> Array:
    """Each group's maximum likelihood estimate, at the median shapes of the `typical` group.

    One failure cannot give a shape of its own. A group with no failures has a rate of 0, and one
    with no data gives nan.
    """
    family, data = typical.family_, model._fitted.data.counted()
    medians = {name: typical.posterior_.marginal(name).median() for name in family.parameters}
    start, size = ParametricLife.of(family, medians), len(model.family_.groups)
    groups = np.ravel(model.family_.conditions_of(data)).astype(int)  # type: ignore[arg-type]
    data = family.as_continuous(data)
    entry, low, high, units = FailureWindows.of(data)

    def log_likelihood(log_rates: Array) -> Array:
        life = start.at_log_rate(log_rates[groups])
        logs = log_likelihood_of_unit(life, data.kind, data.time, data.upper, entry)
        return np.bincount(groups, units * logs, size)

    def fall(log_rate: Array, rows: Array) -> Array:
        log_rates = np.zeros(size)
        log_rates[mixed[rows]] = log_rate
        change = log_likelihood(log_rates - _STEP) - log_likelihood(log_rates + _STEP)
        return np.asarray(np.arcsinh(change[mixed[rows]] / (2 * _STEP)))

    has_failed, has_lasted = (
        np.bincount(groups, x, size) > 0 for x in (high < np.inf, low > entry)
    )
    log_rates = np.select([has_failed, has_lasted], [np.inf, -np.inf], np.nan)
    mixed = np.flatnonzero(has_failed & has_lasted)
    log_rates[mixed] = solve_increasing(fall, np.full(mixed.size, start.log_rate), 1.0, 1e-7)
    values = Query(target, family).values(start.at_log_rate(log_rates), np.zeros(size, dtype=int))
    return np.where(np.isnan(log_rates), np.nan, values.value)

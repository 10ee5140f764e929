"""A reliability curve or band at many ages, from a few: each is smooth in log age."""

from collections.abc import Callable

import numpy as np

from bayesrel_sk._log_marginal import LogMarginal
from bayesrel_sk._numerics.interpolation import Chebyshev
from bayesrel_sk._numerics.logs import Array, LogValue
from bayesrel_sk._posterior.engine import Engine
from bayesrel_sk._posterior.query import Query
from bayesrel_sk.losses._base import Loss
from bayesrel_sk.targets import Reliability, Unreliability

_FEWEST_AGES = 60
# The series, and its last terms as a share of the noise that the engine's quantiles may have.
_FOR_BAND, _FOR_ESTIMATE = (Chebyshev(29), 0.03), (Chebyshev(37), 1e-4)
# Where a curve moves less than this between nodes, the series' ripple could make it rise.
_FLAT = 1e-7
# An estimate that sums fewer terms is quicker to compute at each age.
_FEW_TERMS = 100_000


def _is_long_curve(query: Query) -> bool:
    if not query.is_survival_or_failure or query.size < _FEWEST_AGES or query.family.is_discrete:
        return False
    is_one_kind = query.conditions is None or (query.conditions == query.conditions[0]).all()
    return bool(is_one_kind and np.ndim(query.arguments["t"]) > np.ndim(query.arguments["given"]))


def _narrowest(engine: Engine, query: Query, low: float, high: float) -> tuple[float, float]:
    """About where a band is narrowest, in log age, and over what span it bends there."""
    model = engine.model
    if model is not None and query.conditions is None and not query.arguments["given"]:
        links = query.to_link(engine.marginal(query).typical())
        span = (high - low) / np.ptp(links[query.arguments["t"] > 0])
        if 0 < span < np.inf:
            return model.log_typical_time + span / 2, 1.5 * span
    return (low + high) / 2, high - low


def _interpolated(
    engine: Engine,
    query: Query,
    compute: Callable[[LogMarginal], LogValue],
    series: Chebyshev,
    tolerance: float,
) -> LogValue | None:
    """`compute` gives a row an age. None if the series fails its check."""
    given = query.arguments["given"]
    log_ages = np.log(query.arguments["t"] - given)
    # A curve often starts at the age where nothing can have failed yet.
    is_start = log_ages == -np.inf
    low, high = log_ages.min(where=~is_start, initial=np.inf), log_ages.max()
    if not low < high < np.inf:
        return None
    # The nodes crowd where the band bends, which makes the series converge faster.
    centre, span = _narrowest(engine, query, low, high)
    places = np.arcsinh((log_ages - centre) / span)
    first, last = places.min(where=~is_start, initial=np.inf), places.max()
    ages = given + np.exp(centre + span * np.sinh(first + (last - first) * series.nodes))
    target = (Reliability if query.is_reliability else Unreliability)(ages, given)
    few = Query(target, query.family, None if query.conditions is None else query.conditions[0])
    marginal = engine.marginal(few)
    links = few.to_link(compute(marginal))
    if not np.abs(np.diff(links, axis=0)).min() > _FLAT:
        return None
    coefficients = series.coefficients(links)
    error = np.abs(coefficients[-3:]).sum(axis=0).max()
    if not error < tolerance * marginal.quantile_noise or marginal.integration_errors.any():
        return None
    links = series.at(coefficients, (places - first) / (last - first))
    links[is_start] = np.inf if query.is_reliability else -np.inf
    return query.from_link(links)


def interpolated_quantiles(engine: Engine, query: Query, q: Array) -> LogValue | None:
    """For (rows, q). None where each age must, or may as well, be computed."""
    if len(engine.unknowns) < 2 or not _is_long_curve(query):
        return None
    return _interpolated(
        engine, query, lambda few: few.quantile(np.tile(q, (few.size, 1))), *_FOR_BAND
    )


def interpolated_estimate(engine: Engine, query: Query, loss: Loss) -> LogValue | None:
    """Likewise, for a loss whose estimate is made of moments that always exist."""
    if engine.n_nodes * query.size < _FEW_TERMS or not loss._is_steady_if_bounded:
        return None
    # A score asks in pairs, and takes the curve's slope, which the series' check does not cover.
    if query.is_paired or query.family.has_threshold or not _is_long_curve(query):
        return None
    return _interpolated(engine, query, loss._estimate, *_FOR_ESTIMATE)

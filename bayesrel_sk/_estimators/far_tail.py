"""Results that are accurate, but made by a tail of the posterior that the data say little about.

With few failures and an unknown shape, the mean of a life can be finite only because the
default prior ends somewhere, and then it says more about that end than about the data.
"""

from functools import partial

import numpy as np

from bayesrel_sk._log_marginal import LogMarginal
from bayesrel_sk._numerics.blocks import blocks
from bayesrel_sk._numerics.logs import Array, LogValue
from bayesrel_sk._numerics.support import REAL
from bayesrel_sk._numerics.weighted import choose, heaviest, weighted_quantiles
from bayesrel_sk._posterior.engine import Engine
from bayesrel_sk._posterior.points import PointMarginal
from bayesrel_sk._posterior.query import Query
from bayesrel_sk._warn import warn
from bayesrel_sk.exceptions import PriorWarning
from bayesrel_sk.families._life import ParametricLife
from bayesrel_sk.losses._base import Loss

# The far tails are what lies outside these quantiles of the target.
_KEPT = np.array([1e-4, 1 - 1e-4])
# They have made an estimate if they move it by this share of itself.
_MOVED = 0.2
_N_POINTS = 500


def _cause(engine: Engine) -> str:
    model = engine.model
    if model is not None:
        for name in model.free_shapes:
            if name in model.defaults and model.family.support(name) != REAL:
                return (
                    f"there the default prior on {name} decides and the data do not, so state "
                    "one of your own"
                )
    return "values that are all but ruled out outweigh the likely ones"


class _Winsorised(PointMarginal):
    """The target, with its most extreme values moved in to the nearest of the others."""

    def _values(self, life: ParametricLife, rows: Array) -> LogValue:
        links = self._links(rows)
        ends = np.array([weighted_quantiles(row, self._weights, _KEPT) for row in links])
        return self.from_link(np.clip(links, ends[:, :1], ends[:, 1:]))

    def atoms(self) -> tuple[Array, Array]:
        return self._engine.marginal(self._query).atoms()

    def quantile_table(self, q: Array) -> LogValue:
        if not np.any(self.atoms()):
            return self.quantile(q)
        # The nodes misplace the jump at an atom, and a table must have it where `atoms` says.
        return self._engine.marginal(self._query).quantile_table(np.clip(q, *_KEPT))


def _heavy_nodes(engine: Engine, fineness: float) -> tuple[ParametricLife, Array]:
    life, weights = engine.nodes(fineness)
    kept = heaviest(weights, _KEPT[0] / 10)
    kept = kept[np.argsort(-weights[kept])]
    return life[kept], weights[kept] / weights[kept].sum()


def _differs(estimates: Array, others: Array, query: Query) -> Array:
    if query.range == "probability":
        return np.asarray(np.abs(estimates - others) > _MOVED / 2)
    sizes = np.minimum(np.abs(estimates), np.abs(others))
    return np.asarray(np.abs(estimates - others) > _MOVED * sizes)


def _is_bounded(engine: Engine, query: Query) -> bool:
    """A shape piled against a bound of its default prior has a warning of its own."""
    model, name = engine.model, query.requested
    if model is None or not isinstance(name, str) or name not in model.bounds:
        return query.range == "probability"
    return name in model.defaults and not model.shape_priors[name].is_scaled_from_data


def estimates_made_by_far_tail(
    engine: Engine, query: Query, loss: Loss, estimate: LogValue
) -> Array:
    """For each row: whether the estimate would be much different without the far tails."""
    found: Array = np.isfinite(estimate.log)
    if loss._is_quantile or (loss._is_steady_if_bounded and _is_bounded(engine, query)):
        return found & False
    typical = engine.marginal(query).typical().value
    out_of_scale = found & loss._is_out_of_scale(estimate.value - typical)
    found &= ~out_of_scale & _differs(estimate.value, typical, query)
    # A coarse rule clears most estimates, but can misjudge a target that jumps.
    for fineness in (0.6, 1.4):
        if not found.any():
            break
        nodes = query.remembered((engine, fineness), partial(_heavy_nodes, engine, fineness))
        bulk = _Winsorised(engine, query, *nodes)
        without = loss._estimate(bulk).value
        found &= _differs(estimate.value, without, query)
        if query.range == "real":  # Near 0, a small change is a large share of the estimate.
            low, high = bulk.quantile(np.tile([0.25, 0.75], (query.size, 1))).value.T
            found &= np.abs(estimate.value - without) > _MOVED * (high - low)
    return np.asarray(found | out_of_scale)


def _risks_made_by_far_tail(
    engine: Engine, query: Query, loss: Loss, estimate: LogValue, risk: Array
) -> Array:
    """Those far above the highest loss that is at all likely."""
    found, model = np.zeros(query.size, dtype=bool), engine.model
    if query.range == "probability" or model is None or not model.shape_priors:
        return found
    if isinstance(query.requested, str) and query.requested in model.shape_priors:
        return found
    life, weights = engine.nodes()
    life = life[choose(weights, (np.arange(_N_POINTS) + 0.5) / _N_POINTS)]
    viewed = query.family.view_of(life)
    names = dict.fromkeys([*model.unknowns, *viewed.names])
    parameters = {name: viewed.parameter(name).value for name in names}
    candidates = np.flatnonzero(np.isfinite(estimate.log) & np.isfinite(risk))
    for part in blocks(candidates.size, _N_POINTS):
        rows = candidates[part]
        values = query.values(life, rows[:, None]).value + np.zeros((rows.size, _N_POINTS))
        estimates = estimate[rows].value
        highest = loss._value(estimates[:, None], values, parameters).max(axis=1)
        found[rows] = risk[rows] > 10 * highest + 1e-12 * estimates**2
    return found


def may_be_made_by_far_tail(
    whole: LogMarginal,
    bulk: LogMarginal,
    query: Query,
    loss: Loss,
    estimate: LogValue,
    risk: Array | None,
) -> Array:
    """For each row: False only if neither result would get a warning, by a wide margin."""
    found = np.zeros(whole.size, dtype=bool)
    is_probability = query.range == "probability"
    if not (loss._is_quantile or (is_probability and loss._is_steady_if_bounded)):
        values, typical = estimate.value, whole.typical().value
        found = _differs(values, values + 1.5 * (typical - values), query)
        if found.any():
            found &= _differs(values, values + 3 * (loss._estimate(bulk).value - values), query)
        found |= loss._is_out_of_scale(1.5 * (values - typical))
    is_shape = isinstance(query.requested, str) and query.requested in whole.unknowns
    is_shape &= query.requested != query.family.scale_name
    if risk is not None and len(whole.unknowns) > 1 and not (is_probability or is_shape):
        found |= ~(risk < 5 * loss._risk(bulk, estimate).value)
    return found


def made_by_far_tail(
    engine: Engine, query: Query, loss: Loss, estimate: LogValue, risk: Array
) -> Array:
    """For (rows, the estimate and its risk)."""
    return np.column_stack(
        [
            estimates_made_by_far_tail(engine, query, loss, estimate),
            _risks_made_by_far_tail(engine, query, loss, estimate, risk),
        ]
    )


def warn_of_far_tail(
    engine: Engine, query: Query, loss: Loss, estimate: LogValue, risk: Array | None = None
) -> None:
    """Judge `risk` if it is given, and otherwise `estimate`."""
    if risk is None:
        what, instead = "estimate", "the posterior median (loss='absolute_error')"
        found = estimates_made_by_far_tail(engine, query, loss, estimate)
    else:
        what, instead = "Bayes risk", "credible_interval"
        found = _risks_made_by_far_tail(engine, query, loss, estimate, risk)
    if found.any():
        warn(
            f"The {what} of {query} under {loss!r} is made by the posterior's far tail: "
            f"{loss._far_tail_cause or _cause(engine)}. Use {instead} instead.",
            PriorWarning,
        )

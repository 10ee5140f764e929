"""Warnings about a posterior as a whole: it is inaccurate, or the data have not decided it."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from bayesrel_sk._data.container import LifeData
from bayesrel_sk._data.vocabulary import FAILED
from bayesrel_sk._numerics.axes import Bounds
from bayesrel_sk._numerics.logs import Array
from bayesrel_sk._numerics.support import POSITIVE
from bayesrel_sk._numerics.weighted import choose
from bayesrel_sk._posterior.engine import Engine
from bayesrel_sk._posterior.maximum import maximise
from bayesrel_sk._posterior.model import Model
from bayesrel_sk._warn import warn, warn_if_inaccurate
from bayesrel_sk.exceptions import AccuracyWarning, PriorWarning
from bayesrel_sk.families._base import Family, LogShapes
from bayesrel_sk.families._life import ParametricLife

# The mean of exp(-2 * distance to the bound / posterior sd) is 0.14 for a posterior that is flat
# up to the bound, and under 0.08 for an ordinary sample of two failures.
_PILED = 0.1
_FEWEST_EFFECTIVE = 1000
_LARGEST_ERROR = 0.03


def _nearness(values: Array, weights: Array, bounds: Bounds) -> Array:
    """To each bound, on a new first axis. The nodes are on the last."""
    spread = np.sqrt(np.vecdot(weights, (values - np.vecdot(weights, values)[..., None]) ** 2))
    distances = np.abs(np.subtract.outer(bounds, values))
    return np.asarray(np.vecdot(np.exp(distances * (-2 / spread[..., None])), weights))


def _piled_bound(model: Model, engine: Engine, name: str) -> float | None:
    log_shapes, weights = engine.shape_nodes()
    values, bounds = log_shapes[name], model.bounds[name]
    mean = float(weights @ values)
    # From six standard deviations away, Cantelli's inequality keeps the nearness below 0.08.
    if min(mean - bounds.low, bounds.high - mean) ** 2 > 36 * (weights @ (values - mean) ** 2):
        return None
    nearness = _nearness(values, weights, bounds)
    nearest = nearness.argmax()
    return float(np.exp(bounds[nearest])) if nearness[nearest] > _PILED else None


def may_be_piled(model: Model, log_shapes: LogShapes, weights: Array) -> Array:
    """For each posterior of a batch: False only if it is clear of its default prior's bounds."""
    found = np.zeros(len(weights), dtype=bool)
    for name in model.bounds.keys() & model.defaults.keys():
        found |= ~(_nearness(log_shapes[name], weights, model.bounds[name]) < _PILED / 2).all(0)
    return found


def _only_fails_last(data: LifeData) -> bool:
    data = data.counted()
    failures = data.time[data.kind == FAILED]
    return bool(failures.size and data.kind.min() == FAILED and failures.min() == data.time.max())


def warn_if_prior_governs(model: Model, engine: Engine, data: LifeData) -> None:
    for name in model.free_shapes:
        if name not in model.defaults or model.family.support(name) != POSITIVE:
            continue
        if name in model.bounds and not model.shape_priors[name].is_scaled_from_data:
            bound = _piled_bound(model, engine, name)
            cause = (
                bound and f"The posterior is piled against {bound:g}, a bound of the default prior"
            )
        else:
            cause = "Every failure is at the longest time" if _only_fails_last(data) else None
        if cause:
            warn(
                f"{cause}, so the prior governs the {name}, not the data. State what you know of "
                f"it, as in Independent({name}=LogNormal.from_quantiles(...)).",
                PriorWarning,
            )
            return


def warn_if_engine_is_inaccurate(engine: Engine) -> None:
    if engine.integration_error:
        warn_if_inaccurate("The posterior", np.array([engine.integration_error]))
    if engine.effective_size < _FEWEST_EFFECTIVE or engine.monte_carlo_error > _LARGEST_ERROR:
        warn(
            f"The importance sample is poor: its effective size is {engine.effective_size:.0f}, "
            f"and its Monte Carlo error {engine.monte_carlo_error:.2g} of a posterior standard "
            "deviation. Give the parameters more informative priors, or use fewer of them.",
            AccuracyWarning,
        )


_Nodes = Callable[[], tuple[ParametricLife, Array]]
_N_POINTS = 500


class _Fitted:
    """Nothing is computed for a family that does not ask."""

    def __init__(self, model: Model, data: LifeData, nodes: _Nodes) -> None:
        self._model, self._data, self._nodes = model, data, nodes

    @cached_property
    def _life(self) -> ParametricLife:
        life, weights = self._nodes()
        size = min(weights.size, _N_POINTS)
        return life[choose(weights, (np.arange(size) + 0.5) / size), None]

    def parameters(self) -> tuple[Array, LogShapes]:
        return self._life.log_rate, self._life.log_shapes

    def gain_over(self, simpler: Family) -> float:
        life, model = self._life, Model(simpler, self._data, {}, None)
        best = maximise(model, []) if self._data.n_failures else None
        if best is None:
            return -np.inf
        likelihood = self._model.likelihood(life.log_shapes, len(life.log_rate))
        heights = likelihood.at(life.log_rate[:, 0])
        # The very highest may lie on a spike that holds next to no posterior mass.
        return float(np.quantile(heights, 0.95) - best.mode.height)


def warn_if_data_cannot_tell(model: Model, data: LifeData, nodes: _Nodes) -> None:
    """`nodes` gives flat parameters and their weights: a posterior's, or a single estimate."""
    data = data.counted()
    if doubt := model.family.doubt(data, _Fitted(model, data, nodes)):
        warn(doubt, PriorWarning)

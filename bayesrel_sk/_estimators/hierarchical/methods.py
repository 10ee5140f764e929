"""From the pooled model to its posterior, or to its empirical Bayes estimates."""

import copy
from functools import partial

import numpy as np

from bayesrel_sk._estimators.approximations import PlugIn
from bayesrel_sk._estimators.fit import Solution
from bayesrel_sk._estimators.hierarchical.engine import PooledEngine
from bayesrel_sk._estimators.hierarchical.family import GroupLives
from bayesrel_sk._estimators.hierarchical.model import PooledModel, weibull_shapes
from bayesrel_sk._estimators.hierarchical.shared import SharedPosterior
from bayesrel_sk._numerics.logs import Array
from bayesrel_sk._numerics.peaks import find_mode
from bayesrel_sk._posterior.checks import warn_if_engine_is_inaccurate, warn_if_prior_governs
from bayesrel_sk._posterior.engine import ImproperPosteriorError, Lazy
from bayesrel_sk._warn import warn
from bayesrel_sk.exceptions import NonexistenceWarning
from bayesrel_sk.families._base import LogShapes

# Stands for groups that do not differ at all.
_LOG_ENDLESS_ALPHA = 60.0


def _why_improper(model: PooledModel) -> str:
    if model.has_proper_prior:
        return (
            "The posterior could not be found: the data are all but impossible wherever the prior "
            "has mass. Widen the prior, and check the unit of beta, which is that of time**shape."
        )
    cause = "these data do not pin down every parameter that has an improper prior"
    if not model.sample.n_failed:
        cause = "no unit has failed in any group, so the data put no upper limit on life"
    elif not model.shape_priors["alpha"].prior._is_proper:
        cause = "the data never rule out that groups are alike, so alpha needs a proper prior"
    log_beta = -model.of_groups.log_lumped_rates(weibull_shapes(model.fixed, 1))[0]
    shape = "shape=LogNormal(0, 0.2), " * ("shape" in model.free_shapes)
    return (
        f"The posterior is improper: {cause}. State what you know as a proper prior, for example "
        f"prior=Independent({shape}alpha=LogNormal(1, 1), beta=LogNormal({log_beta:.3g}, 2)), with "
        "numbers of your own: a group's rate is about alpha / beta."
    )


def _engine(model: PooledModel) -> PooledEngine:
    try:
        shared = SharedPosterior(model)
    except ImproperPosteriorError:
        raise ImproperPosteriorError(_why_improper(model)) from None
    warn_if_engine_is_inaccurate(shared)
    return PooledEngine(model.pooled, shared)


def _peak(model: PooledModel, known: LogShapes) -> tuple[LogShapes, Array, float, bool]:
    """The marginal likelihood's best log shapes and log beta, its log, and whether it is a peak."""
    names = [name for name in model.free_shapes if name not in known]

    def at(points: Array) -> tuple[LogShapes, Array, Array]:
        log_shapes = {**known, **{name: points[:, [i]] for i, name in enumerate(names)}}
        likelihood = model.likelihood(log_shapes, len(points))
        log_rate = likelihood.guess + points[:, -1]
        return log_shapes, -log_rate, likelihood.at(log_rate)

    mode = find_mode(lambda points: at(points)[2], np.zeros(len(names) + 1), precise=True)
    log_shapes, log_beta, height = at(mode.point[None])
    return log_shapes, log_beta[:, None], float(height[0]), mode.is_peak


def _empirical_bayes(model: PooledModel) -> PlugIn:
    """The hyperparameters' most likely values, and each group's posterior peak given those."""
    log_shapes, log_beta, height, is_peak = _peak(model, model.fixed)
    alike = _peak(model, {**model.fixed, "alpha": _LOG_ENDLESS_ALPHA})
    are_alike = alike[3] and not height > alike[2] + 1e-7
    if not (model.sample.n_failed and (is_peak or are_alike)):
        raise ValueError(
            "The likelihood has no maximum, which method='mle' needs: too few units have failed. "
            "Use method='bayes'."
        )
    if are_alike:
        log_shapes, log_beta = alike[:2]
        warn(
            "The likelihood has no interior maximum: it is highest where the groups do not differ "
            "at all. Every group has the lumped estimate, and alpha and beta have none. "
            "method='bayes' has no such gap.",
            NonexistenceWarning,
        )
    groups, shapes = model.groups, weibull_shapes(log_shapes, 1)
    every, log_alpha = np.arange(groups.size), np.reshape(log_shapes["alpha"], (1, 1))
    a, log_b = groups.updated(every, log_alpha, log_beta, groups.log_exposures(shapes, every))
    log_rates = groups.population.from_link(np.log(a) - log_b).ravel()
    for group in np.flatnonzero(groups.has_windows).tolist():
        log_rates[group] = groups.windows(group, shapes).peak(a[group, 0], log_b[group, 0])[0][0]
    life = GroupLives(
        model.pooled, {**log_shapes, "beta": log_beta}, log_rates[-1:, None], log_rates[None, None]
    )
    return PlugIn(life, ("alpha", "beta") * are_alike)


def solve(model: PooledModel, method: str) -> Solution:
    engine = Lazy(partial(_engine, model))
    if method == "mle":
        return Solution(engine, _empirical_bayes(model), model.defaults)
    # Only the shape's default prior has bounds to pile against.
    of_shape = copy.copy(model)
    of_shape.defaults = {name: each for name, each in model.defaults.items() if name == "shape"}
    warn_if_prior_governs(of_shape, engine().shared, model.data)
    return Solution(engine, None, model.defaults)

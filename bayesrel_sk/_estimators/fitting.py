"""From a family, a prior and data to a posterior and a rule."""

from functools import partial
from typing import Any

import numpy as np

from bayesrel_sk._data.container import LifeData
from bayesrel_sk._data.vocabulary import FAILED
from bayesrel_sk._estimators.fit import PosteriorSource, warn_of_misses
from bayesrel_sk._estimators.rules import BayesRule, Rule, lindley_rule, maximum_likelihood_rule
from bayesrel_sk._families.base import Family, Logs
from bayesrel_sk._numerics.logs import quiet
from bayesrel_sk._posterior.ages import Evidence
from bayesrel_sk._posterior.base import ImproperPosteriorError, Posterior
from bayesrel_sk._posterior.build import build_posterior
from bayesrel_sk._posterior.joint import Joint
from bayesrel_sk._posterior.model import Model, log_typical_time
from bayesrel_sk._posterior.sampling import ImportanceSample
from bayesrel_sk._warn import warn
from bayesrel_sk.exceptions import AccuracyWarning, PriorWarning

_APPROXIMATE_RULES = {"mle": maximum_likelihood_rule, "lindley": lindley_rule}
METHODS = ("bayes", *_APPROXIMATE_RULES)

# The mean of exp(-2 * distance to the bound / posterior sd) is 0.14 for a posterior that is flat
# up to the bound, and under 0.08 for an ordinary sample of two failures.
_PILED = 0.1
_FEWEST_EFFECTIVE = 1000
_LARGEST_ERROR = 0.03


def make_joint(family: Family, fixed: Logs, prior: Any, data: LifeData) -> Joint:
    family.check(data)
    evidence = Evidence.of(family.as_continuous(data.counted()), family.is_memoryless)
    return Joint(Model(family, evidence, fixed, log_typical_time(evidence)), prior)


def _piled_bound(joint: Joint, posterior: Posterior, name: str) -> float | None:
    logs, weights = posterior.shape_points()
    values, bounds = logs[name], np.array(joint.bounds[name])
    spread = np.sqrt(weights @ (values - weights @ values) ** 2)
    nearness = np.exp(np.abs(values - bounds[:, None]) * (-2 / spread)) @ weights
    return (
        float(np.exp(bounds[nearness.argmax()])) if nearness[nearness.argmax()] > _PILED else None
    )


def _only_fails_last(data: LifeData) -> bool:
    data = data.counted()
    failures = data.time[data.kind == FAILED]
    return bool(failures.size and data.kind.min() == FAILED and failures.min() == data.time.max())


def _warn_if_prior_governs(joint: Joint, posterior: Posterior, data: LifeData) -> None:
    for name in joint.model.free_shapes:
        if name not in joint.defaults or name in joint.model.family.real_parameters:
            continue
        if name in joint.bounds and not joint.shape_factors[name].is_scaled_from_data:
            bound = _piled_bound(joint, posterior, name)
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


def _warn_if_sample_is_poor(sample: ImportanceSample) -> None:
    if sample.effective_size < _FEWEST_EFFECTIVE or sample.monte_carlo_error > _LARGEST_ERROR:
        warn(
            f"The importance sample is poor: its effective size is {sample.effective_size:.0f}, "
            f"and its Monte Carlo error {sample.monte_carlo_error:.2g} of a posterior standard "
            "deviation. Give the coefficients priors, or use fewer covariates.",
            AccuracyWarning,
        )


@quiet
def _posterior_or_reason(joint: Joint, random_state: Any) -> Posterior | str:
    try:
        posterior = build_posterior(joint, random_state)
    except ImproperPosteriorError as error:
        return str(error)
    if posterior.miss:
        warn_of_misses("The posterior", np.array([posterior.miss]))
    if isinstance(posterior, ImportanceSample):
        _warn_if_sample_is_poor(posterior)
    return posterior


def solve(
    joint: Joint, data: LifeData, method: str, random_state: Any = None
) -> tuple[PosteriorSource, Rule]:
    """The posterior, and the rule that `method` names."""
    if method != "bayes":
        rule = _APPROXIMATE_RULES[method](joint, data.counted())
        return partial(_posterior_or_reason, joint, random_state), rule
    posterior = _posterior_or_reason(joint, random_state)
    if isinstance(posterior, str):
        raise ValueError(posterior)
    _warn_if_prior_governs(joint, posterior, data)
    return posterior, BayesRule(posterior)

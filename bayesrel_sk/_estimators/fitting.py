"""From a family, a prior and data to a posterior and a rule."""

from typing import Any

import numpy as np

from bayesrel_sk._data.container import LifeData
from bayesrel_sk._data.vocabulary import FAILED
from bayesrel_sk._estimators.fit import warn_of_misses
from bayesrel_sk._estimators.rules import BayesRule, Rule, lindley_rule, maximum_likelihood_rule
from bayesrel_sk._families.base import Family, Logs
from bayesrel_sk._posterior.ages import Evidence
from bayesrel_sk._posterior.base import ImproperPosteriorError, Posterior
from bayesrel_sk._posterior.build import build_posterior
from bayesrel_sk._posterior.joint import Joint
from bayesrel_sk._posterior.model import Model, log_typical_time
from bayesrel_sk._warn import warn
from bayesrel_sk.exceptions import PriorWarning

_APPROXIMATE_RULES = {"mle": maximum_likelihood_rule, "lindley": lindley_rule}
METHODS = ("bayes", *_APPROXIMATE_RULES)

# The mean of exp(-2 * distance to the bound / posterior sd) is 0.14 for a posterior that is flat
# up to the bound, and under 0.08 for an ordinary sample of two failures.
_PILED = 0.1


def make_joint(family: Family, fixed: Logs, prior: Any, data: LifeData) -> Joint:
    family.check(data)
    evidence = Evidence.of(family.as_continuous(data.counted()), family.is_memoryless)
    return Joint(Model(family, evidence, fixed, log_typical_time(evidence)), prior)


def _warn_if_prior_governs(joint: Joint, posterior: Posterior, data: LifeData) -> None:
    real = joint.model.family.real_parameters
    shapes = [
        name for name in joint.model.free_shapes if name in joint.defaults and name not in real
    ]
    if not shapes:
        return
    logs, weights = posterior.shape_points()
    remedy = "State what you know of it, as in Independent({}=LogNormal.from_quantiles(...))."
    for name in shapes:
        if name in joint.bounds:
            values = logs[name]
            spread = np.sqrt(weights @ (values - weights @ values) ** 2)
            for bound in joint.bounds[name]:
                if weights @ np.exp(-2 * np.abs(values - bound) / spread) > _PILED:
                    warn(
                        f"The posterior of {name} is piled against {np.exp(bound):g}, a "
                        f"bound of its default prior, so the prior governs {name}, not the data. "
                        + remedy.format(name),
                        PriorWarning,
                    )
                    return
    failures = data.time[data.kind == FAILED]
    if (
        not real
        and failures.size
        and data.kind.min() == FAILED
        and failures.min() == data.time.max()
    ):
        warn(
            f"Every failure is at the longest time, so the default prior governs {shapes[0]}, not "
            "the data. " + remedy.format(shapes[0]),
            PriorWarning,
        )


def solve(
    joint: Joint, data: LifeData, method: str, random_state: Any = None
) -> tuple[Posterior | str, Rule]:
    """The posterior, or why there is none, and the rule that `method` names."""
    data = data.counted()
    rule = None if method == "bayes" else _APPROXIMATE_RULES[method](joint, data)
    try:
        posterior = build_posterior(joint, random_state)
    except ImproperPosteriorError as error:
        if rule is None:
            raise ValueError(str(error)) from None
        return str(error), rule
    warn_of_misses("The posterior", np.array([posterior.miss]))
    if rule is None:
        _warn_if_prior_governs(joint, posterior, data)
    return posterior, rule or BayesRule(posterior)

"""Why a posterior is improper, and which priors would serve.

With no failures the prior decides the answer, and a prior that only looks vague can claim far more
than the test showed. So a suggestion has numbers only where its worth can be stated.
"""

import numpy as np

from bayesrel_sk._posterior.engine import ImproperPosteriorError
from bayesrel_sk._posterior.model import Model
from bayesrel_sk._posterior.prior_choice import has_classical_bounds

_RANGE = "LogNormal.from_quantiles({0.05: low, 0.95: high})"


def check_priors(model: Model) -> None:
    """Raise for a missing prior, or one that the family knows to leave the mass infinite."""
    if model.missing_priors:
        example = ", ".join(f"{name}=..." for name in model.missing_priors)
        raise ImproperPosteriorError(
            f"{model.family!r} has no default prior for {model.missing_priors}. State what you "
            f"know with prior=Independent({example}), such as LogNormal(0, 1) for a pure number "
            "that is probably between 0.2 and 5."
        )
    priors = {name: density.prior for name, density in model.shape_priors.items()}
    priors[model.family.scale_name] = model.scale_prior.prior
    if cause := model.family.why_improper(priors, model.fixed):
        raise ImproperPosteriorError(f"The posterior is improper: {cause}")


def no_posterior(model: Model) -> ValueError:
    """The error for a model on which an engine has found no finite mass."""
    if model.has_proper_prior:
        return ValueError(
            "The posterior could not be found. Either the data are all but impossible wherever "
            "the prior has mass: check that both use the same unit of time, and widen the "
            "prior. Or a prior such as Gamma(0.001, 0.001) leaves a shape free over more "
            "decades than floats can follow: narrow it."
        )
    if model.sample.n_failed:
        cause = "these data do not pin down every parameter that has an improper prior"
    else:
        cause = "no unit has failed, so the data put no upper limit on life"
    remedies = " ".join(filter(None, [_without_knowledge(model), _with_knowledge(model)]))
    return ImproperPosteriorError(f"The posterior is improper: {cause}. {remedies}")


def _without_knowledge(model: Model) -> str:
    family, sample = model.family, model.sample
    if model.scale_prior.prior._is_proper or family.support(family.scale_name).kind == "real":
        return ""
    if has_classical_bounds(family) and sample.working.log_t.size and not sample.n_failed:
        if model.free_shapes:
            name = "BayesianPowerLawProcess" if family.is_repairable else "BayesianWeibull"
            return (
                "For the classical (Weibayes) bound, assume a shape from the failure mechanism, as "
                f"in {name}(shape=..., prior=Classical())."
            )
        name = "chi-square" if family.is_memoryless else "Weibayes"
        name = "success-run" if family.is_discrete else name
        return f"For the classical ({name}) bound, use prior=Classical()."
    if family.is_discrete:
        return "The default, prior=Beta(0.5, 0.5), serves for any data."
    if not sample.exposed.log_t.size or sample.exposed.log_t.max() == -np.inf or sample.n_failed:
        return ""
    age = f"{np.exp(model.log_typical_time):.4g}"
    return (
        f"prior=PriorOn(Reliability({age}), Beta(1, 1)) bounds the reliability at age {age}, much "
        "as a success run with one more survivor would; at other ages the shape's prior decides."
        if model.free_shapes
        else f"prior=PriorOn(Reliability({age}), Beta(1, 1)) gives much the same bound as a "
        f"success run with one more unit that survived to age {age}."
    )


def _with_knowledge(model: Model) -> str:
    scale = model.family.scale_name
    if model.scale_prior.prior._is_proper:
        names = [name for name, each in model.shape_priors.items() if not each.prior._is_proper]
        example = f"Independent({', '.join(f'{name}={_RANGE}' for name in names)})"
    elif model.family.support(scale).kind == "real":
        example = f"Independent({scale}=Normal(mu, sigma))"
    elif model.family.is_repairable:
        example = f"PriorOn(MTBF(age), {_RANGE}) for a range of the MTBF at some age"
    else:
        example = f"PriorOn(Quantile(0.1), {_RANGE}) for a range of B10 life"
        if scale == "rate" and not model.free_shapes:
            example += ", or Gamma(failures, running_time) for earlier experience"
    return (
        f"To use what you know, state a proper prior: {example}. The numbers must be your own, "
        "since they will decide the answer."
    )

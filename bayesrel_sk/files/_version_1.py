"""The default priors that a version 1 file relies on but does not hold. Never change them."""

from typing import Any

from bayesrel_sk._data.container import LifeData
from bayesrel_sk._estimators.base import LifeEstimator
from bayesrel_sk._posterior.prior_choice import default_priors_for
from bayesrel_sk.priors import Beta, Jeffreys, LogNormal, LogUniform
from bayesrel_sk.priors._base import Flat
from bayesrel_sk.priors._composite import Relative
from bayesrel_sk.priors._late_entry import TaperedLogUniform, TimesReliability

_SHAPES: dict[str, dict[str, Any]] = {
    "weibull": {"shape": LogUniform(0.05, 200)},
    "lognormal": {"sigma": LogUniform(0.005, 20)},
    "loglogistic": {"shape": LogUniform(0.05, 200)},
}
_DEFAULTS: dict[str, dict[str, Any]] = {
    "BayesianWeibull": _SHAPES["weibull"] | {"scale": Jeffreys()},
    "BayesianLogNormal": _SHAPES["lognormal"] | {"scale": Jeffreys()},
    "BayesianLogLogistic": _SHAPES["loglogistic"] | {"scale": Jeffreys()},
    "BayesianExponential": {"rate": Jeffreys()},
    "BayesianGeometric": {"p": Beta(0.5, 0.5)},
    "BayesianWeibullExponential": {
        "theta": Jeffreys(),
        "shape": LogNormal(0, 1),
        "growth": Relative(LogUniform(0.05, 20)),
    },
    "BayesianCompoundRayleigh": {
        "gamma": Jeffreys(),
        "alpha": LogNormal(0.5, 0.75),
        "beta": Relative(LogNormal(0, 2.5)),
    },
}
_REGRESSION = "BayesianLifeRegression"


def first_defaults(model: LifeEstimator, data: LifeData) -> dict[str, Any] | None:
    if type(model).__name__ != _REGRESSION:
        return _DEFAULTS.get(type(model).__name__)
    coefficients = dict.fromkeys(("intercept", *data.covariate_names), Flat())
    return _SHAPES.get(vars(model)["family"], {}) | coefficients


def ignores_late_entry(model: LifeEstimator) -> bool:
    """Whether the fit has one of those defaults where its data need a tapered one."""
    fit = model._fitted
    if type(model).__name__ not in (*_DEFAULTS, _REGRESSION) or not fit.has_posterior:
        return False
    joint, tapered = fit.engine.model, TaperedLogUniform | TimesReliability
    assert joint is not None
    needed = default_priors_for(joint.family, fit.data, joint.stated)
    return any(
        isinstance(needed[name], tapered) and not isinstance(used, tapered)
        for name, used in joint.defaults.items()
    )

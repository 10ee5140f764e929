"""Exact Bayesian reliability estimation with scikit-learn's interface."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from bayesrel_sk import datasets, exceptions, losses, priors, targets
    from bayesrel_sk._estimators.ordered import BayesianOrderedExponentials
    from bayesrel_sk._estimators.regression import BayesianLifeRegression
    from bayesrel_sk._estimators.single import (
        BayesianCompoundRayleigh,
        BayesianExponential,
        BayesianGeometric,
        BayesianLogLogistic,
        BayesianLogNormal,
        BayesianWeibull,
        BayesianWeibullExponential,
    )

__version__ = "0.1.0"

__all__ = [
    "BayesianCompoundRayleigh",
    "BayesianExponential",
    "BayesianGeometric",
    "BayesianLifeRegression",
    "BayesianLogLogistic",
    "BayesianLogNormal",
    "BayesianOrderedExponentials",
    "BayesianWeibull",
    "BayesianWeibullExponential",
    "datasets",
    "exceptions",
    "losses",
    "priors",
    "targets",
]

# Names load on first use, so that the command starts before scikit-learn has been imported.
# Type checkers are not shown this, or they would accept any name.
if not TYPE_CHECKING:

    def __getattr__(name):
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        if name.islower():
            return import_module(f"{__name__}.{name}")
        homes = {"BayesianLifeRegression": "regression", "BayesianOrderedExponentials": "ordered"}
        home = import_module(f"{__name__}._estimators.{homes.get(name, 'single')}")
        return globals().setdefault(name, getattr(home, name))

    def __dir__():
        return sorted({*globals(), *__all__})

"""Exact Bayesian reliability estimation with scikit-learn's interface."""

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

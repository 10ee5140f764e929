"""The families as a textbook writes them. Nothing here comes from the package."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special


class Formulas(NamedTuple):
    """Each function takes the parameters by name, after its first argument."""

    log_survival: Callable
    hazard: Callable
    #: The age at which the cumulative hazard reaches its first argument.
    age_at: Callable

    def survival(self, t, **parameters):
        return np.exp(self.log_survival(t, **parameters))

    def quantile(self, fraction, **parameters):
        return self.age_at(-np.log1p(-fraction), **parameters)

    def log_likelihood(self, table, **parameters):
        """Of a table with the reserved columns, one row at a time."""
        total = 0.0
        for row in table.to_dict("records"):
            alive, kind = self.log_survival(row["time"], **parameters), row.get("censored", 0)
            entered = self.log_survival(row["entry"], **parameters) if row.get("entry") else 0.0
            if kind == 0:
                term = alive + np.log(self.hazard(row["time"], **parameters))
            elif kind == 1:
                term = alive
            elif kind == -1:
                term = entered + np.log(-np.expm1(alive - entered))
            else:
                ended = self.log_survival(row["upper"], **parameters)
                term = alive + np.log(-np.expm1(ended - alive))
            total = total + row.get("count", 1) * (term - entered)
        return total


def _lognormal_hazard(t, sigma, scale):
    z = np.log(t / scale) / sigma
    return np.exp(-z * z / 2 - special.log_ndtr(-z)) / (np.sqrt(2 * np.pi) * sigma * t)


EXPONENTIAL = Formulas(
    lambda t, rate: -rate * t,
    lambda t, rate: rate + 0 * t,
    lambda used, rate: used / rate,
)
GEOMETRIC = Formulas(
    lambda t, p: t * np.log1p(-p),
    lambda t, p: p + 0 * t,
    lambda used, p: -used / np.log1p(-p),
)
WEIBULL = Formulas(
    lambda t, shape, scale: -((t / scale) ** shape),
    lambda t, shape, scale: shape / scale * (t / scale) ** (shape - 1),
    lambda used, shape, scale: scale * used ** (1 / shape),
)
LOGLOGISTIC = Formulas(
    lambda t, shape, scale: -np.log1p((t / scale) ** shape),
    lambda t, shape, scale: shape / t / (1 + (scale / t) ** shape),
    lambda used, shape, scale: scale * np.expm1(used) ** (1 / shape),
)
LOGNORMAL = Formulas(
    lambda t, sigma, scale: special.log_ndtr(-np.log(t / scale) / sigma),
    _lognormal_hazard,
    lambda used, sigma, scale: scale * np.exp(-sigma * special.ndtri_exp(-used)),
)
WEIBULL_EXPONENTIAL = Formulas(
    lambda t, theta, shape, growth: -theta * np.expm1(growth * t) ** shape,
    lambda t, theta, shape, growth: (
        theta * shape * growth * np.exp(growth * t) * np.expm1(growth * t) ** (shape - 1)
    ),
    lambda used, theta, shape, growth: np.log1p((used / theta) ** (1 / shape)) / growth,
)
COMPOUND_RAYLEIGH = Formulas(
    lambda t, gamma, alpha, beta: -np.log1p(t**alpha / beta) / gamma,
    lambda t, gamma, alpha, beta: alpha * t ** (alpha - 1) / (gamma * (beta + t**alpha)),
    lambda used, gamma, alpha, beta: (beta * np.expm1(gamma * used)) ** (1 / alpha),
)

#: By the name of the estimator.
FORMULAS = {
    "BayesianExponential": EXPONENTIAL,
    "BayesianGeometric": GEOMETRIC,
    "BayesianWeibull": WEIBULL,
    "BayesianLogLogistic": LOGLOGISTIC,
    "BayesianLogNormal": LOGNORMAL,
    "BayesianWeibullExponential": WEIBULL_EXPONENTIAL,
    "BayesianCompoundRayleigh": COMPOUND_RAYLEIGH,
}

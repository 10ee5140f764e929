"""The standard distributions of the transformation models, and of probability paper."""

from abc import ABC, abstractmethod

import numpy as np
from scipy import special

from bayesrel_sk._numerics.incomplete_gamma import log_scaled_upper
from bayesrel_sk._numerics.logs import Numbers, log1mexp, log1mexp_exp, log_difference, softplus


class Standard(ABC):
    """The distribution of a deviate z that rises with age."""

    #: The probability paper that has z on its upright axis.
    paper: str

    @abstractmethod
    def log_survival(self, z: Numbers) -> Numbers: ...

    def log_failure(self, z: Numbers) -> Numbers:
        return self.log_survival(-z)

    @abstractmethod
    def log_density(self, z: Numbers) -> Numbers: ...

    @abstractmethod
    def log_relative_hazard(self, z: Numbers) -> Numbers:
        """log(hazard / exp(z)), which has a limit as z falls to -inf."""

    @abstractmethod
    def deviate(self, log_survival: Numbers) -> Numbers:
        """The inverse of `log_survival`."""

    @abstractmethod
    def log_exp_mean(self, s: Numbers) -> Numbers:
        """log E[exp(s z)], for s > 0."""

    @abstractmethod
    def log_exp_excess(self, s: Numbers, start: Numbers) -> Numbers:
        """log E[exp(s (z - start)) - 1 | z > start]; nan where the formula would lose digits."""

    def log_between(self, low: Numbers, high: Numbers) -> Numbers:
        """log P(low < z <= high), from whichever tail is the smaller."""
        flip = low > 0
        larger, smaller = np.where(flip, -low, high), np.where(flip, -high, low)
        return log_difference(self.log_failure(larger), self.log_failure(smaller))


class Gumbel(Standard):
    """z is the log of the cumulative hazard: the proportional hazards families."""

    paper = "Weibull"

    def log_survival(self, z: Numbers) -> Numbers:
        return -np.exp(z)

    def log_failure(self, z: Numbers) -> Numbers:
        return log1mexp_exp(z)

    def log_density(self, z: Numbers) -> Numbers:
        return z - np.exp(z)

    def log_relative_hazard(self, z: Numbers) -> Numbers:
        return 0.0

    def deviate(self, log_survival: Numbers) -> Numbers:
        return np.log(-log_survival)

    def log_exp_mean(self, s: Numbers) -> Numbers:
        return special.gammaln(1 + s)

    def log_exp_excess(self, s: Numbers, start: Numbers) -> Numbers:
        hazard = np.exp(start)
        tail = np.log(special.gammaincc(s, np.where(hazard < 500, hazard, np.nan)))
        near = special.gammaln(1 + s) + tail + hazard - s * start
        if np.all(hazard < 500):
            return near
        far = np.log(s) + log_scaled_upper(s, np.where(hazard > 2 * s, hazard, np.nan))
        return np.where(hazard < 500, near, far)

    def log_between(self, low: Numbers, high: Numbers) -> Numbers:
        return log1mexp_exp(log_difference(high, low)) - np.exp(low)


class Gaussian(Standard):
    paper = "lognormal"

    def log_survival(self, z: Numbers) -> Numbers:
        return special.log_ndtr(-z)

    def log_density(self, z: Numbers) -> Numbers:
        return -0.5 * (z * z + np.log(2 * np.pi))

    def log_relative_hazard(self, z: Numbers) -> Numbers:
        right = 0.5 * np.log(2 / np.pi) - np.log(special.erfcx(z / np.sqrt(2)))
        log_hazard = np.where(z > 0, right, self.log_density(z) - self.log_survival(z))
        return np.where(z == -np.inf, -np.inf, log_hazard - z)

    def deviate(self, log_survival: Numbers) -> Numbers:
        return -special.ndtri_exp(log_survival)

    def log_exp_mean(self, s: Numbers) -> Numbers:
        return s * s / 2

    def log_exp_excess(self, s: Numbers, start: Numbers) -> Numbers:
        log_mean = s * (s / 2 - start) + self.log_survival(start - s) - self.log_survival(start)
        return np.where(start < 20, log_difference(log_mean, 0.0), np.nan)


class Logistic(Standard):
    paper = "log-logistic"

    def log_survival(self, z: Numbers) -> Numbers:
        return -softplus(z)

    def log_density(self, z: Numbers) -> Numbers:
        return z - 2 * softplus(z)

    def log_relative_hazard(self, z: Numbers) -> Numbers:
        return -softplus(z)

    def deviate(self, log_survival: Numbers) -> Numbers:
        return log1mexp(log_survival) - log_survival

    def log_exp_mean(self, s: Numbers) -> Numbers:
        return np.where(s < 1, -np.log(np.sinc(s)), np.inf)

    def log_exp_excess(self, s: Numbers, start: Numbers) -> Numbers:
        return self.log_exp_mean(s) + log_burr_tail(s, 1.0, start)


def log_burr_tail(s: Numbers, theta: Numbers, start: Numbers) -> Numbers:
    """log(E[exp(s (z - start)) - 1 | z > start] / E[exp(s z)]), for survival (1 + e^z)^-theta."""
    log_survival, rest = -theta * softplus(start), theta - s
    # The argument that is below one half is the one known to all its digits.
    small = special.expit(-np.abs(start))
    share = special.betainc(np.where(start > 0, rest, s), np.where(start > 0, s, rest), small)
    share = np.where(start > 0, share, np.where(share < 0.9999, 1 - share, np.nan))
    usable = (log_survival > -500) & (small > 1e-300)
    return np.where(usable, np.log(share) - s * start - log_survival, np.nan)

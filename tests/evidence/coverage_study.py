"""How often the default 90% intervals hold the truth, beside the maximum likelihood interval.

    python tests/evidence/coverage_study.py

A hundred Weibull units are tested until the r-th failure (type II), or until the time at which r
failures are expected (type I, leaving out samples with fewer than two). R(t) is asked at the age
where it is truly 0.99.
"""

import warnings

import numpy as np
from scipy import optimize, special

from bayesrel_sk import BayesianWeibull
from bayesrel_sk.exceptions import PriorWarning
from bayesrel_sk.targets import Quantile, Reliability

SHAPE, N_UNITS, LEVEL, RELIABILITY = 2.0, 100, 0.9, 0.99
B10, AGE = (-np.log([0.9, RELIABILITY])) ** (1 / SHAPE)


def simulate(generator, failures, plan):
    while True:
        life = np.sort(generator.weibull(SHAPE, N_UNITS))
        expected_end = (-np.log1p(-failures / N_UNITS)) ** (1 / SHAPE)
        end = life[failures - 1] if plan == "type II" else expected_end
        if (life <= end).sum() >= 2:
            return np.minimum(life, end), life > end


def wald_intervals(time, censored):
    """For log B10 and log(-log R), from the observed information, as most software gives them."""
    y, failed = np.log(time), ~censored

    def slope(log_shape):
        shape = np.exp(log_shape)
        return 1 / shape + y[failed].mean() - special.softmax(shape * y) @ y

    shape = np.exp(optimize.brentq(slope, -10, 15))
    location = (special.logsumexp(shape * y) - np.log(failed.sum())) / shape
    z = shape * (y - location)
    hazard, count = np.exp(z), failed.sum()
    # In (location * shape, -log shape), at the maximum.
    covariance = np.linalg.inv([[count, hazard @ z], [hazard @ z, count + hazard @ z**2]])
    sides = special.ndtri((1 + LEVEL) / 2) * np.array([-1, 1])

    def around(deviate):
        return sides * np.sqrt([1, deviate] @ covariance @ [1, deviate])

    at_b10, at_age = np.log(-np.log(0.9)), shape * (np.log(AGE) - location)
    b10 = np.exp(location + (at_b10 + around(at_b10)) / shape)
    return b10, np.exp(-np.exp(at_age + around(at_age)))[::-1]


def coverage(failures, plan, n_samples, seed=0):
    """Shares of intervals that hold the truth, and of lower bounds above it.

    Each is for (Bayes B10, Wald B10, Bayes R, Wald R).
    """
    generator, bounds = np.random.default_rng(seed), []
    with warnings.catch_warnings(), np.errstate(over="ignore"):
        warnings.simplefilter("ignore", PriorWarning)
        for _ in range(n_samples):
            time, censored = simulate(generator, failures, plan)
            model = BayesianWeibull().fit(time, censored)
            b10, reliability = wald_intervals(time, censored)
            ours = [model.credible_interval(x, LEVEL) for x in (Quantile(0.1), Reliability(AGE))]
            bounds.append([ours[0], b10, ours[1], reliability])
    lower, upper = np.moveaxis(bounds, -1, 0)
    truth = np.repeat([B10, RELIABILITY], 2)
    return ((lower <= truth) & (truth <= upper)).mean(axis=0), (lower > truth).mean(axis=0)


if __name__ == "__main__":
    print("| Test | Failures | B10: Bayes | B10: Wald | R(t): Bayes | R(t): Wald |")
    print("|---|---|---|---|---|---|")
    for plan in ("type II", "type I"):
        for failures in (2, 3, 5, 10, 30):
            shares = zip(*coverage(failures, plan, 2000), strict=True)
            cells = " | ".join(f"{100 * held:.1f} ({100 * high:.1f})" for held, high in shares)
            print(f"| {plan} | {failures} | {cells} |", flush=True)

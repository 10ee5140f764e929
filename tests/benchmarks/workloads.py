"""The data and the timer that our side and the peers' side share."""

import time

import numpy as np

CURVE = np.linspace(20, 2000, 100)
RAYLEIGH_CURVE = CURVE / 400
N_GROUPS, GROUP_SIZE = 10_000, 30


def weibull_sample(n, seed=0):
    """Times and censoring flags: shape 2, scale 1000, and a third censored at random."""
    generator = np.random.default_rng(seed)
    life, end = 1000 * generator.weibull(2, n), 1414 * generator.weibull(2, n)
    return np.minimum(life, end), (end < life).astype(int)


def compound_rayleigh_sample(n=80, seed=1):
    """Srivastava and Yadav's (2018) population: alpha 1, beta 0.5, gamma 0.8."""
    return 0.5 * (np.random.default_rng(seed).random(n) ** -0.8 - 1)


def regression_sample(n, n_covariates, seed=2):
    """Covariates, times and flags from a Weibull regression with a third censored."""
    generator = np.random.default_rng(seed)
    covariates = generator.normal(size=(n, n_covariates))
    life = np.exp(3 + covariates @ np.linspace(-0.5, 0.5, n_covariates)) * generator.weibull(2, n)
    end = np.quantile(life, 2 / 3)
    return covariates, np.minimum(life, end), (life > end).astype(int)


def best_time(work, seconds=1.0, at_least=3):
    """The shortest of repeated runs, after one that warms up."""
    work()
    times = []
    while len(times) < at_least or sum(times) < seconds:
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)

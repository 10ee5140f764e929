"""Time one workload in the peer libraries, and print the result as JSON.

run.py starts this in a process of its own, which needs surpyval, reliability, lifelines, pymc
and nutpie. None of them is a dependency of the package.
"""

import json
import sys
import time
import warnings

import numpy as np
from workloads import (
    CURVE,
    GROUP_SIZE,
    N_GROUPS,
    RAYLEIGH_CURVE,
    best_time,
    compound_rayleigh_sample,
    regression_sample,
    weibull_sample,
)


def weibull_mle(n):
    import lifelines
    import surpyval
    from reliability.Fitters import Fit_Weibull_2P
    from scipy import stats

    t, c = weibull_sample(n)
    quiet = {"show_probability_plot": False, "print_results": False}
    fits = {
        "SurPyval MLE": lambda: surpyval.Weibull.fit(t, c).sf(CURVE),
        "reliability MLE": lambda: Fit_Weibull_2P(t[c == 0], t[c == 1], **quiet).distribution.SF(
            CURVE, show_plot=False
        ),
        "scipy MLE": lambda: stats.weibull_min.sf(
            CURVE, *stats.weibull_min.fit(stats.CensoredData.right_censored(t, c), floc=0)
        ),
        "lifelines MLE": lambda: (
            lifelines.WeibullFitter().fit(t, 1 - c).survival_function_at_times(CURVE)
        ),
    }
    names = list(fits) if n <= 1000 else ["SurPyval MLE"]
    times = {name: best_time(fits[name]) for name in names}
    fastest = min(times, key=times.get)
    return {fastest: times[fastest]}


def weibull_band(n):
    import surpyval

    t, c = weibull_sample(n)

    def work():
        model = surpyval.Weibull.fit_bayes(t, c)
        return model.sf(CURVE), model.cri(CURVE, alpha_ci=0.1)

    return {"SurPyval fit_bayes + cri": best_time(work)}


def lognormal_bayes(n):
    import surpyval

    t, c = weibull_sample(n)
    return {"SurPyval fit_bayes": best_time(lambda: surpyval.LogNormal.fit_bayes(t, c).sf(CURVE))}


def weibull_groups(n):
    """A loop over the first `n` groups, scaled to all of them."""
    import surpyval

    t, c = (values.reshape(N_GROUPS, -1) for values in weibull_sample(N_GROUPS * GROUP_SIZE))
    seconds = best_time(lambda: [surpyval.Weibull.fit(t[row], c[row]) for row in range(n)], 0, 1)
    return {"loop over SurPyval MLE": seconds * N_GROUPS / n}


def _sample(model, draws=1000, seed=0):
    """PyMC's usual four chains, one after another."""
    import pymc as pm

    with model:
        return pm.sample(
            draws, chains=4, cores=1, nuts_sampler="nutpie", progressbar=False, random_seed=seed
        ).posterior


def compound_rayleigh(n):
    import pymc as pm
    from scipy import stats

    t = compound_rayleigh_sample(n)

    def work():
        with pm.Model() as model:
            alpha, beta = pm.HalfFlat("alpha"), pm.Exponential("beta", 1.0)
            gamma = pm.Gamma("gamma", 2, 1 / beta)
            log_rate = pm.math.log(alpha / (gamma * beta)) + (alpha - 1) * np.log(t)
            log_clock = pm.math.log1pexp(alpha * np.log(t) - pm.math.log(beta))
            pm.Potential("likelihood", (log_rate - (1 + 1 / gamma) * log_clock).sum())
        draws = _sample(model)
        a, b, g = (draws[name].values.reshape(-1, 1) for name in ("alpha", "beta", "gamma"))
        return ((1 + RAYLEIGH_CURVE**a / b) ** (-1 / g)).mean(axis=0)

    def maximum_likelihood():
        return stats.burr12.sf(RAYLEIGH_CURVE, *stats.burr12.fit(t, floc=0))

    return {
        "PyMC with nutpie, warm": best_time(work),
        "scipy burr12.fit (a point estimate)": best_time(maximum_likelihood),
    }


def regression(n):
    """The time of a usual run, its error, and a long run to measure errors against."""
    import pymc as pm

    x, t, c = regression_sample(n, 5)

    def draws(size, seed):
        with pm.Model() as model:
            log_shape = pm.Uniform("log_shape", np.log(0.05), np.log(200))
            intercept, coef = pm.Flat("intercept"), pm.Flat("coef", shape=5)
            z = pm.math.exp(log_shape) * (np.log(t) - intercept - x @ coef)
            pm.Potential("likelihood", ((1 - c) * (log_shape + z) - pm.math.exp(z)).sum())
        found = _sample(model, size, seed)
        columns = [np.exp(found["log_shape"].values), found["intercept"].values]
        return np.column_stack([*map(np.ravel, columns), found["coef"].values.reshape(-1, 5)])

    long = draws(100_000, 0)
    seconds, means = [], []
    for seed in (1, 2, 3):
        start = time.perf_counter()
        means.append(draws(1000, seed).mean(axis=0).tolist())
        seconds.append(time.perf_counter() - start)
    return {
        "seconds": min(seconds),
        "means": means,
        "long_mean": long.mean(axis=0).tolist(),
        "long_sd": long.std(axis=0).tolist(),
    }


WORKLOADS = (
    weibull_mle,
    weibull_band,
    lognormal_bayes,
    weibull_groups,
    compound_rayleigh,
    regression,
)

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    workload = {function.__name__: function for function in WORKLOADS}[sys.argv[1]]
    print(json.dumps(workload(int(sys.argv[2]))))

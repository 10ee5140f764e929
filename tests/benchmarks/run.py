"""Speed and memory, as ratios from one run on one thread. Prints Markdown tables.

python -m venv .peers && .peers/bin/pip install surpyval reliability lifelines pymc nutpie
python tests/benchmarks/run.py --peers .peers/bin/python
"""

import argparse
import json
import os
import pickle
import subprocess
import sys
import time
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits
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

import bayesrel_sk as bayesrel
from bayesrel_sk.model_selection import fit_groups, risk_study
from bayesrel_sk.priors import CompoundRayleighPrior, Gamma, OrderedInverseGamma
from bayesrel_sk.targets import Reliability

ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS"], "1")


def ask_peers(python, workload, n):
    script = Path(__file__).with_name("peers.py")
    done = subprocess.run(
        [python, script, workload, str(n)], env=os.environ | ONE_THREAD, capture_output=True
    )
    if done.returncode:
        sys.exit(f"The peers failed on {workload}:\n{done.stderr.decode()[-2000:]}")
    return json.loads(done.stdout.splitlines()[-1])


def duration(seconds):
    return f"{seconds * 1000:.3g} ms" if seconds < 1 else f"{seconds:.3g} s"


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def heading(*cells):
    print()
    row(*cells)
    row(*["---"] * len(cells))


def compare(work, ours, peers):
    for peer, theirs in peers.items():
        ratio = theirs / ours
        row(work, duration(ours), peer, duration(theirs), f"{ratio:,.{0 if ratio > 9.5 else 2}f}x")


def curve(estimator, n, band=False):
    t, c = weibull_sample(n)

    def work():
        model = estimator().fit(t, c)
        return model.reliability(CURVE), band and model.credible_interval(Reliability(CURVE))

    return best_time(work)


def once(work):
    start = time.perf_counter()
    result = work()
    return time.perf_counter() - start, result


def fits(peers):
    heading("Work", "Ours", "Peer", "Its time", "Ratio")
    for n in (30, 1000, 1_000_000):
        # A shared machine's speed drifts over seconds, so the short workloads take turns.
        turns = [
            (curve(bayesrel.BayesianWeibull, n), peers("weibull_mle", n))
            for _ in range(3 if n <= 1000 else 1)
        ]
        theirs = min((found for _, found in turns), key=lambda found: min(found.values()))
        compare(f"Weibull fit + curve, {n:,} units", min(ours for ours, _ in turns), theirs)
    ours = curve(bayesrel.BayesianWeibull, 30, band=True)
    compare("Weibull fit + curve + 90% band, 30 units", ours, peers("weibull_band", 30))
    for n in (1000, 20_000):
        ours = curve(bayesrel.BayesianLogNormal, n)
        compare(f"Lognormal fit + curve, {n:,} units", ours, peers("lognormal_bayes", n))
    model = bayesrel.BayesianCompoundRayleigh(prior=CompoundRayleighPrior(xi=2, delta=1))
    t = compound_rayleigh_sample(80)
    ours = best_time(lambda: model.fit(t).reliability(RAYLEIGH_CURVE))
    compare("Compound Rayleigh fit + curve, 80 units", ours, peers("compound_rayleigh", 80))


def groups(peers):
    heading("Work", "Ours", "Peer", "Its time", "Ratio")
    t, c = weibull_sample(N_GROUPS * GROUP_SIZE)
    table = pd.DataFrame({"time": t, "censored": c, "lot": np.arange(t.size) // GROUP_SIZE})
    ours, _ = once(lambda: fit_groups(bayesrel.BayesianWeibull(), table, "lot"))
    compare(f"`fit_groups`, {N_GROUPS:,} Weibull groups", ours, peers("weibull_groups", 500))


def studies(peers):
    heading("Work, for each replication", "Ours", "Peer", "Its time", "Ratio")
    generator, size = np.random.default_rng(0), 200_000
    model = bayesrel.BayesianExponential(prior=Gamma(2, 1), target=Reliability(1.0))
    ours = best_time(lambda: risk_study({"": model}, {"rate": 1.0}, 20, n_replications=size))
    loop = best_time(lambda: model.fit(generator.exponential(size=20)).estimate_)
    compare("`risk_study`, conjugate exponential", ours / size, {"loop over `fit`": loop})

    ordered = bayesrel.BayesianOrderedExponentials
    study = partial(risk_study, truth={"scale": 1.0, "location": (0.5, 1.0)}, n=(8, 8))
    model, group = ordered(method="isotonic_baee"), np.repeat([0, 1], 8)
    table = pd.DataFrame({"time": 0.5 + group / 2 + generator.exponential(size=16), "group": group})
    ours = best_time(lambda: study({"": model}, n_replications=size))
    loop = best_time(lambda: model.fit(table).estimate_)
    compare("`risk_study`, ordered `isotonic_baee`", ours / size, {"loop over `fit`": loop})
    six = {
        name: ordered(method=name) for name in ("mle", "baee", "isotonic_baee", "mixed", "bayes")
    }
    six["inverse gamma"] = ordered(prior=OrderedInverseGamma(3.5, 3))
    seconds, _ = once(lambda: study(six, n_failures=(6, 6), n_replications=50_000))
    print(f"\nSix ordered estimators, two of them Bayes, 50,000 replications: {duration(seconds)}.")


def peak_bytes(work):
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def regression_table(n, n_covariates):
    x, t, c = regression_sample(n, n_covariates)
    return pd.DataFrame(x).add_prefix("x").assign(time=t, censored=c)


def regression(peers):
    heading("Five covariates, 200 units", "Time", "Error of the posterior means, in posterior sd")
    table, theirs = regression_table(200, 5), peers("regression", 200)

    def means(seed):
        model = bayesrel.BayesianLifeRegression(random_state=seed).fit(table)
        return [model.estimate_, model.intercept_, *model.coef_]

    def error(runs):
        scaled = (np.array(runs) - theirs["long_mean"]) / theirs["long_sd"]
        return f"{np.sqrt(np.mean(scaled**2)):.2g}"

    ours = best_time(lambda: means(0))
    row("Ours", duration(ours), error([means(seed) for seed in (1, 2, 3)]))
    row("PyMC with nutpie, warm", duration(theirs["seconds"]), error(theirs["means"]))
    row("Ratio", f"{theirs['seconds'] / ours:.0f}x", "")
    large = regression_table(100_000, 10)
    seconds, peak = once(lambda: peak_bytes(lambda: bayesrel.BayesianLifeRegression().fit(large)))
    print(f"\n100,000 rows and 10 covariates: {duration(seconds)}, peak {peak / 1e6:.0f} MB.")


def growth(peers):
    heading("Weibull units", "Time for each unit", "Peak memory over the input")
    for n in (10**5, 10**6, 10**7):
        t, c = weibull_sample(n)
        work = partial(bayesrel.BayesianWeibull().fit, t, c)
        share = peak_bytes(work) / (t.nbytes + c.nbytes)
        row(f"{n:,}", f"{best_time(work) / n * 1e9:.0f} ns", f"{share:.1f}x")
    model = bayesrel.BayesianWeibull().fit(*weibull_sample(100))
    print(f"\nA pickled fit of 100 units: {len(pickle.dumps(model)) / 1000:.0f} kB.")


if __name__ == "__main__":
    sections = {
        section.__name__: section for section in (fits, groups, studies, regression, growth)
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peers", default=sys.executable, help="a Python that has the peers")
    parser.add_argument("--only", nargs="+", choices=sections, default=list(sections))
    arguments = parser.parse_args()
    with threadpool_limits(1):
        for name in arguments.only:
            sections[name](partial(ask_peers, arguments.peers))

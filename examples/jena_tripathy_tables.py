"""Rerun Tables 1 and 2 of Jena and Tripathy (2017).

Two groups of 8 units, whose exponential lives have ordered locations and a scale of 1, are each
tested to their r-th failure. The target is location + 1.5 * scale in each group. A cell is the
percentage by which an estimator's risk is below that of maximum likelihood.

The last column of Table 2 differs from the print, which follows a misprinted formula.

    python examples/jena_tripathy_tables.py [--quick]
"""

import argparse
import math
from itertools import product

import pandas as pd

from bayesrel_sk import BayesianOrderedExponentials
from bayesrel_sk.model_selection import risk_study
from bayesrel_sk.priors import OrderedInverseGamma
from bayesrel_sk.targets import Quantile

ESTIMATORS = {
    "mle": BayesianOrderedExponentials(method="mle"),
    "baee": BayesianOrderedExponentials(method="baee"),
    "isotonic_baee": BayesianOrderedExponentials(method="isotonic_baee"),
    "mixed": BayesianOrderedExponentials(method="mixed"),
    "bayes_jeffreys": BayesianOrderedExponentials(),
    "bayes_inverse_gamma": BayesianOrderedExponentials(prior=OrderedInverseGamma(3.5, 3)),
}
LOCATIONS = [(0.5, 1.0), (1.0, 2.5), (2.0, 3.5), (2.5, 4.5)]
FAILURES = [2, 4, 6, 8]
FULL = {"n_replications": 50_000, "n_jobs": -1}
QUICK = {"n_replications": 500, "n_jobs": None}


def tables(n_replications, n_jobs):
    """A row for each group, pair of locations and number of failures; a column an estimator."""
    improvements = {}
    for seed, (locations, r) in enumerate(product(LOCATIONS, FAILURES)):
        study = risk_study(
            ESTIMATORS,
            {"scale": 1.0, "location": locations},
            n=(8, 8),
            n_failures=(r, r),
            target=Quantile(1 - math.exp(-1.5)),
            n_replications=n_replications,
            baseline="mle",
            n_jobs=n_jobs,
            random_state=seed,
        )
        improvements[*locations, r] = study["improvement"]
    cells = pd.concat(improvements, names=["mu1", "mu2", "r"]).unstack("estimator")
    return cells[list(ESTIMATORS)[1:]].reorder_levels(["group", "mu1", "mu2", "r"]).sort_index()


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--quick", action="store_true", help="few replications")
    cells = tables(**QUICK if parser.parse_args().quick else FULL)
    for group, name in enumerate(["lower", "higher"]):
        print(f"Table {group + 1}: improvement (%) for the group with the {name} location")
        print(cells.loc[group].to_string(float_format="{:.2f}".format), end="\n\n")


if __name__ == "__main__":
    main()

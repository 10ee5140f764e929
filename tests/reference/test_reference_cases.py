"""Independently computed and published values.

In a case, a null estimate is one that does not exist, and a null risk an infinite or undefined
one. A case that names a data set reads it from ``../shared/data``, beside the repository.
"""

import json
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from contract import nonexistence_warnings
from numpy.testing import assert_allclose

import bayesrel_sk
from bayesrel_sk import datasets, losses, priors, targets
from bayesrel_sk.exceptions import PriorWarning

HERE = Path(__file__).resolve().parent
DATA = HERE.parents[2] / "shared" / "data"
FILES = ("one_parameter", "several_parameters", "compound_rayleigh", "published")
CASES = [case for name in FILES for case in json.loads((HERE / f"{name}.json").read_text())]


def public_class(module, name):
    by_plain_name = {public.lower(): public for public in module.__all__}
    return getattr(module, by_plain_name[name.replace("_", "")])


def part(module, spec):
    arguments = dict(spec)
    return public_class(module, arguments.pop("name"))(**arguments)


def target_of(spec):
    return spec.get("which") if spec["name"] == "parameter" else part(targets, spec)


def prior_of(spec):
    match spec:
        case {"name": "independent", **each}:
            return priors.Independent(**{name: prior_of(one) for name, one in each.items()})
        case {"name": "prior_on", "target": target, "prior": prior}:
            return priors.PriorOn(target_of(target), prior_of(prior))
        case {"name": "reliability_beta", "t": t, "a": a, "b": b}:
            return priors.PriorOn(targets.Reliability(t), priors.Beta(a, b))
        case {"name": "compound_rayleigh", **arguments}:
            return priors.CompoundRayleighPrior(**arguments)
    return spec and part(priors, spec)


def estimator_of(case):
    known = case.get("known", {})
    return public_class(bayesrel_sk, "bayesian" + case["model"])(
        **{name.replace("scale_rate", "growth"): value for name, value in known.items()},
        prior=prior_of(case.get("prior")),
        loss=part(losses, case.get("loss", {"name": "squared_error"})),
        target=target_of(case["target"]),
        method=case.get("method", "bayes"),
    )


def table_of(data):
    if not isinstance(data, str):
        return pd.DataFrame(data)
    if data == "ball_bearings":
        return datasets.load_ball_bearings()
    if not (DATA / f"{data}.csv").exists():
        pytest.skip("this published data set is not part of the repository")
    return pd.read_csv(DATA / f"{data}.csv")


def tolerances(case):
    """The relative error allowed in an estimate, and in a risk or an interval."""
    if "rtol" in case:
        return case["rtol"], case["rtol"]
    if case["model"] == "compound_rayleigh" and "known" not in case:
        return 1e-5, 1e-4
    return (
        (1e-6, 1e-5) if case["model"] in ("weibull", "lognormal", "loglogistic") else (1e-9, 1e-7)
    )


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["id"])
def test_reference_case(case):
    table, (tight, loose) = table_of(case["data"]), tolerances(case)
    with nonexistence_warnings() as caught:
        if "risk" not in case:  # unchecked, and may be made by a far tail
            warnings.filterwarnings("ignore", "The Bayes risk", PriorWarning)
        model = estimator_of(case).fit(table)

    assert bool(caught) != np.isfinite([model.estimate_, model.bayes_risk_]).all()
    if case["estimate"] is None:
        assert np.isnan([model.estimate_, model.bayes_risk_]).all()
    else:
        assert_allclose(model.estimate_, case["estimate"], rtol=tight)
        if "risk" in case:
            risk = np.inf if case["risk"] is None else case["risk"]
            assert_allclose(model.bayes_risk_, risk, rtol=loose)
    if "interval" in case:
        assert_allclose(model.credible_interval(level=0.9), case["interval"], rtol=loose)

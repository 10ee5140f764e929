"""Samples fitted together give what a fit of each gives."""

import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from bayesrel_sk import (
    BayesianExponential,
    BayesianLogLogistic,
    BayesianLogNormal,
    BayesianWeibull,
)
from bayesrel_sk._operations import many_fits
from bayesrel_sk._operations.study import candidates
from bayesrel_sk.losses import MELO, Linex, Pinball
from bayesrel_sk.model_selection import fit_groups, risk_study
from bayesrel_sk.priors import Independent, LogNormal
from bayesrel_sk.targets import Hazard, Reliability

N_GROUPS = 6
PRIOR = Independent(shape=LogNormal(0.5, 0.5), scale=LogNormal(7, 1))


def lots(n_units=30, n_failures=22, late=False):
    generator = np.random.default_rng(3)
    time = np.sort(1000 * generator.weibull(2, (N_GROUPS, n_units)), axis=1)
    censored = np.arange(n_units) >= n_failures
    time = np.minimum(time, time[:, [n_failures - 1]] * 1.01)
    table = pd.DataFrame({"time": time.ravel(), "censored": np.tile(censored, N_GROUPS) * 1})
    if late:
        table["entry"] = table["time"] * generator.choice([0, 0.3], len(table))
    return table.assign(lot=np.repeat(np.arange(N_GROUPS), n_units))


def alone(model, rows):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        model.fit(rows.drop(columns="lot"))
        median = model.posterior_.marginal(model._fitted.target).median()
        numbers = [model.estimate_, model.bayes_risk_, *model.credible_interval(), median]
    return np.column_stack(numbers), bool(caught)


@pytest.fixture
def fitted_alone(monkeypatch):
    calls, original = [], many_fits._alone
    monkeypatch.setattr(many_fits, "_alone", lambda *args: calls.append(1) or original(*args))
    return calls


@pytest.mark.parametrize("late", [False, True])
@pytest.mark.parametrize(
    "model",
    [
        BayesianWeibull(),
        BayesianWeibull(target="B10", loss="squared_log_error"),
        BayesianWeibull(target="scale", loss=Pinball(0.1)),
        BayesianWeibull(target=Reliability([200, 900]), loss=Linex(3)),
        BayesianWeibull(target=Hazard(500), loss="entropy", prior=PRIOR),
        BayesianWeibull(shape=2, loss="precautionary"),
        BayesianExponential(loss=MELO()),
        BayesianLogNormal(target=Reliability(500)),
        BayesianLogLogistic(loss="absolute_error"),
    ],
    ids=repr,
)
def test_groups_match_their_own_fits(model, late, fitted_alone):
    table = lots(late=late)
    found = fit_groups(model, table, "lot")[["estimate", "bayes_risk", "lower", "upper", "median"]]
    expected = np.vstack([alone(model, rows)[0] for _, rows in table.groupby("lot")])
    assert_allclose(found, expected, rtol=1e-5)
    assert_allclose(found["estimate"], expected[:, 0], rtol=1e-6)
    assert len(fitted_alone) < N_GROUPS


@pytest.mark.filterwarnings("ignore::UserWarning", "ignore::RuntimeWarning")
@pytest.mark.parametrize("n_failures", [2, 4, 9])
@pytest.mark.parametrize("target", ["shape", "B10", "MTTF"])
def test_a_group_warns_exactly_when_its_own_fit_does(n_failures, target):
    table, model = lots(12, n_failures), BayesianWeibull(target=target)
    found = fit_groups(model, table, "lot")
    own = [alone(model, rows) for _, rows in table.groupby("lot")]
    assert (found["warning"].notna() | found["error"].notna()).tolist() == [w for _, w in own]
    assert_allclose(found["estimate"], [numbers[0, 0] for numbers, _ in own], rtol=1e-6)


def test_an_awkward_group_is_fitted_alone(fitted_alone):
    table = lots()
    table.loc[table["lot"] == 2, "censored"] = 1
    table.loc[0, "censored"] = -1
    found = fit_groups(BayesianWeibull(), table, "lot")
    assert len(fitted_alone) == 2
    assert found["error"].notna().tolist() == [lot == 2 for lot in range(N_GROUPS)]
    assert_allclose(found["estimate"][0], alone(BayesianWeibull(), table[:30])[0][0, 0])


@pytest.mark.parametrize("plan", [{}, {"n_failures": 6}, {"end_time": 0.6}])
def test_a_study_matches_one_fitted_sample_by_sample(plan, monkeypatch):
    def study():
        models = {"bayes": BayesianWeibull(target=Reliability(0.5))}
        truth = {"shape": 2, "scale": 1}
        return risk_study(models, truth, 10, n_replications=40, random_state=1, **plan)

    together = study()
    monkeypatch.setattr(candidates, "batch_model", lambda estimator: None)
    apart = study()
    assert_allclose(together, apart, rtol=1e-6)
    assert together.attrs == apart.attrs

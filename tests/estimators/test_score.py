"""`score` is the mean log-likelihood under the estimated curve."""

import numpy as np
import pandas as pd
import pytest
from life_formulas import FORMULAS, Formulas
from life_samples import ESTIMATORS, EVERY_KIND, RIGHT_CENSORED, name_of, suited
from numpy.testing import assert_allclose
from scipy import special, stats

from bayesrel_sk import (
    BayesianCompoundRayleigh,
    BayesianExponential,
    BayesianGeometric,
    BayesianLimitedFailure,
    BayesianLogLogistic,
    BayesianLogNormal,
    BayesianWeibull,
    BayesianWeibullExponential,
)
from bayesrel_sk.exceptions import AccuracyWarning, NonexistenceWarning
from bayesrel_sk.losses import Entropy, Pinball
from bayesrel_sk.priors import Beta, Gamma
from bayesrel_sk.targets import Reliability


def lomax(power, scale):
    return Formulas(lambda t: -power * np.log1p(t / scale), lambda t: power / (scale + t), None)


def exponential(rate):
    return Formulas(lambda t: -rate * t, lambda t: rate, None)


# The estimate of R(t) under each loss, where the posterior of the rate is Gamma(5, 8).
CURVES = [
    ("squared_error", lomax(5, 8)),
    ("precautionary", lomax(2.5, 4)),
    (Entropy(1), Formulas(lambda t: 5 * np.log1p(-t / 8), lambda t: 5 / (8 - t), None)),
    ("melo", lomax(3, 8)),
    (Pinball(0.1), exponential(stats.gamma.ppf(0.9, 5) / 8)),
]


@pytest.mark.parametrize(("loss", "curve"), CURVES, ids=[str(loss) for loss, _ in CURVES])
def test_each_kind_of_row_under_the_curve_of_each_loss(loss, curve):
    model = BayesianExponential(prior=Gamma(2, 1), loss=loss).fit([1.0, 2.0, 4.0])
    for rows in [*([row] for row in EVERY_KIND.index), EVERY_KIND.index]:
        table = EVERY_KIND.loc[rows]
        wanted = curve.log_likelihood(table) / table["count"].sum()
        assert_allclose(model.score(table), wanted, rtol=1e-7)


@pytest.mark.parametrize("time", [0, 1e-200, 1e-12, 1e6, 1e200])
@pytest.mark.parametrize("censored", [0, 1])
def test_extreme_ages(time, censored):
    model = BayesianExponential(prior=Gamma(2, 1)).fit([1.0, 2.0, 4.0])
    table = pd.DataFrame({"time": [time], "censored": censored})
    assert_allclose(model.score(table), lomax(5, 8).log_likelihood(table), rtol=1e-7)


def test_a_very_narrow_interval_and_a_very_early_check():
    model = BayesianExponential(prior=Gamma(2, 1)).fit([1.0, 2.0, 4.0])
    narrow = pd.DataFrame({"time": [2], "upper": 2 + 2.0**-20, "censored": 2})
    assert_allclose(model.score(narrow), np.log(0.5 * 0.8**5 * 2.0**-20), rtol=1e-7)
    assert_allclose(model.score([1e-30], [-1]), np.log(5 / 8 * 1e-30), rtol=1e-9)


@pytest.mark.parametrize(
    "model",
    [
        BayesianExponential(),
        BayesianWeibull(),
        BayesianLogNormal(),
        BayesianLogLogistic(),
        BayesianWeibullExponential(growth=0.5),
        BayesianCompoundRayleigh(beta=2.0),
    ],
    ids=name_of,
)
def test_the_maximum_likelihood_curve_scores_the_likelihood_even_where_it_underflows(model):
    model.set_params(method="mle", target=Reliability(1)).fit(RIGHT_CENSORED)
    parameters = {name: model.estimate(name) for name in model.sample(1)}
    far = pd.DataFrame({"time": [1e-9, 60, 60, 70], "censored": [0, 0, 1, 0]})
    for table in (EVERY_KIND, *(far[row : row + 1].assign(count=1) for row in far.index)):
        wanted = FORMULAS[type(model).__name__].log_likelihood(table, **parameters)
        assert_allclose(model.score(table), wanted / table["count"].sum(), rtol=1e-6)


@pytest.mark.parametrize("time", [1e-6, 0.9, 4.0, 40.0])
def test_a_weibull_failure_scores_the_predictive_density(time):
    ages, failed = RIGHT_CENSORED["time"].to_numpy(), RIGHT_CENSORED["censored"].to_numpy() == 0
    nodes, weights = special.roots_legendre(600)
    shapes = 0.05 * 4000 ** ((nodes + 1) / 2)

    def log_evidence(ages, failed):
        n, logs = failed.sum(), np.outer(shapes, np.log(ages))
        terms = (n - 1) * np.log(shapes) + (logs - np.log(ages))[:, failed].sum(axis=1)
        terms += special.gammaln(n) - n * special.logsumexp(logs, axis=1)
        return special.logsumexp(terms, b=weights)

    wanted = log_evidence(np.append(ages, time), np.append(failed, True))
    score = BayesianWeibull().fit(RIGHT_CENSORED).score([time], [0])
    assert_allclose(score, wanted - log_evidence(ages, failed), rtol=1e-5)


@pytest.mark.parametrize("start", [0, 1])
def test_the_geometric_model_scores_steps(start):
    model = BayesianGeometric(start=start, prior=Beta(2, 3)).fit(np.array([1, 4, 6]) + start)
    cycles_survived = stats.betanbinom(1, 5, 14)
    for row, probability in [
        ({"time": 3 + start, "censored": 0}, cycles_survived.pmf(3)),
        ({"time": start, "censored": 0}, cycles_survived.pmf(0)),
        ({"time": 3, "censored": 1}, cycles_survived.sf(2)),
        ({"time": 3, "censored": -1}, cycles_survived.cdf(2)),
        ({"time": 3, "censored": 2, "upper": 5}, cycles_survived.pmf([3, 4]).sum()),
        ({"time": 3 + start, "entry": 2}, cycles_survived.pmf(3) / cycles_survived.sf(1)),
    ]:
        assert_allclose(model.score(pd.DataFrame([row])), np.log(probability), rtol=1e-8)


def test_weights_multiply_counts():
    model = BayesianExponential().fit([1.0, 2.0, 4.0])
    table = pd.DataFrame({"time": [1.0, 3.0, 0.5], "count": [2, 1, 5]})
    wanted = model.score([1.0, 3.0, 3.0, 3.0])
    assert_allclose(model.score(table, sample_weight=[0.5, 3, 0]), wanted)


def test_there_is_no_score_where_there_is_no_curve():
    model = BayesianExponential(loss="entropy").fit([1.0, 2.0, 3.0])
    with pytest.warns(NonexistenceWarning):
        assert np.isnan(model.score([1.0, 7.0]))


@pytest.mark.parametrize("estimator", ESTIMATORS, ids=name_of)
def test_flags_given_to_fit_are_demanded_by_score(estimator):
    table = suited(estimator, RIGHT_CENSORED)
    times = table.drop(columns="censored")
    model = estimator(target=Reliability(1)).fit(times, censoring=table["censored"])
    with pytest.raises(ValueError, match=r"search\.fit\(times, flags\)"):
        model.score(times)
    assert model.score(times, table["censored"]) == model.score(table)


def levelled_off(**params):
    lives = 100 * np.sqrt(-np.log1p(-(np.arange(200) + 0.5) / 200))
    table = {"time": np.append(lives, [400] * 200), "censored": np.repeat([0, 1], 200)}
    return BayesianLimitedFailure(**params).fit(table)


@pytest.mark.parametrize("age", [300, 450, 520, 600, 900])
def test_a_failure_where_the_curve_has_levelled_off_keeps_its_likelihood(age):
    model = levelled_off(method="mle")
    weak = stats.weibull_min(model.shape_, scale=model.scale_)
    exact = np.log(model.fraction_) + weak.logpdf(age)
    between = np.log(model.fraction_ * (weak.sf(age) - weak.sf(age + 50)))
    assert_allclose(model.score([age], [0]), exact, rtol=1e-6)
    table = {"time": [age], "upper": [age + 50], "censored": [2]}
    assert_allclose(model.score(table), between, rtol=1e-6)


def test_such_a_failure_has_its_predictive_density_and_another_loss_says_so():
    model = levelled_off()
    expected = np.log(model.posterior_.predictive().pdf(700))
    assert_allclose(model.score([700], [0]), expected, rtol=1e-6)
    with pytest.warns(AccuracyWarning, match="too level"):
        assert_allclose(levelled_off(loss="precautionary").score([700], [0]), expected, rtol=1e-6)

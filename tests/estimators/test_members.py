"""Intervals, probabilities, draws and the summary, where the posterior has a closed form."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

import bayesrel_sk
from bayesrel_sk import BayesianExponential, BayesianGeometric, BayesianLogNormal, BayesianWeibull
from bayesrel_sk.datasets import load_ball_bearings
from bayesrel_sk.priors import Beta, Gamma, Independent, Jeffreys, LogNormal
from bayesrel_sk.targets import Mean, Quantile, Reliability

RATE = stats.gamma(5, scale=1 / 8)
LIVES = np.array([3.1, 4.7, 5.2, 8.0, 9.9, 14.5, 21.0, 33.0])


@pytest.fixture
def model():
    return BayesianExponential(prior=Gamma(2, 1)).fit([1.0, 2.0, 4.0])


@pytest.mark.parametrize("level", [0.01, 0.5, 0.9, 1 - 1e-6])
def test_two_sided_and_one_sided_bounds(model, level):
    assert_allclose(model.credible_interval(level=level), RATE.interval(level), rtol=1e-7)
    for side, rate in (("lower", RATE.ppf(level)), ("upper", RATE.isf(level))):
        assert_allclose(model.credible_interval(Mean(), level, side), 1 / rate, rtol=1e-7)
        bound = model.credible_interval(Reliability([1, 3]), level, side)
        assert_allclose(bound, np.exp(-rate * np.array([1, 3])), rtol=1e-7)


def test_probabilities(model):
    limits = np.array([0.01, 0.3, 1.0, 3.0])
    assert_allclose(model.probability("rate", at_most=limits), RATE.cdf(limits), rtol=1e-6)
    assert_allclose(model.probability(Mean(), at_most=1 / limits), RATE.sf(limits), rtol=1e-6)
    between = model.probability(Reliability(2), at_least=0.2, at_most=0.6)
    assert_allclose(between, np.diff(RATE.cdf(-np.log([0.6, 0.2]) / 2))[0], rtol=1e-8)


def test_requirements_that_are_sure_or_impossible(model):
    assert_allclose(model.probability(Reliability(2), at_least=[-1, 0, 1, 2]), [1, 1, 0, 0])
    assert_allclose(model.probability(Mean(), at_most=[-1, 0, np.inf]), [0, 0, 1])
    assert model.probability(Reliability(0), at_least=1) == 1


def test_the_lognormal_posterior_is_students():
    """The default bounds on sigma are too far out to matter."""
    model, logs = BayesianLogNormal().fit(LIVES), np.log(LIVES)
    n, spread = logs.size, logs.std(ddof=1)
    centre = stats.t(n - 1, logs.mean(), spread / np.sqrt(n))
    assert_allclose(model.credible_interval("scale"), np.exp(centre.interval(0.9)), rtol=1e-6)
    variance = stats.invgamma((n - 1) / 2, scale=(n - 1) * spread**2 / 2)
    assert_allclose(model.credible_interval("sigma"), np.sqrt(variance.interval(0.9)), rtol=1e-6)
    tolerance_factor = stats.nct.ppf(0.95, n - 1, stats.norm.isf(0.1) * np.sqrt(n)) / np.sqrt(n)
    bound = model.credible_interval(Quantile(0.1), level=0.95, side="lower")
    assert_allclose(bound, np.exp(logs.mean() - tolerance_factor * spread), rtol=1e-6)
    next_life = stats.t(n - 1, logs.mean(), spread * np.sqrt(1 + 1 / n))
    assert_allclose(model.reliability([1, 10, 100]), next_life.sf(np.log([1, 10, 100])), rtol=1e-6)

    draws = model.sample(4000, random_state=0)
    scores = np.log(draws["scale"] / np.exp(logs.mean())) * np.sqrt(n) / draws["sigma"]
    assert stats.kstest(scores, "norm").pvalue > 0.001
    assert stats.kstest(draws["sigma"] ** 2, variance.cdf).pvalue > 0.001


def test_summary(model):
    life = stats.invgamma(5, scale=8)
    wanted = pd.DataFrame(
        [
            [k * each.mean(), k**2 * each.var(), *(k * each.ppf([0.5, 0.1, 0.9]))]
            for each, k in ((RATE, 1), (life, -np.log(0.9)), (life, np.log(2)), (life, 1))
        ],
        index=["rate", "B10 life", "median life", "mean life"],
        columns=["estimate", "risk", "median", "lower", "upper"],
    )
    pd.testing.assert_frame_equal(model.summary(0.8), wanted, check_names=False, rtol=1e-7, atol=0)


def test_the_summary_shows_what_does_not_exist_without_a_warning():
    one, two = (BayesianExponential().fit(LIVES[:n]).summary().loc["mean life"] for n in (1, 2))
    assert one.isna().tolist() == [True, True, False, False, False]
    assert_allclose(two[["estimate", "risk"]], [7.8, np.inf])


def test_draws(model):
    draws = model.sample(4000, random_state=0)
    assert stats.kstest(draws["rate"], RATE.cdf).pvalue > 0.001
    assert abs(draws["rate"].autocorr()) < 4 / np.sqrt(4000)
    for seed in (np.random.default_rng, np.random.RandomState):
        assert model.sample(3, seed(1)).equals(model.sample(3, seed(1)))


def test_draws_hold_a_known_parameter_at_its_value():
    draws = BayesianWeibull(shape=2).fit(LIVES).sample(3)
    assert list(draws) == ["shape", "scale"]
    assert_allclose(draws["shape"], 2)


def test_log_evidence(model):
    assert_allclose(model.log_evidence_, np.log(24 / 8**5), rtol=1e-10)
    geometric = BayesianGeometric(prior=Beta(2, 3)).fit([1, 4, 6], [0, 0, 1])
    assert_allclose(geometric.log_evidence_, special.betaln(4, 14) - special.betaln(2, 3))


@pytest.mark.parametrize(
    "model",
    [
        BayesianExponential(),
        BayesianWeibull(),
        BayesianWeibull(prior=Independent(shape=Jeffreys(), scale=LogNormal(2, 1))),
    ],
)
def test_an_improper_prior_has_no_evidence(model):
    assert np.isnan(model.fit(LIVES).log_evidence_)


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda model: model.credible_interval(level=90), "level.*below 1; got 90"),
        (lambda model: model.credible_interval(side="left"), "side.*'lower'.*got 'left'"),
        (lambda model: model.summary(level=0), "level"),
        (lambda model: model.probability("rate"), "at_least, at_most"),
        (lambda model: model.probability("rate", 2, 1), "at_least <= at_most"),
        (lambda model: model.probability("rate", at_most=np.nan), "at_most"),
        (lambda model: model.sample(0), "n must"),
        (lambda model: model.sample(2.5), "n must"),
        (lambda model: model.sample(2, random_state="seed"), "random_state"),
        (lambda model: model.predict([1, -1]), "negative in row 1"),
    ],
)
def test_a_bad_argument_is_named(model, ask, message):
    with pytest.raises(ValueError, match=message):
        ask(model)


def test_series_with_their_labels_in_another_order_are_not_paired(model):
    ages = pd.Series({"a": 5.0, "b": 9.0})
    with pytest.raises(ValueError, match="another order"):
        model.estimate(Reliability(ages, given=ages[::-1] / 2))
    with pytest.raises(ValueError, match="another order"):
        model.probability(Reliability(ages), at_least=1 / ages[::-1])


def test_a_function_target_that_is_undefined_where_the_posterior_has_mass(model):
    def excess(rate):
        return np.log(rate - 0.5)

    with pytest.raises(ValueError, match="nan"):
        model.probability(excess, at_least=0)
    with pytest.raises(ValueError, match="nan"):
        model.credible_interval(excess)


@pytest.mark.parametrize(
    ("name", "released"),
    [
        ("BayesianExponential", [0.011964719]),
        ("BayesianWeibull", [2.11815792, 87.8700437]),
        ("BayesianLogNormal", [0.569567135, 68.2541881]),
        ("BayesianLogLogistic", [3.4172642, 68.3759683]),
        ("BayesianWeibullExponential", [10.5131485, 1.84118537, 0.00277007489]),
        ("BayesianCompoundRayleigh", [0.504085197, 2.80864519, 385046.859]),
    ],
)
def test_a_seed_gives_the_draw_that_it_gave_in_the_first_release(name, released):
    draw = getattr(bayesrel_sk, name)().fit(load_ball_bearings()).sample(1, random_state=0)
    assert_allclose(draw.to_numpy()[0], released, rtol=1e-6)

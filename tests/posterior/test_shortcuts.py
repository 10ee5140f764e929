"""An interpolated curve or band and a posterior that is used again change no answer."""

import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from bayesrel_sk import (
    BayesianCompoundRayleigh,
    BayesianLifetime,
    BayesianLimitedFailure,
    BayesianLogNormal,
    BayesianWeibull,
    BayesianWeibullExponential,
)
from bayesrel_sk._posterior.curves import interpolated_estimate, interpolated_quantiles
from bayesrel_sk._posterior.quadrature import reuse
from bayesrel_sk.datasets import load_automotive, load_ball_bearings
from bayesrel_sk.losses import Linex
from bayesrel_sk.model_selection import compare_designs
from bayesrel_sk.priors import Independent, LogNormal
from bayesrel_sk.targets import CentralMoment, Reliability, Unreliability

BEARINGS = load_ball_bearings()


@pytest.mark.parametrize("estimator", [BayesianWeibull, BayesianLogNormal])
@pytest.mark.parametrize(
    "target", [Reliability, Unreliability, lambda t: Reliability(t + 20, given=20)]
)
def test_a_band_matches_the_quantiles_of_each_age(estimator, target):
    model, ages = estimator().fit(BEARINGS), np.append(0, np.linspace(10, 160, 80))
    with np.errstate(all="ignore"):
        query = model._fitted.query(target(ages))
        assert interpolated_quantiles(model._fitted.engine, query, np.array([0.05])) is not None
    expected = model.posterior_.marginal(target(ages)).interval(0.9)
    assert_allclose(model.credible_interval(target(ages)), expected, rtol=1e-6)


@pytest.mark.parametrize("loss", ["squared_error", "precautionary"])
@pytest.mark.parametrize(
    "target", [Reliability, Unreliability, lambda t: Reliability(t + 20, given=20)]
)
def test_a_curve_matches_the_estimate_at_each_age(target, loss):
    model, ages = BayesianLogNormal(loss=loss).fit(BEARINGS), np.linspace(0, 600, 101)
    fit = model._fitted
    with np.errstate(all="ignore"):
        assert interpolated_estimate(fit.engine, fit.query(target(ages)), fit.loss) is not None
    expected = [model.estimate(target(age)) for age in ages]
    assert_allclose(model.estimate(target(ages)), expected, rtol=1e-8)


def test_a_band_with_a_corner_is_computed_at_each_age():
    # Far from the data the band is two straight lines, with a corner between them.
    model, target = BayesianWeibull().fit(BEARINGS), Unreliability(np.logspace(-3, 7, 60))
    with np.errstate(all="ignore"):
        query = model._fitted.query(target)
        assert interpolated_quantiles(model._fitted.engine, query, np.array([0.05])) is None


def answers(model):
    model.fit(BEARINGS)
    return [model.estimate_, model.bayes_risk_, *model.credible_interval(Reliability(50))]


@pytest.mark.filterwarnings("ignore::bayesrel_sk.exceptions.PriorWarning")
@pytest.mark.parametrize(
    "estimator", [BayesianLogNormal, BayesianCompoundRayleigh, BayesianWeibullExponential]
)
def test_a_result_does_not_depend_on_what_ran_before(estimator, monkeypatch):
    monkeypatch.setattr(reuse, "_kept", {})
    first = answers(estimator(loss="absolute_error"))
    reuse._kept.clear()
    answers(estimator(loss=Linex(2), target=Reliability(90)))
    assert answers(estimator(loss="absolute_error")) == first
    assert len(reuse._kept) == 1


def test_two_fits_of_the_same_data_stay_independent():
    models = {name: BayesianLogNormal().fit(BEARINGS) for name in "ab"}
    table = compare_designs(models, "B10")
    assert table.loc["b", "probability_above"] == pytest.approx(0.5, abs=1e-4)
    assert table.loc["b", "ratio_upper"] > 1.2


def test_other_data_or_another_prior_get_another_posterior():
    plain = BayesianLogNormal().fit(BEARINGS).scale_
    assert BayesianLogNormal().fit(2 * BEARINGS["time"]).scale_ == pytest.approx(2 * plain)
    assert BayesianLogNormal(prior=Independent(sigma=LogNormal(-2, 0.1))).fit(BEARINGS).sigma_ < 0.4


def test_a_model_with_foreign_code_is_never_kept(monkeypatch):
    monkeypatch.setattr(reuse, "_kept", {})
    prior = Independent(c=LogNormal(0, 1))
    BayesianLifetime(family=stats.fatiguelife, prior=prior).fit(BEARINGS)
    assert not reuse._kept


def test_the_variance_of_a_weibull_exponential_life_meets_its_tolerance():
    model = BayesianWeibullExponential(target="shape").fit(load_automotive())
    bounds = np.array(model.credible_interval(CentralMoment(2)))
    draws = model.sample(20_000, random_state=0)[["theta", "shape", "growth"]]
    theta, shape, growth = draws.to_numpy().T[..., None]
    lives = np.log1p((-np.log((np.arange(500) + 0.5) / 500) / theta) ** (1 / shape)) / growth
    below = (lives.var(axis=1)[:, None] < bounds).mean(axis=0)
    assert below == pytest.approx([0.05, 0.95], abs=0.006)


def test_a_variance_is_integrated_along_the_shape_that_moves_it_most():
    # A test that ends early leaves the far ages, and so the variance, to `growth`. Tied failures
    # leave it to `shape`.
    life = 1000 * np.random.default_rng(0).weibull(2, 70)
    for data, shape in (((np.minimum(life, 500), life > 500), "growth"), (([40] * 5,), "shape")):
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            fit = BayesianWeibullExponential().fit(*data)._fitted
            (axis,) = fit.engine.marginal(fit.query(CentralMoment(2)))._cdf._fallback
        assert fit.engine.model.free_shapes[axis] == shape


def test_a_curve_that_levels_off_never_rises_and_scores_as_its_rows_do():
    lives = 100 * np.sqrt(-np.log1p(-(np.arange(200) + 0.5) / 200))
    model = BayesianLimitedFailure().fit(np.append(lives, [400] * 200), np.repeat([0, 1], 200))
    assert (np.diff(model.reliability(np.linspace(400, 800, 100))) <= 0).all()
    ages = np.append(np.linspace(20, 200, 49), 520)
    each = [model.score([age], [0]) for age in ages]
    assert_allclose(model.score(ages, np.zeros(50)), np.mean(each), rtol=1e-7)

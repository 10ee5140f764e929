"""The simulated samples, and the batched estimates against one `fit` for each of them."""

import warnings

import numpy as np
import pytest
from scipy import stats

from bayesrel_sk import (
    BayesianCompoundRayleigh,
    BayesianExponential,
    BayesianGeometric,
    BayesianLogLogistic,
    BayesianLogNormal,
    BayesianOrderedExponentials,
    BayesianWeibull,
    BayesianWeibullExponential,
)
from bayesrel_sk._numerics.logs import quiet
from bayesrel_sk._operations.study.candidates import Candidate
from bayesrel_sk._operations.study.simulation import LifeTest
from bayesrel_sk._operations.study.truth import Truth
from bayesrel_sk.losses import EWMELO, CustomLoss, Linex, Pinball
from bayesrel_sk.model_selection import risk_study
from bayesrel_sk.priors import Gamma, InverseGamma, Maxwell, OrderedInverseGamma, TiltedBeta
from bayesrel_sk.targets import Mean, Quantile, Reliability, Unreliability

RATE = {"rate": 0.5}
TWO = {"scale": 2, "location": (1, 1.5)}


@quiet
def simulate(model, truth, size, n, n_failures=None, end_time=None):
    test = LifeTest(Truth(model, truth, n).lives_at, n, n_failures, end_time)
    return test.simulate(11, range(size))


@pytest.mark.parametrize(
    ("model", "truth", "cdf"),
    [
        (BayesianExponential(), RATE, stats.expon(scale=2).cdf),
        (BayesianWeibull(), {"shape": 3, "scale": 5}, stats.weibull_min(3, scale=5).cdf),
        (BayesianLogLogistic(shape=2), {"scale": 5}, stats.fisk(2, scale=5).cdf),
        (BayesianLogNormal(), {"sigma": 0.4, "scale": 5}, stats.lognorm(0.4, scale=5).cdf),
        (
            BayesianCompoundRayleigh(),
            {"alpha": 2, "beta": 9, "gamma": 0.8},
            stats.burr12(2, 1 / 0.8, scale=3).cdf,
        ),
        (
            BayesianWeibullExponential(),
            {"theta": 2, "shape": 1.5, "growth": 0.3},
            lambda t: -np.expm1(-2 * np.expm1(0.3 * t) ** 1.5),
        ),
    ],
)
def test_order_statistics_have_their_beta_laws(model, truth, cdf):
    samples = simulate(model, truth, 3000, n=9, n_failures=4)
    for rank in (1, 4):
        law = stats.beta(rank, 10 - rank)
        assert stats.kstest(cdf(samples.times[:, rank - 1]), law.cdf).pvalue > 0.001
    assert samples.counts[0].tolist() == [1, 1, 1, 1, 5]
    assert samples.failed[0].tolist() == [True] * 4 + [False]
    assert (samples.times[:, 4] == samples.times[:, 3]).all()


def test_a_test_with_both_limits_stops_at_the_earlier():
    samples = simulate(BayesianExponential(), RATE, 5000, n=9, n_failures=4, end_time=1)
    failures = samples.failed.sum(axis=1)
    chances = stats.binom(9, -np.expm1(-0.5)).pmf(range(4))
    expected = 5000 * np.append(chances, 1 - chances.sum())
    assert stats.chisquare(np.bincount(failures), expected).pvalue > 0.001
    assert ((samples.times[:, -1] == 1) == (failures < 4)).all()


def test_a_huge_fleet_has_a_poisson_number_of_early_failures():
    samples = simulate(BayesianExponential(), RATE, 4000, n=10**10, end_time=4e-9)
    failures = samples.failed.sum(axis=1)
    assert failures.mean() == pytest.approx(20, abs=0.3)
    assert failures.var() == pytest.approx(20, abs=2)
    assert samples.counts[0].sum() == 10**10
    assert (samples.times[~samples.failed] == 4e-9).all()


def two_sided(estimate, truth):
    return np.where(estimate > truth, 4, 1) * (estimate - truth) ** 2


def exponential(**options):
    return BayesianExponential(**{"target": "rate"} | options), RATE


CASES = {
    "gamma": exponential(prior=Gamma(2, 3), target=Reliability([0, 1, 50])),
    "mle": exponential(method="mle", target=Mean()),
    "lindley": exponential(method="lindley", prior=Gamma(2, 25), target=Reliability(1)),
    "maxwell": exponential(prior=Maxwell(0.3), loss=EWMELO(1)),
    "tiny": exponential(loss=Pinball(0.9), target=Unreliability(1e-12)),
    "entropy, undefined at times": exponential(loss="entropy", target=Reliability(6)),
    "linex, undefined at times": exponential(loss=Linex(-6)),
    "either sign": exponential(target=lambda rate: rate - 0.6),
    "custom": exponential(loss=CustomLoss(two_sided), prior=Gamma(2, 3)),
    "weibull": (BayesianWeibull(shape=3, loss="degroot", target="scale"), {"scale": 1.5}),
    "rayleigh": (
        BayesianCompoundRayleigh(alpha=1, beta=0.5, prior=InverseGamma(2, 3), target="gamma"),
        {"gamma": 0.8},
    ),
    "geometric": (BayesianGeometric(start=1, prior=TiltedBeta(2, 2, 1), target="p"), {"p": 0.6}),
    "ordered": (BayesianOrderedExponentials(method="isotonic_baee", target=Quantile(0.5)), TWO),
    "ordered bayes": (
        BayesianOrderedExponentials(
            prior=OrderedInverseGamma(3, 3), order=("b", "a"), target=Quantile(0.5)
        ),
        TWO,
    ),
}


def fit_each(model, samples):
    estimates, labels = [], getattr(model, "order", None) or (0, 1)
    for time, failed, count in zip(*samples[:3], strict=True):
        table = {"time": time, "failed": failed, "count": count}
        with warnings.catch_warnings(action="ignore"):
            try:
                model.fit(table | {"group": np.take(labels, samples.groups)})
                estimates.append(model.estimate_)
            except ValueError:
                estimates.append(np.nan)
    return np.array(np.broadcast_arrays(*estimates)).reshape(len(estimates), -1).T


@pytest.mark.parametrize("plan", [{"n_failures": 3}, {"end_time": 2}], ids=["II", "I"])
@pytest.mark.parametrize("case", CASES)
def test_batches_match_fit(case, plan):
    model, truth = CASES[case]
    samples = simulate(model, truth, 8 if case == "custom" else 25, n=4, **plan)
    candidate = quiet(Candidate)(model, Truth(model, truth, 4), samples)
    assert candidate._has_formula
    # As so small a share of a study, every replication is worth interpolating.
    batched, notes = quiet(candidate.estimates)(samples, 1e-9)
    expected = fit_each(model, samples)
    tolerance = 1e-6 if case in ("custom", "lindley") else 1e-8
    np.testing.assert_allclose(batched, expected, rtol=tolerance)
    undefined = np.isnan(expected).any(axis=0).sum()
    assert sum(count for kind, (count, _) in notes.items() if kind != "PriorWarning") == undefined
    if "undefined" in case:
        assert 0 < undefined < 25


def test_a_large_conjugate_study_needs_few_fits(monkeypatch):
    fits, make_fit = [], BayesianExponential._make_fit

    def counted(self, data):
        fits.append(data)
        return make_fit(self, data)

    monkeypatch.setattr(BayesianExponential, "_make_fit", counted)
    model = BayesianExponential(prior=Gamma(2, 3), loss=Linex(5), target=Reliability(1))
    risk_study({"linex": model}, RATE, 20, n_replications=50_000, random_state=0)
    assert 0 < len(fits) < 100


def test_the_totals_over_blocks_are_those_of_all_samples():
    model = BayesianLogNormal(sigma=1, method="mle")
    table = risk_study(
        {"mle": model}, {"scale": 2}, 3, end_time=1, n_replications=70, random_state=11
    )
    estimates = fit_each(model, simulate(model, {"scale": 2}, 70, n=3, end_time=1))[0]
    losses = (estimates[~np.isnan(estimates)] - 2) ** 2
    expected = [np.nanmean(estimates), losses.mean(), stats.sem(losses), 70 - losses.size]
    columns = ["mean", "risk", "standard_error", "n_undefined"]
    np.testing.assert_allclose(table.loc["mle", columns], expected, rtol=1e-12)

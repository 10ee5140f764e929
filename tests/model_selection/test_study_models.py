"""Risk studies of competing modes, repairable systems and pooled groups."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

from bayesrel_sk import (
    BayesianCompetingRisks,
    BayesianExponential,
    BayesianHierarchical,
    BayesianOrderedExponentials,
    BayesianPowerLawProcess,
    BayesianWeibull,
)
from bayesrel_sk._numerics.logs import quiet
from bayesrel_sk._operations.study.simulation import LifeTest
from bayesrel_sk._operations.study.truth import Truth
from bayesrel_sk.losses import MELO
from bayesrel_sk.model_selection import risk_study
from bayesrel_sk.priors import Gamma, Independent, LogNormal
from bayesrel_sk.targets import MTBF, Hazard, Reliability

SEED = 5
RATES = {"rate [seal]": 0.3, "rate [shaft]": 0.1}
WEAR = {"shape [seal]": 3, "scale [seal]": 9, "shape [shaft]": 0.8, "scale [shaft]": 20}
GROWTH = {"shape": 0.6, "scale": 2}
LOTS = {"alpha": 3, "beta": 6}
MODES, PROCESS = BayesianCompetingRisks(family="exponential"), BayesianPowerLawProcess()
POOLED = BayesianHierarchical(family="exponential")


@quiet
def simulate(model, truth, size, n, n_failures=None, end_time=None):
    """The samples of a study with this module's seed."""
    test = LifeTest(Truth(model, truth, n).lives_at, n, n_failures, end_time)
    return test.simulate(SEED, range(size))


def study(estimators, truth, size, n, **options):
    return risk_study(estimators, truth, n, n_replications=size, random_state=SEED, **options)


def assert_row(row, estimates, true, weight=1.0, rtol=1e-6):
    errors = estimates - true
    expected = [np.nanmean(estimates), np.nanmean(errors), np.nanmean(weight * errors**2)]
    assert_allclose(row[["mean", "bias", "risk"]], expected, rtol=rtol)
    assert row["n_undefined"] == np.isnan(estimates).sum()


def by_mode(samples):
    """Each replication's failures of the two modes, and its exposure."""
    failures = [(samples.failed & (samples.modes == mode)).sum(axis=1) for mode in (0, 1)]
    return *failures, (samples.times * samples.counts).sum(axis=1)


def test_each_mode_strikes_with_its_cumulative_incidence():
    samples = simulate(BayesianCompetingRisks(), WEAR, 1500, n=8, end_time=10)
    seal, shaft = stats.weibull_min(3, scale=9), stats.weibull_min(0.8, scale=20)

    def incidence(own, other, *ages):
        return integrate.quad(lambda t: own.pdf(t) * other.sf(t), *ages)[0]

    seen, chances = [(~samples.failed).sum()], [seal.sf(10) * shaft.sf(10)]
    for mode, pair in enumerate([(seal, shaft), (shaft, seal)]):
        seen += [
            *np.histogram(samples.times[samples.failed & (samples.modes == mode)], [0, 5, 10])[0]
        ]
        chances += [incidence(*pair, 0, 5), incidence(*pair, 5, 10)]
    assert stats.chisquare(seen, 12_000 * np.array(chances) / sum(chances)).pvalue > 0.001


def test_exponential_modes_and_the_lumped_model_have_their_conjugate_estimates():
    estimators = {
        "modes": BayesianCompetingRisks(
            family="exponential", prior={"seal": Gamma(2, 5), "shaft": Gamma(1, 5)}
        ),
        "lumped": BayesianExponential(prior=Gamma(4, 5)),
    }
    table = study(estimators, RATES, 30, 6, n_failures=3, target=Reliability(2))
    seal, shaft, exposure = by_mode(simulate(MODES, RATES, 30, 6, n_failures=3))
    assert (seal + shaft == 3).all()
    assert (shaft == 0).any()
    for name, prior_failures in (("modes", 3), ("lumped", 4)):
        estimates = (1 + 2 / (5 + exposure)) ** -(3.0 + prior_failures)
        assert_row(table.loc[name], estimates, np.exp(-0.8))
    assert table.attrs["notes"] == {"modes": {}, "lumped": {}}


def test_a_mode_with_no_failure_has_no_parameters_and_leaves_the_others_as_they_are():
    truth = {"rate [seal]": 0.1, "rate [shaft]": 0.3}
    seal, shaft, exposure = by_mode(simulate(MODES, truth, 25, 3))
    n_unseen = np.count_nonzero(seal * shaft == 0)
    assert (seal == 0).any()

    first = study({"a": MODES}, truth, 25, 3)  # The default target is the seal's rate.
    assert_row(first.loc["a"], np.where(seal, seal / exposure, np.nan), 0.1)
    assert "No unit failed by the modes ['seal']" in first.attrs["notes"]["a"]["ValueError"][1]
    second = study({"a": MODES}, truth, 25, 3, target="rate [shaft]")
    assert_row(second.loc["a"], np.where(shaft, shaft / exposure, np.nan), 0.3)
    whole = study({"a": MODES}, truth, 25, 3, target=Hazard(1))
    assert_row(whole.loc["a"], 3 / exposure, 0.4, rtol=1e-4)
    assert whole.attrs["notes"]["a"]["UserWarning"][0] == n_unseen


def test_modes_may_be_numbers_and_the_estimator_may_suspect_one_more():
    truth, prior = {"rate [2]": 0.3, "rate [10]": 0.1}, Gamma(2, 5)
    estimators = {
        "numbers": BayesianCompetingRisks(family="exponential", prior={2: prior, 10: prior}),
        "text": BayesianCompetingRisks(family="exponential", prior={"2": prior, "10": prior}),
        "more": BayesianCompetingRisks(
            family="exponential", prior=dict.fromkeys([1, 2, 10], prior)
        ),
    }
    table = study(estimators, truth, 10, 5, target="rate [2]")
    failures, _, exposure = by_mode(simulate(estimators["numbers"], truth, 10, 5))
    for name in estimators:
        assert_row(table.loc[name], (2 + failures) / (5 + exposure), 0.3)


@pytest.mark.parametrize("n_failures", [None, 4])
def test_a_system_has_a_poisson_number_of_failures_and_one_end(n_failures):
    samples = simulate(PROCESS, GROWTH, 2000, 3, n_failures, end_time=20)
    law = stats.poisson(10**0.6)
    for system in range(3):
        own = samples.systems == system
        failures = samples.failed[:, own].sum(axis=1)
        most = n_failures or 8
        chances = np.append(law.pmf(range(most)), law.sf(most - 1))
        seen = np.bincount(np.minimum(failures, most))
        assert stats.chisquare(seen, 2000 * chances).pvalue > 0.001
        ends = (samples.counts * ~samples.failed)[:, own].sum(axis=1)
        assert (ends == (failures != n_failures)).all()
    assert (samples.times[~samples.failed] == 20).all()


def test_the_crow_amsaa_shape_has_its_known_bias():
    table = study({"mle": BayesianPowerLawProcess(method="mle")}, GROWTH, 300, 1, n_failures=8)
    # The estimate is shape * r / Gamma(r - 1), with the mean r / (r - 2) times the truth.
    error = 0.6 * 8 / (6 * np.sqrt(5)) / np.sqrt(300)
    assert table.loc["mle", "mean"] == pytest.approx(0.6 * 8 / 6, abs=3 * error)


def test_a_known_shape_counts_each_systems_exposure_once():
    model, plan = BayesianPowerLawProcess(shape=0.6), {"n_failures": 3, "end_time": 10}
    table = study({"a": model}, GROWTH, 20, 4, target=Hazard(1), **plan)
    samples = simulate(model, GROWTH, 20, 4, **plan)
    exposure = (samples.times.reshape(20, 4, 3).max(axis=2) ** 0.6).sum(axis=1)
    assert_row(table.loc["a"], 0.6 * samples.failed.sum(axis=1) / exposure, 0.6 / 2**0.6)


@pytest.mark.parametrize(
    ("family", "truth", "survival"),
    [
        ("exponential", LOTS, lambda k: (1 + k * 2 / 6) ** -3),
        ("weibull", LOTS | {"shape": 2}, lambda k: (1 + k * 2**2 / 6) ** -3),
        ("geometric", LOTS, lambda k: stats.beta(6, 3).moment(k * 2)),
    ],
)
def test_the_units_of_a_group_share_a_rate_from_the_population(family, truth, survival):
    samples = simulate(BayesianHierarchical(family=family), truth, 20_000, [1, 2], end_time=2)
    alone, *pair = ~samples.failed.T
    shares = [alone.mean(), np.prod(pair, axis=0).mean(), (alone * np.mean(pair, axis=0)).mean()]
    # Units of different groups are independent. The margin is about four standard errors.
    assert_allclose(shares, [survival(1), survival(2), survival(1) ** 2], atol=0.015)


def test_pooling_with_a_known_population_is_the_conjugate_estimate_of_each_drawn_rate():
    prior = Independent(alpha=LogNormal(np.log(3), 1e-3), beta=LogNormal(np.log(6), 1e-3))
    model, sizes = BayesianHierarchical(family="exponential", prior=prior), [2, 5, 9]
    table = study({"a": model}, LOTS, 22, sizes, end_time=2, loss=MELO())
    samples = simulate(model, LOTS, 22, sizes, end_time=2)
    assert table.index.tolist() == [("a", 0), ("a", 1), ("a", 2)]
    for group, rates in enumerate(stats.gamma(3, scale=1 / 6).ppf(samples.quantiles.T)):
        own = samples.groups == group
        estimates = (3 + samples.failed[:, own].sum(axis=1)) / (
            6 + samples.times[:, own].sum(axis=1)
        )
        assert_row(table.loc["a", group], estimates, rates, rates**-2, rtol=1e-3)


@pytest.mark.parametrize(
    ("target", "true"),
    [(None, 2), ("alpha", 3), ("spread", np.divide(*stats.gamma(3).ppf([0.95, 0.05])) ** 0.5)],
)
def test_what_the_groups_share_has_one_true_value(target, true):
    model = BayesianHierarchical(method="mle")
    table = study({"a": model}, LOTS | {"shape": 2}, 3, [15] * 5, target=target)
    assert table.index.tolist() == ["a"]
    assert table.loc["a", "mean"] - table.loc["a", "bias"] == pytest.approx(true)


@pytest.mark.parametrize(
    ("model", "truth", "n"), [(MODES, RATES, 5), (PROCESS, GROWTH, 2), (POOLED, LOTS, [4, 3])]
)
def test_any_split_of_the_replications_gives_the_same_samples(model, truth, n):
    test = quiet(LifeTest)(Truth(model, truth, n).lives_at, n, 3, 4.0)
    whole, part = (quiet(test.simulate)(SEED, block) for block in (range(9), range(6, 9)))
    for name in ("times", "failed", "counts", "modes", "quantiles"):
        if getattr(whole, name) is not None:
            assert_allclose(getattr(whole, name)[6:], getattr(part, name), rtol=1e-9)


def test_workers_draw_the_same_groups():
    model = {"a": BayesianHierarchical(family="exponential", method="mle")}
    one, two = (study(model, LOTS, 42, [4, 4], n_jobs=n_jobs) for n_jobs in (1, 2))
    pd.testing.assert_frame_equal(one, two, check_exact=True)


@pytest.mark.parametrize(
    ("models", "truth", "options", "message"),
    [
        ([MODES], {"rate": 1}, {}, "names each parameter's mode"),
        ([BayesianCompetingRisks()], {"shape [seal]": 2}, {}, r"needs \['scale \[seal\]'\]"),
        ([MODES], {"rate [seal]": -1}, {}, "above 0"),
        ([MODES, BayesianWeibull()], RATES, {}, "different targets"),
        (
            [BayesianCompetingRisks(), BayesianCompetingRisks(family="lognormal")],
            WEAR,
            {"target": "scale [seal]"},
            "mean something else",
        ),
        (
            [BayesianCompetingRisks(), BayesianCompetingRisks(family="gamma")],
            WEAR,
            {},
            "one distribution",
        ),
        ([PROCESS], GROWTH, {}, "Give end_time, n_failures"),
        ([PROCESS], GROWTH, {"end_time": 1e30}, "too many to simulate"),
        ([PROCESS], GROWTH, {"end_time": 9, "target": "B10"}, "repairable system"),
        ([PROCESS, BayesianExponential()], GROWTH, {"end_time": 9, "target": MTBF(1)}, "share"),
        ([POOLED], LOTS, {}, "n must be a list"),
        ([POOLED], LOTS, {"n": [5]}, "two or more"),
        ([POOLED], LOTS | {"rate": 1}, {"n": [5, 5]}, r"parameters \['alpha', 'beta'\]"),
        ([POOLED], LOTS, {"n": [5, 5], "end_time": [1, 2, 3]}, "each of the 2 groups"),
        ([POOLED, BayesianExponential()], LOTS, {"n": [5, 5]}, "groups and without"),
        (
            [POOLED, BayesianOrderedExponentials()],
            LOTS,
            {"n": [5, 5, 5], "target": "B10"},
            "unequal numbers of groups",
        ),
    ],
)
def test_bad_arguments(models, truth, options, message):
    with pytest.raises(ValueError, match=message):
        study(dict(enumerate(models)), truth, 2, **{"n": 5} | options)

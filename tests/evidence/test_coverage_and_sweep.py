"""Small versions of the coverage study and of the sweep."""

import coverage_study
import numpy as np
import pytest
import sweep
from scipy import stats

from bayesrel_sk import BayesianWeibull
from bayesrel_sk.targets import Reliability


def test_intervals_are_exact_under_type_two_censoring():
    # The default prior is the right Haar measure, whose intervals cover exactly.
    held, too_high = coverage_study.coverage(5, "type II", 300)
    for column in (0, 2):
        assert stats.binomtest(round(300 * held[column]), 300, 0.9).pvalue > 0.003
        assert stats.binomtest(round(300 * too_high[column]), 300, 0.05).pvalue > 0.003


def test_the_wald_interval_meets_ours_in_a_large_sample():
    life = np.random.default_rng(0).weibull(coverage_study.SHAPE, 20_000)
    time, censored = np.minimum(life, 0.8), life > 0.8
    wald = coverage_study.wald_intervals(time, censored)[1]
    ours = BayesianWeibull().fit(time, censored).credible_interval(Reliability(coverage_study.AGE))
    np.testing.assert_allclose(wald, ours, atol=0.03 * np.ptp(ours))


@pytest.mark.parametrize("name", sweep.awkward_samples())
def test_awkward_samples_give_checked_numbers_or_causes(name):
    run = sweep.Sweep(only=("BayesianExponential", "BayesianGeometric", "BayesianWeibull"))
    run.sample(name, *sweep.awkward_samples()[name])
    assert not run.faults
    assert run.tally["numbers"] > 100

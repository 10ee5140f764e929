"""Kaplan-Meier, Turnbull and plotting positions, as the displays store them."""

import numpy as np
import pandas as pd
import pytest
from plot_tools import axes, legend
from scipy import optimize, stats

from bayesrel_sk import BayesianExponential, BayesianGeometric
from bayesrel_sk.plotting import ProbabilityPlotDisplay, ReliabilityDisplay
from bayesrel_sk.priors import Gamma

MODEL = BayesianExponential(prior=Gamma(2, 20)).fit([4.0, 9.0, 15.0])


def drawn(model=MODEL, **columns):
    return ReliabilityDisplay.from_estimator(model, pd.DataFrame(columns), level=None, ax=axes())


def just_after(display, ages):
    x, y = display.observed_.get_data()
    known = ~np.isnan(x)
    return y[known][np.searchsorted(x[known], ages, side="right") - 1]


def test_kaplan_meier_by_hand():
    display = drawn(time=[1, 2, 2, 3, 4], censored=[0, 0, 1, 0, 1])
    assert just_after(display, [0, 1, 2, 3, 4]) == pytest.approx([1, 0.8, 0.6, 0.3, 0.3])
    assert display.observed_.get_xdata()[-1] == 4
    assert "Kaplan-Meier" in legend(display)


def test_counts_and_weights_equal_repeated_rows():
    generator = np.random.default_rng(0)
    time, censored, count = (generator.integers(0, top, 40) for top in (12, 2, 5))
    rows = stats.CensoredData.right_censored(np.repeat(time, count), np.repeat(censored, count))
    wanted = stats.ecdf(rows).sf.evaluate(np.arange(12))
    assert just_after(drawn(time=time, censored=censored, count=count), range(12)) == pytest.approx(
        wanted
    )
    weighted = ReliabilityDisplay.from_estimator(
        MODEL, time, censored, sample_weight=count / 7, ax=axes()
    )
    assert just_after(weighted, range(12)) == pytest.approx(wanted)


def test_a_trillion_units_stay_two_rows():
    display = drawn(time=[3, 10], censored=[0, 1], count=[2, 1e12 - 2])
    assert 1 - just_after(display, [3]) == pytest.approx([2e-12], rel=1e-3)


def test_late_entry_equals_counting_the_units_at_risk():
    generator = np.random.default_rng(1)
    entry = generator.integers(0, 6, 80)
    time, failed = entry + generator.integers(1, 8, 80), generator.random(80) < 0.6
    ages = np.unique(time[failed])
    hazards = [(failed & (time == t)).sum() / ((entry < t) & (time >= t)).sum() for t in ages]
    display = drawn(time=time, failed=failed, entry=entry)
    assert just_after(display, ages) == pytest.approx(np.cumprod(1 - np.array(hazards)))
    assert not display.notes


def test_unobserved_ages_are_bridged_by_the_model_and_said_to_be():
    # Nobody is watched before 2, or from 4 to 10. The first stretch ends with no survivor.
    display = drawn(time=[3, 4, 12, 15], censored=[0, 0, 0, 1], entry=[2, 2, 10, 10])
    first, second = stats.gamma(5, scale=1 / 48).median() * np.array([2, 10])
    wanted = [np.exp(-first), np.exp(-first) / 2, 0, np.exp(-second), np.exp(-second) / 2]
    assert just_after(display, [2, 3, 4, 10, 12]) == pytest.approx(wanted)
    assert np.isnan(display.observed_.get_xdata()).sum() == 1
    assert any("Late entry" in text for text in legend(display))


@pytest.mark.parametrize("start", [0, 1])
def test_cycles_fall_after_the_cycle_that_failed(start):
    # Two fail in the first cycle and one in the third; one is withdrawn after two.
    table = {"time": [start, 2, 2 + start, 5], "censored": [0, 1, 0, 1], "count": [2, 1, 1, 1]}
    display = drawn(BayesianGeometric(start=start).fit(pd.DataFrame(table)), **table)
    assert just_after(display, [0, 1, 2, 3]) == pytest.approx([1, 0.6, 0.6, 0.3])
    assert display.line_.get_drawstyle() == "steps-post"
    assert list(display.times) == list(range(7))


def test_turnbull_on_readout_data_is_the_share_not_yet_found_failed():
    display = drawn(
        time=[2, 2, 5, 9], upper=[np.nan, 5, 9, np.nan], censored=[-1, 2, 2, 1], count=[1, 3, 2, 4]
    )
    assert just_after(display, [2, 5, 9]) == pytest.approx([0.9, 0.6, 0.4], abs=1e-6)
    assert "Turnbull" in legend(display)


def test_turnbull_on_single_checks_is_isotonic_regression():
    generator = np.random.default_rng(2)
    checks = np.sort(generator.uniform(0, 20, 2000))
    failed = generator.exponential(10, 2000) < checks
    display = drawn(time=checks, censored=np.where(failed, -1, 1))
    wanted = 1 - optimize.isotonic_regression(failed).x
    np.testing.assert_allclose(just_after(display, checks), wanted, atol=1e-5)


@pytest.mark.parametrize("seed", range(3))
def test_turnbull_with_every_kind_of_row_maximises_the_likelihood(seed):
    generator = np.random.default_rng(seed)
    entry = generator.integers(0, 3, 60)
    time, kind = entry + generator.integers(1, 5, 60), generator.choice([-1, 0, 1, 2], 60)
    upper, count = time + generator.integers(1, 3, 60), generator.uniform(0.5, 3, 60)
    time[0], entry[0], kind[0] = 9, 0, 1
    # The hazard may rise at each whole age and, apart from that, between two of them.
    low = np.select([kind == -1, kind == 0], [2 * entry, 2 * time - 1], 2 * time)
    high, failed = np.where(kind == 2, 2 * upper, 2 * time), kind != 1

    def cost(rises):
        hazard = np.append(0, np.cumsum(rises))
        failing = np.log(-np.expm1(hazard[low] - hazard[high])[failed])
        return count @ (hazard[low] - hazard[2 * entry]) - count[failed] @ failing

    best = np.exp(
        optimize.minimize(lambda logs: cost(np.exp(logs)), np.full(18, -2.0), jac="3-point").x
    )
    upper = np.where(kind == 2, upper, np.nan)
    display = drawn(time=time, censored=kind, upper=upper, entry=entry, count=count)
    wanted = np.exp(-np.cumsum(best))[1::2]
    np.testing.assert_allclose(just_after(display, range(1, 10)), wanted, atol=1e-4)


def test_turnbull_with_a_failure_at_age_zero_and_no_last_survivor():
    display = drawn(time=[0, 1, 3], upper=[np.nan, 2, np.nan], censored=[0, 2, 0])
    assert just_after(display, [0, 2, 3]) == pytest.approx([2 / 3, 1 / 3, 0], abs=1e-6)


@pytest.mark.parametrize(
    ("columns", "wanted"),
    [
        ({"time": [4, 1, 3, 2]}, [[1, 2, 3, 4], [0.125, 0.375, 0.625, 0.875]]),
        ({"time": [1, 2, 3, 4], "censored": [0, 1, 0, 1]}, [[1, 3], [0.125, 0.4375]]),
        ({"time": [0, 5]}, [[5], [0.75]]),
        (
            {"time": [2, 2], "upper": [np.nan, 5], "censored": [-1, 2], "count": [1, 3]},
            [[2], [0.25]],
        ),
    ],
)
def test_plotting_positions(columns, wanted):
    display = ProbabilityPlotDisplay.from_estimator(MODEL, pd.DataFrame(columns), ax=axes())
    np.testing.assert_allclose(display.points_.get_data(), wanted, atol=1e-6)
    assert any("age 0" in text for text in legend(display)) == (0 in columns["time"])

"""Failure modes, systems, designs, pooled groups and repairable systems."""

import io
import pickle

import numpy as np
import pandas as pd
import pytest
from plot_tools import axes, legend, summary
from scipy import stats

from bayesrel_sk import (
    BayesianCompetingRisks,
    BayesianExponential,
    BayesianHierarchical,
    BayesianPowerLawProcess,
    BayesianWeibull,
)
from bayesrel_sk.model_selection import compare_designs
from bayesrel_sk.plotting import (
    DesignComparisonDisplay,
    FailureModesDisplay,
    GroupRankingDisplay,
    LossComparisonDisplay,
    MeanCumulativeFunctionDisplay,
    ModeSharesDisplay,
    PosteriorDisplay,
    ProbabilityPlotDisplay,
    ReliabilityDisplay,
    ReliabilityGrowthDisplay,
)
from bayesrel_sk.systems import series

MARKUP = r"_a $\frac{$"
PLAIN = BayesianExponential().fit([10, 30, 60])
MODES = BayesianCompetingRisks(family="exponential").fit(
    {"time": [10, 20, 30, 15, 25], "mode": [MARKUP] * 3 + ["b", None], "censored": [0] * 4 + [1]}
)
TOTALS = {"group": ["x", MARKUP, "z"], "failures": [2, 9, 0], "exposure": [100, 100, 50]}
POOLED = BayesianHierarchical(family="exponential").fit(TOTALS)
# Two systems, watched to ages 10 and 30.
FLEET = pd.DataFrame(
    {"time": [4, 10, 4, 8, 20, 30], "censored": [0, 1, 0, 0, 0, 1], "unit": list("aabbbb")}
)
PROCESS = BayesianPowerLawProcess(shape=1).fit(FLEET)
DESIGNS = compare_designs({MARKUP: PLAIN, "new": BayesianExponential().fit([300] * 3)}, "MTTF")
DRAW = {
    "modes": lambda **keywords: FailureModesDisplay.from_estimator(MODES, **keywords),
    "shares": lambda **keywords: ModeSharesDisplay.from_estimator(MODES, **keywords),
    "designs": lambda **keywords: DesignComparisonDisplay.from_table(DESIGNS, **keywords),
    "groups": lambda **keywords: GroupRankingDisplay.from_estimator(POOLED, **keywords),
    "mcf": lambda **k: MeanCumulativeFunctionDisplay.from_estimator(PROCESS, name=MARKUP, **k),
    "growth": lambda **k: ReliabilityGrowthDisplay.from_estimator(PROCESS, name=MARKUP, **k),
}


def row_names(display):
    return [text.get_text() for text in display.ax_.get_yticklabels()]


@pytest.mark.parametrize("kind", DRAW)
def test_labels_stay_text_and_a_display_can_be_drawn_again(kind):
    display = pickle.loads(pickle.dumps(DRAW[kind](ax=axes())))
    assert display.plot(axes(), xlabel=MARKUP) is display
    assert any(text.startswith(MARKUP) for text in legend(display) + row_names(display))
    assert display.ax_.get_xlabel() == MARKUP
    # Read as mathematics, this label would make drawing fail.
    display.figure_.savefig(io.BytesIO(), format="raw")


def test_each_mode_and_the_whole_unit_follow_their_gamma_posteriors():
    display = DRAW["modes"](ax=axes())
    for row, failures in enumerate([3, 1, 4]):
        rates = stats.gamma(failures, scale=1 / 100).ppf([[0.5], [0.95]])
        drawn = [display.unreliability[row], display.upper[row]]
        np.testing.assert_allclose(drawn, -np.expm1(-rates * display.times), rtol=2e-3)
    assert [list(points[0]) for points in display.points] == [[10, 20, 30], [15], [10, 15, 20, 30]]
    assert summary(display)[2].startswith("b: 1 failed, 4 suspended, rate 0.00693")
    assert DRAW["modes"](modes=["b"], ax=axes()).name == ["b", "Whole unit"]


def test_shares_of_constant_rates_are_those_of_the_failures():
    shares = DRAW["shares"](ax=axes()).shares[:, 1:]
    np.testing.assert_allclose(shares, np.broadcast_to([[0.75], [0.25]], shares.shape), rtol=1e-4)
    display = DRAW["shares"](relative=False, times=[0, 100], ax=axes())
    assert display.shares[:, 1] == pytest.approx(np.array([0.75, 0.25]) * (1 - 2.0**-4), rel=1e-4)
    assert display.areas_[1].get_paths()[0].vertices[:, 1].max() == pytest.approx(15 / 16, 1e-4)


def test_a_system_has_curves_and_no_data():
    system, rate = series(PLAIN, PLAIN), stats.gamma(3, scale=2 / 100)
    curve = ReliabilityDisplay.from_estimator(system, ax=axes())
    np.testing.assert_allclose(curve.reliability, (1 + curve.times / 50) ** -3, rtol=1e-5)
    assert curve.observed_ is None
    paper = ProbabilityPlotDisplay.from_estimator(system, [5, 9], level=None, ax=axes())
    assert summary(paper)[1] == "2 failed, 0 suspended"
    x, y = PosteriorDisplay.from_estimator(system, "MTTF", xscale="log", ax=axes()).posterior[0]
    np.testing.assert_allclose(y, rate.pdf(1 / x) * np.log(10) / x, atol=0.02 * y.max())


def test_designs_have_their_intervals_and_chances():
    display = DRAW["designs"](ax=axes())
    lives = stats.invgamma(3, scale=np.array([[100], [900]]))
    bars = np.array(display.intervals_.get_segments())[..., 0]
    np.testing.assert_allclose(bars, lives.ppf([0.05, 0.95]), rtol=1e-6)
    np.testing.assert_allclose(display.line_.get_xdata(), lives.median().ravel(), rtol=1e-6)
    ratio = stats.f(6, 6, scale=9)
    low, high = ratio.interval(0.9)
    wanted = f"Chance highest: {ratio.sf(1):.1%}. Ratio 9 ({low:.3g} to {high:.3g})"
    assert display.texts_[1].get_text() == wanted


def test_an_infinite_life_is_an_arrow_at_the_end_of_the_axis():
    table = DESIGNS.copy()
    table.loc["new", ["median", "upper"]] = np.inf
    display = DesignComparisonDisplay.from_table(table, ax=axes())
    end = display.ax_.get_xlim()[1]
    assert display.intervals_.get_segments()[1][1, 0] == end < 1e3
    assert [*next(x for x in display.ax_.lines if x.get_marker() == ">").get_xydata()[0]] == [
        end,
        2,
    ]


@pytest.mark.parametrize(
    ("target", "own"), [(None, [0.09, 0.02, 0]), ("MTTF", [100 / 9, 50, np.inf])]
)
def test_groups_are_ranked_from_the_worst(target, own):
    display = DRAW["groups"](target=target, ax=axes())
    assert row_names(display) == [MARKUP, "x", "z"]
    assert list(display.separate_.get_xdata()) == pytest.approx(own, rel=1e-6)
    wanted = POOLED.select(group="x").credible_interval(target or "rate")
    assert display.intervals_.get_segments()[1][:, 0] == pytest.approx(wanted, rel=1e-4)
    assert "Off the axis, as with no failures" in legend(display)
    assert row_names(DRAW["groups"](n_worst=1, ax=axes())) == [MARKUP]


def test_a_separate_estimate_is_the_groups_own_fit_at_the_pooled_shape():
    table = pd.DataFrame(
        {
            "time": [5, 9, 14, 20, 3, 6, 8, 4],
            "censored": [0, 2, 1, -1, 0, 0, 1, 0],
            "upper": [None, 12, *[None] * 6],
            "entry": [0, 2, 5, 0, 1, 0, 0, 0],
            "group": list("aaaabbbb"),
        }
    )
    model = BayesianHierarchical(shape=2).fit(table)
    found = GroupRankingDisplay.from_estimator(model, "B10", ax=axes()).table["separate"]
    alone = BayesianWeibull(shape=2, method="mle")
    for group, rows in table.groupby("group"):
        assert found[group] == pytest.approx(alone.fit(rows).estimate("B10"), rel=1e-5)


def test_many_groups_show_ranks_and_name_the_worst():
    failures = np.arange(200) % 4 + 30 * (np.arange(200) == 77)
    table = pd.DataFrame({"group": range(200), "failures": failures, "demands": 100})
    model = BayesianHierarchical(family="geometric").fit(table)
    display = GroupRankingDisplay.from_estimator(model, ax=axes())
    assert display.table["separate"].sort_index().to_numpy() == pytest.approx(failures / 100)
    assert summary(display)[2] == "Group 77: over 99.9%"
    assert len(row_names(display)) < 15
    with pytest.raises(ValueError, match=r"200 groups.*GroupRankingDisplay"):
        ReliabilityDisplay.from_estimator(model)


def test_the_group_is_checked_for_a_target_that_all_groups_share():
    def draw(group):
        return LossComparisonDisplay.from_estimator(
            POOLED, "absolute_error", "alpha", group=group, ax=axes()
        )

    assert draw("x").name == "Posterior, x"
    with pytest.raises(ValueError, match="group must be one of"):
        draw("y")


def test_the_mean_cumulative_function_by_hand():
    display, rate = DRAW["mcf"](at=50, ax=axes()), stats.gamma(4, scale=1 / 40)
    np.testing.assert_allclose(display.observed_.get_data(), [[4, 8, 20], [1, 1.5, 2.5]])
    drawn = [display.estimate, display.lower, display.upper]
    np.testing.assert_allclose(drawn, rate.ppf([[0.5], [0.05], [0.95]]) * display.times, 1e-6)
    assert display.marks_[0].get_ydata() == pytest.approx([50 * rate.median()])
    assert summary(display)[1] == f"{MARKUP}: 4 failures in 2 systems"


def test_late_starts_and_counts_in_intervals():
    histories = pd.DataFrame(
        {
            "time": [10, 20, 25, 30],
            "upper": [20, 30, None, None],
            "censored": [2, 2, 0, 1],
            "count": [3, 4, 1, 1],
            "entry": [10, 10, 20, 20],
            "unit": list("aabb"),
        }
    )
    display = MeanCumulativeFunctionDisplay.from_estimator(PROCESS, histories, ax=axes())
    before = 10 * stats.gamma(4, scale=1 / 40).median()
    np.testing.assert_allclose(display.observed, [[20, 25, 30], np.add(before, [3, 4.5, 5.5])])
    assert "Where no system was watched, the data follow the model" in legend(display)


def test_the_growth_plot_gives_the_classical_lines():
    ages = np.array([5.0, 40, 180, 712])
    shape = 4 / np.log(712 / ages).sum()
    model = BayesianPowerLawProcess(method="mle").fit(ages)
    display = ReliabilityGrowthDisplay.from_estimator(model, ax=axes())
    cumulative = display.times / (4 * (display.times / 712) ** shape)
    np.testing.assert_allclose(display.estimate, [cumulative, cumulative / shape], rtol=1e-5)
    assert (display.lower < display.upper).all()
    assert (display.ax_.get_xscale(), display.ax_.get_yscale()) == ("log", "log")


@pytest.mark.parametrize(
    ("draw", "model", "message"),
    [
        (ReliabilityDisplay.from_estimator, PROCESS, "Use MeanCumulativeFunctionDisplay"),
        (ProbabilityPlotDisplay.from_estimator, PROCESS, "Use MeanCumulativeFunctionDisplay"),
        (ReliabilityGrowthDisplay.from_estimator, PLAIN, "a unit fails once"),
        (FailureModesDisplay.from_estimator, PLAIN, "needs failure modes"),
        (ModeSharesDisplay.from_estimator, PLAIN, "needs failure modes"),
        (GroupRankingDisplay.from_estimator, PLAIN, "needs pooled groups"),
        (DesignComparisonDisplay.from_table, {"a": PLAIN}, "compare_designs"),
    ],
)
def test_a_model_that_does_not_suit_is_refused(draw, model, message):
    with pytest.raises(TypeError, match=message):
        draw(model)


def test_a_view_with_a_mode_designed_out_draws_the_modes_that_are_left():
    table = pd.DataFrame({"time": [10, 15, 20, 25, 30], "mode": list("abaca")})
    view = BayesianCompetingRisks(family="exponential").fit(table).without("b")
    display = FailureModesDisplay.from_estimator(view, ax=axes())
    assert display.name == ["a", "c", "Whole unit"]
    for row, failures in enumerate([3, 1, 4]):
        rate = stats.gamma(failures, scale=1 / 100).median()
        np.testing.assert_allclose(
            display.unreliability[row], -np.expm1(-rate * display.times), rtol=2e-3
        )
    with pytest.raises(ValueError, match="'b' has been designed out"):
        view.select(mode="b")

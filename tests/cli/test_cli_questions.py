"""Totals, stress laws, modes, groups, repairs and plans, mostly against closed forms."""

import html
import math
import re
from pathlib import Path

import pandas as pd
import pytest
from cli_runner import column, error, report, run
from numpy.testing import assert_allclose
from scipy import stats

from bayesrel_sk import BayesianHierarchical, BayesianWeibull
from bayesrel_sk._cli.commands import _chosen
from bayesrel_sk.datasets import load_ball_bearings
from bayesrel_sk.planning import replacement_age

FILES = {
    "none.csv": "hours,state,qty\n1500,S,10\n",
    "lots.csv": "Lot,failures,exposure\nA,0,40\nB,1,55\nC,2,60\nD,9,50\n",
    "starts.csv": "failures,demands\n0,22\n",
    "modes.csv": "time,state,Cause\n100,F,seal\n300,F,shaft\n400,F,seal\n700,S,\n",
    "designs.csv": "time,Design\n100,old\n300,new\n",
    "oven.csv": "hours,Temp (C),maker\n900,100,a\n1100,100,b\n80,150,a\n120,150,b\n",
    "log.csv": "Machine,hours,state\nA,20,F\nA,70,F\nA,100,S\nB,50,F\nB,100,S\n",
    "chart.csv": "Returns\nmonth,Units sold,Feb,Mar\nJan,50,1,4\nFeb,80,,2\n",
}
QUICK = "--model exponential"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, content in FILES.items():
        Path(name).write_text(content)


def by_name(rows):
    return {row["name"]: row for row in rows}


def drawn(line):
    status, _, err = run(f"{line} --plot picture.svg")
    assert status == 0, err
    return Path("picture.svg").read_text()


@pytest.mark.parametrize(
    "line",
    [
        "fit automotive --target B5",
        "fit automotive --loss squared_error --at 50000",
        "fit none.csv --fix shape=2 --prior classical",
        "fit designs.csv --model exponential --by design",
        "compare automotive --models weibull --target B10",
    ],
)
def test_no_nan_is_printed_unasked(line):
    status, out, err = run(line)
    assert (status, err, re.findall(r"\bnan\b", out)) == (0, "", [])


def test_an_estimate_that_was_asked_for_is_shown_even_if_it_is_nan():
    _, out, err = run("fit automotive --loss squared_error --target B5 shape")
    rows = {line.split()[0]: line.split() for line in out.split("Targets")[1].splitlines() if line}
    assert rows["B5"][-2:] == ["nan", "nan"]
    assert float(rows["shape"][-2]) == pytest.approx(1.0649, abs=1e-4)
    assert "The posterior median is 8877" in err


def test_json_has_the_estimates_that_the_text_leaves_out():
    found = report("fit automotive --at 50000 --target B5")
    keys = {"estimate", "risk", "median", "lower", "upper", "far_out", "mle"}
    assert all(keys <= found[name][0].keys() for name in ("summary", "reliability", "targets"))
    assert found["targets"][0]["quantity"] == "Quantile(p=0.05)"
    assert "does not exist" in found["warnings"][0]


def test_maximum_likelihood_needs_no_posterior():
    Path("one.csv").write_text("time,state\n10,F\n20,S\n")
    line = "fit one.csv --method mle --prior Independent(shape=Jeffreys,scale=Jeffreys) --at 15"
    (row,) = report(line)["reliability"]
    shape, _, scale = stats.weibull_min.fit(stats.CensoredData([10], right=[20]), floc=0)
    assert row["median"] is None
    assert row["estimate"] == pytest.approx(math.exp(-((15 / scale) ** shape)), rel=1e-3)
    assert "-: the posterior is improper" in run(f"{line} --plot one.png").out


def test_the_error_for_no_failures_leads_to_the_weibayes_bound():
    advice = re.search(r'--model \S+ --fix \S+ --prior "\S+"', error("fit none.csv"))[0]
    found = report(f"fit none.csv {advice.replace('...', '2')} --side lower")
    assert by_name(found["summary"])["B10 life"]["lower"] == pytest.approx(1014.66, abs=0.005)


def test_totals_choose_their_own_model():
    rate = report("fit lots.csv --save m.json")["summary"][0]
    assert rate["median"] == pytest.approx(stats.gamma(12).median() / 205)
    assert "12 failures in an exposure of 205" in run("show m.json").out
    p = report("fit starts.csv --prior classical --side upper")["summary"][0]
    assert p["upper"] == pytest.approx(1 - 0.1 ** (1 / 22))
    assert report("compare lots.csv")["model"]["name"] == "exponential"


def test_saving_says_that_the_file_holds_the_data():
    assert "holds the data" in run(f"fit automotive {QUICK} --save m.json").out
    assert report(f"fit automotive {QUICK} --save m.json")["saved"]["holds_data"]


def test_a_law_speaks_in_the_raw_stress():
    line = f"fit oven.csv {QUICK} --law temp=arrhenius --stress temp=150"
    rows = by_name(report(line)["summary"])
    energy = math.log(10) * 8.617333262e-5 / (1 / 373.15 - 1 / 423.15)
    assert rows["activation_energy"]["mle"] == pytest.approx(energy, rel=1e-5)
    assert rows["mean life"]["stress"] == {"Temp (C)": 150}
    assert rows["mean life"]["median"] == pytest.approx(200 / stats.gamma(2).median(), rel=1e-4)


def test_a_factor_is_shown_at_each_level():
    line = f"fit oven.csv {QUICK} --covariates maker --at 100"
    rows = report(line)["reliability"]
    assert [row["stress"] for row in rows] == [{"maker": "a"}, {"maker": "b"}]
    assert_allclose(column(rows, "estimate"), [(980 / 1080) ** 2, (1220 / 1320) ** 2], rtol=1e-5)
    assert "Reliability at maker = b," in run(f"{line} --stress maker=b").out


def test_modes_compete():
    line = f"fit modes.csv {QUICK} --modes cause --prior 'Gamma(1, 500)' --at 500"
    found = report(f"{line} --save m.json")
    assert found["reliability"][0]["estimate"] == pytest.approx(0.8**5)
    assert [(row["mode"], row["failures"]) for row in found["modes"]] == [("seal", 2), ("shaft", 1)]
    assert_allclose(column(found["modes"], "share"), [0.6, 0.4], rtol=1e-4)
    b10 = -math.log(0.9) * 2000 / stats.gamma([3, 2]).median()
    assert_allclose(column(found["modes"], "b10_alone"), b10)
    assert_allclose(column(found["modes"], "b10_without"), b10[::-1])
    assert "by 500" in run("show m.json --at 500").out
    assert "Whole unit" in drawn(f"{line} --plot-kind probability")
    assert "shaft" in drawn(f"{line} --plot-kind modes")


@pytest.mark.parametrize(
    ("heading", "labels", "is_modes"),
    [
        ("Cause", "a,b,a,b", True),
        ("Part", "a,b,a,", True),
        ("Part", "a,b,a,none", True),
        ("Defect found", "a,b,a,c", True),
        ("Model", "a,b,a,c", False),
        ("Operating mode", "a,b,a,b", False),
    ],
)
def test_groups_that_look_like_modes(heading, labels, is_modes):
    table = {"time": [1, 2, 3, 4], "censored": [0, 0, 0, 1], heading: labels.split(",")}
    pd.DataFrame(table).to_csv("parts.csv", index=False)
    assert ("Use --modes" in run(f"fit parts.csv {QUICK} --by", heading).err) == is_modes


def test_groups_are_compared():
    line = f"fit designs.csv {QUICK} --by design --baseline old"
    old, new = report(line)["comparison"]
    assert (old["group"], old["probability_above"]) == ("old", None)
    # The ratio of the two lives is 3 times an F(2, 2) variable.
    found = new["probability_above"], new["ratio"], new["ratio_upper"]
    assert found == pytest.approx((0.75, 3, 57), rel=1e-3)
    assert "Chance highest: 75%" in drawn(f"{line} --plot-kind groups")
    assert "Comparison of R(50)" in run(f"{line} --at 50").out


def test_regressions_are_compared_at_one_stress():
    line = f"fit oven.csv {QUICK} --by maker --covariates temp"
    assert "Give one for all with --stress" in run(line).out
    rows = report(f"{line} --stress temp=150")["comparison"]
    assert rows[1]["ratio"] == pytest.approx(120 / 80, rel=1e-3)


def test_pooled_groups_are_ranked():
    table = pd.DataFrame({"group": range(13), "failures": range(10, 75, 5), "exposure": 100})
    table.to_csv("lots.csv", index=False)
    expected = BayesianHierarchical(family="exponential").fit(table).group_table("B10")[::-1]
    rows = report("fit lots.csv --by group --pool --target B10 --save m.json")["pooled"]
    assert [row["group"] for row in rows] == list(expected.index)
    for name in expected:
        assert_allclose(column(rows, name), expected[name])
    out = run("show m.json --plot lots.png").out
    assert ("Groups, worst first: rate" in out, "  spread" in out, "[3]" in out) == (
        True,
        True,
        False,
    )
    rows = report("replace m.json --planned-cost 1 --failure-cost 9")["replacement"]
    assert [(row["group"], row["age"]) for row in rows] == [(lot, "inf") for lot in range(13)]


def test_repairs():
    line = "fit log.csv --model power-law"
    found = report(f"{line} --fix shape=1 --at 10")
    assert found["units"] == {"systems": 2, "failed": 3}
    assert found["targets"][0]["median"] == pytest.approx(200 / stats.gamma(3).median())
    # The default prior leaves a gamma of one less than the failures, cut off below at 0.05.
    shape = stats.gamma(2, scale=1 / math.log(100**3 / (20 * 70 * 50)))
    wear = report(line)["probability_wearing_out"]
    assert wear == pytest.approx(shape.sf(1) / shape.sf(0.05), rel=1e-4)
    assert "Instantaneous MTBF" in drawn(f"{line} --fix shape=2 --plot-kind growth")
    assert "Use --model power-law" in run(f"fit log.csv {QUICK}").err


def test_systems_are_told_apart_without_flags():
    Path("log.csv").write_text("Unit,hours\nA,20\nA,70\nB,50\n")
    line = "fit log.csv --model power-law --fix shape=1"
    options = ("", " --system ''", " --by unit")
    assert [report(line + more)["units"]["systems"] for more in options] == [2, 1, 2]


def test_a_warranty_forecast_from_a_chart():
    line = f"forecast chart.csv --nevada --nevada-ages whole {QUICK} --horizon 1 2"
    # Seven returns in 179 unit-periods leave 45 units aged 2 and 78 aged 1.
    one, two = ((179 / (179 + horizon)) ** 7 for horizon in (1, 2))
    rows = report(f"{line} --per-period")["forecast"]
    assert_allclose(column(rows, "expected"), [123 * (1 - one), 123 * (one - two)], rtol=1e-6)
    rows = report(f"{line} --warranty 2")["forecast"]
    assert_allclose(column(rows, "expected"), 78 * (1 - one), rtol=1e-6)
    assert report(f"fit chart.csv --nevada {QUICK}")["units"]["inexact"] == 7


def test_a_forecast_for_other_units_of_each_group():
    line = f"forecast designs.csv {QUICK} --by design --horizon 100 --ages 0 5 --counts 10"
    new, old = (part["forecast"][0]["expected"] for part in report(line)["groups"])
    assert (new, old) == pytest.approx((20 / 4, 20 / 2))
    assert "horizon  expected" in run(line).out


def test_a_plan_needs_no_file():
    line = "plan --fix shape=2 --prior classical --target B10 --at-least 1000"
    needed = math.log(0.1) / math.log(0.9)
    (plan,) = report(f"{line} --n-units 10")["plan"]
    assert plan["time"] == pytest.approx(1000 * math.sqrt(needed / 10))
    assert f"Run {math.ceil(needed)} units for 1000 each" in run(f"{line} --test-time 1000").out


def test_a_plan_counts_the_data_so_far():
    line = "plan none.csv --fix shape=2 --prior classical --target B10 --n-units 2 --at-least"
    assert "already shown" in run(f"{line} 1000").out
    needed = 1100**2 * math.log(0.1) / math.log(0.9) - 10 * 1500**2
    assert report(f"{line} 1100")["plan"][0]["time"] == pytest.approx(math.sqrt(needed / 2))


def test_a_replacement_age():
    costs = "--planned-cost 50 --failure-cost 500"
    (found,) = report(f"replace ball_bearings --fix shape=2 {costs}")["replacement"]
    expected = replacement_age(BayesianWeibull(shape=2).fit(load_ball_bearings()), 50, 500)
    assert (found["age"], found["cost_rate"]) == pytest.approx(expected)
    assert "run to failure" in run(f"replace ball_bearings {QUICK} {costs}").out


def test_compare_says_which_models_cannot_be_told_apart():
    line = "compare ball_bearings --losses degroot --models lognormal exponential"
    assert "told apart" not in run(line).out
    assert "told apart by the data: lognormal, weibull." in run(f"{line} weibull").out


@pytest.mark.parametrize(("is_close", "chosen"), [(True, "weibull"), (False, "weibull-mixture")])
def test_a_second_population_needs_a_clear_lead(is_close, chosen):
    ranking = [{"model": "weibull-mixture", "close_to_best": True}]
    assert _chosen([*ranking, {"model": "weibull", "close_to_best": is_close}]) == chosen


@pytest.mark.parametrize("kind", ["reliability", "probability"])
def test_a_plot_marks_the_ages(kind):
    line = f"fit automotive {QUICK} --plot-kind {kind} --at 12345"
    picture = drawn(line)
    assert "12,345" in picture
    assert ("B10 life" in picture) == (kind == "probability")


@pytest.mark.parametrize(
    "command",
    [
        "fit",
        "compare --losses degroot",
        "forecast --horizon 5",
        "replace --planned-cost 1 --failure-cost 5",
    ],
)
def test_a_given_prior_is_always_checked(command):
    name, _, options = command.partition(" ")
    line = f"{name} automotive {QUICK} {options}"
    contradicted = report(line, "--prior", "Gamma(50, 50000)")
    assert contradicted["prior_conflict"]["failed"]
    assert contradicted["prior_conflict"]["verdict"] in contradicted["warnings"]
    assert "do not contradict" in run(line, "--prior", "Gamma(2, 300000)").out
    assert "prior_conflict" not in report(line)


def test_a_report_holds_the_command_the_warnings_and_each_group():
    Path("parts.csv").write_text("time,state,Cause\n100,F,<b>\n300,F,shaft\n700,S,\n")
    line = f"report parts.csv {QUICK} --by cause --at 50 --level 0.8 --output out.html"
    status, out, err = run(line, "--title", "Pumps & <fans>")
    page = Path("out.html").read_text("utf-8")
    assert (status, "Wrote 'out.html'" in out, "failure modes" in err) == (0, True, True)
    assert ("<b>" in page, "<fans>" in page) == (False, False)
    wanted = [
        f"bayesrel {line} --title 'Pumps & <fans>'",
        "Use --modes Cause",
        "<b>",
        "shaft",
        "80%",
    ]
    assert [text for text in wanted if text not in html.unescape(page).replace('"', "'")] == []


@pytest.mark.parametrize("command", ["fit", "report --output out.html", "forecast --horizon 9"])
def test_the_terminal_says_when_the_model_does_not_fit(command):
    name, *options = command.split()
    options += ["--ages", "0"] * (name == "forecast")
    assert "does not fit" in run(f"{name} ball_bearings --model exponential", *options).out
    assert "does not fit" not in run(f"{name} ball_bearings", *options).out


def test_a_report_holds_the_comparison_and_the_modes():
    rows = [(100, "a", "seal"), (300, "a", "shaft"), (200, "b", "seal"), (900, "b", "shaft")]
    Path("parts.csv").write_text(
        "time,site,cause\n" + "".join(f"{t},{s},{c}\n" for t, s, c in rows)
    )
    run(f"report parts.csv {QUICK} --by site --output out.html")
    # With two failures each, the first rate's share of the two is Beta(2, 2) times the exposures.
    above = stats.beta(2, 2).sf(400 / 1500)
    assert f"<td>{above:.1%}</td>" in Path("out.html").read_text("utf-8")
    run(f"report parts.csv {QUICK} --modes cause --output out.html")
    assert Path("out.html").read_text("utf-8").count("<td>50.0%</td>") == 2


def test_times_between_failures_are_not_taken_for_ages_in_silence():
    Path("log.csv").write_text("hours\n30\n4\n55\n12\n90\n41\n")
    assert "times between failures" in run("fit log.csv --model power-law").err
    Path("log.csv").write_text("hours\n30\n34\n89\n101\n191\n232\n")
    assert not run("fit log.csv --model power-law").err


def test_groups_that_are_spelt_alike_get_a_warning():
    Path("parts.csv").write_text("time,maker\n10,Acme\n30,acme\n20,Zed\n50,Zed\n")
    for pooling in ("", "--pool"):
        assert "'Acme' and 'acme'" in run(f"fit parts.csv {QUICK} --by maker {pooling}").err


def test_a_plan_from_the_default_prior_alone_points_to_the_classical_one():
    line = f"plan {QUICK} --target MTBF --at-least 1000 --n-units 10 --allowed-failures 1"
    assert "--prior classical" in run(line).out
    wanted = 1000 * stats.chi2(4).ppf(0.9) / 20
    assert report(line, "--prior", "classical")["plan"][0]["time"] == pytest.approx(wanted)


def test_the_advice_on_a_table_of_lots_leads_to_the_right_answer():
    Path("lots.csv").write_text("Lot,Tested,Failed\nL1,200,1\nL2,180,0\nL3,220,9\n")
    assert "--demands Tested" in error("fit lots.csv")
    found = report("fit lots.csv --failures Failed --demands Tested")
    assert found["units"] == {"failed": 10, "demands": 600}


def test_the_mean_stress_is_named_as_such():
    Path("heat.csv").write_text("time,heat\n90,40\n70,40\n20,80\n30,80\n")
    line = "fit heat.csv --model exponential --law heat=arrhenius"
    assert "The data's mean" in run(line).out
    assert "The data's mean" not in run(line, "--stress", "heat=30").out


def test_another_method_is_named_under_its_released_label():
    lines = run("fit ball_bearings --method mle").out.splitlines()
    assert ["Method", "mle;"] in [line.split()[:2] for line in lines]

import base64
import json
import os
import re
import shutil
import subprocess
import sys
from html import unescape
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesrel_sk as br
from bayesrel_sk.datasets import load_automotive, load_ball_bearings
from bayesrel_sk.exceptions import PriorWarning
from bayesrel_sk.priors import Classical, Gamma
from bayesrel_sk.reporting import write_report
from bayesrel_sk.reporting._report import render
from bayesrel_sk.systems import series

try:
    import resource
except ImportError:  # on Windows
    resource = None

HOSTILE = "<script>document.title='run'</script>{{ 7 * 7 }} $x^$ \u202e"
BROWSER = next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
)
TWO_KINDS = load_ball_bearings().assign(label=np.resize([1, 2], 23))


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.html, self.tags, self.addresses, self.text = html, set(), [], ""
        self.feed(html)
        self.answers = [unescape(x) for x in re.findall(r'class="lead">(.*)</p>', html)]

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.addresses += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data + " "


def page_of(model, folder, **options):
    write_report(model, folder / "report.html", **options)
    return Page((folder / "report.html").read_text(encoding="utf-8"))


@pytest.fixture
def without_plots(monkeypatch):
    """They take most of a report's time."""
    monkeypatch.setattr("bayesrel_sk.reporting._section.pictures", lambda *_, **__: [])


@pytest.fixture(scope="module")
def hostile(tmp_path_factory):
    table = TWO_KINDS.assign(mode=np.resize([HOSTILE, "<img src=x>" + "long" * 30], 23))
    model = br.BayesianCompetingRisks(family="exponential").fit(table.drop(columns="label"))
    return page_of(model, tmp_path_factory.mktemp("report"), title=HOSTILE, targets={HOSTILE: "B1"})


def test_the_report_holds_every_part(tmp_path):
    table = load_automotive()
    page = page_of(br.BayesianExponential(prior=Gamma(3, 4e5)).fit(table), tmp_path, at=50_000)
    rate = stats.gamma(3 + 10, scale=1 / (4e5 + table["time"].sum()))
    median, lower, upper = np.exp(-50_000 * rate.ppf([0.5, 0.95, 0.05]))
    assert page.answers == [
        f"R(50000) is about {median:.3g}, and between {lower:.3g} and {upper:.3g} with 90% "
        "probability."
    ]
    for wanted in (
        f"{np.log(2) / rate.median():,.0f}",
        "Between {:.3g} and {:.3g} with 90%".format(*stats.gamma(3, scale=1 / 4e5).interval(0.9)),
        "Units: 31. Failures: 10. Suspensions: 21.",
        "150400 suspended",
        "The data show no misfit",
        "The data do not contradict the prior",
        "The prior does not decide this answer",
        "write_report(model, 'report.html', at=50000)",
        f"numpy {np.__version__}",
    ):
        assert wanted in page.text
    assert [address[:26] for address in page.addresses] == ["data:image/svg+xml;base64,"] * 2
    assert str(tmp_path) not in page.html


def test_the_users_text_stays_text(hostile):
    assert "script" not in hostile.tags
    assert all(address.startswith(("data:image/", "#")) for address in hostile.addresses)
    assert "\u202e" not in hostile.html
    assert hostile.answers[0].startswith(HOSTILE[:-1])
    pictures = [base64.b64decode(x.partition(",")[2]) for x in hostile.addresses if x[0] != "#"]
    assert len(pictures) == 2
    assert not any(b"<script" in picture for picture in pictures)


@pytest.mark.usefixtures("without_plots")
def test_a_misfit_and_a_conflict_stand_beside_the_answer(tmp_path):
    page = page_of(br.BayesianExponential().fit(load_ball_bearings()), tmp_path)
    assert page.text.index("does not fit the data, so do not rely") < page.text.index("Results")
    page = page_of(br.BayesianExponential(prior=Gamma(50, 1e5)).fit(load_automotive()), tmp_path)
    assert page.text.index("contradict the prior, so do not rely") < page.text.index("Results")
    assert "The prior matters" in page.text


@pytest.mark.usefixtures("without_plots")
def test_a_warning_from_the_fit_is_in_the_report(tmp_path):
    with pytest.warns(PriorWarning) as caught:
        model = br.BayesianWeibull(loss="absolute_error").fit([5, 5, 5])
    assert str(caught[0].message) in page_of(model, tmp_path).text


@pytest.mark.usefixtures("without_plots")
def test_with_no_failure_the_answer_is_the_classical_bound(tmp_path):
    model = br.BayesianGeometric(prior=Classical()).fit({"failures": [0], "demands": [22]})
    page = page_of(model, tmp_path, at=1)
    assert page.answers == [f"R(1) is at least {0.1 ** (1 / 22):.3g} with 90% probability."]
    assert "Failures: 0. Demands: 22." in page.text
    assert "Nothing has failed" in page.text
    model = br.BayesianExponential(prior=Classical()).fit({"failures": [0], "exposure": [22]})
    assert "rests on the given prior" in page_of(model, tmp_path).text


@pytest.mark.usefixtures("without_plots")
def test_a_regression_names_its_conditions_and_a_system_its_parts(tmp_path):
    model = br.BayesianLifeRegression(family="exponential").fit(TWO_KINDS)
    answers = page_of(model, tmp_path).answers
    assert [x.partition(" is")[0] for x in answers] == [f"B10 life [label = {x}]" for x in (1, 2)]
    page = page_of(model.select(label=2), tmp_path)
    assert "At label = 2:" in page.text
    assert page.answers == [answers[1].replace(" [label = 2]", "")]
    parts = [br.BayesianExponential().fit(x) for x in ([1, 2, 4], [3, 5, 6, 9])]
    text = " ".join(page_of(series(*parts), tmp_path).text.split())
    assert "part 1 Units: 3." in text
    assert "part 2 Units: 4." in text


@pytest.mark.usefixtures("without_plots")
def test_where_few_units_can_fail_the_answer_is_a_reliability(tmp_path):
    model = br.BayesianLimitedFailure().fit(
        [2, 9, 14, 31, 80, 1000], [0] * 5 + [1], [1] * 5 + [495]
    )
    assert page_of(model, tmp_path).answers[0].startswith("R(1000) is about 0.9")


@pytest.mark.parametrize(
    ("estimator", "data", "answer", "caption"),
    [
        (br.BayesianPowerLawProcess(), [5, 40, 180, 712], "MTBF at 712", "Duane"),
        (
            br.BayesianHierarchical(family="exponential"),
            pd.DataFrame({"group": list("ABCDEFG"), "failures": range(7), "exposure": 50}),
            "The lowest of 7: B10 life [G]",
            "a new group",
        ),
    ],
)
def test_repairs_and_pooled_groups_have_their_own_plots(estimator, data, answer, caption, tmp_path):
    page = page_of(estimator.fit(data), tmp_path)
    assert page.answers[0].startswith(answer)
    assert caption in page.text
    assert sum(address.startswith("data:") for address in page.addresses) == 2


@pytest.mark.usefixtures("without_plots")
def test_the_command_line_can_add_its_own_words():
    models = {
        "<a>": br.BayesianExponential().fit([1, 2]),
        "b": br.BayesianExponential().fit([3, 7]),
    }
    page = Page(render(models, command="bayesrel <x>", warnings=["row <3>"], source=["from <f>"]))
    for wanted in ("Group <a>", "Group b", "bayesrel <x>", "row <3>", "from <f>", "1 warning"):
        assert wanted in page.text


def test_a_report_that_fails_leaves_the_old_one(tmp_path, monkeypatch):
    model, path = br.BayesianExponential().fit([1, 2, 3]), tmp_path / "report.html"
    path.write_text("old")
    with pytest.raises(ValueError, match="at must"):
        write_report(model, path, at=-1)
    with pytest.raises(FileNotFoundError, match="folder does not exist"):
        write_report(model, tmp_path / "absent" / "report.html")
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    with pytest.raises(ImportError, match=r"needs matplotlib.*\[plot\]"):
        write_report(model, path)
    assert [each.read_text() for each in tmp_path.iterdir()] == ["old"]


MEASURE = """<script>onload = () => document.body.textContent = JSON.stringify(
  [...document.querySelectorAll("iframe")].map(({contentDocument: page}) => ({
    title: page.title,
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
    drawn: [...page.images].map(image => image.naturalWidth > 0),
    rows: new Set([...page.images].map(image => image.getBoundingClientRect().top)).size,
  })))</script>"""


@pytest.mark.skipif(BROWSER is None, reason="no Chromium or Chrome is installed")
def test_in_a_browser_the_page_fits_a_phone_and_a_desk(hostile, tmp_path):
    if resource and resource.getrlimit(resource.RLIMIT_AS)[0] != resource.RLIM_INFINITY:
        pytest.skip("the browser cannot start under a limit on virtual memory")
    (tmp_path / "report.html").write_text(hostile.html, encoding="utf-8")
    frames = "".join(f'<iframe src="report.html" width="{x}"></iframe>' for x in (340, 1300))
    (tmp_path / "frames.html").write_text(frames + MEASURE)
    flags = """--headless --disable-gpu --disable-quic --no-first-run --disable-sync --dump-dom
        --disable-background-networking --disable-component-update --allow-file-access-from-files"""
    command = [BROWSER, *flags.split(), f"--user-data-dir={tmp_path / 'profile'}"]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        command.append("--no-sandbox")  # without which it refuses to start
    address = (tmp_path / "frames.html").as_uri()
    run = subprocess.run([*command, address], capture_output=True, timeout=180)
    assert run.returncode == 0, run.stderr.decode()
    narrow, wide = json.loads(unescape(re.search("<body>(.*)</body>", run.stdout.decode())[1]))
    for each in (narrow, wide):
        assert each["title"].startswith("<script>")
        assert each["overflow"] == 0
        assert each["drawn"] == [True, True]
    assert (narrow["rows"], wide["rows"]) == (2, 1)


def test_a_view_with_a_mode_designed_out_lists_the_modes_that_are_left(tmp_path, without_plots):
    table = load_ball_bearings().assign(mode=np.resize(["seal", "shaft", "cage"], 23))
    model = br.BayesianCompetingRisks(family="exponential").fit(table)
    page = page_of(model.without("cage"), tmp_path)
    rows = re.findall(r"<tr><td>(seal|shaft|cage)</td><td>(\d+)</td>", page.html)
    assert rows == [("seal", "8"), ("shaft", "8")]

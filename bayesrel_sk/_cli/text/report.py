"""What was read, the model, its estimates, and the notes that explain them."""

import math
from collections.abc import Iterator
from itertools import groupby
from typing import Any

from bayesrel_sk._cli.messages import escape
from bayesrel_sk._cli.source import Row
from bayesrel_sk._cli.text.breakdowns import comparison, modes, pooled
from bayesrel_sk._cli.text.decisions import forecast, plan, replacement
from bayesrel_sk._cli.text.layout import (
    WHERE,
    at_stress,
    by_title,
    group_name,
    in_full,
    line,
    number,
    percent,
    plural,
    section,
)
from bayesrel_sk._text import chance
from bayesrel_sk.plotting._far_out import LINEX_UNIT

_ROLES = {"censored": "status", "unit": "system"}
_NEVADA_AGES = {"interval": "between the ages j - 1 and j", "whole": "at the age j"}
_RISK = "risk: the expected loss of the estimate."
_NO_MOMENT = "the posterior's tail is too long for this loss to give an estimate. Use the median."
_NO_LOSS = "that loss gives no estimate of this quantity. absolute_error gives its median."
_NO_VALUE = "this method gives no value there."
_NO_MLE = "mle: - where the likelihood has no maximum."
_NO_BOUNDS = "-: the posterior is improper, so it has no median, bounds or risk. Give a --prior."
_FAR_OUT = "*: far outside its interval, or set by the posterior's tail. Read the median instead."
_FAR_LOSS = "*: far outside the 90% interval, or set by its tail. absolute_error gives the median."
_INFINITE = "inf: infinite. The posterior's tail is very long, or some units never fail."
_CLASSICAL = (
    "Classical(): only the pessimistic bound is classical, such as the lower one on a life. "
    "--side lower gives it at --level."
)


def _units(units: Row) -> str:
    failures = plural(units["failed"], "failure")
    if "systems" in units:
        return line("Systems", f"{in_full(units['systems'])}, with {failures}")
    if "exposure" in units:
        return line("Totals", f"{failures} in an exposure of {in_full(units['exposure'])}")
    if "demands" in units:
        return line("Totals", f"{failures} in {plural(units['demands'], 'demand')}")
    inexact = f" ({in_full(units['inexact'])} at a time not known exactly)" * bool(units["inexact"])
    return line(
        "Units",
        f"{in_full(units['total'])} in all: {in_full(units['failed'])} failed{inexact}, "
        f"{in_full(units['working'])} still working",
    )


def columns_read(report: Row) -> Iterator[tuple[str, str]]:
    """How the file was understood, as lines with their labels."""
    yield "File", report["file"]
    if "nevada" in report:
        yield "Chart", f"A return j periods after shipping failed {_NEVADA_AGES[report['nevada']]}."
    elif "columns" in report:
        used = [f"{_ROLES.get(role, role)} '{name}'" for role, name in report["columns"].items()]
        used += [f"covariate '{name}'" for name in report["covariates"]]
        yield "Columns", ", ".join(used)
        if unused := [f"'{name}'" for name in report["unused"]]:
            yield "Unused", ", ".join(unused[:12] + ["..."] * (len(unused) > 12))
        if "censored" not in report["columns"] and report["units"].get("working") == 0:
            yield "", "No column flags units as still working, so all are counted as failed."


def _model(model: Row, with_loss: bool) -> Iterator[str]:
    remarks = [f"{name} fixed at {in_full(value)}" for name, value in model["fixed"].items()]
    remarks += [f"{name.replace('_', ' ')} {value}" for name, value in model["settings"].items()]
    remarks += [f"{law} law in '{name}'" for name, law in model["laws"].items()]
    yield line("Model", ", ".join([model["name"], *remarks]))
    priors = [f"{name}: {prior} (default)" for name, prior in model["default_priors"].items()]
    for place, prior in enumerate([model["prior"], *priors] if model["prior"] else priors):
        yield line("" if place else "Prior", prior)
    if with_loss:
        yield line("Loss", model["loss"])
    if model["method"] != "bayes":
        yield line("Method", f"{model['method']}; all but the estimates come from the posterior")
    if error := model["monte_carlo_error"]:
        yield line("Sampled", f"Monte Carlo error {error:.2g} of a posterior standard deviation")


def _cell(row: Row, name: str, missing: str = "-") -> str:
    """An estimate that does not exist is nan only where the user asked for that very one."""
    if name in ("estimate", "risk") and math.isnan(row["estimate"]):
        return missing
    mark = "*" if name == "estimate" and row["far_out"] else ""
    return mark + number(row[name], name != "risk")


def _missing(part: Row, table: str) -> str:
    return "nan" if part["estimates_asked"] and table != "summary" else "-"


def _columns_shown(part: Row) -> list[str]:
    bounds = ["lower", "upper"] if part["side"] == "both" else [part["side"]]
    mle = ["mle"] * (part["model"]["method"] != "mle")
    return ["median", *bounds, *mle, *["estimate", "risk"] * _shows_estimates(part)]


def _shows_estimates(part: Row) -> bool:
    return bool(part.get("estimates_asked")) and "losses" not in part


def _label(row: Row, key: str = "name") -> str:
    label = row[key] if key in row else in_full(row["time"])
    return f"{label} [{row['group']}]" if "group" in row else label


def _estimates(part: Row, table: str, level: float) -> Iterator[str]:
    columns, missing = _columns_shown(part), _missing(part, table)
    for about, rows in by_title(part.get(table, [])):
        yield from section(
            f"{table.capitalize()}{about}, with {percent(level)} {WHERE[part['side']]}",
            ["age" if table == "reliability" else "", *columns],
            [[_label(row), *(_cell(row, name, missing) for name in columns)] for row in rows],
        )


def _ranking(rows: list[Row], chosen: str) -> Iterator[str]:
    scored = [row for row in rows if not row["error"]]
    scores = ((r["loo"], rows[0]["loo"] - r["loo"], r["difference_standard_error"]) for r in scored)
    cells = [
        [row["model"], *("-" if math.isnan(value) else f"{value:.2f}" for value in values)]
        for row, values in zip(scored, scores, strict=True)
    ]
    title = "Models, best first, by how well each predicts a unit left out"
    yield from section(title, ["", "log score", "behind best", "standard error"], cells)
    yield from (f"  {row['model']} has no score. {row['error']}" for row in rows if row["error"])
    if close := [row["model"] for row in scored[1:] if row["close_to_best"]]:
        yield f"These cannot be told apart by the data: {', '.join([rows[0]['model'], *close])}."
        yield "Choose among them by how the part fails, and see whether the answer changes."
    if chosen in close:
        yield f"{rows[0]['model']} would need a clear lead, so the results are for {chosen}."
    yield ""


def _losses(part: Row) -> Iterator[str]:
    missing = _missing(part, "losses")
    for title, rows in groupby(
        part["losses"], lambda row: _label(row, "quantity") + at_stress(row.get("stress"))
    ):
        cells = [
            [r["loss"], _cell(r, "estimate", missing), _cell(r, "risk", missing)] for r in rows
        ]
        yield from section(f"{title} under each loss", ["", "estimate", "risk"], cells)


def _results(part: Row, level: float) -> Iterator[str]:
    if "ranking" in part:
        yield from _ranking(part["ranking"], part["model"]["name"])
    yield from _model(part["model"], with_loss=_shows_estimates(part))
    if check := part.get("prior_conflict"):
        verb = "contradict" if check["failed"] else "do not contradict"
        yield line("Check", f"The data {verb} the prior (p = {check['p_value']:.2g}).")
    if "misfit" in part:
        yield line("Check", part["misfit"])
    if part.get("at_mean_stress"):
        yield line("Stress", "The data's mean. Give the conditions of use with --stress.")
    for table in ("summary", "reliability", "targets"):
        if table in part:
            yield from _estimates(part, table, level)
    if "losses" in part:
        yield from _losses(part)
    if "probability_wearing_out" in part:
        wear = chance(part["probability_wearing_out"])
        yield from ["", f"The chance of wear-out (shape above 1), and not of growth, is {wear}."]
    if "modes" in part:
        yield from modes(part["modes"])
    if "pooled" in part:
        yield from pooled(part["pooled"], level)
    if "forecast" in part:
        yield from forecast(part, level)
    if "plan" in part:
        yield from plan(part)
    if "replacement" in part:
        yield from replacement(part)


def _notes_on_estimate(row: Row, model: Row, missing: str) -> Iterator[str]:
    yield _RISK
    if math.isnan(row["estimate"]):
        of_bayes = _NO_LOSS if "loss" in row else _NO_MOMENT
        yield f"{missing}: {of_bayes if model['method'] == 'bayes' else _NO_VALUE}"
    if row["far_out"]:
        yield _FAR_LOSS if "loss" in row else _FAR_OUT
        if "Linex" in (model | row)["loss"]:
            yield LINEX_UNIT


def _notes(part: Row) -> Iterator[str]:
    for table in ("summary", "reliability", "targets", "losses"):
        for row in part.get(table, []):
            shown = ["estimate", "risk"] if table == "losses" else _columns_shown(part)
            if math.isnan(row.get("median", 0)):
                yield _NO_BOUNDS
            elif "mle" in shown and math.isnan(row["mle"]):
                yield _NO_MLE
            if "estimate" in shown:
                yield from _notes_on_estimate(row, part["model"], _missing(part, table))
            if any(row[name] == math.inf for name in shown):
                yield _INFINITE
            if part["model"]["prior"] == "Classical()":
                yield _CLASSICAL


def render(report: dict[str, Any]) -> str:
    lines = []
    if "file" in report:
        lines = [*(line(*each) for each in columns_read(report)), _units(report["units"])]
    parts: list[Row] = report.get("groups", [report])
    level = report.get("level", math.nan)
    for part in parts:
        if "group" in part:
            lines += ["", "", line("Group", group_name(part["group"])), _units(part["units"])]
        if part.get("error"):
            lines.append(line("Error", part["error"]))
        else:
            lines += _results(part, level)
    lines += comparison(report, level)
    notes = list(dict.fromkeys(note for part in parts for note in _notes(part)))
    if "output" in report:
        notes.append(f"Wrote '{report['output']}', with the checks of fit, the plots and the data.")
    if "saved" in report:
        notes.append(
            f"Saved the model in '{report['saved']['file']}'. That file holds the data too: share "
            "it only where they may go."
        )
    return "\n".join(map(escape, lines + [""] * bool(notes) + notes))

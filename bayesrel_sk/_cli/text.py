"""A report as text for a person to read."""

import math
from collections.abc import Iterator
from itertools import groupby
from typing import Any

from bayesrel_sk._cli.messages import escape
from bayesrel_sk._cli.results import Row
from bayesrel_sk.plotting._far_out import LINEX_UNIT

_ROLES = {"censored": "status"}
_NO_MOMENT = (
    "nan: the posterior's tail is too long for this loss to give an estimate. Use the median."
)
_NO_LOSS = "nan: that loss gives no estimate of this quantity. absolute_error gives its median."
_FAR_OUT = "*: far outside its interval, and set by the posterior's tail. Read the median instead."
_FAR_LOSS = "*: far outside the 90% interval, and set by its tail. absolute_error gives the median."
_NO_VALUE = "nan: this method gives no value there."
_NO_BOUNDS = "nan: the posterior is improper, so it has no median, bounds or risk. Give a --prior."
_INFINITE = "inf: infinite, as the posterior's tail is very long."


def number(value: float, is_probability: bool = False) -> str:
    """Five significant digits, or as many as it takes to tell a probability from 1."""
    if is_probability and 0.99 < value < 1:
        return f"{value:.{min(2 - math.floor(math.log10(1 - value)), 16)}f}"
    if value == 0:
        return "0"
    return f"{value:.0f}" if 9999.95 <= abs(value) < 1e10 else f"{value:#.5g}"


def _given(value: float) -> str:
    """A number that the user gave, or a count."""
    return f"{value:.12g}"


def _stress(value: float) -> str:
    """In full if it may have been typed, so that two stresses never share a title."""
    return _given(value) if float(_given(value)) == value else f"{value:.6g}"


def _table(cells: list[list[str]]) -> Iterator[str]:
    cells = [[escape(cell) for cell in row] for row in cells]
    first, *widths = (max(map(len, column)) for column in zip(*cells, strict=True))
    for label, *row in cells:
        padded = (cell.rjust(width) for cell, width in zip(row, widths, strict=True))
        yield "  " + "  ".join([label.ljust(first), *padded])


def _line(label: str, text: str) -> str:
    return f"{label:<9}{text}"


def _units(units: Row) -> str:
    inexact = f" ({_given(units['inexact'])} at a time not known exactly)" * bool(units["inexact"])
    return _line(
        "Units",
        f"{_given(units['total'])} in all: {_given(units['failed'])} failed{inexact}, "
        f"{_given(units['working'])} still working",
    )


def _what_was_read(report: Row) -> Iterator[str]:
    yield _line("File", report["file"])
    if "columns" in report:
        used = [f"{_ROLES.get(role, role)} '{name}'" for role, name in report["columns"].items()]
        used += [f"covariate '{name}'" for name in report["covariates"]]
        yield _line("Columns", ", ".join(used))
        if unused := [f"'{name}'" for name in report["unused"]]:
            yield _line("Unused", ", ".join(unused[:12] + ["..."] * (len(unused) > 12)))
    yield _units(report["units"])
    if "censored" not in report.get("columns", ["censored"]) and not report["units"]["working"]:
        yield _line("", "No column flags units as still working, so all are counted as failed.")


def _model(model: Row, with_loss: bool) -> Iterator[str]:
    remarks = [f"{name} fixed at {_given(value)}" for name, value in model["fixed"].items()]
    remarks += [f"{name.replace('_', ' ')} {value}" for name, value in model["settings"].items()]
    yield _line("Model", ", ".join([model["name"], *remarks]))
    priors = [f"{name}: {prior} (default)" for name, prior in model["default_priors"].items()]
    for place, prior in enumerate([model["prior"], *priors] if model["prior"] else priors):
        yield _line("" if place else "Prior", prior)
    if with_loss:
        yield _line("Loss", model["loss"])
    if model["method"] != "bayes":
        yield _line("Method", f"{model['method']}; all but the estimates come from the posterior")
    if error := model["monte_carlo_error"]:
        yield _line("Sampled", f"Monte Carlo error {error:.2g} of a posterior standard deviation")


def _about(row: Row) -> str:
    """Which kind of unit a row is about."""
    if "stress" in row:
        return " at " + ", ".join(f"{name} = {_stress(x)}" for name, x in row["stress"].items())
    return f" in group {row['group']}" if "group" in row else ""


def _cell(row: Row, name: str) -> str:
    mark = "*" if name == "estimate" and row["far_out"] else ""
    return mark + number(row[name], name != "risk")


def _estimates(title: str, rows: list[Row], level: float, side: str) -> Iterator[str]:
    columns = ["median", *(["lower", "upper"] if side == "both" else [side]), "estimate", "risk"]
    where = {"both": "between lower and upper", "lower": "above lower", "upper": "below upper"}
    for about, members in groupby(rows, _about):
        cells = [
            [
                row["quantity"] if "quantity" in row else _given(row["time"]),
                *(_cell(row, name) for name in columns),
            ]
            for row in members
        ]
        yield from ["", f"{title}{about}, with {_given(100 * level)}% {where[side]}"]
        yield from _table([["age" if "time" in rows[0] else "", *columns], *cells])


def _ranking(rows: list[Row]) -> Iterator[str]:
    cells = [
        [row["model"], f"{row['loo']:.2f}", f"{rows[0]['loo'] - row['loo']:.2f}"]
        for row in rows
        if not row["error"]
    ]
    yield from ["", "Models, best first, by how well each predicts a unit left out"]
    yield from _table([["", "log score", "behind best"], *cells])
    yield from (f"  {row['model']} has no score. {row['error']}" for row in rows if row["error"])


def _losses(rows: list[Row]) -> Iterator[str]:
    for title, members in groupby(rows, lambda row: row["quantity"] + _about(row)):
        cells = [[r["loss"], _cell(r, "estimate"), _cell(r, "risk")] for r in members]
        yield from ["", f"{title} under each loss"]
        yield from _table([["", "estimate", "risk"], *cells])


def _results(part: Row, level: float) -> Iterator[str]:
    if "ranking" in part:
        yield from [*_ranking(part["ranking"]), "", *_model(part["model"], with_loss=False)]
        yield from _losses(part["losses"])
        return
    yield from _model(part["model"], with_loss=True)
    for name in ("summary", "reliability", "targets"):
        yield from _estimates(name.capitalize(), part[name], level, part["side"])


def _notes(parts: list[Row]) -> Iterator[str]:
    for part in parts:
        tables = (part.get(name, []) for name in ("summary", "reliability", "targets", "losses"))
        for row in (row for table in tables for row in table):
            if math.isnan(row.get("median", 0)):
                yield _NO_BOUNDS
            if math.isnan(row["estimate"]):
                is_bayes = part["model"]["method"] == "bayes"
                yield (_NO_LOSS if "loss" in row else _NO_MOMENT) if is_bayes else _NO_VALUE
            if row["far_out"]:
                yield _FAR_LOSS if "loss" in row else _FAR_OUT
                if "Linex" in row.get("loss", part["model"]["loss"]):
                    yield LINEX_UNIT
            if any(value == math.inf for value in row.values()):
                yield _INFINITE


def render(report: dict[str, Any]) -> str:
    lines = list(_what_was_read(report))
    parts = report.get("groups", [report])
    for part in parts:
        if "group" in part:
            label = "(no label)" if part["group"] is None else part["group"]
            lines += ["", "", _line("Group", str(label)), _units(part["units"])]
        if part.get("error"):
            lines.append(_line("Error", part["error"]))
        else:
            lines += _results(part, report["level"])
    lines += ["", "risk: the expected loss of the estimate.", *dict.fromkeys(_notes(parts))]
    return "\n".join(map(escape, lines))

"""The picture that `--plot` draws."""

import io
from argparse import Namespace
from pathlib import Path
from typing import Any

import pandas as pd

from bayesrel_sk import plotting
from bayesrel_sk._cli.breakdowns import ranked_quantities
from bayesrel_sk._cli.results import given_stresses, targets_asked
from bayesrel_sk._cli.source import Row
from bayesrel_sk._operations import overview
from bayesrel_sk.plotting._canvas import new_figure
from bayesrel_sk.plotting._words import with_tested

_AGAINST_AGE = {
    "reliability": "ReliabilityDisplay",
    "probability": "ProbabilityPlotDisplay",
    "cumulative": "MeanCumulativeFunctionDisplay",
    "growth": "ReliabilityGrowthDisplay",
}


def age_heading(report: Row) -> str | None:
    return "Periods in service" if "nevada" in report else report.get("columns", {}).get("time")


def _kinds(models: list[Any], report: Row) -> list[str]:
    """The plots that suit these models, with the usual one first."""
    kinds = ["reliability", "probability"]
    if models[0].family_.is_repairable:
        kinds = ["cumulative", "growth"]
    if models[0].family_.is_pooled:
        return ["groups", *kinds]
    has_shares = bool(models[0].family_.modes) and len(models) == 1
    return kinds + ["modes"] * has_shares + ["groups"] * bool(report.get("comparison"))


def _draw_comparison(rows: list[Row], level: float, ax: Any) -> None:
    first = [row for row in rows if all(row.get(k) == rows[0].get(k) for k in ("name", "stress"))]
    table = pd.DataFrame(first, index=[_name(row["group"]) for row in first])
    plotting.DesignComparisonDisplay(table=table, target_name=rows[0]["name"], level=level).plot(ax)


def _name(label: Any) -> str | None:
    return "no label" if label is None else str(label) or None


def _draw(kind: str, models: dict[Any, Any], options: Namespace, report: Row, ax: Any) -> None:
    first, level = next(iter(models.values())), options.level
    xlabel = age_heading(report)
    shared = {"at": options.at, "level": level, "xlabel": xlabel, "ax": ax}
    if kind == "groups" and first.family_.is_pooled:
        target = ranked_quantities(first, options, targets_asked(options, []))[0].target
        plotting.GroupRankingDisplay.from_estimator(first, target, level=level, ax=ax)
    elif kind == "groups":
        _draw_comparison(report["comparison"], level, ax)
    elif kind == "modes":
        plotting.ModeSharesDisplay.from_estimator(first, xlabel=xlabel, ax=ax)
    elif kind == "probability" and first.family_.modes and len(models) == 1:
        plotting.FailureModesDisplay.from_estimator(first, **shared)
    else:
        for label, model in models.items():
            if stresses := given_stresses(model, options.stress):
                tested = overview.stresses(model, None)[1] if kind == "probability" else []
                shared["covariates"] = pd.DataFrame(with_tested(stresses, tested))
            getattr(plotting, _AGAINST_AGE[kind]).from_estimator(model, name=_name(label), **shared)


def picture(models: dict[Any, Any], options: Namespace, report: Row) -> bytes:
    kinds = _kinds(list(models.values()), report)
    if options.plot_kind not in (None, *kinds):
        raise ValueError(
            f"--plot-kind {options.plot_kind} does not suit this model. Use {' or '.join(kinds)}."
        )
    figure, content = new_figure("--plot"), io.BytesIO()
    _draw(options.plot_kind or kinds[0], models, options, report, figure.subplots())
    figure.savefig(content, format=Path(options.plot).suffix[1:].lower(), dpi=150)
    return content.getvalue()

"""Everything that the report says of one model."""

import hashlib
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bayesrel_sk._arguments import short_repr
from bayesrel_sk._numerics.logs import quiet
from bayesrel_sk._operations.checks import View
from bayesrel_sk._operations.overview import (
    Labels,
    as_call,
    fits_with_data,
    mode_table,
    rows_in_words,
    stresses,
    tallies,
    warn_as_when_fitted,
)
from bayesrel_sk._operations.priors_in_use import priors_of
from bayesrel_sk._operations.refitting import fits_behind
from bayesrel_sk._operations.subpopulations import as_fitted
from bayesrel_sk._warn import collected
from bayesrel_sk.diagnostics import check_fit, prior_conflict, prior_sensitivity
from bayesrel_sk.plotting._words import (
    plain,
    subpopulation_names,
    with_tested,
)
from bayesrel_sk.reporting._figures import pictures
from bayesrel_sk.reporting._question import Question, chosen_estimate, name_of
from bayesrel_sk.reporting._sentences import influence, prior_in_words, shifts
from bayesrel_sk.reporting._tables import Table, of_modes, of_quantiles

_MOST_ROWS, _MOST_STRESSES = 200, 8
_SAMPLE_ROWS = 40


def _cell(value: Any) -> str:
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return ""
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def _data(view: View) -> Iterable[dict[str, Any]]:
    for part, fit in fits_with_data(view).items():
        table = rows_in_words(fit)
        shown = table if len(table) <= _MOST_ROWS else table.head(_SAMPLE_ROWS)
        headings = ["state" if name == "censored" else str(name) for name in shown.columns]
        yield {
            "part": part,
            "tallies": {name: plain(float(f"{n:.10g}")) for name, n in tallies(fit).items()},
            "table": Table(headings, [list(map(_cell, row)) for row in shown.to_numpy(object)]),
            "n_rows": len(table),
            "digest": hashlib.sha256(table.to_csv(lineterminator="\n").encode()).hexdigest()[:16],
        }


def _spaced(rows: list[Labels], most: int) -> list[Labels]:
    places = np.linspace(0, len(rows) - 1, min(most, len(rows))).round().astype(int)
    return [rows[place] for place in places]


def _sensitivity(view: View, target: Any, conditions: list[Labels]) -> dict[str, Any]:
    """Of a target with several values, the one that the prior moves most."""
    table = prior_sensitivity(view.select(**conditions[0]) if conditions else view, target)
    if table.index.nlevels > 1:
        each = {label: rows.droplevel(1) for label, rows in table.groupby(level=1, sort=False)}
        label = max(each, key=lambda label: shifts(each[label]).max())
        name, table = str(label).replace(short_repr(target), name_of(target)), each[label]
    else:
        name = ", at ".join([name_of(target), *(subpopulation_names(conditions[:1]) or ())])
    return {"name": name, "table": of_quantiles(table), "verdict": influence(table)}


def _content(
    model: View, question: Question, covariates: Any, xlabel: str | None
) -> dict[str, Any]:
    view, fits = as_fitted(model), fits_behind(model, whole_pools=True)
    chosen, tested = stresses(model, covariates)
    conditions = chosen or _spaced(tested, _MOST_STRESSES)
    question = replace(question, conditions=conditions).or_own_target(view)
    table, target = question.table(model), question.first_target(model)
    for fit in fits.values():
        warn_as_when_fitted(fit)
    nothing_failed = not any(fit.whole.data.n_failures for fit in fits.values())
    on_paper = with_tested(conditions, tested)
    is_given = any(fit.params["prior"] is not None for fit in fits.values())
    ages = np.ravel(question.at).tolist()
    modes = mode_table(model, ages)
    return {
        "modes": None if modes is None else of_modes(modes, ages),
        "call": as_call(model),
        "at_conditions": "".join(subpopulation_names(chosen) or ()) * (len(chosen) == 1),
        "needs_conditions": bool(tested) and not chosen,
        "nothing_failed": nothing_failed,
        "is_repairable": view.family_.is_repairable,
        "answers": question.answers(model, table, nothing_failed),
        "estimate": chosen_estimate(view, question.covariates if len(conditions) == 1 else None),
        "results": of_quantiles(table),
        "data": list(_data(model)),
        "priors": [
            (f"{part}: {each.name}" if part else each.name, *prior_in_words(each))
            for part, fit in fits.items()
            for each in priors_of(fit)
        ],
        "fit": check_fit(model, random_state=0),
        "conflict": prior_conflict(model),
        "sensitivity": _sensitivity(model, target, conditions) if is_given else None,
        "pictures": pictures(
            model,
            pd.DataFrame(on_paper) if on_paper else None,
            question.covariates,
            at=question.at,
            level=question.level,
            xlabel=xlabel,
        ),
    }


@quiet
def section(model: View, question: Question, covariates: Any, xlabel: str | None) -> dict[str, Any]:
    with collected() as found:
        content = _content(model, question, covariates, xlabel)
    return content | {"warnings": [str(warning) for warning in found]}

"""`fit`, `compare` and `show`. Each gives a report of plain values, for either form of output."""

import re
import warnings
from argparse import Namespace
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from bayesrel_sk._cli.expressions import parse_target
from bayesrel_sk._cli.messages import MISTAKES, as_options
from bayesrel_sk._cli.models import (
    REGRESSION,
    build_estimator,
    describe_model,
    parse_loss,
    parse_prior,
    takes_groups,
)
from bayesrel_sk._cli.options import MODELS
from bayesrel_sk._cli.outputs import check_outputs, write_outputs
from bayesrel_sk._cli.results import estimates, kinds_of_unit, under_each_loss
from bayesrel_sk._cli.source import count_units, plain_label, read_table, split_groups
from bayesrel_sk._estimators.base import LifeEstimator
from bayesrel_sk._estimators.regression import FAMILIES
from bayesrel_sk._warn import collected
from bayesrel_sk.files import load
from bayesrel_sk.losses._names import NAMED_LOSSES
from bayesrel_sk.model_selection import compare_models
from bayesrel_sk.targets import Reliability

Report = dict[str, Any]
#: From one population's rows to its part of the report, and the model that stands for it.
Analysis = Callable[[pd.DataFrame], tuple[Report, LifeEstimator]]

_ROW = re.compile(r"\bin row (\d+)(?: \(index \d+\))?")
_CONTINUOUS = [
    name for name in MODELS if name not in ("geometric", REGRESSION) and not takes_groups(name)
]


def _targets(options: Namespace) -> list[Any]:
    covariates = vars(options).get("covariates", [])
    return [text if text in covariates else parse_target(text) for text in options.target]


def _estimates(model: LifeEstimator, options: Namespace, targets: list[Any]) -> Report:
    kinds = kinds_of_unit(model, options.stress)
    results = estimates(model, kinds, options.at, targets, options.level, options.side)
    return {"model": describe_model(model), "side": options.side, **results}


def _in_data_rows(message: str, table: pd.DataFrame) -> str:
    """The library counts rows from 0 and within a group; a person counts the whole file's."""

    def renumber(match: re.Match[str]) -> str:
        rows = table.index[int(match[1]) :]
        return f"in data row {rows[0] + 1}" if len(rows) else match[0]

    return _ROW.sub(renumber, message)


def _analyse(analysis: Analysis, table: pd.DataFrame) -> tuple[Report, LifeEstimator]:
    try:
        return analysis(table)
    except MISTAKES as error:
        raise ValueError(_in_data_rows(str(error), table)) from None


def _analyse_groups(
    analysis: Analysis, table: pd.DataFrame
) -> tuple[list[Report], dict[Any, LifeEstimator]]:
    parts, models, messages = [], {}, []
    for label, rows in split_groups(table):
        part: Report = {"group": label, "units": count_units(rows), "error": None}
        with collected() as found:
            try:
                results, models[label] = _analyse(analysis, rows)
                part |= results
            except ValueError as error:
                part["error"] = as_options(str(error))
                found.append(UserWarning(f"No result. {error}"))
        messages += [f"Group {label!r}: {each}" for each in found]
        parts.append(part)
    if not models:
        raise ValueError(f"No group has a result. Group {parts[0]['group']!r}: {parts[0]['error']}")
    for message in messages:
        warnings.warn(message, stacklevel=1)
    return parts, models


def _report(options: Namespace, names: list[str], analysis: Analysis) -> Report:
    """Read the file, and analyse it whole or group by group."""
    has_groups = any(map(takes_groups, names))
    is_split = bool(options.group) and not has_groups
    if is_split and options.save is not None:
        raise ValueError("--save stores one model, and --by fits one a group. Drop one of them.")
    check_outputs(options)
    table, columns = read_table(options, every_covariate=REGRESSION in names)
    if has_groups and "group" not in table:
        raise ValueError("This model needs two groups. Name the column of their labels with --by.")
    if "group" in table and not (is_split or has_groups):
        columns["unused"].append(columns["columns"].pop("group"))
        table = table.drop(columns="group")
    report = {"file": options.file, **columns, "units": count_units(table), "level": options.level}
    if is_split:
        report["groups"], models = _analyse_groups(analysis, table)
    else:
        results, model = _analyse(analysis, table)
        report, models = report | results, {"": model}
    write_outputs(models, options, xlabel=columns["columns"]["time"])
    return report


def _with_own_labels(model: LifeEstimator, table: pd.DataFrame) -> LifeEstimator:
    """`--order` gives text, where the file's labels may be numbers."""
    if getattr(model, "order", None) is not None:
        labels = {str(plain_label(label)): plain_label(label) for label in table["group"].unique()}
        model.set_params(order=tuple(labels.get(name, name) for name in model.order))
    return model


def fit(options: Namespace) -> Report:
    name, targets = options.model or "weibull", _targets(options)
    loss = None if options.loss is None else parse_loss(options.loss, "--loss")
    target = targets[0] if targets else None
    model = build_estimator(
        name, options, prior=parse_prior(options.prior), loss=loss, target=target
    )

    def analysis(table: pd.DataFrame) -> tuple[Report, LifeEstimator]:
        fitted = _with_own_labels(clone(model), table).fit(table)
        return _estimates(fitted, options, targets), fitted

    return _report(options, [name], analysis)


def _ranking(models: dict[str, LifeEstimator], table: pd.DataFrame) -> list[Any]:
    ranking: list[Any] = compare_models(models, table).reset_index().to_dict("records")
    for row in ranking:
        error = row["error"]
        row["error"] = as_options(_in_data_rows(error, table)) if isinstance(error, str) else None
    if ranking[0]["error"]:
        raise ValueError(f"No model has a score. {ranking[0]['model']}: {ranking[0]['error']}")
    return ranking


def _typical_age(table: pd.DataFrame) -> float:
    """A round number near the median age in the data."""
    counts = table.get("count")
    median = np.quantile(table["time"], 0.5, weights=counts, method="inverted_cdf")
    return float(f"{median or table['time'].max():.2g}")


def _suitable(names: list[str], options: Namespace) -> dict[str, LifeEstimator]:
    """An option such as `--fix shape=2` narrows the default list to the models that take it."""
    prior, models, refusals = parse_prior(options.prior), {}, []
    for name in names:
        try:
            models[name] = build_estimator(name, options, prior=prior)
        except ValueError as error:
            refusals.append(error)
    if refusals and (options.models or not models):
        raise refusals[0]
    return models


def compare(options: Namespace) -> Report:
    names = options.models or (list(FAMILIES) if options.covariates else _CONTINUOUS)
    models = _suitable(names, options)
    losses = {text: parse_loss(text, "--losses") for text in options.losses or NAMED_LOSSES}
    asked = [*(Reliability(plain_label(age)) for age in options.at), *_targets(options)]

    def analysis(table: pd.DataFrame) -> tuple[Report, LifeEstimator]:
        ranking = _ranking(models, table)
        best = clone(models[ranking[0]["model"]]).fit(table)
        targets = asked or [Reliability(plain_label(_typical_age(table)))]
        rows = under_each_loss(best, kinds_of_unit(best, options.stress), targets, losses)
        return {"ranking": ranking, "model": describe_model(best), "losses": rows}, best

    return _report(options, list(models), analysis)


def show(options: Namespace) -> Report:
    targets = _targets(options)
    check_outputs(options)
    model = load(options.file)
    units = count_units(model._fitted.data.to_frame())
    report = {"file": options.file, "units": units, "level": options.level}
    report |= _estimates(model, options, targets)
    write_outputs({"": model}, options, xlabel=None)
    return report


COMMANDS = {"fit": fit, "compare": compare, "show": show}

"""The commands. Each gives a report of plain values, for either form of output."""

import math
from argparse import Namespace
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from bayesrel_sk._cli import decisions
from bayesrel_sk._cli.breakdowns import breakdown, comparison
from bayesrel_sk._cli.messages import as_options
from bayesrel_sk._cli.models import (
    build_estimator,
    default_model,
    describe_model,
    fitted,
    has_own_loss,
    model_option_of,
    parse_loss,
)
from bayesrel_sk._cli.options import CONTINUOUS, UNSET, flag
from bayesrel_sk._cli.outputs import check_outputs, write_outputs, write_page
from bayesrel_sk._cli.results import (
    Answers,
    covariates_of,
    reliabilities,
    targets_asked,
    under_each_loss,
)
from bayesrel_sk._cli.source import Row, count_units
from bayesrel_sk._cli.study import Study, in_data_rows
from bayesrel_sk._operations.answers import data_as_given, has_posterior
from bayesrel_sk._warn import collected, warn
from bayesrel_sk.diagnostics import check_fit, prior_conflict
from bayesrel_sk.exceptions import PriorWarning
from bayesrel_sk.files import load
from bayesrel_sk.losses._names import NAMED_LOSSES
from bayesrel_sk.model_selection import compare_models

#: From a fitted model to a part of the report.
Question = Callable[[Any, Namespace], Row]

# A lead in log score tells two models apart if it is this large, and this many standard errors.
_CLEAR_LEAD = 2.0
_PLAIN_MISFIT, _MOST_ROWS_CHECKED = 0.01, 20_000
# Where one of these comes first by chance, its prior decides what it says of later ages.
_NEED_A_LEAD = ("threshold-weibull", "limited-failure", "weibull-mixture")


def _checked_prior(model: Any) -> Row:
    """Whether the data contradict the prior, if an informative one was given."""
    try:
        check = prior_conflict(model)
    except ValueError as error:  # The fit stands without the check.
        warn(f"The prior could not be checked against the data. {error}", PriorWarning)
        return {}
    verdict = as_options(check.verdict)
    if check.failed:
        warn(verdict, PriorWarning)
    found = {"p_value": check.p_value, "failed": check.failed, "verdict": verdict}
    return {} if math.isnan(check.p_value) else {"prior_conflict": found}


def _checked_fit(model: Any) -> Row:
    """Only a plain misfit is shown, since one group in twenty would fail at the 5% level."""
    try:
        with collected():
            check = check_fit(model, random_state=0)
    except ValueError:  # The fit stands without the check.
        return {}
    return {"misfit": as_options(check.verdict)} if check.p_value < _PLAIN_MISFIT else {}


def _about_model(model: Any, options: Namespace) -> Row:
    found: Row = {"model": describe_model(model)}
    has_own_stresses = options.command == "forecast" and not options.ages
    if covariates_of(model) and not (options.stress or has_own_stresses):
        found["at_mean_stress"] = True
    if model.prior is not None and has_posterior(model):
        found |= _checked_prior(model)
    if model.method == "bayes" and len(data_as_given(model)) <= _MOST_ROWS_CHECKED:
        found |= _checked_fit(model)
    return found


def _estimates(model: Any, options: Namespace) -> Row:
    targets = targets_asked(options, covariates_of(model))
    is_chosen = options.loss is not None or has_own_loss(model)
    shows_estimates = is_chosen or model.method != "bayes"
    answers = Answers(options.level, options.side, shows_estimates or options.json)
    return (
        {"side": options.side, "estimates_asked": shows_estimates}
        | answers.tables(model, options, targets)
        | breakdown(model, options, targets)
    )


def _study(
    options: Namespace, question: Question, shows_estimate: bool = False, **shared: Any
) -> Study:
    """Fit the one model that the options name, and put the question to it."""
    study = Study(options, [options.model])
    name = options.model or default_model(study.table)
    if targets := targets_asked(options, study.report["covariates"]):
        shared["target"] = targets[0].target
    estimator = build_estimator(name, options, study.table, **shared)

    def analysis(table: pd.DataFrame) -> tuple[Row, Any]:
        model = fitted(estimator, table, shows_estimate)
        return _about_model(model, options) | question(model, options), model

    study.run(analysis)
    return study


def _fit(options: Namespace) -> Study:
    loss = None if options.loss is None else parse_loss(options.loss, "--loss")
    study = _study(options, _estimates, loss is not None or options.json, loss=loss)
    if study.is_split:
        targets = targets_asked(options, study.report["covariates"])
        study.report |= comparison(study.models, options, targets)
    study.report |= write_outputs(study.models, options, study.report)
    return study


def fit(options: Namespace) -> Row:
    return _fit(options).report


def report(options: Namespace) -> Row:
    with collected() as found:
        study = _fit(options)
    for warning in found:
        warn(str(warning), type(warning))
    warnings = [as_options(str(each)) for each in found]
    write_page(study.models, options, study.report, warnings)
    return study.report | {"output": options.output}


def _ranking(models: dict[str, Any], table: pd.DataFrame) -> list[Row]:
    ranking: list[Any] = compare_models(models, table).reset_index().to_dict("records")
    for row in ranking:
        error = row["error"]
        row["error"] = as_options(in_data_rows(error, table)) if isinstance(error, str) else None
        margin = _CLEAR_LEAD * np.fmax(row["difference_standard_error"], 1.0)
        row["close_to_best"] = bool(-row["difference"] < margin)
    if ranking[0]["error"]:
        raise ValueError(f"No model has a score. {ranking[0]['model']}: {ranking[0]['error']}")
    return ranking


def _chosen(ranking: list[Row]) -> str:
    """The best, except that a threshold or a second population needs a clear lead."""
    plain = (row for row in ranking if row["close_to_best"] and row["model"] not in _NEED_A_LEAD)
    return str(next(plain, ranking[0])["model"])


def _typical_age(table: pd.DataFrame) -> float:
    """A round number near the median age in the data."""
    counts = table.get("count")
    median = np.quantile(table["time"], 0.5, weights=counts, method="inverted_cdf")
    return float(f"{median or table['time'].max():.2g}")


def _candidates(options: Namespace, table: pd.DataFrame) -> dict[str, Any]:
    """An option such as `--fix shape=2` narrows the default list to the models that take it."""
    option = model_option_of(options)
    usual = CONTINUOUS if option is None else option.compared
    models, refusals = {}, []
    for name in options.models or (usual if "time" in table else [default_model(table)]):
        try:
            models[name] = build_estimator(name, options, table)
        except ValueError as error:
            refusals.append(error)
    if refusals and (options.models or not models):
        raise refusals[0]
    return models


def compare(options: Namespace) -> Row:
    losses = {text: parse_loss(text, "--losses") for text in options.losses or NAMED_LOSSES}
    study = Study(options, options.models)
    models = _candidates(options, study.table)
    asked = reliabilities(options.at) + targets_asked(options, study.report["covariates"])

    def analysis(table: pd.DataFrame) -> tuple[Row, Any]:
        ranking = _ranking(models, table)
        best = fitted(models[_chosen(ranking)], table)
        quantities = asked or reliabilities([_typical_age(best.data_)])
        return {
            "ranking": ranking,
            **_about_model(best, options),
            "side": options.side,
            "estimates_asked": bool(options.losses and asked),
            "summary": Answers(options.level, options.side, False).summary(best, options.stress),
            "losses": under_each_loss(best, options.stress, quantities, losses),
        }, best

    study.run(analysis)
    return study.report | write_outputs(study.models, options, study.report)


def _from_saved(options: Namespace, question: Question) -> Row:
    if given := [name for name, unset in UNSET.items() if vars(options)[name] != unset]:
        raise ValueError(f"{flag(given[0])} does not suit a saved model, which is fitted. Drop it.")
    check_outputs(options)
    model = load(options.file)
    units = count_units(data_as_given(model), model.family_.is_repairable)
    found = {"file": options.file, "units": units, "level": options.level}
    found |= _about_model(model, options) | question(model, options)
    return found | write_outputs({"": model}, options, found)


def _decide(question: Question, options: Namespace) -> Row:
    if options.file is None:
        if model_option_of(options) or options.group:
            raise ValueError("Groups, modes and stresses need data. Give a FILE.")
        model = build_estimator(options.model or "weibull", options, pd.DataFrame())
        return {"model": describe_model(model)} | question(model, options)
    if options.file.lower().endswith(".json"):
        return _from_saved(options, question)
    return _study(options, question).report


COMMANDS: dict[str, Callable[[Namespace], Row]] = {
    "fit": fit,
    "report": report,
    "compare": compare,
    "show": partial(_from_saved, question=_estimates),
    "forecast": partial(_decide, decisions.forecast),
    "plan": partial(_decide, decisions.plan),
    "replace": partial(_decide, decisions.replace),
}

"""Which group is better, which is worst, and which failure mode matters."""

from argparse import Namespace
from typing import Any

import pandas as pd

from bayesrel_sk._cli.messages import as_options
from bayesrel_sk._cli.models import own_label
from bayesrel_sk._cli.results import Quantity, covariates_of, reliabilities, views_of
from bayesrel_sk._cli.source import Row, plain_label
from bayesrel_sk._data.vocabulary import RIGHT
from bayesrel_sk._operations.answers import data_as_given, has_posterior, layout
from bayesrel_sk._operations.overview import mode_table
from bayesrel_sk._warn import ignoring, warn
from bayesrel_sk.exceptions import NonexistenceWarning
from bayesrel_sk.files._cells import Cell, Column, quote, quote_all
from bayesrel_sk.files._headings import roles, words
from bayesrel_sk.files._modes import names_no_mode
from bayesrel_sk.model_selection import compare_designs
from bayesrel_sk.targets import MTBF

# The work grows with the square of the number of groups.
_MOST_GROUPS_COMPARED = 50
_WORDS_FOR_MODE = {"mode", "cause", "mechanism", "reason", "defect", "fault", "failure"}
_NO_MODE = (None, 0, "none", "None")


def warn_if_groups_are_modes(table: pd.DataFrame, heading: str) -> None:
    """A label that a unit gets only by failing cannot have divided the units beforehand."""
    if "censored" not in table:
        return
    labels, is_working = table["group"], table["censored"] == RIGHT
    of_working = [plain_label(each) for each in labels[is_working].unique()]
    cells: list[Cell] = ["" if each in _NO_MODE else str(each) for each in of_working]
    is_unlabelled = bool(cells) and names_no_mode(Column(heading, cells, [])).all()
    is_apart = not labels[~is_working].dropna().isin(of_working).any()
    is_suggested = not _WORDS_FOR_MODE.isdisjoint(words(heading))
    if "mode" in roles(heading) or (is_apart and (is_unlabelled or is_suggested)):
        warn(
            f"Column {quote(heading)} looks like failure modes. --by leaves out of each group the "
            "units that failed in other ways or still work, which makes every life too short. "
            f"Use modes={quote(heading)} in its place.",
            UserWarning,
        )


def _single(view: Any, options: Namespace, targets: list[Quantity]) -> list[Quantity]:
    """The quantities asked for that have one value in a group."""
    asked = [*targets, *reliabilities(options.at)]
    return [quantity for quantity in asked if layout(view, quantity.target)[2] == 1]


def _usual_quantity(models: list[Any]) -> Quantity:
    family = models[0].family_
    if family.is_repairable:
        age = min(model.data_.filter(["time", "upper"]).max().max() for model in models)
        return Quantity(f"MTBF at {age:.12g}", MTBF(plain_label(age)))
    if "time" not in data_as_given(models[0]):
        return Quantity(*[next(iter(family.parameters))] * 2)
    return Quantity("B10 life", "B10")


def _with_baseline_first(models: dict[Any, Any], baseline: str | None) -> dict[Any, Any]:
    first = next(iter(models)) if baseline is None else own_label(baseline, models)
    if first not in models:
        raise ValueError(
            f"--baseline {quote(str(baseline))} must be one of the groups that have a result: "
            f"{quote_all(map(str, models))}."
        )
    return {first: models[first]} | models


def _check_comparable(models: list[Any], options: Namespace) -> None:
    if len(models) < 2:
        raise ValueError("Only one has a result.")
    if len(models) > _MOST_GROUPS_COMPARED:
        raise ValueError(f"There are more than {_MOST_GROUPS_COMPARED}. --pool ranks any number.")
    if covariates_of(models[0]) and not options.stress:
        raise ValueError("Each has its own mean stress. Give one for all with --stress.")


def _compared(models: dict[Any, Any], options: Namespace, targets: list[Quantity]) -> list[Row]:
    rows = []
    for at_stress in zip(*(views_of(m, options.stress) for m in models.values()), strict=True):
        keys, views = at_stress[0][0], [view for _, view in at_stress]
        for name, target in _single(views[0], options, targets) or [_usual_quantity(views)]:
            with ignoring(NonexistenceWarning):  # A ratio that has no meaning is left blank.
                table = compare_designs(dict(enumerate(views)), target, options.level)
            rows += [
                keys | {"name": name, "group": label} | row
                for label, row in zip(models, _records(table), strict=True)
            ]
    return rows


def comparison(models: dict[Any, Any], options: Namespace, targets: list[Quantity]) -> Row:
    """Each group against the baseline, in each quantity asked for; or the reason why not."""
    models = _with_baseline_first(models, options.baseline)
    try:
        _check_comparable(list(models.values()), options)
        return {"comparison": _compared(models, options, targets)}
    except ValueError as error:  # The groups' own results stand without it.
        return {"comparison": [], "not_compared": as_options(str(error))}


def _records(table: pd.DataFrame) -> list[Any]:
    return table.to_dict("records")


def ranked_quantities(model: Any, options: Namespace, targets: list[Quantity]) -> list[Quantity]:
    """Those asked for that differ between pooled groups, or else each group's own parameter."""
    asked = _single(model, options, targets)
    (own,) = model.family_.varying_parameters
    return [each for each in asked if any(layout(model, each.target)[1])] or [Quantity(own, own)]


def _ranking(model: Any, options: Namespace, targets: list[Quantity]) -> list[Row]:
    rows = []
    for name, target in ranked_quantities(model, options, targets):
        table = model.group_table(target, options.level)
        table = table.sort_values("probability_worse", ascending=False, kind="stable")
        rows += [
            {"name": name, "group": plain_label(label)} | row
            for label, row in zip(table.index, _records(table), strict=True)
        ]
    return rows


def _modes(table: pd.DataFrame, ages: list[float]) -> list[Row]:
    return [
        {
            "mode": plain_label(mode),
            "failures": plain_label(failures),
            "b10_alone": alone,
            "b10_without": without,
            "failed_by": [
                {"time": age, "probability": chance}
                for age, chance in zip(ages, by_age, strict=True)
            ],
            "share": in_the_end,
        }
        for mode, (failures, alone, without, *by_age, in_the_end) in zip(
            table.index, table.to_numpy(float).tolist(), strict=True
        )
    ]


def breakdown(model: Any, options: Namespace, targets: list[Quantity]) -> Row:
    """What one fit says of its trend, modes or groups, if it has any."""
    if not has_posterior(model):
        return {}
    if model.family_.is_repairable and model.shape is None:
        return {"probability_wearing_out": model.probability("shape", at_least=1)}
    if (modes := mode_table(model, options.at)) is not None:
        return {"modes": _modes(modes, options.at)}
    if model.family_.is_pooled:
        return {"pooled": _ranking(model, options, targets)}
    views = {plain_label(label): model.select(group=label) for label in model.family_.groups}
    return comparison(views, options, targets) if views else {}

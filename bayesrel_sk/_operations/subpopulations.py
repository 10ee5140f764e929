"""A model as one view for each of its groups or stresses, and the rows that belong to each."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from bayesrel_sk._data.container import LifeData
from bayesrel_sk._data.reading import read_life_data
from bayesrel_sk._estimators.view import Selection, View
from bayesrel_sk._numerics.logs import Array
from bayesrel_sk._posterior.query import Query
from bayesrel_sk.targets import Mean


class Subpopulation(NamedTuple):
    #: The group, or each covariate under its heading; empty where all units are alike.
    labels: dict[str, Any]
    view: Selection


def as_fitted(model: View) -> Selection:
    """A view whose `loss` and `method` are those of the fit, whatever has been set since."""
    return Selection(model._fitted, repr(model))


def _split(model: View, conditions: Array | None) -> list[Subpopulation]:
    fit, name = model._fitted, repr(model)
    if conditions is None:
        return [Subpopulation({}, as_fitted(model))]
    rows, headings = np.atleast_2d(conditions), getattr(fit.data, "headings", {})
    return [
        Subpopulation(
            {headings.get(column, column): value for column, value in labels.items()},
            Selection(replace(fit, conditions=row), name),
        )
        for labels, row in zip(fit.family.labels_of(rows), rows, strict=True)
    ]


def subpopulations(model: View, data: LifeData, covariates: Any = None) -> list[Subpopulation]:
    """One for each row of `covariates`; by default the model's groups, or the data's stresses."""
    fit, conditions = model._fitted, model._conditions(covariates)
    conditions = fit.conditions if conditions is None else conditions
    conditions = fit.family.default_conditions(Mean()) if conditions is None else conditions
    if conditions is None and (in_data := fit.family.conditions_of(data)) is not None:
        as_given = in_data if data.covariates is None else data.covariates
        conditions = in_data[np.unique(as_given, axis=0, return_index=True)[1]]
    return _split(model, conditions)


def asked_about(model: View, target: Any, covariates: Any) -> tuple[Any, list[Subpopulation], bool]:
    """The target (by default the model's own), whom it is about, and whether they all share it."""
    family, query = model.family_, model._query(target, covariates)
    if (size := Query(query.requested, family).size) != 1:
        raise ValueError(
            f"This plot shows one quantity, but {query} stands for {size}. Give the target single "
            "numbers, and draw each with its own call."
        )
    is_shared = bool(query.parameters) and query.parameters.isdisjoint(family.varying_parameters)
    found = _split(model, query.conditions)
    if (
        covariates is None
        and model._fitted.conditions is None
        and len(found) == 1
        and found[0].labels
    ):
        found = [
            found[0]._replace(labels={"covariates": "mean"})
        ]  # a factor's is none of its levels
    return query.requested, found, is_shared


def life_data(
    model: View, lifetimes: Any = None, censoring: Any = None, sample_weight: Any = None
) -> LifeData:
    """The rows that count, of the fitted data or of others read as `score` reads them."""
    fit = model._fitted
    if lifetimes is None:
        if censoring is not None or sample_weight is not None:
            raise ValueError(
                "censoring and sample_weight need lifetimes. Leave out all three to draw the data "
                "that the model was fitted to."
            )
        return fit.data.counted()
    if fit.estimator_class is None:
        return read_life_data(lifetimes, censoring, sample_weight).counted()
    reader = fit.estimator_class(**fit.params)
    reader._fit = fit
    data: LifeData = reader._read_held_out(lifetimes, censoring, sample_weight)
    return data


def rows_of(model: View, view: View, data: LifeData) -> LifeData:
    """The rows, perhaps none, that belong to one of the model's subpopulations."""
    conditions = view._fitted.conditions
    # Bare lifetimes that come with one selected view are that view's.
    is_bare = data.group is None and data.covariates is None
    if conditions is None or (is_bare and model._fitted.conditions is not None):
        return data
    in_data = view.family_.conditions_of(data)
    assert in_data is not None
    # A transformed covariate may differ in its last digits from the same one in the data.
    slack = 1e-9 * np.ptp(np.vstack([in_data, conditions]), axis=0) + 1e-14 * np.abs(conditions)
    return data.take((np.abs(in_data - conditions) <= slack).all(axis=1))

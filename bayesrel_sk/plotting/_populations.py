"""The kinds of unit that a display draws a curve for: one, a model's groups, or stress levels."""

from typing import Any

import numpy as np

from bayesrel_sk._data.container import LifeData
from bayesrel_sk._estimators.base import LifeEstimator
from bayesrel_sk._estimators.checks import check_model
from bayesrel_sk._estimators.fit import Fit
from bayesrel_sk._numerics.logs import Array
from bayesrel_sk.targets import Mean

# As many as matplotlib has default colours.
MOST_CURVES = 10


def fit_of(model: Any) -> Fit:
    return check_model(model)._fitted


def data_to_draw(model: LifeEstimator, lifetimes: Any, censoring: Any, weights: Any) -> LifeData:
    if lifetimes is not None:
        return model._read_held_out(lifetimes, censoring, weights)
    if censoring is not None or weights is not None:
        raise ValueError(
            "censoring and sample_weight need lifetimes. Leave out all three to draw the data "
            "that the model was fitted to."
        )
    return model._fitted.data.counted()


def check_few(contexts: Array | None) -> None:
    if contexts is not None and not 0 < len(contexts) <= MOST_CURVES:
        raise ValueError(
            f"A plot holds 1 to {MOST_CURVES} curves, but there are {len(contexts)} rows of "
            "covariates. Pass covariates=, a table with a row for each curve to draw."
        )


def contexts_to_draw(model: LifeEstimator, data: LifeData, covariates: Any) -> Array | None:
    """The rows of `covariates`; by default the model's groups, or the stresses in the data."""
    fit, contexts = model._fitted, model._contexts(covariates)
    if contexts is None:
        contexts = model._default_contexts(fit, Mean())
    if contexts is None and (in_data := model._data_contexts(fit, data)) is not None:
        contexts = np.unique(in_data, axis=0)
    check_few(contexts)
    return contexts


def split(model: LifeEstimator, data: LifeData, contexts: Array | None) -> list[LifeData]:
    """The rows, perhaps none, that belong to each context."""
    in_data = model._data_contexts(model._fitted, data)
    if contexts is None or in_data is None:
        return [data]
    # A transformed covariate may differ in its last digits from the same one in the data.
    slack = 1e-9 * np.ptp(np.vstack([in_data, contexts]), axis=0) + 1e-14 * np.abs(contexts)
    return [
        data.take((np.abs(in_data - context) <= allowed).all(axis=1))
        for context, allowed in zip(contexts, slack, strict=True)
    ]


def context_names(model: LifeEstimator, contexts: Array | None) -> list[str] | None:
    if contexts is None:
        return None
    data = model._fitted.data
    if not data.covariate_names:
        return [str(part.group[0]) for part in split(model, data.counted(), contexts)]  # type: ignore[index]
    for digits in (4, 8, 17):
        names = [
            ", ".join(
                f"{name} = {float(f'{value:.{digits}g}'):.15g}"
                for name, value in zip(data.covariate_names, context, strict=True)
            )
            for context in contexts
        ]
        if len(set(names)) == len(np.unique(contexts, axis=0)):
            break
    return names

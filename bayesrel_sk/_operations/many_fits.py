"""One estimator on each of many samples: together where the engine can, and otherwise alone."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayesrel_sk._arguments import snapshot
from bayesrel_sk._data.container import LifeData
from bayesrel_sk._data.vocabulary import RIGHT
from bayesrel_sk._estimators.base import LifeEstimator
from bayesrel_sk._estimators.batch import Rows, batch_results, size_classes
from bayesrel_sk._numerics.logs import Array, quiet
from bayesrel_sk._posterior.model import Model
from bayesrel_sk._posterior.query import Query
from bayesrel_sk._warn import collected
from bayesrel_sk.families._base import Family
from bayesrel_sk.families._transformation import TransformationFamily
from bayesrel_sk.losses._names import resolve_loss


class Outcome(NamedTuple):
    #: For (values of the target, results): the estimate, its risk, and the quantiles.
    numbers: Array
    #: What tells the values of the target apart.
    levels: dict[str, Array]
    error: str | None = None
    warnings: Sequence[Warning] = ()
    #: For (values, failed and working units), where each value is that of a pooled group.
    counts: Array | None = None


def group_labels(family: Family) -> Array | None:
    """The family's populations, where it has several."""
    return pd.Series(family.groups).to_numpy() if family.groups else None


def row_levels(query: Query) -> dict[str, Array]:
    """What tells the rows of `query` apart: the group, and the target's array arguments."""
    labels = group_labels(query.family) if query.conditions is not None else None
    levels = {} if labels is None else {"group": np.repeat(labels, query.size // labels.size)}
    return levels | {name: values for name, values in query.arguments.items() if np.ndim(values)}


def check_without_data(model: LifeEstimator) -> None:
    """Raise for a fixed parameter or a target that no data could put right."""
    if model._is_one_population:
        family = model._family_for(None)
        model._fixed(family)
        if model.target is not None:
            Query(model.target, family)


def batch_model(estimator: LifeEstimator) -> Model | None:
    """The model, if many samples can share it: nothing in it may depend on their data."""
    if estimator.method != "bayes" or not estimator._is_one_population:
        return None
    stand_in = LifeData(np.array([1.0, 2.0]), np.zeros(2, dtype=np.int8), np.ones(2))
    try:
        family = estimator._family_for(None)
        if not isinstance(family, TransformationFamily) or family.is_discrete:
            return None
        model = Model(family, stand_in, estimator._fixed(family), snapshot(estimator.prior))
    except ValueError:  # Each sample's own fit then gives the error.
        return None
    is_scaled = any(prior.is_scaled_from_data for prior in model.shape_priors.values())
    is_plain = family.for_data(stand_in) is family and not model.missing_priors
    return model if is_plain and not is_scaled and len(model.free_shapes) < 2 else None


def _counts_by_group(family: Family, data: LifeData) -> Array:
    """For (groups, failed and working units)."""
    counts, groups = np.zeros((len(family.groups), 2)), np.asarray(family.conditions_of(data))
    np.add.at(counts, (groups[:, 0].astype(int), 1 * (data.kind == RIGHT)), data.count)
    return counts


def _alone(estimator: LifeEstimator, data: LifeData, q: Sequence[float]) -> Outcome:
    with collected() as warnings:
        try:
            fit = estimator._make_fit(data)
            query = fit.query()
            estimate, numbers = fit.estimate(query), np.full((query.size, 2 + len(q)), np.nan)
            error = str(warnings.pop()) if np.isnan(estimate.log).any() else None
            numbers[:, 0], numbers[:, 1] = estimate.value, fit.risk(query, estimate)
            if fit.has_posterior:
                numbers[:, 2:] = fit.quantiles(query, list(q)).T
        except (ValueError, ArithmeticError) as problem:
            return Outcome(np.full((1, 2 + len(q)), np.nan), {}, str(problem))
    counts = None
    if fit.family.is_pooled and query.conditions is not None:
        counts = _counts_by_group(fit.family, data.counted())[query.conditions[:, 0].astype(int)]
    return Outcome(numbers, row_levels(query), error, warnings, counts)


@quiet
def fit_each(
    estimator: LifeEstimator, samples: Sequence[LifeData], q: Sequence[float]
) -> list[Outcome]:
    """The estimator's own target in each sample, with its posterior quantiles at `q`."""
    done: dict[int, Outcome] = {}
    model = batch_model(estimator)
    if model is not None:
        target = estimator._default_target(model.unknowns)
        query = Query(target if estimator.target is None else estimator.target, model.family)
        loss, levels = resolve_loss(estimator.loss), row_levels(query)
        for places in size_classes(samples) if query.size else ():
            found = batch_results(model, Rows.of([samples[i] for i in places]), query, loss, q)
            for row in np.flatnonzero(~np.isnan(found[:, 0, 0])):
                done[places[row]] = Outcome(found[row], levels)
    return [done.get(place) or _alone(estimator, data, q) for place, data in enumerate(samples)]

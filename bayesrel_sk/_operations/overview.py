"""What a report says of a view, besides its answers."""

from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from bayesrel_sk._data.histories import Histories
from bayesrel_sk._data.vocabulary import FAILED, INTERVAL, LEFT, RIGHT
from bayesrel_sk._estimators.base import LifeEstimator
from bayesrel_sk._estimators.fit import Fit
from bayesrel_sk._estimators.tables import requested_rows
from bayesrel_sk._estimators.view import View
from bayesrel_sk._operations.refitting import fit_again, fits_behind

Labels: TypeAlias = dict[str, Any]

_STATES = {FAILED: "failed", RIGHT: "suspended", LEFT: "failed by then", INTERVAL: "failed between"}


def as_call(view: View) -> str:
    """The estimator as it was fitted, or the view as it was selected."""
    if isinstance(view, LifeEstimator):
        twin: Any = view._as_fitted()
        return str(twin.__repr__(N_CHAR_MAX=10**6))
    return repr(view)


def asked_labels(view: View, at: Any, targets: Any, covariates: Any) -> list[str]:
    """The rows of `describe` that `at` and `targets` add."""
    rows = requested_rows(view._fitted, at, targets, view._conditions(covariates))
    return [label for labels, _ in rows for label in labels]


def stresses(view: View, covariates: Any) -> tuple[list[Labels], list[Labels]]:
    """A regression's conditions: those chosen, if any, and those in its data."""
    fit, chosen = view._fitted, view._conditions(covariates)
    if not fit.data.covariate_names:
        return [], []
    chosen = fit.conditions if chosen is None else chosen
    tested = np.unique(np.asarray(fit.family.conditions_of(fit.data.counted())), axis=0)
    labels_of = fit.family.labels_of
    return [] if chosen is None else labels_of(np.atleast_2d(chosen)), labels_of(tested)


def fits_with_data(view: View) -> dict[str, Fit]:
    """A system has no data of its own, but competing modes share theirs."""
    fit = view._fitted
    return fits_behind(view) if fit.estimator_class is None else {"": fit}


def warn_as_when_fitted(fit: Fit) -> None:
    """A model keeps no warnings, so it is fitted again, from the same seed if it was sampled."""
    seed = fit.engine.seed
    fit_again(fit, **({} if seed is None else {"random_state": seed}))


def mode_table(view: Any, ages: list[float]) -> pd.DataFrame | None:
    """A row for each failure mode, if the model has modes.

    The columns: its failures, the median of B10 with that mode alone and without it, and the
    chance of having failed by it at each age and in the end.
    """
    if not (modes := view.family_.modes):
        return None

    def b10(part: View) -> float:
        return float(part.posterior_.marginal("B10").median())

    data, chances = view.data_, view.mode_probabilities([*ages, np.inf]).T.to_numpy()
    failed = data["count"] * (data["censored"] != RIGHT)
    rows = [
        [
            failed[data["mode"] == mode].sum(),
            b10(view.select(mode=mode)),
            b10(view.without(mode)) if len(modes) > 1 else np.inf,
            *by_age,
        ]
        for mode, by_age in zip(modes, chances, strict=True)
    ]
    return pd.DataFrame(rows, index=pd.Index(modes, dtype=object))


def rows_in_words(fit: Fit) -> pd.DataFrame:
    """The data, with totals as they came, and words in the place of the censoring flags."""
    table = fit.data.to_frame(totals=True)
    if fit.data.totals is not None:
        return table
    states = _STATES | ({RIGHT: "end of observation"} if fit.family.is_repairable else {})
    table["censored"] = table["censored"].map(states)
    return table.drop(columns=["count"] * bool((table["count"] == 1).all()))


def tallies(fit: Fit) -> dict[str, Any]:
    """The numbers that sum up the data, without those that are 0 and need no mention."""
    data = fit.data
    if data.totals is not None:
        return {"failures": data.n_failures, data.totals: data.to_frame(True)[data.totals].sum()}
    if fit.family.is_repairable:
        seen = Histories.of(data)
        watched = (seen.end - seen.start) @ seen.n_systems
        return {"systems": seen.n_systems.sum(), "failures": data.n_failures, "exposure": watched}
    rare = {
        "failures known only to an interval": data.count @ np.isin(data.kind, (LEFT, INTERVAL)),
        "units that entered late": 0 if data.entry is None else data.count @ (data.entry > 0),
    }
    usual = {"units": data.count.sum(), "failures": data.n_failures, "suspensions": data.n_censored}
    return usual | {name: number for name, number in rare.items() if number}

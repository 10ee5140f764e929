"""One estimator in a study, with the fastest route to its estimates that it allows."""

import numpy as np
import pandas as pd

from bayesrel_sk._data.container import LifeData
from bayesrel_sk._estimators.base import LifeEstimator
from bayesrel_sk._estimators.batch import Rows, batch_results
from bayesrel_sk._numerics.logs import Array, LogValue
from bayesrel_sk._operations.many_fits import batch_model, group_labels
from bayesrel_sk._operations.study.exposure import ExposureCurves
from bayesrel_sk._operations.study.simulation import Samples
from bayesrel_sk._operations.study.tallies import Notes
from bayesrel_sk._operations.study.truth import Truth
from bayesrel_sk._posterior.likelihood import has_proportional_hazards
from bayesrel_sk._warn import collected, warn
from bayesrel_sk.families._life import ParametricLife
from bayesrel_sk.losses._names import resolve_loss

# Replications in one piece of work: fitted one by one, as a batch, or by a formula.
_LOOPED, _BATCHED, _BY_FORMULA = 20, 1000, 4096


class Candidate:
    """`estimator` has the study's target. `pilot` holds a few samples like those to come."""

    def __init__(self, estimator: LifeEstimator, truth: Truth, pilot: Samples) -> None:
        self._query = query = truth.query(estimator)
        self._estimator, self._labels = estimator, group_labels(query.family)
        # In the truth's order, but as this estimator spells them: 1 or "1".
        own = {str(mode): mode for mode in query.family.modes}
        self._modes = (
            pd.Series([own[str(m)] for m in truth.family.modes]).to_numpy() if own else None
        )
        self._curves = None
        family, fixed = query.family, estimator._fixed(query.family)
        if (
            estimator._is_one_population
            and has_proportional_hazards(family)
            and len(family.parameters) == len(fixed) + 1
            and family.is_discrete == truth.family.is_discrete
        ):
            self._curves = ExposureCurves(
                self._fit_one, ParametricLife(family, fixed, 0.0), query, pilot
            )
        self._model = batch_model(estimator)
        self._has_formula = self._curves is not None or self._own_batch(pilot) is not None
        self.block = _BY_FORMULA if self._has_formula else _BATCHED if self._model else _LOOPED

    def _data(self, samples: Samples, replication: int) -> LifeData:
        return samples.data(replication, self._labels, self._modes)

    def _estimate(self, data: LifeData) -> LogValue:
        fit, query = self._estimator._make_fit(data), self._query
        if unseen := [mode for mode in query.family.modes if mode not in fit.family.modes]:
            problem = (
                f"No unit failed by the modes {unseen}, so the fit lacks them. To keep a mode, "
                f"name it with a proper prior, as in prior={{{unseen[0]!r}: ...}}."
            )
            if query.parameters - fit.family.parameters.keys():
                raise ValueError(f"There is no estimate of {query}. {problem}")
            warn(problem, UserWarning)
        # Only a single population's family is sure to be laid out alike in every sample.
        return fit.estimate(query if self._estimator._is_one_population else fit.query())

    def _fit_one(self, data: LifeData) -> tuple[LogValue, Notes]:
        with collected() as warnings:
            try:
                return self._estimate(data), Notes.of(warnings)
            except ValueError as error:
                return LogValue(np.full(self._query.size, np.nan)), Notes.of([error])

    def _own_batch(self, samples: Samples) -> tuple[Array, Notes] | None:
        estimator = self._estimator
        with collected() as warnings:
            values = estimator._estimate_batch(
                *samples[:4], estimator.target, resolve_loss(estimator.loss)
            )
        if values is None or warnings:
            return None  # Only a loop can tell which replications a warning is about.
        values, notes = values.reshape(len(values), -1).T, Notes()
        undefined = np.flatnonzero(~np.isfinite(values).all(axis=0))
        if undefined.size:
            reason = self._fit_one(self._data(samples, undefined[0]))[1]
            notes.add(reason, undefined.size)
        return values, notes

    def _fitted(self, samples: Samples) -> tuple[Array, Notes]:
        values, notes = np.full((self._query.size, len(samples.times)), np.nan), Notes()
        if self._model is not None:
            rows, loss = Rows(*samples[:3]), resolve_loss(self._estimator.loss)
            values = batch_results(self._model, rows, self._query, loss)[..., 0].T
        for replication in np.flatnonzero(np.isnan(values[0])).tolist():
            estimate, its_notes = self._fit_one(self._data(samples, replication))
            values[:, replication] = estimate.value
            notes.add(its_notes)
        return values, notes

    def estimates(self, samples: Samples, share: float) -> tuple[Array, Notes]:
        """For (values of the target, replications). `samples` are this `share` of the study."""
        if self._curves is not None:
            return self._curves.estimates(samples, share)
        return (self._has_formula and self._own_batch(samples)) or self._fitted(samples)

    def error_on_all(self, samples: Samples) -> ValueError | None:
        """The last error, if none of the samples can be fitted."""
        failure = None
        for replication in range(len(samples.times)):
            try:
                with collected():
                    self._estimate(self._data(samples, replication))
                return None
            except ValueError as error:
                failure = error
        return failure

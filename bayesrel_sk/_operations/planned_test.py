"""A life test that has not been run, and what would be known after it."""

from abc import ABC, abstractmethod
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats
from sklearn.base import clone

from bayesrel_sk._data.vocabulary import FAILED, RIGHT
from bayesrel_sk._estimators.base import LifeEstimator
from bayesrel_sk._estimators.fit import Fit
from bayesrel_sk._estimators.view import Selection, View
from bayesrel_sk._numerics.logs import Array
from bayesrel_sk._operations.lives import unit_conditions
from bayesrel_sk._posterior.query import Query
from bayesrel_sk._warn import ignoring, warn
from bayesrel_sk.exceptions import AccuracyWarning, PriorWarning
from bayesrel_sk.families._base import Family
from bayesrel_sk.priors._composite import Relative
from bayesrel_sk.targets import Quantile

_N_DRAWS, _FEWEST_EFFECTIVE = 2**16, 1000


class PlannedTest(ABC):
    """New units all run for the same time, and the `allowed` failures come at its end."""

    family: Family
    #: The kind of unit that the requirement is about, and the kind that is tested.
    in_use: Array | None = None
    on_test: Array | None = None
    #: The longest time in the data so far.
    oldest_age = 0.0
    is_sampled = False
    _fit: Fit | None = None

    def __init__(self, target: Any, allowed: int) -> None:
        self.allowed = allowed
        #: The checked target, with its `size`, `range` and name.
        self.query = Query(target, self.family)

    def _view(self, fit: Fit) -> View:
        conditions = None if self.in_use is None else self.in_use[0]
        return Selection(replace(fit, conditions=conditions), "the planned test")

    def known(self, time: float, n_units: float) -> View | None:
        """What is known before this test; None if that has no integral."""
        return self._view(self._fit) if self._fit and self._fit.has_posterior else None

    def acceleration(self) -> float:
        """How many times faster units typically fail on test than in use."""
        fit, in_use, on_test = self._fit, self.in_use, self.on_test
        if fit is None or in_use is None or on_test is None or (in_use == on_test).all():
            return 1.0
        if not fit.has_posterior:
            return 1.0
        query = Query(Quantile(0.5), self.family, np.vstack([in_use, on_test]))
        log_in_use, log_on_test = fit.engine.marginal(query).typical().log
        return float(np.exp(log_in_use - log_on_test))

    @abstractmethod
    def probability_after(self, time: float, n_units: float, at_least: float) -> float:
        """That the target meets the requirement, once this test has been passed."""


def _extended(earlier: pd.DataFrame, rows: dict[str, list[Any]]) -> dict[str, Any]:
    """The table with `rows` at its end."""
    size, blanks = len(rows["time"]), {"entry": 0.0, "upper": np.nan}
    table: dict[str, Any] = {}
    for name, column in earlier.items():
        added = rows.get(str(name), [blanks.get(str(name))] * size)
        is_numeric = column.dtype.kind == "f" and None not in added
        values = np.append(column.to_numpy(), np.array(added, float if is_numeric else object))
        has_order = isinstance(column.dtype, pd.CategoricalDtype)
        table[str(name)] = pd.Series(values, dtype=column.dtype) if has_order else values
    return table | {"censored": np.append(earlier["censored"], rows["censored"])}


class _Refitted(PlannedTest):
    """The estimator is fitted to its data and the test's outcome together."""

    _estimator: LifeEstimator

    def __init__(self, target: Any, allowed: int, earlier: pd.DataFrame | None) -> None:
        super().__init__(target, allowed)
        # The survivors, then any failures. Each outcome sets their times and counts.
        kinds = [RIGHT, FAILED] if allowed else [RIGHT]
        labels = {} if self.on_test is None else self.family.labels_of(self.on_test)[0]
        if self.family.is_repairable and earlier is not None:
            earlier["unit"] = pd.factorize(earlier["unit"])[0] if "unit" in earlier else 0
            labels["unit"] = len(earlier)
        rows = {name: [v] * len(kinds) for name, v in ({"time": 1, "count": 1} | labels).items()}
        rows["censored"] = kinds
        self._data = self._estimator._read(rows if earlier is None else _extended(earlier, rows))

    def _outcome(self, time: float, n_units: float) -> Fit:
        data, family, n_new = self._data, self.family, 1 + bool(self.allowed)
        # Counted in cycles, the failures come on the last, however this model numbers it.
        ages = [time, time - 1 + family.start if family.is_discrete else time]
        counts = [n_units - self.allowed * (not family.is_repairable), self.allowed]
        return self._estimator._make_fit(
            replace(
                data,
                time=np.append(data.time[:-n_new], ages[:n_new]),
                count=np.append(data.count[:-n_new], counts[:n_new]),
            )
        )

    def _probability(self, outcome: Fit, at_least: float) -> float:
        return float(np.ravel(self._view(outcome).probability(self.query.requested, at_least))[0])

    def probability_after(self, time: float, n_units: float, at_least: float) -> float:
        return self._probability(self._outcome(time, n_units), at_least)


class _FromData(_Refitted):
    def __init__(
        self, fit: Fit, target: Any, allowed: int, kinds: tuple[Array | None, Array | None]
    ) -> None:
        self._fit, self.family, (self.in_use, self.on_test) = fit, fit.family, kinds
        self.oldest_age = float(fit.data.time.max())
        self._estimator = fit.estimator_class(**fit.params | {"method": "bayes"})
        self.is_sampled = fit.has_posterior and fit.engine.seed is not None
        if self.is_sampled:  # one seed keeps the search smooth
            self._estimator.set_params(random_state=fit.engine.seed)
        super().__init__(target, allowed, fit.data.to_frame())


class _FromPrior(_Refitted):
    def __init__(self, model: LifeEstimator, target: Any, allowed: int) -> None:
        self.family = model._family_for(None)
        self._estimator = clone(model).set_params(method="bayes")
        super().__init__(target, allowed, None)

    def known(self, time: float, n_units: float) -> View | None:
        """A default prior that takes its unit from the data takes it from `time`."""
        with ignoring(PriorWarning):
            outcome = self._outcome(time, n_units)
        try:
            prior = outcome.engine.prior()
        except ValueError:
            warn(
                "The prior is too diffuse to integrate with no data, so the plan has no "
                "pass_probability. A narrower prior would give one.",
                AccuracyWarning,
            )
            return None
        return None if prior is None else self._view(outcome.with_engine(prior))

    def probability_after(self, time: float, n_units: float, at_least: float) -> float:
        outcome = self._outcome(time, n_units)
        for name, prior in outcome.solution.default_priors.items():
            if isinstance(prior, Relative):
                warn(
                    f"The default prior on {name} takes its unit from the data, and with none yet "
                    f"it moves with the test's length. Fix {name}, or state a prior on it.",
                    PriorWarning,
                )
        return self._probability(outcome, at_least)


class _Reweighted(PlannedTest):
    """For a view that no rows of data could be added to, such as a system or one pooled group.

    Draws from its posterior are weighted by the likelihood of the test's outcome.
    """

    is_sampled = True

    def __init__(self, fit: Fit, target: Any, allowed: int) -> None:
        self._fit, self.family = fit, fit.family
        super().__init__(target, allowed)
        sources = fit.engine.sources
        points = stats.qmc.Sobol(sum(sources.values()), rng=0).random(_N_DRAWS).T
        uniforms = np.split(points, np.cumsum(list(sources.values()))[:-1])
        draws = fit.engine.draw(dict(zip(sources, uniforms, strict=True)))
        self._life = fit.family.view_of(draws)
        self._values = self.query.values(draws, np.array(0)).value
        self.oldest_age = float(np.exp(np.median(self._life[:16].log_quantile(0.01))))

    def probability_after(self, time: float, n_units: float, at_least: float) -> float:
        logs = (n_units - self.allowed) * self._life.log_reliability(time)
        if self.allowed:
            logs = logs + self.allowed * self._life.log_density(time - self.family.is_discrete)
        weights = np.exp(logs - np.max(logs))
        weights /= weights.sum()
        if (effective_size := 1 / (weights @ weights)) < _FEWEST_EFFECTIVE:
            warn(
                f"The plan rests on only {effective_size:.0f} draws, since the test would "
                "have to show far more than is known now. Check it by fitting the planned outcome.",
                AccuracyWarning,
            )
        return float(np.sum(weights * (self._values >= at_least)))


def planned_test(
    model: View, target: Any, allowed: int, covariates: Any, test_covariates: Any, group: Any
) -> PlannedTest:
    """A fitted model or a view plans from its data and prior; an unfitted one from its prior."""
    if isinstance(model, LifeEstimator) and not model.__sklearn_is_fitted__():
        has_kinds = model._takes_covariates or model._family_for(None).condition_names
        if (
            has_kinds
            or "mode" in model._labels
            or not covariates is test_covariates is group is None
        ):
            raise ValueError(
                "Planning from a prior alone is for one population, with no covariates, groups or "
                "modes. Fit the model first, or plan with a single model such as BayesianWeibull."
            )
        return _FromPrior(model, target, allowed)
    fit, tested = model._fitted, covariates if test_covariates is None else test_covariates
    kinds = unit_conditions(model, covariates, group), unit_conditions(model, tested, group)
    if fit.has_posterior and fit.engine.model is None and not fit.family.groups:
        return _Reweighted(fit, target, allowed)
    return _FromData(fit, target, allowed, kinds)

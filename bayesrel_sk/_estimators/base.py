"""What scikit-learn asks of every estimator: fit, predict and score."""

import inspect
import math
from collections.abc import Mapping
from dataclasses import replace
from functools import cache, partial
from typing import Any, ClassVar, Self

import numpy as np
from sklearn import get_config
from sklearn.base import BaseEstimator
from sklearn.utils import Tags, estimator_html_repr
from sklearn.utils.metadata_routing import UNUSED
from sklearn.utils.validation import check_is_fitted

from bayesrel_sk._arguments import as_seed, check_number, snapshot
from bayesrel_sk._data.container import LifeData
from bayesrel_sk._data.joining import joined_table
from bayesrel_sk._data.reading import read_life_data, read_times
from bayesrel_sk._data.tables import lifetime_columns
from bayesrel_sk._data.vocabulary import Label
from bayesrel_sk._estimators.approximations import APPROXIMATIONS, Approximation
from bayesrel_sk._estimators.fit import Fit, Solution
from bayesrel_sk._estimators.scoring import log_scores
from bayesrel_sk._estimators.view import View
from bayesrel_sk._numerics.logs import Array, Numbers, quiet
from bayesrel_sk._posterior.build import build_posterior
from bayesrel_sk._posterior.checks import warn_if_data_cannot_tell, warn_if_prior_governs
from bayesrel_sk._posterior.engine import Engine, Lazy
from bayesrel_sk._posterior.model import Model
from bayesrel_sk._posterior.query import Query
from bayesrel_sk._warn import collected, warn
from bayesrel_sk.exceptions import AccuracyWarning
from bayesrel_sk.families._base import Family, LogShapes
from bayesrel_sk.families._life import ParametricLife
from bayesrel_sk.losses import SquaredError
from bayesrel_sk.losses._base import Loss
from bayesrel_sk.losses._names import resolve_loss
from bayesrel_sk.targets import Reliability, Target


@cache
def _argument_names(estimator_class: Any) -> tuple[str, ...]:
    # `get_params` reads the signature afresh each time, which would be a twentieth of a small fit.
    return tuple(inspect.signature(estimator_class).parameters)


def _whole(count: float) -> float:
    return int(count) if count.is_integer() else count


def _maximum_likelihood(
    estimator_class: Any, params: dict[str, Any], data: LifeData
) -> Approximation | None:
    twin: LifeEstimator = estimator_class(**params | {"method": "mle"})
    try:
        with collected():
            return twin._make_fit(data).solution.approximation
    except ValueError:
        return None


class LifeEstimator(View, BaseEstimator):  # type: ignore[misc]
    """A life distribution with a prior, a loss and a target.

    Parameters
    ----------
    prior : prior, optional
        An object from :mod:`bayesrel_sk.priors`, or a frozen continuous scipy distribution.
        Each estimator states its default.
    loss : str or loss, default="squared_error"
        An object from :mod:`bayesrel_sk.losses`, or the name of one that needs no argument.
    target : target, str or callable, optional
        What `estimate_` estimates: an object from :mod:`bayesrel_sk.targets`, a parameter's
        name, or a function of the parameters. The default is the first unknown parameter.
    method : {"bayes", "mle", "lindley"}, default="bayes"
        The full posterior, or one of two approximations to compare with it. Intervals,
        probabilities, draws and risks always come from the full posterior.

    Attributes
    ----------
    estimate_ : float or ndarray
        The estimate of `target` under `loss`; nan, with a warning, where there is none.
    bayes_risk_ : float or ndarray
        The posterior expected loss of `estimate_`.
    n_failures_, n_censored_ : int or float
        Units that failed (at a known time or not), and units still working, with their weights.
    log_evidence_ : float
        The log marginal likelihood; nan under an improper prior.
    """

    # These two are X and y, which scikit-learn would otherwise take for metadata to route.
    __metadata_request__fit: ClassVar = {"lifetimes": UNUSED, "censoring": UNUSED}
    __metadata_request__partial_fit: ClassVar = {"lifetimes": UNUSED, "censoring": UNUSED}
    __metadata_request__score: ClassVar = {"lifetimes": UNUSED, "censoring": UNUSED}
    __metadata_request__predict: ClassVar = {"lifetimes": UNUSED}

    _family: Family
    _methods: ClassVar[tuple[str, ...]] = ("bayes", *APPROXIMATIONS)
    _takes_covariates: ClassVar[bool] = False
    #: The columns of labels that this model reads beside "group".
    _labels: ClassVar[tuple[Label, ...]] = ()
    #: Whether the rows are like units, and the posterior is that of a plain `Model`.
    _is_one_population: ClassVar[bool] = True

    def __init__(
        self,
        *,
        prior: Any = None,
        loss: Any = "squared_error",
        target: Any = None,
        method: str = "bayes",
    ) -> None:
        self.prior = prior
        self.loss = loss
        self.target = target
        self.method = method

    # Fitting, in the order of its steps

    def fit(self, lifetimes: Any, censoring: Any = None, sample_weight: Any = None) -> Self:
        """Compute the posterior, and the estimate of `target` under `loss`.

        Parameters
        ----------
        lifetimes : array-like, table, structured array or scipy.stats.CensoredData
            Ages. A table has a `time` column, and may have `censored` (or `event` or
            `failed`), `upper`, `count`, `entry` and `group`.
        censoring : array-like, optional
            0 or "F": failed at that age. 1 or "S": still working. -1 or "left": had failed by
            then. 2 or "interval": failed between `time` and `upper`. With no flags here or in
            the table, every unit failed.
        sample_weight : array-like, optional
            Multiplies the counts.

        Returns
        -------
        self

        Raises
        ------
        ValueError
            If the input is unusable, or the posterior is improper.
        """
        return self._fit_data(self._read(lifetimes, censoring, sample_weight))

    def partial_fit(self, lifetimes: Any, censoring: Any = None, sample_weight: Any = None) -> Self:
        """Add more units: the same as `fit` on all the data given so far.

        The arguments are those of `fit`. Each row is another unit, so to bring earlier units'
        ages up to date, call `fit`. If these data are refused, the model stays as it was.

        Returns
        -------
        self
        """
        data = self._read(lifetimes, censoring, sample_weight)
        if self.__sklearn_is_fitted__():
            earlier = self._fit.data
            has_flags = earlier.has_flags or data.has_flags
            data = replace(self._read(joined_table(earlier, data)), has_flags=has_flags)
        return self._fit_data(data)

    def _read(self, lifetimes: Any, censoring: Any = None, sample_weight: Any = None) -> LifeData:
        family = Family() if self._takes_covariates else self._family_for(None)
        return read_life_data(
            lifetimes,
            censoring,
            sample_weight,
            covariates=self._takes_covariates,
            totals=family.totals,
            start=family.start,
            labels=self._labels,
        )

    @quiet
    def _fit_data(self, data: LifeData, default_priors: Mapping[str, Any] | None = None) -> Self:
        # All at once, so that an error leaves the estimator as it was.
        self.__dict__.update(self._attributes(self._make_fit(data, default_priors)))
        return self

    @quiet
    def _make_fit(self, data: LifeData, default_priors: Mapping[str, Any] | None = None) -> Fit:
        """Fit without touching the estimator, and without estimating anything yet."""
        params, own_class = self._checked_params(), type(self)
        loss, family = resolve_loss(self.loss), self._family_for(data)
        fixed = self._fixed(family)
        unknowns = tuple(name for name in family.parameters if name not in fixed)
        target = self._default_target(unknowns) if self.target is None else params["target"]
        solution = self._solve(family, data, params["prior"], default_priors)
        mle = Lazy(partial(_maximum_likelihood, own_class, params, data))
        return Fit(data, family, unknowns, solution, loss, target, own_class, params, mle)

    def _solve(
        self, family: Family, data: LifeData, prior: Any, default_priors: Mapping[str, Any] | None
    ) -> Solution:
        model = self._model(family, data, prior, default_priors)
        seed = as_seed(self.random_state) if "random_state" in vars(self) else 0
        engine = Lazy(partial(build_posterior, model, seed))
        if self.method != "bayes":
            approximation = APPROXIMATIONS[self.method](model, data.counted())
            return Solution(engine, approximation, model.defaults)
        posterior = engine()
        warn_if_prior_governs(model, posterior, data)
        warn_if_data_cannot_tell(model, data, posterior.nodes)
        return Solution(engine, None, model.defaults)

    def _model(
        self, family: Family, data: LifeData, prior: Any, default_priors: Mapping[str, Any] | None
    ) -> Model:
        """The log posterior density."""
        return Model(family, data, self._fixed(family), prior, default_priors)

    def _attributes(self, fit: Fit) -> dict[str, Any]:
        query = fit.query()
        estimate, sampling = fit.estimate(query), {}
        if "random_state" in fit.params:
            engine = fit.engine if fit.has_posterior else Engine
            sampling["effective_sample_size_"] = engine.effective_size
            sampling["monte_carlo_error_"] = engine.monte_carlo_error
        return sampling | {
            "estimate_": query.present(estimate.value),
            "bayes_risk_": query.present(fit.risk(query, estimate)),
            "n_failures_": _whole(fit.data.n_failures),
            "n_censored_": _whole(fit.data.n_censored),
            "log_evidence_": float(fit.engine.log_evidence) if fit.has_posterior else np.nan,
            "_fit": fit,
        }

    def _checked_params(self) -> dict[str, Any]:
        """Copies of the constructor's arguments, which later changes cannot reach."""
        if not isinstance(self.method, str) or self.method not in self._methods:
            raise ValueError(f"method must be one of {list(self._methods)}; got {self.method!r}.")
        own_class: type = type(self)
        return {name: snapshot(getattr(self, name)) for name in _argument_names(own_class)}

    def _family_for(self, data: LifeData | None) -> Family:
        return self._family if data is None else self._family.for_data(data)

    def _fixed(self, family: Family) -> LogShapes:
        """The logs of the shapes that the constructor's arguments of the same name fix."""
        values = {name: vars(self).get(name) for name in family.parameters}
        return {
            name: math.log(check_number(name, value, above=0))
            for name, value in values.items()
            if value is not None
        }

    def _default_target(self, unknowns: tuple[str, ...]) -> Any:
        return unknowns[0]

    # Predicting and scoring

    @quiet
    def predict(self, lifetimes: Any) -> Array:
        """The estimated reliability at each row's time.

        Parameters
        ----------
        lifetimes : array-like or table

        Returns
        -------
        ndarray
        """
        fit, columns = self._fitted, lifetime_columns(lifetimes, self._takes_covariates)
        return np.asarray(
            np.exp(self._log_curve(read_times(columns), fit.family.conditions_in(columns)))
        )

    @quiet
    def _log_curve(self, ages: Array, conditions: Array | None) -> Array:
        """The log of the estimated reliability at one age for each row of `conditions`."""
        fit = self._fitted
        if conditions is None:
            ages, members = np.unique(ages, return_inverse=True)
        else:
            rows, members = np.unique(
                np.column_stack([ages, conditions]), axis=0, return_inverse=True
            )
            ages, conditions = rows[:, 0], rows[:, 1:]
        query = Query(Reliability(ages), fit.family, conditions, paired=True)
        return np.asarray(fit.estimate(query).log[members.ravel()])

    @quiet
    def score(self, lifetimes: Any, censoring: Any = None, sample_weight: Any = None) -> float:
        """The mean log-likelihood a unit of the data under the curve ``reliability(t)``.

        That curve depends on the loss, so held-out scores can compare losses as well as priors.
        The arguments are those of `fit`.

        Returns
        -------
        float
            Higher is better.
        """
        fit = self._fitted
        data = self._read_held_out(lifetimes, censoring, sample_weight)
        conditions = fit.family.conditions_of(data)

        def curve(ages: Array, rows: Array) -> Array:
            return self._log_curve(ages, None if conditions is None else conditions[rows])

        def log_mean(target: Target, rows: Array) -> Array:
            if fit.is_bayes and fit.loss != SquaredError():
                warn(
                    f"The curve under {fit.loss!r} is too level to show its fall at {rows.size} of "
                    "these failures. They are scored under the posterior mean curve instead.",
                    AccuracyWarning,
                )
            own = None if conditions is None else conditions[rows]
            query = Query(target, fit.family, own, paired=True)
            return np.asarray(fit.estimate(query, SquaredError(), explain=False).log)

        scores = log_scores(curve, log_mean, fit.family.as_continuous(data), fit.data.time)
        return float(np.average(scores, weights=data.count))

    def _read_held_out(self, lifetimes: Any, censoring: Any, sample_weight: Any) -> LifeData:
        """The rows that count, among data on which the fitted model is to be judged."""
        fit, data = self._fitted, self._read(lifetimes, censoring, sample_weight)
        if fit.data.has_flags and not data.has_flags:
            raise ValueError(
                "This model was fitted with censoring flags but is scored with none, which would "
                "count every unit as failed. Pass the flags second, as in search.fit(times, "
                "flags): scikit-learn hands a keyword to fit but not to score."
            )
        fit.family.check(data)
        return data.counted()

    # The fitted state

    @property
    def _fitted(self) -> Fit:
        if "_fit" not in vars(self):
            check_is_fitted(self)
        return self._fit

    def _as_fitted(self) -> Self:
        """An unfitted twin, with the parameters that this estimator had when it was fitted."""
        return type(self)(**self._fitted.params)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.one_d_array = True
        tags.input_tags.positive_only = not self._takes_covariates
        return tags

    def __sklearn_is_fitted__(self) -> bool:
        return "_fit" in vars(self)

    def _repr_html_(self) -> str:
        diagram: str = estimator_html_repr(self)
        return super()._repr_html_() + diagram if self.__sklearn_is_fitted__() else diagram

    def _repr_mimebundle_(self, **options: Any) -> dict[str, str]:
        is_rich = get_config()["display"] == "diagram"
        return {"text/plain": repr(self)} | ({"text/html": self._repr_html_()} if is_rich else {})

    # What a risk study needs of a model

    def _family_in_study(self, truth: Mapping[str, Any], n: Any) -> Family:
        """The family, with the modes or groups that a risk study's `truth` and `n` imply."""
        return self._family_for(None)

    def _stated_parameters(self, family: Family) -> tuple[str, ...]:
        """Those that a study's truth gives. Any others follow from them, or are drawn."""
        return tuple(family.parameters)

    def _true_life(self, family: Family, stated: Mapping[str, float], q: Numbers) -> ParametricLife:
        """The life under those. A pooled group's rate is the quantile `q` of its population."""
        return ParametricLife.of(family, stated)

    def _estimate_batch(
        self, times: Array, failed: Array, counts: Array, groups: Array, target: Any, loss: Loss
    ) -> Array | None:
        """A study's estimates by formula, a row a replication; None if each needs a fit."""
        return None


class ShapeEstimator(LifeEstimator):
    """For a family whose `shape` may be known."""

    def __init__(
        self,
        *,
        shape: float | None = None,
        prior: Any = None,
        loss: Any = "squared_error",
        target: Any = None,
        method: str = "bayes",
    ) -> None:
        super().__init__(prior=prior, loss=loss, target=target, method=method)
        self.shape = shape

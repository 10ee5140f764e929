"""The interface that every estimator shares."""

import inspect
import math
from functools import cache
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator
from sklearn.utils import Tags
from sklearn.utils.metadata_routing import UNUSED
from sklearn.utils.validation import check_is_fitted

from bayesrel_sk._data.columns import check_argument
from bayesrel_sk._data.container import LifeData
from bayesrel_sk._data.reading import read_life_data, read_times
from bayesrel_sk._data.tables import Columns, lifetime_columns
from bayesrel_sk._estimators.fit import Fit, PosteriorSource
from bayesrel_sk._estimators.fitting import METHODS, make_joint, solve
from bayesrel_sk._estimators.rules import Rule
from bayesrel_sk._estimators.scoring import log_scores
from bayesrel_sk._families.base import Family, Logs
from bayesrel_sk._families.life import Life
from bayesrel_sk._numerics.logs import Array, quiet
from bayesrel_sk._part import as_generator, check_number, check_whole_number, snapshot
from bayesrel_sk._posterior.query import Query
from bayesrel_sk.losses._names import resolve_loss
from bayesrel_sk.targets import Mean, Quantile, Reliability

LIFE_SUMMARIES = {"B10 life": Quantile(0.1), "median life": Quantile(0.5), "mean life": Mean()}


@cache
def _argument_names(estimator_class: Any) -> tuple[str, ...]:
    # `get_params` reads the signature afresh each time, which would be a twentieth of a small fit.
    return tuple(inspect.signature(estimator_class).parameters)


def _whole(count: float) -> float:
    return int(count) if count.is_integer() else count


class LifeEstimator(BaseEstimator):  # type: ignore[misc]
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
        The exact posterior, or one of two approximations to compare with it. Intervals,
        probabilities, draws and risks always come from the exact posterior.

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
    __metadata_request__score: ClassVar = {"lifetimes": UNUSED, "censoring": UNUSED}
    __metadata_request__predict: ClassVar = {"lifetimes": UNUSED}

    _family: Family
    _methods: ClassVar[tuple[str, ...]] = METHODS
    _takes_covariates: ClassVar[bool] = False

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

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.one_d_array = True
        tags.input_tags.positive_only = not self._takes_covariates
        return tags

    def __sklearn_is_fitted__(self) -> bool:
        return "_fit" in vars(self)

    @property
    def _fitted(self) -> Fit:
        if "_fit" not in vars(self):
            check_is_fitted(self)
        fit: Fit = self._fit
        return fit

    def _family_for(self, data: LifeData | None) -> Family:
        return self._family

    def _fixed(self, family: Family) -> Logs:
        """The logs of the shapes that the constructor's arguments of the same name fix."""
        values = {name: vars(self).get(name) for name in family.parameters}
        return {
            name: math.log(check_number(name, value, above=0))
            for name, value in values.items()
            if value is not None
        }

    def _solve(self, family: Family, prior: Any, data: LifeData) -> tuple[PosteriorSource, Rule]:
        return solve(make_joint(family, self._fixed(family), prior, data), data, self.method)

    def _default_target(self, unknowns: tuple[str, ...]) -> Any:
        return unknowns[0]

    def _default_contexts(self, fit: Fit, target: Any) -> Array | None:
        """The kinds of unit that a query is about, where the model tells any apart."""
        return None

    def _row_contexts(self, fit: Fit, columns: Columns) -> Array | None:
        """The kind of unit in each row of a table."""
        return None

    def _data_contexts(self, fit: Fit, data: LifeData) -> Array | None:
        return None

    def _contexts(self, covariates: Any) -> Array | None:
        """A user's `covariates` argument, checked."""
        if covariates is not None:
            raise ValueError(
                f"{type(self).__name__} takes no covariates. Use BayesianLifeRegression."
            )
        return None

    def _as_fitted(self) -> Self:
        """An unfitted twin, with the parameters that this estimator had when it was fitted."""
        return type(self)(**self._fitted.params)

    def _query(
        self, target: Any, contexts: Array | None = None, alongside: tuple[Any, ...] = ()
    ) -> Query:
        fit = self._fitted
        target = fit.target if target is None else target
        contexts = self._default_contexts(fit, target) if contexts is None else contexts
        return Query(target, fit.family, contexts, alongside=alongside)

    def _read(self, lifetimes: Any, censoring: Any = None, sample_weight: Any = None) -> LifeData:
        return read_life_data(
            lifetimes, censoring, sample_weight, covariates=self._takes_covariates
        )

    @quiet
    def _make_fit(self, data: LifeData) -> Fit:
        """Fit without touching the estimator, and without estimating anything yet."""
        if not isinstance(self.method, str) or self.method not in self._methods:
            raise ValueError(f"method must be one of {list(self._methods)}; got {self.method!r}.")
        loss, family = resolve_loss(self.loss), self._family_for(data)
        own_class: type = type(self)
        params = {name: snapshot(getattr(self, name)) for name in _argument_names(own_class)}
        fixed = self._fixed(family)
        unknowns = tuple(name for name in family.parameters if name not in fixed)
        target = self._default_target(unknowns) if self.target is None else params["target"]
        posterior, rule = self._solve(family, params["prior"], data)
        return Fit(data, family, unknowns, rule, posterior, loss, target, params)

    def _own_query(self, fit: Fit) -> Query:
        """What `estimate_` is about."""
        return Query(fit.target, fit.family, self._default_contexts(fit, fit.target))

    def _attributes(self, fit: Fit) -> dict[str, Any]:
        query = self._own_query(fit)
        estimate = fit.estimate(query)
        return {
            "estimate_": query.present(estimate.value),
            "bayes_risk_": query.present(fit.risk(query, estimate)),
            "n_failures_": _whole(fit.data.n_failures),
            "n_censored_": _whole(fit.data.n_censored),
            "log_evidence_": float(fit.posterior.log_evidence) if fit.has_posterior else np.nan,
            "_fit": fit,
        }

    @quiet
    def _fit_data(self, data: LifeData) -> Self:
        # All at once, so that an error leaves the estimator as it was.
        self.__dict__.update(self._attributes(self._make_fit(data)))
        return self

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

    @quiet
    def _estimate(self, query: Query) -> Any:
        return query.present(self._fitted.estimate(query).value)

    def _bayes_risk(self, query: Query) -> Any:
        fit = self._fitted
        return query.present(fit.risk(query, fit.estimate(query)))

    def _credible_interval(self, query: Query, level: float, side: str) -> Any:
        level = check_number("level", level, above=0, below=1)
        sides = {"both": [(1 - level) / 2, (1 + level) / 2], "lower": [1 - level], "upper": [level]}
        if not isinstance(side, str) or side not in sides:
            raise ValueError(f"side must be one of {list(sides)}; got {side!r}.")
        bounds = tuple(map(query.present, self._fitted.quantiles(query, sides[side])))
        return bounds if side == "both" else bounds[0]

    def _probability(self, target: Any, at_least: Any, at_most: Any, contexts: Array | None) -> Any:
        low, high = (
            None if limit is None else check_argument(name, limit, "a number", lambda x: x == x)
            for name, limit in (("at_least", at_least), ("at_most", at_most))
        )
        limits = [limit for limit in (low, high) if limit is not None]
        query = self._query(
            target, contexts, tuple(x for x in (at_least, at_most) if x is not None)
        )
        if not limits or (limits[0] > limits[-1]).any():
            raise ValueError(
                "Give at_least, at_most, or both with at_least <= at_most; got "
                f"at_least={at_least!r}, at_most={at_most!r}."
            )
        return query.present(self._fitted.probability(query, low, high))

    def reliability(self, t: ArrayLike) -> Any:
        """The estimate, under `loss`, of the probability of surviving to age `t`.

        Parameters
        ----------
        t : float, array-like or Series

        Returns
        -------
        float, ndarray or Series
            In the form of `t`.
        """
        return self._estimate(self._query(Reliability(t)))

    def estimate(self, target: Any = None) -> Any:
        """The estimate of any target under `loss`, without fitting again.

        Parameters
        ----------
        target : target, str or callable, optional
            The default is the estimator's own.

        Returns
        -------
        float, ndarray or Series
            In the form of the target's arguments; nan, with a warning, where there is none.
        """
        return self._estimate(self._query(target))

    def bayes_risk(self, target: Any = None) -> Any:
        """The posterior expected loss of ``estimate(target)``; inf, with a warning, if infinite."""
        return self._bayes_risk(self._query(target))

    def credible_interval(self, target: Any = None, level: float = 0.9, side: str = "both") -> Any:
        """Bounds that hold the target with posterior probability `level`.

        Parameters
        ----------
        target : target, str or callable, optional
            The default is the estimator's own.
        level : float, default=0.9
        side : {"both", "lower", "upper"}, default="both"

        Returns
        -------
        tuple or float
            ``(lower, upper)`` with equal tails, or the one bound asked for. Each is in the form
            of the target's arguments.
        """
        return self._credible_interval(self._query(target), level, side)

    def probability(self, target: Any, at_least: Any = None, at_most: Any = None) -> Any:
        """The posterior probability that the target meets a requirement.

        Its accuracy is absolute: a probability below about 1e-12 may come out as any such number.

        Parameters
        ----------
        target : target, str or callable
        at_least, at_most : float or array-like, optional
            At least one is needed.

        Returns
        -------
        float, ndarray or Series
        """
        return self._probability(target, at_least, at_most, None)

    @quiet
    def _log_curve(self, ages: Array, contexts: Array | None) -> Array:
        """The log of the estimated reliability at one age for each row of `contexts`."""
        fit = self._fitted
        if contexts is None:
            ages, members = np.unique(ages, return_inverse=True)
        else:
            rows, members = np.unique(
                np.column_stack([ages, contexts]), axis=0, return_inverse=True
            )
            ages, contexts = rows[:, 0], rows[:, 1:]
        query = Query(Reliability(ages), fit.family, contexts, paired=True)
        return np.asarray(fit.estimate(query).log[members.ravel()])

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
            np.exp(self._log_curve(read_times(columns), self._row_contexts(fit, columns)))
        )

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
        contexts = self._data_contexts(fit, data)

        def curve(ages: Array, rows: Array) -> Array:
            return self._log_curve(ages, None if contexts is None else contexts[rows])

        scores = log_scores(curve, fit.family.as_continuous(data), fit.data.time)
        return float(np.average(scores, weights=data.count))

    @quiet
    def _summarise(self, query: Query, level: float) -> Array:
        """For (rows, columns of the summary)."""
        fit, level = self._fitted, check_number("level", level, above=0, below=1)
        estimate = fit.estimate(query, explain=False)
        quantiles = np.full((3, query.size), np.nan)
        if fit.has_posterior:
            quantiles = fit.quantiles(query, [0.5, (1 - level) / 2, (1 + level) / 2])
        return np.column_stack(
            [estimate.value, fit.risk(query, estimate, explain=False), *quantiles]
        )

    def _summary_queries(self, contexts: Array | None) -> list[tuple[list[str], Query]]:
        """Each query, with a label for each of its rows."""
        targets = {name: name for name in self._fitted.family.parameters} | LIFE_SUMMARIES
        return [([label], self._query(target, contexts)) for label, target in targets.items()]

    def _summary(self, level: float, contexts: Array | None) -> pd.DataFrame:
        labels, queries = zip(*self._summary_queries(contexts), strict=True)
        return pd.DataFrame(
            np.vstack([self._summarise(query, level) for query in queries]),
            index=pd.Index([label for group in labels for label in group], name="quantity"),
            columns=["estimate", "risk", "median", "lower", "upper"],
        )

    def summary(self, level: float = 0.9) -> pd.DataFrame:
        """Each parameter, and the B10, median and mean life.

        Parameters
        ----------
        level : float, default=0.9
            The probability of the interval.

        Returns
        -------
        DataFrame
            The `estimate` under `loss` and its `risk`, the posterior `median`, and the interval
            from `lower` to `upper`. What does not exist shows as nan or inf, without a warning.
        """
        return self._summary(level, None)

    @quiet
    def sample(self, n: int, random_state: Any = None) -> pd.DataFrame:
        """Draw parameters from the posterior.

        Parameters
        ----------
        n : int
        random_state : int or numpy generator, optional

        Returns
        -------
        DataFrame
            A row a draw, and a column a parameter. Ordered populations have a column
            ``location [label]`` for each group.
        """
        posterior, n = self._fitted.posterior, check_whole_number("n", n, at_least=1)
        return self._tabulate(posterior.sample(n, as_generator(random_state)), n)

    def _tabulate(self, draws: Life, n: int) -> pd.DataFrame:
        return pd.DataFrame(
            {name: draws.parameter(name).value + np.zeros(n) for name in draws.names}
        )

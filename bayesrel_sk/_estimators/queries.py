"""What a fitted estimator can be asked about its posterior."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from bayesrel_sk._data.columns import check_argument
from bayesrel_sk._estimators.fit import Fit
from bayesrel_sk._families.life import Life
from bayesrel_sk._numerics.logs import Array, quiet
from bayesrel_sk._part import as_generator, check_number, check_whole_number
from bayesrel_sk._posterior.query import Query
from bayesrel_sk.targets import Mean, Quantile, Reliability

LIFE_SUMMARIES = {"B10 life": Quantile(0.1), "median life": Quantile(0.5), "mean life": Mean()}


class QueryMixin:
    """Each public method builds a `Query` for a private one, which the regression shares."""

    _fit: Fit

    @property
    def _fitted(self) -> Fit:
        if "_fit" not in vars(self):
            check_is_fitted(self)
        return self._fit

    def _default_contexts(self, fit: Fit, target: Any) -> Array | None:
        """The kinds of unit that a query is about, where the model tells any apart."""
        return None

    def _contexts(self, covariates: Any) -> Array | None:
        """A user's `covariates` argument, checked."""
        if covariates is not None:
            raise ValueError(
                f"{type(self).__name__} takes no covariates. Use BayesianLifeRegression."
            )
        return None

    def _query(
        self, target: Any, contexts: Array | None = None, alongside: tuple[Any, ...] = ()
    ) -> Query:
        fit = self._fitted
        target = fit.target if target is None else target
        contexts = self._default_contexts(fit, target) if contexts is None else contexts
        return Query(target, fit.family, contexts, alongside=alongside)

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

    @quiet
    def _estimate(self, query: Query) -> Any:
        return query.present(self._fitted.estimate(query).value)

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

    def _bayes_risk(self, query: Query) -> Any:
        fit = self._fitted
        return query.present(fit.risk(query, fit.estimate(query)))

    def bayes_risk(self, target: Any = None) -> Any:
        """The posterior expected loss of ``estimate(target)``; inf, with a warning, if infinite."""
        return self._bayes_risk(self._query(target))

    def _credible_interval(self, query: Query, level: float, side: str) -> Any:
        level = check_number("level", level, above=0, below=1)
        sides = {"both": [(1 - level) / 2, (1 + level) / 2], "lower": [1 - level], "upper": [level]}
        if not isinstance(side, str) or side not in sides:
            raise ValueError(f"side must be one of {list(sides)}; got {side!r}.")
        bounds = tuple(map(query.present, self._fitted.quantiles(query, sides[side])))
        return bounds if side == "both" else bounds[0]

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

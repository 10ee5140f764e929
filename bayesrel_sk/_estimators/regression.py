"""Life against stress."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesrel_sk._data.columns import common_layout
from bayesrel_sk._data.container import LifeData
from bayesrel_sk._data.reading import read_covariates
from bayesrel_sk._data.tables import Columns, is_table, matrix_columns
from bayesrel_sk._estimators.base import LifeEstimator
from bayesrel_sk._estimators.design_checks import (
    check_independent,
    standardise,
    unbounded_covariates,
)
from bayesrel_sk._estimators.fit import Fit, PosteriorSource
from bayesrel_sk._estimators.fitting import make_joint, solve
from bayesrel_sk._estimators.queries import LIFE_SUMMARIES
from bayesrel_sk._estimators.rules import Rule
from bayesrel_sk._families.accelerated import SHIFT, Accelerated
from bayesrel_sk._families.base import Family, PowerClock
from bayesrel_sk._families.exponential import Exponential
from bayesrel_sk._families.loglogistic import LogLogistic
from bayesrel_sk._families.lognormal import LogNormal
from bayesrel_sk._families.weibull import Weibull
from bayesrel_sk._numerics.logs import Array
from bayesrel_sk._part import as_seed
from bayesrel_sk._posterior.query import Query
from bayesrel_sk._posterior.sampling import ImportanceSample
from bayesrel_sk.losses import SquaredError
from bayesrel_sk.targets import Reliability, _Target

FAMILIES: dict[str, PowerClock] = {
    "weibull": Weibull(),
    "lognormal": LogNormal(),
    "loglogistic": LogLogistic(),
    "exponential": Exponential(),
}


def _in_fitted_order(fit: Fit, names: tuple[str, ...], values: Array | None) -> Array:
    wanted = fit.data.covariate_names
    if values is None or set(names) != set(wanted):
        missing, extra = (
            [n for n in wanted if n not in names],
            [n for n in names if n not in wanted],
        )
        problems = [f"{missing} are missing"] * bool(missing) + [
            f"{extra} were not in the fit"
        ] * bool(extra)
        raise ValueError(
            f"The covariates must be those seen in fit, {list(wanted)}, but "
            f"{' and '.join(problems)}. Pass exactly those columns; after a Pipeline, transform "
            "the table first."
        )
    return values[:, [names.index(name) for name in wanted]]


class BayesianLifeRegression(LifeEstimator):
    """Life against stress: ``log(scale) = intercept + x . coef``.

    Every column of the table that is not reserved is a covariate, and its coefficient is the
    parameter of the same name. Queries about life take `covariates`, and give one row of results
    for each of its rows. Up to three unknowns are integrated exactly; more are sampled.

    Parameters
    ----------
    family : {"weibull", "lognormal", "loglogistic", "exponential"}, default="weibull"
        For the exponential, the scale is the mean life.
    random_state : int or numpy generator, optional
        Makes the sampling of more than three unknowns repeatable.
    prior : Independent, optional
        By default `shape` or `sigma` has its family's prior, and the rest are flat.
    loss : str or loss, default="squared_error"
    target : target, str or callable, optional
        What `estimate_` estimates: by default `shape`, `sigma`, or the exponential's `intercept`.
        A quantity of life, such as ``Quantile(0.1)``, is that of a unit with the fitted data's
        mean covariates.
    method : {"bayes", "mle", "lindley"}, default="bayes"

    Attributes
    ----------
    coef_ : ndarray
        One for each of `feature_names_in_`. Like `intercept_`, it is the posterior mean whatever
        the loss, or the maximum likelihood value under ``method="mle"``.
    intercept_ : float
    feature_names_in_ : ndarray
        The covariates' names: ``x0``, ``x1``, ... for an array.
    n_features_in_ : int
    effective_sample_size_ : float
        Of the importance sample; inf where the posterior is integrated exactly.
    monte_carlo_error_ : float
        The largest standard error of a parameter's posterior mean, as a share of its posterior
        standard deviation; 0 where the posterior is integrated exactly.

    Examples
    --------
    >>> import pandas as pd
    >>> tests = pd.DataFrame({"time": [95, 160, 210, 20, 31, 55], "load": [1, 1, 1, 2, 2, 2]})
    >>> model = BayesianLifeRegression(family="exponential", method="mle").fit(tests)
    >>> model.reliability(100, covariates={"load": [0.5, 1.0]}).round(3)
    array([0.735, 0.525])
    """

    _takes_covariates = True

    def __init__(
        self,
        *,
        family: str = "weibull",
        random_state: Any = None,
        prior: Any = None,
        loss: Any = "squared_error",
        target: Any = None,
        method: str = "bayes",
    ) -> None:
        super().__init__(prior=prior, loss=loss, target=target, method=method)
        self.family = family
        self.random_state = random_state

    def _family_for(self, data: LifeData | None) -> Family:
        if not isinstance(self.family, str) or self.family not in FAMILIES:
            raise ValueError(f"family must be one of {list(FAMILIES)}; got {self.family!r}.")
        if data is None or data.covariates is None:
            raise ValueError(
                "BayesianLifeRegression needs data with a covariate: a table column other than the "
                "reserved ones. Without any, use BayesianWeibull or another single model."
            )
        base, names = FAMILIES[self.family], data.covariate_names
        taken = {SHIFT, "intercept", "target", *base.parameters} - {base.scale_name}
        for position, name in enumerate(names):
            if name in taken or name in names[:position]:
                raise ValueError(
                    f"A covariate cannot be named {name!r}, which is taken. Rename it."
                )
        data = data.counted()
        check_independent(data)
        return Accelerated(base, dict(zip(names, 1 / standardise(data)[1], strict=True)))

    def _fixed(self, family: Family) -> dict[str, float]:
        return {}

    def _solve(self, family: Family, prior: Any, data: LifeData) -> tuple[PosteriorSource, Rule]:
        joint = make_joint(family, {}, prior, data)
        seed = as_seed(self.random_state)
        factors = {**joint.shape_factors, "intercept": joint.level_factor}
        flat = [name for name, factor in factors.items() if not factor.prior._is_proper]
        loose = unbounded_covariates(
            data.counted(), flat if self.method == "bayes" else list(factors)
        )
        if loose and not data.n_failures:
            raise ValueError(
                "No unit has failed, so the data put no upper limit on life: the posterior is "
                "improper, and the likelihood has no maximum. Use method='bayes' with a Normal "
                f"prior on each of {list(family.real_parameters)}, through Independent."
            )
        if loose:
            lack = (
                "The posterior is improper"
                if self.method == "bayes"
                else "The likelihood has no maximum"
            )
            raise ValueError(
                f"{lack}: the data do not bound the effect of {loose}, as when a level of a factor "
                f"has no failures. Use method='bayes' with prior=Independent(**{{{loose[0]!r}: "
                "Normal(mu, sigma)}), or merge that level with another."
            )
        return solve(joint, data, self.method, seed)

    def _own_query(self, fit: Fit, alongside: tuple[Any, ...] = ()) -> Query:
        if not isinstance(fit.target, _Target):
            return Query(fit.target, fit.family, alongside=alongside)
        assert fit.data.covariates is not None
        mean = np.average(fit.data.covariates, axis=0, weights=fit.data.count)
        shape = Query(fit.target, fit.family, alongside=alongside).shape
        contexts = np.tile(mean, (np.prod(shape, dtype=int), 1))
        return Query(fit.target, fit.family, contexts, paired=True, alongside=alongside)

    def _attributes(self, fit: Fit) -> dict[str, Any]:
        names, posterior = fit.data.covariate_names, fit.posterior_or_reason
        intercept, *coef = (
            fit.estimate(Query(name, fit.family), SquaredError()).value[0]
            for name in ("intercept", *names)
        )
        sample = posterior if isinstance(posterior, ImportanceSample) else None
        return super()._attributes(fit) | {
            "coef_": np.array(coef),
            "intercept_": float(intercept),
            "feature_names_in_": np.array(names, dtype=object),
            "n_features_in_": len(names),
            "effective_sample_size_": np.inf if sample is None else sample.effective_size,
            "monte_carlo_error_": 0.0 if sample is None else sample.monte_carlo_error,
        }

    def _row_contexts(self, fit: Fit, columns: Columns) -> Array:
        names, values = read_covariates(columns)
        return _in_fitted_order(fit, names, values if names else None)

    def _data_contexts(self, fit: Fit, data: LifeData) -> Array:
        return _in_fitted_order(fit, data.covariate_names, data.covariates)

    def _contexts(self, covariates: Any) -> Array | None:
        fit = self._fitted
        if covariates is None:
            return None
        if isinstance(covariates, pd.Series) and covariates.name in fit.data.covariate_names:
            covariates = covariates.to_frame()
        elif isinstance(covariates, Mapping | pd.Series):
            named = dict(covariates)
            common_layout([*named.values()], [*named.values()])
            covariates = dict(
                zip(named, np.broadcast_arrays(*map(np.atleast_1d, named.values())), strict=True)
            )
        columns = matrix_columns(covariates)
        if not is_table(covariates) and len(columns) == len(fit.data.covariate_names):
            columns = dict(zip(fit.data.covariate_names, columns.values(), strict=True))
        return self._row_contexts(fit, columns)

    def _query(
        self, target: Any, contexts: Array | None = None, alongside: tuple[Any, ...] = ()
    ) -> Query:
        fit = self._fitted
        if contexts is None and isinstance(target, _Target):
            raise ValueError(
                f"{target!r} depends on the covariates. Pass covariates=, a table with the columns "
                f"{list(fit.data.covariate_names)}."
            )
        if contexts is None and target is None:
            return self._own_query(fit, alongside)
        return Query(
            fit.target if target is None else target, fit.family, contexts, alongside=alongside
        )

    def reliability(self, t: ArrayLike, *, covariates: Any = None) -> Any:
        """The estimate of R(t) under `loss`, with a row for each row of `covariates`."""
        return self._estimate(self._query(Reliability(t), self._contexts(covariates)))

    def estimate(self, target: Any = None, *, covariates: Any = None) -> Any:
        """The estimate of any target, for each row of `covariates`. A parameter needs none."""
        return self._estimate(self._query(target, self._contexts(covariates)))

    def bayes_risk(self, target: Any = None, *, covariates: Any = None) -> Any:
        """The posterior expected loss of ``estimate(target, covariates=covariates)``."""
        return self._bayes_risk(self._query(target, self._contexts(covariates)))

    def credible_interval(
        self, target: Any = None, level: float = 0.9, side: str = "both", *, covariates: Any = None
    ) -> Any:
        """``(lower, upper)``, or the bound on one `side`, for each row of `covariates`."""
        return self._credible_interval(self._query(target, self._contexts(covariates)), level, side)

    def probability(
        self, target: Any, at_least: Any = None, at_most: Any = None, *, covariates: Any = None
    ) -> Any:
        """The posterior probability that a requirement is met, for each row of `covariates`."""
        return self._probability(target, at_least, at_most, self._contexts(covariates))

    def _summary_queries(self, contexts: Array | None) -> list[tuple[list[str], Query]]:
        queries = [([name], self._query(name)) for name in self._fitted.family.parameters]
        if contexts is None:
            return queries
        rows = [""] if len(contexts) == 1 else [f" [{row}]" for row in range(len(contexts))]
        return queries + [
            ([label + row for row in rows], self._query(target, contexts))
            for label, target in LIFE_SUMMARIES.items()
        ]

    def summary(self, level: float = 0.9, *, covariates: Any = None) -> pd.DataFrame:
        """Each parameter and, given `covariates`, the B10, median and mean life at each row."""
        return self._summary(level, self._contexts(covariates))

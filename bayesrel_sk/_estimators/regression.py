"""Life against stress."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils import RegressorTags, Tags

from bayesrel_sk._data.container import LifeData
from bayesrel_sk._data.factors import RegressionData, code_factors, outcome_columns
from bayesrel_sk._data.lookalikes import check_unreserved_columns
from bayesrel_sk._data.records import is_structured
from bayesrel_sk._data.stresses import HEADINGS, LAWS, Law
from bayesrel_sk._data.tables import (
    Columns,
    is_table,
    lifetime_columns,
    matrix_columns,
    table_columns,
)
from bayesrel_sk._estimators.base import LifeEstimator
from bayesrel_sk._estimators.design_checks import (
    check_independent,
    standardise,
    unbounded_covariates,
)
from bayesrel_sk._estimators.fit import Fit
from bayesrel_sk._estimators.survival_function import SurvivalFunction
from bayesrel_sk._estimators.view import Selection
from bayesrel_sk._numerics.logs import Array, quiet
from bayesrel_sk._posterior.model import Model
from bayesrel_sk._posterior.query import Query
from bayesrel_sk._warn import warn
from bayesrel_sk.families._accelerated import SHIFT, Accelerated
from bayesrel_sk.families._base import Family
from bayesrel_sk.families._design import Design
from bayesrel_sk.families._exponential import Exponential
from bayesrel_sk.families._extrapolation import FittedRange
from bayesrel_sk.families._loglogistic import LogLogistic
from bayesrel_sk.families._lognormal import LogNormal
from bayesrel_sk.families._transformation import LogLocationScale
from bayesrel_sk.families._weibull import Weibull
from bayesrel_sk.losses import AbsoluteError, SquaredError
from bayesrel_sk.priors import Independent
from bayesrel_sk.targets import Quantile, Reliability

FAMILIES: dict[str, LogLocationScale] = {
    "weibull": Weibull(),
    "lognormal": LogNormal(),
    "loglogistic": LogLogistic(),
    "exponential": Exponential(),
}


def _has_times(lifetimes: Any) -> bool:
    """Whether the first argument is life data, and not scikit-learn's X of covariates alone."""
    if is_table(lifetimes):
        return "time" in table_columns(lifetimes)
    return is_structured(lifetimes) or np.ndim(lifetimes) != 2


def _with_design_matrix(data: LifeData, design: Design) -> LifeData:
    assert isinstance(data, RegressionData)
    matrix = design.encode_data(data)
    return replace(data, covariates=matrix, covariate_names=design.coefficients, levels={})


def _by_coefficient(prior: Any, aliases: Mapping[str, str]) -> Any:
    """`prior`, with a law's coefficient under its own name where it had its column's."""
    if not isinstance(prior, Independent):
        return prior
    stated = prior._by_parameter()
    for column in stated.keys() & aliases.keys():
        if aliases[column] != column and aliases[column] in stated:
            raise ValueError(
                f"The prior names both {column!r} and {aliases[column]!r}, which are one "
                "coefficient. Keep one of them."
            )
    return Independent(**{aliases.get(name, name): each for name, each in stated.items()})


class BayesianLifeRegression(LifeEstimator):
    """Life against stress: ``log(scale) = intercept + x . coef``.

    Every column of the table that is not reserved is a covariate, and its coefficient is the
    parameter of the same name. A text or categorical column is a factor, with a coefficient such
    as ``supplier[B]`` for each level but the first. ``fit(X, y)`` takes the covariates apart from
    `y`: times, a table of the reserved columns, or scikit-survival's structured array.

    Ask about life through `select`, or pass `covariates` for a row of results for each of its
    rows. Up to three unknowns are integrated by quadrature; more are sampled.

    Parameters
    ----------
    family : {"weibull", "lognormal", "loglogistic", "exponential"}, default="weibull"
        For the exponential, the scale is the mean life.
    laws : dict, optional
        By column, ``"arrhenius"`` for a temperature in degrees Celsius, or ``"power"``. The model
        uses 1/(kT) or the log of that stress, and every query takes the stress itself. The
        coefficient is the `activation_energy` in eV, or the `exponent` in
        ``life ~ stress ** exponent``. Where columns share a law, it is ``exponent[column]``.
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
        In the order of `feature_names_in_`, with one for each level of a factor but the first.
        Like `intercept_`, it is the posterior mean whatever the loss, or the maximum likelihood
        value under ``method="mle"``.
    intercept_ : float
    feature_names_in_ : ndarray
        The covariates' names: ``x0``, ``x1``, ... for an array.
    n_features_in_ : int
    effective_sample_size_ : float
        Of the importance sample; inf under quadrature.
    monte_carlo_error_ : float
        The largest standard error of a parameter's posterior mean, as a share of its posterior
        standard deviation; 0 under quadrature.

    Examples
    --------
    >>> import pandas as pd
    >>> tests = pd.DataFrame({"time": [95, 160, 210, 20, 31, 55], "load": [1, 1, 1, 2, 2, 2]})
    >>> model = BayesianLifeRegression(family="exponential", method="mle").fit(tests)
    >>> model.reliability(100, covariates={"load": [0.5, 1.0]}).round(3)
    array([0.735, 0.525])
    >>> round(model.set_params(laws={"load": "power"}).fit(tests).exponent_, 2)
    -2.13
    """

    _takes_covariates = True
    _is_one_population = False

    def __init__(
        self,
        *,
        family: str = "weibull",
        laws: Mapping[Any, str] | None = None,
        random_state: Any = None,
        prior: Any = None,
        loss: Any = "squared_error",
        target: Any = None,
        method: str = "bayes",
    ) -> None:
        super().__init__(prior=prior, loss=loss, target=target, method=method)
        self.family = family
        self.laws = laws
        self.random_state = random_state

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        # `partial_dependence` asks this of a fitted model. Before the fit it would promise what
        # does not hold: that `y` is required, and that `score` is R squared.
        if self.__sklearn_is_fitted__():
            tags.estimator_type, tags.regressor_tags = "regressor", RegressorTags()
        return tags

    def _laws(self, names: tuple[str, ...]) -> dict[str, Law]:
        """By column. A number is the position of an array's column."""
        laws = {} if self.laws is None else self.laws
        if not isinstance(laws, Mapping):
            raise TypeError(
                f"laws must be a dict by column, such as {{'volts': 'power'}}; got {laws!r}."
            )
        for column, law in laws.items():
            if not isinstance(law, str) or law not in LAWS:
                raise ValueError(f"The law of {column!r} must be one of {list(LAWS)}; got {law!r}.")
        return {
            f"x{column}"
            if isinstance(column, int) and f"x{column}" in names
            else str(column): LAWS[law]
            for column, law in laws.items()
        }

    def _read(self, lifetimes: Any, censoring: Any = None, sample_weight: Any = None) -> LifeData:
        columns: Columns
        if is_structured(censoring):
            columns = matrix_columns(lifetimes)
        elif censoring is None or _has_times(lifetimes):
            columns = lifetime_columns(lifetimes, has_covariates=True)
        else:
            columns, outcome, censoring = (
                matrix_columns(lifetimes),
                outcome_columns(censoring),
                None,
            )
            if shared := sorted(columns.keys() & outcome.keys()):
                raise ValueError(f"Both arguments have {shared}. Drop one of the two copies.")
            columns = outcome | columns
        codes, levels = code_factors(columns, self._laws(tuple(map(str, columns))))
        data = super()._read(columns | codes, censoring, sample_weight)
        check_unreserved_columns({name: columns[name] for name in codes}, data.has_flags, True)
        headings = lifetimes.attrs.get(HEADINGS) if isinstance(lifetimes, pd.DataFrame) else None
        headings = dict(headings) if isinstance(headings, Mapping) else {}
        return RegressionData(**vars(data), levels=levels, headings=headings)

    def _design(self, data: LifeData) -> Design:
        assert isinstance(data, RegressionData)
        laws = self._laws(data.covariate_names)
        for name, law in laws.items():
            if name not in data.covariate_names:
                raise ValueError(
                    f"laws names {name!r}, which is not a covariate. The covariates are "
                    f"{list(data.covariate_names)}."
                )
            if name in data.headings:
                raise ValueError(
                    f"{name!r} has a law, but already holds {data.headings[name]}. Drop the "
                    "ArrheniusTransformer, and pass the temperature itself."
                )
            if doubt := law.doubt(name):
                warn(f"Check the law of {name!r}: {doubt}", UserWarning)
        return Design(data, laws)

    def _family_for(self, data: LifeData | None) -> Family:
        if not isinstance(self.family, str) or self.family not in FAMILIES:
            raise ValueError(f"family must be one of {list(FAMILIES)}; got {self.family!r}.")
        if data is None or data.covariates is None:
            raise ValueError(
                "BayesianLifeRegression needs data with a covariate: a table column other than the "
                "reserved ones. Without any, use BayesianWeibull or another single model."
            )
        base, design = FAMILIES[self.family], self._design(data)
        taken = {SHIFT, "intercept", "target", *base.parameters} - {base.scale_name}
        names = [*design.coefficients, *(design.aliases.keys() - design.aliases.values())]
        for position, name in enumerate(names):
            if name in taken or name in names[:position]:
                raise ValueError(
                    f"A covariate cannot be named {name!r}, which is taken. Rename it."
                )
        data = _with_design_matrix(data, design).counted()
        check_independent(data, design.aliases)
        assert data.covariates is not None
        sizes = dict(zip(design.coefficients, 1 / standardise(data)[1], strict=True))
        average = np.average(data.covariates, axis=0, weights=data.count)
        covariance = np.cov(data.covariates.T, aweights=data.count, bias=True)
        return Accelerated(base, design, sizes, average, np.atleast_2d(covariance))

    def _fixed(self, family: Family) -> dict[str, float]:
        return {}

    def _model(
        self, family: Family, data: LifeData, prior: Any, default_priors: Mapping[str, Any] | None
    ) -> Model:
        assert isinstance(family, Accelerated)
        data, prior = (
            _with_design_matrix(data, family.design),
            _by_coefficient(prior, family.aliases),
        )
        model = Model(family, data, {}, prior, default_priors)
        priors = {**model.shape_priors, "intercept": model.scale_prior}
        flat = [name for name, density in priors.items() if not density.prior._is_proper]
        loose = unbounded_covariates(
            data.counted(), flat if self.method == "bayes" else list(priors)
        )
        if loose and not data.n_failures:
            raise ValueError(
                "No unit has failed, so the data put no upper limit on life: the posterior is "
                "improper, and the likelihood has no maximum. Use method='bayes' with a Normal "
                f"prior on each of {['intercept', *data.covariate_names]}, through Independent."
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
        return model

    def _attributes(self, fit: Fit) -> dict[str, Any]:
        family, names = fit.family, fit.data.covariate_names
        assert isinstance(family, Accelerated)
        intercept, *coef = (
            fit.estimate(Query(name, fit.family), SquaredError()).value[0]
            for name in ("intercept", *family.design.coefficients)
        )
        matrix = family.conditions_of(fit.data.counted())
        ends = matrix.min(axis=0), matrix.max(axis=0)
        family.fitted_range = FittedRange(family.design, *ends, np.array(coef))
        engine = fit.engine if fit.has_posterior else None
        return super()._attributes(fit) | {
            "coef_": np.array(coef),
            "intercept_": float(intercept),
            "feature_names_in_": np.array(names, dtype=object),
            "n_features_in_": len(names),
            "effective_sample_size_": np.inf if engine is None else engine.effective_size,
            "monte_carlo_error_": 0.0 if engine is None else engine.monte_carlo_error,
        }

    @property
    def unique_times_(self) -> Array:
        """The distinct times of the fitted data, in order."""
        return np.unique(self._fitted.data.counted().time)

    def _distinct_conditions(self, X: Any) -> tuple[Array, Array]:
        """The kinds of unit in `X`, and which of them each row is."""
        conditions = self._conditions(X)
        if conditions is None:
            raise ValueError("X must be a table of covariates; got None.")
        distinct, members = np.unique(conditions, axis=0, return_inverse=True)
        return distinct, members.ravel()

    @quiet
    def predict(self, lifetimes: Any) -> Array:
        """Each row's median life; or, in a table with `time`, its reliability at that age.

        The median life is the posterior median, as in `describe`, so it exists whatever the loss.
        With another `method` it is that method's value. The reliability is estimated under `loss`.

        Parameters
        ----------
        lifetimes : table or 2-D array
            The covariates. An array has them in the fitted order.

        Returns
        -------
        ndarray
        """
        fit = self._fitted
        # ArrheniusTransformer fills the reserved columns that a query lacks with nan.
        if _has_times(lifetimes) and not (
            is_table(lifetimes) and pd.isna(np.asarray(lifetimes["time"])).all()
        ):
            return super().predict(lifetimes)
        conditions, members = self._distinct_conditions(lifetimes)
        loss = AbsoluteError() if fit.is_bayes else SquaredError()
        return np.asarray(fit.estimate(fit.query(Quantile(0.5), conditions), loss).value[members])

    @quiet
    def predict_survival_function(self, X: Any, return_array: bool = False) -> Array:
        """Each row's reliability curve under `loss`, in scikit-survival's form.

        Parameters
        ----------
        X : table or 2-D array
            The covariates.
        return_array : bool, default=False
            Whether to give the curves' values at `unique_times_`.

        Returns
        -------
        ndarray
            Of functions of age, each with those times as `x` and its values there as `y`; or,
            with `return_array`, of shape (rows, times).
        """
        fit, times = self._fitted, self.unique_times_
        conditions, members = self._distinct_conditions(X)
        if return_array:
            query = fit.query(Reliability(times), conditions)
            return np.asarray(query.present(fit.estimate(query).value)[members])
        views = (Selection(replace(fit, conditions=row), "one row of X") for row in conditions)
        curves = (SurvivalFunction(view.reliability, times) for view in views)
        return np.fromiter(curves, object, len(conditions))[members]

"""Stress variables for `BayesianLifeRegression`."""

from typing import Any, Self

import numpy as np
import pandas as pd
from scipy import constants
from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin
from sklearn.utils.validation import check_array, check_is_fitted, validate_data

from bayesrel_sk._data.vocabulary import RESERVED_COLUMNS
from bayesrel_sk._numerics.logs import Array

__all__ = ["ArrheniusTransformer"]

_BOLTZMANN_EV = constants.k / constants.e
_UNITS = ("celsius", "kelvin", "fahrenheit")


class ArrheniusTransformer(OneToOneFeatureMixin, TransformerMixin, BaseEstimator):  # type: ignore[misc]
    """Temperature as ``1 / (k T)``, so that its coefficient is the activation energy in eV.

    Every column is taken to be a temperature, except a table's reserved columns (`time`,
    `censored`, ...), which pass through. Use a `ColumnTransformer` if there are other covariates.
    Columns keep their names.

    Parameters
    ----------
    unit : {"celsius", "kelvin", "fahrenheit"}, default="celsius"

    Examples
    --------
    >>> ArrheniusTransformer().fit_transform([[25.0], [125.0]]).round(2)
    array([[38.92],
           [29.15]])
    """

    def __init__(self, unit: str = "celsius") -> None:
        self.unit = unit

    def _temperatures(self, X: Any, reset: bool) -> tuple[list[Any], Array]:
        """The names of the temperature columns (none for an array), and their values in kelvin."""
        if self.unit not in _UNITS:
            raise ValueError(f"unit must be one of {list(_UNITS)}; got {self.unit!r}.")
        names = [name for name in getattr(X, "columns", ()) if name not in RESERVED_COLUMNS]
        if len(names) == len(getattr(X, "columns", ())):
            names, values = [], validate_data(self, X, reset=reset, dtype=np.float64)
        else:
            validate_data(self, X, reset=reset, skip_check_array=True)
            values = check_array(X[names], dtype=np.float64, estimator=self)
        kelvin = np.asarray(constants.convert_temperature(values, self.unit, "kelvin"))
        if (kelvin <= 0).any():
            row, column = np.argwhere(kelvin <= 0)[0]
            raise ValueError(
                f"The temperature {values[row, column]:g} {self.unit} in row {row} is not above "
                "absolute zero. Check the value, and the argument unit."
            )
        return names, kelvin

    def fit(self, X: Any, y: Any = None) -> Self:
        """Check the temperatures, and remember the columns."""
        self._temperatures(X, reset=True)
        return self

    def transform(self, X: Any) -> Any:
        """``1 / (k T)`` in 1/eV. A table with reserved columns comes back as a table."""
        check_is_fitted(self)
        names, kelvin = self._temperatures(X, reset=False)
        inverse = 1 / (_BOLTZMANN_EV * kelvin)
        if not names:
            return inverse
        changed = dict(zip(names, inverse.T, strict=True))
        columns = {name: changed.get(name, X[name]) for name in X.columns}
        return (
            pd.DataFrame(columns, index=X.index)
            if isinstance(X, pd.DataFrame)
            else type(X)(columns)
        )

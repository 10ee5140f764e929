"""The posterior as a user sees it, whichever engine computes it."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayesrel_sk._marginal import Marginal
from bayesrel_sk._numerics.logs import Array, quiet
from bayesrel_sk._posterior.engine import Engine, Lazy
from bayesrel_sk._posterior.predictive import Predictive
from bayesrel_sk._posterior.query import Query
from bayesrel_sk.families._base import Family
from bayesrel_sk.families._life import ParametricLife
from bayesrel_sk.targets import Mean


def _columns(
    life: ParametricLife, family: Family, conditions: Array | None
) -> Iterator[tuple[str, Array]]:
    life = family.view_of(life)
    for name in family.parameters:
        if name not in family.varying_parameters:
            yield name, life.parameter(name).value
        elif conditions is not None and conditions.ndim == 1:
            yield name, life.at_conditions(conditions).parameter(name).value
        elif (rows := family.default_conditions(name)) is not None:
            for row, labels in zip(rows, family.labels_of(rows), strict=True):
                yield f"{name} [{labels['group']}]", life.at_conditions(row).parameter(name).value


def tabulate(
    life: ParametricLife, size: int, family: Family, conditions: Array | None
) -> pd.DataFrame:
    """A column a parameter. One that differs between groups has a column for each."""
    columns = _columns(life, family, conditions)
    return pd.DataFrame({name: values + np.zeros(size) for name, values in columns})


@dataclass(frozen=True, repr=False, eq=False)
class Posterior:
    """The posterior of a fitted model or view: ``model.posterior_``.

    It is the full posterior whatever the model's `loss` and `method`.

    Examples
    --------
    >>> from bayesrel_sk import BayesianExponential
    >>> from bayesrel_sk.priors import Gamma
    >>> posterior = BayesianExponential(prior=Gamma(2, 900)).fit([100]).posterior_
    >>> round(posterior.marginal("rate").mean(), 6)
    0.003
    >>> round(posterior.predictive().sf(1000), 6)
    0.125
    """

    #: All views of one fit hold the same.
    _engine: Lazy[Engine]
    _family: Family
    _conditions: Array | None

    def __repr__(self) -> str:
        return f"<posterior of {', '.join(self._family.parameters)}>"

    @quiet
    def marginal(self, target: Any) -> Marginal:
        """The posterior of one quantity.

        Parameters
        ----------
        target : target, str or callable
            Such as ``"shape"``, ``"B10"``, ``Reliability(1000)`` or a function of parameters.

        Returns
        -------
        Marginal
        """
        query = Query.checked(target, self._family, self._conditions)
        return Marginal(self._engine().checked_marginal(query), query.index)

    def predictive(self) -> Predictive:
        """The distribution of a new unit's life, with the parameters' uncertainty.

        Returns
        -------
        Predictive
        """
        conditions, family = self._conditions, self._family
        conditions = family.default_conditions(Mean()) if conditions is None else conditions
        if conditions is None and family.condition_names:
            example = ", ".join(f"{name}=..." for name in family.condition_names)
            raise ValueError(
                f"A new unit's life depends on {list(family.condition_names)}. Ask "
                f"model.select({example}).posterior_.predictive()."
            )
        return Predictive(self._engine(), family, conditions)

    @quiet
    def nodes(self) -> pd.DataFrame:
        """Weighted values of the parameters, on which to average a function of your own.

        Returns
        -------
        DataFrame
            A column a parameter, and `weight`, which sums to 1. The average suits smooth, bounded
            functions. ``marginal(function).mean()`` also follows tails and checks its accuracy.
        """
        life, weights = self._engine().nodes()
        table = tabulate(life, weights.size, self._family, self._conditions)
        if "weight" in table:
            table = table.rename(columns={"weight": "weight (coefficient)"})
        return table.assign(weight=weights)

"""Two exponential populations whose locations are known to be in order."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from bayesrel_sk._arguments import check_number
from bayesrel_sk._data.container import LifeData
from bayesrel_sk._data.vocabulary import FAILED
from bayesrel_sk._estimators.base import LifeEstimator
from bayesrel_sk._estimators.fit import Fit, Solution
from bayesrel_sk._estimators.ordered.batch import bayes_estimates, plug_in_estimates
from bayesrel_sk._estimators.ordered.density import LogRateDensity
from bayesrel_sk._estimators.ordered.engine import OrderedEngine
from bayesrel_sk._estimators.ordered.family import OrderedExponentials
from bayesrel_sk._estimators.ordered.groups import check_order, find_groups, number_groups
from bayesrel_sk._estimators.ordered.methods import (
    FRUGAL_METHODS,
    PLUG_IN_METHODS,
    OrderedPlugIn,
    has_enough_failures,
)
from bayesrel_sk._estimators.ordered.region import Region
from bayesrel_sk._estimators.ordered.statistics import Kernel, Statistics
from bayesrel_sk._numerics.logs import Array, quiet
from bayesrel_sk._posterior.engine import ImproperPosteriorError, Lazy
from bayesrel_sk._posterior.query import Query
from bayesrel_sk._warn import warn_if_inaccurate
from bayesrel_sk.families._base import Family
from bayesrel_sk.losses import MELO
from bayesrel_sk.losses._base import Loss
from bayesrel_sk.targets import Quantile

_DEFAULT_LOSS = MELO()


def _check_failures(method: str, statistics: Statistics, groups: tuple[Any, ...]) -> None:
    if has_enough_failures(method, statistics)[0]:
        return
    failures = statistics.failures[0]
    if not failures.all():
        raise ValueError(
            f"Too few failures: group {groups[failures.argmin()]!r} has none, and every method "
            "needs at least one failure in each group. Test for longer, or fit each group with "
            "BayesianExponential and a proper prior."
        )
    raise ValueError(
        f"Too few failures: method={method!r} needs at least 3 in all, and there are "
        f"{failures.sum():g}. One in each group is enough for {list(FRUGAL_METHODS)}."
    )


def _engine(
    family: OrderedExponentials,
    data: LifeData,
    groups: Array,
    statistics: Statistics,
    kernel: Kernel,
) -> OrderedEngine:
    """`groups` numbers the rows that count."""
    if statistics.latest[0, 0] == 0:
        row = ((data.time == 0) & (data.kind == FAILED) & (data.count > 0)).argmax()
        raise ImproperPosteriorError(
            f"There is no posterior: column 'time' has a failure at age 0 in row {row}, which "
            "leaves no room for a location between 0 and the first failure. Give that unit's "
            "true age, or use a method that needs no prior, such as 'restricted_mle'."
        )
    if kernel.corner_exposure(statistics)[0] == 0:
        raise ImproperPosteriorError(
            "The posterior is improper: no unit outlived its group's first failure, so the data "
            "put no lower limit on the scale. State what you know as a proper prior, for example "
            f"prior=OrderedInverseGamma(2, {statistics.latest[0, 0]:.3g}), with numbers of your "
            "own."
        )
    units = data.counted()
    density = LogRateDensity(
        Region(units, groups, statistics, kernel), units.n_failures + kernel.power
    )
    warn_if_inaccurate("The posterior", np.array([density.integration_error]))
    return OrderedEngine(family, density, kernel)


class BayesianOrderedExponentials(LifeEstimator):
    """Two groups with ``R(t) = min(1, exp(-(t - location) / scale))`` (Jena and Tripathy 2017).

    The groups share `scale`. Each has its own `location`, the age before which nothing fails,
    and it is known which is the lower. The data are a table with a `group` column, and may be
    right-censored in any way. Results have a leading axis of the two groups, in `order`.

    Parameters
    ----------
    order : sequence of two labels, optional
        The labels in `group`, that of the lower location first. The default is sorted order.
    weight : float, optional
        The lower group's share when ``method="mixed"`` pools the groups: any real number. The
        default has the least risk when the locations are equal. Other methods do not use it.
    prior : Jeffreys or OrderedInverseGamma, optional
        The default is ``Jeffreys()``: ``1 / scale``, and flat on ``0 <= lower <= higher``.
    loss : str or loss, default=MELO()
        The default is the paper's, ``((estimate - target) / scale) ** 2``.
    target : target, str or callable, optional
        The default is ``Quantile(0.1)``. In a function, `location` is the group's own.
    method : str, default="bayes"
        The full posterior, or the target at estimates of the parameters that use neither prior
        nor loss. "mle", "modified_mle", "umvue" and "baee" ignore the order. "isotonic_mle",
        "isotonic_modified_mle", "isotonic_umvue", "isotonic_baee" and "mixed" pool locations
        that come out reversed. "restricted_mle" maximises the likelihood under the order.
        Intervals, probabilities, draws and risks always come from the full posterior.

    Attributes
    ----------
    groups_ : ndarray
        The two labels, in the order of every result.
    estimate_, bayes_risk_ : ndarray
        The estimate of `target` in each group, and its posterior expected loss.
    n_failures_, n_censored_ : int or float
        In both groups together.
    log_evidence_ : float
        The log marginal likelihood; nan under ``Jeffreys()``.

    Examples
    --------
    >>> import pandas as pd
    >>> tests = pd.DataFrame(
    ...     {"time": [52, 61, 90, 48, 75, 110], "group": ["old"] * 3 + ["new"] * 3}
    ... )
    >>> model = BayesianOrderedExponentials(order=["old", "new"]).fit(tests)
    >>> model.estimate_.round(1)
    array([38. , 46.5])
    >>> model.set_params(method="mle").fit(tests).estimate_.round(1)
    array([54.4, 50.4])
    """

    _methods = ("bayes", *PLUG_IN_METHODS)
    _is_one_population = False

    def __init__(
        self,
        *,
        order: Any = None,
        weight: float | None = None,
        prior: Any = None,
        loss: Any = _DEFAULT_LOSS,
        target: Any = None,
        method: str = "bayes",
    ) -> None:
        # set_params(loss__weight=...) changes a loss in place, so no two models may share one.
        loss = MELO() if loss is _DEFAULT_LOSS else loss
        super().__init__(prior=prior, loss=loss, target=target, method=method)
        self.order = order
        self.weight = weight

    def _family_for(self, data: LifeData | None) -> Family:
        if data is None:
            return OrderedExponentials((0, 1) if self.order is None else check_order(self.order))
        return OrderedExponentials(find_groups(data, self.order))

    def _checked_weight(self) -> float | None:
        return None if self.weight is None else check_number("weight", self.weight)

    def _solve(self, family: Family, data: LifeData, prior: Any, default_priors: Any) -> Solution:
        assert isinstance(family, OrderedExponentials)
        kernel, weight = Kernel.of(prior), self._checked_weight()
        family.check(data)
        groups = number_groups(data.group, family.groups, data.count > 0)[data.count > 0]
        units = data.counted()
        statistics = Statistics.of(
            units.time[None], units.kind[None] == FAILED, units.count[None], groups
        )
        _check_failures(self.method, statistics, family.groups)
        engine = Lazy(partial(_engine, family, data, groups, statistics, kernel))
        if self.method == "bayes":
            engine()  # An improper posterior is refused at once.
            return Solution(engine)
        return Solution(engine, OrderedPlugIn(self.method, statistics, weight))

    def _default_target(self, unknowns: tuple[str, ...]) -> Any:
        return Quantile(0.1)

    def _attributes(self, fit: Fit) -> dict[str, Any]:
        groups = np.array(pd.Series(fit.family.groups))
        return super()._attributes(fit) | {"groups_": groups}

    @quiet
    def _estimate_batch(
        self, times: Array, failed: Array, counts: Array, groups: Array, target: Any, loss: Loss
    ) -> Array | None:
        """Estimates for (replications, groups), from arrays for (replications, rows).

        `groups` holds each row's place in the order. The result is nan where `fit` would refuse
        the sample or find no estimate, and None if only `fit` can tell.
        """
        kernel, weight = Kernel.of(self.prior), self._checked_weight()
        family = OrderedExponentials()
        query = Query(target, family, family.default_conditions(target))
        if query.size != 2 or self.method not in self._methods:
            return None
        statistics = Statistics.of(times, failed, counts, groups.astype(int))
        if self.method == "bayes":
            return bayes_estimates(statistics, query, kernel, loss)
        return plug_in_estimates(statistics, query, self.method, weight)

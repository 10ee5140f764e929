"""Many small groups that learn from each other."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesrel_sk._arguments import short_repr
from bayesrel_sk._data.container import LifeData
from bayesrel_sk._estimators.base import LifeEstimator
from bayesrel_sk._estimators.fit import Fit, Solution
from bayesrel_sk._estimators.geometric import BayesianGeometric
from bayesrel_sk._estimators.hierarchical import tables
from bayesrel_sk._estimators.hierarchical.family import POOLED, Hyperparameters, Pooled
from bayesrel_sk._estimators.hierarchical.methods import solve
from bayesrel_sk._estimators.hierarchical.model import PooledModel
from bayesrel_sk._estimators.hierarchical.views import one_group
from bayesrel_sk._estimators.view import Selection, View
from bayesrel_sk._numerics.logs import Numbers, quiet
from bayesrel_sk.families._base import Family
from bayesrel_sk.families._exponential import Exponential
from bayesrel_sk.families._life import ParametricLife
from bayesrel_sk.families._weibull import Weibull
from bayesrel_sk.priors import Classical, Independent, PriorOn


def _check_prior(prior: Any, family: Pooled) -> None:
    if prior is None:
        return
    stated = prior._by_parameter() if isinstance(prior, Independent) else {"": prior}
    if "" in stated or any(isinstance(each, PriorOn | Classical) for each in stated.values()):
        shape = ", shape=..." * ("shape" in family.parameters)
        raise ValueError(
            f"The prior {prior!r} does not suit a pooled model, in which the groups' own "
            f"{family.scale_name!r} comes from their population. Use Independent(alpha=..., "
            f"beta=...{shape}), with a prior such as Gamma or LogNormal for any of those."
        )


class BayesianHierarchical(LifeEstimator):
    """Many groups, such as lots, plants or part numbers, that learn from each other.

    Each group has its own rate, drawn from a population that is estimated from all of them. A
    group with little data is pulled towards the others, and one with no failure has an answer.
    The data are a table with a `group` column: life data of any kind, or totals.

    =========== ===================================================== ==========
    Family      Between groups                                        Shared
    =========== ===================================================== ==========
    exponential ``rate ~ Gamma(alpha, rate beta)``
    weibull     ``scale ** -shape ~ Gamma(alpha, rate beta)``         ``shape``
    geometric   ``p ~ Beta(alpha, beta)``
    =========== ===================================================== ==========

    The target ``"spread"`` is the ratio of a 95th to a 5th percentile group's `rate`, `scale` or
    `p`. Results that differ between groups have a leading axis, in the order of `groups_`.

    Parameters
    ----------
    family : {"weibull", "exponential", "geometric"}, default="weibull"
    shape : float, optional
        For the Weibull, a known value. The default leaves it unknown.
    start : {0, 1}, default=0
        For the geometric, 1 if a failure's time counts the failing cycle too.
    prior : Independent, optional
        On any of `alpha`, `beta` and `shape`. The default for `alpha` is
        ``InverseGamma(0.5, 0.25)``: the rates' coefficient of variation is half-normal with scale
        1.41, and most likely 0. `beta` has ``Jeffreys()``, except that the geometric's mean `p`
        has ``Beta(0.5, 0.5)``. `shape` has ``LogUniform(0.05, 200)``.
    loss : str or loss, default="squared_error"
    target : target, str or callable, optional
        What `estimate_` estimates. The default is ``"shape"`` if that is unknown, and otherwise
        each group's own parameter.
    method : {"bayes", "mle"}, default="bayes"
        "mle" is empirical Bayes: `alpha`, `beta` and `shape` maximise the marginal likelihood,
        and each group's parameter is its estimate given those.

    Attributes
    ----------
    groups_ : ndarray
        The labels, in the order of every result.
    estimate_, bayes_risk_ : float or ndarray
        The estimate of `target`, and its posterior expected loss.
    n_failures_, n_censored_ : int or float
        In all groups together.
    log_evidence_ : float
        The log marginal likelihood; nan under an improper prior.

    Examples
    --------
    >>> import pandas as pd
    >>> lots = pd.DataFrame(
    ...     {"group": list("ABCD"), "failures": [0, 1, 2, 9], "exposure": [40, 55, 60, 50]}
    ... )
    >>> model = BayesianHierarchical(family="exponential").fit(lots)
    >>> model.group_table()["probability_worse"].round(2).tolist()
    [0.13, 0.33, 0.49, 0.96]
    >>> round(model.select(group="A").reliability(10), 3)
    0.88
    """

    _methods = ("bayes", "mle")
    _is_one_population = False

    def __init__(
        self,
        *,
        family: str = "weibull",
        shape: float | None = None,
        start: int = 0,
        prior: Any = None,
        loss: Any = "squared_error",
        target: Any = None,
        method: str = "bayes",
    ) -> None:
        super().__init__(prior=prior, loss=loss, target=target, method=method)
        self.family = family
        self.shape = shape
        self.start = start

    def _family_for(self, data: LifeData | None) -> Family:
        name = self.family
        if not isinstance(name, str) or name not in POOLED:
            raise ValueError(f"family must be one of {list(POOLED)}; got {name!r}.")
        for argument, unset, owner in (("shape", None, "weibull"), ("start", 0, "geometric")):
            if name != owner and getattr(self, argument) != unset:
                raise ValueError(
                    f"{argument}={getattr(self, argument)!r} is for family={owner!r} only; got "
                    f"family={name!r}."
                )
        geometric = BayesianGeometric(start=self.start)._family_for(None)
        single = {"weibull": Weibull(), "exponential": Exponential()}.get(name, geometric)
        return POOLED[name](single, data)

    def _family_in_study(self, truth: Mapping[str, Any], n: Any) -> Family:
        if np.ndim(n) != 1 or len(n) < 2:
            raise ValueError(
                "For BayesianHierarchical, n must be a list with the units in each of two or more "
                f"groups, such as [10] * 6 for six groups of ten; got {short_repr(n)}."
            )
        ones = np.ones(len(n))
        return self._family_for(LifeData(ones, ones.astype(np.int8), ones, group=np.arange(len(n))))

    def _stated_parameters(self, family: Family) -> tuple[str, ...]:
        assert isinstance(family, Pooled)
        return tuple(Hyperparameters(family.single).parameters)

    def _true_life(self, family: Family, stated: Mapping[str, float], q: Numbers) -> ParametricLife:
        assert isinstance(family, Pooled)
        logs = {name: np.log(value) for name, value in stated.items()}
        log_rate = family.population.log_quantile(stated["alpha"], logs["beta"], q)
        return ParametricLife(family, logs, log_rate)

    def _solve(
        self, family: Family, data: LifeData, prior: Any, default_priors: Mapping[str, Any] | None
    ) -> Solution:
        assert isinstance(family, Pooled)
        _check_prior(prior, family)
        model = PooledModel(family, data, self._fixed(family), prior, default_priors)
        return solve(model, self.method)

    def _attributes(self, fit: Fit) -> dict[str, Any]:
        return super()._attributes(fit) | {"groups_": np.array(pd.Series(fit.family.groups))}

    def select(self, **labels: Any) -> View:
        """The model for one group, as in ``select(group="B")``.

        Parameters
        ----------
        **labels
            The label of a `group`.

        Returns
        -------
        View
            It answers every query and suits every tool and plot, as a fit of the plain family to
            that group's rows would. Views of one fit stay correlated.
        """
        fit = self._fitted
        assert isinstance(fit.family, Pooled)
        label = labels.get("group")
        if labels.keys() != {"group"} or not pd.api.types.is_hashable(label):
            shown = ", ".join(f"{name}={short_repr(value)}" for name, value in labels.items())
            raise ValueError(f"select takes one label, as group=..., here; got {shown or 'none'}.")
        if label not in fit.family.numbers:
            raise ValueError(
                f"No group has the label {label!r}. The groups are "
                f"{short_repr(list(fit.family.groups))}; new_group() stands for any other."
            )
        view = one_group(fit, fit.family.numbers[label])
        return Selection(view, f"{self!r}.select(group={label!r})")

    def new_group(self) -> View:
        """The model for a group that has not been seen, such as the next lot.

        Each call gives another such group, with a rate of its own.

        Returns
        -------
        View
        """
        fit = self._fitted
        return Selection(one_group(fit, len(fit.family.groups)), f"{self!r}.new_group()")

    @quiet
    def group_table(self, target: Any = None, level: float = 0.9) -> pd.DataFrame:
        """One quantity in every group, and which groups stand out.

        Parameters
        ----------
        target : target, str or callable, optional
            One quantity, such as ``"B10"`` or ``Reliability(1000)``. The default is the group's
            own parameter: `rate`, `scale` or `p`.
        level : float, default=0.9
            The probability of the interval.

        Returns
        -------
        DataFrame
            A row a group: its `failures`, the posterior `median`, the interval from `lower` to
            `upper`, and `probability_worse`, that it fails sooner than the median of the
            population of groups.
        """
        return tables.group_table(self._fitted, target, level)

    @quiet
    def describe(
        self,
        at: ArrayLike = (),
        targets: Any = (),
        level: float = 0.9,
        side: str = "both",
        *,
        covariates: Any = None,
    ) -> pd.DataFrame:
        """What the groups share, then a block of rows for each group.

        The arguments and columns are those of every model's `describe`. The row `spread` is the
        ratio of a 95th to a 5th percentile group, and `mle` is the estimate of ``method="mle"``.
        """
        self._conditions(covariates)
        return tables.describe(self._fitted, at, targets, level, side)

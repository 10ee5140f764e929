"""The estimator for a family given by name, by scipy or by the user."""

from collections.abc import Mapping
from typing import Any

from bayesrel_sk._data.container import LifeData
from bayesrel_sk._estimators.base import LifeEstimator
from bayesrel_sk._estimators.fit import Solution
from bayesrel_sk.families._base import Family, LogShapes
from bayesrel_sk.families._names import check_formulas_agree, resolve_family


class BayesianLifetime(LifeEstimator):
    """Any life distribution: one of ours by name, one of scipy's, or your own.

    Up to three parameters are integrated by quadrature; more are sampled.

    Parameters
    ----------
    family : str, Family or scipy.stats distribution, default="weibull"
        A name such as ``"lognormal"``, an instance of a :class:`bayesrel_sk.families.Family`
        subclass, or a continuous distribution of positive lives such as
        ``scipy.stats.fatiguelife``. Its parameters are named as in scipy, and `loc` is 0.
    random_state : int or numpy generator, optional
        Makes the sampling of more than three parameters repeatable.
    prior : prior, optional
        A named family has its own estimator's default. Otherwise a parameter named `scale` has
        ``Jeffreys()``, and each other one needs a prior, given through `Independent`.
    loss : str or loss, default="squared_error"
    target : target, str or callable, optional
        What `estimate_` estimates. The default is the family's first parameter.
    method : {"bayes", "mle", "lindley"}, default="bayes"

    Examples
    --------
    >>> from scipy import stats
    >>> from bayesrel_sk.datasets import load_ball_bearings
    >>> from bayesrel_sk.priors import Independent, LogNormal
    >>> prior = Independent(c=LogNormal(0, 1), scale=LogNormal(4.2, 2))
    >>> model = BayesianLifetime(family=stats.fatiguelife, prior=prior).fit(load_ball_bearings())
    >>> round(model.reliability(30), 4)
    0.9014
    """

    def __init__(
        self,
        *,
        family: Any = "weibull",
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
        family = resolve_family(self.family)
        return family if data is None else family.for_data(data)

    def _fixed(self, family: Family) -> LogShapes:
        return {}

    def _solve(
        self, family: Family, data: LifeData, prior: Any, default_priors: Mapping[str, Any] | None
    ) -> Solution:
        solution = super()._solve(family, data, prior, default_priors)
        if solution.approximation is None:
            life, weights = solution.engine().nodes(0.5)
            check_formulas_agree(life[weights.argmax()])
        elif solution.approximation.life is not None:
            check_formulas_agree(solution.approximation.life[0, 0])
        return solution

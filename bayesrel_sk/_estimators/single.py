"""The estimators for one population."""

from typing import Any

from bayesrel_sk._data.container import LifeData
from bayesrel_sk._estimators.base import LifeEstimator
from bayesrel_sk._families.base import Family
from bayesrel_sk._families.compound_rayleigh import CompoundRayleigh
from bayesrel_sk._families.exponential import Exponential
from bayesrel_sk._families.geometric import Geometric
from bayesrel_sk._families.loglogistic import LogLogistic
from bayesrel_sk._families.lognormal import LogNormal
from bayesrel_sk._families.weibull import Weibull
from bayesrel_sk._families.weibull_exponential import WeibullExponential


class BayesianExponential(LifeEstimator):
    """A constant failure rate: ``R(t) = exp(-rate * t)`` (Singh, n.d.).

    Parameters
    ----------
    prior : prior, optional
        The default is ``Jeffreys()``, which needs at least one failure.
    loss : str or loss, default="squared_error"
    target : target, str or callable, optional
        What `estimate_` estimates. The default is ``"rate"``.
    method : {"bayes", "mle", "lindley"}, default="bayes"

    Examples
    --------
    Six units have each run 500 hours without a failure.

    >>> from bayesrel_sk.priors import Gamma
    >>> from bayesrel_sk.targets import Mean
    >>> model = BayesianExponential(prior=Gamma(2, 1000)).fit([500] * 6, ["S"] * 6)
    >>> round(model.credible_interval(Mean(), side="lower"), 2)
    1028.35
    """

    _family = Exponential()


class BayesianGeometric(LifeEstimator):
    """A constant chance of failure in each cycle: ``R(t) = (1 - p) ** t`` (Singh 2021).

    "Still working at x" means that x cycles were survived. A `Quantile` is the real number of
    cycles at which this R(t) reaches its level.

    Parameters
    ----------
    start : {0, 1}, default=0
        0 if a failure's time counts the cycles survived; 1 if it counts the failing cycle too.
    prior : prior, optional
        The default is ``Beta(0.5, 0.5)``.
    loss : str or loss, default="squared_error"
    target : target, str or callable, optional
        What `estimate_` estimates. The default is ``"p"``.
    method : {"bayes", "mle", "lindley"}, default="bayes"

    Examples
    --------
    >>> model = BayesianGeometric(start=1).fit([3, 10, 6, 20], ["F", "F", "F", "S"])
    >>> round(model.estimate_, 4)
    0.0875
    """

    def __init__(
        self,
        *,
        start: int = 0,
        prior: Any = None,
        loss: Any = "squared_error",
        target: Any = None,
        method: str = "bayes",
    ) -> None:
        super().__init__(prior=prior, loss=loss, target=target, method=method)
        self.start = start

    def _family_for(self, data: LifeData | None) -> Family:
        if isinstance(self.start, bool) or self.start not in (0, 1):
            raise ValueError(
                f"start must be 0, or 1 if a failure's time counts the failing cycle; "
                f"got {self.start!r}."
            )
        return Geometric(int(self.start))


class BayesianWeibullExponential(LifeEstimator):
    """``R(t) = exp(-theta * (exp(growth * t) - 1) ** shape)`` (Rao and Pandey 2021).

    Parameters
    ----------
    shape, growth : float, optional
        A known value. The default leaves it unknown.
    prior : prior, optional
        The default is ``Jeffreys()`` on `theta`, ``LogNormal(0, 1)`` on `shape`, and
        ``LogUniform(0.05, 20)`` on `growth` times the geometric mean age at failure.
    loss : str or loss, default="squared_error"
    target : target, str or callable, optional
        What `estimate_` estimates. The default is ``"theta"``.
    method : {"bayes", "mle", "lindley"}, default="bayes"

    Examples
    --------
    >>> model = BayesianWeibullExponential(shape=2, growth=0.5).fit([0.8, 1.1, 1.9])
    >>> round(model.reliability(1.0), 4)
    0.6972
    """

    _family = WeibullExponential()

    def __init__(
        self,
        *,
        shape: float | None = None,
        growth: float | None = None,
        prior: Any = None,
        loss: Any = "squared_error",
        target: Any = None,
        method: str = "bayes",
    ) -> None:
        super().__init__(prior=prior, loss=loss, target=target, method=method)
        self.shape = shape
        self.growth = growth


class BayesianCompoundRayleigh(LifeEstimator):
    """``R(t) = (beta / (beta + t ** alpha)) ** (1 / gamma)`` (Srivastava and Yadav 2018).

    Also known as Burr XII. Its likelihood often has no interior maximum: ``method="mle"`` then
    warns and gives the Weibull or Pareto limit's reliability, and ``"lindley"`` raises. Where
    there is an interior peak, both use it, even if the Pareto limit is higher.

    Parameters
    ----------
    alpha, beta : float, optional
        A known value. The default leaves it unknown.
    prior : prior, optional
        The default is ``Jeffreys()`` on `gamma`, ``LogNormal(0.5, 0.75)`` on `alpha`, and
        ``LogNormal(0, 2.5)`` on ``beta / t0 ** alpha``, where t0 is the geometric mean age at
        failure. The paper's own is `CompoundRayleighPrior`.
    loss : str or loss, default="squared_error"
    target : target, str or callable, optional
        What `estimate_` estimates. The default is ``"gamma"``.
    method : {"bayes", "mle", "lindley"}, default="bayes"

    Examples
    --------
    >>> from bayesrel_sk.priors import InverseGamma
    >>> model = BayesianCompoundRayleigh(alpha=1, beta=0.5, prior=InverseGamma(2, 3))
    >>> round(model.fit([0.5, 1.5, 3.5]).reliability(0.5), 4)
    0.63
    """

    _family = CompoundRayleigh()

    def __init__(
        self,
        *,
        alpha: float | None = None,
        beta: float | None = None,
        prior: Any = None,
        loss: Any = "squared_error",
        target: Any = None,
        method: str = "bayes",
    ) -> None:
        super().__init__(prior=prior, loss=loss, target=target, method=method)
        self.alpha = alpha
        self.beta = beta


class BayesianWeibull(LifeEstimator):
    """``R(t) = exp(-(t / scale) ** shape)``.

    Parameters
    ----------
    shape : float, optional
        A known value. The default leaves it unknown.
    prior : prior, optional
        The default is ``LogUniform(0.05, 200)`` on `shape` and ``Jeffreys()`` on `scale`.
    loss : str or loss, default="squared_error"
    target : target, str or callable, optional
        What `estimate_` estimates. The default is ``"shape"``, or ``"scale"`` if that is known.
    method : {"bayes", "mle", "lindley"}, default="bayes"

    Examples
    --------
    >>> from bayesrel_sk.datasets import load_ball_bearings
    >>> round(BayesianWeibull().fit(load_ball_bearings()).reliability(30), 4)
    0.8704
    """

    _family = Weibull()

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


class BayesianLogLogistic(LifeEstimator):
    """``R(t) = 1 / (1 + (t / scale) ** shape)``. The mean life is infinite for ``shape <= 1``.

    Parameters
    ----------
    shape : float, optional
        A known value. The default leaves it unknown.
    prior : prior, optional
        The default is ``LogUniform(0.05, 200)`` on `shape` and ``Jeffreys()`` on `scale`.
    loss : str or loss, default="squared_error"
    target : target, str or callable, optional
        What `estimate_` estimates. The default is ``"shape"``, or ``"scale"`` if that is known.
    method : {"bayes", "mle", "lindley"}, default="bayes"

    Examples
    --------
    >>> from bayesrel_sk.datasets import load_ball_bearings
    >>> round(BayesianLogLogistic().fit(load_ball_bearings()).reliability(30), 4)
    0.9126
    """

    _family = LogLogistic()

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


class BayesianLogNormal(LifeEstimator):
    """Log life is normal, with mean ``log(scale)`` and standard deviation `sigma`.

    Parameters
    ----------
    sigma : float, optional
        A known value. The default leaves it unknown.
    prior : prior, optional
        The default is ``LogUniform(0.005, 20)`` on `sigma` and ``Jeffreys()`` on `scale`.
    loss : str or loss, default="squared_error"
    target : target, str or callable, optional
        What `estimate_` estimates. The default is ``"sigma"``, or ``"scale"`` if that is known.
    method : {"bayes", "mle", "lindley"}, default="bayes"

    Examples
    --------
    >>> from bayesrel_sk.datasets import load_ball_bearings
    >>> model = BayesianLogNormal(loss="absolute_error").fit(load_ball_bearings())
    >>> round(model.estimate("scale"), 2)
    63.46
    """

    _family = LogNormal()

    def __init__(
        self,
        *,
        sigma: float | None = None,
        prior: Any = None,
        loss: Any = "squared_error",
        target: Any = None,
        method: str = "bayes",
    ) -> None:
        super().__init__(prior=prior, loss=loss, target=target, method=method)
        self.sigma = sigma

"""The Weibull estimator."""

from bayesrel_sk._estimators.base import ShapeEstimator
from bayesrel_sk.families._weibull import Weibull


class BayesianWeibull(ShapeEstimator):
    """``R(t) = exp(-(t / scale) ** shape)``.

    Parameters
    ----------
    shape : float, optional
        A known value. The default leaves it unknown.
    prior : prior, optional
        The default is ``LogUniform(0.05, 200)`` on `shape` and ``Jeffreys()`` on `scale`.
        It is tapered if no unit was seen from age 0.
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

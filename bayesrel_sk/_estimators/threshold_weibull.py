"""The three-parameter Weibull estimator."""

from bayesrel_sk._estimators.base import ShapeEstimator
from bayesrel_sk.families._threshold_weibull import ThresholdWeibull


class BayesianThresholdWeibull(ShapeEstimator):
    """``R(t) = exp(-((t - threshold) / scale) ** shape)``. No unit fails before `threshold`.

    Where several units are tied for the first failure, the default posterior is improper, and
    the error says what to do.

    Parameters
    ----------
    shape : float, optional
        A known value. The default leaves it unknown.
    prior : prior, optional
        The default is ``LogUniform(0.05, 200)`` on `shape`, ``Jeffreys()`` on `scale`, and
        uniform from 0 to the first failure on `threshold`.
    loss : str or loss, default="squared_error"
    target : target, str or callable, optional
        What `estimate_` estimates. The default is ``"shape"``, or ``"scale"`` if that is known.
    method : {"bayes", "mle", "lindley"}, default="bayes"

    Examples
    --------
    >>> from bayesrel_sk.datasets import load_ball_bearings
    >>> round(BayesianThresholdWeibull().fit(load_ball_bearings()).threshold_, 1)
    11.4
    """

    _family = ThresholdWeibull()

"""The gamma estimator."""

from bayesrel_sk._estimators.base import ShapeEstimator
from bayesrel_sk.families._gamma import Gamma


class BayesianGamma(ShapeEstimator):
    """The gamma distribution of life, as in ``scipy.stats.gamma(shape, scale=scale)``.

    Parameters
    ----------
    shape : float, optional
        A known value. The default leaves it unknown.
    prior : prior, optional
        The default is ``LogUniform(0.05, 40000)`` on `shape` and ``Jeffreys()`` on `scale`.
    loss : str or loss, default="squared_error"
    target : target, str or callable, optional
        What `estimate_` estimates. The default is ``"shape"``, or ``"scale"`` if that is known.
    method : {"bayes", "mle", "lindley"}, default="bayes"

    Examples
    --------
    >>> from bayesrel_sk.datasets import load_ball_bearings
    >>> round(BayesianGamma().fit(load_ball_bearings()).reliability(30), 4)
    0.8966
    """

    _family = Gamma()

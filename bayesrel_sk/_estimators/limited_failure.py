"""The limited failure population estimator."""

from bayesrel_sk._estimators.base import ShapeEstimator
from bayesrel_sk.families._limited_failure import LimitedFailure


class BayesianLimitedFailure(ShapeEstimator):
    """``R(t) = 1 - fraction * (1 - exp(-(t / scale) ** shape))``. The other units never fail.

    This is also called the defective subpopulation, or cure, model. The mean life is inf, and so
    is every quantile beyond `fraction`. A test that ended before the failures levelled off gives
    a warning.

    Parameters
    ----------
    shape : float, optional
        A known value. The default leaves it unknown.
    prior : prior, optional
        The default is ``Beta(1, 1)`` on `fraction`, ``Gamma(1, 0.2)`` on `shape`, and
        ``LogNormal(0, 2)`` on `scale` over the geometric mean of the ages at failure. That of
        `scale` must be proper. A `PriorOn` takes the place of the prior on `fraction`.
    loss : str or loss, default="squared_error"
    target : target, str or callable, optional
        What `estimate_` estimates. The default is ``"fraction"``.
    method : {"bayes", "mle", "lindley"}, default="bayes"

    Examples
    --------
    >>> hours = [2, 5, 9, 14, 22, 31, 47, 80, 1000]
    >>> model = BayesianLimitedFailure().fit(hours, [0] * 8 + [1], [1] * 8 + [192])
    >>> round(model.fraction_, 3), model.describe().loc["B10 life", "median"].item()
    (0.043, inf)
    """

    _family = LimitedFailure()

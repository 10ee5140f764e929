"""R(t) = 1 / (1 + (t / scale) ** shape)."""

from bayesrel_sk._families.standard import Logistic
from bayesrel_sk._families.weibull import Weibull


class LogLogistic(Weibull):
    standard = Logistic()
    _log_standard_spread = 0.45

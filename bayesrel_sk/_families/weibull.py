"""R(t) = exp(-(t / scale) ** shape)."""

from typing import Any

import numpy as np

from bayesrel_sk._families.base import Logs, PowerClock
from bayesrel_sk._numerics.logs import Numbers
from bayesrel_sk.priors import LogUniform


class Weibull(PowerClock):
    parameters = ("shape", "scale")
    scale_name = "scale"
    _log_standard_spread = 0.19  # between that of a complete sample and of its early failures

    def exponent(self, logs: Logs) -> Numbers:
        return np.exp(logs["shape"])

    def rough_shape(self, log_spread: float) -> float | None:
        return self._log_standard_spread - log_spread

    def default_priors(self) -> dict[str, Any]:
        return super().default_priors() | {"shape": LogUniform(0.05, 200)}

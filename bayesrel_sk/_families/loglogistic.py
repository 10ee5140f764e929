"""R(t) = 1 / (1 + (t / scale) ** shape)."""

from typing import Any

import numpy as np

from bayesrel_sk._families.base import Logs, PowerClock
from bayesrel_sk._families.standard import Logistic
from bayesrel_sk._numerics.logs import Numbers
from bayesrel_sk.priors import LogUniform


class LogLogistic(PowerClock):
    parameters = ("shape", "scale")
    scale_name = "scale"
    standard = Logistic()

    def exponent(self, logs: Logs) -> Numbers:
        return np.exp(logs["shape"])

    def default_priors(self) -> dict[str, Any]:
        return super().default_priors() | {"shape": LogUniform(0.05, 200)}

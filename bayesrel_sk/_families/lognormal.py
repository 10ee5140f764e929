"""R(t) = Phi(-log(t / scale) / sigma)."""

from typing import Any

import numpy as np

from bayesrel_sk._families.base import Logs, PowerClock
from bayesrel_sk._families.standard import Gaussian
from bayesrel_sk._numerics.logs import Numbers
from bayesrel_sk.priors import LogUniform


class LogNormal(PowerClock):
    parameters = ("sigma", "scale")
    scale_name = "scale"
    standard = Gaussian()

    def exponent(self, logs: Logs) -> Numbers:
        return np.exp(-logs["sigma"])

    def default_priors(self) -> dict[str, Any]:
        return super().default_priors() | {"sigma": LogUniform(0.005, 20)}

"""R(t) = exp(-theta * (exp(growth * t) - 1) ** shape) (Rao and Pandey 2021)."""

from typing import Any

import numpy as np

from bayesrel_sk._data.container import LifeData
from bayesrel_sk._families.base import Family, Limit, Logs, log_power
from bayesrel_sk._numerics.logs import Numbers, log_expm1_exp, log_softplus
from bayesrel_sk.priors import LogNormal, LogUniform
from bayesrel_sk.priors._composite import Relative


class WeibullExponential(Family):
    parameters = ("theta", "shape", "growth")
    scale_name = "theta"

    def log_clock(self, log_t: Numbers, logs: Logs) -> Numbers:
        return np.exp(logs["shape"]) * log_expm1_exp(logs["growth"] + log_t)

    def log_clock_rate(self, log_t: Numbers, logs: Logs) -> Numbers:
        log_grown = logs["growth"] + log_t
        power = log_power(log_expm1_exp(log_grown), np.expm1(logs["shape"]))
        return logs["shape"] + logs["growth"] + np.exp(log_grown) + power

    def log_time(self, log_clock: Numbers, logs: Logs) -> Numbers:
        return log_softplus(log_clock / np.exp(logs["shape"])) - logs["growth"]

    def in_own_unit(self, level: Numbers, logs: Logs) -> tuple[Numbers, Numbers, Logs]:
        return -logs["growth"], level, {**logs, "growth": 0.0}

    def log_unit(self, name: str, log_typical_time: float, logs: Logs) -> Numbers:
        return -log_typical_time if name == "growth" else 0.0

    def limits(self, data: LifeData, fixed: Logs, log_typical_time: float) -> list[Limit]:
        weibull = Limit("Weibull limit (growth -> 0)", {"growth": -60.0}, ("theta", "growth"))
        return [] if "growth" in fixed else [weibull]

    def default_priors(self) -> dict[str, Any]:
        # Beyond these bounds on growth the curve is that of a Weibull or a Gompertz limit, so the
        # likelihood levels off, while theta runs away and would have no posterior mean.
        shapes = {"shape": LogNormal(0, 1), "growth": Relative(LogUniform(0.05, 20))}
        return super().default_priors() | shapes

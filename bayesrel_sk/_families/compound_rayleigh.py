"""R(t) = (beta / (beta + t ** alpha)) ** (1 / gamma) (Srivastava and Yadav 2018)."""

from typing import Any

import numpy as np
from scipy import special

from bayesrel_sk._data.container import LifeData
from bayesrel_sk._data.vocabulary import FAILED, RIGHT
from bayesrel_sk._families.base import Family, Limit, Logs, log_power
from bayesrel_sk._families.standard import log_burr_tail
from bayesrel_sk._numerics.logs import Numbers, log_expm1_exp, log_softplus, softplus
from bayesrel_sk.priors import LogNormal
from bayesrel_sk.priors._composite import Relative

# So far out that the limit holds to the last digit that matters.
_WEIBULL_LOG_BETA = 300.0
_PARETO_ALPHA = 1e10


class CompoundRayleigh(Family):
    parameters = ("gamma", "alpha", "beta")
    scale_name = "gamma"

    def log_clock(self, log_t: Numbers, logs: Logs) -> Numbers:
        return log_softplus(np.exp(logs["alpha"]) * log_t - logs["beta"])

    def log_clock_rate(self, log_t: Numbers, logs: Logs) -> Numbers:
        alpha = np.exp(logs["alpha"])
        rising = logs["alpha"] - log_t - softplus(logs["beta"] - alpha * log_t)
        if np.isfinite(log_t).all():
            return rising
        at_zero = logs["alpha"] - logs["beta"] + log_power(log_t, alpha - 1)
        return np.where(np.isfinite(log_t), rising, at_zero)

    def log_time(self, log_clock: Numbers, logs: Logs) -> Numbers:
        return (log_expm1_exp(log_clock) + logs["beta"]) / np.exp(logs["alpha"])

    def scale_power(self, logs: Logs) -> Numbers:
        return -1.0

    def in_own_unit(self, level: Numbers, logs: Logs) -> tuple[Numbers, Numbers, Logs]:
        return logs["beta"] / np.exp(logs["alpha"]), level, {**logs, "beta": 0.0}

    def closed_log_moment(self, order: int, level: Numbers, logs: Logs) -> Numbers:
        s, theta = order * np.exp(-logs["alpha"]), np.exp(np.minimum(level, 60.0))
        # log(Gamma(theta - s) / Gamma(theta)), a plain power of theta beyond the cap above.
        log_ratio = np.log(special.poch(theta, -np.minimum(s, 5.0)))
        if np.any(s > 5):
            log_ratio = np.where(
                s > 5, special.betaln(theta - s, s) - special.gammaln(s), log_ratio
            )
        log_ratio -= s * np.maximum(level - 60.0, 0.0)
        return np.where(theta > s, s * logs["beta"] + special.gammaln(1 + s) + log_ratio, np.inf)

    def closed_log_excess(self, log_age: Numbers, level: Numbers, logs: Logs) -> Numbers:
        s = np.exp(-logs["alpha"])
        start = log_age / s - logs["beta"]
        tail = log_burr_tail(s, np.exp(level), start)
        return self.closed_log_moment(1, level, logs) + s * start + tail

    def log_unit(self, name: str, log_typical_time: float, logs: Logs) -> Numbers:
        return np.exp(logs["alpha"]) * log_typical_time if name == "beta" else 0.0

    def default_priors(self) -> dict[str, Any]:
        # Both are proper: the likelihood levels off at the Weibull and the Pareto limit.
        shapes = {"alpha": LogNormal(0.5, 0.75), "beta": Relative(LogNormal(0, 2.5))}
        return super().default_priors() | shapes

    def limits(self, data: LifeData, fixed: Logs, log_typical_time: float) -> list[Limit]:
        if "beta" in fixed:
            return []
        limits = [
            Limit("Weibull limit (gamma -> 0)", {"beta": _WEIBULL_LOG_BETA}, ("gamma", "beta"))
        ]
        failures = data.time[data.kind == FAILED]
        if "alpha" not in fixed and failures.size and np.isin(data.kind, (FAILED, RIGHT)).all():
            # The Pareto likelihood is highest when its threshold sits just below the first failure.
            log_beta = _PARETO_ALPHA * (np.log(failures.min()) - log_typical_time) - 30
            held = {"alpha": np.log(_PARETO_ALPHA), "beta": log_beta}
            limits.append(Limit("Pareto limit (alpha -> inf)", held, self.parameters))
        return limits

"""A family whose log scale is linear in covariates: intercept + x . coef."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bayesrel_sk._data.container import LifeData
from bayesrel_sk._families.base import Logs, PowerClock
from bayesrel_sk._numerics.logs import Array, Numbers
from bayesrel_sk.priors._base import Flat

# Where `Logs` keeps x . coef. No column can take this name: see the regression's checks.
SHIFT = ""


class Accelerated(PowerClock):
    """`coefficient_sizes` gives, by name, the coefficient that moves log life by about 1."""

    scale_name = "intercept"

    def __init__(self, base: PowerClock, coefficient_sizes: Mapping[str, float]) -> None:
        self.base, self.standard, self.is_memoryless = base, base.standard, base.is_memoryless
        self.covariates = tuple(coefficient_sizes)
        self._shapes = tuple(name for name in base.parameters if name != base.scale_name)
        self.parameters = (*self._shapes, "intercept", *self.covariates)
        self.real_parameters = {"intercept": 1.0, **coefficient_sizes}

    def exponent(self, logs: Logs) -> Numbers:
        return self.base.exponent(logs)

    def default_priors(self) -> dict[str, Any]:
        shapes = {name: self.base.default_priors()[name] for name in self._shapes}
        return shapes | dict.fromkeys(self.real_parameters, Flat())

    def check(self, data: LifeData) -> None:
        self.base.check(data)

    def in_context(self, logs: Logs, context: Array) -> Logs:
        coefficients = [logs[name] for name in self.covariates]
        if context.ndim == 2 and np.shape(coefficients[0])[1:] == (1,):
            shift = np.hstack(coefficients) @ context.T  # every set of coefficients on every row
        else:
            shift = sum(value * context[..., column] for column, value in enumerate(coefficients))
        return {**logs, SHIFT: shift}

    def log_clock(self, log_t: Numbers, logs: Logs) -> Numbers:
        return super().log_clock(log_t - logs[SHIFT], logs)

    def log_clock_rate(self, log_t: Numbers, logs: Logs) -> Numbers:
        return super().log_clock_rate(log_t - logs[SHIFT], logs) - logs[SHIFT]

    def log_time(self, log_clock: Numbers, logs: Logs) -> Numbers:
        return super().log_time(log_clock, logs) + logs[SHIFT]

    def closed_log_moment(self, order: int, level: Numbers, logs: Logs) -> Numbers:
        return super().closed_log_moment(order, level, logs) + order * logs[SHIFT]

    def in_own_unit(self, level: Numbers, logs: Logs) -> tuple[Numbers, Numbers, Logs]:
        shapes = {name: logs[name] for name in self._shapes}
        return logs[SHIFT] - level / self.exponent(logs), 0.0, shapes | {SHIFT: 0.0}

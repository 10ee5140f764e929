"""A family at particular parameter values."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from bayesrel_sk._families.base import Family, Logs
from bayesrel_sk._families.standard import Gumbel
from bayesrel_sk._numerics.logs import Array, LogValue, Numbers, log_difference


@dataclass(slots=True)
class Life:
    """Many life distributions: `level` and the arrays in `logs` broadcast against each other."""

    family: Family
    logs: Logs
    level: Numbers

    @classmethod
    def of(cls, family: Family, parameters: dict[str, Any]) -> "Life":
        """The distribution with these values of all the family's parameters."""
        logs = {
            name: parameters[name] if name in family.real_parameters else np.log(parameters[name])
            for name in family.parameters
        }
        log_scale = logs.pop(family.scale_name)
        if family.scale_target is None:
            return cls(family, logs, log_scale / family.scale_power(logs))
        return cls(family, logs, family.standard.deviate(np.log1p(-np.exp(log_scale))))

    def __getitem__(self, index: Any) -> "Life":
        """Index the leading axes of every array."""
        logs = {name: log[index] if np.ndim(log) else log for name, log in self.logs.items()}
        return Life(self.family, logs, self.level[index])

    def at_level(self, level: Numbers) -> "Life":
        return Life(self.family, self.logs, level)

    @property
    def names(self) -> tuple[str, ...]:
        return self.family.parameters

    def parameter(self, name: str) -> LogValue:
        if name not in self.names:
            raise ValueError(
                f"This model has no parameter {name!r}. Its parameters are {list(self.names)}, "
                "and PowerProduct is for BayesianGeometric only."
            )
        family = self.family
        if name != family.scale_name:
            log = self.logs[name]
        elif family.scale_target is None:
            log = family.scale_power(self.logs) * self.level
        else:
            log = family.scale_target._value(self, family.scale_target._arguments()).log
        return LogValue.of(log) if name in family.real_parameters else LogValue(log)

    def in_context(self, context: Array) -> "Life":
        return Life(self.family, self.family.in_context(self.logs, context), self.level)

    def deviate(self, t: Numbers, given: Numbers = 0.0) -> Numbers:
        """The standard deviate whose survival probability is R(t) / R(given)."""
        standard, log_clock = self.family.standard, self.family.log_clock(np.log(t), self.logs)
        if not np.count_nonzero(given):
            return self.level + log_clock
        log_used = self.family.log_clock(np.log(given), self.logs)
        if isinstance(standard, Gumbel):
            return self.level + log_difference(log_clock, log_used)
        end, start = (standard.log_survival(self.level + log) for log in (log_clock, log_used))
        return standard.deviate(np.minimum(end - start, 0.0))

    def log_reliability(self, t: Numbers, given: Numbers = 0.0) -> Numbers:
        return self.family.standard.log_survival(self.deviate(t, given))

    def log_unreliability(self, t: Numbers, given: Numbers = 0.0) -> Numbers:
        return self.family.standard.log_failure(self.deviate(t, given))

    def log_hazard(self, t: Numbers) -> Numbers:
        return self.family.log_hazard(t, self.level, self.logs)

    def log_age_at(self, log_survival: Numbers) -> Numbers:
        """The log of the age at which reliability has fallen to exp(log_survival)."""
        return self.family.log_time(
            self.family.standard.deviate(log_survival) - self.level, self.logs
        )

    def log_quantile(self, p: Numbers) -> Numbers:
        return self.log_age_at(np.log1p(-p))

    def log_mean(self) -> Numbers:
        return self.family.log_mean(self.level, self.logs)

    def log_remaining_life(self, age: Numbers) -> Numbers:
        return self.family.log_remaining_life(age, self.level, self.logs)

    def central_moment(self, order: Numbers) -> LogValue:
        return self.family.central_moment(order, self.level, self.logs)

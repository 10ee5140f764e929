"""What a family provides.

Every family here says that the deviate

    z = level + log clock(t)

has a standard distribution. The clock rises from 0 and depends on the shape parameters only.
The level stands for the remaining, scale-like parameter. With the Gumbel standard this reads
R(t) = exp(-theta * clock(t)), where theta = exp(level).
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from types import MappingProxyType
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from bayesrel_sk._data.container import LifeData
from bayesrel_sk._data.vocabulary import FAILED
from bayesrel_sk._families import moments
from bayesrel_sk._families.standard import Gumbel, Standard
from bayesrel_sk._numerics.logs import Array, LogValue, Numbers
from bayesrel_sk.priors import Jeffreys

#: The log of each shape parameter, by name. The parameters themselves can overflow.
Logs: TypeAlias = Mapping[str, Numbers]


def log_power(log_x: Numbers, exponent: Numbers) -> Numbers:
    """log(x ** exponent), where 0 ** 0 is 1."""
    product = exponent * log_x
    return np.where(exponent == 0, 0.0, product) if np.count_nonzero(np.isinf(log_x)) else product


class Limit(NamedTuple):
    """A limiting distribution, reached by holding some shape parameters at extreme values."""

    name: str
    #: Logs relative to `Family.log_unit`.
    held: Logs
    #: The parameters that have no finite, positive value there.
    lost: tuple[str, ...]


class Family(ABC):
    #: All parameters, in the order shown to users.
    parameters: tuple[str, ...]
    #: The one that the level stands for. The others are positive shape parameters.
    scale_name: str
    standard: Standard = Gumbel()
    #: A target that equals the scale-like parameter, where that is no power of exp(level).
    scale_target: Any = None
    is_discrete = False
    is_memoryless = False
    #: Whether the logs of the clock and of its rate are linear in log age and the covariates.
    is_log_linear = False
    #: Parameters of either sign, each with a natural size. `Logs` holds them as they are.
    real_parameters: Mapping[str, float] = MappingProxyType({})

    @abstractmethod
    def log_clock(self, log_t: Numbers, logs: Logs) -> Numbers: ...

    @abstractmethod
    def log_clock_rate(self, log_t: Numbers, logs: Logs) -> Numbers:
        """The log of the clock's derivative with respect to t."""

    @abstractmethod
    def log_time(self, log_clock: Numbers, logs: Logs) -> Numbers:
        """The inverse of `log_clock`."""

    def scale_power(self, logs: Logs) -> Numbers:
        """The scale-like parameter is exp(level) to this power."""
        return 1.0

    def default_priors(self) -> dict[str, Any]:
        """A prior for each parameter. None may depend on the unit of time."""
        return {self.scale_name: Jeffreys()}

    def log_unit(self, name: str, log_typical_time: float, logs: Logs) -> Numbers:
        """The natural size of a shape parameter that carries a unit, given the earlier ones."""
        return 0.0

    def rough_shape(self, log_ages: Array, units: Array) -> tuple[float, float] | None:
        """A quick guess at the log of the only shape, and at its width for one failure.

        `log_ages` are those of the failed and working units, less the mean of the failures'.
        """
        return None

    def check(self, data: LifeData) -> None:
        """Raise if the data cannot come from this family."""
        if data.time.min() == 0:
            data.reject(
                (data.time == 0) & (data.kind == FAILED),
                "Column 'time' has a failure at age 0, which this model cannot produce,",
                "Record it as failed by the first check: that check's time, with censoring -1.",
            )

    def as_continuous(self, data: LifeData) -> LifeData:
        """Rows with the same likelihood under the continuous formulas."""
        return data

    def limits(self, data: LifeData, fixed: Logs, log_typical_time: float) -> list[Limit]:
        """Edges of the parameter space towards which the likelihood may climb."""
        return []

    def in_context(self, logs: Logs, context: Array) -> Logs:
        """The shapes of units with these covariates, or in these groups (on the last axis)."""
        return logs

    def in_own_unit(self, level: Numbers, logs: Logs) -> tuple[Numbers, Numbers, Logs]:
        """The log of a unit of time in which fewer parameters vary, and the parameters in it."""
        return 0.0, level, logs

    def closed_log_moment(self, order: int, level: Numbers, logs: Logs) -> Numbers:
        """log E[life ** order]; nan wherever it is left to quadrature."""
        return np.nan

    def closed_log_excess(self, log_age: Numbers, level: Numbers, logs: Logs) -> Numbers:
        """log E[life - age | life > age]; nan wherever it is left to quadrature."""
        return np.nan

    def log_mean(self, level: Numbers, logs: Logs) -> Numbers:
        return moments.log_mean(self, level, logs)

    def log_remaining_life(self, age: Numbers, level: Numbers, logs: Logs) -> Numbers:
        return moments.log_mean_excess(self, age, level, logs)

    def central_moment(self, order: Numbers, level: Numbers, logs: Logs) -> LogValue:
        return moments.central_moment(self, order, level, logs)

    def log_hazard(self, t: Numbers, level: Numbers, logs: Logs) -> Numbers:
        log_t = np.log(t)
        relative = self.standard.log_relative_hazard(level + self.log_clock(log_t, logs))
        log_hazard = relative + level + self.log_clock_rate(log_t, logs)
        return np.where(relative == -np.inf, -np.inf, log_hazard)


class PowerClock(Family):
    """A family with clock t ** k, so that log life has a location and a scale."""

    is_log_linear = True

    @abstractmethod
    def exponent(self, logs: Logs) -> Numbers:
        """k."""

    def log_clock(self, log_t: Numbers, logs: Logs) -> Numbers:
        return self.exponent(logs) * log_t

    def log_clock_rate(self, log_t: Numbers, logs: Logs) -> Numbers:
        exponent = self.exponent(logs)
        return np.log(exponent) + log_power(log_t, exponent - 1)

    def log_time(self, log_clock: Numbers, logs: Logs) -> Numbers:
        return log_clock / self.exponent(logs)

    def scale_power(self, logs: Logs) -> Numbers:
        return -1 / self.exponent(logs)

    def closed_log_moment(self, order: int, level: Numbers, logs: Logs) -> Numbers:
        exponent = self.exponent(logs)
        return self.standard.log_exp_mean(order / exponent) - order * level / exponent

    def closed_log_excess(self, log_age: Numbers, level: Numbers, logs: Logs) -> Numbers:
        z = level + self.log_clock(log_age, logs)
        return log_age + self.standard.log_exp_excess(1 / self.exponent(logs), z)

    def in_own_unit(self, level: Numbers, logs: Logs) -> tuple[Numbers, Numbers, Logs]:
        return -level / self.exponent(logs), 0.0, logs

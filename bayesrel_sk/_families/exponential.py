"""R(t) = exp(-rate * t)."""

from bayesrel_sk._data.container import LifeData
from bayesrel_sk._families.base import Logs, PowerClock
from bayesrel_sk._numerics.logs import Numbers


class Exponential(PowerClock):
    parameters = ("rate",)
    scale_name = "rate"
    is_memoryless = True

    def exponent(self, logs: Logs) -> Numbers:
        return 1.0

    def scale_power(self, logs: Logs) -> Numbers:
        return 1.0

    def check(self, data: LifeData) -> None:
        """The density is finite and positive at age 0, so a failure there is ordinary."""

    def log_remaining_life(self, age: Numbers, level: Numbers, logs: Logs) -> Numbers:
        return -level

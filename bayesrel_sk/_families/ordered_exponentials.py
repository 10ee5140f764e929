"""R(t) = min(1, exp(-(t - location) / scale)), with one scale and a location for each group."""

from types import MappingProxyType
from typing import Any

import numpy as np

from bayesrel_sk._data.container import LifeData
from bayesrel_sk._data.vocabulary import FAILED, RIGHT
from bayesrel_sk._families.base import Family, Logs
from bayesrel_sk._families.exponential import Exponential
from bayesrel_sk._numerics.logs import Array, LogValue, Numbers

#: Where `Logs` keeps both groups' locations, until a context picks one as "location".
LOCATIONS = ("lower location", "higher location")


class OrderedExponentials(Family):
    """`groups` holds the two labels, that of the lower location first."""

    parameters = ("scale", "location")
    scale_name = "scale"
    # The posterior keeps a location above 0, but the other methods' estimates are not clipped.
    real_parameters = MappingProxyType({"location": 1.0})

    def __init__(self, groups: tuple[Any, ...] = (0, 1)) -> None:
        self.groups = groups

    def log_clock(self, log_t: Numbers, logs: Logs) -> Numbers:
        location = logs["location"]
        # exp(log(t)) may round to above a location that equals t.
        waiting = log_t <= np.log(location)
        return np.log(np.where(waiting, 0.0, np.maximum(np.exp(log_t) - location, 0.0)))

    def log_clock_rate(self, log_t: Numbers, logs: Logs) -> Numbers:
        return np.where(log_t < np.log(logs["location"]), -np.inf, 0.0)

    def log_time(self, log_clock: Numbers, logs: Logs) -> Numbers:
        return (LogValue.of(logs["location"]) + LogValue(log_clock)).positive_log

    def scale_power(self, logs: Logs) -> Numbers:
        return -1.0

    def check(self, data: LifeData) -> None:
        data.reject(
            (data.kind != FAILED) & (data.kind != RIGHT),
            "Ordered exponentials take failure times and right censoring only, but a unit is "
            "left- or interval-censored",
            "Give its failure time, or fit each group with BayesianWeibull, which takes any kind.",
        )
        if data.entry is not None:
            data.reject(
                data.entry > 0,
                "Ordered exponentials need every unit observed from new, but column 'entry' has "
                "a late entry",
                "Fit each group with BayesianWeibull, which takes late entry.",
            )

    def in_context(self, logs: Logs, context: Array) -> Logs:
        if "location" in logs:
            return logs
        lower, higher = (logs[name] for name in LOCATIONS)
        return {"location": np.where(context[..., 0] == 0, lower, higher)}

    def log_mean(self, level: Numbers, logs: Logs) -> Numbers:
        return self.log_time(-level, logs)

    def log_remaining_life(self, age: Numbers, level: Numbers, logs: Logs) -> Numbers:
        return np.logaddexp(np.log(np.maximum(logs["location"] - age, 0.0)), -level)

    def log_hazard(self, t: Numbers, level: Numbers, logs: Logs) -> Numbers:
        return np.where(t < logs["location"], -np.inf, level)

    def central_moment(self, order: Numbers, level: Numbers, logs: Logs) -> LogValue:
        return Exponential().central_moment(order, level, {})

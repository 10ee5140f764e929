"""A family with its data and fixed parameters, in coordinates free of the unit of time."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bayesrel_sk._families.base import Family, Logs
from bayesrel_sk._numerics.axes import Bounds
from bayesrel_sk._numerics.logs import Array, Numbers
from bayesrel_sk._posterior.ages import Evidence
from bayesrel_sk._posterior.likelihood import Likelihood


def log_typical_time(evidence: Evidence) -> float:
    """The mean log age at failure; with no failure, that of the units still working."""
    for log_t, units in (evidence.failure_ages(), evidence.working[:2]):
        if log_t.size and log_t.min() > -np.inf:
            return float(log_t @ units / units.sum())
    return 0.0


@dataclass
class Model:
    family: Family
    evidence: Evidence
    fixed: Logs
    log_typical_time: float

    @cached_property
    def free_shapes(self) -> tuple[str, ...]:
        return tuple(name for name in self.unknowns if name != self.family.scale_name)

    @cached_property
    def unknowns(self) -> tuple[str, ...]:
        return tuple(name for name in self.family.parameters if name not in self.fixed)

    def log_unit(self, name: str, logs: Logs) -> Numbers:
        return self.family.log_unit(name, self.log_typical_time, logs)

    def shapes(self, points: Array, bounds: dict[str, Bounds]) -> tuple[Logs, Numbers]:
        """The shapes at each row of `points`, as columns, and the log Jacobian of that map."""
        logs, log_jacobian = dict(self.fixed), np.zeros((len(points), 1))
        for position, name in enumerate(self.free_shapes):
            free = points[:, position : position + 1] + self.log_unit(name, logs)
            size = self.family.real_parameters.get(name, 1.0)
            if name in bounds:
                limits = bounds[name]
                limits = Bounds(limits.low / size, limits.high / size)
                free, log_slope = limits.map(free)
                log_jacobian += log_slope
            logs[name] = free
            if name in self.family.real_parameters:
                logs[name], log_jacobian = size * free, log_jacobian + np.log(size)
        return logs, log_jacobian[:, 0]

    def likelihood(self, logs: Logs, size: int) -> Likelihood:
        return Likelihood.of(self.family, self.evidence, logs, size)

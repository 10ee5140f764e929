"""The life of a system of parts, or of a unit with several failure modes."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayesrel_sk._numerics.axes import Axis
from bayesrel_sk._numerics.lattice import Axes, Terms, integrate
from bayesrel_sk._numerics.logs import Array, LogValue, Numbers
from bayesrel_sk._numerics.support import Support
from bayesrel_sk.families import _structure as structures
from bayesrel_sk.families._base import Family, LogShapes
from bayesrel_sk.families._life import ParametricLife
from bayesrel_sk.families._structure import Block, parts_of
from bayesrel_sk.families._transformation import FamilyInLogs
from bayesrel_sk.targets import CentralMoment, Hazard, Mean, RemainingLife, _named

_AGES = Axis.spanning(-8.0, 4.0, 0.2)
_TOLERANCE, _MOST_NODES = 1e-5, 2**11


@dataclass(frozen=True)
class Part:
    """One kind of unit: a family, and the conditions of a view of it."""

    label: Any
    family: Family
    conditions: Array | None = None

    def life(self, of_engine: ParametricLife) -> ParametricLife:
        return self.family.view_of(of_engine).at_conditions(self.conditions)


class SystemFamily(FamilyInLogs):
    """`log_shapes` holds every part's parameters, under keys that start with the part's number."""

    scale_name = ""
    parts: Mapping[int, Part]

    def __init__(
        self, structure: Block, parts: Mapping[int, Part], modes: tuple[Any, ...] = ()
    ) -> None:
        self.structure, self.modes = structure, modes
        self.parts = {number: parts[number] for number in parts_of(structure)}
        #: For each parameter, its part's number and its name there.
        self.owners = {
            f"{name} [{part.label}]": (number, name)
            for number, part in self.parts.items()
            for name in part.family.parameters
        }
        self.parameters = {name: self.support(name) for name in self.owners}
        families = [part.family for part in self.parts.values()]
        self.has_threshold = any(family.has_threshold for family in families)
        self._counts_cycles = any(family.is_discrete for family in families)
        if self._counts_cycles:
            summaries = self.life_summaries.items()
            self.life_summaries = {name: each for name, each in summaries if each != Mean()}

    def __repr__(self) -> str:
        families = ", ".join(repr(part.family) for part in self.parts.values())
        return f"SystemFamily({families})"

    def joined(self, lives: Mapping[int, ParametricLife]) -> ParametricLife:
        """The system's life, from the parameters that each part's engine gives."""
        log_shapes = {}
        for number, part in self.parts.items():
            life = part.life(lives[number])
            log_shapes[str(number)] = life.log_rate
            log_shapes |= {f"{number}:{name}": log for name, log in life.log_shapes.items()}
        shape = np.broadcast_shapes(*map(np.shape, log_shapes.values()))
        return ParametricLife(self, log_shapes, np.broadcast_to(0.0, shape))

    def part_lives(self, log_shapes: LogShapes) -> dict[int, ParametricLife]:
        """The inverse of `joined`."""
        own: dict[str, dict[str, Numbers]] = defaultdict(dict)
        for key, log in log_shapes.items():
            number, is_shape, name = key.partition(":")
            if is_shape:
                own[number][name] = log
        return {
            number: ParametricLife(part.family, own[str(number)], log_shapes[str(number)])
            for number, part in self.parts.items()
        }

    def view_of(self, life: ParametricLife) -> ParametricLife:
        if isinstance(life.family, SystemFamily):
            return ParametricLife(self, life.log_shapes, life.log_rate)
        return self.joined(dict.fromkeys(self.parts, life))

    def _life(self, args: tuple[Any, ...], named: dict[str, Any]) -> ParametricLife:
        values = dict(zip(self.parameters, args, strict=False)) | named
        own: dict[int, dict[str, Any]] = {number: {} for number in self.parts}
        for key, (number, name) in self.owners.items():
            own[number][name] = values[key]
        return self.joined({n: ParametricLife.of(self.parts[n].family, own[n]) for n in own})

    def support(self, name: str) -> Support:
        number, own_name = self.owners[name]
        return self.parts[number].family.support(own_name)

    def parameter(self, name: str, log_rate: Numbers, log_shapes: LogShapes) -> LogValue:
        number, own_name = self.owners[name]
        return self.part_lives(log_shapes)[number].parameter(own_name)

    def check_target(self, target: Any, conditions: Array | None) -> None:
        quantity = _named(target) if isinstance(target, str) else target
        is_moment = isinstance(quantity, Mean | RemainingLife | CentralMoment)
        if self._counts_cycles and (is_moment or isinstance(target, Hazard)):
            raise ValueError(
                f"A system with a geometric part has reliabilities and quantiles, but no "
                f"{target!r}. Ask for one of those, or fit that part with BayesianExponential."
            )

    def _of_parts(self, formula: str, at: Numbers, log_shapes: LogShapes) -> dict[Any, Numbers]:
        return {
            number: getattr(life.family, formula)(at, life.log_rate, life.log_shapes)
            for number, life in self.part_lives(log_shapes).items()
        }

    def log_survival(self, log_t: Numbers, log_rate: Numbers, log_shapes: LogShapes) -> Numbers:
        survivals = self._of_parts("log_survival", log_t, log_shapes)
        return structures.log_survival(self.structure, survivals)

    def log_density(self, log_t: Numbers, log_rate: Numbers, log_shapes: LogShapes) -> Numbers:
        both = (self._of_parts(name, log_t, log_shapes) for name in ("log_survival", "log_density"))
        return structures.log_density(self.structure, *both)

    def log_hazard(self, t: Numbers, log_rate: Numbers, log_shapes: LogShapes) -> Numbers:
        blocks = (self.structure,) if isinstance(self.structure, int) else self.structure.blocks
        is_series = isinstance(self.structure, int) or self.structure.is_series
        if not (is_series and all(isinstance(block, int) for block in blocks)):
            return super().log_hazard(t, log_rate, log_shapes)
        hazards = self._of_parts("log_hazard", t, log_shapes)
        return np.logaddexp.reduce(np.broadcast_arrays(*(hazards[block] for block in blocks)))

    def rough_log_age(
        self, log_survival: Numbers, log_rate: Numbers, log_shapes: LogShapes
    ) -> Numbers:
        ages = self._of_parts("log_age_at", log_survival, log_shapes)
        return structures.log_life(self.structure, ages.__getitem__)

    def log_mean(self, log_rate: Numbers, log_shapes: LogShapes) -> Numbers:
        """The area under the reliability curve, which needs no quantile at each node."""
        shape = ParametricLife(self, log_shapes, log_rate).shape
        life = ParametricLife(self, log_shapes, np.atleast_1d(log_rate))
        flat = life.map(lambda array: np.broadcast_to(array, life.shape).ravel())[:, None]
        # If some units never fail, the area has no end to look for.
        oldest = self.rough_log_age(-700.0, flat.log_rate, flat.log_shapes)
        ends = np.ravel(oldest + np.zeros(flat.shape)) != np.inf
        log_means, flat = np.full(ends.size, np.inf), flat[ends]
        early, late = (
            np.clip(
                np.nan_to_num(self.log_age_at(share, flat.log_rate, flat.log_shapes)), -700, 700
            )
            for share in (np.log(0.75), np.log(0.25))
        )
        width = np.clip((late - early) / 1.5, 1e-3, 3.0)

        def evaluate(axes: Axes, rows: Array) -> Terms:
            log_t, part = late[rows] + width[rows] * axes[0].distances, flat[rows]
            log_area = log_t + self.log_survival(log_t, part.log_rate, part.log_shapes)
            logs = log_area + np.log(width[rows]) + axes[0].log_weights
            return Terms(LogValue(logs), axes[0].log_weights)

        found = integrate(
            evaluate, (_AGES,), late.size, tolerance=_TOLERANCE, max_nodes=_MOST_NODES, cut=False
        )
        log_means[ends] = found.totals.log
        return log_means.reshape(shape)

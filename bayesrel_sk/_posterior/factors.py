"""The prior of one parameter, as a density in the coordinate that is integrated over."""

import math
from functools import cached_property

import numpy as np

from bayesrel_sk._families.base import Logs
from bayesrel_sk._families.life import Life
from bayesrel_sk._interfaces import RANGE_ENDS, Range
from bayesrel_sk._numerics.axes import Bounds
from bayesrel_sk._numerics.logs import Array, LogValue, Numbers
from bayesrel_sk._numerics.peaks import FIRST_DERIVATIVE, STENCIL
from bayesrel_sk._numerics.roots import solve_increasing
from bayesrel_sk._posterior.model import Model
from bayesrel_sk._posterior.query import Query
from bayesrel_sk.priors._base import Point, Prior
from bayesrel_sk.priors._composite import Relative
from bayesrel_sk.targets import Quantile

_SUITABLE = {
    "probability": "Beta, TiltedBeta, Uniform, LogUniform or Jeffreys",
    "positive": "Jeffreys, Gamma, InverseGamma, Maxwell, LogNormal, Uniform or LogUniform",
    "real": "Normal or Uniform",
}
# A prior may spill this much beyond a parameter's range, and is then cut off there.
_MOST_SPILT = 0.1
_ONE_ROW = np.array(0)


class Factor:
    """A checked prior on a quantity with the given range."""

    #: False where the model may be unable to reach every value that the prior gives mass to.
    keeps_its_mass = True

    def __init__(self, prior: Prior, subject: str, values: Range) -> None:
        self.prior, self.range = prior, values
        (floor, ceiling), (low, high) = RANGE_ENDS[values], prior._support()
        kept = 1.0
        if prior._is_proper and (low < floor or high > ceiling):
            kept = float(prior._cdf(min(high, ceiling)) - prior._cdf(max(low, floor)))
        misplaced = prior._for_probabilities and values != "probability"
        if misplaced or kept < 1 - _MOST_SPILT or (low > floor and not prior._is_proper):
            hint = " For a belief about R(t), use PriorOn(Reliability(t), Beta(a, b))." * misplaced
            raise ValueError(
                f"{prior!r} does not suit {subject}, which lies in ({floor:g}, {ceiling:g}). Use "
                f"{_SUITABLE[values]}, or a frozen scipy distribution within that range.{hint}"
            )
        self._log_kept = math.log(kept)
        #: The prior's own edges; None where it reaches the end of the range.
        self.edges = (low if low > floor else None, high if high < ceiling else None)

    def _coordinate(self, value: float) -> float:
        return value if self.range == "real" else math.log(value)

    @cached_property
    def coordinate_bounds(self) -> Bounds | None:
        low, high = self.edges
        if low is None and high is None:
            return None
        return Bounds(
            -math.inf if low is None else self._coordinate(low),
            math.inf if high is None else self._coordinate(high),
        )

    @property
    def coordinate_centre(self) -> float | None:
        centre = self.prior._centre()
        usable = centre is not None and (self.range == "real" or 0 < centre < math.inf)
        return self._coordinate(centre) if centre is not None and usable else None

    def _log_density_of(self, coordinate: Numbers) -> Numbers:
        """The density of a real quantity, or of the log of a positive one."""
        if self.range == "real":
            return self.prior._log_density(Point(LogValue.of(coordinate))) - self._log_kept
        return self.prior._log_density(Point(LogValue(coordinate))) + (coordinate - self._log_kept)


class ParameterFactor(Factor):
    """A prior on a parameter by name."""

    def __init__(self, prior: Prior | Relative, name: str, model: Model) -> None:
        self.name = name
        self._relative = prior if isinstance(prior, Relative) else None
        super().__init__(
            prior.prior if isinstance(prior, Relative) else prior,
            repr(name),
            "real" if name in model.family.real_parameters else "positive",
        )

    def _log_unit(self, logs: Logs, model: Model) -> Numbers:
        if self._relative is None:
            return 0.0
        to = self._relative.to
        return model.log_unit(self.name, logs) if to is None else logs[to]


class ShapeFactor(ParameterFactor):
    def log_density(self, logs: Logs, model: Model) -> Numbers:
        return self._log_density_of(logs[self.name] - self._log_unit(logs, model))

    def bounds(self, model: Model) -> Bounds | None:
        if self.coordinate_bounds is None or self._relative is None:
            return self.coordinate_bounds
        return Bounds(*(end + self._log_unit(model.fixed, model) for end in self.coordinate_bounds))

    @property
    def is_scaled_from_data(self) -> bool:
        return self._relative is not None

    @property
    def start(self) -> float | None:
        """The log of a likely value, unless the prior is scaled from the data."""
        return self.coordinate_centre if self._relative is None else None


class ScaleFactor(ParameterFactor):
    """A prior on the scale-like parameter, as a density on the level."""

    def log_density(self, life: Life, model: Model) -> Numbers:
        power = life.family.scale_power(life.logs)
        coordinate = power * life.level - self._log_unit(life.logs, model)
        return self._log_density_of(coordinate) + np.log(np.abs(power))

    def gamma_form(self, logs: Logs, model: Model) -> tuple[Numbers, float, Numbers] | None:
        power = model.family.scale_power(logs)
        if self.range == "real":
            return None if self.prior._is_proper else (0.0, 0.0, np.log(np.abs(power)))
        return self.prior._gamma_form(power) if self._relative is None else None

    def bounds(self, life: Life) -> Bounds | None:
        if self.coordinate_bounds is None:
            return None
        power = life.family.scale_power(life.logs) + np.zeros_like(life.level)
        first, second = (end / power for end in self.coordinate_bounds)
        return Bounds(np.minimum(first, second), np.maximum(first, second))

    def level_unit(self, life: Life) -> Numbers:
        """How far the level moves while the prior's own coordinate moves by 1."""
        return 1 / np.abs(life.family.scale_power(life.logs) + np.zeros_like(life.level))

    def likely_level(self, life: Life, model: Model) -> Numbers:
        if self.coordinate_centre is None:
            return life.level
        coordinate = self.coordinate_centre + self._log_unit(life.logs, model)
        return coordinate / life.family.scale_power(life.logs) + np.zeros_like(life.level)


class TargetFactor(Factor):
    """A prior on a quantity that rises or falls with the level, as a density on the level."""

    def __init__(self, prior: Prior, query: Query, probe: Life) -> None:
        if query.size != 1:
            raise ValueError(f"PriorOn takes one quantity, but {query} stands for {query.size}.")
        # Whatever a prior is put on must be positive, so that its log can be differentiated.
        super().__init__(prior, str(query), "positive" if query.range == "real" else query.range)
        self._query = query
        is_plain = query.range == "probability" and not np.any(getattr(query.target, "given", 0))
        self.keeps_its_mass = is_plain or isinstance(query.target, Quantile)
        levels = probe.level + np.linspace(-4, 4, 17)
        values = self._link(probe.at_level(levels)) + np.zeros_like(levels)
        rises = np.diff(values[np.isfinite(values)])
        if not (rises.size and ((rises > 0).all() or (rises < 0).all())):
            raise ValueError(
                f"PriorOn needs a positive quantity that rises or falls steadily with "
                f"{probe.family.scale_name!r}, which {query} is not. Use Reliability(t) with "
                "t > 0, Unreliability(t), Quantile(p), Hazard(t) or Mean(); for a shape, use "
                "Independent."
            )
        self._direction = float(np.sign(rises[0]))

    def _link(self, life: Life) -> Numbers:
        if self.range == "probability":
            return self._query.link(life, _ONE_ROW)
        return self._query.values(life, _ONE_ROW).positive_log

    def _slope(self, life: Life, link: Numbers) -> Numbers:
        step = 2.0**-8 * np.maximum(1.0, np.abs(life.level) / 1e4)
        nearby = self._link(life.at_level(life.level + step * STENCIL[:, None, None]))
        return np.tensordot(FIRST_DERIVATIVE, nearby - link, axes=1) / step

    def level_unit(self, life: Life) -> Numbers:
        return 1 / np.abs(self._slope(life, self._link(life)))

    def log_density(self, life: Life, model: Model) -> Numbers:
        link = self._link(life)
        slope = self._slope(life, link)
        if self.range == "probability":
            standard = life.family.standard
            z = -link if self._query.is_reliability else link
            logs = standard.log_survival(z), standard.log_failure(z)
            log_x, log_rest = logs if self._query.is_reliability else logs[::-1]
            log_density = self.prior._log_density(Point(LogValue(log_x), log_rest))
            log_density += standard.log_density(z) - self._log_kept
        else:
            log_density = self._log_density_of(link)
        # Where the quantity is infinite, the prior has no mass.
        return np.fmax(log_density + np.log(np.abs(slope)), -np.inf)

    def gamma_form(self, logs: Logs, model: Model) -> None:
        return None

    def _level_at(self, value: float, life: Life) -> Numbers:
        wanted = np.log(value)
        if self.range == "probability":
            wanted = self._query.to_link(LogValue(wanted))

        def excess(level: Array, rows: Array) -> Numbers:
            link = self._link(life[rows].at_level(level[:, None]))
            return self._direction * (link[:, 0] - wanted)

        return solve_increasing(excess, life.level[:, 0], 1.0, 1e-11)[:, None]

    def bounds(self, life: Life) -> Bounds | None:
        if self.edges == (None, None):
            return None
        first, second = (
            np.full_like(life.level, side * self._direction * np.inf)
            if edge is None
            else self._level_at(edge, life)
            for edge, side in zip(self.edges, (-1, 1), strict=True)
        )
        return Bounds(np.minimum(first, second), np.maximum(first, second))

    def likely_level(self, life: Life, model: Model) -> Numbers:
        centre = self.prior._centre()
        return life.level if centre is None else self._level_at(centre, life)

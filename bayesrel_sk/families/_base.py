"""A family of life distributions, and everything that follows from its two formulas.

The engines work with unconstrained parameters. The scale-like one is `log_rate`: here minus the
log of the scale. The others are in `log_shapes`, by name. Each method that takes those two has a
general form on this class, which a built-in family overrides where it knows a better one.
"""

from collections.abc import Mapping
from itertools import product
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol, TypeAlias

import numpy as np

from bayesrel_sk._data.container import LifeData
from bayesrel_sk._data.tables import Columns
from bayesrel_sk._data.vocabulary import FAILED, Totals
from bayesrel_sk._numerics.logs import Array, LogValue, Numbers, log1mexp, log_difference
from bayesrel_sk._numerics.roots import solve_increasing
from bayesrel_sk._numerics.support import POSITIVE, RANGE_ENDS, Support
from bayesrel_sk.families import _moments as moments
from bayesrel_sk.families._standard import Gumbel, Standard
from bayesrel_sk.priors import Jeffreys
from bayesrel_sk.priors._base import Prior
from bayesrel_sk.targets import Mean, Quantile

if TYPE_CHECKING:
    from bayesrel_sk.families._life import ParametricLife

#: The log of each positive shape; the logit of one with two ends; a real one as it is.
LogShapes: TypeAlias = Mapping[str, Numbers]

_LOG_OLDEST = 708.0


class Limit(NamedTuple):
    """A limiting distribution, reached by holding some shape parameters at extreme values."""

    name: str
    #: Logs relative to `Family.log_unit`.
    held: LogShapes
    #: The parameters that have no finite, positive value there.
    lost: tuple[str, ...]


class Fitted(Protocol):
    """What a family may ask of a fit, to judge whether the data support it."""

    def parameters(self) -> tuple[Array, LogShapes]:
        """Columns of equally likely log rates and shapes, or else of the one estimate."""

    def gain_over(self, simpler: "Family") -> float:
        """How far the log-likelihood rises above the maximum of a simpler family's."""


class Family:
    """A life distribution, given by its parameters and two formulas.

    A subclass sets `parameters`, and defines `log_sf` and `log_pdf`. Quantiles, hazards and
    moments are then computed numerically. Pass an instance to `BayesianLifetime`.

    Attributes
    ----------
    parameters : dict
        Each parameter's name and its range: ``(low, high)``, or one of ``"positive"``,
        ``"probability"`` and ``"real"``. The first is the default target.

    Examples
    --------
    >>> class Frechet(Family):
    ...     parameters = {"shape": (0, np.inf), "scale": (0, np.inf)}
    ...
    ...     def log_sf(self, t, shape, scale):
    ...         return np.log(-np.expm1(-((t / scale) ** -shape)))
    ...
    ...     def log_pdf(self, t, shape, scale):
    ...         return np.log(shape / t) - shape * np.log(t / scale) - (t / scale) ** -shape
    """

    parameters: Mapping[str, Any]
    #: The distribution whose quantiles straighten a reliability, as on probability paper.
    standard: Standard = Gumbel()
    #: A target that equals the scale-like parameter, where that is no power of the rate.
    scale_target: Any = None
    #: The rows that `describe` and `summary` show after the parameters.
    life_summaries: Mapping[str, Any] = MappingProxyType(
        {"B10 life": Quantile(0.1), "median life": Quantile(0.5), "mean life": Mean()}
    )
    is_discrete = False
    #: For a discrete family, the life of a unit that fails in its first cycle.
    start = 0
    is_memoryless = False
    #: Whether a unit is repaired and fails again. The hazard is then its failure intensity.
    is_repairable = False
    #: The column that, with "failures", may stand in for the lives of single units.
    totals: Totals | None = None
    #: Whether reliability has a kink at an unknown age, before which nothing fails.
    has_threshold = False
    #: Whether a sampler must look for more than one peak.
    may_have_several_peaks = True
    #: A common way for the likelihood to have no maximum.
    runs_off_when = "all failures are tied or the only one is the longest time"
    #: What life depends on, where units differ: the covariates' names, or "group".
    condition_names: tuple[str, ...] = ()
    #: Other names by which a parameter may be asked for.
    aliases: Mapping[str, str] = MappingProxyType({})
    #: The parameters whose values differ with those conditions.
    varying_parameters: tuple[str, ...] = ()
    #: The labels of the groups, where the conditions are their numbers.
    groups: tuple[Any, ...] = ()
    #: Whether those groups are drawn from one population, against which they can be ranked.
    is_pooled = False
    #: The labels of the failure modes, where a unit can fail in several ways.
    modes: tuple[Any, ...] = ()
    #: By number, those modes or a system's kinds of part, each with its `label` and `family`.
    parts: Mapping[int, Any] = MappingProxyType({})
    #: The conditions of `estimate_`, where a quantity of life needs some and none were chosen.
    average_conditions: Array | None = None

    def log_sf(self, t: Any, *args: Any, **parameters: Any) -> Any:
        """The log of the reliability at age `t`.

        The parameters come by name. All arguments are arrays that broadcast against each other.
        """
        raise NotImplementedError

    def log_pdf(self, t: Any, *args: Any, **parameters: Any) -> Any:
        """The log of the density of life at age `t`, with the arguments of `log_sf`."""
        raise NotImplementedError

    def default_priors(self) -> dict[str, Any]:
        """The priors, by name, of the parameters for which the user states none.

        Unless this is overridden, a positive parameter named "scale" has ``Jeffreys()``, and
        the others have no default.
        """
        has_scale = "scale" in self.parameters and self.support("scale") == POSITIVE
        return {"scale": Jeffreys()} if has_scale else {}

    def __repr__(self) -> str:
        return f"{type(self).__name__}()"

    # The parameters

    @property
    def scale_name(self) -> str:
        """The parameter that `log_rate` stands for. Quadrature integrates over it first."""
        positive = [name for name in self.parameters if self.support(name) == POSITIVE]
        named = [name for name in ("scale", "rate") if name in positive]
        return (named or (positive or list(self.parameters))[::-1])[0]

    def declared_support(self, name: str) -> Support:
        ends = self.parameters[name]
        if isinstance(ends, Support):
            return ends
        return RANGE_ENDS[ends] if isinstance(ends, str) else Support(*map(float, ends))

    def support(self, name: str) -> Support:
        """The values that are integrated over, which the data may make fewer than declared."""
        return self.declared_support(name)

    def typical_size(self, name: str) -> float:
        """The step in an unconstrained parameter that changes life by about a factor of e."""
        return 1.0

    def log_unit(self, name: str, log_typical_time: float, log_shapes: LogShapes) -> Numbers:
        """The natural size of a shape parameter that carries a unit, given the earlier ones."""
        return 0.0

    def scale_power(self, log_shapes: LogShapes) -> Numbers:
        """The unconstrained scale-like parameter is `log_rate` times this."""
        return 1.0 if self.scale_name == "rate" else -1.0

    def parameter(self, name: str, log_rate: Numbers, log_shapes: LogShapes) -> LogValue:
        is_scale = name == self.scale_name
        unconstrained = self.scale_power(log_shapes) * log_rate if is_scale else log_shapes[name]
        return self.support(name).constrain(unconstrained)

    def _natural(self, log_rate: Numbers, log_shapes: LogShapes) -> dict[str, Numbers]:
        return {name: self.parameter(name, log_rate, log_shapes).value for name in self.parameters}

    # The distribution

    def log_survival(self, log_t: Numbers, log_rate: Numbers, log_shapes: LogShapes) -> Numbers:
        logs = self.log_sf(np.exp(log_t), **self._natural(log_rate, log_shapes))
        if np.isfinite(log_t).all():
            return np.minimum(logs, 0.0)
        # A formula need not be written to hold at the ends of time.
        logs = np.where((log_t == np.inf) & np.isnan(logs), -np.inf, logs)
        return np.where(log_t == -np.inf, 0.0, np.minimum(logs, 0.0))

    def log_density(self, log_t: Numbers, log_rate: Numbers, log_shapes: LogShapes) -> Numbers:
        return self.log_pdf(np.exp(log_t), **self._natural(log_rate, log_shapes))

    def log_between(
        self, log_low: Numbers, log_high: Numbers, log_rate: Numbers, log_shapes: LogShapes
    ) -> Numbers:
        """The log probability of failing between two ages."""
        low, high = (self.log_survival(end, log_rate, log_shapes) for end in (log_low, log_high))
        return log_difference(low, high)

    def log_failure(self, log_t: Numbers, log_rate: Numbers, log_shapes: LogShapes) -> Numbers:
        return log1mexp(self.log_survival(log_t, log_rate, log_shapes))

    def deviate(
        self, t: Numbers, given: Numbers, log_rate: Numbers, log_shapes: LogShapes
    ) -> Numbers:
        """The value that `standard` exceeds with probability R(t) / R(given)."""
        log_survival = self.log_survival(np.log(t), log_rate, log_shapes)
        if np.count_nonzero(given):
            start = self.log_survival(np.log(given), log_rate, log_shapes)
            ratio = np.where(start == -np.inf, -np.inf, np.minimum(log_survival - start, 0.0))
            log_survival = np.where(t == given, 0.0, ratio)
        return self.standard.deviate(log_survival)

    def log_hazard(self, t: Numbers, log_rate: Numbers, log_shapes: LogShapes) -> Numbers:
        at = np.log(t), log_rate, log_shapes
        return self.log_density(*at) - self.log_survival(*at)

    def rough_log_age(
        self, log_survival: Numbers, log_rate: Numbers, log_shapes: LogShapes
    ) -> Numbers:
        """Where the search of `log_age_at` starts."""
        return -log_rate

    def log_age_at(
        self, log_survival: Numbers, log_rate: Numbers, log_shapes: LogShapes
    ) -> Numbers:
        """The log of the age at which reliability has fallen to exp(`log_survival`)."""
        guess = np.nan_to_num(self.rough_log_age(log_survival, log_rate, log_shapes))
        arrays = np.broadcast_arrays(log_survival, guess, log_rate, *log_shapes.values())
        log_survival, guess, log_rate, *shapes = (array.ravel() for array in arrays)
        guess, wanted = np.clip(guess, -700.0, 700.0), np.log(-log_survival)

        # The log cumulative hazard is nearly straight in log age, so few steps are needed.
        def excess(log_t: Array, rows: Array) -> Numbers:
            at = {name: shape[rows] for name, shape in zip(log_shapes, shapes, strict=True)}
            gap = np.log(-self.log_survival(log_t, log_rate[rows], at)) - wanted[rows]
            return np.where(np.isnan(gap), np.copysign(np.inf, log_t - guess[rows]), gap)

        roots = solve_increasing(excess, guess, 1.0, 1e-9, -_LOG_OLDEST, _LOG_OLDEST)
        roots = np.where(np.abs(roots) > _LOG_OLDEST - 1e-6, np.copysign(np.inf, roots), roots)
        return np.where(np.isfinite(wanted), roots, wanted).reshape(arrays[0].shape)

    def log_rate_at(self, log_t: Numbers, deviate: Numbers, log_shapes: LogShapes) -> Numbers:
        """Optional: the log rate at which an age has this deviate, which makes bands faster."""
        raise NotImplementedError

    # Moments

    def in_own_unit(
        self, log_rate: Numbers, log_shapes: LogShapes
    ) -> tuple[Numbers, Numbers, LogShapes]:
        """The log of a unit of time in which fewer parameters vary, and the parameters in it."""
        return 0.0, log_rate, log_shapes

    def log_survival_at_bend(self, log_rate: Array) -> Array | None:
        """Where the quantile function may bend sharply, so that an integral is split there."""
        return None

    def closed_log_moment(self, order: int, log_rate: Numbers, log_shapes: LogShapes) -> Numbers:
        """log E[life ** order]; nan wherever it is left to quadrature."""
        return np.nan

    def closed_log_excess(
        self, log_age: Numbers, log_rate: Numbers, log_shapes: LogShapes
    ) -> Numbers:
        """log E[life - age | life > age]; nan wherever it is left to quadrature."""
        return np.nan

    def log_mean(self, log_rate: Numbers, log_shapes: LogShapes) -> Numbers:
        return moments.log_mean(self, log_rate, log_shapes)

    def log_remaining_life(self, age: Numbers, log_rate: Numbers, log_shapes: LogShapes) -> Numbers:
        return moments.log_mean_excess(self, age, log_rate, log_shapes)

    def central_moment(self, order: Numbers, log_rate: Numbers, log_shapes: LogShapes) -> LogValue:
        return moments.central_moment(self, order, log_rate, log_shapes)

    # Fitting

    def for_data(self, data: LifeData) -> "Family":
        """This family with whatever it takes from the data, such as a parameter's `support`."""
        return self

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

    def rough_log_rate(self, log_typical_time: float, log_shapes: LogShapes) -> Numbers:
        """A log rate near the likelihood's peak, and smooth in the shapes."""
        return -log_typical_time if self.scale_name in ("scale", "rate") else 0.0

    def rough_shape(self, log_ages: Array, units: Array) -> tuple[float, float] | None:
        """A quick guess at the log of the only shape, and at its width for one failure.

        `log_ages` are those of the failed and working units, less the mean of the failures'.
        """
        return None

    def starts(self, shapes: tuple[str, ...], log_typical_time: float) -> Array:
        """Values of `shapes`, relative to `log_unit`, from which to look for a peak: one a row.

        Any of a user's parameters may be a pure number, a time or a rate.
        """
        choices = (0.0, log_typical_time, -log_typical_time)[: 3 if len(shapes) < 7 else 1]
        return np.array(list(product(choices, repeat=len(shapes))))

    def limits(self, data: LifeData, fixed: LogShapes, log_typical_time: float) -> list[Limit]:
        """Edges of the parameter space towards which the likelihood may climb."""
        return []

    def why_improper(self, priors: Mapping[str, Prior], fixed: LogShapes) -> str | None:
        """The cause and remedy, where the mass is infinite in a way that an engine could miss."""
        return None

    def doubt(self, data: LifeData, fitted: Fitted) -> str | None:
        """A warning, if the data cannot tell what this family asks of them."""
        return None

    def swapped(self, log_rate: Numbers, log_shapes: LogShapes) -> tuple[Numbers, LogShapes] | None:
        """The same distribution with its components' labels exchanged, if it has such labels."""
        return None

    # Conditions: a row of numbers that tells one kind of unit from another

    def conditions_in(self, columns: Columns) -> Array | None:
        """The conditions of each row of a table; None if all units are alike."""
        return None

    def conditions_of(self, data: LifeData) -> Array | None:
        """`conditions_in`, for data that have been read."""
        if not self.condition_names:
            return None
        return self.conditions_in(dict(data.to_frame().items()))

    def default_conditions(self, target: Any) -> Array | None:
        """The kinds of unit, one a row, that a query is about when none were chosen."""
        return None

    def labels_of(self, conditions: Array) -> list[dict[str, Any]]:
        """The inverse of `conditions_in`: what `select` takes, for each row."""
        raise NotImplementedError

    def at_conditions(self, log_shapes: LogShapes, conditions: Array) -> LogShapes:
        """The shapes of units under `conditions`, whose last axis is one unit's."""
        return log_shapes

    def view_of(self, life: "ParametricLife") -> "ParametricLife":
        """This family's life distributions, from the parameters that its engine gives."""
        return life

    def check_target(self, target: Any, conditions: Array | None) -> None:
        """Raise if a quantity of life means nothing here, or nothing without conditions."""

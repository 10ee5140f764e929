"""A target, laid out as flat rows for one family."""

import inspect
import math
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

import numpy as np

from bayesrel_sk import targets
from bayesrel_sk._arguments import short_repr
from bayesrel_sk._data.columns import common_layout, present
from bayesrel_sk._log_marginal import LifeDistribution
from bayesrel_sk._numerics.logs import Array, LogValue, Numbers, log1mexp
from bayesrel_sk._numerics.support import Range
from bayesrel_sk.families._base import Family
from bayesrel_sk.families._life import ParametricLife
from bayesrel_sk.targets import Reliability, Target, Unreliability

_Result = TypeVar("_Result")
_MOMENT_COSTS = {targets.Mean: 2, targets.CentralMoment: 4, targets.RemainingLife: 12}


class _Parameter(Target):
    def __init__(self, name: str) -> None:
        self.name = name

    def _value(self, life: LifeDistribution, arguments: dict[str, Array]) -> LogValue:
        return life.parameter(self.name)


class _Function(Target):
    _range = "real"

    def __init__(self, function: Callable[..., Any], names: tuple[str, ...]) -> None:
        self.function = function
        taken = inspect.signature(function).parameters.values()
        if any(argument.kind is argument.VAR_KEYWORD for argument in taken):
            self.names = names
            return
        self.names = tuple(argument.name for argument in taken if argument.name in names)
        missing = [a.name for a in taken if a.name not in names and a.default is a.empty]
        if missing:
            raise ValueError(
                f"The target function takes {missing}, but this model's parameters are "
                f"{list(names)}. Name its arguments after those."
            )

    def _one_at_a_time(self, *values: float) -> float:
        try:
            return float(self.function(**dict(zip(self.names, np.array(values), strict=True))))
        except OverflowError:
            return np.inf

    def _value(self, life: LifeDistribution, arguments: dict[str, Array]) -> LogValue:
        values = [life.parameter(name).value for name in self.names]
        shape = np.broadcast_shapes(*map(np.shape, values))
        # Older numpy lets `float` take an array of one element, with a warning.
        values = [np.squeeze(value) if np.size(value) == 1 else value for value in values]
        try:
            result = self.function(**dict(zip(self.names, values, strict=True)))
            if np.shape(result) == np.broadcast_shapes(*map(np.shape, values)):
                return LogValue.of(np.reshape(np.asarray(result, dtype=float), shape))
        except (TypeError, ValueError):
            pass  # written for single numbers, with `if` or `math`
        try:
            result = np.vectorize(self._one_at_a_time, otypes=[float])(*values)
            return LogValue.of(result.reshape(shape))
        except TypeError as error:
            raise TypeError(
                f"The target function must give one number for each set of parameters: {error}"
            ) from error


def _resolve(target: Any, family: Family) -> Target:
    if isinstance(target, Target):
        return target
    if isinstance(target, str) and target in family.parameters:
        is_scale = target == family.scale_name
        return (is_scale and family.scale_target) or _Parameter(target)
    if isinstance(target, str) and (named := targets._named(target)) is not None:
        return named
    if callable(target) and not isinstance(target, type):
        return _Function(target, tuple(family.parameters))
    if family.is_repairable:
        family.check_target(target, None)  # which lists the targets that suit it
    raise (ValueError if isinstance(target, str) else TypeError)(
        f"The target {target!r} does not suit this model. Use one of its parameters "
        f"{list(family.parameters)}, a function of them, a name such as 'B10' or 'MTTF', or an "
        "object from bayesrel_sk.targets, such as Reliability(t=1000), Mean() or Quantile(0.1): "
        f"{', '.join(targets.__all__)}."
    )


def is_about_life(target: Any, family: Family) -> bool:
    """Whether `target` is a quantity of life, and not a parameter or a function of them."""
    if isinstance(target, str):
        return target not in family.parameters and targets._named(target) is not None
    return isinstance(target, Target)


class Query:
    """`size` values of one target.

    `conditions` has a row of covariates, or a group's number, for each kind of unit asked about.
    Each is asked about every value, along a new first axis, unless `paired` matches them one to
    one. A vector is a single kind, and adds no axis. The target's arguments broadcast against
    `shape`, and against the user's arrays `alongside`.
    """

    def __init__(
        self,
        target: Any,
        family: Family,
        conditions: Array | None = None,
        *,
        paired: bool = False,
        shape: tuple[int, ...] = (),
        alongside: tuple[Any, ...] = (),
    ) -> None:
        target = family.aliases.get(target, target) if isinstance(target, str) else target
        self.requested, self.family = target, family
        self.target = _resolve(target, family)
        is_parameter = isinstance(self.target, _Parameter)
        self.range: Range = family.support(target).kind if is_parameter else self.target._range
        arguments = self.target._arguments()
        self.shape, self.index = common_layout(
            [*arguments.values(), *alongside, np.empty(shape, dtype=bool)],
            [*vars(self.target).values(), *alongside],
        )
        self.conditions, self.is_paired = conditions, paired
        if conditions is not None and not paired:
            count = math.prod(self.shape)
            self.conditions = np.repeat(np.atleast_2d(conditions), count, axis=0)
            self.shape = (*conditions.shape[:-1], *self.shape)
        self._remembered: dict[Hashable, Any] = {}
        self._recent: list[tuple[ParametricLife, LogValue]] = []
        zeros = np.zeros(self.shape)
        self.size = zeros.size
        self.arguments = {
            name: value[()] if value.ndim == 0 else (value + zeros).ravel()
            for name, value in arguments.items()
        }
        #: -1 for a reliability, which falls as the standard deviate rises; 1 for an
        #: unreliability; 0 for any other target.
        self._deviate_sign = isinstance(self.target, Unreliability) - isinstance(
            self.target, Reliability
        )

    @classmethod
    def checked(
        cls, target: Any, family: Family, conditions: Array | None, alongside: tuple[Any, ...] = ()
    ) -> "Query":
        """A user's question. With no `conditions`, it is about each of the family's groups."""
        conditions = family.default_conditions(target) if conditions is None else conditions
        if is_about_life(target, family):
            family.check_target(target, conditions)
        return cls(target, family, conditions, alongside=alongside)

    def __str__(self) -> str:
        return short_repr(self.requested)

    @property
    def parameters(self) -> set[str]:
        """The parameters that the target asks for by name."""
        if isinstance(self.target, _Function):
            return set(self.target.names)
        return (
            {self.requested}
            if isinstance(self.requested, str) and self.requested in self.family.parameters
            else set()
        )

    @property
    def is_function(self) -> bool:
        return isinstance(self.target, _Function)

    @property
    def cost(self) -> int:
        """Roughly, of one value. A moment may take a quadrature, which whole-life ones share."""
        if type(self.family).closed_log_moment is not Family.closed_log_moment:
            return 1
        return _MOMENT_COSTS.get(type(self.target), 1)

    @property
    def is_survival_or_failure(self) -> bool:
        return bool(self._deviate_sign)

    @property
    def is_reliability(self) -> bool:
        return self._deviate_sign < 0

    def _select(self, life: ParametricLife, rows: Array) -> tuple[ParametricLife, dict[str, Array]]:
        life = self.family.view_of(life)
        if self.conditions is not None:
            life = life.at_conditions(self.conditions[rows])
        return life, {name: a[rows] if a.ndim else a for name, a in self.arguments.items()}

    def values(self, life: ParametricLife, rows: Array) -> LogValue:
        """The target in `rows`, which broadcast against `life`. Constant axes may be missing."""
        return self.target._value(*self._select(life, rows))

    def values_on_nodes(self, life: ParametricLife, rows: Array) -> LogValue:
        """`values`, for a `life` that an engine keeps: a loss asks about it several times."""
        if self.size > 1:
            return self.values(life, rows)
        for known, values in self._recent:
            if known is life:
                return values
        values = self.values(life, rows)
        self._recent = [*self._recent[-1:], (life, values)]
        return values

    def link_on_nodes(self, life: ParametricLife, rows: Array) -> Numbers:
        if self._deviate_sign:
            return self.link(life, rows)
        return self.to_link(self.values_on_nodes(life, rows))

    def reject_nan(self, life: ParametricLife, weights: Array) -> None:
        """Raise if the target has no value at one of these weighted points."""
        life = self.family.view_of(life)
        if self.conditions is not None and self.size:
            life = life.at_conditions(self.conditions[0])
        undefined = weights * np.isnan(self.target._value(life, {}).log)
        if undefined.max() > 1e-13:
            worst = life[undefined.argmax()]
            values = {name: float(worst.parameter(name).value) for name in sorted(self.parameters)}
            raise ValueError(
                f"The target {self} gives nan where the posterior has mass, as at {values}. Define "
                "it for every value that the parameters can take."
            )

    def remembered(self, key: Hashable, compute: Callable[[], _Result]) -> _Result:
        """Work that an estimate and its risk share, done once."""
        if key not in self._remembered:
            self._remembered[key] = compute()
        result: _Result = self._remembered[key]
        return result

    def deviate(self, life: ParametricLife, rows: Array) -> Numbers:
        """The standard deviate behind a reliability: for the Weibull, log(-log R(t))."""
        life, arguments = self._select(life, rows)
        return life.deviate(**arguments)

    def link(self, life: ParametricLife, rows: Array) -> Numbers:
        """An increasing function of the target, as near to linear in the log rate as we know."""
        if self._deviate_sign:
            return self._deviate_sign * self.deviate(life, rows)
        return self.to_link(self.values(life, rows))

    def to_link(self, value: LogValue) -> Numbers:
        if self.range == "real":
            # Like a log at any size, so that quantiles decades apart are found to full accuracy.
            return value.sign * np.logaddexp(0.0, value.log + 600) if self._is_wide else value.value
        log = np.where(value.sign > 0, value.log, -np.inf)
        if not self._deviate_sign:
            return log
        log = np.minimum(log, 0.0)
        return self._deviate_sign * self.family.standard.deviate(
            log1mexp(log) if self._deviate_sign > 0 else log
        )

    def from_link(self, link: Numbers) -> LogValue:
        if self._deviate_sign:
            standard = self.family.standard
            return LogValue(
                standard.log_failure(link)
                if self._deviate_sign > 0
                else standard.log_survival(-link)
            )
        if self.range != "real":
            return LogValue(link)
        if not self._is_wide:
            return LogValue.of(link)
        return LogValue(np.abs(link) + log1mexp(-np.abs(link)) - 600, np.copysign(1.0, link))

    @property
    def _is_wide(self) -> bool:
        return not isinstance(self.target, _Parameter)

    def present(self, flat: Array) -> Any:
        return present(flat, self.shape, self.index)

"""Arithmetic on logarithms, for numbers that float64 cannot hold or tell from 1."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import wraps
from typing import Any, ParamSpec, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
# An array or a plain number: numpy's stubs cannot follow formulas that take both.
Numbers: TypeAlias = Any

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")

# Below exp(_TINY), log(1 + x) and exp(x) - 1 both equal x to the last bit.
_TINY = -37.0


def quiet(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Silence numpy inside `function`, where inf and nan are results that get checked."""

    @wraps(function)
    def silenced(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> _Result:
        with np.errstate(all="ignore"):
            return function(*args, **kwargs)

    return silenced


def log1mexp(x: Numbers) -> Numbers:
    """log(1 - exp(x)) for x <= 0."""
    return np.where(x > -0.693, np.log(-np.expm1(x)), np.log1p(-np.exp(x)))


def softplus(x: Numbers) -> Numbers:
    """log(1 + exp(x))."""
    if getattr(x, "size", 1) < 128:
        return np.logaddexp(0.0, x)  # one call, but ten times slower for each element
    if x.max() < 700:
        result = np.exp(x)
        return np.log1p(result, out=result)
    result = np.minimum(x, 40.0)
    np.log1p(np.exp(result, out=result), out=result)
    return np.maximum(result, x, out=result)


def log_softplus(x: Numbers) -> Numbers:
    """log(log(1 + exp(x)))."""
    return np.log(softplus(np.maximum(x, _TINY))) + np.minimum(x - _TINY, 0.0)


def log_expm1_exp(x: Numbers) -> Numbers:
    """log(exp(exp(x)) - 1), the inverse of `log_softplus`."""
    size = np.exp(np.maximum(x, _TINY))
    return size + np.log(-np.expm1(-size)) + np.minimum(x - _TINY, 0.0)


def log1mexp_exp(x: Numbers) -> Numbers:
    """log(1 - exp(-exp(x)))."""
    return np.where(x < _TINY, x, log1mexp(-np.exp(x)))


def log_difference(larger: Numbers, smaller: Numbers) -> Numbers:
    """log(exp(larger) - exp(smaller))."""
    return larger + log1mexp(np.fmin(smaller - larger, 0.0))


def weighted_sum(values: Array, weights: Array) -> Numbers:
    """Over the last axis. The weights are one row for all, or a row for each."""
    return values @ weights if weights.ndim == 1 else np.vecdot(values, weights)


def log_weighted_sum(logs: Array, weights: Array) -> Numbers:
    """log(exp(logs) @ weights). scipy's logsumexp costs as much as a whole small fit."""
    peak = logs.max(axis=-1, keepdims=True, initial=-1e300)
    scaled = logs - peak
    return peak[..., 0] + np.log(weighted_sum(np.exp(scaled, out=scaled), weights))


@dataclass(slots=True)
class LogValue:
    """Real numbers kept as the log of their size, and their sign.

    The log of a probability near 1 keeps its distance from 1, so differences of reliabilities
    stay exact. A plain float as `sign` holds for every element.
    """

    log: Numbers
    sign: Numbers = 1.0

    @classmethod
    def of(cls, value: Numbers) -> "LogValue":
        return cls(np.log(np.abs(value)), np.copysign(1.0, value))

    @classmethod
    def where(cls, condition: Numbers, chosen: "LogValue", other: "LogValue") -> "LogValue":
        return cls(
            np.where(condition, chosen.log, other.log), np.where(condition, chosen.sign, other.sign)
        )

    @property
    def value(self) -> Numbers:
        return self.sign * np.exp(self.log)

    @property
    def positive_log(self) -> Numbers:
        """The log, or nan where the number is negative."""
        if isinstance(self.sign, float) and self.sign > 0:
            return self.log
        return np.where(self.sign > 0, self.log, np.nan)

    def __getitem__(self, index: Any) -> "LogValue":
        return LogValue(self.log[index], self.sign[index] if np.ndim(self.sign) else self.sign)

    def replaced(self, index: Array, new: "LogValue") -> "LogValue":
        log, sign = self.log.copy(), self.sign * np.ones_like(self.log)
        log[index], sign[index] = new.log, new.sign
        return LogValue(log, sign)

    def __neg__(self) -> "LogValue":
        return LogValue(self.log, -self.sign)

    def __mul__(self, other: "LogValue") -> "LogValue":
        return LogValue(self.log + other.log, self.sign * other.sign)

    def __truediv__(self, other: "LogValue") -> "LogValue":
        return LogValue(self.log - other.log, self.sign * other.sign)

    def __add__(self, other: "LogValue") -> "LogValue":
        gap = np.fmin(-np.abs(self.log - other.log), 0.0)
        alike = self.sign * other.sign
        share = np.where(
            (alike < 0) & (gap > -0.693), np.log(-np.expm1(gap)), np.log1p(alike * np.exp(gap))
        )
        sign = np.where(self.log >= other.log, self.sign, other.sign)
        return LogValue(np.maximum(self.log, other.log) + share, sign)

    def __sub__(self, other: "LogValue") -> "LogValue":
        return self + -other

    def squared(self) -> "LogValue":
        return LogValue(2 * self.log)

    def expm1(self) -> "LogValue":
        size = np.exp(self.log)
        return LogValue(log1mexp_exp(self.log) + np.where(self.sign > 0, size, 0.0), self.sign)

    def log1p(self) -> "LogValue":
        """log(1 + x), for x of modest size."""
        log = np.log(np.abs(np.log1p(self.value)))
        return LogValue(np.where(self.log < _TINY, self.log, log), self.sign)

    def exp_excess(self) -> "LogValue":
        """exp(x) - x - 1."""
        x = self.value
        series = 1 + x / 3 * (1 + x / 4 * (1 + x / 5 * (1 + x / 6 * (1 + x / 7))))
        log = np.where(np.abs(x) < 0.02, 2 * self.log + np.log(series / 2), np.log(np.expm1(x) - x))
        return LogValue(np.where(x > 40, x, np.where(x < -1e17, self.log, log)))

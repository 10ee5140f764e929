"""Moments of a life distribution: in closed form where that is stable, else by quadrature."""

from collections.abc import Callable, Mapping
from math import comb
from typing import Any, Protocol

import numpy as np

from bayesrel_sk._families.standard import Standard
from bayesrel_sk._numerics.axes import Axis
from bayesrel_sk._numerics.interpolation import interpolate
from bayesrel_sk._numerics.lattice import Axes, Terms, integrate
from bayesrel_sk._numerics.logs import (
    Array,
    LogValue,
    Numbers,
    log1mexp,
    log1mexp_exp,
    log_difference,
)

_Logs = Mapping[str, Numbers]
# (log life, the rows that it belongs to) -> the values to average
_Integrand = Callable[[Array, Array], LogValue]

# Of the gap to a coarser rule. An integral over unknown shapes needs fewer digits.
_FOR_KNOWN_SHAPES, _FOR_UNKNOWN_SHAPES = 1e-9, 1e-6
_MOST_NODES = 2**11
_AXIS = Axis.spanning(-8.5, 3.6, 0.22)
# Past this cumulative hazard, further life is too short to tell from the age by subtraction.
_WORN_OUT = 1e7
_MOST_CANCELLATION = 1e4


class _Family(Protocol):
    standard: Standard

    def log_clock(self, log_t: Numbers, logs: _Logs) -> Numbers: ...
    def log_time(self, log_clock: Numbers, logs: _Logs) -> Numbers: ...
    def log_hazard(self, t: Numbers, level: Numbers, logs: _Logs) -> Numbers: ...
    def in_own_unit(self, level: Numbers, logs: _Logs) -> tuple[Numbers, Numbers, _Logs]: ...
    def log_mean(self, level: Numbers, logs: _Logs) -> Numbers: ...
    def closed_log_moment(self, order: int, level: Numbers, logs: _Logs) -> Numbers: ...
    def closed_log_excess(self, log_age: Numbers, level: Numbers, logs: _Logs) -> Numbers: ...


def _tolerance(logs: _Logs) -> float:
    return _FOR_UNKNOWN_SHAPES if any(map(np.ndim, logs.values())) else _FOR_KNOWN_SHAPES


def _pick(logs: _Logs, index: Any) -> _Logs:
    return {name: log[index] if np.ndim(log) else log for name, log in logs.items()}


def _mean_on_side(
    function: _Integrand, family: _Family, level: Array, logs: _Logs, cut: Array, *, after: bool
) -> LogValue:
    """The mean of `function` among units that fail after, or before, log reliability is `cut`."""
    log_failed = log1mexp(cut)

    def evaluate(axes: Axes, rows: Array) -> Terms:
        # On either side, a unit's own cumulative hazard is exponential, whatever the family.
        log_hazard, rows = axes[0].distances, rows[:, None]
        log_weights = log_hazard - np.exp(log_hazard) + axes[0].log_weights
        if after:
            log_survival = cut[rows] - np.exp(log_hazard)
        else:
            log_survival = log1mexp(log_failed[rows] + log1mexp_exp(log_hazard))
        log_clock = family.standard.deviate(log_survival) - level[rows]
        log_life = family.log_time(log_clock, _pick(logs, rows))
        return Terms(function(log_life, rows) * LogValue(log_weights), log_weights)

    return integrate(
        evaluate, (_AXIS,), level.size, tolerance=_tolerance(logs), max_nodes=_MOST_NODES, cut=False
    ).totals


def _mean(function: _Integrand, family: _Family, level: Array, logs: _Logs) -> LogValue:
    # A clock may bend sharply where it reads 1, and the rule resolves what is near a cut.
    cut = np.clip(family.standard.log_survival(level), -600.0, -1e-17)
    before = _mean_on_side(function, family, level, logs, cut, after=False)
    after = _mean_on_side(function, family, level, logs, cut, after=True)
    return before * LogValue(log1mexp(cut)) + after * LogValue(cut)


def _completed(
    known: LogValue,
    compute: Callable[[Array, Array, _Logs], LogValue],
    argument: Numbers,
    level: Numbers,
    logs: _Logs,
) -> LogValue:
    """`known`, with each nan replaced by compute(argument, level, logs), on flat arrays."""
    shape = np.broadcast_shapes(*map(np.shape, [known.log, argument, level, *logs.values()]))
    log, sign = np.full(shape, known.log), np.full(shape, known.sign)
    missing = np.isnan(log)
    if not missing.any():
        return LogValue(log, sign)

    def flat(values: Numbers) -> Array:
        return np.asarray(np.broadcast_to(values, shape)[missing])

    argument, level = flat(argument), flat(level)
    logs = {name: flat(each) if np.ndim(each) else each for name, each in logs.items()}
    found = interpolate(
        lambda level, points: compute(argument[points], level, _pick(logs, points)),
        level,
        [each for each in (argument, *logs.values()) if np.ndim(each)],
        _tolerance(logs) / 100,
    )
    log[missing], sign[missing] = found.log, found.sign
    return LogValue(log, sign)


def log_mean(family: _Family, level: Numbers, logs: _Logs) -> Numbers:
    known = family.closed_log_moment(1, level, logs)
    if not np.isnan(known).any():
        return known

    def compute(order: Array, level: Array, logs: _Logs) -> LogValue:
        return _mean(lambda log_life, rows: LogValue(log_life), family, level, logs)

    log_unit, level, logs = family.in_own_unit(level, logs)
    return log_unit + _completed(LogValue(known - log_unit), compute, 1, level, logs).log


def log_mean_excess(family: _Family, age: Numbers, level: Numbers, logs: _Logs) -> Numbers:
    """log E[life - age | life > age]."""

    def log_survival(log_age: Numbers, level: Numbers, logs: _Logs) -> Numbers:
        return family.standard.log_survival(level + family.log_clock(log_age, logs))

    def compute(log_age: Array, level: Array, logs: _Logs) -> LogValue:
        def excess(log_life: Array, rows: Array) -> LogValue:
            return LogValue(log_difference(log_life, log_age[rows]))

        cut = log_survival(log_age, level, logs)
        return _mean_on_side(excess, family, level, logs, cut, after=True)

    log_age = np.log(age)
    used, whole = -log_survival(log_age, level, logs), family.closed_log_moment(1, level, logs)
    known = family.closed_log_excess(log_age, level, logs)
    known = np.where(used > _WORN_OUT, -family.log_hazard(age, level, logs), known)
    known = np.where((used < 1e-17) | (whole == np.inf), log_difference(whole, log_age), known)
    return _completed(LogValue(known), compute, log_age, level, logs).log


def _from_raw_moments(family: _Family, order: int, level: Numbers, logs: _Logs) -> LogValue:
    """A central moment by the binomial theorem; nan where its terms cancel."""
    raw = [0.0, *(family.closed_log_moment(power, level, logs) for power in range(1, order + 1))]
    terms = [
        comb(order, power)
        * np.exp(raw[power] + (order - power) * raw[1] - raw[-1])
        * (-1) ** (order - power)
        for power in range(order + 1)
    ]
    total = LogValue.of(sum(terms))
    stable = total.log > np.log(sum(map(np.abs, terms)) / _MOST_CANCELLATION)
    known = LogValue(np.where(stable, total.log + raw[-1], np.nan), total.sign)
    return LogValue.where(raw[-1] == np.inf, LogValue(np.inf), known)


def central_moment(family: _Family, order: Numbers, level: Numbers, logs: _Logs) -> LogValue:
    def compute(order: Array, level: Array, logs: _Logs) -> LogValue:
        mean = LogValue(family.log_mean(level, logs) + np.zeros(level.size))

        def power(log_life: Array, rows: Array) -> LogValue:
            deviation = LogValue(log_life) - mean[rows]
            sign = np.where(order[rows] % 2, deviation.sign, 1.0) if (order % 2).any() else 1.0
            return LogValue(order[rows] * deviation.log, sign)

        return _mean(power, family, level, logs)

    log_unit, level, logs = family.in_own_unit(level, logs)
    known = LogValue(np.nan)
    for each in np.unique(order):
        known = LogValue.where(
            order == each, _from_raw_moments(family, int(each), level, logs), known
        )
    return _completed(known, compute, order, level, logs) * LogValue(order * log_unit)

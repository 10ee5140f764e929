"""Moments of a life distribution: in closed form where that is stable, else by quadrature."""

from collections.abc import Callable, Mapping
from math import comb
from typing import Protocol

import numpy as np

from bayesrel_sk._families.standard import Standard
from bayesrel_sk._numerics.axes import Axis
from bayesrel_sk._numerics.lattice import Axes, Terms, integrate
from bayesrel_sk._numerics.logs import Array, LogValue, Numbers, log_difference

_Logs = Mapping[str, Numbers]

# The gap to a coarser rule, and the most nodes. Unknown shapes need fewer digits, and bring many
# values from corners of the lattice that have no weight.
_FOR_KNOWN_SHAPES, _FOR_UNKNOWN_SHAPES = (1e-9, 2**11), (1e-5, 320)
_AXIS = Axis.spanning(-8.5, 3.6, 0.22)
# Past this cumulative hazard, further life is too short to tell from the age by subtraction.
_WORN_OUT = 1e7
_MOST_CANCELLATION = 1e4


class _Family(Protocol):
    standard: Standard

    def log_clock(self, log_t: Numbers, logs: _Logs) -> Numbers: ...
    def log_time(self, log_clock: Numbers, logs: _Logs) -> Numbers: ...
    def log_hazard(self, t: Numbers, level: Numbers, logs: _Logs) -> Numbers: ...
    def log_mean(self, level: Numbers, logs: _Logs) -> Numbers: ...
    def closed_log_moment(self, order: int, level: Numbers, logs: _Logs) -> Numbers: ...
    def closed_log_excess(self, log_age: Numbers, level: Numbers, logs: _Logs) -> Numbers: ...


def _completed(
    known: LogValue,
    function: Callable[..., LogValue],
    family: _Family,
    log_survival: Numbers,
    level: Numbers,
    logs: _Logs,
    *extras: Numbers,
) -> LogValue:
    """`known`, with each nan replaced by the mean of function(log life, *extras).

    The mean is among the share exp(`log_survival`) of units that live longest.
    """
    log, sign, *arrays = np.broadcast_arrays(
        known.log, known.sign, log_survival, level, *logs.values(), *extras
    )
    missing = np.isnan(log)
    columns = [array[missing][:, None] for array in arrays]

    def evaluate(axes: Axes, rows: Array) -> Terms:
        # The cumulative hazard that a survivor has yet to use is exponential, whatever the family.
        log_further = axes[0].distances
        log_weights = log_further - np.exp(log_further) + axes[0].log_weights
        start, row_level, *rest = (column[rows] for column in columns)
        z = family.standard.deviate((start if start.any() else 0.0) - np.exp(log_further))
        log_life = family.log_time(z - row_level, dict(zip(logs, rest, strict=False)))
        return Terms(function(log_life, *rest[len(logs) :]) * LogValue(log_weights), log_weights)

    tolerance, most = _FOR_UNKNOWN_SHAPES if any(map(np.ndim, logs.values())) else _FOR_KNOWN_SHAPES
    found = integrate(
        evaluate, (_AXIS,), len(columns[0]), tolerance=tolerance, max_nodes=most, cut=False
    )
    log, sign = log.copy(), sign.copy()
    log[missing], sign[missing] = found.totals.log, found.totals.sign
    return LogValue(log, sign)


def log_mean(family: _Family, level: Numbers, logs: _Logs) -> Numbers:
    known = family.closed_log_moment(1, level, logs)
    if not np.isnan(known).any():
        return known
    return _completed(LogValue(known), LogValue, family, 0.0, level, logs).log


def log_mean_excess(family: _Family, age: Numbers, level: Numbers, logs: _Logs) -> Numbers:
    """log E[life - age | life > age]."""
    log_age = np.log(age)
    log_survival = family.standard.log_survival(level + family.log_clock(log_age, logs))
    whole = family.closed_log_moment(1, level, logs)
    known = family.closed_log_excess(log_age, level, logs)
    known = np.where(log_survival < -_WORN_OUT, -family.log_hazard(age, level, logs), known)
    known = np.where(
        (log_survival > -1e-17) | (whole == np.inf), log_difference(whole, log_age), known
    )

    def excess(log_life: Numbers, log_age: Numbers) -> LogValue:
        return LogValue(log_difference(log_life, log_age))

    return _completed(LogValue(known), excess, family, log_survival, level, logs, log_age).log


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
    known = LogValue(np.nan)
    for each in np.unique(order):
        known = LogValue.where(
            order == each, _from_raw_moments(family, int(each), level, logs), known
        )

    def power(log_life: Numbers, log_mean: Numbers, order: Numbers) -> LogValue:
        deviation = LogValue(log_life) - LogValue(log_mean)
        return LogValue(order * deviation.log, np.where(order % 2, deviation.sign, 1.0))

    return _completed(known, power, family, 0.0, level, logs, family.log_mean(level, logs), order)

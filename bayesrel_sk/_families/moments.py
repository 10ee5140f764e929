"""Moments of a life distribution by quadrature, for families with no closed form."""

from collections.abc import Callable, Mapping
from typing import Protocol

import numpy as np

from bayesrel_sk._families.standard import Standard
from bayesrel_sk._numerics.axes import Axis
from bayesrel_sk._numerics.lattice import Axes, Terms, integrate
from bayesrel_sk._numerics.logs import Array, LogValue, Numbers, log_difference

_Logs = Mapping[str, Numbers]

# These integrands are analytic, so the error is about the square of this gap to a coarser rule.
_TOLERANCE = 1e-6
_AXIS = Axis.spanning(-8.5, 3.6, 0.18)
# Past this cumulative hazard, further life is too short to tell from the age by subtraction.
_WORN_OUT = 1e7


class _Family(Protocol):
    standard: Standard

    def log_clock(self, log_t: Numbers, logs: _Logs) -> Numbers: ...
    def log_time(self, log_clock: Numbers, logs: _Logs) -> Numbers: ...
    def log_mean(self, level: Numbers, logs: _Logs) -> Numbers: ...
    def log_hazard(self, t: Numbers, level: Numbers, logs: _Logs) -> Numbers: ...


def _average(
    family: _Family,
    function: Callable[..., LogValue],
    log_survival: Numbers,
    level: Numbers,
    logs: _Logs,
    *extras: Numbers,
) -> LogValue:
    """The mean of function(log life, *extras) among the share `log_survival` that lives longest."""
    arrays = np.broadcast_arrays(log_survival, level, *logs.values(), *extras)
    columns = [array.reshape(-1, 1) for array in arrays]

    def evaluate(axes: Axes, rows: Array) -> Terms:
        # The cumulative hazard that a survivor has yet to use is exponential, whatever the family.
        log_further = axes[0].distances
        log_weights = log_further - np.exp(log_further) + axes[0].log_weights
        start, row_level, *rest = (column[rows] for column in columns)
        z = family.standard.deviate((start if start.any() else 0.0) - np.exp(log_further))
        log_life = family.log_time(z - row_level, dict(zip(logs, rest, strict=False)))
        return Terms(function(log_life, *rest[len(logs) :]) * LogValue(log_weights), log_weights)

    found = integrate(
        evaluate, (_AXIS,), columns[0].size, tolerance=_TOLERANCE, max_nodes=2**10, cut=False
    )
    shape = arrays[0].shape
    return LogValue(found.totals.log.reshape(shape), found.totals.sign.reshape(shape))


def log_mean_excess(family: _Family, age: Numbers, level: Numbers, logs: _Logs) -> Numbers:
    """log E[life - age | life > age]."""
    if not np.any(age):
        return _average(family, LogValue, 0.0 * age, level, logs).log
    log_age = np.log(age)
    log_survival = family.standard.log_survival(level + family.log_clock(log_age, logs))
    worn_out = log_survival < -_WORN_OUT

    def excess(log_life: Numbers, log_age: Numbers) -> LogValue:
        return LogValue(log_difference(log_life, log_age))

    start, log_age = np.where(worn_out, 0.0, log_survival), np.where(worn_out, -np.inf, log_age)
    log_excess = _average(family, excess, start, level, logs, log_age).log
    return np.where(worn_out, -family.log_hazard(age, level, logs), log_excess)


def central_moment(family: _Family, order: Numbers, level: Numbers, logs: _Logs) -> LogValue:
    def power(log_life: Numbers, log_mean: Numbers, order: Numbers) -> LogValue:
        deviation = LogValue(log_life) - LogValue(log_mean)
        return LogValue(order * deviation.log, deviation.sign**order)

    return _average(family, power, 0.0, level, logs, family.log_mean(level, logs), order)

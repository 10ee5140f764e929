"""The log-likelihood of data under an estimated reliability curve."""

from collections.abc import Callable
from typing import Any

import numpy as np

from bayesrel_sk._data.container import LifeData
from bayesrel_sk._data.vocabulary import FAILED, INTERVAL, LEFT
from bayesrel_sk._numerics.logs import Array, LogValue, log1mexp, log_difference
from bayesrel_sk.targets import Target

# Half the span, in log time, of the difference that gives the curve's slope.
_STEP = 2.0**-15
# Where log reliability falls by less than this share of itself, the fall is mostly rounding.
_LEVEL = 1e-10


class FailureBetween(Target):
    """The chance of failing between two ages; where they are equal, the density there."""

    def __init__(self, low: Array, high: Array) -> None:
        self.low, self.high = low, high

    def __repr__(self) -> str:
        return "a scored failure's likelihood"

    def _arguments(self) -> dict[str, Array]:
        return {"t": self.low, "upper": self.high}

    def _value(self, life: Any, arguments: dict[str, Array]) -> LogValue:
        low, high = arguments["t"], arguments["upper"]
        between = life.family.log_between(np.log(low), np.log(high), life.log_rate, life.log_shapes)
        return LogValue(np.where(low == high, life.log_density(low), between))


def log_scores(
    log_reliability: Callable[[Array, Array], Array],
    log_mean: Callable[[Target, Array], Array],
    data: LifeData,
    fitted_times: Array,
) -> Array:
    """Each row's log-likelihood for one unit.

    `log_reliability(ages, rows)` is the curve at one age for each of those rows. The
    `fitted_times` show how fine the curve's features can be. Where the curve is too level to
    show its fall, `log_mean(target, rows)` gives a failure's likelihood directly.
    """
    failed, interval = np.flatnonzero(data.kind == FAILED), np.flatnonzero(data.kind == INTERVAL)
    late = np.flatnonzero(np.zeros(0) if data.entry is None else data.entry)
    longest = fitted_times.max() or 1.0
    step = (
        min(_STEP, max(2.0**-10 * fitted_times.std() / longest, 1e-12))
        if np.ptp(fitted_times)
        else _STEP
    )
    time = np.where((data.kind == FAILED) & (data.time == 0), 1e-30 * longest, data.time)
    first_ages = np.where(data.kind == FAILED, time * np.exp(-step), time)
    parts = [(first_ages, np.arange(time.size)), (time[failed] * np.exp(step), failed)]
    parts += [
        (time[:0] if ages is None else ages[rows], rows)
        for ages, rows in ((data.upper, interval), (data.entry, late))
    ]
    logs = log_reliability(*(np.concatenate(part) for part in zip(*parts, strict=True)))
    start, after, upper, entry = np.split(logs, np.cumsum([rows.size for _, rows in parts[:-1]]))

    given = np.zeros(time.size)
    given[late] = entry
    scores = np.where(data.kind == LEFT, given + log1mexp(np.minimum(start - given, 0.0)), start)
    scores[interval] = log_difference(start[interval], upper)
    scores[failed] = _log_density(start[failed], after, time[failed], step)
    rows, ends = np.append(failed, interval), np.append(after, upper)
    level = rows[(start[rows] - ends < -_LEVEL * start[rows]) & (start[rows] < 0)]
    if level.size:
        latest = time if data.upper is None else np.where(data.kind == INTERVAL, data.upper, time)
        scores[level] = log_mean(FailureBetween(time[level], latest[level]), level)
    return np.asarray(np.where(np.isnan(start), np.nan, scores - given))


def _log_density(before: Array, after: Array, time: Array, step: float) -> Array:
    """log(-dR/dt) from log R a step before and after."""
    # The log cumulative hazard is nearly straight in log time, even far out in a tail.
    low, high = np.log(-before), np.log(-after)
    middle = (low + high) / 2
    smooth = middle - np.exp(middle) + np.log((high - low) / (2 * step))
    # Next to an age before which nothing fails, only the curve's own step is left to go by.
    plain = log_difference(before, after) - np.log(2 * step)
    return np.asarray(np.where(high - low < 0.1, smooth, plain) - np.log(time))

"""Life tests simulated from known parameters."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from bayesrel_sk._arguments import check_number, check_whole_number
from bayesrel_sk._data.container import LifeData
from bayesrel_sk._data.vocabulary import FAILED, RIGHT
from bayesrel_sk._numerics.logs import Array, Numbers
from bayesrel_sk.families._life import ParametricLife
from bayesrel_sk.families._system import SystemFamily

_LARGEST_UNIFORM = 1 - 2.0**-53
_MOST_REPAIRS = 10**7


class Samples(NamedTuple):
    """The first three are (replications, rows). `groups` numbers each row's group from 0."""

    times: Array
    failed: Array
    counts: Array
    groups: Array
    #: For repairable systems, the number of each row's system.
    systems: Array | None = None
    #: For (replications, rows), the number of the mode that struck, if the unit failed.
    modes: Array | None = None
    #: For (replications, pooled groups), the quantile of its population at which each rate lies.
    quantiles: Array | None = None

    def data(self, replication: int, groups: Array | None, modes: Array | None) -> LifeData:
        """With these labels for the groups and the modes, where the estimator reads them."""
        kind = np.where(self.failed[replication], FAILED, RIGHT).astype(np.int8)
        return LifeData(
            self.times[replication],
            kind,
            self.counts[replication],
            group=None if groups is None else groups[self.groups],
            mode=None if modes is None or self.modes is None else modes[self.modes[replication]],
            unit=self.systems,
        ).counted()


def for_each_group(name: str, value: Any, n_groups: int) -> list[Any]:
    """One value a group, from that many or from one for all."""
    if isinstance(value, str | Mapping) or not np.iterable(value):
        return [value] * n_groups
    values = list(value)
    if n_groups == 1 or len(values) != n_groups:
        wanted = f"one number, or one for each of the {n_groups} groups"
        raise ValueError(
            f"{name} must be {wanted if n_groups > 1 else 'one number'}; got {value!r}. Run a "
            "study for each value to compare them."
        )
    return values


@dataclass(frozen=True)
class _GroupTest:
    """`n_units` run until `n_failures` have failed or `end_time` has come."""

    life: ParametricLife
    n_units: int
    n_failures: int
    end_time: float

    @property
    def n_draws(self) -> int:
        return self.n_failures

    def _ages(self, uniforms: Array, at_risk: Numbers) -> tuple[Array, Array]:
        # Successive failures are independent exponential steps of cumulative hazard apart
        # (Renyi's representation), so those that the test never sees need not be drawn.
        steps = np.negative(uniforms)
        np.log1p(steps, out=steps)
        steps /= at_risk
        times = self.life.log_age_at(steps.cumsum(axis=-1, out=steps))
        failed = np.exp(times, out=times) < self.end_time
        if self.end_time < np.inf:
            np.minimum(times, self.end_time, out=times)
        if not (times.min() > 0 and times.max() < np.inf):
            raise ValueError(
                "The truth gives lifetimes too long or too short for floating point. Use less "
                "extreme parameters, or an end_time."
            )
        return times, failed

    def rows(self, uniforms: Array) -> tuple[Array, Array, Array]:
        times, failed = self._ages(uniforms, self.n_units - np.arange(self.n_failures, dtype=float))
        if self.life.family.is_discrete:
            times = np.floor(times)
        counts = np.ones(self.n_failures)
        if self.n_failures < self.n_units:
            times, failed = np.hstack([times, times[:, -1:]]), np.pad(failed, [(0, 0), (0, 1)])
            counts = np.append(counts, self.n_units - self.n_failures)
        if self.life.family.is_discrete:
            times += self.life.family.start * failed
        return times, failed, counts


class _RepairedTest(_GroupTest):
    """Each of `n_units` systems runs until its own failure number `n_failures`, or `end_time`."""

    @property
    def n_draws(self) -> int:
        return self.n_units * self.n_failures

    def rows(self, uniforms: Array) -> tuple[Array, Array, Array]:
        times, failed = self._ages(uniforms.reshape(len(uniforms), self.n_units, -1), 1.0)
        # A system has one end of observation, so only its first censored row counts.
        counts = np.insert(failed[..., :-1], 0, True, axis=-1).astype(float)
        shape = uniforms.shape
        return times.reshape(shape), failed.reshape(shape), counts.reshape(shape)


def _most_failures(expected: float) -> float:
    """More than this have a chance below 1e-30, so a large fleet need not be drawn."""
    return float(np.ceil(expected + 12 * math.sqrt(expected) + 50))


def _causes(life: ParametricLife, times: Array, uniforms: Array) -> Array:
    """The mode behind a failure at each age: their chances are as their hazards there."""
    assert isinstance(life.family, SystemFamily)
    logs = [mode.log_hazard(times) for mode in life.family.part_lives(life.log_shapes).values()]
    running = np.logaddexp.accumulate(np.broadcast_arrays(*logs))
    return np.asarray((running[:-1] - running[-1] < np.log(uniforms)).sum(axis=0))


def _checked(life: ParametricLife, n: Any, n_failures: Any, end_time: Any) -> _GroupTest:
    n = check_whole_number("n", n, at_least=1)
    limit = math.inf if n_failures is None else check_whole_number("n_failures", n_failures, 1)
    if end_time is None:
        end_time = math.inf
    elif life.family.is_discrete:
        end_time = float(check_whole_number("end_time, in cycles,", end_time, at_least=1))
    else:
        end_time = float(check_number("end_time", end_time, above=0))
    if not life.family.is_repairable:
        if n < limit < math.inf:
            raise ValueError(f"n_failures must be at most n, which is {n}; got {limit}.")
        expected = n * float(np.exp(life.log_unreliability(end_time)))
        return _GroupTest(life, n, int(min(n, limit, _most_failures(expected))), end_time)
    if limit == end_time == math.inf:
        raise ValueError(
            "A repairable system fails again and again, so its test needs an end. Give end_time, "
            "n_failures (of each system), or both."
        )
    expected = float(np.exp(life.log_cumulative_hazard(end_time)))
    if min(limit, expected) > _MOST_REPAIRS:
        raise ValueError(
            f"A system would fail about {min(limit, expected):.3g} times, too many to simulate. "
            "Give a smaller n_failures, or check that end_time has the unit of the true scale."
        )
    return _RepairedTest(life, n, int(min(limit, _most_failures(expected))), end_time)


class LifeTest:
    """The test that each replication repeats, on a group of units for each of the true lives.

    `lives_at(q)` gives those. Only pooled groups depend on `q`, their rates' quantiles.
    """

    def __init__(
        self,
        lives_at: Callable[[Numbers], list[ParametricLife]],
        n: Any,
        n_failures: Any,
        end_time: Any,
    ) -> None:
        # The worst group that can be drawn sets how many failures to allow for.
        lives = lives_at(_LARGEST_UNIFORM)
        given = {"n": n, "n_failures": n_failures, "end_time": end_time}
        plans = (for_each_group(name, value, len(lives)) for name, value in given.items())
        self._groups = [_checked(*plan) for plan in zip(lives, *plans, strict=True)]
        self._lives_at, self._family = lives_at, lives[0].family

    @cached_property
    def n_draws(self) -> int:
        """The random numbers that one replication uses: for ages, then for modes or rates."""
        for_ages = sum(group.n_draws for group in self._groups)
        for_modes = for_ages + 1 if self._family.modes else 0  # The survivors have a row too.
        return for_ages + for_modes + len(self._groups) * self._family.is_pooled

    def simulate(self, seed: int, replications: range) -> Samples:
        """Each replication owns a stretch of one stream, so any split gives the same samples."""
        stream = np.random.PCG64(seed).advance(replications.start * self.n_draws)
        uniforms = np.random.Generator(stream).random((len(replications), self.n_draws))
        family, tests, first = self._family, self._groups, self._groups[0]
        *shares, rest = np.split(uniforms, np.cumsum([test.n_draws for test in tests]), axis=1)
        if family.is_pooled:
            lives = self._lives_at(rest.T[..., None])
            tests = [replace(test, life=life) for test, life in zip(tests, lives, strict=True)]
        parts = [test.rows(share) for test, share in zip(tests, shares, strict=True)]
        times, failed, counts = (
            parts[0] if len(parts) == 1 else map(np.hstack, zip(*parts, strict=True))
        )
        return Samples(
            times,
            failed,
            np.broadcast_to(counts, times.shape),
            np.repeat(np.arange(len(parts)), [part[0].shape[1] for part in parts]),
            np.arange(first.n_units).repeat(first.n_failures) if family.is_repairable else None,
            _causes(first.life, times, rest[:, : times.shape[1]]) if family.modes else None,
            rest if family.is_pooled else None,
        )

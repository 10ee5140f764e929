"""The censored log-likelihood along the log rate, for many sets of shapes at once."""

from collections.abc import Callable
from functools import cached_property
from typing import TypeAlias

import numpy as np

from bayesrel_sk._data.vocabulary import FAILED, INTERVAL, LEFT
from bayesrel_sk._log_marginal import LifeDistribution
from bayesrel_sk._numerics.blocks import CACHE_SIZE, blocks
from bayesrel_sk._numerics.logs import (
    Array,
    Numbers,
    log1mexp_exp,
    log_difference,
    log_weighted_sum,
    weighted_sum,
)
from bayesrel_sk._posterior.censored_sample import Ages, CensoredSample
from bayesrel_sk.families._base import Family, LogShapes
from bayesrel_sk.families._standard import Gumbel
from bayesrel_sk.families._transformation import TransformationFamily

# (log ages, and the upper ones of intervals; log rate; log shapes) -> one unit's log-likelihood
_Term: TypeAlias = Callable[..., Numbers]

# Late entry subtracts the survival to that age. Past this size, what is left is rounding, which
# could pass for a peak. The likelihood is then nan: a weight that floats cannot compute.
_MOST_CANCELLED = 1e12


def take(log_shapes: LogShapes, rows: Numbers) -> LogShapes:
    return {name: log[rows] if np.ndim(log) else log for name, log in log_shapes.items()}


class Likelihood:
    """The likelihood at `size` sets of shapes, each a row of the (size, 1) arrays in `log_shapes`.

    Its log is `offset + along(log_rate)`. The offset holds what is large, so that the part that
    varies keeps its last digits. `guess` is a log rate near the peak, and smooth in the shapes.
    """

    def __init__(
        self,
        family: Family,
        sample: CensoredSample,
        log_shapes: LogShapes,
        size: int,
        guess: Numbers,
    ) -> None:
        self.family, self.sample, self.log_shapes, self.size = family, sample, log_shapes, size
        self.offset: Array = np.zeros(size)
        self.guess: Array = np.ravel(guess) + self.offset

    def _shapes_of(self, ages: Ages, log_shapes: LogShapes) -> LogShapes:
        if ages.covariates is None:
            return log_shapes
        return self.family.at_conditions(log_shapes, ages.covariates)

    def _sum(self, ages: Ages, term: _Term, log_rate: Array, rows: Array) -> Numbers:
        """The total of `term` over the units in `ages`, for the sets `rows`."""
        if not ages.log_t.size:
            return 0.0
        total, count = np.empty(log_rate.shape), ages.log_t.shape[-1]
        for part in blocks(rows.size, log_rate.shape[1] * count, CACHE_SIZE):
            own = ages.of_sets(rows[part])
            ends = (own.log_t,) if own.log_upper is None else (own.log_t, own.log_upper)
            log_shapes = self._shapes_of(own, take(self.log_shapes, rows[part]))
            for nodes in blocks(log_rate.shape[1], count):
                terms = term(*ends, log_rate[part, nodes].T[..., None], log_shapes)
                total.T[nodes, part] = weighted_sum(terms, own.units)
        return total

    def _log_density(self, log_t: Array, log_rate: Array, log_shapes: LogShapes) -> Numbers:
        return self.family.log_density(log_t, log_rate, log_shapes)

    def along(self, log_rate: Array, rows: Array) -> Numbers:
        """The varying part, for the sets `rows`, each at a row of `log_rate`."""
        family, sample = self.family, self.sample
        entered = self._sum(sample.entered, family.log_survival, log_rate, rows)
        if sample.entered.log_t.size:
            entered = np.where(entered > -_MOST_CANCELLED, entered, np.nan)
        return (
            self._sum(sample.failed, self._log_density, log_rate, rows)
            + self._sum(sample.working, family.log_survival, log_rate, rows)
            - entered
            + self._sum(sample.failed_by, family.log_failure, log_rate, rows)
            + self._sum(sample.failed_between, family.log_between, log_rate, rows)
            + np.zeros(log_rate.shape)
        )

    def at(self, log_rate: Array) -> Numbers:
        """The whole log-likelihood, at one log rate for each set."""
        return self.offset + self.along(log_rate[:, None], np.arange(self.size))[:, 0]


class TransformationLikelihood(Likelihood):
    """Of a failure's density, the baseline's slope is the same at every log rate."""

    family: TransformationFamily

    def __init__(
        self, family: TransformationFamily, sample: CensoredSample, log_shapes: LogShapes, size: int
    ) -> None:
        self.family, self.sample, self.log_shapes, self.size = family, sample, log_shapes, size
        self._failed = sample.average_failure if family.is_log_linear else sample.failed
        #: For each set, the sum over the failures of log H0'(t), the baseline's slope.
        self.sum_log_slopes = self._total(self._failed, family.log_baseline_slope)

    def _total(
        self, ages: Ages, term: _Term, total: _Term = weighted_sum, empty: float = 0
    ) -> Array:
        """For each set, the `total` over the units in `ages` of term(log age, log shapes)."""
        result = np.full(self.size, empty, dtype=float)
        parts = blocks(self.size if ages.log_t.size else 0, ages.log_t.shape[-1], CACHE_SIZE)
        for part in parts:
            log_shapes = self.log_shapes if len(parts) == 1 else take(self.log_shapes, part)
            own = ages.of_sets(part)
            result[part] = total(term(own.log_t, self._shapes_of(own, log_shapes)), own.units)
        return result

    def _log_total_baseline(self, ages: Ages) -> Array:
        return self._total(ages, self.family.log_baseline, log_weighted_sum, -np.inf)

    @cached_property
    def _exact_log_baselines(self) -> Array:
        return self._total(self._failed, self.family.log_baseline)

    @cached_property
    def offset(self) -> Array:  # type: ignore[override]
        return self.sum_log_slopes - self._exact_log_baselines

    @cached_property
    def guess(self) -> Array:  # type: ignore[override]
        sample, n_failed = self.sample, self.sample.n_failed
        n_working = sample.working.of_sets(slice(None)).units.sum(axis=-1)
        survival = (n_working + n_failed / 2 + 0.5) / (n_working + n_failed + 1)
        z = self.family.standard.deviate(np.log(survival))
        if not n_failed:
            # Only the oldest units bound the rate then.
            log_mean = self._log_total_baseline(sample.working) - np.log(n_working)
            return np.asarray(z - log_mean if n_working else np.full(self.size, z))
        inspected = (sample.failed_by, sample.failed_between)
        total = sum(self._total(ages, self.family.log_baseline) for ages in inspected)
        return np.asarray(z - (self._exact_log_baselines + total) / n_failed)

    def _log_density(self, log_t: Array, log_rate: Array, log_shapes: LogShapes) -> Numbers:
        z = log_rate + self.family.log_baseline(log_t, log_shapes)
        return self.family.standard.log_density(z)


class HazardLikelihood(TransformationLikelihood):
    """Under proportional hazards, exact and right-censored rows reduce to one total exposure."""

    @cached_property
    def log_exposure(self) -> Array:
        """For each set, the log of the sum of H0(t) over all units, since their entry."""
        log_exposure = self._log_total_baseline(self.sample.exposed)
        if not self.sample.entered.log_t.size:
            return log_exposure
        unseen = self._log_total_baseline(self.sample.entered)
        is_lost = log_exposure - unseen < (1 + np.abs(unseen)) / _MOST_CANCELLED / 100
        return np.where(is_lost & (unseen > -np.inf), np.nan, log_difference(log_exposure, unseen))

    @cached_property
    def guess(self) -> Array:  # type: ignore[override]
        log_exposure = self.log_exposure
        if self.sample.failed_by.log_t.size:
            halfway = self._log_total_baseline(self.sample.failed_by) - np.log(2)
            log_exposure = np.logaddexp(log_exposure, halfway)
        log_rate = np.log(self.sample.n_failed or 1.0) - log_exposure
        return np.where(log_exposure == -np.inf, 0.0, log_rate)

    @cached_property
    def offset(self) -> Array:  # type: ignore[override]
        return np.asarray(self.sum_log_slopes + self.sample.n_exact * (self.guess - 1))

    def _log_failure_within(
        self, log_low: Array, log_high: Array, log_rate: Array, log_shapes: LogShapes
    ) -> Numbers:
        """Given survival to the interval's start, which the exposure holds."""
        high, low = (self.family.log_baseline(end, log_shapes) for end in (log_high, log_low))
        return log1mexp_exp(log_rate + log_difference(high, low))

    def along(self, log_rate: Array, rows: Array) -> Numbers:
        sample, n_exact = self.sample, self.sample.n_exact
        log_hazard = log_rate + self.log_exposure[rows, None]
        if n_exact:
            excess = np.expm1(log_hazard - np.log(n_exact))
            exact = n_exact * (log_rate - self.guess[rows, None] - excess)
        else:
            exact = -np.exp(log_hazard)
        return (
            exact
            + self._sum(sample.failed_by, self.family.log_failure, log_rate, rows)
            + self._sum(sample.failed_between, self._log_failure_within, log_rate, rows)
        )


def has_proportional_hazards(family: Family) -> bool:
    return isinstance(family, TransformationFamily) and isinstance(family.standard, Gumbel)


def likelihood_at(
    family: Family,
    sample: CensoredSample,
    log_shapes: LogShapes,
    size: int,
    log_typical_time: float,
) -> Likelihood:
    if not isinstance(family, TransformationFamily):
        guess = family.rough_log_rate(log_typical_time, log_shapes)
        return Likelihood(family, sample, log_shapes, size, guess)
    kind = HazardLikelihood if has_proportional_hazards(family) else TransformationLikelihood
    return kind(family, sample, log_shapes, size)


def log_likelihood_of_unit(
    life: LifeDistribution, kind: Numbers, time: Numbers, upper: Numbers, entry: Numbers
) -> Numbers:
    """Of one unit in each row of `LifeData`, unsummed. The arguments broadcast against `life`."""
    logs = life.log_reliability(time, entry)
    if np.any(kind == FAILED):
        logs = logs + np.where(kind == FAILED, life.log_hazard(time), 0.0)
    if np.any(kind == INTERVAL):
        logs = logs + np.where(kind == INTERVAL, life.log_unreliability(upper, time), 0.0)
    if np.any(kind == LEFT):
        logs = np.where(kind == LEFT, life.log_unreliability(time, entry), logs)
    return logs

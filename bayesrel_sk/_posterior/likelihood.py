"""The log-likelihood along the level, for many sets of shape parameters at once."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from bayesrel_sk._families.base import Family, Logs
from bayesrel_sk._families.standard import Gumbel
from bayesrel_sk._numerics.logs import (
    Array,
    Numbers,
    log1mexp_exp,
    log_difference,
    log_weighted_sum,
)
from bayesrel_sk._posterior.ages import Ages, Evidence

# Arrays of this many numbers stay in the processor's cache.
_BLOCK_SIZE = 2**14


def select(logs: Logs, rows: Numbers) -> Logs:
    return {name: log[rows] if np.ndim(log) else log for name, log in logs.items()}


class Likelihood:
    """The likelihood at `size` sets of shapes, each a row of the (size, 1) arrays in `logs`.

    Its log is `offset + along(level)`. The offset holds what is large, so that the part that
    varies keeps its last digits.
    """

    def __init__(self, family: Family, evidence: Evidence, logs: Logs, size: int) -> None:
        self.family, self.evidence, self.logs, self.size = family, evidence, logs, size
        self.n_exact = evidence.n_exact
        #: The exact failures, for sums of the log clock and its log rate.
        self._failed = evidence.average_failure if family.is_log_linear else evidence.failed

    @staticmethod
    def of(family: Family, evidence: Evidence, logs: Logs, size: int) -> "Likelihood":
        kind = HazardLikelihood if isinstance(family.standard, Gumbel) else Likelihood
        return kind(family, evidence, logs, size)

    def _in_context(self, ages: Ages, logs: Logs) -> Logs:
        return logs if ages.covariates is None else self.family.in_context(logs, ages.covariates)

    def _clocks(self, ages: Ages, logs: Logs) -> Numbers:
        return self.family.log_clock(ages.log_t, self._in_context(ages, logs))

    def _upper_clocks(self, ages: Ages, logs: Logs) -> Numbers:
        return self.family.log_clock(ages.log_upper, self._in_context(ages, logs))

    def _for_each_set(self, ages: Ages, statistic: Callable[[Ages, Logs], Numbers]) -> Array:
        result = np.zeros(self.size)
        if not ages.log_t.size:
            return result
        block = max(1, _BLOCK_SIZE // ages.log_t.size)
        if block >= self.size:
            result[:] = statistic(ages, self.logs)
            return result
        for start in range(0, self.size, block):
            rows = slice(start, start + block)
            result[rows] = statistic(ages, select(self.logs, rows))
        return result

    def _total_log_rate(self, ages: Ages, logs: Logs) -> Numbers:
        return self.family.log_clock_rate(ages.log_t, self._in_context(ages, logs)) @ ages.units

    def _total_log_clock(self, ages: Ages, logs: Logs) -> Numbers:
        return self._clocks(ages, logs) @ ages.units

    def _log_total_clock(self, ages: Ages, logs: Logs) -> Numbers:
        return log_weighted_sum(self._clocks(ages, logs), ages.units)

    @cached_property
    def _exact_log_clocks(self) -> Array:
        return self._for_each_set(self._failed, self._total_log_clock)

    @cached_property
    def offset(self) -> Array:
        log_rates = self._for_each_set(self._failed, self._total_log_rate)
        return log_rates - self._exact_log_clocks

    @cached_property
    def guess(self) -> Array:
        """A level near the likelihood's peak, and smooth in the shapes."""
        evidence = self.evidence
        kinds = [a for a in (evidence.failed_by, evidence.failed_between) if a.log_t.size]
        n_failed = self.n_exact + sum(ages.units.sum() for ages in kinds)
        n_working = evidence.working.units.sum()
        survival = (n_working + n_failed / 2 + 0.5) / (n_working + n_failed + 1)
        z = self.family.standard.deviate(np.log(survival))
        if not n_failed:
            # Only the oldest units bound the level then.
            log_total = self._for_each_set(evidence.working, self._log_total_clock)
            return np.asarray(z - log_total + np.log(n_working or 1.0))
        total = self._exact_log_clocks + sum(
            self._for_each_set(a, self._total_log_clock) for a in kinds
        )
        return np.asarray(z - total / n_failed)

    def _sum(
        self, ages: Ages, term: Callable[[Array, Logs], Numbers], level: Array, rows: Array
    ) -> Numbers:
        """The total over `ages` of term(level, logs), for the sets `rows`."""
        if not ages.log_t.size:
            return 0.0
        total = np.empty(level.shape)
        block = max(1, _BLOCK_SIZE // (level.shape[1] * ages.log_t.size))
        width = max(1, 8 * _BLOCK_SIZE // ages.log_t.size)
        for start in range(0, rows.size, block):
            part = slice(start, start + block)
            logs = select(self.logs, rows[part])
            for first in range(0, level.shape[1], width):
                nodes = slice(first, first + width)
                total[part, nodes] = (term(level[part, nodes].T[..., None], logs) @ ages.units).T
        return total

    def along(self, level: Array, rows: Array) -> Numbers:
        """The varying part, for the sets `rows`, each at a row of `level`."""
        standard, evidence = self.family.standard, self.evidence

        def total(ages: Ages, log_term: Callable[[Numbers], Numbers]) -> Numbers:
            return self._sum(
                ages, lambda at, logs: log_term(at + self._clocks(ages, logs)), level, rows
            )

        def log_between(at: Array, logs: Logs) -> Numbers:
            ages = evidence.failed_between
            low, high = self._clocks(ages, logs), self._upper_clocks(ages, logs)
            return standard.log_between(at + low, at + high)

        return (
            total(evidence.failed, standard.log_density)
            + total(evidence.working, standard.log_survival)
            - total(evidence.entered, standard.log_survival)
            + total(evidence.failed_by, standard.log_failure)
            + self._sum(evidence.failed_between, log_between, level, rows)
            + np.zeros(level.shape)
        )

    def at(self, level: Array) -> Numbers:
        """The whole log-likelihood, at one level for each set."""
        return self.offset + self.along(level[:, None], np.arange(self.size))[:, 0]


class HazardLikelihood(Likelihood):
    """Under proportional hazards, exact and right-censored rows reduce to one total exposure."""

    def __init__(self, family: Family, evidence: Evidence, logs: Logs, size: int) -> None:
        super().__init__(family, evidence, logs, size)
        self.log_rates = self._for_each_set(self._failed, self._total_log_rate)
        self.log_exposure = self._for_each_set(evidence.exposed, self._log_total_clock)
        if not evidence.exposed.log_t.size:
            self.log_exposure -= np.inf
        if evidence.entered.log_t.size:
            unseen = self._for_each_set(evidence.entered, self._log_total_clock)
            self.log_exposure = log_difference(self.log_exposure, unseen)

    @cached_property
    def guess(self) -> Array:
        by, between = self.evidence.failed_by, self.evidence.failed_between
        log_exposure = self.log_exposure
        if by.log_t.size:
            halfway = self._for_each_set(by, self._log_total_clock) - np.log(2)
            log_exposure = np.logaddexp(log_exposure, halfway)
        n_failed = self.n_exact + by.units.sum() + between.units.sum()
        return np.where(log_exposure == -np.inf, 0.0, np.log(n_failed or 1.0) - log_exposure)

    @cached_property
    def offset(self) -> Array:
        return np.asarray(self.log_rates + self.n_exact * (self.guess - 1))

    def along(self, level: Array, rows: Array) -> Numbers:
        by, between = self.evidence.failed_by, self.evidence.failed_between

        def log_by(at: Array, logs: Logs) -> Numbers:
            return log1mexp_exp(at + self._clocks(by, logs))

        def log_between(at: Array, logs: Logs) -> Numbers:
            window = log_difference(self._upper_clocks(between, logs), self._clocks(between, logs))
            return log1mexp_exp(at + window)

        guess = self.guess[rows, None]
        log_hazard = level + self.log_exposure[rows, None]
        if self.n_exact:
            exact = self.n_exact * (level - guess - np.expm1(log_hazard - np.log(self.n_exact)))
        else:
            exact = -np.exp(log_hazard)
        return (
            exact
            + self._sum(by, log_by, level, rows)
            + self._sum(between, log_between, level, rows)
        )

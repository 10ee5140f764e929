"""Beliefs that are weighted sums over a fixed set of parameter values."""

import numpy as np

from bayesrel_sk._families.life import Life
from bayesrel_sk._interfaces import Belief, Integrand, LogWeight
from bayesrel_sk._numerics.logs import Array, LogValue
from bayesrel_sk._posterior.query import Query

_BLOCK_SIZE = 2**17


class PointBelief(Belief):
    """`life` holds flat arrays, with the most typical point first. Weights may be negative."""

    def __init__(self, life: Life, weights: Array, query: Query, unknowns: tuple[str, ...]) -> None:
        super().__init__(query.size, query.range, unknowns)
        self._life, self._weights, self._query = life, weights, query

    def _blocks(self, rows: Array) -> list[Array]:
        count = -(-rows.size * self._weights.size // _BLOCK_SIZE)
        return np.array_split(rows, min(count, rows.size)) if rows.size else []

    def _evaluate(
        self, life: Life, rows: Array, integrand: Integrand, per_row: tuple[LogValue, ...]
    ) -> LogValue:
        extras = (value[rows[:, None]] for value in per_row)
        values = integrand(self._query.values(life, rows[:, None]), life, *extras)
        return LogValue(values.log + np.zeros((rows.size, life.level.size)), values.sign)

    def _review(self, rows: Array, terms: Array) -> None:
        """Judge the accuracy of the sums of these weighted, scaled terms."""

    def expect(
        self,
        integrand: Integrand,
        *per_row: LogValue,
        rows: Array | None = None,
        bounded: bool = False,
    ) -> LogValue:
        logs, signs = [np.empty(0)], [np.empty(0)]
        for part in self._blocks(np.arange(self.size) if rows is None else rows):
            values = self._evaluate(self._life, part, integrand, per_row)
            peak = values.log.max(axis=1, initial=-1e308)
            terms = values.sign * np.exp(values.log - peak[:, None]) * self._weights
            self._review(part, terms)
            total = LogValue.of(terms.sum(axis=1))
            logs.append(np.where(peak < np.inf, peak + total.log, np.inf))
            signs.append(np.where(peak < np.inf, total.sign, 1.0))
        return LogValue(np.concatenate(logs), np.concatenate(signs))

    def typical(self, log_weight: LogWeight | None = None) -> LogValue:
        values = self._query.values(self._life[:1], np.arange(self.size))
        return LogValue(values.log + np.zeros(self.size), values.sign * np.ones(self.size))

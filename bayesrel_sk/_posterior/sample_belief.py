"""The distribution of a target under an importance sample."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bayesrel_sk._families.life import Life
from bayesrel_sk._interfaces import Integrand, LogWeight
from bayesrel_sk._numerics.lattice import NEGLIGIBLE
from bayesrel_sk._numerics.logs import Array, LogValue
from bayesrel_sk._posterior.points import PointBelief
from bayesrel_sk._posterior.query import Query

REPLICATES = 8
# A standard error above this share of the integrand's mean size is a miss.
_TOLERANCE = 0.05
# Along a ray, the bulk ends where the log density has fallen this far.
_BULK_DEPTH = 7.0


class Rays(NamedTuple):
    """Flat parameters, and the log density for (rays, steps from the peak)."""

    life: Life
    log_density: Array


def standard_errors(terms: Array, weights: Array) -> Array:
    """Of each row's sum, from the scatter among the replicates."""
    sums = terms.reshape(len(terms), REPLICATES, -1).sum(axis=2)
    residuals = sums - sums.sum(axis=1, keepdims=True) * weights.reshape(REPLICATES, -1).sum(axis=1)
    return np.asarray(np.sqrt(REPLICATES) * residuals.std(axis=1, ddof=1))


class SampleBelief(PointBelief):
    quantile_noise = 0.01

    def __init__(
        self,
        life: Life,
        weights: Array,
        rays: Callable[[], Rays],
        query: Query,
        unknowns: tuple[str, ...],
    ) -> None:
        super().__init__(life, weights, query, unknowns)
        self._rays = rays

    def _review(self, rows: Array, terms: Array) -> None:
        errors = standard_errors(terms, self._weights) / np.abs(terms).sum(axis=1)
        self.record_misses(rows, errors, ~(errors > _TOLERANCE))

    def _diverges(self, rows: Array, integrand: Integrand, per_row: tuple[LogValue, ...]) -> Array:
        life, log_density = self._rays()
        values = self._evaluate(life, rows, integrand, per_row)
        logs = values.log.reshape(rows.size, *log_density.shape) + log_density
        running_peak = np.maximum.accumulate(logs, axis=2)
        peak = np.maximum(running_peak, logs[:, :, 1].max(axis=1)[:, None, None])
        outside = ~(log_density >= log_density[0, 0] - _BULK_DEPTH)
        ended = outside & ((logs < peak + np.log(NEGLIGIBLE)) | (peak == -np.inf)) & (peak < np.inf)
        return np.asarray(~ended.any(axis=2).all(axis=1))

    def expect(
        self,
        integrand: Integrand,
        *per_row: LogValue,
        rows: Array | None = None,
        bounded: bool = False,
    ) -> LogValue:
        rows = np.arange(self.size) if rows is None else rows
        if bounded or not rows.size:
            return super().expect(integrand, *per_row, rows=rows)
        # A finite sample always has a finite mean, so divergence must be looked for.
        diverges = np.concatenate(
            [self._diverges(part, integrand, per_row) for part in self._blocks(rows)]
        )
        finite = np.flatnonzero(~diverges)
        totals = super().expect(integrand, *per_row, rows=rows[finite])
        return LogValue(np.full(rows.size, np.inf)).replaced(finite, totals)

    def typical(self, log_weight: LogWeight | None = None) -> LogValue:
        return self.quantile(np.full((self.size, 1), 0.5))[:, 0]

    def _links(self, row: int) -> Array:
        return np.broadcast_to(self._query.link(self._life, np.array(row)), self._weights.shape)

    def quantile(self, q: Array) -> LogValue:
        quantiles = np.empty(q.shape)
        for row in range(self.size):
            links = self._links(row)
            order = np.argsort(links)
            weights = self._weights[order]
            quantiles[row] = np.interp(q[row], np.cumsum(weights) - weights / 2, links[order])
        values = self._query.from_link(quantiles)
        return LogValue(values.log, values.sign * np.ones(q.shape))

    def probability(self, limit: LogValue, above: bool) -> Array:
        compare = np.greater_equal if above else np.less_equal
        limits = self._query.to_link(limit)
        shares = [
            compare(self._links(row), limits[row]) @ self._weights for row in range(self.size)
        ]
        return np.minimum(shares, 1.0)

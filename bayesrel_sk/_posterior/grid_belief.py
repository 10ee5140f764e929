"""The distribution of a target under a posterior on a lattice."""

import math
from functools import cached_property

import numpy as np

from bayesrel_sk._families.life import Life
from bayesrel_sk._interfaces import Belief, Integrand, LogWeight
from bayesrel_sk._numerics.logs import Array, LogValue, Numbers, log1mexp, softplus
from bayesrel_sk._posterior.distribution import Distribution
from bayesrel_sk._posterior.grid import Grid
from bayesrel_sk._posterior.grids import Grids
from bayesrel_sk._posterior.lines import GammaLines
from bayesrel_sk._posterior.query import Query

# Closer to the boundary of existence than this, only rounding tells the two sides apart.
_BOUNDARY = 1e-13


class GridBelief(Belief):
    _is_flat = False

    def __init__(self, grids: Grids, query: Query) -> None:
        super().__init__(query.size, query.range, grids.joint.model.unknowns)
        self._grids, self._query, self.roughness = grids, query, 0.0
        self.quantile_noise = 10 * grids.tolerance

    def _values(self, grid: Grid, rows: Array) -> LogValue:
        return self._query.values_on_lattice(grid.life, rows)

    def expect(
        self,
        integrand: Integrand,
        *per_row: LogValue,
        rows: Array | None = None,
        bounded: bool = False,
    ) -> LogValue:
        chosen = np.arange(self.size) if rows is None else rows

        def on_grid(grid: Grid, among: Array) -> LogValue:
            rows = chosen[among]
            extras = (value[rows[:, None, None]] for value in per_row)
            return integrand(self._values(grid, rows), grid.life, *extras)

        found = self._grids.integrate(
            on_grid, chosen.size, bounded=bounded, flat=self._is_flat, cost=self._query.cost
        )
        self.roughness = max(self.roughness, found.gap / self._grids.tolerance)
        self.record_misses(chosen, found.misses)
        return found.totals

    def log_moment(self, power: float) -> Numbers:
        def compute() -> tuple[Numbers, Array, float]:
            if self._grids.is_conjugate and self._query.is_reliability:
                worker: GridBelief = _SliceMoments(self._grids, self._query, power)
                log_moment = worker.log_mean_exp(lambda g, life: g.log, bounded=power > 0)
            else:
                worker = GridBelief(self._grids, self._query)
                log_moment = Belief.log_moment(worker, power)
            return log_moment, worker.misses, worker.roughness

        log_moment, misses, roughness = self._query.remembered((self._grids, power), compute)
        self.misses = np.maximum(self.misses, misses)
        self.roughness = max(self.roughness, roughness)
        return log_moment

    def typical(self, log_weight: LogWeight | None = None) -> LogValue:
        grid, rows = self._grids[self._grids.axes], np.arange(self.size)
        if log_weight is None:
            index = int(np.fmax(grid.log_masses, -np.inf).argmax())
            slices = np.full(self.size, index)
            level = grid.slices.lines.level(slices, 0.0)
        else:
            weights = (log_weight(self._values(grid, row), grid.life) for row in rows[:, None])
            best = [np.fmax(weight + grid.log_weights, -np.inf).argmax() for weight in weights]
            slices, nodes = np.divmod(np.array(best, dtype=int), grid.axis.size)
            level = grid.life.level[slices, nodes]
        values = self._query.values(grid.life[slices, 0].at_level(level), rows)
        return LogValue(values.log + np.zeros(self.size), values.sign * np.ones(self.size))

    @cached_property
    def _distribution(self) -> Distribution:
        return Distribution(self._grids, self._query)

    def _quantile(self, q: Array, tails_matter: bool) -> LogValue:
        links, errors = self._distribution.quantiles(q, tails_matter)
        self.record_misses(np.arange(self.size), errors)
        values = self._query.from_link(links)
        return LogValue(values.log, values.sign * np.ones(q.shape))

    def quantile(self, q: Array) -> LogValue:
        return self._quantile(q, tails_matter=True)

    def quantile_table(self, q: Array) -> LogValue:
        return self._quantile(q, tails_matter=False)

    def probability(self, limit: LogValue, above: bool) -> Array:
        probabilities, errors = self._distribution.probabilities(self._query.to_link(limit), above)
        self.record_misses(np.arange(self.size), errors)
        return probabilities


class _SliceMoments(GridBelief):
    """Its g is E[R(t) ** power] given the shapes, in closed form: the gamma's Laplace transform."""

    _is_flat = True

    def __init__(self, grids: Grids, query: Query, power: float) -> None:
        super().__init__(grids, query)
        self._power = power

    def _values(self, grid: Grid, rows: Array) -> LogValue:
        slices, lines = grid.slices, grid.slices.lines
        assert isinstance(lines, GammaLines)
        level = math.log(abs(self._power)) - lines.log_rate[:, None]
        log_ratio = self._query.deviate(
            Life(slices.family, slices.logs, level), rows[:, None, None]
        )
        if self._power > 0:
            return LogValue(-lines.shape * softplus(log_ratio))
        return LogValue(-lines.shape * log1mexp(np.where(log_ratio > -_BOUNDARY, 0.0, log_ratio)))

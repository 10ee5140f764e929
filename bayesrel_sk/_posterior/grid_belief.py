"""The distribution of a target under a posterior on a lattice."""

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
    def __init__(self, grids: Grids, query: Query) -> None:
        super().__init__(query.size, query.range, grids.joint.model.unknowns)
        self._grids, self._query = grids, query

    def _values(self, grid: Grid, rows: Array) -> LogValue:
        return self._query.values(grid.life, rows[:, None, None])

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

        found = self._grids.integrate(on_grid, chosen.size, bounded=bounded)
        self.record_misses(chosen, found.misses)
        return found.totals

    def log_moment(self, power: float) -> Numbers:
        known, key = self._query.known_moments, (self._grids, power)
        if key in known:
            return known[key]
        if self._grids.is_conjugate and self._query.is_reliability:
            moments = _SliceMoments(self, power)
            log_moment = moments.log_mean_exp(lambda g, life: g.log, bounded=power > 0)
        else:
            log_moment = super().log_moment(power)
        if not np.count_nonzero(self.misses):
            known[key] = log_moment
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

    def quantile(self, q: Array) -> LogValue:
        links, errors = Distribution(self._grids, self._query).quantiles(q)
        self.record_misses(np.arange(self.size), errors)
        values = self._query.from_link(links)
        return LogValue(values.log, values.sign * np.ones(q.shape))

    def probability(self, limit: LogValue, above: bool) -> Array:
        links = self._query.to_link(limit)
        probabilities, errors = Distribution(self._grids, self._query).probabilities(links, above)
        self.record_misses(np.arange(self.size), errors)
        return probabilities


class _SliceMoments(GridBelief):
    """E[R(t) ** power] given the shapes, in closed form: the gamma's Laplace transform."""

    def __init__(self, belief: GridBelief, power: float) -> None:
        super().__init__(belief._grids, belief._query)
        self._power, self.misses = power, belief.misses

    def expect(
        self,
        integrand: Integrand,
        *per_row: LogValue,
        rows: Array | None = None,
        bounded: bool = False,
    ) -> LogValue:
        chosen = np.arange(self.size) if rows is None else rows

        def on_grid(grid: Grid, among: Array) -> LogValue:
            slices, lines = grid.slices, grid.slices.lines
            assert isinstance(lines, GammaLines)
            life = Life(
                slices.family, slices.logs, np.log(abs(self._power)) - lines.log_rate[:, None]
            )
            log_ratio = -self._query.link(life, chosen[among, None, None])
            if self._power > 0:
                log_base = softplus(log_ratio)
            else:
                log_base = log1mexp(np.where(log_ratio > -_BOUNDARY, 0.0, log_ratio))
            return integrand(LogValue(-lines.shape * log_base), life)

        found = self._grids.integrate(on_grid, chosen.size, bounded=bounded, flat=True)
        self.record_misses(chosen, found.misses)
        return found.totals

"""The marginal posterior of a target in one group, or in each of several."""

from functools import cached_property

import numpy as np

from bayesrel_sk._estimators.hierarchical.cdf import GroupCdf
from bayesrel_sk._estimators.hierarchical.conditional import GroupConditionals
from bayesrel_sk._estimators.hierarchical.densities import GroupDensity
from bayesrel_sk._estimators.hierarchical.shared import SharedPosterior
from bayesrel_sk._log_marginal import Integrand, LogMarginal, LogWeight
from bayesrel_sk._numerics.logs import Array, LogValue, Numbers
from bayesrel_sk._posterior.engine import Engine
from bayesrel_sk._posterior.points import QueryMarginal
from bayesrel_sk._posterior.quadrature.integrator import WeightedLattice
from bayesrel_sk._posterior.query import Query
from bayesrel_sk.families._life import ParametricLife

# Lighter nodes of a group's density feel the nodes of the hyperparameters that it leaves out.
_LOG_LIGHT = np.log(1e-10)


class GroupMarginal(QueryMarginal):
    """`groups` has the group of each of the query's rows."""

    def __init__(
        self, engine: Engine, shared: SharedPosterior, query: Query, groups: Array
    ) -> None:
        super().__init__(engine, query)
        self._shared, self._groups = shared, groups
        self._tolerance = shared.densities.tolerance
        self.quantile_noise = 10 * self._tolerance

    def _integrand(
        self, integrand: Integrand, per_row: tuple[LogValue, ...], life: ParametricLife, rows: Array
    ) -> LogValue:
        rows = rows[:, None, None]
        return integrand(self._query.values(life, rows), life, *(each[rows] for each in per_row))

    def _sums(self, values: LogValue, density: GroupDensity, at: Array) -> tuple[LogValue, Array]:
        """The means under the groups' densities, and whether each passes its checks."""
        log_weights = np.log(density.weights[at])
        logs = np.where(log_weights > -200, values.log + log_weights, -np.inf)
        peak = logs.max(axis=(1, 2), initial=-1e308)
        sizes = np.exp(logs - peak[:, None, None])
        terms, size = values.sign * sizes, sizes.sum(axis=(1, 2))
        gaps = np.abs(terms.sum(axis=1) @ (-1.0) ** np.arange(density.axis.size))
        if self._shared.densities.has_shape:
            gaps = np.maximum(gaps, np.abs(terms.sum(axis=2) @ density.signs) / 3)
        # The true error is about the square of a gap.
        errors = np.maximum(gaps**2 / size, (sizes * (log_weights < _LOG_LIGHT)).sum(axis=(1, 2)))
        total = LogValue.of(terms.sum(axis=(1, 2)))
        is_accurate = (errors <= self._tolerance * size) | (size == 0)
        return LogValue(peak + total.log, total.sign), is_accurate & (density.errors[at] == 0)

    def _far_out(
        self, integrand: Integrand, per_row: tuple[LogValue, ...], row: Array, bounded: bool
    ) -> LogValue:
        """One row's mean, on the whole lattice of the hyperparameters."""
        inner_error = 0.0

        def on_lattice(lattice: WeightedLattice, among: Array) -> LogValue:
            nonlocal inner_error
            conditional = GroupConditionals(self._shared.groups, self._groups[row], lattice.life)
            means, gaps = conditional.expect(
                0, self._query.family, lambda life: self._integrand(integrand, per_row, life, row)
            )
            logs = np.nan_to_num(means.log + lattice.log_weights, nan=-np.inf, posinf=-np.inf)
            shares = np.exp(logs - logs.max())
            inner_error = float(np.nansum(shares * gaps) / shares.sum())
            return LogValue(means.log[None], means.sign[None])

        found = self._shared.quadrature.integrate(on_lattice, 1, bounded=bounded, cost=16)
        is_rough = inner_error > self._tolerance and found.totals.log[0] < np.inf
        self.record_errors(row, np.maximum(found.integration_errors, is_rough * inner_error))
        return found.totals

    def expect(
        self,
        integrand: Integrand,
        *per_row: LogValue,
        rows: Array | None = None,
        bounded: bool = False,
    ) -> LogValue:
        rows = self.rows if rows is None else rows
        (logs, signs), is_done = np.empty((2, rows.size)), np.zeros(rows.size, dtype=bool)
        for fineness in (0, 2) if self._shared.densities.has_shape else (0,):
            (left,) = (~is_done).nonzero()
            for places, density, at in self._shared.densities.of(
                self._groups[rows[left]], fineness
            ):
                life, done = (
                    density.life(self._query.family, at, density.axis.distances),
                    left[places],
                )
                values = self._integrand(integrand, per_row, life, rows[done])
                means, is_done[done] = self._sums(values, density, at)
                logs[done], signs[done] = means.log, means.sign
        for place in np.flatnonzero(~is_done):
            mean = self._far_out(integrand, per_row, rows[place : place + 1], bounded)
            logs[place], signs[place] = mean.log[0], np.ravel(mean.sign)[0]
        return LogValue(logs, signs)

    def _closed_log_moment(self, power: float, rows: Array) -> Array:
        """Of a reliability, or of a target whose log is linear in that of the group's parameter."""
        query, population = self._query, self._shared.groups.population

        def on_lattice(lattice: WeightedLattice, among: Array) -> LogValue:
            chosen, log_shapes = rows[among, None, None], lattice.life.log_shapes
            conditional = GroupConditionals(
                self._shared.groups, self._groups[rows[among]], lattice.life
            )
            life = ParametricLife(query.family, log_shapes, np.zeros((among.size, 1, 1)))
            if query.is_reliability:
                return LogValue(
                    conditional.log_mean_survival(query.deviate(life, chosen) + np.log(power))
                )
            first, second = (query.values(life.at_log_rate(u), chosen).log for u in (0.0, -1.0))
            start = population.log_parameter(0.0)
            slope = (first - second) / (start - population.log_parameter(-1.0))
            return LogValue(
                power * (first - slope * start) + conditional.log_mean(power * slope, -np.inf)
            )

        bounded = self.range == "probability" and power > 0
        found = self._shared.quadrature.integrate(on_lattice, rows.size, bounded=bounded)
        self.record_errors(rows, found.integration_errors)
        return np.asarray(found.totals.log)

    def _has_closed_moment(self, power: float) -> Array:
        if self._query.is_reliability or self.range == "real":
            return np.full(self.size, self._query.is_reliability and power > 0)
        log_rates = np.array([-30.0, -7.0, 0.0, 1.0])
        life = ParametricLife(self._query.family, {"shape": np.array([[-0.3], [0.6]])}, log_rates)
        logs = self._query.values(life, self.rows[:, None, None]).log + np.zeros((self.size, 2, 4))
        slopes = np.diff(logs) / np.diff(self._shared.groups.population.log_parameter(log_rates))
        is_linear = (np.ptp(slopes, axis=2) < 1e-11).all(axis=1)
        return np.asarray(is_linear & ~self._shared.groups.has_windows[self._groups])

    def log_moment(self, power: float) -> Numbers:
        def compute() -> tuple[Array, Array]:
            worker = _WithoutFarTails(self._engine, self._shared, self._query, self._groups)
            worker.has_formula = self._has_closed_moment(power)
            logs = LogMarginal.log_moment(worker, power)
            (rows,) = (worker.has_formula & np.isnan(logs)).nonzero()
            logs[rows] = worker._closed_log_moment(power, rows)
            return logs, worker.integration_errors

        logs, errors = self._query.remembered((self._engine, power), compute)
        self.record_errors(self.rows, errors)
        return logs

    def typical(self, log_weight: LogWeight | None = None) -> LogValue:
        logs, signs = np.empty((2, self.size))
        for rows, density, at in self._shared.densities.of(self._groups):
            life = density.life(self._query.family, at, density.axis.distances)
            weights = density.weights[at]
            if log_weight is not None:
                tilts = log_weight(self._query.values(life, rows[:, None, None]), life)
                weights = np.fmax(np.log(weights) + tilts, -np.inf)
                weights = np.exp(weights - weights.max(axis=(1, 2), keepdims=True))
            # The heaviest component's mean rate: with no failures, the log rate has no middle.
            each, component = np.arange(rows.size), weights.sum(axis=2).argmax(axis=1)
            log_rates, weights = life.log_rate[each, component], weights[each, component]
            centre = density.centre[at, component]
            ratios = np.exp(np.minimum(log_rates - centre[:, None], 5.0))
            log_rate = centre + np.log((weights * ratios).sum(axis=1) / weights.sum(axis=1))
            middle = ParametricLife(
                life.family, {"shape": np.log(density.shapes[component])}, log_rate
            )
            values = self._query.values(middle, rows)
            logs[rows], signs[rows] = values.log, values.sign
        return LogValue(logs, signs)

    @cached_property
    def _cdf(self) -> GroupCdf:
        return GroupCdf(self._shared.densities, self._query, self._groups)

    @cached_property
    def _of_shape(self) -> LogMarginal | None:
        """The marginal of a target that no rate enters."""
        query = self._query
        return self._shared.marginal(query) if query.parameters == {"shape"} else None

    def quantile(self, q: Array) -> LogValue:
        if self._of_shape is not None:
            quantiles = self._of_shape.quantile(q)
            self.record_errors(self.rows, self._of_shape.integration_errors)
            return quantiles
        links, errors = self._cdf.quantiles(q)
        self.record_errors(self.rows, errors)
        return self.from_link(links)

    def probabilities(self, limits: LogValue, above: bool) -> Array:
        if self._of_shape is not None:
            found = self._of_shape.probabilities(limits, above)
            errors = self._of_shape.integration_errors
        else:
            found, errors = self._cdf.probabilities(self.to_link(limits), above)
        self.record_errors(self.rows, errors)
        return found


class _WithoutFarTails(GroupMarginal):
    """Leaves nan where a formula will do better than a sum over the far tails."""

    has_formula: Array

    def _far_out(
        self, integrand: Integrand, per_row: tuple[LogValue, ...], row: Array, bounded: bool
    ) -> LogValue:
        if self.has_formula[row[0]]:
            return LogValue(np.array([np.nan]))
        return super()._far_out(integrand, per_row, row, bounded)

"""The posterior of up to three unknowns, and each target's marginal posterior, by quadrature."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from bayesrel_sk._log_marginal import Integrand, LogMarginal, LogWeight, accurate_log_mean
from bayesrel_sk._numerics.lattice import Integrals, count_nodes
from bayesrel_sk._numerics.logs import Array, LogValue, Numbers, log1mexp, quiet, softplus
from bayesrel_sk._posterior.censored_sample import EMPTY_SAMPLE
from bayesrel_sk._posterior.engine import Engine, ImproperPosteriorError, Uniforms
from bayesrel_sk._posterior.likelihood import take
from bayesrel_sk._posterior.model import Model
from bayesrel_sk._posterior.points import QueryMarginal
from bayesrel_sk._posterior.quadrature.cdf import TargetCdf
from bayesrel_sk._posterior.quadrature.conditionals import GammaConditionals, conditionals_at
from bayesrel_sk._posterior.quadrature.draws import draw
from bayesrel_sk._posterior.quadrature.integrator import OnLattice, Quadrature, WeightedLattice
from bayesrel_sk._posterior.quadrature.kinks import Kinks
from bayesrel_sk._posterior.quadrature.quantile_map import at_scores
from bayesrel_sk._posterior.quadrature.reuse import recent_or_new
from bayesrel_sk._posterior.query import Query
from bayesrel_sk.families._base import LogShapes
from bayesrel_sk.families._life import ParametricLife

# Closer to the boundary of existence than this, only rounding tells the two sides apart.
_BOUNDARY = 1e-13


def _log_prior_mass(model: Model) -> float:
    """Below 0 where the model cannot reach every value that a `PriorOn` gives mass to."""
    if model.scale_prior.keeps_its_mass:
        return 0.0
    try:
        prior = Quadrature(model.with_sample(EMPTY_SAMPLE))
    except ImproperPosteriorError:
        return np.nan
    return np.nan if prior.integration_error else prior.log_total


class QuadratureEngine(Engine):
    model: Model

    def __init__(self, model: Model) -> None:
        self.model, self.unknowns = model, model.unknowns
        self._quadrature = recent_or_new(model)
        self.integration_error = self._quadrature.integration_error
        self.tolerance, axes = self._quadrature.tolerance, self._quadrature.axes
        self.n_nodes = count_nodes(axes[:-1] if self._quadrature.is_conjugate else axes)
        log_prior_mass = _log_prior_mass(model) if model.has_proper_prior else np.nan
        self.log_evidence = self._quadrature.log_total - log_prior_mass

    def marginal(self, query: Query) -> LogMarginal:
        return QuadratureMarginal(self, query, self._quadrature)

    @property
    def sources(self) -> dict[object, int]:
        return {self: len(self.unknowns) + 1}

    def draw(self, uniforms: Uniforms) -> ParametricLife:
        return draw(self._quadrature, uniforms[self])

    @property
    def dimensions(self) -> dict[object, int]:
        return {self: len(self.unknowns)}

    def at_scores(self, scores: Uniforms) -> ParametricLife:
        return at_scores(self._quadrature, scores[self])

    def nodes(self, fineness: float = 1.0) -> tuple[ParametricLife, Array]:
        quadrature = self._quadrature
        lattice = quadrature[tuple(axis.refined(1 / fineness) for axis in quadrature.axes)]
        log_weights = np.fmax(lattice.log_weights, -np.inf)
        outer, inner = np.nonzero(log_weights > log_weights.max() - 37)
        weights = np.exp(log_weights[outer, inner] - log_weights.max())
        life = lattice.life[outer, 0].at_log_rate(lattice.life.log_rate[outer, inner])
        return life, weights / weights.sum()

    def shape_nodes(self) -> tuple[LogShapes, Array]:
        lattice = self._quadrature[self._quadrature.axes]
        return take(lattice.shape_nodes.log_shapes, (slice(None), 0)), lattice.outer_weights

    def probes(self) -> ParametricLife:
        """Parameters three widths out in each direction, for (sets of shapes, log rates)."""
        scaling = self._quadrature.scaling
        steps = 3 * np.eye(scaling.centre.size)
        points = scaling.points(np.vstack([np.zeros(len(steps)), steps, -steps]))
        log_shapes, _ = self.model.shape_prior_at(points)
        conditionals = conditionals_at(self.model, log_shapes, len(points))
        log_rate = conditionals.log_rate(np.arange(len(points))[:, None], np.array([-3.0, 0, 3]))
        return ParametricLife(self.model.family, log_shapes, log_rate)

    @quiet
    def prior(self) -> Engine | None:
        if not self.model.has_proper_prior:
            return None
        return QuadratureEngine(self.model.with_sample(EMPTY_SAMPLE))


class QuadratureMarginal(QueryMarginal):
    def __init__(self, engine: Engine, query: Query, quadrature: Quadrature) -> None:
        super().__init__(engine, query)
        self._quadrature = quadrature
        self.roughness, self.quantile_noise = 0.0, 10 * quadrature.tolerance

    # Moments, in closed form over the log rate where they have one

    def log_moment(self, power: float) -> Numbers:
        def compute() -> tuple[Numbers, Array, float]:
            earlier, self.roughness = self.roughness, 0.0
            with self.scratch_errors():
                found = self._compute_log_moment(power), self.integration_errors, self.roughness
            self.roughness = earlier
            return found

        # An estimate and its risk share each moment, with its errors.
        log_moment, errors, roughness = self._query.remembered((self._quadrature, power), compute)
        self.record_errors(self.rows, errors)
        self.roughness = max(self.roughness, roughness)
        return log_moment

    def _compute_log_moment(self, power: float) -> Numbers:
        query, quadrature = self._query, self._quadrature
        if quadrature.is_conjugate and type(query.family) is type(quadrature.model.family):
            if query.is_reliability:
                given_shapes = partial(self._log_moment_of_reliability, power)
                return self._log_mean_over_shapes(given_shapes, bounded=power > 0)
            if self._is_power_of_rate:
                given_shapes = partial(self._log_moment_of_scale, power)
                return self._log_mean_over_shapes(given_shapes, bounded=False)
        if power in (1, 2) and self._is_bounded_shape:
            found = query.remembered((quadrature, "two moments"), self._shape_moments)
            own = slice(int(power) - 1, int(power))
            self.roughness = found.gap / quadrature.tolerance
            self.record_errors(self.rows, found.integration_errors[own])
            return found.totals.log[own]
        return super().log_moment(power)

    def _log_moment_of_reliability(
        self, power: float, lattice: WeightedLattice, rows: Array
    ) -> Numbers:
        """Given the shapes, the rate is Gamma(a, b), and E[R(t) ** power] = (1 + x) ** -a."""
        nodes, gamma = lattice.shape_nodes, lattice.shape_nodes.conditionals
        assert isinstance(gamma, GammaConditionals)
        # x = power * H0(t) / b is the cumulative hazard of a life whose rate is power / b.
        log_rate = math.log(abs(power)) - gamma.log_b[:, None]
        life = ParametricLife(nodes.family, nodes.log_shapes, log_rate)
        log_x = self._query.deviate(life, rows[:, None, None])
        if power > 0:
            return -gamma.a * softplus(log_x)
        return -gamma.a * log1mexp(np.where(log_x > -_BOUNDARY, 0.0, log_x))

    def _log_moment_of_scale(self, power: float, lattice: WeightedLattice, rows: Array) -> Numbers:
        nodes, gamma = lattice.shape_nodes, lattice.shape_nodes.conditionals
        assert isinstance(gamma, GammaConditionals)
        power *= nodes.family.scale_power(nodes.log_shapes)
        if gamma.a + power <= _BOUNDARY:
            return np.inf
        log_ratio = math.lgamma(gamma.a + power) - math.lgamma(gamma.a)
        return log_ratio - power * gamma.log_b[:, None]

    def _log_mean_over_shapes(
        self, given_shapes: Callable[[WeightedLattice, Array], Numbers], bounded: bool
    ) -> Array:
        """The log of a moment, from the log of its closed form at each node of the shapes."""

        def mean_of(function: Callable[[Numbers], LogValue], rows: Array) -> LogValue:
            return self._integrate(
                lambda lattice, rows: function(given_shapes(lattice, rows)),
                rows,
                bounded=bounded,
                shapes_only=True,
            )

        return accurate_log_mean(mean_of, np.zeros(self.size), bounded)

    def _shape_moments(self) -> Integrals:
        """The first two at once, since every fit asks for both and neither can diverge."""

        def powers(lattice: WeightedLattice, rows: Array) -> LogValue:
            nodes = lattice.shape_nodes
            shape = nodes.family.parameter(self._query.requested, 0.0, nodes.log_shapes)
            return LogValue((rows[:, None, None] + 1) * shape.log)

        return self._quadrature.integrate(powers, 2)

    @property
    def _is_power_of_rate(self) -> bool:
        """Whether the target is the rate, or a fixed power of it, beside unknown shapes."""
        query, model = self._query, self._quadrature.model
        is_scale = query.parameters == {model.family.scale_name} and not query.is_function
        if not (is_scale and len(model.free_shapes) > 1 and query.conditions is None):
            return False
        log_shapes = self._quadrature[self._quadrature.axes].shape_nodes.log_shapes
        return query.range == "positive" and not np.ndim(model.family.scale_power(log_shapes))

    @property
    def _is_bounded_shape(self) -> bool:
        query, model, name = self._query, self._quadrature.model, self._query.requested
        is_named = isinstance(name, str) and name in model.bounds
        if not (is_named and query.family is model.family and query.conditions is None):
            return False
        return self.size == 1 and query.range != "real" and model.bounds[name].high < np.inf

    # Any other expectation, over the whole lattice

    def expect(
        self,
        integrand: Integrand,
        *per_row: LogValue,
        rows: Array | None = None,
        bounded: bool = False,
    ) -> LogValue:
        def on_lattice(lattice: WeightedLattice, rows: Array) -> LogValue:
            extras = (value[rows[:, None, None]] for value in per_row)
            life = self._query.family.view_of(lattice.life)
            return integrand(self._values(lattice, rows), life, *extras)

        return self._integrate(on_lattice, self.rows if rows is None else rows, bounded=bounded)

    def _values(self, lattice: WeightedLattice, rows: Array) -> LogValue:
        return self._query.values_on_nodes(lattice.life, rows[:, None, None])

    def _integrate(self, integrand: OnLattice, rows: Array, **options: Any) -> LogValue:
        quadrature, options["cost"] = self._quadrature, self._query.cost

        def in_rows(lattice: WeightedLattice, subset: Array) -> LogValue:
            return integrand(lattice, rows[subset])

        if kinks := Kinks.of(quadrature, self._query):
            found = kinks.integrate(in_rows, rows, **options)
        else:
            found = quadrature.integrate(in_rows, rows.size, **options)
        self.roughness = max(self.roughness, found.gap / quadrature.tolerance)
        self.record_errors(rows, found.integration_errors)
        return found.totals

    def typical(self, log_weight: LogWeight | None = None) -> LogValue:
        lattice, rows = self._quadrature[self._quadrature.axes], self.rows
        if log_weight is None:
            outer = lattice.outer_weights.argmax(0, keepdims=True)
            log_rate = lattice.shape_nodes.conditionals.log_rate(outer, 0.0)
        else:
            weights = (
                log_weight(self._values(lattice, row), self._query.family.view_of(lattice.life))
                for row in rows[:, None]
            )
            best = [np.fmax(weight + lattice.log_weights, -np.inf).argmax() for weight in weights]
            outer, inner = np.divmod(np.array(best, dtype=int), lattice.axis.size)
            log_rate = lattice.life.log_rate[outer, inner]
        log_shapes = take(lattice.shape_nodes.log_shapes, (outer, 0))
        life = ParametricLife(lattice.shape_nodes.family, log_shapes, log_rate)
        values = self._query.values(life, rows)
        return LogValue(values.log + np.zeros(self.size), values.sign * np.ones(self.size))

    # Quantiles and probabilities

    def quantile(self, q: Array) -> LogValue:
        return self._quantile(q, tails_matter=True)

    def quantile_table(self, q: Array) -> LogValue:
        def compute() -> tuple[LogValue, Array]:
            with self.scratch_errors():
                return self._quantile(q, tails_matter=False), self.integration_errors

        # A loss asks for the same table for its estimate and for its risk.
        table, errors = self._query.remembered((self._quadrature, q.tobytes()), compute)
        self.record_errors(self.rows, errors)
        return table

    def _quantile(self, q: Array, tails_matter: bool) -> LogValue:
        if kinks := Kinks.of(self._quadrature, self._query):
            links, errors = kinks.quantiles(self._query, q, tails_matter)
        else:
            links, errors = self._cdf.quantiles(q, tails_matter)
        self.record_errors(self.rows, errors)
        return self.from_link(links)

    def probabilities(self, limits: LogValue, above: bool) -> Array:
        probabilities, errors = self._cdf.probabilities(self.to_link(limits), above)
        self.record_errors(self.rows, errors)
        return probabilities

    @property
    def _cdf(self) -> TargetCdf:
        """An estimate and its risk share it, with any tables of a costly target."""
        quadrature, query = self._quadrature, self._query
        return query.remembered((quadrature, "cdf"), lambda: TargetCdf(quadrature, query))

"""Many small posteriors of one model, with the samples as one more axis of the lattice.

Every sample gets the same number of nodes, about its own centre and width, and each integral has
the usual check against a coarser rule. Nothing is refined here: a result that misses its check is
marked, and the caller fits that sample alone.
"""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy import special

from bayesrel_sk._log_marginal import Integrand, LogMarginal, LogWeight
from bayesrel_sk._numerics.axes import Axis, stretch
from bayesrel_sk._numerics.blocks import blocks
from bayesrel_sk._numerics.lattice import NEGLIGIBLE, cut_off, review
from bayesrel_sk._numerics.logs import Array, LogValue, Numbers, log_weighted_sum
from bayesrel_sk._numerics.peaks import FEW_PROBES, locate_peaks
from bayesrel_sk._numerics.roots import solve_increasing
from bayesrel_sk._posterior.censored_sample import CensoredSample
from bayesrel_sk._posterior.likelihood import take
from bayesrel_sk._posterior.model import Model
from bayesrel_sk._posterior.quadrature.conditional_cdfs import normal_score
from bayesrel_sk._posterior.quadrature.conditionals import (
    Conditionals,
    GammaConditionals,
    TailProbabilities,
    conditionals_at,
    tabulated_tails,
)
from bayesrel_sk._posterior.quadrature.integrator import TOLERANCES
from bayesrel_sk._posterior.query import Query
from bayesrel_sk.families._base import LogShapes
from bayesrel_sk.families._life import ParametricLife

_REACH = 8.5
# The bulk of a posterior ends this far from its centre, in positions on an axis.
_BULK = 3.0
# (rows of the marginal, links, whether the upper tail is wanted) -> (probabilities, their gaps)
_Cdf = Callable[[Array, Array, Array], tuple[Array, Array]]


class Batch:
    """`samples` has a row for each sample, all with as many failures. At most one shape is free.

    Arrays of the lattice are (samples, nodes of the shape, nodes of the log rate).
    """

    def __init__(self, model: Model, samples: CensoredSample, step: float) -> None:
        self.model, self._samples, self.size = model, samples, len(samples.failed.log_t)
        self.tolerance, every = TOLERANCES[len(model.unknowns)], np.arange(self.size)
        self.outer, self._centre, self._width = Axis(0, 0, 1.0), np.zeros(1), np.ones(1)
        if model.free_shapes:
            self.outer = Axis.spanning(-_REACH, _REACH, step)
            guess = 1 / math.sqrt(samples.n_exact)
            self._centre, self._width = locate_peaks(self._rough, 0.0 * every, guess, FEW_PROBES)
        log_shapes, log_prior, self.conditionals = self._at(
            every, self._points(every[:, None], self.outer.distances)
        )
        self.inner = Axis.spanning(-_REACH, _REACH, step)
        if isinstance(self.conditionals, GammaConditionals):
            self.inner = self.conditionals.axis(step)
        self._log_shapes, shape = log_shapes, (self.size, self.outer.size, 1)
        self._inner_weights = np.fmax(self.conditionals.log_weights(self.inner), -np.inf)
        scale = (self.conditionals.offset + log_prior).reshape(shape[:2]) + self.outer.log_weights
        inner_sums = log_weighted_sum(self._inner_weights, np.ones(self.inner.size))
        log_masses = np.fmax(scale.ravel() + inner_sums, -np.inf).reshape(shape)
        log_total = log_weighted_sum(log_masses[..., 0], np.ones(shape[1]))[:, None, None]
        self.log_masses = log_masses - log_total
        self._log_factor = np.fmax(scale[..., None] - log_total, -np.inf)

    def _points(self, samples: Array, distances: Numbers) -> Array:
        if not self.model.free_shapes:
            return np.zeros((samples.size, 1))
        return np.asarray(self._centre[samples] + self._width[samples] * distances)

    def _at(self, samples: Array, points: Array) -> tuple[LogShapes, Array, Conditionals]:
        """The log rate's conditional posterior at each sample's row of `points`."""
        sets = np.repeat(samples, points.shape[1])
        own = self._samples.for_sets(sets)
        log_shapes, log_prior = self.model.shape_prior_at(points.reshape(-1, 1))
        return (
            log_shapes,
            log_prior,
            conditionals_at(self.model.with_sample(own), log_shapes, sets.size),
        )

    def _rough(self, points: Array, samples: Array) -> Array:
        _, log_prior, conditionals = self._at(samples, points)
        return np.reshape(log_prior + conditionals.rough_log_mass(), points.shape)

    def sets(self, samples: Array) -> Array:
        """The numbers of these samples' conditionals, for (samples, nodes of the shape)."""
        return np.asarray(samples[:, None] * self.outer.size + np.arange(self.outer.size))

    def life(self, sets: Array, distances: Numbers) -> ParametricLife:
        log_rate = self.conditionals.log_rate(sets, distances)
        return ParametricLife(self.model.family, take(self._log_shapes, (sets, 0)), log_rate)

    def life_at(self, samples: Array, positions: Array) -> ParametricLife:
        """Between the nodes of the shape, for a target that does not depend on the log rate."""
        points = self._points(samples, stretch(positions))[:, None]
        log_shapes, _ = self.model.log_shapes_at(points, self.model.bounds)
        return ParametricLife(self.model.family, take(log_shapes, (slice(None), 0)), 0.0)

    def log_weights(self, samples: Array) -> Array:
        inner = self._inner_weights
        inner = inner if len(inner) == 1 else inner[self.sets(samples)]
        return np.asarray(self._log_factor[samples] + inner)

    def shape_nodes(self) -> tuple[LogShapes, Array]:
        """For (samples, nodes)."""
        sets = self.sets(np.arange(self.size))
        return take(self._log_shapes, (sets, 0)), np.exp(self.log_masses[..., 0])

    @cached_property
    def shape_tails(self) -> TailProbabilities:
        return tabulated_tails(np.exp(self.log_masses[..., 0]), self.outer)

    @cached_property
    def rate_tails(self) -> TailProbabilities:
        return self.conditionals.tails(
            np.arange(self.size * self.outer.size), self.inner.refined(0.5)
        )


class BatchMarginal(LogMarginal):
    """The rows are each sample's values of the target in turn.

    With `bulk_only` the far tails are left out, and nothing is checked.
    """

    def __init__(self, batch: Batch, query: Query, bulk_only: bool = False) -> None:
        super().__init__((batch.size, *query.shape), query.range, batch.model.unknowns, query)
        self._batch, self._query, self._bulk_only = batch, query, bulk_only
        self._samples, self._values = np.divmod(self.rows, query.size)
        self.quantile_noise, self.roughness = 10 * batch.tolerance, 0.0
        self._moments: dict[float, Numbers] = {}
        self._outer, self._inner = (
            slice(*np.searchsorted(axis.positions, [-_BULK, _BULK])) if bulk_only else slice(None)
            for axis in (batch.outer, batch.inner)
        )

    @cached_property
    def _is_of_shapes_only(self) -> bool:
        """Whether the target is the same at every log rate."""
        life = self._batch.life(np.zeros(1, dtype=int), np.array([0.0, 1.0]))
        return np.shape(self._query.values(life, self._values[:1]).log)[-1:] != (2,)

    def expect(
        self,
        integrand: Integrand,
        *per_row: LogValue,
        rows: Array | None = None,
        bounded: bool = False,
    ) -> LogValue:
        batch, chosen = self._batch, self.rows if rows is None else rows
        totals = LogValue(np.empty(chosen.size), np.ones(chosen.size))
        edge = 1e-4 * batch.tolerance if bounded else NEGLIGIBLE / 10
        limits = np.array([batch.tolerance, edge, edge])

        def values_at(rows: Array, distances: Array) -> LogValue:
            own, sets = rows[:, None, None], batch.sets(self._samples[rows])
            life = batch.life(sets[:, self._outer, None], distances)
            g = self._query.values(life, self._values[own])
            return integrand(g, life, *(value[own] for value in per_row))

        distances = batch.inner.distances[self._inner]
        # A gamma conditional needs no check, so an integrand of the shape alone can skip that axis.
        is_summed = isinstance(batch.conditionals, GammaConditionals)
        is_summed &= np.shape(values_at(chosen[:1], distances).log)[-1:] in ((), (1,))
        distances = distances[:1] if is_summed else distances
        for part in blocks(chosen.size, batch.outer.size * distances.size, 2**15):
            values, samples = values_at(chosen[part], distances), self._samples[chosen[part]]
            if is_summed:
                log_weights = batch.log_masses[samples, self._outer]
            else:
                log_weights = batch.log_weights(samples)[:, self._outer, self._inner]
            terms = LogValue(values.log + log_weights, values.sign)
            if np.ndim(terms.sign):
                terms.sign = np.broadcast_to(terms.sign, terms.log.shape)
            found, checks = review(terms)
            if self._bulk_only:
                found = found / review(LogValue(log_weights))[0]
            elif not bounded and (spills := ~(checks[..., 1:] <= edge).all(axis=(1, 2))).any():
                for row in np.flatnonzero(spills):
                    if not cut_off(terms.log[row], log_weights[row]):
                        terms.log[row] = np.inf
                found, checks = review(terms)
            totals.log[part], totals.sign[part] = found.log, found.sign
            holds = (checks <= limits).all(axis=(1, 2)) & (found.log < np.inf)
            self.record_errors(chosen[part], 1.0 * ~holds)
            gap = checks[holds, :, 0].max(initial=0.0)
            self.roughness = max(self.roughness, gap / batch.tolerance)
        return totals

    def log_moment(self, power: float) -> Numbers:
        if power not in self._moments:
            self._moments[power] = super().log_moment(power)
        return self._moments[power]

    def typical(self, log_weight: LogWeight | None = None) -> LogValue:
        batch = self._batch
        heaviest = batch.log_masses[self._samples, :, 0].argmax(axis=1)
        life = batch.life(self._samples * batch.outer.size + heaviest, 0.0)
        values = self._query.values(life, self._values)
        return LogValue(values.log + np.zeros(self.size), values.sign * np.ones(self.size))

    def _links(self, distances: list[float]) -> tuple[Array, Array]:
        """The link and the log rate, for (rows, nodes of the shape, `distances`)."""
        life = self._batch.life(self._batch.sets(self._samples)[..., None], np.array(distances))
        links = self._query.link(life, self._values[:, None, None])
        return np.broadcast_to(links, life.log_rate.shape), life.log_rate

    @cached_property
    def _masses(self) -> Array:
        return np.asarray(np.exp(self._batch.log_masses[self._samples, :, 0]))

    @cached_property
    def _linear(self) -> tuple[_Cdf, Array, Array]:
        """The distribution function of a link that is linear in the log rate, its mean and sd."""
        batch, masses = self._batch, self._masses
        links, log_rates = self._links([-9.0, 0.0, 1.0, 9.0])
        slope = (links[..., 3] - links[..., 0]) / (log_rates[..., 3] - log_rates[..., 0])
        rises, runs = links - links[..., 1:2], log_rates - log_rates[..., 1:2]
        misfit = np.abs(rises - slope[..., None] * runs).max(axis=-1)
        size = np.abs(links).max(axis=-1) + np.abs(slope * log_rates[..., 1])
        holds = (misfit <= 1e-12 * size) & (slope != 0) & (size < np.inf)
        self.record_errors(self.rows, 1.0 * (~holds & (masses > 1e-18)).any(axis=1))
        # Nodes with no mass to speak of in any sample are left out.
        kept = np.flatnonzero((masses > 1e-13).any(axis=0))
        masses, slope = np.where(holds, masses, 0.0)[:, kept], np.where(holds, slope, 1.0)[:, kept]
        link, log_rate, rise = (
            np.where(holds, x, 0.0)[:, kept]
            for x in (links[..., 1], log_rates[..., 1], rises[..., 2])
        )
        sets, signs = batch.sets(self._samples)[:, kept], (-1.0) ** kept * (kept.size > 1)

        def cdf(rows: Array, limits: Array, above: Array) -> tuple[Array, Array]:
            crossing = log_rate[rows] + (limits[:, None] - link[rows]) / slope[rows]
            position = batch.conditionals.position(sets[rows], crossing)
            tails = batch.rate_tails(sets[rows], position, above[:, None] ^ (slope[rows] < 0))
            found = np.vecdot(tails, masses[rows])
            return found, np.abs(((tails - found[:, None]) * masses[rows]) @ signs)

        mean = np.vecdot(masses, link)
        return cdf, mean, np.sqrt(np.vecdot(masses, (link - mean[:, None]) ** 2 + rise**2))

    def _of_shape(self, q: Array) -> Array:
        """Quantiles of a target that rises or falls with the shape alone."""
        batch, steps = self._batch, np.diff(self._links([0.0])[0][..., 0])
        rising, falling = (steps >= 0).all(axis=1), (steps <= 0).all(axis=1)
        self.record_errors(self.rows, 1.0 * (rising == falling))
        samples = np.repeat(self._samples, q.shape[1])
        q = np.where(np.reshape(rising, (-1, 1)), q, 1 - q).ravel()
        above, wanted = q > 0.5, special.ndtri(q)

        def excess(position: Array, unsettled: Array) -> Numbers:
            share = batch.shape_tails(samples[unsettled], position, above[unsettled])
            return normal_score(share, above[unsettled]) - wanted[unsettled]

        positions = solve_increasing(excess, wanted, 1.0, 1e-9, batch.outer.low, batch.outer.high)
        values = np.repeat(self._values, q.size // self.size)
        return np.asarray(self._query.link(batch.life_at(samples, positions), values))

    def _quantile(self, q: Array, tails_matter: bool) -> LogValue:
        if self._is_of_shapes_only:
            return self._query.from_link(self._of_shape(q).reshape(q.shape))
        (cdf, mean, spread), tolerance = self._linear, self._batch.tolerance
        rows, flat = np.repeat(self.rows, q.shape[1]), q.ravel()
        above, wanted, gaps = flat > 0.5, special.ndtri(flat), np.zeros(q.size)

        def excess(link: Array, unsettled: Array) -> Numbers:
            found = np.empty(unsettled.size)
            for part in blocks(unsettled.size, self._batch.outer.size, 2**14):
                some = unsettled[part]
                found[part], gaps[some] = cdf(rows[some], link[part], above[some])
            return normal_score(found, above[unsettled]) - wanted[unsettled]

        spread = spread[rows]
        links = solve_increasing(excess, mean[rows] + spread * wanted, spread, spread * tolerance)
        gaps /= np.sqrt(np.minimum(flat, 1 - flat)) if tails_matter else 1.0
        holds = (gaps <= 10 * tolerance) & np.isfinite(links)
        self.record_errors(self.rows, np.where(holds.reshape(q.shape).all(axis=1), 0.0, 1.0))
        return self._query.from_link(links.reshape(q.shape))

    def quantile(self, q: Array) -> LogValue:
        return self._quantile(q, tails_matter=True)

    def quantile_table(self, q: Array) -> LogValue:
        return self._quantile(q, tails_matter=False)

    def probabilities(self, limits: LogValue, above: bool) -> Array:
        rows = np.repeat(self.rows, limits.log.shape[1])
        links, sides = np.ravel(self._query.to_link(limits)), np.full(rows.size, above)
        if self._is_of_shapes_only:
            tails = self._below_by_shape(rows, links)
            return np.reshape(1 - tails if above else tails, limits.log.shape)
        found, gaps = self._linear[0](rows, links, sides)
        self.record_errors(rows[gaps > 10 * self._batch.tolerance], np.ones(1))
        return found.reshape(limits.log.shape)

    def _below_by_shape(self, rows: Array, links: Array) -> Array:
        batch, samples = self._batch, self._samples[rows]
        ends = self._links([0.0])[0][rows][:, [0, -1], 0]
        direction = np.sign(ends[:, 1] - ends[:, 0])

        def excess(position: Array, unsettled: Array) -> Numbers:
            link = self._query.link(
                batch.life_at(samples[unsettled], position), self._values[rows[unsettled]]
            )
            return direction[unsettled] * (link - links[unsettled])

        position = solve_increasing(excess, np.zeros(rows.size), 1.0, 1e-10, -_REACH, _REACH)
        return np.asarray(batch.shape_tails(samples, position, direction < 0))

    def draws(self, size: int, generator: np.random.Generator) -> Array:
        return np.asarray(self.quantile_table(generator.random((self.size, size))).value)

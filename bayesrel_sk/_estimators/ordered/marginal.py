"""The distribution of a target under the posterior of ordered exponentials."""

from collections.abc import Callable, Iterable, Iterator
from functools import cached_property, partial

import numpy as np

from bayesrel_sk._estimators.ordered.cdf import OrderedCdf
from bayesrel_sk._estimators.ordered.density import MAX_NODES, TOLERANCE, LogRateDensity
from bayesrel_sk._estimators.ordered.nodes import LOCATION_AXIS, LocationRules, Nodes, rough_nodes
from bayesrel_sk._estimators.ordered.shifts import Shifted, scale_multiples
from bayesrel_sk._log_marginal import Integrand, LogWeight
from bayesrel_sk._numerics.lattice import Axes, Terms, integrate
from bayesrel_sk._numerics.logs import Array, LogValue
from bayesrel_sk._posterior.engine import Engine
from bayesrel_sk._posterior.points import QueryMarginal
from bayesrel_sk._posterior.query import Query
from bayesrel_sk.families._life import ParametricLife

# The arguments of targets that are ages: the target has a kink or a jump at that location.
_AGES = ("t", "given", "age")
_MOST_KEPT_CELLS = 2000


def _sum(values: LogValue) -> LogValue:
    """Over the second axis. Where a term is infinite or undefined, so is the sum."""
    signs = np.broadcast_to(values.sign, values.log.shape)
    if values.log.shape[1] == 1:
        return LogValue(values.log[:, 0], signs[:, 0] if np.ndim(values.sign) else values.sign)
    peak = values.log.max(axis=1, initial=-1e308)
    total = LogValue.of((signs * np.exp(values.log - peak[:, None])).sum(axis=1))
    return LogValue(np.where(peak < np.inf, peak + total.log, peak), total.sign)


def _on_axis(terms: LogValue, order: int, size: int) -> LogValue:
    """The terms of a Gauss rule and of its check, as two neighbours on an axis of `size` nodes.

    The two add up to the rule's sum and differ by its gap, which is how a lattice reads them.
    """
    terms = LogValue(terms.log, terms.sign * np.ones(terms.log.shape))
    half_check = _sum(terms[:, order:]) / LogValue(np.log(2.0))
    logs = np.full((len(terms.log), size, terms.log.shape[2]), -np.inf)
    signs = np.ones(logs.shape)
    for node, part in enumerate([_sum(terms[:, :order]) - half_check, half_check], size // 2 - 1):
        logs[:, node], signs[:, node] = part.log, part.sign
    return LogValue(logs, signs)


class OrderedMarginal(QueryMarginal):
    """A target depends on the scale and on its own group's location: a double integral."""

    def __init__(self, engine: Engine, density: LogRateDensity, query: Query) -> None:
        super().__init__(engine, query)
        assert query.conditions is not None
        self._density = density
        self._groups = query.conditions[:, 0].astype(int)
        self._multiples = scale_multiples(query)
        ages = [query.arguments[name] for name in _AGES if name in query.arguments]
        kinks = np.column_stack([np.broadcast_to(age, query.size) for age in ages or [np.zeros(1)]])
        inside = kinks < density.region.latest[self._groups, None]
        #: For (rows, ages): where the target is not smooth in the location, or else 0.
        self._kinks = np.where(inside, kinks, 0.0)
        self._last_nodes: dict[int, tuple[Axes, list[Nodes]]] = {}

    def _life(self, location: Array, log_rate: Array) -> ParametricLife:
        return ParametricLife(self._query.family, {"location": location}, log_rate)

    def _values(self, nodes: Nodes, life: ParametricLife, rows: Array) -> LogValue:
        if self._multiples is None:
            return self._query.values(life, rows)
        excess = LogValue(np.log(self._multiples[rows]) - nodes.log_rate)
        return Shifted(nodes.location, nodes.top, nodes.depth, excess)

    def _node_blocks(self, group: int, rows: Array, axes: Axes) -> Iterable[Nodes]:
        kinks = self._kinks[rows]
        if kinks.any():
            return LocationRules(self._density, group, axes).blocks(kinks[:, kinks.any(axis=0)])
        # A loss asks for several expectations, and most settle on the same lattice.
        if self._last_nodes.get(group, (None,))[0] != axes:
            blocks = LocationRules(self._density, group, axes).blocks(np.empty((1, 0)))
            if self._density.region.widths.size > _MOST_KEPT_CELLS:
                return blocks
            self._last_nodes[group] = axes, list(blocks)
        return self._last_nodes[group][1]

    def _terms(
        self,
        function: Callable[[Nodes, Array], LogValue],
        group: int,
        rows: Array,
        axes: Axes,
        among: Array,
    ) -> Terms:
        rows, total, log_weights = rows[among], None, -np.inf
        for nodes in self._node_blocks(group, rows, axes):
            values = function(nodes, rows[:, None, None, None])
            logs = np.where(nodes.log_weights > -np.inf, values.log + nodes.log_weights, -np.inf)
            part = _sum(LogValue(logs + np.zeros((rows.size, 1, 1, 1)), values.sign))
            heaviest = nodes.log_weights[0].max(axis=0)
            if nodes.order:
                part = _on_axis(part, nodes.order, axes[0].size)
                heaviest = _on_axis(LogValue(heaviest[None]), nodes.order, axes[0].size).log[0]
            total = part if total is None else total + part
            log_weights = np.maximum(log_weights, heaviest)
        assert total is not None
        return Terms(total, np.asarray(log_weights))

    def expect(
        self,
        integrand: Integrand,
        *per_row: LogValue,
        rows: Array | None = None,
        bounded: bool = False,
    ) -> LogValue:
        chosen = np.arange(self.size) if rows is None else rows

        def on_nodes(nodes: Nodes, rows: Array) -> LogValue:
            life = self._life(nodes.location, nodes.log_rate)
            extras = (value[rows] for value in per_row)
            return integrand(self._values(nodes, life, rows), life, *extras)

        logs, signs = np.empty(chosen.size), np.empty(chosen.size)
        # Rows without a kink share their nodes, so they are kept apart from the others.
        kinds = self._groups[chosen] + 2 * self._kinks[chosen].any(axis=1)
        for kind in np.unique(kinds):
            alike = np.flatnonzero(kinds == kind)
            found = integrate(
                partial(self._terms, on_nodes, kind % 2, chosen[alike]),
                (LOCATION_AXIS, self._density.rate_axis),
                alike.size,
                tolerance=TOLERANCE,
                max_nodes=MAX_NODES,
                bounded=bounded,
            )
            logs[alike], signs[alike] = found.totals.log, found.totals.sign
            self.record_errors(chosen[alike], found.integration_errors)
        return LogValue(logs, signs)

    def mean(self, log_weight: LogWeight | None = None) -> LogValue:
        if self._multiples is None:
            return super().mean(log_weight)
        # About a typical value, so that the error is small beside the spread as well.
        centre = self.typical(log_weight)

        def deviation(g: LogValue, life: ParametricLife, centre: LogValue) -> LogValue:
            return (g - centre) * LogValue(0.0 if log_weight is None else log_weight(g, life))

        return centre + self.expect(deviation, centre) / LogValue(self.log_mass(log_weight))

    @cached_property
    def _rough_nodes(self) -> dict[int, tuple[Array, Array, Array]]:
        return {group: rough_nodes(self._density, group) for group in set(self._groups.tolist())}

    def typical(self, log_weight: LogWeight | None = None) -> LogValue:
        logs, signs = np.empty(self.size), np.empty(self.size)
        for row, group in enumerate(self._groups):
            locations, log_rate_values, weights = self._rough_nodes[group]
            life, heights = self._life(locations, log_rate_values), np.log(weights)
            if log_weight is not None:
                heights = heights + log_weight(self._query.values(life, np.array([row])), life)
            value = self._query.values(life[np.fmax(heights, -np.inf).argmax()], np.array([row]))
            logs[row : row + 1], signs[row : row + 1] = value.log, value.sign
        return LogValue(logs, signs)

    def _cdfs(self) -> Iterator[tuple[Array, OrderedCdf]]:
        for group, nodes in self._rough_nodes.items():
            rows = np.flatnonzero(self._groups == group)
            yield rows, OrderedCdf(self._density, self._query, group, nodes, self._kinks)

    def atoms(self) -> tuple[Array, Array]:
        """The probabilities that the target is exactly 0, and that a probability is exactly 1."""
        none = np.zeros(self.size)
        at_zero = none if self.range == "real" else self.probability(LogValue(none - np.inf), False)
        at_one = self.probability(LogValue(none), True) if self.range == "probability" else none
        return at_zero, at_one

    def quantile(self, q: Array) -> LogValue:
        links = np.empty(q.shape)
        for rows, cdf in self._cdfs():
            links[rows], errors = cdf.quantiles(rows, q[rows])
            self.record_errors(rows, errors)
        return self.from_link(links)

    def probabilities(self, limits: LogValue, above: bool) -> Array:
        links = self.to_link(limits)
        result = np.empty(links.shape)
        for rows, cdf in self._cdfs():
            repeated = np.repeat(rows, links.shape[1])
            found, errors = cdf.probabilities(repeated, links[rows].ravel(), above)
            result[rows] = found.reshape(rows.size, -1)
            self.record_errors(rows, errors.reshape(rows.size, -1).max(axis=1))
        # A link cannot tell a limit beyond the target's range from an atom at its end.
        too_low = (limits.sign < 0) & (limits.log > -np.inf) & (self.range != "real")
        too_high = (limits.sign > 0) & (limits.log > 0) & (self.range == "probability")
        return np.where(too_low, float(above), np.where(too_high, float(not above), result))

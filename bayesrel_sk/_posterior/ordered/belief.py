"""The distribution of a target under the posterior of ordered exponentials."""

from collections.abc import Callable, Iterator
from functools import cached_property, partial

import numpy as np

from bayesrel_sk._families.life import Life
from bayesrel_sk._interfaces import Belief, Integrand, LogWeight
from bayesrel_sk._numerics.lattice import Axes, Terms, count_nodes, integrate
from bayesrel_sk._numerics.logs import Array, LogValue
from bayesrel_sk._posterior.ordered.density import BLOCK_SIZE, MAX_NODES, TOLERANCE, Density, Nodes
from bayesrel_sk._posterior.ordered.distribution import Distribution
from bayesrel_sk._posterior.ordered.shifts import Shifted, scale_multiples
from bayesrel_sk._posterior.query import Query

# The arguments of targets that are ages: the target has a kink or a jump at that location.
_AGES = ("t", "given", "age")


def _sum_cells(values: LogValue) -> LogValue:
    """Sum over the second axis. Where a term is infinite or undefined, so is the sum."""
    if values.log.shape[1] == 1:
        sign = np.broadcast_to(values.sign, values.log.shape)[:, 0]
        return LogValue(values.log[:, 0], sign if np.ndim(values.sign) else values.sign)
    peak = values.log.max(axis=1, initial=-1e308)
    total = LogValue.of((values.sign * np.exp(values.log - peak[:, None])).sum(axis=1))
    return LogValue(np.where(peak < np.inf, peak + total.log, peak), total.sign)


class OrderedBelief(Belief):
    """A target depends on the scale and on its own group's location: a double integral."""

    def __init__(self, density: Density, query: Query) -> None:
        super().__init__(query.size, query.range, query.family.parameters)
        assert query.contexts is not None
        self._density, self._query = density, query
        self._groups = query.contexts[:, 0].astype(int)
        self._multiples = scale_multiples(query)
        ages = [query._arguments[name] for name in _AGES if name in query._arguments]
        kinks = np.array([age + np.zeros(query.size) for age in ages]).reshape(-1, query.size).T
        inside = kinks < density.region.latest[self._groups, None]
        #: For (rows, ages): where the target is not smooth in the location, or else 0.
        self._kinks = np.where(inside, kinks, 0.0)
        self._last_nodes: dict[int, tuple[Axes, Nodes]] = {}

    def _life(self, location: Array, level: Array) -> Life:
        return Life(self._query.family, {"location": location}, level)

    def _values(self, nodes: Nodes, life: Life, rows: Array) -> LogValue:
        if self._multiples is None:
            return self._query.values(life, rows)
        excess = LogValue(np.log(self._multiples[rows]) - nodes.level)
        return Shifted(nodes.location, nodes.top, nodes.depth, excess)

    def _node_blocks(self, group: int, rows: Array, axes: Axes) -> Iterator[Nodes]:
        edges, kinks = self._density.region.edges(group)[None], self._kinks[rows]
        step = max(1, BLOCK_SIZE // (rows.size * count_nodes(axes)))
        if kinks.any():
            every = np.repeat(edges, rows.size, axis=0), kinks[:, kinks.any(axis=0)]
            edges = np.sort(np.hstack(every), axis=1)
        elif edges.size <= step + 1:
            # A loss asks for several expectations, and most settle on the same lattice.
            if self._last_nodes.get(group, (None,))[0] != axes:
                self._last_nodes[group] = axes, self._density.nodes(group, edges, axes)
            yield self._last_nodes[group][1]
            return
        for start in range(0, edges.shape[1] - 1, step):
            yield self._density.nodes(group, edges[:, start : start + step + 1], axes)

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
            part = _sum_cells(LogValue(logs + np.zeros((rows.size, 1, 1, 1)), values.sign))
            total = part if total is None else total + part
            log_weights = np.maximum(log_weights, nodes.log_weights[0].max(axis=0))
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
            life = self._life(nodes.location, nodes.level)
            extras = (value[rows] for value in per_row)
            return integrand(self._values(nodes, life, rows), life, *extras)

        logs, signs = np.empty(chosen.size), np.empty(chosen.size)
        # Rows without a kink share their nodes, so they are kept apart from the others.
        kinds = self._groups[chosen] + 2 * self._kinks[chosen].any(axis=1)
        for kind in np.unique(kinds):
            alike = np.flatnonzero(kinds == kind)
            found = integrate(
                partial(self._terms, on_nodes, kind % 2, chosen[alike]),
                self._density.axes,
                alike.size,
                tolerance=TOLERANCE,
                max_nodes=MAX_NODES,
                bounded=bounded,
            )
            logs[alike], signs[alike] = found.totals.log, found.totals.sign
            self.record_misses(chosen[alike], found.errors, found.accurate)
        return LogValue(logs, signs)

    def mean(self, log_weight: LogWeight | None = None) -> LogValue:
        if self._multiples is None:
            return super().mean(log_weight)
        # About a typical value, so that the error is small beside the spread as well.
        centre = self.typical(log_weight)

        def deviation(g: LogValue, life: Life, centre: LogValue) -> LogValue:
            return (g - centre) * LogValue(0.0 if log_weight is None else log_weight(g, life))

        return centre + self.expect(deviation, centre) / LogValue(self.log_mass(log_weight))

    @cached_property
    def _rough_nodes(self) -> dict[int, tuple[Array, Array, Array]]:
        return {group: self._density.rough_nodes(group) for group in set(self._groups.tolist())}

    def typical(self, log_weight: LogWeight | None = None) -> LogValue:
        logs, signs = np.empty(self.size), np.empty(self.size)
        for row, group in enumerate(self._groups):
            locations, levels, weights = self._rough_nodes[group]
            life, heights = self._life(locations, levels), np.log(weights)
            if log_weight is not None:
                heights = heights + log_weight(self._query.values(life, np.array([row])), life)
            value = self._query.values(life[np.fmax(heights, -np.inf).argmax()], np.array([row]))
            logs[row : row + 1], signs[row : row + 1] = value.log, value.sign
        return LogValue(logs, signs)

    def _distributions(self) -> Iterator[tuple[Array, Distribution]]:
        for group, nodes in self._rough_nodes.items():
            rows = np.flatnonzero(self._groups == group)
            yield rows, Distribution(self._density, self._query, group, nodes, self._kinks)

    def quantile(self, q: Array) -> LogValue:
        links = np.empty(q.shape)
        for rows, distribution in self._distributions():
            links[rows], errors = distribution.quantiles(rows, q[rows])
            self.record_misses(rows, errors, errors == 0)
        values = self._query.from_link(links)
        return LogValue(values.log, values.sign * np.ones(q.shape))

    def probability(self, limit: LogValue, above: bool) -> Array:
        links, result = self._query.to_link(limit), np.empty(self.size)
        for rows, distribution in self._distributions():
            result[rows], errors = distribution.probabilities(rows, links[rows], above)
            self.record_misses(rows, errors, errors == 0)
        # A link cannot tell a limit beyond the target's range from an atom at its end.
        too_low = (limit.sign < 0) & (limit.log > -np.inf) & (self.range != "real")
        too_high = (limit.sign > 0) & (limit.log > 0) & (self.range == "probability")
        return np.where(too_low, float(above), np.where(too_high, float(not above), result))

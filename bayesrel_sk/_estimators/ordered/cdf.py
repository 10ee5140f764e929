"""Probabilities and quantiles of a target's link, for one group.

At each log rate, the location is integrated exactly up to where the target crosses the limit. The
log rate is then summed on panels that end wherever that crossing passes a mark: a location at which
the integrand has a kink, or by which it has changed much. So every panel is smooth.
"""

import numpy as np
from scipy import special

from bayesrel_sk._estimators.ordered.crossings import find_crossings
from bayesrel_sk._estimators.ordered.density import LogRateDensity
from bayesrel_sk._numerics.blocks import blocks
from bayesrel_sk._numerics.logs import Array, Numbers
from bayesrel_sk._numerics.roots import solve_increasing
from bayesrel_sk._posterior.query import Query
from bayesrel_sk.families._life import ParametricLife

_TOLERANCE = 2e-8
_WORST_ERROR = 1e-6
# A probability below this is found to the same absolute error.
_SMALLEST = 1e-14
_MAX_HALVINGS = 24
_MAX_PANELS = 200
_MOST_KNOTS = 8
_LARGEST_LINK = 1e300
_MARKED_SHARES = special.expit(np.array([-30.0, -20, -11, -5, -2, -0.5, 1, 4, 9]))
_FINE, _COARSE = special.roots_sh_legendre(11), special.roots_sh_legendre(7)
_NODES = np.append(_FINE[0], _COARSE[0])


class _Events:
    """Many events "link <= limit", or "link >= limit" where `above`, each about one row."""

    def __init__(self, cdf: "OrderedCdf", rows: Array, limits: Array, above: Array) -> None:
        self._of, self._rows, self._limits, self._above = cdf, rows, limits, above
        self._marks = cdf.marks(rows)

    def _margin(self, events: Array, location: Array, shift: Array) -> Array:
        """At least 0 where the event holds."""
        link = self._of.link(self._rows[events], location, self._of.density.centre + shift)
        limit = self._limits[events]
        excess = np.where(link == limit, 0.0, link - limit)
        shape = np.broadcast_shapes(events.shape, location.shape, shift.shape)
        return np.broadcast_to(np.where(self._above[events], excess, -excess), shape)

    def _panels(self) -> tuple[Array, Array, Array]:
        """The event, start and length of each."""
        count, edges = self._rows.size, self._of.rate_edges
        events, marks = np.repeat(np.arange(count), self._marks.shape[1]), self._marks.ravel()
        table = self._margin(events[:, None], marks[:, None], edges)
        among, breaks, _ = find_crossings(
            lambda shift, among: self._margin(events[among], marks[among], shift),
            np.broadcast_to(edges, table.shape),
            table,
            self._of.may_turn,
        )
        owners = np.append(np.repeat(np.arange(count), edges.size), events[among])
        ends = np.append(np.tile(edges, count), breaks)
        order = np.lexsort((ends, owners))
        owners, ends = owners[order], ends[order]
        kept = (owners[1:] == owners[:-1]) & (ends[1:] > ends[:-1])
        return owners[1:][kept], ends[:-1][kept], np.diff(ends)[kept]

    def _density(self, events: Array, shift: Array) -> Array:
        """The density of the log rate, together with the event."""
        marks, density = self._marks[events], self._of.density
        table = self._margin(events[:, None], marks, shift[:, None])
        among, places, rising = find_crossings(
            lambda location, among: self._margin(events[among], location, shift[among]),
            marks,
            table,
            self._of.may_turn,
        )
        # Tails are taken on the side where the event holds, so that a small one keeps its digits.
        at_bottom, at_top = table[:, 0] >= 0, table[:, -1] >= 0
        given, log_factor = density.given_many(shift), density.log_factor(shift)
        result, whole = np.zeros(shift.size), np.flatnonzero(at_bottom & at_top)
        result[whole] = np.exp(log_factor[whole] + given.log_total(whole))
        log_tails = given.log_tail(self._of.group, among, places, at_top[among])
        tails = np.where(rising == at_top[among], 1, -1) * np.exp(log_factor[among] + log_tails)
        return np.asarray(result + np.bincount(among, tails, shift.size))

    def _sums(self, events: Array, start: Array, length: Array) -> tuple[Array, Array]:
        """Each panel's integral, and its gap to a coarser rule."""
        shift = (start[:, None] + length[:, None] * _NODES).ravel()
        events = np.repeat(events, _NODES.size)
        parts = blocks(shift.size, self._marks.shape[1])
        values = np.concatenate([self._density(events[part], shift[part]) for part in parts])
        fine, coarse = np.split(values.reshape(-1, _NODES.size), [_FINE[0].size], axis=1)
        sums = length * (fine @ _FINE[1])
        return sums, np.abs(sums - length * (coarse @ _COARSE[1]))

    def probabilities(self) -> tuple[Array, Array]:
        """With their relative errors."""
        count = self._rows.size
        totals, errors = np.zeros(count), np.zeros(count)
        events, start, length = self._panels()
        for halvings in range(_MAX_HALVINGS + 1):
            sums, gaps = self._sums(events, start, length)
            size = np.maximum(totals + np.bincount(events, sums, count), _SMALLEST)
            rough = gaps > self._of.tolerance * size[events]
            crowded = np.bincount(events, rough, count) > _MAX_PANELS
            rough &= ~crowded[events] & (halvings < _MAX_HALVINGS)
            totals += np.bincount(events, sums * ~rough, count)
            errors += np.bincount(events, gaps * ~rough, count)
            if not rough.any():
                break
            events, half = np.tile(events[rough], 2), length[rough] / 2
            start, length = np.append(start[rough], start[rough] + half), np.tile(half, 2)
        return np.clip(totals, 0.0, 1.0), errors / size


class OrderedCdf:
    """`nodes` are the density's rough nodes, and `kinks` the marginal's, for every row."""

    def __init__(
        self,
        density: LogRateDensity,
        query: Query,
        group: int,
        nodes: tuple[Array, Array, Array],
        kinks: Array,
    ) -> None:
        self.density, self.group = density, group
        self._query, self._nodes, self._kinks = query, nodes, kinks
        #: The built-in targets are monotone in both parameters, but a user's function may not be.
        self.may_turn = query.is_function
        locations, _, weights = nodes
        order = locations.argsort()
        shares = np.append(np.linspace(0, 1, 24 * self.may_turn), _MARKED_SHARES)
        quantiles = np.interp(shares, weights[order].cumsum(), locations[order])
        # Among many knots each bends the density but little, and halving the panels copes.
        knots = density.region.edges(group)
        few = knots[:: -(-knots.size // _MOST_KNOTS)]
        self._marks = np.unique(
            np.concatenate([quantiles, few, density.region.latest[: group + 1]])
        )
        axis = density.rate_axis
        count = int(np.ceil((axis.high - axis.low) / (axis.step * (2 if self.may_turn else 6)))) + 1
        self.rate_edges = density.shift_at(np.linspace(axis.low, axis.high, count))
        # Locations that are far from 0 for their spread are only known to so many digits.
        spread = np.sqrt(weights @ (locations - weights @ locations) ** 2)
        self.tolerance = float(np.clip(2e-15 * quantiles[-1] / spread, _TOLERANCE, 1e-3))

    def marks(self, rows: Array) -> Array:
        kinks = self._kinks[rows]
        kinks = kinks[:, kinks.any(axis=0)]
        common = np.broadcast_to(self._marks, (rows.size, self._marks.size))
        return np.sort(np.hstack([common, kinks, np.nextafter(kinks, np.inf)]), axis=1)

    def link(self, rows: Array, location: Array, log_rate: Array) -> Numbers:
        return self._query.link(
            ParametricLife(self._query.family, {"location": location}, log_rate), rows
        )

    def _shares(self, rows: Array, limits: Array, above: Numbers) -> tuple[Array, Array]:
        above = np.broadcast_to(above, rows.shape)
        shares, errors = np.empty(rows.size), np.empty(rows.size)
        for part in blocks(rows.size, 3 * _MAX_PANELS):
            events = _Events(self, rows[part], limits[part], above[part])
            shares[part], errors[part] = events.probabilities()
        return shares, errors

    def probabilities(self, rows: Array, limits: Array, above: bool) -> tuple[Array, Array]:
        """With the errors of those that are inaccurate."""
        shares, errors = self._shares(rows, limits, above)
        return shares, np.where(errors > _WORST_ERROR, errors, 0.0)

    def _outline(self, row: int) -> tuple[float, float]:
        """The mean and the standard deviation of a row's finite links, roughly."""
        locations, log_rate_values, weights = self._nodes
        links = self.link(np.array([row]), locations, log_rate_values) + np.zeros(weights.size)
        finite = np.abs(links) < 1e150
        if not finite.any():
            return 0.0, 1.0
        links, weights = links[finite], weights[finite] / weights[finite].sum()
        mean = links[0] + weights @ (links - links[0])
        return mean, np.sqrt(weights @ (links - mean) ** 2)

    def quantiles(self, rows: Array, q: Array) -> tuple[Array, Array]:
        """Links for (rows, probabilities), and the errors of the rows that are inaccurate."""
        # A reliability is exactly 1, and a hazard 0, wherever the location is beyond its age.
        at_least, at_most = (
            self._shares(rows, np.full(rows.size, end), end > 0)[0][:, None]
            for end in (np.inf, -np.inf)
        )
        mean, spread = np.array([self._outline(row) for row in rows]).T
        links = np.where(q <= at_most, -np.inf, np.where(1 - q < at_least, np.inf, mean[:, None]))
        open_rows, columns = np.nonzero(np.isfinite(links))
        # Scores are taken between the atoms, where they are nearly straight in the link.
        wanted, rest = q[open_rows, columns], (1 - at_least - at_most)[open_rows, 0]
        above = wanted > at_most[open_rows, 0] + rest / 2
        tails, errors = np.where(above, 1 - wanted, wanted), np.zeros(q.shape)
        atoms = np.where(above, at_least[open_rows, 0], at_most[open_rows, 0])

        def score(shares: Array, items: Array | slice) -> Numbers:
            inner = np.clip((shares - atoms[items]) / rest[items], 0.0, 1.0)
            return np.where(above[items], -1, 1) * special.ndtri(inner)

        scores = np.nan_to_num(np.clip(score(tails, slice(None)), -38.0, 38.0))

        def excess(link: Array, items: Array) -> Numbers:
            link = np.clip(link, -_LARGEST_LINK, _LARGEST_LINK)
            shares, integration_errors = self._shares(rows[open_rows[items]], link, above[items])
            errors[open_rows[items], columns[items]] = integration_errors
            # Next to an atom, what is left of a share is lost in the atom's own error.
            is_met = np.abs(shares - tails[items]) < 1e-11 * atoms[items]
            return np.where(is_met, 0.0, score(shares, items) - scores[items])

        run = np.maximum(spread, 1e-13 * np.maximum(np.abs(mean), 1e-100))[open_rows]
        guess = mean[open_rows] + run * scores
        resolution = np.maximum(1e-8 * np.minimum(run, 1.0), 4 * np.spacing(np.abs(guess)))
        links[open_rows, columns] = solve_increasing(excess, guess, run, resolution)
        # An error in a probability moves its quantile by about that share of the spread.
        is_linear = self._query.requested == "location"
        worst = errors.max(axis=1) * np.minimum(spread / (mean if is_linear else 1.0), 1.0)
        worst = np.maximum(worst, np.isnan(links).any(axis=1))
        return links, np.where(worst > _WORST_ERROR, worst, 0.0)

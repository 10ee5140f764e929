"""The posterior of a target that has a kink where an unknown threshold passes its age.

The trapezoidal rule converges slowly across a kink. So the posterior is cut there into pieces,
and each gets a lattice of its own, on which the cut is a tail like any bound of a prior.
"""

import copy
from itertools import pairwise
from typing import Any

import numpy as np

from bayesrel_sk._numerics.axes import Axis, Bounds
from bayesrel_sk._numerics.lattice import NEGLIGIBLE, Integrals
from bayesrel_sk._numerics.logs import Array, LogValue, Numbers
from bayesrel_sk._posterior.quadrature.cdf import TargetCdf
from bayesrel_sk._posterior.quadrature.integrator import (
    CentreAndWidths,
    OnLattice,
    Quadrature,
    mesh,
)
from bayesrel_sk._posterior.query import Query

_NAME = "threshold"
_AGES = ("t", "given", "age")
_KEPT_PIECES = 64
# For the quantiles of more rows, one fine lattice that they share is quicker than a piece each.
_MOST_CUT_ROWS = 8
# A piece's two ends become long tails, which the usual first axis would never hold.
_PIECE_AXIS = Axis.spanning(-10.4, 10.4, 0.26)


class Kinks:
    """Thresholds are unconstrained here, as in `log_shapes`."""

    def __init__(self, quadrature: Quadrature, query: Query) -> None:
        model, self._whole = quadrature.model, quadrature
        self._lattice = lattice = quadrature[quadrature.axes]
        self._thresholds = np.ravel(lattice.shape_nodes.log_shapes[_NAME])
        self._masses = lattice.outer_weights
        self._ends = model.bounds.get(_NAME, Bounds(-np.inf, np.inf))
        ages = [query.arguments.get(name, 0.0) + np.zeros(query.size) for name in _AGES]
        self._of_rows = self._within_reach(np.column_stack(ages))
        # The likelihood has one too, at the last inspection that a failed unit passed.
        inspected = self._within_reach(np.exp(model.sample.failed_between.log_t))
        self._of_data = np.fmax.reduce(inspected, initial=np.nan)
        self._pieces: dict[Bounds, Quadrature] = {}

    @classmethod
    def of(cls, quadrature: Quadrature, query: Query) -> "Kinks | None":
        """None where there can be no kink."""
        model, has_ages = quadrature.model, any(name in query.arguments for name in _AGES)
        if not (has_ages and model.family.has_threshold and _NAME in model.free_shapes):
            return None
        return query.remembered((quadrature, "kinks"), lambda: cls(quadrature, query))

    def _within_reach(self, ages: Array) -> Array:
        """The thresholds at `ages`; nan where the threshold is never lower, or all but always.

        A low one counts however unlikely it is, since it alone lets a unit fail by that age.
        """
        highest = self._thresholds[self._masses > NEGLIGIBLE].max()
        kinks = self._whole.model.family.support(_NAME).unconstrain(ages)
        return np.where((self._ends.low < kinks) & (kinks < highest), kinks, np.nan)

    def _scaling(self, bounds: Bounds) -> CentreAndWidths | None:
        """From the nodes of the whole that lie in a piece, which spares a search."""
        model, scaling = self._whole.model, self._whole.scaling
        released = bounds.release(self._thresholds)
        inside = np.isfinite(released) & (self._masses > NEGLIGIBLE)
        if not inside.any():
            return None
        points = scaling.points(mesh([axis.distances for axis in self._whole.axes[:-1]]))
        unit = model.family.log_unit(_NAME, model.log_typical_time, {})
        points[:, model.free_shapes.index(_NAME)] = released - unit
        points, weights = points[inside], self._masses[inside] / self._masses[inside].sum()
        offsets = points - weights @ points
        # A few nodes in a far tail understate the spread.
        least = np.diag(np.minimum(np.square(scaling.basis).sum(axis=1), 1.0)) / 4
        return CentreAndWidths(
            weights @ points, np.linalg.cholesky(offsets.T * weights @ offsets + least)
        )

    def _piece(self, low: Numbers, high: Numbers) -> Quadrature:
        if (bounds := Bounds(low, high)) in self._pieces:
            return self._pieces[bounds]
        model = copy.copy(self._whole.model)
        model.bounds = model.bounds | {_NAME: bounds}
        piece = Quadrature(
            model, self._scaling(bounds), _PIECE_AXIS if len(model.unknowns) == 3 else None
        )
        if len(self._pieces) < _KEPT_PIECES:
            self._pieces[bounds] = piece
        return piece

    def _constant_past(self, kink: float, integrand: OnLattice, row: Array) -> LogValue | None:
        """The integrand's one value where the threshold is later, if it has only one."""
        values, past = integrand(self._lattice, row), self._thresholds > kink
        logs, signs, _ = np.broadcast_arrays(values.log, values.sign, past[None, :, None])
        logs, signs = logs[0, past].ravel(), signs[0, past].ravel()
        is_constant = (logs == logs[0]).all() and (signs == signs[0]).all()
        return LogValue(logs[:1], signs[:1]) if is_constant else None

    def _in_pieces(
        self, integrand: OnLattice, row: Array, kinks: Array, options: dict[str, Any]
    ) -> tuple[LogValue, float]:
        constant = self._constant_past(np.nanmax(kinks), integrand, row)
        end = self._ends.high if constant is None else np.nanmax(kinks)
        edges = np.unique([self._ends.low, *kinks, self._of_data, end])
        total, mass, error = LogValue.of(np.zeros(1)), 0.0, self._whole.integration_error
        for low, high in pairwise(edges[edges <= end].tolist()):
            piece = self._piece(low, high)
            found = piece.integrate(lambda lattice, _: integrand(lattice, row), 1, **options)
            log_share = piece.log_total - self._whole.log_total
            total, mass = total + found.totals * LogValue(log_share), mass + np.exp(log_share)
            error = max(error, piece.integration_error, found.integration_errors[0])
        if constant is None:
            return total / LogValue.of(mass), error
        return total + constant * LogValue.of(1 - mass), error

    def integrate(self, integrand: OnLattice, rows: Array, **options: Any) -> Integrals:
        """As `Quadrature.integrate`, with an integral for each of the query's `rows`."""
        kinks = self._of_rows[rows]
        is_smooth = np.isnan(kinks).all(axis=1)
        smooth = np.flatnonzero(is_smooth)
        found = self._whole.integrate(
            lambda lattice, subset: integrand(lattice, smooth[subset]), smooth.size, **options
        )
        logs, signs, errors = np.empty((3, rows.size))
        logs[smooth], signs[smooth] = found.totals.log, found.totals.sign
        errors[smooth] = found.integration_errors
        for row in np.flatnonzero(~is_smooth)[:, None]:
            total, errors[row] = self._in_pieces(integrand, row, kinks[row[0]], options)
            logs[row], signs[row] = total.log, total.sign
        return found._replace(totals=LogValue(logs, signs), integration_errors=errors)

    def quantiles(self, query: Query, q: Array, tails_matter: bool) -> tuple[Array, Array]:
        """As `TargetCdf.quantiles`. Past the kink, survival is certain."""
        kinks, falls = self._of_rows[:, 0], query.is_reliability
        tails = q if falls else 1 - q
        rough_tails = (self._thresholds < kinks[:, None]) @ self._masses
        # Far short of the tail asked for, the whole lattice is enough to find that certainty.
        is_cut = (rough_tails > tails.min(axis=1) / 4) & np.isnan(self._of_rows[:, 1])
        is_cut &= query.is_survival_or_failure and query.family is self._whole.model.family
        is_cut &= is_cut.sum() <= _MOST_CUT_ROWS
        links, errors = TargetCdf(self._whole, query, ~is_cut).quantiles(q, tails_matter)
        for row in np.flatnonzero(is_cut):
            piece = self._piece(self._ends.low, kinks[row])
            within = tails / min(np.exp(piece.log_total - self._whole.log_total), 1.0)
            links[row], is_certain = np.inf if falls else -np.inf, within >= 1
            if not is_certain[row].all():
                within = np.where(is_certain, 0.5, within if falls else 1 - within)
                cdf = TargetCdf(piece, query, np.arange(query.size) == row)
                found, own_errors = cdf.quantiles(within, tails_matter)
                links[row] = np.where(is_certain[row], links[row], found[row])
                errors[row] = max(own_errors[row], piece.integration_error)
        return links, errors

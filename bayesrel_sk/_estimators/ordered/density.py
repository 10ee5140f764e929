"""The posterior of the log rate, -log(scale), with the locations in closed form along it."""

from functools import cached_property

import numpy as np

from bayesrel_sk._estimators.ordered.conditional import Interpolated, LocationsGivenRate
from bayesrel_sk._estimators.ordered.region import Region
from bayesrel_sk._numerics.axes import Axis, stretch
from bayesrel_sk._numerics.lattice import Axes, Terms, integrate
from bayesrel_sk._numerics.logs import Array, LogValue, Numbers

# These integrands are analytic, so the error is about the square of this gap to a coarser rule.
TOLERANCE = 2e-7
MAX_NODES = 2**17
#: More cells than this are worth the short cuts for narrow ones.
FEW_CELLS = 4

# The log rate's range ends where its density has fallen by this many factors of e.
DEPTH = 55.0
# So far from the peak, a rate is 0 or infinite for all that the locations can tell.
_FURTHEST = 300.0


class LogRateDensity:
    """Proportional to exp(shape * log_rate - exp(log_rate) * Q).

    A log rate is given as its `shift` from where that would peak if Q were at its least.
    """

    def __init__(self, region: Region, shape: float) -> None:
        self.region, self._shape = region, shape
        self.centre = float(np.log(shape / region.least_exposure))
        self.width = min(shape**-0.5, 1.0)
        self._log_total = 0.0

        def evaluate(axes: Axes, rows: Array) -> Terms:
            log_weights = self.log_rate_weights(axes[0])
            return Terms(LogValue(log_weights[None]), log_weights)

        start = (Axis.spanning(-9.0, 6.0, 0.2),)
        found = integrate(evaluate, start, 1, tolerance=TOLERANCE, max_nodes=MAX_NODES, cut=False)
        self._log_total = float(found.totals.log[0])
        self.log_mass = self._log_total + shape * (self.centre - 1)
        self.integration_error = float(found.integration_errors[0])
        wide = found.axes[0].widened(down=True, up=True)
        self.rate_axis = wide.cropped(self.log_rate_weights(wide) > -DEPTH)

    def shift_at(self, position: Numbers) -> Numbers:
        return self.width * stretch(position)

    def given(self, shift: Array) -> LocationsGivenRate:
        return LocationsGivenRate(
            self.region, np.exp(self.centre + np.clip(shift, -_FURTHEST, _FURTHEST))
        )

    @cached_property
    def _grid(self) -> LocationsGivenRate:
        ends = self.shift_at(np.array([self.rate_axis.low, self.rate_axis.high]))
        return Interpolated.grid(self.region, *self.centre + np.clip(ends, -_FURTHEST, _FURTHEST))

    def given_many(self, shift: Array) -> LocationsGivenRate:
        """Like `given`, for a great many log rates within `rate_axis`."""
        exact = self.given(shift)
        few = self.region.widths.size <= FEW_CELLS
        return exact if few else Interpolated(self._grid, exact.rates)

    def log_factor(self, shift: Array) -> Numbers:
        """What turns an integral of `given(shift)` into a density of the log rate."""
        return self._shape * (shift - np.expm1(shift)) - self._log_total

    def log_rate_weights(self, axis: Axis, given: LocationsGivenRate | None = None) -> Array:
        """With both locations integrated out, by `given` if the caller has it for this axis."""
        shift = self.width * axis.distances
        given = given or self.given(shift)
        log_density = self.log_factor(shift) + given.log_total(np.arange(axis.size))
        return np.asarray(log_density + axis.log_weights + np.log(self.width))

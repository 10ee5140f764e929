"""The axes of a lattice, and the maps from them to a coordinate."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from bayesrel_sk._numerics.logs import Array, Numbers, log1mexp, softplus

# Nodes are evenly spaced for this many widths from the peak, then ever further apart.
_EVEN_WIDTHS = 3.0


def stretch(position: Numbers) -> Numbers:
    """The distance from the peak, in widths, of a position on an axis."""
    return _EVEN_WIDTHS * np.sinh(position / _EVEN_WIDTHS)


def unstretch(distance: Numbers) -> Numbers:
    x = distance / _EVEN_WIDTHS
    if getattr(x, "size", 1) < 512:
        return _EVEN_WIDTHS * np.arcsinh(x)  # one call, but four times slower for each element
    size = np.abs(x)
    root = np.maximum(np.sqrt(np.minimum(size, 1e100) ** 2 + 1), size)
    return np.copysign(_EVEN_WIDTHS * np.log(size + root), x)


# An integrand that is still alive 1e12 widths out does not converge.
_FURTHEST = float(unstretch(1e12))


class Axis(NamedTuple):
    """Evenly spaced positions, numbered `first` to `last`, for the trapezoidal rule."""

    first: int
    last: int
    step: float

    @classmethod
    def spanning(cls, low: float, high: float, step: float) -> "Axis":
        return cls(math.floor(low / step + 1e-9), math.ceil(high / step - 1e-9), step)

    @property
    def size(self) -> int:
        return self.last - self.first + 1

    @property
    def low(self) -> float:
        return self.first * self.step

    @property
    def high(self) -> float:
        return self.last * self.step

    @property
    def at_limits(self) -> tuple[bool, bool]:
        return self.low <= 1e-6 - _FURTHEST, self.high >= _FURTHEST - 1e-6

    @property
    def positions(self) -> Array:
        return _nodes(self)[0]

    @property
    def distances(self) -> Array:
        return _nodes(self)[1]

    @property
    def log_weights(self) -> Array:
        return _nodes(self)[2]

    def refined(self, factor: float) -> "Axis":
        return Axis.spanning(self.low, self.high, self.step * factor)

    def widened(self, down: bool, up: bool) -> "Axis":
        def further(end: float) -> float:
            margin = min(max(1.5, 0.5 * abs(end)), max(self.high - self.low, 4 * self.step))
            return min(end + margin, _FURTHEST)

        low = -further(-self.low) if down else self.low
        return Axis.spanning(low, further(self.high) if up else self.high, self.step)

    def cropped(self, keep: Array) -> "Axis":
        """The nodes flagged in `keep`, and one more on each side."""
        kept = self.first + np.flatnonzero(keep)
        if not kept.size:
            return self
        first, last = max(int(kept[0]) - 1, self.first), min(int(kept[-1]) + 1, self.last)
        return Axis(first, last, self.step)


@lru_cache(maxsize=64)
def _nodes(axis: Axis) -> tuple[Array, Array, Array]:
    positions = axis.step * np.arange(axis.first, axis.last + 1)
    return positions, stretch(positions), np.log(axis.step * np.cosh(positions / _EVEN_WIDTHS))


class Bounds(NamedTuple):
    """A smooth map of the whole line into (low, high) that leaves the middle nearly alone.

    It turns a prior's hard edge into a tail, on which the trapezoidal rule converges fast.
    Either bound may be infinite.
    """

    low: Numbers
    high: Numbers

    def map(self, free: Numbers) -> tuple[Numbers, Numbers]:
        """The confined value, and the log of the map's slope."""
        lifted, lowered = softplus(self.low - free), softplus(free - self.high)
        log_slope = np.log(-np.expm1(self.low - self.high)) - lifted - lowered
        # Far outside, the sum is a bound plus rounding, which must not carry it past the bound.
        return np.minimum(np.maximum(free + lifted - lowered, self.low), self.high), log_slope

    def confine(self, free: Numbers) -> Numbers:
        return self.map(free)[0]

    def release(self, confined: Numbers) -> Numbers:
        """The inverse of `confine`; -inf or inf outside the bounds."""
        if all(isinstance(x, float) for x in (*self, confined)) and self.low < confined < self.high:
            # numpy would take a thirtieth of a small fit over this one number.
            low, high = math.expm1(self.low - confined), math.expm1(confined - self.high)
            return confined + math.log(low / high)
        past_low = log1mexp(np.fmin(self.low - confined, 0.0))
        past_high = log1mexp(np.fmin(confined - self.high, 0.0))
        return np.where(np.isinf(confined), confined, confined + past_low - past_high)

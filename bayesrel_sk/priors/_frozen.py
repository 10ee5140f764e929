"""Frozen scipy distributions as priors."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from bayesrel_sk._numerics.logs import Numbers
from bayesrel_sk._part import describe, is_frozen_distribution
from bayesrel_sk.priors._base import Point, Prior


class FrozenPrior(Prior):
    def __init__(self, distribution: Any) -> None:
        self.distribution = distribution

    def __repr__(self) -> str:
        return describe(self.distribution)

    def _check(self) -> None:
        try:
            ends = np.array(self.distribution.support(), dtype=float)
        except TypeError:
            ends = np.array(np.nan)
        if ends.shape != (2,) or np.isnan(ends).any():
            raise ValueError(
                f"scipy rejects the arguments of {self!r}. Give one valid number each."
            )

    def _support(self) -> tuple[float, float]:
        low, high = self.distribution.support()
        return float(low), float(high)

    def _log_density(self, point: Point) -> Numbers:
        low, high = self._support()
        x = point.x.value
        x = np.clip(
            x, 1e-200 if low == 0 else np.nextafter(low, high), min(np.nextafter(high, low), 1e100)
        )
        log_density = self.distribution.logpdf(x)
        # scipy takes x itself, which rounds near these ends. There the density is a power law.
        if low == 0:
            lost = np.where(x < 1e-199, point.x.log - np.log(x), 0.0)
            log_density = self._continued(log_density, lost, lambda step: 1e-200 * step)
        if high == math.inf:
            lost = np.where(x > 1e99, point.x.log - np.log(x), 0.0)
            log_density = self._continued(log_density, lost, lambda step: 1e100 * step)
        if high == 1 and point.log_rest is not None:
            lost = np.where(x > 1 - 1e-4, point.log_rest - np.log1p(-x), 0.0)
            log_density = self._continued(log_density, lost, lambda step: 1 - 2.0**-50 * step)
        return log_density

    def _continued(
        self, log_density: Numbers, lost: Numbers, place: Callable[[float], float]
    ) -> Numbers:
        if not np.any(lost):
            return log_density
        first, second = self.distribution.logpdf([place(1.0), place(2.0)])
        power = (second - first) / np.log(2)
        return log_density + (power * lost if np.isfinite(power) else 0.0)

    def _cdf(self, x: Numbers) -> Numbers:
        return self.distribution.cdf(x)

    def _centre(self) -> float | None:
        return float(self.distribution.median())


def as_prior(prior: object) -> Prior | None:
    """`prior` as a checked density on one quantity, or None if it is not one."""
    if hasattr(getattr(prior, "dist", None), "logpdf") and is_frozen_distribution(prior):
        prior = FrozenPrior(prior)
    if not isinstance(prior, Prior):
        return None
    prior._check()
    return prior

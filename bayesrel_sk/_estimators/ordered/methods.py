"""The estimators of ordered exponentials that need no prior (Jena and Tripathy 2017)."""

import numpy as np

from bayesrel_sk._estimators.approximations import Approximation
from bayesrel_sk._estimators.ordered.shifts import scale_multiples
from bayesrel_sk._estimators.ordered.statistics import Statistics
from bayesrel_sk._numerics.logs import Array, LogValue, Numbers
from bayesrel_sk._posterior.query import Query
from bayesrel_sk.families._life import ParametricLife
from bayesrel_sk.losses._base import Loss

# The failures given up in dividing the exposure: for the scale, and for the scale by which the
# first failure is moved back, if it is.
_PLAIN = {"mle": (0, None), "modified_mle": (0, 2), "umvue": (2, 2), "baee": (1, 1)}
PLUG_IN_METHODS = (*_PLAIN, *(f"isotonic_{name}" for name in _PLAIN), "mixed", "restricted_mle")
#: One failure in each group is enough for these. The others need three in all.
FRUGAL_METHODS = ("bayes", "mle", "isotonic_mle", "restricted_mle")


def has_enough_failures(method: str, statistics: Statistics) -> Array:
    in_all = (statistics.n_failures >= 3) | (method in FRUGAL_METHODS)
    return np.asarray((statistics.failures > 0).all(axis=1) & in_all)


def _best_weight(statistics: Statistics, eta: Numbers) -> Numbers:
    """The weight of least risk for location + eta * scale when the locations are equal."""
    (m, n), failures = statistics.sizes.T, statistics.n_failures
    small, large = np.minimum(m, n), np.maximum(m, n)
    gain = (eta * (2 * large - small) + failures - 2) / (large * failures - small)
    of_smaller = small / 2 * (gain - 1 / (m + n))
    # The published weight holds only where the lower group is not the larger.
    rho = n / m
    h = (1 - rho) / (failures - 1)
    p = np.exp(-(failures - 2) * np.log1p(h)) / (1 + rho)
    top = 1 - h * (n * eta - 1) - 2 * p * (1 - of_smaller)
    return np.where(m <= n, of_smaller, top / (1 + rho**2 + h * (1 - rho) - 2 * p))


class OrderedPlugIn(Approximation):
    """The target at a method's estimates of the scale and the locations, in many samples.

    The groups share a scale, so pooling their locations pools every quantile in the same way.
    """

    def __init__(self, method: str, statistics: Statistics, weight: float | None) -> None:
        self._method, self._statistics, self._weight = method, statistics, weight

    def _unpooled(self) -> tuple[Array, Array]:
        """The locations (samples, groups), and the scale."""
        statistics, failures = self._statistics, self._statistics.n_failures
        if self._method == "restricted_mle":
            return statistics.latest, statistics.least_exposure / failures
        plain = "baee" if self._method == "mixed" else self._method.removeprefix("isotonic_")
        for_scale, for_location = _PLAIN[plain]
        locations = statistics.first
        if for_location is not None:
            step = statistics.exposure / (failures - for_location)
            locations = locations - step[:, None] / statistics.sizes
        return locations, statistics.exposure / (failures - for_scale)

    def _pooling_weight(self, multiples: Array | None) -> Numbers:
        """The lower group's share, for (rows of the query, samples)."""
        if self._method != "mixed":
            return self._statistics.failures[:, 0] / self._statistics.n_failures
        if self._weight is not None:
            return self._weight
        return _best_weight(self._statistics, 0.0 if multiples is None else multiples[:, None])

    def values(self, query: Query) -> LogValue:
        """For (rows of the query, samples)."""
        assert query.conditions is not None
        (locations, scale), multiples = self._unpooled(), scale_multiples(query)
        lower, higher = locations.T
        location = np.where(query.conditions == 0, lower, higher)
        if self._method.startswith(("isotonic_", "mixed")):
            pooled = higher + self._pooling_weight(multiples) * (lower - higher)
            location = np.where(lower > higher, pooled, location)
        if multiples is not None:
            # A family gives an age as its log, and this one may be negative.
            return LogValue.of(location + multiples[:, None] * scale)
        # A finite log rate keeps R = 1 up to the location where the scale is 0.
        life = ParametricLife(
            query.family, {"location": location}, np.minimum(-np.log(scale), 1e300)
        )
        values = query.values(life, np.arange(query.size)[:, None])
        return LogValue(
            values.log + np.zeros(location.shape), values.sign * np.ones(location.shape)
        )

    def estimate(self, query: Query, loss: Loss) -> LogValue:
        return self.values(query)[:, 0]

    @property
    def why_missing(self) -> str:
        return (
            f"it has no value at the scale and the location that method={self._method!r} "
            "estimates. Use method='bayes'."
        )

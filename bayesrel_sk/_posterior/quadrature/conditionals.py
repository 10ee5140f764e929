"""The conditional posterior of the log rate, given the shapes at each outer node."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import lru_cache
from typing import TypeAlias

import numpy as np
from scipy import special

from bayesrel_sk._numerics.antiderivative import Antiderivative
from bayesrel_sk._numerics.axes import Axis, Bounds, stretch, unstretch
from bayesrel_sk._numerics.logs import Array, Numbers, log_weighted_sum
from bayesrel_sk._numerics.peaks import FEW_PROBES, locate_peaks
from bayesrel_sk._posterior.likelihood import HazardLikelihood, Likelihood, take
from bayesrel_sk._posterior.model import Model
from bayesrel_sk.families._base import LogShapes
from bayesrel_sk.families._life import ParametricLife

# (outer nodes, positions on the inner axis, whether the upper tail is wanted) -> probabilities
TailProbabilities: TypeAlias = Callable[[Numbers, Array, Numbers], Numbers]

# Of the log rate's unit under the prior. The search for a peak serves between these.
_NARROW, _WIDE = 1e-6, 1e3
# In log density below a conditional's peak. An edge that lies deeper holds a negligible mass.
_EDGE_DEPTH = 12.0


def tabulated_tails(densities: Array, axis: Axis, fewest_parts: int = 4) -> TailProbabilities:
    """F, or 1 - F where the upper tail is wanted."""
    cdf = Antiderivative(densities, axis, fewest_parts)
    return lambda outer, position, above: np.abs(above - cdf(outer, position))


class Conditionals(ABC):
    """Each conditional has its own centre and width, so that one axis serves them all.

    Its log density is `offset` plus what `log_weights` gives. In the conjugate case those weights
    sum to 1, so `offset` is the log of the whole integral over the rate.
    """

    centre: Array
    width: Array
    offset: Array
    bounds: Bounds | None = None
    #: Roughly, a conditional's mean and two central moments, in its widths.
    moments = 0.0, 1.0, 0.0

    @abstractmethod
    def log_weights(self, axis: Axis) -> Array:
        """The log weight of each inner node, by outer node; a single row if all are alike."""

    @abstractmethod
    def rough_log_mass(self) -> Array: ...

    @abstractmethod
    def tails(self, outer: Array, axis: Axis) -> TailProbabilities:
        """The distribution functions at the nodes `outer`, which they then number from 0."""

    def _bounds(self, outer: Numbers) -> Bounds | None:
        return None if self.bounds is None else Bounds(*(end[:, 0][outer] for end in self.bounds))

    def free_log_rate(self, outer: Numbers, distance: Numbers) -> Numbers:
        return self.centre[outer] + self.width[outer] * distance

    def log_rate(self, outer: Numbers, distance: Numbers) -> Numbers:
        free, bounds = self.free_log_rate(outer, distance), self._bounds(outer)
        return free if bounds is None else bounds.confine(free)

    def position(self, outer: Numbers, log_rate: Numbers) -> Numbers:
        bounds = self._bounds(outer)
        free = log_rate if bounds is None else bounds.release(log_rate)
        return unstretch((free - self.centre[outer]) / self.width[outer])


def _gamma_width(a: float) -> float:
    """Of the log of a Gamma(a, b) variable."""
    return 1 / math.sqrt(max(a, 1.0))


@lru_cache(maxsize=64)
def _gamma_axis(a: float, step: float) -> Axis:
    """An axis that holds all but exp(-50) of the density."""
    reach = 50 / a + 10 / math.sqrt(a)
    low, high = unstretch(np.array([-reach, math.log1p(reach)]) / _gamma_width(a)).tolist()
    return Axis.spanning(low, high, step)


def _gamma_log_weights(a: float, axis: Axis) -> Array:
    width = _gamma_width(a)
    if a < 50:
        log_total = math.lgamma(a) - a * math.log(a) + a
    else:  # Stirling's series, since those three terms cancel
        series = (1 - (1 - 2 / (7 * a**2)) / (30 * a**2)) / (12 * a)
        log_total = 0.5 * math.log(2 * math.pi / a) + series
    x = width * axis.distances
    log_density = a * (x - np.expm1(x)) + (math.log(width) - log_total)
    return np.asarray(log_density + axis.log_weights)[None]


@lru_cache(maxsize=32)
def _gamma_tails(a: float, axis: Axis) -> TailProbabilities:
    return tabulated_tails(np.exp(_gamma_log_weights(a, axis)), axis)


class GammaConditionals(Conditionals):
    """The conjugate case: given the life's shapes, the rate is Gamma(a, b).

    Here a = prior_a + failures, which is the same at every outer node, and b = prior_b + the sum
    of the units' baseline cumulative hazards. For the Weibull under its default prior, that is
    Gamma(failures, sum of t ** shape).
    """

    def __init__(
        self, likelihood: HazardLikelihood, prior_a: float, prior_b: float, log_constant: Numbers
    ) -> None:
        self.a = a = prior_a + likelihood.sample.n_exact
        self.log_b = likelihood.log_exposure
        if prior_b:
            self.log_b = np.logaddexp(self.log_b, math.log(prior_b))
        self._width = width = _gamma_width(a)
        # Those of the log of a gamma variable, to first order. They only start a search.
        self.moments = -width / 2, 1 + width**2 / 2, -width * (1 + width**2)
        self.centre, self.width = np.log(a) - self.log_b, np.full(likelihood.size, width)
        # With the rate integrated out, the likelihood is the product of the failures' baseline
        # hazards, times Gamma(a) / b ** a.
        log_mass = special.gammaln(a) - a * self.log_b
        self.offset = likelihood.sum_log_slopes + np.ravel(log_constant) + log_mass

    def axis(self, step: float) -> Axis:
        return _gamma_axis(self.a, step)

    def log_weights(self, axis: Axis) -> Array:
        return _gamma_log_weights(self.a, axis)

    def rough_log_mass(self) -> Array:
        return self.offset

    def tails(self, outer: Array, axis: Axis) -> TailProbabilities:
        if outer.size == 1:
            return self._tails
        # Over many nodes, one table is several times faster than the incomplete gamma function.
        common = _gamma_tails(self.a, axis)
        return lambda outer, position, above: common(0, position, above)

    def _tails(self, outer: Array, position: Array, above: Numbers) -> Numbers:
        log_x = math.log(self.a) + self._width * stretch(position)
        x, above = np.broadcast_arrays(np.exp(log_x), above)
        tails = np.empty(x.shape)
        tails[above] = special.gammaincc(self.a, x[above])
        tails[~above] = special.gammainc(self.a, x[~above])
        if self.a < 1:  # x underflows long before its probability does
            first_term = np.exp(self.a * log_x - math.lgamma(self.a + 1))
            return np.where(log_x < -50, np.abs(above - first_term), tails)
        return tails


class NumericalConditionals(Conditionals):
    def __init__(self, model: Model, likelihood: Likelihood) -> None:
        self._model, self._likelihood, self.offset = model, likelihood, likelihood.offset
        self._all = np.arange(likelihood.size)
        life = ParametricLife(likelihood.family, likelihood.log_shapes, likelihood.guess[:, None])
        self.bounds = model.scale_prior.bounds(life)
        start = life.log_rate
        if model.scale_prior.prior._is_proper:
            likely = model.scale_prior.likely_log_rate(life)
            both = np.hstack(
                [start, likely if self.bounds is None else self.bounds.release(likely)]
            )
            heights = np.fmax(self._log_density(both, self._all), -np.inf)
            start = np.where(heights[:, :1] >= heights[:, 1:], both[:, :1], both[:, 1:])
        width = 1 / math.sqrt(1 + likelihood.sample.n_failed)
        self.centre, self.width = locate_peaks(self._log_density, start[:, 0], width, FEW_PROBES)
        if model.scale_prior.prior._is_proper and model.shape_priors:
            unit = model.scale_prior.log_rate_unit(life.at_log_rate(likely))
            self._follow_prior(start[:, 0], unit[:, 0])
        if not likelihood.sample.n_exact:
            self._move_to_edge(likelihood.guess[:, None])

    def _follow_prior(self, start: Array, unit: Array) -> None:
        """At an extreme shape, the prior makes a conditional too narrow or too wide for the search.

        Such shapes keep their weight when no failure time speaks against them.
        """
        is_narrow = (unit < _NARROW) & (self.bounds is None)
        is_wide = (unit > _WIDE) & (unit < np.inf) & (self._likelihood.sample.n_exact == 0)
        self.width = np.where(is_narrow, unit, np.where(is_wide, unit / _WIDE, self.width))
        centre = np.where(is_narrow | is_wide, start, self.centre)
        self.centre = np.where(is_narrow & (unit < 1e-13 * np.abs(centre)), np.nan, centre)

    def _move_to_edge(self, edge: Array) -> None:
        """Centre a broad one where the likelihood cuts it off, since nodes are densest there."""
        is_broad = self.width >= 1
        if is_broad.any():
            edge = edge if self.bounds is None else self.bounds.release(edge)
            both = np.hstack([edge, self.centre[:, None]])
            at_edge, at_peak = self._log_density(both, self._all).T
            matters = is_broad & (at_edge > at_peak - _EDGE_DEPTH)
            self.centre = np.where(matters, edge[:, 0], self.centre)

    def _log_density(self, free: Array, outer: Array) -> Array:
        log_rate, log_slope, bounds = free, 0.0, self._bounds(outer[:, None])
        if bounds is not None:
            log_rate, log_slope = bounds.map(free)
        likelihood = self._likelihood
        life = ParametricLife(likelihood.family, take(likelihood.log_shapes, outer), log_rate)
        log_prior = self._model.scale_prior.log_density(life)
        return np.asarray(likelihood.along(log_rate, outer) + log_prior + log_slope)

    def _log_weights(self, outer: Array, axis: Axis) -> Array:
        log_density = self._log_density(self.free_log_rate(outer[:, None], axis.distances), outer)
        return np.asarray(log_density + np.log(self.width[outer, None]) + axis.log_weights)

    def log_weights(self, axis: Axis) -> Array:
        return self._log_weights(self._all, axis)

    def rough_log_mass(self) -> Array:
        # Summing a few nodes forgives a rough centre, so the result is smooth in the shapes.
        log_weights = self.log_weights(Axis(-4, 4, 0.9))
        return np.asarray(self.offset + log_weighted_sum(log_weights, np.ones(9)))

    def tails(self, outer: Array, axis: Axis) -> TailProbabilities:
        log_weights = np.fmax(self._log_weights(outer, axis), -np.inf)
        return tabulated_tails(np.exp(log_weights - log_weights.max(axis=1, keepdims=True)), axis)


def conditionals_at(model: Model, log_shapes: LogShapes, size: int) -> Conditionals:
    likelihood, sample = model.likelihood(log_shapes, size), model.sample
    inspected = sample.failed_by.log_t.size or sample.failed_between.log_t.size
    if isinstance(likelihood, HazardLikelihood) and not inspected:
        form = model.scale_prior.gamma_form(log_shapes)
        if form is not None:
            return GammaConditionals(likelihood, *form)
    return NumericalConditionals(model, likelihood)

"""Densities to draw: exact probabilities of narrow cells, on an axis that suits the quantity."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from bayesrel_sk._numerics.logs import Array, quiet
from bayesrel_sk._posterior.base import Posterior
from bayesrel_sk._posterior.query import Query
from bayesrel_sk.plotting._canvas import number
from bayesrel_sk.plotting._marginals import Marginal, TargetMarginal, prior_marginals


class Scale(NamedTuple):
    forward: Callable[[Any], Any]
    inverse: Callable[[Any], Any]
    #: The values that floats and matplotlib's ticks can follow.
    limits: tuple[float, float]
    density_label: str


SCALES = {
    "linear": Scale(np.positive, np.positive, (-1e200, 1e200), "Probability density"),
    "log": Scale(np.log10, lambda x: 10.0**x, (1e-200, 1e200), "Probability per decade"),
    "logit": Scale(special.logit, special.expit, (1e-200, 1 - 1e-13), "Probability per log odds"),
}
_RANGES = {"probability": (0.0, 1.0), "positive": (0.0, np.inf), "real": (-np.inf, np.inf)}
# The tails' ends, and the quartiles.
_LANDMARKS = np.array([0.0005, 0.25, 0.75, 0.9995])
_CELLS = 120
# A tail is cut off this many interquartile ranges beyond its quartile.
_LONGEST_TAIL = 6
_WORTH_A_NOTE = 0.005


def _share(probability: float) -> str:
    return f"{100 * probability:.3g}%" if probability < 0.9995 else "over 99.9%"


class _Bulk:
    """A posterior's lumps at the ends of its range, and the landmarks of what is left."""

    def __init__(self, marginal: TargetMarginal, ends: tuple[float, float]) -> None:
        below, above = (marginal.at_or_beyond(end, end > 0) for end in ends)
        self.lumps = {end: p for end, p in zip(ends, (below, above), strict=True) if p > 1e-4}
        self.mass = 1 - below - above
        self.landmarks = np.full(4, ends[above > below])
        if self.mass > 1e-6:
            self.landmarks = marginal.quantiles(below + self.mass * _LANDMARKS)

    def facts(self) -> list[str]:
        values = {end: number(end) if np.isfinite(end) else "infinite" for end in self.lumps}
        return [
            f"is {values[end]}" + f" with probability {_share(p)}" * (p < 1 - 1e-9)
            for end, p in self.lumps.items()
        ]


def _suits_linear(landmarks: Array) -> bool:
    low, first, third, high = landmarks
    # An exponential distribution passes the first test; one with a spike at its end fails the next.
    spread = third - first
    return bool(high - low < 7.5 * spread and min(first - low, high - third) > 0.15 * spread)


def _choose_scale(wanted: str, query: Query, landmarks: Array) -> str:
    """`landmarks` has a row for each posterior that has a spread."""
    positive = query.range != "real" or (landmarks[:, 0] > 0).all()
    allowed = [
        "auto",
        "linear",
        *["log"] * bool(positive),
        *["logit"] * (query.range == "probability"),
    ]
    if wanted not in allowed:
        raise ValueError(f"For {query}, xscale must be one of {allowed}; got {wanted!r}.")
    if wanted != "auto":
        return wanted
    if not (landmarks.size and positive):
        return "linear"
    spreads = landmarks[:, 2] - landmarks[:, 1]
    is_compact = all(map(_suits_linear, landmarks)) and spreads.max() < 4 * spreads.min()
    if query.range != "probability":
        return "linear" if is_compact else "log"
    gaps = np.minimum(landmarks, 1 - landmarks)
    hugs_an_end = 10 * gaps.min() < gaps.max() < 1e-3
    if spreads.min() > 0.15 or (is_compact and not hugs_an_end):
        return "linear"
    return "logit" if landmarks.max() > 0.5 else "log"


def _reach(landmarks: Array, scale: Scale) -> Array:
    """The stretch of the axis that shows a distribution."""
    low, first, third, high = scale.forward(np.clip(landmarks, *scale.limits))
    tail = _LONGEST_TAIL * (third - first) or np.inf
    return np.array([max(low, first - tail), min(high, third + tail)])


def _density(marginal: Marginal, scale: Scale, low: float, high: float) -> tuple[Array, float]:
    """Values and densities, and the probability between `low` and `high` on the axis."""
    edges = np.linspace(low, high, _CELLS + 1)
    cumulative = marginal.cumulative(scale.inverse(edges))
    density = np.diff(cumulative) / np.diff(edges)
    if marginal.is_sampled:
        from scipy.signal import savgol_filter  # slow to import, and seldom needed

        density = savgol_filter(density, 25, 2)
    centres = scale.inverse((edges[:-1] + edges[1:]) / 2)
    return np.array([centres, np.maximum(density, 0.0)]), float(cumulative[-1] - cumulative[0])


class Densities:
    """The posterior, and perhaps the prior, of each row of a query, on one axis."""

    @quiet
    def __init__(
        self,
        posterior: Posterior,
        query: Query,
        names: Sequence[str] | None,
        xscale: str,
        *,
        with_prior: bool,
        marks: Sequence[float] = (),
    ) -> None:
        marginals = [TargetMarginal(posterior, query, row) for row in range(query.size)]
        self._ends = _RANGES[query.range]
        bulks = [_Bulk(marginal, self._ends) for marginal in marginals]
        landmarks = np.array([bulk.landmarks for bulk in bulks])
        lows, highs = landmarks[:, 0], landmarks[:, -1]
        varies = (highs - lows > 1e-11 * np.abs(lows)) & (np.abs(landmarks).max(axis=1) > 1e-200)
        self.xscale = _choose_scale(xscale, query, landmarks[varies])
        self._scale = SCALES[self.xscale]
        #: For each row, values and densities; a single value has an infinite density.
        self.posterior: list[Array] = [np.array([[low], [np.inf]]) for low in lows]
        self.prior: list[Array | None] | None = None
        self.notes: list[str] = []
        reaches = [_reach(each, self._scale) for each in landmarks[varies]]
        priors = prior_marginals(posterior, query) if with_prior and reaches else []
        if isinstance(priors, str):
            self.notes.append(priors)
            priors = []
        prior_landmarks = [prior.quantiles(_LANDMARKS) for prior in priors]
        if reaches:
            self._set_window(reaches, prior_landmarks, marks)
        for row, (marginal, bulk) in enumerate(zip(marginals, bulks, strict=True)):
            facts = bulk.facts()
            if varies[row]:
                self.posterior[row], shown = self._draw(marginal, bulk.landmarks)
                if bulk.mass - shown > _WORTH_A_NOTE:
                    facts.append(f"lies off the axis with probability {_share(bulk.mass - shown)}")
            elif bulk.mass > 1e-6:
                value = number(float(f"{lows[row]:.10g}"))
                hint = "; draw its complement" * (query.range == "probability" and value == "1")
                facts.append(f"is {value}, with no spread that can be drawn{hint}")
            subject = "The target" if names is None else f"For {names[row]}, the target"
            self.notes += [f"{subject} {fact}" for fact in facts]
        if priors:
            self._add_priors(priors, prior_landmarks)

    def _set_window(self, reaches: list[Array], priors: list[Array], marks: Any) -> None:
        """The posteriors, widened towards the priors and the marks as far as they stay readable."""
        scale, low, high = self._scale, np.min(reaches), np.max(reaches)
        marks = scale.forward(np.clip(marks, *scale.limits))
        wanted = [*(end for each in priors for end in _reach(each, scale)), *marks]
        width = high - low
        near = np.clip([low, high, *wanted], low - 0.6 * width, high + 0.6 * width)
        self._bounds = scale.forward(np.clip(self._ends, *scale.limits))
        window = np.array([np.nanmin(near), np.nanmax(near)])
        self._window = np.clip(window + 0.04 * width * np.array([-1, 1]), *self._bounds)

    def _draw(self, marginal: Marginal, landmarks: Array) -> tuple[Array, float]:
        low, high = self._scale.forward(np.clip(landmarks[[0, -1]], *self._scale.limits))
        margin = 0.1 * (high - low)
        low, high = np.clip([low - margin, high + margin], *self._window)
        if not low < high:
            return np.empty((2, 0)), 0.0
        # A lump at the end of the range is stated in words, so the last cell stops short of it.
        return _density(marginal, self._scale, low, high - 1e-6 * (high - low))

    def _add_priors(self, priors: list[Marginal], landmarks: list[Array]) -> None:
        curves, shown = zip(*map(self._draw, priors, landmarks), strict=True)
        self.prior = [curve if curve.size else None for curve in curves]
        if min(shown) < 0.9:
            most = "Up to " * (len(priors) > 1) + _share(1 - min(shown))
            self.notes.append(f"{most[0].upper()}{most[1:]} of the prior lies off the axis")

    @property
    def limits(self) -> tuple[float, float] | None:
        """The ends of the axis; None leaves them to matplotlib."""
        if not hasattr(self, "_window"):
            return (-0.02, 1.02) if self._ends[1] == 1 and self.xscale == "linear" else None
        points = [each[0, 0] for each in self.posterior if each.shape[1] == 1]
        values = [*self._scale.inverse(self._window), *filter(np.isfinite, points)]
        inside = np.clip(values, *self._scale.limits)
        return float(inside.min()), float(inside.max())

"""Probability paper: the axes on which a family's distributions are straight lines."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Self

import numpy as np
from scipy import special

from bayesrel_sk._numerics.logs import Array, quiet
from bayesrel_sk.plotting._canvas import add_notes, add_summary, axes_or_new, finish, one_or_all
from bayesrel_sk.plotting._curves import (
    N_TIMES,
    POINTS,
    Curves,
    Marks,
    checked_ages,
    draw_curves,
    draw_data,
    draw_marks,
    finish_ages,
    given_times,
)
from bayesrel_sk.plotting._summary import summary_lines
from bayesrel_sk.plotting._words import curve_names, median_name, percent
from bayesrel_sk.targets import Unreliability

# In order of merit: a tick is left out if it would crowd an earlier one.
_TICKS = (
    *(0.5, 0.1, 0.01, 0.9, 0.99, 1e-3),
    *(10.0**-power for power in range(4, 16)),
    *(1 - 10.0**-power for power in range(3, 10)),
    *(0.05, 0.2, 0.02, 0.7, 0.3, 0.95, 0.8, 0.98),
    *(multiple * 10.0**-power for multiple in (5, 2) for power in range(3, 10)),
)
_MOST_TICKS = 22


def _weibull_height(fraction: Array) -> Array:
    return np.asarray(np.log(-np.log1p(-fraction)))


@quiet
def _weibull_fraction(height: Array) -> Array:
    return np.asarray(-np.expm1(-np.exp(height)))


class _Paper(NamedTuple):
    """The vertical axis: a standard distribution's quantile function, and its inverse."""

    ppf: Callable[[Array], Array]
    cdf: Callable[[Array], Array]

    def height(self, fraction: Any) -> Array:
        return self.ppf(np.clip(fraction, 1e-100, 1 - 1e-16))

    def rule(self, ax: Any, low: float, high: float) -> None:
        ax.set_yscale("function", functions=(self.height, self.cdf))
        room = (self.height(high) - self.height(low)) / _MOST_TICKS
        ticks: list[float] = []
        for tick in _TICKS:
            if low <= tick <= high and (abs(self.height(ticks) - self.height(tick)) > room).all():
                ticks.append(tick)
        ax.set_yticks(sorted(ticks), [percent(tick) for tick in sorted(ticks)])
        ax.set_yticks([], minor=True)
        ax.set_ylim(low, high)


_PAPERS = {
    "Weibull": _Paper(_weibull_height, _weibull_fraction),
    "lognormal": _Paper(special.ndtri, special.ndtr),
    "log-logistic": _Paper(special.logit, special.expit),
}


def _span(fractions: Array) -> tuple[float, float]:
    """Round fractions on either side of `fractions`, and always down to B10 life."""
    low = max((tick for tick in _TICKS if tick < min(0.7 * fractions.min(), 0.1)), default=1e-15)
    top = fractions.max()
    wanted = min(4 * top, 0.9) if top < 0.8 else 1 - 0.7 * (1 - top)
    return low, min((tick for tick in _TICKS if tick >= wanted), default=max(_TICKS))


def _positions(curves: Curves) -> tuple[list[Array | None], bool]:
    """The points that the paper has room for, and whether any at age 0 were left out."""
    points, at_zero = [], False
    for each in curves.empirical:
        ages, fractions = each.positions() if each else np.empty((2, 0))
        shown = (ages > 0) & (fractions > 0) & (fractions < 1)
        points.append(np.array([ages[shown], fractions[shown]]) if shown.any() else None)
        at_zero |= bool((ages == 0).any())
    return points, at_zero


def _default_times(
    curves: Curves, points: list[Array | None], span: Sequence[float], at: Array
) -> Array:
    """Each line crosses the paper, but one with data stays within reach of them."""
    starts, ends = curves.ages_at(span)
    for row, each in enumerate(points):
        if each is not None:
            first, last = each[0].min(), each[0].max()
            starts[row] = np.clip(starts[row], first / 10, first / 1.2)
            ends[row] = np.clip(ends[row], 1.2 * last, 10 * last)
    start, end = starts.min(), max(ends.max(), 1.01 * starts.min())
    start, end = min([start, *at / 1.2]), max([end, *at * 1.2])
    if curves.discrete:
        start, end = max(np.floor(start), 1), np.floor(end) + 2
    return curves.whole(np.geomspace(start, end, N_TIMES))


class ProbabilityPlotDisplay:
    """The fraction failed against age on probability paper: points near the line fit the model.

    Make one with :meth:`from_estimator`. Values at `times` have a row for each of several curves.
    The axes' data are ages and fractions, so ``ax_.axhline(0.1)`` marks B10 life.

    Parameters
    ----------
    times, unreliability : ndarray
    lower, upper : ndarray, optional
        The band, which holds the fraction failed with probability `level` at each age taken alone.
    level : float, optional
    points : list, optional
        For each curve, the ages and the plotting positions, or None where there are none.
    paper : {"Weibull", "lognormal", "log-logistic"}, default="Weibull"
    span : (float, float), default=(0.01, 0.99)
        The fractions at the bottom and the top of the paper.
    estimate_name : str, default="Estimate"
    name : str or list of str, optional
        The curves' names.
    discrete : bool, default=False
        Whether age counts whole cycles.
    marks : tuple, optional
        Ages to mark, and the value, lower and upper bound there, for (3, curves, ages).
    summary : list of str
        Lines for a box in the corner.
    notes : list of str
        Further lines for the legend.

    Attributes
    ----------
    line_, band_, points_ : Artist or None
        Lists of them, if there are several curves.
    marks_ : list of Artist
    summary_ : Artist or None
    ax_ : Axes
    figure_ : Figure

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from bayesrel_sk import BayesianLogNormal
    >>> from bayesrel_sk.datasets import load_ball_bearings
    >>> model = BayesianLogNormal().fit(load_ball_bearings())
    >>> ProbabilityPlotDisplay.from_estimator(model, ax=Figure().subplots()).paper
    'lognormal'
    """

    def __init__(
        self,
        *,
        times: Array,
        unreliability: Array,
        lower: Array | None = None,
        upper: Array | None = None,
        level: float | None = None,
        points: Sequence[Array | None] | None = None,
        paper: str = "Weibull",
        span: tuple[float, float] = (0.01, 0.99),
        estimate_name: str = "Estimate",
        name: str | Sequence[str] | None = None,
        discrete: bool = False,
        marks: Marks | None = None,
        summary: Sequence[str] = (),
        notes: Sequence[str] = (),
    ) -> None:
        self.times, self.unreliability = times, unreliability
        self.lower, self.upper, self.level = lower, upper, level
        self.points, self.paper, self.span = points, paper, span
        self.estimate_name, self.name = estimate_name, name
        self.discrete, self.marks, self.summary, self.notes = discrete, marks, summary, notes

    @classmethod
    def from_estimator(
        cls,
        model: Any,
        lifetimes: Any = None,
        censoring: Any = None,
        *,
        sample_weight: Any = None,
        covariates: Any = None,
        times: Any = None,
        at: Any = (),
        level: float | None = 0.9,
        paper: str | None = None,
        summary: bool = True,
        name: str | Sequence[str] | None = None,
        xlabel: str | None = None,
        ax: Any = None,
        **line_style: Any,
    ) -> Self:
        """Draw the model and the data on the paper of the model's family.

        The line is the posterior median whatever the model's loss, since a mean bends on these
        axes. The other arguments are those of :meth:`ReliabilityDisplay.from_estimator`.

        Parameters
        ----------
        paper : {"Weibull", "lognormal", "log-logistic"}, optional
            The default is the family's own paper, or else Weibull's.
        summary : bool, default=True
            Whether to list the parameters, the numbers failed and suspended, and B10 life.

        Returns
        -------
        ProbabilityPlotDisplay
        """
        curves = Curves.of(model, (lifetimes, censoring, sample_weight), covariates, level, name)
        lines = summary_lines(curves) if summary else []
        return cls._of_curves(curves, times, at, paper, lines).plot(ax, xlabel=xlabel, **line_style)

    @classmethod
    def _of_curves(
        cls, curves: Curves, times: Any, at: Any, paper: str | None, summary: list[str]
    ) -> Self:
        at = np.unique(checked_ages("at", at))
        at, (points, at_zero) = at[at > 0], _positions(curves)
        fractions = [each[1] for each in points if each is not None]
        span = _span(np.concatenate(fractions)) if fractions else (0.01, 0.99)
        if times is None:
            ages = _default_times(curves, points, span, at)
        else:
            ages = given_times(times, True, curves.discrete)
        values = curves.values(Unreliability(np.append(ages, at)))
        line, lower, upper = map(one_or_all, values[..., : ages.size])
        asked = values[0, :, ages.size if times is None else 0 :]
        if (asked > 0).any():
            kept = fractions or ([] if times is not None else [np.array([0.02, 0.98])])
            span = _span(np.concatenate([asked[asked > 0], *kept]))
        return cls(
            times=ages,
            unreliability=line,
            lower=None if curves.level is None else lower,
            upper=None if curves.level is None else upper,
            level=curves.level,
            points=points,
            paper=curves.views[0].family_.standard.paper if paper is None else paper,
            span=span,
            estimate_name=median_name(curves.views[0]),
            name=curves.names,
            discrete=curves.discrete,
            marks=Marks(at, values[..., ages.size :]) if at.size else None,
            summary=summary,
            notes=curves.notes + ["Failures at age 0 count, but lie off the paper"] * at_zero,
        )

    def _colours(self) -> list[Any]:
        """For each curve; None takes matplotlib's next."""
        return [None] * len(np.atleast_2d(self.unreliability))

    def plot(
        self, ax: Any = None, *, name: Any = None, xlabel: str | None = None, **line_style: Any
    ) -> Self:
        """Draw the stored arrays. The arguments are those of :meth:`from_estimator`."""
        if self.paper not in _PAPERS:
            raise ValueError(f"paper must be one of {list(_PAPERS)}; got {self.paper!r}.")
        size = len(np.atleast_2d(self.unreliability))
        names = curve_names(self.name if name is None else name, None, size)
        own_figure, ax = ax is None, axes_or_new(ax)
        ages, fractions = list(np.ravel(self.times)), list(self.span)
        ages += [] if self.marks is None else list(self.marks[0])
        if self.discrete:  # which has a point on the very first cycle
            ages.append(0.9 * min(ages))
        if ax.has_data() and ax.get_yscale() == "function":
            ages, fractions = [*ages, *ax.get_xlim()], [*fractions, *ax.get_ylim()]
        ax.set_xscale("log")
        _PAPERS[self.paper].rule(ax, min(fractions), max(fractions))
        colours = self._colours()
        lines, bands = draw_curves(self, ax, self.unreliability, names, False, line_style, colours)
        points = draw_data(ax, self.points, lines, "Failures", bool(names), POINTS)
        self.marks_ = draw_marks(ax, self.marks, lines, as_percent=True)
        add_notes(ax, self.notes)
        xlabel = finish_ages(ax, ages, xlabel, self.discrete)
        ax.grid(True, which="minor", axis="x", color="0.94", linewidth=0.5)
        loc = "upper left" if self.summary and size == 1 else "best"
        finish(ax, xlabel, f"Fraction failed ({self.paper} paper)", own_figure, loc)
        self.summary_ = add_summary(ax, self.summary, own_figure)
        self.line_, self.band_, self.points_ = map(one_or_all, (lines, bands, points))
        self.ax_, self.figure_ = ax, ax.figure
        return self

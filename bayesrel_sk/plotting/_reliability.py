"""The reliability curve and its band, over the data."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from bayesrel_sk._numerics.logs import Array, quiet
from bayesrel_sk.plotting._canvas import (
    INK,
    axes_or_new,
    curve_names,
    finish,
    label,
    one_or_all,
    plain_ticks,
)
from bayesrel_sk.plotting._curves import Curves, draw_curves, draw_notes, explain
from bayesrel_sk.targets import Reliability

_STEPS = {"linewidth": 1.1}
# Turnbull's estimate does not say how reliability falls inside an interval.
_DOTS = {"linewidth": 1.0, "linestyle": ":", "marker": "o", "markersize": 3.5}
# Curves whose lives differ by more than this factor get a log axis.
_FAR_APART = 10


def _default_times(curves: Curves) -> tuple[Array, str]:
    """Ages that cover the data, or most of life at a stress with none; and the axis for them."""
    ends = np.array([1.05 * each.last_age if each else 0.0 for each in curves.empirical])
    if ends.size > 1 or not ends.all():
        early, middle, late = curves.ages_at([0.005, 0.5, 0.95]).T
        ends = np.where(ends > 0, ends, late)
        reach = np.minimum(middle, ends)
        if reach.max() > _FAR_APART * reach.min():
            start = np.clip(early, reach / 1e3, reach / 3).min()
            return curves.grid(start, ends.max(), np.geomspace), "log"
    return curves.grid(0.0, ends.max(), np.linspace), "linear"


class ReliabilityDisplay:
    """The estimated reliability against age, with its credible band, over the data.

    Make one with :meth:`from_estimator`. Each array has one row a curve, or is flat for one curve.

    Parameters
    ----------
    times, reliability : ndarray
    lower, upper : ndarray, optional
        The band, which holds R(t) with probability `level` at each age taken alone.
    level : float, optional
    observed : list, optional
        For each curve, the ages and reliabilities at the corners of the data's own estimate, or
        None where there are no data.
    observed_name : {"Kaplan-Meier", "Turnbull"}, default="Kaplan-Meier"
    estimate_name : str, default="Estimate"
    name : str or list of str, optional
        The curves' names.
    discrete : bool, default=False
        Whether age counts whole cycles.
    xscale : {"linear", "log"}, default="linear"
    notes : list of str
        Further lines for the legend.

    Attributes
    ----------
    line_, band_, observed_ : Artist or None
        Lists of them, if there are several curves.
    ax_ : Axes
    figure_ : Figure

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from bayesrel_sk import BayesianWeibull
    >>> from bayesrel_sk.datasets import load_automotive
    >>> model = BayesianWeibull().fit(load_automotive())
    >>> display = ReliabilityDisplay.from_estimator(model, level=0.8, ax=Figure().subplots())
    >>> display.band_.get_label()
    '80% credible band'
    """

    def __init__(
        self,
        *,
        times: Array,
        reliability: Array,
        lower: Array | None = None,
        upper: Array | None = None,
        level: float | None = None,
        observed: Sequence[Array | None] | None = None,
        observed_name: str = "Kaplan-Meier",
        estimate_name: str = "Estimate",
        name: str | Sequence[str] | None = None,
        discrete: bool = False,
        xscale: str = "linear",
        notes: Sequence[str] = (),
    ) -> None:
        self.times, self.reliability = times, reliability
        self.lower, self.upper, self.level = lower, upper, level
        self.observed, self.observed_name = observed, observed_name
        self.estimate_name, self.name = estimate_name, name
        self.discrete, self.xscale, self.notes = discrete, xscale, notes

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
        level: float | None = 0.9,
        name: str | Sequence[str] | None = None,
        xlabel: str | None = None,
        ax: Any = None,
        **line_style: Any,
    ) -> Self:
        """Draw ``model.reliability(t)``.

        Parameters
        ----------
        model : fitted estimator
        lifetimes, censoring, sample_weight : optional
            Data to draw, as for `fit`. The default is the data that the model was fitted to.
        covariates : table, optional
            For a regression, a row for each curve. The default is each stress in the data.
        times : array-like, optional
            The ages at which to draw the curve. The default covers the data.
        level : float or None, default=0.9
            The probability of the band; None for no band.
        name : str or list of str, optional
            For the legend: one name, or one for each curve.
        xlabel : str, optional
        ax : Axes, optional
            The default is a new figure.
        **line_style
            Passed to matplotlib's ``plot`` for the model's curve.

        Returns
        -------
        ReliabilityDisplay
        """
        arrays = _compute(
            model, lifetimes, censoring, sample_weight, covariates, level, times=times, name=name
        )
        return cls(**arrays).plot(ax, xlabel=xlabel, **line_style)

    def plot(
        self, ax: Any = None, *, name: Any = None, xlabel: str | None = None, **line_style: Any
    ) -> Self:
        """Draw the stored arrays. The arguments are those of :meth:`from_estimator`."""
        size = len(np.atleast_2d(self.reliability))
        names = curve_names(name, curve_names(self.name, None, size), size)
        ax = axes_or_new(ax)
        limits = [*np.ravel(self.times), *(ax.get_xlim() if ax.has_data() else ())]
        if self.xscale != "linear":
            ax.set_xscale(self.xscale)
        steps = self.discrete and np.diff(self.times).max() <= 1
        lines, bands = draw_curves(self, ax, self.reliability, names, bool(steps), line_style)
        style = _DOTS if self.observed_name == "Turnbull" else _STEPS
        observed = [
            None
            if corners is None
            else ax.plot(*corners, color=INK if names is None else line.get_color(), **style)[0]
            for corners, line in zip(self.observed or [None] * size, lines, strict=True)
        ]
        if names is None and observed[0] is not None:
            label(observed[0], self.observed_name)
        elif any(observed):
            explain(ax, self.observed_name, lambda: ax.plot([], [], color=INK, **style)[0])
        draw_notes(ax, self.notes)
        on_axis = [age for age in limits if age > 0 or ax.get_xscale() != "log"]
        ax.set_xlim(min(on_axis), max(on_axis))
        _fit_height(ax)
        plain_ticks(ax.xaxis)
        ax.ticklabel_format(axis="y", useOffset=False)
        default = ax.get_xlabel() or ("Cycles" if self.discrete else "Age")
        finish(ax, default if xlabel is None else xlabel, "Reliability")
        self.line_, self.band_, self.observed_ = map(one_or_all, (lines, bands, observed))
        self.ax_, self.figure_ = ax, ax.figure
        return self


def _fit_height(ax: Any) -> None:
    """From 0 to 1, unless so few fail that the curves would hug the top."""
    lowest = ax.dataLim.y0
    depth = min(1.05 * (1 - lowest), 1.0) if 0.3 < lowest < 1 - 1e-12 else 1.0
    ax.set_ylim(1 - depth, 1 + 0.02 * depth)


@quiet
def _compute(*source: Any, times: Any, name: Any) -> dict[str, Any]:
    curves = Curves(*source)
    fit = curves.fit
    names = curve_names(name, curves.names, len(curves.empirical))
    ages, xscale = (
        _default_times(curves) if times is None else (curves.given(times, False), "linear")
    )
    ages = ages[:, np.unique(ages[0], return_index=True)[1]]
    lower, upper = curves.band(Reliability, ages)
    arrays = {"reliability": curves.estimate(ages), "lower": lower, "upper": upper}
    exact = all(each.is_exact for each in curves.empirical if each)
    return {key: None if rows is None else one_or_all(rows) for key, rows in arrays.items()} | {
        "times": ages[0],
        "level": curves.level,
        "observed": [each and each.curve() for each in curves.empirical],
        "observed_name": "Kaplan-Meier" if exact else "Turnbull",
        "estimate_name": f"Estimate under {fit.loss!r}"
        if curves.is_bayes
        else f"Estimate ({fit.params['method']})",
        "name": names,
        "discrete": fit.family.is_discrete,
        "xscale": xscale,
        "notes": curves.notes,
    }

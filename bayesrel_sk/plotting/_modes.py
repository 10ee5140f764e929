"""Which failure mode matters, and at what age."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from bayesrel_sk._numerics.logs import Array, quiet
from bayesrel_sk._operations.checks import check_view
from bayesrel_sk._operations.subpopulations import life_data
from bayesrel_sk.plotting._canvas import INK, axes_or_new, finish, label
from bayesrel_sk.plotting._curves import N_TIMES, Curves, finish_ages, given_times
from bayesrel_sk.plotting._paper import ProbabilityPlotDisplay
from bayesrel_sk.plotting._summary import B10, counts, heading, parameters, values
from bayesrel_sk.plotting._words import MOST_CURVES, percent


def _modes_of(model: Any) -> list[Any]:
    if not (modes := check_view(model).family_.modes):
        raise TypeError(
            f"This plot needs failure modes, and {model!r} has none. Fit BayesianCompetingRisks to "
            "a table with a 'mode' column."
        )
    return list(modes)


class FailureModesDisplay(ProbabilityPlotDisplay):
    """Each failure mode acting alone, and the whole unit, on probability paper.

    Make one with :meth:`from_estimator`. The parameters and attributes are those of
    `ProbabilityPlotDisplay`, with a curve for each mode and a last one for the whole unit.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from bayesrel_sk import BayesianCompetingRisks
    >>> data = {"time": [100, 300, 400, 700], "mode": ["seal", "shaft", "seal", "shaft"]}
    >>> model = BayesianCompetingRisks(family="exponential").fit(data)
    >>> FailureModesDisplay.from_estimator(model, ax=Figure().subplots()).name
    ['seal', 'shaft', 'Whole unit']
    """

    @classmethod
    def from_estimator(  # type: ignore[override]
        cls,
        model: Any,
        *,
        modes: Sequence[Any] | None = None,
        times: Any = None,
        at: Any = (),
        level: float | None = 0.9,
        paper: str | None = None,
        summary: bool = True,
        xlabel: str | None = None,
        ax: Any = None,
        **line_style: Any,
    ) -> Self:
        """Draw each mode with its own failures, taking the others' as suspensions.

        Parameters
        ----------
        model : fitted BayesianCompetingRisks
        modes : list, optional
            The modes to draw; by default all. The whole unit always has all of them.
        times, at, level, paper, summary, xlabel, ax, **line_style
            As for :meth:`ProbabilityPlotDisplay.from_estimator`.

        Returns
        -------
        FailureModesDisplay
        """
        every = _modes_of(model)
        modes = every if modes is None else np.ravel(np.array(modes, dtype=object)).tolist()
        if not 0 < len(modes) <= MOST_CURVES:
            raise ValueError(
                f"A plot holds 1 to {MOST_CURVES} modes; got {len(modes)}. Choose with modes=[...]."
            )
        views = [*(model.select(mode=mode) for mode in modes), model.select()]
        names = [*map(str, modes), "Whole unit"]
        curves = Curves(views, [life_data(view) for view in views], names, level)
        lines = [heading(views[0], None)] * summary
        for name, view, data in zip(names, views, curves.data, strict=True) if summary else ():
            own = {} if view is views[-1] else parameters(view.family_, view.family_.parameters)
            lines.append(f"{name}: " + ", ".join([*counts(data), *values(view, own | B10, None)]))
        return cls._of_curves(curves, times, at, paper, lines).plot(ax, xlabel=xlabel, **line_style)

    def _colours(self) -> list[Any]:
        return [*super()._colours()[:-1], INK]


class ModeSharesDisplay:
    """Each mode's share of the failures up to each age, stacked.

    Make one with :meth:`from_estimator`.

    Parameters
    ----------
    times : ndarray
    shares : ndarray of shape (modes, times)
    modes : list
    relative : bool, default=True
        Whether `shares` are of the units that have failed, and not of all units.

    Attributes
    ----------
    areas_ : list of Artist
        One for each mode.
    ax_ : Axes
    figure_ : Figure

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from bayesrel_sk import BayesianCompetingRisks
    >>> data = {"time": [100, 300, 400, 700], "mode": ["seal", "shaft", "seal", "seal"]}
    >>> model = BayesianCompetingRisks(family="exponential").fit(data)
    >>> ModeSharesDisplay.from_estimator(model, ax=Figure().subplots()).shares[:, -1].round(3)
    array([0.75, 0.25])
    """

    def __init__(
        self, *, times: Array, shares: Array, modes: Sequence[Any], relative: bool = True
    ) -> None:
        self.times, self.shares, self.modes, self.relative = times, shares, modes, relative

    @classmethod
    @quiet
    def from_estimator(
        cls,
        model: Any,
        *,
        times: Any = None,
        relative: bool = True,
        xlabel: str | None = None,
        ax: Any = None,
        **area_style: Any,
    ) -> Self:
        """Draw ``model.mode_probabilities(t)``.

        Parameters
        ----------
        model : fitted BayesianCompetingRisks
        times : array-like, optional
            The ages at which to draw. The default covers the data.
        relative : bool, default=True
            Whether to show shares of the failures so far, or else fractions of all units.
        xlabel : str, optional
        ax : Axes, optional
            The default is a new figure.
        **area_style
            Passed to matplotlib's ``stackplot``.

        Returns
        -------
        ModeSharesDisplay
        """
        modes = _modes_of(model)
        if times is None:
            times = 1.05 * life_data(model).time.max() * np.linspace(0, 1, N_TIMES) ** 2
        ages = given_times(times, positive=False)
        shares = model.mode_probabilities(ages).to_numpy().T
        if relative:  # Before anything can fail the shares are nan, which leaves a gap.
            shares = shares / shares.sum(axis=0)
        display = cls(times=ages, shares=shares, modes=modes, relative=relative)
        return display.plot(ax, xlabel=xlabel, **area_style)

    def plot(self, ax: Any = None, *, xlabel: str | None = None, **area_style: Any) -> Self:
        """Draw the stored arrays. The arguments are those of :meth:`from_estimator`."""
        own_figure, ax = ax is None, axes_or_new(ax)
        style = {"alpha": 0.75, "edgecolor": "white"} | area_style
        self.areas_ = ax.stackplot(self.times, self.shares, **style)
        for place, (area, mode) in enumerate(zip(self.areas_, self.modes, strict=True)):
            label(area, mode)
            if place >= MOST_CURVES:  # where the colours start again
                area.set_hatch(("//", "..", "xx")[(place // MOST_CURVES - 1) % 3])
        ax.set_ylim(0, 1 if self.relative else None)
        ax.yaxis.set_major_formatter(percent)
        ylabel = "Share of the failures so far" if self.relative else "Fraction of all units failed"
        loc = "lower left" if self.relative else "upper left"
        finish(ax, finish_ages(ax, self.times, xlabel, False), ylabel, own_figure, loc)
        self.ax_, self.figure_ = ax, ax.figure
        return self

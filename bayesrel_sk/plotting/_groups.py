"""Which lot is bad: every group of a pooled fit, ranked."""

from typing import Any, Self

import numpy as np
import pandas as pd

from bayesrel_sk._arguments import check_whole_number
from bayesrel_sk._operations.checks import check_view
from bayesrel_sk._operations.separate import separate_estimates
from bayesrel_sk.plotting._canvas import INK, add_summary, axes_or_new, explain, finish, label
from bayesrel_sk.plotting._intervals import (
    draw_intervals,
    draw_values,
    name_rows,
    shortened,
    span_values,
)
from bayesrel_sk.plotting._words import chance, target_name

_ROW_INCHES = 0.2
_MOST_NAMED, _N_LISTED = 50, 5
_HOLLOW = {"color": "0.35", "markerfacecolor": "none", "markeredgewidth": 0.8}


class GroupRankingDisplay:
    """Each group's pooled median and interval beside its separate estimate, the worst first.

    Make one with :meth:`from_estimator`. Where there is no room for the groups' names, the axis
    shows their ranks and a box names the worst.

    Parameters
    ----------
    table : DataFrame
        That of `group_table`, in the order to draw, with one more column: `separate`.
    typical : float, optional
        Where to draw a vertical line.
    target_name : str, default="Target"
    level : float, optional
        The probability of the intervals.

    Attributes
    ----------
    line_, intervals_, separate_ : Artist
        The pooled medians, their intervals, and the separate estimates.
    summary_ : Artist or None
    ax_ : Axes
    figure_ : Figure

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from bayesrel_sk import BayesianHierarchical
    >>> totals = {"group": ["A", "B", "C"], "failures": [1, 9, 0], "exposure": [100, 100, 50]}
    >>> model = BayesianHierarchical(family="exponential").fit(totals)
    >>> display = GroupRankingDisplay.from_estimator(model, ax=Figure().subplots())
    >>> display.table["separate"].round(3).to_dict()
    {'B': 0.09, 'A': 0.01, 'C': 0.0}
    """

    def __init__(
        self,
        *,
        table: pd.DataFrame,
        typical: float | None = None,
        target_name: str = "Target",
        level: float | None = None,
    ) -> None:
        self.table, self.typical, self.target_name, self.level = table, typical, target_name, level

    @classmethod
    def from_estimator(
        cls,
        model: Any,
        target: Any = None,
        *,
        level: float = 0.9,
        n_worst: int | None = None,
        xscale: str = "auto",
        xlabel: str | None = None,
        ax: Any = None,
        **line_style: Any,
    ) -> Self:
        """Draw ``model.group_table(target, level)``.

        The separate estimate is the maximum likelihood estimate from the group's own data. For
        the Weibull it takes the pooled shape as known, since a failure or two cannot give one.

        Parameters
        ----------
        model : fitted BayesianHierarchical
        target : target, str or callable, optional
            One quantity. The default is the group's own parameter: `rate`, `scale` or `p`.
        level : float, default=0.9
            The probability of the intervals.
        n_worst : int, optional
            How many groups to draw. The default is all.
        xscale, xlabel, ax, **line_style
            As for :meth:`PosteriorDisplay.from_estimator`.

        Returns
        -------
        GroupRankingDisplay
        """
        if not check_view(model).family_.is_pooled:
            raise TypeError(
                f"This plot needs pooled groups, and {model!r} has none. Fit BayesianHierarchical, "
                "or draw separate fits with compare_designs and DesignComparisonDisplay."
            )
        size = None if n_worst is None else check_whole_number("n_worst", n_worst, at_least=1)
        target = model.family_.scale_name if target is None else target
        table, typical = model.group_table(target, level), model.new_group()
        table["separate"] = separate_estimates(model, typical, target)
        best, worst = table["median"].iloc[
            np.argsort(table["probability_worse"].to_numpy())[[0, -1]]
        ]
        display = cls(
            table=table.sort_values("median", ascending=bool(worst < best), kind="stable").iloc[
                :size
            ],
            typical=np.asarray(typical.posterior_.marginal(target).median()).item(),
            target_name=target_name(target),
            level=level,
        )
        return display.plot(ax, xscale=xscale, xlabel=xlabel, **line_style)

    def plot(
        self, ax: Any = None, *, xscale: str = "auto", xlabel: str | None = None, **line_style: Any
    ) -> Self:
        """Draw the stored table. The arguments are those of :meth:`from_estimator`."""
        table, size = self.table, len(self.table)
        own_figure, ax = ax is None, axes_or_new(ax)
        if own_figure:
            ax.figure.set_figheight(max(3, 1.8 + _ROW_INCHES * size) if size <= _MOST_NAMED else 7)
        row_inches = ax.get_position().height * ax.figure.bbox.height / ax.figure.dpi / size
        weight = float(np.clip(row_inches / 0.12, 0.25, 1))
        intervals, separate = table[["median", "lower", "upper"]].T.to_numpy(), table["separate"]
        span_values(ax, intervals, np.append(separate, self.typical or np.nan), xscale)
        style = {"markersize": 5 * weight} | line_style
        self.line_, self.intervals_ = draw_intervals(
            ax, intervals, "Pooled median", self.level, 2.5 * weight, style
        )
        rows, style = np.arange(1, size + 1), _HOLLOW | {"markersize": 3 + 4 * weight**2}
        self.separate_, arrowhead = draw_values(ax, separate.to_numpy(), rows, **style)
        label(self.separate_, "Separate estimate")
        if arrowhead:
            explain(
                ax, "Off the axis, as with no failures", ls="none", marker=arrowhead, mfc="none"
            )
        if self.typical is not None:
            label(ax.axvline(self.typical, color=INK, linestyle=":", lw=1), "Typical group")
        margin = max(0.6, 0.015 * size)
        ax.set_ylim(size + margin, 1 - margin)
        chances, lines = [chance(p) for p in table["probability_worse"]], []
        if is_named := row_inches >= 0.13:
            name_rows(ax.yaxis, table.index)
            side = ax.secondary_yaxis(
                "right", functions=(np.positive,) * 2
            )  # the default won't pickle
            side.set_ylabel("Chance of being worse than typical")
            name_rows(side.yaxis, chances)
        else:
            lines = [
                f"Group {shortened(x)}: {p}" for x, p in zip(table.index, chances, strict=True)
            ]
            lines = ["Worst, with chance of", "being worse than typical", *lines[:_N_LISTED]]
        ylabel = "" if is_named else "Rank, from the worst group"
        finish(ax, self.target_name if xlabel is None else xlabel, ylabel, own_figure, "above")
        self.summary_ = add_summary(ax, lines, own_figure)
        self.ax_, self.figure_ = ax, ax.figure
        return self

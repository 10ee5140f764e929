"""What the two displays of reliability against age share."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from bayesrel_sk._data.columns import check_argument
from bayesrel_sk._numerics.logs import Array
from bayesrel_sk._part import check_number
from bayesrel_sk._posterior.query import Query
from bayesrel_sk.losses import AbsoluteError
from bayesrel_sk.plotting._canvas import INK, add_note, label, percent
from bayesrel_sk.plotting._empirical import Empirical
from bayesrel_sk.plotting._populations import (
    context_names,
    contexts_to_draw,
    data_to_draw,
    fit_of,
    split,
)
from bayesrel_sk.targets import Quantile, Reliability

N_TIMES = 80


class Curves:
    """A fitted model, the kinds of unit to draw it for, and the data on each."""

    def __init__(
        self, model: Any, lifetimes: Any, censoring: Any, weights: Any, covariates: Any, level: Any
    ) -> None:
        self._model, self.fit = model, fit_of(model)
        self.level = None if level is None else check_number("level", level, above=0, below=1)
        data = data_to_draw(model, lifetimes, censoring, weights)
        self._contexts = contexts_to_draw(model, data, covariates)
        self.names = context_names(model, self._contexts)
        #: For each curve; None where the data have no such units.
        self.empirical = [
            Empirical(part, self.fit.family, lambda ages, row=row: self._anchors(ages, row))  # type: ignore[misc]
            if len(part)
            else None
            for row, part in enumerate(split(model, data, self._contexts))
        ]
        self.notes = []
        if any(each and each.leans_on_model for each in self.empirical):
            self.notes.append(
                "Late entry: where no earlier units lead\nup, the data start from the model"
            )
        if level is not None and not self.fit.has_posterior:
            self.level = None
            self.notes.append("No band: the posterior is improper")

    def _query(self, kind: Any, arguments: Array, rows: Any = slice(None)) -> Query:
        """`arguments` has a row for each of the curves in `rows`."""
        contexts = self._contexts
        if contexts is not None:
            contexts = np.repeat(contexts[rows], arguments.shape[1], axis=0)
        return Query(kind(arguments), self.fit.family, contexts, paired=True)

    def _anchors(self, ages: Array, row: int) -> Array:
        return self.middle(Reliability, ages[None], [row])[0]  # type: ignore[no-any-return]

    @property
    def is_bayes(self) -> bool:
        return bool(self.fit.params["method"] == "bayes")

    def middle(self, kind: Any, arguments: Array, rows: Any = slice(None)) -> Array:
        """The posterior median, or the value that an approximate method gives."""
        query = self._query(kind, arguments, rows)
        loss = AbsoluteError() if self.is_bayes else None
        return np.reshape(self.fit.estimate(query, loss).value, arguments.shape)

    def ages_at(self, fractions: Sequence[float]) -> Array:
        """Roughly when these fractions have failed, for (curves, fractions)."""
        ages = self.middle(Quantile, np.tile(fractions, (len(self.empirical), 1)))
        return np.clip(np.nan_to_num(ages, nan=1.0), 1e-200, 1e200)

    def estimate(self, times: Array) -> Array:
        return np.reshape(self.fit.estimate(self._query(Reliability, times)).value, times.shape)

    def band(self, kind: Any, times: Array) -> tuple[Array, Array] | tuple[None, None]:
        if self.level is None:
            return None, None
        tails = [(1 - self.level) / 2, (1 + self.level) / 2]
        lower, upper = self.fit.quantiles(self._query(kind, times), tails)
        return lower.reshape(times.shape), upper.reshape(times.shape)

    def grid(self, starts: Any, ends: Any, space: Any) -> Array:
        """Ages for (curves, times), which are whole cycles for a discrete family."""
        zeros = np.zeros(len(self.empirical))
        times = space(starts + zeros, ends + zeros, N_TIMES, axis=1)
        return np.asarray(np.round(times) if self.fit.family.is_discrete else times)

    def given(self, times: Any, positive: bool) -> Array:
        """The user's `times`, in order, for each curve."""
        wanted = "finite ages " + ("above 0" if positive else "of 0 or more")
        ages = check_argument(
            "times", times, wanted, lambda t: (t > 0 if positive else t >= 0) & (t < np.inf)
        )
        if ages.ndim != 1 or np.unique(ages).size < 2:
            raise ValueError(
                "times must list at least two different ages, as np.linspace(0, 5000, 100) does; "
                f"got {np.unique(ages).size} in an array of shape {ages.shape}."
            )
        return np.tile(np.sort(ages), (len(self.empirical), 1))


def draw_curves(
    display: Any, ax: Any, values: Array, names: list[str] | None, step: bool, style: dict[str, Any]
) -> tuple[list[Any], list[Any]]:
    """The lines and bands of a display that has `times`, `lower`, `upper` and `level`."""
    values = np.atleast_2d(values)
    times = np.broadcast_to(display.times, values.shape)
    defaults = {"drawstyle": "steps-post"} if step and "ds" not in style else {}
    lines, bands = [], []
    for row, (ages, curve) in enumerate(zip(times, values, strict=True)):
        (line,) = ax.plot(ages, curve, **(defaults | style))
        own = display.estimate_name if names is None else names[row]
        label(line, style.get("label", own))
        lines.append(line)
        band = None
        if display.lower is not None and display.upper is not None:
            band = ax.fill_between(
                ages,
                np.atleast_2d(display.lower)[row],
                np.atleast_2d(display.upper)[row],
                step="post" if step else None,
                color=line.get_color(),
                alpha=0.2 if len(values) < 3 else 0.12,
                linewidth=0,
            )
        bands.append(band)
    if names is not None:
        explain(ax, display.estimate_name, lambda: ax.plot([], [], color=INK)[0])
    if bands[0] is not None:
        text = (
            "Credible band" if display.level is None else f"{percent(display.level)} credible band"
        )
        if names is None:
            label(bands[0], text)
        else:
            explain(ax, text, lambda: ax.fill_between([], [], color=INK, alpha=0.2, linewidth=0))
    return lines, bands


def explain(ax: Any, text: str, make_symbol: Any) -> None:
    """One neutral legend entry for what every curve has in its own colour."""
    if text not in ax.get_legend_handles_labels()[1]:
        label(make_symbol(), text)


def draw_notes(ax: Any, notes: Sequence[str]) -> None:
    for note in notes:
        add_note(ax, note)

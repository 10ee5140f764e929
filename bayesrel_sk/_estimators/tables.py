"""The tables of `describe` and `summary`."""

import html
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from bayesrel_sk._arguments import check_number, short_repr
from bayesrel_sk._data.columns import check_argument
from bayesrel_sk._estimators.far_tail import made_by_far_tail
from bayesrel_sk._estimators.fit import Fit
from bayesrel_sk._numerics.logs import Array, LogValue, quiet
from bayesrel_sk._numerics.support import RANGE_ENDS
from bayesrel_sk._posterior.query import Query, is_about_life
from bayesrel_sk._warn import collected
from bayesrel_sk.targets import Reliability

#: A query, with a label for each of its rows.
Labelled = tuple[list[str], Query]

_MOST_GROUPS_SHOWN = 30


def tail_probabilities(level: float, side: str) -> list[float]:
    level = check_number("level", level, above=0, below=1)
    sides = {"both": [(1 - level) / 2, (1 + level) / 2], "lower": [1 - level], "upper": [level]}
    if not isinstance(side, str) or side not in sides:
        raise ValueError(f"side must be one of {list(sides)}; got {side!r}.")
    return sides[side]


def _suffixes(fit: Fit, conditions: Array | None) -> list[str]:
    """What tells apart the rows for several kinds of unit: a group's label, or a row's number."""
    if conditions is None or conditions.ndim == 1:
        return [""]
    if fit.family.groups:
        return [f" [{labels['group']}]" for labels in fit.family.labels_of(conditions)]
    return [""] if len(conditions) == 1 else [f" [{row}]" for row in range(len(conditions))]


def labelled(fit: Fit, names: list[str], target: Any, conditions: Array | None) -> Labelled:
    """`names` has one for each value of `target`."""
    conditions = fit.conditions if conditions is None else conditions
    family = fit.family
    is_shared = isinstance(target, str) and target in family.parameters.keys() - {
        *family.varying_parameters
    }
    conditions = family.default_conditions(target) if conditions is None else conditions
    if is_shared and conditions is not None:
        conditions = np.atleast_2d(conditions)[0]
    labels = [name + suffix for suffix in _suffixes(fit, conditions) for name in names]
    return labels, fit.query(target, conditions)


def standard_rows(fit: Fit, conditions: Array | None) -> list[Labelled]:
    """Each parameter, and the usual quantities of life unless those need covariates."""
    family = fit.family
    targets: dict[str, Any] = {name: name for name in family.parameters}
    if family.groups or not family.condition_names or not (conditions is fit.conditions is None):
        targets |= family.life_summaries
    return [labelled(fit, [name], target, conditions) for name, target in targets.items()]


def _names(fit: Fit, name: str, target: Any) -> list[str]:
    """A label for each value of a target whose arguments may be arrays."""
    query = Query(target, fit.family)
    if not query.shape:
        return [name]
    if not is_about_life(target, fit.family) or name != short_repr(target):
        return [f"{name} ({position})" for position in range(query.size)]
    arguments = {key: np.broadcast_to(value, query.size) for key, value in query.arguments.items()}
    each = (
        {key: float(value[row]) for key, value in arguments.items()} for row in range(query.size)
    )
    return [short_repr(type(target)(**values)) for values in each]


def requested_rows(fit: Fit, at: Any, targets: Any, conditions: Array | None) -> list[Labelled]:
    ages = check_argument("at", at, "ages of 0 or more", lambda t: t >= 0).ravel()
    rows = []
    if ages.size:
        rows.append(
            labelled(fit, [f"R({age:.10g})" for age in ages], Reliability(ages), conditions)
        )
    if isinstance(targets, str) or not isinstance(targets, Iterable):
        targets = [targets]
    named = (
        [(str(name), target) for name, target in targets.items()]
        if isinstance(targets, Mapping)
        else [(each if isinstance(each, str) else short_repr(each), each) for each in targets]
    )
    for name, target in named:
        rows.append(labelled(fit, _names(fit, name, target), target, conditions))
    return rows


def describe_rows(fit: Fit, query: Query, level: float, side: str) -> Array:
    """For (rows of the query, columns of `describe`)."""
    median, *bounds = fit.quantiles(query, [0.5, *tail_probabilities(level, side)])
    low, high = (np.full(query.size, end) for end in RANGE_ENDS[query.range])
    bounds = {"both": bounds, "lower": [*bounds, high], "upper": [low, *bounds]}[side]
    method, mle = fit.maximum_likelihood(), np.full(query.size, np.nan)
    if method is not None:
        with collected():
            mle = method.estimate(query, fit.loss).value
    return np.column_stack([median, *bounds, mle])


@quiet
def summary_rows(fit: Fit, query: Query, level: float) -> Array:
    """For (rows of the query, columns of `summary`)."""
    probabilities = [0.5, *tail_probabilities(level, "both")]
    estimate, quantiles = fit.estimate(query, explain=False), np.full((3, query.size), np.nan)
    if fit.has_posterior:
        quantiles = fit.quantiles(query, probabilities)
    return np.column_stack([estimate.value, fit.risk(query, estimate, explain=False), *quantiles])


def table(rows: list[Labelled], values: list[Array], columns: list[str]) -> pd.DataFrame:
    index = pd.Index([label for labels, _ in rows for label in labels], name="quantity")
    return pd.DataFrame(np.vstack(values), index=index, columns=columns)


class _Marked(pd.DataFrame):
    """A table that shows a note beside some rows. Its columns stay numbers, for programs."""

    def _with_notes(self) -> pd.DataFrame:
        marked: dict[Any, list[str]] = {}
        for row, column in self.attrs.get("far_tail", ()):
            marked.setdefault(row, []).append(column)
        notes = {
            row: f"{' and '.join(names)} made by the far tail" for row, names in marked.items()
        }
        return pd.DataFrame(self).assign(note=[notes.get(row, "") for row in self.index])

    def __repr__(self) -> str:
        return str(self.to_string())

    def to_string(self, *args: Any, **options: Any) -> Any:
        return self._with_notes().to_string(*args, **options)

    def _repr_html_(self) -> str:
        return self._with_notes().to_html()


@quiet
def summary(fit: Fit, rows: list[Labelled], level: float) -> pd.DataFrame:
    values = [summary_rows(fit, query, level) for _, query in rows]
    found = table(rows, values, ["estimate", "risk", "median", "lower", "upper"])
    marks = []
    for (labels, query), (estimate, risk, *_) in zip(rows, map(np.transpose, values), strict=True):
        if fit.is_bayes:
            flags = made_by_far_tail(fit.engine, query, fit.loss, LogValue.of(estimate), risk)
            marks += [(labels[row], found.columns[column]) for row, column in np.argwhere(flags)]
    found = _Marked(found) if marks else found
    found.attrs["far_tail"] = marks
    return found


def as_html(fit: Fit, describe: Callable[[], pd.DataFrame]) -> str:
    """The table of `describe` with its warnings, or the reason why there is none."""
    if len(fit.family.groups) > _MOST_GROUPS_SHOWN:
        return f"<p>{len(fit.family.groups)} groups: see describe() or select(group=...).</p>"
    if not fit.has_posterior:
        return f"<p>{html.escape(fit.solution.engine.why_none())}</p>"
    with collected() as found:
        shown = describe().to_html(
            float_format="{:.4g}".format, classes="tex2jax_ignore mathjax_ignore"
        )
    notes = ["Posterior medians, with 90% credible intervals.", *map(str, found)]
    return shown + "".join(f"<p>{html.escape(note)}</p>" for note in notes)

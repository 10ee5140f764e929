"""A fit's data beside its cumulative hazard at posterior draws, for checks of fit."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayesrel_sk._data.container import LifeData
from bayesrel_sk._data.histories import Histories
from bayesrel_sk._data.vocabulary import FAILED, INTERVAL, LEFT, RIGHT
from bayesrel_sk._estimators.fit import Fit
from bayesrel_sk._numerics.logs import Array
from bayesrel_sk.families._life import ParametricLife

# The step of a difference, as a share of the parameter's posterior range.
_STEP = 1e-4
_FEWEST_DRAWS = 16


class Spans(NamedTuple):
    """Stretches of age, or of cumulative hazard, with the number of units in each."""

    start: Array
    end: Array
    units: Array
    #: The row of `Observations.conditions` that describes these units.
    stratum: Array
    #: Their place in `Observations.groups`.
    group: Array

    def take(self, rows: Array) -> "Spans":
        return Spans(*(column[rows] for column in self))


def _grouping(data: LifeData, strata: Array) -> tuple[str, Array, list[Any]]:
    """What the data are grouped by, each row's number, and the labels."""
    has_levels = 0 < strata.max() < len(data) / 2
    for name, labels in (
        ("group", data.group),
        ("row", data.table_row),
        ("stress level", strata if has_levels else None),
    ):
        if labels is not None:
            numbers, distinct = pd.factorize(labels, use_na_sentinel=False)
            return name, numbers, distinct.tolist()
    return "group", np.zeros(len(data), dtype=int), [None]


class Observations:
    """`watched` has the ages through which units were at risk, and `failed` where they failed.

    A failure at a known age is a span of no length. A life is not watched inside the interval in
    which it ended, but a repairable system is.
    """

    def __init__(self, fit: Fit) -> None:
        self._fit, self.family = fit, fit.family
        self.has_ages = fit.data.totals is None
        self.has_many_ties = False
        #: A row for each distinct kind of unit; None if all are alike.
        self.conditions: Array | None = None
        if fit.family.is_repairable:
            self._read_histories(Histories.of(fit.data))
        else:
            self._read_lives(fit.data.counted())

    def _read_histories(self, seen: Histories) -> None:
        self.grouped_by, self.groups = "system", seen.labels.tolist()
        systems = np.arange(seen.end.size)
        self.watched = Spans(seen.start, seen.end, seen.n_systems, 0 * systems, systems)
        self.failed = Spans(seen.earliest, seen.latest, seen.count, 0 * seen.system, seen.system)

    def _read_lives(self, data: LifeData) -> None:
        strata, conditions = np.zeros(len(data), dtype=int), self.family.conditions_of(data)
        if conditions is not None:
            self.conditions, strata = np.unique(conditions, axis=0, return_inverse=True)
        self.grouped_by, groups, self.groups = _grouping(data, strata)
        data = self.family.as_continuous(data)
        exact = data.take(data.kind == FAILED)
        self.has_many_ties = self.has_ages and 2 * np.unique(exact.time).size < exact.count.sum()
        entry = np.zeros(len(data)) if data.entry is None else data.entry
        alive = np.where(data.kind == LEFT, entry, data.time)
        upper = data.time if data.upper is None else data.upper
        by = np.where(data.kind == INTERVAL, upper, data.time)
        whose = data.count, strata.ravel(), groups
        self.watched = Spans(entry, alive, *whose)
        self.failed = Spans(alive, by, *whose).take(data.kind != RIGHT)

    def draws(self, size: int, generator: np.random.Generator) -> Iterator["Draw"]:
        """From the posterior. A fit that has none gives the most likely parameters."""
        fit, method = self._fit, self._fit.solution.approximation
        fixed = fit.family.parameters.keys() - fit.unknowns
        if not fit.has_posterior and method is not None and method.life is not None:
            life = method.life.map(np.ravel)
            steps = {x: _STEP * self.family.typical_size(x) for x in life.log_shapes.keys() - fixed}
            return iter([Draw(self, life[0], dict(sorted(steps.items())))])
        life = fit.engine.sample(max(size, _FEWEST_DRAWS), generator)
        ranges = {name: float(np.ptp(log)) for name, log in life.log_shapes.items()}
        steps = {name: _STEP * width for name, width in ranges.items() if width}
        return (Draw(self, life[draw], steps) for draw in range(size))


class Draw:
    """One value of the parameters. `watched` and `failed` are in units of cumulative hazard."""

    def __init__(self, seen: Observations, life: ParametricLife, steps: dict[str, float]) -> None:
        self._life, self._steps, self._conditions = life, steps, seen.conditions
        self.watched, self.failed = map(self._in_hazard, (seen.watched, seen.failed))

    def _in_hazard(self, spans: Spans) -> Spans:
        rows = None if self._conditions is None else self._conditions[spans.stratum]
        life = self._life.at_conditions(rows)
        start, end = (
            np.minimum(np.where(ages > 0, -life.log_reliability(ages), 0.0), 1e30)
            for ages in (spans.start, spans.end)
        )
        return spans._replace(start=start, end=end)

    def _by_stratum(self, name: str | None = None, step: float = 0.0) -> ParametricLife:
        """With one unknown moved by `step`; by default the log rate."""
        life, rows = self._life, self._conditions
        if name is not None:
            life = replace(life, log_shapes={**life.log_shapes, name: life.log_shapes[name] + step})
        life = life.at_conditions(None if rows is None else rows[:, None])
        return life.at_log_rate(life.log_rate + step * (name is None))

    def scores(self, edges: Array) -> Array:
        """How the log hazard between these cumulative hazards moves with each unknown.

        For (strata, cells, unknowns), with the log rate first.
        """
        size = (1 if self._conditions is None else len(self._conditions), edges.size)
        ages = np.broadcast_to(np.exp(self._by_stratum().log_age_at(-edges)), size)

        def log_hazards(name: str | None, step: float) -> Array:
            return np.asarray(np.log(-np.diff(self._by_stratum(name, step).log_reliability(ages))))

        steps: dict[str | None, float] = {None: _STEP, **self._steps}  # type: ignore[dict-item]
        slopes = [
            (log_hazards(name, step) - log_hazards(name, -step)) / (2 * step)
            for name, step in steps.items()
        ]
        return np.asarray(np.nan_to_num(np.stack(slopes, axis=-1), posinf=0.0, neginf=0.0))

    def population_shares(self) -> Array:
        """In a pooled fit, the share of the population that fails sooner than each stratum."""
        family: Any = self._life.family
        return np.asarray(family.population_shares(self._life.at_conditions(self._conditions)))

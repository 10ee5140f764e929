"""Could this model have made these data?

Each test is made at several posterior draws, and its median p-value is kept. Under a true model,
the data and a posterior draw are distributed like the data and the true parameters (Johnson 2007),
so no test depends on the likelihood having a regular maximum.
"""

from itertools import combinations_with_replacement
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from bayesrel_sk._arguments import as_generator
from bayesrel_sk._numerics.logs import Array, quiet
from bayesrel_sk._operations.checks import check_view
from bayesrel_sk._operations.refitting import Fit, fits_behind
from bayesrel_sk._operations.residuals import Draw, Observations
from bayesrel_sk.diagnostics import _advice as words
from bayesrel_sk.diagnostics._conflict import prior_conflict
from bayesrel_sk.diagnostics._groups import frailty_test, observed_and_expected, population_test
from bayesrel_sk.diagnostics._life_table import NO_TEST, LifeTable, Test
from bayesrel_sk.diagnostics._result import LEVEL, CheckResult, overall, p_text

_FEWEST_DRAWS, _MOST_DRAWS = 3, 11
_FEWEST_CELLS, _MOST_CELLS = 12, 40
# A large sample has fewer of both, to stay near this many numbers. Its draws hardly differ.
_BUDGET = 400_000
_MOST_INTERACTING = 4
_MOST_SHAPES, _FAILURES_FOR_A_SHAPE = 10, 5
_FEW_FAILURES = 20


def _contrasts(seen: Observations) -> Array:
    """Columns that tell the strata apart: the covariates, or the groups with most failures."""
    assert seen.conditions is not None
    if not seen.family.groups:
        return np.asarray((seen.conditions - seen.conditions.mean(0)) / seen.conditions.std(0))
    strata = np.arange(len(seen.conditions))
    failures = np.bincount(seen.failed.stratum, seen.failed.units, strata.size)
    largest = np.argsort(-failures, kind="stable")[:_MOST_SHAPES]
    return np.asarray(strata[:, None] == largest[failures[largest] >= _FAILURES_FOR_A_SHAPE], float)


def _tests_of_conditions(seen: Observations, table: LifeTable) -> dict[str, Test]:
    # The score of the log rate is the change in the hazard that a longer life makes.
    contrasts, longer = _contrasts(seen)[table.stratum], table.scores[:, :1]
    tests = {}
    if seen.family.groups and not seen.family.is_pooled:  # which share a rate
        return {words.SHAPE: table.test(longer * (table.stratum == 0)[:, None])}
    if not seen.family.groups:
        products = contrasts**2
        if contrasts.shape[1] <= _MOST_INTERACTING:
            pairs = combinations_with_replacement(contrasts.T, 2)
            products = np.column_stack([first * second for first, second in pairs])
        tests[words.LAW] = table.test(longer * products)
    tests[words.SHAPE] = NO_TEST
    if contrasts.size:
        slopes = table.log_cumulative_hazard[:, None] * contrasts
        tests[words.SHAPE] = table.test(slopes, allowing=longer * contrasts)
    return tests


def _tests_at(seen: Observations, draw: Draw, n_strata: int, n_cells: int) -> dict[str, Test]:
    is_repairable = seen.family.is_repairable
    tests = dict.fromkeys((words.HAZARD, words.DISTRIBUTION), NO_TEST)
    if seen.has_ages and (draw.failed.end.any() or draw.watched.end.any()):
        table = LifeTable(draw, is_repairable, n_strata, n_cells)
        tests[words.HAZARD] = table.smooth_test(special.ndtri(table.position), 1)
        tests[words.DISTRIBUTION] = table.smooth_test(2 * table.position - 1, 3)
        if n_strata > 1:
            tests |= _tests_of_conditions(seen, table)
    if seen.family.is_pooled:
        tests[words.POPULATION] = population_test(draw)
    elif len(seen.groups) > 1 and not seen.family.groups:
        counts = observed_and_expected(draw, is_repairable, len(seen.groups))
        tests[words.GROUPS] = frailty_test(*counts)
    return tests


def _agree(found: list[dict[str, Test]]) -> bool:
    """Whether more draws could hardly change any p-value's verdict."""
    p_values = np.array([[each.get(name, NO_TEST).p_value for name in found[0]] for each in found])
    scores = np.sqrt(-2 * np.log(np.clip(p_values, 1e-6, 0.3)))
    return not (np.ptp(scores, axis=0) > 0.2).any()


def _median(tests: list[Test]) -> Test:
    made = sorted(test for test in tests if not np.isnan(test.p_value))
    return made[len(made) // 2] if 2 * len(made) > len(tests) else NO_TEST


def _rows(fit: Fit, generator: np.random.Generator) -> dict[str, tuple[float, str]]:
    if not fit.data.n_failures:
        return dict.fromkeys((words.HAZARD, words.DISTRIBUTION), (np.nan, ""))
    seen = Observations(fit)
    n_strata = 1 if seen.conditions is None else len(seen.conditions)
    size = n_strata + np.count_nonzero(seen.failed.start < seen.failed.end)
    n_cells = int(np.clip(_BUDGET / _MOST_DRAWS / size, _FEWEST_CELLS, _MOST_CELLS))
    n_draws = int(min(_BUDGET / (size * n_cells + seen.watched.end.size), _MOST_DRAWS)) | 1
    found: list[dict[str, Test]] = []
    for draw in seen.draws(n_draws, generator):
        found.append(_tests_at(seen, draw, n_strata, n_cells))
        if len(found) == _FEWEST_DRAWS and not seen.family.is_pooled and _agree(found):
            break
    tests = {name: _median([each.get(name, NO_TEST) for each in found]) for name in found[0]}
    trend = tests[words.HAZARD].sign * (tests[words.HAZARD].p_value < LEVEL)
    return {
        f"{name} between {seen.grouped_by}s" if name == words.GROUPS else name: (
            p_value,
            words.advice_on(name, seen, trend) if p_value < LEVEL else "",
        )
        for name, (p_value, _) in tests.items()
    }


def _verdict(p_value: float, advice: list[str], n_failures: float, untested: list[str]) -> str:
    if np.isnan(p_value):
        return (
            "These data cannot check the model: that takes more failures, at more distinct ages, "
            "than the model has unknowns. The choice of model rests on engineering judgement."
        )
    if p_value < LEVEL:
        return " ".join([f"The model does not fit ({p_text(p_value)}).", *dict.fromkeys(advice)])
    verdict = f"The data show no misfit ({p_text(p_value)})."
    if n_failures < _FEW_FAILURES:
        verdict += f" With only {n_failures:.3g} failures, only a gross one would show."
    if untested:
        verdict += f" They cannot check the life distribution{', '.join(untested)}."
    return verdict + " No check reaches beyond the ages and conditions that were seen."


@quiet
def check_fit(model: Any, random_state: Any = None) -> CheckResult:
    """Test the goodness of fit: could this model have made these data?

    It allows for censoring, late entry and counts, and for the parameters having been fitted.

    Parameters
    ----------
    model : fitted estimator or view
        Competing modes and systems are checked part by part. A view of a regression stands for
        the whole fit, and one group of a pooled fit for that group's rows.
    random_state : int or numpy generator, optional
        For the posterior draws at which the tests are made.

    Returns
    -------
    result
        `p_value` allows for there being several checks, and is nan if the data can support
        none. `failed` is whether it is below 0.05, and `verdict` says so in words, with what to
        try. `table` has a row a check, with its own `p_value` and `advice`.

    Examples
    --------
    >>> from bayesrel_sk import BayesianExponential, BayesianWeibull
    >>> from bayesrel_sk.datasets import load_ball_bearings
    >>> check_fit(BayesianExponential().fit(load_ball_bearings())).failed
    True
    >>> check_fit(BayesianWeibull().fit(load_ball_bearings())).failed
    False
    """
    fits, generator = fits_behind(check_view(model)), as_generator(random_state)
    rows: dict[str, tuple[float, str]] = {}
    advice, untested = [], []
    for part, fit in fits.items():
        own = _rows(fit, generator)
        rows |= {f"{part}: {name}" if part else name: row for name, row in own.items()}
        advice += [f"For {part}: {text}" if part else text for _, text in own.values() if text]
        if np.isnan(own[words.HAZARD][0]):
            untested.append(part and f" of {part}")
    table = pd.DataFrame(list(rows.values()), index=list(rows), columns=["p_value", "advice"])
    p_value, n_failures = overall(table["p_value"]), sum(x.data.n_failures for x in fits.values())
    if p_value < LEVEL and prior_conflict(model).failed:
        advice.insert(0, words.CONFLICT)
    verdict = _verdict(p_value, advice, n_failures, untested)
    return CheckResult(p_value, table.rename_axis("check"), verdict)

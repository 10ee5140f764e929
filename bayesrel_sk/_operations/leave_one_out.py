"""The log probability of each unit, predicted from all the others.

Taking a unit out divides the posterior by its likelihood L, so its score is -log E[1 / L] and
needs no new fit. Where that expectation cannot be trusted, the model is fitted without the unit.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from bayesrel_sk._data.container import LifeData
from bayesrel_sk._data.histories import Histories
from bayesrel_sk._data.vocabulary import FAILED, INTERVAL, RIGHT
from bayesrel_sk._estimators.fit import Fit
from bayesrel_sk._estimators.view import View
from bayesrel_sk._log_marginal import LifeDistribution
from bayesrel_sk._numerics.blocks import blocks
from bayesrel_sk._numerics.logs import Array, LogValue, quiet
from bayesrel_sk._posterior.build import build_posterior
from bayesrel_sk._posterior.likelihood import log_likelihood_of_unit
from bayesrel_sk._posterior.query import Query
from bayesrel_sk._warn import ignoring, warn_if_inaccurate
from bayesrel_sk.exceptions import NonexistenceWarning, PriorWarning
from bayesrel_sk.losses import SquaredError
from bayesrel_sk.priors._composite import Relative
from bayesrel_sk.targets import Hazard, Reliability, Target

# A unit whose log-likelihood has more posterior variance than this moves the posterior so far
# that a new fit is both quicker and surer. One that alone fixes a parameter has 0.5 or more.
_INFLUENTIAL = 0.3
_SCREEN_FINENESS = 0.4


class Scores(NamedTuple):
    """A value for each row that counts, or each repairable system, in the data's order."""

    #: Of one unit, and how many units have that score.
    log_predictive: Array
    n_units: Array
    are_of_systems: bool = False


class _UnitLikelihood(Target):
    """The likelihood of one unit from each of some rows of a single kind.

    The units behind a total exposure are not known apart, so such a row is taken whole.
    """

    def __init__(self, rows: LifeData) -> None:
        self.rows = rows

    def __repr__(self) -> str:
        return "a left-out unit's likelihood"

    def _arguments(self) -> dict[str, Array]:
        rows = self.rows
        ages = {"t": rows.time, "upper": rows.upper, "entry": rows.entry}
        arguments = {name: np.zeros(()) if age is None else age for name, age in ages.items()}
        return arguments | ({"units": rows.count} if rows.totals == "exposure" else {})

    def _value(self, life: LifeDistribution, arguments: dict[str, Array]) -> LogValue:
        ages = (arguments[name] for name in ("t", "upper", "entry"))
        log = log_likelihood_of_unit(life, self.rows.kind[0], *ages)
        return LogValue(arguments["units"] * log if "units" in arguments else log)


class _OtherOutcome(_UnitLikelihood):
    """The likelihood of working or failing, the opposite of what was seen, over that of the row."""

    def _arguments(self) -> dict[str, Array]:
        return super()._arguments() | {"share": np.minimum(self.rows.count, 1.0)}

    def _value(self, life: LifeDistribution, arguments: dict[str, Array]) -> LogValue:
        log_survival = life.log_reliability(arguments["t"], arguments["entry"])
        log_density = log_survival + life.log_hazard(arguments["t"])
        failed = self.rows.kind[0] == FAILED
        seen, other = (log_density, log_survival) if failed else (log_survival, log_density)
        return LogValue(other - arguments["share"] * seen)


class _HistoryLikelihood(Target):
    """The likelihood of one repairable system's failures, and of its having had no others."""

    def __init__(self, history: Histories) -> None:
        self.history = history

    def __repr__(self) -> str:
        return "a left-out system's likelihood"

    def _arguments(self) -> dict[str, Array]:
        return {}

    def _value(self, life: LifeDistribution, arguments: dict[str, Array]) -> LogValue:
        seen = self.history
        log = seen.n_systems[0] * life.log_reliability(seen.end[0], seen.start[0])
        for earliest, latest, count in zip(seen.earliest, seen.latest, seen.count, strict=True):
            if earliest == latest:
                log = log + count * life.log_hazard(latest)
            elif count:
                expected = -life.log_reliability(latest, earliest)
                log = log + count * np.log(expected) - special.gammaln(count + 1)
        return LogValue(log)


def _query(fit: Fit, rows: LifeData, target: type[_UnitLikelihood] = _UnitLikelihood) -> Query:
    family = fit.family
    return Query(
        target(family.as_continuous(rows)), family, family.conditions_of(rows), paired=True
    )


def _distinct(fit: Fit, outcomes: Array) -> tuple[LifeData, Array, Array]:
    """The rows that count, with equal ones merged; where each first stands; and whose each is."""
    counted = np.flatnonzero(fit.data.count)
    data = fit.data.take(counted)
    if data.totals == "exposure":
        return data, counted, np.arange(counted.size)
    upper = None if data.upper is None else np.nan_to_num(data.upper)
    conditions = fit.family.conditions_of(data)
    columns = (data.time, data.kind, upper, data.entry, conditions, outcomes[counted])
    table = np.column_stack([column for column in columns if column is not None])
    _, first, members = np.unique(table, axis=0, return_index=True, return_inverse=True)
    merged = replace(data.take(first), count=np.bincount(members.ravel(), data.count))
    return merged, counted[first], members.ravel()


def _influence(fit: Fit, query: Query) -> Array:
    """The posterior variance of each row's log-likelihood, roughly."""
    life, weights = fit.engine.nodes(_SCREEN_FINENESS)
    kept = weights > 1e-6 * weights.max()
    life, weights = life[kept], weights[kept]
    variances = []
    for part in blocks(query.size, weights.size):
        rows = np.arange(query.size)[part]
        logs = query.values(life, rows[:, None]).log
        variances.append((logs - (logs @ weights)[:, None]) ** 2 @ weights)
    return np.concatenate(variances)


def _log_moments(fit: Fit, query: Query, power: Array, rows: Array) -> Array:
    """log E[target ** power] in `rows`; nan where the integral missed its accuracy."""

    def integrand(g: LogValue, life: LifeDistribution, power: LogValue) -> LogValue:
        return LogValue(power.value * g.log)

    if not rows.size:
        return np.zeros(0)
    marginal = fit.engine.marginal(query)
    logs = marginal.expect(integrand, LogValue.of(power), rows=rows).log
    return np.where(marginal.integration_errors[rows] == 0, logs, np.nan)


def _reweighted(fit: Fit, data: LifeData, outcomes: Array) -> Array:
    """Each row's score, or nan where reweighting is not accurate."""
    query, scores = _query(fit, data), np.full(len(data), np.nan)
    share = np.minimum(data.count, 1.0)
    rows = np.flatnonzero(share**2 * _influence(fit, query) < _INFLUENTIAL)
    scores[rows] = -_log_moments(fit, query, -share, rows)
    # A row that holds only a share s of a unit is dropped entirely: E[L ** (1 - s)] / E[L ** -s].
    is_seen = outcomes[rows] == data.kind[rows]
    partial, other = rows[is_seen & (share[rows] < 1)], rows[~is_seen]
    scores[partial] += _log_moments(fit, query, 1 - share, partial)
    if other.size:
        scores[other] += _log_moments(fit, _query(fit, data, _OtherOutcome), share**0, other)
    return np.where(np.isfinite(scores), scores, np.nan)


def _bounds_a_threshold(fit: Fit, data: LifeData) -> Array:
    """The first failure of each kind of unit, in a model with an age before which none fails.

    Without it the posterior reaches where it now has no mass, which no reweighting can show.
    """
    first = np.zeros(len(data), dtype=bool)
    if not fit.family.has_threshold:
        return first
    conditions = fit.family.conditions_of(data)
    conditions = np.zeros((len(data), 1)) if conditions is None else conditions
    by = data.time if data.upper is None else np.where(data.kind == INTERVAL, data.upper, data.time)
    for condition in np.unique(conditions, axis=0):
        failed = (conditions == condition).all(axis=1) & (data.kind != RIGHT)
        first |= failed & (by == by.min(where=failed, initial=np.inf))
    return first


def _refit(first: Fit, rest: LifeData) -> Fit:
    """A default prior that takes something from the data is held, as reweighting holds it.

    A threshold's is not: it would still end at a failure that has been left out.
    """
    defaults = first.solution.default_priors
    held = defaults if defaults and not first.family.has_threshold else None
    with ignoring(PriorWarning, NonexistenceWarning):  # The fit to all the data gave these.
        fit: Fit = first.estimator_class(**first.params)._make_fit(rest, held)
    has_unit = any(isinstance(prior, Relative) and prior.to is None for prior in defaults.values())
    if not (has_unit and first.is_bayes):
        return fit
    assert first.engine.model is not None
    assert fit.engine.model is not None
    return fit.with_engine(build_posterior(first.engine.model.with_sample(fit.engine.model.sample)))


def _log_predictive(fit: Fit, query: Query) -> float:
    score = fit.estimate(query, SquaredError(), explain=False).log[0]
    if not score < np.inf:
        raise ValueError(f"Its likelihood has no estimate under method={fit.params['method']!r}.")
    return float(score)


def _refitted_total(first: Fit, data: LifeData, row: int) -> float:
    """E[rate**failures * exp(-rate * exposure)], as a reliability times a moment after it.

    Each has a closed form, where the likelihood itself may be too narrow for a vague posterior.
    """
    is_row = np.arange(len(data)) == row
    exposure = data.count[row] * data.time[row]

    def query(fit: Fit, target: Target) -> Query:
        return Query(target, fit.family, fit.family.conditions_of(data.take(is_row)))

    without = _refit(first, data.take(~is_row))
    score = _log_predictive(without, query(without, Reliability(exposure)))
    if data.kind[row] == RIGHT:
        return score
    survived = replace(
        data,
        time=np.where(is_row, exposure, data.time),
        kind=np.where(is_row, np.int8(RIGHT), data.kind),
        count=np.where(is_row, 1.0, data.count),
    )
    after = _refit(first, survived)
    rate = after.engine.marginal(query(after, Hazard(exposure)))
    moment = float(np.ravel(rate.log_moment(float(data.count[row])))[0])
    warn_if_inaccurate("A left-out row's score", rate.integration_errors)
    return score + moment


def _refitted(first: Fit, data: LifeData, row: int, outcome: Array) -> float:
    if data.totals == "exposure" and first.is_bayes and len(data) > 1:
        return _refitted_total(first, data, row)
    count, unit = data.count.copy(), data.take(np.array([row]))
    count[row] = 0.0 if data.totals == "exposure" else max(count[row] - 1, 0.0)
    rest = replace(data, count=count)
    if not count.any():  # one unit working at age 0 leaves the prior as it is
        rest = replace(unit, time=np.zeros(1), kind=np.full(1, RIGHT), upper=None, entry=None)
    fit = _refit(first, rest.counted())
    return _log_predictive(fit, _query(fit, replace(unit, kind=outcome)))


def _row_scores(fit: Fit, outcomes: Array) -> Array:
    """For each row that counts, the score of its kind of outcome in `outcomes`."""
    data, places, members = _distinct(fit, outcomes)
    scores, outcomes = np.full(len(data), np.nan), outcomes[places]
    if fit.is_bayes:
        smooth = ~_bounds_a_threshold(fit, data)
        for kind in np.unique(data.kind[smooth]):
            rows = np.flatnonzero(smooth & (data.kind == kind))
            scores[rows] = _reweighted(fit, data.take(rows), outcomes[rows])
    for row in np.flatnonzero(np.isnan(scores)):
        try:
            scores[row] = _refitted(fit, data, int(row), outcomes[[row]])
        except ValueError as error:
            which = f"The unit in row {places[row]} (time {data.time[row]:g})"
            if data.table_row is not None:
                which = f"Row {data.table_row[row]}"
            raise ValueError(
                f"{which} cannot be predicted from the others. Without it: {error}"
            ) from None
    return np.asarray(scores[members])


def _by_modes(fit: Fit) -> Array:
    """The score of a unit's age, whatever its mode, as any other model would score it.

    The modes' posteriors are independent, so their predictive reliabilities multiply, and their
    predictive hazards add.
    """
    kind, parts = fit.data.kind, fit.parts.values()
    working = np.array([_row_scores(part, np.full_like(kind, RIGHT)) for part in parts])
    as_seen = np.array([_row_scores(part, kind) for part in parts])
    log_hazard = special.logsumexp(as_seen - working, axis=0)
    return np.asarray(
        working.sum(axis=0) + np.where(fit.data.counted().kind == FAILED, log_hazard, 0)
    )


def _by_systems(fit: Fit) -> Scores:
    """A system's rows are not independent, so it leaves with them all."""
    data, labels = fit.data, Histories.of(fit.data).labels
    if labels.size < 2:
        raise ValueError(
            "Leave-one-out keeps a repairable system's rows together, so it needs two or more "
            "systems, named in a 'unit' column. For one system, compare log_evidence under proper "
            "priors, or use diagnostics.check_fit."
        )
    systems, scores = pd.Index(labels).get_indexer(pd.Index(np.asarray(data.unit))), []
    for system, label in enumerate(labels.tolist()):
        history = _HistoryLikelihood(Histories.of(data.take(systems == system)))
        try:
            rest = _refit(fit, data.take(systems != system))
            scores.append(_log_predictive(rest, Query(history, rest.family)))
        except ValueError as error:
            raise ValueError(
                f"System {label!r} cannot be predicted from the others. Without it: {error}"
            ) from None
    return Scores(np.array(scores), np.ones(labels.size), are_of_systems=True)


@quiet
def leave_one_out(model: View) -> Scores:
    fit, data = model._fitted, model._fitted.data.counted()
    if fit.family.is_repairable:
        return _by_systems(fit)
    scores = _by_modes(fit) if fit.parts else _row_scores(fit, fit.data.kind)
    if data.totals != "exposure":
        return Scores(scores, data.count)
    # This makes each score the Poisson probability of the row's number of failures.
    failures = data.count * (data.kind == FAILED)
    constant = special.xlogy(failures, data.count * data.time) - special.gammaln(failures + 1)
    return Scores(scores + constant, np.ones(len(data)))

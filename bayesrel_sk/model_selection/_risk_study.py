"""Judge estimators by simulation."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from bayesrel_sk._arguments import as_seed, check_whole_number
from bayesrel_sk._numerics.logs import Array, quiet
from bayesrel_sk._operations.checks import LifeEstimator, check_estimator
from bayesrel_sk._operations.study.candidates import Candidate
from bayesrel_sk._operations.study.simulation import LifeTest
from bayesrel_sk._operations.study.tallies import Notes, Tally
from bayesrel_sk._operations.study.truth import Truth, check_can_be_studied, shared_target
from bayesrel_sk._warn import warn
from bayesrel_sk.exceptions import AccuracyWarning
from bayesrel_sk.losses import Loss, SquaredError
from bayesrel_sk.losses._names import resolve_loss
from bayesrel_sk.model_selection._parallel import check_jobs, in_order, progress
from bayesrel_sk.model_selection._rows import check_named, nested_index

# No size of a block may depend on the number of workers, or the order of the sums would too.
_MOST_NUMBERS_A_BLOCK = 2**17
_PILOT_SAMPLES, _GENEROUS_UNITS = 20, 50


@dataclass(frozen=True)
class _Study:
    test: LifeTest
    candidates: list[Candidate]
    loss: Loss
    truth: Truth
    target: Any
    #: Columns, with a row for each value of the target. Pooled groups are at their median rate.
    true_values: Array
    true_parameters: dict[str, Array]
    baseline: int | None
    seed: int
    n_replications: int

    @quiet
    def run(self, block: range) -> tuple[int, Tally, tuple[Notes, ...]]:
        samples, share = self.test.simulate(self.seed, block), len(block) / self.n_replications
        values, notes = zip(*(c.estimates(samples, share) for c in self.candidates), strict=True)
        estimates = np.array(values)
        exists = np.isfinite(estimates)
        true, parameters = self.true_values, self.true_parameters
        if samples.quantiles is not None:
            true, parameters = self.truth.about(self.target, samples.quantiles.T)
        estimates = np.where(exists, estimates, true)
        losses = self.loss(estimates, true, **parameters)
        errors = np.where(exists, estimates - true, np.nan)
        return len(block), Tally.of(errors, true - self.true_values, losses, self.baseline), notes

    def run_all(self, n_jobs: int | None) -> tuple[Tally, tuple[Notes, ...]]:
        fitting = _MOST_NUMBERS_A_BLOCK // max(self.test.n_draws, self.true_values.size)
        size = max(1, min(fitting, *(candidate.block for candidate in self.candidates)))
        everything = range(self.n_replications)
        later = (everything[start : start + size] for start in everything[size::size])
        with progress(self.n_replications, "replications") as advance:
            # Run here, the first block fills the caches that each worker then gets a copy of.
            done, tally, notes = self.run(everything[:size])
            advance(done)
            for done, more, more_notes in in_order(self.run, later, n_jobs):
                tally += more
                for own, added in zip(notes, more_notes, strict=True):
                    own.add(added)
                advance(done)
        return tally, notes


def _check_estimators(estimators: Any, baseline: Any) -> None:
    check_named("estimators", estimators)
    for name, estimator in estimators.items():
        check_estimator(f"estimators[{name!r}]", estimator)
        check_can_be_studied(f"estimators[{name!r}]", estimator)
    if baseline is not None and baseline not in list(estimators):
        raise ValueError(
            f"baseline must be one of the estimators' names, {list(estimators)}; got {baseline!r}."
        )


def _judging_loss(estimators: Mapping[Any, LifeEstimator], loss: Any) -> Loss:
    if loss is not None:
        return resolve_loss(loss)
    first, *others = (resolve_loss(estimator.loss) for estimator in estimators.values())
    return first if all(other == first for other in others) else SquaredError()


def _enrol(
    estimators: Mapping[Any, LifeEstimator], target: Any, truth: Truth, test: LifeTest, seed: int
) -> list[Candidate]:
    few = range(min(_PILOT_SAMPLES, 1 + _MOST_NUMBERS_A_BLOCK // test.n_draws))
    pilot = test.simulate(seed, few)
    generous = LifeTest(truth.lives_at, _GENEROUS_UNITS, _GENEROUS_UNITS, None)
    candidates = []
    for name, estimator in estimators.items():
        try:
            candidate = Candidate(clone(estimator).set_params(target=target), truth, pilot)
            if candidate.error_on_all(pilot) and (
                error := candidate.error_on_all(generous.simulate(seed, range(_PILOT_SAMPLES)))
            ):
                # Not even large, complete samples serve, so the fault is in the set-up.
                raise error
        except ValueError as problem:
            raise ValueError(f"estimators[{name!r}] cannot take part. {problem}") from None
        candidates.append(candidate)
    return candidates


def _warn_of_inaccuracy(notes: dict[Hashable, Notes], n_replications: int) -> None:
    for name, own in notes.items():
        if AccuracyWarning.__name__ in own:
            count, message = own[AccuracyWarning.__name__]
            warn(
                f"In {count} of {n_replications} replications, the estimate of {name!r} may be "
                f"inaccurate. They are counted like the others. The first: {message}",
                AccuracyWarning,
            )


@quiet
def risk_study(
    estimators: Mapping[Any, LifeEstimator],
    truth: Mapping[str, Any],
    n: Any,
    *,
    n_failures: Any = None,
    end_time: Any = None,
    loss: Any = None,
    target: Any = None,
    n_replications: int = 10_000,
    baseline: Any = None,
    n_jobs: int | None = None,
    random_state: Any = None,
) -> pd.DataFrame:
    """Simulate a life test many times, and compare estimators on the same samples.

    Parameters
    ----------
    estimators : dict
        Estimators by name. Each keeps its own prior, loss and method, and is not changed.
    truth : dict
        The true parameters of one of the estimators' families. Those that the estimator fixes
        may be left out. For ordered groups, `location` holds one value a group. Competing modes
        have names such as ``"shape [seal]"``. Pooled groups take `alpha`, `beta` and any `shape`,
        and each replication draws their rates from that population.
    n : int, or one a group
        The units, or repairable systems, on test. Pooled groups need a list, one entry a group.
    n_failures : int, or one a group, optional
        The test stops at this failure (type II censoring). A repairable system stops at its own
        failure of this number, and needs this or `end_time`.
    end_time : float, or one a group, optional
        The test stops at this age (type I). With `n_failures` too, it stops at the earlier.
    loss : str or loss, optional
        What every estimate is judged by. The default is the estimators' own loss if they share
        one, and otherwise the squared error.
    target : target, str or callable, optional
        What every estimator estimates. The default is their own, which they must then share.
    n_replications : int, default=10_000
    baseline : name of an estimator, optional
        What `improvement` is measured against. Without one, that column is nan.
    n_jobs : int, optional
        The number of joblib workers; -1 uses all cores. It does not affect the result.
    random_state : int or numpy generator, optional

    Returns
    -------
    DataFrame
        A row an estimator (and group, and value of the target's array arguments). `n_undefined`
        counts the replications with no finite estimate. `mean`, `bias`, `risk` (the mean loss)
        and the risk's `standard_error` cover the others. `improvement` is the percentage by
        which the risk is below the baseline's, where both estimates exist. A pooled group's
        estimate is judged against its own true value in that replication, so its `bias` is the
        mean error over the population of groups.

        As in `fit`, a mode with no failure is left out unless a dict by mode names it. Its
        parameters are then undefined, and quantities of life come from the other modes.

        ``attrs["loss"]`` names the loss. ``attrs["notes"][name]`` maps each class of error or
        warning that the estimator met to the number of replications and the first message.

    Examples
    --------
    >>> from bayesrel_sk import BayesianExponential
    >>> estimators = {
    ...     "mle": BayesianExponential(method="mle"),
    ...     "entropy": BayesianExponential(loss="entropy"),
    ... }
    >>> table = risk_study(estimators, {"rate": 0.01}, n=12, baseline="mle", random_state=0)
    >>> table["improvement"].round(-1).to_dict()
    {'mle': 0.0, 'entropy': 20.0}
    """
    _check_estimators(estimators, baseline)
    check_jobs(n_jobs)
    n_replications = check_whole_number("n_replications", n_replications, at_least=1)
    loss, seed = _judging_loss(estimators, loss), as_seed(random_state)
    known = Truth.among(estimators, truth, n)
    target = shared_target(estimators, known) if target is None else target
    test = LifeTest(known.lives_at, n, n_failures, end_time)
    levels, (true_values, true_parameters) = known.levels(target), known.about(target)
    candidates = _enrol(estimators, target, known, test, seed)

    names = list(estimators)
    position = None if baseline is None else names.index(baseline)
    study = _Study(
        test,
        candidates,
        loss,
        known,
        target,
        true_values,
        true_parameters,
        position,
        seed,
        n_replications,
    )
    tally, notes = study.run_all(n_jobs)
    _warn_of_inaccuracy(dict(zip(names, notes, strict=True)), n_replications)
    index = nested_index("estimator", names, levels)
    table = pd.DataFrame(tally.columns(true_values.T, n_replications), index)
    table.attrs["loss"] = repr(loss)
    table.attrs["notes"] = {name: dict(own) for name, own in zip(names, notes, strict=True)}
    return table

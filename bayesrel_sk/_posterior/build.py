"""Choose the engine for a model, and say why when it has no posterior."""

from collections.abc import Callable

import numpy as np

from bayesrel_sk._posterior.censored_sample import CensoredSample
from bayesrel_sk._posterior.checks import warn_if_engine_is_inaccurate
from bayesrel_sk._posterior.engine import Engine, ImproperPosteriorError
from bayesrel_sk._posterior.improper import check_priors, no_posterior
from bayesrel_sk._posterior.likelihood import has_proportional_hazards
from bayesrel_sk._posterior.model import Model
from bayesrel_sk._posterior.quadrature.engine import QuadratureEngine
from bayesrel_sk._posterior.sampling import ImportanceSample

_MOST_QUADRATURE_UNKNOWNS = 3
_FEW_TERMS = 200_000
# With fewer, sampling twice after a failed check would cost more than condensing saves.
_FEW_ROWS = 400
_CHECK_FINENESS = 4
# In the log-likelihood. A sample's own error is far larger.
_SAMPLED_TOLERANCE = 1e-3


def build_posterior(model: Model, seed: int = 0) -> Engine:
    """`seed` is for a sample. An ImproperPosteriorError gives the cause and a remedy."""
    check_priors(model)
    try:
        if len(model.unknowns) <= _MOST_QUADRATURE_UNKNOWNS:
            engine = _condensed_if_large(model, QuadratureEngine)
        elif model.family.condition_names or model.sample.size < _FEW_ROWS:
            engine = ImportanceSample(model, seed)
        else:
            engine = _condensed_if_large(model, lambda model: ImportanceSample(model, seed))
    except ImproperPosteriorError:
        raise no_posterior(model) from None
    warn_if_engine_is_inaccurate(engine)
    return engine


def _condensed_if_large(
    model: Model, compute: Callable[[Model], QuadratureEngine | ImportanceSample]
) -> Engine:
    """Sum the likelihood over a few weighted ages in place of many, where that changes nothing."""
    sample = model.sample
    if _terms_to_sum(model) > _FEW_TERMS:
        log_t, units = sample.failure_ages()
        spread = np.sqrt((log_t - model.log_typical_time) ** 2 @ units / units.sum())
        panel = spread / 2 if 1e-6 < spread < np.inf else 0.1
        for _ in range(4):
            finer = sample.condensed(panel / _CHECK_FINENESS) if sample.size > 4000 else sample
            coarser = finer.condensed(panel)
            if coarser.size > sample.size / 2:
                break
            engine = compute(model.with_sample(coarser))
            if _disagreement(engine, finer) < getattr(engine, "tolerance", _SAMPLED_TOLERANCE) / 10:
                return engine
            panel /= 3
    return compute(model)


def _terms_to_sum(model: Model) -> int:
    """Roughly, for one lattice. Under proportional hazards, most rows need no log rate."""
    sample = model.sample
    inspected = sample.failed_by.log_t.size + sample.failed_between.log_t.size
    if not has_proportional_hazards(model.family):
        inspected = sample.size
    elif not model.free_shapes:
        return 200 * inspected
    return int(50 ** len(model.free_shapes)) * (sample.size + 50 * inspected)


def _disagreement(engine: QuadratureEngine | ImportanceSample, finer: CensoredSample) -> float:
    """How far the log-likelihood moves, across the posterior, when the finer sample is used."""
    life = engine.probes()
    rows = np.arange(len(life.log_rate))
    used, better = (
        likelihood.offset[:, None] + likelihood.along(life.log_rate, rows)
        for likelihood in (
            model.likelihood(life.log_shapes, rows.size)
            for model in (engine.model, engine.model.with_sample(finer))
        )
    )
    return float(np.abs(used - better).max() - 2e-14 * np.abs(used).max())

"""Choose how to compute a posterior, and say why when there is none."""

import copy
from dataclasses import replace
from typing import Any

import numpy as np

from bayesrel_sk._families.standard import Gumbel
from bayesrel_sk._numerics.logs import Array, quiet
from bayesrel_sk._part import as_seed
from bayesrel_sk._posterior.ages import NO_EVIDENCE, Evidence
from bayesrel_sk._posterior.base import ImproperPosteriorError, Posterior
from bayesrel_sk._posterior.joint import Joint
from bayesrel_sk._posterior.lines import lines_at
from bayesrel_sk._posterior.model import Model
from bayesrel_sk._posterior.quadrature import Quadrature
from bayesrel_sk._posterior.sampling import ImportanceSample

_MOST_QUADRATURE_UNKNOWNS = 3
_FEW_TERMS = 200_000
_CHECK_FINENESS = 4


def with_evidence(joint: Joint, evidence: Evidence) -> Joint:
    joint = copy.copy(joint)
    joint.model = replace(joint.model, evidence=evidence)
    return joint


def _disagreement(posterior: Quadrature, finer: Evidence) -> float:
    """How far the log-likelihood moves, across the posterior, when finer evidence is used."""
    grids = posterior.grids
    joint, size = grids.joint, grids.frame.centre.size
    distances = np.vstack([np.zeros(size), 3 * np.eye(size), -3 * np.eye(size)])
    logs, _ = joint.shapes(grids.frame.points(distances))
    lines, rows = lines_at(joint, logs, len(distances)), np.arange(len(distances))
    levels: Array = lines.level(rows[:, None], np.array([-3.0, 0.0, 3.0]))
    used, better = (
        likelihood.offset[:, None] + likelihood.along(levels, rows)
        for likelihood in (
            model.likelihood(logs, rows.size)
            for model in (joint.model, replace(joint.model, evidence=finer))
        )
    )
    return float(np.abs(used - better).max() - 2e-14 * np.abs(used).max())


def _terms_to_sum(model: Model) -> int:
    """Roughly, for one lattice. Under proportional hazards most rows are summed once a slice."""
    evidence = model.evidence
    inspected = evidence.failed_by.log_t.size + evidence.failed_between.log_t.size
    if not isinstance(model.family.standard, Gumbel):
        inspected = evidence.size
    elif not model.free_shapes:
        return 200 * inspected
    return int(50 ** len(model.free_shapes)) * (evidence.size + 50 * inspected)


def _quadrature(joint: Joint) -> Quadrature:
    """Sum the likelihood over a few weighted ages in place of many, where that changes nothing."""
    model, evidence = joint.model, joint.model.evidence
    if _terms_to_sum(model) > _FEW_TERMS:
        log_t, units = evidence.failure_ages()
        spread = np.sqrt((log_t - model.log_typical_time) ** 2 @ units / units.sum())
        panel = spread / 2 if 1e-6 < spread < np.inf else 0.1
        for _ in range(4):
            finer = (
                evidence.condensed(panel / _CHECK_FINENESS) if evidence.size > 4000 else evidence
            )
            coarser = finer.condensed(panel)
            if coarser.size > evidence.size / 2:
                break
            posterior = Quadrature(with_evidence(joint, coarser))
            if _disagreement(posterior, finer) < 0.1 * posterior.grids.tolerance:
                return posterior
            panel /= 3
    return Quadrature(joint)


def _log_prior_mass(joint: Joint) -> float:
    try:
        prior = Quadrature(with_evidence(joint, NO_EVIDENCE))
    except ImproperPosteriorError:
        return np.nan
    return np.nan if prior.miss else prior.log_evidence


def _why_improper(joint: Joint) -> str:
    model = joint.model
    scale, time = model.family.scale_name, float(np.exp(model.log_typical_time))
    if not model.evidence.failure_ages()[0].size:
        cause = "no unit has failed, so the data put no upper limit on life"
    else:
        cause = "these data do not pin down every parameter that has an improper prior"
    if not joint.level_factor.prior._is_proper:
        direct = {"rate": f"Gamma(1, {time:.3g}) or ", "p": "Beta(1, 1) or "}.get(scale, "")
        example = f"{direct}PriorOn(Quantile(0.5), LogNormal({np.log(time):.3g}, 2))"
        if model.free_shapes:
            example = f"Independent({model.free_shapes[0]}=LogNormal(0, 0.5), {scale}={example})"
        if model.family.real_parameters:
            example = f"Independent({scale}=Normal(mu, sigma))"
    else:
        names = [name for name, f in joint.shape_factors.items() if not f.prior._is_proper]
        example = f"Independent({', '.join(f'{name}=LogNormal(0, 1)' for name in names)})"
    return (
        f"The posterior is improper: {cause}. State what you know as a proper prior, for "
        f"example prior={example}, with numbers of your own."
    )


def build_posterior(joint: Joint, random_state: Any = None) -> Posterior:
    try:
        if len(joint.model.unknowns) > _MOST_QUADRATURE_UNKNOWNS:
            return ImportanceSample(joint, as_seed(random_state))
        posterior = _quadrature(joint)
        if joint.is_proper and not joint.level_factor.keeps_its_mass:
            posterior.log_evidence -= _log_prior_mass(joint)
        return posterior
    except ImproperPosteriorError:
        if joint.is_proper:
            raise ValueError(
                "The posterior could not be found. Either the data are all but impossible wherever "
                "the prior has mass: check that both use the same unit of time, and widen the "
                "prior. Or a prior such as Gamma(0.001, 0.001) leaves a shape free over more "
                "decades than floats can follow: narrow it."
            ) from None
        raise ImproperPosteriorError(_why_improper(joint)) from None


@quiet
def prior_of(posterior: Posterior) -> Posterior | None:
    """The prior behind `posterior`, to ask the same questions of; None if it is improper."""
    if posterior.joint is None or not posterior.joint.is_proper:
        return None
    return build_posterior(with_evidence(posterior.joint, NO_EVIDENCE), random_state=0)

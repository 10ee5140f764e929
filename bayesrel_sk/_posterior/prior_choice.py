"""Which prior each unknown parameter gets: the one that the user states, or else a default."""

import math
from collections.abc import Mapping
from typing import Any, Protocol, runtime_checkable

import numpy as np

from bayesrel_sk._data.container import LifeData
from bayesrel_sk._data.vocabulary import RIGHT
from bayesrel_sk._numerics.support import REAL
from bayesrel_sk._posterior.prior_densities import CLASSICAL_MODELS
from bayesrel_sk.families._base import Family
from bayesrel_sk.families._transformation import TransformationFamily
from bayesrel_sk.priors import Classical, CompoundRayleighPrior, Independent, Jeffreys, PriorOn
from bayesrel_sk.priors._base import Flat
from bayesrel_sk.priors._late_entry import LateEntry


def has_classical_bounds(family: Family) -> bool:
    """Once its shapes are known."""
    return isinstance(family, TransformationFamily) and family.has_classical_bounds


def _check_classical(family: Family, unknowns: tuple[str, ...]) -> None:
    if len(unknowns) > 1 or not has_classical_bounds(family):
        raise ValueError(
            f"Classical() does not suit {family!r} with {list(unknowns)} unknown, for which no "
            f"prior gives a classical bound. {CLASSICAL_MODELS}"
        )


def _named(prior: Independent, family: Family, unknowns: tuple[str, ...]) -> dict[str, Any]:
    stated = {
        name: each.prior if isinstance(each, PriorOn) and each.target == name else each
        for name, each in prior._by_parameter().items()
    }
    for name in stated.keys() - unknowns:
        reason = "is fixed" if name in family.parameters else "is not a parameter of this model"
        raise ValueError(
            f"The prior names {name!r}, which {reason}. The unknown parameters are "
            f"{list(unknowns)}."
        )
    if any(isinstance(each, Classical) for each in stated.values()):
        _check_classical(family, unknowns)
    if family.condition_names and isinstance(stated.get(family.scale_name), PriorOn):
        raise ValueError(
            "PriorOn does not suit a regression, where life depends on the covariates. "
            f"Use Independent with priors for any of {list(unknowns)}."
        )
    return stated


def stated_priors(prior: Any, family: Family, unknowns: tuple[str, ...]) -> dict[str, Any]:
    if prior is None:
        return {}
    if isinstance(prior, Classical):
        _check_classical(family, unknowns)
    if isinstance(prior, PriorOn):
        by_name = isinstance(prior.target, str) and prior.target in family.parameters
        prior = Independent(**{prior.target if by_name else family.scale_name: prior})
    if isinstance(prior, Independent):
        return _named(prior, family, unknowns)
    if isinstance(prior, CompoundRayleighPrior):
        stated = prior._by_parameter()
        if stated.keys() == set(family.parameters):
            return {name: stated[name] for name in unknowns}
    elif len(unknowns) == 1:
        return {family.scale_name: prior}
    example = ", ".join(f"{name}=..." for name in unknowns if name.isidentifier())
    raise ValueError(
        f"The prior {prior!r} does not suit this model, whose unknown parameters are "
        f"{list(unknowns)}. Use Independent({example}) with a prior for any of them"
        + ("." if family.condition_names else ", or PriorOn(target, prior).")
    )


@runtime_checkable
class AllowsForLateEntry(Protocol):
    """The built-in families. One of scipy's or a user's keeps the priors that it was given."""

    def late_entry_priors(self, late: LateEntry) -> dict[str, Any]: ...


def _ages_seen(data: LifeData) -> tuple[float, float]:
    """The first and the last age at which a unit was watched."""
    if data.entry is None:
        return 0.0, math.inf
    seen = (data.count > 0) & ((data.kind != RIGHT) | (data.time > data.entry))
    ends = data.time if data.upper is None else np.fmax(data.time, data.upper)
    return float(data.entry[seen].min(initial=np.inf)), float(ends[seen].max(initial=0.0))


def default_priors_for(family: Family, data: LifeData, stated: Mapping[str, Any]) -> dict[str, Any]:
    """The family's defaults, or its late-entry ones if no unit was seen from age 0."""
    defaults = family.default_priors()
    first, last = _ages_seen(data)
    if not (0 < first < last and isinstance(family, AllowsForLateEntry)):
        return defaults
    n_flat = sum(
        isinstance(prior, Jeffreys | Flat)
        for name, prior in {**defaults, **stated}.items()
        if name == family.scale_name or family.declared_support(name) == REAL
    )
    if not n_flat:  # proper priors on those keep the posterior away from the level part
        return defaults
    return defaults | family.late_entry_priors(LateEntry(first, math.log(last / first), n_flat))

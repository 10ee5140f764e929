"""The fit of a system, from those of its parts."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from bayesrel_sk._data.container import LifeData
from bayesrel_sk._estimators.approximations import Approximation, PlugIn
from bayesrel_sk._estimators.fit import Fit, Solution
from bayesrel_sk._estimators.view import Selection
from bayesrel_sk._numerics.logs import quiet
from bayesrel_sk._posterior.engine import Engine, Lazy
from bayesrel_sk._posterior.product.engine import ProductEngine
from bayesrel_sk._posterior.product.marginal import ProductMarginal
from bayesrel_sk.families._life import ParametricLife
from bayesrel_sk.families._structure import Block, renumbered
from bayesrel_sk.families._system import Part, SystemFamily
from bayesrel_sk.losses._names import resolve_loss

_NO_DATA = LifeData(np.empty(0), np.empty(0, dtype=np.int8), np.empty(0))


@dataclass(frozen=True)
class SystemFit(Fit):
    family: SystemFamily

    def named_parts(self) -> dict[str, Fit]:
        noun = "mode" if self.family.modes else "part"
        return {f"{noun} {part.label}": self.parts[n] for n, part in self.family.parts.items()}

    def refitted(self, refit: Callable[[Any, Fit], Fit], label: Any = None) -> Fit:
        old = self.family
        fits = {n: self.parts[n].refitted(refit, part.label) for n, part in old.parts.items()}
        parts = {n: replace(part, family=fits[n].family) for n, part in old.parts.items()}
        family = SystemFamily(old.structure, parts, old.modes)
        engine = ProductEngine(family, {number: fit.engine for number, fit in fits.items()})
        return replace(self.with_engine(engine), family=family, parts=fits)


def plug_in(
    family: SystemFamily, methods: Mapping[int, Approximation | None]
) -> Approximation | None:
    """The system at each part's own point estimate, if every part has one."""
    lives: dict[int, ParametricLife] = {}
    lost: list[str] = []
    for number, part in family.parts.items():
        method = methods[number]
        if not isinstance(method, PlugIn):
            return None
        lives[number] = method.life
        lost += [f"{name} [{part.label}]" for name in method.lost]
    return PlugIn(family.joined(lives), tuple(lost))


def maximum_likelihood(family: SystemFamily, fits: Mapping[int, Fit]) -> Approximation | None:
    return plug_in(family, {number: fits[number].maximum_likelihood() for number in family.parts})


def numbered(fits: Sequence[Fit]) -> tuple[list[Block], dict[int, Fit]]:
    """Each fit as a diagram over the distinct kinds of unit, and the fit of each kind."""
    numbers: dict[Any, int] = {}
    kinds: dict[int, Fit] = {}

    def number_of(fit: Fit) -> int:
        conditions = None if fit.conditions is None else fit.conditions.tobytes()
        number = numbers.setdefault((fit.engine, conditions), len(numbers))
        kinds.setdefault(number, fit)
        return number

    blocks: list[Block] = [
        renumbered(fit.family.structure, {n: number_of(part) for n, part in fit.parts.items()})
        if isinstance(fit.family, SystemFamily)
        else number_of(fit)
        for fit in fits
    ]
    return blocks, kinds


def system_engine(structure: Block, kinds: Mapping[int, Fit], **options: int) -> ProductEngine:
    parts = {n: Part(n + 1, fit.family, fit.conditions) for n, fit in kinds.items()}
    engines: dict[int, Engine] = {number: fit.engine for number, fit in kinds.items()}
    return ProductEngine(SystemFamily(structure, parts), engines, **options)


def system_fit(structure: Block, kinds: Mapping[int, Fit], loss: Any, target: Any) -> Fit:
    engine = system_engine(structure, kinds)
    return SystemFit(
        _NO_DATA,
        engine.family,
        engine.unknowns,
        Solution(Lazy(None, engine)),
        resolve_loss(loss),
        "median_life" if target is None else target,
        None,
        {"method": "bayes"},
        Lazy(partial(maximum_likelihood, engine.family, kinds)),
        parts=kinds,
    )


@quiet
def monte_carlo_error(fit: Fit) -> float:
    marginal = fit.engine.marginal(fit.query("B10"))
    parts = max(part.engine.monte_carlo_error for part in fit.parts.values() or [fit])
    if not isinstance(marginal, ProductMarginal):
        return parts
    return float(np.hypot(parts, marginal.standard_errors().max()))


class System(Selection):
    """A view of several parts together. It answers every query that a fitted model does."""

    @cached_property
    def monte_carlo_error_(self) -> float:
        """The standard error of B10's median and 90% bounds, in posterior standard deviations.

        It is the largest of the three, and 0 where they come from quadrature.
        """
        return monte_carlo_error(self._fit)

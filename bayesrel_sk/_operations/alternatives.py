"""A view's answers under other losses, under its prior alone, and to a plot's accuracy."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy.stats import qmc

from bayesrel_sk._estimators.view import Selection, View
from bayesrel_sk._marginal import Marginal
from bayesrel_sk._numerics.logs import Array
from bayesrel_sk._numerics.roots import solve_increasing
from bayesrel_sk._posterior.points import PointEngine
from bayesrel_sk._posterior.prior_densities import ParameterPrior
from bayesrel_sk.losses import Loss
from bayesrel_sk.losses._names import labelled_losses

_DRAWS = 2**15
# A smaller error is thinner than the line that is drawn.
_VISIBLE_ERROR = 2e-3


class RoughMarginal(Marginal):
    """A marginal that warns only of errors that would show in a plot."""

    def __init__(self, exact: Marginal) -> None:
        super().__init__(exact._marginal)

    def _checked(self, what: str, compute: Callable[[], Array]) -> Array:
        def forgiving() -> Array:
            result, errors = compute(), self._marginal.integration_errors
            errors[errors < _VISIBLE_ERROR] = 0.0
            return result

        return super()._checked(what, forgiving)


def bayes_estimates(view: View, losses: Any, target: Any) -> list[tuple[str, Loss, float]]:
    """Each loss, with its label and its Bayes estimate: nan, with no warning, if it has none."""
    fit = view._fitted.with_engine(view._fitted.engine)
    query = fit.query(target)
    return [
        (str(label), loss, float(fit.estimate(query, loss, explain=False).value[0]))
        for label, loss in labelled_losses(losses)
    ]


def under_prior(views: Sequence[View]) -> list[View]:
    """Views of one fit, before any data; none if the prior is improper.

    A prior too diffuse to integrate raises a ValueError.
    """
    if (prior := views[0]._fitted.engine.prior()) is None:
        return []
    if prior.model is not None and prior.seed is None and len(prior.unknowns) > 2:
        # Quadrature over three wide priors would take half a minute to give one curve.
        points = {key: qmc.Sobol(n, rng=0).random(_DRAWS).T for key, n in prior.sources.items()}
        prior = PointEngine(prior.draw(points), np.full(_DRAWS, 1 / _DRAWS), prior.unknowns)
    return [Selection(view._fitted.with_engine(prior), "the prior") for view in views]


class MarginalPrior:
    """One parameter's own proper prior, whatever the others have."""

    def __init__(self, density: ParameterPrior, unit: float) -> None:
        self._prior, self._unit, self._is_real = density.prior, unit, density.range == "real"

    def cdf(self, values: Array) -> Array:
        cdf = self._prior._cdf
        if self._is_real:
            return np.asarray(cdf(values))
        spilt = cdf(0.0) if self._prior._support()[0] < 0 else 0.0
        return np.asarray((cdf(np.maximum(values, 1e-300) / self._unit) - spilt) / (1 - spilt))

    def ppf(self, probabilities: Array) -> Array:
        value = np.sinh if self._is_real else np.exp
        roots = solve_increasing(
            lambda x, rows: self.cdf(value(x)) - probabilities[rows],
            np.zeros(probabilities.size),
            1.0,
            1e-12,
        )
        return np.asarray(value(roots))


def marginal_prior(view: View, name: str) -> MarginalPrior | None:
    """None unless `name` is a parameter whose prior is proper and stands alone."""
    model = view._fitted.engine.model
    if model is None:
        return None
    density = {**model.shape_priors, model.family.scale_name: model.scale_prior}.get(name)
    if not isinstance(density, ParameterPrior) or not density.prior._is_proper:
        return None
    if model.has_proper_prior and not model.scale_prior.keeps_its_mass:
        return None  # A prior on the mean life, say, rules out the shapes that have none.
    try:
        return MarginalPrior(density, float(np.exp(density.log_unit(model.fixed))))
    except KeyError:  # it is stated relative to another unknown
        return None

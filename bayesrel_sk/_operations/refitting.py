"""The fits behind a view, and the same view under other priors."""

from collections.abc import Callable
from typing import Any

from bayesrel_sk._estimators.fit import Fit
from bayesrel_sk._estimators.tables import requested_rows
from bayesrel_sk._estimators.view import Selection, View
from bayesrel_sk._numerics.logs import Array, quiet

__all__ = ["Fit", "fit_again", "fits_behind", "quantiles_of", "under_priors"]


def fits_behind(view: View, whole_pools: bool = False) -> dict[str, Fit]:
    """Those with data of their own, under names such as "mode seal"; "" for the view itself.

    With `whole_pools`, groups of one pooled fit count once, as they share their prior.
    """
    found: dict[object, tuple[str, Fit]] = {}
    for name, fit in view._fitted.named_parts().items():
        found.setdefault((fit.whole if whole_pools else fit).solution.engine, (name, fit))
    return dict(found.values())


def fit_again(fit: Fit, **params: Any) -> Fit:
    """The whole fit that `fit` is a view of, with some of its estimator's parameters changed."""
    again: Fit = fit.estimator_class(**fit.params | params)._make_fit(fit.whole.data)
    return again


def under_priors(view: View, prior_for: Callable[[Any, Fit], Any]) -> View:
    """`prior_for` takes the label of a mode or part, or else None, and that part's whole fit."""
    done: dict[object, Fit] = {}

    def refit(label: Any, whole: Fit) -> Fit:
        # Views of one fit must share the new one too.
        if (key := whole.solution.engine) not in done:
            done[key] = fit_again(whole, prior=prior_for(label, whole), method="bayes")
        return done[key]

    return Selection(view._fitted.refitted(refit), repr(view))


@quiet
def quantiles_of(view: View, target: Any, probabilities: list[float]) -> tuple[list[str], Array]:
    """A label for each of the target's values, and quantiles for (values, probabilities)."""
    fit = view._fitted
    ((labels, query),) = requested_rows(fit, (), [fit.target if target is None else target], None)
    return labels, fit.quantiles(query, probabilities).T

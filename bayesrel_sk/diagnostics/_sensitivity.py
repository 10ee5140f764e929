"""Did the prior decide the answer?"""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from bayesrel_sk._arguments import short_repr
from bayesrel_sk._numerics.logs import Array, quiet
from bayesrel_sk._operations.checks import View, check_view
from bayesrel_sk._operations.priors_in_use import stretched
from bayesrel_sk._operations.refitting import Fit, fits_behind, quantiles_of, under_priors
from bayesrel_sk._warn import collected, warn
from bayesrel_sk.diagnostics._conflict import informative_priors
from bayesrel_sk.exceptions import NonexistenceWarning

#: From the label of a mode or part, and its fit, to its prior.
_Choice: TypeAlias = Callable[[Any, Fit], Any]

_PROBABILITIES = {"median": 0.5, "lower": 0.05, "upper": 0.95}
_FACTOR = 2.0


def _usual_choices(view: View) -> Mapping[Any, _Choice | None]:
    """None keeps the model as it is."""
    fits = fits_behind(view).values()
    defaults_too = not any(map(informative_priors, fits))
    is_default = all(fit.params["prior"] is None for fit in fits)
    return {
        "given": None,
        "weaker": lambda _, fit: stretched(fit, _FACTOR, defaults_too),
        "stronger": lambda _, fit: stretched(fit, 1 / _FACTOR, defaults_too),
        "default": None if is_default else lambda _, fit: None,
    }


def _chosen(prior: Any, labels: set[Any], label: Any, fit: Fit) -> Any:
    if label is None or not isinstance(prior, Mapping):
        return prior
    if unknown := prior.keys() - labels:
        raise ValueError(f"The prior names {list(unknown)}, but the model has {list(labels)}.")
    return prior.get(label)


def _own_choices(view: View, priors: Any) -> Mapping[Any, _Choice | None]:
    if isinstance(priors, list | tuple):
        names = ["default" if prior is None else short_repr(prior) for prior in priors]
        priors = {
            name if names.count(name) == 1 else f"{name} ({place})": prior
            for place, (name, prior) in enumerate(zip(names, priors, strict=True))
        }
    if not isinstance(priors, Mapping) or not priors:
        raise ValueError(
            f"priors must be a list of one or more priors, or a dict of them by name; got "
            f"{short_repr(priors)}. None in the list stands for the default prior."
        )
    labels = {part.label for part in view.family_.parts.values()}
    return {name: partial(_chosen, prior, labels) for name, prior in priors.items()}


def _quantiles(view: View, target: Any, name: Any, choice: _Choice) -> Array:
    with collected() as found:
        _, quantiles = quantiles_of(
            under_priors(view, choice), target, list(_PROBABILITIES.values())
        )
    for warning in found:
        warn(f"Under the prior {name!r}: {warning}", type(warning))
    return quantiles


@quiet
def prior_sensitivity(model: Any, target: Any, priors: Any = None) -> pd.DataFrame:
    """One quantity under several priors: did the prior decide the answer?

    Parameters
    ----------
    model : fitted estimator or view
    target : target, str or callable
        Such as ``"B10"`` or ``Reliability(1000)``.
    priors : list or dict, optional
        The priors to compare; a dict gives the rows' names, and None is the default prior. By
        default the rows are "given", "weaker", "stronger" and "default". The weaker is twice as
        wide as the given one, about the same centre, and the stronger half as wide: in the log
        of a positive quantity, and in the log odds of a probability. If no informative prior
        was given, they vary the proper parts of the default.

    Returns
    -------
    DataFrame
        A row a prior: the posterior `median`, and the 90% interval from `lower` to `upper`.
        A target with several values, such as one for each group, adds a level to the index.
        Where one of the four usual priors has no posterior, its row is nan, with a warning.

    Examples
    --------
    >>> from bayesrel_sk import BayesianExponential
    >>> from bayesrel_sk.priors import Gamma
    >>> model = BayesianExponential(prior=Gamma(4, 2000)).fit([100, 300, 800])
    >>> prior_sensitivity(model, "MTTF").loc[["given", "default"], "median"].round().tolist()
    [480.0, 449.0]
    """
    view = check_view(model)
    labels, given = quantiles_of(view, target, list(_PROBABILITIES.values()))
    choices, tables = _usual_choices(view) if priors is None else _own_choices(view, priors), {}
    for name, choice in choices.items():
        try:
            values = given if choice is None else _quantiles(view, target, name, choice)
        except ValueError as error:
            if priors is not None:
                raise ValueError(f"Under the prior {name!r}: {error}") from None
            values = np.full_like(given, np.nan)
            warn(
                f"There is no answer under the prior {name!r}, so the result rests on the given "
                f"one. {error}",
                NonexistenceWarning,
            )
        tables[name] = pd.DataFrame(values, index=labels, columns=list(_PROBABILITIES))
    table: pd.DataFrame = pd.concat(tables, names=["prior", "quantity"])
    return table if len(labels) > 1 else table.droplevel("quantity")

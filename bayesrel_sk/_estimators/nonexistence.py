"""Why an estimate or its risk is nan or inf, and what to ask for instead."""

import numpy as np

from bayesrel_sk._numerics.logs import Array
from bayesrel_sk._posterior.engine import Engine
from bayesrel_sk._posterior.query import Query
from bayesrel_sk._warn import among, warn
from bayesrel_sk.exceptions import NonexistenceWarning
from bayesrel_sk.losses._base import Loss


def why_no_bayes_estimate(engine: Engine, query: Query, loss: Loss) -> str:
    cause = f"{loss._needs} is infinite"
    if query.range != "probability" and query.size:
        life, weights = engine.nodes()
        values = query.values(life, np.array(query.size - 1))
        endless = weights @ (values.log + np.zeros(weights.size) == np.inf)
        if endless > 0:
            cause = f"the target itself is infinite, with posterior probability about {endless:.1g}"
    if loss._positive_only and query.range == "real":
        cause += ", or the target is not surely positive, as this loss requires"
    medians = engine.marginal(query).quantile(np.full((query.size, 1), 0.5)).value
    shown = f" is {medians[0, 0]:.4g}. It" if query.size == 1 else ""
    return (
        f"{cause}. The posterior median{shown} always exists, as do describe(), "
        "credible_interval and the estimates under loss='absolute_error' and Pinball. A more "
        "informative prior may also help."
    )


def warn_of_missing_estimate(query: Query, loss: Loss, rows: Array, cause: str) -> None:
    warn(
        f"The estimate of {query} under {loss!r} does not exist{among(rows)}: {cause}",
        NonexistenceWarning,
    )


def warn_of_endless_estimate(query: Query, rows: Array) -> None:
    warn(
        f"The estimate of {query} is infinite, or too large to hold{among(rows)}. Where a mean "
        "life is infinite, the median life Quantile(0.5) is still finite.",
        NonexistenceWarning,
    )


def warn_of_endless_risk(query: Query, loss: Loss, rows: Array, risk: Array) -> None:
    state = "infinite" if np.isinf(risk[rows]).all() else "undefined"
    warn(
        f"The Bayes risk of {query} under {loss!r} is {state}{among(rows)}: the posterior's tail "
        "is too long for this loss. credible_interval still shows the uncertainty, and a more "
        "informative prior may make the risk finite.",
        NonexistenceWarning,
    )

"""Do the data contradict the prior?

Each given prior counts as one more observation, and a likelihood ratio tests whether those agree
with the data. For normal priors and likelihoods this is Box's (1980) prior predictive check. The
maxima are taken over posterior draws, which serves also where the likelihood has no peak.
"""

from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special, stats

from bayesrel_sk._numerics.logs import Array, quiet
from bayesrel_sk._operations.checks import check_view
from bayesrel_sk._operations.priors_in_use import (
    ParametricLife,
    QuantityPrior,
    draws,
    log_likelihood,
    priors_of,
    stretched,
)
from bayesrel_sk._operations.refitting import Fit, fit_again, fits_behind
from bayesrel_sk._warn import collected
from bayesrel_sk.diagnostics._result import LEVEL, CheckResult, overall, p_text

_N_DRAWS = 2**11
_WIDENINGS = (8.0, 3.0)
_COLUMNS = ["prior_lower", "prior_upper", "posterior_median"]


class _Conflict(NamedTuple):
    p_value: float
    rows: dict[str, list[float]]
    #: Which quantity the data put furthest from its prior, and on which side.
    finding: str


def informative_priors(fit: Fit) -> list[QuantityPrior]:
    if fit.params["prior"] is None:
        return []
    return [each for each in priors_of(fit) if each.is_given and each.distribution is not None]


def _surprise(prior: QuantityPrior, life: ParametricLife) -> Array:
    """The square of each draw's normal score under the prior, or less where the prior is vague.

    A value is no surprise where the density is as high as at the median, on the plain or the
    unconstrained scale. So Uniform(0, 1e6) does not object to 80, though that is in its tail.
    """
    spread = prior.distribution
    assert spread is not None
    x = np.append(spread.support.unconstrain(prior.values(life)), spread.ppf(np.array([0.5])))
    squares = special.ndtri(np.clip(spread.cdf(x), 0, 1)) ** 2
    log_density = spread.log_pdf(x)
    for logs in (log_density, log_density - spread.support.log_slope(x)):
        squares = np.fmin(squares, np.maximum(2 * (logs[-1] - logs), 0.0))
    is_inside = (spread.ends[0] <= x) & (x <= spread.ends[1])
    return np.asarray(np.where(is_inside & (squares >= 0), squares, np.inf)[:-1])


def _with_less_prior(fit: Fit) -> Fit:
    """Under the default prior, or where that has no posterior, a much wider one."""
    for prior in (None, *(stretched(fit, factor) for factor in _WIDENINGS)):
        with suppress(ValueError), collected():
            return fit_again(fit, prior=prior, method="bayes")
    return fit


def _conflict(fit: Fit, priors: list[QuantityPrior]) -> _Conflict:
    lives = [draws(each, _N_DRAWS) for each in (fit, _with_less_prior(fit))]
    deviance = np.fmin(-2 * np.concatenate([log_likelihood(fit, x) for x in lives]), np.inf)
    surprises = np.hstack([[_surprise(prior, life) for prior in priors] for life in lives])
    ratio = (deviance + surprises.sum(axis=0)).min() - deviance.min()
    # With few failures the ratio runs high. With none, half of it is the usual chi-square.
    failures = fit.whole.data.n_failures + 1
    p_value = stats.chi2.sf(ratio * failures / (failures + len(priors_of(fit))), len(priors))

    # Of the values that suit the data, those nearest to the prior show which part is at fault.
    suitable = np.flatnonzero(deviance < deviance.min() + 1)
    nearest = suitable[np.minimum(surprises[:, suitable], 1e6).sum(axis=0).argmin()]
    worst = priors[surprises[:, nearest].argmax()]
    favoured = np.concatenate([worst.values(life) for life in lives])[nearest]
    lower, median, upper = worst.quantiles([0.05, 0.5, 0.95])
    finding = (
        f"The data point to a {'higher' if favoured > median else 'lower'} {worst.name} than the "
        f"prior, which puts it between {lower:.3g} and {upper:.3g} with 90% probability."
    )
    rows = {x.name: [*x.quantiles([0.05, 0.95]), np.median(x.values(lives[0]))] for x in priors}
    return _Conflict(float(p_value), rows, finding)


def _verdict(p_value: float, found: dict[str, _Conflict]) -> str:
    if not found:
        return "No informative prior was given, so the data have none to contradict."
    if p_value >= LEVEL:
        return f"The data do not contradict the prior ({p_text(p_value)})."
    findings = [
        f"For {part}: {each.finding}" if part else each.finding
        for part, each in found.items()
        if each.p_value < LEVEL
    ]
    return (
        f"The data contradict the prior ({p_text(p_value)}). {' '.join(findings)} Check that both "
        "use the same unit of time, and that the prior describes this product and these "
        "conditions. If in doubt, widen the prior or leave it out."
    )


@quiet
def prior_conflict(model: Any) -> CheckResult:
    """Test for prior-data conflict: do the data contradict the prior?

    The model is fitted once more, without the given prior.

    Parameters
    ----------
    model : fitted estimator or view
        A view stands for the whole fit that it came from.

    Returns
    -------
    result
        `p_value` is nan where no informative prior was given. `failed` is whether it is below
        0.05, and `verdict` says so in words. `table` has a row for each quantity with a given
        prior: that prior's 90% interval, and the posterior median, to about two digits.

    Examples
    --------
    >>> from bayesrel_sk import BayesianWeibull
    >>> from bayesrel_sk.datasets import load_ball_bearings
    >>> from bayesrel_sk.priors import Independent, LogNormal
    >>> prior = Independent(shape=LogNormal.from_quantiles({0.05: 5, 0.95: 8}))
    >>> prior_conflict(BayesianWeibull(prior=prior).fit(load_ball_bearings())).failed
    True
    """
    found = {
        part: _conflict(fit, priors)
        for part, fit in fits_behind(check_view(model), whole_pools=True).items()
        if (priors := informative_priors(fit))
    }
    rows = {
        f"{part}: {name}" if part else name: row
        for part, each in found.items()
        for name, row in each.rows.items()
    }
    table = pd.DataFrame.from_dict(rows, orient="index", columns=_COLUMNS, dtype=float)
    p_value = overall(each.p_value for each in found.values())
    return CheckResult(p_value, table.rename_axis("quantity"), _verdict(p_value, found))

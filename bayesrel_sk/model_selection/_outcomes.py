"""What held-out data say about survival to one age, and when they do not say."""

from typing import NamedTuple

import numpy as np

from bayesrel_sk._data.container import LifeData
from bayesrel_sk._data.product_limit import FailureWindows, kaplan_meier
from bayesrel_sk._numerics.logs import Array

_OTHER_WAYS = "use fewer folds, or use the default score, which takes any data."


class Outcomes(NamedTuple):
    """The product-limit estimate, as the share of the population that each row stands for.

    The shares are the inverse probability of censoring weights. They add up to 1, and those
    of the rows that `survived` add up to the estimated reliability.
    """

    #: The age at which observation began, on which everything is conditional.
    given: float
    survived: Array
    shares: Array


def _check_order_is_known(low: Array, high: Array, changes: Array, t: float) -> None:
    """An inspected failure counts as exact if no unit joins or leaves while it may have come."""
    changes = np.append(np.sort(changes), [t, np.inf])
    following = changes[np.searchsorted(changes, low, side="right")]
    unsure = (low < t) & (following < high)
    if unsure.any():
        row = unsure.argmax()
        raise ValueError(
            f"The held-out data do not fix the Kaplan-Meier value at t={t:g}: a unit failed "
            f"between {low[row]:g} and {high[row]:g}, and it matters whether that was before or "
            f"after {following[row]:g}. Where all units are inspected together, choose t among "
            "the inspection times. Otherwise use the default score, which takes any data."
        )


def _check_coverage(entry: Array, end: Array, failed: Array, t: float) -> None:
    """Some unit must be under observation at every age from the first entry to t."""
    if not entry.min() < t:
        raise ValueError(
            f"No held-out unit was under observation before t={t:g}. Choose a later t, "
            + _OTHER_WAYS
        )
    order = np.argsort(entry)
    reached, next_entry = np.maximum.accumulate(end[order])[:-1], entry[order][1:]
    gaps = (reached < next_entry) & (reached < t)
    last = end.max()
    if gaps.any() or (last < t and not failed[end == last].all()):
        age = reached[gaps.argmax()] if gaps.any() else last
        raise ValueError(
            f"The held-out data do not fix the Kaplan-Meier value at t={t:g}: no unit was under "
            f"observation just after age {age:g}. Choose an earlier t, " + _OTHER_WAYS
        )


def outcomes_at(data: LifeData, t: float) -> Outcomes:
    """`data` holds rows that count, under the continuous formulas."""
    rows = FailureWindows.of(data)
    entry, end, working = rows.entry, rows.last_seen, rows.high == np.inf
    failed, watched = rows.high <= t, ~working | (end > entry)
    if not watched.any():
        raise ValueError("No held-out unit was observed for any time. Drop the rows that were not.")
    _check_coverage(entry[watched], end[watched], failed[watched], t)
    changes = np.append(entry[watched], end[watched & working])
    _check_order_is_known(rows.low, end, changes[changes < t], t)

    ages, at_risk, curve = kaplan_meier(rows, until=t)
    none_left = ages[curve == 0].min(initial=np.inf)
    if (end[watched] > none_left).any():
        raise ValueError(
            f"The held-out data do not fix the Kaplan-Meier value at t={t:g}: every unit under "
            f"observation failed at age {none_left:g}, and others entered only then. "
            "Choose an earlier t, " + _OTHER_WAYS
        )
    curve, survived = np.append(1.0, curve), ~failed & (end >= t) & (entry < t)
    shares = np.zeros(len(data))
    shares[failed] = data.count[failed] * (curve[:-1] / at_risk)[ages.searchsorted(end[failed])]
    shares[survived] = data.count[survived] * curve[-1] / data.count[survived].sum()
    return Outcomes(float(entry[watched].min()), survived, shares)

"""The distribution that a study samples from, and the values that estimates are judged against."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from sklearn.base import clone

from bayesrel_sk._arguments import check_number, short_repr
from bayesrel_sk._estimators.base import LifeEstimator
from bayesrel_sk._numerics.logs import Array, Numbers
from bayesrel_sk._operations.many_fits import group_labels, row_levels
from bayesrel_sk._operations.study.simulation import for_each_group
from bayesrel_sk._posterior.query import Query
from bayesrel_sk.families._base import Family
from bayesrel_sk.families._life import ParametricLife


def check_can_be_studied(label: str, estimator: LifeEstimator) -> None:
    if estimator._takes_covariates:
        raise ValueError(
            f"{label} is a regression, and risk_study simulates no covariates. Study one stress "
            "level with a single model, such as BayesianWeibull."
        )


def _unknowns(estimator: LifeEstimator, family: Family) -> tuple[str, ...]:
    return tuple(name for name in family.parameters if name not in estimator._fixed(family))


def shared_target(estimators: Mapping[Any, LifeEstimator], truth: "Truth") -> Any:
    targets = {
        name: e._default_target(_unknowns(e, truth.family_of(e))) if e.target is None else e.target
        for name, e in estimators.items()
    }
    first, *others = targets.values()
    if not all(other == first for other in others):
        listed = ", ".join(f"{name!r} {short_repr(target)}" for name, target in targets.items())
        raise ValueError(
            f"The estimators have different targets ({listed}), so their risks cannot be "
            "compared. Pass one target= for all, such as Reliability(t) or Quantile(0.1)."
        )
    return first


def _mismatch(estimator: LifeEstimator, truth: Mapping[str, Any], n: Any) -> str | None:
    """Why `truth` is not one of the distributions that `estimator` allows."""
    family = estimator._family_in_study(truth, n)
    stated, unknowns = estimator._stated_parameters(family), _unknowns(estimator, family)
    if truth.keys() - set(stated):
        return f"has the parameters {list(stated)}"
    if missing := [name for name in stated if name in unknowns and name not in truth]:
        return f"also needs {missing}"
    for name in estimator._fixed(family).keys() & truth.keys():
        fixed = vars(estimator)[name]
        if not math.isclose(check_number(f"truth[{name!r}]", truth[name]), fixed, rel_tol=1e-12):
            return f"fixes {name}={fixed!r}, which contradicts it"
    return None


def _owner(family: Family, name: str) -> type:
    """The kind of family that gives a parameter its meaning."""
    parts = (part.family for part in family.parts.values() if name.endswith(f" [{part.label}]"))
    return type(next(parts, family))


def _form(family: Family) -> Any:
    """Equal for two families in which the same parameters give the same distribution."""
    if family.parts:
        return {str(part.label): _form(part.family) for part in family.parts.values()}
    return type(family), family.start if family.is_pooled else vars(family)


def _group_values(family: Family, name: str, value: Any) -> list[float]:
    """The checked value of a parameter in each group."""
    label, labels = f"truth[{name!r}]", group_labels(family)
    n_groups = 1 if labels is None else labels.size
    if name not in family.varying_parameters:
        return [check_number(label, value, *family.declared_support(name))] * n_groups
    values = [check_number(label, one) for one in for_each_group(label, value, n_groups)]
    if (np.diff(values, prepend=0.0) < 0).any():
        raise ValueError(
            f"{label} must be 0 or more, and must not fall from one group to the next, since "
            f"the model takes that order as known; got {value!r}."
        )
    return values


class Truth:
    """The family of `estimator`, at the given parameters and those that it fixes."""

    def __init__(self, estimator: LifeEstimator, given: Mapping[str, Any], n: Any) -> None:
        self._estimator, self._given, self._n = clone(estimator), dict(given), n
        self.family = family = self.family_of(estimator)
        # The first unknown leads, because a loss takes the first for its default weight.
        self._names = tuple(dict.fromkeys([*_unknowns(estimator, family), *family.parameters]))
        self._stated = {
            name: _group_values(family, name, given.get(name, vars(estimator).get(name)))
            for name in estimator._stated_parameters(family)
        }

    def family_of(self, estimator: LifeEstimator) -> Family:
        return estimator._family_in_study(self._given, self._n)

    def lives_at(self, q: Numbers) -> list[ParametricLife]:
        """One for each group. A pooled group's rate is at its quantile, along `q`'s first axis."""
        by_group = list(zip(*self._stated.values(), strict=True))
        quantiles = np.broadcast_to(q, (len(by_group), *np.shape(q)[1:]))
        return [
            self._estimator._true_life(self.family, dict(zip(self._stated, own, strict=True)), at)
            for own, at in zip(by_group, quantiles, strict=True)
        ]

    def _is_same(self, other: "Truth") -> bool:
        return _form(self.family) == _form(other.family) and self._stated == other._stated

    @classmethod
    def among(cls, estimators: Mapping[Any, LifeEstimator], given: Any, n: Any) -> "Truth":
        """The one distribution that `given` names among the estimators' families."""
        if not isinstance(given, Mapping):
            raise TypeError(
                f"truth must be a dict of parameters, such as {{'rate': 0.01}}; got {given!r}."
            )
        reasons = {name: _mismatch(estimator, given, n) for name, estimator in estimators.items()}
        truths = {name: cls(estimators[name], given, n) for name in reasons if not reasons[name]}
        if not truths:
            listed = "; ".join(f"{name!r} {reason}" for name, reason in reasons.items())
            raise ValueError(f"truth={dict(given)} suits none of the estimators: {listed}.")
        first_name, first = next(iter(truths.items()))
        for name, other in truths.items():
            if not first._is_same(other):
                raise ValueError(
                    f"truth={dict(given)} means one distribution to {first_name!r} and another "
                    f"to {name!r}. State the parameters that they fix differently, or else keep "
                    "to one family, with one start or order."
                )
        return first

    def query(self, estimator: LifeEstimator) -> Query:
        """What `estimator` is asked in each replication."""
        family = self.family_of(estimator)
        if len(family.groups) != len(self.family.groups):
            raise ValueError(
                "Models with groups and without, or with unequal numbers of groups, cannot share "
                "samples. Give each a study of its own."
            )
        if family.is_repairable != self.family.is_repairable:
            raise ValueError(
                "Models of repairable systems and of single lives cannot share samples. Give each "
                "a study of its own. BayesianPowerLawProcess(shape=1) has a constant intensity."
            )
        query = Query.checked(estimator.target, family, None)
        if any(_owner(family, name) is not _owner(self.family, name) for name in query.parameters):
            raise ValueError(
                f"Its family is not the truth's, so {query} would mean something else to it. Use "
                "a quantity of life as the target, such as Reliability(t), Quantile(p) or Mean()."
            )
        return query

    def levels(self, target: Any) -> dict[str, Array]:
        """Labels for the target's values."""
        return row_levels(Query.checked(target, self.family, None))

    def about(self, target: Any, q: Numbers = 0.5) -> tuple[Array, dict[str, Array]]:
        """The target's true values, and the parameters, with a row for each value.

        There is one column, unless `q` is (pooled groups, replications).
        """
        query, lives, stated = Query(target, self.family), self.lives_at(q), self._stated
        names = self._names
        if self.family.default_conditions(target) is None:  # one value for all the groups
            lives = lives[:1]
            names = tuple(name for name in names if name not in self.family.varying_parameters)
        rows = np.arange(query.size)[:, None]
        zeros = np.zeros(rows.shape)
        values = np.vstack([query.values(life, rows).value + zeros for life in lives])
        if not (values.size and np.isfinite(values).all()):
            raise ValueError(
                f"{query} has no finite value under this truth, so no estimate of it has a risk. "
                "Use a target that has, such as Quantile(0.5)."
            )

        def parameter(name: str, group: int) -> Numbers:
            return stated[name][group] if name in stated else lives[group].parameter(name).value

        return values, {
            name: np.vstack([parameter(name, group) + zeros for group in range(len(lives))])
            for name in names
        }

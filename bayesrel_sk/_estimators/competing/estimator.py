"""The estimator for independent, competing failure modes."""

import copy
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesrel_sk._data.columns import check_argument
from bayesrel_sk._data.container import LifeData
from bayesrel_sk._estimators.base import LifeEstimator
from bayesrel_sk._estimators.competing.incidence import cumulative_incidence
from bayesrel_sk._estimators.competing.modes import modes_in_truth, read_modes, seen_by
from bayesrel_sk._estimators.fit import Fit, Solution
from bayesrel_sk._estimators.lifetime import BayesianLifetime
from bayesrel_sk._estimators.system import (
    System,
    SystemFit,
    maximum_likelihood,
    monte_carlo_error,
    plug_in,
)
from bayesrel_sk._estimators.view import Selection, View
from bayesrel_sk._numerics.logs import Numbers, quiet
from bayesrel_sk._posterior.engine import Engine, ImproperPosteriorError, Lazy
from bayesrel_sk._posterior.product.engine import ProductEngine
from bayesrel_sk._posterior.query import is_about_life
from bayesrel_sk._warn import collected, warn
from bayesrel_sk.families._base import Family
from bayesrel_sk.families._life import ParametricLife
from bayesrel_sk.families._names import resolve_family
from bayesrel_sk.families._structure import k_of
from bayesrel_sk.families._system import Part, SystemFamily
from bayesrel_sk.losses._names import resolve_loss


@contextmanager
def _naming(mode: Any, n_failures: float) -> Iterator[None]:
    """Put the mode's name in each error and warning about its fit."""
    name = f"Mode {mode!r} ({n_failures:g} failure{'s' * (n_failures != 1)})"
    try:
        with collected() as found:
            yield
    except ValueError as error:
        way = f" Give this mode a prior of its own with prior={{{mode!r}: ...}}."
        raise ValueError(f"{name}: {error}{way * ('prior' in str(error))}") from None
    for warning in found:
        warn(f"{name}: {warning}", type(warning))


def _engine(family: SystemFamily, fits: Mapping[int, Fit]) -> Engine:
    for number, fit in fits.items():
        if reason := fit.solution.engine.why_none():
            raise ImproperPosteriorError(f"Mode {family.parts[number].label!r}: {reason}")
    return ProductEngine(family, {number: fit.engine for number, fit in fits.items()})


def _series_family(parts: Mapping[int, Part]) -> SystemFamily:
    modes = tuple(part.label for part in parts.values())
    return SystemFamily(k_of(len(parts), parts), parts, modes)


def _in_series(
    modes: Mapping[int, Any], fits: Mapping[int, Fit], data: LifeData, params: dict[str, Any]
) -> Fit:
    """The unit that fails by the first of `modes`."""
    fits = {number: fits[number] for number in modes}
    parts = {number: Part(mode, fits[number].family) for number, mode in modes.items()}
    family = _series_family(parts)
    approximation = plug_in(family, {n: fit.solution.approximation for n, fit in fits.items()})
    defaults = {
        key: fits[number].solution.default_priors[name]
        for key, (number, name) in family.owners.items()
        if name in fits[number].solution.default_priors
    }
    unknowns = tuple(family.parameters)
    return SystemFit(
        data,
        family,
        unknowns,
        Solution(Lazy(partial(_engine, family, fits)), approximation, defaults),
        resolve_loss(params["loss"]),
        unknowns[0] if params["target"] is None else params["target"],
        BayesianCompetingRisks,
        params,
        Lazy(partial(maximum_likelihood, family, fits)),
        parts=fits,
    )


class BayesianCompetingRisks(LifeEstimator):
    """Independent failure modes, of which the first to occur ends a unit's life.

    The data need a `mode` column that names each failure's cause; it is not read for units that
    still work. Queries are about the whole unit. Each mode has parameters of its own, with names
    like ``"shape [seal]"``.

    Parameters
    ----------
    family : str, Family, scipy.stats distribution or dict, default="weibull"
        As in `BayesianLifetime`, or a dict with one for each mode.
    random_state : int or numpy generator, optional
        Only for a family of more than three parameters, which is sampled.
    prior : prior or dict, optional
        One for every mode, or a dict by mode. A mode that the dict leaves out has its family's
        default. A mode that only the dict names has had no failures, and needs a proper prior.
    loss : str or loss, default="squared_error"
    target : target, str or callable, optional
        What `estimate_` estimates. The default is the first mode's first parameter.
    method : {"bayes", "mle"}, default="bayes"

    Attributes
    ----------
    modes_ : tuple
        The modes' labels, in order.

    Examples
    --------
    >>> from bayesrel_sk.priors import Gamma
    >>> data = {"time": [100, 300, 400, 700], "mode": ["seal", "shaft", "seal", None],
    ...         "censored": [0, 0, 0, 1]}
    >>> model = BayesianCompetingRisks(family="exponential", prior=Gamma(1, 500)).fit(data)
    >>> round(model.reliability(500), 5), round(model.without("seal").reliability(500), 5)
    (0.32768, 0.64)
    """

    _methods = ("bayes", "mle")
    _labels = ("mode",)
    _is_one_population = False

    def __init__(
        self,
        *,
        family: Any = "weibull",
        random_state: Any = None,
        prior: Any = None,
        loss: Any = "squared_error",
        target: Any = None,
        method: str = "bayes",
    ) -> None:
        super().__init__(prior=prior, loss=loss, target=target, method=method)
        self.family = family
        self.random_state = random_state

    def _family_for(self, data: LifeData | None) -> Family:
        return Family()  # The modes decide it, and nothing but `fit` can know them.

    def _named_modes(self) -> list[Any]:
        by_mode = [each for each in (self.family, self.prior) if isinstance(each, Mapping)]
        return [mode for each in by_mode for mode in each]

    def _family_in_study(self, truth: Mapping[str, Any], n: Any) -> Family:
        modes, params = modes_in_truth(truth, self._named_modes()), self._checked_params()
        parts = {
            number: Part(mode, self._estimator_of(mode, params)._family_for(None))
            for number, mode in enumerate(modes)
        }
        return _series_family(parts)

    def _true_life(self, family: Family, stated: Mapping[str, float], q: Numbers) -> ParametricLife:
        assert isinstance(family, SystemFamily)
        return family._life((), dict(stated))

    def _estimator_of(self, mode: Any, params: dict[str, Any]) -> BayesianLifetime:
        family, prior = params["family"], params["prior"]
        if isinstance(family, Mapping):
            if mode not in family:
                raise ValueError(f"family names only {list(family)}. Give one for every mode.")
            family = family[mode]
        if resolve_family(family).is_discrete:
            raise ValueError(
                "Competing modes need a continuous family, so that two never strike at once. Use "
                "'exponential' in place of 'geometric'."
            )
        prior = prior.get(mode) if isinstance(prior, Mapping) else prior
        own: dict[str, Any] = {"family": family, "prior": prior, "target": None}
        return BayesianLifetime(**params | own)

    @quiet
    def _make_fit(self, data: LifeData, default_priors: Mapping[str, Any] | None = None) -> Fit:
        params = self._checked_params()
        modes, numbers = read_modes(data, self._named_modes())
        fits = {}
        for number, mode in enumerate(modes):
            own_data, suffix = seen_by(data, numbers == number), f" [{mode}]"
            own_defaults = default_priors and {
                name.removesuffix(suffix): prior
                for name, prior in default_priors.items()
                if name.endswith(suffix)
            }
            with _naming(mode, own_data.n_failures):
                fits[number] = self._estimator_of(mode, params)._make_fit(own_data, own_defaults)
        return _in_series(dict(enumerate(modes)), fits, data, params)

    def _attributes(self, fit: Fit) -> dict[str, Any]:
        return super()._attributes(fit) | {"modes_": fit.family.modes}

    @property
    def monte_carlo_error_(self) -> float:
        """The standard error of B10's median and 90% bounds, in posterior standard deviations."""
        return monte_carlo_error(self._fitted)

    def _number_of(self, mode: Any) -> int:
        if not self._fitted.parts or not pd.api.types.is_hashable(mode) or mode not in self.modes_:
            raise ValueError(f"There is no mode {mode!r}. The modes are {list(self.modes_)}.")
        return int(self.modes_.index(mode))

    def _with_own_target(self, fit: Fit) -> Fit:
        """A part of the model keeps the estimator's target, if that is a quantity of life."""
        whole = self._fitted
        return (
            replace(fit, target=whole.target) if is_about_life(whole.target, whole.family) else fit
        )

    def select(self, **labels: Any) -> View:
        """One mode alone, as in ``select(mode="seal")``: the life if nothing else could fail.

        Returns
        -------
        View
        """
        if not labels:
            return _Redesign(self._fitted, repr(self), copy.copy(self), ())
        if labels.keys() != {"mode"}:
            raise ValueError(f"select takes mode=... in this model; got {list(labels)}.")
        fit = self._fitted.parts[self._number_of(labels["mode"])]
        return Selection(self._with_own_target(fit), f"{self!r}.select(mode={labels['mode']!r})")

    def without(self, mode: Any, *more: Any) -> View:
        """The unit with these modes designed out, and the others unchanged.

        Returns
        -------
        View
            It has `select`, `without` and `mode_probabilities` too.
        """
        fit, removed = self._fitted, {self._number_of(each) for each in (mode, *more)}
        kept = {number: each for number, each in enumerate(self.modes_) if number not in removed}
        if not kept:
            raise ValueError(f"Without {list(self.modes_)}, nothing can fail. Keep at least one.")
        name = f"{self!r}.without({', '.join(map(repr, (mode, *more)))})"
        if len(kept) == 1:
            rest = fit.parts[min(kept)]
        else:
            is_kept = np.isin(read_modes(fit.data, self.modes_)[1], list(kept))
            data = replace(seen_by(fit.data, is_kept), mode=fit.data.mode)
            rest = _in_series(kept, fit.parts, data, fit.params | {"target": None})
        return _Redesign(self._with_own_target(rest), name, copy.copy(self), (mode, *more))

    def mode_probabilities(self, t: ArrayLike) -> pd.DataFrame:
        """The probability that a new unit has failed by each mode, with all the modes at work.

        These are the cumulative incidences. They come from the posterior predictive
        distribution, whatever the loss, and add up to its probability of failure.

        Parameters
        ----------
        t : float or array-like
            Ages. With inf, each mode's share of all the failures in the end.

        Returns
        -------
        DataFrame
            A row an age, and a column a mode.
        """
        return self._incidence(t, self.modes_)

    def _incidence(self, t: ArrayLike, modes: Sequence[Any]) -> pd.DataFrame:
        fit, ages = self._fitted, check_argument("t", t, "ages of 0 or more", lambda t: t >= 0)
        lives = [fit.parts[self._number_of(mode)].posterior.predictive() for mode in modes]
        values = cumulative_incidence(lives, ages.ravel(), float(fit.data.time.max()) or 1.0)
        columns = pd.Index(modes, name="mode", tupleize_cols=False)
        return pd.DataFrame(values, index=pd.Index(ages.ravel(), name="t"), columns=columns)


class _Redesign(System):
    """The unit with the `removed` modes of `whole` designed out."""

    def __init__(
        self, fit: Fit, name: str, whole: BayesianCompetingRisks, removed: tuple[Any, ...]
    ) -> None:
        super().__init__(fit, name)
        self._whole, self._removed = whole, removed

    def select(self, **labels: Any) -> View:
        """One of the modes that are left, alone."""
        if "mode" in labels and labels["mode"] in self._removed:
            raise ValueError(f"The mode {labels['mode']!r} has been designed out. Select another.")
        return self._whole.select(**labels) if labels else self

    def without(self, mode: Any, *more: Any) -> View:
        """The unit with these modes designed out as well."""
        return self._whole.without(*self._removed, mode, *more)

    def mode_probabilities(self, t: ArrayLike) -> pd.DataFrame:
        """The probability that a new unit has failed by each of the modes that are left."""
        left = [mode for mode in self._whole.modes_ if mode not in self._removed]
        return self._whole._incidence(t, left)

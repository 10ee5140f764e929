"""The power-law process, for systems that are repaired and fail again."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from bayesrel_sk._data.columns import Column
from bayesrel_sk._data.container import LifeData
from bayesrel_sk._data.histories import Histories
from bayesrel_sk._data.vocabulary import RIGHT
from bayesrel_sk._estimators.base import ShapeEstimator
from bayesrel_sk._numerics.logs import Array, log_difference, quiet
from bayesrel_sk._posterior.process import PowerLawModel
from bayesrel_sk._warn import warn
from bayesrel_sk.families._base import Family
from bayesrel_sk.families._power_law import PowerLaw
from bayesrel_sk.targets import ExpectedFailures

# Half the span, in log age, of the difference that gives the curve's slope.
_STEP = 2.0**-12


def _warn_if_split(fitted: Histories, scored: Histories) -> None:
    if labels := fitted.split_with(scored).tolist():
        name = "The system" if labels[0] is None else f"System {labels[0]!r}"
        warn(
            f"{name} seems to have some rows in the fitted data and the rest in those scored, "
            "which makes the fit and the score wrong. Keep each system's rows together, with "
            "cv=GroupKFold() and groups=table['unit'], or use compare_models; one system alone "
            "cannot be cross-validated. If the systems differ, give each its own label in 'unit'.",
            UserWarning,
        )


class BayesianPowerLawProcess(ShapeEstimator):
    """Crow-AMSAA: a system is expected to fail ``(t / scale) ** shape`` times by age t.

    A repair leaves the system as it was just before it failed. Above a `shape` of 1 it wears
    out, and below 1 it improves.

    In the data, `unit` names the system; without that column there is one. A row is a failure at
    the age `time`, or `count` of them; with the flag 2, they came between `time` and `upper`.
    A censored row ends the system's observation, which otherwise ends at its last failure or
    interval. That row's `count` is the number of systems watched together under the name.
    `entry` is the age at which the observation began.

    Parameters
    ----------
    shape : float, optional
        A known value; 1 is a constant failure intensity. The default leaves it unknown.
    prior : prior, optional
        The default is ``LogUniform(0.05, 200)`` on `shape` and ``Jeffreys()`` on `scale`.
        It is tapered if no system was seen from age 0.
    loss : str or loss, default="squared_error"
    target : target, str or callable, optional
        What `estimate_` estimates. The default is ``"shape"``, or ``"scale"`` if that is known.
        `MTBF`, `ExpectedFailures` and `Hazard` suit this model, and ``Reliability(t, given)`` is
        the chance of no failure between the two ages.
    method : {"bayes", "mle", "lindley"}, default="bayes"

    Examples
    --------
    >>> model = BayesianPowerLawProcess().fit([5, 40, 43, 175, 389, 712, 747, 795, 1299, 1478])
    >>> round(model.probability("shape", at_most=1), 3)  # reliability is growing
    0.995
    """

    _family = PowerLaw()
    _labels = ("unit",)
    _is_one_population = False

    def _read(self, lifetimes: Any, censoring: Any = None, sample_weight: Any = None) -> LifeData:
        data = super()._read(lifetimes, censoring, sample_weight)
        if sample_weight is None:
            return data
        # An interval with a count of 0 was watched and had no failure. One of no weight is absent.
        is_absent = Column("sample_weight", sample_weight).numbers() == 0
        return replace(data, kind=np.where(is_absent, np.int8(RIGHT), data.kind))

    def _model(
        self, family: Family, data: LifeData, prior: Any, default_priors: Mapping[str, Any] | None
    ) -> PowerLawModel:
        return PowerLawModel(family, data, self._fixed(family), prior, default_priors)

    def _log_expected(self, *ages: Array) -> list[Array]:
        """The log of the estimated failures by each age, for several arrays of ages."""
        distinct, members = np.unique(np.concatenate(ages), return_inverse=True)
        fit, logs = self._fitted, np.full(distinct.size, -np.inf)
        logs[distinct > 0] = fit.estimate(fit.query(ExpectedFailures(distinct[distinct > 0]))).log
        return np.split(logs[members], np.cumsum([each.size for each in ages[:-1]]))

    @quiet
    def score(self, lifetimes: Any, censoring: Any = None, sample_weight: Any = None) -> float:
        """The mean log-likelihood a system under the curve ``estimate(ExpectedFailures(t))``.

        The arguments are those of `fit`, and must hold the whole history of each system. So
        cross-validate with ``cv=GroupKFold(), groups=table["unit"]``. A system that seems to be
        divided between these data and the fitted ones gives a warning.

        Returns
        -------
        float
            Higher is better.
        """
        self._read_held_out(lifetimes, censoring, sample_weight)
        seen = Histories.of(self._read(lifetimes, censoring, sample_weight))
        is_exact = seen.earliest == seen.latest
        widening = np.exp(_STEP * is_exact)
        _warn_if_split(Histories.of(self._fitted.data), seen)
        start, end, before, after = self._log_expected(
            seen.start, seen.end, seen.earliest / widening, seen.latest * widening
        )
        # The log of the curve is nearly straight in log age.
        log_intensity = (before + after) / 2 + np.log((after - before) / (2 * _STEP * seen.latest))
        failures = np.where(is_exact, log_intensity, log_difference(after, before)) @ seen.count
        expected = (np.exp(end) - np.exp(start)) @ seen.n_systems
        return float((failures - expected) / seen.n_systems.sum())

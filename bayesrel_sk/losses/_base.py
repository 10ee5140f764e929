"""What every loss provides."""

from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from bayesrel_sk._interfaces import Belief
from bayesrel_sk._numerics.logs import Array, LogValue, Numbers, quiet
from bayesrel_sk._part import Part, snapshot


class Loss(Part):
    #: What must be finite for the estimate to exist, for the warning when it is not.
    _needs: ClassVar[str] = "the expected loss"
    _positive_only: ClassVar[bool] = False
    #: Whether the estimate is a posterior quantile, which no tail can drag away.
    _is_quantile: ClassVar[bool] = False
    #: Why a result is made by the far tail, where that is more likely the loss than the prior.
    _far_tail_cause: ClassVar[str] = ""

    def _check(self) -> None:
        """Raise if an argument is unusable."""

    def _value(self, estimate: Array, truth: Array, parameters: dict[str, Any]) -> Numbers:
        raise NotImplementedError

    def _estimate(self, belief: Belief) -> LogValue:
        """The minimiser of the expected loss, with a nan log where there is none."""
        raise NotImplementedError

    def _risk(self, belief: Belief, estimate: LogValue) -> LogValue:
        """The expected loss of any `estimate`."""
        raise NotImplementedError

    @quiet
    def __call__(self, estimate: ArrayLike, truth: ArrayLike, **parameters: ArrayLike) -> Any:
        """The loss of `estimate` when the target's value is `truth`.

        Parameters
        ----------
        estimate, truth : float or array-like
        **parameters : float or array-like
            The true parameters by name, for a loss that is weighted by one.

        Returns
        -------
        float or ndarray
        """
        self._check()
        estimate, truth = np.asarray(estimate, dtype=float), np.asarray(truth, dtype=float)
        if self._positive_only and ((estimate < 0).any() or (truth < 0).any()):
            raise ValueError(
                f"{self!r} is for positive quantities, and got a negative one. SquaredError, "
                "Linex, AbsoluteError and Pinball take any sign."
            )
        value = np.asarray(snapshot(self)._value(estimate, truth, parameters), dtype=float)
        return value if value.ndim else float(value)


def if_finite(estimate: LogValue, *logs: Numbers) -> LogValue:
    """`estimate`, with nan where it or one of the expectations behind it diverged."""
    exists = estimate.log < np.inf
    for log in logs:
        exists &= log < np.inf
    return LogValue(np.where(exists, estimate.log, np.nan), estimate.sign)


def infinite_with(risk: LogValue, *expectations: LogValue) -> LogValue:
    """`risk`, with inf where one of the expectations behind it diverged."""
    log = np.where(risk.sign > 0, risk.log, -np.inf)  # only rounding makes a risk negative
    log = np.where(np.isnan(risk.log), np.nan, log)
    for expectation in expectations:
        log = np.where(expectation.log == np.inf, np.inf, log)
    return LogValue(log)

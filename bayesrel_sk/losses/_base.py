"""What every loss provides."""

from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from bayesrel_sk._arguments import HasParams, snapshot
from bayesrel_sk._log_marginal import LogMarginal
from bayesrel_sk._marginal import Marginal
from bayesrel_sk._numerics.logs import Array, LogValue, Numbers, quiet
from bayesrel_sk._warn import collected
from bayesrel_sk.losses._numerical import ExpectedLoss


class Loss(HasParams):
    """What it costs to report an estimate when the truth is something else.

    A subclass defines `formula`, and may define `bayes_rule`. Its constructor, if it has one,
    stores each argument under the same name and does nothing else, so that searches can set it.

    Examples
    --------
    >>> class RelativeError(Loss):
    ...     def formula(self, estimate, truth):
    ...         return (estimate / truth - 1) ** 2
    ...
    ...     def bayes_rule(self, marginal):
    ...         return marginal.expect(lambda g: 1 / g) / marginal.expect(lambda g: 1 / g**2)
    >>> RelativeError()(3.0, 2.0)
    0.25
    """

    #: What must be finite for the estimate to exist, for the warning when it is not.
    _needs: ClassVar[str] = "the expected loss"
    _positive_only: ClassVar[bool] = False
    #: Whether the estimate is a posterior quantile, which no tail can drag away.
    _is_quantile: ClassVar[bool] = False
    #: Whether it asks only for positive powers, which no tail of a bounded target can dominate.
    _is_steady_if_bounded: ClassVar[bool] = False
    #: Why a result is made by the far tail, where that is more likely the loss than the prior.
    _far_tail_cause: ClassVar[str] = ""

    def formula(self, estimate: Any, truth: Any) -> Any:
        """The loss, for arrays that broadcast. It may have a kink where the two are equal."""
        return self(estimate, truth)

    def bayes_rule(self, marginal: Marginal) -> Any:
        """The estimate with the least expected loss, from the target's marginal posterior.

        Unless this is overridden, the expected `formula` is minimised numerically.
        """
        is_overridden = type(self).bayes_rule is not Loss.bayes_rule
        estimate = self._expected_loss().estimate if is_overridden else self._estimate
        return marginal._statistic(f"estimate under {self!r}", estimate)

    def _check(self) -> None:
        """Raise if an argument is unusable."""
        if type(self).formula is Loss.formula and type(self)._value is Loss._value:
            raise TypeError(f"{type(self).__name__} must define formula(self, estimate, truth).")

    def _is_out_of_scale(self, shift: Array) -> Numbers:
        """Whether an estimate this far from a typical value shows an argument in the wrong unit."""
        return False

    def _zero_if_surely_zero(self, marginal: LogMarginal, estimate: LogValue) -> LogValue:
        """Some losses divide by the target, but one that is surely 0 needs no estimating."""
        if self._positive_only and marginal.range != "real" and np.isnan(estimate.log).any():
            estimate.log = np.where(marginal.log_moment(1.0) == -np.inf, -np.inf, estimate.log)
        return estimate

    # The built-in losses override the next three, and work in logs so that nothing overflows.

    def _value(self, estimate: Array, truth: Array, parameters: dict[str, Any]) -> Numbers:
        try:
            values = np.asarray(self.formula(estimate, truth), dtype=float)
            if values.shape == np.broadcast_shapes(np.shape(estimate), np.shape(truth)):
                return values
        except (TypeError, ValueError):
            pass  # written for single numbers, with `if` or `math`
        return np.vectorize(self.formula, otypes=[float])(estimate, truth)

    def _estimate(self, marginal: LogMarginal) -> LogValue:
        """The minimiser of the expected loss, with a nan log where there is none."""
        if type(self).bayes_rule is Loss.bayes_rule:
            return self._expected_loss().estimate(marginal)
        with collected():  # The caller explains what is missing or inaccurate.
            estimate = np.asarray(self.bayes_rule(Marginal(marginal)), dtype=float)
        if estimate.shape != marginal.shape:
            raise ValueError(
                f"bayes_rule of {self!r} must give one estimate for each value of the target, in "
                f"the shape {marginal.shape} of marginal.mean(); got the shape {estimate.shape}."
            )
        return if_finite(LogValue.of(estimate.ravel()))

    def _risk(self, marginal: LogMarginal, estimate: LogValue) -> LogValue:
        """The expected loss of any `estimate`."""
        return self._expected_loss().risk(marginal, estimate)

    def _expected_loss(self) -> ExpectedLoss:
        return ExpectedLoss(lambda estimate, truth: self._value(estimate, truth, {}))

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

"""Targets that equal the location plus a multiple of the scale."""

import numpy as np

from bayesrel_sk._numerics.logs import Array, LogValue, Numbers
from bayesrel_sk._posterior.query import Query
from bayesrel_sk.families._life import ParametricLife
from bayesrel_sk.targets import Mean, Quantile


def scale_multiples(query: Query) -> Array | None:
    """That multiple for each row; None if the target is of another kind."""
    if not (isinstance(query.target, Quantile | Mean) or query.requested == "location"):
        return None
    standard = ParametricLife(query.family, {"location": 0.0}, 0.0)
    return np.asarray(query.values(standard, np.arange(query.size)).value + np.zeros(query.size))


class Shifted(LogValue):
    """``location + excess``, where the location lies `depth` below `top`.

    Its differences from other numbers keep their digits when the location dwarfs its own spread.
    """

    def __init__(self, location: Numbers, top: Numbers, depth: Numbers, excess: LogValue) -> None:
        super().__init__(np.logaddexp(np.log(location), excess.log))
        self._top, self._depth, self._excess = top, depth, excess

    def __sub__(self, other: LogValue) -> LogValue:
        return LogValue.of(self._top - other.value - self._depth) + self._excess

    def __rsub__(self, other: LogValue) -> LogValue:
        return -(self - other)

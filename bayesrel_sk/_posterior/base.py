"""What every posterior provides."""

from abc import ABC, abstractmethod

import numpy as np

from bayesrel_sk._families.base import Logs
from bayesrel_sk._families.life import Life
from bayesrel_sk._interfaces import Belief
from bayesrel_sk._numerics.logs import Array
from bayesrel_sk._posterior.joint import Joint
from bayesrel_sk._posterior.query import Query


class ImproperPosteriorError(ValueError):
    """The posterior has infinite mass."""


class Posterior(ABC):
    #: The model and prior behind it, where it has one of the ordinary families.
    joint: Joint | None = None
    #: nan under an improper prior.
    log_evidence: float
    #: The error estimate of the normalising integral, if that missed its tolerance.
    miss: float = 0.0

    @abstractmethod
    def belief(self, query: Query) -> Belief: ...

    @abstractmethod
    def sample(self, size: int, generator: np.random.Generator) -> Life:
        """Independent draws, as flat arrays."""

    @abstractmethod
    def points(self, fineness: float = 1.0) -> tuple[Life, Array]:
        """Flat arrays of parameters, with weights that average smooth, bounded functions.

        Two values of `fineness` give two rules, to check one against the other.
        """

    def prior_draws(self, size: int) -> Life | None:
        """Evenly spread draws, where the prior is proper but there is no `joint` to integrate."""
        return None

    def shape_points(self) -> tuple[Logs, Array]:
        """Like `points`, for functions of the shapes alone."""
        life, weights = self.points()
        return life.logs, weights

"""What every way of computing a posterior provides."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import Generic, TypeAlias, TypeVar

import numpy as np
from scipy import special

from bayesrel_sk._log_marginal import LogMarginal
from bayesrel_sk._numerics.logs import Array
from bayesrel_sk._posterior.model import Model
from bayesrel_sk._posterior.query import Query
from bayesrel_sk.families._life import ParametricLife

#: For each independent source of uncertainty, uniform numbers for (its dimensions, draws).
Uniforms: TypeAlias = Mapping[object, Array]
_Value = TypeVar("_Value", covariant=True)


class ImproperPosteriorError(ValueError):
    """The posterior has infinite mass."""


class Lazy(Generic[_Value]):
    """Calling it gives `compute()`, which runs at most once for all the views of a fit.

    If that finds the posterior improper, each call raises a ValueError with the reason.
    """

    def __init__(self, compute: Callable[[], _Value] | None, *known: _Value) -> None:
        self._compute, self._found, self._reason = compute, known, ""

    def why_none(self) -> str:
        """Empty if there is a value."""
        if self._compute is not None:
            try:
                with np.errstate(all="ignore"):
                    self._found = (self._compute(),)
            except ImproperPosteriorError as error:
                self._reason = str(error)
            self._compute = None
        return self._reason

    def __call__(self) -> _Value:
        if not self._found and self.why_none():
            raise ValueError(self._reason)
        return self._found[0]


class Engine(ABC):
    """The posterior of a model's parameters."""

    #: The log density, where the posterior is that of one `Model`.
    model: Model | None = None
    unknowns: tuple[str, ...]
    #: nan under an improper prior.
    log_evidence: float
    #: The error estimate of the normalising integral, if that missed its tolerance.
    integration_error: float = 0.0
    #: The nodes that a mean reliability sums over, under quadrature.
    n_nodes: int = 0
    #: Whether `marginal` takes a target of a system, which combines several units or views.
    combines_views: bool = True
    #: For a random sample: its seed, its effective size, and the largest standard error of a
    #: parameter's mean, in posterior standard deviations.
    seed: int | None = None
    effective_size: float = np.inf
    monte_carlo_error: float = 0.0

    @abstractmethod
    def marginal(self, query: Query) -> LogMarginal: ...

    def checked_marginal(self, query: Query) -> LogMarginal:
        """`marginal`, after a check that a user's function has a value everywhere."""
        if query.is_function:
            query.remembered((self, "checked"), lambda: query.reject_nan(*self.nodes()))
        return self.marginal(query)

    @property
    def shared(self) -> "Engine":
        """That of the parameters that have the prior: in a pooled fit, those that groups share."""
        return self

    @abstractmethod
    def nodes(self, fineness: float = 1.0) -> tuple[ParametricLife, Array]:
        """Flat arrays of parameters, with weights that average smooth, bounded functions.

        Two values of `fineness` give two rules, to check one against the other.
        """

    @property
    @abstractmethod
    def sources(self) -> dict[object, int]:
        """How many uniform numbers a draw takes from each independent source of uncertainty.

        Two posteriors are correlated exactly when they share a source.
        """

    @abstractmethod
    def draw(self, uniforms: Uniforms) -> ParametricLife:
        """The draws that these numbers stand for, as flat arrays."""

    @property
    def dimensions(self) -> dict[object, int]:
        """How many numbers `at_scores` takes from each source."""
        return self.sources

    def at_scores(self, scores: Uniforms) -> ParametricLife:
        """Like `draw`, from standard normal numbers, and as smooth in them as the engine can be."""
        return self.draw({source: special.ndtr(scores[source]) for source in self.sources})

    def sample(self, size: int, generator: np.random.Generator) -> ParametricLife:
        return self.draw({key: generator.random((n, size)) for key, n in self.sources.items()})

    def prior(self) -> "Engine | None":
        """The prior, to ask the same questions of; None if it is improper."""
        return None

    def shape_nodes(self) -> tuple[Mapping[str, Array], Array]:
        """Like `nodes`, for functions of the log shapes alone."""
        life, weights = self.nodes()
        return life.log_shapes, weights

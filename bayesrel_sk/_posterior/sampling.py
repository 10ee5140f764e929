"""The posterior of more than three unknowns, by importance sampling on Sobol points."""

from functools import cached_property
from typing import Any, SupportsIndex

import numpy as np
from scipy import special, stats
from scipy.stats import qmc

from bayesrel_sk._families.life import Life
from bayesrel_sk._interfaces import Belief
from bayesrel_sk._numerics.logs import Array, quiet
from bayesrel_sk._numerics.peaks import climb
from bayesrel_sk._posterior.base import ImproperPosteriorError, Posterior
from bayesrel_sk._posterior.joint import Joint
from bayesrel_sk._posterior.query import Query
from bayesrel_sk._posterior.sample_belief import REPLICATES, Rays, SampleBelief, standard_errors

# Terms of the likelihood to spend on the final sample, and the limits on its size.
_BUDGET, _FEWEST, _MOST = 2**27, 2**12, 2**14
_FEW_ROWS = 1000
_RAY_LENGTHS = 2.0 ** np.arange(0, 12.5, 0.5)


def _student_points(
    size: int, dimension: int, freedom: float, generator: Any
) -> tuple[Array, Array]:
    """Scrambled Sobol points of a multivariate t, and their log density."""
    uniform = qmc.Sobol(dimension + 1, rng=generator).random(size) + 2.0**-31
    radius = np.sqrt(freedom / stats.chi2.ppf(uniform[:, -1:], freedom))
    points = special.ndtri(uniform[:, :-1]) * radius
    law = stats.multivariate_t(np.zeros(dimension), df=freedom)
    return points, law.logpdf(points)


class ImportanceSample(Posterior):
    """Independent scramblings of one proposal, whose disagreement measures the error.

    The same `seed` gives the same sample, which is how a saved model is restored.
    """

    joint: Joint

    @quiet
    def __init__(self, joint: Joint, seed: int) -> None:
        self.joint = joint
        self.seed, generator = seed, np.random.default_rng(seed)
        starts = np.pad(joint.starts(), ((0, 0), (0, 1)))
        start = starts[np.fmax(self._at(starts)[1], -np.inf).argmax()]
        summit = climb(lambda points: self._at(points)[1], start, precise=False)
        if not np.isfinite(summit.height):
            raise ImproperPosteriorError
        # Of all the bases with this spread, the triangular one does not turn with rounding.
        self._basis = np.linalg.cholesky(summit.basis @ summit.basis.T)
        self._peak = self._centre = summit.point
        rows = max(joint.model.evidence.size, 1)
        size = int(np.clip(2 ** np.floor(np.log2(_BUDGET / rows)), _FEWEST, _MOST))
        n_failures = joint.model.evidence.failure_ages()[1].sum()
        # Few failures for each unknown make the posterior's own tails heavy.
        self._freedom = float(np.clip((n_failures - start.size) / 3, 4, 30))
        self._adapt(size // 8, generator)
        self._draw(size, generator)

    def __reduce_ex__(self, protocol: SupportsIndex) -> Any:
        # For small data the sample is most of a pickle, and takes a moment to draw again.
        if self.joint.model.evidence.size <= _FEW_ROWS:
            return type(self), (self.joint, self.seed)
        return super().__reduce_ex__(protocol)

    def _at(self, points: Array) -> tuple[Life, Array]:
        """Parameters, as columns, and the log density at `points`: shapes, then the level."""
        joint, model = self.joint, self.joint.model
        logs, log_density = joint.shapes(points[:, :-1])
        likelihood = model.likelihood(logs, len(points))
        life = Life(model.family, logs, likelihood.guess[:, None] + points[:, -1:])
        bounds = joint.level_factor.bounds(life)
        if bounds is not None:
            level, log_slope = bounds.map(life.level)
            life, log_density = life.at_level(level), log_density + log_slope[:, 0]
        log_density = log_density + joint.level_factor.log_density(life, model)[:, 0]
        return life, log_density + likelihood.at(life.level[:, 0])

    def _propose(self, size: int, generator: Any) -> tuple[Array, Array]:
        points, log_density = _student_points(size, self._centre.size, self._freedom, generator)
        return self._centre + points @ self._basis.T, log_density - np.linalg.slogdet(self._basis)[
            1
        ]

    def _adapt(self, size: int, generator: Any) -> None:
        """Move the proposal to the posterior's mean and covariance."""
        for _ in range(4):
            points, log_proposal = self._propose(size, generator)
            weights = special.softmax(np.fmax(self._at(points)[1] - log_proposal, -np.inf))
            effective = 1 / (weights @ weights)
            if effective > 0.8 * size:
                return
            trust = effective / (effective + 5 * self._centre.size)
            mean = weights @ points
            spread = (points - mean).T * weights @ (points - mean) * (1 - 1 / self._freedom)
            self._centre = self._centre + trust * (mean - self._centre)
            self._basis = np.linalg.cholesky(
                trust * spread + (1 - trust) * self._basis @ self._basis.T
            )
            if effective > 0.4 * size:
                return

    def _draw(self, size: int, generator: Any) -> None:
        batches = [self._propose(size // REPLICATES, generator) for _ in range(REPLICATES)]
        points, log_proposal = (np.concatenate(part) for part in zip(*batches, strict=True))
        life, log_density = self._at(points)
        log_weights = np.fmax(log_density - log_proposal, -np.inf)
        log_total = float(special.logsumexp(log_weights))
        if not np.isfinite(log_total):
            raise ImproperPosteriorError
        self.log_evidence = log_total - np.log(size) if self.joint.is_proper else np.nan
        self._weights = np.exp(log_weights - log_total)
        # A weightless point may hold overflowed parameters, so it takes the best point's place.
        usable = self._weights > 1e-300
        self._life = life[np.where(usable, np.arange(size), self._weights.argmax()), 0]
        self.effective_size = float(1 / (self._weights @ self._weights))
        deviations = (points - self._weights @ points).T
        errors = standard_errors(deviations * self._weights, self._weights)
        #: The largest standard error of a posterior mean, in posterior standard deviations.
        self.monte_carlo_error = float((errors / np.sqrt(deviations**2 @ self._weights)).max())

    @cached_property
    def _rays(self) -> Rays:
        """Straight paths out of the peak, on which an integrand shows whether it ever ends."""
        size = self._peak.size
        # Life's long tail lies towards small shapes and low levels, so that plane gets a fan.
        angles = np.linspace(0, 2 * np.pi, 24, endpoint=False)[:, None]
        widths = np.linalg.norm(self._basis, axis=1)
        fan = (np.cos(angles) * np.eye(size)[0] + np.sin(angles) * np.eye(size)[-1]) * widths
        directions = np.vstack([fan, self._basis.T, -self._basis.T])
        points = self._peak + directions[:, None] * np.append(0, _RAY_LENGTHS)[:, None]
        life, log_density = self._at(points.reshape(-1, size))
        return Rays(life[:, 0], log_density.reshape(len(directions), -1))

    def belief(self, query: Query) -> Belief:
        return SampleBelief(
            self._life, self._weights, lambda: self._rays, query, self.joint.model.unknowns
        )

    def sample(self, size: int, generator: np.random.Generator) -> Life:
        return self._life[
            generator.choice(self._weights.size, size, p=self._weights / self._weights.sum())
        ]

    def points(self, fineness: float = 1.0) -> tuple[Life, Array]:
        kept = slice(int(self._weights.size * min(fineness, 1.0)))
        return self._life[kept], self._weights[kept] / self._weights[kept].sum()

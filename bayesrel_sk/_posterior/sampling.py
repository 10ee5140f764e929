"""The posterior of more than three unknowns, by importance sampling on Sobol points.

The proposal is a multivariate t about the mode. Where the posterior may have several peaks, it is
a mixture of them, fitted to the particles of a tempered sampler that finds every peak.
"""

from functools import cached_property
from typing import Any, SupportsIndex

import numpy as np
from scipy import special

from bayesrel_sk._log_marginal import LogMarginal
from bayesrel_sk._numerics.logs import Array, quiet
from bayesrel_sk._numerics.peaks import Mode, find_mode
from bayesrel_sk._numerics.student_mixture import StudentMixture
from bayesrel_sk._numerics.tempering import tempered_particles
from bayesrel_sk._numerics.weighted import choose
from bayesrel_sk._posterior.censored_sample import EMPTY_SAMPLE
from bayesrel_sk._posterior.engine import Engine, ImproperPosteriorError, Uniforms
from bayesrel_sk._posterior.labels import is_in_order, mirror_images, prior_ignores_labels
from bayesrel_sk._posterior.maximum import promising_starts
from bayesrel_sk._posterior.model import Model
from bayesrel_sk._posterior.query import Query
from bayesrel_sk._posterior.sample_marginal import (
    REPLICATES,
    Rays,
    SampleMarginal,
    standard_errors,
)
from bayesrel_sk._posterior.tail_sample import TailSampler
from bayesrel_sk.families._life import ParametricLife

# Terms of the likelihood to spend on the final sample, and the limits on its size.
_BUDGET, _FEWEST, _MOST = 2**27, 2**12, 2**14
# A mixture fits its posterior less closely, and so needs more points.
_MOST_FOR_MIXTURE = 2**15
_FEW_ROWS = 1000
_RAY_LENGTHS = 2.0 ** np.arange(0, 12.5, 0.5)
# Of the distribution that tempering starts from, in the logs of the parameters.
_START_WIDTH = 2.5
_MANY_FAILURES = 100
_FEW_IMAGES = 24
_ADAPTING_SIZE, _MOST_ADAPTATIONS = 2**12, 12
# A point with this many times the mean weight lies where the proposal is too thin.
_HEAVY = 25
_MOST_COVERED = 3
_WANTED_ERROR, _MOST_SAMPLES = 0.012, 4


def _adapted(proposal: StudentMixture, points: Array, weights: Array) -> StudentMixture:
    """Moved towards the weighted points, and with a new component on each of the heaviest."""
    # Left whole, one great weight would pull a component off the peak that it covers.
    capped = np.minimum(weights, weights.size**-0.5 / 2)
    proposal = proposal.moved_towards(points, capped / capped.sum())
    for index in np.argsort(-weights)[:_MOST_COVERED]:
        if weights[index] > _HEAVY / weights.size:
            proposal = proposal.covering(points[index], np.clip(weights[index], 0.01, 0.1))
    return proposal


class ImportanceSample(Engine):
    """Independent scramblings of one proposal, whose disagreement measures the error.

    The same `seed` gives the same sample, which is how a saved model is restored.
    """

    model: Model

    @quiet
    def __init__(self, model: Model, seed: int) -> None:
        self.model, self.unknowns = model, model.unknowns
        self.seed, generator = seed, np.random.default_rng(seed)
        starts = np.pad(model.starts(), ((0, 0), (0, 1)))
        start = starts[np.fmax(model.log_posterior(starts)[1], -np.inf).argmax()]
        self._is_ordered = model.family.may_have_several_peaks and prior_ignores_labels(model)
        most = _MOST_FOR_MIXTURE if model.family.may_have_several_peaks else _MOST
        affordable = 2 ** np.floor(np.log2(_BUDGET / max(model.sample.size, 1)))
        size = int(np.clip(affordable, _FEWEST, most))
        if not model.family.may_have_several_peaks:
            self._weigh(self._about_mode(start, size // 8, generator), size, generator)
            return
        proposal = self._over_peaks(start, _ADAPTING_SIZE, generator)
        # The full sample may come upon a region that the smaller ones missed.
        for _ in range(_MOST_SAMPLES):
            points = self._weigh(proposal.with_safety_net(), size, generator)
            if self.monte_carlo_error < _WANTED_ERROR:
                break
            proposal = _adapted(proposal, points, self._weights)
        # Sobol points gain less on a quantity that jumps between peaks, and may gain nothing.
        self.monte_carlo_error = max(self.monte_carlo_error, self.effective_size**-0.5)

    def __reduce_ex__(self, protocol: SupportsIndex) -> Any:
        # For small data the sample is most of a pickle, and takes a moment to draw again.
        if self.model.sample.size <= _FEW_ROWS:
            return type(self), (self.model, self.seed)
        return super().__reduce_ex__(protocol)

    def _log_posterior(self, points: Array) -> tuple[ParametricLife, Array]:
        """Of two halves that differ only in their labels, the one in order takes all the mass."""
        life, log_density = self.model.log_posterior(points)
        if self._is_ordered:
            log_density = np.where(is_in_order(life), log_density + np.log(2), -np.inf)
        return life, log_density

    def _log_density(self, points: Array) -> Array:
        return np.asarray(np.fmax(self._log_posterior(points)[1], -np.inf))

    def _about_mode(self, start: Array, size: int, generator: Any) -> StudentMixture:
        mode = find_mode(lambda points: self.model.log_posterior(points)[1], start, precise=False)
        if not np.isfinite(mode.height):
            raise ImproperPosteriorError
        # Few failures for each unknown make the posterior's own tails heavy.
        freedom = float(np.clip((self.model.sample.n_failed - start.size) / 3, 4, 30))
        proposal = StudentMixture.single(mode.point, mode.basis @ mode.basis.T, freedom)
        self._peak = mode.point
        for _ in range(4):
            points, log_proposal = proposal.sobol(size, generator)
            weights = special.softmax(self._log_density(points) - log_proposal)
            effective = 1 / (weights @ weights)
            if effective <= 0.8 * size:
                proposal = proposal.moved_towards(points, weights)
            if effective > 0.4 * size:
                break
        self._basis = proposal.bases[0]
        return proposal

    def _modes(self) -> list[Mode]:
        """The distinct peaks that a climb from each of the model's starts arrives at."""
        model = self.model
        found: list[Mode] = []
        starts = list(promising_starts(model, model.starts()))
        for start in starts:
            mode = find_mode(lambda points: model.log_posterior(points)[1], start, precise=False)
            moves = (np.linalg.solve(each.basis, mode.point - each.point) for each in found)
            if mode.is_peak and all(move @ move > 1 for move in moves):
                found.append(mode)
                starts.extend(mirror_images(model, mode.point[None]))
        return [mode for mode in found if self._log_density(mode.point[None]) > -np.inf]

    def _over_peaks(self, start: Array, size: int, generator: Any) -> StudentMixture:
        wide = StudentMixture.single(start, _START_WIDTH**2 * np.eye(start.size), 4.0)
        particles = tempered_particles(self._log_density, wide, generator)
        if particles is None:
            raise ImproperPosteriorError
        proposal = StudentMixture.fitted(particles, generator)
        # Particles may all settle on one labelling, though the prior gives weight to both.
        images = particles[:0] if self._is_ordered else mirror_images(self.model, particles)
        if len(images) > _FEW_IMAGES:
            mirror = StudentMixture.fitted(images, generator)
            proposal = proposal.joined(mirror.centres, mirror.bases, 0.5)
        # In a large sample, a peak can be too narrow for any particle to land on it.
        if self.model.sample.n_failed >= _MANY_FAILURES and (modes := self._modes()):
            spreads = np.array([mode.basis @ mode.basis.T for mode in modes])
            centres = np.array([mode.point for mode in modes])
            proposal = proposal.joined(centres, np.linalg.cholesky(spreads), 0.3)
        # Weighted draws correct what the particles got wrong, such as each peak's share.
        for step in range(_MOST_ADAPTATIONS):
            points, log_proposal = proposal.with_safety_net().sobol(size, generator)
            log_density = self._log_density(points)
            weights = special.softmax(log_density - log_proposal)
            proposal = _adapted(proposal, points, weights)
            if step and weights.max() < _HEAVY / size:
                break
        self._peak, self._basis = points[log_density.argmax()], proposal.overall_basis()
        return proposal

    def _weigh(self, proposal: StudentMixture, size: int, generator: Any) -> Array:
        """Draw the sample, and give its points."""
        batches = [proposal.sobol(size // REPLICATES, generator) for _ in range(REPLICATES)]
        points, log_proposal = (np.concatenate(part) for part in zip(*batches, strict=True))
        life, log_density = self._log_posterior(points)
        log_weights = np.fmax(log_density - log_proposal, -np.inf)
        log_total = float(special.logsumexp(log_weights))
        if not np.isfinite(log_total):
            raise ImproperPosteriorError
        self._points, self._proposal = points, proposal
        self._log_normaliser = log_total - np.log(size)
        self.log_evidence = self._log_normaliser if self.model.has_proper_prior else np.nan
        self._weights = np.exp(log_weights - log_total)
        # A weightless point may hold overflowed parameters, so it takes the best point's place.
        usable = self._weights > 1e-300
        self._life = life[np.where(usable, np.arange(size), self._weights.argmax()), 0]
        self.effective_size = float(1 / (self._weights @ self._weights))
        deviations = (points - self._weights @ points).T
        errors = standard_errors(deviations * self._weights, self._weights)
        self.monte_carlo_error = float((errors / np.sqrt(deviations**2 @ self._weights)).max())
        return np.asarray(points)

    @cached_property
    def _rays(self) -> Rays:
        """Straight paths out of the peak, on which an integrand shows whether it ever ends."""
        size = self._peak.size
        # Life's long tail lies towards small shapes and low rates, so that plane gets more.
        angles = np.linspace(0, 2 * np.pi, 24, endpoint=False)[:, None]
        widths = np.linalg.norm(self._basis, axis=1)
        plane = (np.cos(angles) * np.eye(size)[0] + np.sin(angles) * np.eye(size)[-1]) * widths
        axes = self._basis.T
        if self.model.family.may_have_several_peaks:  # any of its parameters may be a shape
            axes = np.vstack([axes, np.diag(widths)])
        directions = np.vstack([plane, axes, -axes])
        points = self._peak + directions[:, None] * np.append(0, _RAY_LENGTHS)[:, None]
        life, log_density = self._log_posterior(points.reshape(-1, size))
        return Rays(life[:, 0], log_density.reshape(len(directions), -1), points)

    def marginal(self, query: Query) -> LogMarginal:
        assert self.seed is not None
        tail = TailSampler(self._log_posterior, self._log_normaliser, self._proposal, self.seed)
        sample = self._life, self._weights, self._points
        return SampleMarginal(self, query, *sample, lambda: self._rays, tail)

    @property
    def sources(self) -> dict[object, int]:
        return {self: 1}

    def draw(self, uniforms: Uniforms) -> ParametricLife:
        return self._life[choose(self._weights, uniforms[self][0])]

    def nodes(self, fineness: float = 1.0) -> tuple[ParametricLife, Array]:
        kept = slice(int(self._weights.size * min(fineness, 1.0)))
        return self._life[kept], self._weights[kept] / self._weights[kept].sum()

    def probes(self) -> ParametricLife:
        """Parameters from all over the posterior, as columns."""
        return self._life[choose(self._weights, np.linspace(0.01, 0.99, 24)), None]

    def prior(self) -> Engine | None:
        if not self.model.has_proper_prior:
            return None
        return ImportanceSample(self.model.with_sample(EMPTY_SAMPLE), seed=0)

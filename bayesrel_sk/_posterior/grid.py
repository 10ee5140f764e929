"""The posterior on a lattice: shapes on the first axes, the level on the last."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bayesrel_sk._families.life import Life
from bayesrel_sk._numerics.axes import Axis
from bayesrel_sk._numerics.lattice import Axes
from bayesrel_sk._numerics.logs import Array, Numbers, log_weighted_sum
from bayesrel_sk._numerics.peaks import MANY_PROBES, climb, locate_peaks
from bayesrel_sk._posterior.joint import Joint
from bayesrel_sk._posterior.lines import GammaLines, Shares, lines_at


class Frame(NamedTuple):
    """Where the shapes' posterior lies. `basis` is lower triangular, in units of its widths."""

    centre: Array
    basis: Array

    @classmethod
    def guess(cls, joint: Joint) -> "Frame | None":
        """The family's own guess, which for a plain sample spares a search."""
        model, evidence = joint.model, joint.model.evidence
        is_plain = evidence.n_exact >= 4 and evidence.size == evidence.exposed.log_t.size
        if (
            not is_plain
            or len(model.free_shapes) != 1
            or model.free_shapes[0] not in joint.defaults
        ):
            return None
        log_ages = evidence.exposed.log_t - model.log_typical_time
        rough = model.family.rough_shape(log_ages, evidence.exposed.units)
        if rough is None:
            return None
        centre = rough[0]
        for bounds in joint.bounds.values():
            centre = float(bounds.release(centre))
        return cls(np.array([centre]), np.array([[rough[1] / math.sqrt(evidence.n_exact)]]))

    @classmethod
    def locate(cls, joint: Joint) -> "Frame":
        def log_marginal(points: Array) -> Array:
            logs, log_prior = joint.shapes(points)
            return np.asarray(log_prior + lines_at(joint, logs, len(points)).rough_log_mass())

        starts = joint.starts()
        start = starts[np.fmax(log_marginal(starts), -np.inf).argmax() if len(starts) > 1 else 0]
        if start.size == 0:
            return cls(start, np.empty((0, 0)))
        if start.size == 1:
            centre, width = locate_peaks(
                lambda x, rows: log_marginal(x.T)[None], start, 0.5, MANY_PROBES
            )
            return cls(centre, width[None])
        summit = climb(log_marginal, start, precise=False)
        directions, widths, _ = np.linalg.svd(summit.basis)
        basis = directions * np.minimum(widths, 1.5)
        return cls(summit.point, np.linalg.qr(basis.T).R.T)

    def points(self, distances: Array) -> Array:
        return np.asarray(self.centre + distances @ self.basis.T)


def mesh(values: list[Array]) -> Array:
    """Every combination of `values`, one a row."""
    if len(values) < 2:
        return values[0][:, None] if values else np.empty((1, 0))
    return np.stack(np.meshgrid(*values, indexing="ij"), axis=-1).reshape(-1, len(values))


class Slices:
    """The lines at each node of the shapes' axes."""

    def __init__(self, joint: Joint, frame: Frame, axes: Axes) -> None:
        self.family, self.shape = joint.model.family, tuple(axis.size for axis in axes)
        points = frame.points(mesh([axis.distances for axis in axes]))
        self.logs, log_prior = joint.shapes(points)
        self.lines = lines_at(joint, self.logs, len(points))
        log_volume: Numbers = math.log(abs(math.prod(frame.basis.diagonal().tolist())))
        for axis in axes:
            log_volume = np.add.outer(log_volume, axis.log_weights).ravel()
        self.log_scale = self.lines.offset + log_prior + log_volume


class Grid:
    """Log weights relative to exp(`reference`), for (slices, nodes of the level)."""

    def __init__(self, slices: Slices, axis: Axis, reference: float) -> None:
        self.slices, self.axis = slices, axis
        self._log_scale: Array = (slices.log_scale - reference)[:, None]
        self._level_shares: Shares | None = None

    @cached_property
    def life(self) -> Life:
        slices = self.slices
        level = slices.lines.level((slice(None), None), self.axis.distances)
        return Life(slices.family, slices.logs, level)

    @cached_property
    def log_weights(self) -> Array:
        return np.asarray(self._log_scale + self.slices.lines.log_weights(self.axis))

    @cached_property
    def log_masses(self) -> Array:
        """The total of each slice, as a column."""
        if isinstance(self.slices.lines, GammaLines):
            return self._log_scale
        return np.asarray(log_weighted_sum(self.log_weights, np.ones(self.axis.size))[:, None])

    def shares(self) -> Array:
        """Each slice's share of the whole."""
        log_masses = np.fmax(self.log_masses[:, 0], -np.inf)
        masses = np.exp(log_masses - log_masses[log_masses.argmax()])
        return np.asarray(masses / masses.sum())

    def level_shares(self, kept: Array, axis: Axis) -> Shares:
        """The distribution functions along the level, which every interval on this grid reuses."""
        if self._level_shares is None:
            self._level_shares = self.slices.lines.shares(kept, axis)
        return self._level_shares

"""Independent draws from a posterior on a lattice."""

import numpy as np
from scipy import ndimage

from bayesrel_sk._families.life import Life
from bayesrel_sk._numerics.axes import stretch
from bayesrel_sk._numerics.logs import Array, Numbers
from bayesrel_sk._posterior.fans import LevelFan
from bayesrel_sk._posterior.grids import Grids
from bayesrel_sk._posterior.likelihood import select


def _cell_masses(shares: Array) -> Array:
    """Sharpen the nodes' weights by just the blur that spreading each over its cell will add."""
    for axis in range(shares.ndim):
        shares = ndimage.correlate1d(shares, np.array([-1, 26, -1]) / 24, axis=axis)
    return np.maximum(shares, 0.0).ravel()


def draw(grids: Grids, size: int, generator: np.random.Generator) -> Life:
    """Pick a slice and a level on it, then move both to a random place in the slice's cell."""
    joint, model = grids.joint, grids.joint.model
    outer = tuple(
        axis.refined(1 / 4 if len(grids.axes) == 2 else 1 / 2) for axis in grids.axes[:-1]
    )
    axes = (*outer, grids.axes[-1])
    grid, fan = grids[axes], LevelFan(grids, axes)
    slices, shape = grid.slices, grid.slices.shape
    masses = _cell_masses(grid.shares().reshape(shape))[fan.kept]
    lines = generator.choice(fan.lines, size, p=masses / masses.sum())
    position = fan.positions(lines, generator.uniform(1e-15, 1, size))
    if not outer:
        return fan.life(lines, position)

    chosen = fan.kept[lines]
    place = np.unravel_index(chosen, shape) + generator.uniform(-0.5, 0.5, (len(outer), size))
    distances = [stretch(axis.low + axis.step * at) for axis, at in zip(outer, place, strict=True)]
    logs, _ = model.shapes(grids.frame.points(np.column_stack(distances)), joint.bounds)

    # The level keeps its place relative to its line's mean and spread, which vary smoothly.
    weights = np.exp(grid.log_weights - grid.log_masses)
    free = slices.lines.free_level((slice(None), None), grid.axis.distances)
    mean = (weights * free).sum(axis=1)
    spread = np.sqrt((weights * (free - mean[:, None]) ** 2).sum(axis=1))
    score = (slices.lines.free_level(chosen, stretch(position)) - mean[chosen]) / spread[chosen]

    def between_nodes(values: Numbers) -> Numbers:
        moved = ndimage.map_coordinates(values.reshape(shape), place, order=1, mode="nearest")
        return np.where(np.isfinite(moved), moved, values[chosen])

    # Most of the level's change with the shapes is the data's own, and is known exactly.
    guess = model.likelihood(logs, size).guess
    drift = between_nodes(mean - model.likelihood(slices.logs, mean.size).guess)
    life = Life(model.family, logs, (guess + drift + between_nodes(spread) * score)[:, None])
    bounds = joint.level_factor.bounds(life)
    level = life.level if bounds is None else bounds.confine(life.level)
    return Life(model.family, select(logs, (slice(None), 0)), level[:, 0])

"""Maximum likelihood."""

from typing import NamedTuple

import numpy as np

from bayesrel_sk._families.base import Limit, Logs
from bayesrel_sk._families.life import Life
from bayesrel_sk._numerics.logs import Array
from bayesrel_sk._numerics.peaks import Summit, climb
from bayesrel_sk._posterior.model import Model

# A likelihood with limits can have a second hill. These are logs, relative to natural units.
_OTHER_STARTS = ((1.0, -2.0), (0.0, 3.0), (2.0, -8.0))


class Maximum(NamedTuple):
    """`life` holds one distribution, in (1, 1) arrays. `limit` is None at an interior maximum."""

    life: Life
    summit: Summit
    limit: Limit | None


def life_at(model: Model, points: Array) -> tuple[Life, Array]:
    """Parameters and log-likelihood at `points`: the shapes, then the level less its guess."""
    logs, _ = model.shapes(points[:, :-1], {})
    likelihood = model.likelihood(logs, len(points))
    level = likelihood.guess + points[:, -1]
    return Life(model.family, logs, level[:, None]), likelihood.at(level)


def _climb(model: Model, held: Logs, start: tuple[float, ...] = ()) -> Summit:
    """Maximise over the coordinates that are not `held`."""
    point = np.array([held.get(name, 0.0) for name in model.free_shapes] + [0.0])
    free = np.array([name not in held for name in model.free_shapes] + [True])
    point[: len(start)] += start

    def log_likelihood(moved: Array) -> Array:
        points = np.tile(point, (len(moved), 1))
        points[:, free] = moved
        return life_at(model, points)[1]

    summit = climb(log_likelihood, point[free], precise=True)
    point[free] = summit.point
    return summit._replace(point=point)


def maximise(model: Model, limits: list[Limit]) -> Maximum | None:
    """An interior peak if there is one, else the highest limit; None if the likelihood climbs on.

    A peak is preferred even to a higher limit, as is usual where a likelihood can spike at the
    first failure: the peak is the estimate that settles on the truth.
    """
    highest_seen = -np.inf
    for start in ((), *_OTHER_STARTS) if limits else ((),):
        summit = _climb(model, {}, start[-len(model.free_shapes) :])
        if summit.is_peak:
            return Maximum(life_at(model, summit.point[None])[0], summit, None)
        highest_seen = max(highest_seen, summit.height)
    edges = [(_climb(model, limit.held), limit) for limit in limits]
    reached = [edge for edge in edges if edge[0].is_peak and edge[0].height > highest_seen - 1e-3]
    if not reached:
        return None
    summit, limit = max(reached, key=lambda edge: edge[0].height)
    return Maximum(life_at(model, summit.point[None])[0], summit, limit)

"""A few weighted points give the sums that many do."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from bayesrel_sk._numerics.condense import condense

GENERATOR = np.random.default_rng(0)
CROWD = GENERATOR.normal(size=150_000)


@pytest.mark.parametrize(
    "points",
    [CROWD, np.append(CROWD[:2000], 1e4), CROWD.round(2), 1 + 1e-13 * CROWD[:500]],
    ids=["several blocks", "one far point", "ties", "nearly one point"],
)
def test_sums_of_a_smooth_function_are_kept(points):
    weights = np.linspace(0.5, 2, points.size)
    few, shares = condense(points, weights, 0.25)
    assert few.size < 200
    assert (shares > 0).all()
    assert_allclose(shares @ np.cos(few), weights @ np.cos(points), rtol=1e-10)


def test_points_that_are_far_apart_stay_as_they_are():
    points = np.arange(9.0)
    assert_allclose(condense(points, points + 1, 0.25), [points, points + 1])


def test_nearly_tied_points_of_tiny_weight_keep_that_weight():
    _, shares = condense(1 + 2.3e-16 * np.arange(20), np.full(20, 1e-250), 0.25)
    assert_allclose(shares.sum(), 2e-249, rtol=1e-10)

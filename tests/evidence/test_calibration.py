"""A small, seeded run of the calibration study."""

import pytest
from calibration import STUDIES, is_calibrated, ranks, survivors_as_failures
from life_samples import ESTIMATORS

N_REPLICATIONS = 20


def test_every_estimator_has_a_study():
    assert {type(study.model) for study in STUDIES.values()} == set(ESTIMATORS)


@pytest.mark.parametrize("name", STUDIES)
def test_the_truths_rank_is_uniform(name):
    assert is_calibrated(ranks(STUDIES[name], N_REPLICATIONS))


@pytest.mark.parametrize("name", ["exponential", "geometric", "Weibull"])
def test_a_wrong_likelihood_fails(name):
    assert not is_calibrated(ranks(STUDIES[name], N_REPLICATIONS, survivors_as_failures))

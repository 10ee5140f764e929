"""A saved model comes back the same, and what cannot be stored is refused."""

import datetime
import json
import os
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import Pipeline

import bayesrel_sk
from bayesrel_sk import (
    BayesianExponential,
    BayesianLifeRegression,
    BayesianOrderedExponentials,
    BayesianWeibull,
    losses,
    priors,
    targets,
)
from bayesrel_sk.exceptions import NonexistenceWarning
from bayesrel_sk.files import _classes, _values, load, save
from bayesrel_sk.targets import Quantile, Reliability

TIMES = [12.5, 30.0, 41.0, 77.0, 90.0, 120.0]
EVERY_KIND = pd.DataFrame(
    {
        "time": [10.1, 20, 30, 40, 55, 1 / 3, 70],
        "censored": [0, 1, -1, 2, 0, 0, 1],
        "upper": [np.nan, np.nan, np.nan, 60, np.nan, np.nan, np.nan],
        "count": [1, 2.5, 1, 3, 2, 0, 1],
        "entry": [0, 5, 0, 10, 0, 0, 0],
    }
)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "model.json"


@pytest.fixture
def again(path):
    def save_and_load(model):
        save(model, path)
        return load(path)

    return save_and_load


def through_json(value):
    return _values.decode(json.loads(json.dumps(_values.encode(value), allow_nan=False)))


def test_every_public_estimator_can_be_saved():
    public = {name for name in bayesrel_sk.__all__ if name.startswith("Bayesian")}
    assert set(_classes.ESTIMATORS) == public


def test_every_kind_of_row_gives_the_very_same_numbers(again):
    prior = priors.Independent(
        shape=stats.truncnorm(-2, np.inf, loc=2, scale=0.5),
        scale=priors.PriorOn(Quantile(0.1), priors.LogNormal(3, 1)),
    )
    model = BayesianWeibull(prior=prior, loss=losses.Linex(a=5), target=Reliability([10, 20]))
    loaded = again(model.fit(EVERY_KIND))
    assert type(loaded) is BayesianWeibull
    assert loaded.get_params(deep=False) == model.get_params(deep=False)
    for name in ("estimate_", "bayes_risk_", "n_failures_", "n_censored_", "log_evidence_"):
        np.testing.assert_array_equal(getattr(loaded, name), getattr(model, name))


@pytest.mark.parametrize(
    "value",
    [
        None,
        "ü\n\x1b",
        ("a", 1, 2.0, True, ("nested", [None])),
        [np.inf, -np.inf, 0.1 + 0.2, 5e-324, 2**70],
        [datetime.date(2024, 2, 29), pd.Timestamp("2024-01-31 10:00", tz="UTC")],
        priors.Independent(**{"type": priors.Normal(0, 1), "load (kN)": None}),
        priors.TiltedBeta(1, 2, -3),
        priors.OrderedInverseGamma(2, 3),
        losses.EWMELO(a=1, weight="target"),
        targets.PowerProduct(1, (2, 3)),
    ],
    ids=repr,
)
def test_values_keep_their_types(value):
    assert through_json(value) == value
    assert repr(through_json(value)).replace("+0000", "") == repr(value).replace("+0000", "")


@pytest.mark.parametrize(
    "array",
    [np.array([[1.5, np.nan], [np.inf, 0]]), np.arange(3), np.array(2.0), np.empty((0, 2))],
)
def test_arrays_keep_their_shape_and_kind(array):
    np.testing.assert_array_equal(through_json(array), array, strict=True)


@pytest.mark.parametrize(
    "index",
    [pd.Index(["a", "b"], name="site"), pd.MultiIndex.from_tuples([("a", 1), ("b", 2)]), None],
)
def test_a_series_target_keeps_its_index(again, index):
    model = BayesianExponential(target=Reliability(pd.Series([10, 20], index=index))).fit(TIMES)
    pd.testing.assert_series_equal(again(model).estimate_, model.estimate_, check_exact=True)


def test_each_stored_distribution_is_stored_under_its_own_name():
    for name, distribution in _classes.DISTRIBUTIONS.items():
        assert isinstance(distribution, stats.rv_continuous)
        assert distribution.name == name


def test_the_arguments_are_those_of_the_fit(again):
    model = BayesianExponential(prior=priors.Gamma(2, 100)).fit(TIMES)
    model.set_params(prior__shape=50, loss="degroot")
    assert again(model).estimate_ == pytest.approx((2 + 6) / (100 + sum(TIMES)), rel=1e-10)


def test_whether_flags_were_given_survives(again):
    assert np.isfinite(again(BayesianExponential().fit(TIMES)).score(TIMES))
    with pytest.raises(ValueError, match="fitted with censoring flags"):
        again(BayesianExponential().fit(TIMES, [0] * 6)).score(TIMES)


def test_the_warnings_of_the_fit_are_not_repeated(again):
    with pytest.warns(NonexistenceWarning):
        model = BayesianExponential(target=targets.Mean()).fit([5.0])
    filters = list(warnings.filters)
    assert np.isnan(again(model).estimate_)
    assert warnings.filters == filters


def test_equal_rows_are_merged(again, path):
    generator = np.random.default_rng(0)
    table = EVERY_KIND.assign(count=1).iloc[generator.integers(7, size=20_000)]
    model = BayesianWeibull().fit(table)
    loaded = again(model)
    assert path.stat().st_size < 1000
    assert (loaded.n_failures_, loaded.n_censored_) == (model.n_failures_, model.n_censored_)
    assert loaded.reliability(30) == pytest.approx(model.reliability(30), rel=1e-10)


def test_columns_that_the_model_ignores_are_not_stored(path):
    table = pd.DataFrame({"time": TIMES, "group": "private", "owner": "private"})
    save(BayesianExponential().fit(table), path)
    assert "private" not in path.read_text()


@pytest.mark.parametrize("random_state", [None, 7, np.random.default_rng(1)])
def test_a_sampled_regression_is_reproduced(again, random_state):
    generator = np.random.default_rng(2)
    table = pd.DataFrame(generator.normal(size=(30, 3)), columns=["z", "load (kN)", "a"])
    covariates, table["time"] = table[:2].copy(), generator.weibull(2, 30)
    model = BayesianLifeRegression(family="exponential", random_state=random_state).fit(table)
    loaded = again(model)
    assert np.isfinite(model.effective_sample_size_)
    assert list(loaded.feature_names_in_) == ["z", "load (kN)", "a"]
    np.testing.assert_array_equal(loaded.coef_, model.coef_)
    np.testing.assert_array_equal(
        loaded.reliability(1, covariates=covariates), model.reliability(1, covariates=covariates)
    )


def test_a_generator_that_was_not_used_is_left_out(again):
    model = BayesianLifeRegression(family="exponential", random_state=np.random.default_rng(0))
    loaded = again(model.fit({"time": TIMES, "load": [3, 3, 2, 2, 1, 1]}))
    assert loaded.random_state is None
    np.testing.assert_array_equal(loaded.coef_, model.coef_)


@pytest.mark.parametrize(
    "labels",
    [
        ["new", "old"],
        [10, 2],
        [0.5, 0.25],
        [True, False],
        [1, "1"],
        list(pd.to_datetime(["2024-05-01", "2024-01-01"])),
    ],
    ids=repr,
)
def test_group_labels_survive(again, labels):
    table = pd.DataFrame({"time": TIMES, "group": labels * 3})
    model = BayesianOrderedExponentials(order=tuple(labels)).fit(table)
    loaded = again(model)
    assert loaded.order == tuple(labels)
    assert loaded.groups_.tolist() == model.groups_.tolist()
    assert loaded.groups_.dtype.kind == model.groups_.dtype.kind
    np.testing.assert_array_equal(loaded.predict(table), model.predict(table))


class Gamma(priors.Gamma):
    """A user's class under one of our names."""


class Subclass(BayesianExponential):
    pass


class Tent(stats.rv_continuous):
    def _pdf(self, x):
        return 2 * x

    def _ppf(self, q):
        return np.sqrt(q)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (BayesianExponential(target=lambda rate: 2 * rate), "target cannot be saved"),
        (BayesianExponential(loss=losses.CustomLoss(lambda d, g: (d - g) ** 2)), "loss cannot"),
        (BayesianExponential(prior=Gamma(2, 100)), "prior cannot be saved"),
        (BayesianExponential(prior=Tent(a=0, b=1, name="uniform")()), "scipy distributions"),
        (Subclass(), "not a Subclass"),
        (Pipeline([("model", BayesianExponential())]), "not a Pipeline"),
    ],
)
def test_code_is_refused_before_anything_is_written(path, model, message):
    model.fit(TIMES)
    with pytest.raises(TypeError, match=message):
        save(model, path)
    assert not list(path.parent.iterdir())


def test_an_unfitted_model_is_refused(path):
    with pytest.raises(NotFittedError):
        save(BayesianWeibull(), path)


@pytest.mark.parametrize("failure", [OSError(28, "No space left"), KeyboardInterrupt()])
def test_a_failed_write_leaves_the_old_file_whole(path, monkeypatch, failure):
    def fail(_):
        raise failure

    path.write_text("old")
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(type(failure)):
        save(BayesianExponential().fit(TIMES), path)
    assert [(file.name, file.read_text()) for file in path.parent.iterdir()] == [(path.name, "old")]


@pytest.mark.skipif(os.name != "posix", reason="needs links, modes and named pipes")
def test_a_link_and_a_mode_are_kept_and_a_pipe_is_not_replaced(path):
    model, link, pipe = BayesianExponential().fit(TIMES), path.parent / "a", path.parent / "b"
    path.touch(mode=0o600)
    link.symlink_to(path)
    save(model, link)
    assert link.is_symlink()
    assert (path.stat().st_mode & 0o777, load(path).estimate_) == (0o600, model.estimate_)
    os.mkfifo(pipe)
    with pytest.raises(PermissionError, match="not an ordinary file"):
        save(model, pipe)


def test_a_missing_folder_is_named(tmp_path):
    with pytest.raises(FileNotFoundError, match=r"folder does not exist.*absent"):
        save(BayesianExponential().fit(TIMES), tmp_path / "absent" / "model.json")


def test_swapped_arguments_are_named(tmp_path):
    for path in (tmp_path / "m.json", str(tmp_path / "m.json")):
        with pytest.raises(TypeError, match="swapped"):
            save(path, BayesianExponential().fit(TIMES))

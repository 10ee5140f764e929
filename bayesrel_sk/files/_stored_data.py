"""A fit's data as JSON columns, and back."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bayesrel_sk._data.container import LifeData
from bayesrel_sk._data.reading import read_covariates
from bayesrel_sk._estimators.base import LifeEstimator
from bayesrel_sk._numerics.logs import Array
from bayesrel_sk.files._values import as_vector, decode, encode, member

# Merging changes the order of sums, and so the last digits. A short file is not worth that.
_ROWS_WORTH_MERGING = 1000


def merge_rows(data: LifeData) -> LifeData:
    """The same units, with many equal rows as one row and a count."""
    # Tools that leave out one unit tell two rows of weight 0.5 from one row of weight 1.
    if len(data) < _ROWS_WORTH_MERGING or (data.count % 1).any():
        return data
    rows = data.to_frame().drop(columns="count")
    members = rows.groupby(list(rows), sort=False, dropna=False).ngroup().to_numpy()
    _, first = np.unique(members, return_index=True)
    if len(first) > len(data) / 2:
        return data
    return replace(data.take(first), count=np.bincount(members, data.count))


def _numbers(column: Array) -> list[float | None]:
    if ((np.abs(column) < 2**53) & (column == np.floor(column))).all():
        column = column.astype(np.int64)
    return [None if number != number else number for number in column.tolist()]


def encode_data(data: LifeData) -> dict[str, Any]:
    columns = {"time": data.time, "censored": data.kind.astype(float), "upper": data.upper}
    columns |= {"count": None if (data.count == 1).all() else data.count, "entry": data.entry}
    stored: dict[str, Any] = {"has_flags": data.has_flags}
    stored |= {name: _numbers(column) for name, column in columns.items() if column is not None}
    if data.group is not None:
        stored["group"] = encode(pd.Series(data.group).tolist())
    if data.covariates is not None:
        stored["covariates"] = [
            {"name": name, "values": _numbers(column)}
            for name, column in zip(data.covariate_names, data.covariates.T, strict=True)
        ]
    return stored


def _column(owner: Any, name: str) -> Array:
    values = member(owner, name, list)
    if not {type(value) for value in values} <= {int, float, type(None)}:
        raise ValueError(f"{name!r} holds something other than numbers.")
    return np.array(values, dtype=float)


def decode_data(stored: dict[str, Any], model: LifeEstimator) -> LifeData:
    """The stored data, checked as `fit` checks a user's."""
    optional = [name for name in ("upper", "count", "entry") if name in stored]
    columns = {name: _column(stored, name) for name in ("time", "censored", *optional)}
    if "group" in stored:
        columns["group"] = as_vector(decode(member(stored, "group", list)))
    data = replace(model._read(columns), has_flags=member(stored, "has_flags", bool))
    if "covariates" not in stored:
        return data
    covariates = member(stored, "covariates", list)
    names, values = read_covariates(
        {member(each, "name", str): _column(each, "values") for each in covariates}
    )
    if not model._takes_covariates or values.shape != (len(data), len(covariates)):
        raise ValueError("The covariates do not match the estimator and its times.")
    return replace(data, covariates=values, covariate_names=names)

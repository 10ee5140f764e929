"""A table of life data, split by its key columns."""

from typing import Any

import numpy as np
import pandas as pd

from bayesrel_sk._data.columns import Column
from bayesrel_sk._data.container import LifeData
from bayesrel_sk._data.tables import Columns, is_table, table_columns
from bayesrel_sk._data.vocabulary import RESERVED_COLUMNS
from bayesrel_sk._estimators.base import LifeEstimator
from bayesrel_sk._numerics.logs import Array


def _key_names(columns: Columns, by: Any) -> list[Any]:
    names = list(by) if isinstance(by, list | tuple) else [by]
    known = all(pd.api.types.is_hashable(name) and name in columns for name in names)
    if not (known and names) or len(set(names)) < len(names):
        raise ValueError(
            f"by must be the name of a column, or a list of different ones, among {list(columns)}; "
            f"got {by!r}. To group by the index, call table.reset_index() first."
        )
    return names


def _keys(columns: Columns, names: list[Any]) -> pd.DataFrame:
    lengths = {name: len(column) for name, column in columns.items()}
    if len(set(lengths.values())) > 1:
        raise ValueError(f"The table's columns must be equally long; got {lengths}.")
    if not lengths[names[0]]:
        raise ValueError("The table has no rows. Give at least one unit, failed or still working.")

    def key(name: Any) -> Any:
        column = columns[name]
        if isinstance(column, pd.Series):
            return column.array  # which keeps categories in their own order
        return column if isinstance(column, list) else Column(f"Column {name!r}", column).values

    return pd.DataFrame({name: key(name) for name in names})


def _members(keys: pd.DataFrame) -> list[Array]:
    """The rows of each group, in the order of the keys, with missing ones last."""
    codes = np.array([pd.factorize(column, sort=True)[0] for _, column in keys.items()])
    codes[codes < 0] = len(keys)
    order = np.lexsort(codes[::-1])
    return np.split(order, 1 + np.flatnonzero(np.diff(codes[:, order]).any(axis=0)))


def _read_each(
    model: LifeEstimator, columns: Columns, index: Any, members: list[Array]
) -> list[LifeData | str]:
    arrays = {name: Column(f"Column {name!r}", values).values for name, values in columns.items()}

    def read(rows: Array) -> LifeData | str:
        group = {name: array[rows] for name, array in arrays.items()}
        try:
            return model._read(group)
        except ValueError:
            pass  # Series are slow, so only a bad group gets them, to name its row in the table.
        try:
            return model._read({name: pd.Series(a, index[rows]) for name, a in group.items()})
        except ValueError as error:
            return str(error)

    return [read(rows) for rows in members]


def split_table(
    model: LifeEstimator, table: Any, by: Any
) -> tuple[pd.DataFrame, list[LifeData | str]]:
    """Each group's keys, and its data or the reason why they cannot be read."""
    if not is_table(table):
        raise TypeError(
            "table must be a pandas or polars DataFrame, or a dict of columns; got "
            f"{type(table).__name__}."
        )
    columns = table_columns(table)
    names = _key_names(columns, by)
    keys = _keys(columns, names)
    members = _members(keys)
    # A key is no covariate, but one such as 'entry' still means what it always does.
    kept = set(RESERVED_COLUMNS) - {"group"}
    columns = {name: cells for name, cells in columns.items() if name not in names or name in kept}
    index = table.index if isinstance(table, pd.DataFrame) else pd.RangeIndex(len(keys))
    groups: list[LifeData | str]
    try:
        data = model._read(columns)
    except ValueError:
        groups = _read_each(model, columns, index, members)
        if len({isinstance(group, str) for group in groups}) == 1:
            raise  # All fail, or none does: the fault is the table's.
    else:
        empty = "Every count is zero. At least one unit must count."
        groups = [data.take(rows) if data.count[rows].any() else empty for rows in members]
    return keys.iloc[[rows[0] for rows in members]], groups

"""What every layout of life data is read into."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bayesrel_sk.files._cells import Column
from bayesrel_sk.files._layout import summary_error

Values = NDArray[np.float64]
# Among fewer rows, the last can easily equal the sum of the others by chance.
_ROWS_TO_SUSPECT_A_TOTAL = 6


@dataclass(frozen=True)
class LifeColumns:
    """The reserved columns. `rows` says from which row of the file's table each entry came."""

    rows: NDArray[np.intp]
    time: Values
    censored: NDArray[np.int64]
    upper: Values | None = None
    count: Values | None = None


def refuse_unlabelled_total(column: Column, times: Values) -> None:
    """Raise if the last time is the sum of the others. Blanks are nan."""
    filled = np.flatnonzero(~np.isnan(times))
    total = sum(times[filled[:-1]].tolist())
    if len(filled) >= _ROWS_TO_SUSPECT_A_TOTAL and total and math.isclose(total, times[filled[-1]]):
        raise summary_error(column.row_numbers[filled[-1]], "holds the sum of the rows above")

"""Which failure modes there are, and the data as each one sees them."""

import re
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bayesrel_sk._data.columns import Column
from bayesrel_sk._data.container import LifeData
from bayesrel_sk._data.labels import check_single_labels, spelling, spelt_alike
from bayesrel_sk._data.vocabulary import CENSORING_WORDS, FAILED, RIGHT
from bayesrel_sk._numerics.logs import Array


def _plain(label: Any) -> Any:
    """Whole numbers become floats in a column that has gaps."""
    label = label.item() if isinstance(label, np.generic) else label
    return int(label) if isinstance(label, float) and label.is_integer() else label


def _check_spellings(modes: list[Any]) -> None:
    if pair := spelt_alike(modes):
        raise ValueError(
            f"The modes {pair[0]!r} and {pair[1]!r} differ only in case, spaces or type. If they "
            "are one mode, write it one way, in the data and in any dict by mode."
        )


def _in_order(modes: list[Any]) -> tuple[Any, ...]:
    _check_spellings(modes)
    modes.sort(
        key=lambda mode: (0, mode, "") if isinstance(mode, int | float) else (1, 0, str(mode))
    )
    return tuple(modes)


def modes_in_truth(truth: Iterable[Any], named: Iterable[Any]) -> tuple[Any, ...]:
    """The modes in names such as "shape [seal]", with those `named` in the parameters."""
    found = [match[1] for name in truth if (match := re.fullmatch(r".*? \[(.+)\]", str(name)))]
    if not found:
        raise ValueError(
            "BayesianCompetingRisks needs a truth that names each parameter's mode, such as "
            f"{{'shape [seal]': 2, 'scale [seal]': 900, 'shape [shaft]': ...}}; got {list(truth)}."
        )
    # A label that is a number is text in the truth, but must stay a number to match a dict's key.
    return _in_order(list({str(mode): mode for mode in [*found, *map(_plain, named)]}.values()))


def read_modes(data: LifeData, named: Iterable[Any]) -> tuple[tuple[Any, ...], Array]:
    """The modes, with those `named` in the parameters, and each row's number among them.

    A unit that still works has the number -1, whatever its `mode` says.
    """
    failed = (data.kind != RIGHT) & (data.count > 0)
    if data.mode is None and failed.any():
        raise ValueError(
            "BayesianCompetingRisks needs a table with a 'mode' column that names each failure's "
            "cause. Rename that column, or fit all the failures together with BayesianWeibull."
        )
    data.reject(
        failed & (data.kind != FAILED),
        "Competing modes need each failure's age, but one is known only to an interval",
        "Give its age, or fit all the failures together with BayesianWeibull.",
    )
    labels = np.where(failed, np.asarray(data.mode, dtype=object), np.array(None))
    check_single_labels(Column("Column 'mode'", labels))
    codes, distinct = pd.factorize(labels)
    seen = [_plain(label) for label in distinct]
    blank = [code for code, label in enumerate(seen) if not spelling(label)]
    data.reject(
        failed & np.isin(codes, [-1, *blank]),
        "Column 'mode' is empty for a failure",
        "Name its cause, with a mode such as 'unknown' if need be; or flag the unit as working.",
    )
    flags = [
        n
        for n, label in enumerate(seen)
        if isinstance(label, str)
        and len(label) > 1
        and CENSORING_WORDS.get(spelling(label)) == RIGHT
    ]
    data.reject(
        np.isin(codes, flags),
        "Column 'mode' says that a unit still works, but it is flagged as failed",
        "Flag it as censored, or give the cause of its failure.",
    )
    modes = list(dict.fromkeys([*seen, *map(_plain, named)]))
    if not modes:
        raise ValueError(
            "No unit has failed, so the data name no mode. Name each with a proper prior, as in "
            "prior={'seal': ..., 'bearing': ...}."
        )
    ordered = _in_order(modes)
    return ordered, np.array([*map(ordered.index, seen), -1])[codes]


def seen_by(data: LifeData, is_own: Array) -> LifeData:
    """The data in which every failure but `is_own` ends the observation of a working unit."""
    kind = np.where(is_own, FAILED, RIGHT).astype(data.kind.dtype)
    others = (data.kind != RIGHT) & ~is_own
    if data.failed_otherwise is not None:
        others |= data.failed_otherwise
    return replace(data, kind=kind, upper=None, mode=None, has_flags=True, failed_otherwise=others)

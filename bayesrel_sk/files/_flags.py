"""From a column of flags to censoring codes."""

import re
from collections.abc import Collection

import numpy as np
from numpy.typing import NDArray

from bayesrel_sk._data.vocabulary import CENSORING_WORDS, FAILED, INTERVAL, LEFT, RIGHT
from bayesrel_sk.files._cells import Cell, Column, as_text, is_missing, quote, quote_all
from bayesrel_sk.files._headings import meaning_of_true
from bayesrel_sk.files._numbers import to_number

Codes = str | float | Collection[str | float] | None

_WORDS = {
    **CENSORING_WORDS,
    **dict.fromkeys(["fail", "failure", "broken", "dead"], FAILED),
    **dict.fromkeys(["suspension", "right censored", "survived", "alive", "ok"], RIGHT),
    **dict.fromkeys(["running", "working", "still running", "still working", "in service"], RIGHT),
    **dict.fromkeys(["pass", "passed"], RIGHT),
    "left censored": LEFT,
    "interval censored": INTERVAL,
}
# Only between words: "1-" is how some systems write -1, and must not become 1.
_JOINT = re.compile(r"(?<=[^\W_]) ?[-_] ?(?=[^\W_])")
_TRUE, _FALSE = ["1", "true", "yes", "y"], ["0", "false", "no", "n"]
_BY_MEANING_OF_TRUE = {
    "failed": dict.fromkeys(_TRUE, FAILED) | dict.fromkeys(_FALSE, RIGHT),
    "censored": dict.fromkeys(_TRUE, RIGHT)
    | dict.fromkeys(_FALSE, FAILED)
    | {str(LEFT): LEFT, str(INTERVAL): INTERVAL},
    None: {},
}


def resembles_flags(column: Column) -> bool:
    """Whether the values alone suggest that a column tells failures from survivors."""
    flags = {_spelling(cell) for cell in column.distinct()}
    if flags <= {*_TRUE, *_FALSE, "t", "x"}:
        return len(set(column.cells)) > 1 and bool(flags)
    known = flags & _WORDS.keys()
    # "C" and "F" among lots A to H are not flags, nor are the two sides of a machine.
    return 2 * len(known) >= len(flags) and not known <= {"left", "right"} and known != {"c"}


def read_flags(
    column: Column,
    failed: Codes,
    working: Codes,
    has_no_end: NDArray[np.bool_],
) -> NDArray[np.int64]:
    """The censoring code of each row. A row with no end date needs no flag."""
    column.refuse_unknown()
    is_blank = np.array([is_missing(cell) for cell in column.cells])
    spellings = {cell: _spelling(cell) for cell in column.distinct()}
    present = set(spellings.values())
    if "" in _listed(working, column):
        present |= {""} if is_blank.any() else set()
    else:
        column.refuse(
            is_blank & ~has_no_end,
            "does not say whether the unit failed. Fill it in, pass working='' if a blank means "
            "still working, name another column with status=..., or pass status='' if every "
            "unit failed.",
        )
    if failed is None and working is None:
        meanings = _WORDS | _BY_MEANING_OF_TRUE[meaning_of_true(column.heading)]
    else:
        meanings = _WORDS | _stated_meanings(column, present, failed, working)
    if unknown := [cell for cell, spelling in spellings.items() if spelling not in meanings]:
        remedy = (
            "Give the code for a failure with failed=... and, if there are more than two codes, "
            "the rest with working=..."
        )
        if failed is not None and working is None:
            remedy = (
                f"If the rest did not fail, add working={quote(','.join(map(as_text, unknown)))}."
            )
        raise column.error(
            unknown[0],
            f"could mean failed or still working. The column holds {quote_all(spellings)}. "
            f"{remedy} If these are not flags, name the right column with status=..., or pass "
            "status='' if every unit failed.",
        )
    codes = {cell: meanings[spelling] for cell, spelling in spellings.items()}
    return np.array([codes.get(cell, RIGHT) for cell in column.cells], dtype=np.int64)


def _stated_meanings(
    column: Column, present: set[str], failed: Codes, working: Codes
) -> dict[str, int]:
    failures, survivors = _listed(failed, column), _listed(working, column)
    if failures & survivors:
        raise ValueError(f"failed={failed!r} and working={working!r} must not share a code.")
    meanings = dict.fromkeys(failures, FAILED) | dict.fromkeys(survivors, RIGHT)
    if failures and survivors:
        return meanings
    if present.isdisjoint(meanings):
        # A mistyped code would otherwise put every unit in the other class.
        given = f"failed={failed!r}" if failures else f"working={working!r}"
        raise ValueError(
            f"{given} matches nothing in column {quote(column.heading)}, which holds "
            f"{quote_all(column.distinct())}. If that is right, give both failed=... and "
            "working=..."
        )
    others = present - meanings.keys()
    # The one code left takes the other meaning, unless it is a word with a meaning of its own.
    if len(others) == 1 and (len(other := others.pop()) == 1 or other not in _WORDS):
        meanings[other] = RIGHT if failures else FAILED
    return meanings


def _listed(codes: Codes, column: Column) -> set[str]:
    if codes is None:
        return set()
    if isinstance(codes, Collection) and not isinstance(codes, str):
        return {_spelling(str(code)) for code in codes}
    # "2,0" is one code only in a column that writes its own codes so.
    with_comma = {_spelling(cell) for cell in column.distinct() if "," in as_text(cell)}
    whole = _spelling(str(codes))
    return {whole} if whole in with_comma else set(map(_spelling, str(codes).split(",")))


def _spelling(cell: Cell) -> str:
    """One form for 1, "1.0" and "1,0", and for "Right-censored" and "right censored"."""
    text = as_text(cell).strip()
    number = to_number(text.replace(",", "."), ".")
    if number is not None:
        return as_text(number + 0.0)  # the sum turns -0 into 0
    return " ".join(_JOINT.sub(" ", text.casefold()).split())

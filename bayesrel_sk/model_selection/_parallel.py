"""Long work in pieces: through joblib, in order, with a progress bar on a terminal."""

import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from numbers import Integral
from typing import Any, TypeVar

from joblib import Parallel, delayed
from tqdm import tqdm

_Piece = TypeVar("_Piece")
_Result = TypeVar("_Result")


def check_jobs(n_jobs: Any) -> None:
    is_whole = isinstance(n_jobs, Integral) and not isinstance(n_jobs, bool)
    if n_jobs is not None and not (is_whole and n_jobs != 0):
        raise ValueError(
            f"n_jobs must be None, a number of workers, or -1 for all cores; got {n_jobs!r}."
        )


def in_order(
    work: Callable[[_Piece], _Result], pieces: Iterable[_Piece], n_jobs: int | None
) -> Iterable[_Result]:
    """`work` on each piece. Only the few pieces under way are held in memory."""
    try:
        parallel = Parallel(n_jobs=n_jobs, return_as="generator")
    except ValueError:  # the "multiprocessing" backend returns only whole lists
        parallel = Parallel(n_jobs=n_jobs)
    results: Iterable[_Result] = parallel(delayed(work)(piece) for piece in pieces)
    return results


@contextmanager
def progress(total: int, unit: str) -> Iterator[Callable[[int], object]]:
    """A function to call with each number of `unit`s done."""
    # Even a disabled bar would start tqdm's monitor thread.
    if not getattr(sys.stderr, "isatty", bool)():
        yield lambda done: None
        return
    with tqdm(total=total, unit=f" {unit}", leave=False) as bar:
        yield bar.update

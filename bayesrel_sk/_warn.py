"""Warnings that point at the caller's line, however deep they arise."""

import inspect
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

_PACKAGE = str(Path(__file__).parent)
_collector: ContextVar[list[Warning] | None] = ContextVar("collector", default=None)


@contextmanager
def collected() -> Iterator[list[Warning]]:
    """Gather our warnings in a list. Unlike `warnings.catch_warnings`, this is thread-safe."""
    found: list[Warning] = []
    token = _collector.set(found)
    try:
        yield found
    finally:
        _collector.reset(token)


def warn(message: str, category: type[Warning]) -> None:
    if (found := _collector.get()) is not None:
        found.append(category(message))
        return
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)

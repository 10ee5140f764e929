"""The last few posteriors, kept for a search that fits the same data under one loss after another.

A quadrature depends on its model alone, and so does each lattice that it keeps. A result is
therefore the same, to the last bit, whether it comes from a kept quadrature or a new one.
"""

import hashlib
import io
import pickle
import threading
from types import FunctionType
from typing import Any

from bayesrel_sk._posterior.likelihood import has_proportional_hazards
from bayesrel_sk._posterior.model import Model
from bayesrel_sk._posterior.quadrature.integrator import Quadrature

_MOST_KEPT, _MOST_NODES, _MOST_ROWS = 12, 2**22, 10_000
_FIXED_CODE = {"bayesrel_sk", "builtins", "numpy"}

_kept: dict[bytes, Quadrature] = {}
_lock = threading.Lock()


class _ByValue(pickle.Pickler):
    """A pickle holds only the name of a user's class or function, whose code may have changed."""

    def reducer_override(self, value: Any) -> Any:
        is_code = isinstance(value, type | FunctionType)
        if is_code and str(value.__module__).partition(".")[0] not in _FIXED_CODE:
            raise pickle.PicklingError
        return NotImplemented


def _key(model: Model) -> bytes | None:
    """None where the model has no sure key, or finding one would take as long as the fit."""
    is_quick = len(model.unknowns) < 2 + has_proportional_hazards(model.family)
    if is_quick or model.sample.size > _MOST_ROWS:
        return None
    stream = io.BytesIO()
    try:
        _ByValue(stream).dump(model)
    except (pickle.PicklingError, TypeError, AttributeError):
        return None
    return hashlib.sha256(stream.getvalue()).digest()


def recent_or_new(model: Model) -> Quadrature:
    key = _key(model)
    if key is None:
        return Quadrature(model)
    quadrature = _kept.get(key) or Quadrature(model)
    with _lock:
        _kept.pop(key, None)
        while len(_kept) >= _MOST_KEPT or sum(q.n_nodes for q in _kept.values()) > _MOST_NODES:
            del _kept[next(iter(_kept))]
        _kept[key] = quadrature
    return quadrature

"""Life data from the files that people keep it in, and fitted models as JSON."""

from bayesrel_sk.files._reader import read_lifetimes
from bayesrel_sk.files._saving import load, save

__all__ = ["load", "read_lifetimes", "save"]

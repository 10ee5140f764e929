"""Life data from the files that people keep it in."""

from bayesrel_sk.files._reader import read_lifetimes

__all__ = ["read_lifetimes"]

"""The `bayesrel` command."""

from bayesrel_sk._cli.run import main

__all__ = ["main"]

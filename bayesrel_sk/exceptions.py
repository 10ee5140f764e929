"""Warnings that say when a number is missing or should be doubted."""

__all__ = ["AccuracyWarning", "NonexistenceWarning", "PriorWarning"]


class NonexistenceWarning(UserWarning):
    """An estimate does not exist (it is nan), or a risk is infinite."""


class AccuracyWarning(UserWarning):
    """A result failed its own accuracy check."""


class PriorWarning(UserWarning):
    """A prior decides more than was meant, or does not say what was asked of it."""

"""Losses: what it costs to report the estimate d when the truth is g.

A loss that needs no argument also goes by its name: ``"squared_error"``, ``"degroot"``,
``"melo"``, ``"precautionary"``, ``"entropy"`` and ``"absolute_error"``. Calling a loss with an
estimate and a true value gives its value.
"""

from bayesrel_sk.losses._custom import CustomLoss
from bayesrel_sk.losses._exponential import Entropy, Linex
from bayesrel_sk.losses._linear import AbsoluteError, Pinball
from bayesrel_sk.losses._quadratic import EWMELO, MELO, DeGroot, Precautionary, SquaredError

__all__ = [
    "EWMELO",
    "MELO",
    "AbsoluteError",
    "CustomLoss",
    "DeGroot",
    "Entropy",
    "Linex",
    "Pinball",
    "Precautionary",
    "SquaredError",
]

"""Plots of a fitted model, in scikit-learn's display convention.

They need matplotlib, which is imported only when something is drawn.
"""

from bayesrel_sk.plotting._reliability import ReliabilityDisplay

__all__ = ["ReliabilityDisplay"]

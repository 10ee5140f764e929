"""Plots of a fitted model, in scikit-learn's display convention.

They need matplotlib, which is imported only when something is drawn.
"""

from bayesrel_sk.plotting._losses import LossComparisonDisplay
from bayesrel_sk.plotting._paper import ProbabilityPlotDisplay
from bayesrel_sk.plotting._posterior import PosteriorDisplay
from bayesrel_sk.plotting._reliability import ReliabilityDisplay

__all__ = [
    "LossComparisonDisplay",
    "PosteriorDisplay",
    "ProbabilityPlotDisplay",
    "ReliabilityDisplay",
]

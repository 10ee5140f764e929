"""Draw the README's picture, reliability.png, from the bundled automotive field data."""

import matplotlib.pyplot as plt

from bayesrel_sk import BayesianWeibull
from bayesrel_sk.datasets import load_automotive
from bayesrel_sk.losses import Linex, Pinball
from bayesrel_sk.plotting import LossComparisonDisplay, ReliabilityDisplay
from bayesrel_sk.targets import Reliability

model = BayesianWeibull().fit(load_automotive())

figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3.9), layout="constrained")
ReliabilityDisplay.from_estimator(model, xlabel="Miles", ax=left)
left.set_title("A Weibull fit to 10 failures among 31 units")

LossComparisonDisplay.from_estimator(
    model,
    ["squared_error", Linex(a=10), Pinball(q=0.1)],
    Reliability(50_000),
    xlabel="Reliability at 50,000 miles",
    ax=right,
)
right.set_title("One posterior, and an estimate for each loss")

figure.savefig("reliability.png", dpi=100)
plt.close(figure)

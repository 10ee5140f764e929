"""B10 life of ball bearings with its lower bound, with and without an engineer's prior."""

from bayesrel_sk import BayesianWeibull
from bayesrel_sk.datasets import load_ball_bearings
from bayesrel_sk.priors import Independent, LogNormal
from bayesrel_sk.targets import Quantile

b10 = Quantile(0.1)
priors = {
    "default prior": None,
    "shape 90% likely in 1.1 to 1.9": Independent(
        shape=LogNormal.from_quantiles({0.05: 1.1, 0.95: 1.9})
    ),
}

print("B10 life in million revolutions")
for name, prior in priors.items():
    model = BayesianWeibull(prior=prior, target=b10).fit(load_ball_bearings())
    bound = model.credible_interval(level=0.9, side="lower")
    print(f"{name:>31}: {model.estimate_:.1f}, and at least {bound:.1f} with 90% probability")

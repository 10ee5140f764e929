"""From field data to a reliability with bounds, and a search over losses and priors."""

import pandas as pd
from sklearn.model_selection import GridSearchCV, KFold

from bayesrel_sk import BayesianExponential
from bayesrel_sk.datasets import load_automotive
from bayesrel_sk.losses import Linex
from bayesrel_sk.priors import Gamma, Jeffreys
from bayesrel_sk.targets import Reliability

fleet = load_automotive()

# An engineer's belief: the mean life is 90% likely to lie between 50,000 and 400,000 miles.
belief = Gamma.from_quantiles({0.05: 1 / 400_000, 0.95: 1 / 50_000})

model = BayesianExponential(prior=belief, loss=Linex(a=5)).fit(fleet["time"], fleet["censored"])
print(f"Exponential model, {model.n_failures_} failed and {model.n_censored_} still working")
print(f"Gamma prior on the failure rate; loss {model.loss}\n")

miles = pd.Series([10_000, 50_000, 100_000])
lower, upper = model.credible_interval(Reliability(miles), level=0.9)
report = {
    "miles": miles,
    "reliability": model.reliability(miles),
    "lower 5%": lower,
    "upper 95%": upper,
    "Bayes risk": model.bayes_risk(Reliability(miles)),
}
print(pd.DataFrame(report).round(4).to_string(index=False))

# Risks under different losses have different units, so held-out data must do the ranking.
search = GridSearchCV(
    model,
    {"loss": ["squared_error", "degroot", "entropy", Linex(a=5)], "prior": [belief, Jeffreys()]},
    cv=KFold(5, shuffle=True, random_state=0),
).fit(fleet)

results = pd.DataFrame(search.cv_results_).sort_values("rank_test_score")
ranking = {
    "rank": results["rank_test_score"],
    "loss": results["param_loss"].map(str),
    "prior": results["param_prior"].map(lambda prior: type(prior).__name__),
    "held-out log-likelihood": results["mean_test_score"].round(4),
}
print("\nWhich loss and prior give the curve that best predicts held-out units")
print(pd.DataFrame(ranking).to_string(index=False))

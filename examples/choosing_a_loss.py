"""Choose a loss: price each estimate under each loss, then let held-out data judge."""

import pandas as pd
from sklearn.model_selection import GridSearchCV, ShuffleSplit

from bayesrel_sk import BayesianWeibull
from bayesrel_sk.datasets import load_ball_bearings
from bayesrel_sk.losses import Linex, Pinball
from bayesrel_sk.model_selection import brier_scorer, compare_losses, loss_scorer
from bayesrel_sk.targets import Reliability

bearings = load_ball_bearings()
mission = 50  # million revolutions
losses = {"mean": "squared_error", "linex": Linex(a=10), "lower quartile": Pinball(q=0.25)}

model = BayesianWeibull(target=Reliability(mission)).fit(bearings)
print(f"Estimates of R({mission}), and their expected costs. Read the costs down a column.")
print(compare_losses(model, losses).round(4).to_string())

# The second scorer says that overrating reliability costs three times as much as underrating it.
scoring = {"brier": brier_scorer(mission), "own costs": loss_scorer(Pinball(q=0.25), mission)}
splits = ShuffleSplit(n_splits=12, test_size=0.5, random_state=0)
search = GridSearchCV(
    model, {"loss": list(losses.values())}, scoring=scoring, cv=splits, refit=False
)
results = search.fit(bearings).cv_results_
scores = pd.DataFrame({name: results[f"mean_test_{name}"] for name in scoring}, index=list(losses))
print("\nHeld-out scores, higher is better:")
print(scores.round(4).to_string())

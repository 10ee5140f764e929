"""Forecast warranty claims for two plants. The fleet is simulated."""

import numpy as np
import pandas as pd

from bayesrel_sk import BayesianWeibull
from bayesrel_sk.planning import forecast_failures

WARRANTY = 36  # months

# Simulated: 40,000 units sold over two years, with Weibull lives that differ by plant.
rng, n_units = np.random.default_rng(0), 40_000
plant = rng.choice(["north", "south"], n_units)
months_in_use = rng.integers(1, 25, n_units)
life = np.where(plant == "north", 300, 200) * rng.weibull(1.6, n_units)
units = pd.DataFrame(
    {"plant": plant, "time": np.minimum(life, months_in_use), "failed": life <= months_in_use}
)
fleet = units.groupby(["plant", "time", "failed"]).size().reset_index(name="count")

# Every unit is still under warranty at the longest horizon.
horizons = [3, 6, WARRANTY - months_in_use.max()]
forecasts = {}
for name, rows in fleet.groupby("plant"):
    model, working = BayesianWeibull().fit(rows), rows[~rows["failed"]]
    forecasts[name] = forecast_failures(model, working["time"], horizons, working["count"])

print("Simulated fleet: further claims within each horizon (months), with 90% intervals")
print(pd.concat(forecasts, names=["plant"]).round(1).to_string())

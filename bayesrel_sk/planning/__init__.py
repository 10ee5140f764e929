"""From a posterior to a decision: how many will fail, how long to test, when to replace."""

from bayesrel_sk.planning._demonstration import plan_demonstration
from bayesrel_sk.planning._forecast import forecast_failures
from bayesrel_sk.planning._replacement import replacement_age

__all__ = ["forecast_failures", "plan_demonstration", "replacement_age"]

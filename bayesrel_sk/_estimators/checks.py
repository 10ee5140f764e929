"""What a tool asks of the estimator that it is given."""

from typing import Any

from bayesrel_sk._estimators.base import LifeEstimator


def check_model(model: Any, label: str = "model") -> LifeEstimator:
    """`model`, if it is one of this library's estimators."""
    if isinstance(model, LifeEstimator):
        return model
    given = f"the class {model.__name__}" if isinstance(model, type) else type(model).__name__
    raise TypeError(
        f"{label} must be one of this library's estimators, such as BayesianWeibull(); got "
        f"{given}. From a search, pass search.best_estimator_; from a Pipeline, pass "
        "pipeline[-1], with covariates that the earlier steps have transformed."
    )

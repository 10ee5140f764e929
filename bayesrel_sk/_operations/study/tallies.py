"""Running totals over replications, in memory that does not grow with their number."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from bayesrel_sk._numerics.logs import Array


class Notes(dict[str, tuple[int, str]]):
    """For each class of warning or error, the replications that met it and the first message."""

    @classmethod
    def of(cls, problems: Iterable[Exception]) -> "Notes":
        """The notes of one replication."""
        notes = cls()
        for problem in problems:
            notes.setdefault(type(problem).__name__, (1, str(problem)))
        return notes

    def add(self, other: "Notes", times: int = 1) -> None:
        for kind, (count, message) in other.items():
            earlier, message = self.get(kind, (0, message))
            self[kind] = (earlier + times * count, message)


@dataclass(frozen=True)
class Tally:
    """Each array is (estimators, values of the target), and covers the estimates that exist."""

    count: Array
    error_sum: Array
    #: Of the true values less their typical one: 0 unless each replication draws its own.
    shift_sum: Array
    loss_sum: Array
    #: The sum of squares about the mean loss, which raw squares would lose to cancellation.
    loss_scatter: Array
    #: The total loss, and the baseline's, where both estimates exist.
    paired_sum: Array
    baseline_sum: Array

    @classmethod
    def of(cls, errors: Array, shifts: Array, losses: Array, baseline: int | None) -> "Tally":
        """All broadcast to (estimators, values, replications); an error is nan where undefined."""
        exists = ~np.isnan(errors)

        def total(values: Array, where: Array) -> Array:
            return np.asarray(np.where(where, values, 0.0).sum(axis=-1))

        count, loss_sum = exists.sum(axis=-1), total(losses, exists)
        scatter = total((losses - (loss_sum / count)[..., None]) ** 2, exists)
        paired = [np.full(count.shape, np.nan)] * 2
        if baseline is not None:
            both = exists & exists[baseline]
            paired = [total(losses, both), total(losses[baseline], both)]
        return cls(count, total(errors, exists), total(shifts, exists), loss_sum, scatter, *paired)

    def __add__(self, other: "Tally") -> "Tally":
        count = self.count + other.count
        gap = self.loss_sum / self.count - other.loss_sum / other.count
        weight = self.count / count * other.count
        return Tally(
            count,
            self.error_sum + other.error_sum,
            self.shift_sum + other.shift_sum,
            self.loss_sum + other.loss_sum,
            self.loss_scatter + other.loss_scatter + np.where(weight > 0, weight * gap**2, 0.0),
            self.paired_sum + other.paired_sum,
            self.baseline_sum + other.baseline_sum,
        )

    def columns(self, typical_values: Array, n_replications: int) -> dict[str, Array]:
        bias = self.error_sum / self.count
        variance = np.where(self.count > 1, self.loss_scatter / (self.count - 1), np.nan)
        columns = {
            "mean": typical_values + self.shift_sum / self.count + bias,
            "bias": bias,
            "risk": self.loss_sum / self.count,
            "standard_error": np.sqrt(variance / self.count),
            "improvement": 100 * (1 - self.paired_sum / self.baseline_sum),
            "n_undefined": n_replications - self.count,
        }
        return {name: values.ravel() for name, values in columns.items()}

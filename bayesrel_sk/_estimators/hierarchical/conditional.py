"""Expectations over one group's rate, at each node of the hyperparameters.

Summed on their lattice, which widens as it must, these follow an integrand into the far tails,
and so can tell that it diverges.
"""

from collections.abc import Callable

import numpy as np
from scipy import special

from bayesrel_sk._estimators.hierarchical.groups import Groups
from bayesrel_sk._estimators.hierarchical.model import weibull_shapes
from bayesrel_sk._estimators.hierarchical.population import capped
from bayesrel_sk._numerics.axes import Axis
from bayesrel_sk._numerics.blocks import CACHE_SIZE, blocks
from bayesrel_sk._numerics.logs import Array, LogValue, Numbers, softplus
from bayesrel_sk.families._base import Family
from bayesrel_sk.families._life import ParametricLife

_STEP = 0.33
# In log density, below the peak.
_DEPTH = 40.0


class GroupConditionals:
    """The groups' posteriors given the hyperparameters `life`, for (groups, nodes, values)."""

    def __init__(self, data: Groups, groups: Array, life: ParametricLife) -> None:
        self._data, self._groups, self._population = data, groups, data.population
        self.shapes = weibull_shapes(life.log_shapes, len(life.log_rate))
        exposures = data.log_exposures(self.shapes, groups)
        self.a, self.log_b = data.updated(
            groups, life.log_shapes["alpha"], -life.log_rate, exposures
        )

    def log_mean(self, power: Numbers, log_exposure: Numbers) -> Array:
        """log E[x**power * exp(-theta * exposure)] with no windows; x is as in `Population`."""
        logs = self._population.log_marginal(self.a, self.log_b, power, log_exposure)
        return np.where(self.a + power > 0, logs, np.inf)

    def log_mean_survival(self, log_exposure: Array) -> Array:
        """log E[exp(-theta * exposure)]."""
        logs = self.log_mean(0.0, log_exposure)
        for row in np.flatnonzero(self._data.has_windows[self._groups]):
            a, log_b = self.a[row], self.log_b[row]
            longer = log_b + softplus(log_exposure[row] - log_b)
            before, after = (
                self._data.log_window_means(self._groups[row], a, each, self.shapes)
                for each in (log_b, longer)
            )
            logs[row] += np.where(logs[row] > -np.inf, after - before, 0.0)
        return logs

    def _rule(self, row: int, nodes: slice, axis: Axis) -> tuple[Array, Array]:
        """Log rates and normalised log weights, for (nodes, values, nodes of the axis)."""
        population, group = self._population, self._groups[row]
        a, log_b = np.broadcast_arrays(*capped(np.log(self.a[row, nodes]), self.log_b[row, nodes]))
        links = np.log(a) - log_b
        centre = population.from_link(links)
        width = (
            population.from_link(
                links + np.sqrt(np.minimum(population.link_variance(a, log_b), 1.0))
            )
            - centre
        )
        windows = self._data.windows(group, self.shapes[nodes, None])
        if windows.units.size:
            centre, width = windows.peak(a, log_b)
        log_rate = centre + np.multiply.outer(axis.distances, width)
        logs = population.log_density(log_rate, a, log_b) + windows.log_likelihood(log_rate)
        logs = np.moveaxis(logs, 0, -1) + axis.log_weights
        return np.moveaxis(log_rate, 0, -1), logs - special.logsumexp(logs, axis=-1, keepdims=True)

    def expect(
        self, row: int, family: Family, integrand: Callable[[ParametricLife], LogValue]
    ) -> tuple[LogValue, Array]:
        """The means in one group, and their gaps to the rule with twice the step."""
        fewest = max(
            self.a[row].min()
            + self._data.all_failures[self._groups[row]]
            - self._data.failures[self._groups[row]],
            0.01,
        )
        axis = Axis.spanning(min(-3 * np.log(_DEPTH / fewest), -11.0), 6.0, _STEP)
        logs, signs, gaps = np.empty((3, *self.log_b.shape[1:]))
        for nodes in blocks(len(logs), logs.shape[1] * axis.size, 2 * CACHE_SIZE):
            log_rate, log_weights = self._rule(row, nodes, axis)
            log_shapes = {"shape": np.log(self.shapes[nodes, None, None])}
            values = integrand(ParametricLife(family, log_shapes, log_rate))
            terms = np.where(log_weights > -np.inf, values.log + log_weights, -np.inf)
            peak = terms.max(axis=-1, initial=-1e308)
            sizes = np.exp(terms - peak[..., None])
            total = LogValue.of((values.sign * sizes).sum(axis=-1))
            densities = terms - axis.log_weights
            is_rising = (densities[..., [0, -1]] >= densities[..., [1, -2]]) & (
                sizes[..., [0, -1]] > 1e-9
            )
            diverges = is_rising.any(axis=-1) | (peak == np.inf)
            logs[nodes] = np.where(diverges, np.inf, peak + total.log)
            signs[nodes] = np.where(diverges, 1.0, total.sign)
            alternating = np.abs((values.sign * sizes) @ (-1.0) ** np.arange(axis.size))
            gaps[nodes] = np.maximum(
                alternating**2 / sizes.sum(axis=-1), sizes[..., 0] + sizes[..., -1]
            ) / sizes.sum(axis=-1)
        return LogValue(logs, signs), gaps

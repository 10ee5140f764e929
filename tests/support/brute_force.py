"""A posterior on a plain Gauss-Legendre grid: slow, but with nothing of the package in it."""

import numpy as np
from scipy import special


class GridPosterior:
    """The posterior within `box`, a (low, high) for each unknown, integrated over their logs.

    `log_prior`, and the functions that the methods take, are given the parameters by name.
    """

    def __init__(self, formulas, table, log_prior, box, nodes=96, known=None):
        self._formulas, self._table, self._log_prior = formulas, table, log_prior
        self._known, self._rule = known or {}, special.roots_legendre(nodes)
        self._box = {name: np.log(ends) for name, ends in box.items()}
        self.parameters, log_weights = self._grid(self._box)
        self.log_evidence = special.logsumexp(log_weights)
        self.weights = np.exp(log_weights - self.log_evidence)

    def _nodes(self, box):
        parameters, log_weights = dict(self._known), 0.0
        for axis, (name, (low, high)) in enumerate(box.items()):
            shape = [-1 if other == axis else 1 for other in range(len(box))]
            nodes, weights = (part.reshape(shape) for part in self._rule)
            logs = low + (high - low) * (nodes + 1) / 2
            parameters[name] = np.exp(logs)
            log_weights = log_weights + logs + np.log(weights * (high - low) / 2)
        return parameters, log_weights

    @np.errstate(all="ignore")
    def _grid(self, box):
        parameters, log_weights = self._nodes(box)
        log_weights = log_weights + self._log_prior(**parameters)
        log_weights = log_weights + self._formulas.log_likelihood(self._table, **parameters)
        return parameters, np.where(np.isnan(log_weights), -np.inf, log_weights)

    @np.errstate(all="ignore")
    def mean(self, function):
        return np.sum(self.weights * function(**self.parameters), where=self.weights > 0)

    def variance(self, function):
        mean = self.mean(function)
        return self.mean(lambda **parameters: (function(**parameters) - mean) ** 2)

    @np.errstate(all="ignore")
    def probability_below(self, function, limit, along):
        """P(function <= limit), for a function that rises or falls with the parameter `along`."""
        start, end = self._box[along]
        others, _ = self._nodes(self._box)

        def at(log):
            return function(**others | {along: np.exp(log)})

        rises = np.mean(at(end) > at(start)) > np.mean(at(end) < at(start))
        low, high = start, end
        for _ in range(52):
            middle = (low + high) / 2
            is_short = (at(middle) <= limit) == rises
            low, high = np.where(is_short, middle, low), np.where(is_short, high, middle)
        _, log_weights = self._grid(self._box | {along: (start, low) if rises else (low, end)})
        return np.exp(log_weights - self.log_evidence).sum()

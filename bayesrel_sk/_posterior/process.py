"""The likelihood of a Poisson process: a Weibull's, in which a failure ends no exposure."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from bayesrel_sk._data.container import LifeData
from bayesrel_sk._data.histories import Histories
from bayesrel_sk._data.vocabulary import FAILED, RIGHT
from bayesrel_sk._numerics.blocks import CACHE_SIZE, blocks
from bayesrel_sk._numerics.logs import Array, log1mexp
from bayesrel_sk._posterior.censored_sample import Ages, CensoredSample
from bayesrel_sk._posterior.likelihood import HazardLikelihood, Likelihood
from bayesrel_sk._posterior.model import Model
from bayesrel_sk.families._base import Family, LogShapes


@dataclass(frozen=True)
class ProcessSample(CensoredSample):
    """`working` has each system's end. A failure in an interval is in `failed`, at its far end."""

    #: For those failures, the log of the near end over the far end, and their numbers.
    log_spans: Array
    n_in_span: Array

    @cached_property
    def exposed(self) -> Ages:
        return self.working

    @property
    def size(self) -> int:
        """The failures enter through one mean, and so cost nothing."""
        return self.working.log_t.size + self.entered.log_t.size + self.log_spans.size

    def condensed(self, panel: float) -> "ProcessSample":
        failed, working, entered, by, between = self
        fewer = working.condensed(panel), entered.condensed(panel)
        return ProcessSample(failed, *fewer, by, between, self.log_spans, self.n_in_span)


def _as_lives(histories: Histories) -> LifeData:
    n_failed, n_ended = histories.count.size, histories.end.size
    return LifeData(
        time=np.concatenate([histories.latest, histories.end]),
        kind=np.repeat(np.array([FAILED, RIGHT], dtype=np.int8), [n_failed, n_ended]),
        count=np.concatenate([histories.count, histories.n_systems]),
        entry=np.append(np.zeros(n_failed), histories.start) if histories.start.any() else None,
    )


class PowerLawModel(Model):
    def __init__(
        self,
        family: Family,
        data: LifeData,
        fixed: LogShapes,
        prior: Any,
        default_priors: Mapping[str, Any] | None = None,
    ) -> None:
        family.check(data)
        histories = Histories.of(data)
        if not (histories.end > histories.start).any():
            raise ValueError(
                "No system was watched for any length of time. Give each a censored row at the "
                "age when its observation ended."
            )
        super().__init__(family, _as_lives(histories), fixed, prior, default_priors)
        counted = histories.earliest < histories.latest
        near, far = histories.earliest[counted], histories.latest[counted]
        log_spans, members = np.unique(np.log1p((near - far) / far), return_inverse=True)
        n_in_span = np.bincount(members, histories.count[counted])
        failed, working, entered, by, between = self.sample
        self.sample = ProcessSample(failed, working, entered, by, between, log_spans, n_in_span)
        self._log_far_ends = float(np.log(far) @ histories.count[counted])

    def _watched(self, data: LifeData) -> LifeData:
        return data.take(data.kind == RIGHT)

    def likelihood(self, log_shapes: LogShapes, size: int) -> Likelihood:
        likelihood, sample = super().likelihood(log_shapes, size), self.sample
        if isinstance(sample, ProcessSample) and sample.log_spans.size:
            # A failure in (a, b] has b**k - a**k in place of the slope k * b**(k - 1). That is
            # free of the rate, which therefore still integrates out in closed form.
            assert isinstance(likelihood, HazardLikelihood)
            log_k = np.ravel(log_shapes["shape"]) + np.zeros(size)
            likelihood.sum_log_slopes += self._log_far_ends - log_k * sample.n_in_span.sum()
            for part in blocks(size, sample.log_spans.size, CACHE_SIZE):
                log_shares = log1mexp(np.exp(log_k[part, None]) * sample.log_spans)
                likelihood.sum_log_slopes[part] += log_shares @ sample.n_in_span
        return likelihood

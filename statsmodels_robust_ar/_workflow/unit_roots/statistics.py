"""What each test computes from recorded series, and what its null hypothesis is."""

from dataclasses import dataclass, replace
from typing import ClassVar, Protocol

import numpy as np

from ..._engine.sample import Sample
from ..._stats.unit_roots import DickeyFuller, hobijn_lags, kpss_ratios
from ..._typing import FloatArray, IntArray
from .observed import Observed

#: With more values, the choice of lags has too little effect to be worth repeating.
_LONG = 1000


class Statistic(Protocol):
    """A statistic of each column of a sample that is recorded as `observed` is."""

    #: Whether the null hypothesis is a unit root, rejected by low values.
    integrated: ClassVar[bool]

    @property
    def observed(self) -> Observed:
        """The data."""

    def stationary(self, sample: Sample, lags: int) -> FloatArray:
        """The series, as rows, that the null hypothesis says are stationary."""

    def __call__(self, sample: Sample) -> tuple[FloatArray, IntArray]:
        """The statistics, and the lags of each."""

    def for_draws(self, lags: int) -> "Statistic":
        """The statistic of simulated series, given the lags of the data."""


@dataclass(frozen=True)
class Adf:
    """The Dickey-Fuller t ratio with `lags`, or as many of them as `rule` picks."""

    observed: Observed
    lags: int
    rule: str | None
    integrated: ClassVar[bool] = True

    def regression(self, sample: Sample) -> DickeyFuller:
        """Scale each change as that of a random walk over the periods that it spans."""
        observed = self.observed
        levels = observed.nearest(sample)
        changes = np.diff(levels) / np.sqrt(np.diff(observed.rows))
        return DickeyFuller(levels[:, :-1], changes, observed.trend[1:])

    def stationary(self, sample: Sample, lags: int) -> FloatArray:
        """
        The changes, less the estimated effect of the level.

        The plain changes of a stationary series would give the null a moving-average
        root near 1, which the test cannot tell from stationarity.
        """
        levels, changes, _ = regression = self.regression(sample)
        return changes - regression.fit(lags).coefficient[:, None] * levels

    def __call__(self, sample: Sample) -> tuple[FloatArray, IntArray]:
        levels, changes, trend = regression = self.regression(sample)
        lags, ratios = np.full(len(levels), self.lags), np.empty(len(levels))
        if self.rule:
            lags = regression.choose_lags(self.lags, self.rule)
        for count in np.unique(lags):
            own = lags == count
            ratios[own] = (
                DickeyFuller(levels[own], changes[own], trend).fit(count).ratio
            )
        return ratios, lags

    def for_draws(self, lags: int) -> "Adf":
        is_long = len(self.observed.rows) > _LONG
        return replace(self, lags=lags, rule=None) if is_long else self


@dataclass(frozen=True)
class Kpss:
    """The KPSS statistic with `lags`, or with an automatic bandwidth if None."""

    observed: Observed
    lags: int | None
    integrated: ClassVar[bool] = False

    def stationary(self, sample: Sample, lags: int) -> FloatArray:
        return self.observed.expected(sample)

    def __call__(self, sample: Sample) -> tuple[FloatArray, IntArray]:
        errors = self.observed.expected(sample)
        ratios = np.empty(len(errors))
        lags = (
            hobijn_lags(errors)
            if self.lags is None
            else np.full(len(errors), self.lags)
        )
        for count in np.unique(lags):
            ratios[lags == count] = kpss_ratios(errors[lags == count], count)
        return ratios, lags

    def for_draws(self, lags: int) -> "Kpss":
        return self

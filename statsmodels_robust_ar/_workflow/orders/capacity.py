"""How many coefficients the values of a series can determine."""

from dataclasses import dataclass

import numpy as np

from ..._data.dataset import Dataset
from .differencing import Differencing
from .space import Candidate, Space

#: Each autoregressive or moving-average coefficient needs this many spare values.
_PER_COEFFICIENT = 4
#: A seasonal lag needs this many pairs of values, and one for every two seasons.
_FEWEST_PAIRS = 6
#: If some seasons never vary, an ordinary lag needs this many values in the others.
_AMPLE = 50


@dataclass(frozen=True)
class Capacity:
    """
    The limits that the data put on the candidates.

    An information criterion counts every value alike, and a likelihood can be raised
    without limit by matching a few. Values that are censored on one side, or fall in a
    season that never varies, say little about the dynamics, so they do not count here.

    Attributes
    ----------
    values, seasons : int
        The number of values that count, and of the seasons that hold any.
    spare : int
        Those left by the differencing, the regression and the variance.
    confined : bool
        Whether the noise is confined to some of the seasons.
    """

    space: Space
    values: int
    seasons: int
    spare: int
    confined: bool

    @classmethod
    def of(cls, dataset: Dataset, space: Space, chosen: Differencing) -> "Capacity":
        """Count the values of `dataset` under the `chosen` differencing."""
        sample = dataset.own[dataset.own.span]
        counted = np.isfinite(sample.upper - sample.lower)[:, 0] & ~chosen.constant
        rows = np.flatnonzero(counted)
        seasons = len(np.unique(rows % space.period))
        smallest = space.smallest(dataset, chosen.d, chosen.D)
        spare = len(rows) - chosen.d - chosen.D * seasons - smallest._spec.size
        return cls(space, len(rows), seasons, spare, bool(chosen.constant.any()))

    def objection(self, one: Candidate) -> str:
        """Why the data cannot determine a candidate; empty if they can."""
        ordinary, seasonal = one.p + one.q, one.P + one.Q
        if self.confined and self.space.trend is None and one.trend != "n":
            return "A drift would move the seasons that never vary."
        if self.confined and ordinary > self.space.noise and self.values < _AMPLE:
            return "Too few values vary for a lag into the seasons that do not."
        pairs = self.values - (one.D + seasonal) * self.seasons
        # Without a difference, the lag is all that can carry a short season forward.
        fewest = _FEWEST_PAIRS if one.D else min(_FEWEST_PAIRS, max(self.seasons, 4))
        if seasonal and pairs < max(fewest, self.seasons / 2):
            return "Too few cycles for these seasonal lags."
        # Noise is not identified without one coefficient.
        if ordinary + seasonal > max(self.spare // _PER_COEFFICIENT, self.space.noise):
            return "Too few measured values for so many coefficients."
        return ""

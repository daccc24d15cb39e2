"""Deterministic regressors: a constant, time trends and seasonal dummies."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _checks
from .._typing import FloatArray
from .time.grid import Grid

_POWERS = {"n": 0, "c": 1, "ct": 2, "ctt": 3}
_NAMES = ("const", "trend", "trend_squared")
MAX_PERIOD = 1_000


@dataclass(frozen=True)
class Terms:
    """
    The deterministic part of a regression.

    Attributes
    ----------
    trend : {"n", "c", "ct", "ctt"}
    period : int or None
        The number of seasons, if there are seasonal dummies.
    first_season : int
        A reading of the grid's local clock that falls in season 1.
    first_time : int
        The value of the trend in the grid's first row.
    """

    trend: str
    period: int | None
    first_season: int
    first_time: int = 1

    @classmethod
    def build(cls, grid: Grid, trend: Any, seasonal: Any, period: Any) -> "Terms":
        """Check the user's options; season 1 is that of the first row."""
        _checks.option(trend, "trend", _POWERS)
        if not isinstance(seasonal, bool | np.bool_):
            raise TypeError(
                f"seasonal must be True or False, not {seasonal!r}. Give the number "
                "of seasons as period."
            )
        if not seasonal:
            if period is not None:
                raise ValueError("period has no effect unless seasonal=True.")
            return cls(trend, None, 0)
        if period is None and (grid.period or 0) < 2:
            raise ValueError(
                "The number of seasons cannot be told from the index. Pass it as "
                "period, for instance period=12."
            )
        period = grid.period if period is None else period
        period = _checks.integer(period, "period", 2, MAX_PERIOD)
        return cls(trend, period, int(grid.clock(0, 1)[0]))

    @property
    def _seasons(self) -> range:
        """The seasons with a dummy; a constant stands for the first."""
        return range(self.trend != "n", self.period or 0)

    @property
    def names(self) -> list[str]:
        """The names of the columns, as in statsmodels' `AutoReg`."""
        dummies = [f"s({season + 1},{self.period})" for season in self._seasons]
        return [*_NAMES[: _POWERS[self.trend]], *dummies]

    def matrix(self, grid: Grid, start: int, stop: int) -> FloatArray:
        """The columns for positions ``start..stop-1`` of `grid`."""
        powers = _POWERS[self.trend]
        result = np.ones((stop - start, powers + len(self._seasons)))
        for power in range(1, powers):
            result[:, power] = (
                np.arange(start, stop) + float(self.first_time)
            ) ** power
        if self.period:
            season = (grid.clock(start, stop) - self.first_season) % self.period
            result[:, powers:] = season[:, None] == self._seasons
        return result

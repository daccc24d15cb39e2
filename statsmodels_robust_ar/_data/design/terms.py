"""Deterministic regressors: a constant, trends, seasons, Fourier terms and steps."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ... import _checks
from ..._typing import BoolArray, FloatArray, IntArray
from ..time.grid import Grid
from .fourier import Harmonic, elapsed, read_harmonics
from .steps import Shifts, Step

POWERS = {"n": (), "c": (0,), "t": (1,), "tt": (2,), "ct": (0, 1), "ctt": (0, 1, 2)}
_NAMES = ("const", "trend", "trend_squared")
#: The trends of a stationary model; `Terms` also knows ``"t"``, a drift.
TRENDS = ("n", "c", "ct", "ctt")
MAX_PERIOD = 1_000


@dataclass(frozen=True)
class Terms:
    """
    The deterministic part of a regression.

    Attributes
    ----------
    trend : {"n", "c", "t", "tt", "ct", "ctt"}
    period : int or None
        The number of seasons, if there are seasonal dummies.
    first_season : int
        A reading of the grid's local clock that falls in season 1.
    first_time : int
        The value of the trend in the grid's first row.
    harmonics : tuple of Harmonic
    phase_origin : int
        The `elapsed` time at which every harmonic starts.
    closed : tuple of int
        The seasons, from 0, that were never observed. Their rows are NaN.
    differenced : bool
        Whether the model leaves the level free, so that no term may stand for it.
    cumulated : tuple of bool
        For a VAR in differences, the series whose differences the terms describe. They
        take the terms' running sums, which follow the terms themselves if other series
        need those. Trends and cycles then start with the first difference.
    shifts : Shifts or None
        None unless a fit has looked for level shifts.
    """

    trend: str
    period: int | None
    first_season: int
    first_time: int = 1
    harmonics: tuple[Harmonic, ...] = ()
    phase_origin: int = 0
    closed: tuple[int, ...] = ()
    differenced: bool = False
    cumulated: tuple[bool, ...] = ()
    shifts: Shifts | None = None

    @classmethod
    def build(
        cls,
        grid: Grid,
        trend: Any,
        seasonal: Any,
        period: Any,
        fourier: Any = None,
        trends: Collection[str] = TRENDS,
        differenced: bool = False,
    ) -> "Terms":
        """Check the user's options; cycles start at the first row."""
        _checks.option(trend, "trend", trends)
        if not isinstance(seasonal, bool | np.bool_):
            raise TypeError(
                f"seasonal must be True or False, not {seasonal!r}. Give the number "
                "of seasons as period."
            )
        seasons = _read_seasons(grid, period) if seasonal else None
        if period is not None and not takes_period(seasonal, fourier):
            raise ValueError(
                "period has no effect unless seasonal=True, or fourier is a count, or "
                'variance="seasonal".'
            )
        harmonics = (
            () if fourier is None else read_harmonics(fourier, grid, period, seasons)
        )
        terms = cls(trend, seasons, 0, harmonics=harmonics, differenced=differenced)
        return terms.starting_with(grid)

    def starting_with(self, grid: Grid, like: "Terms | None" = None) -> "Terms":
        """
        Return terms whose seasons and harmonics start at the first row of `grid`.

        If they, or those that they are `like`, are cumulated, it is the second row.
        """
        row = int(bool((like or self).cumulated))
        return replace(
            self,
            first_season=int(grid.clock(row, row + 1)[0]) if self.period else 0,
            phase_origin=int(elapsed(grid, row, row + 1)[0]) if self.harmonics else 0,
        )

    def open_in(self, grid: Grid, rows: BoolArray) -> "Terms":
        """Return terms in which a season is closed unless it holds one of `rows`."""
        if self.cumulated or not (self.period and rows.any()):
            return replace(self, closed=())
        seen = self._season(grid, len(grid) - len(rows), len(grid))[rows]
        counts = np.bincount(seen, minlength=self.period)
        return replace(self, closed=tuple(np.flatnonzero(counts == 0).tolist()))

    @property
    def constant(self) -> bool:
        """Whether there is a constant."""
        return 0 in POWERS[self.trend]

    @property
    def trending(self) -> bool:
        """Whether forecasts depend on where the count of time starts."""
        return max(POWERS[self.trend], default=0) > self.differenced

    @property
    def steps(self) -> tuple[Step, ...]:
        """The steps of the `shifts`, which are the last columns."""
        return self.shifts.steps if self.shifts else ()

    def _season(self, grid: Grid, start: int, stop: int) -> IntArray:
        return (grid.clock(start, stop) - self.first_season) % (self.period or 1)

    @property
    def _dummies(self) -> list[int]:
        """The seasons with a dummy; the level stands for the first that is open."""
        seasons = sorted(set(range(self.period or 0)) - set(self.closed))
        return seasons[self.constant or self.differenced :]

    @property
    def names(self) -> list[str]:
        """The names of the columns."""
        if not self.cumulated or all(self.cumulated):
            return self.own_names
        return self.own_names + [f"cumulated.{name}" for name in self.own_names]

    @property
    def own_names(self) -> list[str]:
        """The names of the terms of each series, as in statsmodels' `AutoReg`."""
        return [
            *(_NAMES[power] for power in POWERS[self.trend]),
            *(f"s({season + 1},{self.period})" for season in self._dummies),
            *(name for term in self.harmonics for name in term.names),
            *(step.name for step in self.steps),
        ]

    def matrix(self, grid: Grid, start: int, stop: int) -> FloatArray:
        """The columns for positions ``start..stop-1`` of `grid`."""
        if self.cumulated:
            return self._with_sums(grid, start, stop)
        powers, dummies = POWERS[self.trend], self._dummies
        result = np.ones((stop - start, len(self.names)))
        for at, power in enumerate(powers):
            if power:
                time = np.arange(start, stop) + float(self.first_time)
                result[:, at] = time**power
        first = len(powers) + len(dummies)
        if self.harmonics:
            steps = elapsed(grid, start, stop) - self.phase_origin
            columns = (
                column for term in self.harmonics for column in term.columns(steps)
            )
            for at, column in enumerate(columns, first):
                result[:, at] = column
        for at, step in enumerate(self.steps, -len(self.steps)):
            result[: max(step.time - self.first_time - start, 0), at] = 0.0
        if self.period:
            season = self._season(grid, start, stop)
            result[:, len(powers) : first] = season[:, None] == dummies
            result[np.isin(season, self.closed)] = np.nan
        return result

    def _with_sums(self, grid: Grid, start: int, stop: int) -> FloatArray:
        """The `matrix` of cumulated terms, whose sums are 0 where time starts."""
        origin = 1 - self.first_time
        first = min(origin, start)
        plain = replace(self, cumulated=(), first_time=self.first_time - 1)
        terms = plain.matrix(grid, first, max(stop, origin + 1))
        sums = terms.cumsum(axis=0)
        sums -= sums[origin - first].copy()
        both = sums if all(self.cumulated) else np.hstack([terms, sums])
        return both[start - first : stop - first]


def takes_period(seasonal: Any, fourier: Any) -> bool:
    """Whether these arguments ask for terms that use the argument `period`."""
    return bool(seasonal) or not (fourier is None or isinstance(fourier, Mapping))


def _read_seasons(grid: Grid, period: Any) -> int:
    if period is None and (grid.period or 0) < 2:
        raise ValueError(
            "The number of seasons cannot be told from the index. Pass it as "
            "period, for instance period=12."
        )
    period = grid.period if period is None else period
    return _checks.integer(period, "period", 2, MAX_PERIOD)

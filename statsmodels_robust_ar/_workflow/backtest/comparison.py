"""Two sets of forecasts of the same outcomes, compared by the Diebold-Mariano test."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.tools.sm_exceptions import ValueWarning

from ... import _checks
from ..._data.labels import show
from ..._progress import progress_bar
from ..._stats.diebold_mariano import diebold_mariano
from ..._typing import FloatArray
from . import scoring
from .naive import History, naive_records

RULES, LOSSES = ("naive", "seasonal_naive"), ("log_score", "squared_error")
#: Two numbers that differ by this share of their size are equal but for rounding.
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Scored:
    """
    The forecasts of one series, and their outcomes.

    Attributes
    ----------
    targets : Index
        The `n` rows from the start of the backtest on.
    outcomes : ndarray, shape (n, 3)
        For each, the exact value and the bounds, or NaN where those are not kept.
    status : ndarray, shape (n,)
    points, log_scores : ndarray, shape (n, steps)
        By origin and horizon.
    """

    targets: pd.Index
    outcomes: FloatArray
    status: np.ndarray
    points: FloatArray
    log_scores: FloatArray

    @classmethod
    def of(cls, table: pd.DataFrame, history: History | None, series: int) -> "Scored":
        """Read the columns of `Backtest.forecasts` for the series at a position."""
        # The levels of the index hold every row, even those whose fit failed.
        (origin, step, target), targets = table.index.codes, table.index.levels[2]
        values = np.full((len(targets), int(step.max()) + 1, 2), np.nan)
        point = "mean" if "mean" in table else "median"
        values[origin, step] = table[[point, "log_score"]].to_numpy(float)
        outcomes = np.full((len(targets), 3), np.nan)
        status = np.full(len(targets), "missing", object)
        outcomes[target, 0], status[target] = table["actual"], table["status"]
        if history is not None:
            outcomes[:, 1] = history.lower[-len(targets) :, series]
            outcomes[:, 2] = history.upper[-len(targets) :, series]
        return cls(targets, outcomes, status, *np.moveaxis(values, -1, 0))

    def take(self, rows: np.ndarray, steps: int) -> "Scored":
        """Keep some consecutive origins, and the first horizons."""
        forecasts = self.points[rows, :steps], self.log_scores[rows, :steps]
        return Scored(
            self.targets[rows], self.outcomes[rows], self.status[rows], *forecasts
        )


def by_series(forecasts: pd.DataFrame, history: History | None) -> dict[Any, Scored]:
    """Split `Backtest.forecasts`; a model for one series gives it the name None."""
    if forecasts.columns.nlevels == 1:
        return {None: Scored.of(forecasts, history, 0)}
    tables = enumerate(split(forecasts).items())
    return {name: Scored.of(table, history, j) for j, (name, table) in tables}


def split(table: pd.DataFrame) -> dict[Any, pd.DataFrame]:
    """The columns under each series, by position since a name may be a tuple."""
    names = table.columns.unique(0)
    columns = np.split(np.arange(table.shape[1]), len(names))
    return {
        name: table.iloc[:, at].droplevel(0, axis=1)
        for name, at in zip(names, columns, strict=True)
    }


def by_rule(
    ours: dict[Any, Scored],
    history: History | None,
    rule: str,
    period: Any,
    progress: bool | None,
) -> dict[Any, Scored]:
    """The forecasts of a naive `rule`, from the same origins as `ours`."""
    if history is None:
        raise ValueError(
            "This backtest was saved by a release that did not keep the data, which "
            f"the rule {rule!r} needs. Run it again, or compare it with the backtest "
            "of a random walk, such as RobustARIMA(y, order=(0, 1, 0))."
        )
    if history.aggregated:
        raise ValueError(
            f"The rule {rule!r} is for values of single periods, and the model has "
            "sums or means. Compare with the backtest of a like random walk, "
            'such as RobustARIMA(y, order=(0, 1, 0), sums="Q").'
        )
    lag = 1 if rule == "naive" else _read_period(period, history)
    origins, steps = next(iter(ours.values())).points.shape
    fields = [scoring.FIELDS.index(name) for name in ("mean", "log_score")]
    theirs = {}
    with progress_bar(progress, origins * len(ours), rule, "origins") as advance:
        for j, (name, own) in enumerate(ours.items()):
            records = naive_records(history, j, origins, steps, lag, advance)[:, :, 0]
            points, log_scores = (records[..., at] for at in fields)
            theirs[name] = replace(own, points=points, log_scores=log_scores)
    return theirs


def _read_period(period: Any, history: History) -> int:
    if period is None and history.period is None:
        raise ValueError(
            "Neither the model nor the dates have a seasonal period. Pass period=, or "
            'compare with "naive".'
        )
    period = _checks.integer(history.period if period is None else period, "period")
    if period >= len(history.lower):
        raise ValueError(
            f"The data have {len(history.lower):,} rows, so no value has another "
            f'{period:,} rows before it. Pass a shorter period, or use "naive".'
        )
    return period


def matched(
    ours: dict[Any, Scored], theirs: dict[Any, Scored], titles: tuple[str, str]
) -> dict[Any, Scored]:
    """Give `theirs` the names in `ours`. A single series is called by its title."""
    if list(ours) == list(theirs):
        return theirs
    own, other = (
        {title if name is None else str(name): name for name in names}
        for names, title in zip((ours, theirs), titles, strict=True)
    )
    if not own.keys() & other.keys():
        raise ValueError(
            f"The backtests have no series in common: one has {list(own)}, and the "
            f"other {list(other)}. Give a series the same name in both."
        )
    return {own[text]: theirs[other[text]] for text in own if text in other}


def compare(
    ours: dict[Any, Scored], theirs: dict[Any, Scored], loss: str, lags: int | None
) -> pd.DataFrame:
    """The table of `Backtest.compare`, for the series in `theirs`."""
    tables = [
        _table(*_aligned(ours[name], theirs[name]), loss, lags) for name in theirs
    ]
    table = tables[0]
    if None not in theirs:
        names = pd.Index(list(theirs), name="series", tupleize_cols=False)
        table = pd.concat(tables).set_axis(
            pd.MultiIndex.from_product([names, table.index])
        )
    _warn_of_blanks(table)
    return table


def _aligned(one: Scored, other: Scored) -> tuple[Scored, Scored]:
    """Keep the origins and horizons that both have, whose outcomes must agree."""
    at = other.targets.astype(object).get_indexer(one.targets.astype(object))
    if (at < 0).all() or (np.diff(at[at >= 0]) != 1).any():
        spans = [
            f"{show(x.targets[:1])} to {show(x.targets[-1:])}" for x in (one, other)
        ]
        raise ValueError(
            f"The backtests do not forecast the same rows: one covers {spans[0]}, and "
            f"the other {spans[1]}. Run both on the same index, from the same start."
        )
    steps = min(one.points.shape[1], other.points.shape[1])
    one, other = (
        one.take(np.flatnonzero(at >= 0), steps),
        other.take(at[at >= 0], steps),
    )
    kept = np.isfinite(one.outcomes) & np.isfinite(other.outcomes)
    slack = _ROUNDING * np.abs(one.outcomes[kept]).min(initial=1.0)
    unequal = (kept & ~np.isclose(one.outcomes, other.outcomes, _ROUNDING, slack)).any(
        1
    )
    # Under a transform, a range that starts at zero is open below.
    kinds = [np.where(x.status == "interval", "left", x.status) for x in (one, other)]
    known = (one.status != "missing") & (other.status != "missing")
    if (unequal := unequal | (known & (kinds[0] != kinds[1]))).any():
        raise ValueError(
            "The backtests are of different data: their outcomes differ at "
            f"{show(one.targets[unequal], 3)}. Give both the same values and limits; "
            'for a model in logs, use transform="log" on those values.'
        )
    return one, other


@np.errstate(invalid="ignore", divide="ignore", over="ignore")
def _table(one: Scored, other: Scored, loss: str, lags: int | None) -> pd.DataFrame:
    (n, steps), rows = one.points.shape, []
    exact = np.where(other.status == "exact", one.outcomes[:, 0], np.nan)
    for step in range(steps):
        origins = slice(max(n - step, 0))
        actual = exact[step:]
        ours, theirs = one.points[origins, step], other.points[origins, step]
        theirs = np.where(np.isclose(ours, theirs, 1e-13, 0.0), ours, theirs)
        squares = (actual - np.array([ours, theirs])) ** 2
        scores = np.array([x.log_scores[origins, step] for x in (one, other)])
        rows.append(_row(squares, scores, loss, step if lags is None else lags))
    columns = ["rmse_ratio", "log_score_gain", "statistic", "pvalue", "nobs"]
    return pd.DataFrame(rows, pd.RangeIndex(1, steps + 1, name="horizon"), columns)


def _row(
    squares: FloatArray, scores: FloatArray, loss: str, lags: int
) -> tuple[float, float, float, float, int]:
    """Compare squared errors and log scores, each of shape (2, origins)."""
    ours, theirs = squares[:, ~np.isnan(squares).any(axis=0)]
    ratio = 1.0 if len(ours) and (ours == theirs).all() else ours.sum() / theirs.sum()
    gains = {"log_score": _excess(*scores), "squared_error": _excess(*squares[::-1])}
    scored = gains["log_score"][~np.isnan(gains["log_score"])]
    count = int(np.count_nonzero(~np.isnan(gains[loss])))
    test = diebold_mariano(gains[loss], lags)
    return ratio**0.5, scored.sum() / np.float64(len(scored)), *test, count


def _excess(one: FloatArray, other: FloatArray) -> FloatArray:
    """Subtract, without the rounding errors that a test would take for a signal."""
    return np.where(np.isclose(one, other, _ROUNDING, 0.0), 0.0, one - other)


def _warn_of_blanks(table: pd.DataFrame) -> None:
    causes = {
        "rmse_ratio": "no exact outcome has a finite forecast from both",
        "log_score_gain": "no outcome has a log score from both",
        "pvalue": "the outcomes are no more than the horizon (or than lags + 1), or "
        "the differences in loss are constant or infinite",
    }
    found = [
        f"{name} is NaN where {cause}"
        for name, cause in causes.items()
        if table[name].isna().any()
    ]
    if found:
        _checks.warn(
            f"At some horizons, {'; '.join(found)}. Use another start, with enough "
            "values before it to fit and after it to score.",
            ValueWarning,
        )

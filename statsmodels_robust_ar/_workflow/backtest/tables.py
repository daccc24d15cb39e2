"""The forecasts of a backtest beside their outcomes, and their scores."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.iolib.summary import Summary
from statsmodels.iolib.table import SimpleTable
from statsmodels.iolib.tableformatting import fmt_params
from statsmodels.tools.sm_exceptions import ValueWarning

from ... import _checks, _restore
from ..._data.censored.bounds import status_of
from ..._results.display.report import Report
from ..._results.fitted import Fitted
from ..._results.forecasting.scales import checked_moment
from ..._typing import BoolArray, FloatArray
from . import comparison, scoring
from .naive import History


@dataclass(frozen=True, eq=False, repr=False)
class Backtest:
    """
    The outcome of `backtest`.

    For several series, `forecasts` and `scores` have a first column level that names
    the series. `table` gives the scores with the series in rows.

    Attributes
    ----------
    forecasts : DataFrame
        A row for each ``origin`` (the last row used), ``horizon`` and ``target`` (the
        row forecast). It holds the forecast's ``mean``, ``se``, ``lower`` and
        ``upper``; the outcome's ``actual`` value, NaN unless exact, and ``status``;
        and ``log_score`` and ``covered``, NaN where the outcome is missing. With
        ``point="median"``, ``median`` replaces ``mean``. A sum or a mean is forecast as
        recorded, in its last row; its other rows are NaN, and ``"aggregated"``.
    scores : DataFrame
        By horizon: the mean ``log_score`` (higher is better), ``coverage``, ``rmse``,
        and the counts of outcomes ``nobs`` (exact or censored), ``ncensored`` and
        ``nmissing``.
    params : DataFrame
        Each set of parameters, by the first origin that used it. For an ensemble, a
        first column level names the member.
    alpha : float
        The probability outside each interval.
    """

    forecasts: pd.DataFrame
    scores: pd.DataFrame
    params: pd.DataFrame
    alpha: float
    _facts: dict[str, str]
    _history: History | None = None

    def __repr__(self) -> str:
        rows = pd.get_option("display.max_rows")
        scores = self.table().to_string(max_rows=rows, float_format="{:.4g}".format)
        return f"Backtest of {self._facts['Model:']}\n{scores}"

    __reduce__ = _restore.reduce

    def table(self, score: str | None = None) -> pd.DataFrame:
        """
        Return the scores with the series in rows, so that many fit a page.

        Parameters
        ----------
        score : str, optional
            One column of `scores`, such as ``"rmse"``; by default all.

        Returns
        -------
        DataFrame
            All the scores in a row for each ``horizon``, under each ``series`` for
            several. Or one score, with a row for each series and a column for each
            horizon.

        Examples
        --------
        >>> import numpy as np
        >>> from statsmodels_robust_ar import RobustVAR, backtest
        >>> y = np.random.default_rng(0).normal(size=(200, 3))
        >>> test = backtest(RobustVAR(y, 0), 100, steps=2)
        >>> test.table("nobs").loc["y3"].to_dict()
        {1: 100, 2: 99}
        """
        parts = self._by_series()
        series = pd.Index(list(parts), name="series", tupleize_cols=False)
        if score is None:
            if self.scores.columns.nlevels == 1:
                return self.scores.copy()
            rows = pd.MultiIndex.from_product([series, self.scores.index])
            return pd.concat(parts.values()).set_axis(rows)
        score = _checks.option(score, "score", tuple(self.scores.columns.unique(-1)))
        values = [part[score].to_numpy() for part in parts.values()]
        return pd.DataFrame(values, series, self.scores.index)

    def _by_series(self) -> dict[Any, pd.DataFrame]:
        """The scores of each series."""
        if self.scores.columns.nlevels == 1:
            return {self._facts["Dep. Variable:"]: self.scores}
        return comparison.split(self.scores)

    def compare(
        self,
        other: Any,
        *,
        loss: str = "log_score",
        lags: int | None = None,
        period: int | None = None,
        progress: bool | None = None,
    ) -> pd.DataFrame:
        """
        Compare these forecasts with others, on the outcomes that both have scored.

        Parameters
        ----------
        other : Backtest, "naive" or "seasonal_naive"
            A backtest of the same data, which may differ in its start and its steps.
            The naive rule repeats the last value, and the seasonal one the last in the
            same season. Each is a Gaussian random walk in the data's own units, so it
            reaches back over gaps, allows for censoring, and has a log score. Its
            variance is estimated from earlier rows, as often as this model was. It has
            no forecast until a value of the season is exact or bounded on both sides.
        loss : {"log_score", "squared_error"}
            What is tested. Squared errors leave out censored outcomes, which can favour
            the worse forecast.
        lags : int, optional
            How many rows apart the differences in loss may be correlated. By default
            the horizon less one. Use more if either forecast's one-step errors are
            autocorrelated, as those of the seasonal naive rule often are.
        period : int, optional
            The number of seasons for ``"seasonal_naive"``; by default the model's, or
            else that of the dates.
        progress : bool, optional
            As for `backtest`, while a rule is run.

        Returns
        -------
        DataFrame
            A row for each ``horizon``, under each ``series`` for several. These
            forecasts are the better if ``rmse_ratio`` is below 1, and if the mean
            ``log_score_gain`` and the ``statistic`` are above 0. ``pvalue`` is that of
            the two-sided Diebold-Mariano test, on ``nobs`` outcomes.

        Notes
        -----
        The test has the small-sample correction of Harvey, Leybourne and Newbold.
        Its t distribution has fewer degrees of freedom than theirs beyond one step,
        which keeps its size. Lags count elapsed time, so a gap joins no outcomes. If
        the variance would be negative, the lags get Bartlett's weights. The test is of
        these forecasts, errors of estimation included, and not of which model is true.

        References
        ----------
        Harvey, D., Leybourne, S. and Newbold, P. (1997). Testing the equality of
        prediction mean squared errors. International Journal of Forecasting 13,
        281-291.

        Examples
        --------
        >>> import numpy as np
        >>> from statsmodels_robust_ar import RobustAR, backtest
        >>> y = np.random.default_rng(0).normal(size=200)
        >>> y[::10] = np.nan
        >>> table = backtest(RobustAR(y, 0), 100).compare("naive")
        >>> bool(table.loc[1, "rmse_ratio"] < 1), bool(table.loc[1, "pvalue"] < 0.01)
        (True, True)
        """
        loss = _checks.option(loss, "loss", comparison.LOSSES)
        lags = None if lags is None else _checks.integer(lags, "lags", 0)
        if not isinstance(other, Backtest | str):
            raise TypeError(
                'other must be a backtest, "naive" or "seasonal_naive", not a '
                f"{type(other).__name__}. Pass a model to backtest first."
            )
        if period is not None and other != "seasonal_naive":
            raise ValueError('period has no effect unless other is "seasonal_naive".')
        ours = comparison.by_series(self.forecasts, self._history)
        if isinstance(other, str):
            rule = _checks.option(other, "other", comparison.RULES)
            theirs = comparison.by_rule(ours, self._history, rule, period, progress)
        else:
            titles = self._facts["Dep. Variable:"], other._facts["Dep. Variable:"]
            theirs = comparison.by_series(other.forecasts, other._history)
            theirs = comparison.matched(ours, theirs, titles)
        return comparison.compare(ours, theirs, loss, lags)

    def summary(self) -> Summary:
        """
        Summarise the design of the backtest and its scores.

        Returns
        -------
        statsmodels.iolib.summary.Summary
        """
        summary, several = Summary(), self.scores.columns.nlevels > 1
        facts = [[value] for value in self._facts.values()]
        summary.tables.append(SimpleTable(facts, None, list(self._facts), "Backtest"))
        for name, part in self._by_series().items():
            rows = [
                [f"{log:.4f}", f"{cover:.3f}", f"{rmse:.4g}", *map(str, counts)]
                for log, cover, rmse, *counts in part.itertuples(index=False)
            ]
            stubs = [f"h={horizon}" for horizon in part.index]
            title = str(name) if several else None
            summary.tables.append(
                SimpleTable(rows, list(part), stubs, title, txt_fmt=fmt_params)
            )
        summary.add_extra_txt(
            [
                "Notes:",
                "[1] A higher log score is better. Missing outcomes are left out.",
                "[2] A censored outcome scores the probability of its range, and is",
                "    covered in part. RMSE uses exact outcomes only.",
            ]
        )
        return Report.of(summary)


def tables(
    fitted: Fitted, records: FloatArray, origins: pd.Index, point: str, kept: BoolArray
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Label the records of `scoring.roll` at the last `origins`; score those `kept`."""
    forecasts = _tabulate(fitted, records, origins, kept)
    scores = [_score(table) for table in forecasts]
    _warn_of_blanks(forecasts, scores)
    forecasts = [table.rename(columns={"mean": point}) for table in forecasts]
    return fitted.labels.join(forecasts), fitted.labels.join(scores)


def _tabulate(
    fitted: Fitted, records: FloatArray, origins: pd.Index, kept: BoolArray
) -> list[pd.DataFrame]:
    """Return each series' forecasts beside their outcomes."""
    first = -len(origins)
    later, labels = fitted.dataset.in_units[first:], fitted.dataset.grid.index[first:]
    offsets = np.add.outer(range(len(later)), range(records.shape[1]))
    origin, step = np.nonzero((offsets < len(later)) & kept[:, None])
    target = origin + step
    index = pd.MultiIndex(
        [origins, pd.RangeIndex(1, records.shape[1] + 1), labels],
        [origin, step, target],
        names=["origin", "horizon", "target"],
    )
    tables = []
    for j, actual in enumerate(later.values.T):
        table = pd.DataFrame(records[origin, step, j], index, list(scoring.FIELDS))
        table["se"] = table["se"].where(table["mean"].notna())
        table.insert(4, "actual", actual[target])
        status = status_of(later.lower[:, j], later.upper[:, j])
        if later.spans:
            status = np.where(later.partial[:, j], "aggregated", status)
            table.loc[later.partial[target, j]] = np.nan
        table.insert(5, "status", status[target])
        tables.append(table)
    return tables


def _score(table: pd.DataFrame) -> pd.DataFrame:
    seen = (table["status"] != "missing") & table["lower"].notna()
    exact = table["actual"].notna()
    terms = {
        "log_score": table["log_score"],
        "coverage": table["covered"],
        "rmse": (table["actual"] - table["mean"]) ** 2,
    }
    counts = {
        "nobs": seen,
        "ncensored": seen & ~exact,
        "nmissing": ~seen & (table["status"] != "aggregated"),
    }
    scores = pd.DataFrame(terms).groupby(level="horizon").mean()
    scores["rmse"] **= 0.5
    return scores.join(pd.DataFrame(counts).groupby(level="horizon").sum())


def _warn_of_blanks(forecasts: list[pd.DataFrame], scores: list[pd.DataFrame]) -> None:
    blank = forecasts[0]["mean"].isna() & (forecasts[0]["status"] != "aggregated")
    if absent := int(blank.sum()):
        _checks.warn(
            f"{absent:,} forecasts are NaN, since their rows lack a regressor or fall "
            "in a season that was not yet observed. They are closed, and their "
            "outcomes count as missing.",
            ValueWarning,
        )
    for table in forecasts:
        checked_moment(table["se"].to_numpy(), "variance")
    unscored = (
        table["log_score"].isna() & table["covered"].notna() for table in forecasts
    )
    if exact := sum(int(rows.sum()) for rows in unscored):
        _checks.warn(
            f"{exact:,} forecasts continue an exact pattern, and so have no density. "
            "Their log scores are NaN, but they count in coverage and RMSE.",
            ValueWarning,
        )
    if any(table["rmse"].isna().any() for table in scores):
        _checks.warn(
            "Some scores are NaN: at some horizon a series has no exact outcome for "
            "RMSE, or no outcome at all. Use an earlier start.",
            ValueWarning,
        )

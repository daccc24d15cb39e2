"""Out-of-sample evaluation from rolling origins."""

import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.iolib.summary import Summary
from statsmodels.iolib.table import SimpleTable
from statsmodels.iolib.tableformatting import fmt_params
from statsmodels.tools.sm_exceptions import ValueWarning

from .. import _checks
from .._data.censored.bounds import status_of
from .._data.formula import Formula
from .._data.grid import Grid
from .._models.model import RobustModel
from .._models.results import RobustResults, RobustResultsWrapper
from .._typing import FloatArray
from . import notices, scoring
from .progress import progress_bar

#: The most forecasts held: origins times steps times series.
MAX_FORECASTS = 50_000_000
_STATEFUL = re.compile(r"(?<![\w.])(center|standardize|scale|bs|cr|cc|te)\(")
_AFFINE = re.compile(r"(center|standardize|scale)\((\w+|[\w.]+\(\w+\))\)")
_FIXED_SPLINE = re.compile(
    r"(?=.*\bknots *=)(?=.*\blower_bound *=)(?=.*\bupper_bound *=)(bs|cr|cc)\(\w+,"
)


@dataclass(frozen=True, eq=False, repr=False)
class Backtest:
    """
    The outcome of `backtest`.

    For several series, `forecasts` and `scores` have a first column level that names
    the series.

    Attributes
    ----------
    forecasts : DataFrame
        A row for each ``origin`` (the last row used), ``horizon`` and ``target`` (the
        row forecast). It holds the forecast's ``mean``, ``se``, ``lower`` and
        ``upper``; the outcome's ``actual`` value, NaN unless exact, and ``status``;
        and ``log_score`` and ``covered``, NaN where the outcome is missing.
    scores : DataFrame
        By horizon: the mean ``log_score`` (higher is better), ``coverage``, ``rmse``,
        and the counts of outcomes ``nobs`` (exact or censored), ``ncensored`` and
        ``nmissing``.
    params : DataFrame
        Each set of parameters, by the first origin that used it.
    alpha : float
        The probability outside each interval.
    """

    forecasts: pd.DataFrame
    scores: pd.DataFrame
    params: pd.DataFrame
    alpha: float
    _facts: dict[str, str] = field(default_factory=dict)

    def __repr__(self) -> str:
        return f"Backtest of {self._facts['Model:']}\n{self.scores}"

    def summary(self) -> Summary:
        """
        Summarise the design of the backtest and its scores.

        Returns
        -------
        statsmodels.iolib.summary.Summary
        """
        summary, scores = Summary(), self.scores
        facts = [[value] for value in self._facts.values()]
        summary.tables.append(SimpleTable(facts, None, list(self._facts), "Backtest"))
        parts = {None: scores}
        if scores.columns.nlevels > 1:
            parts = {name: scores[name] for name in scores.columns.unique(0)}
        for name, part in parts.items():
            rows = [
                [f"{log:.4f}", f"{cover:.3f}", f"{rmse:.4g}", *map(str, counts)]
                for log, cover, rmse, *counts in part.itertuples(index=False)
            ]
            stubs = [f"h={horizon}" for horizon in part.index]
            title = None if name is None else str(name)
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
        return summary


def backtest(
    model: Any,
    start: Any,
    steps: int = 1,
    *,
    refit: int | None = None,
    alpha: float = 0.05,
    progress: bool | None = None,
    **fit_options: Any,
) -> Backtest:
    """
    Forecast from each row in turn, using only the rows so far, and score the outcomes.

    Parameters
    ----------
    model : RobustAR, RobustVAR or their results
        A model holds all the data, and is fitted to the rows before `start`. The
        parameters of results are used as given: if they were estimated from rows
        that are forecast here, they look ahead and flatter the scores.
    start : int, str or date
        The first row to forecast. An integer is a position on the time grid, counted
        from the end if negative.
    steps : int
        The longest horizon. Forecasts stop at the last row of the data.
    refit : int, optional
        Fit again every this many origins, to all rows so far. By default the first
        estimates are kept.
    alpha : float
        The probability outside each interval.
    progress : bool, optional
        Whether to show a progress bar. By default a long run does in a terminal or a
        notebook, if tqdm is installed.
    **fit_options
        Arguments for `fit`, such as `method`.

    Returns
    -------
    Backtest
        With each of the `forecasts`, their `scores` by horizon, and a `summary`.

    Notes
    -----
    Each forecast is that of `get_forecast` on the rows up to its origin: it is of the
    latent value, and takes the parameters and the future regressors as known. Several
    series are scored each on its own marginal forecast.

    The log score is the log density of an exact outcome, and the log probability of
    the range of a censored one. A censored outcome counts as covered with the
    forecast's probability that it lies in the interval, given that range, so that a
    true model has the nominal coverage however much is censored. RMSE uses exact
    outcomes, which under censoring are a selected sample: compare models by the log
    score.

    A formula is evaluated once, on all rows. Centring or scaling a regressor beside a
    constant changes no forecast. Other transforms that learn from the data, such as
    ``bs(x, df=4)``, draw a warning. Whatever was computed by hand from whole columns,
    such as ``I(x > x.mean())``, looks ahead undetected.

    Examples
    --------
    >>> import numpy as np
    >>> from statsmodels_robust_ar import RobustAR
    >>> y = np.random.default_rng(0).normal(size=200)
    >>> y[::10] = np.nan
    >>> backtest(RobustAR(y, 1), 150, 2).scores["nobs"].tolist()
    [45, 45]
    """
    model, given = _read_model(model, refit, fit_options)
    dataset, layout = model._dataset, model._layout
    history, lead, size = dataset.history, dataset.lead, len(dataset.grid)
    first = _read_start(start, dataset.grid, 1 if given is None else 0)
    steps = _checks.integer(steps, "steps")
    every = size if refit is None else _checks.integer(refit, "refit")
    alpha = _checks.probability(alpha, "alpha")
    _check_span(model, first, steps)
    _warn_of_learning(dataset.formula)

    blocks, params, held = [], [], {}
    origins = dataset.grid.labels(first - 1, size - 1).rename("origin")
    with progress_bar(progress, size - first, "backtest", "origins") as advance:
        for at in range(first, size, every):
            if given is None:
                with notices.hold() as held[origins[at - first]]:
                    params.append(_estimate(model, at, fit_options))
            else:
                params.append(given)
            beta, process = layout.unpack(params[-1])
            firsts = range(lead + at, lead + min(at + every, size))
            errors = history[: firsts.stop + steps - 1].errors(beta)
            block = scoring.roll(errors, process, firsts, steps, alpha, advance)
            targets = np.add.outer(firsts, range(steps)).clip(max=len(history) - 1)
            block[..., :3] += (history.design[targets] @ beta)[..., None]
            blocks.append(block)
    notices.relay(held, "Trouble in the fit at origin")

    forecasts = _tabulate(model, np.concatenate(blocks), first, origins)
    scores = [_score(table) for table in forecasts]
    _warn_of_blanks(forecasts, scores)
    source = "fitted once" if refit is None else f"refitted every {refit} origins"
    ends = origins[[0, -1]].astype(str)
    shown = layout.order if len(layout.lags) == layout.order else list(layout.lags)
    facts = {
        "Dep. Variable:": ", ".join(model._series),
        "Model:": f"{type(model).__name__}({shown})",
        "Origins:": f"{len(origins):,}, from {ends[0]} to {ends[1]}",
        "Parameters:": source if given is None else "given",
        "Intervals:": f"{100 * (1 - alpha):g}%",
    }
    used = pd.DataFrame(params, origins[::every], model.param_names)
    return Backtest(_join(model, forecasts), _join(model, scores), used, alpha, facts)


def _read_model(
    model: Any, refit: int | None, fit_options: dict[str, Any]
) -> tuple[RobustModel, FloatArray | None]:
    """Return the model, and its parameters if they are given."""
    if isinstance(model, RobustModel):
        return model, None
    if not isinstance(model, RobustResults | RobustResultsWrapper):
        raise TypeError(
            "model must be a RobustAR, a RobustVAR or their results, not a "
            f"{type(model).__name__}."
        )
    if refit is not None or fit_options:
        raise ValueError(
            "The parameters of results are used as given, so there is nothing to fit. "
            "Pass results.model to use refit or the arguments of fit."
        )
    return model.model, model._estimates.params


def _read_start(start: Any, grid: Grid, earliest: int) -> int:
    if _checks.is_integer(start):
        first = int(start) + (len(grid) if start < 0 else 0)
    else:
        first = grid.locate(start)
    if not earliest <= first < len(grid):
        raise ValueError(
            f"start={start!r} must be a row of the data"
            f"{earliest * ' after the first'}. There are {len(grid):,}, from "
            f"{grid.index[0]} to {grid.index[-1]}, and an integer is a position."
        )
    return first


def _check_span(model: RobustModel, first: int, steps: int) -> None:
    later = model._dataset.own[first:]
    if steps > len(later):
        raise ValueError(
            f"steps={steps} reaches past the data from every origin: there are only "
            f"{len(later):,} rows from start on. Use fewer steps or an earlier start."
        )
    if not later.observed.any():
        raise ValueError(
            "Every value from start on is missing, so there is nothing to score. Use "
            "an earlier start."
        )
    if later.lower.size * steps > MAX_FORECASTS:
        raise ValueError(
            f"That makes {later.lower.size * steps:,} forecasts, and the limit is "
            f"{MAX_FORECASTS:,}. Use fewer steps or a later start."
        )


def _warn_of_learning(formula: Formula | None) -> None:
    """Warn of transforms through which later rows can change a forecast."""
    if formula is None:
        return
    interacting = {code for block in formula.blocks if len(block) > 1 for code in block}
    learned = []
    for factor in formula.left + formula.right:
        code = factor.code
        absorbed = formula.intercept and not (factor.response or code in interacting)
        harmless = (absorbed and _AFFINE.fullmatch(code)) or _FIXED_SPLINE.match(code)
        if (factor.transforms or _STATEFUL.search(code)) and not harmless:
            learned.append(code)
    if learned:
        _checks.warn(
            f"The formula's {', '.join(learned)} learned from all rows, so forecasts "
            "may look ahead. Write the centre, scale, knots and bounds as numbers.",
            ValueWarning,
        )


def _estimate(model: RobustModel, rows: int, options: dict[str, Any]) -> FloatArray:
    try:
        return model._with(model._dataset.head(rows)).fit(**options)._estimates.params
    except ValueError as error:
        raise ValueError(
            f"Cannot fit the model to the first {rows:,} rows. {error}"
        ) from error


def _tabulate(
    model: RobustModel, found: FloatArray, first: int, origins: pd.Index
) -> list[pd.DataFrame]:
    """Return each series' forecasts beside their outcomes."""
    later, labels = model._dataset.own[first:], model._dataset.grid.index[first:]
    offsets = np.add.outer(range(len(later)), range(found.shape[1]))
    origin, step = np.nonzero(offsets < len(later))
    target = origin + step
    index = pd.MultiIndex(
        [origins, pd.RangeIndex(1, found.shape[1] + 1), labels],
        [origin, step, target],
        names=["origin", "horizon", "target"],
    )
    tables = []
    for j, actual in enumerate(later.values.T):
        table = pd.DataFrame(found[origin, step, j], index, list(scoring.FIELDS))
        table.insert(1, "se", table.pop("se"))
        table.insert(4, "actual", actual[target])
        status = status_of(later.lower[:, j], later.upper[:, j])
        table.insert(5, "status", status[target])
        tables.append(table)
    return tables


def _score(table: pd.DataFrame) -> pd.DataFrame:
    seen, exact = table["status"] != "missing", table["actual"].notna()
    terms = {
        "log_score": table["log_score"],
        "coverage": table["covered"],
        "rmse": (table["actual"] - table["mean"]) ** 2,
    }
    counts = {"nobs": seen, "ncensored": seen & ~exact, "nmissing": ~seen}
    scores = pd.DataFrame(terms).groupby(level="horizon").mean()
    scores["rmse"] **= 0.5
    return scores.join(pd.DataFrame(counts).groupby(level="horizon").sum())


def _warn_of_blanks(forecasts: list[pd.DataFrame], scores: list[pd.DataFrame]) -> None:
    if absent := int(forecasts[0]["mean"].isna().sum()):
        _checks.warn(
            f"{absent:,} forecasts are NaN, since their rows lack a regressor. Their "
            "outcomes count as missing.",
            ValueWarning,
        )
    if any(table["rmse"].isna().any() for table in scores):
        _checks.warn(
            "Some scores are NaN: at some horizon a series has no exact outcome for "
            "RMSE, or no outcome at all. Use an earlier start.",
            ValueWarning,
        )


def _join(model: RobustModel, tables: list[pd.DataFrame]) -> pd.DataFrame:
    if model._kind == "ar":
        return tables[0]
    joined = pd.concat(tables, axis=1)
    names = pd.Index(model._dataset.names, tupleize_cols=False)
    return joined.set_axis(
        pd.MultiIndex.from_product([names, tables[0].columns]), axis=1
    )

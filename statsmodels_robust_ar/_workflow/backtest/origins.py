"""Rolling-origin evaluation (time series cross-validation), on an expanding window."""

import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.tools.sm_exceptions import ValueWarning

from ... import _checks
from ..._data.formula.formula import Formula
from ..._data.time.grid import Grid
from ..._models.base import RobustModel
from ..._progress import progress_bar
from ..._results.clock import warn_of_clock_change
from ..._results.fitted import Fitted
from ..._results.forecasting.combination import representative
from ..._results.forecasting.points import read_point
from ..._results.inference.posterior import Uncertainty, read_uncertainty
from .. import reporting
from . import scoring, windows
from .forecasters import Forecasters
from .naive import History
from .tables import Backtest, tables

#: The most forecasts held: origins times steps times series.
MAX_FORECASTS = 50_000_000
_STATEFUL = re.compile(r"(?<![\w.])(center|standardize|scale|bs|cr|cc|te)\(")
_AFFINE = re.compile(r"(center|standardize|scale)\((\w+|[\w.]+\(\w+\))\)")
_FIXED_SPLINE = re.compile(
    r"(?=.*\bknots *=)(?=.*\blower_bound *=)(?=.*\bupper_bound *=)(bs|cr|cc)\(\w+,"
)


def backtest(
    model: Any,
    start: Any,
    steps: int = 1,
    *,
    refit: int | None = None,
    alpha: float = 0.05,
    point: str = "mean",
    param_uncertainty: Uncertainty = False,
    progress: bool | None = None,
    **fit_options: Any,
) -> Backtest:
    """
    Forecast from each row in turn, using only the rows so far, and score the outcomes.

    Parameters
    ----------
    model : RobustAR, RobustARIMA, RobustVAR, their results, or Ensemble
        A model holds all the data, and is fitted to the rows before `start`, under
        any `fix_params` in force. The parameters of results are used as given, with
        a warning if they were fitted to these very rows. So are those of an ensemble's
        members, unless there is a `refit`; what is scored is their mixture.
    start : int, str or date
        The first row to forecast. An integer is a position on the time grid, counted
        from the end if negative.
    steps : int
        The longest horizon. Forecasts stop at the last row of the data.
    refit : int, optional
        Fit again every this many origins, to all rows so far. By default the first
        estimates are kept. Each member of an ensemble is fitted as it first was, from
        `start` on. One that cannot be is left out until the next fit, with a warning.
    alpha : float
        The probability outside each interval.
    point : {"mean", "median"}
        The point forecast, which names its column and is scored by ``rmse``.
    param_uncertainty : bool or "full"
        Whether to allow for errors in the estimates: to first order, or in full,
        as in `get_forecast`.
    progress : bool, optional
        Whether to show a progress bar. By default a long run does in a terminal or a
        notebook, if tqdm is installed.
    **fit_options
        Arguments for `fit`, such as `method`. With `outliers`, each fit sets values
        aside from its own rows alone, and later ones are used as they come until the
        next fit. Every outcome is scored, outlier or not. So too with `shifts`: each
        fit finds them in its own rows. A model that has the steps of an earlier search
        loses them, and is searched at the same level.

    Returns
    -------
    Backtest
        With each of the `forecasts`, their `scores` by horizon, a `summary`, and
        `compare` to test it against another.

    Notes
    -----
    Each forecast is that of `get_forecast` on the rows up to its origin: it is of the
    latent value, and takes the future regressors, any variance table, and by default
    the parameters, as known. Several series are scored each on its own marginal
    forecast.

    Sums and means are scored as recorded, and the horizon counts to their last row, so
    an origin within a span gives a nowcast. After a censored value their forecasts are
    Gaussian, with matched moments.

    A season, or a category of a formula, that holds no value before `start` stays
    closed, and is not scored. A regressor that is zero or collinear in the rows of a
    fit is held at zero there. If a series is constant in those rows, or follows an
    exact trend or seasonal pattern, its forecasts continue that, and have no log score;
    any other series are fitted without it. Where a fit fails, its origins are left out,
    unless that leaves none. Each draws a warning.

    The log score is the log density of an exact outcome, and the log probability of
    the range of a censored one. A censored outcome counts as covered with the
    forecast's probability that it lies in the interval, given that range, so that a
    true model has the nominal coverage however much is censored. RMSE uses exact
    outcomes, which under censoring are a selected sample: compare models by the log
    score.

    A formula is evaluated once, on all rows. Centring or scaling a regressor beside a
    constant changes no forecast. Other transforms that learn from the data, such as
    ``bs(x, df=4)`` or ``I(x > x.mean())``, draw a warning. A column that was computed
    beforehand from later rows looks ahead undetected, as does a choice of orders or of
    an ensemble's members.

    Examples
    --------
    >>> import numpy as np
    >>> from statsmodels_robust_ar import RobustAR
    >>> y = np.random.default_rng(0).normal(size=200)
    >>> y[::10] = np.nan
    >>> backtest(RobustAR(y, 1), 150, 2).scores["nobs"].tolist()
    [45, 45]
    """
    if isinstance(refit, bool):
        refit = 1 if refit else None
    forecasters = Forecasters.read(model, refit, fit_options)
    given = bool(forecasters.given)
    dataset = next(iter(forecasters.members.values())).model._dataset
    grid, dim = dataset.grid, len(dataset.names)
    first, size = _read_start(start, grid, 0 if given else 1), len(grid)
    steps = _checks.integer(steps, "steps")
    every = size if refit is None else _checks.integer(refit, "refit")
    alpha = _checks.probability(alpha, "alpha")
    point = read_point(point)
    uncertainty = read_uncertainty(param_uncertainty)
    forecasters = forecasters.starting_at(first)
    models = {name: member.model for name, member in forecasters.members.items()}
    for one in models.values():
        _check_span(one, first, steps)
        _warn_of_learning(one._dataset.formula)
        _warn_of_learning(one._dataset.variance.formula)
    forecasters.warn_of_looking_ahead(first)

    params, held, errors = {}, {}, {}
    left_out: dict[str, ValueError] = {}
    records = np.full((size - first, steps, dim, len(scoring.FIELDS)), np.nan)
    kept = np.zeros(size - first, bool)
    notices: dict[str, type[Warning]] = {}
    origins = grid.labels(first - 1, size - 1).rename("origin")
    with progress_bar(progress, size - first, "backtest", "origins") as advance:
        settings = steps, alpha, advance, uncertainty, point
        for at in range(first, size, every):
            origin, firsts = origins[at - first], range(at, min(at + every, size))
            try:
                with _checks.hold() as caught:
                    fits, weights, failed = forecasters.fit(at)
            except ValueError as error:
                errors[origin] = error
                advance(len(firsts))
                continue
            held[origin] = caught
            params[at - first] = {name: fit.params for name, fit in fits.items()}
            left_out |= {
                f"{name!r} at origin {origin}": failed[name] for name in failed
            }
            own = slice(at - first, firsts.stop - first)
            with _checks.hold() as found:
                block = windows.roll(fits.values(), weights, firsts, *settings)
            records[own], kept[own] = block, True
            notices |= {str(notice): type(notice) for notice in found}
    windows.report_failures(errors, bool(params), first)
    reporting.relay(held, "Trouble in the fit at origin")
    if left_out:
        subject = "Left out until the next fit: member"
        _checks.warn(reporting.digest(left_out, subject), ValueWarning)
    for message, category in notices.items():
        _checks.warn(message, category)

    # Outcomes are read from the data as recorded.
    fitted = representative(_recorded(fits[name], models[name]) for name in fits)
    warn_of_clock_change(fitted, first, size)
    forecasts, scores = tables(fitted, records, origins, point, kept)
    source = "fitted once" if refit is None else f"refitted every {refit} origins"
    ends = origins[kept][[0, -1]].astype(str)
    title = f"Ensemble of {len(models)}" if forecasters.is_ensemble else fitted.title
    facts = {
        "Dep. Variable:": fitted.dependent,
        "Model:": title,
        "Origins:": f"{kept.sum():,}, from {ends[0]} to {ends[1]}",
        "Parameters:": "given" if given else source,
        "Intervals:": f"{100 * (1 - alpha):g}%",
    }
    if point != "mean":
        facts["Point forecast:"] = point
    if uncertainty:
        facts["Parameter error:"] = "full" if uncertainty == "full" else "first order"
    used = _params_table(models, list(params.values()), origins[list(params)])
    if not forecasters.is_ensemble:
        used = used.droplevel(0, axis=1).rename_axis(columns=None)
    rows = fitted.dataset.as_recorded(fitted.dataset.history)
    history = History(
        rows.lower, rows.upper, _period(models.values()), every, bool(rows.spans)
    )
    return Backtest(forecasts, scores, used, alpha, facts, history)


def _recorded(window: windows.Window, model: RobustModel) -> Fitted:
    """A fit that holds all the series of `model`, as they were recorded."""
    *_, fitted = window.parts.values()
    spec = fitted.spec if len(window.parts) == 1 else model._spec
    return replace(fitted, dataset=model._dataset, spec=spec, cache={})


def _params_table(
    models: Mapping[Any, RobustModel],
    params: list[dict[Any, dict[str, float]]],
    origins: pd.Index,
) -> pd.DataFrame:
    """A row for each fit, and a column for each member and parameter."""
    frames = []
    for member, model in models.items():
        rows = [fit.get(member, {}) for fit in params]
        names = dict.fromkeys(chain(model.param_names, *rows))
        unfound = {name: 0.0 for name in names if name.startswith("shift.")}
        frames.append(pd.DataFrame(rows, origins, list(names), float).fillna(unfound))
    members = pd.Index(list(models), tupleize_cols=False)
    levels = [
        members.repeat([frame.shape[1] for frame in frames]),
        [name for frame in frames for name in frame],
    ]
    columns = pd.MultiIndex.from_arrays(levels, names=["member", "parameter"])
    return pd.concat(frames, axis=1).set_axis(columns, axis=1)


def _period(models: Collection[RobustModel]) -> int | None:
    """The number of seasons: the first that a model has, or else that of the dates."""
    periods = [getattr(model, "seasonal_order", (0,))[-1] for model in models]
    periods += [model._dataset.terms.period for model in models]
    periods += [model._dataset.grid.period for model in models]
    return next((int(period) for period in periods if period and period > 1), None)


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
        learns = factor.transforms or _STATEFUL.search(code) or not factor.rowwise
        if learns and not harmless:
            learned.append(code)
    if learned:
        _checks.warn(
            f"The formula's {', '.join(learned)} learned from all rows, so forecasts "
            "may look ahead. Write the centre, scale, knots and bounds as numbers.",
            ValueWarning,
        )

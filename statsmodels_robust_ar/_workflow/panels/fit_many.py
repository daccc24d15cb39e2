"""One model for each of many series."""

from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Executor
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.tools.sm_exceptions import ValueWarning

from ... import _checks
from ..._data.formula import scope
from ..._data.variance import is_formula, is_keyword
from ..._models.base import RobustModel
from ..._progress import progress_bar
from .. import degenerate, reporting
from . import pooling
from .building import Builder, naming_limits
from .data import PER_SERIES, split
from .fits import PanelFits
from .models import read
from .parcels import survives
from .running import Run


def fit_many(
    data: Any,
    lags: int | Iterable[int] | None = None,
    *,
    order: Sequence[Any] | str | None = None,
    seasonal_order: Sequence[Any] | None = None,
    by: Any = None,
    executor: Executor | None = None,
    time: Any = None,
    value: Any = None,
    formula: str | None = None,
    progress: bool | None = None,
    pool: bool = False,
    **options: Any,
) -> PanelFits:
    """
    Fit a `RobustAR`, a `RobustARIMA` or an ensemble to each series of a panel.

    Parameters
    ----------
    data : DataFrame, ndarray or mapping
        Wide data, with a column or an entry for each series; or, with `by`, long data
        with a row for each series and time.
    lags : int or list of int, optional
        The order of each series' `RobustAR`, or the lags to include.
    order, seasonal_order : tuple, optional
        ``(p, d, q)`` and ``(P, D, Q, s)``, for a `RobustARIMA` in place of `lags`.
        With ``order="auto"``, `auto_arima` chooses both for each series, and `options`
        may hold its arguments. Likewise with ``order="ensemble"``, each series gets its
        `auto_ensemble`.
    by : label or list of labels, optional
        The columns or index levels that name the series in long data.
    executor : concurrent.futures.Executor, optional
        Where to run the fits, such as a ``ProcessPoolExecutor`` or a Dask client's
        ``get_executor()``. It is left open, and `table` and `forecast` use it for as
        long as it runs. By default the fits run here, in turn.
    time : label, optional
        The column of times. By default the index is used, or the only column of
        dates if the index merely numbers the rows. In text such as ``01/02/2024``,
        the whole column settles which number is the day.
    value : label, optional
        The response in long data; by default the only column with no other role.
    formula : str, optional
        For long data, the response and the regressors, as in `RobustAR.from_formula`.
        Its transforms and categories are learned from each series separately.
    progress : bool, optional
        Whether to show a progress bar. By default a long run does in a terminal or a
        notebook, if tqdm is installed.
    pool : bool
        Whether to make one joint fit, in which the series share their coefficients on
        the lags and their variance, and each keeps its own regression. A series then
        needs only enough values for that regression. `method` is ``"mle"`` or, as
        short series need, ``"reml"``; the errors must be normal.
    **options
        Other arguments of the model and of its `fit`, such as `trend` or `method`.
        `exog`, `variance`, `floor`, `ceiling`, `sums` and `means` may also name columns
        of `data`, or be a mapping from the names of series to their own values.
        A formula takes `eval_env`.

    Returns
    -------
    PanelFits
        With a table of `params`, and `results`, `errors` and `warnings` by name.
        Its `table` and `forecast` gather all the series into one DataFrame.
        Seasons and Fourier terms all start at the earliest row of any series.

    Warns
    -----
    ValueWarning
        If some series fail, if their time grids have different steps, or if labels in
        `by` differ only in spaces or case. The warnings of the fits are passed on too,
        condensed to one of each category.

    Notes
    -----
    A series that is constant, or follows an exact trend or seasonal pattern, gets its
    continuation, with any terms that this takes. A regressor that is zero or collinear
    in one series has its coefficient held at zero there. Each draws a warning.

    A pattern needs two more values than coefficients, three if it adds terms, or six
    in a pool, which it leaves. Its seasons are those of the model or the frequency, or
    else the longest lag. A continuation has all its parameters fixed, and a standard
    deviation of 1e-10 times the largest value. Zeros under a log are continued without
    the transform.

    Examples
    --------
    >>> import numpy as np, pandas as pd
    >>> values = np.random.default_rng(0).normal(size=(80, 2))
    >>> wide = pd.DataFrame(values, columns=["a", "b"])
    >>> fit_many(wide, 1, floor={"a": -1.0}).params.shape
    (2, 3)
    >>> long = wide.reset_index().melt("index", var_name="site")
    >>> list(fit_many(long, 1, by="site", time="index").results)
    ['a', 'b']
    """
    env = None if formula is None else scope.capture(options.pop("eval_env", None))
    if not isinstance(pool, bool | np.bool_):
        raise TypeError(f"pool must be True or False, not {pool!r}. See also executor.")
    if pool and isinstance(order, str) and order in ("auto", "ensemble"):
        raise ValueError(
            f'pool=True gives all the series one autoregression, so order="{order}" '
            "cannot choose for each. Use lags=, or fit them separately with pool=False."
        )
    if pool:
        pooling.require_offered({**options, "executor": executor})
    fitter, options = read(lags, order, seasonal_order, options)
    if executor is not None and not hasattr(executor, "shutdown"):
        raise TypeError(f"executor must be a concurrent.futures one, not {executor!r}.")
    if hasattr(executor, "get_executor"):
        executor = executor.get_executor()  # type: ignore[union-attr]
    variance = options.get("variance")
    shared = ["variance"] * (is_keyword(variance) or is_formula(variance))
    given = {name: options.pop(name, None) for name in PER_SERIES if name not in shared}
    given = {name: arg for name, arg in given.items() if arg is not None}
    parts = split(data, by, time, value, formula is not None, given)
    build: Callable[..., RobustModel] = partial(fitter.kind, **options)
    portable = True
    if formula is not None and env is not None:
        text = f"{formula} {variance if is_formula(variance) else ''}"
        portable = scope.is_self_contained(text, parts[parts.keys[0]][0].columns, env)
        names = -1 if portable else env
        build = partial(fitter.kind.from_formula, formula, eval_env=names, **options)
        limits = {name: given.get(name) for name in ("floor", "ceiling")}
        if columns := {k: str(v) for k, v in limits.items() if isinstance(v, str)}:
            build = partial(naming_limits, columns, build)

    builder = Builder(parts, partial(degenerate.built, build))
    seasonal = options.get("seasonal") or is_keyword(variance, "seasonal")
    aligned = bool(seasonal) or options.get("fourier") is not None
    with progress_bar(progress, len(parts), "fit_many", "series") as advance:
        run = Run(builder, fitter, advance)
        if pool:
            run.pooled(one_step=options.get("freq") is None)
        elif executor is None:
            run.here(aligned)
        elif portable and survives(parts.keys):
            run.from_slices(executor, aligned)
        else:
            run.from_models(executor, aligned)
    fitted = [key for key in parts if key in run.rows]
    index = pd.Index(fitted)
    levels = by if isinstance(by, list) else [by]
    if len(levels) == index.nlevels:
        index = index.set_names(levels)
    panel = PanelFits(
        pd.DataFrame([run.rows[key] for key in fitted], index),
        run.results(fitted),
        {key: run.errors[key] for key in parts if key in run.errors},
        {key: run.held[key] for key in parts if run.held.get(key)},
    )
    _report(panel, {run.steps[key]: key for key in fitted})
    return panel


def _report(panel: PanelFits, steps: dict[str, Any]) -> None:
    """Warn of what went wrong; `steps` names a series with each time step."""
    reporting.relay(panel.warnings, "See .warnings for series")
    if panel.errors:
        subject = "Not fitted (see .errors): series"
        _checks.warn(reporting.digest(panel.errors, subject), ValueWarning)
    if len(steps) > 1:
        examples = ", ".join(
            f"{step} for {key}" for step, key in list(steps.items())[:3]
        )
        _checks.warn(
            f"The series have different time steps ({examples}), so their lags are "
            "not comparable. Pass freq= to give them one step.",
            ValueWarning,
        )

"""The choice of an order by an information criterion."""

import inspect
from dataclasses import dataclass, field
from typing import Any

import pandas as pd
from statsmodels.tools.sm_exceptions import EstimationWarning

from ... import _checks, _restore
from ..._data.arguments.arrays import MAX_STATE
from ..._data.reading.table import as_pandas
from ..._fitting.checks import identification
from ..._models.ar import RobustAR
from ..._models.arima import RobustARIMA
from ..._models.base import RobustModel
from ..._models.var import RobustVAR
from ..._progress import progress_bar
from ..._spec.ar import starts
from ..._spec.ar.student import BY_DIST
from ..._typing import FloatArray
from .. import reporting
from .common_values import CommonValues

_CRITERIA = ("aic", "bic", "hqic")
_Attempt = tuple[Any, list[Warning]]


@dataclass(frozen=True, eq=False)
class OrderSelection:
    """
    The outcome of `select_order`.

    Attributes
    ----------
    lags : int
        The chosen order.
    ic : str
        The criterion that chose it.
    table : DataFrame
        ``llf``, ``aic``, ``bic``, ``hqic`` and ``converged``, by order.
    results : RobustARResults or RobustVARResults
        The fit of the chosen order.
    """

    lags: int
    ic: str
    table: pd.DataFrame = field(repr=False)
    results: Any = field(repr=False)

    def __reduce__(self) -> tuple[Any, ...]:
        return _restore.reduce(self)


def select_order(
    endog: Any,
    maxlag: int,
    *,
    ic: str = "bic",
    method: str = "mle",
    maxiter: int = 500,
    outliers: float | None = None,
    shifts: float | None = None,
    shrink: float | str | None = None,
    cov_type: str = "oim",
    progress: bool | None = None,
    **options: Any,
) -> OrderSelection:
    """
    Fit the orders 0 to `maxlag`, and choose one by an information criterion.

    Parameters
    ----------
    endog : array_like or model
        One series, for `RobustAR`, or several columns, for `RobustVAR`. A model, such
        as one made from a formula, supplies its data and terms; its lags are ignored.
    maxlag : int
        The highest order.
    ic : {"bic", "aic", "hqic"}
        The criterion to minimise.
    method : {"mle", "reml"}
        How the chosen order is fitted. Orders are compared by maximum likelihood.
    maxiter : int
        The most steps of each likelihood search.
    outliers, shifts : float, optional
        The chance, if the model is true, of setting any value aside as an outlier, and
        of fitting any level shift; by default neither is sought. The order `maxlag`
        finds them, and every order is fitted to the same values, with the same steps.
    shrink : float or "auto", optional
        The tightness of a Minnesota prior on the lags of the chosen order, unless that
        is 0. The orders are compared without it.
    cov_type : {"oim", "robust", "none"}
        The chosen fit's standard errors: from the observed information, from the
        sandwich formula, or none.
    progress : bool, optional
        Whether to show a progress bar. By default a long run does in a terminal or a
        notebook, if tqdm is installed.
    **options
        The model's other arguments, such as `exog`, `trend`, `floor` or `diff`.

    Returns
    -------
    OrderSelection
        With the chosen order `lags`, its fit `results`, and the `table` of all orders.

    Notes
    -----
    The exact likelihood drops no initial rows, so every order is judged on the same
    observations. Each search starts from the fit of the order below, so the
    likelihood never falls as the order rises. With censoring that holds up to the
    numerical error `llf_se`.

    The warnings of the chosen fit are issued as they are. Those of other orders are
    condensed to one of each category.

    Examples
    --------
    >>> import numpy as np
    >>> from scipy.signal import lfilter
    >>> y = lfilter([1], [1, -0.6, 0.4], np.random.default_rng(0).normal(size=300))
    >>> y[::7] = np.nan
    >>> select_order(y, 5).lags
    2
    """
    _checks.option(ic, "ic", _CRITERIA)
    _checks.option(method, "method", ("mle", "reml"))
    maxlag = _checks.integer(maxlag, "maxlag", 0, MAX_STATE)
    base = _read(endog, options)
    largest = _of_order(base, maxlag)
    why = "" if shrink is None else ", since orders are compared without shrinkage"
    too_high = f"maxlag={maxlag} is too high{why}. "
    for model, context in ((base, ""), (largest, too_high)):
        try:
            identification.require_estimable(base._dataset.own, model._spec)
        except ValueError as error:
            raise ValueError(f"{context}{error}") from None

    final = {"method": method, "maxiter": maxiter, "shrink": shrink}
    largest._fit_options(final | {"cov_type": cov_type}, {})
    common = CommonValues.chosen_by(largest, outliers, shifts, maxiter)
    base = common.without(base)

    fits: dict[int, _Attempt] = {}
    failures: dict[int, ValueError] = {}
    with progress_bar(progress, maxlag + 1, "select_order", "orders") as advance:
        fits[0] = _attempt(base, None, maxiter)
        advance(1)
        for order in range(1, maxlag + 1):
            try:
                fits[order] = _fit(_of_order(base, order), fits[max(fits)][0], maxiter)
            except ValueError as error:
                failures[order] = error
            advance(1)

    columns = ["llf", *_CRITERIA]
    table = pd.DataFrame(
        [[getattr(fit, name) for name in columns] for fit, _ in fits.values()],
        list(fits),
        columns,
    ).reindex(pd.RangeIndex(maxlag + 1, name="lags"))
    table["converged"] = [p in fits and fits[p][0].converged for p in table.index]
    chosen = int(table[ic].idxmin())
    results, own = fits.pop(chosen)
    shrink = shrink if chosen else None
    if method != "mle" or shrink is not None:
        with _checks.hold() as own:
            results = results.model.fit(method, maxiter=maxiter, shrink=shrink)
    _checks.reissue(own)
    others = {order: held for order, (_, held) in fits.items()}
    reporting.relay(others, "Among the orders not chosen, trouble at")
    if failures:
        subject = "Left out of the choice, since it cannot be fitted: order"
        _checks.warn(reporting.digest(failures, subject), EstimationWarning)
    return OrderSelection(chosen, ic, table, common.finished(results, cov_type))


def _read(endog: Any, options: dict[str, Any]) -> RobustModel:
    """Return the model of order 0."""
    if isinstance(endog, RobustARIMA):
        raise TypeError("select_order is for RobustAR and RobustVAR. Use auto_arima.")
    if isinstance(endog, RobustModel):
        if endog._fixed:
            raise ValueError(
                "select_order compares models with other parameters, so it cannot hold "
                "any fixed. Call it outside fix_params."
            )
        if options:
            raise TypeError(
                f"A model has its own terms, so {list(options)} cannot be given with "
                "one. Pass them when building the model."
            )
        return _of_order(endog, 0)
    known = list(inspect.signature(RobustAR).parameters)[2:]
    if unknown := [name for name in options if name not in known]:
        raise TypeError(
            f"select_order has no arguments {unknown}. It compares exact "
            f"likelihoods, and besides its own arguments takes {', '.join(known)}."
        )
    several = as_pandas(endog, "The data").shape[1:] > (1,)
    return (RobustVAR if several else RobustAR)(endog, 0, **options)


def _of_order(model: RobustModel, order: int) -> RobustModel:
    spec = BY_DIST[model._spec.dist](model._spec.variables, tuple(range(1, order + 1)))
    return model._from_parts(model._dataset, spec)


def _attempt(model: RobustModel, start: FloatArray | None, maxiter: int) -> _Attempt:
    with _checks.hold() as held:
        return model.fit(start_params=start, maxiter=maxiter), held


def _fit(model: RobustModel, smaller: Any, maxiter: int) -> _Attempt:
    """Start from the smaller fit; if that may miss the peak, from the data too."""
    known = zip(smaller.param_names, smaller._fitted.estimates.params, strict=True)
    start = model._spec.inherit(dict(known))
    try:
        warm = _attempt(model, start, maxiter)
    except ValueError:
        return _attempt(model, None, maxiter)
    own = model._dataset.own
    if warm[0].converged and not starts.is_sparse(own, model._spec.free_lags):
        return warm
    try:
        cold = _attempt(model, None, maxiter)
    except ValueError:
        return warm
    return cold if cold[0].llf > warm[0].llf else warm

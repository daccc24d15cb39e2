"""
Automatic ARIMA selection, by a variant of the Hyndman-Khandakar stepwise search.

`Plan` runs its steps: the differencing, outliers and shifts, the search, the final fit.
"""

import inspect
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any

import pandas as pd

from ... import _checks, _restore
from ..._data.arguments.arrays import MAX_STATE
from ..._data.design.terms import takes_period
from ..._data.variance import is_keyword
from ..._fitting.estimators.screening import read_level
from ..._fitting.shifts import search
from ..._fitting.uncertainty import sandwich
from ..._models.arima import RobustARIMA, RobustARIMAResults
from ..._models.base import RobustModel
from ..._progress import progress_bar
from ..._results.aliased import ReducedModel
from ..._results.continuation import continuation
from ..degenerate import built, screened_if_possible
from . import differencing, seasons
from .common_values import CommonValues
from .space import Candidate, Space
from .trials import CRITERIA, Trials

_OF_MODEL = [
    name
    for name in inspect.signature(RobustARIMA).parameters
    if name not in ("endog", "exog", "order", "seasonal_order")
]
_INSTEAD = {
    "order": "Constrain the orders with d=, max_p= and max_q=, or use RobustARIMA.",
    "seasonal_order": "Give period=, and constrain it with D=, max_P= and max_Q=.",
    "m": "The seasonal period is period=.",
    "formula": "Pass RobustARIMA.from_formula(formula, data) in place of the data.",
    "dist": 'For wild values use outliers=, or select_order with dist="t".',
    "shrink": "shrink is for an autoregression: use select_order, which takes it.",
    "start_params": "Each candidate has other parameters; refit .results.model.",
}


@dataclass(frozen=True, eq=False)
class ArimaSelection:
    """
    The outcome of `auto_arima`.

    Attributes
    ----------
    order, seasonal_order : tuple
        The chosen ``(p, d, q)`` and ``(P, D, Q, s)``; `s` is 0 without seasonal terms.
    trend : str
        The chosen trend; with differencing, ``"t"`` is a drift.
    ic : str
        The criterion that chose them.
    table : DataFrame
        A row for each candidate, best first: its orders and ``trend``, ``llf``,
        ``aicc``, ``aic``, ``bic`` and ``hqic``. ``skipped`` is empty, or says why the
        candidate could not be chosen.
    results : RobustARIMAResults
        The fit of the chosen model.
    """

    order: tuple[int, ...]
    seasonal_order: tuple[int, ...]
    trend: str
    ic: str
    table: pd.DataFrame = field(repr=False)
    results: RobustARIMAResults = field(repr=False)

    @classmethod
    def _of(cls, results: Any, ic: str, table: pd.DataFrame) -> "ArimaSelection":
        """Read the choice from its fit."""
        model = results.model
        return cls(model.order, model.seasonal_order, model.trend, ic, table, results)

    __reduce__ = _restore.reduce


@dataclass(frozen=True)
class Plan:
    """The checked arguments of `auto_arima`, which suit any series."""

    space: Space
    ic: str = "aicc"
    method: str = "mle"
    maxiter: int = 500
    outliers: float | None = None
    shifts: float | None = None
    cov_type: str = "oim"

    def __post_init__(self) -> None:
        _checks.option(self.ic, "ic", CRITERIA)
        _checks.option(self.method, "method", ("mle", "reml"))
        _checks.option(self.cov_type, "cov_type", sandwich.COV_TYPES)
        _checks.integer(self.maxiter, "maxiter")
        if self.outliers is not None:
            read_level(self.outliers)
        if self.shifts is not None:
            search.read_level(self.shifts)

    @classmethod
    def read(cls, given: Mapping[str, Any]) -> tuple["Plan", dict[str, Any]]:
        """Return the plan, and the arguments left for a model that reads the data."""
        rest = dict(given)
        of_space, own = (
            {f.name: rest.pop(f.name) for f in fields(kind) if f.name in rest}
            for kind in (Space, cls)
        )
        period = of_space.get("period")
        if period is not None and period != 1 and model_takes_period(rest):
            rest["period"] = period
            whole = _checks.number(period, "period", 2).is_integer()
            of_space["period"] = int(period) if whole and period <= MAX_STATE else 1
        # Any order would do to read the data, but with noise it must be identified.
        if rest.get("measurement_error"):
            rest["order"] = (1, 0, 0)
        return cls(Space(**of_space), **own), rest

    def following(self, model: RobustARIMA) -> "Plan":
        """Take a model's period, and any trend but its default, where none is given."""
        space, orders = self.space, model._spec.orders
        if space.trend is None and model.trend != ("n" if orders.r else "c"):
            space = replace(space, trend=model.trend)
        return replace(
            self, space=replace(space, period=space.period or orders.period or None)
        )

    def run(
        self, base: RobustARIMA, advance: Callable[[int], object] = lambda done: None
    ) -> ArimaSelection:
        """Choose a model for the data and terms of `base`."""
        dataset, space = base._dataset, self.space
        period = seasons.implied_period(dataset, space)
        period = period if period <= MAX_STATE else 1
        # Without a period, a seasonal difference is for the search to refuse.
        d, big_d = space.d or 0, (space.D or 0) * (period > 1)
        model = replace(space, period=period).smallest(dataset, d, big_d)
        if (exact := self._continued(model, period)) is not None:
            return exact
        if reduced := ReducedModel.of(model):
            base = base._with(reduced.model._dataset.with_terms(dataset.terms))
        chosen = screened_if_possible(
            lambda level: replace(self, outliers=level)._search(base, advance),
            self.outliers,
        )
        results = reduced.restored(chosen.results)
        return ArimaSelection._of(results, self.ic, chosen.table)

    def _continued(self, model: RobustARIMA, period: int) -> ArimaSelection | None:
        """The only candidate for a series without noise; None if it has any."""
        of_fit = "method", "outliers", "shifts", "cov_type"
        options = {name: getattr(self, name) for name in of_fit}
        if (results := continuation(model, options, period=period)) is None:
            return None
        orders = *model.order, *model.seasonal_order[:3]
        row = dict(zip(Candidate._fields, (*orders, results.model.trend), strict=True))
        scores = dict.fromkeys(("llf", *CRITERIA), math.nan)
        table = pd.DataFrame([row | scores | {"skipped": ""}])
        return ArimaSelection._of(results, self.ic, table)

    def _search(
        self, base: RobustARIMA, advance: Callable[[int], object]
    ) -> ArimaSelection:
        """Like `run`, for a series with noise and regressors that it determines."""
        dataset = base._dataset
        sandwich.require_offered(self.cov_type, dataset.own, base._spec, self.method)
        space = seasons.settled(
            dataset, replace(self.space, noise=base.measurement_error)
        )
        chosen, common = differencing.choose(dataset, space), CommonValues(None)
        # Outliers and shifts affect the differencing, and the reverse, so iterate.
        for _ in range(2 if self.outliers or self.shifts else 0):
            before = chosen.d, chosen.D
            common = self.screen(base, space, *before)
            dataset = common.without(base)._dataset
            chosen = differencing.choose(dataset, space)
            if (chosen.d, chosen.D) == before:
                break

        trials = Trials(dataset, space, chosen, self.ic, self.maxiter, advance)
        results = trials.fit_best(self.method)
        seasons.warn_of_omission(dataset, self.space, space, results)
        results = common.finished(results, self.cov_type)
        return ArimaSelection._of(results, self.ic, trials.table())

    def screen(
        self, base: RobustARIMA, space: Space, d: int, big_d: int
    ) -> CommonValues:
        """Find outliers and shifts with a large model, or else with the smallest."""
        free = replace(space, max_p=2, max_q=1, noise=False)

        def screened_by(*orders: int) -> CommonValues:
            screening = free.model(base._dataset, free.clipped(d, big_d, *orders))
            return CommonValues.chosen_by(
                screening, self.outliers, self.shifts, self.maxiter
            )

        try:
            return screened_by(2, d, int(not big_d), min(big_d, 1))
        except ValueError:
            return screened_by(0, 0, 0, 0)


def auto_arima(
    endog: Any,
    exog: Any = None,
    *,
    period: float | None = None,
    ic: str = "aicc",
    d: int | None = None,
    D: int | None = None,
    max_p: int = 5,
    max_q: int = 5,
    max_P: int = 1,
    max_Q: int = 1,
    max_d: int = 2,
    max_D: int = 1,
    method: str = "mle",
    maxiter: int = 500,
    outliers: float | None = None,
    shifts: float | None = None,
    cov_type: str = "oim",
    progress: bool | None = None,
    **options: Any,
) -> ArimaSelection:
    """
    Choose the differencing, the orders and the drift of a `RobustARIMA`, and fit it.

    Parameters
    ----------
    endog : array_like or RobustARIMA
        One series, which may have gaps and censored values. A model, such as one made
        from a formula, supplies its data and terms; its orders are ignored.
    exog : array_like, optional
        Regressors, in levels. Every candidate has them all.
    period : int, optional
        The seasonal period; 1 for none. By default it is the one that the frequency
        implies; one over 60 is used only if its seasons are strong and it is quick to
        search. It also serves `seasonal`, `variance` and `fourier`; a fractional one
        serves `fourier` alone.
    ic : {"aicc", "aic", "bic", "hqic"}
        The criterion to minimise.
    d, D : int, optional
        The numbers of ordinary and seasonal differences; by default they are chosen.
    max_p, max_q, max_P, max_Q : int
        The highest orders to try.
    max_d, max_D : int
        The most differences to choose.
    method : {"mle", "reml"}
        The estimator of the chosen model. Candidates are compared by ``"mle"``.
    maxiter : int
        The most steps of each likelihood search.
    outliers, shifts : float, optional
        The chance, if the model is true, of setting any value aside as an outlier, and
        of fitting any level shift; by default neither is sought. One large model
        finds them, and every candidate has the same values and the same steps.
    cov_type : {"oim", "robust", "none"}
        The chosen fit's standard errors: from the observed information, from the
        sandwich formula, or none.
    progress : bool, optional
        Whether to show a progress bar. By default a long run does in a terminal or a
        notebook, if tqdm is installed.
    **options
        The model's other arguments, such as `transform`, `floor` or `fourier`. Every
        candidate has a `trend` that is given: ``"t"`` is a drift or a line, and ``"n"``
        rules out both a drift and a constant. `seasonal` means dummies, as in the
        model; it does not switch the seasonal search on or off.

    Returns
    -------
    ArimaSelection
        With the chosen `order`, `seasonal_order` and `trend`, their fit `results`, and
        the `table` of all that was tried.

    Warns
    -----
    SpecificationWarning
        If a seasonal cycle that is likely, or was asked for, is too long or too seldom
        repeated for the search to include it.

    Notes
    -----
    Likelihoods under different differencing are of different values, and are never
    compared. The differencing is settled first, from the strength of the seasons and
    from tests of stationarity. None is chosen that would remove a term you asked for.
    The orders and the drift then change a step at a time while the criterion falls,
    up to as many coefficients as the measured values can determine.

    A candidate is ``skipped`` if its fit fails, or if it has a moving-average root on
    the unit circle beside a drift or autoregressive terms. It also needs enough data:

    - Each coefficient needs four values, beyond those that the differencing, the
      regression and the variance use. Values censored on one side do not count.
    - P + Q seasonal lags need six pairs of values that are P + Q + D cycles apart, and
      one pair for every two seasons. For quarters with D = 0, four pairs do.
    - If half of the seasons change by under 5% as much as the most variable one, as in
      an off season, their values do not count and there is no drift. An ordinary lag
      then needs 50 values in the other seasons.

    An implied period over 60 is searched if its seasons are strong, nothing is
    censored, it is at most 1,000, and the rows times its square are at most 4e8. A
    candidate without censoring is searched from one start, so its ``llf`` in the table
    can be below that of `fit`; the winner is confirmed by `fit` itself.

    Only the chosen fit issues warnings. It warns of a root near the unit circle only
    where the arguments or the terms decided the differencing. Its standard errors and
    intervals do not allow for the choice.

    References
    ----------
    Hyndman, R. J. and Khandakar, Y. (2008). Automatic time series forecasting: the
    forecast package for R. Journal of Statistical Software 27(3).

    Examples
    --------
    >>> import numpy as np
    >>> y = np.cumsum(0.5 + np.random.default_rng(0).normal(size=200))
    >>> y[::7] = np.nan
    >>> auto_arima(y, ic="bic")
    ArimaSelection(order=(0, 1, 0), seasonal_order=(0, 0, 0, 0), trend='t', ic='bic')
    """
    require_known("auto_arima", options, {})
    given = options | {"period": period, "ic": ic, "d": d, "D": D}
    given |= {"max_p": max_p, "max_q": max_q, "max_P": max_P, "max_Q": max_Q}
    given |= {"max_d": max_d, "max_D": max_D, "method": method, "maxiter": maxiter}
    given |= {"outliers": outliers, "shifts": shifts, "cov_type": cov_type}
    plan, of_model = Plan.read(given)
    if not isinstance(endog, RobustModel):
        model = built(RobustARIMA, endog, exog, **of_model)
    else:
        options |= {} if exog is None else {"exog": exog}
        model = own_model("auto_arima", endog, options)
        plan = plan.following(model)
    with progress_bar(progress, None, "auto_arima", "models") as advance:
        return plan.run(model, advance)


def model_takes_period(options: Mapping[str, Any]) -> bool:
    """Whether any of the model's arguments has a use for `period`."""
    terms = takes_period(options.get("seasonal"), options.get("fourier"))
    return terms or is_keyword(options.get("variance"), "seasonal")


def require_known(
    caller: str, options: Mapping[str, Any], instead: Mapping[str, str]
) -> None:
    """Refuse what is no argument of the model; `instead` adds to the usual advice."""
    if unknown := [name for name in options if name not in _OF_MODEL]:
        known = {**_INSTEAD, **instead}
        advice = dict.fromkeys(f" {known[name]}" for name in unknown if name in known)
        raise TypeError(
            f"{caller} has no arguments {unknown}. Besides its own it takes "
            f"{', '.join(_OF_MODEL)}.{''.join(advice)}"
        )


def own_model(caller: str, model: RobustModel, options: dict[str, Any]) -> RobustARIMA:
    """Check a model that is given in place of the data, and the `options` beside it."""
    if not isinstance(model, RobustARIMA):
        raise TypeError(
            f"{caller} takes a series or a RobustARIMA, not a "
            f"{type(model).__name__}. To choose its lags, use select_order."
        )
    if options:
        raise TypeError(
            f"A model has its own terms, so {list(options)} cannot be given with one. "
            "Pass them when building the model."
        )
    return model

"""The model with differencing, seasonality, moving averages and noise."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, TypeVar

import numpy as np

from .. import _checks
from .._data.arguments.orders import read_orders, read_trend
from .._data.dataset import Dataset
from .._data.design.terms import POWERS, takes_period
from .._data.formula import scope
from .._data.variance import is_keyword
from .._results.polynomials import Polynomials
from .._spec.arima.spec import Arima, PureAr, arima_spec, written
from .._typing import FloatArray
from . import keywords
from .base import RobustModel
from .keywords import accepting
from .results import RobustResults, RobustResultsWrapper

Self = TypeVar("Self", bound="RobustARIMA")


class RobustARIMAResults(Polynomials, RobustResults):
    """
    The results of `RobustARIMA.fit` or `RobustARIMA.smooth`.

    Besides what is listed here they have statsmodels' usual `params`, `bse`,
    `tvalues`, `pvalues`, `conf_int`, `cov_params`, `t_test`, `wald_test`, `save` and
    `load`.

    With differencing everything is in levels, except `acovf` and `sample_acovf`, which
    describe the differenced errors. The first values only fix the level, so they have
    no prediction or residual, and `llf` is conditional on them. Their NaN in `resid`
    makes statsmodels' ``acorr_ljungbox``, ``jarque_bera`` and ``durbin_watson`` return
    NaN: use `test_serial_correlation` and `test_normality`, or on a series without
    gaps ``resid.dropna()``.
    """

    model: "RobustARIMA"

    predict = accepting(keywords.of_predict)(RobustResults.predict)
    simulate = accepting(keywords.of_simulate)(RobustResults.simulate)

    @property
    def aicc(self) -> float:
        """`aic` corrected for a short sample; infinite if the sample is too short."""
        size = self._fitted.spec.free_size
        spare = self._fitted.counts["rows"] - size - 1
        return self.aic + 2 * size * (size + 1) / spare if spare > 0 else math.inf

    @property
    def zvalues(self) -> Any:
        """The same as `tvalues`."""
        return self.model.data.wrap_output(self.tvalues, "columns")

    def _errors(self) -> FloatArray:
        resid = np.asarray(self.resid)
        if np.isnan(resid).all():
            raise ValueError(
                "No exact value has a one-step prediction, so there are no errors to "
                "sum. Compare fits by llf or aic."
            )
        return resid[~np.isnan(resid)]

    @property
    def sse(self) -> float:
        """The sum of squares of `resid`, over the rows that have one."""
        return float(np.square(self._errors()).sum())

    @property
    def mse(self) -> float:
        """The mean square of `resid`, over the rows that have one."""
        return float(np.square(self._errors()).mean())

    @property
    def mae(self) -> float:
        """The mean absolute value of `resid`, over the rows that have one."""
        return float(np.abs(self._errors()).mean())


class RobustARIMAResultsWrapper(RobustResultsWrapper, wraps=RobustARIMAResults):
    """The results of an ARIMA model, as users hold them."""


@_checks.unqualify
class RobustARIMA(RobustModel[RobustARIMAResults]):
    r"""
    A seasonal ARIMA model for a series with gaps and censored values.

    Parameters
    ----------
    endog : array_like
        Numbers, a censored column, or text such as ``"<0.04"``. NaN is a gap, and so
        is a period that the index skips. Do not difference it yourself.
    exog : array_like, optional
        Regressors, in levels. A row that lacks one counts as missing.
    order : tuple
        ``(p, d, q)``: the autoregressive order, the number of differences and the
        moving-average order. `p` and `q` may be lists of lags, such as ``[1, 4]``.
    seasonal_order : tuple
        ``(P, D, Q, s)``: the same in multiples of the period `s`. Like all lags these
        count elapsed time, so a clock change within a zoned series draws a warning.
    trend : {"n", "c", "t", "tt", "ct", "ctt"} or list of int, optional
        Nothing; a constant; a linear or a quadratic term alone; or a constant with a
        linear or a quadratic trend. A list has a 0 or 1 for each power of time. The
        default is a constant without differencing and nothing with it, where ``"t"``
        is a drift. A term that differencing removes is refused.
    measurement_error : bool
        Whether white noise is added to each value, before any censoring. Forecasts
        and imputations include it.
    seasonal : bool
        Whether to add a dummy for each season. Seasons follow the local clock.
    period : int or float, optional
        The number of seasons for `seasonal`, `fourier` and `variance`; by default from
        the frequency.
    fourier : int or mapping, optional
        The number of sine and cosine pairs, or a mapping from periods to numbers.
    floor, ceiling : float or array_like, optional
        Recording limits, one number or one for each row: a value at or beyond a
        limit is censored there.
    freq : str or DateOffset, optional
        The step of the time grid. By default it is the coarsest that holds every
        date.
    transform : {"log", "log10", "log1p", "sqrt"} or float, optional
        Models this function of the data, or their Box-Cox transform with this power.
        Limits, forecasts and imputations are in the data's own units.
    dist : {"normal"}
        Student-t innovations are offered by `RobustAR` only.
    variance : array_like or {"seasonal", "ewma"}, optional
        Lets the variance of the innovations change, as for `RobustAR`; that of any
        measurement error does not. Alone, ``"seasonal"`` takes its period from
        `seasonal_order`, if that has one.
    sums, means : int, array_like or str, optional
        Says that each value is a sum, or a mean, over several rows, as for `RobustAR`.
        Any measurement error is that of each single period.

    See Also
    --------
    RobustAR : A stationary autoregression, with further estimators and risk methods.

    Notes
    -----
    The model is a regression with Gaussian ARIMA errors, as in statsmodels' `ARIMA`
    and R's ``arima``:

    .. math::

        y_t = \beta' x_t + z_t + e_t, \qquad
        \phi(B) \Phi(B^s) (1 - B)^d (1 - B^s)^D z_t = \theta(B) \Theta(B^s) u_t,

    where :math:`u_t` has variance ``sigma2``, and the noise :math:`e_t` has variance
    ``var.measurement_error`` or is absent. Estimates are stationary and invertible.
    Whether a value is missing must not depend on that value.

    `ARIMA`'s switches, such as ``enforce_stationarity``, are accepted, with a warning
    if they ask for something else.

    Examples
    --------
    >>> y = [3.1, 3.4, None, 4.4, 4.2, 5.1, None, None, ">6", 5.8, 5.9, ">6"]
    >>> results = RobustARIMA(y, order=(0, 1, 0), trend="t").fit()
    >>> results.param_names
    ['trend', 'sigma2']
    >>> bool(results.forecast(1)[0] > 6)
    True
    """

    _wrapper_class = RobustARIMAResultsWrapper
    _spec: Arima | PureAr

    @accepting(keywords.of_model)
    def __init__(
        self,
        endog: Any,
        exog: Any = None,
        order: Sequence[Any] = (0, 0, 0),
        seasonal_order: Sequence[Any] = (0, 0, 0, 0),
        trend: str | Sequence[int] | None = None,
        *,
        measurement_error: bool = False,
        seasonal: bool = False,
        period: float | None = None,
        fourier: int | Mapping[float, int] | None = None,
        floor: Any = None,
        ceiling: Any = None,
        freq: Any = None,
        transform: Any = None,
        dist: str = "normal",
        variance: Any = None,
        sums: Any = None,
        means: Any = None,
    ) -> None:
        if dist != "normal":
            raise ValueError(
                f"RobustARIMA has normal errors only, not dist={dist!r}. For heavy "
                'tails use RobustAR(dist="t"), or set wild values aside with '
                "fit(outliers=0.01)."
            )
        orders = read_orders(order, seasonal_order, measurement_error)
        if period is None and is_keyword(variance, "seasonal"):
            period = None if takes_period(seasonal, fourier) else orders.period or None
        dataset = Dataset.read(
            endog,
            exog,
            trend=read_trend(trend, orders),
            seasonal=seasonal,
            period=period,
            fourier=fourier,
            floor=floor,
            ceiling=ceiling,
            freq=freq,
            transform=transform,
            variance=variance,
            sums=sums,
            means=means,
            trends=POWERS,
            differenced=bool(orders.r),
        )
        self._start(dataset, arima_spec(self._variables(dataset), orders))

    @classmethod
    def from_formula(
        cls: type[Self],
        formula: str,
        data: Any,
        order: Sequence[Any] = (0, 0, 0),
        seasonal_order: Sequence[Any] = (0, 0, 0, 0),
        trend: str | Sequence[int] | None = None,
        *,
        eval_env: scope.Scope = 0,
        **options: Any,
    ) -> Self:
        """
        Build a model from a patsy formula, keeping the rows that have gaps.

        Parameters
        ----------
        formula : str
            Such as ``"np.log(y) ~ x"``. The left side may use censored columns.
            Without differencing the formula decides whether there is a constant:
            ``"y ~ 0 + x"`` has none. Differencing takes the constant's place.
        data : DataFrame
            Indexed by time.
        order, seasonal_order : tuple
            ``(p, d, q)`` and ``(P, D, Q, s)``.
        trend : str or list of int, optional
            Adds time trends; with differencing, ``"t"`` is a drift.
        eval_env : int, dict or EvalEnvironment
            Where to find names that are not columns; by default, in the caller.
        **options
            The model's other arguments. `floor` and `ceiling` may name columns of
            `data`, and are on the scale of the formula's left side. `variance` may name
            one, or be a formula such as ``"~ C(regime)"``, whose constant is left out.
            `sums` and `means` may name a column of counts.

        Returns
        -------
        RobustARIMA
            Its methods take future or new data as a DataFrame of the untransformed
            variables.

        Examples
        --------
        >>> import statsmodels_robust_ar as ra
        >>> data = {"y": [1.2, 1.0, None, 0.6, 0.5, 0.8, 1.1, 1.3]}
        >>> data["rain"] = [9.0, 6.0, 4.0, 1.0, 0.0, 2.0, 7.0, 8.0]
        >>> ra.RobustARIMA.from_formula("y ~ rain", data, (0, 1, 1)).param_names
        ['rain', 'ma.L1', 'sigma2']
        """
        env, orders = scope.capture(eval_env), read_orders(order, seasonal_order, False)
        asked = None if trend is None else read_trend(trend, orders)

        def build(trend: str, **given: Any) -> Self:
            own = {"c": "ct", "n": "t"}[trend] if asked == "t" else trend
            given["trend"] = asked if orders.r else own
            return cls(order=order, seasonal_order=seasonal_order, **options | given)

        checked = None if orders.r or asked == "t" else asked
        return cls._from_formula(build, formula, data, checked, env, options)

    @property
    def order(self) -> tuple[Any, ...]:
        """``(p, d, q)``, with a list where some lags are left out."""
        return written(self._spec.orders)[0]

    @property
    def seasonal_order(self) -> tuple[Any, ...]:
        """``(P, D, Q, s)``."""
        return written(self._spec.orders)[1]

    @property
    def trend(self) -> str:
        """The name of the trend."""
        return self._dataset.terms.trend

    @property
    def measurement_error(self) -> bool:
        """Whether noise is added to each value."""
        return self._spec.orders.noise

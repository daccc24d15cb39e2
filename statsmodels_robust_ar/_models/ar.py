"""The model for one series."""

import numpy as np

from .._typing import FloatArray
from .autoregression import AutoregressiveModel
from .results import AutoregressionResults, RobustResultsWrapper


class RobustARResults(AutoregressionResults):
    """
    The results of `RobustAR.fit` or `RobustAR.smooth`.

    Besides what is listed here they have statsmodels' usual `params`, `bse`,
    `tvalues`, `pvalues`, `conf_int`, `cov_params`, `t_test`, `wald_test`, `save` and
    `load`.
    """

    model: "RobustAR"

    @property
    def arparams(self) -> FloatArray:
        """The coefficients of the lags in the model."""
        return self._fitted.estimates.params[self._fitted.spec.slices["lags"]].copy()

    @property
    def arroots(self) -> np.ndarray:
        """`roots`, by the name that `ARIMA` uses."""
        return self.roots


class RobustARResultsWrapper(RobustResultsWrapper, wraps=RobustARResults):
    """The results of one series, as users hold them."""


class RobustAR(AutoregressiveModel[RobustARResults]):
    r"""
    An autoregression for a series with gaps and censored values.

    Parameters
    ----------
    endog : array_like
        Numbers, a censored column, or text such as ``"<0.04"``. NaN is a gap, and so
        is a period that the index skips.
    lags : int or list of int
        The order, which may be 0, or the lags to include, such as ``[1, 2, 12]``.
    exog : array_like, optional
        Regressors. A row that lacks one counts as missing.
    trend : {"c", "n", "ct", "ctt"}
        A constant; nothing; or a constant with a linear or a quadratic trend.
    seasonal : bool
        Whether to add a dummy for each season. Seasons follow the local clock. One
        that holds no value is closed: it has no dummy, and its forecasts are NaN.
    period : int, optional
        The number of seasons; by default from the frequency.
    fourier : int or mapping, optional
        Sine and cosine pairs in elapsed time, which start at the first row: a count,
        for `period` or else the frequency's own (52.18 weeks, 7 days), or counts by
        period in steps, such as ``{7: 2, 365.25: 4}``.
    floor, ceiling : float or array_like, optional
        Recording limits, one number or one for each row: a value at or beyond a
        limit is censored there. A row whose floor equals its ceiling is missing.
    freq : str or DateOffset, optional
        The step of the time grid. By default it is the coarsest that holds every
        date.
    transform : {"log", "log10", "log1p", "sqrt"} or float, optional
        Models this function of the data, or their Box-Cox transform with this power.
        Data and limits go in, and forecasts and imputations come out, in the data's
        own units, and `llf` includes the Jacobian. `params`, `resid` and the risk
        methods are on the transformed scale.
    dist : {"normal", "t"}
        The law of the innovations. Student's t suits real shocks that are far larger
        than usual. It adds the degrees of freedom ``nu`` as the last parameter, and
        ``sigma2`` is then a squared scale.
    diff : 0
        For `RobustVAR`. To difference one series, use `RobustARIMA`.
    variance : array_like or {"seasonal", "ewma"}, optional
        Lets the variance of the innovations change. Given columns, lined up as `exog`
        is, its log is linear in them, with the coefficients ``logvar.NAME``, and
        ``sigma2`` is its value where they are zero. Give no constant; categories get
        a dummy for each but the first. A gap that lacks its row takes the one before.
        ``"seasonal"`` is a dummy for each of `period` seasons but the first. With
        ``"ewma"`` it starts at ``sigma2`` and follows the squared one-step errors,
        giving the latest the weight ``ewma.alpha``.
    sums, means : int, array_like or str, optional
        Says that each value is a sum, or a mean, over several rows: so many, ending at
        its own, as one count or one for each row (NaN is 1); the calendar period that
        holds it, for a frequency such as ``"Q"``; or with ``"gap"``, the rows since the
        previous value, or since the start of the data. The grid grows to hold them
        all, and `freq` may be finer than the index. The model, its imputations and its
        predictions are of single periods. Limits, `fittedvalues`, `resid`, `llf` and
        outliers are of the values as recorded, each in the last row that it covers.

    See Also
    --------
    RobustVAR : The same for several series.

    Notes
    -----
    The model is a regression with stationary Gaussian autoregressive errors,

    .. math::

        y_t = \beta' x_t + z_t, \qquad
        z_t = \phi_1 z_{t-1} + \dots + \phi_p z_{t-p} + u_t, \qquad
        u_t \sim N(0, \sigma^2),

    as in statsmodels' `ARIMA` and R's ``arima``. So ``const`` is the mean, and
    `AutoReg`'s intercept is ``const`` times :math:`1 - \sum_j \phi_j`. Whether a
    value is missing must not depend on that value.

    Examples
    --------
    >>> y = [1.2, 0.9, None, "<0.5", 0.8, 1.4, 1.1, None, 0.7, "<0.5", 0.6, 1.0]
    >>> results = RobustAR(y, lags=1).fit()
    >>> results.nobs, results.nmissing, results.ncensored
    (10, 2, 2)
    """

    _wrapper_class = RobustARResultsWrapper

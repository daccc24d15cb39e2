"""The model for several series."""

from .._results.var.dynamics import Dynamics
from .autoregression import AutoregressiveModel
from .results import AutoregressionResults, RobustResultsWrapper


class RobustVARResults(Dynamics, AutoregressionResults):
    """
    The results of `RobustVAR.fit` or `RobustVAR.smooth`.

    Besides what is listed here they have statsmodels' usual `params` (one flat
    vector), `bse`, `tvalues`, `pvalues`, `conf_int`, `cov_params`, `t_test`,
    `wald_test`, `save` and `load`.
    """

    model: "RobustVAR"


class RobustVARResultsWrapper(RobustResultsWrapper, wraps=RobustVARResults):
    """The results of several series, as users hold them."""


class RobustVAR(AutoregressiveModel[RobustVARResults]):
    r"""
    A vector autoregression in which any cell may be missing or censored.

    Parameters
    ----------
    endog : array_like
        A column for each series: numbers, censored values or text. The series may
        start and end at different times.
    lags : int or list of int
        The order, which may be 0, or the lags to include.
    exog : array_like, optional
        Regressors, which enter every equation. A row that lacks one counts as
        missing.
    trend : {"c", "n", "ct", "ctt"}
        A constant; nothing; or a constant with a linear or a quadratic trend.
    seasonal : bool
        Whether to add a dummy for each season. One that holds no value is closed.
    period : int, optional
        The number of seasons; by default from the frequency.
    fourier : int or mapping, optional
        Sine and cosine pairs in elapsed time, which start at the first row: a count,
        for `period` or else the frequency's own (52.18 weeks, 7 days), or counts by
        period in steps, such as ``{7: 2, 365.25: 4}``.
    floor, ceiling : float, array_like or mapping, optional
        Recording limits: one number, one for each row, or a mapping from column
        names to either.
    freq : str or DateOffset, optional
        The step of the time grid; inferred by default.
    transform : {"log", "log10", "log1p", "sqrt"}, float or mapping, optional
        Models this function of the data, or a Box-Cox power: one for all the series, or
        a mapping from some column names. Forecasts are in the data's own units.
        Impulse responses and `forecast_cov` are on the transformed scale.
    dist : {"normal", "t"}
        The law of the innovations. The multivariate t adds the degrees of freedom
        ``nu`` as the last parameter, and ``var`` and ``cov`` are then squared scales.
    variance : array_like or {"seasonal", "ewma"}, optional
        Lets the covariance of the innovations change, as for `RobustAR`. The series
        share one multiplier, so their correlations stay the same.
    diff : {0, 1} or mapping
        Differences all the series once inside the model, or those that a mapping gives
        a 1. The lags, `trend`, seasons and Fourier terms then describe the differences,
        so ``const`` is a drift. Regressors, limits, sums and all results are in levels.
    sums, means : mapping, optional
        Says that the values of some series are sums, or means, over several rows, as in
        ``means={"gdp": "Q"}``. Each entry takes the forms that `RobustAR` does, and one
        of those alone serves for every series.

    See Also
    --------
    RobustAR : The same for one series.

    Notes
    -----
    The model is a regression with stationary Gaussian vector autoregressive errors,

    .. math::

        y_t = B x_t + z_t, \qquad
        z_t = \Phi_1 z_{t-1} + \dots + \Phi_p z_{t-p} + u_t, \qquad
        u_t \sim N(0, \Sigma).

    The constants are means. statsmodels' `VAR` and `VARMAX` put theirs inside the
    recursion, where it equals :math:`(I - \sum_j \Phi_j)` times the mean. They put
    regressors there too, which is a different model.

    Parameters are named ``const.<eq>`` (likewise other deterministic terms),
    ``beta.<x>.<eq>``, ``L<lag>.<source>.<eq>``, ``var.<a>`` and ``cov.<a>.<b>``.

    Examples
    --------
    >>> import numpy as np
    >>> y = np.random.default_rng(0).normal(size=(100, 2))
    >>> y[1:, 1] += 0.8 * y[:-1, 0]
    >>> y[::7, 0] = np.nan
    >>> results = RobustVAR(y, lags=1).fit()
    >>> results.coefs[0].round(1)
    array([[0.1, 0.1],
           [0.7, 0.2]])
    """

    _vector = True
    _wrapper_class = RobustVARResultsWrapper

"""Results methods that check the model against its residuals."""

from typing import Any

import numpy as np
import pandas as pd
from statsmodels.tools.sm_exceptions import ValueWarning

from ... import _checks
from ..._fitting.estimators.screening import SetAside
from ..._stats.outliers import find_outliers
from ..._stats.portmanteau import serial_correlation
from ..._typing import FloatArray
from ..fitted import Topic
from . import residuals, set_aside


class Diagnostics(Topic):
    """
    Residual tests and outliers.

    The tests use one-step errors over their standard deviations, at observed values
    only. Each censored value is first replaced by one draw from its conditional law,
    with a fixed seed, which keeps the size of the tests where means would not. With t
    errors they use the normal scores of the one-step predictive probabilities, so
    `test_normality` tests the t law. A sum or a mean is one value, and one lag.
    """

    @property
    def standardized_forecasts_error(self) -> FloatArray:
        """The residuals that the tests use, shape (series, rows); NaN at the gaps."""
        return residuals.standardised(self._fitted).T.copy()

    def test_serial_correlation(
        self, method: str | None = None, df_adjust: bool = False, lags: Any = None
    ) -> FloatArray:
        """
        Test the residuals for autocorrelation, allowing for the gaps.

        Parameters
        ----------
        method : {"ljungbox", "boxpierce"}, optional
            The statistic; Ljung and Box's by default.
        df_adjust : bool
            Whether to subtract the number of fitted lags from the degrees of
            freedom. The p-value is then NaN where none is left. Without it the test
            is conservative.
        lags : int or list of int, optional
            The longest lag, or those to report. The default is 10, or a fifth of
            the number of residuals if that is less.

        Returns
        -------
        ndarray, shape (series, 2, lags)
            Statistics, then p-values.
        """
        method = _checks.option(
            method or "ljungbox", "method", ("ljungbox", "boxpierce")
        )
        default = min(10, min(map(len, residuals.observed(self._fitted))) // 5)
        asked = np.ravel(default if lags is None else lags).tolist()
        columns = residuals.in_sequence(self._fitted)
        longest = min(map(len, columns)) - 1
        listed = [_checks.integer(k, "lags", 1, longest) for k in asked]
        options = (
            max(listed),
            method == "ljungbox",
            len(self._fitted.spec.free_lags) * df_adjust,
        )
        result = np.array([serial_correlation(e, *options) for e in columns])
        if np.ndim(lags):
            result = result[:, :, np.array(listed) - 1]
        if not df_adjust and np.isnan(result).any():
            _checks.warn(
                "No two values are observed at the shortest lags, whose p-values are "
                "NaN. Read those of the longer lags.",
                ValueWarning,
            )
        return result

    def test_normality(self, method: str | None = None) -> FloatArray:
        """
        Test the residuals for normality.

        Parameters
        ----------
        method : {"jarquebera"}, optional
            The only test.

        Returns
        -------
        ndarray, shape (series, 4)
            The statistic, its p-value, the skewness and the kurtosis.
        """
        _checks.option(method or "jarquebera", "method", ("jarquebera",))
        return residuals.normality(self._fitted)

    def test_heteroskedasticity(
        self,
        method: str | None = None,
        alternative: str = "two-sided",
        use_f: bool = True,
    ) -> FloatArray:
        """
        Compare the variance of the last third of the residuals with the first's.

        Parameters
        ----------
        method : {"breakvar"}, optional
            The only test.
        alternative : {"two-sided", "increasing", "decreasing"}
            How the variance would change.
        use_f : bool
            Whether to use the F distribution, or else the chi-squared one, which
            takes the earlier variance as known and rejects too often.

        Returns
        -------
        ndarray, shape (series, 2)
            The ratio and its p-value.
        """
        _checks.option(method or "breakvar", "method", ("breakvar",))
        return residuals.variance_break(self._fitted, alternative, use_f)

    def outliers(self, alpha: float = 0.05) -> pd.DataFrame:
        """
        List the values that are surprising given all the others.

        Parameters
        ----------
        alpha : float
            The chance of listing anything when the model is true.

        Returns
        -------
        DataFrame
            By date: ``value`` (the nearer bound if censored), ``status``,
            ``expected`` and ``se`` given the other values, ``statistic`` (their
            z-score) and ``pvalue``, with Bonferroni's correction. For several series
            a first column, ``series``, says which.

        Notes
        -----
        A wild value makes its neighbours look surprising too, so the worst values,
        or runs of up to six, are set aside in turn. Each is then judged by the values
        that remain. The parameters stay fixed, so wild values that inflated the
        variance can hide one another: ``fit(outliers=alpha)`` finds those too.

        With t errors only what is surprising even under heavy tails is listed.
        ``expected`` is then a median, and ``statistic`` the normal score of the
        value's tail probability. It is a median too where a `transform` leaves no mean.
        """
        alpha, dataset = _checks.probability(alpha, "alpha"), self._fitted.dataset
        row, j, mean, sd, z = find_outliers(
            self._fitted.whole.errors, self._fitted.system, dataset.lead, alpha
        )
        row = row - dataset.lead
        own = dataset.own
        level = dataset.history.level(self._fitted.system.beta)[row + dataset.lead, j]
        figures = np.column_stack(
            [own.lower[row, j], own.upper[row, j], mean + level, sd]
        )
        cells = SetAside(alpha, self._fitted.nobs, row, j, figures, z)
        return set_aside.table(self._fitted, cells)

    @property
    def set_aside(self) -> pd.DataFrame:
        """
        The values that ``fit(outliers=...)`` treated as gaps, listed as by `outliers`.

        The table is empty if there are none. It outlives `remove_data`. With t errors,
        ``expected`` is a median and ``statistic`` the normal score of the value's tail
        probability.
        """
        aside = self._fitted.estimates.aside or SetAside.empty(0.0, 0)
        return set_aside.table(self._fitted, aside)

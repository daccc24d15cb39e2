"""Results methods that check the model against its residuals."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import special
from statsmodels.stats.stattools import jarque_bera
from statsmodels.tools.sm_exceptions import ValueWarning
from statsmodels.tsa.stattools import breakvar_heteroskedasticity_test

from .. import _checks
from .._data.columns import status_of
from .._engine.banded import completion
from .._engine.banded.filtering import one_step
from .._engine.banded.posterior import SEED
from .._engine.sample import Sample
from .._stats.outliers import find_outliers
from .._stats.portmanteau import serial_correlation
from .._typing import FloatArray
from .forecasting import Forecasting

#: The fewest residuals of a series that the tests accept.
MIN_RESIDUALS = 8


class Diagnostics(Forecasting):
    """
    Residual tests and outliers.

    The tests use one-step errors over their standard deviations, at observed values
    only. Each censored value is first replaced by one draw from its conditional law,
    with a fixed seed, which keeps the size of the tests where means would not.
    """

    @cached_property
    def _completed(self) -> Sample:
        """The regression errors, with one seeded draw for each censored value."""
        errors = self._errors
        if not errors.censored.any():
            return errors
        draw = completion.draw(errors, self._process, 1, np.random.default_rng(SEED))
        return errors.fixed(errors.censored, draw[..., 0])

    @cached_property
    def _standardised(self) -> FloatArray:
        """Residuals that are independent standard normal under the model."""
        if not self._errors.censored.any():
            return self._one_step.standardised
        found = one_step(self._completed, self._process)
        return found.standardised[self._dataset.lead :]

    @property
    def standardized_forecasts_error(self) -> FloatArray:
        """The residuals that the tests use, shape (series, rows); NaN at the gaps."""
        return self._standardised.T.copy()

    def _residuals(self) -> list[FloatArray]:
        """Each series' standardised residuals, without the gaps."""
        found = [column[~np.isnan(column)] for column in self._standardised.T]
        if min(map(len, found)) < MIN_RESIDUALS or min(map(np.ptp, found)) == 0:
            raise ValueError(
                f"Residual checks need at least {MIN_RESIDUALS} observed values of "
                "each series, not all alike."
            )
        return found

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
        default = min(10, min(map(len, self._residuals())) // 5)
        asked = np.ravel(default if lags is None else lags).tolist()
        listed = [
            _checks.integer(k, "lags", 1, len(self._standardised) - 1) for k in asked
        ]
        options = max(listed), method == "ljungbox", len(self._layout.lags) * df_adjust
        result = np.array(
            [serial_correlation(e, *options) for e in self._standardised.T]
        )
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
        return np.array([tuple(jarque_bera(column)) for column in self._residuals()])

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
        return np.array([
            tuple(breakvar_heteroskedasticity_test(column, 1 / 3, alternative, use_f))
            for column in self._residuals()
        ])  # fmt: skip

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
        that remain. The parameters stay fixed: blank what is listed, refit, and look
        again.
        """
        alpha, dataset = _checks.probability(alpha, "alpha"), self._dataset
        row, j, mean, sd, z = find_outliers(
            self._errors, self._process, dataset.lead, alpha
        )
        row = row - dataset.lead
        lower, upper = dataset.own.lower[row, j], dataset.own.upper[row, j]
        expected = mean + (dataset.own.design[row] @ self._beta)[np.arange(len(j)), j]
        frame = pd.DataFrame(
            {
                "series": self._column_labels[j],
                "value": np.clip(expected, lower, upper),
                "status": status_of(lower, upper),
                "expected": expected,
                "se": sd,
                "statistic": z,
                "pvalue": 2 * self.nobs * special.ndtr(-np.abs(z)),
            }
        ).set_axis(dataset.grid.index[row])
        return frame if self.model._kind == "var" else frame.drop(columns="series")

"""Results methods for a bilinear term that the model leaves out."""

import pandas as pd
from scipy import special

from ... import _checks
from ..._risk.bilinear import Bilinear, score_regression
from .one_series import OneSeriesRisk, by_horizon

#: The most horizons in a risk matrix.
MAX_MATRIX = 5_000


class BilinearRisk(OneSeriesRisk):
    """What if the regression errors also hold the term ``beta z[t-1] u[t-1]``."""

    def _bilinear(self, method_name: str) -> Bilinear:
        self._one_series(method_name)
        return Bilinear(self._process)

    def bilinear_risk(self, beta: float, steps: int) -> pd.DataFrame:
        """
        Return the bias and risk of the forecast if a bilinear term is neglected.

        The regression errors are supposed to follow the autoregression of these
        results plus ``beta z[t-1] u[t-1]``, with the recent values all exact. The
        bias arises because nothing is refitted; a fitted constant would absorb it.

        Parameters
        ----------
        beta : float
            The bilinear coefficient. Its size must be below 1 over the standard
            deviation of the undistorted `z`, or the variance is infinite.
        steps : int
            The longest horizon.

        Returns
        -------
        DataFrame
            By horizon: ``bias`` (actual less forecast), ``risk`` (the mean squared
            error) and ``kappa`` (its relative excess), all exact; and
            ``risk_small_beta``, which is of first order in ``beta**2``.

        References
        ----------
        Kharin, Yu. and Radzieuskaya, O. Robustness of forecasting for autoregressive
        time series with bilinear distortions. Belarusian State University. A term
        that the paper doubles is corrected here, at horizons from 2 on.
        """
        model = self._bilinear("bilinear_risk")
        return by_horizon(
            model.risk(_checks.number(beta, "beta"), _checks.integer(steps, "steps"))
        )

    def bilinear_risk_matrix(self, beta: float, steps: int) -> pd.DataFrame:
        """
        Return the mean products of the forecast errors under a bilinear term.

        Parameters
        ----------
        beta, steps
            As for `bilinear_risk`, whose ``risk`` is the diagonal.

        Returns
        -------
        DataFrame
            Horizon by horizon. It is exact given a complete recent history, and
            includes the bias, which a fitted constant would absorb.
        """
        model = self._bilinear("bilinear_risk_matrix")
        steps = _checks.integer(steps, "steps", 1, MAX_MATRIX)
        index = pd.RangeIndex(1, steps + 1, name="horizon")
        matrix = model.risk_matrix(_checks.number(beta, "beta"), steps)
        return pd.DataFrame(matrix, index, index)

    def bilinear_moments(self, beta: float) -> pd.Series:
        """
        Return the exact moments of the regression errors under a bilinear term.

        Parameters
        ----------
        beta : float
            As for `bilinear_risk`.

        Returns
        -------
        Series
            ``mean``, then ``c0``, ``c1``, ..., the uncentred moments
            ``E z[t] z[t-s]`` up to the longest lag, and at least to lag 1.
        """
        model = self._bilinear("bilinear_moments")
        mean, raw = model.moments(_checks.number(beta, "beta"))
        return pd.Series({"mean": mean} | {f"c{s}": c for s, c in enumerate(raw)})

    def critical_bilinearity(self, delta: float, steps: int) -> pd.DataFrame:
        """
        Return the largest bilinear coefficient that the forecast tolerates.

        Parameters
        ----------
        delta : float
            The relative excess risk allowed: ``kappa`` of `bilinear_risk`, which
            assumes a complete recent history and counts a bias that a fitted constant
            would absorb.
        steps : int
            The longest horizon.

        Returns
        -------
        DataFrame
            By horizon: ``beta``, the exact bound on the coefficient's size, and
            ``beta_small``, its first-order form, which may be much too large.
        """
        model = self._bilinear("critical_bilinearity")
        delta = _checks.number(delta, "delta", 0)
        return by_horizon(model.critical(delta, _checks.integer(steps, "steps")))

    def test_bilinearity(self) -> pd.Series:
        """
        Test the series for a bilinear term, allowing for gaps and censoring.

        Returns
        -------
        Series
            ``statistic``, which is ``beta / beta_se`` and standard normal in large
            samples without such a term; its two-sided ``pvalue``; and ``beta`` and
            ``beta_se``. The estimate is of first order, good only for a small term.

        Notes
        -----
        This is the score test. The residual ``u[t]`` is regressed on a constant, the
        model's lags of `z` and ``z[t-1] u[t-1]``, over the times at which all are
        observed, with a heteroskedasticity-robust (HC3) standard error. One seeded
        draw from the linear model stands in for each censored value,
        which keeps the size of the test but shrinks ``beta``.
        """
        self._one_series("test_bilinearity")
        z, lags = self._completed.values[:, 0], self._layout.lags
        beta, se = score_regression(z, self._process, lags, self._dataset.lead)
        pvalue = 2 * special.ndtr(-abs(beta / se))
        return pd.Series(
            {"statistic": beta / se, "pvalue": pvalue, "beta": beta, "beta_se": se}
        )

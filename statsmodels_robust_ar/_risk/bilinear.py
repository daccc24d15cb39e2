"""
One series with a neglected term ``beta z[t-1] u[t-1]`` (Kharin and Radzieuskaya).

This has its moments and forecast risk, a score test with HC3 errors, and simulation.
The paper doubles the covariance term ``1 / a`` between neighbouring shocks, in the
risk and in its matrix. The forms here agree with simulation.
"""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import linalg, special
from scipy.linalg import lapack
from statsmodels.regression.linear_model import OLS

from .. import _checks
from .._data.arguments.arrays import read_process
from .._engine.process import Process
from .._results.diagnostics import residuals
from .._results.fitted import Fitted, Topic
from .._results.spans import require_single
from .._typing import FloatArray, Seed
from .tables import annotated, by_horizon, scalar_process

#: The most horizons in a risk matrix.
MAX_MATRIX = 5_000

#: The fewest residual degrees of freedom in the test, and the longest burn-in.
MIN_DF, _MAX_BURN = 10, 1_000_000


class Bilinear:
    """The bilinear distortions of a stable process."""

    def __init__(self, process: Process) -> None:
        self._process, self._sigma2 = process, float(process.sigma[0, 0])
        self._phi = process.coefs.ravel() if process.order else np.zeros(1)
        self._a = 1 - self._phi.sum()
        self._g0, g1 = process.autocov(1).ravel() / self._sigma2
        self._k0 = self._g0 + 2 * g1 / self._a + 1 / self._a**2

    def _scaled_square(self, beta: float) -> float:
        """Return ``beta**2 sigma2``, or raise if the variance would be infinite."""
        bound = (self._g0 * self._sigma2) ** -0.5
        if abs(beta) >= bound:
            raise ValueError(
                f"With beta={beta:g} the bilinear series has no finite variance. For "
                f"these coefficients, |beta| must be below {bound:.6g}."
            )
        return beta**2 * self._sigma2

    def _second_moment(self, b: float) -> float:
        """The raw second moment, over the innovation variance."""
        return (self._g0 + b * self._k0) / (1 - b * self._g0)

    def _horizons(self, steps: int) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Sums of the responses and their squares, and the horizon's part of kappa."""
        psi = self._process.ma(steps).ravel()
        sums, squares = np.cumsum(psi), np.cumsum(psi**2)
        neighbours = np.cumsum(psi * np.append(0.0, psi[:-1]))
        return sums, squares, 1 + (sums**2 + 2 * neighbours / self._a) / squares

    def moments(self, beta: float) -> dict[str, FloatArray]:
        """The mean, then ``E z[t] z[t-s]`` for ``s = 0..max(p, 1)``, in both forms."""
        b, phi, a = self._scaled_square(beta), self._phi, self._a
        lags = np.arange(len(phi) + 1)
        system, right = np.eye(len(lags)), np.full(len(lags), b / a)
        np.subtract.at(system, (lags[:, None], abs(lags[:, None] - lags[1:])), phi)
        right[:2] = 1 + b * (1 + (1 + phi[0]) / a), 2 * b / a
        # The first equation also holds b c0, where the expansion has b g0.
        forms = {}
        for name, power in (
            ("exact", self._second_moment(b)),
            ("small_beta", self._g0),
        ):
            raw = np.linalg.solve(system, right + b * power * (lags == 0))
            forms[name] = self._sigma2 * np.append(beta / a, raw)
        return forms

    def risk(self, beta: float, steps: int) -> dict[str, FloatArray]:
        """The bias, the exact and small-beta risks, and kappa, by horizon."""
        b, (sums, squares, part) = self._scaled_square(beta), self._horizons(steps)
        kappa = b * (self._second_moment(b) + part)
        return {
            "bias": beta * self._sigma2 * sums,
            "risk": self._sigma2 * squares * (1 + kappa),
            "risk_small_beta": self._sigma2 * squares * (1 + b * (self._g0 + part)),
            "kappa": kappa,
        }

    def risk_matrix(self, beta: float, steps: int) -> FloatArray:
        """Raw second moments of the forecast errors at horizons ``1..steps``."""
        b = self._scaled_square(beta)
        shocks = np.full(steps + 1, b)
        shocks[:2] += 1 + b * (self._second_moment(b) + 1), b / self._a
        response = np.tril(linalg.toeplitz(self._process.ma(steps).ravel()))
        return self._sigma2 * response @ linalg.toeplitz(shocks[:-1]) @ response.T

    def critical(self, delta: float, steps: int) -> dict[str, FloatArray]:
        """The beta at which kappa reaches `delta`: exactly, and for small beta."""
        part, g0 = self._horizons(steps)[2], self._g0
        linear, square = g0 * (1 + delta) + part, self._k0 - g0 * part
        b = 2 * delta / (linear + np.sqrt(linear**2 + 4 * square * delta))
        return {
            "beta": np.sqrt(b / self._sigma2),
            "beta_small": np.sqrt(delta / (g0 + part) / self._sigma2),
        }

    def simulate(self, beta: float, nobs: int, rng: np.random.Generator) -> FloatArray:
        """Draw a series, after a burn-in that lengthens with its memory."""
        decay = (1 - self._process.radius) * (1 - self._scaled_square(beta) * self._g0)
        burn = int(min(100 + len(self._phi) + 20 / decay, _MAX_BURN))
        shocks = np.sqrt(self._sigma2) * rng.standard_normal(burn + nobs)
        # Given the shocks, the recursion is a banded triangular system.
        band = np.tile(np.append(1.0, -self._phi), (len(shocks), 1)).T
        band[1] -= beta * shocks
        return lapack.dtbtrs(band, shocks[:, None], uplo="L", diag="U")[0][burn:, 0]


def score_regression(
    z: FloatArray, process: Process, lags: tuple[int, ...], first: int, h: FloatArray
) -> tuple[float, float]:
    """
    Estimate a small beta and its robust standard error, from row `first` on.

    `z` is NaN at the gaps, and `lags` are those whose coefficients are free. Rows are
    weighted by the inverse of `h`, the multiplier of their innovation variance.
    """
    unit, pad = float(np.sqrt(process.sigma[0, 0])), process.order + 1
    padded = np.append(np.full(pad, np.nan), z / unit)

    def lagged(k: int) -> FloatArray:
        return padded[pad - k + first : len(padded) - k]

    def shock(k: int) -> FloatArray:
        return lagged(k) - sum(process.coefs[j - 1, 0, 0] * lagged(j + k) for j in lags)

    u = shock(0)
    design = np.column_stack(
        [np.ones_like(u), *map(lagged, lags), lagged(1) * shock(1)]
    )
    rows = ~np.isnan(u + design[:, -1])
    weights = h[first:][rows] ** -0.5
    u, design = weights * u[rows], weights[:, None] * design[rows]
    if len(u) < design.shape[1] + MIN_DF:
        raise ValueError(
            f"test_bilinearity needs {design.shape[1] + MIN_DF} times at which the "
            f"value, the one before it and the lags of both are observed, but there "
            f"are {len(u)}. Use more data or fewer lags."
        )
    if np.linalg.matrix_rank(np.column_stack([u, design])) <= design.shape[1]:
        raise ValueError(
            "test_bilinearity needs a series with noise, but this one repeats or "
            "follows its lags exactly."
        )
    fit = OLS(u, design).fit()
    return fit.params[-1] / unit, fit.HC3_se[-1] / unit


def score_test(fitted: Fitted) -> pd.Series:
    """The outcome of `test_bilinearity`."""
    process = scalar_process(fitted, "test_bilinearity")
    require_single(fitted, "test_bilinearity", "Check the fit with test_normality.")
    z, lags = residuals.completed(fitted).values[:, 0], fitted.spec.lags_used
    h = fitted.whole.multipliers()
    beta, se = score_regression(z, process, lags, fitted.dataset.lead, h)
    pvalue = 2 * special.ndtr(-abs(beta / se))
    return pd.Series(
        {"statistic": beta / se, "pvalue": pvalue, "beta": beta, "beta_se": se}
    )


class BilinearRisk(Topic):
    """What if the regression errors also hold the term ``beta z[t-1] u[t-1]``."""

    def _bilinear(self, method_name: str) -> Bilinear:
        return Bilinear(scalar_process(self._fitted, method_name))

    def bilinear_risk(self, beta: float, steps: int) -> pd.DataFrame:
        """
        Return the bias and risk of the forecast if a bilinear term is neglected.

        The regression errors are supposed to follow the autoregression of these
        results plus ``beta z[t-1] u[t-1]``, with the recent values all exact. The
        bias arises because nothing is refitted; a fitted constant would absorb it.
        A changing variance is held at its value in the step after the data.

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
        beta = _checks.number(beta, "beta")
        table = by_horizon(model.risk(beta, _checks.integer(steps, "steps")))
        return annotated(self._fitted, table)

    def bilinear_risk_matrix(self, beta: float, steps: int) -> pd.DataFrame:
        """
        Return the mean products of the forecast errors under a bilinear term.

        A changing variance is held at its value in the step after the data.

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
        return annotated(self._fitted, pd.DataFrame(matrix, index, index))

    def bilinear_moments(
        self, beta: float, *, expansion: bool = False
    ) -> pd.Series | pd.DataFrame:
        """
        Return the exact moments of the regression errors under a bilinear term.

        A changing variance is held at its value in the step after the data.

        Parameters
        ----------
        beta : float
            As for `bilinear_risk`.
        expansion : bool
            Whether to set beside them their expansion to first order in ``beta**2``.

        Returns
        -------
        Series or DataFrame
            ``mean``, then ``c0``, ``c1``, ..., the uncentred moments
            ``E z[t] z[t-s]`` up to the longest lag, and at least to lag 1. With
            `expansion`, in the columns ``exact`` and ``small_beta``.
        """
        model = self._bilinear("bilinear_moments")
        forms = model.moments(_checks.number(beta, "beta"))
        names = ["mean", *(f"c{s}" for s in range(len(forms["exact"]) - 1))]
        if expansion:
            return annotated(self._fitted, pd.DataFrame(forms, names))
        return annotated(self._fitted, pd.Series(forms["exact"], names))

    def critical_bilinearity(self, delta: float, steps: int) -> pd.DataFrame:
        """
        Return the largest bilinear coefficient that the forecast tolerates.

        A changing variance is held at its value in the step after the data.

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
        table = by_horizon(model.critical(delta, _checks.integer(steps, "steps")))
        return annotated(self._fitted, table)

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
        which keeps the size of the test but shrinks ``beta``. If the variance changes,
        each row is weighted by its inverse.
        """
        return score_test(self._fitted)


def simulate_bilinear(
    coefs: ArrayLike, beta: float, sigma2: float, nobs: int, *, rng: Seed = None
) -> FloatArray:
    """
    Simulate an autoregression with the added term ``beta y[t-1] u[t-1]``.

    Parameters
    ----------
    coefs : array_like
        The coefficients of a stable autoregression, from lag 1 on; possibly none.
    beta : float
        The bilinear coefficient. The variance is finite only if ``abs(beta)`` times
        the standard deviation of the plain autoregression is below 1.
    sigma2 : float
        The variance of the Gaussian innovations ``u[t]``.
    nobs : int
        The length of the series.
    rng : int or Generator, optional
        The source of randomness.

    Returns
    -------
    ndarray
        A stationary stretch, whose mean is ``beta * sigma2 / (1 - sum(coefs))``.

    Notes
    -----
    The series starts from zero. A burn-in is dropped, which is longer for a
    persistent series, up to a million steps.

    Examples
    --------
    >>> y = simulate_bilinear([0.5, 0.2], 0.2, 1.0, 100_000, rng=0)
    >>> print(y.mean().round(1))
    0.7
    """
    beta, sigma2 = _checks.number(beta, "beta"), _checks.number(sigma2, "sigma2")
    nobs = _checks.integer(nobs, "nobs", 1, 100 * _checks.MAX_STEPS)
    process = read_process(coefs if np.size(coefs) else 0.0, sigma2)
    return Bilinear(process).simulate(beta, nobs, _checks.generator(rng))

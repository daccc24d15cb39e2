"""Imputation of missing and censored values: smoothed, or multiple by simulation."""

from typing import Any

import numpy as np
import pandas as pd

from ... import _checks
from ..._typing import FloatArray, Seed
from ..fitted import Fitted, Topic, warn_of_absent
from ..inference.posterior import Uncertainty, read_uncertainty
from ..spans import statuses
from .closed import warn_of_undetermined
from .prediction import draw_count
from .request import WholeSample, conditioned
from .scales import checked_draws, checked_moment, in_units, within_bounds
from .signal import denoised, has_signal


class Imputation(Topic):
    """The unknown values, given all the data."""

    def impute(
        self, alpha: float = 0.05, *, param_uncertainty: Uncertainty = False
    ) -> pd.DataFrame:
        """
        Estimate every missing and censored value from all the data.

        Parameters
        ----------
        alpha : float
            The probability outside each equal-tailed interval.
        param_uncertainty : bool or "full"
            Whether to allow for errors in the estimates: to first order, or in full,
            as in `get_forecast`.

        Returns
        -------
        DataFrame
            A row for each period, and columns ``mean``, ``se``, ``lower``, ``upper``
            and ``status``, under each name for several series. An exact value is
            itself, with no error. Rows that lack a regressor are NaN, with a warning.
            A value that was set aside is imputed, and its status is ``"outlier"``.
            The periods of a sum or a mean are ``"aggregated"``, and add up to it.

        Notes
        -----
        By default the parameters are taken as known, which understates the error in a
        long gap or censored run. Means are smoother than the series, so use
        `sample_imputations` as the input of a further analysis.

        Examples
        --------
        >>> import statsmodels_robust_ar as ra
        >>> y = [1.2, 1.0, None, 0.6, 0.5, 0.8, 1.1, 1.3, None, 1.4]
        >>> results = ra.RobustAR(y, lags=1).fit()
        >>> results.impute().iloc[1:3].round(2)
           mean    se  lower  upper   status
        1  1.00  0.00   1.00   1.00    exact
        2  0.81  0.17   0.48   1.14  missing
        """
        return self._smoothed(self._fitted, alpha, param_uncertainty)

    def signal(
        self, alpha: float = 0.05, *, param_uncertainty: Uncertainty = False
    ) -> pd.DataFrame:
        """
        Estimate the series without its measurement error, from all the data.

        Parameters
        ----------
        alpha, param_uncertainty
            As for `impute`.

        Returns
        -------
        DataFrame
            The rows and columns of `impute`; ``status`` is that of the measurement. The
            signal includes the regression, and is in the data's own units. It has an
            error in every row, and may lie beyond the bounds of a censored value.

        Warns
        -----
        ValueWarning
            If the model has no measurement error. The result is then that of `impute`.

        See Also
        --------
        get_prediction, get_forecast, aggregate, plot : Each takes ``scale="signal"``.

        Examples
        --------
        >>> from statsmodels_robust_ar import RobustARIMA
        >>> model = RobustARIMA([1.0, 4.0], order=(0, 1, 0), measurement_error=True)
        >>> model.smooth([1.0, 1.0]).signal()[["mean", "se"]].round(2)
           mean    se
        0   2.0  0.82
        1   3.0  0.82
        """
        fitted = denoised(self._fitted) if has_signal(self._fitted) else self._fitted
        return self._smoothed(fitted, alpha, param_uncertainty)

    @staticmethod
    def _smoothed(fitted: Fitted, alpha: Any, param_uncertainty: Any) -> pd.DataFrame:
        alpha = _checks.probability(alpha, "alpha")
        warn_of_closed_rows(fitted)
        levels = np.array([alpha / 2, 1 - alpha / 2])
        values, var = imputed(fitted, levels, read_uncertainty(param_uncertainty))
        history = fitted.dataset.history
        kinds = statuses(history).astype(object)
        if fitted.estimates.aside:
            kinds[fitted.recorded.history.informed & ~history.informed] = "outlier"
        return imputation_table(fitted, values, var, kinds[fitted.dataset.lead :])

    def sample_imputations(
        self, n: int, *, param_uncertainty: Uncertainty = False, rng: Seed = None
    ) -> Any:
        """
        Draw completed copies of the data, for multiple imputation.

        Parameters
        ----------
        n : int
            The number of copies.
        param_uncertainty : bool or "full"
            Whether to allow for errors in the estimates: to first order, or in full,
            as in `get_forecast`. Rubin's rules assume that they are allowed for.
        rng : int or Generator, optional
            The source of randomness.

        Returns
        -------
        DataFrame or ndarray
            A row for each period and a column for each copy, under each name for
            several series. Every value lies within its bounds.
        """
        fitted, dataset = self._fitted, self._fitted.dataset
        n = draw_count(n, "n", dataset.history.lower.size)
        warn_of_closed_rows(fitted)
        law = WholeSample(read_uncertainty(param_uncertainty)).law(fitted)
        draws = checked_draws(law.draw(n, _checks.generator(rng)))
        return fitted.labels.columns(
            within_bounds(fitted, draws), dataset.grid.index, pd.RangeIndex(n)
        )


def imputed(
    fitted: Fitted, levels: FloatArray, uncertainty: Uncertainty = False
) -> tuple[FloatArray, FloatArray]:
    """Each cell's mean and then quantiles, shape (n, d, 1 + q), and its variance."""
    dataset = fitted.dataset
    law = conditioned(fitted, dataset.history, len(dataset.grid), uncertainty)
    quantiles = dataset.transform.inverse(law.summary(levels)[2])
    mean, var = in_units(fitted, law, uncertainty).moments()
    return within_bounds(fitted, np.dstack([mean, quantiles])), var


def warn_of_closed_rows(fitted: Fitted) -> None:
    """Warn of the rows of the data that cannot be imputed."""
    own = fitted.dataset.own
    warn_of_absent(fitted, own.design)
    warn_of_undetermined(fitted, 0, len(own), len(own))


def imputation_table(
    fitted: Fitted, values: FloatArray, var: FloatArray, kinds: np.ndarray
) -> pd.DataFrame:
    """Label the means and intervals, shape (n, d, 3), as `impute` returns them."""
    checked_moment(values[..., 0], "mean")
    se = np.sqrt(checked_moment(var, "variance"))
    values = np.dstack([values[..., 0], se, values[..., 1:], np.zeros_like(se)])
    columns = ["mean", "se", "lower", "upper", "status"]
    frame = fitted.labels.table(values, fitted.dataset.grid.index, columns)
    for j, status in enumerate(kinds.T):
        frame[frame.columns[len(columns) * (j + 1) - 1]] = status
    return frame

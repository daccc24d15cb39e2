"""Results methods that fill in missing and censored values."""

from typing import Any

import numpy as np
import pandas as pd

from .. import _checks
from .._data.columns import status_of
from .._typing import FloatArray, Seed
from .fitted import Topic
from .moments import existing
from .prediction import draw_count


class Imputation(Topic):
    """The unknown values, given all the data."""

    def _within_bounds(self, errors: FloatArray) -> FloatArray:
        """Add the regression to errors of shape (n, d, k), undoing any rounding."""
        own = self._fitted.dataset.own
        values = (
            errors[self._fitted.dataset.lead :]
            + self._fitted.level(own.design)[..., None]
        )
        return np.clip(values, own.lower[..., None], own.upper[..., None])

    def impute(self, alpha: float = 0.05) -> pd.DataFrame:
        """
        Estimate every missing and censored value from all the data.

        Parameters
        ----------
        alpha : float
            The probability outside each equal-tailed interval.

        Returns
        -------
        DataFrame
            A row for each period, and columns ``mean``, ``se``, ``lower``, ``upper``
            and ``status``, under each name for several series. An exact value is
            itself, with no error. Rows that lack a regressor are NaN, with a warning.
            A value that was set aside is imputed, and its status is ``"outlier"``.

        Notes
        -----
        The parameters are taken as known. Means are smoother than the series, so
        use `sample_imputations` as the input of a further analysis.
        """
        alpha, own = _checks.probability(alpha, "alpha"), self._fitted.dataset.own
        levels = np.array([alpha / 2, 1 - alpha / 2])
        mean, var, ends = self._fitted.whole.smooth(levels)
        mean, var = existing(mean, "mean"), existing(var, "variance")
        values = self._within_bounds(np.dstack([mean, ends]))
        se = np.where(
            np.isnan(values[..., 0]), np.nan, np.sqrt(var[self._fitted.dataset.lead :])
        )
        values = np.dstack([values[..., 0], se, values[..., 1:], np.zeros_like(se)])
        columns = ["mean", "se", "lower", "upper", "status"]
        frame = self._fitted.labels.table(
            values, self._fitted.dataset.grid.index, columns
        )
        statuses = status_of(own.lower, own.upper).astype(object)
        if aside := self._fitted.estimates.aside:
            statuses[aside.rows, aside.series] = "outlier"
        for j, status in enumerate(statuses.T):
            frame[frame.columns[len(columns) * (j + 1) - 1]] = status
        return frame

    def sample_imputations(self, n: int, *, rng: Seed = None) -> Any:
        """
        Draw completed copies of the data, for multiple imputation.

        Parameters
        ----------
        n : int
            The number of copies.
        rng : int or Generator, optional
            The source of randomness.

        Returns
        -------
        DataFrame or ndarray
            A row for each period and a column for each copy, under each name for
            several series. Every value lies within its bounds.
        """
        n = draw_count(n, "n", self._fitted.whole.errors.lower.size)
        draws = self._fitted.whole.draw(n, _checks.generator(rng))
        index = self._fitted.dataset.grid.index
        return self._fitted.labels.columns(
            self._within_bounds(draws), index, pd.RangeIndex(n)
        )

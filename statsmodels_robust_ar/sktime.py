"""Forecasters for sktime, which the extra ``sktime`` installs."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from . import _checks
from ._models.arima import RobustARIMA
from ._workflow import degenerate
from ._workflow.ensembles.auto import auto_ensemble
from ._workflow.ensembles.ensemble import Ensemble

try:
    from sktime.forecasting.base import BaseForecaster
except ModuleNotFoundError as error:
    if (error.name or "").partition(".")[0] != "sktime":
        raise
    raise ModuleNotFoundError(
        "statsmodels_robust_ar.sktime needs sktime. Install it with "
        "pip install 'statsmodels_robust_ar[sktime]'.",
        name="sktime",
    ) from None

__all__ = ["AutoEnsembleForecaster", "RobustARIMAForecaster"]
_OUT_OF_SAMPLE = {"capability:insample": False, "capability:pred_int:insample": False}


class _Forecaster(BaseForecaster):
    """
    Turns sktime's horizons and updates into calls on `results_`.

    A subclass gives `_estimate` and `_apply`, and takes the arguments annotated below.
    """

    _tags: ClassVar[dict[str, Any]] = {
        "authors": "The statsmodels_robust_ar developers",
        "maintainers": "The statsmodels_robust_ar developers",
        "capability:exogenous": True,
        "capability:categorical_in_X": False,
        "capability:missing_values": True,
        "capability:pred_int": True,
        "capability:update": True,
        "requires-fh-in-fit": False,
    }
    floor: Any
    ceiling: Any
    scale: str
    param_uncertainty: bool | str

    def _estimate(self, y: pd.Series, X: pd.DataFrame | None, **options: Any) -> Any:
        """Fit from the start; `options` are the model's limits and time step."""
        raise NotImplementedError

    def _apply(self, y: pd.Series, X: pd.DataFrame | None, **options: Any) -> Any:
        """Return `results_` for other rows; `options` are those of ``apply``."""
        raise NotImplementedError

    def _fit(self, y: pd.Series, X: pd.DataFrame | None, fh: Any) -> "_Forecaster":
        _checks.option(self.scale, "scale", ("latent", "observed", "signal"))
        # sktime steps by 1, or by the index's frequency, however far apart the rows.
        freq = 1 if y.index.dtype.kind in "iu" else getattr(y.index, "freq", None)
        X = None if X is None else X.reindex(y.index)
        self.results_ = self._estimate(y, X, freq=freq, **self._limits)
        self._past_y, self._past_X = y.copy(), X
        self._place_cutoff(y.index[-1])
        return self

    def _update(
        self, y: pd.Series, X: pd.DataFrame | None = None, update_params: bool = True
    ) -> "_Forecaster":
        # As everywhere in sktime, the rows may repeat or revise earlier ones.
        old, old_X, whole_X = self._past_y, self._past_X, None
        whole = y.combine_first(old).rename(old.name)
        same, limits = _starts_with(whole, old), self._limits
        if old_X is not None:
            given = old_X if X is None else X.combine_first(old_X)[old_X.columns]
            whole_X = given.reindex(whole.index)
            same = same and _starts_with(whole_X, old_X)
        if same and len(whole) > len(old):
            new = whole.iloc[len(old) :]
            new_X = None if X is None or whole_X is None else whole_X.iloc[len(old) :]
            self.results_ = self.results_.append(new, new_X, update_params, **limits)
        elif update_params or not same:
            self.results_ = self._apply(whole, whole_X, refit=update_params, **limits)
        self._past_y, self._past_X = whole, whole_X
        self._place_cutoff(y.index[-1])
        return self

    def _predict(self, fh: Any, X: pd.DataFrame | None) -> pd.Series:
        prediction, rows, index = self._prediction(fh, X)
        values = prediction.predicted_mean.to_numpy()[rows]
        return pd.Series(values, index, name=self._past_y.name)

    def _predict_quantiles(
        self, fh: Any, X: pd.DataFrame | None, alpha: Sequence[float]
    ) -> pd.DataFrame:
        prediction, rows, index = self._prediction(fh, X)
        values = prediction.quantile(list(alpha)).to_numpy()[rows]
        columns = self._get_columns("predict_quantiles", alpha=alpha)
        return pd.DataFrame(values, index, columns)

    def _predict_var(
        self, fh: Any, X: pd.DataFrame | None = None, cov: bool = False
    ) -> pd.DataFrame:
        if cov:
            raise NotImplementedError(
                "Covariances between steps are not offered. Estimate them from the "
                "paths of results_.get_forecast(steps).sample(n)."
            )
        prediction, rows, index = self._prediction(fh, X)
        values = prediction.var_pred_mean.to_numpy()[rows]
        return pd.DataFrame(values, index, self._get_columns("predict_var"))

    def _prediction(self, fh: Any, X: pd.DataFrame | None) -> tuple[Any, Any, pd.Index]:
        """The law of some consecutive rows, and the places and labels of `fh` in it."""
        results, steps = self._at_cutoff(), fh.to_relative(self.cutoff).to_numpy()
        grid, first, last = results._fitted.dataset.grid, steps.min(), steps.max()
        ahead = grid.labels(len(grid), len(grid) + max(last, 0))
        exog = X if self._past_X is not None and last > 0 else None
        wanted = steps[steps > 0] - 1
        if exog is not None and len(wanted) < last and exog.index.isin(ahead).any():
            given = exog.reindex(ahead[wanted]).set_axis(wanted)
            # A step depends on its own regressors alone, so any serve for the others.
            exog = given.reindex(range(last), method="bfill").set_axis(ahead)
        index = fh.to_absolute_index(self.cutoff)
        if first > 0:
            options = {"scale": self.scale, "param_uncertainty": self.param_uncertainty}
            options |= self._limits if self.scale == "observed" else {}
            return results.get_forecast(last, exog, **options), steps - 1, index
        if (start := len(grid) - 1 + first) < 0:
            raise ValueError(
                f"fh reaches back to step {first}, but the data start at step "
                f"{1 - len(grid)}."
            )
        prediction = results.get_prediction(start, start + last - first, exog=exog)
        return prediction, steps - first, index

    def _at_cutoff(self) -> Any:
        """The results without the rows after the cutoff, which can move back."""
        y, X = self._past_y, self._past_X
        if (kept := y.index <= self.cutoff[0]).all():
            return self.results_
        X = None if X is None else X[kept]
        return self._apply(y[kept], X, **self._limits)

    def _place_cutoff(self, label: Any) -> None:
        """Give the cutoff the frequency of the model, which dates with gaps lack."""
        grid = self.results_._fitted.dataset.grid
        if isinstance(grid.index, pd.DatetimeIndex):
            row = grid.index.get_loc(label)
            self._set_cutoff(grid.index[row : row + 1])

    @property
    def _limits(self) -> dict[str, Any]:
        return {"floor": self.floor, "ceiling": self.ceiling}


def _starts_with(whole: Any, old: Any) -> bool:
    head = whole.iloc[: len(old)]
    ours, theirs = (rows.to_numpy(float, na_value=np.nan) for rows in (head, old))
    return head.index.equals(old.index) and np.array_equal(ours, theirs, equal_nan=True)


class RobustARIMAForecaster(_Forecaster):
    """
    `RobustARIMA` as an sktime forecaster, for a series with gaps and censored values.

    NaN is a gap, and so is a period that the index skips. `update` takes in new or
    revised rows, and with ``update_params=True`` estimates again from all the rows.

    Parameters
    ----------
    order, seasonal_order, trend, measurement_error, transform
        As for `RobustARIMA`.
    seasonal, period, fourier
        Its seasonal dummies and Fourier terms.
    floor, ceiling : float or Series, optional
        Recording limits: a value at or beyond one is censored there. A Series is
        indexed by time, and also covers the rows of later updates, and of forecasts
        with ``scale="observed"``. sktime itself refuses the dtype ``"censored"``.
    variance : {"seasonal", "ewma"}, optional
        Lets the variance of the innovations change.
    method, maxiter, outliers, shifts
        As for its `fit`.
    scale : {"latent", "observed", "signal"}
        As for `get_forecast`. Use ``"observed"`` to score against recorded values.
    param_uncertainty : bool or "full"
        As for `get_forecast`. Steps within the sample are one-step predictions, and
        need the defaults of this and `scale`.

    Attributes
    ----------
    results_ : RobustARIMAResults
        The fit to all the rows so far.

    Notes
    -----
    As in `fit_many`, a series without noise is continued, and a regressor that the
    data cannot determine is held at zero, each with a warning.

    Quantiles, intervals and variances are those of the forecast distribution.
    ``predict_proba`` is sktime's normal law with its mean and variance.

    Examples
    --------
    >>> import pandas as pd
    >>> from statsmodels_robust_ar.sktime import RobustARIMAForecaster
    >>> y = pd.Series([1.2, 0.9, None, 0.5, 0.8, 1.4, 1.1, None, 0.7, 0.5, 0.6, 1.0])
    >>> forecaster = RobustARIMAForecaster(order=(1, 0, 0), floor=0.5).fit(y)
    >>> forecaster.results_.ncensored
    2
    >>> forecaster.predict_quantiles(fh=[1, 2], alpha=[0.1, 0.9]).shape
    (2, 2)
    """

    def __init__(
        self,
        order: Sequence[Any] = (0, 0, 0),
        seasonal_order: Sequence[Any] = (0, 0, 0, 0),
        trend: str | Sequence[int] | None = None,
        measurement_error: bool = False,
        seasonal: bool = False,
        period: float | None = None,
        fourier: int | Mapping[float, int] | None = None,
        transform: Any = None,
        floor: Any = None,
        ceiling: Any = None,
        variance: str | None = None,
        method: str = "mle",
        maxiter: int = 500,
        outliers: float | None = None,
        shifts: float | None = None,
        scale: str = "latent",
        param_uncertainty: bool | str = False,
    ) -> None:
        self.order, self.seasonal_order, self.trend = order, seasonal_order, trend
        self.measurement_error, self.transform = measurement_error, transform
        self.seasonal, self.period, self.fourier = seasonal, period, fourier
        self.floor, self.ceiling, self.variance = floor, ceiling, variance
        self.method, self.maxiter = method, maxiter
        self.outliers, self.shifts = outliers, shifts
        self.scale, self.param_uncertainty = scale, param_uncertainty
        super().__init__()
        if scale != "latent" or param_uncertainty:
            self.set_tags(**_OUT_OF_SAMPLE)

    def _estimate(self, y: pd.Series, X: pd.DataFrame | None, **options: Any) -> Any:
        names = ("measurement_error", "seasonal", "period", "fourier", "transform")
        options |= {name: getattr(self, name) for name in (*names, "variance")}
        model = RobustARIMA(
            y, X, self.order, self.seasonal_order, self.trend, **options
        )
        of_fit = ("method", "maxiter", "outliers", "shifts")
        return degenerate.fit(model, {name: getattr(self, name) for name in of_fit})

    def _apply(self, y: pd.Series, X: pd.DataFrame | None, **options: Any) -> Any:
        return self.results_.apply(y, X, **options)

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Return the settings with which sktime checks the class."""
        return [{"order": (1, 0, 0)}, {"order": (0, 1, 0), "scale": "observed"}]


class AutoEnsembleForecaster(_Forecaster):
    """
    `auto_ensemble` as an sktime forecaster: a mixture of several ARIMA models.

    It takes gaps, limits and updates as `RobustARIMAForecaster` does, and predicts only
    beyond the sample. An update keeps the members and their weights; `fit` chooses
    them afresh.

    Parameters
    ----------
    period, transform, method, maxiter, outliers, shifts
        As for `auto_ensemble`.
    floor, ceiling, variance, scale, param_uncertainty
        As for `RobustARIMAForecaster`.
    options : mapping, optional
        Other arguments of `auto_ensemble`, such as `trend` or `fourier`.

    Attributes
    ----------
    results_ : Ensemble
        The members, fitted to all the rows so far, and their weights.

    Examples
    --------
    >>> import pandas as pd
    >>> from statsmodels_robust_ar.sktime import AutoEnsembleForecaster
    >>> y = pd.Series([3.1, 3.4, None, 4.4, 4.2, 5.1, None, 5.5, 5.8, 5.7, 6.4, 6.6])
    >>> AutoEnsembleForecaster().fit(y).predict_interval(fh=[1, 3]).index.tolist()
    [12, 14]
    """

    _tags: ClassVar[dict[str, Any]] = _OUT_OF_SAMPLE

    def __init__(
        self,
        period: Any = None,
        transform: Any = "auto",
        floor: Any = None,
        ceiling: Any = None,
        variance: str | None = None,
        method: str = "mle",
        maxiter: int = 500,
        outliers: float | None = None,
        shifts: float | None = None,
        scale: str = "latent",
        param_uncertainty: bool | str = False,
        options: Mapping[str, Any] | None = None,
    ) -> None:
        self.period, self.transform, self.options = period, transform, options
        self.floor, self.ceiling, self.variance = floor, ceiling, variance
        self.method, self.maxiter = method, maxiter
        self.outliers, self.shifts = outliers, shifts
        self.scale, self.param_uncertainty = scale, param_uncertainty
        super().__init__()

    def _estimate(self, y: pd.Series, X: pd.DataFrame | None, **options: Any) -> Any:
        names = ("period", "transform", "variance", "method", "maxiter", "outliers")
        options |= {name: getattr(self, name) for name in (*names, "shifts")}
        return auto_ensemble(
            y, X, progress=False, **{**options, **(self.options or {})}
        )

    def _apply(self, y: pd.Series, X: pd.DataFrame | None, **options: Any) -> Any:
        old = self.results_
        members = {
            name: fit.apply(y, X, **options) for name, fit in old.members.items()
        }
        return Ensemble(members, old.weights.tolist(), old.left_out)

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Return the settings with which sktime checks the class."""
        quick = {"period": 1, "transform": None}
        return [quick, quick | {"scale": "observed"}]

"""The weights of a linear forecast, and the cost of errors in them."""

from typing import Any

import numpy as np
import pandas as pd
from statsmodels.tools.sm_exceptions import ValueWarning

from .. import _checks
from .._data.arguments.arrays import finite_array, finite_vector, require_semidefinite
from .._results.fitted import Fitted, Topic
from .._results.spans import require_single
from .._results.variance import looking_ahead
from .._stats.heteroscedastic import ErrorCovariance
from .._typing import BoolArray, FloatArray
from .gaps import missing_excess
from .tables import last_labels, require_normal, require_open, series_matrix, targets

#: A weight below this, in innovation standard deviations, is zero.
_NIL = 1e-12


def as_if_exact(
    fitted: Fitted, horizon: int, at: list[int]
) -> tuple[FloatArray, BoolArray]:
    """
    Return each cell's weight in the forecasts of `k` series, were none censored.

    Returns
    -------
    weights : ndarray, shape (t, d, k)
        For the rows that bear on a forecast.
    needed : ndarray of bool, shape (t, d)
        The censored cells that have any weight.
    """
    tail = fitted.solver.tail
    system = require_normal(fitted, "The weight of each value")
    on_values, loadings = system.centred().solver(tail.gaps_only()).weights(horizon)
    weights = np.zeros((*tail.lower.shape, len(at)))
    weights[len(tail) - len(on_values) :] = on_values @ loadings[-1, at].T
    sizes = np.abs(weights) * np.sqrt(np.diag(system.process.sigma))[:, None]
    nonzero = (sizes > _NIL * sizes.sum(axis=(0, 1))).any(axis=2)
    return weights, nonzero & tail.censored


def _optimal(fitted: Fitted, horizon: int, at: list[int]) -> pd.DataFrame:
    """Return the weight of each exact value in the forecasts of some series."""
    require_open(fitted, horizon)
    recent, needed = as_if_exact(fitted, horizon, at)
    if needed.any():
        raise ValueError(
            "A censored value bears on this forecast, so it is not a weighted sum of "
            "the data. Use gap_sensitivity to see which values matter."
        )
    sample, labels = fitted.dataset.sample, fitted.labels
    weights = np.pad(recent, [(len(sample) - len(recent), 0), (0, 0), (0, 0)])
    weights *= fitted.dataset.coverage.divisors(sample)[..., None]
    rows, columns = np.nonzero(sample.exact)
    index = labels.cells(last_labels(fitted, len(sample))[rows], columns)
    return pd.DataFrame(weights[sample.exact], index, labels.series[at])


def _fixed_excess(
    covariance: ErrorCovariance, mask: BoolArray, error: FloatArray
) -> FloatArray:
    """Return the risk, (k, k), added by an `error`, (m, k), in the weights."""
    spread = np.zeros((*mask.shape, error.shape[1]))
    spread[mask] = error
    if covariance.process.sees_level(spread):
        return np.full((error.shape[1],) * 2, np.inf)
    return covariance.linear_cov(spread)


def _random_excess(
    covariance: ErrorCovariance, mask: BoolArray, cov: FloatArray, count: int
) -> FloatArray:
    """
    Return the risk, (k, k), added by zero-mean errors in `count` forecasts' weights.

    `cov` is that of all ``k m`` errors, forecast by forecast; or, for independent
    forecasts, that of the `m` in each, or just their variances.
    """
    rows, series = np.nonzero(mask)
    if covariance.process.integrated:
        if cov.ndim == 1:
            return np.full((1, 1), np.inf if cov.any() else 0.0)
        values, vectors = np.linalg.eigh(cov)
        root = vectors * np.sqrt(np.where(values > _NIL * values.max(), values, 0.0))
        return np.full((1, 1), _fixed_excess(covariance, mask, root).trace())
    if cov.ndim == 1:
        return covariance.variances()[mask] @ cov * np.eye(count)
    moments = covariance.cell_cov(rows, series)
    if len(cov) == len(rows):
        return np.vdot(cov, moments) * np.eye(count)
    return np.einsum("isjt,st->ij", cov.reshape(count, len(rows), count, -1), moments)


def _aligned(given: Any, name: str, *axes: pd.Index) -> Any:
    """Put a Series or DataFrame on `axes`, with zero where it has no label."""
    for axis, own in enumerate(axes):
        labels = given.axes[axis]
        stray = labels
        if labels.nlevels == own.nlevels:
            stray = labels[~labels.isin(own) | labels.duplicated()]
        if len(stray):
            raise ValueError(
                f"{name} has the label {stray[0]}, which is repeated or is not "
                "one of forecast_weights. Use its labels, or a plain array."
            )
        given = given.reindex(own, axis=axis, fill_value=0.0)
    return given


def _read_error(error: Any, like: pd.DataFrame) -> FloatArray:
    """Return a user's error in the weights `like`, in their shape."""
    if isinstance(error, pd.Series) and like.shape[1] == 1:
        error = error.to_frame().set_axis(like.columns, axis=1)
    if isinstance(error, pd.DataFrame):
        return finite_vector(_aligned(error, "error", *like.axes), "error")
    values = finite_vector(error, "error")
    if not np.ndim(error):
        return np.full(like.shape, values.item())
    for candidate in (np.atleast_2d(values).T, values):
        if candidate.shape == like.shape:
            return candidate
    raise ValueError(
        "error must have a row for each series forecast and a column for each value "
        f"in forecast_weights, or their shape {like.shape}, not {values.shape}."
    )


def _read_cov(cov: Any, like: pd.DataFrame) -> FloatArray:
    """Return the variances or covariance of errors in the weights `like`."""
    (size, count), labels = like.shape, like.index
    if isinstance(cov, pd.Series | pd.DataFrame):
        if cov.ndim == 2 and cov.index.nlevels > labels.nlevels > 1:
            labels = pd.MultiIndex.from_tuples(
                [(forecast, *value) for forecast in like.columns for value in labels]
            )
        cov = _aligned(cov, "cov", *[labels] * cov.ndim)
    values = finite_vector(cov, "cov")
    if not np.ndim(cov):
        values = np.full(size, values.item())
    shapes = list(dict.fromkeys([(size,), (size, size), (size * count, size * count)]))
    if values.shape not in shapes:
        raise ValueError(
            f"To match forecast_weights, cov must be a number or have a shape among "
            f"{shapes}, not {values.shape}."
        )
    require_semidefinite(values)
    return values


class WeightRisk(Topic):
    """The forecast as a weighted sum of the data."""

    def _require_all_rows(self, what: str) -> None:
        """Refuse an error in every weight if earlier rows were dropped."""
        if self._fitted.dataset.lead < self._fitted.dataset.terms.first_time - 1:
            raise ValueError(
                f"{what} applies to the weights of all the values, but remove_data or "
                "extend has dropped the earlier ones. Use results that hold all the "
                "data, as from append, or give error or cov by label."
            )

    def forecast_weights(self, horizon: int = 1, *, series: Any = None) -> Any:
        """
        Return the exact weight of each observed value in the forecast.

        The forecast is its regression part, plus the sum of these weights times the
        values less their own regression parts.

        Parameters
        ----------
        horizon : int
            The number of steps ahead.
        series : label or int, optional
            Which of several series is forecast; by default all.

        Returns
        -------
        Series or DataFrame
            By date, for every exact value. For several series the rows are by date
            and then by series, with a column for each one forecast. After `extend`
            or `remove_data`, values that the results no longer hold are left out;
            their weights are zero.

        Raises
        ------
        ValueError
            If the forecast depends on a censored value, and so has no weights.
        """
        found = _optimal(
            self._fitted,
            _checks.integer(horizon, "horizon"),
            targets(self._fitted, series),
        )
        if series is None:
            return self._fitted.labels.by_series(found, "weight")
        return found.iloc[:, 0].rename("weight")

    def weight_risk(
        self,
        error: Any = None,
        *,
        cov: Any = None,
        radius: float | None = None,
        horizon: int = 1,
        matrix: bool = False,
        series: Any = None,
    ) -> Any:
        """
        Return the risk of a forecast whose weights are wrong.

        The parameters are taken as the truth. The risk is exact, as an average over
        series with the same gaps. With differencing it is ``inf``, with a warning,
        unless the error cancels whatever differencing removes, such as a constant. A
        changing variance is taken as known, with the future path that `get_forecast`
        gives it by default.

        Parameters
        ----------
        error : float or array_like, optional
            What is added to `forecast_weights`: one number for all, or an array with
            a row for each series forecast and a column for each value, as in the
            papers. The transpose is accepted too, unless it is square. A Series or
            DataFrame is matched to the labels of `forecast_weights`, and is zero where
            it has none.
        cov : float or array_like, optional
            Makes the error random and independent of the data, with mean `error`. It
            is the variance of independent errors, one for all or one per value, or
            their covariance matrix. With several series that applies to each forecast
            independently, unless the matrix spans all the weights, one forecast after
            another. Labels are matched as for `error`; those of a matrix for all the
            weights have the series forecast as a further, first level.
        radius : float, optional
            In place of those, a bound on the root of the sum of squared errors. The
            result is then the worst case, to about five digits if the variance changes.
        horizon : int
            The number of steps ahead.
        matrix : bool
            Whether to return the mean products of the forecast errors.
        series : label or int, optional
            Which of several series is forecast; by default their risks are summed.

        Returns
        -------
        Series or DataFrame
            ``risk`` and ``kappa``, its excess relative to complete data and the right
            weights; or the matrix, series by series.

        Raises
        ------
        ValueError
            If the forecast depends on a censored value, and so has no weights. Also
            for a `radius`, or a single number as `error` or `cov`, after `extend` or
            `remove_data`: those apply to values that the results no longer hold.
        """
        at, horizon = targets(self._fitted, series), _checks.integer(horizon, "horizon")
        require_single(self._fitted, "weight_risk", "Use forecast_risk.")
        fitted = looking_ahead(self._fitted, horizon)
        best, system = _optimal(fitted, horizon, at), fitted.system.gaussian
        covariance = ErrorCovariance(system.process, fitted.solver.multipliers())
        least = fitted.solver.complete(horizon)[-1][np.ix_(at, at)]
        excess = missing_excess(fitted, horizon)[-1][np.ix_(at, at)]
        mask = self._fitted.dataset.sample.exact
        if radius is not None:
            radius = _checks.number(radius, "radius", 0)
            if error is not None or cov is not None:
                raise ValueError("Give either radius, or error and cov, but not both.")
            if matrix and len(at) > 1:
                raise ValueError(
                    "The worst error can fall on any of the series, so it has no one "
                    "matrix. Pick one with series=, or leave matrix out."
                )
            self._require_all_rows("radius")
            # The most that an error of unit length in the weights can add.
            constant = system.process.integrated or not fitted.dataset.variance
            source = system if constant else covariance
            worst = radius and source.largest_variance(mask)
            excess[0, 0] += radius * radius * worst
        for name, value in (("error", error), ("cov", cov)):
            if value is not None and not finite_array(value, name, empty=True).ndim:
                self._require_all_rows(f"A single number as {name}")
        if error is not None:
            excess += _fixed_excess(covariance, mask, _read_error(error, best))
        if cov is not None:
            cov = _read_cov(cov, best)
            excess += _random_excess(covariance, mask, cov, len(at))
        if np.isinf(excess).any() and self._fitted.spec.anchors:
            _checks.warn(
                "The risk is inf: with differencing the level is arbitrary, and this "
                "error makes the forecast depend on it. Errors in the weights must sum "
                "to zero, and with seasonal differencing do so within each season.",
                ValueWarning,
            )
        if matrix:
            return series_matrix(self._fitted, least + excess, at)
        return pd.Series(
            {"risk": (least + excess).trace(), "kappa": excess.trace() / least.trace()}
        )

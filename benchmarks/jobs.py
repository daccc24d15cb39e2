"""What is timed. A fit builds its model, reads standard errors, and returns `llf`."""

import copy
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.tsa.ar_model import AutoReg
from statsmodels.tsa.arima.model import ARIMA
from statsmodels.tsa.statespace.varmax import VARMAX

import statsmodels_robust_ar as ra


def _finish(results: Any) -> float:
    if not (np.isfinite(results.bse).all() and getattr(results, "converged", True)):
        raise RuntimeError("The fit did not converge, or has no standard errors.")
    return float(results.llf)


def robust_ar(y: pd.Series, order: int, floor: float | None = None) -> float:
    """Our exact fit."""
    return _finish(ra.RobustAR(y, order, floor=floor).fit())


def arima(y: pd.Series, order: int) -> float:
    """The state-space fit, with statsmodels' defaults."""
    return _finish(ARIMA(y, order=(order, 0, 0)).fit())


def robust_arima(y: np.ndarray, order: tuple[int, ...]) -> float:
    """Our exact fit with differences or a moving average."""
    return _finish(ra.RobustARIMA(y, order=order).fit())


def statsforecast(y: np.ndarray, order: tuple[int, ...]) -> np.ndarray:
    """Its coefficients without a mean, which it cannot estimate if there are gaps."""
    from statsforecast.models import ARIMA

    fit = ARIMA(order=order, include_mean=False, method="ML").fit(y).model_
    np.sqrt(np.diag(fit["var_coef"]))
    return np.array(list(fit["coef"].values()))


def autoreg(y: pd.Series, order: int) -> float:
    """One least-squares fit of a complete series."""
    return _finish(AutoReg(y, order).fit())


def robust_var(y: pd.DataFrame, order: int) -> float:
    """Our exact fit of several series."""
    return _finish(ra.RobustVAR(y, order).fit())


def varmax(y: pd.DataFrame, order: int) -> float:
    """The state-space fit, with statsmodels' default of at most 50 iterations."""
    return _finish(VARMAX(y, order=(order, 0)).fit(disp=False))


def rival_loglike(y: Any, order: int) -> float:
    """The log-likelihood of our estimates according to statsmodels; not timed."""
    if y.ndim == 1:
        params = ra.RobustAR(y, order).fit().params
        return ARIMA(y, order=(order, 0, 0)).loglike(params.to_numpy())
    results, d = ra.RobustVAR(y, order).fit(), y.shape[1]
    params, root = results.params.to_numpy(), np.linalg.cholesky(results.sigma_u)
    theirs = np.append(params[d : -d * (d + 1) // 2], root[np.tril_indices(d)])
    return VARMAX(y - params[:d], order=(order, 0), trend="n").loglike(theirs)


def acf(y: pd.Series) -> None:
    """Forty autocorrelations with their bands."""
    ra.acf(y, 40, alpha=0.05)


def pairwise(y: pd.Series) -> None:
    """The pairwise AR(2) estimate with standard errors."""
    _ = ra.RobustAR(y, 2).fit("pairwise").bse


def risk_summary(results: Any) -> None:
    """The report, with the time to copy the results so that nothing is cached."""
    copy.deepcopy(results).risk_summary(12).as_text()


def select_order(y: pd.Series) -> int:
    """Every order up to 30."""
    return ra.select_order(y, 30, progress=False).lags


def backtest(y: pd.Series, origins: int) -> np.ndarray:
    """One fit, and one-step forecasts from the last `origins` rows."""
    found = ra.backtest(ra.RobustAR(y, 2), len(y) - origins, progress=False)
    return found.forecasts["mean"].to_numpy()


def append_loop(y: pd.Series, origins: int) -> np.ndarray:
    """The same by ``ARIMA.append``."""
    results, means = ARIMA(y[:-origins], order=(2, 0, 0)).fit(), []
    for row in range(len(y) - origins, len(y)):
        means.append(results.forecast().iloc[0])
        results = results.append(y[row : row + 1])
    return np.array(means)


def filter_once(y: pd.Series, origins: int) -> np.ndarray:
    """The same by one pass of ``ARIMA``'s filter, which serves one-step forecasts."""
    results = ARIMA(y[:-origins], order=(2, 0, 0)).fit()
    return results.apply(y).predict(len(y) - origins).to_numpy()

"""AR, ARIMA and VAR models for time series with gaps and censored values."""

from . import _saving
from ._data.censored import CensoredDtype, censored, interval_censored
from ._data.regularize import regularize
from ._models.ar import RobustAR, RobustARResults
from ._models.arima import RobustARIMA, RobustARIMAResults
from ._models.pooled import PooledAR, PooledARResults
from ._models.var import RobustVAR, RobustVARResults
from ._risk.bilinear import simulate_bilinear
from ._risk.pairwise import pairwise_risk_constant
from ._workflow.backtest.origins import backtest
from ._workflow.correlation import acf, acovf, pacf, plot_acf, plot_pacf
from ._workflow.ensembles.auto import auto_ensemble
from ._workflow.ensembles.ensemble import ensemble
from ._workflow.orders.auto_arima import auto_arima
from ._workflow.orders.select_order import select_order
from ._workflow.panels.fit_many import fit_many
from ._workflow.unit_roots.calls import adfuller, kpss

_saving.install()

__version__ = "0.3.0"

__all__ = [
    "CensoredDtype",
    "PooledAR",
    "PooledARResults",
    "RobustAR",
    "RobustARIMA",
    "RobustARIMAResults",
    "RobustARResults",
    "RobustVAR",
    "RobustVARResults",
    "acf",
    "acovf",
    "adfuller",
    "auto_arima",
    "auto_ensemble",
    "backtest",
    "censored",
    "ensemble",
    "fit_many",
    "interval_censored",
    "kpss",
    "pacf",
    "pairwise_risk_constant",
    "plot_acf",
    "plot_pacf",
    "regularize",
    "select_order",
    "simulate_bilinear",
]

"""
The classes of returned objects, for annotations and `isinstance`.

Get their instances from the calls that return them: the constructors are private.
"""

from ._data.censored.array import CensoredArray
from ._data.censored.bounds import CensoredValue
from ._data.censored.series import CensoredAccessor
from ._models.ar import RobustARResults
from ._models.arima import RobustARIMAResults
from ._models.pooled import PooledARResults
from ._models.var import RobustVARResults
from ._results.forecasting.aggregate import Aggregate
from ._results.forecasting.prediction import Prediction
from ._results.var.decomposition import VarianceDecomposition
from ._results.var.impulses import ImpulseResponses
from ._workflow.backtest.tables import Backtest
from ._workflow.ensembles.ensemble import Ensemble
from ._workflow.orders.auto_arima import ArimaSelection
from ._workflow.orders.select_order import OrderSelection
from ._workflow.panels.fits import PanelFits
from ._workflow.unit_roots.result import UnitRootTest

__all__ = [
    "Aggregate",
    "ArimaSelection",
    "Backtest",
    "CensoredAccessor",
    "CensoredArray",
    "CensoredValue",
    "Ensemble",
    "ImpulseResponses",
    "OrderSelection",
    "PanelFits",
    "PooledARResults",
    "Prediction",
    "RobustARIMAResults",
    "RobustARResults",
    "RobustVARResults",
    "UnitRootTest",
    "VarianceDecomposition",
]

"""What the tables of risk share."""

from typing import Any, TypeVar

import pandas as pd

from .._data.arguments.positions import position
from .._engine.process import Process
from .._engine.protocols import GaussianSystem
from .._results.fitted import Fitted
from .._results.variance import next_multiplier
from .._typing import FloatArray

_Table = TypeVar("_Table", pd.Series, pd.DataFrame)


def by_horizon(columns: dict[str, Any]) -> pd.DataFrame:
    """Label columns of figures for horizons 1, 2, and so on."""
    frame = pd.DataFrame(columns)
    return frame.set_axis(pd.RangeIndex(1, len(frame) + 1, name="horizon"))


def series_matrix(fitted: Fitted, values: FloatArray, at: list[int]) -> pd.DataFrame:
    """Label a symmetric matrix for the series at the positions `at`."""
    labels = fitted.labels.series[at]
    return pd.DataFrame((values + values.T) / 2, labels, labels)


def last_labels(fitted: Fitted, rows: int) -> pd.Index:
    """The labels of the last rows, which after `extend` may precede the grid."""
    grid = fitted.dataset.grid
    return grid.labels(len(grid) - rows, len(grid))


def targets(fitted: Fitted, series: Any) -> list[int]:
    """The positions of the series whose risks are summed."""
    names = fitted.dataset.names
    if series is None:
        return list(range(len(names)))
    return [position(series, "series", names)]


def subject(fitted: Fitted, series: Any) -> str:
    """Name the series whose risks are summed."""
    names = [fitted.series[at] for at in targets(fitted, series)]
    if len(names) == 1:
        return names[0]
    return "sum over " + (", ".join(names) if len(names) < 4 else "all series")


def require_open(fitted: Fitted, horizon: int) -> None:
    """Refuse a horizon at which the data do not fix the level."""
    if fitted.solver.closed(horizon)[-1]:
        raise ValueError(
            f"There is no forecast at horizon {horizon}: the data do not fix its "
            "level, as when its season was never observed. Choose another one."
        )


def require_one_series(fitted: Fitted, method_name: str) -> None:
    """Refuse several series."""
    if fitted.spec.dim > 1:
        raise ValueError(
            f"{method_name} is for one series, but this model has "
            f"{fitted.spec.dim}. Fit a RobustAR to the series of interest."
        )


def require_normal(fitted: Fitted, what: str) -> GaussianSystem:
    """Return the system, or refuse a formula for normal errors if it has others."""
    if not fitted.system.is_normal:
        raise ValueError(
            f'{what} needs normal errors, and the model has dist="t". Read the risk '
            "from the quantiles of get_forecast and from backtest, or use "
            'dist="normal".'
        )
    return fitted.system.gaussian


def scalar_process(fitted: Fitted, method_name: str) -> Process:
    """The autoregression of one series, at the variance of the step after the data."""
    require_one_series(fitted, method_name)
    require_normal(fitted, method_name)
    return fitted.autoregression.scaled(next_multiplier(fitted))


def variance_note(fitted: Fitted) -> str | None:
    """Say which variance `scalar_process` takes, if the model's changes."""
    if not fitted.spec.variables.heteroscedastic:
        return None
    variance = fitted.system.process.sigma.item() * next_multiplier(fitted)
    return f"variance held at {variance:.4g} (next step)"


def annotated(fitted: Fitted, table: _Table) -> _Table:
    """Head a table that rests on `scalar_process` with any `variance_note`."""
    if (label := variance_note(fitted)) is None:
        return table
    if isinstance(table, pd.DataFrame):
        return table.rename_axis(columns=label)
    return table.rename(", ".join(map(str, filter(None, [table.name, label]))))

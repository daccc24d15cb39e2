"""The rows that some series give to the table of estimates, or of forecasts."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from ... import _checks
from ..._typing import FloatArray
from ..ensembles.ensemble import Ensemble
from .parcels import portable
from .shares import Shares

ESTIMATES = ["coef", "std_err", "pvalue", "lower", "upper", "nobs", "ncensored"]
#: The columns that follow the point forecast.
SPREAD = ["mean_se", "mean_ci_lower", "mean_ci_upper"]


@dataclass
class Piece:
    """
    Consecutive rows of a table.

    Attributes
    ----------
    sizes : dict
        The number of rows of each series that has any.
    labels, values : list
        Blocks of the rows' labels within their series, and of their numbers.
    held, failed : dict
        By series, its warnings, and the error that left it without rows.
    """

    sizes: dict[Any, int] = field(default_factory=dict)
    labels: list[pd.Index] = field(default_factory=list)
    values: list[FloatArray] = field(default_factory=list)
    held: dict[Any, list[Warning]] = field(default_factory=dict)
    failed: dict[Any, Exception] = field(default_factory=dict)

    @classmethod
    def joined(cls, pieces: Iterable["Piece"]) -> "Piece":
        """Put pieces one below another."""
        whole = cls()
        for piece in pieces:
            whole.sizes |= piece.sizes
            whole.labels += piece.labels
            whole.values += piece.values
            whole.held |= piece.held
            whole.failed |= piece.failed
        return whole


def estimates(alpha: float, results: dict[Any, Any]) -> Piece:
    """The rows of `PanelFits.table`."""
    piece, rows, mixed = Piece(), [], False
    labels: list[tuple[str, str]] = []
    for key, outcome in results.items():
        mixed, before = isinstance(outcome, Ensemble), len(labels)
        with _checks.hold() as piece.held[key]:
            for member, fit in (outcome.members if mixed else {"": outcome}).items():
                # The wrapper's labels would take most of the time.
                fit = getattr(fit, "_results", fit)
                counts = np.full((len(fit.params), 2), (fit.nobs, fit.ncensored))
                tests = fit.bse, fit.pvalues, fit.conf_int(alpha)
                rows.append(np.column_stack([fit.params, *tests, counts]))
                labels += [(member, name) for name in fit._fitted.spec.names]
        piece.sizes[key] = len(labels) - before
    if mixed:
        index = pd.MultiIndex.from_tuples(labels, names=["member", "parameter"])
    else:
        index = pd.Index([name for _, name in labels], name="parameter")
    piece.labels = [index]
    piece.values = [np.vstack(rows)]
    return piece


@dataclass(frozen=True)
class Request:
    """The arguments of `PanelFits.forecast`; a call gives its rows."""

    steps: Any
    exog: Shares
    variance: Shares
    alpha: float
    point: str
    options: dict[str, Any]

    def only(self, keys: Sequence[Any]) -> "Request":
        """Keep the future rows of some series."""
        return replace(
            self, exog=self.exog.only(keys), variance=self.variance.only(keys)
        )

    def __call__(self, results: dict[Any, Any]) -> Piece:
        piece, frames = Piece(), []
        for key, fit in results.items():
            with _checks.hold() as piece.held[key]:
                try:
                    frames.append(self._frame(key, fit))
                    piece.sizes[key] = len(frames[-1])
                except ValueError as error:
                    piece.failed[key] = portable(error)
        if frames:
            first, *others = (frame.index for frame in frames)
            piece.labels = [first.append(others)]
            piece.values = [np.vstack([frame.to_numpy() for frame in frames])]
        return piece

    def _frame(self, key: Any, results: Any) -> pd.DataFrame:
        time, options = results._fitted.dataset.grid.name, self.options
        exog = _timed(self.exog.get(key), time)
        if (table := _timed(self.variance.get(key), time)) is not None:
            options = options | {"variance": table}
        forecast = results.get_forecast(self.steps, exog, **options)
        return forecast._frame(self.alpha, self.point)


def _timed(exog: Any, time: Any) -> Any:
    """Index a table of regressors by its column of times, if it has one."""
    has_column = isinstance(exog, pd.DataFrame) and time is not None and time in exog
    return exog.set_index(time, drop=False) if has_column else exog

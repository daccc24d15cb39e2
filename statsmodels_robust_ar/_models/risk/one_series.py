"""What the risk methods for one series share."""

from typing import Any

import pandas as pd

from ..._results.diagnostics import Diagnostics


def by_horizon(columns: dict[str, Any]) -> pd.DataFrame:
    """Label columns of figures for horizons 1, 2, and so on."""
    frame = pd.DataFrame(columns)
    return frame.set_axis(pd.RangeIndex(1, len(frame) + 1, name="horizon"))


class OneSeriesRisk(Diagnostics):
    """A base for methods whose theory covers one series."""

    def _one_series(self, method_name: str) -> None:
        """Refuse several series."""
        if self._layout.dim > 1:
            raise ValueError(
                f"{method_name} is for one series, but this model has "
                f"{self._layout.dim}. Fit a RobustAR to the series of interest."
            )

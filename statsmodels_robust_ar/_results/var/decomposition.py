"""The forecast error variance decomposition."""

from typing import Any, NoReturn

import numpy as np
import pandas as pd
from statsmodels.tsa.vector_ar.var_model import FEVD

from ... import _checks, _restore
from ..._plots.impulses import draw_shares
from ..display.reprs import headed
from .impulses import ImpulseResponses


class VarianceDecomposition(FEVD):
    """
    The share of each orthogonal shock in forecast variance, from `fevd`.

    Attributes
    ----------
    decomp : ndarray, shape (d, periods, d)
        Entry ``[i, h, j]`` is the share of shock `j` in the variance of series `i`,
        ``h + 1`` steps after a complete history.
    """

    def __init__(self, responses: ImpulseResponses) -> None:
        self.irfobj, self.orth_irfs = responses, responses.orth_irfs
        self.periods, self.names = responses.periods, responses.names
        self.neqs = len(self.names)
        parts = np.square(self.orth_irfs[:-1]).cumsum(axis=0)
        self.decomp = (parts / parts.sum(axis=2, keepdims=True)).swapaxes(0, 1)

    __reduce__ = _restore.reduce

    def __repr__(self) -> str:
        table = pd.DataFrame(self.decomp[:, -1], self.names, self.names)
        return headed(
            f"VarianceDecomposition: the shares at horizon {self.periods:,}",
            table.rename_axis(index="series", columns="shock"),
        )

    def cov(self) -> NoReturn:
        """Raise, as in statsmodels: the shares have no standard errors."""
        raise NotImplementedError(
            "The variance shares have no covariance: the delta method fails for a "
            "share near 0 or 1. For that of the responses, use irf().cov(orth=True)."
        )

    def plot(
        self,
        periods: int | None = None,
        figsize: tuple[float, float] | None = None,
        **plot_kwds: Any,
    ) -> Any:
        """
        Plot the shares as stacked bars, with a panel for each series.

        Parameters
        ----------
        periods : int, optional
            The longest horizon; by default all.
        figsize : tuple, optional
            The size in inches.
        **plot_kwds
            Properties of the bars.

        Returns
        -------
        matplotlib.figure.Figure
        """
        if periods is not None:
            periods = _checks.integer(periods, "periods", 1, self.periods)
        return draw_shares(self.decomp[:, :periods], self.names, figsize, plot_kwds)

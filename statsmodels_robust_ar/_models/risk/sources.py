"""Results methods that split the forecast risk by source and by observation."""

from typing import Any

import numpy as np
import pandas as pd

from ... import _checks
from ..._data.columns import status_of
from ..._data.lookup import position
from ..._engine.banded import sensitivity as gaps
from ..._risk.estimation import average_excess
from ..._typing import FloatArray
from .one_series import OneSeriesRisk, by_horizon

SOURCES = ("complete", "missing", "censoring", "estimation")


class RiskSources(OneSeriesRisk):
    """Where the error of this forecast comes from."""

    def _targets(self, series: Any) -> list[int]:
        """The positions of the series whose risks are summed."""
        names = self._dataset.names
        if series is None:
            return list(range(len(names)))
        return [position(series, "series", names)]

    def _last_labels(self, rows: int) -> pd.Index:
        """The labels of the last rows, which after `extend` may precede the grid."""
        grid = self._dataset.grid
        return grid.labels(len(grid) - rows, len(grid))

    def _risks(self, steps: int, exog: Any, conditional: bool) -> dict[str, FloatArray]:
        """Each source's risk and their total, shape (steps, d, d)."""
        design, estimates = self._future(steps, exog), self._estimates
        errors = self._tail.errors(self._beta)
        risks = gaps.known_parameter_risks(errors, self._process, self._state, steps)
        if conditional or estimates.cov is None:
            shocks = self._parameter_shocks(design)
            risks["estimation"] = shocks @ shocks.transpose(0, 2, 1)
        else:
            risks["estimation"] = average_excess(
                self._tail, design, self._layout, estimates.params, estimates.cov
            )
        return {**risks, "total": np.sum(list(risks.values()), axis=0)}

    def forecast_risk(
        self,
        steps: Any,
        exog: Any = None,
        *,
        conditional: bool = True,
        series: Any = None,
    ) -> pd.DataFrame:
        """
        Split the mean squared error of the forecast by its source.

        Parameters
        ----------
        steps : int, str or date
            The longest horizon, or the last date.
        exog : array_like, optional
            The future regressors, as for `get_forecast`.
        conditional : bool
            Whether ``estimation`` is for these very values, or an average over series
            with the same gaps, in which censored values count as exact.
        series : label or int, optional
            Which of several series; by default their risks are summed.

        Returns
        -------
        DataFrame
            By horizon: ``complete``, the risk with exact data and known parameters;
            ``missing``, the cost of the gaps alone, with censored values taken as
            exact; ``censoring``, the rest of the excess at known parameters;
            ``estimation``, the cost of estimating them, which is 0 after `smooth`;
            ``total``, their sum; and ``kappa``, its excess relative to ``complete``.

        Notes
        -----
        The first three are exact, except that two or more censored values in the
        recent data are integrated by repeatable sampling. ``estimation`` is of first
        order in the covariance of all the estimates, whichever method found them,
        and runs low in a short sample. With such censored values it is sampled too,
        with more noise after a longer run. For
        ``method="pairwise"`` its average is the ``1 / n`` term of the risk for the
        actual pattern of gaps. The conditional ``total`` is the variance of
        ``get_forecast(param_uncertainty=True)``.

        References
        ----------
        Kharin, Yu. S. and Huryn, A. S. (2005). Sensitivity analysis of the risk of
        forecasting for autoregressive time series with missing values. Pliska Studia
        Mathematica Bulgarica 17, 137-146.
        """
        at = self._targets(series)
        risks = self._risks(self._steps(steps), exog, conditional)
        sums = {name: risk[:, at, at].sum(axis=1) for name, risk in risks.items()}
        excess = sum(sums[name] for name in SOURCES[1:])
        return by_horizon({**sums, "kappa": excess / sums["complete"]})

    def _matrix(self, values: FloatArray, targets: list[int]) -> pd.DataFrame:
        labels = self._column_labels[targets]
        return pd.DataFrame((values + values.T) / 2, labels, labels)

    def forecast_risk_matrix(
        self,
        horizon: int = 1,
        exog: Any = None,
        *,
        source: str = "total",
        conditional: bool = True,
    ) -> pd.DataFrame:
        """
        Return one source's share of the mean products of the forecast errors.

        Parameters
        ----------
        horizon : int
            The number of steps ahead.
        exog : array_like, optional
            The regressors for every step up to `horizon`.
        source : {"total", "complete", "missing", "censoring", "estimation"}
            The column of `forecast_risk` that is the trace of this matrix.
        conditional : bool
            As for `forecast_risk`.

        Returns
        -------
        DataFrame
            Series by series. The part due to estimation is of first order, and the
            rest as exact as in `forecast_risk`.
        """
        source = _checks.option(source, "source", ("total", *SOURCES))
        risks = self._risks(_checks.integer(horizon, "horizon"), exog, conditional)
        return self._matrix(risks[source][-1], self._targets(None))

    def _sensitivity(
        self, horizon: int, series: Any
    ) -> tuple[pd.Index, np.ndarray, FloatArray, FloatArray, float]:
        """The rows that matter; each cell's status and two kappas; today's kappa."""
        at, horizon = self._targets(series), _checks.integer(horizon, "horizon")
        process, recent = self._process, self._dataset.sample.recent(self._layout.order)
        loadings = process.loadings(horizon)[-1, at]
        least = process.forecast_cov(horizon)[-1, at, at].sum()
        lost, known = gaps.sensitivity(
            recent.errors(self._beta), process, self._state, loadings
        )
        rows = recent[len(recent) - len(lost) :]
        return (
            self._last_labels(len(rows)),
            status_of(rows.lower, rows.upper),
            lost / least,
            known / least,
            gaps.state_excess(self._state, loadings) / least,
        )

    def gap_sensitivity(self, horizon: int = 1, *, series: Any = None) -> pd.DataFrame:
        """
        Return what the loss or the recovery of each recent value would do to the risk.

        Parameters
        ----------
        horizon : int
            The number of steps ahead.
        series : label or int, optional
            Which of several series is forecast; by default their risks are summed.

        Returns
        -------
        DataFrame
            By date, and under each name for several series: the value's ``status``;
            ``kappa_if_lost``, the relative excess risk at known parameters if it were
            missing; and ``kappa_if_known``, the same if it were exact, on average over
            what it might be. The rows start with the latest `p` complete ones, for a
            model of order `p`, or as far back as the process remembers. No earlier
            value matters, so for order 0 the table is empty.

        Notes
        -----
        Over the values whose ``status`` is not ``"missing"``, the least and greatest
        ``kappa_if_lost`` bound the *variation zone*, and its ``idxmax()`` is the *most
        influential gap*. The value most worth recovering is the ``idxmin()`` of
        ``kappa_if_known``.

        Without censoring the figures are exact. With it, large effects are exact or
        sampled, and small ones come from a Gaussian approximation; after a long
        censored run they are good to a few percent. The risk then depends on the
        values themselves, so losing one can lower it.

        Examples
        --------
        >>> from statsmodels_robust_ar import RobustAR
        >>> res = RobustAR(np.zeros(12), 3, trend="n").smooth([0.5, -0.3, 0.4, 1.0])
        >>> kappa = res.gap_sensitivity()["kappa_if_lost"]
        >>> print(f"{kappa.min():.3f} to {kappa.max():.3f}, at {kappa.idxmax()}")
        0.072 to 0.250, at 11
        """
        index, status, lost, known, _ = self._sensitivity(horizon, series)
        frames = [
            pd.DataFrame({"status": s, "kappa_if_lost": a, "kappa_if_known": b}, index)
            for s, a, b in zip(status.T, lost.T, known.T, strict=True)
        ]
        if self.model._kind != "var":
            return frames[0]
        columns = pd.MultiIndex.from_product([self._column_labels, frames[0].columns])
        return pd.concat(frames, axis=1).set_axis(columns, axis=1)

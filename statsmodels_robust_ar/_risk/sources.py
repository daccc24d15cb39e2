"""The mean squared forecast error, split by its source (Kharin and Huryn, 2005)."""

from typing import Any

import numpy as np
import pandas as pd

from .. import _checks
from .._data.arguments.positions import read_steps
from .._data.dataset import closed_rows
from .._plots import risk as plots
from .._results.fitted import Fitted, Topic
from .._results.forecasting.request import future_design
from .._results.variance import looking_ahead
from .._typing import FloatArray
from .estimation import average_excess, conditional_excess
from .gaps import missing_excess, unaggregated_excess
from .tables import by_horizon, require_normal, series_matrix, subject, targets

SOURCES = ("complete", "missing", "aggregation", "censoring", "estimation")


def _risks(
    fitted: Fitted, design: FloatArray, conditional: bool
) -> dict[str, FloatArray]:
    """Each source's risk and their total, shape (steps, d, d); NaN where closed."""
    if fitted.system.variance_factor == np.inf:
        raise ValueError(
            "With nu at most 2 the mean squared error is infinite, and cannot be "
            "split. Read the risk from the quantiles of get_forecast and from backtest."
        )
    if not _checks.flag(conditional, "conditional"):
        require_normal(fitted, "conditional=False")
    steps = len(design)
    closed = (closed_rows(design) | fitted.solver.closed(steps))[:, None, None]
    missing = known = fitted.solver.excess(steps)
    if fitted.solver.tail.censored.any():
        missing = missing_excess(fitted, steps)
        # A sampled total can fall just short where censoring hardly matters.
        missing += np.minimum(known - missing, 0.0) * np.eye(fitted.spec.dim)
    estimation = conditional_excess if conditional else average_excess
    gaps = {"missing": missing}
    if fitted.dataset.coverage:
        finer = unaggregated_excess(fitted, steps)
        finer += np.minimum(missing - finer, 0.0) * np.eye(fitted.spec.dim)
        gaps = {"missing": finer, "aggregation": missing - finer}
    risks = {
        "complete": fitted.solver.complete(steps),
        **gaps,
        "censoring": known - missing,
        "estimation": estimation(fitted, design),
    }
    risks = {name: np.where(closed, np.nan, risk) for name, risk in risks.items()}
    return {**risks, "total": np.sum(list(risks.values()), axis=0)}


def risk_table(
    fitted: Fitted, design: FloatArray, conditional: bool, series: Any
) -> pd.DataFrame:
    """The table of `forecast_risk`, for the future rows in `design`."""
    at, risks = targets(fitted, series), _risks(fitted, design, conditional)
    sums = {name: risk[:, at, at].sum(axis=1) for name, risk in risks.items()}
    excess = sum(sums[name] for name in SOURCES[1:] if name in sums)
    return by_horizon({**sums, "kappa": excess / sums["complete"]})


class RiskSources(Topic):
    """Where the error of this forecast comes from."""

    def forecast_risk(
        self,
        steps: Any,
        exog: Any = None,
        *,
        conditional: bool = True,
        series: Any = None,
        variance: Any = None,
    ) -> pd.DataFrame:
        """
        Split the mean squared error of the forecast by its source.

        Parameters
        ----------
        steps : int, str or date
            The longest horizon, or the last date.
        exog : array_like, optional
            The regressors for each step; for a formula, a DataFrame of its variables.
        conditional : bool
            Whether ``estimation`` is for these very values, or an average over series
            with the same gaps, in which censored values count as exact.
        series : label or int, optional
            Which of several series; by default their risks are summed.
        variance : array_like, optional
            The rows of the model's variance table after the data. By default its last
            row holds.

        Returns
        -------
        DataFrame
            By horizon: ``complete``, the risk with exact data and known parameters;
            ``missing``, the cost of the gaps alone, with censored values taken as
            exact; ``censoring``, the rest of the excess at known parameters;
            ``estimation``, the cost of estimating them, which is 0 after `smooth`;
            ``total``, their sum; and ``kappa``, its excess relative to ``complete``.
            The row of a closed step is NaN. With sums or means, ``aggregation``
            follows ``missing``: the cost of not knowing the single periods that they
            cover. Rows that no total covers yet count as missing.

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

        If the variance changes, every source follows it, and an ``"ewma"`` variance
        keeps the path that these data give it.

        With t errors, `nu` must exceed 2 and `conditional` be True. The costs of gaps
        and censoring are then given these very values, and are sampled.

        References
        ----------
        Kharin, Yu. S. and Huryn, A. S. (2005). Sensitivity analysis of the risk of
        forecasting for autoregressive time series with missing values. Pliska Studia
        Mathematica Bulgarica 17, 137-146.

        Examples
        --------
        >>> import statsmodels_robust_ar as ra
        >>> y = [1.2, 1.0, None, 0.6, 0.5, 0.8, 1.1, 1.3, None, 1.4]
        >>> results = ra.RobustAR(y, lags=1).fit()
        >>> risk = results.forecast_risk(2)
        >>> risk.loc[2, ["complete", "estimation", "total"]].round(3).to_dict()
        {'complete': 0.067, 'estimation': 0.023, 'total': 0.091}
        """
        steps = read_steps(self._fitted.dataset.grid, steps)
        design = future_design(self._fitted, steps, exog)
        fitted = looking_ahead(self._fitted, steps, exog, variance)
        return risk_table(fitted, design, conditional, series)

    def forecast_risk_matrix(
        self,
        horizon: int = 1,
        exog: Any = None,
        *,
        source: str = "total",
        conditional: bool = True,
        variance: Any = None,
    ) -> pd.DataFrame:
        """
        Return one source's share of the mean products of the forecast errors.

        Parameters
        ----------
        horizon : int
            The number of steps ahead.
        exog : array_like, optional
            The regressors for every step up to `horizon`.
        source : str
            The column of `forecast_risk` that is the trace of this matrix: ``"total"``,
            ``"complete"``, ``"missing"``, ``"aggregation"``, ``"censoring"`` or
            ``"estimation"``.
        conditional, variance
            As for `forecast_risk`.

        Returns
        -------
        DataFrame
            Series by series. The part due to estimation is of first order, and the
            rest as exact as in `forecast_risk`.
        """
        source = _checks.option(source, "source", ("total", *SOURCES))
        design = future_design(self._fitted, _checks.integer(horizon, "horizon"), exog)
        fitted = looking_ahead(self._fitted, len(design), exog, variance)
        risks = _risks(fitted, design, conditional)
        risk = risks.get(source, 0 * risks["total"])[-1]
        return series_matrix(self._fitted, risk, targets(self._fitted, None))

    def plot_risk(
        self,
        steps: Any,
        exog: Any = None,
        *,
        conditional: bool = True,
        series: Any = None,
        variance: Any = None,
        ax: Any = None,
    ) -> Any:
        """
        Plot the sources of `forecast_risk`, stacked by horizon.

        Parameters
        ----------
        steps, exog, conditional, series, variance
            As for `forecast_risk`, where estimation is of first order.
        ax : Axes, optional
            Where to draw; by default a new figure.

        Returns
        -------
        Figure
        """
        risk = self.forecast_risk(
            steps, exog, conditional=conditional, series=series, variance=variance
        )
        title = f"Forecast risk: {subject(self._fitted, series)}"
        return plots.sources(risk.filter(SOURCES), risk["kappa"], title, ax)

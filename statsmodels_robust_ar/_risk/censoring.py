"""Simple rules for the censored values of one series."""

from typing import Any

import numpy as np
import pandas as pd

from .. import _checks
from .._engine.censoring import truncated
from .._results.fitted import Fitted, Topic
from .._results.forecasting.request import future_design
from .._results.spans import require_single
from .._results.variance import looking_ahead
from .._stats.heteroscedastic import ErrorCovariance
from .._typing import FloatArray
from .tables import require_normal, require_one_series
from .weights import as_if_exact

RULES = ("optimal", "interval_only", "midpoint", "limit", "ignore")


def rule_table(fitted: Fitted, design: FloatArray) -> pd.DataFrame:
    """The `RULES` for the last of the future rows in `design`; NaN if one cannot be."""
    system, solver, horizon = fitted.system, fitted.solver, len(design)
    process, errors = system.process, solver.tail.errors(system.beta)
    least, censored = solver.complete(horizon)[-1, 0, 0], errors.censored
    # With differencing there is no marginal law, and these deviations go unused.
    h = solver.multipliers()
    path = np.ones_like(h) if process.integrated else h
    marginal = ErrorCovariance(process, path).variances()
    sd = np.sqrt(marginal[len(h) - len(errors) :][censored])
    _, mean, var = truncated.moments(
        errors.lower[censored] / sd, errors.upper[censored] / sd
    )
    expected, nominal = errors.values, errors.nominal
    expected[censored] = sd * mean

    filled = errors.fixed(censored, nominal)
    needed = as_if_exact(fitted, horizon, [0])[1]
    one_sided = np.isinf(errors.upper - errors.lower)[needed]
    samples = {"ignore": errors.blanked(censored)}
    # A differenced series has no stationary law to take a mean from.
    if not (fitted.spec.anchors and needed.any()):
        samples["interval_only"] = (
            filled if fitted.spec.anchors else errors.fixed(censored, expected)
        )
    if not one_sided.any():
        samples["midpoint"] = filled
    if one_sided.any() or not needed.any():
        samples["limit"] = filled
    solvers = {rule: system.centred().solver(rows) for rule, rows in samples.items()}
    forecast, zero = np.full(len(RULES), np.nan), np.zeros((horizon, 1))
    for rule, given in {**solvers, "optimal": solver}.items():
        forecast[RULES.index(rule)] = given.forecast(zero).moments()[0][-1, 0]
    excess = solver.excess(horizon)[-1, 0, 0] + (forecast - forecast[0]) ** 2

    alone = np.full(len(RULES), np.nan)
    if fitted.spec.is_autoregression and process.order == 1 and censored.any():
        # In a first-order tail every observed value but the first is censored.
        ahead = horizon + len(errors) - errors.span.stop
        weight = process.ma(ahead + 1)[-1].item()
        bias = forecast[1:3] - forecast[1]
        earlier = system.centred().solver(errors[: errors.span.stop])
        exact = earlier.complete(ahead)[-1].item()
        alone[1:3] = exact + (weight * sd[-1]) ** 2 * var[-1] + bias**2
    columns = {
        "forecast": forecast + design[-1] @ system.beta,
        "risk": least + excess,
        "risk_given_interval": alone,
        "kappa": excess / least,
    }
    return pd.DataFrame(columns, pd.Index(RULES, name="rule"))


class CensoringRisk(Topic):
    """What censoring costs, and what the usual shortcuts add."""

    def censoring_risk(
        self, horizon: int = 1, exog: Any = None, *, variance: Any = None
    ) -> pd.DataFrame:
        """
        Compare the optimal forecast with simple rules for censored values.

        Parameters
        ----------
        horizon : int
            The number of steps ahead.
        exog : array_like, optional
            The regressors for every step up to `horizon`.
        variance : array_like, optional
            The rows of the variance table after the data, as for `get_forecast`.

        Returns
        -------
        DataFrame
            By rule: its ``forecast``; its ``risk`` given all the data, at known
            parameters; ``risk_given_interval``, given the last interval alone; and
            ``kappa``, the relative excess of ``risk``.

        Notes
        -----
        ``optimal`` is `forecast`. The other rules replace each censored value, and
        then forecast as if the replacement were data:

        - ``interval_only`` by the mean within its interval of the stationary law, or of
          that row's marginal law if the variance changes. With differencing there is
          no such law, and the row is NaN;
        - ``midpoint`` by the middle of its interval. The row is NaN if an interval
          that it needs is open-ended;
        - ``limit`` by the finite end of an open-ended interval, and the middle of any
          other. The row is NaN if none that it needs is open-ended;
        - ``ignore`` by a gap.

        A rule needs a value only if it has weight in the forecast, which with a list
        of lags a recent one may not. When no censored value has any, all five agree.

        ``risk_given_interval`` averages over the earlier values, so it cannot be
        compared with ``risk``. It is defined for ``interval_only`` and ``midpoint``
        in an AR(1) model whose last observation is censored, and is NaN otherwise.

        All figures are exact, except that two or more censored values in the recent
        data are integrated by repeatable sampling.

        References
        ----------
        Kharin, Yu. and Badziahin, I. On robust forecasting of autoregressive time
        series under censoring. Belarusian State University.
        """
        require_one_series(self._fitted, "censoring_risk")
        require_normal(self._fitted, "censoring_risk")
        require_single(self._fitted, "censoring_risk", "Use forecast_risk.")
        design = future_design(self._fitted, _checks.integer(horizon, "horizon"), exog)
        fitted = looking_ahead(self._fitted, len(design), exog, variance)
        return rule_table(fitted, design)

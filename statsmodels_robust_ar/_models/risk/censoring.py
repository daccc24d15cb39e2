"""Results methods for the censored values of one series."""

from typing import Any

import pandas as pd

from ... import _checks
from ..._risk import censoring
from ..._typing import FloatArray
from .one_series import OneSeriesRisk, by_horizon


class CensoringRisk(OneSeriesRisk):
    """What censoring costs, and what the usual shortcuts add."""

    def _rules(self, design: FloatArray) -> pd.DataFrame:
        """The table of rules for the last of the future rows in `design`."""
        columns = censoring.rule_risks(
            self._tail.errors(self._beta), self._process, self._state, len(design)
        )
        columns["forecast"] += design[-1] @ self._beta
        return pd.DataFrame(columns, pd.Index(censoring.RULES, name="rule"))

    def censoring_risk(self, horizon: int = 1, exog: Any = None) -> pd.DataFrame:
        """
        Compare the optimal forecast with simple rules for censored values.

        Parameters
        ----------
        horizon : int
            The number of steps ahead.
        exog : array_like, optional
            The regressors for every step up to `horizon`.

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

        - ``interval_only`` by the mean of the stationary law within its interval;
        - ``midpoint`` by the middle of its interval. The row is NaN if an interval
          that it needs is open-ended;
        - ``limit`` by the finite end of an open-ended interval, and the middle of any
          other. The row is NaN if none that it needs is open-ended;
        - ``ignore`` by a gap.

        A rule needs a value only if it has weight in the forecast, which with a list
        of lags a recent one may not. When no censored value has any, all five agree.

        ``risk_given_interval`` averages over the earlier values, so it cannot be
        compared with ``risk``. It is defined for ``interval_only`` and ``midpoint``
        in a model of order 1 whose last observation is censored, and is NaN otherwise.

        All figures are exact, except that two or more censored values in the recent
        data are integrated by repeatable sampling.

        References
        ----------
        Kharin, Yu. and Badziahin, I. On robust forecasting of autoregressive time
        series under censoring. Belarusian State University.
        """
        self._one_series("censoring_risk")
        return self._rules(self._future(_checks.integer(horizon, "horizon"), exog))

    def admissible_width(self, delta: float, steps: int) -> pd.DataFrame:
        """
        Return the widest interval to which the last value may be censored.

        The parameters are taken as the truth, and the values before the last as exact.

        Parameters
        ----------
        delta : float
            The relative excess risk allowed.
        steps : int
            The longest horizon.

        Returns
        -------
        DataFrame
            By horizon: ``width``, which is exact for an interval in the worst
            position, and infinite if even a missing value costs no more than `delta`;
            and ``width_small``, its leading term for short intervals, which is never
            larger.
        """
        self._one_series("admissible_width")
        delta, steps = (
            _checks.number(delta, "delta", 0),
            _checks.integer(steps, "steps"),
        )
        return by_horizon(censoring.admissible_width(self._process, delta, steps))

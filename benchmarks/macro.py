"""
Forecasts of twenty US series with and without shrinkage, and nowcasts of GDP.

Run ``python -m benchmarks.macro``, with ``fred_md.csv`` in ``ROBUST_AR_DATA``. The
figures are the latest revised ones, so every nowcast is easier than it was at the time.
"""

import warnings

import numpy as np
import pandas as pd
from statsmodels.tsa.api import VAR, AutoReg, DynamicFactorMQ

import statsmodels_robust_ar as ra

from .data import fred_md, with_gaps

LAGS, FITTED_TO = 4, "2006-12"
#: Production, payrolls, real consumption and real sales.
INDICATORS = ["INDPRO", "PAYEMS", "DPCERA3M086SBEA", "CMRMTSPLx"]
GDP = "GDPC1"
QUARTERS = pd.period_range("2005Q1", "2019Q4", freq="Q")


def rmse(errors: pd.DataFrame) -> pd.Series:
    """The root mean square of each column."""
    return (errors**2).mean() ** 0.5


def least_squares(levels: pd.DataFrame) -> tuple[pd.Series, pd.Series]:
    """One-step RMSE of statsmodels' VAR of the changes, and of each one's AR(1)."""
    changes = levels.diff().dropna()
    early, later = changes[:FITTED_TO], changes.index > changes[:FITTED_TO].index[-1]
    var = VAR(early).fit(LAGS)
    joint = var.intercept + sum(
        changes.shift(lag).to_numpy() @ coef.T for lag, coef in enumerate(var.coefs, 1)
    )
    own = pd.DataFrame(
        {name: AutoReg(early[name], 1).fit().params.to_numpy() for name in early}
    )
    alone = own.iloc[0] + own.iloc[1] * changes.shift()
    return rmse((changes - joint)[later]), rmse((changes - alone)[later])


def shrunk(levels: pd.DataFrame, missing: float) -> tuple[pd.Series, float]:
    """One-step RMSE, and the tightness, with a share of the training cells removed."""
    early = with_gaps(levels[:FITTED_TO], missing)
    results = ra.RobustVAR(early, LAGS, diff=1).fit(shrink="auto")
    errors = results.append(levels[len(early) :]).resid[len(early) :]
    return rmse(errors), results.shrinkage


def shrinkage() -> pd.DataFrame:
    """Each series' RMSE for 2007-2019, over that of least squares."""
    levels = fred_md()
    base, own = least_squares(levels)
    table = {"own AR(1)": own}
    for missing in (0.0, 0.1):
        errors, tightness = shrunk(levels, missing)
        table[f"shrink={tightness:.3f}, {missing:.0%} removed"] = errors
    ratios = pd.DataFrame(table).div(base, axis=0)
    return pd.concat([ratios, ratios.mean().to_frame("mean").T])


def vintage(levels: pd.DataFrame, quarter: pd.Period, months: int) -> pd.DataFrame:
    """The rows to the end of a quarter, without its GDP or its later months."""
    known = levels[: quarter.asfreq("M", "end")].copy()
    known.loc[quarter.asfreq("M", "start") :, GDP] = np.nan
    known.iloc[len(known) - 3 + months :] = np.nan
    return known


def changes_of(levels: pd.DataFrame) -> pd.DataFrame:
    """Monthly changes, with the quarter's change in GDP in its last month."""
    return levels.diff().assign(**{GDP: levels[GDP].diff(3).shift(2)})[3:]


class Means:
    """A VAR in levels, in which GDP is a quarterly mean."""

    def __init__(self, levels: pd.DataFrame) -> None:
        model = ra.RobustVAR(levels, 3, diff=1, means={GDP: "Q"})
        self.results = model.fit(shrink="auto")

    def __call__(self, levels: pd.DataFrame) -> float:
        """The change in GDP in the last quarter."""
        months = self.results.apply(levels).impute()[GDP]["mean"]
        return months[-3:].mean() - months[-6:-3].mean()


class LastMonth:
    """A VAR of changes, which takes the quarter's change for that of its last month."""

    def __init__(self, levels: pd.DataFrame) -> None:
        self.results = ra.RobustVAR(changes_of(levels), 3).fit(shrink="auto")

    def __call__(self, levels: pd.DataFrame) -> float:
        """The change in GDP in the last quarter."""
        return self.results.apply(changes_of(levels)).impute()[GDP]["mean"].iloc[-1]


class Factor:
    """statsmodels' mixed-frequency model with one factor of order 3."""

    def __init__(self, levels: pd.DataFrame) -> None:
        monthly, quarterly = self._split(levels)
        model = DynamicFactorMQ(monthly, endog_quarterly=quarterly, factor_orders=3)
        self.results = model.fit(disp=False)

    @staticmethod
    def _split(levels: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
        changes = changes_of(levels)
        quarterly = changes[[GDP]][2::3]
        return changes[INDICATORS], quarterly.set_axis(quarterly.index.asfreq("Q"))

    def __call__(self, levels: pd.DataFrame) -> float:
        """The change in GDP in the last quarter."""
        monthly, quarterly = self._split(levels)
        results = self.results.apply(monthly, endog_quarterly=quarterly)
        return results.predict(information_set="smoothed")[GDP].iloc[-1]


def nowcasts() -> pd.DataFrame:
    """RMSE of growth in percent a year, by the months of the quarter that are known."""
    levels = fred_md("1985-01", gdp=True)[[GDP, *INDICATORS]].to_period("M")
    growth = levels[GDP].dropna().diff().dropna()
    growth.index = growth.index.asfreq("Q")
    rules = {"means=": Means, "last month": LastMonth, "DynamicFactorMQ": Factor}
    errors = {}
    for name, kind in rules.items():
        rule = kind(levels[:"2004-12"])
        for months in range(4):
            # Five years of history fix the state, and keep the study short.
            found = [rule(vintage(levels, one, months)[-60:]) for one in QUARTERS]
            errors[name, months] = growth[QUARTERS] - found
    intercept, slope = AutoReg(growth[:"2004Q4"], 1).fit().params
    errors["AR(1) of GDP", 0] = (growth - intercept - slope * growth.shift())[QUARTERS]
    return (4 * rmse(pd.DataFrame(errors))).unstack().rename_axis(columns="months")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print(shrinkage().round(3).to_string(), end="\n\n")
    print(nowcasts().round(2).to_string())

"""The outcome of a test, and its table."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from ... import _restore
from ..._results.display.document import Document


@dataclass(frozen=True, repr=False)
class UnitRootTest:
    """
    The outcome of `adfuller` or `kpss`. It prints as a table.

    Attributes
    ----------
    statistic, pvalue : float
    lags : int
        The lagged changes in the regression, or the bandwidth of KPSS.
    nobs : int
        The values, exact or censored, in the regression. As in statsmodels, `adfuller`
        does not count the first ``lags + 1``.
    nmissing, ncensored : int
        The gaps between the first value and the last, and the censored values.
    critical_values : dict
        By level, such as ``"5%"``.
    null, alternative : str
        The hypotheses.
    regression : str
        The deterministic terms, as given.
    bootstrap : int
        The number of simulated series, or 0 if the p-value is from statsmodels' tables.
    title : str
    notes : tuple of str
        What is printed under the table.
    """

    statistic: float
    pvalue: float
    lags: int
    nobs: int
    nmissing: int
    ncensored: int
    critical_values: dict[str, float]
    null: str
    alternative: str
    regression: str
    bootstrap: int
    title: str
    notes: tuple[str, ...]

    def summary(self) -> Document:
        """Return the table, as a statsmodels `Summary`."""
        rows = {
            "Statistic": f"{self.statistic:.3f}",
            "P-value": f"{self.pvalue:.3f}",
            **{
                f"Critical value, {level}": f"{value:.3f}"
                for level, value in self.critical_values.items()
            },
            "Lags": f"{self.lags}",
            "Values used": f"{self.nobs:,}",
            "Missing": f"{self.nmissing:,}",
            "Censored": f"{self.ncensored:,}",
        }
        frame = pd.DataFrame(list(rows.items()), columns=["Null hypothesis", self.null])
        verdict = "rejected" if self.pvalue <= 0.05 else "not rejected"
        conclusion = (
            f"The null hypothesis is {verdict} at the 5% level. The alternative is "
            f"{self.alternative}."
        )
        return Document({self.title: frame}, [conclusion, *self.notes])

    def __repr__(self) -> str:
        return self.summary().as_text()

    def _repr_html_(self) -> str:
        return self.summary().as_html()

    def __reduce__(self) -> tuple[Any, ...]:
        return _restore.reduce(self)

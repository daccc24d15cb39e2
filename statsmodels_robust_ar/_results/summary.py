"""The summary table of a fit."""

import numpy as np
from statsmodels.iolib.summary import Summary
from statsmodels.iolib.table import SimpleTable
from statsmodels.iolib.tableformatting import fmt_params

from .. import _checks
from .._stats.portmanteau import serial_correlation
from .diagnostics import Diagnostics

_METHODS = {
    "mle": ("Exact ML", "Standard errors are from the observed information."),
    "joint_mle": ("Joint ML", "Standard errors are from the observed information."),
    "complete_runs": (
        "Complete runs",
        "Standard errors are asymptotic, for Gaussian errors.",
    ),
    "pairwise": (
        "Pairwise moments",
        "Standard errors are asymptotic, for Gaussian errors.",
    ),
    None: (
        "Given parameters",
        "The parameters were given, so they have no standard errors.",
    ),
}
_CHECKS = ("Ljung-Box", "Prob(Q)", "Jarque-Bera", "Prob(JB)", "Var. ratio", "Prob(H)")


class Summarising(Diagnostics):
    """The summary, which outlives the data."""

    @property
    def _checks_table(self) -> tuple[int, list[list[float]]] | None:
        """The Ljung-Box lag and each series' tests; None with too few residuals."""

        def run() -> tuple[int, list[list[float]]] | None:
            try:
                fewest = min(map(len, self._residuals()))
            except ValueError:
                return None
            # Look past the fitted lags, whose correlations the fit has removed.
            lag = min(max(10, 2 * self._layout.order), fewest // 5)
            fitted = len(self._layout.lags)
            serial = [
                serial_correlation(
                    column, lag, True, fitted if lag > 2 * fitted else 0
                )[:, -1]
                for column in self._standardised.T
            ]
            tests = serial, self.test_normality()[:, :2], self.test_heteroskedasticity()
            return lag, np.hstack(tests).tolist()

        return self._statistic("checks", run)

    def _facts(self) -> tuple[list[tuple[str, list[str]]], ...]:
        dataset, counts, size = self._dataset, self._counts, len(self._dataset.grid)
        ends = [
            str(dataset.grid.labels(at, at + 1).astype(str)[0]) for at in (0, size - 1)
        ]
        left = {
            "Dep. Variable:": self.model.endog_names,
            "Model:": self.model._title,
            "Method:": _METHODS[self.method][0],
            "Sample:": ends[0],
            "": f"- {ends[1]}",
            "Frequency:": dataset.grid.freqstr or "none",
            "Rows inserted:": dataset.inserted,
        }
        right = {"No. Observations:": self.nobs, "No. Missing:": self.nmissing}
        kinds = [kind for kind in ("left", "right", "interval") if counts[kind]]
        right["No. Censored:"] = self.ncensored
        right.update({f"{kind.title()}-censored:": counts[kind] for kind in kinds})
        measures = {
            "Log Likelihood:": self.llf,
            "AIC:": self.aic,
            "BIC:": self.bic,
            "HQIC:": self.hqic,
        }
        fit = {name: f"{value:.3f}" for name, value in measures.items()}
        return tuple(
            [(name, [str(value)]) for name, value in side.items()]
            for side in (left, right | fit)
        )

    def _notes(self) -> list[str]:
        notes = [_METHODS[self.method][1]]
        if self._estimates.borrowed:
            notes.append("The parameters were estimated from other data than these.")
        if not self.converged:
            notes.append("The likelihood search did not converge.")
        if self.llf_se:
            notes.append(
                f"The log likelihood has a numerical error of {self.llf_se:.2g}."
            )
        if self._checks_table is None:
            notes.append("There are too few observed values for residual tests.")
        else:
            notes.append(
                "Residual tests use observed values only; Ljung-Box spans "
                f"{self._checks_table[0]} lags."
            )
            if self.ncensored:
                notes.append("For them, each censored value is completed by one draw.")
        return [f"[{i}] {note}" for i, note in enumerate(notes, 1)]

    def summary(self, alpha: float = 0.05) -> Summary:
        """
        Summarise the fit.

        Parameters
        ----------
        alpha : float
            One minus the level of the confidence intervals.

        Returns
        -------
        statsmodels.iolib.summary.Summary
            The counts of values by kind, the estimates and residual tests. It prints
            as text, and has ``as_latex``, ``as_html`` and ``as_csv``.
        """
        alpha, names = _checks.probability(alpha, "alpha"), self.model.param_names
        summary, (left, right) = Summary(), self._facts()
        title = f"{type(self.model).__name__} Results"
        summary.add_table_2cols(self, title, left, right, yname="", xname=names)
        if self._estimates.cov is None:
            rows = [[f"{value:.6g}"] for value in self.params]
            summary.tables.append(
                SimpleTable(rows, ["coef"], names, txt_fmt=fmt_params)
            )
        else:
            summary.add_table_params(self, xname=names, alpha=alpha, use_t=False)
        if self._checks_table is not None:
            rows = [
                [
                    "n/a" if np.isnan(x) else f"{x:.{2 + i % 2}f}"
                    for i, x in enumerate(row)
                ]
                for row in self._checks_table[1]
            ]
            summary.tables.append(
                SimpleTable(rows, _CHECKS, self.model._series, txt_fmt=fmt_params)
            )
        summary.add_extra_txt(["Notes:", *self._notes()])
        return summary

"""All sources of forecast risk in one report."""

from typing import Any

import numpy as np
import pandas as pd
from statsmodels.iolib.summary import Summary

from ... import _checks
from ..._plots import risk as plots
from ..._results.document import Document
from .censoring import CensoringRisk
from .distortions import DistortionRisk
from .sources import SOURCES
from .weights import WeightRisk

#: The most observations that the summary lists.
_LISTED = 5
#: A smaller relative excess is rounding error.
_NIL = 1e-10
#: The smallest change in kappa that the summary prints.
_VISIBLE = 1e-4
_CAUSES = {
    "missing": "missing values",
    "censoring": "censoring",
    "estimation": "the estimation of the parameters",
}


def _percent(kappa: float) -> str:
    if kappa < _NIL:
        return "0%"
    return (
        "under 0.01%" if kappa < _VISIBLE else f"{kappa:.{2 if kappa < 0.01 else 1}%}"
    )


def _as_text(frame: pd.DataFrame) -> pd.DataFrame:
    """Format a table, with its index as the first column."""

    def show(name: str, value: Any) -> str:
        if isinstance(value, str):
            return value
        if np.isnan(value):
            return "n/a"
        return f"{value:.2%}" if name.startswith("kappa") else f"{value:.4g}"

    frame = frame.set_axis(frame.index.astype(str)).reset_index()
    return pd.DataFrame({name: [show(name, x) for x in frame[name]] for name in frame})


def _largest_source(risk: pd.DataFrame) -> str:
    shares = risk[list(_CAUSES)].div(risk["complete"], axis=0)
    if risk["kappa"].max() < _NIL:
        return (
            "There is no excess risk: the forecast is as good as one from complete "
            "data and known parameters."
        )
    sentences = []
    for horizon in dict.fromkeys([1, len(risk)]):
        kappa, row = risk["kappa"][horizon], shares.loc[horizon]
        if kappa < _NIL:
            sentences.append(f"At horizon {horizon} there is no excess risk.")
        else:
            sentences.append(
                f"At horizon {horizon} the excess risk is {_percent(kappa)}, and its "
                f"largest source is {_CAUSES[row.idxmax()]} ({_percent(row.max())})."
            )
    return " ".join(sentences)


def _key_observations(values: pd.DataFrame, kappa: float) -> str:
    lost = values.loc[values["status"] != "missing", "kappa_if_lost"]
    known, sentences = values["kappa_if_known"], []
    if lost.max() > kappa + _NIL:
        sentences.append(
            f"The observation that matters most is {lost.idxmax()}: without it, the "
            f"excess risk at horizon 1 with known parameters would go from "
            f"{_percent(kappa)} to {_percent(lost.max())}. That is the most "
            "influential gap; the variation zone over all single gaps runs from "
            f"{_percent(lost.min())} to {_percent(lost.max())}."
        )
    else:
        sentences.append(
            "No single observation matters: losing one would not raise the risk at "
            "horizon 1."
        )
    if known.min() < kappa - _NIL:
        sentences.append(
            f"The value most worth recovering is {known.idxmin()}: knowing it exactly "
            f"would cut that excess from {_percent(kappa)} to {_percent(known.min())}."
        )
    return " ".join(sentences)


def _tolerance(limits: pd.DataFrame, delta: float) -> str:
    radius, beta = limits["coefficient error"].min(), limits["bilinear term"].min()
    error = f"a coefficient error of Euclidean norm {radius:.3g} or " * bool(
        radius < np.inf
    )
    return (
        f"With a complete recent history, the forecast tolerates {error}a bilinear "
        f"term of size {beta:.3g} before its excess risk passes {100 * delta:g}% at "
        "any of these horizons. The bilinear figure counts a bias that a fitted "
        "constant would absorb."
    )


class RiskReport(WeightRisk, CensoringRisk, DistortionRisk):
    """All sources of forecast risk in one report."""

    def _named_values(self, series: Any) -> tuple[pd.DataFrame, float]:
        """One-step sensitivities with a named row for each value, and today's kappa."""
        index, status, lost, known, kappa = self._sensitivity(1, series)
        names = list(index.astype(str))
        if not self._dataset.grid.dated:
            names = [f"{index.name or 'row'} {name}" for name in names]
        if self.model._kind == "var":
            names = [f"{one} at {at}" for at in names for one in self.model._series]
        columns = {"status": status, "kappa_if_lost": lost, "kappa_if_known": known}
        flat = {name: column.ravel() for name, column in columns.items()}
        return pd.DataFrame(flat, pd.Index(names, name="value")), kappa

    def _bilinear_evidence(self) -> str:
        if self._dataset.removed:
            return "The test for such a term needs the data, which were removed."
        try:
            test = self.test_bilinearity()
        except ValueError:
            return "These data are not enough to test for such a term."
        return (
            f"In these data the term is estimated at {test['beta']:.3g}, with a "
            f"p-value of {test['pvalue']:.3f}."
        )

    def risk_summary(
        self, steps: Any, exog: Any = None, *, delta: float = 0.1, series: Any = None
    ) -> Summary:
        """
        Gather the forecast's risks and tolerances in one report.

        Parameters
        ----------
        steps : int, str or date
            The longest horizon, or the last date.
        exog : array_like, optional
            The future regressors, as for `get_forecast`.
        delta : float
            The relative excess risk that counts as tolerable.
        series : label or int, optional
            Which of several series; by default their risks are summed.

        Returns
        -------
        statsmodels.iolib.summary.Summary
            It prints as text, and has ``as_latex``, ``as_html`` and ``as_csv``. It
            holds `forecast_risk` and the leading rows of `gap_sensitivity`. For one
            series it adds `censoring_risk`, if a recent value is censored, and the
            bounds from `admissible_error`, `critical_bilinearity` and
            `admissible_width`. It ends with the findings in plain sentences.

        Notes
        -----
        The risk due to estimation is of first order; for the rest, each method's exact
        figure is shown. The bounds assume a complete recent history, and the bilinear
        one counts a bias that a fitted constant would absorb.
        """
        delta, steps = _checks.number(delta, "delta", 0), self._steps(steps)
        risk = self.forecast_risk(steps, exog, series=series)
        values, kappa = self._named_values(series)
        tables = {f"Forecast risk: {self._subject(series)}": risk}
        paragraphs = [
            "Risks are mean squared errors, and kappa is the excess over the risk "
            "with complete data and known parameters. "
            + (
                "The parameters were given, so they carry no estimation risk."
                if self._estimates.cov is None
                else "The risk due to estimation is a first-order figure."
            )
            + " The likelihood search did not converge." * (not self.converged),
            _largest_source(risk),
            _key_observations(values, kappa),
        ]
        effect = values["kappa_if_lost"] - values["kappa_if_known"]
        leading = effect[effect >= _VISIBLE].nlargest(_LISTED).index
        if len(leading):
            tables["Values that matter most, at horizon 1"] = values.loc[leading]
        if self._layout.dim == 1:
            if self._tail.censored.any():
                rules = self._rules(self._future(steps, exog)[:1])
                tables["Rules for censored values, at horizon 1"] = rules.drop(
                    columns="risk_given_interval"
                ).dropna()
            bounds = {
                "coefficient error": self.admissible_error(delta, steps)["radius"],
                "bilinear term": self.critical_bilinearity(delta, steps)["beta"],
                "width of last interval": self.admissible_width(delta, steps)["width"],
            }
            limits = pd.DataFrame(bounds)
            tables[f"Largest distortions with kappa within {100 * delta:g}%"] = limits
            paragraphs.append(
                f"{_tolerance(limits, delta)} {self._bilinear_evidence()}"
            )
        frames = {title: _as_text(table) for title, table in tables.items()}
        return Document(frames, paragraphs)

    def _subject(self, series: Any) -> str:
        """Name the series whose risks are summed."""
        names = [self.model._series[at] for at in self._targets(series)]
        if len(names) == 1:
            return names[0]
        return "sum over " + (", ".join(names) if len(names) < 4 else "all series")

    def plot_risk(
        self,
        steps: Any,
        exog: Any = None,
        *,
        conditional: bool = True,
        series: Any = None,
        ax: Any = None,
    ) -> Any:
        """
        Plot the sources of `forecast_risk`, stacked by horizon.

        Parameters
        ----------
        steps, exog, conditional, series
            As for `forecast_risk`, where estimation is of first order.
        ax : Axes, optional
            Where to draw; by default a new figure.

        Returns
        -------
        Figure
        """
        risk = self.forecast_risk(steps, exog, conditional=conditional, series=series)
        title = f"Forecast risk: {self._subject(series)}"
        return plots.sources(risk[list(SOURCES)], risk["kappa"], title, ax)

    def plot_gap_sensitivity(
        self, horizon: int = 1, *, series: Any = None, ax: Any = None
    ) -> Any:
        """
        Plot by date what losing or recovering each value would do to the risk.

        Parameters
        ----------
        horizon, series
            As for `gap_sensitivity`, which says when the figures are exact.
        ax : Axes or array_like of Axes, optional
            Where to draw: one Axes for each series. By default, a new figure.

        Returns
        -------
        Figure
            Of a long stretch, it leaves out early rows with no visible effect.
        """
        index, status, lost, known, kappa = self._sensitivity(horizon, series)
        title = f"Sensitivity at horizon {horizon}: {self._subject(series)}"
        return plots.sensitivity(
            index, self.model._series, status, lost, known, kappa, title, ax
        )

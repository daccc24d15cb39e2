"""All sources of forecast risk in one report."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.iolib.summary import Summary

from .. import _checks
from .._data.arguments.positions import read_steps
from .._results.display.document import Document
from .._results.fitted import Fitted, Topic
from .._results.forecasting.request import future_design
from .._results.forecasting.scales import scale_note
from .._results.inference.delta_method import shortage
from .._results.variance import looking_ahead
from .bilinear import Bilinear, score_test
from .censoring import rule_table
from .gaps import sensitivity
from .misfit import is_contradicted, opening
from .sources import risk_table
from .tables import by_horizon, scalar_process, subject, variance_note
from .width import admissible_width
from .worst_case import admissible_error

#: The most observations that the summary lists.
_LISTED = 5
#: A smaller relative excess is rounding error.
_NIL = 1e-10
#: The smallest change in kappa that the summary prints.
_VISIBLE = 1e-4
#: With no more degrees of freedom, squared errors have no variance.
_FOURTH_MOMENT = 4
_CAUSES = {
    "missing": "missing values",
    "aggregation": "the recording of sums or means",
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
    risk = risk.dropna()
    if risk.empty:
        return "Every one of these steps is closed, so there is no forecast."
    shares = risk.filter(list(_CAUSES)).div(risk["complete"], axis=0)
    if risk["kappa"].max() < _NIL:
        return (
            "There is no excess risk: the forecast is as good as one from complete "
            "data and known parameters."
        )
    sentences = []
    for horizon in risk.index[[0, -1]].unique():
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
    if np.isnan(kappa):
        return "Horizon 1 is closed, so no observation is ranked."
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


def _named_values(fitted: Fitted, series: Any) -> tuple[pd.DataFrame, float]:
    """One-step sensitivities with a named row for each value, and today's kappa."""
    if fitted.solver.closed(1)[0]:
        columns = ["status", "kappa_if_lost", "kappa_if_known"]
        return pd.DataFrame(columns=columns, dtype=float), np.nan
    index, status, lost, known, kappa = sensitivity(fitted, 1, series)
    names = list(index.astype(str))
    if not fitted.dataset.grid.dated:
        names = [f"{index.name or 'row'} {name}" for name in names]
    if fitted.spec.variables.vector:
        names = [f"{one} at {at}" for at in names for one in fitted.series]
    found = {"status": status, "kappa_if_lost": lost, "kappa_if_known": known}
    flat = {name: column.ravel() for name, column in found.items()}
    return pd.DataFrame(flat, pd.Index(names, name="value")), kappa


def _bilinear_evidence(fitted: Fitted) -> str:
    if fitted.dataset.removed:
        return "The test for such a term needs the data, which were removed."
    if fitted.dataset.coverage:
        return "The test for such a term needs values of single periods."
    try:
        test = score_test(fitted)
    except ValueError:
        return "These data are not enough to test for such a term."
    return (
        f"In these data the term is estimated at {test['beta']:.3g}, with a "
        f"p-value of {test['pvalue']:.3f}."
    )


def _tails(fitted: Fitted) -> str:
    """Say what t errors do to a mean squared error."""
    system = fitted.system
    start = f"The innovations are Student-t with nu = {system.tail_index:.3g}, so"
    advice = "Read the risk from the quantiles of get_forecast and from backtest."
    if system.variance_factor == np.inf:
        return f"{start} every mean squared error is infinite. {advice}"
    if system.tail_index > _FOURTH_MOMENT:
        advice = ""
    else:
        advice = f" It rests on rare shocks, and is poorly determined. {advice}"
    return (
        f"{start} their variance is {system.variance_factor:.3g} times the squared "
        f"scale.{advice} The effects of single values and the tolerances need normal "
        "errors, and are left out."
    )


def _note_on_outliers(fitted: Fitted) -> list[str]:
    """A note on the values that were set aside, if any were."""
    if not (aside := fitted.estimates.aside):
        return []
    return [
        f"The values set aside ({len(aside):,}) count as missing, and the "
        "risks leave out the chance of further bad readings."
    ]


def _report(
    fitted: Fitted,
    tables: dict[str, pd.DataFrame],
    paragraphs: list[str],
    details: Sequence[str] = (),
) -> Document:
    frames = {title: _as_text(table) for title, table in tables.items()}
    return Document(
        frames, paragraphs + _note_on_outliers(fitted), opening(fitted), details
    )


def _limits(fitted: Fitted, delta: float, steps: int) -> pd.DataFrame:
    process = scalar_process(fitted, "risk_summary")
    bounds = {
        "coefficient error": admissible_error(process, delta, steps)["radius"],
        "bilinear term": Bilinear(process).critical(delta, steps)["beta"],
        "width of last interval": admissible_width(process, delta, steps)["width"],
    }
    return by_horizon(bounds)


class RiskReport(Topic):
    """All sources of forecast risk in one report."""

    def risk_summary(
        self,
        steps: Any,
        exog: Any = None,
        *,
        delta: float = 0.1,
        series: Any = None,
        variance: Any = None,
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
        variance : array_like, optional
            The future rows of a variance table, as for `get_forecast`.

        Returns
        -------
        statsmodels.iolib.summary.Summary
            It prints as text, and has ``as_latex``, ``as_html`` and ``as_csv``. It
            holds `forecast_risk` and the leading rows of `gap_sensitivity`. For one
            series it adds `censoring_risk`, if a recent value is censored, and for a
            pure autoregression the bounds from `admissible_error`,
            `critical_bilinearity` and `admissible_width`. It ends with the findings in
            plain sentences. Text leaves out the lesser of these, and HTML folds them
            away; ``tables``, ``extra_txt``, LaTeX and CSV have them all.

        Notes
        -----
        If the residuals contradict the model, the report opens with the cause and its
        remedy: a changed variance, a level shift or trend, outliers, heavy tails or
        serial correlation. These explanations compete by penalised likelihood, alone
        and together, which can take several fits. Weak evidence is called a hint. The
        report also says if the sample is too short or persistent for a first-order
        figure to be trusted. With t errors it holds these findings and, if `nu` exceeds
        2, `forecast_risk`.

        The risk due to estimation is of first order; for the rest, each method's exact
        figure is shown. The bounds assume a complete recent history, and the bilinear
        one counts a bias that a fitted constant would absorb.

        Examples
        --------
        >>> from statsmodels.datasets import nile
        >>> from statsmodels_robust_ar import RobustAR
        >>> flow = nile.load().data.astype(int).set_index("year")["volume"]
        >>> report = RobustAR(flow, 1).fit().risk_summary(3)
        >>> print(report.as_text().splitlines()[2].split(".")[0])
        The level fell by 249 at year 1899
        """
        delta = _checks.number(delta, "delta", 0)
        steps = read_steps(self._fitted.dataset.grid, steps)
        design = future_design(self._fitted, steps, exog)
        # The diagnosis is of the past alone, and is kept with the fit.
        opening(self._fitted)
        fitted = looking_ahead(self._fitted, steps, exog, variance)
        title = f"Forecast risk: {subject(fitted, series)}"
        if fitted.system.variance_factor == np.inf:
            return _report(fitted, {}, [_tails(fitted)])
        risk = risk_table(fitted, design, True, series)
        tables = {title: risk}
        paragraphs = [
            "Risks are mean squared errors, and kappa is the excess over the risk "
            "with complete data and known parameters. "
            + (
                "The parameters were given, so they carry no estimation risk."
                if fitted.estimates.cov is None
                else "The risk due to estimation is a first-order figure."
            )
            + " The likelihood search did not converge."
            * (not fitted.estimates.converged),
            *shortage(fitted, forecasts_only=True),
            *scale_note(fitted, "All figures"),
            _largest_source(risk),
        ]
        if not fitted.system.is_normal:
            return _report(fitted, tables, [*paragraphs, _tails(fitted)])
        values, kappa = _named_values(fitted, series)
        finer, details = [_key_observations(values, kappa)], []
        effect = values["kappa_if_lost"] - values["kappa_if_known"]
        leading = effect[effect >= _VISIBLE].nlargest(_LISTED).index
        if len(leading):
            heading = "Values that matter most, at horizon 1"
            tables[heading] = values.loc[leading]
            details += [heading] * bool(kappa < _VISIBLE)
        censored = fitted.solver.tail.censored.any() and not fitted.dataset.coverage
        if fitted.spec.dim == 1 and censored and risk["total"].notna()[1]:
            rules = rule_table(fitted, design[:1])
            tables["Rules for censored values, at horizon 1"] = rules.drop(
                columns="risk_given_interval"
            ).dropna()
        if fitted.spec.dim == 1 and fitted.spec.is_autoregression:
            limits = _limits(fitted, delta, steps)
            heading = f"Largest distortions with kappa within {100 * delta:g}%"
            tables[heading] = limits
            details.append(heading)
            held = variance_note(fitted)
            finer.append(
                f"{_tolerance(limits, delta)} {_bilinear_evidence(fitted)}"
                + f" The tolerances take the {held}." * bool(held)
            )
        if is_contradicted(fitted):
            # These refine a model that is taken as true.
            details = [*list(tables)[1:], *finer]
        return _report(fitted, tables, paragraphs + finer, details)

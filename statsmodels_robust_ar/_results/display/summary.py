"""The summary table of a fit."""

import textwrap
from itertools import compress

import numpy as np
from statsmodels.iolib.summary import Summary
from statsmodels.iolib.table import SimpleTable
from statsmodels.iolib.tableformatting import fmt_params

from ... import _checks
from ..._data.arguments.transforms import describe
from ..._data.labels import show
from .. import variance
from ..diagnostics import residuals
from ..fitted import Fitted, Topic, lasting
from ..forecasting.scales import scale_note
from ..inference.delta_method import shortage
from ..inference.likelihood_ratio import refusal
from ..inference.wald import shown_cov, wald_limits
from .report import Report

_METHODS = {
    "mle": ("Exact ML", "Standard errors are from the observed information."),
    "reml": (
        "REML",
        "Tests of the regression use Satterthwaite's degrees of freedom; see dof.",
    ),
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


@lasting("checks")
def residual_checks(fitted: Fitted) -> tuple[int, list[list[float]]] | None:
    """The Ljung-Box lag and each series' tests; None with too few residuals."""
    try:
        residuals.observed(fitted)
    except ValueError:
        return None
    lag, serial = residuals.ljung_box(residuals.standardised(fitted), fitted)
    tests = serial, residuals.normality(fitted)[:, :2], residuals.variance_break(fitted)
    return lag, np.hstack(tests).tolist()


def _facts(fitted: Fitted) -> tuple[list[tuple[str, list[str]]], ...]:
    dataset, counts, size = fitted.dataset, fitted.counts, len(fitted.dataset.grid)
    ends = [str(dataset.grid.labels(at, at + 1).astype(str)[0]) for at in (0, size - 1)]
    left = {
        "Dep. Variable:": fitted.dependent,
        "Model:": fitted.title,
        "Method:": _METHODS[fitted.estimates.method][0],
        "Sample:": ends[0],
        "": f"- {ends[1]}",
        "Frequency:": dataset.grid.freqstr or "none",
        "Rows inserted:": dataset.inserted,
    }
    if prior := fitted.estimates.shrinkage:
        left["Method:"] = "Posterior mode"
        left["Shrinkage:"] = f"{prior.tightness:.3g}" + " (auto)" * prior.chosen
    if dataset.transform:
        left["Transform:"] = describe(dataset.transform, fitted.series)
    if dataset.variance:
        left["Variance:"] = variance.describe(fitted)[0]
    right = {"No. Observations:": fitted.nobs, "No. Missing:": counts["missing"]}
    if dataset.coverage:
        right["No. Sums or means:"] = counts["aggregated"]
    if (aside := fitted.estimates.aside) is not None:
        right["Set aside as outliers:"] = len(aside)
    if dataset.terms.shifts:
        left["Level shifts:"] = len(dataset.terms.steps)
    kinds = [kind for kind in ("left", "right", "interval") if counts[kind]]
    right["No. Censored:"] = fitted.ncensored
    right.update({f"{kind.title()}-censored:": counts[kind] for kind in kinds})
    criteria = {f"{k.upper()}:": v for k, v in fitted.criteria.items()}
    measures = {"Log Likelihood:": fitted.loglike[0], **criteria}
    fit = {name: f"{value:.3f}" for name, value in measures.items()}
    return tuple(
        [(name, [str(value)]) for name, value in side.items()]
        for side in (left, right | fit)
    )


def _beyond_bounds(fitted: Fitted, alpha: float, use_t: bool) -> list[str]:
    """A note on the intervals that hold inadmissible values, if any do."""
    spec, cov = fitted.spec, shown_cov(fitted)
    if cov is None:
        return []
    limits = wald_limits(fitted, np.sqrt(np.abs(cov.diagonal())), alpha, use_t)
    bounds = spec.bounds
    beyond = (limits[:, 0] < bounds[:, 0]) | (limits[:, 1] > bounds[:, 1])
    if not (names := list(compress(spec.names, beyond & spec.free))):
        return []
    note = f"The interval leaves the admissible region for {show(names, 3)}."
    if not refusal(fitted):
        note += ' conf_int(method="profile") stays within it.'
    return [note]


def _notes(fitted: Fitted, alpha: float, use_t: bool) -> list[str]:
    notes = [_METHODS[fitted.estimates.method][1]]
    if fitted.estimates.cov_type == "robust":
        notes = ["Standard errors are robust, from the sandwich formula."]
    if fitted.estimates.shrinkage:
        notes = [
            "Errors and intervals are the posterior's, under a Minnesota prior. The "
            "likelihood is the ordinary one, and the criteria count every lag."
        ]
    if fitted.estimates.cov_type == "none":
        notes = ['Standard errors are left out, as cov_type="none" asks.']
    if fitted.spec.fixed:
        notes.append(
            "Fixed parameters have no errors, and do not count in the criteria."
        )
    if fitted.estimates.exact:
        notes = [
            "The data followed an exact pattern, which forecasts continue. The "
            "variance stands for zero, so the likelihood and criteria mean nothing."
        ]
    elif held := fitted.estimates.held:
        notes.append(f"The data cannot determine {show(held, 3)}, held here at zero.")
    if aside := fitted.estimates.aside:
        notes.append(
            f"Values set aside at level {aside.alpha:g} count as missing; set_aside "
            "lists them."
        )
    if (shifts := fitted.dataset.terms.shifts) and shifts.steps:
        notes.append(
            f"The shifts were found at level {shifts.alpha:g}. Their dates count as "
            "known here, but the p-values in fitted_shifts allow for the choice."
        )
    if fitted.dataset.variance:
        notes.append(variance.describe(fitted)[1])
    if coverage := fitted.dataset.coverage:
        notes.append(
            f"Values cover several rows: {coverage.describe(fitted.series)}. The "
            "likelihood and residuals are of those, and the parameters of single rows."
        )
    notes += fitted.spec.notes(fitted.estimates.params, fitted.estimates.cov)
    if scale := scale_note(fitted, "Parameters and residuals"):
        notes += [*scale, "The likelihood and criteria include its Jacobian."]
    if count := fitted.estimates.pooled:
        notes.append(
            f"All but the regression is shared by {count:,} series, fitted jointly. "
            "The counts, likelihood and residual tests are this one's."
        )
    elif fitted.estimates.borrowed:
        notes.append("The parameters were estimated from other data than these.")
    if not fitted.estimates.converged:
        notes.append("The likelihood search did not converge.")
    if error := fitted.loglike[1]:
        notes.append(f"The log likelihood has a numerical error of {error:.2g}.")
    if (checks := residual_checks(fitted)) is None:
        if not fitted.estimates.exact:
            notes.append("There are too few observed values for residual tests.")
    else:
        notes.append(
            "Residual tests use observed values only; Ljung-Box spans "
            f"{checks[0]} lags."
        )
        if fitted.ncensored:
            notes.append("For them, each censored value is completed by one draw.")
    if fitted.estimates.method == "reml":
        notes.append("The likelihood and criteria are the ordinary ones, not REML's.")
    notes += [*shortage(fitted), *_beyond_bounds(fitted, alpha, use_t)]
    fill = textwrap.TextWrapper(78, subsequent_indent=4 * " ").fill
    return [fill(f"[{i}] {note}") for i, note in enumerate(notes, 1)]


class Summarising(Topic):
    """The summary, which outlives the data."""

    use_t: bool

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

        Examples
        --------
        >>> import statsmodels_robust_ar as ra
        >>> y = [1.2, 1.0, None, 0.6, 0.5, 0.8, 1.1, 1.3, None, 1.4]
        >>> results = ra.RobustAR(y, lags=1).fit()
        >>> summary = results.summary(alpha=0.1)
        >>> summary.tables[0].title
        'RobustAR Results'
        >>> latex = summary.as_latex()
        """
        alpha, spec = _checks.probability(alpha, "alpha"), self._fitted.spec
        marks = zip(spec.names, spec.free, strict=True)
        names = [name if free else f"{name} (fixed)" for name, free in marks]
        summary, (left, right) = Summary(), _facts(self._fitted)
        title = f"{self._fitted.name} Results"
        summary.add_table_2cols(self, title, left, right, yname="", xname=names)
        if shown_cov(self._fitted) is None:
            rows = [[f"{value:.6g}"] for value in self._fitted.estimates.params]
            summary.tables.append(
                SimpleTable(rows, ["coef"], names, txt_fmt=fmt_params)
            )
        else:
            summary.add_table_params(self, xname=names, alpha=alpha, use_t=self.use_t)
        if checks := residual_checks(self._fitted):
            rows = [
                [
                    "n/a" if np.isnan(x) else f"{x:.{2 + i % 2}f}"
                    for i, x in enumerate(row)
                ]
                for row in checks[1]
            ]
            summary.tables.append(
                SimpleTable(rows, _CHECKS, self._fitted.series, txt_fmt=fmt_params)
            )
        summary.add_extra_txt(["Notes:", *_notes(self._fitted, alpha, self.use_t)])
        return Report.of(summary)

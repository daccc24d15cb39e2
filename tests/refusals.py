"""
Which calls the package refuses, and in which words.

A rule has the members that it is for, a condition on the `Call`, and a pattern of the
message. A refusal must match a rule that applies. A call to which a rule of `ALWAYS`
applies must be refused.

For a new member, add a row for each of its refusals here, and any required arguments
to `combinations.arguments`. A member without a row may refuse nothing.
"""

import re
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

import statsmodels_robust_ar as ra
from tests.combinations import STEPS, Case


@dataclass
class Call:
    """
    One use of a member, with the facts that the rules ask about.

    `path` leads to the member, as in ``results.get_forecast.sample``; ``slim`` stands
    for results without their data. `given` has the arguments along that path.
    """

    case: Case
    path: str
    given: dict = field(default_factory=dict)
    results: object = None

    def __str__(self):
        shown = ("param_uncertainty", "scale", "by", "conditional", "dynamic")
        return f"{self.path} { {k: self.given[k] for k in shown if k in self.given} }"

    def option(self, name, default=None):
        return (self.case.options | self.case.fit).get(name, default)

    @property
    def method(self):
        return self.option("method", "mle")

    @property
    def robust(self):
        return self.option("cov_type") == "robust"

    @property
    def t(self):
        """Whether the errors are t; a fit that ends at the largest `nu` is normal."""
        return self.option("dist") == "t" and self.nu < 1e6

    @property
    def nu(self):
        if self.results is None:
            return 0
        params = np.asarray(self.results.params)
        return dict(zip(self.results.model.param_names, params, strict=True)).get("nu")

    @property
    def var(self):
        return self.case.kind is ra.RobustVAR

    @property
    def orders(self):
        """The ``p, d, q, P, D, Q`` of an ARIMA model."""
        seasonal = self.option("seasonal_order", (0, 0, 0))[:3]
        return (*self.option("order", (0, 0, 0)), *seasonal)

    @property
    def coarse(self):
        """Whether the model has sums or means."""
        return bool(self.option("sums") or self.option("means"))

    @property
    def pure(self):
        """Whether the model is an autoregression with one polynomial."""
        p, d, q, P, D, Q = self.orders
        others = self.option("measurement_error") or self.option("diff")
        return not (d or q or D or Q or (p and P) or others)

    @property
    def slim(self):
        return self.path.startswith("slim")

    @property
    def mixed(self):
        return self.path.startswith("ensemble")

    @property
    def limited(self):
        """Whether any row, old or new, might be censored."""
        return self.case.pattern["censoring"] != "none"

    @property
    def censored(self):
        if self.results is not None:
            return self.results.ncensored > 0
        return self.count("left", "right", "interval").any()

    def count(self, *statuses):
        """The number of values of those kinds, in each series."""
        rows = self.case.frame.iloc[:-STEPS]
        floor, ceiling = self.option("floor", -np.inf), self.option("ceiling", np.inf)
        counts = []
        for name in self.case.names:
            bounds = ra.censored(rows[name]).censored
            status = bounds.status.mask(bounds.upper <= floor, "left")
            status = status.mask(bounds.lower >= ceiling, "right")
            counts.append(status.isin(statuses).sum())
        return pd.Series(counts)

    @property
    def short(self):
        """Whether a series has under four exact values for each of its parameters."""
        p, d, q, P, D, Q = self.orders
        lags, dim = self.option("lags", 0), len(self.case.names)
        size = p + q + P + Q + dim * (np.max(lags) + 1) + (self.option("dist") == "t")
        size += len((self.option("trend") or "").strip("n")) + self.case.pattern["exog"]
        size += 3 * self.option("seasonal", 0) + 2 * self.option("fourier", 0)
        size += {None: 0, "seasonal": 3}.get(self.option("variance"), 1)
        return self.count("exact").min() - d - 4 * D < 4 * size

    @property
    def unknown(self):
        """The most values of a series that are missing, or may have been set aside."""
        return self.count("missing").max() + 3 * bool(self.option("outliers"))

    @property
    def rows(self):
        """The number of rows, less those that differencing uses up."""
        _, d, _, _, D, _ = self.orders
        return self.case.pattern["rows"] - d - 4 * D


FIT = "fit fit_many select_order auto_arima auto_ensemble"
#: Fits to other rows than those of the case, or of other models than its own.
REFIT = "append backtest fit_constrained pool select_order auto_arima shifts"
REFIT += " start_params"
#: The risk methods that are theorems about one series with normal errors.
THEOREMS = """
    admissible_error admissible_width bilinear_moments bilinear_risk
    bilinear_risk_matrix censoring_risk critical_bilinearity guaranteed_risk
    initial_information misspecification_risk risk_curvature test_bilinearity
"""
WEIGHTS = "forecast_weights weight_risk"
SOURCES = "forecast_risk forecast_risk_matrix plot_risk"
RESIDUAL_CHECKS = """
    plot_diagnostics test_heteroskedasticity test_normality test_serial_correlation
"""
NEED_THE_DATA = f"""
    slim.aggregate append fittedvalues get_prediction impute mae mse outliers slim.plot
    predict resid sample_acovf sample_imputations sse standardized_forecasts_error
    llf_obs loglikelihood_burn plot_predict
    shifts signal test_bilinearity volatility plot_volatility {RESIDUAL_CHECKS}
"""
PATHS = "get_prediction.prob_any_above get_prediction.prob_any_below"
PATHS += " get_prediction.sample"
CLOSED_FORM = ("complete_runs", "pairwise")
LIKELIHOOD = ("mle", "reml")

# fmt: off
#: Options that do not combine.
ALWAYS = [
    # Models
    (FIT, lambda c: c.t and c.case.kind is ra.RobustARIMA, "normal errors only"),
    ("fit", lambda c: c.orders[4] and (c.option("seasonal") or c.option("fourier")),
     "Differencing removes the regressor"),
    ("fit pool", lambda c: c.option("seasonal") and c.option("fourier"),
     "already span"),
    ("fit fit_many pool", lambda c: c.option("measurement_error") and c.orders[2],
     "measurement error cannot be identified"),
    (FIT, lambda c: c.t and c.option("variance"), "needs normal errors|errors only"),
    (f"{FIT} pool", lambda c: c.coarse and c.t, "need normal errors|errors only"),
    (f"{FIT} pool", lambda c: c.coarse and c.option("transform"), "Take logs first"),
    # Estimators
    (FIT, lambda c: c.coarse and c.option("shifts"), "is for values of single periods"),
    ("fit fit_many auto_ensemble", lambda c: c.coarse and c.method not in LIKELIHOOD,
     "needs values of single periods"),
    ("fit fit_many", lambda c: c.option("variance") and c.method not in LIKELIHOOD,
     "needs a constant variance"),
    ("fit fit_many", lambda c: c.t and c.method != "mle", "needs normal errors"),
    ("fit fit_many pool", lambda c: not c.pure and c.method not in LIKELIHOOD,
     "is for a pure autoregression"),
    ("fit", lambda c: c.censored and c.method in CLOSED_FORM,
     "cannot use censored values"),
    ("auto_arima auto_ensemble", lambda c: c.method not in LIKELIHOOD,
     "method must be one of"),
    # Robust standard errors
    ("fit", lambda c: c.robust and c.method in CLOSED_FORM,
     "is for likelihood estimates"),
    ("fit auto_arima", lambda c: c.robust and c.method == "reml",
     "has no degrees of freedom"),
    ("fit select_order auto_arima", lambda c: c.robust and c.censored,
     'cov_type="robust" cannot use censored values'),
    ("f_test wald_test", lambda c: c.option("cov_type") == "none", "no Wald test"),
    ("pool", lambda c: c.option("cov_type") == "none", "is one joint fit"),
    # Level shifts
    ("fit select_order", lambda c: c.var and c.option("shifts"), "is for one series"),
    ("shifts", lambda c: c.var, "is for one series"),
    ("pool", lambda c: c.option("shifts"), "is one joint fit"),
    # Shrinkage
    ("fit fit_many", lambda c: c.option("shrink") and c.case.kind is ra.RobustARIMA,
     "shrink is for RobustAR and RobustVAR"),
    (FIT, lambda c: c.option("shrink") and (c.robust or c.method not in LIKELIHOOD),
     "shrink gives a posterior mode"),
    ("fit fit_many", lambda c: c.option("shrink") and c.option("lags") == 0,
     "shrink acts on the lags"),
    ("compare_lr_test profile", lambda c: c.option("shrink"), "shrink moves"),
    ("pool", lambda c: c.option("shrink"), "is one joint fit"),
    # Pooled panels
    ("pool", lambda c: c.t or c.robust or c.option("outliers"), "is one joint fit"),
    ("pool", lambda c: c.method not in LIKELIHOOD, "is one joint fit"),
    ("pool", lambda c: c.option("variance") or c.coarse, "is one joint fit"),
    ("pool", lambda c: not c.pure, "pool=True is for an autoregression"),
    # Fixed parameters and likelihood ratios
    ("fit_constrained", lambda c: c.method in CLOSED_FORM and "." not in c.path,
     "cannot hold parameters fixed"),
    ("compare_lr_test profile", lambda c: c.method not in LIKELIHOOD or c.robust,
     "needs the maximum of the likelihood"),
    # Risk
    (THEOREMS, lambda c: c.var, "is for one series"),
    (f"{THEOREMS} {WEIGHTS} gap_sensitivity plot_gap_sensitivity", lambda c: c.t,
     "needs normal errors"),
    (SOURCES, lambda c: c.t and not (c.given["conditional"] or c.mixed),
     "needs normal errors"),
    (SOURCES, lambda c: c.t and c.nu <= 2 and not c.mixed,
     "mean squared error is infinite"),
    ("backtest.compare censoring_risk sample_acovf shifts test_bilinearity weight_risk",
     lambda c: c.coarse,
     "is for values of single periods"),
    # Other members
    (NEED_THE_DATA, lambda c: c.slim, "remove_data has deleted"),
    ("news", lambda c: c.t, "needs normal errors"),
    ("news", lambda c: c.option("variance") == "ewma", "also change the weights"),
    ("news", lambda c: c.option("transform"), "do not add up"),
    ("sample_acovf", lambda c: c.censored, "cannot use censored values"),
    (PATHS, lambda c: not c.given["dynamic"], "they form no path"),
    ("test_causality", lambda c: c.option("lags") == 0, "no Granger causality"),
    ("t_test_pairwise", lambda c: not c.option("seasonal"), "not a categorical"),
    ("ensemble.plot", lambda c: c.given["scale"] == "signal", "scale must be one of"),
    ("fevd.cov", lambda c: True, "shares have no covariance"),
    ("aggregate", lambda c: c.given["by"] == "Y" and c.case.pattern["form"] == "array",
     "needs dates"),
]

#: Refusals that also depend on the values, with the cases that can lead to each.
SOMETIMES = [
    # Too little information for a fit
    (f"{FIT} {REFIT}", lambda c: c.short,
     "Too few (observed values|rows)|likelihood is singular|likelihood has no maximum"
     "|censored on one side|cannot bound|no variation to model|are collinear"),
    (f"{FIT} {REFIT}", lambda c: c.limited and c.method == "joint_mle",
     "needs a Gaussian forecast"),
    ("append", lambda c: c.limited and (c.robust or c.method in CLOSED_FORM),
     "cannot use censored values"),
    (f"{FIT} {REFIT}", lambda c: c.method in CLOSED_FORM, 'method="\\w+" failed'),
    (f"{FIT} {REFIT}", lambda c: c.robust and c.option("dist") == "t",
     "runs of \\d+ complete rows"),
    ("fit append fit_constrained select_order",
     lambda c: c.option("variance") and c.case.pattern["gaps"] != "none",
     "The column .* of variance"),
    ("backtest", lambda c: c.case.pattern["gaps"] != "none", "nothing to score"),
    (f"{FIT} {REFIT}", lambda c: c.coarse,
     "do not identify the model|The column .* of variance"),
    # Too little for a test
    (RESIDUAL_CHECKS, lambda c: c.rows - c.unknown < 8, "need at least 8 observed"),
    ("test_bilinearity", lambda c: c.rows - 4 * c.unknown < 17,  "needs \\d+ times"),
    ("adfuller kpss", lambda c: c.count("exact").min() < 10, "at least 10 exact"),
    # Arguments that do not suit the data
    (WEIGHTS, lambda c: c.censored, "A censored value bears on this forecast"),
    ("plot plot_predict", lambda c: c.given["logy"], "which a log axis cannot show"),
    ("backtest.compare", lambda c: c.case.pattern["form"] == "array",
     "Neither the model nor the dates have a seasonal period"),
    ("news", lambda c: c.limited, "The censored values at"),
    ("news", lambda c: c.orders[4] and c.unknown, "do not fix the level"),
    ("get_forecast forecast plot",
     lambda c: c.coarse and c.limited and c.given["scale"] == "observed",
     "forecasts are of single periods"),
    ("weight_risk", lambda c: c.slim, "has dropped the earlier ones"),
    ("bilinear_moments bilinear_risk bilinear_risk_matrix",
     lambda c: c.given["beta"] ** 2 * np.ravel(c.results.acovf(0))[0] >= 1,
     "has no finite variance"),
    ("get_forecast forecast", lambda c: c.limited and c.given["scale"] == "observed",
     "given lies beyond the floor or ceiling"),
    ("get_forecast forecast", lambda c: c.case.pattern["gaps"] == "season",
     "given has values for .* which are closed: they (fall|lack)"),
    ("get_prediction.aggregate", lambda c: not c.given["dynamic"], "they form no path"),
    ("f_test t_test t_test_pairwise wald_test", lambda c: c.results.fixed_params,
     "involves only fixed parameters"),
    ("wald_test_terms", lambda c: c.option("cov_type") == "none", "no Wald test"),
    ("test_causality", lambda c: c.results.fixed_params, "nothing to test"),
    ("fit_constrained", lambda c: c.option("shrink"), "shrink acts on the lags"),
    ("append", lambda c: c.results.fixed_params, "may not mean what it did"),
    ("compare_lr_test", lambda c: c.option("outliers"), "set different outliers"),
    ("compare_lr_test", lambda c: c.method == "reml", "different regressions"),
    # A limit of the implementation: totals have no calendar, even if dates label them.
    ("aggregate.aggregate", lambda c: c.given["by"] == "Y", "needs dates"),
]
# fmt: on


def patterns(rules, call):
    """The messages of those `rules` that apply to `call`."""
    return [
        message
        for members, applies, message in rules
        if any(f".{call.path}".endswith(f".{member}") for member in members.split())
        and applies(call)
    ]


def faults(call, refusal, rules=ALWAYS + SOMETIMES):
    """How the outcome of a call, its `refusal` or else None, departs from the rules."""
    if refusal is None:
        return [f"was not refused with {text!r}" for text in patterns(ALWAYS, call)]
    expected = any(re.search(text, str(refusal)) for text in patterns(rules, call))
    return [] if expected else [f"no rule expects {refusal!r}"]

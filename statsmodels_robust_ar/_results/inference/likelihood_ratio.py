"""The likelihood-ratio test (Wilks, 1938), and the intervals that invert it."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import stats
from statsmodels.tools.sm_exceptions import ConvergenceWarning, SpecificationWarning

from ... import _checks
from ..._data.dataset import Dataset
from ..._engine.sample import Sample
from ..._fitting.uncertainty.profile import Profile, criterion
from ..._typing import FloatArray, IntArray
from ..fitted import Fitted, Topic

#: A restricted fit may be this much more likely, in logs, by the search's tolerance.
_SLACK = 1e-3


def refusal(fitted: Fitted) -> str | None:
    """Say why likelihood ratios do not apply to a fit, and what would."""
    estimates = fitted.estimates
    if estimates.method is None:
        return "the parameters were given to smooth. Use fit or fit_constrained."
    if estimates.shrinkage:
        return "shrink moves the estimates off it. Use Wald tests, or leave shrink out."
    if estimates.pooled:
        return "the estimates are pooled. Use Wald tests, or fit with pool=False."
    if estimates.borrowed:
        return (
            "the estimates come from other data than these. Use the results of that "
            "fit, or refit=True."
        )
    if estimates.method not in ("mle", "reml"):
        return f'method="{estimates.method}" does not give one. Use method="mle".'
    if estimates.cov_type == "robust":
        return 'cov_type="robust" does not trust it. Use Wald tests, or cov_type="oim".'
    if fitted.dataset.removed:
        return "remove_data has dropped the data. Fit the model again."
    return None


def _require_maximum(fitted: Fitted, what: str) -> str:
    """Return the method, or refuse a fit that is not a likelihood's maximum."""
    if reason := refusal(fitted):
        raise ValueError(f"{what} needs the maximum of the likelihood, but {reason}")
    return str(fitted.estimates.method)


def profiled(fitted: Fitted) -> IntArray:
    """The parameters that have a profile; REML integrates the regression out."""
    spec, reml = fitted.spec, fitted.estimates.method == "reml"
    return spec.free_dynamics if reml else np.flatnonzero(spec.free)


def profile_limits(
    fitted: Fitted, wald: FloatArray, wanted: IntArray, alpha: float
) -> FloatArray:
    """Replace the `wanted` rows of the `wald` limits by profile-likelihood ones."""
    method, limits = _require_maximum(fitted, 'method="profile"'), wald.copy()
    params, critical = fitted.estimates.params, stats.norm.isf(alpha / 2)
    for at in np.intersect1d(wanted, profiled(fitted)):
        profile = Profile(fitted.dataset.own, fitted.spec, method, params, at)
        reach = np.ptp(wald[at]) / 2
        reach = reach if 0 < reach < np.inf else abs(params[at]) or 1.0
        limits[at] = [profile.limit(sign * reach, critical) for sign in (-1, 1)]
    return limits


def _free_design(fitted: Fitted, series: int) -> tuple[FloatArray, FloatArray]:
    """Where a series is observed: its free regressors, and the fixed regression."""
    spec, sample = fitted.spec, fitted.dataset.own
    free = spec.free[spec.slices["regression"]].reshape(-1, spec.dim)[:, series]
    design = sample.averaged(spec.variables.design_of(sample.design, series), series)
    beta = fitted.estimates.params[spec.slices["regression"]].reshape(-1, spec.dim)
    return design[:, free], design[:, ~free] @ beta[~free, series]


def _spans(full: Fitted, restricted: Fitted) -> bool:
    """Whether the regression of `full` can be anything that the other's can."""
    for j in range(full.spec.dim):
        (design, offset), (other, shift) = (
            _free_design(f, j) for f in (full, restricted)
        )
        columns = np.column_stack([other, shift - offset])
        design = design / np.abs(design).max(axis=0)
        rest = columns - design @ np.linalg.lstsq(design, columns, rcond=None)[0]
        if (np.abs(rest).max(axis=0) > 1e-7 * np.abs(columns).max(axis=0)).any():
            return False
    return True


def _nests(full: Fitted, restricted: Fitted) -> bool:
    """Whether, going by names, `restricted` is `full` with some values fixed."""
    outer, inner = full.spec, restricted.spec
    held = dict(inner.fixed)
    names = inner.names[inner.slices["regression"].stop :]
    own = set(outer.names[outer.slices["regression"].stop :])
    return (
        all(name in own or held.get(name) == 0 for name in names)
        and all(
            held.get(name, np.nan if name in names else 0.0) == value
            for name, value in outer.fixed
            if name in own
        )
        and _spans(full, restricted)
        and _share_variance_columns(full, restricted)
    )


def _observed_span(sample: Sample) -> Sample:
    """The rows from the first value to the last, whatever the variance before them."""
    return sample[replace(sample, variance=None).span]


def _share_variance_columns(full: Fitted, restricted: Fitted) -> bool:
    """Whether columns of the two variance tables that have one name are the same."""
    tables = []
    for fitted in (full, restricted):
        rows = _observed_span(fitted.dataset.own).table.T
        tables.append(dict(zip(fitted.spec.variables.variance, rows, strict=True)))
    one, other = tables
    return all(np.array_equal(one[name], other[name]) for name in {*one} & {*other})


def _same_values(one: Sample, other: Sample) -> bool:
    one, other = _observed_span(one), _observed_span(other)
    parts = (
        (one.lower, other.lower),
        (one.upper, other.upper),
        (one.lengths, other.lengths),
    )
    return all(np.array_equal(*pair) for pair in parts)


def _same_records(one: Dataset, other: Dataset) -> bool:
    """Sums and their means are the same values, but have different Jacobians."""
    jacobians = [data.coverage.log_jacobian(data.own) for data in (one, other)]
    return _same_values(one.own, other.own) and jacobians[0] == jacobians[1]


def _require_comparable(full: Fitted, restricted: Fitted) -> None:
    """Refuse two fits whose likelihoods are not of the same values."""
    problem = None
    same = np.array_equal(full.spec.differencing, restricted.spec.differencing)
    if (
        not same
        or full.spec.variables.differenced != restricted.spec.variables.differenced
    ):
        problem = "are differenced differently. Compare them by backtest"
    elif not _same_records(full.dataset, restricted.dataset):
        problem = (
            "are of different values, limits or transforms, or set different outliers "
            "aside. Fit both to the same data; a row that lacks a regressor is missing"
        )
    elif full.estimates.method != restricted.estimates.method:
        problem = 'use different methods. Fit both with method="mle"'
    elif full.estimates.method == "reml" and not all(
        np.array_equal(a, b)
        for j in range(full.spec.dim)
        for a, b in zip(_free_design(full, j), _free_design(restricted, j), strict=True)
    ):
        problem = 'have different regressions under REML. Fit both with method="mle"'
    if problem:
        raise ValueError(f"The likelihoods cannot be compared: the two fits {problem}.")


class LikelihoodRatio(Topic):
    """Fixed parameters, and the test of one model within another."""

    @property
    def fixed_params(self) -> list[str]:
        """The names of the parameters that were fixed, and not estimated."""
        return [name for name, _ in self._fitted.spec.fixed]

    def compare_lr_test(self, restricted: Any) -> tuple[float, float, int]:
        """
        Test a special case of this model, by the ratio of their likelihoods.

        Parameters
        ----------
        restricted : results
            A fit of the same values with fewer free parameters: from
            `fit_constrained`, or of a model with fewer regressors, a constant variance
            or, if its errors are normal, fewer lags.

        Returns
        -------
        lr_stat : float
            Twice the difference of the log-likelihoods. If both fits are by REML, and
            have the same regression, those are the restricted ones.
        p_value : float
            From the chi-squared law. It is too large if the special case is at an
            edge, as normal errors are among t errors, a noise variance of zero, or a
            constant variance within ``"ewma"``.
        df_diff : int
            The number of restrictions.

        Warns
        -----
        SpecificationWarning
            If `restricted` does not look like a special case of this model.
        ConvergenceWarning
            If it has the higher likelihood, or either search did not converge.

        Examples
        --------
        >>> from statsmodels_robust_ar import RobustAR
        >>> model = RobustAR(np.random.default_rng(0).normal(size=100), 2)
        >>> test = model.fit().compare_lr_test(model.fit_constrained({"ar.L2": 0}))
        >>> print("{:.2f}, p = {:.2f}, df = {}".format(*test))
        0.56, p = 0.45, df = 1
        """
        full, other = self._fitted, getattr(restricted, "_fitted", None)
        if not isinstance(other, Fitted):
            raise TypeError(
                "restricted must be the results of a RobustAR, RobustARIMA or "
                f"RobustVAR fit, not a {type(restricted).__name__}."
            )
        method = _require_maximum(full, "compare_lr_test")
        _require_maximum(other, "compare_lr_test")
        _require_comparable(full, other)
        if (df := full.spec.free_size - other.spec.free_size) <= 0:
            raise ValueError(
                f"restricted has {other.spec.free_size} free parameters, and needs "
                f"fewer than the {full.spec.free_size} of this fit. Call the test on "
                "the larger model, or compare models that are not nested by aic."
            )
        (high, error), (low, slack) = (
            criterion(one.dataset.own, one.spec, one.estimates.params, method)
            for one in (full, other)
        )
        if not _nests(full, other):
            _checks.warn(
                "restricted has terms or values that this model lacks. Unless it is a "
                "special case all the same, the p-value is wrong; compare them by aic.",
                SpecificationWarning,
            )
        elif other.spec.dist == "t" and other.spec.order != full.spec.order:
            _checks.warn(
                "With t errors the first rows are jointly t, so a model with fewer "
                "lags is not quite a special case. Use fit_constrained with zeros.",
                SpecificationWarning,
            )
        elif low > high + _SLACK + 3 * np.hypot(error, slack):
            _checks.warn(
                f"restricted has the higher likelihood, by {low - high:.2g} in logs, "
                "so this fit is not the maximum. Fit again, with start_params near "
                "the restricted estimates.",
                ConvergenceWarning,
            )
        elif not (full.estimates.converged and other.estimates.converged):
            _checks.warn(
                f"{'restricted' if full.estimates.converged else 'This fit'} did not "
                "converge, so the statistic is unreliable. Fit it again, with a higher "
                "maxiter or with start_params near the other's estimates.",
                ConvergenceWarning,
            )
        statistic = max(2 * (high - low), 0.0)
        return float(statistic), float(stats.chi2.sf(statistic, df)), df

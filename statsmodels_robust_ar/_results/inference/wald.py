"""Standard errors, Wald tests and confidence intervals for the parameters."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from patsy import DesignInfo
from scipy import special, stats
from statsmodels.stats.contrast import (
    ContrastResults,
    MultiCompResult,
    WaldTestResults,
    t_test_multi,
)
from statsmodels.tools.sm_exceptions import ValueWarning
from statsmodels.tsa.base.tsa_model import TimeSeriesModelResults

from ... import _checks
from ..._stats.satterthwaite import Satterthwaite
from ..._typing import FloatArray, IntArray
from ..display.report import Contrasts
from ..fitted import Fitted, Topic
from . import terms
from .likelihood_ratio import profile_limits


def satterthwaite(fitted: Fitted) -> Satterthwaite | None:
    """The degrees of freedom of a restricted fit's tests; None for other fits."""
    cov, slopes = fitted.estimates.cov, fitted.estimates.cov_slopes
    if cov is None or slopes is None:
        return None
    return Satterthwaite(cov, slopes, fitted.df_estimates)


def degrees_of_freedom(fitted: Fitted, use_t: bool) -> FloatArray:
    """Those of each parameter's t test; infinite where the normal law is used."""
    if use_t and (law := satterthwaite(fitted)) is not None:
        return law.each(np.eye(fitted.spec.size))
    return np.full(fitted.spec.size, fitted.df_estimates if use_t else np.inf, float)


def wald_limits(
    fitted: Fitted, bse: FloatArray, alpha: float, use_t: bool
) -> FloatArray:
    """The symmetric intervals about the estimates, shape (size, 2)."""
    level, dof = 1 - alpha / 2, degrees_of_freedom(fitted, use_t)
    reach = (stats.t.ppf(level, dof) if use_t else special.ndtri(level)) * bse
    return fitted.estimates.params[:, None] + np.column_stack([-reach, reach])


def lack_of_errors(fitted: Fitted) -> str | None:
    """Why the estimates are shown without standard errors, and the remedy."""
    if fitted.estimates.cov is None:
        return (
            "The parameters were given to smooth, not estimated, so {}. Use fit for "
            "inference."
        )
    if fitted.estimates.cov_type == "none":
        return 'The fit has cov_type="none", so {}. Leave that out for inference.'
    return None


def shown_cov(fitted: Fitted) -> FloatArray | None:
    """The covariance of the estimates, unless `lack_of_errors` has a reason."""
    return None if lack_of_errors(fitted) else fitted.estimates.cov


def read_columns(fitted: Fitted, cols: Any) -> IntArray:
    """The positions of the parameters that `cols` gives, by position or by name."""
    names = fitted.spec.names
    if cols is None or (np.size(cols) and np.asarray(cols).dtype.kind not in "OU"):
        return np.arange(len(names))[slice(None) if cols is None else np.asarray(cols)]
    keys = np.ravel(cols).tolist()
    return fitted.spec.positions([_checks.option(key, "cols", names) for key in keys])


class Inference(Topic, TimeSeriesModelResults):
    """What statsmodels derives from the estimates and their covariance."""

    @property
    def cov_params_default(self) -> FloatArray:
        """The covariance of the estimates; NaN for fixed parameters."""
        if not (lack := lack_of_errors(self._fitted)):
            free, cov = self._fitted.spec.free, np.asarray(self._fitted.estimates.cov)
            return np.where(np.outer(free, free), cov, np.nan)
        _checks.warn(lack.format("the standard errors are NaN"), ValueWarning)
        return np.full((self._fitted.spec.size,) * 2, np.nan)

    @property
    def df_resid_inference(self) -> int:
        """`df_resid` of the data that gave the estimates, which t and F tests use."""
        return self._fitted.df_estimates

    @property
    def dof(self) -> pd.Series:
        """
        The degrees of freedom of each parameter's t test and interval.

        After ``method="reml"`` they are Satterthwaite's for the regression, and
        `df_resid` for the rest. They are infinite where the normal law is used.
        """
        dof = degrees_of_freedom(self._fitted, self.use_t)
        return pd.Series(dof, self._fitted.spec.names, name="dof")

    @property
    def pvalues(self) -> Any:
        """The two-sided p-values of `tvalues`, with `dof` degrees of freedom."""
        law = stats.t(self.dof.to_numpy()) if self.use_t else stats.norm
        return 2 * law.sf(np.abs(self.tvalues))

    def initialize(self, model: Any, params: Any, **kwargs: Any) -> None:
        """Set up new results. Those that exist never change, so for them it raises."""
        if hasattr(self, "_fitted"):
            raise NotImplementedError(
                "Results cannot be given another model or other parameters. Use "
                "model.smooth(params) for new ones."
            )
        super().initialize(model, params, **kwargs)

    def cov_params(
        self,
        r_matrix: Any = None,
        column: Any = None,
        scale: float | None = None,
        cov_p: Any = None,
        other: Any = None,
    ) -> Any:
        """
        Return the covariance of the estimates, or of linear functions of them.

        Parameters
        ----------
        r_matrix, other : array_like, optional
            The result is ``r_matrix @ cov @ other.T``; `other` defaults to `r_matrix`.
        column : int or list of int, optional
            The positions of the parameters wanted.
        scale : float, optional
            A multiplier.
        cov_p : array_like, optional
            A covariance to use in place of the estimated one.

        Returns
        -------
        DataFrame or ndarray
            Only the whole matrix is labelled. A fixed parameter has NaN there, and
            counts as a constant in `r_matrix`.
        """
        if cov_p is None:
            own = None if r_matrix is None else shown_cov(self._fitted)
            cov_p = self.cov_params_default if own is None else own
            cov_p = cov_p * (
                1.0 if scale is None else _checks.number(scale, "scale", 0)
            )
        return super().cov_params(r_matrix, column, None, cov_p, other)

    def conf_int(
        self, alpha: float = 0.05, cols: Any = None, *, method: str = "wald"
    ) -> Any:
        """
        Return confidence intervals for the parameters.

        Parameters
        ----------
        alpha : float
            The intervals have level ``1 - alpha``.
        cols : list of int or str, optional
            The positions or names of the parameters wanted.
        method : {"wald", "profile"}
            ``"wald"`` is symmetric, from the standard errors. ``"profile"`` holds the
            values that a likelihood-ratio test does not reject, and stays within the
            admissible region. It takes about ten fits for each parameter. After
            ``method="reml"`` it profiles the restricted likelihood, and the regression
            keeps its t intervals.

        Returns
        -------
        DataFrame or ndarray
            Lower limits in column 0 and upper limits in column 1; NaN for a fixed
            parameter. Where the data reject no value, a profile limit is the edge of
            the region: 0 for a variance, say, or inf for ``nu``.

        Examples
        --------
        >>> from statsmodels_robust_ar import RobustAR
        >>> results = RobustAR([1.2, 0.9, None, 0.4, 0.8, 1.4, 1.1], 0).fit()
        >>> results.conf_int(cols=["sigma2"]).round(2)
        array([[-0.01,  0.22]])
        >>> results.conf_int(cols=["sigma2"], method="profile").round(2)
        array([[0.04, 0.41]])
        """
        alpha = _checks.probability(alpha, "alpha")
        at = read_columns(self._fitted, cols)
        profile = _checks.option(method, "method", ("wald", "profile")) == "profile"
        fitted, cov = self._fitted, self._fitted.estimates.cov
        if not profile or cov is None:
            bse = self.bse
        else:
            bse = np.sqrt(np.where(fitted.spec.free, cov.diagonal(), np.nan))
        limits = wald_limits(fitted, bse, alpha, self.use_t)
        return (profile_limits(fitted, limits, at, alpha) if profile else limits)[at]

    def _restrictions(self, r_matrix: Any) -> Any:
        """Read linear restrictions, each of which must involve an estimate."""
        spec = self._fitted.spec
        restrictions = DesignInfo(spec.names).linear_constraint(r_matrix)
        if spec.fixed and not restrictions.coefs[:, spec.free].any(axis=1).all():
            raise ValueError(
                "A restriction involves only fixed parameters, so it cannot be tested. "
                "Leave it out of t_test or wald_test, or use an unconstrained fit."
            )
        return restrictions

    def t_test(
        self, r_matrix: Any, cov_p: Any = None, use_t: bool | None = None
    ) -> Any:
        """
        Test linear restrictions one by one.

        Parameters
        ----------
        r_matrix : str, array_like or tuple
            The restrictions, such as ``"trend = 0"``.
        cov_p : array_like, optional
            A covariance to use in place of the estimated one.
        use_t : bool, optional
            Whether to use the t distribution. It is the default after
            ``method="reml"``, when each restriction has its own degrees of freedom.

        Returns
        -------
        statsmodels.stats.contrast.ContrastResults
        """
        coefs = self._restrictions(r_matrix).coefs
        test, law = super().t_test(r_matrix, cov_p, use_t), satterthwaite(self._fitted)
        if law is None or cov_p is not None or test.distribution != "t":
            return Contrasts._of(test)
        dof = law.each(coefs)
        return Contrasts(
            t=test.tvalue,
            sd=test.sd,
            effect=test.effect,
            df_denom=dof if len(dof) > 1 else dof.item(),
        )

    def wald_test(
        self,
        r_matrix: Any,
        cov_p: Any = None,
        invcov: Any = None,
        *args: Any,
        **options: Any,
    ) -> Any:
        """
        Test linear restrictions jointly, whatever the units of the parameters.

        Parameters
        ----------
        r_matrix : str, array_like or tuple
            The restrictions, such as ``"ar.L1 = 0, ar.L2 = 0"``.
        cov_p, invcov, *args, **options
            As for statsmodels' method, whose test of rank depends on those units.
            After ``method="reml"`` the default is an F test, with Satterthwaite's
            degrees of freedom in the denominator.

        Returns
        -------
        statsmodels.stats.contrast.ContrastResults
        """
        law = None
        if cov_p is None and invcov is None:
            if lack := lack_of_errors(self._fitted):
                raise ValueError(lack.format("there is no Wald test"))
            given = self._restrictions(r_matrix)
            coefs, constants = given.coefs, given.constants
            var = (coefs @ self._fitted.estimates.cov * coefs).sum(axis=1)
            se = np.sqrt(np.where(var > 0, var, 1.0))[:, None]
            r_matrix = coefs / se, constants / se
            law = satterthwaite(self._fitted)
        test = super().wald_test(r_matrix, cov_p, invcov, *args, **options)
        if law is None or test.distribution != "F":
            return test
        dof = law.jointly(r_matrix[0])
        return ContrastResults(F=test.fvalue, df_num=test.df_num, df_denom=dof)

    def wald_test_terms(
        self,
        skip_single: bool = False,
        extra_constraints: Sequence[tuple[str, Any]] | None = None,
        combine_terms: Sequence[str] | None = None,
        scalar: bool | None = True,
    ) -> WaldTestResults:
        """
        Test each term of the regression: that all its coefficients are zero.

        A term is a regressor, a term of the formula, the ``seasonal`` dummies, or the
        Fourier pairs of one period. With several series it spans every equation.
        Fixed coefficients are left out.

        Parameters
        ----------
        skip_single : bool
            Whether to leave out the terms that have one coefficient.
        extra_constraints : list of tuple, optional
            More tests, each a name and restrictions as for `wald_test`.
        combine_terms : list of str, optional
            Each adds a test of all the terms whose names contain it; or, if there are
            none, of all such parameters, as with ``"ar.L"``.
        scalar : bool
            Accepted as in statsmodels. The table always holds plain numbers.

        Returns
        -------
        statsmodels.stats.contrast.WaldTestResults
        """
        parts = [combine_terms] if isinstance(combine_terms, str) else combine_terms
        tests = [
            *terms.restrictions(self._fitted, bool(skip_single), parts or ()),
            *(extra_constraints or ()),
        ]
        columns = ["statistic", "pvalue", "df_constraint", *["df_denom"] * self.use_t]
        rows = []
        for _, restriction in tests:
            test = self.wald_test(restriction, use_f=self.use_t, scalar=True)
            df = (
                (int(test.df_num), test.df_denom)
                if self.use_t
                else (int(test.df_denom),)
            )
            rows.append((float(test.statistic), float(test.pvalue), *df))
        table = pd.DataFrame(rows, [name for name, _ in tests], columns)
        return WaldTestResults(None, "F" if self.use_t else "chi2", None, table=table)

    def t_test_pairwise(
        self,
        term_name: str,
        method: str | list[str] = "hs",
        alpha: float = 0.05,
        factor_labels: Sequence[Any] | None = None,
    ) -> MultiCompResult:
        """
        Compare every two levels of a categorical term, in each equation.

        Parameters
        ----------
        term_name : str
            A main effect of the formula, such as ``"C(site)"``, or ``"seasonal"``.
        method : str or list of str
            Corrections for multiple testing, as for statsmodels' ``multipletests``.
        alpha : float
            The level at which they reject.
        factor_labels : list, optional
            Other names for the levels.

        Returns
        -------
        statsmodels.stats.contrast.MultiCompResult
            Its ``result_frame`` has a row for each pair.
        """
        alpha = _checks.probability(alpha, "alpha")
        names, contrasts, coding = terms.pairs(self._fitted, term_name, factor_labels)
        frame = t_test_multi(self, contrasts, method, alpha, contrast_names=names)
        return MultiCompResult(
            result_frame=frame,
            contrasts=contrasts,
            term=term_name,
            contrast_labels=names,
            term_encoding_matrix=coding.copy(),
        )

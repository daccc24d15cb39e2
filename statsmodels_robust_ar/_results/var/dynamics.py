"""Results members that describe the dynamics of a VAR."""

from typing import Any

import numpy as np
from scipy import linalg, stats
from statsmodels.tsa.vector_ar.hypothesis_test_results import CausalityTestResults

from ... import _checks
from ..._data.arguments.arrays import finite_array
from ..._data.arguments.positions import positions, read_steps
from ..._engine.linalg import psd_root
from ..._engine.process import Process
from ..._spec.ar.blocks import process_of
from ..._typing import FloatArray, Seed
from ..display.report import Causality
from ..fitted import Topic
from ..forecasting.request import future_design
from ..forecasting.scales import checked_moment
from ..inference.delta_method import parameter_shocks, slopes
from ..variance import looking_ahead, next_multiplier
from . import causality
from .decomposition import VarianceDecomposition
from .impulses import ImpulseResponses


class Dynamics(Topic):
    """Lag matrices, impulse responses, variance shares and Granger causality."""

    @property
    def _process(self) -> Process:
        return self._fitted.autoregression

    @property
    def _next(self) -> Process:
        """The process at the variance of the step after the data."""
        return self._process.scaled(next_multiplier(self._fitted))

    @property
    def k_ar(self) -> int:
        """The longest lag."""
        return self._fitted.spec.order

    @property
    def neqs(self) -> int:
        """The number of series."""
        return self._fitted.spec.dim

    @property
    def names(self) -> list[Any]:
        """The labels of the series."""
        return list(self._fitted.dataset.names)

    @property
    def coefs(self) -> FloatArray:
        """The lag matrices, of any differences, by lag, equation and source."""
        return self._process.coefs.copy()

    @property
    def sigma_u(self) -> Any:
        """
        The innovations' covariance in `params`; with t errors, their scale.

        If the variance changes, each row's is a multiple of it: see `volatility`.
        """
        return self._fitted.labels.rows(self._process.sigma, self._fitted.labels.series)

    def is_stable(self, verbose: bool = False) -> bool:
        """
        Return whether the process is stable, as `fit` and `smooth` require it to be.

        Parameters
        ----------
        verbose : bool
            Whether to print the moduli of the companion matrix's eigenvalues.
        """
        if verbose:
            print("Moduli of the eigenvalues:", 1 / np.abs(self._process.roots))
        return self._process.radius < 1

    def ma_rep(self, maxn: int = 10) -> FloatArray:
        """
        Return the moving-average matrices, which are the `irfs` of `irf`.

        Parameters
        ----------
        maxn : int
            The longest lag.

        Returns
        -------
        ndarray, shape (maxn + 1, d, d)
        """
        return self._fitted.system.process.ma(_checks.integer(maxn, "maxn", 0) + 1)

    def orth_ma_rep(self, maxn: int = 10, P: Any = None) -> FloatArray:
        """
        Return the moving-average matrices of orthogonal shocks.

        Parameters
        ----------
        maxn : int
            The longest lag.
        P : array_like, shape (d, d), optional
            The impact of each shock, in columns; by default the Cholesky factor of
            `sigma_u`, at the variance of the step after the data.

        Returns
        -------
        ndarray, shape (maxn + 1, d, d)
        """
        if P is None:
            P = np.linalg.cholesky(self._next.sigma)
        return self.ma_rep(maxn) @ _read_impact(P, "P", self.neqs)

    def long_run_effects(self) -> FloatArray:
        """
        Return the sum of all the moving-average matrices, shape (d, d).

        The row of a series that `diff` names is the lasting effect on its level.
        """
        return self._process.long_run

    def forecast_cov(
        self,
        steps: Any = 1,
        method: str = "mse",
        *,
        exog: Any = None,
        variance: Any = None,
    ) -> FloatArray:
        """
        Return the covariance of the forecast errors, given all that was observed.

        It includes what recent missing or censored values leave unknown.

        Parameters
        ----------
        steps : int, str or date
            How many steps, or the last date.
        method : {"mse", "auto"}
            ``"auto"`` adds the first-order effect of errors in the estimates, as
            ``param_uncertainty=True`` does in `get_forecast`.
        exog : array_like, optional
            The regressors for each step, which only ``"auto"`` needs.
        variance : array_like, optional
            The rows of the variance table after the data, as for `get_forecast`.

        Returns
        -------
        ndarray, shape (steps, d, d)
        """
        steps = read_steps(self._fitted.dataset.grid, steps)
        fitted = looking_ahead(self._fitted, steps, exog, variance)
        cov = checked_moment(fitted.solver.complete(steps), "variance")
        cov += fitted.solver.excess(steps)
        if _checks.option(method, "method", ("mse", "auto")) == "auto":
            shocks = parameter_shocks(
                fitted, fitted.solver, future_design(self._fitted, steps, exog)
            )
            cov += shocks @ shocks.transpose(0, 2, 1)
        return cov

    def irf(
        self, periods: int = 10, var_decomp: Any = None, var_order: Any = None
    ) -> ImpulseResponses:
        """
        Return the responses of the series to shocks, with their standard errors.

        Parameters
        ----------
        periods : int
            The number of periods after the shock.
        var_decomp : array_like, shape (d, d), optional
            The impact of each orthogonal shock, in columns; by default the Cholesky
            factor of `sigma_u`, at the variance of the step after the data if that
            changes. Standard errors take a given matrix as known.
        var_order : list, optional
            All the series, by label or position, in the order for the Cholesky
            factor: a shock has no immediate effect on earlier ones. The output stays
            in the order of the columns.

        Returns
        -------
        ImpulseResponses
            With the arrays, standard errors and plots of statsmodels' `IRAnalysis`.

        Examples
        --------
        >>> import statsmodels_robust_ar as ra
        >>> import numpy as np
        >>> y = np.random.default_rng(0).normal(size=(100, 2))
        >>> y[1:, 1] += 0.8 * y[:-1, 0]
        >>> y[::7, 0] = np.nan
        >>> responses = ra.RobustVAR(y, lags=1).fit().irf(4)
        >>> responses.irfs[1].round(1)
        array([[0.1, 0.1],
               [0.7, 0.2]])
        """
        periods = _checks.integer(periods, "periods", 0)
        spec, series, cov = self._fitted.spec, self.names, self._fitted.estimates.cov
        d, keys = spec.dim, series if var_order is None else var_order
        order = positions(keys, "var_order", series)
        if len(order) < d:
            raise ValueError(f"var_order must list all the series {series}.")
        if var_decomp is not None and var_order is not None:
            raise ValueError("Give var_decomp or var_order, not both.")
        there, back = np.ix_(order, order), np.ix_(np.argsort(order), np.argsort(order))
        fitted, h = self._fitted, next_multiplier(self._fitted)
        root = np.linalg.cholesky(h * self._process.sigma[there])
        impact = root[back]
        if var_decomp is not None:
            impact = _read_impact(var_decomp, "var_decomp", d)
        errors = None
        if cov is not None:
            changes = [
                process_of(spec.components(column)) for column in psd_root(cov).T
            ]
            moved = np.zeros((len(changes), d, d))
            if var_decomp is None:
                moved[:] = [
                    _root_change(root, h * c.sigma[there])[back] for c in changes
                ]
                if spec.variables.heteroscedastic:
                    logs = slopes(
                        fitted, lambda at: np.log([next_multiplier(fitted, at)])
                    )
                    moved += np.multiply.outer(logs[0] / 2, impact)
            errors = np.array([change.coefs for change in changes]), moved
        return ImpulseResponses(
            self._next, impact, errors, periods, series, spec.variables.differenced
        )

    def fevd(
        self, periods: int = 10, var_decomp: Any = None, var_order: Any = None
    ) -> VarianceDecomposition:
        """
        Return the share of each orthogonal shock in the forecast error variances.

        This describes the process, so it leaves out the part due to recent gaps, and
        holds a changing variance at its value in the step after the data.

        Parameters
        ----------
        periods : int
            The longest horizon.
        var_decomp, var_order
            As for `irf`, but `var_decomp` times its transpose must be `sigma_u`, or
            the covariance in that step.

        Returns
        -------
        VarianceDecomposition
            A statsmodels `FEVD`, with `decomp`, `summary` and `plot`.
        """
        responses = self.irf(_checks.integer(periods, "periods"), var_decomp, var_order)
        if not any(_is_root(responses.P, p.sigma) for p in (self._process, self._next)):
            raise ValueError(
                "var_decomp times its transpose must equal sigma_u, or the shocks do "
                "not account for the variance. Scale it, or leave it out."
            )
        return VarianceDecomposition(responses)

    def test_causality(
        self,
        caused: Any,
        causing: Any = None,
        kind: str = "f",
        signif: float = 0.05,
        *,
        bootstrap: int | None = None,
        rng: Seed = None,
    ) -> CausalityTestResults:
        """
        Test that the past of some series does not help to predict others.

        Parameters
        ----------
        caused : label, int or list
            The series predicted, by label or position. An integer that is a label
            means that series.
        causing : label, int or list, optional
            The series whose lags are tested; by default all the others.
        kind : {"f", "wald"}
            Whether to refer the Wald statistic, over the number of restrictions, to
            an F distribution, or the statistic itself to a chi-squared one.
        signif : float
            The level of the test.
        bootstrap : int, optional
            Take the p-value and the critical value from this many simulated series,
            such as 999, each of which is fitted. Use it with 100 rows or fewer, where
            the asymptotic test rejects too often.
        rng : int or Generator, optional
            The source of randomness for `bootstrap`.

        Returns
        -------
        statsmodels.tsa.vector_ar.hypothesis_test_results.CausalityTestResults

        Notes
        -----
        This is Granger's test on the regression errors, with the covariance of the
        method that was fitted. The F test's second degrees of freedom are `nobs` less
        the number of coefficients that are not shrunk. They are infinite after
        `append`, `extend` or `apply` without a refit, where `nobs` does not count the
        data that were fitted.

        The bootstrap draws from the most likely model in which the hypothesis holds,
        with the regressors, gaps and limits of the data. Where limits vary, a row takes
        that of the nearest censored value. An ``"ewma"`` variance keeps the path that
        the data give it. The p-value is the share of the statistics, the observed one
        included, that are at least as large as the observed one.
        """
        kind = kind.lower() if isinstance(kind, str) else kind
        _checks.option(kind, "kind", ("f", "wald"))
        signif = _checks.probability(signif, "signif")
        if bootstrap is not None:
            bootstrap = _checks.integer(bootstrap, "bootstrap")
        elif rng is not None:
            raise ValueError("rng has no effect without bootstrap, such as 999.")
        spec = self._fitted.spec
        series = self._fitted.series
        estimates = self._fitted.estimates
        targets = positions(caused, "caused", self.names)
        if causing is None:
            sources = [j for j in range(spec.dim) if j not in targets]
        else:
            sources = positions(causing, "causing", self.names)
        if not sources:
            raise ValueError("caused lists every series, so none is left as a cause.")
        if not spec.order:
            raise ValueError("A model without lags has no Granger causality to test.")
        if estimates.cov is None:
            raise ValueError(
                "test_causality needs estimates, but the parameters were given to "
                "smooth. Use fit."
            )
        slots = np.arange(spec.size)[spec.slices["lags"]].reshape(
            spec.dim, -1, spec.dim
        )
        tested = slots[targets][:, :, sources].ravel()
        tested, held = tested[spec.free[tested]], tested[~spec.free[tested]]
        if not (count := len(tested)) or estimates.params[held].any():
            raise ValueError(
                "Those coefficients are all fixed, or one is fixed away from zero, so "
                "there is nothing to test. Use the fit without constraints."
            )
        divisor = count if kind == "f" else 1
        statistic = causality.wald(estimates.params, estimates.cov, tested) / divisor
        df: Any = count
        if kind == "wald":
            law = stats.chi2(count)
        elif estimates.borrowed:
            df, law = (count, np.inf), stats.chi2(count, scale=1 / count)
        else:
            used = int(spec.free[: spec.slices["lags"].stop].sum()) - spec.shrunk_size
            df = count, self._fitted.nobs - used
            law = stats.f(*df)
        critical, pvalue = law.isf(signif), law.sf(statistic)
        if bootstrap:
            generator = _checks.generator(rng)
            null = causality.null_statistics(self._fitted, tested, bootstrap, generator)
            critical, pvalue = causality.bootstrap_test(
                statistic, null / divisor, signif
            )
        outcome = Causality(
            [series[j] for j in sources],
            [series[i] for i in targets],
            statistic,
            critical,
            pvalue,
            df,
            signif,
            method=kind,
        )
        if bootstrap:
            outcome.title += f" (bootstrap, {len(null):,} series)"
        return outcome


def _read_impact(values: Any, name: str, dim: int) -> FloatArray:
    impact = finite_array(values, name)
    if impact.shape != (dim, dim):
        raise ValueError(f"{name} must have shape {dim, dim}, not {impact.shape}.")
    return impact


def _is_root(impact: FloatArray, sigma: FloatArray) -> bool:
    slack = 1e-4 * np.sqrt(np.outer(np.diag(sigma), np.diag(sigma)))
    return bool((abs(impact @ impact.T - sigma) <= slack).all())


def _root_change(root: FloatArray, change: FloatArray) -> FloatArray:
    """The first-order change in a Cholesky factor when its matrix changes."""
    half = linalg.solve_triangular(root, change, lower=True, check_finite=False)
    white = linalg.solve_triangular(root, half.T, lower=True, check_finite=False)
    return root @ (np.tril(white) - np.diag(np.diag(white)) / 2)

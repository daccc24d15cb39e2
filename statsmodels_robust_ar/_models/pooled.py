"""Pooled least squares for short AR samples with common, unknown initial values."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import linalg, stats
from statsmodels.iolib.summary import Summary, summary_params
from statsmodels.tools.sm_exceptions import EstimationWarning

from .. import _checks, _restore
from .._data.arguments.arrays import finite_vector
from .._data.reading.samples import read_sample, split_samples
from .._engine.process import Process
from .._fitting.checks.outcome import warn_of_units
from .._fitting.estimators.initial_values import TREATMENTS, LeastSquares, estimate
from .._results.display.report import Report
from .._results.display.reprs import headed
from .._typing import FloatArray

_NOTES = {
    "ls": "Initial values by least squares; their errors allow for the coefficients'.",
    "shrink": "Initial values shrunk towards zero; their errors take the\n"
    "coefficients as known and the start as a stationary draw.",
    "backcast": "Initial values backcast; their errors take the coefficients as\n"
    "known and the start as a stationary draw.",
    "drop": "Initial values are not estimated: each sample's first values only\n"
    "serve as lags.",
    "zero": "Initial values are set to zero, not estimated.",
    "mean": "Initial values are set to the sample mean, not estimated.",
    "known": "Initial values are given, not estimated.",
}


class PooledAR:
    """
    Autoregression on independent samples that share unknown initial values.

    Every sample follows ``y[t] = phi[1] y[t-1] + ... + phi[p] y[t-p] + u[t]`` for
    ``t = 1, 2, ...``, from the same ``y[0], ..., y[1-p]``. There is no constant, so
    subtract any mean first.

    Parameters
    ----------
    samples : array_like, DataFrame, mapping or SeriesGroupBy
        One sample, or several: a list or mapping of them, the rows of an array, the
        columns of a DataFrame, or the groups of a Series. Each is longer than `lags`,
        and runs oldest first unless it has dates to be sorted by. NaN may pad the end
        of a sample; gaps, skipped dates and censored values are refused.
    lags : int
        The order `p`, at least 1.

    Attributes
    ----------
    lags : int
        The order.
    nsamples : int
        The number of samples.
    param_names : list of str
        ``ar.L1``, ... and ``sigma2``.

    See Also
    --------
    RobustAR : One stationary series, with gaps or censored values.

    References
    ----------
    Kharin, Yu. S. and Zenevich, D. V. (1999). Robustness of statistical forecasting by
    autoregression model under distortions. Theory of Stochastic Processes 5(21).

    Examples
    --------
    >>> samples = [[4.1, 2.2, 0.8, 0.7], [3.8, 1.7, 1.1], [4.2, 2.0, 1.0, 0.4]]
    >>> PooledAR(samples, lags=1).fit().initial_values.round(1).tolist()
    [8.2]
    """

    def __init__(self, samples: Any, lags: int) -> None:
        self.lags = _checks.integer(lags, "lags")
        labelled, self._is_flat = split_samples(samples)
        self._labels = [label for label, _ in labelled]
        self._samples = [read_sample(*sample, self.lags) for sample in labelled]
        self.nsamples = len(labelled)
        self.param_names = [f"ar.L{k + 1}" for k in range(self.lags)] + ["sigma2"]

    def fit(self, initial: Any = "ls") -> "PooledARResults":
        """
        Fit by least squares.

        Parameters
        ----------
        initial : {"ls", "shrink", "drop", "zero", "mean", "backcast"} or array_like
            The treatment of the initial values, by default ``"ls"``; or, if they are
            known, the values ``y[0], y[-1], ...`` themselves, newest first.

            - ``"ls"`` minimises the sum of squares over them and the coefficients. It
              is consistent as samples are added, but not as they lengthen.
            - ``"shrink"`` has the parameters of ``"ls"``, and the conditional mean of
              initial values drawn from the stationary distribution. It is far more
              accurate when samples are few.
            - ``"drop"`` leaves out the first `lags` equations of each sample.
            - ``"zero"`` and ``"mean"`` set them to 0 or to the mean of all values.
            - ``"backcast"`` runs the recursion of ``"drop"`` backwards from each
              sample, averages the outcomes, and fits again.

        Returns
        -------
        PooledARResults

        Warns
        -----
        EstimationWarning
            For ``"ls"`` on one sample, which cannot pin the initial values down, and
            for a backcast with unstable coefficients.
        """
        start: str | FloatArray
        if initial is None or isinstance(initial, str):
            start = initial = _checks.option(initial, "initial", TREATMENTS)
        else:
            start, initial = self._read_start(initial), "known"
        fit = estimate(self._samples, self.lags, start)
        if initial == "ls" and self.nsamples == 1:
            _checks.warn(
                "One sample cannot pin down the initial values, however long it is: "
                "their least-squares estimate is inconsistent and often wild. The "
                'coefficients are not affected. Use initial="shrink", or more samples.',
                EstimationWarning,
            )
        results = PooledARResults(self, initial, fit)
        cov, params = results.cov_params().to_numpy(), results.params.to_numpy()
        warn_of_units(cov, params, self.param_names)
        return results

    def _read_start(self, initial: Any) -> FloatArray:
        start = finite_vector(initial, "initial")
        if start.shape != (self.lags,):
            raise ValueError(
                f"initial must hold the {self.lags} values before every sample, newest "
                f"first, not an array of shape {start.shape}. Or name a treatment, "
                'such as "ls".'
            )
        return start

    def __repr__(self) -> str:
        count = sum(map(len, self._samples))
        samples = f"{self.nsamples:,} sample{'s' * (self.nsamples > 1)}"
        return f"PooledAR({self.lags}) for {samples}, of {count:,} values in all"

    __reduce__ = _restore.reduce


class PooledARResults:
    """
    The results of `PooledAR.fit`.

    Attributes
    ----------
    model : PooledAR
        The model that was fitted.
    initial : str
        The treatment of the initial values, or ``"known"``.
    params, bse, tvalues, pvalues : Series
        ``ar.L1``, ... and ``sigma2``, with asymptotic normal inference. Under
        ``"zero"``, ``"mean"`` and ``"backcast"`` it takes the initial values as right.
    nobs, df_resid : int
        The number of equations used, and the divisor of ``sigma2``.
    initial_values : Series or None
        ``y[0], y[-1], ...``, newest first. None under ``"drop"``.
    initial_cov : DataFrame or None
        Their error covariance if the coefficients were known; under ``"shrink"`` and
        ``"backcast"``, for a start drawn from the stationary distribution. None where
        they are not estimated.
    initial_bse : Series or None
        Their standard errors. Under ``"ls"`` these also allow for error in the
        coefficients; otherwise they are those of `initial_cov`.
    """

    initial_values: pd.Series | Any
    initial_cov: pd.DataFrame | Any
    initial_bse: pd.Series | Any

    def __init__(self, model: PooledAR, initial: str, fit: LeastSquares) -> None:
        self.model, self.initial, self._fit = model, initial, fit
        self.nobs, self.df_resid = fit.nobs, fit.df_resid
        names = model.param_names
        self.params = pd.Series(np.append(fit.coefs, fit.sigma2), names)
        self.bse = pd.Series(np.sqrt(np.diag(self.cov_params())), names)
        self.tvalues = self.params / self.bse
        self.pvalues = pd.Series(2 * stats.norm.sf(self.tvalues.abs()), names)
        times = [f"y[{-k}]" for k in range(model.lags)]
        self.initial_values = self.initial_cov = self.initial_bse = None
        if fit.initial is not None:
            self.initial_values = pd.Series(fit.initial, times, copy=True)
        if fit.initial_cov is not None:
            self.initial_cov = pd.DataFrame(fit.initial_cov, times, times, copy=True)
            known = np.sqrt(np.diag(fit.initial_cov))
            se = known if fit.initial_se is None else fit.initial_se
            self.initial_bse = pd.Series(se, times, copy=True)

    def cov_params(self) -> pd.DataFrame:
        """
        Return the asymptotic covariance of `params`, for Gaussian innovations.

        Returns
        -------
        DataFrame
        """
        fit, names, sigma2 = self._fit, self.model.param_names, float(self._fit.sigma2)
        cov = linalg.block_diag(fit.cov, 2 * sigma2 * sigma2 / fit.df_resid)
        return pd.DataFrame(cov, names, names)

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """
        Return confidence intervals for `params`.

        Parameters
        ----------
        alpha : float, default 0.05
            The intervals have level ``1 - alpha``.

        Returns
        -------
        DataFrame
            Lower limits in column 0 and upper limits in column 1.
        """
        margin = stats.norm.isf(_checks.probability(alpha, "alpha") / 2) * self.bse
        return pd.DataFrame({0: self.params - margin, 1: self.params + margin})

    def forecast(self, steps: int = 1) -> pd.Series | pd.DataFrame:
        """
        Forecast each sample from its own last values.

        Parameters
        ----------
        steps : int, default 1
            The longest horizon.

        Returns
        -------
        Series or DataFrame
            Indexed by horizon ``1..steps``, with a column for each sample. A Series
            if `samples` was one flat sequence.
        """
        model, steps = self.model, _checks.integer(steps, "steps")
        latest = np.column_stack([y[::-1][: model.lags] for y in model._samples])
        process = Process.scalar(self._fit.coefs, self._fit.sigma2)
        paths = process.recurse(np.zeros((steps, 1, model.nsamples)), latest)[:, 0]
        horizons = pd.RangeIndex(1, steps + 1, name="horizon")
        if model._is_flat:
            return pd.Series(paths[:, 0], horizons, name="predicted_mean")
        return pd.DataFrame(paths, horizons, pd.Index(model._labels))

    def summary(self, alpha: float = 0.05) -> Summary:
        """
        Summarise the fit.

        Parameters
        ----------
        alpha : float, default 0.05
            The intervals have level ``1 - alpha``.

        Returns
        -------
        statsmodels.iolib.summary.Summary
        """
        alpha = _checks.probability(alpha, "alpha")
        model, summary = self.model, Summary()
        left = {
            "Model:": f"PooledAR({model.lags})",
            "Method:": "Least Squares",
            "Initial values:": self.initial,
        }
        right = {
            "No. Samples:": model.nsamples,
            "No. Observations:": self.nobs,
            "Df Residuals:": self.df_resid,
        }
        summary.add_table_2cols(
            self,
            title="Pooled AR Results",
            gleft=[(key, [value]) for key, value in left.items()],
            gright=[(key, [value]) for key, value in right.items()],
            yname="y",
            xname=model.param_names,
        )
        summary.tables.append(_table(self.params, self.bse, alpha))
        if self.initial_bse is not None:
            summary.tables.append(_table(self.initial_values, self.initial_bse, alpha))
        notes = [_NOTES[self.initial]]
        if self.initial == "ls" and model.nsamples == 1:
            notes.append("One sample cannot pin them down: do not rely on them.")
        summary.add_extra_txt(notes)
        return Report.of(summary)

    def __repr__(self) -> str:
        table = pd.DataFrame({"coef": self.params, "std err": self.bse})
        return headed(f"Results of {self.model!r}; initial={self.initial!r}", table)

    __reduce__ = _restore.reduce


def _table(estimates: pd.Series, errors: pd.Series, alpha: float) -> Any:
    """Lay out estimates with normal tests and intervals, as statsmodels does."""
    values, se = estimates.to_numpy(), errors.to_numpy()
    limits = values[:, None] + np.outer(se, stats.norm.isf(alpha / 2) * np.r_[-1, 1])
    columns = None, values, se, values / se, 2 * stats.norm.sf(abs(values / se)), limits
    names = list(estimates.index)
    return summary_params(columns, yname="y", xname=names, alpha=alpha, use_t=False)

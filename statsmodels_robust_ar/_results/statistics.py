"""Results members that count, score and describe the fit."""

from typing import Any

import numpy as np

from .. import _checks
from .._stats import covariances
from .._typing import FloatArray
from .fitted import Topic
from .forecasting.scales import covariances_of
from .inference import decomposition
from .spans import require_single
from .variance import next_multiplier


class Statistics(Topic):
    """Counts, the likelihood, and the moments of the process."""

    @property
    def param_names(self) -> list[str]:
        """The names of the parameters, in order."""
        return list(self._fitted.spec.names)

    @property
    def method(self) -> str | None:
        """The estimator, or None for parameters given to `smooth`."""
        return self._fitted.estimates.method

    @property
    def cov_type(self) -> str:
        """The argument of `fit`: ``"oim"``, ``"robust"`` or ``"none"``."""
        return self._fitted.estimates.cov_type

    @property
    def shrinkage(self) -> float | Any:
        """The tightness of the prior after ``fit(shrink=...)``, and otherwise None."""
        prior = self._fitted.estimates.shrinkage
        return prior.tightness if prior else None

    @property
    def converged(self) -> bool:
        """Whether the likelihood search converged; True if there was none."""
        return self._fitted.estimates.converged

    @property
    def mle_retvals(self) -> dict[str, Any]:
        """
        The outcome of the search, by the names that statsmodels' optimisers use.

        ``converged`` is `converged`, ``warnflag`` is 0 if so and otherwise 1, and
        ``fopt`` is ``-llf / nobs``. Iterations are not counted.
        """
        converged, fopt = bool(self.converged), -self.llf / max(self.nobs, 1)
        return {"converged": converged, "warnflag": int(not converged), "fopt": fopt}

    @property
    def nobs(self) -> int:
        """The number of values that are exact or censored."""
        return self._fitted.nobs

    @property
    def nmissing(self) -> int:
        """The number of missing values, absent rows and values set aside included."""
        return self._fitted.counts["missing"]

    @property
    def ncensored(self) -> int:
        """The number of values known only to lie in a range."""
        return self._fitted.ncensored

    @property
    def df_model(self) -> int:
        """The number of parameters that are not fixed, variances included."""
        return self._fitted.spec.free_size

    @property
    def df_resid(self) -> int:
        """
        `nobs` less `df_model`, and less the values that differencing uses up.

        Lags that are shrunk use up none, as in a conjugate posterior.
        """
        return self._fitted.df_resid

    @property
    def llf(self) -> float:
        """The exact log-likelihood at `params`, of the data in their own units."""
        return self._fitted.loglike[0]

    @property
    def llf_se(self) -> float:
        """The numerical standard error of `llf`; 0 when it has a closed form."""
        return self._fitted.loglike[1]

    @property
    def llf_obs(self) -> FloatArray:
        """
        The log-likelihood of each row of the data, given the rows before it.

        It is 0 for a gap and for a value that only fixes the level. A sum or a mean
        counts in the last row that it covers. The terms add up to `llf`, except that
        they are approximate after a censored value and, with t errors, after a gap.
        There they rest on the one-step laws of `get_prediction`, and `llf` does not.
        """
        return decomposition.row_terms(self._fitted).copy()

    @property
    def loglikelihood_burn(self) -> int:
        """
        The number of first rows that only fix the level, and so do not count in `llf`.

        It is ``d + D * s`` for a complete series. After a gap among those rows, a later
        value may have no term in `llf_obs` either.
        """
        return decomposition.burn(self._fitted)

    @property
    def aic(self) -> float:
        """Akaike's information criterion."""
        return self._fitted.criteria["aic"]

    @property
    def bic(self) -> float:
        """The Bayesian information criterion, counting rows that hold any value."""
        return self._fitted.criteria["bic"]

    @property
    def hqic(self) -> float:
        """The Hannan-Quinn criterion, counting rows that hold any value."""
        return self._fitted.criteria["hqic"]

    @property
    def roots(self) -> np.ndarray:
        """The roots of the lag polynomial, smallest first; all have modulus above 1."""
        return self._fitted.system.process.roots

    def acovf(self, nlags: int) -> FloatArray:
        """
        Return the autocovariances that the model implies for the regression errors.

        With differencing, they are those of the differenced errors. If the variance
        changes, they are for its value in the step after the data, held constant.

        Parameters
        ----------
        nlags : int
            The longest lag.

        Returns
        -------
        ndarray
            Of length ``nlags + 1``. For several series, entry ``[k, i, j]`` is the
            covariance of series `i` with series `j` `k` steps earlier.
        """
        system, nlags = self._fitted.system, _checks.integer(nlags, "nlags", 0)
        process = system.process.scaled(next_multiplier(self._fitted))
        gamma = covariances_of(system, process.autocov(nlags))
        return self._fitted.labels.squeeze(gamma, 1, 2)

    def sample_acovf(self, nlags: int) -> FloatArray:
        """
        Return the autocovariances of the regression errors, from all observed pairs.

        Parameters
        ----------
        nlags : int
            The longest lag.

        Returns
        -------
        ndarray
            Shaped as in `acovf`. A lag with no observed pair is NaN, with a warning.
        """
        require_single(
            self._fitted, "sample_acovf", "Use acovf for the fitted model's."
        )
        errors = self._fitted.whole.errors[self._fitted.dataset.lead :]
        if errors.censored.any():
            raise ValueError(
                "Sample autocovariances cannot use censored values, and leaving them "
                "out would bias the result. Use acovf for those of the fitted model."
            )
        nlags = _checks.integer(nlags, "nlags", 0)
        gamma = covariances.autocov(self._fitted.spec.differenced(errors.values), nlags)
        return self._fitted.labels.squeeze(gamma, 1, 2)

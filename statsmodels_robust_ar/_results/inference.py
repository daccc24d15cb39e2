"""Results members for standard errors and tests of the parameters."""

from typing import Any

import numpy as np
from patsy import DesignInfo
from statsmodels.tools.sm_exceptions import ValueWarning
from statsmodels.tsa.base.tsa_model import TimeSeriesModelResults

from .. import _checks
from .._typing import FloatArray
from .fitted import Topic


class Inference(Topic, TimeSeriesModelResults):
    """What statsmodels derives from the estimates and their covariance."""

    @property
    def cov_params_default(self) -> FloatArray:
        """The covariance of the estimates."""
        if self._fitted.estimates.cov is not None:
            return self._fitted.estimates.cov.copy()
        _checks.warn(
            "The parameters were given to smooth, not estimated, so their standard "
            "errors are NaN. Use fit for inference.",
            ValueWarning,
        )
        return np.full((self._fitted.spec.size,) * 2, np.nan)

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

        Returns
        -------
        statsmodels.stats.contrast.ContrastResults
        """
        if cov_p is None and invcov is None and self._fitted.estimates.cov is not None:
            found = DesignInfo(self._fitted.spec.names).linear_constraint(r_matrix)
            var = (found.coefs @ self._fitted.estimates.cov * found.coefs).sum(axis=1)
            se = np.sqrt(np.where(var > 0, var, 1.0))[:, None]
            r_matrix = found.coefs / se, found.constants / se
        return super().wald_test(r_matrix, cov_p, invcov, *args, **options)

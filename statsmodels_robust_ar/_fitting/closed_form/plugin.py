"""What the closed-form estimators share: solving for a process and vetting it."""

from typing import NoReturn

import numpy as np
from scipy import linalg

from ..._engine.process import Process, is_definite
from ..._typing import FloatArray


def refuse(method: str, reason: str) -> NoReturn:
    """Raise the error of an estimator that cannot give a valid model."""
    raise ValueError(
        f'method="{method}" failed: {reason}. Use method="mle", which draws on every '
        "observed value and searches only among valid models."
    )


def solve(moments: FloatArray, lags: tuple[int, ...], method: str) -> Process:
    """
    Regress a row on its lags, and raise unless the result is a stationary process.

    Parameters
    ----------
    moments : ndarray
        Second moments of ``z[t]`` followed by ``z[t - lag]`` for each lag.
    lags : tuple of int
        The lags in the model, ascending.
    method : str
        The estimator's name, for error messages.
    """
    d = len(moments) // (len(lags) + 1)
    own, cross, lagged = moments[:d, :d], moments[d:, :d], moments[d:, d:]
    if not is_definite(lagged):
        refuse(method, "the covariance of the lagged values is not positive definite")
    slopes = linalg.cho_solve(linalg.cho_factor(lagged), cross) if lags else cross
    sigma = own - cross.T @ slopes
    coefs = np.zeros((max(lags, default=0), d, d))
    coefs[[lag - 1 for lag in lags]] = slopes.reshape(-1, d, d).transpose(0, 2, 1)
    process = Process(coefs, (sigma + sigma.T) / 2)
    faults = []
    if process.radius >= 1:
        faults.append(
            "the estimate is unstable (its companion matrix has an eigenvalue of "
            f"modulus {process.radius:.4g})"
        )
    if not is_definite(process.sigma, np.diag(own)):
        faults.append("the innovation covariance is not positive definite")
    if faults:
        refuse(method, " and ".join(faults))
    return process

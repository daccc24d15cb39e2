"""Results at known parameters, and the errors of the plain forecast recursion."""

import numpy as np

from statsmodels_robust_ar import RobustAR


def known(coefs, sigma2=1.0, rows=1):
    model = RobustAR(np.zeros(rows), lags=len(coefs), trend="n")
    return model.smooth([*coefs, sigma2])


def known_case(case, rows=1):
    return known(case.inputs["coefs"], case.inputs["sigma2"], rows)


def forecast_errors(paths, coefs, steps):
    """Errors in the last `steps` columns; `coefs` may have a row for each path."""
    coefs, filled = np.atleast_2d(coefs), paths.copy()
    for t in range(paths.shape[1] - steps, paths.shape[1]):
        filled[:, t] = (coefs[:, ::-1] * filled[:, t - coefs.shape[1] : t]).sum(axis=1)
    return (paths - filled)[:, -steps:]


def assert_mean(draws, expected):
    """The mean over the first axis is within four standard errors of `expected`."""
    se = draws.std(axis=0) / np.sqrt(len(draws))
    np.testing.assert_array_less(abs(draws.mean(axis=0) - np.asarray(expected)), 4 * se)

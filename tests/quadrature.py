"""Direct integration: the slow, obvious twin of the censored-data routines."""

import numpy as np
from scipy import stats

from tests import dense


def _nodes(low, high, count):
    x, w = np.polynomial.legendre.leggauss(count)
    return low + (high - low) * (x + 1) / 2, w * (high - low) / 2


def ar1_filter(phi, sigma2, lower, upper, count=80, reach=7.0):
    """
    Yield, for a zero-mean AR(1), each row's log probability given the past and its
    filtered law as points and weights.
    """
    stationary = sigma2 / (1 - phi**2)
    x, w = np.polynomial.legendre.leggauss(count)
    points, weights, var = np.zeros(1), np.ones(1), stationary
    for low, high in zip(lower, upper, strict=True):
        centres = phi * points
        if low == -np.inf and high == np.inf:
            yield 0.0, None, None
            points, var = centres, phi**2 * var + sigma2
            continue
        if low == high:
            grid, sizes = np.array([low]), np.ones(1)
        else:
            mean = weights @ centres
            spread = reach * np.sqrt(var + weights @ (centres - mean) ** 2)
            middle = np.clip(mean, low, high)
            a, b = max(low, middle - spread), min(high, middle + spread)
            grid, sizes = a + (b - a) * (x + 1) / 2, w * (b - a) / 2
        kernel = np.exp(-((grid[:, None] - centres) ** 2) / (2 * var))
        mass = sizes * (kernel @ weights) / np.sqrt(2 * np.pi * var)
        points, weights, var = grid, mass / mass.sum(), sigma2
        yield np.log(mass.sum()), points, weights


def ar1_loglike(params, lower, upper, **options):
    mean, phi, sigma2 = params
    steps = ar1_filter(phi, sigma2, lower - mean, upper - mean, **options)
    return sum(step[0] for step in steps)


def newton(loglike, params, cov, spacing=0.02):
    """One Newton step on `loglike` from `params`: the peak and its standard errors."""
    root = spacing * np.linalg.cholesky(cov).T
    centre, size = loglike(params), len(params)
    up = np.array([loglike(params + row) for row in root])
    down = np.array([loglike(params - row) for row in root])
    hessian = np.diag(up + down - 2 * centre)
    for i in range(size):
        for j in range(i):
            both = root[i] + root[j]
            bend = loglike(params + both) + loglike(params - both) - 2 * centre
            hessian[i, j] = hessian[j, i] = (bend - hessian[i, i] - hessian[j, j]) / 2
    inverse = np.linalg.inv(-hessian)
    peak = params + root.T @ inverse @ (up - down) / 2
    return peak, np.sqrt(np.diag(root.T @ inverse @ root))


def tensor(process, lower, upper, steps=0, count=40):
    """Log-likelihood, and the mean and covariance of all cells, by a tensor rule."""
    exact = lower == upper
    values = np.where(exact, lower, np.nan)
    mean, cov = dense.condition(process, values, steps)
    mean = mean.ravel()
    at = np.flatnonzero(~exact & (np.isfinite(lower) | np.isfinite(upper)))
    rules = []
    for i in at:
        reach = 8 * np.sqrt(cov[i, i])
        low = max(lower.flat[i], min(mean[i], upper.flat[i]) - reach)
        high = min(upper.flat[i], max(mean[i], lower.flat[i]) + reach)
        rules.append(_nodes(low, high, count))
    points, sizes = (
        np.stack(np.meshgrid(*part), axis=-1).reshape(-1, len(at))
        for part in zip(*rules, strict=True)
    )
    inner = cov[np.ix_(at, at)]
    mass = sizes.prod(axis=1) * stats.multivariate_normal(mean[at], inner).pdf(points)
    weights = mass / mass.sum()
    first = weights @ points
    second = (points - first).T * weights @ (points - first)
    gain = np.linalg.solve(inner, cov[at]).T
    loglike = np.log(mass.sum()) + (
        dense.loglike(process, values) if exact.any() else 0
    )
    mean = mean + gain @ (first - mean[at])
    return (
        loglike,
        mean.reshape(-1, process.dim),
        cov + gain @ (second - inner) @ gain.T,
    )

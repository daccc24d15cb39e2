"""Direct integration for censored ARIMA models."""

import numpy as np
from scipy import optimize, special

from tests import dense_arima, quadrature


def random_walk(params, lower, upper):
    """The log-likelihood given an exact first value, and the next one's quantiles."""
    drift, sigma2 = params
    line = lower[0] + drift * np.arange(len(lower) + 1)
    # A stationary start at the first value adds a term that is then left out.
    phi = 1 - 1e-13
    # A run of censored values spreads like the root of its length.
    count = max(80, int(10 * np.sqrt(np.bincount(np.cumsum(lower == upper)).max())))
    errors = lower - line[:-1], upper - line[:-1]
    steps = list(quadrature.ar1_filter(phi, sigma2, *errors, count=count))
    _, points, weights = steps[-1]
    return sum(step[0] for step in steps[1:]), _quantiles(
        line[-1] + points, weights, sigma2
    )


def noisy_ar1(params, lower, upper, size=161):
    """The same for an AR(1) plus noise, by the trapezium rule over the signal."""
    mean, phi, noise, sigma2 = params
    spread = np.sqrt(sigma2 / (1 - phi**2))
    grid, sd = np.linspace(-7, 7, size) * spread, np.sqrt(noise)
    step = grid[1] - grid[0]
    kernel = step * _density(grid[:, None] - phi * grid, np.sqrt(sigma2))
    mass, total = step * _density(grid, spread), 0.0
    for low, high in zip(lower - mean, upper - mean, strict=True):
        if low == high:
            mass = mass * _density(low - grid, sd)
        else:
            mass = mass * (
                special.ndtr((high - grid) / sd) - special.ndtr((low - grid) / sd)
            )
        total += np.log(mass.sum())
        mass = kernel @ (mass / mass.sum())
    return total, _quantiles(mean + grid, mass, noise)


def _density(x, sd):
    return np.exp(-((x / sd) ** 2) / 2) / (sd * np.sqrt(2 * np.pi))


def _quantiles(centres, weights, var):
    def excess(x, level):
        return weights @ special.ndtr((x - centres) / np.sqrt(var)) - level

    return lambda level: optimize.brentq(excess, -1e4, 1e4, args=(level,))


def tensor(process, lower, upper, steps=0, count=24):
    """
    Integrate over a few censored values by a tensor rule.

    Returns the log-likelihood, and the law of every cell as a normal mixture: centres
    of shape (points, n + steps), their weights, and one variance for each cell.
    """
    values = np.where(lower == upper, lower, np.nan)
    mean, cov = dense_arima.condition(process, values, steps)
    at = np.flatnonzero((lower < upper) & (np.isfinite(lower) | np.isfinite(upper)))
    x, w = np.polynomial.legendre.leggauss(count)
    reach = 6.5 * np.sqrt(cov[at, at])
    low = np.maximum(lower[at], np.minimum(mean[at], upper[at]) - reach)
    half = (np.minimum(upper[at], np.maximum(mean[at], lower[at]) + reach) - low) / 2
    index = np.indices([count] * len(at)).reshape(len(at), -1).T
    moves, inner = low + half * (x[index] + 1) - mean[at], cov[np.ix_(at, at)]
    squares = (moves @ np.linalg.inv(inner) * moves).sum(axis=1)
    mass = (half * w[index]).prod(axis=1) * np.exp(-squares / 2)
    loglike = np.log(mass.sum()) - np.linalg.slogdet(2 * np.pi * inner)[1] / 2
    gain = np.linalg.solve(inner, cov[at])
    var = np.maximum((cov - cov[:, at] @ gain).diagonal(), 0.0)
    return (
        loglike + dense_arima.loglike(process, values),
        mean + moves @ gain,
        mass / mass.sum(),
        var,
    )

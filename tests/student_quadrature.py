"""Direct integration for an AR(1) with Student-t innovations, on fixed grids."""

import numpy as np
from scipy import special


def density(x, nu):
    """The standard t density."""
    constant = special.gammaln((nu + 1) / 2) - special.gammaln(nu / 2)
    return np.exp(constant - (nu + 1) / 2 * np.log1p(x * x / nu)) / np.sqrt(nu * np.pi)


def rule(low, high, centres, unit, order=5):
    """Gauss-Legendre panels on an interval: short near `centres`, then ever longer."""
    steps = unit * np.concatenate([1.5 * np.arange(4), 6.5 * 1.4 ** np.arange(16)])
    a, b = min(centres), max(centres)
    inner = np.linspace(a, b, int((b - a) / (1.5 * unit)) + 2)
    edges = np.unique(np.clip(np.concatenate([a - steps, inner, b + steps]), low, high))
    x, w = np.polynomial.legendre.leggauss(order)
    half = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + half * (x + 1)).ravel(), (half * w).ravel()


def grids(params, lower, upper, order=5):
    """A rule for each value, which covers the paths from its exact neighbours."""
    mean, phi, sigma2, _ = params
    unit, exact = np.sqrt(sigma2), np.flatnonzero(lower == upper)
    found = []
    for t, (low, high) in enumerate(zip(lower, upper, strict=True)):
        if low == high:
            found.append((np.array([low]), np.ones(1), (low, high)))
            continue
        at = np.searchsorted(exact, t)
        pulls = [(lower[s] - mean, t - s) for s in exact[max(at - 1, 0) : at + 1]]
        centres = [
            mean + np.clip(z * phi ** float(k), -90 * unit, 90 * unit) for z, k in pulls
        ]
        reach = 2 * unit / np.sqrt(1 - phi**2)
        centres = np.clip([*centres, mean - reach, mean + reach], low, high)
        found.append((*rule(low, high, centres, unit, order), (low, high)))
    return found


def transition(centres, scale, nu, grid, sizes, bounds):
    """
    The mass that each centre gives to each point of a rule, shape (points, centres).

    Far panels are wider than the density, so each column is scaled to its exact total.
    """
    mass = sizes[:, None] * density((grid[:, None] - centres) / scale, nu) / scale
    if len(grid) > 1:
        low, high = ((end - centres) / scale for end in bounds)
        total = np.where(
            low > 0,
            special.stdtr(nu, -low) - special.stdtr(nu, -high),
            special.stdtr(nu, high) - special.stdtr(nu, low),
        )
        mass *= total / np.maximum(mass.sum(axis=0), 1e-300)
    return mass


def filtered(params, rules):
    """Yield each value's log probability given the past, and its filtered weights."""
    mean, phi, sigma2, nu = params
    points, weights = np.array([mean]), np.ones(1)
    scale = np.sqrt(sigma2 / (1 - phi**2))
    for each in rules:
        mass = transition(mean + phi * (points - mean), scale, nu, *each) @ weights
        points, weights, scale = each[0], mass / mass.sum(), np.sqrt(sigma2)
        yield np.log(mass.sum()), weights


def loglike(params, rules):
    return sum(step[0] for step in filtered(params, rules))


def smoothed(params, rules):
    """The weights of each value's grid given all the data."""
    mean, phi, sigma2, nu = params
    forward = [weights for _, weights in filtered(params, rules)]
    found, later = [forward[-1]], np.ones(len(forward[-1]))
    for t in range(len(rules) - 2, -1, -1):
        centres = mean + phi * (rules[t][0] - mean)
        later = later @ transition(centres, np.sqrt(sigma2), nu, *rules[t + 1])
        later /= forward[t] @ later
        found.append(forward[t] * later)
    return found[::-1]


def next_cdf(params, rules, x):
    """The probability that the value after the last rule is at most `x`."""
    mean, phi, sigma2, nu = params
    weights = list(filtered(params, rules))[-1][1]
    errors = (x - mean - phi * (rules[-1][0] - mean)) / np.sqrt(sigma2)
    return weights @ special.stdtr(nu, errors)


def simulate(params, n, rng, missing=0.0, censored=0.0, jump=0.0):
    """
    Return the bounds of a series with shares `missing` and left-`censored`.

    A `jump`, in scales, falls inside a gap of three in the middle. The first value is
    never missing.
    """
    mean, phi, sigma2, nu = params
    shocks, gaps = rng.standard_t(nu, n), rng.random(n) < missing
    gaps[0] = False
    if jump:
        shocks[n // 2] = jump
        gaps[n // 2 - 2 : n // 2 + 3] = [False, True, True, True, False]
    z = np.empty(n)
    z[0] = shocks[0] / np.sqrt(1 - phi**2)
    for t in range(1, n):
        z[t] = phi * z[t - 1] + shocks[t]
    y = mean + np.sqrt(sigma2) * z
    limit = np.quantile(y, censored) if censored else -np.inf
    lower = np.where(gaps | (y < limit), -np.inf, y)
    return lower, np.where(gaps, np.inf, np.maximum(y, limit))

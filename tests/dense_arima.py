"""Slow, obvious algebra for ARIMA models, from their definition."""

import numpy as np
from scipy import linalg, signal

from statsmodels_robust_ar._engine.arma.orders import Orders
from statsmodels_robust_ar._engine.arma.process import ArmaProcess


def _stable(rng, degree, radius):
    """The coefficients after the leading 1 of a polynomial with outside roots."""
    coefs = rng.normal(size=degree)
    if degree:
        shrink = radius * rng.uniform(0.4, 1) / np.abs(np.roots([1, *coefs])).max()
        coefs *= shrink ** np.arange(1, degree + 1)
    return coefs


def random_process(rng, noise=None, radius=0.85):
    period = int(rng.choice([0, 0, 3, 4]))
    degrees = [*rng.integers(0, 3, 2), *(rng.integers(0, 2, 2) * bool(period))]
    big_d = int(rng.choice([0, 1, 1, 2])) * bool(period)
    d = int(rng.integers(0, 3 - (big_d > 1)))
    noise = bool(rng.random() < 0.3) if noise is None else noise
    lags = (tuple(range(1, degree + 1)) for degree in degrees)
    orders = Orders(*lags, d, big_d, period, noise)
    coefs = [
        s * _stable(rng, n, radius) for s, n in zip([-1, 1] * 2, degrees, strict=True)
    ]
    return ArmaProcess(orders, np.concatenate([*coefs, rng.uniform(0.3, 2, 1 + noise)]))


def polynomials(process):
    orders, coefs, factors = process.orders, iter(process.row), []
    for lags, sign, step in [
        (orders.ar, -1, 1),
        (orders.ma, 1, 1),
        (orders.seasonal_ar, -1, orders.period),
        (orders.seasonal_ma, 1, orders.period),
    ]:
        factors.append(np.eye(1, max(lags, default=0) * step + 1)[0])
        for lag in lags:
            factors[-1][lag * step] = sign * next(coefs)
    delta = np.ones(1)
    for lag in [1] * orders.diff + [orders.period] * orders.seasonal_diff:
        delta = np.convolve(delta, [1, *np.zeros(lag - 1), -1])
    return np.convolve(*factors[::2]), np.convolve(*factors[1::2]), delta


def autocov(process, n, terms=3000):
    """Of the differenced signal, from its moving-average weights."""
    phi, theta, _ = polynomials(process)
    psi = signal.lfilter(theta, phi, np.eye(1, n + terms)[0])
    return process.row[-1] * np.correlate(psi, psi[:terms])[:n]


def simulate(process, n, rng, missing=0.0):
    phi, theta, delta = polynomials(process)
    shocks = rng.normal(size=n + 500) * np.sqrt(process.row[-1])
    z = signal.lfilter([1], delta, signal.lfilter(theta, phi, shocks)[500:])
    if process.orders.noise:
        z += rng.normal(size=n) * np.sqrt(process.row[-2])
    z[rng.random(n) < missing] = np.nan
    return z


def whitener(process, n):
    """A matrix that turns n values into n - r independent ones, and its log scale."""
    delta = polynomials(process)[2]
    r = len(delta) - 1
    differences = signal.lfilter(delta, [1], np.eye(n), axis=0)[r:]
    cov = linalg.toeplitz(autocov(process, n - r))
    if process.orders.noise:
        cov += process.row[-2] * differences @ differences.T
    root = np.linalg.cholesky(cov)
    return linalg.solve_triangular(root, differences, lower=True), np.log(
        root.diagonal()
    ).sum()


def condition(process, z, steps=0):
    """The mean and covariance of all cells given those not NaN, whatever the level."""
    z = np.append(z, np.full(steps, np.nan))
    gap, white = np.isnan(z), whitener(process, len(z))[0]
    mean, cov = z.copy(), np.zeros((len(z),) * 2)
    if gap.any():
        q, r = np.linalg.qr(white[:, gap])
        inverse = linalg.solve_triangular(r, np.eye(len(r)))
        mean[gap] = 0.0
        for _ in range(2):  # The second pass removes the rounding error of a long gap.
            mean[gap] -= inverse @ (q.T @ (white @ mean))
        cov[np.ix_(gap, gap)] = inverse @ inverse.T
    return mean, cov


def loglike(process, z):
    """The density of the values given the earliest ones that fix the level."""
    n, delta = len(z), polynomials(process)[2]
    basis = signal.lfilter([1], delta, np.eye(n), axis=0)[:, : len(delta) - 1]
    anchors = []
    for row in np.flatnonzero(~np.isnan(z)):
        if len(anchors) < basis.shape[1]:
            anchors += [row] * int(
                np.linalg.matrix_rank(basis[[*anchors, row]]) > len(anchors)
            )
    rest = np.setdiff1d(np.arange(n), anchors)
    gap, (white, log_scale) = np.isnan(z), whitener(process, n)
    # Given the anchors, the other values map one to one onto the white ones.
    log_jacobian = np.linalg.slogdet(white[:, rest])[1] if anchors else -log_scale
    errors = white @ condition(process, z)[0]
    lost = np.log(np.abs(np.linalg.qr(white[:, gap], mode="r").diagonal())).sum()
    count = (~gap).sum() - len(anchors)
    return log_jacobian - lost - (errors @ errors + count * np.log(2 * np.pi)) / 2

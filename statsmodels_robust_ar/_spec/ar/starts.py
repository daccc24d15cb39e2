"""Starting values for an autoregression, by least squares on filled data."""

from collections.abc import Iterator

import numpy as np

from ..._engine.process import Process
from ..._engine.sample import Sample
from ..._typing import FloatArray, IntArray
from .minnesota import Minnesota

#: A start needs no more rows than this, taken from the middle of the data.
_ROWS = 8_000
#: So many pairs of totals, with a covariance of so many standard errors, show its sign.
_PAIRS, _EVIDENT = 30, 3.0


def free_columns(lags: tuple[int, ...], dim: int) -> IntArray:
    """The columns that `lags` have in the coefficient matrices laid side by side."""
    columns = [(lag - 1) * dim + j for lag in lags for j in range(dim)]
    return np.array(columns, dtype=np.intp)


def differences(sample: Sample, series: tuple[int, ...]) -> Sample:
    """Difference some series; a change over `k` steps counts as `1 / sqrt(k)` of it."""
    if not series:
        return sample
    sample = sample.sampled
    values = sample.plausible
    for j in series:
        rows = np.flatnonzero(sample.observed[:, j])
        changes = np.diff(values[rows, j]) / np.sqrt(np.diff(rows))
        values[rows, j] = np.append(np.nan, changes)[: len(rows)]
    return Sample.from_values(values)


def candidates(
    sample: Sample, lags: tuple[int, ...], prior: Minnesota | None = None
) -> Iterator[Process]:
    """
    Yield processes to start from, for a sample of standardised residuals.

    There is one start when the data show plenty of neighbours at every lag. Sparse
    patterns can give the likelihood several peaks, and so get several starts. A
    `prior` chooses among them, and leaves one.
    """
    p, d = max(lags, default=0), sample.lower.shape[1]
    if sample.spans and (p, d) == (1, 1) and (clear := _from_totals(sample)):
        yield clear
        return
    sample = sample.sampled
    rows = max(_ROWS, 20 * p)
    if len(sample) > rows:
        seen = np.flatnonzero(sample.observed)
        first = max(seen[len(seen) // 2] // d - rows // 2, 0)
        sample = sample[first : first + rows]
    sample = sample.padded(p + 2)
    values = sample.plausible
    if prior:
        windows = lagged(_interpolated(values), lags)
        free, squares = prior.posterior(lags, windows @ windows.T)
        sigma = (squares + np.diag(prior.variances)) / (windows.shape[1] + 1)
        yield _process(free, sigma, lags, windows.shape[1])
        return
    windows = lagged(values, lags)
    whole = np.isfinite(windows.sum(axis=0))
    if np.count_nonzero(whole) >= 30 * len(windows) and not sample.censored.any():
        yield _regress(windows.compress(whole, axis=1), lags)
        if whole.mean() > 0.05:
            return
    smooth = _regress(lagged(_interpolated(values), lags), lags)
    yield smooth
    if not p or not is_sparse(sample, lags):
        return
    for coef in spaced(spacing(sample), lags[0]):
        coefs = np.zeros((p, d, d))
        coefs[lags[0] - 1] = coef * np.eye(d)
        yield Process(coefs, (1 - coef**2) * np.eye(d))
    yield _regress(np.nan_to_num(windows), lags, sigma=np.eye(d))
    signs = (-1.0) ** np.arange(1, p + 1)
    yield Process(smooth.coefs * signs[:, None, None], smooth.sigma)
    # Each further start has a spectral peak at another frequency.
    for angle in np.pi * np.array([1, 2, 3, 4, 5]) / 6 if p > 1 else []:
        coefs = np.zeros((p, d, d))
        coefs[lags[0] - 1] = 1.5 * np.cos(angle) * np.eye(d)
        if len(lags) > 1:
            coefs[lags[1] - 1] = -0.56 * np.eye(d)
        yield _stabilised(Process(coefs, 0.5 * np.eye(d)), 0.9)


def _from_totals(sample: Sample) -> Process | None:
    """
    The AR(1) with the variance of the totals and the covariance of those that touch.

    For spans of `a` and `b` rows that covariance is the variance of a row times
    ``r (1 - r**a) (1 - r**b) / (1 - r)**2``, which has the sign of the coefficient `r`.
    Unless it is clearly positive the likelihood may have several peaks, and the result
    is None.
    """
    sample = sample.settled()
    rows = np.flatnonzero(sample.observed[:, 0])
    lengths = sample.lengths[rows, 0]
    means, touch = sample.lower[rows, 0] / lengths, np.diff(rows) == lengths[1:]
    if sample.censored.any() or touch.sum() < max(len(rows) / 2, _PAIRS):
        return None
    products = (means[1:] * means[:-1])[touch]
    if products.sum() <= _EVIDENT * np.linalg.norm(products):
        return None
    sizes, at = np.unique(lengths, return_inverse=True)
    pairs = np.unique(at[1:][touch] * len(sizes) + at[:-1][touch], return_counts=True)
    r = 1 - np.geomspace(0.5 / len(sample), 0.99, 200)[:, None]
    reach = (1 - r**sizes) / ((1 - r) * sizes)
    var = ((1 + r) - 2 * r * reach) / ((1 - r) * sizes) @ np.bincount(at) / len(at)
    one, other = np.divmod(pairs[0], len(sizes))
    cov = r * reach[:, one] * reach[:, other] @ pairs[1] / len(products)
    square = np.mean(means**2)
    best = np.abs(cov / var - products.mean() / square).argmin()
    root = r[best : best + 1]
    return Process(root[None], (1 - root**2) * square / var[best])


def spacing(sample: Sample) -> float:
    """The median number of steps from one row with a value to the next."""
    steps = np.diff(np.flatnonzero(sample.observed.any(axis=1)))
    mostly_one = 2 * np.count_nonzero(steps == 1) > len(steps)
    return 1.0 if mostly_one or not len(steps) else float(np.median(steps))


def spaced(steps: float, lag: int) -> list[float]:
    """
    Coefficients of `lag` that correlate values `steps` apart, if that is over 1.

    At smaller ones the values are independent, and the likelihood is flat.
    """
    return [r ** (lag / steps) for r in (0.4, 0.85) if steps > 1]


def lagged(values: FloatArray, lags: tuple[int, ...]) -> FloatArray:
    """Stack each row above its free lags; there is a column for each time."""
    p, n = max(lags, default=0), len(values)
    return np.vstack([values[p - lag : n - lag].T for lag in (0, *lags)])


def _interpolated(values: FloatArray) -> FloatArray:
    result, times = np.zeros_like(values), np.arange(len(values))
    for column, target in zip(values.T, result.T, strict=True):
        seen = ~np.isnan(column)
        if seen.any():
            target[:] = np.interp(times, times[seen], column[seen])
    return result


def is_sparse(sample: Sample, lags: tuple[int, ...]) -> bool:
    """Whether some series is seldom seen at consecutive times."""
    seen = sample.observed
    pairs = (seen[1:] & seen[:-1]).sum(axis=0)
    enough = np.maximum(20 + 4 * len(lags) * seen.shape[1], 0.45 * seen.sum(axis=0))
    return bool((pairs < enough).any())


def _regress(
    windows: FloatArray, lags: tuple[int, ...], sigma: FloatArray | None = None
) -> Process:
    """Least squares, slightly ridged and made stable."""
    d, count = len(windows) // (len(lags) + 1), windows.shape[1]
    gram = windows @ windows.T / count
    gram.ravel()[:: len(gram) + 1] += 1e-10 if count > 3 * len(gram) else 0.05
    free = np.linalg.solve(gram[d:, d:], gram[d:, :d]).T
    if sigma is None:
        sigma = gram[:d, :d] - free @ gram[d:, :d]
    return _process(free, sigma, lags, count)


def _process(
    free: FloatArray, sigma: FloatArray, lags: tuple[int, ...], count: int
) -> Process:
    """The stable process nearest to estimates from `count` rows."""
    stacked = np.zeros((len(sigma), max(lags, default=0) * len(sigma)))
    stacked[:, free_columns(lags, len(sigma))] = free
    return _stabilised(Process.from_stacked(stacked, sigma), 1 - 0.5 / (count + 5))


def _stabilised(process: Process, radius: float) -> Process:
    """Shrink all roots until none is beyond `radius`."""
    if process.radius <= radius:
        return process
    shrink = (radius / process.radius) ** np.arange(1, process.order + 1)
    return Process(process.coefs * shrink[:, None, None], process.sigma)

"""Starting values for the likelihood search."""

from collections.abc import Iterator

import numpy as np

from .._engine.parameters import Layout
from .._engine.process import Process
from .._engine.sample import Sample
from .._typing import FloatArray

#: A start needs no more rows than this, taken from the middle of the data.
_ROWS = 8_000


def candidates(sample: Sample, layout: Layout) -> Iterator[FloatArray]:
    """
    Yield parameters to start from, for a sample of standardised residuals.

    There is one start when the data show plenty of neighbours at every lag. Sparse
    patterns can give the likelihood several peaks, and so get several starts.
    """
    p, d = layout.order, layout.dim
    rows = max(_ROWS, 20 * p)
    if len(sample) > rows:
        seen = np.flatnonzero(sample.observed)
        first = max(seen[len(seen) // 2] // d - rows // 2, 0)
        sample = sample[first : first + rows]
    sample = sample.padded(p + 2)
    values, beta = sample.plausible, np.zeros((layout.regressors, d))

    def pack(process: Process) -> FloatArray:
        return layout.pack(beta, process.stacked, process.sigma)

    windows = _windows(values, layout)
    whole = np.isfinite(windows.sum(axis=0))
    if np.count_nonzero(whole) >= 30 * len(windows) and not sample.censored.any():
        yield pack(_regress(windows.compress(whole, axis=1), layout))
        if whole.mean() > 0.05:
            return
    smooth = _regress(_windows(_interpolated(values), layout), layout)
    yield pack(smooth)
    if not p or not is_sparse(sample, layout):
        return
    yield pack(_regress(np.nan_to_num(windows), layout, sigma=np.eye(d)))
    signs = (-1.0) ** np.arange(1, p + 1)
    yield pack(Process(smooth.coefs * signs[:, None, None], smooth.sigma))
    # Each further start has a spectral peak at another frequency.
    for angle in np.pi * np.array([1, 2, 3, 4, 5]) / 6 if p > 1 else []:
        coefs = np.zeros((p, d, d))
        coefs[layout.lags[0] - 1] = 1.5 * np.cos(angle) * np.eye(d)
        if len(layout.lags) > 1:
            coefs[layout.lags[1] - 1] = -0.56 * np.eye(d)
        yield pack(_stabilised(Process(coefs, 0.5 * np.eye(d)), 0.9))


def _windows(values: FloatArray, layout: Layout) -> FloatArray:
    """Stack each row above its free lags; there is a column for each time."""
    p, n = layout.order, len(values)
    return np.vstack([values[p - lag : n - lag].T for lag in (0, *layout.lags)])


def _interpolated(values: FloatArray) -> FloatArray:
    result, times = np.zeros_like(values), np.arange(len(values))
    for column, target in zip(values.T, result.T, strict=True):
        seen = ~np.isnan(column)
        if seen.any():
            target[:] = np.interp(times, times[seen], column[seen])
    return result


def is_sparse(sample: Sample, layout: Layout) -> bool:
    """Whether some series is seldom seen at consecutive times."""
    seen = sample.observed
    pairs = (seen[1:] & seen[:-1]).sum(axis=0)
    enough = np.maximum(20 + 4 * len(layout.columns), 0.45 * seen.sum(axis=0))
    return bool((pairs < enough).any())


def _regress(
    windows: FloatArray, layout: Layout, sigma: FloatArray | None = None
) -> Process:
    """Least squares, slightly ridged and made stable."""
    d, count = layout.dim, windows.shape[1]
    gram = windows @ windows.T / count
    gram.ravel()[:: len(gram) + 1] += 1e-10 if count > 3 * len(gram) else 0.05
    free = np.linalg.solve(gram[d:, d:], gram[d:, :d]).T
    stacked = np.zeros((d, layout.order * d))
    stacked[:, layout.columns] = free
    if sigma is None:
        sigma = gram[:d, :d] - free @ gram[d:, :d]
    return _stabilised(Process.from_stacked(stacked, sigma), 1 - 0.5 / (count + 5))


def _stabilised(process: Process, radius: float) -> Process:
    """Shrink all roots until none is beyond `radius`."""
    if process.radius <= radius:
        return process
    shrink = (radius / process.radius) ** np.arange(1, process.order + 1)
    return Process(process.coefs * shrink[:, None, None], process.sigma)

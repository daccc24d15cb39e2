"""
The values of a whole zero-mean sample, given all that was observed.

The rows after the last value are forecasts. The model starts at the first value, and
the rows before it are forecasts of the process run backwards.
"""

import numpy as np

from ..._typing import BoolArray, FloatArray
from ..distributions.paths import StateLaw
from ..precision import flip_order
from ..process import Process
from ..qmc import SEED, select_sorted
from ..sample import Sample
from .density import existing_mean
from .paths import StudentPaths, continued
from .posterior import StudentPosterior, WeightedDraws
from .windows import Windows

#: The share of draws that go to the far tail of a value with no bounded one after it.
_TAIL_SHARE = 0.25


class StudentSmoothing:
    """The unknown cells of `errors`, a sample without regressors."""

    def __init__(self, errors: Sample, process: Process, nu: float) -> None:
        self._errors, self._process, self._nu = errors, process, nu
        span, p = errors.span, process.order
        self._rows = errors[span].padded_before(p)
        #: The row of `errors` at which those start; negative if they were padded.
        self._first = span.stop - len(self._rows)
        self._after = len(errors) - span.stop
        self._windows = Windows.split(self._rows, p)[1]

    def _posterior(self, windows: Windows) -> StudentPosterior:
        beta = np.zeros((0, self._process.dim))
        tails = np.zeros(len(windows.rows))
        tails[windows.owner[_heavy_tailed(windows)]] = _TAIL_SHARE
        tails /= np.sqrt(max(int(np.count_nonzero(tails)), 1))
        return StudentPosterior(windows, beta, self._process, self._nu, tails)

    def state(self, last: bool = True) -> StateLaw | None:
        """
        The law of the `p` rows up to the last value, or from the first, reversed.

        It is None if nothing is observed.
        """
        rows, windows = self._rows, self._windows
        p, d = self._process.order, self._process.dim
        if p and not rows.observed.any():
            return None
        cells = np.arange(p * d).reshape(p, d)
        entries = (cells[::-1] + (len(rows) - p) * d if last else cells).ravel()
        mean, free = rows.lower.take(entries), ~rows.exact.take(entries)
        if not free.any():
            return StateLaw.gaussian(mean, np.zeros((p * d, p * d)))
        start, stop = windows.bounds[-2:] if last else windows.bounds[:2]
        posterior = self._posterior(Windows(rows, p, windows.rows[start:stop]))
        if last:
            drawn = posterior.final()
        else:
            rng = np.random.default_rng(SEED)
            drawn = next(posterior.sample(posterior.affordable(2048, 2e6), rng))
        points = drawn.values[np.searchsorted(drawn.windows.cells, entries[free])].T
        weights, offsets = drawn.weights[0], np.zeros((len(points), p * d))
        mean[free] = weights @ points
        offsets[:, free] = points - mean[free]
        return StateLaw(mean, np.zeros((p * d, p * d)), offsets, weights)

    def summarise(
        self, levels: FloatArray
    ) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Each cell's mean and variance, shape (n, d), and quantiles, (n, d, q)."""
        rows, process = self._rows, self._process
        table = np.repeat(rows.lower.reshape(-1, 1), 2 + len(levels), axis=1)
        table[:, 1] = 0.0
        if len(self._windows.rows):
            posterior, rng = self._posterior(self._windows), np.random.default_rng(SEED)
            for drawn in posterior.sample(posterior.affordable(1024, 6e6), rng):
                table[drawn.windows.cells] = self._marginals(drawn, levels)
        table = table.reshape(*rows.lower.shape, 2 + len(levels))
        parts = [table[max(-self._first, 0) :]]
        if self._first > 0:
            before = self._outside(_reversed(process), False, self._first, levels)
            parts.insert(0, before[::-1])
        if self._after:
            parts.append(self._outside(process, True, self._after, levels))
        table = np.concatenate(parts)
        return table[..., 0], table[..., 1], table[..., 2:]

    def _marginals(self, drawn: WeightedDraws, levels: FloatArray) -> FloatArray:
        values, weights = drawn.values, drawn.weights[drawn.clusters]
        mean = np.einsum("mn,mn->m", values, weights)
        var = np.einsum("mn,mn->m", (values - mean[:, None]) ** 2, weights)
        if self._nu <= 2:
            heavy = _heavy_tailed(drawn.windows)
            upper = drawn.windows.sample.upper.take(drawn.windows.cells[heavy])
            sign, var[heavy] = np.where(np.isinf(upper), 1, -1), np.inf
            mean[heavy] = sign * existing_mean(sign * mean[heavy], self._nu)
        ends = np.take_along_axis(values, select_sorted(values, weights, levels), 1)
        return np.column_stack([mean, var, ends])

    def _outside(
        self, process: Process, last: bool, count: int, levels: FloatArray
    ) -> FloatArray:
        level = np.zeros((count, process.dim))
        law = StudentPaths(process, self._nu, self.state(last), level)
        return np.dstack([*law.moments(), *map(law.ppf, levels)])

    def draw(self, count: int, rng: np.random.Generator) -> FloatArray:
        """Joint draws of all cells, shape (n, d, count)."""
        rows, process, nu = self._rows, self._process, self._nu
        if not rows.observed.any():
            level = np.zeros(self._errors.lower.shape)
            return StudentPaths(process, nu, self.state(), level).draw(count, rng)
        values = np.repeat(rows.lower.reshape(-1, 1), count, axis=1)
        if len(self._windows.rows):
            posterior = self._posterior(self._windows)
            values[self._windows.cells] = posterior.draw(count, rng)
        values, p = values.reshape(*rows.lower.shape, count), process.order
        first, last = (v[:p].reshape(-1, count) for v in (values, values[::-1]))
        return np.concatenate([
            continued(_reversed(process), nu, first, max(self._first, 0), rng)[::-1],
            values[max(-self._first, 0) :],
            continued(process, nu, last, self._after, rng),
        ])  # fmt: skip


def _heavy_tailed(windows: Windows) -> BoolArray:
    """Which unknown cells keep a t tail: no bounded value follows in their cluster."""
    sample, at = windows.sample, np.arange(len(windows.rows))
    bounded = np.isfinite(sample.upper[windows.rows] - sample.lower[windows.rows])
    at = np.where(bounded.any(axis=1), at, -1)
    last = np.maximum.reduceat(at, windows.bounds[:-1])
    return windows.owner > last[windows.cluster[windows.owner]]


def _reversed(process: Process) -> Process:
    """The autoregression that has the same second moments backwards in time."""
    p, d = process.order, process.dim
    if d == 1 or not p:
        return process
    gamma, unit = process.autocov(p), np.sqrt(np.diag(process.state_cov))
    cross = np.hstack([lag.T for lag in gamma[1:]])
    flip = flip_order(p, d)
    corr = process.state_cov[np.ix_(flip, flip)] / np.outer(unit, unit)
    stacked = np.linalg.solve(corr, (cross / unit).T).T / unit
    sigma = gamma[0] - stacked @ cross.T
    return Process.from_stacked(stacked, (sigma + sigma.T) / 2)

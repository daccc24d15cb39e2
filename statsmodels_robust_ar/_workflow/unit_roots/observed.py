"""The values that a test sees, and simulated series recorded in the same way."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from ..._engine.censoring import truncated
from ..._engine.sample import Sample
from ..._fitting.uncertainty.bootstrap import Recorder
from ..._typing import BoolArray, FloatArray


class Observed:
    """
    The rows of one series that hold a value, with a polynomial trend in time.

    Parameters
    ----------
    sample : Sample
    terms : int
        The number of powers of time, starting with the constant.

    Attributes
    ----------
    rows : ndarray, shape (n,)
        Their positions, counted from the first.
    sample : Sample
        Those rows alone, at unit size. Any constant has been used to centre them.
    trend : ndarray, shape (n, terms)
        An orthonormal basis.
    """

    def __init__(self, sample: Sample, terms: int) -> None:
        rows = np.flatnonzero(sample.observed[:, 0])
        exact = sample.lower[sample.exact]
        centre = exact[0] if terms else 0.0
        size = np.abs(exact - centre).max()
        lower, upper = (
            (ends[rows] - centre) / size for ends in (sample.lower, sample.upper)
        )
        # Intervals that start below all else, such as (0, limit), act as a floor.
        closed = (lower < upper) & np.isfinite(upper - lower)
        ends = np.concatenate([lower[np.isfinite(lower)], upper[np.isfinite(upper)]])
        lowest = closed & (lower == ends.min())
        upper[closed & ~lowest & (upper == ends.max())] = np.inf
        lower[lowest] = -np.inf
        self.rows = rows - rows[0]
        self.sample = Sample(lower, upper, np.zeros((len(rows), 0)))
        self.trend = np.linalg.qr(np.vander(self.rows / self.rows[-1], terms, True))[0]

    def detrended(self, values: FloatArray) -> FloatArray:
        """The least-squares residuals of each row of `values`."""
        return values - (values @ self.trend) @ self.trend.T

    @cached_property
    def tobit(self) -> tuple[FloatArray, float]:
        """The trend and the spread about it, by EM as if values were independent."""
        sample = self.sample
        values, hidden = sample.plausible[:, 0], sample.censored[:, 0]
        lower, upper = sample.lower[hidden, 0], sample.upper[hidden, 0]
        unseen, previous = 0.0, np.inf
        for _ in range(500):
            errors = self.detrended(values)
            line = values - errors
            scale = max(float(np.sqrt((errors @ errors + unseen) / len(values))), 1e-12)
            if abs(scale - previous) < 1e-5 * scale:
                break
            centre = line[hidden]
            _, mean, variance = truncated.moments(
                (lower - centre) / scale, (upper - centre) / scale
            )
            values[hidden] = centre + scale * mean
            unseen, previous = scale**2 * variance.sum(), scale
        return line, scale

    def nearest(self, sample: Sample) -> FloatArray:
        """Residuals, with each censored value as near the last exact one as can be."""
        values = sample.lower
        if sample.censored.any():
            rows = np.arange(len(sample))[:, None]
            last = np.where(sample.exact, rows, sample.exact.argmax(axis=0))
            values = np.take_along_axis(sample.nominal, np.maximum.accumulate(last), 0)
            values = values.clip(sample.lower, sample.upper)
        return self.detrended(values.T)

    def expected(self, sample: Sample) -> FloatArray:
        """Residuals, with each censored value at its mean in the Tobit regression."""
        values, hidden = sample.lower.copy(), sample.censored
        if hidden.any():
            line, scale = self.tobit
            centre = line[np.nonzero(hidden)[0]]
            ends = ((end[hidden] - centre) / scale for end in (values, sample.upper))
            values[hidden] = centre + scale * truncated.moments(*ends)[1]
        return self.detrended(values.T)

    @cached_property
    def _recorder(self) -> Recorder:
        unknown = np.full(1, np.nan)
        return Recorder(self.sample, unknown, unknown)

    def record(self, paths: FloatArray) -> Sample:
        """
        Impose the gaps and limits on `paths`, whose rows become a sample's columns.

        Limits need a location and a scale. So each path takes the trend and the spread
        of the data, and is then shifted until as many of its values are censored.
        """
        values, sample = self.detrended(paths[:, self.rows]).T, self.sample
        values /= np.sqrt(np.mean(values**2, axis=0))
        if not sample.censored.any():
            return replace(sample, lower=values, upper=values)
        line, scale = self.tobit
        values, recorder = line[:, None] + scale * values, self._recorder
        below, above = np.isinf(sample.lower), np.isinf(sample.upper)
        if count := below.sum() + above.sum():
            up = _total_shift(recorder.floor - values, below)
            values += (up - _total_shift(values - recorder.ceiling, above)) / count
        return recorder(values)


def _total_shift(excess: FloatArray, censored: BoolArray) -> FloatArray:
    """The shift that leaves as many past a limit as are `censored`, times that many."""
    if not (count := np.count_nonzero(censored)):
        return np.zeros(excess.shape[1])
    within, past = np.sort(excess, axis=0)[[-count - 1, -count]]
    # Where no other row is known to have a limit, any smaller shift would do too.
    shift = np.where(np.isfinite(within), (within + past) / 2, np.minimum(past, 0))
    return count * shift

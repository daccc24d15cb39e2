"""Observations as intervals, together with their regressors."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._typing import BoolArray, FloatArray, IntArray
from .spans import Spans
from .variance import VarianceTable


@dataclass(frozen=True)
class Sample:
    """
    Consecutive rows in which every value is an interval.

    Attributes
    ----------
    lower, upper : ndarray, shape (n, d)
        Equal for an exact value, and both infinite for a missing one.
    design : ndarray, shape (n, k)
        The regressors. They may be NaN in rows that are wholly missing.
    variance : VarianceTable or None
        What the variance depends on, if it changes. It covers later rows too, so the
        start of a sample keeps the table of the whole.
    spans : Spans or None
        Set if some values are sums over several rows. Their bounds are those of the
        sum, and the design is still that of single rows.
    """

    lower: FloatArray
    upper: FloatArray
    design: FloatArray
    variance: VarianceTable | None = None
    spans: Spans | None = None

    @classmethod
    def from_values(cls, values: FloatArray) -> "Sample":
        """Build a sample without regressors from values with NaN at the gaps."""
        gap = np.isnan(values)
        lower, upper = np.where(gap, -np.inf, values), np.where(gap, np.inf, values)
        return cls(lower, upper, np.zeros((len(values), 0)))

    def __len__(self) -> int:
        return len(self.lower)

    def __getitem__(self, rows: slice) -> "Sample":
        if (span := rows.indices(len(self))) == (0, len(self), 1):
            return self
        variance = self.variance and self.variance.after(span[0])
        spans = self.spans and Spans(self.spans.lengths[rows])
        return Sample(
            self.lower[rows], self.upper[rows], self.design[rows], variance, spans
        )

    def __add__(self, later: "Sample") -> "Sample":
        """Join two samples; if only the first has a variance table, it carries on."""
        variance = self.variance or later.variance
        if not len(self) and variance is later.variance:
            return later
        if later.variance:
            own = self.variance or VarianceTable(later.variance.rows(1))
            variance = later.variance.preceded(own.rows(len(self)))
        return Sample(
            np.vstack([self.lower, later.lower]),
            np.vstack([self.upper, later.upper]),
            np.vstack([self.design, later.design]),
            variance,
            (self.spans or later.spans)
            and Spans(np.vstack([self.lengths, later.lengths])),
        )

    def copy(self) -> "Sample":
        """Return a sample that shares no memory with this one."""
        variance = self.variance and self.variance.preceded(self.variance.rows(0))
        return Sample(
            self.lower.copy(),
            self.upper.copy(),
            self.design.copy(),
            variance,
            self.spans and Spans(self.lengths.copy()),
        )

    @property
    def is_regular(self) -> bool:
        """Whether all rows are alike, which the fast paths need."""
        return self.variance is None and self.spans is None

    @property
    def lengths(self) -> IntArray:
        """The number of rows that the value in each cell covers."""
        return self.spans.lengths if self.spans else np.ones(self.lower.shape, np.intp)

    @cached_property
    def aggregated(self) -> BoolArray:
        """Which cells lie in the span of an observed sum of two or more rows."""
        if not self.spans:
            return np.zeros(self.lower.shape, bool)
        return self.spans.inside & np.take_along_axis(self.observed, self.spans.last, 0)

    @property
    def adjacent(self) -> BoolArray:
        """Which series have values of single periods in two successive rows."""
        single = self.observed & (self.lengths == 1)
        return np.asarray((single[1:] & single[:-1]).any(axis=0))

    @property
    def informed(self) -> BoolArray:
        """Which cells enter some observed value, alone or in a sum."""
        return self.observed | self.aggregated if self.spans else self.observed

    @property
    def partial(self) -> BoolArray:
        """Which cells lie in a span before its last row, and so hold part of a sum."""
        if not self.spans:
            return np.zeros(self.lower.shape, bool)
        rows = np.arange(len(self))[:, None]
        starts = np.minimum.accumulate((rows + 1 - self.lengths)[::-1])[::-1]
        return np.vstack([starts[1:], starts[:1] + np.inf]) <= rows

    def averaged(self, columns: FloatArray, series: int) -> FloatArray:
        """Average `columns`, shape (n, k), over the span of each observed value."""
        seen = self.observed[:, series]
        if not self.spans:
            return columns[seen]
        lengths = self.lengths[:, [series]]
        return Spans(lengths).sums(columns[:, None])[seen, 0] / lengths[seen]

    def without_closed(self) -> "Sample":
        """Blank the values that need a row in which some regressor is absent."""
        closed = np.isnan(self.design).any(axis=1, keepdims=True)
        return self.blanked(self.summed(closed * np.ones(self.lower.shape)) > 0)

    @property
    def singles(self) -> "Sample":
        """What is recorded of single periods: the sums are left out."""
        if not self.spans:
            return self
        return replace(self.blanked(self.lengths > 1), spans=None)

    @property
    def sampled(self) -> "Sample":
        """A rough stand-in, with each sum's average as the value in its middle row."""
        if not self.spans:
            return self
        rows, series = np.nonzero((self.lengths > 1) & ~self.spans.cut)
        lengths, result = self.lengths[rows, series], self.singles.copy()
        middle = rows - (lengths - 1) // 2, series
        result.lower[middle] = self.lower[rows, series] / lengths
        result.upper[middle] = self.upper[rows, series] / lengths
        return result

    def summed(self, values: FloatArray) -> FloatArray:
        """Turn values of single periods, shape (n, d, ...), into those of the cells."""
        return self.spans.sums(values) if self.spans else values

    def level(self, beta: FloatArray) -> FloatArray:
        """The regression in each cell; an absent regressor counts as zero."""
        return self.summed(self.finite_design @ beta)

    @property
    def table(self) -> FloatArray:
        """The regressors of the log variance, shape (n, m)."""
        return self.variance.rows(len(self)) if self.variance else self.lower[:, :0]

    def multipliers(self, gamma: FloatArray, later: int = 0) -> FloatArray:
        """The multiplier `h` of the variance in each row, and some `later` ones."""
        rows = len(self) + later
        return (
            self.variance.multipliers(gamma, rows) if self.variance else np.ones(rows)
        )

    @cached_property
    def exact(self) -> BoolArray:
        """Which cells hold an exact value."""
        return self.lower == self.upper

    @cached_property
    def observed(self) -> BoolArray:
        """Which cells are exact or censored."""
        return (self.lower > -np.inf) | (self.upper < np.inf)

    @cached_property
    def censored(self) -> BoolArray:
        """Which cells are bounded but not exact."""
        return self.observed & ~self.exact

    @property
    def values(self) -> FloatArray:
        """The exact values, and NaN elsewhere."""
        return np.where(self.exact, self.lower, np.nan)

    @property
    def nominal(self) -> FloatArray:
        """Exact values, midpoints or single limits; NaN where missing."""
        values = self.values
        low, high = self.lower[self.censored], self.upper[self.censored]
        low = np.where(np.isfinite(low), low, high)
        values[self.censored] = (low + np.where(np.isfinite(high), high, low)) / 2
        return values

    @property
    def plausible(self) -> FloatArray:
        """`nominal`, but no further into a loose interval than the data suggest."""
        if not self.censored.any():
            return self.values
        values = self.nominal
        for j in np.flatnonzero(self.censored.any(axis=0)):
            seen = self.observed[:, j]
            low, high = self.lower[seen, j], self.upper[seen, j]
            # The median of all ends is the point with the least distance to them all.
            ends = np.concatenate([low, high])
            ends = np.clip(ends, values[seen, j].min(), values[seen, j].max())
            centre = np.median(ends)
            nearest = np.clip(centre, low, high)
            widths = np.where(np.isinf(high - low), 0.0, high - low)
            spread = np.sqrt(np.mean((nearest - centre) ** 2))
            reach = 3 * spread + (np.quantile(widths, 0.1) if widths.any() else 0.0)
            if reach > 0:
                values[seen, j] = values[seen, j].clip(nearest - reach, nearest + reach)
        return values

    @cached_property
    def finite_design(self) -> FloatArray:
        """The design with zero for absent regressors, whose rows hold no value."""
        absent = np.isnan(self.design)
        return np.where(absent, 0.0, self.design) if absent.any() else self.design

    def errors(self, beta: FloatArray) -> "Sample":
        """Subtract the regression, leaving a zero-mean sample without regressors."""
        mean = self.level(beta)
        lower, upper = self.lower - mean, self.upper - mean
        return Sample(lower, upper, self.design[:, :0], self.variance, self.spans)

    def fixed(self, cells: BoolArray, values: FloatArray | float) -> "Sample":
        """Return the sample with `cells` exactly equal to `values` there."""
        lower = np.where(cells, values, self.lower)
        return replace(self, lower=lower, upper=np.where(cells, values, self.upper))

    def blanked(self, cells: BoolArray) -> "Sample":
        """Return the sample with `cells` missing."""
        lower = np.where(cells, -np.inf, self.lower)
        return replace(self, lower=lower, upper=np.where(cells, np.inf, self.upper))

    def gaps_only(self) -> "Sample":
        """Return a sample of exact zeros with the same gaps and no regressors."""
        zeros = Sample.from_values(np.where(self.observed, 0.0, np.nan))
        return replace(zeros, variance=self.variance, spans=self.spans)

    def padded_before(self, rows: int) -> "Sample":
        """Like `padded`, with the missing rows first."""
        return self if len(self) >= rows else self._empty(rows - len(self)) + self

    def settled(self, rows: int = 0) -> "Sample":
        """
        Return the sample as the solvers take it.

        Enough missing rows are put first for the first `rows` to share a variance. A
        sum that reaches back before the first row is left out.
        """
        sample = self
        if self.spans and (cut := self.spans.cut).any():
            sample = replace(
                self.blanked(cut), spans=Spans(np.where(cut, 1, self.lengths))
            )
        steady = self.variance.steady(rows) if self.variance else rows
        return sample.padded_before(len(self) + rows - steady)

    def padded(self, rows: int) -> "Sample":
        """Return the sample with missing rows added to make at least `rows`."""
        return self if len(self) >= rows else self + self._empty(rows - len(self))

    def _empty(self, rows: int) -> "Sample":
        open_end = np.full((rows, self.lower.shape[1]), np.inf)
        return Sample(
            -open_end, open_end, np.full((rows, self.design.shape[1]), np.nan)
        )

    @cached_property
    def span(self) -> slice:
        """From the first row that is observed, or differs in variance, to the last."""
        flat, d = self.observed.ravel(), self.lower.shape[1]
        if not flat.any():
            return slice(0, 0)
        first, from_end = int(flat.argmax()) // d, int(flat[::-1].argmax())
        if self.spans:
            starts = np.arange(1, len(self) + 1)[:, None] - self.lengths
            first = max(int(starts[self.observed].min()), 0)
        if self.variance:
            first = self.variance.steady(first + 1) - 1
        return slice(first, len(self) - from_end // d)

    def tail(self, order: int) -> "Sample":
        """Return the rows that bear on a forecast: from the last `order` exact ones."""
        n, length = len(self), 4 * order + 64
        if not order:
            return self[n:]
        while True:
            start = max(n - length, 0)
            whole = self.lower[start:] == self.upper[start:]
            if self.spans:
                whole &= self.spans.lengths[start:] == 1
            whole = whole.all(axis=1)
            at = whole.tobytes().rfind(b"\1" * order)
            if at >= 0 or not start:
                return self[start + max(at, 0) :]
            length *= 8

    def recent(self, order: int) -> "Sample":
        """Return the rows that would bear on a forecast if any one value were lost."""
        start = len(self) - len(self.tail(order))
        return self[min(start - len(self[:start].tail(order)), len(self) - 1) :]


def cluster_starts(rows: IntArray, order: int) -> IntArray:
    """
    Find the independent clusters among unknown cells in the given sorted rows.

    Returns the position in `rows` at which each cluster starts, then their length.
    """
    if not len(rows):
        return np.zeros(1, dtype=np.intp)
    breaks = np.flatnonzero(rows[1:] - rows[:-1] > order) + 1
    return np.concatenate([[0], breaks, [len(rows)]])

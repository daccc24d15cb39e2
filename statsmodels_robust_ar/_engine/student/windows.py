"""Rows of a sample as linear equations in its unknown cells."""

from functools import cached_property

import numpy as np
from scipy import linalg, sparse

from ..._typing import FloatArray, IntArray
from ..precision import Precision
from ..process import Process
from ..sample import Sample


class Windows:
    """
    Some rows, each with the `p` rows before it, whatever the parameters.

    The rows form *clusters*, which share no unknown cell and no weight, and so are
    independent. Each unknown cell has a *slot*, which no other cell of its windows has.

    Parameters
    ----------
    sample : Sample
        Of at least `order` rows.
    order : int
    rows : ndarray, shape (t,)
        Whole clusters, in increasing order.

    Attributes
    ----------
    cells : ndarray, shape (m,)
        The flat positions in the sample of the unknown cells.
    bounds : ndarray, shape (c + 1,)
        The position in `rows` at which each cluster starts, then `t`.
    head : int
        How many of the rows belong to the start, and so share one weight.
    members, places : ndarray, shape (t, slots)
        For each slot, the position of its cell in `cells` and in the flattened window.
        An empty slot has 0, and the length of a window.
    own : ndarray, shape (t, d)
        The slot of each cell of the row itself, or -1 if it is exact.
    """

    def __init__(self, sample: Sample, order: int, rows: IntArray) -> None:
        self.sample, self.order, self.rows = sample, order, rows
        self.dim = d = sample.lower.shape[1]
        unknown = ~sample.exact[rows]
        self.owner, series = np.nonzero(unknown)
        self.cells = cells = rows[self.owner] * d + series
        first, current, stop = np.searchsorted(
            cells, [(rows - order) * d, rows * d, (rows + 1) * d]
        )
        self.head = int(np.searchsorted(rows, order))
        opens = (first == current) & ((rows >= order) | (rows == 0))
        self.bounds = np.append(np.flatnonzero(opens), len(rows))
        self.cluster = np.cumsum(opens) - 1

        self.slots = slots = int((stop - first).max(initial=0))
        cell = first[:, None] + (np.arange(slots) - first[:, None]) % max(slots, 1)
        used = cell < stop[:, None]
        self.members = np.where(used, cell, 0)
        places = cells[self.members] - (rows[:, None] - order) * d
        self.places = np.where(used, places, (order + 1) * d)
        self.own = np.full(unknown.shape, -1)
        self.own[unknown] = np.arange(len(cells)) % max(slots, 1)

    @classmethod
    def split(cls, sample: Sample, order: int) -> tuple["Windows", "Windows"]:
        """Return the windows that are complete, and the others."""
        seen = np.append(0, np.cumsum(~sample.exact.all(axis=1)))
        ends = np.maximum(np.arange(len(sample)) + 1, order)
        touched = seen[ends] > seen[np.maximum(ends - order - 1, 0)]
        complete, others = np.flatnonzero(~touched), np.flatnonzero(touched)
        return cls(sample, order, complete), cls(sample, order, others)

    @property
    def lengths(self) -> IntArray:
        """The number of rows in each cluster."""
        return np.diff(self.bounds)

    def positions(self, clusters: IntArray) -> IntArray:
        """The positions in `rows` of some clusters, in increasing order."""
        clusters = np.sort(clusters)
        lengths = self.bounds[clusters + 1] - self.bounds[clusters]
        shifts = self.bounds[clusters] - (np.cumsum(lengths) - lengths)
        return np.repeat(shifts, lengths) + np.arange(lengths.sum())

    @cached_property
    def sizes(self) -> FloatArray:
        """The number of values that share each row's weight, shape (t, 1)."""
        sizes = np.full((len(self.rows), 1), float(self.dim))
        sizes[: self.head] *= self.head
        return sizes

    def pooled(self, values: FloatArray) -> FloatArray:
        """Overwrite the rows that share a weight with their sum."""
        values[: self.head] = values[: self.head].sum(axis=0)
        return values

    @cached_property
    def totals(self) -> sparse.csr_array:
        """The matrix that sums the rows of each cluster, shape (c, t)."""
        count = len(self.rows)
        parts = np.ones(count), np.arange(count), self.bounds
        return sparse.csr_array(parts, shape=(len(self.bounds) - 1, count))

    @cached_property
    def lagged_rows(self) -> IntArray:
        """The rows of each window, oldest first; those before the sample are 0."""
        return np.maximum(self.rows[:, None] + np.arange(-self.order, 1), 0)


class Whitener:
    """
    Maps windows of a process to innovations whose scale is the identity.

    Attributes
    ----------
    taps : ndarray, shape (p + 1, d, (p + 1) d + 1)
        For each of the first `p` rows, and then for any later one. The block on the
        row itself is lower triangular, and the last column, for empty slots, is zero.
    log_scales : ndarray, shape (p + 1,)
        The log determinant of that block.

    Raises
    ------
    LinAlgError
        If the process is not stationary or its scale not positive definite.
    """

    def __init__(self, process: Process) -> None:
        self.precision = precision = Precision(process)
        p, d = process.order, process.dim
        self.start = _inverse_factor(precision.start_cov)
        self.later = _inverse_factor(process.sigma)
        self.taps = np.zeros((p + 1, d, (p + 1) * d + 1))
        self.taps[p, :, :-1] = self.later @ precision.taps
        for t in range(p):
            stop = (t + 1) * d
            self.taps[t, :, -stop - 1 : -1] = self.start[t * d : stop, :stop]
        self.pivots = self.taps[:, :, p * d : -1].diagonal(axis1=1, axis2=2)
        self.log_scales = np.log(self.pivots).sum(axis=1)


def _inverse_factor(cov: FloatArray) -> FloatArray:
    if not cov.size:
        return cov
    return linalg.lapack.dtrtri(np.linalg.cholesky(cov), lower=1)[0]


class Equations:
    """
    The white innovations of some windows, as ``known + loads x``.

    Parameters
    ----------
    windows : Windows
    whitener : Whitener
    beta : ndarray, shape (k, d)

    Attributes
    ----------
    lagged : ndarray, shape (t, (p + 1) d)
        The regression errors of each window, taking the unknown values `x` as zero.
    known : ndarray, shape (t, d)
    loads : ndarray, shape (t, d, slots)
    """

    def __init__(self, windows: Windows, whitener: Whitener, beta: FloatArray) -> None:
        self.windows, self.whitener = windows, whitener
        sample, rows, head = windows.sample, windows.lagged_rows, windows.head
        taps, (count, width) = whitener.taps, rows.shape
        values = np.where(sample.exact[rows], sample.lower[rows], 0.0)
        values = values.reshape(count * width, windows.dim)
        values -= sample.finite_design[rows.ravel()] @ beta
        self.lagged = values.reshape(count, width * windows.dim)
        self.known = self.lagged @ taps[-1, :, :-1].T
        self.known[:head] = (taps[:head, :, :-1] @ self.lagged[:head, :, None])[..., 0]
        #: Which of the whitener's taps each row has.
        self.kind = np.minimum(windows.rows, windows.order)
        self.loads = taps[self.kind[:, None], :, windows.places].transpose(0, 2, 1)

    @cached_property
    def matrix(self) -> sparse.csr_array:
        """The loads on all the unknown cells, shape (t d, m)."""
        windows, (count, d, slots) = self.windows, self.loads.shape
        columns = np.repeat(windows.members, d, axis=0).ravel()
        starts = np.arange(count * d + 1) * slots
        shape = count * d, len(windows.cells)
        matrix = sparse.csr_array((self.loads.flatten(), columns, starts), shape=shape)
        matrix.eliminate_zeros()
        return matrix

    def innovations(self, values: FloatArray) -> FloatArray:
        """The innovations, shape (t, d, n), under `n` draws of the unknown cells."""
        if not len(values):
            return self.known[..., None]
        innovations = (self.matrix @ values).reshape(*self.known.shape, -1)
        innovations += self.known[..., None]
        return innovations

    def filled(self, values: FloatArray) -> FloatArray:
        """The errors of each window, shape (t, (p + 1) d, n), under those draws."""
        windows, (count, size) = self.windows, self.lagged.shape
        result = np.zeros((count, size + 1, values.shape[1]))
        result[np.arange(count)[:, None], windows.places] = values[windows.members]
        return result[:, :-1] + self.lagged[..., None]

    def squares(self, innovations: FloatArray) -> FloatArray:
        """The sum of squares of the innovations that share each row's weight."""
        return self.windows.pooled(np.einsum("tjn,tjn->tn", innovations, innovations))

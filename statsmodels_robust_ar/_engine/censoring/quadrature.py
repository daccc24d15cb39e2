"""
Gauss-Legendre quadrature by the forward-backward algorithm, for bandwidths up to two.

The density of such a cluster is a product of factors in pairs of cells, so the sum over
a grid of nodes is a recursion. That is faster and more accurate than sampling.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from itertools import pairwise

import numpy as np

from ..._typing import BoolArray, FloatArray, IntArray
from .. import band
from .expectation_propagation import Approximation, Cells

#: A cell needs this many nodes, and this many more for each conditional standard
#: deviation in its range. Its error in the log-likelihood is then seldom above this.
_FEWEST, _DENSITY, _ERROR = 8, 0.7, 1e-6
#: Near its mean, they must also be at most this many of its own deviations apart.
_SPACING = 1.05
#: Beyond this many, with one neighbour and with two, sampling is as fast.
_MOST = 100, 56
#: The grid stops where a cell's density is below exp(-_LOG_CUTOFF) of its peak.
_LOG_CUTOFF = 12.0
#: A node's log weight above this could make up for factors lost to underflow.
_LARGEST = 150.0
#: Pairs of nodes held at once: usually, and for one long cluster.
_CHUNK, _MEMORY = 2**16, 2**21
_legendre = cache(np.polynomial.legendre.leggauss)


@dataclass
class Integrals:
    """
    The approximation, corrected in the clusters that were integrated.

    Attributes
    ----------
    left : ndarray
        The other clusters.
    shift, products : ndarray, shapes (m,) and (m, b + 1)
        The mean distance from the approximation's mean, and its second moments.
    gain, error : float
        The correction to the log-likelihood, and the likely size of its error.
    """

    left: IntArray
    shift: FloatArray
    products: FloatArray
    gain: float = 0.0
    error: float = 0.0


def integrate(
    cells: Cells, base: Approximation, clusters: IntArray, moments: bool
) -> Integrals:
    """Integrate those `clusters` that a moderate grid resolves; `moments` if asked."""
    integrals = Integrals(clusters, np.zeros(len(base.mean)), base.cov.copy())
    if not (len(clusters) and 1 < cells.band.shape[1] <= 3):
        return integrals
    density, lengths = _Density(cells, base), np.diff(cells.clusters)
    nodes = np.ceil(np.maximum.reduceat(density.nodes, cells.clusters[:-1]))
    fine = (nodes <= _MOST[cells.band.shape[1] - 2]) & (lengths * nodes**2 <= _MEMORY)
    done = np.zeros(len(lengths), bool)
    for chunk, count in _chunks(clusters[fine[clusters]], lengths, nodes):
        # A cluster that leaves the range of floats is left to the sampler.
        with np.errstate(all="ignore"):
            grid = _Grid(density, cells.clusters[chunk], lengths[chunk], count)
            done[chunk] = finite = np.isfinite(grid.logs)
            if moments:
                grid.record(finite, integrals)
        integrals.gain += float(grid.logs[finite].sum())
        del grid  # The next one reuses its memory.
    integrals.left = clusters[~done[clusters]]
    integrals.error = _ERROR * lengths[done].sum()
    return integrals


def _chunks(
    clusters: IntArray, lengths: IntArray, nodes: FloatArray
) -> Iterator[tuple[IntArray, int]]:
    """Yield groups of clusters with similar grids, longest first, and their nodes."""
    clusters = clusters[np.lexsort([-lengths[clusters], -nodes[clusters]])]
    ends, first = np.cumsum(lengths[clusters]), 0
    while first < len(clusters):
        count, length = int(nodes[clusters[first]]), lengths[clusters[first]]
        room = min(max(_CHUNK, 4 * length * count**2), _MEMORY) // count**2
        stop = int(np.searchsorted(ends, ends[first] - length + room, "right"))
        chunk, first = clusters[first:stop], stop
        yield chunk[np.argsort(-lengths[chunk], kind="stable")], count


class _Density:
    """
    The exact density of the distances from the approximation's mean, and its extent.

    Each coupling is written as the square of a sum or a difference, so that no factor
    of a pair exceeds 1.
    """

    def __init__(self, cells: Cells, base: Approximation) -> None:
        matrix, self.pull = cells.band, base.pull
        #: For each lag, the precision between a cell and that earlier one.
        self.couplings = [np.roll(matrix[:, k], k) for k in range(1, matrix.shape[1])]
        shared = np.abs(matrix[:, 1:]).sum(axis=1) + np.abs(self.couplings).sum(axis=0)
        self.own = matrix[:, 0] - shared
        self.constant = np.log(base.factor[:, 0] / np.sqrt(2 * np.pi)) - base.log_scale

        # Bounds on other cells cannot give a cell wider tails than it has without them.
        widest = band.inverse(band.cholesky(matrix))[:, 0]
        lower, upper = (end - base.mean for end in cells.bounds)
        cavity_var = base.cov[:, 0] / (1 - base.precision * base.cov[:, 0])
        mode = np.clip(-base.pull * cavity_var, lower, upper)
        slope = np.abs(mode / cavity_var + base.pull)
        reach = 2 * _LOG_CUTOFF / (slope + np.sqrt(slope**2 + 2 * _LOG_CUTOFF / widest))
        lower, upper = np.maximum(lower, mode - reach), np.minimum(upper, mode + reach)
        self.centre, self.half = (upper + lower) / 2, (upper - lower) / 2
        self.nodes = np.maximum(
            _FEWEST + _DENSITY * (upper - lower) * np.sqrt(matrix[:, 0]),
            np.pi / _SPACING * np.sqrt(np.abs(lower * upper) / base.cov[:, 0]),
        )


class _Grid:
    """
    The forward recursion on clusters of decreasing length, all in step.

    Arrays hold every cluster's first cell, then every second cell, and so on. A matrix
    has a row for each node of an earlier cell and a column for each of the later one.

    Attributes
    ----------
    logs : ndarray
        Each cluster's correction to the log-likelihood.
    """

    def __init__(
        self, density: _Density, starts: IntArray, lengths: IntArray, nodes: int
    ) -> None:
        self._step, self._owner = np.nonzero(np.arange(lengths[0])[:, None] < lengths)
        self._cells = at = starts[self._owner] + self._step
        edges = np.searchsorted(self._step, np.arange(lengths[0] + 2))
        #: For each step after the first, the cells that it leaves and those it reaches.
        self._moves = [
            (slice(before, before + stop - first), slice(first, stop))
            for (before, _), (first, stop) in pairwise(pairwise(edges[:-1].tolist()))
        ]
        points, weights = _legendre(nodes)
        self._x = x = density.centre[at, None] + density.half[at, None] * points
        own = -x * (density.own[at, None] / 2 * x + density.pull[at, None])
        own[own > _LARGEST] = np.nan
        # With the approximation's constants, each cluster integrates to about 1.
        own += np.log(density.half[at, None] * weights) + density.constant[at, None]

        # The allocator keeps one large block for reuse, but would release four.
        near, far, forward, _ = self._matrices = np.empty((4, len(at), nodes, nodes))
        self._earlier = []
        for lag, coupling in enumerate(density.couplings, 1):
            earlier = x[edges[np.maximum(self._step - lag, 0)] + self._owner]
            signed, half = coupling[at, None], np.abs(coupling[at, None]) / 2
            left, right = np.ones((2, len(at), 3, nodes))
            left[:, 0], left[:, 1] = -half * earlier * earlier, -signed * earlier
            # The weights of the nodes join the first factor.
            right[:, 1], right[:, 2] = x, (own if lag == 1 else 0.0) - half * x * x
            used = slice(edges[lag], None)
            pair = self._matrices[lag - 1, used]
            np.matmul(left[used].transpose(0, 2, 1), right[used], out=pair)
            np.exp(pair, out=pair)
            self._earlier.append(earlier)

        # Each of these is the law of a cell and the one before, given no later factor.
        forward[: edges[1]] = np.exp(own[: edges[1], None]) / nodes
        for step, (last, now) in enumerate(self._moves, 1):
            law = forward[last].transpose(0, 2, 1)
            if min(step, len(self._earlier)) == 1:
                law = law.sum(axis=2, keepdims=True)
            else:
                law = np.matmul(law, far[now], out=forward[now])
            np.multiply(law, near[now], out=forward[now])
        self._ends = edges[lengths - 1] + np.arange(len(starts))
        self._totals = forward[self._ends].sum(axis=(1, 2), keepdims=True)
        self.logs = np.log(self._totals.ravel())

    def record(self, wanted: BoolArray, integrals: Integrals) -> None:
        """Run the backward recursion, once, and store the moments of some clusters."""
        x, (near, far, forward, later) = self._x, self._matrices
        later[self._ends] = 1 / self._totals
        for step, (last, now) in reversed(list(enumerate(self._moves, 1))):
            rest = np.multiply(near[now], later[now], out=near[now])
            if min(step, len(self._earlier)) == 1:
                later[last] = rest.sum(axis=2)[:, None]
            else:
                np.matmul(far[now], rest.transpose(0, 2, 1), out=later[last])
                far[now] *= forward[last] @ rest
        # Now `later` and `far` become the laws of pairs of cells, one and two apart.
        later *= forward
        weighted, keep = (np.ones(x.shape[1]) @ later) * x, wanted[self._owner]
        integrals.shift[self._cells[keep]] = weighted.sum(axis=1)[keep]
        integrals.products[self._cells[keep], 0] = (weighted * x).sum(axis=1)[keep]
        for lag, earlier in enumerate(self._earlier, 1):
            used = slice(np.searchsorted(self._step, lag), None)
            pairs = later if lag == 1 else far
            moments = (earlier[used, None] @ pairs[used] @ x[used, :, None]).ravel()
            cells = self._cells[used][keep[used]]
            integrals.products[cells - lag, lag] = moments[keep[used]]

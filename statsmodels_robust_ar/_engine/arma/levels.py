"""
Which values fix the level of a differenced series: its diffuse initial conditions.

Differencing removes a polynomial in time for each season, and some higher powers that
the seasons share. The *anchors* are the first values that determine all of them.
"""

import math
from collections.abc import Iterable
from fractions import Fraction
from functools import lru_cache
from itertools import chain, combinations, islice

import numpy as np

from ..._typing import BoolArray, FloatArray, IntArray
from ..linalg import without_direction
from ..sample import Sample
from .orders import Orders
from .process import divide

_Choice = tuple[list[int], list[int], float]
_SHORT = 1024
#: A row of terms within this relative distance of earlier ones is their combination.
_DEPENDENT = 1e-9


class Levels:
    """
    The anchors of a sample that is longer than the differencing.

    Exact values are preferred, then closed intervals, then open ones. Where the data
    leave a level free, a missing cell is *pinned* at an arbitrary value, which affects
    only the cells that are `closed`.

    Attributes
    ----------
    anchors : ndarray
        Their rows.
    pins : ndarray
        The rows of the missing anchors.
    open_ended : ndarray
        The rows of the anchors that are bounded on one side only.
    rank : int
        The number of observed anchors.
    log_factor : float
        Turns a flat prior on the first values into conditioning on the anchors.
    """

    def __init__(self, sample: Sample, orders: Orders) -> None:
        self._period = orders.period if orders.seasonal_diff else 1
        self._delta, sample = orders.delta, sample.settled()
        self._observed, observed = sample.singles.observed[:, 0], sample.observed[:, 0]
        exact, r = sample.exact[:, 0], orders.r
        self.pins = self.open_ended = np.zeros(0, dtype=np.intp)
        self.rank, self.log_factor, self._shared_free = r, 0.0, False
        self.anchors = np.arange(r)
        self._free: FloatArray | None = None
        if sample.singles.exact[:r].all():
            return
        width = sample.upper[:, 0] - sample.lower[:, 0]
        finite = np.isfinite(width)
        kinds = exact, finite & ~exact, observed & ~finite, ~observed
        if sample.spans:
            own, log_det, self._free = _anchors_among_sums(sample, kinds, orders)
            shared: list[int] = []
        else:
            own, shared, log_det = _anchors(kinds, orders, self._period)
            log_det -= _choose_cached(tuple(range(r)), orders, self._period)[2]
        self.anchors = anchors = np.array(own + shared)
        self.pins = anchors[~observed[anchors]]
        self.open_ended = anchors[kinds[2][anchors]]
        self.rank -= len(self.pins)
        self._shared_free = not observed[shared].all()
        self.log_factor = log_det
        self.log_factor -= float(np.log(width[anchors[kinds[1][anchors]]]).sum())

    def closed(self, rows: IntArray) -> BoolArray:
        """Whether the data say nothing of the level in these rows, or later ones."""
        if not len(self.pins):
            return np.zeros(len(rows), dtype=bool)
        free = np.isin(rows % self._period, self.pins % self._period)
        if self._free is not None:
            terms = _terms(self._delta, rows.max(initial=0) + 1)[rows]
            sizes = np.abs(terms).max(axis=1)
            free = np.abs(terms @ self._free).max(axis=1) > _DEPENDENT * sizes
        seen = np.append(self._observed, False).take(rows, mode="clip")
        return (free | self._shared_free) & ~seen


def _terms(delta: FloatArray, rows: int) -> FloatArray:
    """A basis of what differencing removes, whose first rows have determinant 1."""
    return divide(delta, np.eye(rows, len(delta) - 1))


def _anchors_among_sums(
    sample: Sample, kinds: Iterable[BoolArray], orders: Orders
) -> tuple[list[int], float, FloatArray]:
    """
    Choose among rows kind by kind, by Gram-Schmidt on the sums of the terms.

    Also returns their log determinant, and the terms that the observed ones leave free.
    """
    terms = sample.summed(_terms(orders.delta, len(sample))[:, None])[:, 0]
    least = _DEPENDENT * np.abs(terms).max(axis=1)
    free: FloatArray = np.eye(orders.r)
    anchors, log_det = [], 0.0
    for kind in kinds:
        unobserved = free
        for row in _rows(kind):
            if not free.size:
                break
            if (size := float(np.linalg.norm(rest := terms[row] @ free))) > least[row]:
                anchors.append(row)
                log_det += math.log(size)
                free = without_direction(free, rest)
    return anchors, log_det, unobserved


def _anchors(kinds: Iterable[BoolArray], orders: Orders, period: int) -> _Choice:
    """Choose among rows kind by kind. A short pattern is often asked for again."""
    rows = chain.from_iterable(map(_rows, kinds))
    first = tuple(islice(rows, _SHORT))
    if len(first) < _SHORT:
        return _choose_cached(first, orders, period)
    return _choose(chain(first, rows), orders, period)


@lru_cache(maxsize=8)
def _choose_cached(rows: tuple[int, ...], orders: Orders, period: int) -> _Choice:
    return _choose(rows, orders, period)


def _rows(chosen: BoolArray) -> Iterable[int]:
    """Yield the positions of `chosen` lazily, since the first few usually suffice."""
    for start in range(0, len(chosen), 1024):
        yield from (start + np.flatnonzero(chosen[start : start + 1024])).tolist()


def _choose(
    rows: Iterable[int], orders: Orders, period: int
) -> tuple[list[int], list[int], float]:
    """
    Take each row that is independent of those before it, in exact arithmetic.

    Returns the rows that fix a season's own terms, those that fix the shared ones, and
    the log determinant of the terms in all those rows.
    """
    seasons: list[list[int]] = [[] for _ in range(period)]
    shared: list[int] = []
    echelon: list[tuple[int, list[Fraction]]] = []
    log_det, left = 0.0, orders.r
    for row in rows:
        own = seasons[row % period]
        if len(own) < orders.seasonal_diff:
            own.append(row)
            left -= 1
        elif len(shared) < orders.diff:
            # The divided differences of the shared powers, over the season's rows.
            powers = [1] + [0] * (orders.diff - 1)
            for time in (*own, row):
                for j in range(1, orders.diff):
                    powers[j] += time * powers[j - 1]
            rest = list(map(Fraction, powers))
            for j, earlier in echelon:
                ratio = rest[j] / earlier[j]
                rest = [a - ratio * b for a, b in zip(rest, earlier, strict=True)]
            pivot = next((j for j, value in enumerate(rest) if value), None)
            if pivot is not None:
                echelon.append((pivot, rest))
                shared.append(row)
                log_det += math.log(abs(rest[pivot] * math.prod(row - t for t in own)))
                left -= 1
        if not left:
            break
    pairs = (pair for own in seasons for pair in combinations(own, 2))
    log_det += sum(math.log(abs(a - b)) for a, b in pairs)
    return list(chain.from_iterable(seasons)), shared, log_det

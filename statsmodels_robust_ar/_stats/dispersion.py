"""
The path of the variance and the law of the tails that best fit standardised residuals.

A changing variance fattens the tails, and heavy tails look like spells of high
variance, so every path is fitted under every law. A path is constant, piecewise
constant (by the binary segmentation of Scott and Knott, 1974), seasonal, or an
exponentially weighted moving average. A law is normal, normal but for a few
innovational outliers, or Student's t. The series share the path, and a censored
residual enters by its probability.

The *score* of a fit is the fall in the deviance from independent standard normals, less
the critical value of a likelihood ratio test for each thing that it adds.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import signal, special

from .._engine.censoring import truncated
from .._typing import BoolArray, FloatArray, IntArray

#: The level of each test but that of the tails.
LEVEL = 0.003
#: The cost of a t law. Gaps and censoring leave its test little power, so its level is
#: 2%, which is doubled here since the normal law is at the edge of the family.
COST_OF_T = float(special.chdtri(1, 0.04))
#: The fewest rows at one variance, the most breaks, and the fewest rows for either a
#: path or a t law.
_SHORTEST, _MOST, _ENOUGH = 3, 6, 20
#: The likelihood ratios at neighbouring dates are so correlated that the largest of `n`
#: behaves like that of this many times ``log n`` independent ones.
_DISTINCT = 4.0
#: A break is fitted if, at the present weights, it gains this share of its cost.
_SCREEN = 0.25
#: The degrees of freedom that are tried, and those of the resistant search for breaks.
_NU, _RESISTANT = (30.0, 12.0, 6.0, 4.0, 2.5, 1.5), 4.0
#: The weights of the newest square that are tried.
_ALPHAS = (0.02, 0.05, 0.1, 0.2)
#: No variance falls below this share of the median square, as runs of ties would.
_FLOOR = 2e-3
#: Fewer values than this are often tied by rounding, so theirs has a higher floor.
_FEW, _FLOOR_OF_FEW = 6, 0.2
#: A narrower interval, in standard deviations, counts as an exact value.
_NARROW = 0.01
#: The iterations stop at this change in the deviance, or at this number.
_TOLERANCE, _ITERATIONS = 0.02, 30


def critical(tests: float = 1.0, dof: float = 1.0, level: float = LEVEL) -> float:
    """The critical likelihood ratio statistic, with Bonferroni's correction."""
    return float(special.chdtri(dof, level / max(tests, 1.0)))


class Residuals(NamedTuple):
    """
    Standardised residuals, each of shape (n, d).

    Attributes
    ----------
    values : ndarray
        NaN at the gaps, and a conditional draw where censored.
    below, above : ndarray
        The distance from each value to its bounds, which is zero if it is exact.
    """

    values: FloatArray
    below: FloatArray
    above: FloatArray


class Path(NamedTuple):
    """
    A family of variances: a known `shape` times a free factor for each group of rows.

    Attributes
    ----------
    kind : {"constant", "breaks", "seasonal", "ewma"}
    groups, shape : ndarray
        For the rows that hold a residual.
    cost : float
    edges : tuple of int
        The positions among those rows at which a new variance starts.
    """

    kind: str
    groups: IntArray
    shape: FloatArray
    cost: float = 0.0
    edges: tuple[int, ...] = ()


@dataclass(frozen=True, eq=False)
class Dispersion:
    """
    A fitted path and law.

    Attributes
    ----------
    path : Path
    nu : float
        The degrees of freedom; infinite for the normal law.
    rows : ndarray
        The rows that hold a residual, to which the other arrays refer.
    h : ndarray
        The variance, or the squared scale of a t law.
    squares : ndarray
        The E-step: each row's expected sum of squares, times its weight under the law.
    shocks : ndarray of bool
        The innovational outliers.
    score : float
    """

    path: Path
    nu: float
    rows: IntArray
    h: FloatArray
    squares: FloatArray
    shocks: BoolArray
    score: float


def explanations(
    residuals: Residuals, seasons: IntArray | None = None, ewma: bool = True
) -> list[Dispersion]:
    """
    Fit the plausible paths under each law; the first fit is constant and normal.

    `seasons` numbers the season of each row, if there are any. `ewma` says whether to
    try a moving average.
    """
    data = _Rows(residuals)
    plain = data.fit(data.piecewise(()))
    if len(data.rows) < _ENOUGH:
        return [plain, data.fit(plain.path, trim=True)]
    searched = [data.segmented(plain), data.segmented(data.fit(plain.path, _RESISTANT))]
    paths = list({one.path.edges: one.path for one in (plain, *searched)}.values())
    others = [*data.seasonal(seasons), *(data.moving_averages(plain) if ewma else ())]
    for kind in ("seasonal", "ewma"):
        fits = [data.fit(path) for path in others if path.kind == kind]
        best = max(fits, key=_score, default=plain)
        if best.score + (1 - _SCREEN) * best.path.cost > plain.score:
            paths += [best.path] * (best is not plain)
    return [data.pruned(one) for path in paths for one in data.under_each_law(path)]


def variances(residuals: Residuals, fit: Dispersion) -> FloatArray:
    """The variance in each of the rows of a fit: its `h`, unless it has a t law."""
    return fit.h if fit.nu == np.inf else _Rows(residuals).fit(fit.path).h


def refitted(residuals: Residuals, path: Path, nu: float | None = None) -> Dispersion:
    """Fit a path to other residuals in the same rows, under `nu` or the best law."""
    data = _Rows(residuals)
    return data.fit(path, nu) if nu else max(data.under_each_law(path), key=_score)


def _score(fit: Dispersion) -> float:
    return fit.score


def _floor(counts: FloatArray | IntArray, median: float) -> FloatArray:
    """The least variance of groups of so many values, given the `median` square."""
    return median * np.where(counts < _FEW, _FLOOR_OF_FEW, _FLOOR)


class _Rows:
    """The rows that hold a residual, and the fits to them."""

    def __init__(self, residuals: Residuals) -> None:
        self.rows = np.flatnonzero(~np.isnan(residuals.values).all(axis=1))
        values, below, above = (part[self.rows] for part in residuals)
        seen = ~np.isnan(values)
        wide = seen & (below + above > _NARROW)
        self._counts, self._exact = seen.sum(axis=1), (seen & ~wide).sum(axis=1)
        self._sums = np.square(np.where(seen & ~wide, values, 0.0)).sum(axis=1)
        self._censored = np.nonzero(wide)[0]
        ends = np.array([values[wide] - below[wide], values[wide] + above[wide]])
        # The laws are symmetric, and probabilities are accurate in the lower tail.
        self._ends = np.where(ends[0] > -ends[1], -ends[::-1], ends)
        squares = values[seen & (values != 0)] ** 2
        self._median = float(np.median(squares)) if len(squares) else 1.0
        size, dims = len(self.rows), range(1, values.shape[1] + 1)
        self._outlying = np.array([critical(size, k) for k in dims])[self._counts - 1]
        self._break_cost = critical(_DISTINCT * math.log(size))
        self._null = self._expectation(np.ones(size), np.inf)[0]

    def _expectation(self, h: FloatArray, nu: float) -> tuple[float, FloatArray]:
        """The deviance, and each row's weighted sum of squares over `h`."""
        squares, exact = self._sums / h, self._exact
        deviance = exact @ np.log(h)
        if nu == np.inf:
            deviance += squares.sum()
        else:
            k = np.arange(exact.max() + 1) / 2
            constants = special.gammaln(nu / 2 + k) - special.gammaln(nu / 2)
            deviance -= 2 * (constants - k * math.log(nu / 2))[exact].sum()
            deviance += (nu + exact) @ np.log1p(squares / nu)
            squares *= (nu + exact) / (nu + squares)
        if len(self._censored):
            logs, each = _interval(self._ends / np.sqrt(h[self._censored]), nu)
            deviance -= 2 * logs.sum()
            squares += np.bincount(self._censored, each, len(h))
        return float(deviance), squares

    def fit(
        self,
        path: Path,
        nu: float = np.inf,
        *,
        trim: bool = False,
        start: FloatArray | None = None,
    ) -> Dispersion:
        """Fit the factors of a path by EM; `trim` lets rows be outliers, at a cost."""
        groups, counts = path.groups, self._counts
        totals = np.maximum(np.bincount(groups, counts), 1)
        h, last, floor = path.shape, np.inf, _floor(totals, self._median)[groups]
        if start is not None:
            h = h * (np.bincount(groups, counts * start / h) / totals)[groups]
        # A t law has this much less information on its scale, so steps are longer.
        overrelaxation = min(1 + 3 / nu, 1.75)
        for left in reversed(range(_ITERATIONS)):
            h = np.maximum(h, floor)
            deviance, squares = self._expectation(h, nu)
            shocks = (squares > self._outlying) & trim
            deviance -= (squares - self._outlying)[shocks].sum()
            squares[shocks] = counts[shocks]
            if abs(last - deviance) < _TOLERANCE or not left:
                break
            ratios = np.bincount(groups, squares) / totals
            h, last = h * (ratios**overrelaxation)[groups], deviance
        cost = path.cost + (0.0 if nu == np.inf else COST_OF_T)
        score = self._null - deviance - cost
        return Dispersion(path, nu, self.rows, h, squares * h, shocks, score)

    def _refit(self, fit: Dispersion, edges: tuple[int, ...]) -> Dispersion:
        path, trim = self.piecewise(edges), bool(fit.shocks.any())
        return self.fit(path, fit.nu, trim=trim, start=fit.h)

    def under_each_law(self, path: Path) -> Iterator[Dispersion]:
        """The normal fit, then those with outliers and with the best t law, if any."""
        yield (normal := self.fit(path))
        if (normal.squares > self._outlying * normal.h).any():
            yield self.fit(path, trim=True, start=normal.h)
        best = first = replace(normal, score=normal.score - COST_OF_T)
        for nu in _NU:
            if (heavier := self.fit(path, nu, start=best.h)).score < best.score:
                break
            best = heavier
        if best is not first:
            yield best

    # The paths.

    def piecewise(self, edges: tuple[int, ...]) -> Path:
        """A variance that is constant between the `edges`."""
        size, cost = len(self.rows), len(edges) * self._break_cost
        groups = np.searchsorted(edges, np.arange(size), side="right")
        kind = "breaks" if edges else "constant"
        return Path(kind, groups, np.ones(size), cost, edges)

    def seasonal(self, seasons: IntArray | None) -> Iterator[Path]:
        """A variance for each season, if all that occur have enough rows."""
        if seasons is not None:
            groups = np.unique(seasons[self.rows], return_inverse=True)[1]
            sizes = np.bincount(groups)
            if len(sizes) > 1 and sizes.min() >= _SHORTEST:
                # Bartlett's correction for small groups.
                cost = critical(dof=len(sizes) - 1) * (1 + np.mean(1 / sizes) / 3)
                yield Path("seasonal", groups, np.ones(len(groups)), cost)

    def moving_averages(self, plain: Dispersion) -> Iterator[Path]:
        """Moving averages of earlier squares, which start at the mean of the first."""
        squares = plain.squares / self._counts
        for alpha in _ALPHAS:
            first = squares[: round(2 / alpha)].mean()
            shape = signal.lfilter([0, alpha], [1, alpha - 1], squares, zi=[first])[0]
            # It costs as much as a break, which says more if it fits as well.
            yield Path("ewma", plain.path.groups, shape, self._break_cost)

    # The search for breaks.

    def segmented(self, fit: Dispersion) -> Dispersion:
        """Add the best break, or both ends of a spell, while that raises the score."""
        while len(edges := fit.path.edges) < _MOST:
            sums = _Sums(fit.squares, self._counts, self._median)
            spans = list(pairwise((0, *edges, len(self.rows))))
            moves = [max(find(*s) for s in spans) for find in (sums.split, sums.spell)]
            fits = [
                self._redated(self._refit(fit, tuple(sorted(edges + new))))
                for gain, new in moves
                if gain > _SCREEN * len(new) * self._break_cost
            ]
            if (larger := max([fit, *fits], key=_score)) is fit:
                break
            fit = larger
        return fit

    def _redated(self, fit: Dispersion) -> Dispersion:
        """Move each break to its best place between its neighbours."""
        sums = _Sums(fit.squares, self._counts, self._median)
        edges = [0, *fit.path.edges, len(self.rows)]
        for j in range(1, len(edges) - 1):
            (edges[j],) = sums.split(edges[j - 1], edges[j + 1])[1]
        if (moved := tuple(edges[1:-1])) == fit.path.edges:
            return fit
        return max(fit, self._refit(fit, moved), key=_score)

    def pruned(self, fit: Dispersion) -> Dispersion:
        """Drop the breaks and spells that lower the score under this fit's law."""
        while len(edges := fit.path.edges) > 1:
            fewer = [
                self._refit(fit, edges[:j] + edges[j + width :])
                for width in (1, 2)
                for j in range(len(edges) - width + 1)
            ]
            if (smaller := max([fit, *fewer], key=_score)) is fit:
                break
            fit = smaller
        return fit


def _interval(ends: FloatArray, nu: float) -> tuple[FloatArray, FloatArray]:
    """The log probabilities of intervals, and the expected weighted squares in them."""
    if nu == np.inf:
        logs, mean, var = truncated.moments(*ends)
        return logs, mean**2 + var
    mass = np.maximum(np.diff(special.stdtr(nu, ends), axis=0)[0], 1e-300)
    x = np.where(np.isinf(ends), 0.0, ends)
    density = (1 + x**2 / nu) ** (-(nu + 1) / 2) / special.beta(nu / 2, 0.5) / nu**0.5
    squares = 1 - np.diff(x * density, axis=0)[0] / mass
    return np.log(mass), squares.clip(0, nu + 1)


class _Sums:
    """Cumulative sums of squares, which give the normal deviance of any stretch."""

    def __init__(self, squares: FloatArray, counts: IntArray, median: float) -> None:
        self._sums = np.cumsum(np.pad([squares, counts], ((0, 0), (1, 0))), axis=1)
        self._median = median

    def _deviance(self, sums: FloatArray) -> FloatArray:
        h = np.maximum(sums[0] / sums[1], _floor(sums[1], self._median))
        return sums[1] * np.log(h) + sums[0] / h

    def _gains(self, start: int, stop: int, inner: FloatArray) -> FloatArray:
        """What a variance of their own gains for some `inner` parts of a stretch."""
        whole = self._sums[:, [stop]] - self._sums[:, [start]]
        apart = self._deviance(inner) + self._deviance(whole - inner)
        return self._deviance(whole) - apart

    def split(self, start: int, stop: int) -> tuple[float, tuple[int, ...]]:
        """The gain of the best break in a stretch, and its position."""
        if stop - start < 2 * _SHORTEST:
            return 0.0, ()
        first = start + _SHORTEST
        inner = self._sums[:, first : stop - _SHORTEST + 1] - self._sums[:, [start]]
        gains = self._gains(start, stop, inner)
        return gains.max(), (first + int(gains.argmax()),)

    def spell(self, start: int, stop: int) -> tuple[float, tuple[int, ...]]:
        """The same for two breaks, among spells of doubling lengths."""
        best: tuple[float, tuple[int, ...]] = 0.0, ()
        first, length = start + _SHORTEST, _SHORTEST
        sums = self._sums[:, first : max(stop - _SHORTEST + 1, 0)]
        while length < sums.shape[1]:
            step = length // 8 + 1
            inner = sums[:, length::step] - sums[:, :-length:step]
            gains = self._gains(start, stop, inner)
            at = first + step * int(gains.argmax())
            best, length = max(best, (gains.max(), (at, at + length))), 2 * length
        return best

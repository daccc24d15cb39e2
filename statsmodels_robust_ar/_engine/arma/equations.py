"""
Ansley's (1979) transformation, extended to unknown cells by a saddle-point system.

Let ``v = A z`` be the differenced series, with the autoregression also removed after
its first `p` rows. Its covariance `W` is banded. With any values in the unknown cells,
whose columns of `A` are `U`, the equations are::

    [ W   U  ] [ multipliers ]   [ v    ]
    [ U'  -T ] [ -shift      ] = [ pull ]

`shift` takes the unknown cells to their conditional mean. The diagonal `T` and `pull`
are zero, or the Gaussian sites that replace censored cells. Each unknown cell is put
amid the rows that it touches, which makes the whole matrix banded.

If the variance changes, the moving average's part of `W` is ``Theta D Theta'``, with
the variances on the diagonal of `D`. The sample must then be `settled` for the
rows that `Orders.start` counts. With sums the cells are running sums, and `A` becomes
``A T``, where `T` takes them to single periods.

Arrays have time last, and before that an axis for the members of a batch.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from scipy.linalg import blas, lapack

from ..._typing import BoolArray, FloatArray, IntArray
from ..spans import Spans
from ..variance import VarianceTable
from .inverse import near_diagonal
from .orders import Orders, correlate, second_moments

#: The most entries that the band may hold (1.6 GB a copy).
MAX_BAND = 200_000_000
#: Members of a batch are factored together up to this many entries.
_TOGETHER = 2**17
#: Their covariances are found together, in matrices of up to this many entries.
_TABLED = 2**22
#: The size to which the variances are scaled. Being small, it makes the pivots fall on
#: `U`, whose condition number is then not squared in a long gap.
_SCALE = 2.0**-10


class Layout:
    """
    The order of the equations for one pattern of unknown cells, and their band.

    Parameters
    ----------
    orders : Orders
    unknown : ndarray of bool, shape (n,)
        The other cells must fix the level, unless sites do, and outnumber it.
    sums : bool
        Whether cells may be running sums, which touch one more row.

    Attributes
    ----------
    cells : ndarray, shape (m,)
        The rows of the unknown cells.
    at_rows, at_cells : ndarray
        The position of each row of `v`, and of each unknown cell.
    size, width : int
        The number of equations, and of diagonals on either side of the main one.
    """

    def __init__(self, orders: Orders, unknown: BoolArray, sums: bool = False) -> None:
        self.orders, self.n = orders, len(unknown)
        p, r = orders.p, orders.r
        self.cells = cells = np.flatnonzero(unknown)
        rows, span = self.n - r, p + r
        reach = min(orders.reach, rows - 1)
        before = np.minimum(np.maximum(cells + (span // 2 + 1 - r), 0), rows)
        self.at_cells = at_cells = before + np.arange(len(cells))
        self.size = rows + len(cells)
        is_row = np.ones(self.size, dtype=bool)
        is_row[at_cells] = False
        self.at_rows = at_rows = np.flatnonzero(is_row)
        first = at_rows.take(cells - r, mode="clip")
        last = at_rows.take(cells + p + sums, mode="clip")
        self.width = b = int(max(
            (at_rows[reach:] - at_rows[: rows - reach]).max(),
            np.maximum(at_cells - first, last - at_cells).max(initial=0),
        ))  # fmt: skip
        if self.size * (3 * b + 1) > MAX_BAND:
            raise ValueError(
                f"{self.n:,} rows with lags up to {max(span, reach)} need "
                f"{8e-9 * self.size * (3 * b + 1):.1f} GB for each working matrix, and "
                f"the limit is {8e-9 * MAX_BAND:.1f}. Use fewer rows, or "
                f"{orders.shorter}."
            )

    def work(self, columns: int) -> float:
        """Roughly the operations in one likelihood, for so many columns of data."""
        b = self.width
        return float(self.size) * (b * (b + 30) + columns * (6 * b + columns))


class SaddleEquations(Layout):
    """A `Layout`, with the place of each entry of the matrix."""

    def __init__(
        self,
        orders: Orders,
        unknown: BoolArray,
        variance: VarianceTable | None = None,
        spans: Spans | None = None,
    ) -> None:
        super().__init__(orders, unknown, bool(spans))
        self.variance, self.spans = variance, spans
        p, r, b, cells = orders.p, orders.r, self.width, self.cells
        at_rows, at_cells, rows, span = self.at_rows, self.at_cells, self.n - r, p + r
        reach = min(orders.reach, rows - 1)
        # Each entry is a position in a `_table`; the first there is a zero.
        index = np.zeros(self.size * (3 * b + 1), dtype=np.intp)

        def put(i: IntArray, j: IntArray, codes: IntArray) -> None:
            index[i + (3 * b * j + 2 * b)] = index[j + (3 * b * i + 2 * b)] = codes

        lag, each = np.arange(reach + 1)[:, None], orders.reach + 1
        earlier = np.maximum(np.arange(rows) - lag, 0)
        later = np.minimum(earlier + lag, rows - 1)
        codes = 1 + 2 * each + (later - earlier)
        head = slice(0, p + reach)
        codes[:, head] -= each * ((earlier[:, head] < p) * 1 + (later[:, head] < p))
        put(at_rows[earlier], at_rows[later], codes)
        touched = cells + np.arange(-r, p + 1)[:, None]
        touched = np.minimum(np.maximum(touched, 0), rows - 1)
        codes = touched - cells + (1 + 3 * each + r) + (touched >= p) * (span + 1)
        put(at_rows[touched], at_cells, codes)
        self._index = index.reshape(self.size, -1)
        if spans:
            # A running sum also enters the next period, with the opposite sign.
            carried = np.flatnonzero(np.append(spans.joined[1:, 0], False)[cells])
            touched = cells[carried] + 1 + np.arange(-r, p + 1)[:, None]
            codes = (
                touched - cells[carried] + (3 * each + r) + (touched >= p) * (span + 1)
            )
            inside = (touched >= 0) & (touched < rows)
            slots = np.broadcast_to(at_cells[carried], touched.shape)[inside]
            self._carried = at_rows[touched[inside]], slots, codes[inside]

    def table(self, batch: np.ndarray) -> tuple[np.ndarray, np.ndarray, FloatArray]:
        """`_table`, less the `moving_average` if the variance changes."""
        if not self.variance:
            return _table(self.orders, batch)
        h = self.variance.multipliers(batch[:, self.orders.gamma], self.n)
        return _table(self.orders, batch, h[:, :1], h.real.mean(axis=1, keepdims=True))

    def moving_average(self, batch: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
        """
        Yield each lag, and that diagonal of ``Theta D Theta'`` if the variance changes.

        It covers the rows of `v` after the first `p`, shape (members, n - r - p - lag).
        """
        orders, q = self.orders, self.orders.q
        if not self.variance:
            return
        h = self.variance.multipliers(batch[:, orders.gamma], self.n) * batch[:, -1:]
        h = np.concatenate([h[:, :1].repeat(q, axis=1), h], axis=1)
        theta, first = orders.polynomials(batch)[1], q + orders.r + orders.p
        used = np.flatnonzero(theta.any(axis=0))
        for lag in np.unique(np.abs(used[:, None] - used)).tolist():
            if (count := h.shape[1] - first - lag) > 0:
                terms = (
                    (theta[:, k] * theta[:, k + lag])[:, None]
                    * h[:, first - k :][:, :count]
                    for k in used[np.isin(used + lag, used)].tolist()
                )
                yield lag, np.asarray(sum(terms))

    def factors(
        self, batch: np.ndarray, sites: FloatArray | None = None
    ) -> Iterator["Factorisation"]:
        """Factor the equations of a batch, as many members at a time as is quickest."""
        orders, step = self.orders, max(_TOGETHER // self._index.size, 1)
        most = max(_TABLED // (orders.p + orders.q + orders.r + 1) ** 2, step)
        for first in range(0, len(batch), most):
            members = batch[first : first + most]
            table, phi, unit = self.table(members)
            for at in range(0, len(table), step):
                part = slice(at, at + step)
                matrix = self._matrix(members[part], table[part], unit[part], sites)
                yield Factorisation(self, matrix, phi[part], unit[part])

    def _matrix(
        self,
        batch: np.ndarray,
        table: np.ndarray,
        unit: FloatArray,
        sites: FloatArray | None,
    ) -> np.ndarray:
        matrix = table.take(self._index, axis=1, mode="clip")
        at, middle = self.at_rows[self.orders.p :], 2 * self.width
        for lag, diagonal in self.moving_average(batch):
            i, j = at[: len(at) - lag], at[lag:]
            matrix[:, i, middle + j - i] += diagonal / unit
            matrix[:, j, middle + i - j] = matrix[:, i, middle + j - i]
        if self.spans:
            i, j, codes = self._carried
            matrix[:, i, middle + j - i] -= table[:, codes]
            matrix[:, j, middle + i - j] -= table[:, codes]
        if sites is not None:
            matrix[:, self.at_cells, 2 * self.width] = -sites * unit
        return matrix

    def diagonals(
        self, row: FloatArray, sites: FloatArray | None = None
    ) -> tuple[FloatArray, FloatArray, FloatArray]:
        """
        Return the variance of each unknown cell, and the precision of every cell.

        A known cell's precision is that of its value given all the others. Last comes
        the covariance of each unknown cell with the next, if they are in adjacent rows.
        """
        orders, at_rows, b = self.orders, self.at_rows, self.width
        p, r, rows = orders.p, orders.r, len(at_rows)
        table, phi, unit = self.table(row[None])
        span = min(p + r, rows - 1)
        far = max(b, 2, int((at_rows[span:] - at_rows[: rows - span]).max()))
        matrix = self._matrix(row[None], table, unit, sites)
        entries = near_diagonal(matrix[0, :, b:], far)
        taps = np.zeros((2, p + r + 1))
        taps[0, : r + 1], taps[1] = orders.delta, orders.integrated(phi[0])
        own = np.zeros(self.n)
        columns: list[tuple[IntArray, FloatArray]] = []
        for lag in np.flatnonzero(taps.any(axis=0)):
            touched = np.arange(self.n) + lag - r
            tap = np.where(touched < p, taps[0, lag], taps[1, lag])
            tap[(touched < 0) | (touched >= rows)] = 0.0
            at = at_rows.take(touched, mode="clip")
            own += tap**2 * entries(at, at)
            for earlier, weight in columns:
                own += 2 * tap * weight * entries(earlier, at)
            columns.append((at, tap))
        at, adjacent = self.at_cells, np.diff(self.cells, append=-1) == 1
        following = -unit[0] * entries(at, np.where(adjacent, np.roll(at, -1), at))
        return -unit[0] * entries(at, at), own / unit[0], following * adjacent

    def differenced(self, values: np.ndarray) -> np.ndarray:
        """Difference the single periods in cells of shape (..., n)."""
        orders = self.orders
        if self.spans:
            values = self.spans.singles(values.T[:, None])[:, 0].T
        for lag in [1] * orders.diff + [orders.period] * orders.seasonal_diff:
            values = values[..., lag:] - values[..., :-lag]
        return values


class Factorisation:
    """
    The factored equations of some members of a batch.

    Raises
    ------
    LinAlgError
        If they are singular.
    """

    def __init__(
        self,
        equations: SaddleEquations,
        matrix: np.ndarray,
        phi: np.ndarray,
        unit: FloatArray,
    ) -> None:
        self.equations, self._phi, self._unit = equations, phi, unit
        b, real = equations.width, matrix.dtype.kind == "f"
        self._solve = lapack.dgbtrs if real else lapack.zgbtrs
        self._lu, self._pivots, info = (lapack.dgbtrf if real else lapack.zgbtrf)(
            matrix.reshape(-1, 3 * b + 1).T, b, b, overwrite_ab=1
        )
        # With a complex step, a pivot may be zero but for that step.
        if info or not (real or self._lu[2 * b].real.all()):
            raise np.linalg.LinAlgError("The covariance matrix is singular.")

    @cached_property
    def logdet(self) -> np.ndarray:
        """The log determinant of each member."""
        equations = self.equations
        pivots = self._lu[2 * equations.width].reshape(len(self._unit), -1)
        logs = np.log(np.abs(pivots.real)).sum(axis=1)
        if pivots.dtype.kind == "c":
            logs = logs + 1j * (pivots.imag / pivots.real).sum(axis=1)
        surplus = len(equations.at_rows) - len(equations.cells)
        return logs + surplus * np.log(self._unit[:, 0])

    def filtered(self, differences: np.ndarray) -> np.ndarray:
        """Turn differences, (columns, n - r), into `v`, (columns, members, n - r)."""
        phi, orders = self._phi, self.equations.orders
        p, rows = orders.p, differences.shape[1]
        result = np.empty((len(differences), len(phi), rows), phi.dtype)
        result[:] = differences[:, None]
        for lag in orders.ar_lags if rows > p else ():
            result[..., p:] += phi[:, lag, None] * differences[:, None, p - lag : -lag]
        return result

    def solve(
        self, filtered: np.ndarray, pull: FloatArray | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the multipliers and the shift; `pull` has shape (columns, m)."""
        equations, unit = self.equations, self._unit
        columns, b = len(filtered), equations.width
        known = np.zeros((columns, len(unit), equations.size), self._lu.dtype)
        known[..., equations.at_rows] = filtered
        if pull is not None:
            known[..., equations.at_cells] = pull[:, None] * unit
        if columns:
            flat = known.reshape(columns, -1).T
            solved = self._solve(self._lu, b, b, flat, self._pivots, overwrite_b=1)[0]
            known = solved.T.reshape(known.shape)
        multipliers = known.take(equations.at_rows, axis=2) / unit
        return multipliers, -known.take(equations.at_cells, axis=2)

    def unfiltered(self, multipliers: np.ndarray) -> np.ndarray:
        """Apply the transpose of `filtered`, giving multipliers of the differences."""
        phi, orders = self._phi, self.equations.orders
        p, inner = orders.p, multipliers.copy()
        for lag in orders.ar_lags if inner.shape[2] > p else ():
            inner[..., p - lag : -lag] += phi[:, lag, None] * multipliers[..., p:]
        return inner

    def spread(self, multipliers: np.ndarray) -> np.ndarray:
        """Multiply by ``A'``, which gives minus the slope of the log density."""
        orders, inner = self.equations.orders, self.unfiltered(multipliers)
        result = np.zeros((*inner.shape[:2], self.equations.n), inner.dtype)
        for lag in np.flatnonzero(orders.delta).tolist():
            start = orders.r - lag
            result[..., start : start + inner.shape[2]] += orders.delta[lag] * inner
        if spans := self.equations.spans:
            return spans.singles_transposed(result.T[:, None])[:, 0].T
        return result

    def precision_times(self, values: FloatArray) -> np.ndarray:
        """Apply the precision of the known cells to values of shape (columns, n)."""
        filtered = self.filtered(self.equations.differenced(values))
        return self.spread(self.solve(filtered)[0])

    def squares_near(self, differences: FloatArray, batch: np.ndarray) -> np.ndarray:
        """
        Return a function of `batch` with the slope of a weighted sum of squares.

        The sum is over all the columns of `differences`, under the precision of the one
        member here. It is stationary in the multipliers and the shift, so one solve
        gives its derivative in every parameter (the adjoint method).
        """
        equations, orders = self.equations, self.equations.orders
        multipliers, shift = (x[:, 0] for x in self.solve(self.filtered(differences)))
        p, rows = orders.p, differences.shape[1]
        table, phi, unit = equations.table(batch)
        kinds = _covariances(orders, table * unit)
        total = np.zeros(len(batch), batch.dtype)
        for lag in np.flatnonzero(kinds[..., :rows].any(axis=(0, 1))).tolist():
            terms = np.einsum(
                "ct,ct->t", multipliers[:, lag:], multipliers[:, : rows - lag]
            )
            sums = [part.sum() for part in np.split(terms, [max(p - lag, 0), p])]
            total -= (2 if lag else 1) * (kinds[..., lag] @ sums)
        for lag, diagonal in equations.moving_average(batch):
            later, earlier = multipliers[:, p + lag :], multipliers[:, p : rows - lag]
            total -= (2 if lag else 1) * (diagonal @ (later * earlier).sum(axis=0))
        if 0 < p < rows:
            moved = np.zeros((len(shift), equations.n))
            moved[:, equations.cells] = shift
            completed = differences + equations.differenced(moved)
            for lag in orders.ar_lags:
                earlier = completed[:, p - lag : -lag]
                total += (
                    2 * phi[:, lag] * np.einsum("ct,ct", multipliers[:, p:], earlier)
                )
        return total

    def trailing_products(self, rows: FloatArray, pull: FloatArray) -> FloatArray:
        """
        Return ``c' inv(K) c`` for one member, whose whole matrix is `K`.

        `c` has `rows` in the last rows of `v`, `pull` in the last unknown cells, and
        zeros before. Only the end of the factors then counts, as dense triangles.
        """
        equations, b, unit = self.equations, self.equations.width, self._unit.item()
        at = np.append(
            equations.at_rows[len(equations.at_rows) - len(rows) :],
            equations.at_cells[len(equations.cells) - len(pull) :],
        )
        if not len(at):
            return np.zeros((rows.shape[1],) * 2)
        first = int(np.argmax(self._pivots >= at.min()))
        size = equations.size - first
        dense, order = np.zeros((size, size), order="F"), np.arange(size)
        # LAPACK's band leaves earlier multipliers in place when it swaps rows.
        for j, pivot in enumerate((self._pivots[first:] - first).tolist()):
            if pivot != j:
                dense[[j, pivot], :j] = dense[[pivot, j], :j]
                order[[j, pivot]] = order[[pivot, j]]
            low, high = max(j - 2 * b, 0), min(j + b + 1, size)
            dense[low:high, j] = self._lu[2 * b + low - j : 2 * b + high - j, first + j]
        known = np.zeros((size, rows.shape[1]))
        known[at - first] = np.concatenate([rows, pull * unit])
        right = blas.dtrsm(1.0, dense, known[order], lower=1, diag=1)
        return blas.dtrsm(1.0, dense, known, trans_a=1).T @ right / unit


def covariances(orders: Orders, row: FloatArray) -> FloatArray:
    """The three kinds of covariance of `v` in a `_table`, shape (3, reach + 1)."""
    table, _, unit = _table(orders, row[None])
    return _covariances(orders, table * unit)[0]


def _covariances(orders: Orders, table: np.ndarray) -> np.ndarray:
    return table[:, 1 : 4 + 3 * orders.reach].reshape(len(table), 3, -1)


def _table(
    orders: Orders,
    batch: np.ndarray,
    first: np.ndarray | None = None,
    typical: FloatArray | float = 1.0,
) -> tuple[np.ndarray, np.ndarray, FloatArray]:
    """
    Return the distinct entries of the equations, the AR polynomials and the units.

    After a zero come the covariances of `v` by lag: within its first `p` rows, between
    those and the rest, and within the rest. Then come the taps of `A` in the two parts.
    If the variance changes, `first` and `typical` are its multipliers in the first row
    and on average, and the rest lacks the moving average's part.
    """
    p, q, r, each = orders.p, orders.q, orders.r, orders.reach + 1
    phi, theta = orders.polynomials(batch)
    taps, noise = orders.integrated(phi), batch[:, -1 - orders.noise : -1].real
    unit = (typical * batch[:, -1:].real + noise.sum(axis=1, keepdims=True)) / _SCALE
    table = np.zeros((len(batch), 1 + 3 * each + 2 * (p + r + 1)), batch.dtype)
    start, across, rest = (table[:, 1 + j * each :] for j in range(3))
    if first is None:
        rest[:, : q + 1] = correlate(theta, theta)
    if p:
        autocov, across[:, : q + 1] = second_moments(phi, theta)
        start[:, :p] = autocov[:, :p]
    table *= (batch[:, -1:] if first is None else first * batch[:, -1:]) / unit
    if orders.noise:
        noise, delta = batch[:, -2:-1] / unit, orders.delta[None]
        start[:, : r + 1] += noise * correlate(delta, delta)
        across[:, : p + r + 1] += noise * correlate(taps, delta)
        rest[:, : p + r + 1] += noise * correlate(taps, taps)
    rest[:, each : each + r + 1], table[:, -(p + r + 1) :] = orders.delta, taps
    return table, phi, unit

"""The exact Gaussian likelihood and its score by complex-step derivatives."""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._typing import BoolArray, FloatArray
from ..sample import Sample
from .equations import Factorisation, Layout, SaddleEquations
from .levels import Levels
from .orders import Orders

LOG_2PI = math.log(2 * math.pi)
#: The imaginary step that gives a derivative to rounding error.
_STEP = 1e-20


class Sites(NamedTuple):
    """For each unknown cell, the factor ``exp(pull * x - precision * x**2 / 2)``."""

    precision: FloatArray
    pull: FloatArray


class ArmaProblem:
    """
    What the likelihood needs from a sample, whatever the parameters.

    Parameters
    ----------
    sample : Sample
        Longer than the differencing.
    orders : Orders
    levels : Levels, optional
        Those of the sample before any narrow intervals became points.

    Attributes
    ----------
    columns : ndarray, shape (1 + k, n)
        The values and the regressors, with a rough guess wherever a value is not
        exact. Unknown cells are measured from that guess.
    censored : ndarray
        The rows of the censored cells.
    count : int
        The number of exact values, less those that fix the level.
    """

    def __init__(
        self, sample: Sample, orders: Orders, levels: Levels | None = None
    ) -> None:
        self.sample, self.orders = sample, orders
        self.levels = levels = levels or Levels(sample, orders)
        if len(levels.open_ended):
            where = "in some season" if orders.seasonal_diff else "in all"
            raise ValueError(
                "The data cannot fix the level of the series: differencing needs "
                "values that are exact or bounded on both sides, and there are too few "
                f"{where}. Give the censored values a physical bound, or use less "
                "differencing, with a trend or seasonal terms in its place."
            )
        observed = sample.observed[:, 0]
        self.censored = np.flatnonzero(sample.censored)
        self.count = int(np.count_nonzero(sample.exact)) - levels.rank
        self._missing = ~observed
        self._missing[levels.pins] = False
        values = sample.plausible if len(self.censored) else sample.lower
        self.columns = np.concatenate([values.T, sample.design.T])
        period = orders.period if orders.seasonal_diff else 1
        if spans := sample.spans:
            # The guesses spread each sum evenly, and the regressors likewise.
            self.columns[1:] = spans.sums(sample.finite_design[:, None])[:, 0].T
            self.columns = np.array(
                [spans.averages(c[:, None])[:, 0] for c in self.columns]
            )
            _fill(self.columns, observed[spans.last[:, 0]], period)
            self.columns = spans.sums(self.columns.T[:, None])[:, 0].T
        else:
            _fill(self.columns, observed, period)

    def _equations(self, orders: Orders, unknown: BoolArray) -> SaddleEquations:
        return SaddleEquations(orders, unknown, self.sample.variance, self.sample.spans)

    @cached_property
    def gaps(self) -> SaddleEquations:
        """The equations in which only the missing cells are unknown."""
        return self._equations(self.orders, self._missing)

    @cached_property
    def with_censored(self) -> SaddleEquations:
        """The equations in which the censored cells are unknown too."""
        if not len(self.censored):
            return self.gaps
        unknown = self._missing | self.sample.censored[:, 0]
        return self._equations(self.orders, unknown)

    @cached_property
    def differences(self) -> FloatArray:
        """The differenced `columns`."""
        return self.gaps.differenced(self.columns)

    def weights(self, beta: FloatArray) -> FloatArray:
        """The combination of the `columns` that is the regression error."""
        return np.append(1.0, -beta)[None]

    def products(
        self, batch: FloatArray, sites: Sites | None = None
    ) -> tuple[FloatArray, FloatArray]:
        """
        Return each member's log determinant, and the `columns`' products.

        The products are weighted by the precision. Censored cells count as exact
        without `sites`, whose pull is ignored.
        """
        parts = [(own.logdet, gram) for own, _, gram in self.solutions(batch, sites)]
        logdets, grams = map(np.concatenate, zip(*parts, strict=True))
        return logdets, grams

    def solutions(
        self, batch: FloatArray, sites: Sites | None = None
    ) -> Iterator[tuple[Factorisation, FloatArray, FloatArray]]:
        """Yield the multipliers of the `products`, for some members at a time."""
        equations = self.gaps if sites is None else self.with_censored
        for factor in equations.factors(batch, sites and sites.precision):
            filtered = factor.filtered(self.differences)
            multipliers = factor.solve(filtered)[0]
            gram = filtered.transpose(1, 0, 2) @ multipliers.transpose(1, 2, 0)
            yield factor, multipliers, gram

    def log_density(
        self, beta: FloatArray, batch: np.ndarray, sites: Sites | None = None
    ) -> tuple[np.ndarray, FloatArray]:
        """
        Return each member's log density, and the first one's gradient in `beta`.

        With `sites` the censored cells are integrated out against them; without, they
        are at their guesses, and lack their factors of ``2 pi``.
        """
        equations = self.gaps if sites is None else self.with_censored
        errors, totals, slope = self.weights(beta) @ self.differences, [], None
        for factor in equations.factors(batch, sites and sites.precision):
            filtered = factor.filtered(errors)
            multipliers, shift = factor.solve(filtered, sites and sites.pull[None])
            squares = (filtered * multipliers).sum(axis=2)[0]
            if sites is not None:
                squares -= shift[0] @ sites.pull
            totals.append(factor.logdet + squares)
            if slope is None:
                slope = self.differences[1:] @ factor.unfiltered(multipliers)[0, 0].real
        constant = self.levels.log_factor - 0.5 * self.count * LOG_2PI
        return constant - 0.5 * np.concatenate(totals), np.asarray(slope)

    def value_and_score(
        self, beta: FloatArray, row: FloatArray, sites: Sites | None = None
    ) -> tuple[float, FloatArray]:
        """`log_density`, and its gradient in `beta` and then in `row`."""
        values, slope = self.log_density(beta, stepped(row), sites)
        if not np.isfinite(values).all():
            raise np.linalg.LinAlgError("The likelihood is not finite.")
        return float(values[0].real), np.append(slope, derivative(values, row))

    def contrasts(self) -> FloatArray:
        """The `columns` as they bear on a model with white differences, (1 + k, m)."""
        orders = self.orders
        white = Orders((), (), (), (), orders.diff, orders.seasonal_diff, orders.period)
        equations = self._equations(white, self._missing)
        factor = next(equations.factors(np.ones((1, 1))))
        return factor.solve(equations.differenced(self.columns)[:, None])[0][:, 0]


def least_work(sample: Sample, orders: Orders, free: int) -> float:
    """The operations in a few gradients and one Hessian, of `free` parameters."""
    sample = sample.padded(orders.r + 1)
    # A closed interval may be narrow enough to count as a value.
    unknown = np.isinf(sample.upper - sample.lower)[:, 0]
    unknown[Levels(sample, orders).pins] = False
    each = Layout(orders, unknown, bool(sample.spans)).work(1 + sample.design.shape[1])
    return each * orders.size * (free / 2 + 5) if free else each


def stepped(row: FloatArray) -> np.ndarray:
    """Return a batch in which each member moves one parameter by an imaginary step."""
    return row + 1j * _step(row) * np.eye(len(row))


def derivative(values: np.ndarray, row: FloatArray) -> FloatArray:
    """Turn a function of `stepped`, members first, into its derivatives."""
    return values.imag / _step(row)


def _step(row: FloatArray) -> float:
    """A step that is negligible beside the coefficients and the variance alike."""
    return _STEP * min(row[-1], 1.0)


def _fill(columns: FloatArray, known: BoolArray, period: int) -> None:
    """Interpolate in place, within each season, so that differences stay small."""
    if known.all():
        return
    # Laid out season by season, one interpolation serves them all.
    rows = np.arange(len(known))
    if period > 1:
        rows = np.argsort(rows % period, kind="stable")
    seen = known[rows]
    have, lack = rows[seen], rows[~seen]
    if not len(have):
        columns[:] = 0.0
        return
    far = len(known) * 2.0**20
    at, among = (r + far * (r % period) if period > 1 else r for r in (lack, have))
    for column in columns:
        column[lack] = np.interp(at, among, column[have])

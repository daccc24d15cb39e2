"""Smoothing of a sample, and the simulation smoother of Durbin and Koopman (2002)."""

from collections.abc import Callable
from functools import cached_property, partial

import numpy as np
from scipy import special

from ..._typing import BoolArray, FloatArray, IntArray
from ..censoring.posterior import collapse, least_sigma
from ..distributions.mixture import Mixture
from ..qmc import SEED
from ..sample import Sample
from .censoring import Censored, CensoredLaw
from .components import Components
from .equations import Factorisation
from .levels import Levels
from .problem import ArmaProblem, Sites
from .process import ArmaProcess

#: Values drawn for the laws of missing cells beside censored ones, within these limits
#: on the number of draws. Each law keeps that many equally likely components.
_BUDGET, _FEWEST, _MOST, _COMPONENTS = 4_000_000, 2**7, 2**13, 2**7
#: A precision below this share of the innovations' is none: the value fixes a level.
_NO_PRECISION = 1e-11


class Smoothing:
    """
    A zero-mean sample under one process.

    Censored cells enter the Gaussian calculations through the sites of expectation
    propagation. Missing rows are added at the end if the sample is very short. It
    must be `settled`.

    Parameters
    ----------
    errors : Sample
    process : ArmaProcess
    """

    def __init__(self, errors: Sample, process: ArmaProcess) -> None:
        self.errors = errors = errors.padded(process.orders.r + 1)
        self.process, levels = process, Levels(errors, process.orders)
        collapsed = collapse(errors, least_sigma(process, errors))[0]
        self.components = Components(process, errors)
        self.problem = ArmaProblem(collapsed, process.orders, levels)

    @cached_property
    def censored(self) -> Censored:
        """The censored cells given the exact ones."""
        return Censored(self.problem, np.zeros(0), self.process)

    @cached_property
    def law(self) -> CensoredLaw:
        """The censored cells given everything."""
        return CensoredLaw(self.censored, tol=1e-9)

    @property
    def sites(self) -> Sites | None:
        """The Gaussian sites of the censored cells, if there are any."""
        return self.law.sites if len(self.problem.censored) else None

    @cached_property
    def factor(self) -> Factorisation:
        """The equations in which censored cells are unknown, and have their sites."""
        sites, batch = self.sites, self.process.row[None]
        return next(
            self.problem.with_censored.factors(batch, sites and sites.precision)
        )

    @property
    def given(self) -> Factorisation:
        """The equations in which censored cells are known."""
        return self.censored.factor if len(self.problem.censored) else self.factor

    @cached_property
    def mean(self) -> FloatArray:
        """The Gaussian mean of each cell, shape (n,)."""
        return completed(self.factor, self.problem.columns, self.sites)[0]

    @cached_property
    @np.errstate(divide="ignore")
    def diagonals(self) -> tuple[FloatArray, FloatArray, FloatArray]:
        """
        The Gaussian variance of each cell, and its precision given the others.

        Last comes the variance of each cell less the one before it.
        """
        equations, sites = self.problem.with_censored, self.sites
        unknown, own, following = equations.diagonals(
            self.process.row, sites and sites.precision
        )
        var, cross = np.zeros((2, equations.n))
        var[equations.cells], cross[equations.cells] = unknown, following
        own[equations.cells] = 1 / unknown - (0.0 if sites is None else sites.precision)
        return var, own, var + np.roll(var - 2 * cross, 1)

    @property
    def closed(self) -> BoolArray:
        """The cells whose level the data do not fix."""
        return self.problem.levels.closed(np.arange(len(self.errors)))

    def leave_one_out(self) -> tuple[FloatArray, FloatArray]:
        """Each cell's mean and variance without its own value; NaN and inf if free."""
        sites, own = self.sites, self.diagonals[1]
        filtered = self.factor.filtered(self.problem.differences)
        multipliers = self.factor.solve(filtered, sites and sites.pull[None])[0]
        slope = self.factor.spread(multipliers)[0, 0]
        h = self.errors.multipliers(self.process.gamma).max()
        free = (self.closed & ~self.errors.observed[:, 0]) | (
            own * self.process.scaled(h).sigma[0] < _NO_PRECISION
        )
        free &= self.errors.observed[:, 0] | self.closed
        var = 1 / np.where(free, 1.0, own)
        slope[~self.errors.observed[:, 0]] = 0.0
        mean = self.mean - slope * var
        return np.where(free, np.nan, mean), np.where(free, np.inf, var)

    def summarise(
        self, levels: FloatArray
    ) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Each period's mean and variance, shape (n,), and quantiles, (n, q)."""
        mean, var = self.mean.copy(), self.diagonals[0].copy()
        quantiles = mean[:, None] + np.sqrt(var)[:, None] * special.ndtri(levels)
        if len(rows := self.problem.censored):
            guess = self.problem.columns[0, rows]
            centre, var[rows], ends = self.law.marginals(levels)
            mean[rows], quantiles[rows] = guess + centre, guess[:, None] + ends
            self._beside_censored(mean, var, quantiles, levels)
        narrow, low, width = self._narrow()
        var[narrow] = width[:, 0] ** 2 / 12
        quantiles[narrow] = low + width * levels
        if spans := self.errors.spans:

            def draws(count: int) -> FloatArray:
                return self._draw_cells(count, np.random.default_rng(SEED))[:, None]

            of_sums = mean[:, None], var[:, None], quantiles[:, None]
            changes = self.diagonals[2][:, None]
            summary = spans.summary(
                of_sums, changes, levels, draws if len(rows) else None
            )
            mean, var, quantiles = (part[:, 0] for part in summary)
        closed = self.closed
        mean[closed] = var[closed] = quantiles[closed] = np.nan
        return mean, var, quantiles

    def _narrow(self) -> tuple[BoolArray, FloatArray, FloatArray]:
        """The intervals that count as points, with their lower ends and widths."""
        errors = self.errors
        narrow = (errors.censored & self.problem.sample.exact)[:, 0]
        return narrow, errors.lower[narrow], errors.upper[narrow] - errors.lower[narrow]

    def _beside_censored(
        self, mean: FloatArray, var: FloatArray, ends: FloatArray, levels: FloatArray
    ) -> None:
        """Correct in place the missing cells, which are linear in the censored ones."""
        problem, cells = self.problem, self.problem.gaps.cells
        if not len(cells):
            return
        mean[cells] = completed(self.given, mean[None])[0, cells]
        rest = problem.gaps.diagonals(self.process.row)[0]
        self.mix(cells, rest, partial(completed, self.given), mean, var, ends, levels)

    def mix(
        self,
        cells: IntArray,
        rest: FloatArray,
        means: Callable[[FloatArray], FloatArray],
        mean: FloatArray,
        var: FloatArray,
        ends: FloatArray,
        levels: FloatArray,
    ) -> None:
        """
        Correct `var` and the quantiles `ends` in place, by mixing over censored values.

        Given those, the `cells` are normal with the variances `rest`, and `means` is
        the linear map from all values, shape (columns, n), to their means.
        """
        moved = np.flatnonzero(var[cells] - rest > 1e-9 * rest)
        if not len(moved):
            return
        count = 2 ** int(np.log2(np.clip(_BUDGET / len(mean), _FEWEST, _MOST)))
        values, rng = np.zeros((count, len(mean))), np.random.default_rng(SEED)
        values[:, self.problem.censored] = self.law.draw(count, rng).T
        cells, rest = cells[moved], rest[moved]
        shifts = np.sort(means(values)[:, cells].T)
        shifts -= shifts.mean(axis=1, keepdims=True)
        if self.law.needs_draws and count >= _MOST // 4:
            var[cells] = rest + shifts.var(axis=1)
        # The approximation's variance is exact, or better than that of so few draws.
        shifts = shifts.reshape(len(cells), _COMPONENTS, -1).mean(axis=2)
        shifts *= np.sqrt((var[cells] - rest) / shifts.var(axis=1))[:, None]
        weights = np.full(shifts.shape, 1 / _COMPONENTS)
        mixture = Mixture(mean[cells, None] + shifts, weights, np.sqrt(rest))
        for j, level in enumerate(levels):
            ends[cells, j] = mixture.ppf(level)

    def draw(self, count: int, rng: np.random.Generator) -> FloatArray:
        """Joint draws of all periods, shape (n, count)."""
        values = self._draw_cells(count, rng)
        if spans := self.errors.spans:
            values = spans.singles(values[:, None])[:, 0]
        values[self.closed] = np.nan
        return values

    def covariance(self, targets: FloatArray) -> FloatArray:
        """The covariance of some combinations, (columns, n), with each cell."""
        return combinations(self.factor, targets)[0]

    def _draw_values(self, count: int, rng: np.random.Generator) -> FloatArray:
        """Copies of the cells, shape (count, n), with the censored ones drawn."""
        values = np.tile(self.problem.columns, (count, 1))
        if len(self.problem.censored):
            values[:, self.problem.censored] += self.law.draw(count, rng).T
        return values

    def _draw_cells(self, count: int, rng: np.random.Generator) -> FloatArray:
        problem, factor = self.problem, self.given
        values = self._draw_values(count, rng)
        # Mean correction: add the smoothing error of an unconditional simulation.
        differences = problem.gaps.differenced(values)
        simulated = self.components.differences(count, rng).T
        shift = factor.solve(factor.filtered(differences - simulated))[1]
        values[:, problem.gaps.cells] += shift[:, 0]
        narrow, low, width = self._narrow()
        values[:, narrow] = (low + width * rng.random((len(low), count))).T
        return values.T


def completed(
    factor: Factorisation, values: FloatArray, sites: Sites | None = None
) -> FloatArray:
    """Move the unknown cells of `values`, (columns, n), to their conditional means."""
    equations, result = factor.equations, values.copy()
    filtered = factor.filtered(equations.differenced(values))
    shift = factor.solve(filtered, sites and sites.pull[None])[1]
    result[:, equations.cells] += shift[:, 0]
    return result


def combinations(
    factor: Factorisation, targets: FloatArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """
    Condition some linear combinations of the cells, (columns, n), on the known ones.

    Returns
    -------
    cov : ndarray, shape (columns, n)
        Their covariance with each cell.
    weights : ndarray, shape (columns, n)
        The weight of each known cell in their means.
    multipliers : ndarray, shape (columns, n - r)
    """
    cells, rows = factor.equations.cells, len(factor.equations.at_rows)
    nothing = np.zeros((len(targets), 1, rows))
    multipliers, shift = factor.solve(nothing, targets[:, cells])
    cov, weights = np.zeros_like(targets), targets - factor.spread(multipliers)[:, 0]
    cov[:, cells], weights[:, cells] = shift[:, 0], 0.0
    return cov, weights, multipliers[:, 0]

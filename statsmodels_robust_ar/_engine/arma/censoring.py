"""
The censored cells, given the exact ones, as a banded problem.

With the missing cells integrated out, the precision of the censored ones is dense but
decays like the largest inverse moving-average root. Cut where it is negligible, it is
a band for expectation propagation and the sampler. The density at the guessed values
is exact, so only the probability of the intervals bears the cut.
"""

import copy
from functools import cached_property

import numpy as np

from ..._typing import FloatArray, IntArray
from .. import band
from ..censoring.posterior import Correction, TruncatedGaussian
from ..protocols import Parameters, TooLargeError
from ..qmc import SEED
from .equations import Factorisation
from .problem import ArmaProblem, Sites, derivative, stepped
from .process import ArmaProcess

#: Entries below this share of the diagonal are cut. A run of censored values is more
#: sensitive by a power of its length, which lowers the cut as far as rounding allows.
_CUT, _ROUNDING = 1e-7, 1e-12
#: The most for the number of cells times the square of the band's width.
MAX_WORK = 4e9
#: Up to this many cells, every column is computed.
_FEW = 96
#: Entries of right sides held at once.
_CHUNK = 2**21


class Censored:
    """
    The distances of the censored cells from their guesses, at given parameters.

    Ignoring their bounds, they have density proportional to
    ``exp(linear' x - x' Q x / 2)``, with `Q` held in `band`.
    """

    def __init__(
        self, problem: ArmaProblem, beta: FloatArray, process: ArmaProcess
    ) -> None:
        self.problem, self.beta, self.row = problem, beta, process.row
        rows, sample = problem.censored, problem.sample
        self.factor = next(problem.gaps.factors(self.row[None]))
        self.sites: IntArray = np.arange(len(rows))
        self.offset: FloatArray = np.zeros(len(rows))
        guess = problem.columns[0, rows]
        self.bounds = sample.lower[rows, 0] - guess, sample.upper[rows, 0] - guess
        self.errors = problem.weights(beta) @ problem.columns
        self.linear = -self.times(self.factor, self.errors)[0]
        self.band = self._cut_band()
        h = sample.multipliers(process.gamma)
        # A level that rests on one interval leaves it no precision of its own.
        self.band[:, 0] += _ROUNDING / (process.noise + self.row[-1] * h.max())
        last = np.where(self.band != 0, np.arange(self.band.shape[1]), 0).max(axis=1)
        ends = np.flatnonzero(np.maximum.accumulate(last + self.sites) == self.sites)
        self.clusters: IntArray = np.append(0, ends + 1)

    def joined(self, first: int) -> "Censored":
        """Return a copy in which the clusters from cell `first` on are one."""
        result = copy.copy(self)
        earlier = self.clusters[self.clusters <= first]
        result.clusters = np.append(earlier, len(self.sites))
        return result

    def times(self, factor: Factorisation, values: FloatArray) -> np.ndarray:
        """The precision times values, (columns, n), in the censored cells."""
        return factor.precision_times(values)[:, 0, self.problem.censored]

    def _columns(self, factor: Factorisation, weights: FloatArray) -> np.ndarray:
        """Multiply by `Q` some vectors of the censored cells, (columns, c)."""
        n, found = len(self.problem.sample), []
        step = max(_CHUNK // n, 1)
        for at in range(0, len(weights), step):
            values = np.zeros((len(weights[at : at + step]), n))
            values[:, self.problem.censored] = weights[at : at + step]
            found.append(self.times(factor, values))
        return np.concatenate(found)

    def probe(self, factor: Factorisation, width: int) -> np.ndarray:
        """Find a band of `Q`, from sums of columns too far apart to overlap in it."""
        cells = self.sites
        colours = min(2 * width - 1, len(cells))
        sums = self._columns(factor, (cells % colours == cells[:colours, None]) * 1.0)
        other = cells[:, None] + np.arange(width)
        found = sums[cells[:, None] % colours, np.minimum(other, len(cells) - 1)]
        return np.where(other < len(cells), found, 0.0)

    def _cut_band(self) -> FloatArray:
        orders, sample = self.problem.orders, self.problem.sample
        rows, count = self.problem.censored, len(self.sites)
        run = np.bincount(np.cumsum(sample.exact)[rows]).max()
        power = 2 * max(orders.diff + orders.seasonal_diff, 1)
        cut = max(_CUT / float(run) ** power, _ROUNDING)
        reach = max(orders.p + orders.r, orders.q)
        width = int((np.searchsorted(rows, rows + reach, "right") - self.sites).max())
        trial = np.random.default_rng(SEED).standard_normal(count)
        exact = self._columns(self.factor, trial[None])[0] if count > _FEW else trial
        while True:
            width = count if count <= max(_FEW, 2 * width) else width
            if min(width, count / 2) * width * count > MAX_WORK:
                remedies = {
                    "less differencing, ": orders.r,
                    "fewer moving-average terms, ": orders.q,
                    "no measurement_error, ": orders.noise,
                }
                raise TooLargeError(
                    f"{count:,} censored values are too many for a moving-average root "
                    "this near the unit circle, which makes each depend on thousands "
                    f"of others. Use {''.join(filter(remedies.get, remedies))}or a "
                    "shorter sample."
                )
            found = self.probe(self.factor, width)
            least = cut * found[:, 0].max()
            if width == count:
                break
            if np.abs(band.multiply(found, trial) - exact).max() <= 10 * least:
                break
            width *= 2
        found[:, 1:][np.abs(found[:, 1:]) <= least] = 0.0
        return found[:, : np.flatnonzero(found.any(axis=0)).max(initial=0) + 1].copy()


class CensoredLaw(TruncatedGaussian):
    """The law of the censored cells, given everything observed."""

    conditional: Censored

    @cached_property
    def sites(self) -> Sites:
        """The sites of the approximation, for the equations `with_censored`."""
        problem = self.conditional.problem
        found = np.zeros((2, len(problem.with_censored.cells)))
        slots = np.searchsorted(problem.with_censored.cells, problem.censored)
        found[:, slots] = self.approximation.sites
        return Sites(*found)

    def approximate_loglike(self) -> float:
        given, base = self.conditional, self.approximation
        at_guess = given.problem.log_density(given.beta, given.row[None])[0][0]
        return float(
            at_guess
            + 0.5 * base.mean @ (given.linear - base.pull)
            - np.log(base.factor[:, 0]).sum()
            + base.log_scale.sum()
        )

    def approximate_score(self, parameters: Parameters) -> FloatArray:
        given = self.conditional
        slope = given.problem.value_and_score(given.beta, given.row, self.sites)[1]
        return gradient(parameters, given.problem, slope)

    def _scores(self, parameters: Parameters, correction: Correction) -> FloatArray:
        # The log density is quadratic in the cells, so only their first two moments
        # separate the exact score from the approximate one.
        given, base = self.conditional, self.approximation
        problem, shift = given.problem, correction.shift
        excess = correction.products - base.cov
        excess[..., 0] /= 2
        errors = given.errors.copy()
        errors[0, problem.censored] += base.mean
        changes = list(given.times(given.factor, problem.columns[1:]) @ shift.T)
        for member in stepped(given.row):
            factor = next(problem.gaps.factors(member[None]))
            slope = derivative(given.times(factor, errors)[0], given.row)
            quadratic = derivative(given.probe(factor, excess.shape[2]), given.row)
            changes.append(-shift @ slope - np.tensordot(excess, quadratic))
        excesses = [gradient(parameters, problem, row) for row in np.transpose(changes)]
        return self.approximate_score(parameters) + np.array(excesses)


def gradient(
    parameters: Parameters, problem: ArmaProblem, slope: FloatArray
) -> FloatArray:
    """Hand derivatives in the regression and in a batch's row to their blocks."""
    beta, row = np.split(slope, [len(problem.columns) - 1])
    orders = problem.orders
    slopes = {name: row[at] for name, at in orders.slices.items()}
    return parameters.gradient(
        regression=beta,
        variances=row[-1 - orders.noise :],
        log_variance=row[orders.gamma],
        **slopes,
    )

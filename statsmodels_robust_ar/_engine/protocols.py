"""
What the rest of the package asks of a model's numerics.

A `System` is a model at given parameters. Its `Solver` conditions it on a sample, and
is all that results, risk tables and backtests use. A `Likelihood` is a function of the
parameters for one sample, and is all that the search uses. Each has an extension for
what only normal errors allow.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np

from .._typing import BoolArray, FloatArray, IntArray
from .distributions.forecast import Forecast, Normals
from .sample import Sample

_System = TypeVar("_System", bound="System")
_Built = TypeVar("_Built", bound="System", covariant=True)


class LinearProcess(Protocol):
    """The second moments of regression errors; `Process` describes each member."""

    order: int
    dim: int

    @property
    def sigma(self) -> FloatArray:
        """The covariance of the innovations, where their multiplier `h` is 1."""

    @property
    def gamma(self) -> FloatArray:
        """The coefficients of ``log h`` on the columns of a `VarianceTable`."""

    @property
    def noise(self) -> float:
        """The variance of any measurement error."""

    @property
    def signal(self) -> "LinearProcess":
        """The process without that error."""

    def with_gamma(self, gamma: FloatArray) -> "LinearProcess":
        """The process with other such coefficients."""

    def scaled(self, h: float) -> "LinearProcess":
        """The process whose innovations always have the multiplier `h`."""

    @property
    def radius(self) -> float:
        """The largest modulus of an inverse autoregressive root."""

    @property
    def roots(self) -> np.ndarray:
        """The autoregressive roots, smallest first."""

    @property
    def integrated(self) -> bool:
        """Whether differencing leaves the level of the process arbitrary."""

    @property
    def memory(self) -> int:
        """The number of rows after which the process has forgotten its past."""

    def ma(self, steps: int) -> FloatArray:
        """The responses to an innovation."""

    def forecast_cov(self, steps: int) -> FloatArray:
        """Forecast error covariances after a complete history."""

    def autocov(self, nlags: int) -> FloatArray:
        """The autocovariances."""

    def linear_cov(self, weights: FloatArray) -> FloatArray:
        """The covariance of linear combinations of a stretch."""

    def sees_level(self, weights: FloatArray) -> bool:
        """Whether any of those combinations depends on an arbitrary level."""

    def cell_precision(self, rows: IntArray, series: IntArray) -> FloatArray:
        """The precision of some cells, in sorted rows."""


class Recursion(LinearProcess, Protocol):
    """A process that runs on from a state."""

    @property
    def companion(self) -> FloatArray:
        """The transition matrix of the state."""

    @property
    def gain(self) -> FloatArray:
        """What an innovation adds to the state: a column for each series."""

    @property
    def state_noise(self) -> FloatArray:
        """The covariance that one step adds to the state."""

    @property
    def transposed(self) -> "Recursion":
        """The process whose `recurse`, run backwards in time, is this one's adjoint."""

    def loadings(self, steps: int) -> FloatArray:
        """The weights of the state in each forecast."""

    def recurse(
        self, shocks: FloatArray, state: FloatArray | None = None
    ) -> FloatArray:
        """Run on from some states, with these innovations."""


class Ewma(NamedTuple):
    """The weight of the newest squared error, and all the parameters of its system."""

    alpha: float
    params: FloatArray


@dataclass(frozen=True)
class System(ABC):
    """
    A regression and the law of its errors.

    Attributes
    ----------
    beta : ndarray, shape (k, d)
    process : LinearProcess
    rough : bool
        Whether it is one of many to be averaged, so that a forecast needs few draws.
    ewma : Ewma or None
        Set if the variance follows recent errors; see `ewma.py`.
    """

    beta: FloatArray
    process: LinearProcess
    rough: bool = field(default=False, kw_only=True)
    ewma: Ewma | None = field(default=None, kw_only=True)

    @abstractmethod
    def solver(self, sample: Sample) -> "Solver":
        """Condition on a sample; the work waits until it is asked for."""

    def with_path(self, sample: Sample) -> Sample:
        """The sample with any variance that follows its errors fixed, as a table."""
        if self.ewma is None:
            return sample
        return replace(sample, variance=self.solver(sample).errors.variance)

    def bounds(self, sample: Sample) -> Sample:
        """The bounds that a sample puts on the periods that its solver smooths."""
        return sample.singles

    def centred(self: _System) -> _System:
        """Return the system without its regression, for samples of errors."""
        return replace(self, beta=self.beta[:0])

    @property
    @abstractmethod
    def gaussian(self) -> "GaussianSystem":
        """The system with the same `process` and normal errors."""

    @property
    def is_normal(self) -> bool:
        """Whether the errors are normal, so that `process` says all about them."""
        return self.gaussian is self

    @property
    def variance_factor(self) -> float:
        """What turns the second moments of `process` into covariances; may be inf."""
        return 1.0

    @property
    def tail_index(self) -> float:
        """The order below which the errors have moments."""
        return np.inf


class GaussianSystem(System):
    """A system with normal errors."""

    @abstractmethod
    def solver(self, sample: Sample) -> "GaussianSolver":
        """As for any system."""

    @abstractmethod
    def largest_variance(self, mask: BoolArray) -> float:
        """The largest eigenvalue of the covariance of the cells in `mask`."""

    @abstractmethod
    def least_work(self, sample: Sample, free: int) -> float:
        """
        Roughly the fewest operations that fit `free` parameters and the regression.

        It raises ValueError if a working matrix would be too large.
        """

    @staticmethod
    def kalman_each(
        pairs: Sequence[tuple["GaussianSystem", Sample]],
    ) -> list["OneStep"]:
        """The solvers' `kalman`, for samples that differ only in their variance."""
        return [system.solver(sample).kalman() for system, sample in pairs]

    @property
    def gaussian(self) -> "GaussianSystem":
        return self


class Parameters(Protocol[_Built]):
    """The map from a flat vector to a system, which a `Spec` provides."""

    @property
    def size(self) -> int:
        """The length of the vector."""

    def build(self, params: FloatArray) -> _Built:
        """Return the system at `params`."""

    def gradient(self, **slopes: FloatArray) -> FloatArray:
        """Turn derivatives in the system's components into those in the vector."""


@dataclass(frozen=True)
class OneStep:
    """
    Predictions of each row of a sample, all of shape (n, d).

    `standardised` holds the error of each exact value, given the past and the
    exact values to its left, over its standard deviation; elsewhere it is NaN.
    `given_left` holds its variance, where that can differ from `var`.

    Within a span all these are of the running sum. `periods`, shape (n, 2, d), then
    holds the mean and variance of the single period.
    """

    mean: FloatArray
    var: FloatArray
    standardised: FloatArray
    given_left: FloatArray | None = field(default=None, kw_only=True)
    periods: FloatArray | None = field(default=None, kw_only=True)

    def __getitem__(self, rows: slice) -> "OneStep":
        mean, var, errors = self.mean[rows], self.var[rows], self.standardised[rows]
        left = None if self.given_left is None else self.given_left[rows]
        part = replace(self, mean=mean, var=var, standardised=errors, given_left=left)
        return (
            part if self.periods is None else replace(part, periods=self.periods[rows])
        )

    def law(self, level: FloatArray) -> Forecast:
        """The law of each single period, given its regression `level`."""
        if self.periods is not None:
            return Normals(level + self.periods[:, 0], self.periods[:, 1])
        return Normals(level + self.mean, self.var)


class Weights(NamedTuple):
    """
    A linear forecast in two stages, through `m` sums of the errors.

    Attributes
    ----------
    on_values : ndarray, shape (t, d, m)
        The weight in each sum of each value in the last `t` rows.
    loadings : ndarray, shape (h, d, m)
        The weight of each sum in each forecast.
    """

    on_values: FloatArray
    loadings: FloatArray


class Solver(Protocol):
    """A system, given a sample. Values are regression errors unless stated."""

    @property
    def errors(self) -> Sample:
        """The sample less its regression."""

    @property
    def tail(self) -> Sample:
        """The last rows of the sample, as many as bear on a forecast."""

    def needed(self) -> Sample:
        """The last rows that a forecast, or its sensitivity to any value, needs."""

    def loglike(self) -> tuple[float, float]:
        """The log-likelihood and its numerical standard error."""

    def score(self, parameters: Parameters) -> FloatArray:
        """The gradient of the log-likelihood."""

    def smooth(self, levels: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Each cell's mean and variance, (n, d), and quantiles, (n, d, q)."""

    def draw(self, count: int, rng: np.random.Generator) -> FloatArray:
        """Joint draws of all cells, shape (n, d, count)."""

    def one_step(self) -> OneStep:
        """Each row's prediction from the rows before it."""

    def forecast(
        self, level: FloatArray, skip: int = 0, shocks: FloatArray | None = None
    ) -> Forecast:
        """
        The joint law of the values in `h` rows that start `skip` after the sample.

        `level`, shape (h, d), is their regression. `shocks`, shape (h, d, r), loads
        them on further independent standard normals, such as parameter errors.
        """

    def forecast_near(self, design: FloatArray) -> Callable[[System], FloatArray]:
        """The mean of `forecast` as a smooth function of systems near this one."""

    def closed(self, steps: int, skip: int = 0) -> BoolArray:
        """Which rows, from `skip` after the sample, have a level that is unknown."""
        return np.zeros(steps, dtype=bool)

    def excess(self, steps: int) -> FloatArray:
        """What the unknown past adds to the `complete` covariances, (steps, d, d)."""

    def complete(self, steps: int) -> FloatArray:
        """The forecast covariances after a long and complete history."""

    def multipliers(self, later: int = 0) -> FloatArray:
        """The multiplier `h` of the variance in each row, and in some `later` ones."""


class GaussianSolver(Solver, Protocol):
    """What a solver adds if the errors are normal, and so forecasts are linear."""

    def covariance(self, weights: FloatArray) -> FloatArray:
        """Each cell's covariance with `m` sums, (n, d, m), if none is censored."""

    def influence(self, weights: FloatArray) -> FloatArray:
        """Each exact value's weight in the means of those sums, (n, d, m)."""

    def kalman(self) -> OneStep:
        """`one_step`, with a normal state of matched moments after censored values."""

    def leave_one_out(self) -> tuple[FloatArray, FloatArray]:
        """Each cell's mean and variance given all the others, shape (n, d)."""

    def weights(self, steps: int) -> Weights:
        """The weights of the exact values in a forecast; others count as missing."""

    def sensitivity(
        self, horizon: int, targets: list[int]
    ) -> tuple[FloatArray, FloatArray]:
        """
        The `excess`, summed over `targets`, with each recent value lost, or made exact.

        Both arrays have shape (t, d), for the last `t` rows.
        """


class TooLargeError(np.linalg.LinAlgError):
    """At these parameters the work is out of reach; the message has the remedy."""


class Likelihood(ABC):
    """
    The log-likelihood of one sample, or a smooth approximation to it.

    Attributes
    ----------
    count : float
        The number of observed values of each series, on average.
    approximate : bool
        Whether the value and gradient may need a `correction`.
    warm : object
        What the last evaluation leaves for the next to start from; None to start cold.
    tol : float
        How closely an approximation is iterated.
    recursive : bool
        Whether the variance follows a recursion, which `linearise` can replace.
    large : int
        The number of parameters beyond which a search takes `large_hessian`.
    """

    count: float
    approximate: bool = False
    warm: Any = None
    tol: float = 1e-3
    recursive: bool = False
    large: int = 400

    @abstractmethod
    def __call__(self, params: FloatArray) -> tuple[float, FloatArray]:
        """The value and its gradient; LinAlgError where `params` are inadmissible."""

    @abstractmethod
    def information(self, params: FloatArray) -> FloatArray:
        """Roughly, the information on the regression coefficients."""

    def hessian(self, params: FloatArray, root: FloatArray) -> FloatArray | None:
        """The negative Hessian along the columns of `root`; None to use differences."""
        return None

    def large_hessian(self, params: FloatArray) -> tuple[IntArray, FloatArray] | None:
        """Most of the negative Hessian, in bulk: some positions, and their block."""
        return None

    def linearise(self, params: FloatArray | None) -> None:
        """Take the log variance as linear about `params`, until called with None."""
        return

    def scale_share(self, params: FloatArray) -> float:
        """The share of the information on the variances' scale that is left."""
        return 1.0

    def correction(self, params: FloatArray, cov: FloatArray) -> FloatArray | None:
        """
        The exact score less the approximate one, or None if they are equal here.

        Its error is small for estimates of covariance `cov`.
        """
        return None

    def rough_correction(self, params: FloatArray) -> FloatArray:
        """A cheaper `correction`, which is smooth enough in `params` to difference."""
        return np.zeros(len(params))

    @property
    def simulation(self) -> "Simulation | None":
        """The draws that the value rests on, if it is a Monte Carlo likelihood."""
        return None


class Simulation(Protocol):
    """
    The draws behind a Monte Carlo likelihood, which hold near where they were made.

    Attributes
    ----------
    draws : int
        Their number in each replicate.
    missing_information : float
        The most that `allocate` has found one cluster to lack, over what the whole
        sample has.
    """

    draws: int
    missing_information: float

    def redraw(self, params: FloatArray, draws: int) -> None:
        """Draw afresh at `params`, up to `draws` times in each replicate."""

    def efficiency(self, params: FloatArray) -> float:
        """The least share of its effective draws that a cluster keeps at `params`."""

    def replicate_scores(self, params: FloatArray) -> FloatArray:
        """The part of the score that rests on draws, according to each replicate."""

    def allocate(self, params: FloatArray, near: list[FloatArray], step: float) -> bool:
        """
        From now on, give more draws to the clusters that the curvature depends on.

        The points `near` lie `step` standard errors from `params`, in uncorrelated
        directions. Returns whether the present draws fall far short.
        """


class Quadratic(NamedTuple):
    """
    The log-likelihood at a point, and its first two derivatives in the regression.

    Without censoring it has no others.

    Attributes
    ----------
    value : float
    slope : ndarray, shape (k d,)
    information : ndarray, shape (k d, k d)
        The negative Hessian. Censored cells enter by their Gaussian sites.
    sites : object
        The sites of expectation propagation, or None.
    """

    value: float
    slope: FloatArray
    information: FloatArray
    sites: Any


class Information(NamedTuple):
    """
    The information `J` on the regression, and how it moves with the parameters.

    Given a matrix `R`, `gradient` returns that of ``-trace(R' J R) / 2``. In a panel
    `J` and `R` have a first axis of series, over which the trace is summed.
    """

    matrix: FloatArray
    gradient: Callable[[FloatArray], FloatArray]


class GaussianLikelihood(Likelihood):
    """The likelihood of a model with normal errors."""

    @abstractmethod
    def quadratic(self, params: FloatArray) -> Quadratic:
        """Expand the log-likelihood in the regression, at `params`."""

    @abstractmethod
    def observed_information(self, params: FloatArray, sites: Any) -> Information:
        """The information at `params`, with the `sites` of a `Quadratic` held fixed."""

"""A zero-mean vector autoregression and its second moments."""

import cmath
import math
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg
from scipy.linalg import lapack

from .._typing import FloatArray, IntArray
from .variance import CONSTANT

#: Doubling stops after so many steps, or if the squares in a row of a power add up to
#: the second figure, since rounding error grows with them.
_DOUBLINGS, _GROWTH = 11, 4.0
#: Up to this size a Schur decomposition costs little more than doubling.
_SMALL = 12
#: Weights that leave less than this share of a level in place do not depend on it.
CONTRAST = 1e-9


class Process:
    """
    The process ``z[t] = coefs[0] z[t-1] + ... + coefs[p-1] z[t-p] + u[t]``.

    One series is the case ``d = 1``. A *state* stacks `p` rows, newest first.

    Parameters
    ----------
    coefs : ndarray, shape (p, d, d)
        Indexed by lag, equation and source. The order `p` may be 0.
    sigma : ndarray, shape (d, d)
        Covariance of ``u[t]``.
    gamma : ndarray, shape (m,)
        The coefficients of a sample's `VarianceTable`, which multiplies `sigma`. The
        moments here are those of a constant `sigma`.
    """

    #: It is stationary, so its level is not arbitrary.
    integrated = False
    #: The positions of the series that are differenced.
    differenced: tuple[int, ...] = ()
    #: The variance of any measurement error.
    noise = 0.0

    def __init__(
        self, coefs: FloatArray, sigma: FloatArray, gamma: FloatArray = CONSTANT
    ) -> None:
        self.coefs, self.sigma, self.gamma = coefs, sigma, gamma
        self.order: int = coefs.shape[0]
        self.dim: int = sigma.shape[0]
        self._known_autocov: FloatArray = coefs[:0]

    @classmethod
    def scalar(cls, phi: ArrayLike, sigma2: float) -> "Process":
        """Build the process of one series."""
        coefs = np.asarray(phi, dtype=float).reshape(-1, 1, 1)
        return cls(coefs, np.array([[sigma2]], dtype=float))

    @classmethod
    def from_stacked(
        cls, stacked: FloatArray, sigma: FloatArray, gamma: FloatArray = CONSTANT
    ) -> "Process":
        """Build a process from its coefficient matrices side by side."""
        d = len(sigma)
        return cls(stacked.reshape(d, -1, d).transpose(1, 0, 2), sigma, gamma)

    def scaled(self, h: float) -> "Process":
        """Return the process with a constant variance, `h` times `sigma`."""
        return Process(self.coefs, h * self.sigma)

    @property
    def signal(self) -> "Process":
        """The process without measurement error, of which it has none."""
        return self

    @property
    def stationary(self) -> "Process":
        """The process once any series are differenced."""
        return self

    def with_gamma(self, gamma: FloatArray) -> "Process":
        """Return the process with other coefficients of the log variance."""
        return Process(self.coefs, self.sigma, gamma)

    @property
    def transposed(self) -> "Process":
        """The process whose `recurse`, run backwards in time, is this one's adjoint."""
        return Process(self.coefs.transpose(0, 2, 1), self.sigma)

    @property
    def stacked(self) -> FloatArray:
        """The coefficient matrices side by side, shape (d, p d)."""
        return self.coefs.transpose(1, 0, 2).reshape(self.dim, -1)

    @cached_property
    def companion(self) -> FloatArray:
        """The transition matrix of the state, shape (p d, p d)."""
        matrix = np.eye(self.order * self.dim, k=-self.dim)
        if self.order:
            matrix[: self.dim] = self.stacked
        return matrix

    @cached_property
    def radius(self) -> float:
        """The spectral radius of the companion matrix; below 1 when stable."""
        if not self.order:
            return 0.0
        if self.coefs.size <= 2:  # The formula for a quadratic saves a short fit 5%.
            first, second, *_ = *self.coefs.ravel().tolist(), 0.0
            return abs(abs(first) + cmath.sqrt(first * first + 4 * second)) / 2
        return float(np.abs(np.linalg.eigvals(self.companion)).max())

    @property
    def roots(self) -> np.ndarray:
        """The roots of the lag polynomial, smallest first."""
        values = np.linalg.eigvals(self.companion)
        roots = 1 / values[values != 0]
        return roots[np.argsort(np.abs(roots), kind="stable")]

    @property
    def memory(self) -> int:
        """The number of rows after which the process has forgotten its past."""
        return memory(self.order, max(self.radius, 0.1))

    @cached_property
    def state_cov(self) -> FloatArray:
        """The stationary covariance of the state, shape (p d, p d)."""
        if not self.order:
            return np.zeros((0, 0))
        cov = self.accumulate(self.state_noise)
        return (cov + cov.T) / 2

    def accumulate(self, term: FloatArray, adjoint: bool = False) -> FloatArray:
        """Solve ``X = B X B' + term`` for the companion `B`, or for its transpose."""
        # Rough units for the series keep the equation well-conditioned when they
        # differ greatly in size.
        shocks = np.diag(self.sigma)
        unit = np.tile(np.sqrt(shocks + (self.coefs**2).sum(0) @ shocks), self.order)
        step = self.companion.T if adjoint else self.companion
        unit = 1 / unit if adjoint else unit
        scale, balanced = np.outer(unit, unit), step * unit / unit[:, None]
        return scale * _stein(balanced, term / scale)

    @property
    def gain(self) -> FloatArray:
        """What each innovation adds to the state, shape (p d, d)."""
        return np.eye(self.order * self.dim, self.dim)

    @property
    def state_noise(self) -> FloatArray:
        """The covariance that one step adds to the state, shape (p d, p d)."""
        noise = np.zeros_like(self.companion)
        if self.order:
            noise[: self.dim, : self.dim] = self.sigma
        return noise

    def recurse(
        self, shocks: FloatArray, state: FloatArray | None = None
    ) -> FloatArray:
        """
        Run the recursion on `r` sequences at once.

        Parameters
        ----------
        shocks : ndarray, shape (n, d, r)
            The innovations.
        state : ndarray, shape (p d, r), optional
            The state before the first row; zero by default.

        Returns
        -------
        ndarray, shape (n, d, r)
        """
        n, d, r = shocks.shape
        if not (self.order and shocks.size):
            return shocks.copy()
        driven = shocks.copy()
        if state is not None:
            stacked = self.stacked
            for t in range(min(n, self.order)):
                driven[t] += stacked[:, t * d :] @ state[: (self.order - t) * d]
        # The recursion is a banded triangular system, so LAPACK does the loop.
        width = (self.order + 1) * d
        columns = np.zeros((d, width))
        below = -self.coefs.reshape(-1, d)
        for j in range(d):
            columns[j, d - j : width - j] = below[:, j]
        band = np.tile(columns, (n, 1)).T
        path, _ = lapack.dtbtrs(band, driven.reshape(n * d, r), uplo="L", diag="U")
        return path.reshape(n, d, r)

    def ma(self, steps: int) -> FloatArray:
        """Moving-average matrices at lags ``0..steps-1``, shape (steps, d, d)."""
        impulse = np.zeros((steps, self.dim, self.dim))
        impulse[:1] = np.eye(self.dim)
        return self.recurse(impulse)

    @property
    def long_run(self) -> FloatArray:
        """The sum of all the moving-average matrices."""
        return np.linalg.inv(np.eye(self.dim) - self.coefs.sum(axis=0))

    def loadings(self, steps: int) -> FloatArray:
        """Weights of the state in forecasts ``1..steps``, shape (steps, d, p d)."""
        size = self.order * self.dim
        return self.recurse(np.zeros((steps, self.dim, size)), np.eye(size))

    def forecast_cov(self, steps: int) -> FloatArray:
        """Forecast error covariances given a known state, shape (steps, d, d)."""
        psi = self.ma(steps)
        return np.cumsum(psi @ self.sigma @ psi.transpose(0, 2, 1), axis=0)

    def autocov(self, nlags: int) -> FloatArray:
        """``E z[t+k] z[t]'`` for ``k = 0..nlags``, shape (nlags + 1, d, d)."""
        d = self.dim
        first = self.state_cov[:d, :d] if self.order else self.sigma
        rest = self.recurse(np.zeros((nlags, d, d)), self.state_cov[:, :d])
        return np.concatenate([first[None], rest])

    @property
    def levels(self) -> FloatArray:
        """The directions of the state that differencing leaves free, as columns."""
        return np.zeros((self.order * self.dim, 0))

    def sees_level(self, weights: FloatArray) -> bool:
        """Whether any combination depends on an arbitrary level, which none can."""
        return False

    def cell_precision(self, rows: IntArray, series: IntArray) -> FloatArray:
        """The precision of some cells of a stationary stretch; `rows` are sorted."""
        if len(self._known_autocov) <= (span := int(rows[-1] - rows[0])):
            self._known_autocov = self.autocov(2 * span)
        cov = cell_cov(self._known_autocov, rows, series)
        unit = np.sqrt(cov.diagonal())
        scale = np.outer(unit, unit)
        return np.linalg.inv(cov / scale) / scale

    def linear_cov(self, weights: FloatArray) -> FloatArray:
        """
        Covariance of `r` linear combinations of a stationary stretch, in O(n).

        Parameters
        ----------
        weights : ndarray, shape (n, d, r)
            Combination `j` is ``sum(weights[:, :, j] * z)``.

        Returns
        -------
        ndarray, shape (r, r)
        """
        n, d, r = weights.shape
        on_shocks = self.transposed.recurse(weights[::-1])[::-1]
        on_state = np.zeros((self.order * d, r))
        stacked = self.stacked
        for t in range(min(n, self.order)):
            on_state[: (self.order - t) * d] += stacked[:, t * d :].T @ on_shocks[t]
        white = (np.linalg.cholesky(self.sigma).T @ on_shocks).reshape(n * d, r)
        return white.T @ white + on_state.T @ self.state_cov @ on_state


def memory(order: int, radius: float) -> int:
    """The rows over which a root of that `radius` decays to 1e-6, and a margin."""
    return 200 + 4 * order + int(-14 / math.log(radius))


def _stein(step: FloatArray, term: FloatArray) -> FloatArray:
    """
    Solve Stein's equation ``X = step X step' + term``.

    If it is large and the powers of `step` decay, that is by Smith's doubling.
    Otherwise it is by Bartels and Stewart's method, on the Lyapunov equation of a
    Cayley transform. Beside the unit circle SciPy's solver warns and answers another
    equation. This one raises, so that a search steps back.
    """
    total, power = term, step
    for _ in range(_DOUBLINGS if len(step) > _SMALL else 0):
        if not (size := np.vdot(power, power)) < _GROWTH * len(step):
            break
        if size < 1e-17:
            return total
        total, power = total + power @ total @ power.T, power @ power
    identity = np.eye(len(step))
    inverse = np.linalg.inv(step + identity)
    triangle, basis = linalg.schur(inverse @ (step - identity))
    turned = basis.T @ inverse
    right = -2 * turned @ term @ turned.T
    solved, scale, info = lapack.dtrsyl(triangle, triangle, right, tranb="T")
    if info:
        raise np.linalg.LinAlgError(
            "A root is too near the unit circle for a stationary covariance. Model "
            "the differences of the series, or use fewer lags."
        )
    return basis @ (solved / scale) @ basis.T


def cell_cov(autocov: FloatArray, rows: IntArray, series: IntArray) -> FloatArray:
    """Return the covariance of cells, from autocovariances that span their rows."""
    lag = rows[:, None] - rows
    later = autocov[np.abs(lag), series[:, None], series]
    return np.where(lag >= 0, later, later.T)

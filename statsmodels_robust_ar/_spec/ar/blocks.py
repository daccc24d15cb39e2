"""The lag coefficients and the innovation covariance of a vector autoregression."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from ..._engine.linalg import inverse_root, invert
from ..._engine.precision import Precision, is_stationary
from ..._engine.process import Process
from ..._engine.protocols import Likelihood
from ..._engine.sample import Sample
from ..._typing import BoolArray, FloatArray
from ..blocks import (
    Block,
    Components,
    Prior,
    Variables,
    coefficient_bounds,
    within_radius,
)
from ..variance import gamma_of
from . import starts
from .minnesota import Minnesota


def process_of(parts: Components) -> Process:
    """The autoregression with these components."""
    return Process.from_stacked(parts["lags"], parts["covariance"], gamma_of(parts))


class Lags(Block):
    """
    Autoregressive coefficients by equation, lag and source.

    The value holds all the lag matrices side by side, shape (d, p d).
    """

    key = "lags"

    def __init__(
        self,
        variables: Variables,
        lags: tuple[int, ...],
        shrinkage: Minnesota | None = None,
    ) -> None:
        self._variables, self.lags, self._shrinkage = variables, lags, shrinkage
        self._dim = d = len(variables.series)
        self._order = max(lags, default=0)
        self._columns = starts.free_columns(lags, d)
        self.size = d * len(self._columns)
        self._centre = shrinkage.centre(lags) if shrinkage else 0.0

    @property
    def per_series(self) -> int:
        return 1 if self._shrinkage else len(self._columns)

    def names(self) -> list[str]:
        series, lags = self._variables.series, self.lags
        if not self._variables.vector:
            return [f"ar.L{lag}" for lag in lags]
        return [f"L{lag}.{x}.{eq}" for eq in series for lag in lags for x in series]

    def unpack(self, flat: FloatArray) -> FloatArray:
        stacked = np.zeros((self._dim, self._order * self._dim))
        stacked[:, self._columns] = flat.reshape(self._dim, -1)
        return stacked

    def pack(self, value: FloatArray) -> FloatArray:
        return value[:, self._columns].ravel()

    def factors(self, unit: FloatArray) -> FloatArray:
        return (unit[:, None, None] / unit).repeat(len(self.lags), axis=1).ravel()

    def root(self, parts: Components, count: float) -> FloatArray:
        process, d = process_of(parts), self._dim
        columns = self._columns + (process.order - 1 - 2 * (self._columns // d)) * d
        information = count * Precision(process).start_cov[columns][:, columns]
        if self._shrinkage:
            information += np.diag(self._shrinkage.precision(self.lags))
        lagged = inverse_root(information)
        factor = np.linalg.cholesky(process.sigma)
        products = factor[:, None, :, None] * lagged[:, None, :]
        return products.reshape(self.size, self.size)

    def fault(self, parts: Components, argument: str) -> str | None:
        if is_stationary(process := process_of(parts)):
            return None
        return (
            f"The coefficients in {argument} are not stationary: a root has "
            f"modulus {1 / process.radius:.6g}, and all must exceed 1. "
            "For a unit root, model the differences of the series"
            f"{', as d and D do in RobustARIMA' * (self._dim == 1)}."
        )

    def bounds(self, fixed: FloatArray) -> FloatArray:
        if self._dim > 1:
            return super().bounds(fixed)
        return coefficient_bounds(self.lags, fixed)

    def repaired(self, flat: FloatArray, free: BoolArray) -> FloatArray:
        def radius(flat: FloatArray) -> float:
            return Process.from_stacked(self.unpack(flat), np.eye(self._dim)).radius

        return flat if radius(flat) < 1 - 1e-9 else within_radius(radius, flat, free)

    def log_prior(self, parts: Components) -> tuple[float, Components] | None:
        if not (prior := self._shrinkage):
            return None
        changing = self._variables.heteroscedastic
        sigma = prior.scale(parts[Covariance.key], changing)
        distance = parts[self.key][:, self._columns] - self._centre
        white = invert(sigma)[0] @ distance
        pull = white * prior.precision(self.lags)
        slopes = {self.key: -self.unpack(pull.ravel())}
        if not changing:
            slopes[Covariance.key] = pull @ white.T / 2
        return -float(np.vdot(pull, distance)) / 2, slopes

    def starts(self, sample: Sample) -> Iterator[dict[str, FloatArray]]:
        rows = starts.differences(sample, self._variables.differenced)
        # Each start of a large system costs as much as the search itself.
        most = 1 if self.size > Likelihood.large else None
        for process in islice(
            starts.candidates(rows, self.lags, self._shrinkage), most
        ):
            yield {self.key: process.stacked, Covariance.key: process.sigma}


class Covariance(Block):
    """The lower triangle of the innovation covariance, row by row."""

    key = "covariance"

    def __init__(self, variables: Variables) -> None:
        self._variables, self._dim = variables, len(variables.series)
        self.triangle = i, j = np.nonzero(np.tri(self._dim))
        self._copies, self.size = 2.0 - (i == j), len(i)

    @property
    def per_series(self) -> int:
        return self._dim

    def names(self) -> list[str]:
        series = self._variables.series
        if not self._variables.vector:
            return ["sigma2"]
        return [
            f"var.{series[i]}" if i == j else f"cov.{series[j]}.{series[i]}"
            for i, j in zip(*self.triangle, strict=True)
        ]

    def unpack(self, flat: FloatArray) -> FloatArray:
        sigma = np.empty((self._dim, self._dim))
        sigma[self.triangle] = sigma.T[self.triangle] = flat
        return sigma

    def pack(self, value: FloatArray) -> FloatArray:
        return value[self.triangle]

    def gradient(self, slope: FloatArray) -> FloatArray:
        return slope[self.triangle] * self._copies

    def factors(self, unit: FloatArray) -> FloatArray:
        return self.pack(np.outer(unit, unit))

    def multiplied(self) -> BoolArray:
        return np.ones(self.size, dtype=bool)

    def root(self, parts: Components, count: float) -> FloatArray:
        factor, (i, j) = np.linalg.cholesky(parts[self.key]), self.triangle
        pairs = factor[i][:, i] * factor[j][:, j] + factor[i][:, j] * factor[j][:, i]
        return pairs / np.sqrt(count * (1 + (i == j)))

    def fault(self, parts: Components, argument: str) -> str | None:
        try:
            invert(parts[self.key])
        except np.linalg.LinAlgError:
            return (
                f"In {argument}, the innovation variance must be positive (for several "
                "series, the covariance matrix positive definite)."
            )
        return None

    def bounds(self, fixed: FloatArray) -> FloatArray:
        limits = super().bounds(fixed)
        limits[np.equal(*self.triangle), 0] = 0.0
        return limits

    def repaired(self, flat: FloatArray, free: BoolArray) -> FloatArray:
        sd = np.sqrt(np.abs(self.unpack(flat).diagonal()))
        scale = self.factors(np.where(sd > 0, sd, 1.0))

        def radius(scaled: FloatArray) -> float:
            return 1 - float(np.linalg.eigvalsh(self.unpack(scaled))[0])

        if radius(flat / scale) < 1 - 1e-9:
            return flat
        return np.where(free, scale * within_radius(radius, flat / scale, free), flat)

    def neutral(self) -> FloatArray:
        return self.pack(np.eye(self._dim))

    def prior(self, flat: FloatArray, se: FloatArray, free: BoolArray) -> Prior:
        return (_LogCholesky if free.all() else _Jeffreys)(self, flat)


class _Jeffreys(Prior):
    """Jeffreys's prior for a covariance matrix, in its own entries."""

    def __init__(self, block: Covariance, estimates: FloatArray) -> None:
        self._block, self.centre = block, estimates

    def at(self, x: FloatArray) -> tuple[FloatArray, FloatArray]:
        sigmas = np.array([self._block.unpack(row) for row in x])
        return x, -(sigmas.shape[1] + 1) / 2 * np.linalg.slogdet(sigmas)[1]


class _LogCholesky(Prior):
    """The same prior, in the log-Cholesky factor of the ratio to the estimate."""

    def __init__(self, block: Covariance, estimates: FloatArray) -> None:
        self._triangle, self.centre = block.triangle, np.zeros(block.size)
        self._factor = np.linalg.cholesky(block.unpack(estimates))

    def at(self, x: FloatArray) -> tuple[FloatArray, FloatArray]:
        (i, j), factors = self._triangle, np.zeros((len(x), *self._factor.shape))
        factors[:, i, j] = np.where(i == j, np.exp(x), x)
        factors = self._factor @ factors
        return (factors @ factors.swapaxes(1, 2))[:, i, j], -x[:, i == j] @ i[i == j]

    def changes(self, moves: FloatArray) -> FloatArray:
        (i, j), back = self._triangle, np.linalg.inv(self._factor)
        changes = np.zeros((moves.shape[1], *back.shape))
        changes[:, i, j] = changes[:, j, i] = moves.T
        return ((back @ changes @ back.T)[:, i, j] / (1 + (i == j))).T

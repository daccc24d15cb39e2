"""The parameters of a variance that changes, and their starts and units."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from .._engine.ewma import Squares
from .._engine.protocols import Ewma
from .._engine.sample import Sample
from .._engine.variance import CONSTANT
from .._typing import BoolArray, FloatArray
from .blocks import Block, Components, Reparameterisation, Variables

if TYPE_CHECKING:
    from .spec import GaussianSpec, Spec

#: The steps of Fisher scoring for a start, and the most that each changes ``log h``.
_STEPS, _LONGEST = 12, 2.0
#: The smoothing weights that a start is chosen from, and the largest estimate.
_WEIGHTS, _MOST = (0.005, 0.03, 0.08, 0.2), 0.999


class LogVariance(Block):
    """The coefficients of the log variance on the columns of a table."""

    key = "log_variance"

    def __init__(self, columns: tuple[str, ...]) -> None:
        self._columns, self.size = columns, len(columns)

    def names(self) -> list[str]:
        return [f"logvar.{name}" for name in self._columns]

    def root(self, parts: Components, count: float) -> FloatArray:
        return np.eye(self.size) * np.sqrt(2 / count)


class _SquaredSine(Reparameterisation):
    """A weight from 0 to `_MOST`, with a fold at each end."""

    def constrain(self, x: FloatArray) -> FloatArray:
        return _MOST * np.sin(x) ** 2

    def unconstrain(self, values: FloatArray) -> FloatArray:
        return np.arcsin(np.sqrt(np.minimum(values / _MOST, 1.0)))

    def fold_steps(self, x: FloatArray) -> FloatArray:
        return np.where(np.abs(np.sin(2 * x)) < 1e-2, 1.0, 0.0)


class Smoothing(Block):
    """The weight of the newest squared error in a moving variance."""

    key, size = "ewma", 1

    def names(self) -> list[str]:
        return ["ewma.alpha"]

    def fault(self, parts: Components, argument: str) -> str | None:
        if 0 <= parts[self.key][0] < 1:
            return None
        return f"In {argument}, ewma.alpha must be at least 0 and below 1."

    def bounds(self, fixed: FloatArray) -> FloatArray:
        return np.array([[0.0, 1.0]])

    def reparameterisation(
        self, start: FloatArray, free: BoolArray, count: float
    ) -> Reparameterisation:
        return _SquaredSine()

    def interior(self, flat: FloatArray, free: BoolArray) -> FloatArray:
        return np.where(free, np.clip(flat, 1e-3, 0.9), flat)

    def repaired(self, flat: FloatArray, free: BoolArray) -> FloatArray:
        return np.where(free, np.clip(flat, 0.0, 0.99), flat)


def variance_blocks(variables: Variables) -> tuple[Block, ...]:
    """The blocks that follow the variances."""
    if variables.ewma:
        return (Smoothing(),)
    return (LogVariance(variables.variance),) if variables.variance else ()


def gamma_of(parts: Components) -> FloatArray:
    """The coefficients of a sample's table; that of a moving variance holds its log."""
    return parts.get(
        LogVariance.key, np.ones(1) if Smoothing.key in parts else CONSTANT
    )


def ewma_of(parts: Components, params: FloatArray) -> Ewma | None:
    """The rule of a moving variance, if there is one."""
    return Ewma(parts[Smoothing.key].item(), params) if Smoothing.key in parts else None


def starts(
    spec: "GaussianSpec", sample: Sample, constant: Iterable[FloatArray]
) -> Iterator[FloatArray]:
    """Complete some parameters of the `constant` model, from their squared errors."""
    plain, rows = spec.constant, replace(sample, variance=None)
    for first in constant:
        params = spec.inherit(dict(zip(plain.names, first, strict=True)))
        if spec.fault(params):
            yield params
            continue
        system = plain.build(first).gaussian
        squares = Squares.of(system, rows, system.solver(rows).kalman())
        if spec.variables.ewma:
            guesses = _smoothings(squares)
        else:
            design = np.column_stack([np.ones(len(sample)), sample.table])
            coefs = _gamma_regression(design, squares)
            guesses = [np.append(np.exp(coefs[0]), coefs[1:])]
        at = spec.slices[variance_blocks(spec.variables)[0].key]
        for guess in guesses:
            params[at] = guess[1:]
            yield np.where(spec.multiplied, guess[0] * params, params)


def _smoothings(squares: Squares) -> list[FloatArray]:
    """Choose a factor for the first variance, and a weight, from a few."""
    early, tried = squares.q[squares.count > 0], []
    for alpha in _WEIGHTS:
        scale = np.append(early[: int(1 / alpha)], 1.0).mean()
        ratio = 1 + squares.share * (scale * squares.path(alpha, scale)[:-1] - 1)
        deviance = squares.count @ (np.log(ratio) + squares.q / ratio)
        tried.append((deviance, scale, alpha))
    # A weight of 0 is often a local maximum, with a dip beside it.
    best = {min(tried), min(tried[1:])}
    return [np.array(choice[1:]) for choice in sorted(best)]


def _gamma_regression(design: FloatArray, squares: Squares) -> FloatArray:
    """Fit the mean of the squares with a log link, and a weak prior at no change."""
    coefs, weights = np.zeros(design.shape[1]), squares.count * squares.share
    inverse = np.linalg.inv((design.T * weights) @ design + np.eye(len(coefs)))
    for _ in range(_STEPS):
        ratios = squares.q * np.exp(-design @ coefs)
        step = inverse @ ((weights * (ratios - 1)) @ design - coefs)
        longest = np.abs(design @ step).max()
        coefs += step * min(1.0, _LONGEST / max(longest, 1e-300))
        if longest < 1e-2:
            break
    return coefs


class Centring:
    """
    Gives the columns of a variance table mean 0 and variance 1, for the search.

    The variances are then those of a typical row. If one is fixed, the means stay.
    """

    def __init__(self, sample: Sample, spec: "Spec") -> None:
        self._at = spec.slices.get(LogVariance.key, slice(0))
        self._multiplied, self.table = spec.multiplied, sample.variance
        self._mean = self._sd = CONSTANT
        if spec.variables.variance and sample.variance:
            rows = sample.table[np.asarray(sample.observed.any(axis=1))]
            self._mean = rows.mean(axis=0) * spec.free[spec.multiplied].all()
            self._sd = np.where(rows.std(axis=0) > 0, rows.std(axis=0), 1.0)
            values = (sample.variance.values - self._mean) / self._sd
            self.table = replace(sample.variance, values=values)

    def convert(self, params: FloatArray) -> FloatArray:
        """Return the parameters for the new table."""
        if not len(self._sd):
            return params
        params = params.copy()
        params[self._multiplied] *= np.exp(params[self._at] @ self._mean)
        params[self._at] *= self._sd
        return params

    def restore(self, params: FloatArray) -> FloatArray:
        """Invert `convert`."""
        if not len(self._sd):
            return params
        params = params.copy()
        params[self._at] /= self._sd
        if abs(shift := params[self._at] @ self._mean) > 150:
            raise ValueError(
                "The variance at a table of zeros is too far from that of the data to "
                "be stored. Subtract a typical value from each column of variance."
            )
        params[self._multiplied] *= np.exp(-shift)
        return params

    def restore_cov(self, params: FloatArray, cov: FloatArray) -> FloatArray:
        """The covariance of `restore`, by the delta method."""
        if not len(self._sd):
            return cov
        own, jacobian = self._multiplied, np.eye(len(params))
        jacobian[self._at, self._at] /= self._sd
        jacobian[own] *= np.exp(-params[self._at] @ (self._mean / self._sd))
        restored = self.restore(params)[own]
        jacobian[own, self._at] = -np.outer(restored, self._mean / self._sd)
        return jacobian @ cov @ jacobian.T

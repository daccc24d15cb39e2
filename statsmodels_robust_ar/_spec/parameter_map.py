"""The one map from the coordinates of a search to all the parameters of a model."""

from typing import TYPE_CHECKING

import numpy as np

from .._engine.optimise import Objective
from .._engine.protocols import Likelihood
from .._typing import BoolArray, FloatArray, IntArray
from .blocks import Reparameterisation

if TYPE_CHECKING:
    from .spec import Spec

#: The step of the central differences that give the map's derivatives.
_SPACING = 1e-5


class ParameterMap:
    """
    Unconstrained coordinates `x` for the free parameters, block by block.

    Parameters
    ----------
    spec : Spec
    count : float
        The number of observed values of each series.
    start : ndarray
        Admissible parameters, near which the search will start.

    Attributes
    ----------
    slices : dict
        Where the coordinates of each block are, by its key.
    """

    def __init__(self, spec: "Spec", count: float, start: FloatArray) -> None:
        self.spec, self.count, self.size = spec, count, spec.free_size
        self.slices: dict[str, slice] = {}
        self._free: IntArray = np.flatnonzero(spec.free)
        #: The blocks whose coordinates are not the parameters themselves, by key.
        self._curved: dict[str, tuple[slice, Reparameterisation]] = {}
        stop = 0
        for block, at in spec.layout:
            free = spec.free[at]
            first, stop = stop, stop + int(np.count_nonzero(free))
            self.slices[block.key] = slice(first, stop)
            if stop > first and (
                own := block.reparameterisation(start[at], free, count)
            ):
                self._curved[block.key] = slice(first, stop), own

    @property
    def is_linear(self) -> bool:
        """Whether the coordinates are the free parameters themselves."""
        return not self._curved

    @property
    def linear(self) -> BoolArray:
        """Which coordinates are parameters themselves."""
        linear = np.ones(self.size, dtype=bool)
        for at, _ in self._curved.values():
            linear[at] = False
        return linear

    def params(self, x: FloatArray) -> FloatArray:
        """Map a point, or each row of a matrix; LinAlgError if it is out of range."""
        if self._curved:
            x = x.copy()
            rows = x.reshape(-1, self.size)
            for at, own in self._curved.values():
                rows[:, at] = own.constrain(rows[:, at])
        return self.spec.with_fixed(self.embedded(x))

    def embedded(self, free: FloatArray) -> FloatArray:
        """Add zeros for the fixed parameters, along the last axis."""
        if self.size == self.spec.size:
            return free
        whole = np.zeros((*free.shape[:-1], self.spec.size))
        whole[..., self._free] = free
        return whole

    def coordinates(self, params: FloatArray) -> FloatArray:
        """Invert `params`."""
        x = params[self._free]
        for at, own in self._curved.values():
            x[at] = own.unconstrain(x[at])
        return x

    def interior(self, params: FloatArray) -> FloatArray:
        """Move a start off any fold, where the gradient vanishes."""
        free, layout = self.spec.free, self.spec.layout
        return np.concatenate(
            [own.interior(params[at], free[at]) for own, at in layout]
        )

    def reflected(self, params: FloatArray) -> tuple[FloatArray, float] | None:
        """
        The same model with admissible parameters, if the coordinates reach others.

        Also returns the factor by which that multiplies the innovation variance.
        """
        return None

    def _jacobians(self, x: FloatArray) -> list[tuple[slice, FloatArray]]:
        """For each curved block, a row of derivatives for each of its coordinates."""
        jacobians: list[tuple[slice, FloatArray]] = []
        for at, own in self._curved.values():
            moves = _SPACING * np.eye(size := at.stop - at.start)
            ends = own.constrain(x[at] + np.concatenate([moves, -moves]))
            jacobians.append((at, (ends[:size] - ends[size:]) / (2 * _SPACING)))
        return jacobians

    def gradient(self, x: FloatArray, slopes: FloatArray) -> FloatArray:
        """Turn derivatives in the parameters, on the last axis, into those in `x`."""
        slopes = slopes.take(self._free, axis=-1)
        for at, jacobian in self._jacobians(x):
            slopes[..., at] = slopes[..., at] @ jacobian.T
        return slopes

    def pulled_back(self, objective: Objective) -> Objective:
        """Turn a function of the parameters into one of `x`."""

        def function(x: FloatArray) -> tuple[float, FloatArray]:
            value, slopes = objective(self.params(x))
            return value, self.gradient(x, slopes)

        return function

    def covariance(self, x: FloatArray, cov: FloatArray) -> FloatArray:
        """
        Carry a covariance of `x` over to the parameters, by the delta method.

        At a fold the derivative vanishes. The standard error is then the distance at
        which the log-likelihood has fallen by a half.
        """
        result = cov.copy()
        for at, jacobian in self._jacobians(x):
            result[:, at] = result[:, at] @ jacobian
            result[at] = jacobian.T @ result[at]
        for at, own in self._curved.values():
            if (longest := own.fold_steps(x[at])).any():
                steps = np.diag(np.minimum(np.sqrt(cov.diagonal()[at]), longest))
                moved = (
                    own.constrain(x[at] + steps) + own.constrain(x[at] - steps)
                ) / 2
                moved -= own.constrain(x[None, at])
                result[at, at] += moved.T @ moved
        return self.embedded(self.embedded(result).T).T

    def root(self, x: FloatArray, likelihood: Likelihood) -> FloatArray:
        """Roughly, a square root of the covariance of estimates of `x`."""
        root = self.spec.root(self.params(x), likelihood)
        for at, _ in self._curved.values():
            root[at, at] = np.eye(at.stop - at.start) / np.sqrt(self.count)
        return root

"""Scale mixtures of normals, each with an independent discrete shift."""

from abc import abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from ..._typing import FloatArray
from ..transform import Transform
from .forecast import Forecast
from .mixture import Mixture, pooled_moments

#: Pairs of a centre and a spread evaluated at once.
_CHUNK = 2**20


class Components(NamedTuple):
    """
    The independent discrete laws of each cell's centre and standard deviation.

    Attributes
    ----------
    centres, weights : ndarray, shape (h, d, a)
    sds, masses : ndarray, shape (h, d, b)
    """

    centres: FloatArray
    weights: FloatArray
    sds: FloatArray
    masses: FloatArray


class ScaleMixtures(Forecast):
    """A law whose cells are described by `Components`."""

    @cached_property
    @abstractmethod
    def components(self) -> Components:
        """The law of each cell."""

    def _each_spread(
        self, method: Callable[..., object], *arguments: FloatArray
    ) -> FloatArray:
        """Apply a method of `Mixture` at each spread; the last axes are (h, d, b)."""
        centres, weights, sds, _ = self.components
        step, results = max(_CHUNK // (centres[0].size * sds.shape[2]), 1), []
        for at in range(0, len(sds), step):
            rows = slice(at, at + step)
            mixture = Mixture(centres[rows, :, None], weights[rows, :, None], sds[rows])
            each = (
                np.broadcast_to(x[rows, :, None], sds[rows].shape) for x in arguments
            )
            results.append(np.asarray(method(mixture, *each)))
        return np.concatenate(results, axis=-3)

    def _average(self, values: FloatArray) -> FloatArray:
        return (values * self.components.masses).sum(axis=-1)

    def cdf(self, x: FloatArray) -> FloatArray:
        return np.minimum(self._average(self._each_spread(Mixture.cdf, x)), 1.0)

    def sf(self, x: FloatArray) -> FloatArray:
        return np.minimum(self._average(self._each_spread(Mixture.sf, x)), 1.0)

    def log_prob(self, lower: FloatArray, upper: FloatArray) -> FloatArray:
        logs = self._each_spread(Mixture.log_prob, lower, upper)
        with np.errstate(divide="ignore"):
            return special.logsumexp(logs + np.log(self.components.masses), axis=-1)

    def ppf(self, level: float) -> FloatArray:
        centres, weights, sds, _ = self.components
        sign, tail = (1.0, self.cdf) if level < 0.5 else (-1.0, self.sf)
        goal = np.log(min(level, 1 - level))
        middle, unit = (centres * weights).sum(-1), np.exp(self._average(np.log(sds)))

        # The log of a power tail is linear in asinh, so false position is quick, in
        # Anderson and Bjorck's form.
        def excess(u: FloatArray) -> FloatArray:
            mass = tail(middle + sign * unit * np.sinh(u))
            return np.log(np.maximum(mass, 1e-300)) - goal

        old = np.full(unit.shape, np.arcsinh(special.ndtri(np.exp(goal))))
        at_old = excess(old)
        new = old - 0.3 * np.copysign(1.0, at_old)
        at_new = excess(new)
        for _ in range(100):
            going = (np.abs(at_new) > 1e-10) & (np.abs(new - old) > 1e-13)
            if not going.any():
                break
            between = going & (at_old * at_new <= 0)
            secant = at_new * (old - new) / np.where(between, at_new - at_old, 1.0)
            guess = new + going * np.where(between, secant, 2 * (new - old))
            at_guess = excess(guess)
            keep = between & (at_guess * at_new > 0)
            shrink = 1 - at_guess / np.where(keep, at_new, 1.0)
            at_old = np.where(keep, at_old * np.where(shrink > 0, shrink, 0.5), at_new)
            old, new, at_new = np.where(keep, old, new), guess, at_guess
        return middle + sign * unit * np.sinh(new)

    def clipped_moments(
        self, floor: FloatArray, ceiling: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        means, variances = self._each_spread(Mixture.clipped_moments, floor, ceiling)
        mean, var = pooled_moments(means, variances, self.components.masses)
        # An infinite moment stays infinite unless both tails are clipped.
        tailed = np.isinf(floor) | np.isinf(ceiling)
        mean, var = (
            np.where(tailed & np.isinf(whole), np.inf, clipped)
            for whole, clipped in zip(self.moments(), (mean, var), strict=True)
        )
        return mean, var

    def inverse_moments(
        self, transform: Transform, low: FloatArray, high: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        means, variances = self._each_spread(
            lambda mixture, *ends: mixture.inverse_moments(transform, *ends), low, high
        )
        return pooled_moments(means, variances, self.components.masses)

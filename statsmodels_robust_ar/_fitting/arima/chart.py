"""
Coordinates in which an ARIMA model has no constraints.

Each limit of the parameters is a fold, as of a sine at its peak, so that a maximum on
the boundary is an ordinary one. A full moving-average factor needs no fold: a root
and its reciprocal give the same likelihood.
"""

import math
from functools import cached_property

import numpy as np

from ..._engine.arma.orders import FACTORS, Orders, partial_correlations
from ..._engine.arma.process import inverse_roots
from ..._typing import BoolArray, FloatArray

#: The least share of the innovations in the variance that they and the noise make.
LEAST_SIGNAL = 1e-8
#: A coordinate this near a fold is at it.
_AT_FOLD = 1e-3
_SPACING = 1e-6


class Chart:
    """
    Maps *points* to the rows of a batch whose variances sum to one.

    An autoregressive factor has the arcsines of its partial correlations, in which the
    information is nearly constant. A factor with omitted lags is stretched along its
    radius. Any noise has an angle, whose squared sine is its share of the variance.

    Parameters
    ----------
    orders : Orders
    count : float
        The number of values, which sets how near the unit circle a root may come.
    """

    def __init__(self, orders: Orders, count: float) -> None:
        self.orders, self.count, self.size = orders, count, orders.size - 1
        self._limit = 1 - min(1e-4, 0.01 / count)
        self._partial: list[str] = []
        self._free: list[str] = []
        self._radial: list[str] = []
        for name in FACTORS:
            if lags := getattr(orders, name):
                # Evenly spaced lags are a full factor in a longer step.
                full = lags[-1] == lags[0] * len(lags) and not any(
                    j % lags[0] for j in lags
                )
                kind = self._partial if name.endswith("ar") else self._free
                (kind if full else self._radial).append(name)

    def rows(self, points: FloatArray) -> FloatArray:
        """Map each row of `points`."""
        orders, batch = self.orders, np.ones((len(points), self.size + 1))
        batch[:, :-1] = points
        for name in self._partial:
            coefs = self._limit * np.sin(points[:, orders.slices[name]])
            for j in range(1, coefs.shape[1]):
                coefs[:, :j] -= coefs[:, j, None] * coefs[:, j - 1 :: -1]
            batch[:, orders.slices[name]] = coefs
        for name in self._radial:
            for row in batch:
                radius = self._radius(name, row)
                self._stretch(name, row, self._top(name) * np.sinc(radius / np.pi))
        if orders.noise:
            batch[:, -2] = (1 - LEAST_SIGNAL) * np.sin(points[:, -1]) ** 2
            batch[:, -1] -= batch[:, -2]
        return batch

    def point(self, row: FloatArray) -> FloatArray:
        """Invert `rows`, whatever the sum of the variances."""
        orders, result = self.orders, row.copy()
        for name in self._partial:
            partials = np.array(partial_correlations(self._polynomial(name, row)))
            result[orders.slices[name]] = np.arcsin(
                (partials / self._limit).clip(-1, 1)
            )
        for name in self._radial:
            if radius := self._radius(name, row):
                angle = math.asin(min(radius / self._top(name), 1.0))
                self._stretch(name, result, angle / radius)
        if orders.noise:
            result[-2] = math.atan2(math.sqrt(row[-2]), math.sqrt(row[-1]))
        return result[:-1]

    def _top(self, name: str) -> float:
        return self._limit if name.endswith("ar") else 1.0

    def _polynomial(self, name: str, row: FloatArray) -> FloatArray:
        return self.orders.factor(name, row)[:: getattr(self.orders, name)[0]]

    def _radius(self, name: str, row: FloatArray) -> float:
        return float(np.abs(inverse_roots(self.orders.factor(name, row))).max())

    def _stretch(self, name: str, row: FloatArray, factor: float) -> None:
        row[self.orders.slices[name]] *= factor ** np.array(getattr(self.orders, name))

    def inverted(self, row: FloatArray) -> FloatArray | None:
        """The same process with its moving averages invertible; None if they are."""
        result = None
        for name in self._free:
            polynomial = self._polynomial(name, row)
            if partial_correlations(polynomial) is None:
                roots, result = (
                    inverse_roots(polynomial),
                    row.copy() if result is None else result,
                )
                outside = np.abs(roots) > 1
                result[-1] *= np.prod(np.abs(roots[outside])) ** 2
                roots[outside] = 1 / roots[outside]
                result[self.orders.slices[name]] = np.poly(roots).real[1:]
        return result

    def folded(self, point: FloatArray) -> BoolArray:
        """Which coordinates are at a limit of the parameters."""
        orders, result = self.orders, np.zeros(self.size, dtype=bool)
        for name in self._partial:
            result[orders.slices[name]] = (
                abs(np.cos(point[orders.slices[name]])) < _AT_FOLD
            )
        for name in self._radial:
            result[orders.slices[name]] = (
                abs(math.cos(self._radius(name, point))) < _AT_FOLD
            )
        if orders.noise:
            result[-1] = abs(math.sin(2 * point[-1])) < 2 * _AT_FOLD
        return result

    @cached_property
    def _waves(self) -> np.ndarray:
        """Powers of points just inside the unit circle, where a spectrum is finite."""
        orders = self.orders
        degree = max(orders.p, orders.q, orders.r)
        count = max(64, 4 * degree)
        points = np.exp(1j * np.pi * (np.arange(count) + 0.5) / count - 0.5 / count)
        return np.vander(points, degree + 1, increasing=True).T

    def information(self, point: FloatArray) -> FloatArray:
        """
        Whittle's information on the point and the log of the variances' sum.

        A ridge keeps it definite where roots cancel, and steps short.
        """
        orders, waves, size = self.orders, self._waves, self.size
        batch = self.rows(point + _SPACING * np.eye(size + 1, size))
        phi, theta = orders.polynomials(batch)
        spectra = (
            np.abs(theta @ waves[: orders.q + 1] / (phi @ waves[: orders.p + 1])) ** 2
        )
        if orders.noise:
            gain = np.abs(orders.delta @ waves[: orders.r + 1]) ** 2
            spectra = spectra * batch[:, -1:] + batch[:, -2:-1] * gain
        slopes = (spectra / spectra[-1] - 1) / _SPACING
        slopes[-1] = 1.0
        found = slopes @ slopes.T * (self.count / 2 / waves.shape[1])
        found.ravel()[:: size + 2] += 1 + 0.01 * self.count
        return found

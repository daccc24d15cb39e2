"""The transforms of all the series of a model, applied to arrays and samples."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np

from .._typing import BoolArray, FloatArray
from .curves import Curve, curve_of
from .sample import Sample

#: Values that were written with at most this many digits are restored exactly.
_DIGITS = 13


@dataclass(frozen=True)
class Transform:
    """
    A curve for each series; with none, the data are modelled as they are.

    Arrays have the series on their second axis.
    """

    curves: tuple[Curve, ...] = ()

    @classmethod
    def of(cls, names: Iterable[str | float | None]) -> "Transform":
        """Build from what the user calls each curve."""
        curves = tuple(map(curve_of, names))
        return cls(curves if any(curve.name is not None for curve in curves) else ())

    def __bool__(self) -> bool:
        return bool(self.curves)

    @property
    def names(self) -> list[str | float | None]:
        """The argument of `of`."""
        return [curve.name for curve in self.curves]

    @property
    def edges(self) -> FloatArray:
        """The lower end of each series' domain; a single one applies to all."""
        return np.array([curve.edge for curve in self.curves] or [-np.inf])

    @np.errstate(all="ignore")
    def _each(
        self, method: Callable[[Curve, FloatArray], FloatArray], values: FloatArray
    ) -> FloatArray:
        if not self:
            return values
        return np.stack([method(c, values[:, j]) for j, c in enumerate(self.curves)], 1)

    def inverse(self, z: FloatArray) -> FloatArray:
        """Take modelled values to the data's units."""
        return self._each(lambda curve, column: curve.inverse(column), z)

    def upper(self, y: FloatArray) -> FloatArray:
        """The bound on a modelled value that says that its inverse is at most `y`."""

        def bound(curve: Curve, y: FloatArray) -> FloatArray:
            z = np.where(y == np.inf, y, curve.forward(y))
            return np.where(y < curve.edge, -np.inf, z)

        return self._each(bound, y)

    def lower(self, y: FloatArray) -> FloatArray:
        """Likewise for at least `y`: the edge of the domain is an open end."""
        return self._each(
            lambda curve, y: np.where(y <= curve.edge, -np.inf, curve.forward(y)), y
        )

    def apply(self, sample: Sample) -> Sample:
        """Transform a sample whose values lie in the domain."""
        if not self:
            return sample
        upper = self.upper(sample.upper)
        lower = np.where(sample.exact, upper, self.lower(sample.lower))
        return replace(sample, lower=lower, upper=upper)

    def restore(self, sample: Sample) -> Sample:
        """Invert `apply`, without its rounding errors where the data were decimals."""
        if not self:
            return sample
        lower, upper = (self._each(_as_given, z) for z in (sample.lower, sample.upper))
        return replace(sample, lower=lower, upper=upper)

    def log_slopes(self, y: FloatArray) -> FloatArray:
        """The log Jacobian of each value; 0 where it has none that is finite."""
        if not self:
            return np.zeros(y.shape)
        logs = self._each(lambda curve, column: curve.log_slope(column), y)
        return np.where(np.isfinite(logs), logs, 0.0)

    @np.errstate(all="ignore")
    def normal_moments(
        self, mean: FloatArray, sd: FloatArray, low: FloatArray, high: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        """Apply each curve's `normal_moments` to its series."""
        moments = [
            curve.normal_moments(mean[:, j], sd[:, j], low[:, j], high[:, j])
            for j, curve in enumerate(self.curves)
        ]
        means, variances = zip(*moments, strict=True)
        return np.stack(means, 1), np.stack(variances, 1)

    def lacks(
        self, order: int, tail: float, low: FloatArray, high: FloatArray
    ) -> BoolArray:
        """
        Where the inverse of values within some bounds has no moment of an `order`.

        The values themselves have moments of the orders below `tail`.
        """
        powers = np.array([curve.power for curve in self.curves])
        if tail == np.inf:
            return np.zeros(high.shape, bool)
        tailed = np.isinf(high) | (np.isinf(low) & np.isinf(self.edges))
        return tailed & (order >= tail * powers)


def _as_given(curve: Curve, z: FloatArray) -> FloatArray:
    """Invert bounds, preferring a short decimal that has the very same image."""
    y = curve.inverse(z)
    scale = 10.0 ** np.clip(_DIGITS - np.ceil(np.log10(np.abs(y))), 0, 22)
    short = np.round(y * scale) / scale
    return np.where(np.isinf(z), z, np.where(curve.forward(short) == z, short, y))

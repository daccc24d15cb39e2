"""Runs of parameters, each with its names, units, constraint, start and prior."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import optimize, special

from .._engine.qmc import SEED
from .._engine.sample import Sample
from .._engine.spans import Spans
from .._typing import BoolArray, FloatArray, IntArray

#: The arrays that a system is built from, such as its ``"lags"``, by name.
Components = dict[str, FloatArray]
#: The largest inverse root of a start that is safely inside the admissible region.
RADIUS = 0.95
_GAIN, _TRIES = 1e-6, 4


class InadmissibleError(ValueError):
    """The fixed values leave the other parameters no admissible region."""


@dataclass(frozen=True)
class Variables:
    """
    The names of what a model relates.

    Attributes
    ----------
    series, terms, exog : tuple of str
        The responses, the deterministic terms and the other regressors.
    vector : bool
        Whether names and output say which series they belong to, as in a VAR.
    variance : tuple of str
        The columns of the table that the log of the innovation variance is linear in.
    ewma : bool
        Whether that variance follows recent squared errors instead.
    differenced : tuple of int
        The positions of the series that a vector autoregression differences.
    """

    series: tuple[str, ...]
    terms: tuple[str, ...] = ()
    exog: tuple[str, ...] = ()
    vector: bool = False
    variance: tuple[str, ...] = ()
    ewma: bool = False
    differenced: tuple[int, ...] = ()

    @property
    def regressors(self) -> tuple[str, ...]:
        """All the regressors of each series."""
        return self.terms + self.exog

    @cached_property
    def columns(self) -> IntArray:
        """
        The column of the design for each regressor and series, shape (k, d).

        If only some series are differenced, they have their own copy of the terms.
        """
        terms, k, d = len(self.terms), len(self.regressors), len(self.series)
        columns = np.repeat(np.arange(k)[:, None], d, axis=1)
        if 0 < len(self.differenced) < d:
            columns[terms:] += terms
            columns[:terms, self.differenced] += terms
        return columns

    def design_of(self, design: FloatArray, series: int) -> FloatArray:
        """The `regressors` of one series."""
        shared = design.shape[1] == len(self.regressors)
        return design if shared else design[:, self.columns[:, series]]

    def alone(self, sample: Sample, series: int) -> tuple["Variables", Sample]:
        """One series of a `sample`, with its own regressors, differences and sums."""
        at = slice(series, series + 1)
        rows = replace(
            sample,
            lower=sample.lower[:, at],
            upper=sample.upper[:, at],
            design=self.design_of(sample.design, series),
            spans=sample.spans and Spans(sample.lengths[:, at]),
        )
        differenced = (0,) * (series in self.differenced)
        return replace(self, series=self.series[at], differenced=differenced), rows

    @property
    def heteroscedastic(self) -> bool:
        """Whether the innovation variance changes."""
        return self.ewma or bool(self.variance)


class Reparameterisation(ABC):
    """
    A map from unconstrained coordinates to the free parameters of a block.

    It is statsmodels' ``transform_params``. An edge of the admissible region may be a
    *fold*, as a sine has at its peak, which makes a maximum there a stationary point.
    """

    @abstractmethod
    def constrain(self, x: FloatArray) -> FloatArray:
        """Map each row of `x`, or raise LinAlgError if one is out of range."""

    @abstractmethod
    def unconstrain(self, values: FloatArray) -> FloatArray:
        """Invert `constrain`, for one vector."""

    def fold_steps(self, x: FloatArray) -> FloatArray:
        """The largest standard error of each coordinate that is at a fold; else 0."""
        return np.zeros(len(x))


class Prior:
    """
    A block's prior, in coordinates in which the posterior is nearly normal.

    By default those are the parameters themselves, and the prior is flat.

    Attributes
    ----------
    centre : ndarray
        The coordinates of the estimates.
    """

    def __init__(self, estimates: FloatArray) -> None:
        self.centre = estimates

    def at(self, x: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The parameters for each row of `x`, and the log density up to a constant."""
        return x, np.zeros(len(x))

    def changes(self, moves: FloatArray) -> FloatArray:
        """Turn changes in the estimates, in columns, into changes in `x`."""
        return moves


class Block(ABC):
    """
    Consecutive parameters with one role.

    Their *value* is an array, linear in them, that is added to one component of the
    system. A subclass needs `key`, `size` and `names`; all else has a default.

    Attributes
    ----------
    key : str
        Its name among the blocks of a spec.
    size : int
        The number of parameters.
    lags : tuple of int
        The lags at which it has coefficients of their own.
    """

    key: str
    size: int
    lags: tuple[int, ...] = ()

    @abstractmethod
    def names(self) -> list[str]:
        """The name of each parameter."""

    @property
    def component(self) -> str:
        """The component that the value is added to."""
        return self.key

    @property
    def per_series(self) -> int:
        """How many observed values of each series the parameters use up."""
        return self.size

    def unpack(self, flat: FloatArray) -> FloatArray:
        """Return the value."""
        return flat

    def pack(self, value: FloatArray) -> FloatArray:
        """Invert `unpack`."""
        return value.ravel()

    def gradient(self, slope: FloatArray) -> FloatArray:
        """Turn derivatives in the component into derivatives in the parameters."""
        return self.pack(slope)

    def factors(self, unit: FloatArray) -> FloatArray:
        """What multiplies each parameter when the series are multiplied by `unit`."""
        return np.ones(self.size)

    def multiplied(self) -> BoolArray:
        """Which parameters a changing variance multiplies."""
        return np.zeros(self.size, dtype=bool)

    def root(self, parts: Components, count: float) -> FloatArray:
        """Roughly, a square root of the covariance of estimates from `count` rows."""
        return np.eye(self.size) / np.sqrt(count)

    # The constraint.

    def fault(self, parts: Components, argument: str) -> str | None:
        """Say why these parameters, given as `argument`, are inadmissible."""
        return None

    def bounds(self, fixed: FloatArray) -> FloatArray:
        """Limits that each parameter cannot pass, (size, 2); `fixed` is NaN if free."""
        return np.tile([-np.inf, np.inf], (self.size, 1))

    def reparameterisation(
        self, start: FloatArray, free: BoolArray, count: float
    ) -> Reparameterisation | None:
        """
        The coordinates of a search from `start`, with `count` values of each series.

        With None it moves the parameters themselves, and steps back from any edge.
        """
        return None

    def repaired(self, flat: FloatArray, free: BoolArray) -> FloatArray:
        """Move the `free` parameters so as to make all of them admissible."""
        return flat

    # The start and the prior.

    def neutral(self) -> FloatArray:
        """The parameters where nothing suggests others."""
        return np.zeros(self.size)

    def starts(self, sample: Sample) -> Iterable[dict[str, FloatArray]]:
        """Suggest values of this block and others, from residuals of unit size."""
        return ()

    def interior(self, flat: FloatArray, free: BoolArray) -> FloatArray:
        """Move a start off any fold, where the gradient vanishes."""
        return flat

    def log_prior(self, parts: Components) -> tuple[float, Components] | None:
        """A proper prior, which the estimates allow for; its slopes, by component."""
        return None

    def prior(self, flat: FloatArray, se: FloatArray, free: BoolArray) -> Prior:
        """The vague prior, with coordinates about estimates of standard errors `se`."""
        return Prior(flat)


class Regression(Block):
    """Coefficients by regressor and then by series; the value has a row per column."""

    key = "regression"

    def __init__(self, variables: Variables) -> None:
        self._variables, self._dim = variables, len(variables.series)
        self.size = len(variables.regressors) * self._dim

    @property
    def per_series(self) -> int:
        return self.size // self._dim

    def names(self) -> list[str]:
        variables = self._variables
        if not variables.vector:
            return list(variables.regressors)
        terms = [*variables.terms, *(f"beta.{name}" for name in variables.exog)]
        return [f"{term}.{eq}" for term in terms for eq in variables.series]

    def factors(self, unit: FloatArray) -> FloatArray:
        return unit[None].repeat(self.per_series, axis=0).ravel()

    def unpack(self, flat: FloatArray) -> FloatArray:
        coefs = flat.reshape(-1, self._dim)
        if not (self._variables.differenced and self.size):
            return coefs
        columns = self._variables.columns
        beta = np.zeros((columns.max() + 1, self._dim))
        np.put_along_axis(beta, columns, coefs, axis=0)
        return beta

    def pack(self, value: FloatArray) -> FloatArray:
        if self._variables.differenced:
            value = np.take_along_axis(value, self._variables.columns, axis=0)
        return value.ravel()


def within_radius(
    radius: Callable[[FloatArray], float], flat: FloatArray, free: BoolArray
) -> FloatArray:
    """Move the `free` parameters until `radius` is `RADIUS`, or as low as it goes."""

    def filled(own: FloatArray) -> FloatArray:
        result = flat.copy()
        result[free] = own
        return result

    def excess(own: FloatArray) -> float:
        return max(radius(filled(own)) - RADIUS, 0.0)

    # A fixed value can put a floor under the radius; a move must then gain clearly.
    best = flat[free]
    for share in (0.9, 0.7, 0.4, 0.0):
        if excess(share * flat[free]) < excess(best) - _GAIN:
            best = share * flat[free]
    # The radius has kinks where roots meet, and is stationary at symmetric points.
    others = np.random.default_rng(SEED).normal(size=(_TRIES, len(best)))
    for start in (best, flat[free], *others) if len(best) else ():
        for method in ("BFGS", "Nelder-Mead"):
            if excess(best) > (1 - RADIUS) / 2:
                lowest = optimize.minimize(excess, start, method=method)
                start = lowest.x
                best = start if lowest.fun < excess(best) - _GAIN else best
        if excess(best) < 1 - RADIUS + _GAIN:
            break
    return filled(best)


def coefficient_bounds(lags: tuple[int, ...], fixed: FloatArray) -> FloatArray:
    """Limits of the coefficients of a polynomial with no root in the unit circle."""
    used = np.array(lags, dtype=int)[fixed != 0]
    step, degree = np.gcd.reduce(used) or 1, used.max(initial=0)
    reach = special.comb(degree // step, np.array(lags) // step)
    return np.column_stack([-reach, reach])

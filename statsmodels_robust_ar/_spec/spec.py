"""A model as a list of parameter blocks."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from itertools import accumulate, compress
from typing import ClassVar, TypeVar

import numpy as np

from .._engine.arma.orders import Orders
from .._engine.linalg import inverse_root
from .._engine.protocols import GaussianLikelihood, Likelihood, Parameters, System
from .._engine.sample import Sample
from .._typing import BoolArray, FloatArray, IntArray
from . import variance
from .ar.minnesota import Minnesota
from .blocks import Block, Components, Variables
from .contrasts import contrasts
from .ewma import EwmaLikelihood
from .parameter_map import ParameterMap

_Spec = TypeVar("_Spec", bound="Spec")
#: For rows of parameters: which of them are admissible, and for those the best
#: regression, a square root of its covariance, and the restricted log-likelihood.
Marginals = Callable[[FloatArray], tuple[IntArray, FloatArray, FloatArray, FloatArray]]


class CollapseError(ArithmeticError):
    """The likelihood grows without bound as the innovations vanish."""


@dataclass(frozen=True)
class Solution:
    """
    Estimates and their covariance, which is zero for fixed parameters.

    `identified` is False when the likelihood is flat in some direction, and `interior`
    when it rises all the way to a singular innovation covariance. `llf` is the
    log-likelihood, where the search gives it exactly. `cov_slopes` come from the
    restricted likelihood; see `Satterthwaite`.
    """

    params: FloatArray
    cov: FloatArray
    converged: bool = True
    identified: bool = True
    interior: bool = True
    llf: float | None = None
    cov_slopes: FloatArray | None = None


@dataclass(frozen=True)
class Spec(ABC):
    """
    All that defines a model but its data and the values of its free parameters.

    A subclass lists its blocks and builds a system from their values. The search, the
    change of units, the starts, order selection and the names follow from that list.

    Attributes
    ----------
    variables : Variables
    fixed : tuple
        The name and value of each parameter that is not estimated.
    shrinkage : Minnesota or None
        A prior on the lags of an autoregression.
    """

    variables: Variables
    fixed: tuple[tuple[str, float], ...] = field(default=(), kw_only=True)
    shrinkage: Minnesota | None = field(default=None, kw_only=True)
    #: The name of the model's arguments in a saved file.
    family: ClassVar[str] = "autoregression"
    #: The keys of the blocks that its fast path and closed forms know of.
    plain_blocks: ClassVar[tuple[str, ...]] = ()
    #: The law of the innovations, as users name it.
    dist: ClassVar[str] = "normal"
    #: Why a series that is nearly all censored is refused, if it is.
    censored_refusal: ClassVar[str | None] = None
    #: Whether its ``"covariance"`` may become singular, unless a barrier prevents it.
    may_collapse: ClassVar[bool] = False
    #: The fewest draws of the parameters that a forecast is averaged over.
    fewest_draws: ClassVar[int] = 64

    @cached_property
    @abstractmethod
    def blocks(self) -> tuple[Block, ...]:
        """The blocks, in the order of the parameters; the regression is first."""

    @property
    @abstractmethod
    def title(self) -> str:
        """The order, as it is printed after the name of the class."""

    @abstractmethod
    def build(self, params: FloatArray) -> System:
        """Return the model at `params`."""

    @property
    def has_noise(self) -> bool:
        """Whether each value has a measurement error."""
        return False

    def build_signal(self, params: FloatArray) -> System:
        """Like `build`, for a system that smooths and forecasts without that error."""
        return self.build(params)

    @abstractmethod
    def likelihood(self, sample: Sample) -> Likelihood:
        """Return the likelihood of `sample`, for the search."""

    @property
    @abstractmethod
    def normal(self) -> "GaussianSpec":
        """The same model with normal errors."""

    # What follows from the blocks.

    @cached_property
    def slices(self) -> dict[str, slice]:
        """Where the parameters of each block are, by its key."""
        ends = accumulate(block.size for block in self.blocks)
        return {
            block.key: slice(end - block.size, end)
            for block, end in zip(self.blocks, ends, strict=True)
        }

    @cached_property
    def size(self) -> int:
        """The number of parameters."""
        return sum(block.size for block in self.blocks)

    @cached_property
    def names(self) -> list[str]:
        """The names of the parameters."""
        return [name for block in self.blocks for name in block.names()]

    @property
    def dim(self) -> int:
        """The number of series."""
        return len(self.variables.series)

    @cached_property
    def lags_used(self) -> tuple[int, ...]:
        """The lags with a coefficient of their own, once for each block, in order."""
        return tuple(sorted(lag for block in self.blocks for lag in block.lags))

    @property
    def order(self) -> int:
        """The longest of the `lags_used`."""
        return max(self.lags_used, default=0)

    @property
    def is_autoregression(self) -> bool:
        """Whether the errors are a stationary autoregression, and nothing more."""
        return "lags" in self.slices and not self.variables.differenced

    @property
    def is_plain(self) -> bool:
        """Whether the blocks are those that closed forms know, and are left free."""
        free = not (self.fixed or self.shrinkage or self.variables.differenced)
        return free and tuple(self.slices) == self.plain_blocks

    @cached_property
    def layout(self) -> list[tuple[Block, slice]]:
        """Each block, with the positions of its parameters."""
        return list(zip(self.blocks, self.slices.values(), strict=True))

    def components(self, params: FloatArray) -> Components:
        """Sum the values of the blocks by component; a narrower one ends in zeros."""
        parts: Components = {}
        for block, at in self.layout:
            name, value = block.component, block.unpack(params[at])
            if name in parts:
                narrow, wide = sorted((parts[name], value), key=np.size)
                value = wide.copy()
                value[..., : narrow.shape[-1]] += narrow
            parts[name] = value
        return parts

    def pack(self, **values: FloatArray) -> FloatArray:
        """Return the parameters of the values given by key; others are neutral."""
        return np.concatenate([
            block.pack(values[block.key]) if block.key in values else block.neutral()
            for block in self.blocks
        ])  # fmt: skip

    def gradient(self, **slopes: FloatArray) -> FloatArray:
        """Flatten the derivatives in each component; those not given are zero."""
        return np.concatenate([
            np.zeros(block.size) if (slope := slopes.get(block.component)) is None
            else block.gradient(slope)
            for block in self.blocks
        ])  # fmt: skip

    def log_prior(self, params: FloatArray) -> tuple[float, FloatArray]:
        """The log density of the blocks' proper priors, and its gradient."""
        parts, value, slope = self.components(params), 0.0, np.zeros(self.size)
        for own in filter(None, (block.log_prior(parts) for block in self.blocks)):
            value, slope = value + own[0], slope + self.gradient(**own[1])
        return value, slope

    def positions(self, names: list[str]) -> IntArray:
        """Where some parameters are."""
        return np.array([self.names.index(name) for name in names], dtype=np.intp)

    def inherit(self, params: Mapping[str, float]) -> FloatArray:
        """Take parameters by name from another model; the rest are neutral."""
        neutral = zip(self.names, self.pack(), strict=True)
        return np.array([params.get(name, value) for name, value in neutral])

    def factors(self, unit: FloatArray) -> FloatArray:
        """What multiplies each parameter when the series are multiplied by `unit`."""
        return np.concatenate([block.factors(unit) for block in self.blocks])

    @cached_property
    def multiplied(self) -> BoolArray:
        """Which parameters a changing variance multiplies."""
        return np.concatenate([block.multiplied() for block in self.blocks])

    def root(self, params: FloatArray, likelihood: Likelihood) -> FloatArray:
        """Roughly, a square root of the covariance of the free estimates."""
        parts, stop = self.components(params), len(self.free_regression)
        root = np.zeros((self.free_size, self.free_size))
        root[:stop, :stop] = self.regression_root(params, likelihood)
        for block, at in self.layout[1:]:
            own, free = block.root(parts, likelihood.count), self.free[at]
            if not free.all():
                back = np.linalg.inv(own)[:, free]
                own = inverse_root(back.T @ back)
            start, stop = stop, stop + len(own)
            root[start:stop, start:stop] = own
        return root

    def regression_root(self, params: FloatArray, likelihood: Likelihood) -> FloatArray:
        """The part of `root` for the regression."""
        free = self.free_regression
        return inverse_root(likelihood.information(params)[free][:, free])

    def fault(self, params: FloatArray, argument: str = "params") -> str | None:
        """Say why `params`, given as `argument`, are inadmissible."""
        # The variances come last, and the other constraints take them as valid.
        parts = self.components(params)
        faults = (block.fault(parts, argument) for block in reversed(self.blocks))
        return next(filter(None, faults), None)

    @property
    def bounds(self) -> FloatArray:
        """Limits that each parameter cannot pass, shape (size, 2)."""
        fixed = self.with_fixed(np.full(self.size, np.nan))
        return np.vstack([block.bounds(fixed[at]) for block, at in self.layout])

    # Fixed parameters.

    def fixing(self: _Spec, values: Mapping[str, float]) -> _Spec:
        """Return the spec with these parameters fixed too."""
        if not values:
            return self
        known = dict(self.fixed) | dict(values)
        fixed = tuple((name, known[name]) for name in self.names if name in known)
        return replace(self, fixed=fixed)

    @cached_property
    def free(self) -> BoolArray:
        """Which parameters are estimated."""
        free = np.ones(self.size, dtype=bool)
        if self.fixed:
            free[self.positions([name for name, _ in self.fixed])] = False
        return free

    @property
    def free_size(self) -> int:
        """Their number."""
        return self.size - len(self.fixed)

    @cached_property
    def free_regression(self) -> IntArray:
        """The positions of those that belong to the regression."""
        return np.flatnonzero(self.free[self.slices["regression"]])

    @cached_property
    def free_dynamics(self) -> IntArray:
        """The positions of the other free parameters."""
        return np.flatnonzero(self.free)[len(self.free_regression) :]

    @cached_property
    def free_lags(self) -> tuple[int, ...]:
        """Those of the `lags_used` at which some coefficient is estimated."""
        if not self.fixed:
            return self.lags_used
        lags: list[int] = []
        for block, at in self.layout:
            if block.lags:
                free = self.free[at].reshape(self.dim, len(block.lags), -1)
                lags += compress(block.lags, free.sum(axis=(0, 2)))
        return tuple(sorted(lags))

    @property
    def shrunk_size(self) -> int:
        """The number of free parameters that have the prior of `shrinkage`."""
        return int(self.free[self.slices["lags"]].sum()) if self.shrinkage else 0

    @property
    def per_series(self) -> int:
        """How many observed values of each series the free parameters use up."""
        return sum(
            block.per_series * int(np.count_nonzero(self.free[at])) // block.size
            for block, at in self.layout
            if block.size
        )

    def with_fixed(self, params: FloatArray) -> FloatArray:
        """Return `params`, or rows of them, with the fixed values in their places."""
        if self.fixed:
            params = params.copy()
            params[..., ~self.free] = [value for _, value in self.fixed]
        return params

    def repaired(self, params: FloatArray) -> FloatArray:
        """Put in the fixed values, and try to make the result admissible."""
        params = self.with_fixed(params)
        return np.concatenate(
            [block.repaired(params[at], self.free[at]) for block, at in self.layout]
        )

    # What a spec may offer to the search. Samples and parameters are standardised.

    def starts(self, sample: Sample, maxiter: int) -> Iterator[FloatArray]:
        """Yield parameters to start from; with none, the `normal` fit is the start."""
        for block in self.blocks:
            for values in block.starts(sample):
                yield self.pack(**values)

    def parameter_map(self, count: float, start: FloatArray) -> ParameterMap:
        """The coordinates of a search from `start`."""
        return ParameterMap(self, count, start)

    def fast_fit(
        self, sample: Sample, start: FloatArray | None, maxiter: int, reml: bool = False
    ) -> Solution | None:
        """The maximum by a faster route than the general search, if there is one."""
        return None

    def rough_fit(self, sample: Sample, maxiter: int) -> Solution | None:
        """A peak and its `llf`, from one start and without errors, if that is fast."""
        return None

    def fast_marginals(self, sample: Sample, params: FloatArray) -> Marginals | None:
        """A way to evaluate many parameters near `params` at once, in any units."""
        return None

    def normal_limit(self, params: FloatArray, count: float) -> FloatArray | None:
        """`params` with normal errors, if `count` rows cannot tell the two apart."""
        return None

    @abstractmethod
    def require_maximum(self, params: FloatArray, converged: bool) -> None:
        """Raise if a search ended on its way to an unbounded likelihood."""

    # What is said of the estimates.

    def notes(self, params: FloatArray, cov: FloatArray | None) -> list[str]:
        """Sentences that a summary needs for these estimates to be read rightly."""
        return []

    def limits(self, params: FloatArray, cov: FloatArray) -> list[str]:
        """Sentences on the estimates that are at the edge of their range."""
        return []

    # Differencing.

    @property
    def anchors(self) -> int:
        """The number of values that it takes to fix the level, under differencing."""
        return 0

    @property
    def degrees(self) -> tuple[int, int]:
        """The autoregressive and moving-average orders of the differenced errors."""
        return self.order, 0

    @property
    def differencing(self) -> FloatArray:
        """The differencing polynomial, lag 0 first."""
        return np.ones(1)

    def differences_of(self, series: int) -> Orders:
        """The differencing of one series."""
        return Orders(diff=int(series in self.variables.differenced))

    def spent(self, sample: Sample) -> int:
        """How many of those are in `sample`; the likelihood is conditional on them."""
        return 0

    def scored(self, sample: Sample) -> Sample:
        """The values that the likelihood is a density of: all but those `spent`."""
        return sample

    def differenced(self, values: FloatArray) -> FloatArray:
        """Apply any differencing to rows; a difference that lacks a value is NaN."""
        return values

    def contrasts(
        self,
        design: FloatArray,
        values: FloatArray,
        observed: BoolArray,
        lengths: IntArray | None = None,
        series: int = 0,
    ) -> tuple[FloatArray, int]:
        """
        Return regressors and then values, as rows for least squares, and their count.

        They are those `observed`, less whatever differencing removes. The values may be
        sums over so many `lengths`.
        """
        return contrasts(design, values, observed, lengths, self.differences_of(series))


class GaussianSpec(Spec):
    """A model with normal errors."""

    def likelihood(self, sample: Sample) -> GaussianLikelihood:
        if self.variables.ewma and not sample.variance:
            return EwmaLikelihood(self, sample)
        return self.table_likelihood(sample, self)

    @abstractmethod
    def table_likelihood(
        self, sample: Sample, parameters: Parameters
    ) -> GaussianLikelihood:
        """The likelihood, if the variance is constant or the sample has its table."""

    @property
    def normal(self) -> "GaussianSpec":
        return self

    @property
    def constant(self) -> "GaussianSpec":
        """The same model with a constant variance, and nothing fixed."""
        variables = replace(self.variables, variance=(), ewma=False)
        return replace(self, variables=variables, fixed=())

    def starts(self, sample: Sample, maxiter: int) -> Iterator[FloatArray]:
        if self.variables.heteroscedastic:
            plain = self.constant.starts(replace(sample, variance=None), maxiter)
            return variance.starts(self, sample, plain)
        return self._starts(sample, maxiter)

    def _starts(self, sample: Sample, maxiter: int) -> Iterator[FloatArray]:
        """The `starts` for a constant variance."""
        return super().starts(sample, maxiter)


@lru_cache(maxsize=32)
def interned(spec: Spec) -> Spec:
    """An equal spec that is shared, with all that it has cached, by like models."""
    return spec

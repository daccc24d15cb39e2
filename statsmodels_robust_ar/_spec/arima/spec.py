"""A regression with Gaussian seasonal ARIMA errors, and perhaps noise."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from ..._engine.arma.levels import Levels
from ..._engine.arma.likelihood import ArmaLikelihood
from ..._engine.arma.orders import FACTORS, Orders, correlate
from ..._engine.arma.problem import ArmaProblem, derivative, stepped
from ..._engine.arma.process import ArmaProcess, multiply
from ..._engine.arma.signal import SignalSystem
from ..._engine.arma.solver import ArmaSystem
from ..._engine.protocols import Parameters
from ..._engine.qmc import SEED
from ..._engine.sample import Sample
from ..._typing import FloatArray
from ..ar.spec import Autoregression
from ..ar.starts import spacing
from ..blocks import Block, Regression, Variables
from ..spec import CollapseError, GaussianSpec, Solution
from ..variance import ewma_of, gamma_of, variance_blocks
from . import fast_path, starts
from .blocks import LagFactor, Variances
from .coordinates import radius
from .parameter_map import ArimaMap

#: A root this near the unit circle is on it, and this share of a variance is none.
_EDGE, _NO_SHARE = 2e-4, 1e-6
#: A variance this small, beside that of the differences, has vanished.
_VANISHED = 1e-10
#: How the sentence on a root at the edge starts, by factor.
ON_CIRCLE = {
    "ma": "A moving-average root is on the unit circle",
    "seasonal_ma": "A seasonal moving-average root is on the unit circle",
}


def arima_spec(variables: Variables, orders: Orders) -> "Arima | PureAr":
    """Return the spec for `orders`; an autoregression keeps its own, faster solver."""
    if orders.is_autoregression:
        return PureAr(variables, tuple(orders.ar_lags), orders)
    return Arima(variables, orders)


def written(orders: Orders) -> tuple[tuple[object, ...], tuple[object, ...]]:
    """The ``order`` and ``seasonal_order`` that a user would give."""
    p, q, big_p, big_q = (
        orders.degree(name) if orders.is_full(name) else list(getattr(orders, name))
        for name in FACTORS
    )
    return (p, orders.diff, q), (big_p, orders.seasonal_diff, big_q, orders.period)


def _title(orders: Orders) -> str:
    order, seasonal = written(orders)
    return f"{order}x{seasonal}" if orders.period else str(order)


@dataclass(frozen=True)
class Arima(GaussianSpec):
    """The spec of `RobustARIMA`, where it is more than an autoregression."""

    orders: Orders
    family: ClassVar[str] = "arima"
    plain_blocks: ClassVar[tuple[str, ...]] = ("regression", *FACTORS, "variances")
    censored_refusal: ClassVar[str] = (
        "That cannot determine a model with differencing, moving averages or noise. "
        "Report the share of values beyond the limit instead, or fit a short "
        "autoregression."
    )
    #: Each forecast costs much more here, beside a fit, than in an autoregression.
    fewest_draws: ClassVar[int] = 40

    @cached_property
    def blocks(self) -> tuple[Block, ...]:
        # Reflecting a root gives the same model only if the variance is constant.
        free_scale = not (
            "sigma2" in dict(self.fixed) or self.variables.heteroscedastic
        )
        factors = (LagFactor(self.orders, name, free_scale) for name in FACTORS)
        own = Regression(self.variables), *factors, Variances(self.orders.noise)
        return *own, *variance_blocks(self.variables)

    @property
    def title(self) -> str:
        return _title(self.orders)

    def arma(self, params: FloatArray) -> ArmaProcess:
        """The errors, as an ARIMA process."""
        return self.build(params).process

    def build(self, params: FloatArray) -> ArmaSystem:
        parts = self.components(params)
        row = [*(parts[name] for name in FACTORS), gamma_of(parts), parts["variances"]]
        process = ArmaProcess(self.orders, np.concatenate(row))
        return ArmaSystem(parts["regression"], process, ewma=ewma_of(parts, params))

    @property
    def has_noise(self) -> bool:
        return self.orders.noise

    def build_signal(self, params: FloatArray) -> ArmaSystem:
        system = self.build(params)
        if not self.has_noise:
            return system
        return SignalSystem(system.beta, system.process, ewma=system.ewma)

    def table_likelihood(
        self, sample: Sample, parameters: Parameters
    ) -> ArmaLikelihood:
        return ArmaLikelihood(sample, self.orders, parameters)

    def parameter_map(self, count: float, start: FloatArray) -> ArimaMap:
        return ArimaMap(self, count, start)

    def _starts(self, sample: Sample, maxiter: int) -> Iterator[FloatArray]:
        if self.is_plain:
            yield from fast_path.peaks(self, sample, maxiter)
            return
        orders = self.orders
        first = starts.hannan_rissanen(ArmaProblem(sample, orders))
        spaced = starts.spaced(orders, spacing(sample))
        for row in (first, *starts.others(orders, first), *spaced):
            values = {name: row[at] for name, at in orders.slices.items()}
            yield self.pack(**values, variances=row[-1 - orders.noise :])

    def fast_fit(
        self, sample: Sample, start: FloatArray | None, maxiter: int, reml: bool = False
    ) -> Solution | None:
        if reml or sample.censored.any() or not self.is_plain:
            return None
        return fast_path.fit(self, sample, start, maxiter)

    def rough_fit(self, sample: Sample, maxiter: int) -> Solution | None:
        if sample.censored.any() or not self.is_plain:
            return None
        return fast_path.rough_fit(self, sample, maxiter)

    def require_maximum(self, params: FloatArray, converged: bool) -> None:
        at = self.slices["variances"]
        if params[at].sum() < _VANISHED and self.free[at].any():
            raise CollapseError

    @property
    def anchors(self) -> int:
        return self.orders.r

    @property
    def degrees(self) -> tuple[int, int]:
        orders = self.orders
        return orders.p, max(orders.q, orders.noise * (orders.p + orders.r))

    @property
    def differencing(self) -> FloatArray:
        return self.orders.delta

    def spent(self, sample: Sample) -> int:
        return Levels(sample.padded(self.orders.r), self.orders).rank

    def scored(self, sample: Sample) -> Sample:
        anchors = Levels(sample.padded(self.orders.r), self.orders).anchors
        return sample.blanked(np.isin(np.arange(len(sample)), anchors)[:, None])

    def differenced(self, values: FloatArray) -> FloatArray:
        return multiply(self.orders.delta, values)[self.orders.r :]

    def differences_of(self, series: int) -> Orders:
        return self.orders

    def notes(self, params: FloatArray, cov: FloatArray | None) -> list[str]:
        notes = []
        if self.orders.r:
            notes.append(
                "The log likelihood is conditional on the values that fix the level; "
                "do not compare it across different differencing."
            )
        return notes + (self.limits(params, cov) if cov is not None else [])

    def limits(self, params: FloatArray, cov: FloatArray) -> list[str]:
        row, sentences = self.arma(params).row, []
        for name, opening in ON_CIRCLE.items():
            estimated = self.free[self.slices[name]].any()
            if estimated and radius(self.orders.factor(name, row)) > 1 - _EDGE:
                kind = "seasonal " * (name != "ma")
                differenced = self.orders.seasonal_diff if kind else self.orders.r
                advice = f" Less {kind}differencing may do." * bool(differenced)
                sentences.append(
                    f"{opening}, where its standard error is only a guide.{advice}"
                )
        if self.orders.noise:
            at = self.slices["variances"]
            noise, signal = self.free[at] & (params[at] < _NO_SHARE * params[at].sum())
            if noise:
                sentences.append(
                    "The variance of the measurement error is estimated at 0."
                )
            if signal:
                sentences.append(
                    "sigma2 is estimated at 0: all the variation is measurement error."
                )
        return sentences


def noise_is_identified(orders: Orders) -> bool:
    """Whether no change in the moving average can imitate a little noise."""
    row = np.random.default_rng(SEED).uniform(0.2, 0.5, orders.size)
    phi, theta = orders.polynomials(stepped(row))
    taps = orders.integrated(phi[:1].real)
    slopes = np.zeros((orders.size + 1, orders.reach + 1))
    slopes[:-1, : orders.q + 1] = derivative(correlate(theta, theta), row)
    slopes[-1, : orders.q + 1] = correlate(theta, theta)[0].real
    noise = np.zeros(orders.reach + 1)
    noise[: taps.size] = correlate(taps, taps)[0]
    rest = noise - np.linalg.lstsq(slopes.T, noise, rcond=None)[0] @ slopes
    return bool(np.abs(rest).max() > 1e-12 * noise[0] or orders.p + orders.r > orders.q)


@dataclass(frozen=True)
class PureAr(Autoregression):
    """The spec of `RobustARIMA` where `RobustAR` has the same model."""

    orders: Orders
    family: ClassVar[str] = Arima.family

    @cached_property
    def names(self) -> list[str]:
        return Arima(self.variables, self.orders).names

    def arma(self, params: FloatArray) -> ArmaProcess:
        """The errors, as an ARIMA process."""
        return Arima(self.variables, self.orders).arma(params)

    @property
    def title(self) -> str:
        return _title(self.orders)

"""
A variance that follows an exponentially weighted moving average of squared errors.

With ``q[t]`` the mean squared standardised one-step error of row `t`, ``h[0] = 1`` and
``h[t + 1] = max(h[t] (1 + alpha (q[t] - 1)), FLOOR)``. On complete data this is the
RiskMetrics recursion. The path depends only on what was observed, so the model is
conditionally Gaussian, and any solver serves once it has the path as a table.

After a gap `q` depends on the path. It is found by filtering at a trial path and
running the recursion with each `q` as a function of its own row's `h`, until the two
agree. Each round is exact in at least one more row, and gains a digit or so in all.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from .._typing import BoolArray, FloatArray
from .censoring import truncated
from .distributions.forecast import Forecast
from .protocols import (
    GaussianSolver,
    GaussianSystem,
    OneStep,
    Parameters,
    System,
    Weights,
)
from .sample import Sample
from .variance import VarianceTable

#: The least `h`, which stops a series that is stuck from driving it to zero.
FLOOR = 1e-4
#: The change in ``log h`` at which a path has settled, and that for a `rough` system.
_SETTLED, _ROUGH = 1e-11, 1e-4
#: Changes below this that no longer shrink are rounding error.
_ROUNDING = 1e-7
#: The start has been forgotten once its effect has shrunk by this much, in logs.
_FORGOTTEN = 28.0
#: The relative step of differences.
_STEP = 1e-5
#: The cells and the entries of state covariances that are filtered at once.
_CHUNK = 2**17


def as_table(sample: Sample, h: FloatArray) -> Sample:
    """Give a sample a known path, which includes the row after it."""
    return replace(sample, variance=VarianceTable(np.log(h)[:, None]))


@dataclass(frozen=True)
class Squares:
    """
    The squared standardised one-step errors of each row, at the multipliers `h`.

    Attributes
    ----------
    h, q : ndarray, shape (n,)
        `q` is their mean, with the expectation for a censored value; 1 without any.
    count : ndarray
        Their number.
    share : ndarray
        Roughly, the share of the one-step variance that `h` multiplies.
    elasticity : ndarray
        Roughly, minus the derivative of ``log q`` in ``log h``.
    """

    h: FloatArray
    q: FloatArray
    count: FloatArray
    share: FloatArray
    elasticity: FloatArray

    @classmethod
    def of(cls, system: GaussianSystem, sample: Sample, steps: OneStep) -> "Squares":
        """Take them from the `steps` of a filter, at the variance of the table."""
        errors = sample.errors(system.beta)
        squares = steps.standardised**2
        falls = squares.copy()
        if (cells := errors.censored & ~np.isnan(steps.mean)).any():
            ends = np.array([errors.lower[cells], errors.upper[cells]])
            ends = (ends - steps.mean[cells]) / np.sqrt(steps.var[cells])
            squares[cells] = _mean_square(ends)
            wider = _mean_square(ends * np.exp(-_STEP / 2))
            falls[cells] = np.clip((squares[cells] - wider) / _STEP, 0, squares[cells])
        count = (~np.isnan(squares)).sum(axis=1).astype(float)
        total, fall = np.nansum(squares, axis=1), np.nansum(falls, axis=1)
        q = np.where(count > 0, total / np.maximum(count, 1), 1.0)
        # A series whose level is not yet fixed has no variance, and only one has noise.
        var = np.fmax.reduce(steps.var, axis=1)
        share = np.where(count > 0, 1 - system.process.noise / var, 0.0)
        elasticity = share * np.where(total > 0, fall / np.maximum(total, 1e-300), 1.0)
        return cls(
            sample.multipliers(system.process.gamma), q, count, share, elasticity
        )

    def path(self, alpha: float, scale: float = 1.0) -> FloatArray:
        """The n + 1 multipliers, if `sigma` were `scale` times as large."""
        fixed, moving = 1 - self.elasticity, scale * self.elasticity / self.h
        h, path, keep = 1.0, [1.0], 1 - alpha
        rows = zip(
            (alpha * self.q).tolist(), fixed.tolist(), moving.tolist(), strict=True
        )
        for new, a, b in rows:
            h *= keep + new / (a + b * h)
            if h < FLOOR:
                h = FLOOR
            path.append(h)
        return np.array(path)


def _mean_square(ends: FloatArray) -> FloatArray:
    """That of a standard normal variable within the bounds ``ends[0], ends[1]``."""
    _, mean, var = truncated.moments(*ends)
    return mean**2 + var


def advance(
    sample: Sample, trials: Iterable[tuple[GaussianSystem, FloatArray]]
) -> Iterator[tuple[FloatArray, Squares]]:
    """One round for each system and its `h`: the path that follows, and the squares."""
    trials = iter(trials)
    for first in trials:
        process = first[0].process
        size = sample.lower.size + (process.order * process.dim) ** 2
        group = [first, *islice(trials, _CHUNK // max(size, 1))]
        pairs = [(replace(one, ewma=None), as_table(sample, h)) for one, h in group]
        filtered = first[0].kalman_each(pairs)
        for (system, _), pair, steps in zip(group, pairs, filtered, strict=True):
            assert system.ewma is not None
            squares = Squares.of(*pair, steps)
            yield squares.path(system.ewma.alpha), squares


def settle(
    sample: Sample, systems: Sequence[GaussianSystem], h: FloatArray, tol: float
) -> list[tuple[FloatArray, Squares]]:
    """`advance` the systems from `h`, until no ``log h`` changes by more than `tol`."""
    paths, change = [h] * len(systems), np.inf
    for _ in range(len(h)):
        rounds = list(advance(sample, zip(systems, paths, strict=True)))
        before, paths = paths, [path for path, _ in rounds]
        change, last = np.abs(np.log(np.divide(paths, before))).max(), change
        if not change > tol or last <= change < _ROUNDING:
            break
    return rounds


class Extended(NamedTuple):
    """
    Some `parameters`, and then the coefficients of a table that holds a path.

    Its first column is the log of the path, whose coefficient is 1.
    """

    parameters: Parameters
    size: int

    def build(self, params: FloatArray) -> Any:
        own, gamma = np.split(params, [self.parameters.size])
        system = self.parameters.build(own)
        process = system.process.with_gamma(np.append(1.0, gamma))
        return replace(system, process=process, ewma=None)

    def gradient(self, **slopes: FloatArray) -> FloatArray:
        return np.append(self.parameters.gradient(**slopes), slopes["log_variance"][1:])


class EwmaSolver(GaussianSolver):
    """
    Finds the path, and leaves the rest to the solver of a variance table.

    A sample that has a table is taken to hold the path already. In either case the
    variance of the row after the sample serves for all later ones.
    """

    def __init__(self, system: GaussianSystem, sample: Sample) -> None:
        assert system.ewma is not None
        self._system, self._sample, self._ewma = system, sample, system.ewma

    @cached_property
    def _settled(self) -> tuple[FloatArray, Squares]:
        system, start = self._system, np.ones(len(self._sample) + 1)
        tol = _ROUGH if system.rough else _SETTLED
        return settle(self._sample, [system], start, tol)[0]

    @cached_property
    def _known(self) -> Sample:
        if table := self._sample.variance:
            own = VarianceTable(table.rows(len(self._sample) + 1))
            return replace(self._sample, variance=own)
        return as_table(self._sample, self._settled[0])

    @cached_property
    def _inner(self) -> GaussianSolver:
        return replace(self._system, ewma=None).solver(self._known)

    @property
    def errors(self) -> Sample:
        return self._inner.errors

    @property
    def tail(self) -> Sample:
        return self._inner.tail

    def needed(self) -> Sample:
        """As for any solver, but without a path, so that other systems find theirs."""
        rows = self._inner.needed()
        if self._sample.variance:
            return rows
        (h, squares), alpha = self._settled, self._ewma.alpha
        # Each value shrinks an error in `h` by about this much.
        decay = -np.log1p(-min(alpha, 0.5) * squares.elasticity[::-1]).cumsum()
        count = np.searchsorted(decay, _FORGOTTEN + np.ptp(np.log(h)))
        return self._sample[max(len(self._sample) - int(count) - 2 * len(rows), 0) :]

    def score(self, parameters: Parameters) -> FloatArray:
        """The score at a known path, plus that of the path times its derivatives."""
        if self._sample.variance:
            return self._inner.score(parameters)
        params, h = self._ewma.params, self._settled[0]
        sizes = _STEP * np.where(params != 0, np.abs(params), 1e-2)
        points = params + np.vstack([np.diag(sizes), -np.diag(sizes)])
        systems = [parameters.build(point).gaussian for point in points]
        moved = [path for path, _ in settle(self._sample, systems, h, _SETTLED)]
        up, down = np.split(np.transpose(moved), 2, axis=1)
        table = np.column_stack([np.log(h), np.log(up / down) / (2 * sizes)])
        extended = Extended(parameters, 2 * len(params))
        rows = replace(self._sample, variance=VarianceTable(table))
        solver = extended.build(np.append(params, 0 * params)).solver(rows)
        return solver.score(extended).reshape(2, -1).sum(axis=0)

    def forecast_near(self, design: FloatArray) -> Callable[[System], FloatArray]:
        near, own = self._inner.forecast_near(design), self._system.process
        if not own.noise or self._sample.variance or self.tail.censored.any():
            return near
        # Beside noise the variance's level matters, and the path offsets `sigma`.
        rows = self.needed()
        return lambda system: system.solver(system.with_path(rows)).forecast_near(
            design
        )(system)

    def loglike(self) -> tuple[float, float]:
        return self._inner.loglike()

    def smooth(self, levels: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        return self._inner.smooth(levels)

    def draw(self, count: int, rng: np.random.Generator) -> FloatArray:
        return self._inner.draw(count, rng)

    def one_step(self) -> OneStep:
        return self._inner.one_step()

    def kalman(self) -> OneStep:
        return self._inner.kalman()

    def forecast(
        self, level: FloatArray, skip: int = 0, shocks: FloatArray | None = None
    ) -> Forecast:
        return self._inner.forecast(level, skip, shocks)

    def closed(self, steps: int, skip: int = 0) -> BoolArray:
        return self._inner.closed(steps, skip)

    def excess(self, steps: int) -> FloatArray:
        return self._inner.excess(steps)

    def complete(self, steps: int) -> FloatArray:
        return self._inner.complete(steps)

    def multipliers(self, later: int = 0) -> FloatArray:
        return self._inner.multipliers(later)

    def covariance(self, weights: FloatArray) -> FloatArray:
        return self._inner.covariance(weights)

    def influence(self, weights: FloatArray) -> FloatArray:
        return self._inner.influence(weights)

    def leave_one_out(self) -> tuple[FloatArray, FloatArray]:
        return self._inner.leave_one_out()

    def weights(self, steps: int) -> Weights:
        return self._inner.weights(steps)

    def sensitivity(
        self, horizon: int, targets: list[int]
    ) -> tuple[FloatArray, FloatArray]:
        return self._inner.sensitivity(horizon, targets)

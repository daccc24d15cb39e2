"""
The worst error of a given length in the coefficients, by projected gradient ascent.

The excess risk is a polynomial with several local maxima on a sphere. All starts and
horizons are therefore searched together, as the columns of one array, with
Barzilai-Borwein steps and adjoint gradients.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from .. import _checks
from .._engine.process import Process
from .._engine.qmc import SEED
from .._results.fitted import Topic
from .._typing import FloatArray, IntArray
from .coefficients import advance, curvatures, excess_table, last_moments
from .tables import annotated, by_horizon, scalar_process

#: Horizons searched together, which bounds the memory.
_BLOCK = 64
#: Limits on the gradient steps, and on the trial radii.
_MAX_STEPS, _MAX_RADII = 500, 100
#: A long lag gives hundreds of almost equal maxima, and every start converges slowly.
#: The worse half are dropped each time that steps times order reach this.
_ROUND = 8000


def _unit(vectors: FloatArray) -> FloatArray:
    length = np.linalg.norm(vectors, axis=0)
    return vectors / np.where(length > 0, length, 1.0)


class WorstCase:
    """
    The search at horizons ``1..steps``, for a process of order 1 or more.

    `moments` are the raw second moments of its last state.
    """

    def __init__(self, process: Process, moments: FloatArray, steps: int) -> None:
        self._phi, self._moments = process.coefs[:, 0], moments
        self._psi = process.ma(steps).ravel()
        values, axes = [], []
        for curvature in curvatures(process, self._moments, steps):
            eigenvalues, eigenvectors = np.linalg.eigh(curvature)
            values.append(eigenvalues[-1])
            axes.append(eigenvectors[:, -3:].copy())
        #: The largest eigenvalue of the curvature at each horizon.
        self.max_curvature = np.maximum(values, 0.0)
        self._axes = np.stack(axes, axis=1)
        self._common = self._common_starts(process)

    def _common_starts(self, process: Process) -> FloatArray:
        """Directions that push a root outwards, as matters at long horizons."""
        p = len(self._phi)
        roots = np.linalg.eigvals(process.companion).astype(complex)
        roots = roots[roots.imag >= 0]
        angles = np.angle(roots[np.argsort(-np.abs(roots))[:3]])
        phases = np.outer(np.arange(1, p + 1), [0.0, np.pi, *angles])
        noise = np.random.default_rng(SEED).standard_normal((p, 2))
        return _unit(np.hstack([np.cos(phases), noise]))

    def _blocks(self) -> Iterator[IntArray]:
        steps = len(self._psi)
        for first in range(0, steps, _BLOCK):
            yield np.arange(first, min(first + _BLOCK, steps))

    def _log_excess(
        self, errors: FloatArray, lead: IntArray
    ) -> tuple[FloatArray, FloatArray]:
        """The log excess and its gradient; `lead`, the horizon less 1, is sorted."""
        used, gap = self._phi + errors, np.zeros_like(errors)
        firsts = np.searchsorted(lead, np.arange(lead[-1] + 1))
        responses = []
        for i, psi in zip(firsts, self._psi, strict=False):
            responses.append(psi + gap[0, i:])
            gap[:, i:] = advance(gap[:, i:], used[:, i:], errors[:, i:], psi)
        adjoint = self._moments @ gap
        excess = np.einsum("in,in->n", gap, adjoint)
        adjoint *= 2 / excess
        gradient = np.zeros_like(errors)
        for i, response in zip(firsts[::-1], responses[::-1], strict=True):
            gradient[:, i:] += response * adjoint[:, i:]
            newest = np.einsum("in,in->n", used[:, i:], adjoint[:, i:])
            adjoint[1:, i:], adjoint[0, i:] = adjoint[:-1, i:], newest
        gradient[:, ~np.isfinite(gradient).all(axis=0)] = 0.0
        return np.log(np.where(np.isfinite(excess), excess, np.inf)), gradient

    def _maximise(
        self, lead: IntArray, radius: FloatArray, warm_start: FloatArray
    ) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Return the greatest log excess, its slope in log radius, and direction."""
        p, count = warm_start.shape
        common = np.repeat(self._common[:, None], count, axis=1)
        starts = np.dstack([self._axes[:, lead], common])
        starts = np.dstack([warm_start, starts, -starts])
        each = starts.shape[2]
        lead, radius = np.repeat(lead, each), np.repeat(radius, each)

        def assess(x: FloatArray, rows: IntArray) -> tuple[FloatArray, ...]:
            value, gradient = self._log_excess(x * radius[rows], lead[rows])
            gradient *= radius[rows]
            slope = np.einsum("in,in->n", x, gradient)
            return value, slope, gradient - slope * x

        x, rows = starts.reshape(p, -1), np.arange(count * each)
        value, slope, tangent = assess(x, rows)
        step = 1 / np.maximum(np.abs(slope), 1.0)
        for done in range(1, _MAX_STEPS + 1):
            # A start is dropped once its gains are tiny beside its shortfall.
            shortfall = np.repeat(value.reshape(count, each).max(axis=1), each) - value
            gain = step * np.square(tangent).sum(axis=0)
            active = gain > 1e-12 + 1e-4 * shortfall
            if rounds := done * p // _ROUND:
                rank = shortfall.reshape(count, each).argsort(axis=1).argsort(axis=1)
                active &= rank.ravel() < max(each >> rounds, 1)
            rows = np.flatnonzero(active)
            if not len(rows):
                break
            trial = _unit(x[:, rows] + step[rows] * tangent[:, rows])
            new_value, new_slope, new_tangent = assess(trial, rows)
            # Barzilai and Borwein's step after a success, a shorter one otherwise.
            move, better = trial - x[:, rows], new_value > value[rows]
            curvature = np.einsum("in,in->n", move, tangent[:, rows] - new_tangent)
            secant = np.square(move).sum(axis=0) / np.maximum(curvature, 1e-300)
            step[rows] = np.where(
                better, np.minimum(secant, 10 * step[rows]), step[rows] / 4
            )
            improved = rows[better]
            x[:, improved] = trial[:, better]
            tangent[:, improved] = new_tangent[:, better]
            value[improved], slope[improved] = new_value[better], new_slope[better]
        best = value.reshape(count, each).argmax(axis=1) + each * np.arange(count)
        return value[best], slope[best], x[:, best]

    @np.errstate(all="ignore")
    def excess(self, radius: float) -> FloatArray:
        """The greatest excess of an error of length `radius`, by horizon."""
        logs = [
            self._maximise(lead, np.full(len(lead), radius), self._axes[:, lead, -1])[0]
            for lead in self._blocks()
        ]
        return np.exp(np.concatenate(logs))

    @np.errstate(all="ignore")
    def radius(self, excess: FloatArray) -> FloatArray:
        """Invert `excess` by Newton's method in logarithms, kept within a bracket."""
        target, warm_start = np.log(excess), self._axes[:, :, -1].copy()
        # The quadratic radius grows without bound with the horizon; the true one not.
        size = np.minimum.accumulate((target - np.log(self.max_curvature)) / 2)
        low, high = np.full_like(size, -np.inf), np.full_like(size, np.inf)
        for lead in self._blocks():
            for _ in range(_MAX_RADII):
                now = size[lead]
                value, slope, warm_start[:, lead] = self._maximise(
                    lead, np.exp(now), warm_start[:, lead]
                )
                miss = target[lead] - value
                low[lead[miss > 0]], high[lead[miss < 0]] = now[miss > 0], now[miss < 0]
                move = np.where(slope > 0, miss / slope, np.sign(miss))
                new = now + np.clip(move, -1.0, 1.0)
                outside = (new < low[lead]) | (new > high[lead])
                size[lead] = np.where(outside, (low[lead] + high[lead]) / 2, new)
                lead = lead[np.abs(size[lead] - now) > np.where(outside, 1e-10, 1e-6)]
                if not len(lead):
                    break
        return np.exp(size)


def admissible_error(
    process: Process, delta: float, steps: int, moments: FloatArray | None = None
) -> dict[str, FloatArray]:
    """The longest error that costs at most `delta`, and its second-order form."""
    allowed = delta * process.forecast_cov(steps).ravel()
    radius = quadratic = allowed if process.order else np.full(steps, np.inf)
    if delta and process.order:
        moments = process.state_cov if moments is None else moments
        search = WorstCase(process, moments, steps)
        radius = search.radius(allowed)
        with np.errstate(divide="ignore", over="ignore"):
            quadratic = np.sqrt(allowed / search.max_curvature)
    return {"radius": radius, "radius_quadratic": quadratic}


class WorstCaseRisk(Topic):
    """What if only the size of the error in the coefficients is known."""

    def guaranteed_risk(
        self, radius: float, steps: int, *, initial: Any = None
    ) -> pd.DataFrame:
        """
        Return the greatest risk that an error of a given size in the coefficients has.

        The parameters of these results are taken as the truth, and the recent values
        as all exact. A changing variance is held at its value in the step after the
        data.

        Parameters
        ----------
        radius : float
            The Euclidean length of the error, over all lags up to the longest, also
            those that a list of lags omits. A model of order 0 has none to get wrong.
        steps : int
            The longest horizon.
        initial : array_like, optional
            A fixed start in place of the stationary one, as for
            `misspecification_risk`.

        Returns
        -------
        DataFrame
            By horizon: ``risk``, the maximum of the exact risk; ``risk_quadratic``,
            that of its second-order expansion, which past horizon 1 guarantees
            nothing; and ``kappa``, the relative excess of ``risk``.

        Notes
        -----
        Past horizon 1 the risk has local maxima. The search is repeatable, and starts
        from the steepest axes of `risk_curvature`, from errors that push a root
        outwards, and from random ones. Its cost grows as the square of `steps`.
        """
        process = scalar_process(self._fitted, "guaranteed_risk")
        least = process.forecast_cov(_checks.integer(steps, "steps")).ravel()
        radius = _checks.number(radius, "radius", 0)
        moments = last_moments(self._fitted, process, initial)
        if not (radius and process.order):
            return annotated(self._fitted, excess_table(least, 0 * least, 0 * least))
        search = WorstCase(process, moments, steps)
        excess, quadratic = search.excess(radius), radius**2 * search.max_curvature
        return annotated(self._fitted, excess_table(least, excess, quadratic))

    def admissible_error(
        self, delta: float, steps: int, *, initial: Any = None
    ) -> pd.DataFrame:
        """
        Return the largest error in the coefficients that the forecast tolerates.

        This inverts `guaranteed_risk`, and like it assumes a complete recent history.
        A changing variance is held at its value in the step after the data.

        Parameters
        ----------
        delta : float
            The relative excess risk allowed.
        steps : int
            The longest horizon.
        initial : array_like, optional
            A fixed start in place of the stationary one, as for
            `misspecification_risk`.

        Returns
        -------
        DataFrame
            By horizon: ``radius``, the length at which the worst error's exact
            ``kappa`` is `delta`, and ``radius_quadratic``, its second-order form, which
            is much too large at long horizons. Both are infinite for a model of order
            0, which has no coefficient to get wrong.
        """
        process = scalar_process(self._fitted, "admissible_error")
        steps = _checks.integer(steps, "steps")
        delta = _checks.number(delta, "delta", 0)
        moments = last_moments(self._fitted, process, initial)
        table = by_horizon(admissible_error(process, delta, steps, moments))
        return annotated(self._fitted, table)

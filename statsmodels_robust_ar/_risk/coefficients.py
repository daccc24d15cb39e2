"""
Forecasting one series with wrong coefficients (Kharin and Zenevich, 1999).

Random coefficients are averaged over by Gauss-Hermite quadrature or Sobol points.
`moments` is the raw second-moment matrix of the latest state, and an *excess* is the
mean squared error above that of the true coefficients.
"""

import re
from collections import deque
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import special, stats
from statsmodels.tools.sm_exceptions import EstimationWarning

from .. import _checks
from .._data.arguments.arrays import finite_vector, require_semidefinite
from .._engine.distributions.paths import StateLaw
from .._engine.linalg import psd_root
from .._engine.process import Process
from .._engine.qmc import SEED
from .._results.fitted import Fitted, Topic
from .._typing import FloatArray, IntArray
from .tables import annotated, by_horizon, scalar_process

#: The relative numerical error in a mean risk beyond which there is a warning.
_MAX_ERROR = 0.05

#: The most points in a rule that averages over a Gaussian error, and on one axis.
_POINTS, _AXIS = 2**16, 200


def state_moments(process: Process, start: FloatArray, rows: int) -> FloatArray:
    """Second moments of the state, `rows` steps after a fixed `start`."""
    law = StateLaw.gaussian(start, np.zeros((len(start),) * 2)).advanced(process, rows)
    return law.cov + np.outer(law.mean, law.mean)


def curvatures(
    process: Process, moments: FloatArray, steps: int
) -> Iterator[FloatArray]:
    """Yield half the Hessian of the risk in the coefficients, horizon by horizon."""
    slope, identity = np.zeros_like(moments), np.eye(process.order)
    for psi in process.ma(steps).ravel():
        slope = slope @ process.companion + psi * identity
        yield slope @ moments @ slope.T


def advance(
    gap: FloatArray, used: FloatArray, errors: FloatArray, psi: float | np.floating
) -> FloatArray:
    """
    Move the error in a forecast's weights on the state to the next horizon.

    All arrays have shape (p, n), for `n` vectors of `errors` that make the
    coefficients `used`. Carrying the difference itself keeps small errors precise.
    """
    following = gap[:1] * used + psi * errors
    following[:-1] += gap[1:]
    return following


def _excesses(
    process: Process, moments: FloatArray, errors: FloatArray, steps: int
) -> Iterator[FloatArray]:
    """Yield the excess of each column of `errors`, horizon by horizon."""
    gap, used = np.zeros_like(errors), process.coefs[:, 0] + errors
    for psi in process.ma(steps).ravel():
        gap = advance(gap, used, errors, psi)
        excess = np.einsum("in,in->n", gap, moments @ gap)
        yield np.where(np.isfinite(excess), excess, np.inf)


def _hermite(size: int, rank: int) -> tuple[FloatArray, FloatArray]:
    """Standard normal nodes, shape (rank, n), exact below degree ``2 size``."""
    nodes, weights = special.roots_hermitenorm(size)
    grid = np.indices((size,) * rank).reshape(rank, -1)
    return nodes[grid], (weights / weights.sum())[grid].prod(axis=0)


def _sobol(rank: int) -> FloatArray:
    """Standard normal nodes, shape (rank, n), exact up to degree 3."""
    nodes = stats.qmc.MultivariateNormalQMC(np.zeros(rank), seed=SEED)
    half = nodes.random(_POINTS // 2).T
    half = np.linalg.solve(np.linalg.cholesky(half @ half.T / half.shape[1]), half)
    return np.hstack([half, -half])


@np.errstate(over="ignore", invalid="ignore")
def mean_excess(
    process: Process, moments: FloatArray, mean: FloatArray, cov: FloatArray, steps: int
) -> tuple[FloatArray, FloatArray]:
    """
    Average the excess over a Gaussian error in the coefficients.

    At horizon `h` the excess is a polynomial of degree ``2 h``, so Gauss-Hermite
    quadrature is exact. Horizons for which that takes too many nodes use Sobol points.

    Returns
    -------
    excess, error : ndarray, shape (steps,)
        `error` is a cautious estimate of the relative error; 0 where there is none.
    """
    root = psd_root(cov)
    sizes = np.square(root).sum(axis=0)
    root = root[:, sizes > 1e-14 * sizes.max(initial=0.0)]
    rank, error = root.shape[1], np.zeros(steps)
    if not rank:
        return np.hstack(list(_excesses(process, moments, mean[:, None], steps))), error

    def at(nodes: FloatArray, count: int) -> Iterator[FloatArray]:
        return _excesses(process, moments, mean[:, None] + root @ nodes, count)

    exact = min(steps + 1, int(_POINTS ** (1 / rank)), _AXIS) - 1
    excess = np.empty(steps)
    if exact < steps:
        for h, values in enumerate(at(_sobol(rank), steps)):
            excess[h] = values.mean()
            error[h] = np.linalg.norm(values / values.sum() - 1 / _POINTS)
    if exact:
        nodes, weights = _hermite(exact + 1, rank)
        kept = weights > 0
        excess[:exact] = [v @ weights[kept] for v in at(nodes[:, kept], exact)]
    error[: max(exact, 1)] = 0.0
    return excess, error


def _lag_of(name: Any) -> int:
    """The lag in a name such as ``ar.L12``, or 0 if it has none."""
    match = re.fullmatch(r".*\bL([1-9]\d*)", str(name))
    return int(match[1]) if match else 0


def _find_lags(labels: pd.Index, lags: IntArray) -> list[int]:
    """Return where each of `lags` is on one axis of a labelled covariance."""
    named = [_lag_of(label) for label in labels]
    if labels.inferred_type == "integer":
        from_zero = sorted(labels) == list(range(len(lags)))
        named = list(lags[labels] if from_zero else labels)
    if sorted(lag for lag in named if lag) != sorted(lags):
        raise ValueError(
            f"The labels {list(labels)} of cov must name each lag of coefs once, and "
            f"no other lag: {[f'ar.L{lag}' for lag in lags]}. Select those, or give a "
            "plain array."
        )
    return [named.index(lag) for lag in lags]


def _read_coefs(coefs: Any, cov: Any) -> tuple[IntArray, FloatArray, FloatArray]:
    """Return the lags of a user's coefficients, their values and their covariance."""
    if isinstance(coefs, Mapping):
        coefs = pd.Series(coefs, dtype=float)
    values = finite_vector(coefs, "coefs")
    if values.ndim > 1:
        raise ValueError(f"coefs must be a vector, not of shape {values.shape}.")
    count, lags = len(values), np.arange(1, len(values) + 1)
    if isinstance(coefs, pd.Series) and coefs.index.inferred_type == "string":
        lags = np.array([lag for lag in map(_lag_of, coefs.index) if lag], dtype=int)
        if len(set(lags)) < count:
            raise ValueError(
                "Named coefs must be distinct lags such as 'ar.L1', not "
                f"{list(coefs.index)}. Select them with params.filter(like='ar.L')."
            )
    elif isinstance(coefs, pd.Series) and not any(
        list(coefs.index) == list(plain) for plain in (lags, lags - 1)
    ):
        raise ValueError(
            f"The labels {list(coefs.index)} of coefs could be lags or not. Name them "
            "as in {'ar.L12': 0.3}, or give a list from lag 1 on."
        )
    if cov is None:
        return lags, values, np.zeros((count, count))
    if isinstance(cov, pd.Series | pd.DataFrame):
        cov = cov.to_numpy()[np.ix_(*(_find_lags(axis, lags) for axis in cov.axes))]
    cov = np.atleast_2d(finite_vector(cov, "cov"))
    if cov.shape != (count, count):
        raise ValueError(
            f"cov must have shape ({count}, {count}), to match coefs, not {cov.shape}."
        )
    require_semidefinite(cov)
    return lags, values, cov


def last_moments(fitted: Fitted, process: Process, initial: Any) -> FloatArray:
    """Second moments of the last state of `process`, which may be padded."""
    if initial is None:
        return process.state_cov
    if fitted.dataset.terms.first_time > 1:
        raise ValueError(
            "initial holds the values before the first row, but results from "
            "extend carry on from earlier rows. Use append instead."
        )
    start, rows = finite_vector(initial, "initial"), len(fitted.dataset.grid)
    needed = max(fitted.spec.order, process.order - rows)
    if start.ndim > 1 or not needed <= len(start) <= process.order:
        raise ValueError(
            f"initial must hold the {needed} values before the first row, newest "
            f"first, not an array of shape {start.shape}."
        )
    start = np.pad(start, (0, process.order - len(start)))
    return state_moments(process, start, rows)


def excess_table(
    least: FloatArray, excess: FloatArray, quadratic: FloatArray
) -> pd.DataFrame:
    """Label the exact and the second-order risks, given their excess over `least`."""
    risks = {"risk": least + excess, "risk_quadratic": least + quadratic}
    return by_horizon({**risks, "kappa": excess / least})


class CoefficientRisk(Topic):
    """What if these parameters are the truth, and the forecast uses others."""

    def misspecification_risk(
        self, coefs: Any, steps: int, *, cov: Any = None, initial: Any = None
    ) -> pd.DataFrame:
        """
        Return the risk of forecasting with other autoregressive coefficients.

        The parameters of these results are taken as the truth, and the recent values
        as all exact. A changing variance is held at its value in the step after the
        data.

        Parameters
        ----------
        coefs : array_like, Series or mapping
            The coefficients used, for lags 1, 2, ... without a break, or by name, as
            in ``{"ar.L1": 0.5, "ar.L12": 0.3}``. They may be of another order, or
            unstable. Lags left out are zero.
        steps : int
            The longest horizon.
        cov : array_like, optional
            Makes the coefficients Gaussian and independent of the series, with mean
            `coefs` and this covariance. Risks are then averages. A DataFrame is
            matched by label, and may hold parameters other than lags, as `cov_params`
            does.
        initial : array_like, optional
            A fixed start in place of the stationary one: the regression errors (values
            less their mean) just before the first row, newest first. Results from
            `extend` refuse it.

        Returns
        -------
        DataFrame
            By horizon: ``risk``, the exact mean squared error; ``risk_quadratic``, its
            expansion to second order in the error of the coefficients, which is exact
            only at horizon 1; and ``kappa``, the relative excess of ``risk``.

        Notes
        -----
        With a `cov` of rank `r`, the average is exact, by Gauss-Hermite quadrature, at
        horizon 1 and at each horizon ``h < 200`` with ``(h + 1)**r <= 65536``. Beyond
        that it is a repeatable quasi-Monte Carlo value from 65,536 points. A warning
        says when rare explosive coefficients make that unreliable.

        References
        ----------
        Kharin, Yu. S. and Zenevich, D. V. (1999). Robustness of statistical
        forecasting by autoregression model under distortions. Theory of Stochastic
        Processes 5(21), no. 3-4.
        """
        truth = scalar_process(self._fitted, "misspecification_risk")
        least = truth.forecast_cov(_checks.integer(steps, "steps")).ravel()
        lags, values, cov = _read_coefs(coefs, cov)
        order = max(truth.order, lags.max(initial=0))
        phi = np.pad(truth.coefs.ravel(), (0, order - truth.order))
        process = Process.scalar(phi, least[0])
        placed = np.eye(order)[:, lags - 1]
        error, cov = placed @ values - phi, placed @ cov @ placed.T

        moments = last_moments(self._fitted, process, initial)
        excess, noise = mean_excess(process, moments, error, cov, steps)
        inaccurate = noise * (1 - least / (least + excess)) > _MAX_ERROR
        if inaccurate.any():
            _checks.warn(
                f"From horizon {inaccurate.argmax() + 1} the mean risk rests on rare "
                "explosive coefficients, and the figure may be far too low. Use fewer "
                "steps, or read risk_quadratic.",
                EstimationWarning,
            )
        spread = cov + np.outer(error, error)
        quadratic = [np.vdot(q, spread) for q in curvatures(process, moments, steps)]
        return annotated(self._fitted, excess_table(least, excess, np.array(quadratic)))

    def risk_curvature(self, horizon: int = 1, *, initial: Any = None) -> pd.DataFrame:
        """
        Return the matrix `Q` for which an error `a` in the coefficients costs ``a'Qa``.

        That is exact at horizon 1, and of second order beyond, given a complete recent
        history. The level sets are the ellipsoids of admissible errors.
        A changing variance is held at its value in the step after the data.

        Parameters
        ----------
        horizon : int
            The number of steps ahead.
        initial : array_like, optional
            A fixed start in place of the stationary one, as for
            `misspecification_risk`.

        Returns
        -------
        DataFrame
            Labelled ``ar.L1``, ``ar.L2``, ... both ways, for all lags up to the
            longest, also those that a list of lags omits.
        """
        process = scalar_process(self._fitted, "risk_curvature")
        horizon = _checks.integer(horizon, "horizon")
        moments = last_moments(self._fitted, process, initial)
        matrix = deque(curvatures(process, moments, horizon), maxlen=1).pop()
        names = [f"ar.L{lag + 1}" for lag in range(process.order)]
        return annotated(
            self._fitted, pd.DataFrame((matrix + matrix.T) / 2, names, names)
        )

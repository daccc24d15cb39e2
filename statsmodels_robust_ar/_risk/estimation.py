"""The forecast risk that comes from estimating the parameters, to first order."""

from collections.abc import Callable

import numpy as np

from .._engine.banded.reweighting import state_mean_near
from .._engine.banded.state import memory, state_weights
from .._engine.parameters import Layout
from .._engine.process import Process, psd_root
from .._engine.sample import Sample
from .._typing import FloatArray

#: The step of the central differences, in standard errors.
_SPACING = 1e-3


def _slopes(
    function: Callable[[FloatArray, Process], FloatArray],
    layout: Layout,
    params: FloatArray,
    cov: FloatArray,
) -> FloatArray:
    """Differentiate along uncorrelated parameter errors, stacked on a last axis."""

    def difference(direction: FloatArray, step: float) -> FloatArray:
        ends = [layout.unpack(params + sign * step * direction) for sign in (1, -1)]
        for _, process in ends:
            if process.radius >= 1 or not _is_positive(process.sigma):
                return difference(direction, step / 10)
        return (function(*ends[0]) - function(*ends[1])) / (2 * step)

    return np.stack([difference(column, _SPACING) for column in psd_root(cov).T], -1)


def _is_positive(sigma: FloatArray) -> bool:
    try:
        np.linalg.cholesky(sigma)
    except np.linalg.LinAlgError:
        return False
    return True


def forecast_shocks(
    tail: Sample,
    design: FloatArray,
    layout: Layout,
    params: FloatArray,
    cov: FloatArray,
) -> FloatArray:
    """
    Return ``G``, shape (h, d, r), with ``G[i] G[i]'`` the excess at step ``i + 1``.

    Parameters
    ----------
    tail : Sample
        The rows that bear on the forecast.
    design : ndarray, shape (h, k)
        The future regressors.
    layout : Layout
    params, cov : ndarray
        The estimates and their covariance.
    """
    state_mean = state_mean_near(tail, *layout.unpack(params))

    def forecast(beta: FloatArray, process: Process) -> FloatArray:
        return design @ beta + process.loadings(len(design)) @ state_mean(beta, process)

    return _slopes(forecast, layout, params, cov)


def average_excess(
    tail: Sample,
    design: FloatArray,
    layout: Layout,
    params: FloatArray,
    cov: FloatArray,
) -> FloatArray:
    """
    Return the excess risk averaged over series with the same gaps, shape (h, d, d).

    The arguments are those of `forecast_shocks`. Censored values count as exact.
    """
    beta, process = layout.unpack(params)
    tail = tail[-memory(process) :]
    # At the regression line only the regression's own error moves the forecast.
    centred = tail.fixed(tail.observed, tail.finite_design @ beta).tail(layout.order)
    shocks = forecast_shocks(centred, design, layout, params, cov)
    excess = shocks @ shocks.transpose(0, 2, 1)
    if not layout.order:
        return excess

    # A forecast is loadings times the state's mean, so its error is linear in that
    # mean and in the mean's own error.
    errors, steps = centred.errors(beta), len(design)
    weights, loadings = state_weights(errors, process), process.loadings(steps)
    moved_loadings = _slopes(lambda _, at: at.loadings(steps), layout, params, cov)
    moved_weights = _slopes(
        lambda _, at: state_weights(errors, at), layout, params, cov
    )
    for j in range(layout.size):
        both = np.concatenate([weights, moved_weights[..., j]], axis=2)
        outer = np.concatenate([moved_loadings[..., j], loadings], axis=2)
        excess += outer @ process.linear_cov(both) @ outer.transpose(0, 2, 1)
    return excess

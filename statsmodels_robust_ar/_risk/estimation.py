"""The forecast risk that comes from estimating the parameters, to first order."""

from dataclasses import replace

import numpy as np

from .._engine.protocols import System
from .._results.fitted import Fitted
from .._results.inference.delta_method import parameter_shocks, slopes
from .._stats.heteroscedastic import ErrorCovariance
from .._typing import FloatArray


def conditional_excess(fitted: Fitted, design: FloatArray) -> FloatArray:
    """Return the excess for these very values, (h, d, d), given future regressors."""
    shocks = parameter_shocks(fitted, fitted.solver, design)
    return shocks @ shocks.transpose(0, 2, 1)


def average_excess(fitted: Fitted, design: FloatArray) -> FloatArray:
    """Average that over series with the same gaps; censored values count as exact."""
    system, steps = fitted.system.gaussian, len(design)
    tail = fitted.solver.tail
    tail = tail[-system.process.memory - int(tail.lengths.max(initial=1)) + 1 :]
    # At the regression line only the regression's own error moves the forecast.
    rows = tail.fixed(tail.observed, tail.level(system.beta))
    centred = system.solver(rows)
    shocks = parameter_shocks(fitted, centred, design)
    excess = shocks @ shocks.transpose(0, 2, 1)
    weights, loadings = centred.weights(steps)
    if not (weights.size and shocks.size):
        return excess

    def weights_at(at: System) -> FloatArray:
        # A moving variance has another path at other parameters.
        sample = at.gaussian.with_path(fitted.dataset.sample)
        own = replace(rows, variance=sample[len(sample) - len(rows) :].variance)
        return np.concatenate(at.gaussian.solver(own).weights(steps))

    # A forecast is loadings times some sums of the values, so its error is linear in
    # those sums and in their own errors.
    moved = slopes(fitted, weights_at)
    covariance = ErrorCovariance(
        system.process,
        fitted.solver.multipliers()[-len(tail) - system.process.memory :],
    )
    for change in np.moveaxis(moved, -1, 0):
        both = np.concatenate([weights, change[:-steps]], axis=2)
        if spans := rows[len(rows) - len(both) :].settled().spans:
            both = spans.sums_transposed(both)
        outer = np.concatenate([change[-steps:], loadings], axis=2)
        excess += outer @ covariance.linear_cov(both) @ outer.transpose(0, 2, 1)
    return excess

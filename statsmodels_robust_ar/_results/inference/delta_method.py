"""The effect of errors in the estimates by the delta method, and when it suffices."""

from collections.abc import Callable

import numpy as np

from ..._engine.linalg import psd_root
from ..._engine.protocols import Solver, System
from ..._fitting.uncertainty.secant import at_edge, bounded_slope
from ..._typing import FloatArray
from ..fitted import Fitted

#: The step of the central differences, in standard errors.
_SPACING = 1e-3
#: The shares of it that are tried beside an edge.
_SHORTER = 0.1 ** np.arange(5)
#: The most that a step may change the log variance of any row.
_LOG_STEP = 1.0


def slopes(
    fitted: Fitted, function: Callable[[System], FloatArray], spacing: float = _SPACING
) -> FloatArray:
    """Differentiate along uncorrelated errors in the estimates, on a last axis."""
    spec, params, cov = fitted.spec, fitted.estimates.params, fitted.estimates.cov
    if cov is None:
        return np.zeros((*function(fitted.system).shape, 0))
    if not np.isfinite(cov).all():
        raise ValueError(
            "The errors of the estimates are too large to be stored in these units. "
            "Rescale the series, and fit again."
        )

    def at(move: FloatArray) -> FloatArray:
        return function(fitted.build(params + move))

    def longest(direction: FloatArray) -> float:
        """The step; a log variance that heads for zero has a huge standard error."""
        if not (spec.variables.variance and (table := fitted.dataset.sample.variance)):
            return spacing
        logs = table.values @ direction[spec.slices["log_variance"]]
        return spacing / max(spacing * float(np.abs(logs).max()) / _LOG_STEP, 1.0)

    def difference(direction: FloatArray) -> FloatArray:
        steps = longest(direction) * _SHORTER
        for step in steps:
            move = step * direction
            if not (spec.fault(params + move) or spec.fault(params - move)):
                return (at(move) - at(-move)) / (2 * step)
        # The estimates are at an edge, and shorter steps would measure rounding error.
        for step in np.outer(steps, [1, -1]).ravel():
            if not spec.fault(params + (move := step * direction)):
                return (4 * at(move / 2) - at(move) - 3 * at(0 * move)) / step
        # At a corner, each parameter has its own admissible side.
        parts = np.diag(direction)[direction != 0]
        if len(parts) == 1:
            return 0 * at(0 * direction)
        return np.sum([difference(part) for part in parts], axis=0)

    def slope(error: FloatArray) -> FloatArray:
        if spacing > _SPACING or at_edge(spec, params, error):
            near = difference(error)
            return bounded_slope(spec, params, error, function, near, fitted.build)
        step = longest(error)
        return (at(step * error) - at(-step * error)) / (2 * step)

    try:
        return np.stack([slope(error) for error in psd_root(cov).T], -1)
    except np.linalg.LinAlgError as error:
        remedy = "Use a simpler model"
        if spec.variables.variance:
            remedy = "Use fewer columns or seasons in variance"
        raise ValueError(
            "The effect of errors in the estimates cannot be found to first order: the "
            "model is singular just beside them, as when a variance heads for zero. "
            f"{remedy}, or leave param_uncertainty out."
        ) from error


def parameter_shocks(fitted: Fitted, solver: Solver, design: FloatArray) -> FloatArray:
    """
    Return a forecast's loadings on standardised errors in the estimates, (h, d, r).

    `solver` holds the rows that the forecast follows, and `design` its regressors.
    """
    if fitted.estimates.cov is None:
        return np.zeros((len(design), fitted.spec.dim, 0))
    return slopes(fitted, solver.forecast_near(design))


#: With fewer degrees of freedom, 95% intervals cover about 91% or less.
_FEW = 15
#: The longest average considered, and the most parameters that are differenced.
_ROWS, _PARAMETERS = 5_000, 100


def effective_dof(fitted: Fitted, residual: int) -> float:
    """
    Roughly, the degrees of freedom in the variance of a long average of the errors.

    That variance sets the width of intervals for a mean, a trend and far forecasts.
    With several series, the result is for the least well known. `residual` is
    the number of values behind the estimates, less the number of those.
    """
    count = max(residual // fitted.spec.dim, 1)
    if fitted.spec.size > _PARAMETERS:
        return count
    weights = np.linspace(1, 0, min(count, _ROWS), endpoint=False)
    weights[0] /= 2
    changing = fitted.spec.variables.heteroscedastic

    def log_variance(system: System) -> FloatArray:
        autocov = system.process.autocov(len(weights) - 1)
        # A changing variance is known better in the data than where `h` is 1.
        unit = system.process.sigma.diagonal() if changing else 1.0
        return np.log(weights @ autocov.diagonal(axis1=1, axis2=2) / unit)

    spread = (slopes(fitted, log_variance) ** 2).sum(axis=1).max()
    spread += changing * 2 / count
    return min(2 / max(spread, 1e-300), count)


def shortage(fitted: Fitted, forecasts_only: bool = False) -> list[str]:
    """A note on what is too narrow for want of information, if anything is."""
    estimates, restricted = fitted.estimates, fitted.estimates.method == "reml"
    if estimates.cov is None or (restricted and not forecasts_only):
        return []
    if not (dof := effective_dof(fitted, fitted.df_estimates)) < _FEW:
        return []
    refit = 'fit(method="reml") for coefficients, and '
    trusted = fitted.spec.dist == "normal" and estimates.cov_type != "robust"
    offered = trusted and not restricted
    return [
        "The sample holds too little information for large-sample intervals (about "
        f"{max(dof, 1):.0f} effective degrees of freedom), so they are too narrow. "
        f'Use {refit * offered}param_uncertainty="full" for forecasts.'
    ]

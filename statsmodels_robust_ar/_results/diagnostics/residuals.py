"""
Standardised one-step residuals, with the Jarque-Bera and variance-ratio tests.

A censored value is replaced by one conditional draw, which gives the simulated
residuals of Gouriéroux, Monfort, Renault and Trognon (1987).
"""

import numpy as np
from statsmodels.stats.stattools import jarque_bera
from statsmodels.tsa.stattools import breakvar_heteroskedasticity_test

from ..._engine.protocols import Solver
from ..._engine.qmc import SEED
from ..._engine.sample import Sample
from ..._stats.portmanteau import serial_correlation
from ..._typing import FloatArray
from ..fitted import Fitted, cached

#: The fewest residuals of a series that the tests accept.
MIN_RESIDUALS = 8


def with_draws(solver: Solver) -> Sample:
    """The regression errors, with one seeded draw for each censored value."""
    errors = solver.errors
    if not errors.censored.any():
        return errors
    draw = solver.draw(1, np.random.default_rng(SEED))
    return errors.fixed(errors.censored, errors.summed(draw[..., 0]))


@cached
def completed(fitted: Fitted) -> Sample:
    """`with_draws`, for all the rows of a fit."""
    return with_draws(fitted.whole)


@cached
def standardised(fitted: Fitted) -> FloatArray:
    """Residuals on the grid that are independent standard normal under the model."""
    if not fitted.whole.errors.censored.any():
        return fitted.one_step.standardised
    one_step = fitted.system.centred().solver(completed(fitted)).one_step()
    return one_step.standardised[fitted.dataset.lead :]


def in_sequence(fitted: Fitted, errors: FloatArray | None = None) -> list[FloatArray]:
    """Each series' standardised residuals, with one row for all those of a sum."""
    columns = (standardised(fitted) if errors is None else errors).T
    partial = fitted.dataset.own.partial.T
    return [column[~part] for column, part in zip(columns, partial, strict=True)]


def observed(fitted: Fitted) -> list[FloatArray]:
    """Each series' standardised residuals, without the gaps."""
    if fitted.estimates.exact:
        raise ValueError("The fit continues an exact pattern, and has no residuals.")
    columns = [column[~np.isnan(column)] for column in standardised(fitted).T]
    if min(map(len, columns)) < MIN_RESIDUALS or min(map(np.ptp, columns)) == 0:
        raise ValueError(
            f"Residual checks need at least {MIN_RESIDUALS} observed values of "
            "each series, not all alike."
        )
    return columns


def ljung_box(errors: FloatArray, fitted: Fitted) -> tuple[int, FloatArray]:
    """The lag that suits a model, and each series' statistic and p-value there."""
    spec, fewest = fitted.spec, int(np.count_nonzero(~np.isnan(errors), axis=0).min())
    # Look past the fitted lags, whose correlations the fit has removed.
    lag, used = max(min(max(10, 2 * spec.order), fewest // 5), 1), len(spec.free_lags)
    return lag, np.array([
        serial_correlation(column, lag, True, used if lag > 2 * used else 0)[:, -1]
        for column in in_sequence(fitted, errors)
    ])  # fmt: skip


def normality(fitted: Fitted) -> FloatArray:
    """Each series' Jarque-Bera statistic, p-value, skewness and kurtosis."""
    return np.array([tuple(jarque_bera(column)) for column in observed(fitted)])


def variance_break(
    fitted: Fitted, alternative: str = "two-sided", use_f: bool = True
) -> FloatArray:
    """Each series' ratio of late to early variance, and its p-value."""
    return np.array([
        tuple(breakvar_heteroskedasticity_test(column, 1 / 3, alternative, use_f))
        for column in observed(fitted)
    ])  # fmt: skip

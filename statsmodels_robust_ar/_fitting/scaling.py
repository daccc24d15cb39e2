"""A change of units that makes a fit independent of those of the data."""

import math
import re
from collections.abc import Sequence

import numpy as np
from scipy.linalg import lapack

from .._engine.sample import Sample
from .._spec.spec import Spec
from .._typing import FloatArray

#: A column within this relative distance of the earlier ones is their combination.
_COLLINEAR = 1e-10
_EXACT_FIT = 1e-13


class Scaling:
    """
    Least-squares residuals of unit size, with orthonormal regressors.

    Parameters
    ----------
    sample : Sample
    spec : Spec

    Attributes
    ----------
    sample : Sample
        The data in the new units.
    beta : ndarray, shape (k, d)
        The least-squares coefficients that were removed.
    unit : ndarray, shape (d,)
        The size of each series' residuals.
    log_jacobian : float
        What the change adds to the log density of the observed values.
    """

    def __init__(self, sample: Sample, spec: Spec) -> None:
        series, regressors = spec.variables.series, spec.variables.regressors
        k, d = len(regressors), len(series)
        self._regression = spec.slices["regression"]
        self.beta, self.unit = np.zeros((k, d)), np.zeros(d)
        self._basis = np.zeros((k, k))
        self.log_jacobian, design = 0.0, sample.finite_design
        nominal = sample.plausible if sample.censored.any() else sample.lower
        for j, name in enumerate(series):
            stack, count = spec.contrasts(design, nominal[:, j], sample.observed[:, j])
            factor = np.triu(lapack.dgeqrf(stack.T, overwrite_a=1)[0][: k + 1])
            _check_rank(factor, name, regressors, bool(spec.anchors))
            self.unit[j] = abs(factor[k, k]) / np.sqrt(count)
            self.log_jacobian += count * math.log(self.unit[j])
            if k:
                inverse = lapack.dtrtri(factor[:k, :k])[0]
                self.beta[:, j] = inverse @ factor[:k, k]
                self._basis = inverse * np.sign(inverse.diagonal()) * np.sqrt(count)
        mean = design.dot(self.beta)
        self.sample = Sample(
            (sample.lower - mean) / self.unit,
            (sample.upper - mean) / self.unit,
            design.dot(self._basis),
        )
        self._factors = spec.factors(self.unit)

    def _stretch(self, columns: FloatArray) -> FloatArray:
        """Apply the linear part of the map to the original units to `columns`."""
        result = self._factors[:, None] * columns
        beta = result[self._regression]
        if beta.size:
            beta[:] = (self._basis @ beta.reshape(len(self._basis), -1)).reshape(
                beta.shape
            )
        return result

    def restore(self, params: FloatArray) -> FloatArray:
        """Return parameters in the original units."""
        result = self._stretch(params[:, None])[:, 0]
        result[self._regression] += self.beta.ravel()
        return result

    @np.errstate(over="ignore", invalid="ignore")  # The caller names what is lost.
    def restore_cov(self, cov: FloatArray) -> FloatArray:
        """Return the covariance of parameters in the original units."""
        result = self._stretch(self._stretch(cov).T)
        return (result + result.T) / 2

    def restore_slopes(self, slopes: FloatArray) -> FloatArray:
        """Like `restore_cov`, for a stack of covariances of the regression alone."""
        stretch = np.kron(self._basis, np.diag(self.unit))
        return stretch @ slopes @ stretch.T

    def convert(self, params: FloatArray) -> FloatArray:
        """Return parameters in the new units."""
        result = params / self._factors
        beta = params[self._regression].reshape(self.beta.shape) - self.beta
        result[self._regression] = np.linalg.solve(
            self._basis, beta / self.unit
        ).ravel()
        return result


def _check_rank(
    factor: FloatArray, series: str, regressors: Sequence[str], differenced: bool
) -> None:
    """Raise if a column of the QR factor of ``[design, response]`` is redundant."""
    largest = np.abs(factor).max(axis=0)
    if not 1e-140 < largest[-1] < 1e140 and largest[-1]:
        raise ValueError(
            f"The values of {series} are too large or too small for their variance "
            "to be stored. Rescale the series."
        )
    check_regressors(factor, series, regressors, differenced)
    if _shares(factor)[-1] < _EXACT_FIT:
        raise ValueError(
            f"{series}{', once differenced,' * differenced} is constant, or an exact "
            "function of its regressors, so there is no variation to model. Check the "
            "data and the regressors."
        )


def _shares(factor: FloatArray) -> FloatArray:
    """How much of each column of a QR factor the columns before it leave."""
    largest = np.abs(factor).max(axis=0, initial=0.0)
    return np.abs(factor.diagonal()) / np.where(largest > 0, largest, 1.0)


def check_regressors(
    factor: FloatArray,
    series: str,
    regressors: Sequence[str],
    differenced: bool = False,
) -> None:
    """Raise if a regressor is redundant, given a QR factor that starts with them."""
    for name, part in zip(regressors, _shares(factor), strict=False):
        if part < _COLLINEAR and differenced:
            raise ValueError(
                f"Differencing removes the regressor {name!r}, or leaves it a linear "
                f"combination of the terms before it, where {series} is observed. It "
                "removes any constant, and seasonal differencing any fixed seasonal "
                "pattern. Drop the regressor, or use less differencing."
            )
        if part < _COLLINEAR and re.fullmatch(r"s\(\d+,\d+\)", name):
            raise ValueError(
                f"The seasonal terms are collinear: some season has no observed value "
                f"of {series}, so its level is unknown. In place of seasonal=True, "
                "use fourier=."
            )
        if part < _COLLINEAR:
            raise ValueError(
                f"The regressors are collinear: where {series} is observed, {name!r} "
                "is zero or a linear combination of the terms before it. Drop it, or "
                'pass trend="n" if the regressors already hold a constant.'
            )

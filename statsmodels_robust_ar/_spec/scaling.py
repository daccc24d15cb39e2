"""A change of units that makes a fit independent of those of the data."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import linalg
from scipy.linalg import lapack

from .._engine.sample import Sample
from .._typing import FloatArray
from .spec import Solution, Spec
from .variance import Centring

#: A column within this relative distance of the earlier ones is their combination.
_COLLINEAR = 1e-10
_EXACT_FIT = 1e-13


class Scaling:
    """
    Least-squares residuals of unit size, with orthonormal regressors.

    A regressor with a fixed coefficient is not mixed with the others, so that each
    fixed parameter is one in the new units too.

    Parameters
    ----------
    sample : Sample
    spec : Spec

    Attributes
    ----------
    sample : Sample
        The data in the new units.
    spec : Spec
        With its fixed values in the new units.
    beta : ndarray, shape (k, d)
        The coefficients that were removed: fixed, or by least squares.
    unit : ndarray, shape (d,)
        The size of each series' residuals.
    log_jacobian : float
        What the change adds to the log density of the observed values.
    """

    def __init__(self, sample: Sample, spec: Spec) -> None:
        k, d = len(spec.variables.regressors), spec.dim
        self._spec, self._regression = spec, spec.slices["regression"]
        self.beta = spec.with_fixed(np.zeros(spec.size))[self._regression].reshape(k, d)
        self.unit, self._basis, self.log_jacobian = np.zeros(d), np.eye(k), 0.0
        values = sample.plausible if sample.censored.any() else sample.lower
        if spec.fixed:
            values = values - self._level(sample)
        for j in range(d):
            self._regress(sample, values[:, j], j)
        design, basis = sample.finite_design, self._basis
        if design.shape[1] > k:
            # The terms have a copy for the differenced series, and mix with no others.
            terms = len(spec.variables.terms)
            self._basis[:terms, terms:] = 0.0
            basis = linalg.block_diag(self._basis[:terms, :terms], self._basis)
        mean, self._centring = self._level(sample), Centring(sample, spec)
        self.sample = Sample(
            (sample.lower - mean) / self.unit,
            (sample.upper - mean) / self.unit,
            design.dot(basis),
            self._centring.table,
            sample.spans,
        )
        self._factors, self.spec = spec.factors(self.unit), spec
        if spec.shrinkage:
            self.spec = replace(spec, shrinkage=spec.shrinkage.in_units(self.unit))
        if spec.fixed:
            fixed = self.convert(spec.with_fixed(spec.pack()))[~spec.free]
            self.spec = self.spec.fixing(
                dict(zip(dict(spec.fixed), fixed, strict=True))
            )

    def _level(self, sample: Sample) -> FloatArray:
        """The regression at `beta`."""
        return sample.level(self._spec.blocks[0].unpack(self.beta.ravel()))

    def _regress(self, sample: Sample, values: FloatArray, j: int) -> None:
        """Fit the `values` of series `j` by least squares on its free regressors."""
        spec, names = self._spec, self._spec.variables.regressors
        own: Any = slice(None)
        mixed: Any = slice(None)
        if spec.fixed:
            # Only the regressors that are free in every series are mixed.
            free = spec.free[self._regression].reshape(self.beta.shape)
            shared = np.flatnonzero(free.all(axis=1))
            own = np.append(shared, np.flatnonzero(free[:, j] & ~free.all(axis=1)))
            mixed, names = np.ix_(shared, shared), tuple(names[at] for at in own)
        design = spec.variables.design_of(sample.finite_design, j)[:, own]
        lengths = sample.lengths[:, j] if sample.spans else None
        stack, count = spec.contrasts(design, values, sample.observed[:, j], lengths, j)
        factor = np.triu(lapack.dgeqrf(stack.T, overwrite_a=1)[0][: len(stack)])
        differenced = bool(spec.differences_of(j).r)
        _check_rank(factor, spec.variables.series[j], names, differenced)
        self.unit[j] = abs(factor[-1, -1]) / np.sqrt(count)
        self.log_jacobian += count * math.log(self.unit[j])
        if names:
            inverse = lapack.dtrtri(factor[:-1, :-1])[0]
            self.beta[own, j] = inverse @ factor[:-1, -1]
            basis = inverse * np.sign(inverse.diagonal()) * np.sqrt(count)
            size = len(self._basis[mixed])
            self._basis[mixed] = basis[:size, :size]

    def _linear(self, columns: FloatArray) -> FloatArray:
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
        result = self._linear(self._centring.restore(params)[:, None])[:, 0]
        result[self._regression] += self.beta.ravel()
        return self._spec.with_fixed(result)

    def restored(self, solution: Solution) -> Solution:
        """Return a whole solution in the original units."""
        llf, slopes = solution.llf, solution.cov_slopes
        if slopes is not None:
            jacobian = np.kron(self._basis, np.diag(self.unit))
            slopes = jacobian @ slopes @ jacobian.T
        with np.errstate(over="ignore", invalid="ignore"):  # The caller names a loss.
            cov = self._centring.restore_cov(solution.params, solution.cov)
            cov = self._linear(self._linear(cov).T)
            cov = (cov + cov.T) / 2
        llf = None if llf is None else llf - self.log_jacobian
        params = self.restore(solution.params)
        return replace(solution, params=params, cov=cov, llf=llf, cov_slopes=slopes)

    def convert(self, params: FloatArray) -> FloatArray:
        """Return parameters in the new units."""
        result = params / self._factors
        beta = params[self._regression].reshape(self.beta.shape) - self.beta
        result[self._regression] = np.linalg.solve(
            self._basis, beta / self.unit
        ).ravel()
        return self._centring.convert(result)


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

"""Inverses, square roots and bases of small dense matrices."""

from collections.abc import Iterable

import numpy as np
from scipy.linalg import lapack

from .._typing import FloatArray


def invert(matrix: FloatArray) -> tuple[FloatArray, float]:
    """Return the inverse and log determinant of a positive definite matrix."""
    if not matrix.size:
        return matrix, 0.0
    factor, info = lapack.dpotrf(matrix, lower=1)
    if info:
        raise np.linalg.LinAlgError("The matrix is not positive definite.")
    root = lapack.dtrtri(factor, lower=1)[0]
    return root.T @ root, 2 * float(np.log(factor.diagonal()).sum())


def inverse_root(information: FloatArray) -> FloatArray:
    """Return ``R`` such that ``R R'`` inverts `information`, or each of a stack."""
    return np.linalg.inv(np.linalg.cholesky(information)).swapaxes(-1, -2)


#: On the scale of correlations, an eigenvalue below this is rounding error.
_SINGULAR = 1e-13


def is_definite(cov: FloatArray, variances: FloatArray | None = None) -> bool:
    """Whether `cov` is positive definite beside `variances`, by default its own."""
    variances = np.diag(cov) if variances is None else variances
    if not (np.isfinite(cov).all() and (variances > 0).all()):
        return False
    unit = np.sqrt(variances)
    return bool((np.linalg.eigvalsh(cov / np.outer(unit, unit)) > _SINGULAR).all())


def _correlation_root(cov: FloatArray) -> tuple[FloatArray, FloatArray]:
    """A square root of `cov`, and the eigenvectors of its correlation matrix."""
    unit = np.sqrt(np.maximum(cov.diagonal(), 0.0))
    safe = np.where(unit > 0, unit, 1.0)
    correlations = cov / np.outer(safe, safe)
    # Rounding error on the diagonal would decide the signs of the eigenvectors.
    np.fill_diagonal(correlations, unit > 0)
    values, vectors = np.linalg.eigh(correlations)
    return unit[:, None] * vectors * np.sqrt(np.maximum(values, 0.0)), vectors


def psd_root(cov: FloatArray) -> FloatArray:
    """Return a matrix ``R`` with ``R R' = cov``, which may be singular."""
    return _correlation_root(cov)[0]


def continuous_root(cov: FloatArray) -> FloatArray:
    """Like `psd_root`, but a continuous function of `cov`."""
    root, vectors = _correlation_root(cov)
    return root @ vectors.T


def without_direction(basis: FloatArray, coordinates: FloatArray) -> FloatArray:
    """An orthonormal `basis` of what is orthogonal to ``basis @ coordinates``."""
    return basis @ np.linalg.qr(coordinates[:, None], "complete")[0][:, 1:]


def independent_columns(
    matrix: FloatArray, order: Iterable[int], tolerance: float = 1e-8
) -> list[int]:
    """
    The columns, taken in `order`, that are no combination of those before them.

    This is Gram-Schmidt with reorthogonalisation; `tolerance` is a relative distance.
    """
    basis, kept = matrix[:, :0], []
    for at in order:
        rest = matrix[:, at]
        for _ in range(2):
            rest = rest - basis @ (basis.T @ rest)
        length = np.linalg.norm(rest)
        if length > tolerance * np.linalg.norm(matrix[:, at]):
            basis = np.column_stack([basis, rest / length])
            kept.append(at)
    return kept

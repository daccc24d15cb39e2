"""
Positive definite band matrices, and Takahashi's equations for the inverse's band.

A band is an array of shape (m, b + 1) whose entry ``[i, k]`` is the matrix entry
``[i + k, i]``, and zero past the end. Its transpose is LAPACK's lower storage.
"""

from functools import cache

import numpy as np
from scipy.linalg import blas, lapack

from .._typing import FloatArray, IntArray

#: Takahashi's recursion as one triangular solve costs width**3 in time and
#: memory, so past these sizes it runs on blocks.
_NARROW = 5
_NARROW_ENTRIES = 20_000_000


def cholesky(band: FloatArray) -> FloatArray:
    """Return the lower Cholesky factor, as a band."""
    if not len(band):
        return band
    factor, info = lapack.dpbtrf(band.T, lower=1)
    if info:
        raise np.linalg.LinAlgError("The precision matrix is not positive definite.")
    return factor.T


def solve(factor: FloatArray, rhs: FloatArray) -> FloatArray:
    """Solve ``L L' x = rhs``."""
    return lapack.dpbtrs(factor.T, rhs, lower=1)[0] if rhs.size else rhs


def multiply(band: FloatArray, x: FloatArray) -> FloatArray:
    """Multiply a vector by the matrix."""
    return blas.dsbmv(band.shape[1] - 1, 1.0, band.T, x, lower=1)


def colour(factor: FloatArray, noise: FloatArray) -> FloatArray:
    """Turn white noise, shape (m, r), into draws with precision ``L L'``."""
    if not noise.size:
        return noise
    return lapack.dtbtrs(factor.T, noise, uplo="L", trans="T")[0]


def reverse(band: FloatArray) -> FloatArray:
    """Return the band of the matrix with its rows and columns in reverse order."""
    result = np.zeros_like(band)
    for k in range(band.shape[1]):
        result[: len(band) - k, k] = band[: len(band) - k, k][::-1]
    return result


def outer(x: FloatArray, width: int) -> FloatArray:
    """Return the band of ``x x'`` with `width` columns."""
    padded = np.append(x, np.zeros(width - 1))
    return x[:, None] * np.lib.stride_tricks.sliding_window_view(padded, width)


def inverse(factor: FloatArray) -> FloatArray:
    """Return the entries of the inverse of ``L L'`` that lie within the band."""
    m, b = factor.shape[0], factor.shape[1] - 1
    if not (m and b):
        return 1 / factor**2
    if b <= _NARROW and m * (b + 1) * (b * b + 1) <= _NARROW_ENTRIES:
        return _inverse_narrow(factor)
    return _inverse_blocks(factor)


@cache
def _placement(b: int) -> FloatArray:
    """Takes ``L[i + j, i]`` to its place in each of the equations of row ``i``."""
    k, j = np.ogrid[: b + 1, 1 : b + 1]
    result = np.zeros((b + 1, b + 1, b * b + 1))
    result[j, k, np.minimum(j, k) * (b + 1) + np.abs(j - k) - k] = 1.0
    return result.reshape(b + 1, -1)


def _inverse_narrow(factor: FloatArray) -> FloatArray:
    """Solve Takahashi's equations, which for the flattened band are banded too."""
    m, width = factor.shape
    b, scale = width - 1, 1 / factor[:, 0]
    system = (factor * scale[:, None]).dot(_placement(b)).reshape(m * width, -1)
    rhs = np.zeros(m * width)
    rhs[::width] = scale * scale
    solved = blas.dtbsv(b * b, system.T, rhs, lower=1, trans=1, diag=1, overwrite_x=1)
    return solved.reshape(m, width)


def _blocks(factor: FloatArray) -> tuple[FloatArray, FloatArray]:
    """
    Treat the factor as block bidiagonal, with blocks as wide as the band.

    Returns the diagonal blocks of the inverse, and for each block row the matrix that
    turns the blocks of the next row into its own.
    """
    m, width = factor.shape
    b = max(width - 1, 1)
    count = -(-m // b)
    padded = np.zeros((count * b, width))
    padded[:m], padded[m:, 0] = factor, 1.0
    panels = np.zeros((count, b, 2 * b))
    _skewed(panels, width)[:] = padded.reshape(count, b, width)
    upper = np.linalg.inv(panels[:, :, :b])
    gain = -upper @ panels[:, :, b:]
    return _backward_sum(upper @ upper.transpose(0, 2, 1), gain), gain


def _skewed(panels: FloatArray, width: int) -> FloatArray:
    """A view of each row of some block rows, from its diagonal entry on."""
    block, row, entry = panels.strides
    shape, strides = (*panels.shape[:2], width), (block, row + entry, entry)
    return np.lib.stride_tricks.as_strided(panels, shape, strides)


def _inverse_blocks(factor: FloatArray) -> FloatArray:
    m, width = factor.shape
    diagonal, gain = _blocks(factor)
    gain[:-1] = gain[:-1] @ diagonal[1:]
    panels = np.concatenate([diagonal, gain], axis=2)
    return _skewed(panels, width).reshape(-1, width)[:m]


def inverse_entries(
    factor: FloatArray, least: float, most: float
) -> tuple[IntArray, IntArray, FloatArray] | None:
    """
    Return the rows, columns and values of the upper triangle of the inverse.

    Correlations under `least` are left out. It is None if over `most` entries remain.
    """
    blocks, gain = _blocks(factor)
    b, sd = blocks.shape[1], np.sqrt(blocks.diagonal(axis1=1, axis2=2))
    rows, entries = np.arange(len(blocks)), []
    for distance in range(len(blocks)):
        large = np.abs(blocks) > least * sd[rows, :, None] * sd[rows + distance, None]
        k, i, j = np.nonzero(large)
        i, j = rows[k] * b + i, (rows[k] + distance) * b + j
        inside = (i <= j) & (j < len(factor))
        entries.append((i[inside], j[inside], blocks[large][inside]))
        if (most := most - len(k)) < 0:
            return None
        significant = large.any(axis=(1, 2)) & (rows > 0)
        if not significant.any():
            break
        rows = rows[significant] - 1
        blocks = gain[rows] @ blocks[significant]
    i, j, values = map(np.concatenate, zip(*entries, strict=True))
    return i, j, values


def _backward_sum(terms: FloatArray, gain: FloatArray) -> FloatArray:
    """Solve ``Z[k] = terms[k] + gain[k] Z[k+1] gain[k]'`` by odd-even reduction."""
    count = len(terms)
    if count == 1:
        return terms
    pairs = count // 2
    first = gain[: 2 * pairs : 2]
    even_terms, even_gain = terms[::2].copy(), gain[::2].copy()
    even_terms[:pairs] += first @ terms[1::2] @ first.transpose(0, 2, 1)
    even_gain[:pairs] = first @ gain[1::2]
    result = terms.copy()
    result[::2] = even = _backward_sum(even_terms, even_gain)
    odd = gain[1:-1:2]
    result[1:-1:2] += odd @ even[1:] @ odd.transpose(0, 2, 1)
    return result

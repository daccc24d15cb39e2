"""The rows for least squares on one series, less whatever differencing removes."""

import numpy as np

from .._engine.arma.orders import Orders
from .._engine.arma.problem import ArmaProblem
from .._engine.sample import Sample
from .._engine.spans import Spans
from .._typing import BoolArray, FloatArray, IntArray

#: Differences this small beside the values are rounding error.
_REMOVED = 1e-12


def contrasts(
    design: FloatArray,
    values: FloatArray,
    observed: BoolArray,
    lengths: IntArray | None,
    orders: Orders,
) -> tuple[FloatArray, int]:
    """See `Spec.contrasts`; only the differencing of `orders` matters."""
    spans = None if lengths is None else Spans(lengths[:, None])
    rows = np.flatnonzero(observed)
    if orders.r > 1 or (orders.r and (spans or not len(rows))):
        gaps = Sample.from_values(np.where(observed, values, np.nan)[:, None])
        problem = ArmaProblem(
            Sample(gaps.lower, gaps.upper, design, spans=spans), orders
        )
        stack = _cleared(problem.contrasts(), problem.columns)
        return np.concatenate([stack[1:], stack[:1]]), problem.count
    stack = np.empty((design.shape[1] + 1, len(rows)))
    if spans:
        design = spans.sums(design[:, None])[:, 0]
    stack[:-1], stack[-1] = design.take(rows, axis=0).T, values.take(rows)
    if spans:
        stack /= np.sqrt(spans.lengths[rows, 0])
    if orders.r:
        stack = _cleared(np.diff(stack) / np.sqrt(np.diff(rows)), stack)
    return stack, stack.shape[1]


def _cleared(differences: FloatArray, levels: FloatArray) -> FloatArray:
    """Put zeros in the rows of `differences` that are only rounding error."""
    sizes = np.abs(differences).max(axis=1, initial=0.0)
    differences[sizes < _REMOVED * np.abs(levels).max(axis=1)] = 0.0
    return differences

"""Find the values that all the others make surprising."""

import numpy as np
from scipy import ndimage, special

from .._engine.process import cell_cov
from .._engine.sample import Sample
from .._engine.solver import System
from .._typing import BoolArray, FloatArray, IntArray

#: The longest run of wild values that is weighed as a whole.
_RUN = 6


def find_outliers(
    errors: Sample, system: System, first: int, alpha: float
) -> tuple[np.ndarray, ...]:
    """
    Test the observed cells from row `first` on, at the Bonferroni level `alpha`.

    Each round blanks the significant cells that are the worst among their
    neighbours, or a run that explains them better. Those cells are then judged by the
    rest. Returns, in time order, the rows, series, expected values, standard
    deviations and z-scores of the significant ones.
    """
    n, rest, process = len(errors), errors, system.process
    count = max(int(errors.observed[first:].sum()), 1)
    critical = -special.ndtri(alpha / 2 / count)
    autocov = process.autocov(min(n, 2 * process.memory))
    while True:
        mean, var = system.centred().solver(rest).leave_one_out()
        sd = np.sqrt(var)
        z = (np.clip(mean, errors.lower, errors.upper) - mean) / sd
        z[:first] = 0.0
        size = np.abs(z) * rest.observed
        # Neighbours are counted in observed rows, so that gaps do not part them.
        rows = np.flatnonzero(rest.observed.any(axis=1))
        peak = np.full((n, 1), np.inf)
        peak[rows, 0] = ndimage.maximum_filter1d(
            size[rows].max(axis=1), 2 * (process.order + _RUN) + 1
        )
        worst: BoolArray = (size > critical) & (size == peak)
        if not worst.any():
            found = np.nonzero(np.abs(z) > critical)
            return *found, mean[found], sd[found], z[found]
        reach = _RUN + 2 * process.order
        for row, j in np.argwhere(worst & rest.exact) if process.order else []:
            at = np.searchsorted(rows, row)
            near = rows[max(at - reach, 0) : at + reach + 1]
            near = near[2 * np.abs(near - row) < len(autocov)]
            run, gain = _best_run(rest, autocov, near, row, j, critical**2)
            if gain > z[row, j] ** 2 - critical**2:
                worst[row, j], worst[run, j] = False, True
        rest = rest.blanked(worst)


def _best_run(
    errors: Sample, autocov: FloatArray, near: IntArray, row: int, j: int, cost: float
) -> tuple[IntArray, float]:
    """
    Return the rows of the run of series `j` at or beside `row` that is best removed.

    Also return its gain: the fall in the deviance of the exact values in the rows
    `near`, less `cost` for each. At the edge of a run, the clean value outside looks
    as wild as the one inside.
    """
    offsets, series = np.nonzero(errors.exact[near])
    times = near[offsets]
    unit = np.sqrt(autocov[0].diagonal())[series]
    precision = np.linalg.inv(cell_cov(autocov, times, series) / np.outer(unit, unit))
    slope = precision @ (errors.lower[times, series] / unit)
    own = np.flatnonzero(series == j)
    centre, best = int(np.searchsorted(times[own], row)), (times[:0], -np.inf)
    for length in range(2, _RUN + 1):
        for start in range(
            max(centre - length, 0), min(centre + 1, len(own) - length) + 1
        ):
            cells = own[start : start + length]
            shift = np.linalg.solve(precision[np.ix_(cells, cells)], slope[cells])
            gain = float(slope[cells] @ shift) - cost * length
            if gain > best[1]:
                best = times[cells], gain
    return best

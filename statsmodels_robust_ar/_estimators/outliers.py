"""Find the values that all the others make surprising."""

import numpy as np
from scipy import ndimage, special

from .._numerics.completion import posterior_of
from .._numerics.deletion import leave_one_out
from .._numerics.process import Process
from .._numerics.sample import Sample


def find_outliers(
    errors: Sample, process: Process, first: int, alpha: float
) -> tuple[np.ndarray, ...]:
    """
    Test the observed cells from row `first` on, at the Bonferroni level `alpha`.

    Each round blanks the significant cells that are the worst among their
    neighbours. Returns, in time order, their rows, series, expected values, standard
    deviations and z-scores.
    """
    n = len(errors)
    count = max(int(errors.observed[first:].sum()), 1)
    critical = -special.ndtri(alpha / 2 / count)
    found = np.full((3, *errors.lower.shape), np.nan)
    while True:
        mean, var = (a[:n] for a in leave_one_out(posterior_of(errors, process)))
        sd = np.sqrt(var)
        z = (np.clip(mean, errors.lower, errors.upper) - mean) / sd
        size = np.abs(z)
        size[:first] = 0.0
        # Neighbours are counted in observed rows, so that gaps do not part them.
        rows = np.flatnonzero(errors.observed.any(axis=1))
        peak = np.full((n, 1), np.inf)
        peak[rows, 0] = ndimage.maximum_filter1d(
            size[rows].max(axis=1), 2 * process.order + 1
        )
        worst = (size > critical) & (size == peak)
        if not worst.any():
            row, series = np.nonzero(~np.isnan(found[0]))
            return row, series, *found[:, row, series]
        found[:, worst] = mean[worst], sd[worst], z[worst]
        errors = errors.blanked(worst)

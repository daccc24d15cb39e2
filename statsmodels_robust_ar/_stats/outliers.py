"""
Additive outliers, by each value's deletion residual given all the others.

Tests are at a Bonferroni level. The values in a patch of outliers mask one another, so
runs are also deleted as a whole (leave-k-out).
"""

import numpy as np
from scipy import ndimage, special

from .._engine.protocols import LinearProcess, System
from .._engine.qmc import SEED
from .._engine.sample import Sample
from .._typing import BoolArray, FloatArray, IntArray

#: The longest run of outliers that is deleted as a whole.
_RUN = 6
#: Runs are tried around each value whose score reaches this share of the critical one.
_SUSPECT = 0.65
#: The rows on each side of a value, beyond twice the order, that its tail rests on.
_NEARBY = 12
#: Added to a precision with a unit diagonal, in case a run alone fixes some level.
_RIDGE = 1e-9


def deletion_residuals(
    errors: Sample, system: System, aside: BoolArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """
    Test every cell against all the others that are not set `aside`.

    Returns expected values, standard deviations and z-scores, each of shape (n, d). A
    censored value is tested at its nearer bound. The score is zero where a value is
    missing, or where the others say nothing of it.
    """
    mean, var = system.gaussian.centred().solver(errors.blanked(aside)).leave_one_out()
    # A fit whose variance heads for zero in some rows can round others below zero.
    sd = np.sqrt(np.where(var < 0, np.inf, var))
    z = (np.clip(mean, errors.lower, errors.upper) - mean) / sd
    return mean, sd, np.where(np.isnan(z), 0.0, z)


def deletion_tails(
    errors: Sample, system: System, aside: BoolArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """
    Like `deletion_residuals` for errors of any law, and for the cells `aside` alone.

    Returns medians, standard deviations and the normal scores of tail probabilities.
    Each probability is a ratio of likelihoods of the nearby rows: with the cell
    censored to its tail, and with it missing.
    """
    system, rest = system.centred(), errors.blanked(aside)
    _, var, median = (
        part[aside] for part in system.solver(rest).smooth(np.array([0.5]))
    )
    nearest = np.clip(median[:, 0], errors.lower[aside], errors.upper[aside])
    signs, logs = np.sign(nearest - median[:, 0]), np.zeros(len(nearest))
    reach = _NEARBY + 2 * system.process.order
    for k, (row, j) in enumerate(np.argwhere(aside)):
        first = max(row - reach, 0)
        window = rest[first : row + reach + 1].copy()
        without = system.solver(window.copy()).loglike()[0]
        (window.lower if signs[k] > 0 else window.upper)[row - first, j] = nearest[k]
        logs[k] = system.solver(window).loglike()[0] - without
    return (
        median[:, 0],
        np.sqrt(var),
        -signs * special.ndtri_exp(logs.clip(max=-np.log(2))),
    )


def find_outliers(
    errors: Sample, system: System, first: int, alpha: float
) -> tuple[np.ndarray, ...]:
    """
    Test the observed cells from row `first` on, at the Bonferroni level `alpha`.

    Returns, in time order, the rows, series, expected values, standard deviations and
    z-scores of the significant ones.
    """
    count = max(int(errors.observed[first:].sum()), 1)
    return outliers_beyond(errors, system, first, -special.ndtri(alpha / 2 / count))


def outliers_beyond(
    errors: Sample, system: System, first: int, critical: float
) -> tuple[np.ndarray, ...]:
    """Like `find_outliers`, for the cells whose score exceeds `critical`."""
    # What normal errors of this scale explain, heavier tails do too.
    normal = system.gaussian
    figures = stepwise_deletion(errors, normal, first, critical)
    flagged = np.abs(figures[2]) > critical
    if normal is not system and flagged.any():
        flagged &= _near_large_errors(errors, system, critical)[:, None]
    mean, sd, z = (part[flagged] for part in figures)
    while normal is not system and flagged.any():
        mean, sd, z = deletion_tails(errors, system, flagged)
        if (significant := np.abs(z) > critical).all():
            break
        # Restore the least suspect values first, then test the rest again with them.
        doubtful = np.abs(z) > _SUSPECT * critical
        kept = significant if doubtful.all() else doubtful
        flagged[flagged.copy()] = kept
        mean, sd, z = mean[kept], sd[kept], z[kept]
    return *np.nonzero(flagged), mean, sd, z


def _near_large_errors(errors: Sample, system: System, critical: float) -> BoolArray:
    """
    Which rows are near one-step errors large enough for a score of `critical`.

    A value's squared score hardly exceeds the sum of those of the errors it enters.
    """
    system = system.centred()
    if errors.censored.any():
        draw = system.solver(errors).draw(1, np.random.default_rng(SEED))
        errors = errors.fixed(errors.censored, draw[..., 0])
    seen, width = np.flatnonzero(errors.observed.any(axis=1)), system.process.order + 1
    squares = np.nansum(system.solver(errors).one_step().standardised[seen] ** 2, 1)
    sums = ndimage.convolve1d(squares, np.ones(width), mode="constant")
    nearby = np.zeros(len(errors))
    nearby[seen] = ndimage.maximum_filter1d(sums, width + 2 * _RUN)
    return nearby > _SUSPECT * critical**2


def stepwise_deletion(
    errors: Sample,
    system: System,
    first: int,
    critical: float,
    suspects: BoolArray | None = None,
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """
    Return the `deletion_residuals` once the cells beyond `critical` are set aside.

    The search starts with the `suspects` aside. It restores those that are not
    significant, the least surprising of each neighbourhood first. Then it sets aside
    the worst of each neighbourhood from row `first` on, and so by turns.
    """
    aside = np.zeros_like(errors.observed) if suspects is None else suspects
    rows, seen = np.flatnonzero(errors.observed.any(axis=1)), set()
    h = system.centred().solver(errors).multipliers()
    while True:
        mean, sd, z = deletion_residuals(errors, system, aside)
        z[:first] = 0.0
        slack = np.where(aside, critical - np.abs(z), -1.0)
        change = (slack >= 0) & _peaks(slack, rows, system.process.order + 2)
        if not change.any():
            change = _worst(
                errors, system.process, h, aside, np.abs(z), first, critical
            )
        seen.add(np.flatnonzero(aside).tobytes())
        aside = aside ^ change
        if np.flatnonzero(aside).tobytes() in seen:
            return mean, sd, z


def _peaks(size: FloatArray, rows: IntArray, reach: int) -> BoolArray:
    """Which cells are the largest within `reach` of the `rows`, which skip the gaps."""
    peak = np.full((len(size), 1), np.inf)
    peak[rows, 0] = ndimage.maximum_filter1d(size[rows].max(axis=1), 2 * reach + 1)
    return size == peak


def _worst(
    errors: Sample,
    process: LinearProcess,
    h: FloatArray,
    aside: BoolArray,
    size: FloatArray,
    first: int,
    critical: float,
) -> BoolArray:
    """
    The significant cells that are the worst nearby, or runs that explain them.

    A run is scored at the variance of its worst row, whose multiplier is in `h`. That
    only proposes it: the deletion residuals that confirm it follow every row's.
    """
    kept = errors.observed & ~aside
    size, rows = size * kept, np.flatnonzero(kept.any(axis=1))
    suspect = (size > _SUSPECT * critical) & _peaks(size, rows, process.order + _RUN)
    worst = suspect & (size > critical)
    reach, exact = _RUN + 2 * process.order, errors.singles.exact & kept
    for row, j in np.argwhere(suspect & exact) if process.order else []:
        at = np.searchsorted(rows, row)
        near = rows[max(at - reach, 0) : at + reach + 1]
        near = near[np.abs(near - row) <= process.memory]
        local = process if h[row] == 1 else process.scaled(h[row])
        run, gain = _best_run(errors, exact, local, near, row, j, critical**2)
        if gain > max(size[row, j] ** 2 - critical**2, 0) and run[0] >= first:
            worst[row, j], worst[run, j] = False, True
    return worst


def _best_run(
    errors: Sample,
    exact: BoolArray,
    process: LinearProcess,
    near: IntArray,
    row: int,
    j: int,
    cost: float,
) -> tuple[IntArray, float]:
    """
    Return the rows of the run of series `j` at or beside `row` that is best removed.

    Also return its gain: the fall in the deviance of the `exact` values in the rows
    `near`, less `cost` for each. At the edge of a run, the clean value outside looks
    as extreme as the one inside.
    """
    offsets, series = np.nonzero(exact[near])
    times, own = near[offsets], np.flatnonzero(series == j)
    precision = process.cell_precision(times, series)
    own = own[precision[own, own] > _RIDGE * precision[own, own].max()]
    if len(own) < 2:
        return times[:0], -np.inf
    unit = np.sqrt(precision[own, own])
    # Padding with cells that gain nothing gives every start a run of full length.
    slope, block = np.zeros(len(own) + _RUN), np.eye(len(own) + _RUN) * _RIDGE
    slope[: len(own)] = precision[own] @ errors.lower[times, series] / unit
    block[: len(own), : len(own)] += precision[own][:, own] / np.outer(unit, unit)

    centre, lengths = int(np.searchsorted(times[own], row)), np.arange(1, _RUN + 1)
    starts = np.arange(max(centre - _RUN, 0), min(centre + 2, len(own)))[:, None]
    cells = starts + lengths - 1
    try:
        roots = np.linalg.cholesky(block[cells[:, :, None], cells[:, None]])
    except np.linalg.LinAlgError:
        return times[:0], -np.inf
    white = np.linalg.solve(roots, slope[cells][..., None])[..., 0]
    gains = np.cumsum(white**2 - cost, axis=1)
    gains[(lengths < 2) | (cells < centre - 1) | (cells >= len(own))] = -np.inf
    start, last = np.unravel_index(gains.argmax(), gains.shape)
    return times[own[cells[start, 0] : cells[start, last] + 1]], gains[start, last]

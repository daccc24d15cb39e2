"""
A stepwise search for level shifts, in competition with additive outliers.

Like Chen and Liu's (1993), the search adds what helps most, estimates everything
jointly, and drops what is no longer needed. A shift inflates the persistence of a fit
that lacks it, and so hides itself: each proposal is therefore judged by a refit.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from statsmodels.tools.sm_exceptions import SpecificationWarning

from ... import _checks
from ..._engine.sample import Sample
from ..._spec.spec import Spec
from ..._stats.outliers import deletion_residuals
from ..._typing import BoolArray, FloatArray
from .explanations import Explanation, Explanations, Steps
from .scan import AT_END, SHORTEST, Move, Scan

#: The search stops adding at this many shifts.
MOST = 25
#: A proposal is refitted if, before that, each step gains this share of its cost.
_PROMISING = 0.3
#: Shifts hide one another, so the search goes on while it is within this share of one
#: step's cost of the best explanation so far.
_SLACK = 0.4
#: A level of fewer values may be a run of outliers that mask one another, so it calls
#: for the slower search from a resistant start.
_BRIEF = 3 * SHORTEST
#: Outliers may be the edge of a shift if the level across them changes by this many
#: standard errors, and by this share of their own distance from it.
_EVIDENT, _BETWEEN = 2.0, 0.5


class Shift(NamedTuple):
    """
    A level shift.

    Attributes
    ----------
    row : int
        That of the first value at the new level.
    size, std_err : float
        By maximum likelihood, given the dates.
    gain : float
        The log-likelihood that the best explanation without it lacks.
    pvalue : float
        Of that likelihood ratio, with Bonferroni's correction for the choice of date.
    """

    row: int
    size: float
    std_err: float
    gain: float
    pvalue: float


class Findings(NamedTuple):
    """
    The outcome of a search.

    Attributes
    ----------
    shifts : list of Shift
        In time order.
    gain : float
        The log-likelihood that they gain together.
    outliers : ndarray of bool, shape (n, 1)
        The values that outliers explain better.
    complete : bool
        False if the search stopped at its limit on the number of shifts.
    """

    shifts: list[Shift]
    gain: float
    outliers: BoolArray
    complete: bool = True


def read_level(shifts: Any) -> float:
    """Check the argument of that name."""
    try:
        return _checks.probability(shifts, "shifts")
    except (TypeError, ValueError) as error:
        raise type(error)(
            f"{error} It is the chance of finding a shift where there is none, such as "
            "0.01. For a shift at a known date, pass a column of 0 and 1 as exog."
        ) from None


def refusal_of_sums(name: str) -> ValueError:
    """The error for sums, in the `name` of an argument or a method."""
    return ValueError(
        f"{name} is for values of single periods, and the model has sums or means. "
        "Find the dates with a model of the totals as they are, and give this one "
        "a column of 0 and 1 for each, as exog."
    )


def require_offered(sample: Sample, spec: Spec, name: str) -> None:
    """Refuse sums or a vector model, in the `name` of an argument or a method."""
    if sample.spans:
        raise refusal_of_sums(name)
    if spec.variables.vector:
        raise ValueError(
            f"{name} is for one series. Find the dates in each with RobustAR, "
            "and give RobustVAR a column of 0 and 1 for each, as exog."
        )


def warn_of_many(findings: Findings) -> None:
    """Warn if the search stopped at its limit."""
    if not findings.complete:
        _checks.warn(
            f"The search stopped at {MOST} level shifts, and there may be more. "
            "So many suggest a level that keeps moving, or heavy tails, rather than "
            "separate events. Look at the plot, and at risk_summary of a plain fit.",
            SpecificationWarning,
        )


def find(
    sample: Sample,
    spec: Spec,
    alpha: float,
    outliers: float | None = None,
    *,
    start: FloatArray | None = None,
    maxiter: int = 500,
    most: int = MOST,
) -> Findings:
    """
    Find the level shifts of one series, at the family-wise level `alpha`.

    Outliers always compete, so that a wild value is not taken for two shifts. With a
    level for `outliers`, or to confirm a brief level, they are sought from a resistant
    start, as `screening` does. `start` is for the fit without shifts.
    """
    normal = spec.normal
    start = None if start is None else start[spec.positions(normal.names)]
    search = _Search(Explanations(sample, normal, alpha, outliers, start, maxiter))
    best, complete = search.run(most)
    ends = np.searchsorted(
        np.flatnonzero(sample.observed), [0, *best.steps, len(sample)]
    )
    if outliers is None and best.steps and np.diff(ends).min() < _BRIEF:
        search = _Search(Explanations(sample, normal, alpha, alpha, start, maxiter))
        best, complete = search.run(most)
    if normal is not spec and best.steps:
        # What normal errors explain, t errors do too, so they need test only the rest.
        search = _Search(Explanations(sample, spec, alpha, outliers, None, maxiter))
        best = search.confirmed(best.steps, best.aside)
    return search.findings(best)._replace(complete=complete)


def possible_edges(
    sample: Sample, spec: Spec, params: FloatArray, aside: BoolArray, scan: Scan
) -> BoolArray:
    """
    Flag the runs of cells `aside` that a shift might explain.

    Such a run is long enough to be a level of its own, or the series does not come
    back after it. `scan` is that of the other values, at `params`.
    """
    system, rows = spec.build(params), np.flatnonzero(aside)
    _, sd, z = deletion_residuals(sample.errors(system.beta), system, aside)
    # The values of a run have the same kept value after them.
    after, first, run = np.unique(
        np.searchsorted(scan.rows, rows), return_index=True, return_inverse=True
    )
    off, lengths = (z * sd)[aside], np.bincount(run)
    at_end = after == len(scan.rows)
    one_way = np.abs(np.add.reduceat(np.sign(off), first)) == lengths
    level = one_way & (lengths >= np.where(at_end, AT_END, SHORTEST))
    size, error = (part.take(after, mode="clip") for part in scan.estimates())
    farthest = np.maximum.reduceat(np.abs(off), first)
    lasting = np.abs(size) > np.maximum(_EVIDENT * error, _BETWEEN * farthest)
    edges = np.zeros_like(aside)
    edges[rows, 0] = (level | lasting)[run]
    return edges


class _Search:
    """Moves from one explanation to a better."""

    def __init__(self, fits: Explanations) -> None:
        self._fits = fits
        self._scans: dict[Explanation, list[Scan]] = {}

    def _scans_of(self, one: Explanation) -> list[Scan]:
        """Scans without the outliers, and with those that a shift might explain."""
        if one not in self._scans:
            trials, params = self._fits.trials(one.steps), one.solution.params
            sample, spec = trials.sample, trials.spec.normal
            scans = [Scan(sample.blanked(one.aside), spec, params, one.steps)]
            if one.aside.any():
                edges = possible_edges(sample, spec, params, one.aside, scans[0])
                # Those beside a step may belong to its other side.
                runs = np.searchsorted(scans[0].rows, np.arange(len(sample)))
                edges |= one.aside & np.isin(runs, runs[list(one.steps)])[:, None]
                if edges.any():
                    rest = sample.blanked(one.aside & ~edges)
                    scans.append(Scan(rest, spec, params, one.steps))
            # They are large, and only the latest are asked for again.
            self._scans = dict([*self._scans.items()][-2:]) | {one: scans}
        return self._scans[one]

    def _tried(
        self, one: Explanation, others: Steps, moves: Iterator[Move]
    ) -> Explanation | None:
        """The best explanation that adds any of the `moves` to the `others`."""
        fits = []
        for move in moves:
            steps = tuple(sorted(others + move.rows))
            if self._fits.dof(len(steps)) > 0:
                try:
                    fits.append(self._fits.explain(steps, one.aside))
                except ValueError as error:
                    if move.gain > len(move.rows) * self._fits.usual_cost:
                        _checks.warn(
                            f"The level seems to shift in row {move.rows[0]:,}, but "
                            f"the model cannot be fitted with that step. {error}",
                            SpecificationWarning,
                        )
        return min(
            filter(self._fits.has_room, fits), key=self._fits.criterion, default=None
        )

    def run(self, most: int) -> tuple[Explanation, bool]:
        """Add steps, then drop and move them; also say if fewer than `most` helped."""
        best = latest = self._fits.explain(
            (), np.zeros_like(self._fits.sample.observed)
        )
        slack = _SLACK * self._fits.usual_cost
        while len(latest.steps) < most:
            larger = self._tried(latest, latest.steps, self._additions(latest))
            if (
                not larger
                or self._fits.criterion(larger) > self._fits.criterion(best) + slack
            ):
                break
            latest = self._redated(larger, set(larger.steps) - set(latest.steps))
            best = min(best, latest, key=self._fits.criterion)
        complete = len(best.steps) < most
        while True:
            kept = self.pruned(best)
            if (best := self._redated(kept, set(kept.steps))) is kept:
                return best, complete

    def _additions(self, one: Explanation) -> Iterator[Move]:
        """The best step, and the best pair if it promises more, in each scan."""
        least = _PROMISING * self._fits.usual_cost
        for scan in self._scans_of(one):
            before = 0.0
            for move in scan.moves():
                if move.gain > max(before + least, len(move.rows) * least):
                    yield move
                before = move.gain

    def _redated(self, one: Explanation, rows: set[int]) -> Explanation:
        """Give the steps in these `rows` their best dates, under the new estimates."""
        for row in sorted(rows):
            j = one.steps.index(row)
            moves = (move for scan in self._scans_of(one) for move in scan.moves(j)[:1])
            others = one.steps[:j] + one.steps[j + 1 :]
            moved = self._tried(one, others, (m for m in moves if m.rows != (row,)))
            if moved and self._fits.criterion(moved) < self._fits.criterion(one):
                one = moved
        return one

    def pruned(self, one: Explanation) -> Explanation:
        """Drop the least significant step until all are significant."""
        while one.steps:
            tests = [self._fits.test(one, row) for row in one.steps]
            pvalue, _, smaller = max(tests, key=lambda test: test[0])
            if pvalue < self._fits.alpha:
                break
            one = smaller
        return one

    def confirmed(self, steps: Steps, aside: BoolArray) -> Explanation:
        """Like `pruned`, but drop all such steps at once, since t fits are slow."""
        one = self._fits.fit(steps, aside)
        kept = tuple(
            row for row in steps if self._fits.test(one, row)[0] < self._fits.alpha
        )
        return one if kept == steps else self.confirmed(kept, aside)

    def findings(self, one: Explanation) -> Findings:
        """Describe the steps of an explanation."""
        if not one.steps:
            return Findings([], 0.0, one.aside)
        stop = one.spec.slices["regression"].stop
        shifts, params, cov = [], one.solution.params, one.solution.cov
        for at, row in enumerate(one.steps, stop - len(one.steps)):
            pvalue, gain, _ = self._fits.test(one, row)
            size, error = float(params[at]), float(np.sqrt(cov[at, at]))
            shifts.append(Shift(row, size, error, gain, pvalue))
        gain = (self._fits.explain((), one.aside).misfit - one.misfit) / 2
        return Findings(shifts, gain, one.aside)

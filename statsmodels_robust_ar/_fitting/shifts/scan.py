"""
The dates at which a step, or a pair of steps, would raise the likelihood most.

Let `Q` be the precision of the observed errors `e`. At given dynamics, a step `s`
lowers the deviance by ``(s'Q e)**2 / s'Q s``, once the regression is projected out
(Chen and Liu, 1993). Cumulative sums give that for all dates in linear time, but for
one term: ``s'Q s`` is ``s'Q 1`` plus a part that depends on the rows around the date.
That part is taken as proportional to the precision of the one-step prediction there.
The approximation only draws up a short list, whose gains are then computed exactly.

Steps are placed by *position* among the observed values, and dated by row.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import linalg, ndimage

from ..._engine.censoring import truncated
from ..._engine.sample import Sample
from ..._spec.spec import GaussianSpec
from ..._typing import BoolArray, FloatArray, IntArray

#: The fewest values at a level, and at the latest level, which has yet to end. Fewer
#: are a run of outliers.
SHORTEST, AT_END = 5, 2
#: The short list has this many of the best dates, and of the best local peaks.
_BEST, _PEAKS = 10, 6
#: The number of dates that calibrate the local part.
_PROBES = 8
#: No variance is approximated by less than this share of the one-step precision.
_FLOOR = 0.05
#: The regression spans a step if it leaves less than this share of its variance.
_SPANNED = 1e-8


class Move(NamedTuple):
    """The rows of some steps to add, and the fall in the deviance at given dynamics."""

    rows: tuple[int, ...]
    gain: float


def step_columns(length: int, rows: Sequence[int] | IntArray) -> FloatArray:
    """For each of the `rows`, a column that is 0 before it and 1 from it on."""
    return (np.arange(length)[:, None] >= np.array(rows, dtype=np.intp)).astype(float)


def _from_each(values: FloatArray) -> FloatArray:
    """The sums from each row to the last, which are the products with every step."""
    return np.cumsum(values[::-1], axis=0)[::-1]


class Scan:
    """
    The evidence for further steps in one series, at given parameters.

    A censored value is taken at its conditional mean. That leaves the score as it is
    (Fisher's identity), and overstates the information.

    Parameters
    ----------
    sample : Sample
        Its last regressors are the `steps`.
    spec : GaussianSpec
    params : ndarray
    steps : tuple of int
        The rows of the steps that were found so far, in order.

    Attributes
    ----------
    rows : ndarray
        The rows of the observed values.
    """

    def __init__(
        self,
        sample: Sample,
        spec: GaussianSpec,
        params: FloatArray,
        steps: tuple[int, ...] = (),
    ) -> None:
        system = spec.build(params)
        self._spec, self._system, self._steps = spec, system.gaussian.centred(), steps
        self._dynamics = params[spec.slices["regression"].stop :]
        self._sizes = system.beta[len(system.beta) - len(steps) :, 0]
        # A moving variance is fixed first, or it would follow the trial values below.
        self._errors = self._completed(system.with_path(sample).errors(system.beta))
        self.rows = rows = np.flatnonzero(sample.observed)
        # All dates are equally likely, and a step after a gap stands for those in it.
        self._prior = 2 * np.log(np.diff(rows, prepend=rows[0] - 1))

        design = sample.design[rows][:, spec.free_regression]
        others = design.shape[1] - len(steps)
        design[:, :others] = np.linalg.qr(design[:, :others])[0]
        self._columns = np.column_stack([design, self._errors.lower[rows, 0]])
        self._weighted = np.column_stack(
            list(map(self._precision_times, self._columns.T))
        )

        precision = 1 / self._system.solver(self._errors).one_step().var[rows, 0]
        known = precision > 0
        precision[~known] = np.median(precision[known]) if known.any() else 1.0
        self._least = _FLOOR * precision
        on_level = self._precision_times(np.ones(len(rows)))
        self._level = _from_each(on_level)
        # A square wave `w` has ``w'Q w = w'Q 1`` plus the local parts at its edges.
        count = min(_PROBES, len(rows) // 50 + 1)
        edges = len(rows) * np.arange(1, count + 1) // (count + 1)
        wave = step_columns(len(rows), edges).sum(axis=1) % 2
        local = wave @ (self._precision_times(wave) - on_level)
        self._local = precision * local / precision[edges].sum()

    def _completed(self, errors: Sample) -> Sample:
        if not (cells := errors.censored).any():
            return errors
        mean, var = self._system.solver(errors).leave_one_out()
        values, cells = errors.plausible, cells & np.isfinite(var)
        lower, upper, sd = errors.lower[cells], errors.upper[cells], np.sqrt(var[cells])
        near = truncated.within_reach(mean[cells], lower, upper, sd)
        shift = truncated.moments((lower - near) / sd, (upper - near) / sd)[1]
        values[cells] = near + sd * shift
        return errors.fixed(errors.censored, values)

    def _spread(self, columns: FloatArray) -> FloatArray:
        """Put columns of the observed values in their rows, with zeros between."""
        result = np.zeros((len(self._errors), columns.shape[1]))
        result[self.rows] = columns
        return result

    def _precision_times(self, values: FloatArray) -> FloatArray:
        """``Q values``, which is each deletion residual over its variance."""
        probe = self._errors.fixed(self._errors.observed, self._spread(values[:, None]))
        mean, var = self._system.solver(probe).leave_one_out()
        return np.nan_to_num((values - mean[self.rows, 0]) / var[self.rows, 0])

    def _mixing(self, without: int | None) -> FloatArray:
        """What makes the regressors, and last the errors, if a step is left out."""
        mixing = np.eye(self._columns.shape[1])
        if without is None:
            return mixing
        column = without - len(self._steps) - 1
        mixing[column, -1] = self._sizes[without]
        return np.delete(mixing, column, axis=1)

    def _projected(self, mixing: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Each step's score, and its products with an orthonormal regression."""
        weighted = self._weighted @ mixing
        products, gram = _from_each(weighted), (self._columns @ mixing).T @ weighted
        root = _inverse_root(gram[:-1, :-1])
        spanned = products[:, :-1] @ root
        return products[:, -1] - spanned @ (gram[-1, :-1] @ root), spanned

    def _variances(self, spanned: FloatArray) -> FloatArray:
        whole = self._level + self._local
        return np.maximum(whole - np.square(spanned).sum(axis=1), self._least)

    def estimates(self) -> tuple[FloatArray, FloatArray]:
        """Roughly, the size of a step at each position, and its standard error."""
        scores, spanned = self._projected(self._mixing(None))
        variances = self._variances(spanned)
        return scores / variances, variances**-0.5

    def moves(self, without: int | None = None) -> list[Move]:
        """
        Return the best step and then the best pair, as far as there is room for them.

        `without` numbers one of the steps so far, which is then left out.
        """
        mixing, allowed = self._mixing(without), np.zeros(len(self.rows), dtype=bool)
        allowed[SHORTEST : len(allowed) - AT_END + 1] = True
        for step, at in enumerate(np.searchsorted(self.rows, self._steps)):
            if step != without:
                allowed[max(at - SHORTEST + 1, 0) : at + SHORTEST] = False
        if not allowed.any():
            return []
        listed = self._short_list(*self._projected(mixing), allowed)
        listed, scores, information = self._exact(listed, mixing)
        if not len(listed):
            return []
        rows, own = self.rows[listed].tolist(), information.diagonal()
        z, r = scores / np.sqrt(own), information / np.sqrt(np.outer(own, own))
        prior = self._prior[listed]
        best = int((z**2 + prior).argmax())
        moves = [Move((rows[best],), z[best] ** 2)]
        i, j = np.nonzero(
            (listed - listed[:, None] >= SHORTEST) & (r**2 < 1 - _SPANNED)
        )
        if len(i):
            gains = z[i] ** 2 + (z[j] - r[i, j] * z[i]) ** 2 / (1 - r[i, j] ** 2)
            best = int((gains + prior[i] + prior[j]).argmax())
            moves.append(Move((rows[i[best]], rows[j[best]]), gains[best]))
        return moves

    def _short_list(
        self, scores: FloatArray, spanned: FloatArray, allowed: BoolArray
    ) -> IntArray:
        """The positions that are most promising, alone or as the ends of a stretch."""
        gains = scores**2 / self._variances(spanned) + self._prior
        gains[~allowed] = -1.0
        peaks = gains * (gains == ndimage.maximum_filter1d(gains, 2 * SHORTEST - 1))
        ends = self._stretch(scores, spanned, allowed)
        near = np.add.outer(ends, [-1, 0, 1]).ravel().clip(0, len(gains) - 1)
        listed = np.r_[np.argsort(-gains)[:_BEST], np.argsort(-peaks)[:_PEAKS], near]
        return np.unique(listed[allowed[listed]])

    def _stretch(
        self, scores: FloatArray, spanned: FloatArray, allowed: BoolArray
    ) -> IntArray:
        """
        The two ends of the stretch whose level differs most from that around it.

        Neither end alone need look like a shift. Stretches of doubling lengths are
        tried everywhere, and then each end of the best is moved in turn.
        """

        def gains(i: IntArray, j: IntArray) -> FloatArray:
            whole = np.sign(j - i) * (self._level[i] - self._level[j])
            whole += self._local[i] + self._local[j]
            rest = whole - np.square(spanned[i] - spanned[j]).sum(axis=1)
            rest = np.maximum(rest, self._least[i] + self._least[j])
            room = allowed[i] & allowed[j] & (np.abs(j - i) >= SHORTEST)
            return np.where(room, (scores[i] - scores[j]) ** 2 / rest, -1.0)

        every, length, most = np.arange(len(scores)), SHORTEST, 0.0
        ends = every[:0]
        while length < len(every):
            each = gains(every[:-length], every[length:])
            if each.max() > most:
                most, ends = each.max(), each.argmax() + np.array([0, length])
            length *= 2
        for moved in (0, 1, 0, 1) if len(ends) else ():
            ends[moved] = gains(every, ends[[1 - moved]]).argmax()
        return ends

    def _exact(
        self, listed: IntArray, mixing: FloatArray
    ) -> tuple[IntArray, FloatArray, FloatArray]:
        """The steps that the regression does not span, their scores and information."""
        columns, errors = self._spread(self._columns @ mixing), self._errors
        k, steps = columns.shape[1] - 1, step_columns(len(errors), self.rows[listed])
        design = np.hstack([columns[:, :k], steps])
        sample = replace(errors.fixed(errors.observed, columns[:, k:]), design=design)
        names = tuple(f"column {j}" for j in range(design.shape[1]))
        variables = replace(self._spec.variables, terms=names, exog=())
        likelihood = replace(self._spec, variables=variables, fixed=()).likelihood(
            sample[sample.span]
        )
        _, slope, whole, _ = likelihood.quadratic(
            np.append(np.zeros(len(names)), self._dynamics)
        )
        root = _inverse_root(whole[:k, :k])
        spanned = whole[k:, :k] @ root
        scores = slope[k:] - spanned @ (slope[:k] @ root)
        information = whole[k:, k:] - spanned @ spanned.T
        free = information.diagonal() > _SPANNED * whole.diagonal().max()
        return listed[free], scores[free], information[np.ix_(free, free)]


def _inverse_root(gram: FloatArray) -> FloatArray:
    """Columns that are orthonormal under `gram`, and span all that it determines."""
    if not gram.size:
        return gram
    values, vectors = linalg.eigh((gram + gram.T) / 2)
    kept = values > 1e-13 * values[-1]
    return vectors[:, kept] / np.sqrt(values[kept])

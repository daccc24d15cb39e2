"""
A fit that treats additive outliers as missing, for any spec.

Outliers inflate the variance of a plain fit and so mask one another. The first stage
therefore trims every doubtful value, far more than are outliers. The second tests all
the values under the trimmed fit, and refits, until the same ones are rejected.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from scipy import ndimage, special

from ... import _checks
from ..._engine.linalg import psd_root
from ..._engine.protocols import System
from ..._engine.sample import Sample
from ..._spec.spec import Solution, Spec
from ..._stats.outliers import deletion_residuals, deletion_tails, stepwise_deletion
from ..._typing import BoolArray, FloatArray, IntArray
from ..checks.size import require_affordable
from ..uncertainty.secant import bounded_slope

#: The first stage trims beyond this many robust standard deviations, up to this share
#: of each series, and stops when a round trims less than the last share.
_ODD, _MOST_TRIMMED, _FEW = 3.0, 0.2, 0.015
#: A running median of this many observed values withstands a run of five.
_WINDOW = 11
_TRIMS, _REFITS = 4, 10
#: The step, in standard errors, that measures the effect of errors in the estimates.
_STEP = 1e-3
#: How the refusal starts if the values that are kept cannot be fitted.
NOTHING_LEFT = "The model cannot be fitted once outliers= has set aside"


@dataclass(frozen=True)
class SetAside:
    """
    The cells that a fit treats as gaps, in time order.

    Attributes
    ----------
    alpha : float
        The family-wise level at which they were chosen.
    tested : int
        The number of values in that family.
    rows, series : ndarray of int
        Their positions; rows count from the first of the grid.
    figures : ndarray, shape (m, 4)
        The lower and upper bound that each had, its expected value given the values
        that were kept, and the standard deviation about that.
    scores : ndarray
        Their z-scores, or with t errors the normal scores of their tail probabilities.
    """

    alpha: float
    tested: int
    rows: IntArray
    series: IntArray
    figures: FloatArray
    scores: FloatArray

    @classmethod
    def empty(cls, alpha: float, tested: int) -> "SetAside":
        """No cells, out of so many `tested`."""
        none = np.zeros(0, np.intp)
        return cls(alpha, tested, none, none, np.zeros((0, 4)), np.zeros(0))

    def __len__(self) -> int:
        return len(self.rows)

    def before(self, row: int) -> "SetAside":
        """Keep only the cells before `row`."""
        at = slice(np.searchsorted(self.rows, row))
        cells = self.rows[at], self.series[at], self.figures[at], self.scores[at]
        return SetAside(self.alpha, self.tested, *cells)

    def _written(self, sample: Sample, lead: int, bounds: FloatArray) -> Sample:
        held = self.rows + lead >= 0
        cells = self.rows[held] + lead, self.series[held]
        lower, upper = sample.lower.copy(), sample.upper.copy()
        lower[cells], upper[cells] = bounds[held].T
        return replace(sample, lower=lower, upper=upper)

    def blanked(self, sample: Sample, lead: int = 0) -> Sample:
        """Return a sample that starts `lead` rows before the grid, with the gaps."""
        return self._written(sample, lead, np.tile([-np.inf, np.inf], (len(self), 1)))

    def restored(self, sample: Sample, lead: int = 0) -> Sample:
        """Invert `blanked`."""
        return self._written(sample, lead, self.figures[:, :2])


Estimator = Callable[..., Solution]


def read_level(outliers: Any) -> float:
    """Check the argument of that name."""
    try:
        return _checks.probability(outliers, "outliers")
    except (TypeError, ValueError) as error:
        raise type(error)(
            f"{error} It is the chance of setting anything aside from clean data, "
            "such as 0.01; None keeps every value."
        ) from None


def fit(
    sample: Sample, spec: Spec, alpha: float, trial_fit: Estimator, final: Estimator
) -> tuple[Solution, SetAside]:
    """
    Set aside the values that are surprising at level `alpha`, and fit the others.

    `trial_fit` takes a sample, and perhaps another `spec` and `start`.
    `final` makes the one that is returned, and only its warnings are issued.
    """
    require_affordable(sample, spec)
    trials = normal = Trials(sample, spec, trial_fit)
    if spec.normal is not spec:
        # What normal errors explain, t errors do too, so they need test only the rest.
        normal = Trials(
            sample, spec.normal, partial(trial_fit, spec=spec.normal, start=None)
        )
    # The variance is estimated, which fattens the tails of the scores.
    dof = max((trials.count - spec.free_size) / spec.dim, 1.0)
    critical = -special.stdtrit(dof, alpha / 2 / trials.count)
    aside = suspects(normal, critical)
    aside = _significant(
        aside, partial(_scores_with_estimation_error, normal), critical
    )
    if trials is not normal:
        aside = _significant(
            aside, trials.scores, -special.ndtri(alpha / 2 / trials.count)
        )
    if final is trial_fit:
        solution, held = trials.outcome(aside)
        _checks.reissue(held)
    else:
        solution = final(sample.blanked(aside))
    figures = np.zeros((0, 4))
    z: FloatArray = np.zeros(0)
    if aside.any():
        mean, sd, z = trials.deletion_tests(spec.build(solution.params), aside)
        figures = np.column_stack([sample.lower[aside], sample.upper[aside], mean, sd])
    rows, series = np.nonzero(aside)
    return solution, SetAside(alpha, trials.count, rows, series, figures, z)


class Trials:
    """Fits to one sample less some of its cells, each made once."""

    def __init__(self, sample: Sample, spec: Spec, estimator: Estimator) -> None:
        self.sample, self.spec, self._estimator = sample, spec, estimator
        self.count = int(np.count_nonzero(sample.observed))
        self._known: dict[bytes, tuple[Solution, list[Warning]]] = {}

    def outcome(self, aside: BoolArray) -> tuple[Solution, list[Warning]]:
        """The fit and its warnings."""
        key = np.flatnonzero(aside).tobytes()
        if key not in self._known:
            try:
                with _checks.hold() as held:
                    solution = self._estimator(self.sample.blanked(aside))
            except ValueError as error:
                if not key:
                    raise
                raise ValueError(
                    f"{NOTHING_LEFT} {aside.sum():,} of the {self.count:,} values. "
                    "Fit without it, and look at results.outliers(). For the values "
                    f"that are left: {error}"
                ) from error
            self._known[key] = solution, held
        return self._known[key]

    def model(self, aside: BoolArray) -> tuple[Sample, System]:
        """The regression errors of all the cells, and the fitted system."""
        system = self.spec.build(self.outcome(aside)[0].params)
        return self.sample.errors(system.beta), system

    def deletion_tests(self, system: System, aside: BoolArray) -> list[FloatArray]:
        """The expected value, standard deviation and score of each cell `aside`."""
        errors = self.sample.errors(system.beta)
        if system.is_normal:
            mean, sd, z = (
                part[aside] for part in deletion_residuals(errors, system, aside)
            )
        else:
            mean, sd, z = deletion_tails(errors, system, aside)
        return [mean + self.sample.level(system.beta)[aside], sd, z]

    def scores(self, aside: BoolArray) -> FloatArray:
        """The scores of the cells `aside`, under the fit to the others."""
        return self.deletion_tests(self.model(aside)[1], aside)[2]


def suspects(trials: Trials, critical: float, resistant: bool = True) -> BoolArray:
    """The cells beyond `critical` in the fit without them; `resistant` trims first."""
    start = _trimmed(trials) if resistant else np.zeros_like(trials.sample.observed)
    return _settled(trials, start, critical)


def _robust_scores(sizes: FloatArray, basis: BoolArray) -> FloatArray:
    """Divide each series by its median absolute value in `basis`, as a normal's."""
    scores = np.zeros_like(sizes)
    for j in np.flatnonzero(basis.any(axis=0)):
        scale = np.median(np.abs(sizes[basis[:, j], j])) / special.ndtri(0.75)
        scores[:, j] = np.abs(sizes[:, j]) / scale if scale > 0 else 0.0
    return scores


def _off_median(errors: Sample) -> FloatArray:
    """The distance of each value from the running median of those around it."""
    if errors.spans:
        lower, upper = errors.lower / errors.lengths, errors.upper / errors.lengths
        errors = replace(errors, lower=lower, upper=upper, spans=None)
    distance, values = np.zeros(errors.lower.shape), errors.plausible
    around = np.arange(_WINDOW) != _WINDOW // 2
    for j, seen in enumerate(errors.observed.T):
        middle = [
            ndimage.rank_filter(values[seen, j], rank, footprint=around, mode="mirror")
            for rank in (_WINDOW // 2 - 1, _WINDOW // 2)
        ]
        centre = np.mean(middle, axis=0)
        nearest = np.clip(centre, errors.lower[seen, j], errors.upper[seen, j])
        distance[seen, j] = nearest - centre
    return distance


def _trimmed(trials: Trials) -> BoolArray:
    """Return cells whose absence leaves a fit that outliers hardly touch."""
    sample = trials.sample
    aside = np.zeros_like(sample.observed)
    for turn in range(_TRIMS):
        errors, system = trials.model(aside)
        basis, z = sample.exact & ~aside, deletion_residuals(errors, system, aside)[2]
        # A huge value drags the mean away, and with it the scores of all the others.
        centre = [np.median(z[rows, j]) if rows.any() else 0.0
                  for j, rows in enumerate(basis.T)]  # fmt: skip
        scores = _robust_scores(np.where(z == 0, 0.0, z - centre), basis)
        if not turn:
            scores = np.maximum(scores, _robust_scores(_off_median(errors), basis))
        scores[aside] = 0.0
        room = (_MOST_TRIMMED * sample.observed.sum(axis=0) - aside.sum(axis=0)) // 1
        ranks = np.argsort(np.argsort(-scores, axis=0), axis=0)
        odd = (scores > _ODD) & (ranks < room)
        if turn and odd.sum() < _FEW * trials.count:
            break
        aside = _estimable(trials, aside, odd, scores)
    return aside


def _estimable(
    trials: Trials, aside: BoolArray, odd: BoolArray, scores: FloatArray
) -> BoolArray:
    """Add the `odd` cells, or as many of the worst as leave the model estimable."""
    while odd.any():
        try:
            trials.outcome(aside | odd)
        except ValueError:
            odd = odd & (scores > np.median(scores[odd]))
        else:
            break
    return aside | odd


def _settled(trials: Trials, aside: BoolArray, critical: float) -> BoolArray:
    """Test all the cells and refit, until the same ones exceed `critical`."""
    seen: set[bytes] = set()
    while len(seen) < _REFITS and aside.tobytes() not in seen:
        seen.add(aside.tobytes())
        errors, system = trials.model(aside)
        aside = (
            np.abs(stepwise_deletion(errors, system, 0, critical, aside)[2]) > critical
        )
    return aside


def _significant(
    aside: BoolArray, scores: Callable[[BoolArray], FloatArray], critical: float
) -> BoolArray:
    """Restore cells until the `scores` of all that are left exceed `critical`."""
    while aside.any():
        significant = np.abs(scores(aside)) > critical
        if significant.all():
            break
        aside = aside.copy()
        aside[aside] = significant
    return aside


def _scores_with_estimation_error(trials: Trials, aside: BoolArray) -> FloatArray:
    """The scores of the cells `aside`, allowing for errors in the estimates."""
    spec, solution = trials.spec, trials.outcome(aside)[0]
    mean, sd, z = trials.deletion_tests(spec.build(solution.params), aside)

    def expected(system: System) -> FloatArray:
        return trials.deletion_tests(system, aside)[0]

    params, var = solution.params, sd**2
    for error in psd_root(solution.cov).T:
        for step in (_STEP, -_STEP):
            if not spec.fault(near := params + step * error):
                slope = (expected(spec.build(near)) - mean) / step
                var += bounded_slope(spec, params, error, expected, slope) ** 2
                break
    return z * sd / np.sqrt(var)

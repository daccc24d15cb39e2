"""The weights of the members of `auto_ensemble`, and which of them to leave out."""

from typing import Any, NamedTuple

import numpy as np

from ... import _checks
from ..._results.fitted import Fitted
from ..._results.forecasting.request import Request
from ..._typing import FloatArray
from ..backtest.totals import recorded_law

#: Weights are Akaike weights raised to this power. At a power of 1, one member would
#: take nearly all the weight, and the intervals would be as narrow as its own.
_POWER = 0.05
#: A member needs this share of the largest weight.
_NEGLIGIBLE = 0.02
#: A forecast is outlying if it lies this many times as far from the central forecast as
#: the typical member's does, in root mean square.
_OUTLYING = 5.0


class Performance(NamedTuple):
    """
    What a member is judged by.

    Attributes
    ----------
    scores : ndarray
        The log score of each row's one-step prediction, in the data's units, less its
        share of Akaike's penalty; NaN if the row has no value or no prediction.
    mean, var : ndarray
        The moments of some forecasts.
    skewed : bool
        Whether a transform puts their mean above nine tenths of their law.
    """

    scores: FloatArray
    mean: FloatArray
    var: FloatArray
    skewed: bool = False

    @classmethod
    def of(cls, fitted: Fitted, steps: int) -> "Performance":
        """Score a fit, and forecast with its regressors held at their last values."""
        dataset, end = fitted.dataset, len(fitted.dataset.grid)
        sample, terms = dataset.in_units, dataset.terms
        seen = sample.observed[:, 0]
        last = sample.design[seen][-1, len(terms.names) :]
        fixed = terms.matrix(dataset.grid, end, end + steps)
        design = np.hstack([fixed, np.tile(last, (steps, 1))])
        with _checks.hold(), np.errstate(all="ignore"):
            if dataset.coverage:
                law = recorded_law(fitted, 0, end, False, rolling=True)
            else:
                law = Request(0, end, sample.design).law(fitted)
            scores = law.log_prob(sample.lower, sample.upper)[:, 0]
            ahead = Request(end, end, design).law(fitted)
            mean, var = ahead.moments()
            skewed = bool(dataset.transform and (mean > ahead.ppf(0.9)).any())
        scores = np.where(seen & np.isfinite(scores), scores, np.nan)
        penalty = fitted.spec.free_size / max(fitted.counts["rows"], 1)
        return cls(scores - penalty, mean[:, 0], var[:, 0], skewed)


def weigh(records: dict[Any, Performance]) -> tuple[dict[Any, float], dict[Any, str]]:
    """Return the weights of the members that stay, and why each other does not."""
    reasons: dict[Any, str] = {}
    if not all(record.skewed for record in records.values()):
        reason = "Its mean lies far above most of its own forecasts."
        reasons = {name: reason for name, one in records.items() if one.skewed}
    names = [name for name in records if name not in reasons]
    own = (records[name][:3] for name in names)
    scores, mean, var = map(np.array, zip(*own, strict=True))
    weights = _weights(scores)
    distances = _distances(mean, var, weights)
    typical = _median(distances, weights)
    usual = distances <= _OUTLYING * typical
    for name, weight, distance, ok in zip(
        names, weights, distances, usual, strict=True
    ):
        if not ok:
            reasons[name] = (
                f"Its forecasts stray {distance / typical:.3g} times as far as a "
                "typical member's."
            )
        elif weight < _NEGLIGIBLE * weights[usual].max():
            reasons[name] = "It predicts the data far worse than the best member."
    kept = zip(names, weights.tolist(), strict=True)
    return {name: weight for name, weight in kept if name not in reasons}, reasons


def _weights(scores: FloatArray) -> FloatArray:
    """Weigh the members by their scores in the rows that all of them predict."""
    common = scores[:, ~np.isnan(scores).any(axis=0)]
    totals = _POWER * common.sum(axis=1)
    return np.asarray(np.exp(totals - totals.max()))


@np.errstate(over="ignore", invalid="ignore")
def _distances(mean: FloatArray, var: FloatArray, weights: FloatArray) -> FloatArray:
    """The root mean square distance of each member's paths from the central mean."""
    rows = ~np.isnan(mean).any(axis=0)
    centre = np.array([_median(step, weights) for step in mean.T[rows]])
    squares = ((mean[:, rows] - centre) ** 2 + var[:, rows]).sum(axis=1)
    return np.sqrt(np.where(np.isnan(squares), np.inf, squares) / max(rows.sum(), 1))


def _median(values: FloatArray, weights: FloatArray) -> float:
    """The weighted median; the lower one in a tie."""
    order = np.argsort(values)
    below = weights[order].cumsum()
    return float(values[order][np.searchsorted(below, below[-1] / 2)])

"""
Profile-likelihood intervals, by root-finding on the signed root of the deviance.

That root is nearly linear in the parameter, and each value of it is a constrained fit.
"""

import math
from itertools import pairwise
from typing import NamedTuple

from scipy import optimize
from statsmodels.tools.sm_exceptions import ConvergenceWarning

from ... import _checks
from ..._engine.sample import Sample
from ..._spec.blocks import InadmissibleError
from ..._spec.spec import Spec
from ..._typing import FloatArray
from .. import fitting
from ..estimators import reml

#: The error allowed in the root, and that beyond which a limit is in doubt.
_TOLERANCE, _DOUBTFUL = 1e-4, 0.1
#: A change in the log-likelihood that matters to an interval.
_MATERIAL = 0.02
#: A limit is at the edge if it is within this share of the distance to it, and there
#: is none if it is beyond the inverse of this, in standard errors.
_NEGLIGIBLE = 1e-7
#: The root of the deviance that stands for a fit that failed.
_FAILED = 10.0
#: How often a higher peak may make the search for a limit go on.
_RESTARTS = 3


def criterion(
    sample: Sample, spec: Spec, params: FloatArray, method: str
) -> tuple[float, float]:
    """The likelihood that `method` maximises, in logs, and its numerical error."""
    value, error = spec.build(params).solver(sample).loglike()
    if method == "reml" and len(spec.free_regression):
        value += reml.penalty_for(sample, spec.normal, params).exact(params)
    return value, error


class _Fit(NamedTuple):
    """A constrained maximum; `sound` is False if the search may have fallen short."""

    value: float
    params: FloatArray | None
    sound: bool = True


class Profile:
    """
    The likelihood as a function of one parameter, at its maximum in the others.

    Parameters
    ----------
    sample, spec, method
        What gave the estimates `params`.
    at : int
        The position of the parameter.
    """

    def __init__(
        self, sample: Sample, spec: Spec, method: str, params: FloatArray, at: int
    ) -> None:
        self._sample, self._spec, self._method, self._at = sample, spec, method, at
        self._centre, self._name = float(params[at]), spec.names[at]
        self._top, self._noise = criterion(sample, spec, params, method)
        self._fits = {self._centre: _Fit(self._top, params)}

    def _fit(self, value: float, start: FloatArray | None) -> _Fit:
        sample, method = self._sample, self._method
        spec = self._spec.fixing({self._name: value})
        try:
            with _checks.hold():
                peak = fitting.fit(sample, spec, method=method, start=start)
            height = criterion(sample, spec, peak.params, method)[0]
        except ValueError as error:
            return _Fit(-math.inf, None, isinstance(error, InadmissibleError))
        return _Fit(height, peak.params, peak.converged and peak.interior)

    def _excess(self, value: float, critical: float) -> float:
        """The root of the deviance at `value`, less `critical`; 0 within tolerance."""
        fits = self._fits
        if value not in fits:
            # The start is on the side of the estimate, to stay with its peak.
            inner = [
                v for v, fit in fits.items()
                if fit.params is not None and (v - self._centre) * (value - v) >= 0
            ]  # fmt: skip
            nearest = min(inner, key=lambda v: abs(v - value))
            fits[value] = self._fit(value, fits[nearest].params)
        root = math.sqrt(2 * max(self._top - fits[value].value, 0.0))
        excess = min(root, critical + _FAILED) - critical
        return excess if abs(excess) > _TOLERANCE + self._noise / 4 else 0.0

    def _bracket(self, step: float, critical: float) -> tuple[float, float | None]:
        """Of the values tried on one side: the first rejected, and the one before."""
        side = [v for v in self._fits if (v - self._centre) * step >= 0]
        side.sort(key=lambda v: abs(v - self._centre))
        for inner, outer in pairwise(side):
            if self._excess(outer, critical) >= 0:
                return inner, outer
        return side[-1], None

    def _step_out(
        self, inner: float, step: float, edge: float, critical: float
    ) -> None:
        """Try values ever further out, until one is rejected or none can be."""
        room, reach = edge - self._centre, inner - self._centre
        goal, growth = max(1.1 * reach / step, 1.0) * step, 1.0
        while abs(goal) < abs(step) / _NEGLIGIBLE:
            if math.isfinite(edge):
                if abs(room - reach) <= _NEGLIGIBLE * abs(room):
                    return
                goal = min(goal, room - (room - reach) / 10, key=abs)
            if (excess := self._excess(self._centre + goal, critical)) >= 0:
                return
            ratio = 1.02 * critical / max(critical + excess, 0.1 * critical)
            reach, goal, growth = goal, goal * max(ratio, growth), min(1.5 * growth, 10)

    def limit(self, step: float, critical: float) -> float:
        """Where the root of the deviance is `critical`, about `step` from the peak."""
        edge = float(self._spec.bounds[self._at, int(step > 0)])
        for restarts in range(_RESTARTS, -1, -1):
            inner, outer = self._bracket(step, critical)
            if outer is None:
                self._step_out(inner, step, edge, critical)
                inner, outer = self._bracket(step, critical)
            if outer is None:
                self._warn_of_doubt(inner, True)
                return edge
            # A simulated likelihood has jumps, which no bisection resolves.
            xtol = max(_NEGLIGIBLE, self._noise / 2) * abs(outer - inner)
            optimize.brentq(self._excess, inner, outer, (critical,), xtol, disp=False)
            inner, nearest = self._bracket(step, critical)
            rejected = outer if nearest is None else nearest
            # From the usual starts the constrained fit may reach a higher peak.
            fit, fresh = self._fits[rejected], self._fit(rejected, None)
            if not (restarts and fresh.value > fit.value + _MATERIAL + self._noise):
                break
            kept = {v: f for v, f in self._fits.items() if (rejected - v) * step > 0}
            self._fits = kept | {rejected: fresh}
        # The root jumps past `critical` at an edge, and where a search fails.
        met = self._excess(rejected, critical) < _DOUBTFUL
        self._warn_of_doubt(rejected, fit.sound and (met or fit.params is None))
        return rejected if met else inner

    def _warn_of_doubt(self, value: float, sound: bool) -> None:
        # Fewer digits could round a value onto the edge, where no fit exists.
        highest = max(self._fits, key=lambda v: self._fits[v].value)
        if (gain := self._fits[highest].value - self._top) > 3 * (
            _MATERIAL + self._noise
        ):
            _checks.warn(
                f"The likelihood is higher, by {gain:.2g} in logs, at {self._name}="
                f"{highest:.12g}, so the estimates are not its maximum and the "
                "interval is too wide. Fit again, with start_params from "
                "fit_constrained there.",
                ConvergenceWarning,
            )
        elif not sound:
            _checks.warn(
                f"The constrained fit near {self._name}={value:.12g} failed or did "
                "not converge, so the interval may reach further. Simplify the model, "
                "or test such values with fit_constrained and compare_lr_test.",
                ConvergenceWarning,
            )

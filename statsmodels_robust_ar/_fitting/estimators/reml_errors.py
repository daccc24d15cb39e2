"""
The covariance of REML estimates, and what Satterthwaite's degrees of freedom need.

Towards a unit root the objective levels off, and the profile likelihood replaces its
curvature.
"""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, TypeVar

import numpy as np

from ..._engine.linalg import invert, psd_root
from ..._engine.optimise import Curvature, Objective, Point
from ..._spec.spec import Spec
from ..._typing import FloatArray

if TYPE_CHECKING:
    from .reml import RemlPenalty

#: A variance of the regression, in standardised units, above which the ridge may bend
#: the objective.
LOOSE = 1.0
#: Beyond this modulus of an inverse root, the peak's curvature may then mislead.
_PERSISTENT = 0.97
#: The step of the differences, in standard errors.
_SPACING = 1e-3
#: A standard error is the reach of the 95% profile interval, divided by this.
_Z = 1.96
#: The relative accuracy of that reach, and the most evaluations spent on it.
_TOLERANCE, _TRIES = 0.02, 24
#: The longest step across the direction, and one short enough to be the last.
_LONGEST, _SHORT = 1.5, 0.4
#: A fall so deep that the end of the interval must be nearer.
_FAR = 12.0
_Value = TypeVar("_Value")


def beside(
    function: Callable[[FloatArray], _Value], params: FloatArray, move: FloatArray
) -> tuple[float, _Value]:
    """Take a short admissible step along `move`, and return it with the result."""
    for step in _SPACING * np.outer(10.0 ** -np.arange(5), [0.1, -0.1]).ravel():
        try:
            return step, function(params + step * move)
        except np.linalg.LinAlgError:
            continue
    raise np.linalg.LinAlgError("The likelihood fails beside the estimates.")


def cov_at_edge(profile: Objective, theta: FloatArray, root: FloatArray) -> FloatArray:
    """
    The covariance of the parameters of `profile`, which may be on the boundary.

    The objective falls from there by its slope as well as by its curvature.
    """
    point = Point(theta, *profile(theta), root @ root.T)
    cov = Curvature.measure(profile, point, root, _SPACING).cov
    step = cov @ point.gradient
    return cov - np.outer(step, step) / (1 + step @ point.gradient)


def _radius(spec: Spec, params: FloatArray) -> float:
    return spec.build(params).process.radius


def levels_off(spec: Spec, params: FloatArray, known: FloatArray) -> bool:
    """
    Whether the estimates lie where the objective levels off towards a unit root.

    The curvature there is no guide to how soon it falls on the other side. `known` is
    the covariance of the regression.
    """
    return np.linalg.eigvalsh(known)[-1] > LOOSE and _radius(spec, params) > _PERSISTENT


def errors(
    penalty: "RemlPenalty", spec: Spec, params: FloatArray, cov: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """
    Return the covariance of the estimates, and the slopes of the regression's.

    `cov` inverts the curvature that the search measured. The slopes have shape
    (m, k d, k d), and are along uncorrelated errors in the `m` other parameters.
    """
    likelihood = penalty.likelihood
    beta = spec.free_regression
    theta = spec.free_dynamics
    centre, own = likelihood.quadratic(params), np.ix_(beta, beta)
    known, inner = np.zeros_like(centre.information), cov[np.ix_(theta, theta)]
    known[own] = invert(centre.information[own])[0]

    def profile(values: FloatArray) -> tuple[float, FloatArray]:
        """The objective without the ridge, and at the best regression."""
        point = params.copy()
        point[theta] = values
        near = likelihood.quadratic(point)
        point[beta] += invert(near.information[own])[0] @ near.slope[beta]
        (value, score), (term, slope) = likelihood(point), penalty(point, 0.0)
        prior, pull = spec.log_prior(point)
        return value + term + prior, (score + slope + pull)[theta]

    # With censoring the regression moves with the variance, and shares its error.
    follows = np.eye(spec.size)[:, theta]
    if centre.sites is not None:
        follows[beta] = np.linalg.solve(inner, cov[np.ix_(theta, beta)]).T
    if len(theta) and np.linalg.eigvalsh(known)[-1] > LOOSE:
        root = spec.root(params, likelihood)[len(beta) :, len(beta) :]
        inner = cov_at_edge(profile, params[theta], root)
    moves, slopes = follows @ psd_root(inner), np.zeros((len(theta), *known.shape))
    for move, slope in zip(moves.T, slopes, strict=True):
        step, near = beside(likelihood.quadratic, params, move)
        slope[:] = known @ (centre.information - near.information) @ known / step
    if spec.free_lags and levels_off(spec, params, known):
        radii = [_radius(spec, params + 1e-6 * move) for move in moves.T]
        if (away := _radius(spec, params) - np.array(radii)).any():
            moves[theta] = moves[theta] @ profile_scale(
                profile, params[theta], moves[theta], away
            )
    cov = moves @ moves.T
    cov[own] += known[own]
    return cov, slopes


def profile_scale(
    objective: Objective, peak: FloatArray, root: FloatArray, way: FloatArray
) -> FloatArray:
    """
    Fit the standard error in one direction to the profile likelihood.

    Parameters
    ----------
    objective : callable
        The log-likelihood and its gradient. It raises LinAlgError where inadmissible.
    peak, root : ndarray
        The estimates, and a square root of their covariance.
    way : ndarray
        The direction, in the coordinates of `root`.

    Returns
    -------
    ndarray
        The matrix to multiply `root` by, from the right. It is the identity if the
        interval's end is not found, as when that lies beyond a boundary.
    """
    way, same = way / np.linalg.norm(way), np.eye(len(way))
    along, top = np.outer(way, way), objective(peak)[0]
    low, high, scale, aside = 0.0, math.inf, 1.0, np.zeros(len(way))
    for _ in range(_TRIES):
        try:
            value, gradient = objective(peak + root @ (_Z * scale * way + aside))
        except np.linalg.LinAlgError:
            high, scale, aside = scale, (low + scale) / 2, aside / 2
            continue
        # Newton steps in the other directions turn the slice into a profile.
        slope = gradient @ root
        across = slope - along @ slope
        length = float(np.linalg.norm(across))
        fall = max(top - value - length**2 / 2, 1e-6)
        if top - value > _FAR:
            scale, aside = (low + scale) / 2, aside / 2
            continue
        aside = aside + across / max(length / _LONGEST, 1.0)
        if length > _SHORT:
            continue
        ratio = math.sqrt(2 * fall) / _Z
        if abs(ratio - 1) < _TOLERANCE:
            return same + (scale / ratio - 1) * along
        low, high = (scale, high) if ratio < 1 else (low, scale)
        # The ratio grows about as a power of the distance, which the slope gives.
        power = max(-_Z * scale * float(slope @ way) / (2 * fall), 1.0)
        scale *= min(ratio ** (-1 / power), 2.0)
        if not low < scale < high:
            scale = (low + high) / 2
    return same

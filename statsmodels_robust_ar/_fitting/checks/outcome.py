"""Warnings about estimates: no convergence, an edge, a unit root, or extreme units."""

from collections.abc import Sequence
from itertools import compress

import numpy as np
from statsmodels.tools.sm_exceptions import (
    ConvergenceWarning,
    EstimationWarning,
    SpecificationWarning,
    ValueWarning,
)

from ..._checks import warn
from ..._engine.linalg import psd_root
from ..._spec.arima.spec import ON_CIRCLE
from ..._spec.spec import Solution, Spec
from ..._typing import FloatArray

#: An inverse root is suspect this near to 1, or this near to the rest of the circle,
#: where ordinary cycles come close ...
_NEAR_ONE, _NEAR_CIRCLE = 0.1, 0.01
#: ... and, for n rows, within this many multiples of 1 / n.
_REACH = 40
#: About nine in ten random walks stay under these t ratios, which are for no
#: regressor but a constant, for others too, and for a quadratic trend.
_CRITICAL = 2.45, 3.1, 3.55
#: Each further root as near the circle adds about this much to the squared ratio of a
#: seasonal random walk. That is allowed for where the polynomial is under the second.
_PER_ROOT, _SMALL = 1.5, 0.2
_SPACING = 1e-4
_ROOT = "the data cannot tell it from a unit root"
_SEASONAL_ROOT = "the data cannot tell it from a seasonal or cyclic unit root"
#: The words that mark each warning of too few or too many differences. A warning that
#: is held, or sent by a worker, keeps only its category and its text.
_DOUBTS = {
    _ROOT: ("d", True),
    _SEASONAL_ROOT: ("D", True),
    ON_CIRCLE["ma"]: ("d", False),
    ON_CIRCLE["seasonal_ma"]: ("D", False),
}


def warn_of_outcome(
    solution: Solution,
    spec: Spec,
    rows: int,
    warned: bool,
    method: str,
    pooled: bool = False,
) -> None:
    """Warn of a doubtful estimate, unless the data have `warned` of the same."""
    if not solution.converged:
        start = "" if pooled else ", give start_params"
        warn(
            "The likelihood search did not converge, so the estimates and standard "
            f"errors are unreliable. Raise maxiter{start}, or simplify the model.",
            ConvergenceWarning,
        )
    elif not solution.interior:
        warn(
            "The likelihood rises all the way to a singular innovation covariance, "
            "because too few values are observed together. A penalty holds the "
            "estimates back from that edge, and standard errors and intervals are "
            "unreliable. Use fewer series or lags, or more data.",
            EstimationWarning,
        )
    elif not (solution.identified or warned):
        warn(
            "The data do not identify the model: the likelihood is flat in some "
            "direction, so they cannot bound some estimates, whose standard errors "
            "are huge. Use fewer terms, or data with fewer gaps or censored values.",
            SpecificationWarning,
        )
    if solution.converged:
        for sentence in spec.limits(solution.params, solution.cov):
            warn(sentence, EstimationWarning)
    _warn_of_unit_root(spec, solution, rows, method, pooled)


def _ratio(spec: Spec, params: FloatArray, cov: FloatArray, point: complex) -> float:
    """The size of the lag polynomial at `point`, in its own standard errors."""
    if spec.dim > 1:
        stacked = spec.components(params)["lags"]
        powers = np.kron(point ** np.arange(1, spec.order + 1), np.eye(spec.dim))
        inverse = np.linalg.inv(np.eye(spec.dim) - stacked @ powers.T)
        slope = spec.gradient(lags=(inverse.T @ powers).real)
        return 1 / max(float(slope @ cov @ slope) ** 0.5, 1e-300)

    def log_size(params: FloatArray) -> float:
        roots = spec.build(params).process.roots
        return float(np.log(np.abs(1 - point / roots) + 1e-300).sum())

    # The size is nearly linear in the coefficients, which a root's modulus is not.
    first, centre = spec.slices["regression"].stop, log_size(params)
    moves = np.pad(_SPACING * psd_root(cov[first:, first:]).T, ((0, 0), (first, 0)))
    changes = np.expm1([log_size(params + move) - centre for move in moves])
    return _SPACING / max(float(np.linalg.norm(changes)), 1e-300)


def _warn_of_unit_root(
    spec: Spec, solution: Solution, rows: int, method: str, pooled: bool
) -> None:
    """Warn if a root is near the unit circle, and not significantly off it."""
    params, cov = solution.params, solution.cov
    process = spec.build(params).process
    if not spec.free_lags or 1 - process.radius >= min(_REACH / rows, _NEAR_ONE):
        return
    inverse = 1 / process.roots
    # A seasonal root has equals all round the circle, and the furthest is taken.
    apart = np.abs(1 - inverse)
    top = inverse[(np.abs(inverse) + 1e-9 * apart).argmax()]
    level = inverse[apart.argmin()]
    suspects = []
    if 1 - abs(top) < _NEAR_CIRCLE and (top != level or apart.min() >= _NEAR_ONE):
        suspects.append((top / abs(top), top))
    if apart.min() < _NEAR_ONE:
        suspects.append((1.0, level))
    variables = spec.variables
    trending = bool(variables.exog) or "trend" in variables.terms
    critical = _CRITICAL[trending + ("trend_squared" in variables.terms)]
    for point, root in suspects:
        peers = np.count_nonzero(1 - np.abs(inverse) <= 1.25 * (1 - abs(root))) - 1
        small = np.log(np.abs(1 - point * inverse) + 1e-300).sum() < np.log(_SMALL)
        # Under a long lag even a mild coefficient puts all the roots near the circle.
        if peers > 1 and not small:
            continue
        limit = np.sqrt(critical**2 + _PER_ROOT * max(int(peers), 0) * small)
        if np.isfinite(cov).all() and _ratio(spec, params, cov, point) > limit:
            continue
        # A seasonal factor has equal roots all round the circle, one of them near 1.
        equal = np.abs(np.abs(inverse) - abs(root)) < 1e-7
        factor = equal.sum() > 1 + bool(root.imag)
        nearer = apart[equal].prod() < apart[~equal].min(initial=np.inf)
        seasonal = abs(1 - point) >= _NEAR_ONE or (factor and nearer)
        warn(
            f"An estimated root is at or near the unit circle (modulus "
            f"{1 / abs(root):.5f}), and {_SEASONAL_ROOT if seasonal else _ROOT}. If it "
            "is one, the mean, any trend, their standard errors and long forecasts are "
            f"unreliable. {_remedy(spec, bool(seasonal), method, pooled)}",
            EstimationWarning,
        )
        return


def _remedy(spec: Spec, seasonal: bool, method: str, pooled: bool) -> str:
    """What can be done about a unit root, of that which the model offers and lacks."""
    normal = spec.dist == "normal"
    allow = 'param_uncertainty="full" in forecasts'
    if normal and method != "reml":
        sandwich = "" if pooled else ' (unless it needs cov_type="robust")'
        allow = f'method="reml" in the fit{sandwich} and {allow}'
    level = [
        x
        for j, x in enumerate(spec.variables.series)
        if j not in spec.variables.differenced
    ]
    if spec.dim > 1 and normal and level and not (seasonal or pooled):
        how = f"with diff=1, or diff={{{level[0]!r}: 1}} for one series"
        if spec.anchors:
            how = f"by adding {' or '.join(level[:4])} to diff"
        return f"Allow for the doubt with {allow}, or impose the root {how}."
    if pooled or not normal or spec.variables.vector:
        return f"Allow for the doubt with {allow}."
    order = "D" if seasonal else "d"
    arima, terms = spec.family == "arima", spec.variables.terms
    how = f"by raising {order} by 1" if arima else f"with RobustARIMA's {order}=1"
    if "trend" in terms and not spec.anchors:
        how += ' and setting trend="t"' if arima else ' and trend="t"'
    elif arima and {"const", "trend"} & set(terms):
        how += ' and setting trend="n"'
    if seasonal and any(term.startswith(("s(", "cos(")) for term in terms):
        how += " in place of the fixed seasons"
    elif seasonal and spec.variables.exog:
        how += ", without any regressor that repeats each cycle"
    elif seasonal:
        how += ", if the cycle is seasonal"
    return f"Allow for the doubt with {allow}, or impose the root {how}."


def doubted_difference(notice: Warning) -> tuple[str, bool] | None:
    """The order, ``"d"`` or ``"D"``, that a warning doubts, and whether as too low."""
    return next((doubt for text, doubt in _DOUBTS.items() if text in str(notice)), None)


def warn_of_units(cov: FloatArray, params: FloatArray, names: Sequence[str]) -> None:
    """Warn of variances that have underflowed or overflowed."""
    var, size = np.abs(cov.diagonal()), np.abs(params)
    extreme = (size > 0) & ((size < 1e-100) | (size > 1e100))
    lost = extreme & ~(np.isfinite(var) & (var >= np.finfo(float).tiny))
    if lost.any():
        warn(
            f"The standard errors of {list(compress(names, lost))[:5]} are wrong, and "
            "so are tests: in these units their squares are too large or too small to "
            "be stored. Rescale the series or the regressors.",
            ValueWarning,
        )

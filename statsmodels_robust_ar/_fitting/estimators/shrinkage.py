"""
The Minnesota prior of a sample, with a tightness that the data may choose.

The choice maximises the closed-form marginal likelihood of a conjugate VAR (Giannone,
Lenza and Primiceri, 2015). Where values are unknown it takes the expected
cross-products under each series' own AR(1). Those count as evidence for the prior's
centre, so unless they are few, Laplace's approximation then corrects the choice.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize

from ... import _checks
from ..._engine.linalg import inverse_root
from ..._engine.qmc import SEED
from ..._engine.sample import Sample
from ..._spec.ar.minnesota import Minnesota
from ..._spec.ar.spec import Autoregression
from ..._spec.ar.starts import lagged
from ..._spec.spec import Solution, Spec
from ..._typing import FloatArray
from .. import fitting

#: The range in which the tightness is sought.
_TIGHTEST, _LOOSEST = 1e-3, 10.0
#: The completed copies of a series behind the expected products with its own lags.
_COPIES = 32
#: The closed form stands up to this share of unknown cells, where it is within about a
#: tenth, and beyond this many lag coefficients, where each trial fit takes seconds.
_FEW_UNKNOWN, _MANY_COEFFICIENTS = 0.02, 1000
#: The tightness of the first trial fit, the least of any, and the most such fits.
_FIRST, _LEAST, _TRIALS = 0.2, 0.03, 3
#: The factor by which a trial may loosen the prior, and one that needs no new trial.
_REACH, _NEAR = 4.0, 1.5


def read_tightness(shrink: Any, spec: Spec, method: str, cov_type: str) -> float | None:
    """Check the argument `shrink`; None stands for ``"auto"``."""
    if spec.family == "arima":
        raise ValueError(
            "shrink is for RobustAR and RobustVAR. Use one, or leave it out."
        )
    if method not in ("mle", "reml") or cov_type == "robust":
        raise ValueError(
            'shrink gives a posterior mode and its errors, so it needs method="mle" or '
            '"reml", and cov_type="oim".'
        )
    if not spec.free_lags:
        raise ValueError(
            "shrink acts on the lags, and none is estimated. Leave it out."
        )
    if isinstance(shrink, str):
        _checks.option(shrink, "shrink", ("auto",))
        return None
    if not 1e-6 <= (tightness := _checks.number(shrink, "shrink")) <= 1e6:
        raise ValueError(
            f'shrink must be "auto", or a positive tightness such as 0.2, not '
            f"{shrink!r}. The smaller it is, the more the lags are shrunk."
        )
    return tightness


class _OwnFit(NamedTuple):
    """
    One series' AR(1).

    `logs` is ``log h`` about its mean. `errors`, shape (n, 1 + copies), holds their
    conditional mean and then draws, in units of the innovations.
    """

    coefficient: float
    variance: float
    logs: FloatArray
    errors: FloatArray


def _hides_alternation(sample: Sample) -> bool:
    """
    Whether a series of alternate signs adds the same to every value of one series.

    So it does to annual means of quarters. The likelihood of an AR(1) can then peak at
    -1, with swings of any size, and 0 is the better centre.
    """
    rows = np.flatnonzero(sample.observed[:, 0])
    return not np.ptp(sample.lengths[rows, 0] % 2 * (-1) ** rows)


def _own_fit(sample: Sample, spec: Spec, j: int) -> _OwnFit:
    own, rows = spec.variables.alone(sample, j)
    alone = Autoregression(replace(own, ewma=False), (1,))
    with _checks.hold():
        params = fitting.fit(rows, alone).params
        if alone.components(params)["lags"].item() < 0 and _hides_alternation(rows):
            alone = alone.fixing({alone.names[alone.slices["lags"]][0]: 0.0})
            params = fitting.fit(rows, alone).params
    parts, solver = alone.components(params), alone.build(params).solver(rows)
    logs = np.log(solver.multipliers())
    variance = parts["covariance"].item() * math.exp(logs.mean())
    draws = solver.draw(_COPIES, np.random.default_rng(SEED))[:, 0]
    errors = np.hstack([solver.smooth(np.zeros(0))[0], draws]) / math.sqrt(variance)
    return _OwnFit(parts["lags"].item(), variance, logs - logs.mean(), errors)


def _expected_products(
    errors: FloatArray, lags: tuple[int, ...], weights: FloatArray
) -> FloatArray:
    """
    The weighted cross-products of the series and their lags, from `errors` by series.

    The series are completed independently, so only the products of each with itself
    need draws. The result therefore does not depend on the order of the columns.
    """
    means = lagged(errors[..., 0], lags)
    products, d = means * weights @ means.T, errors.shape[1]
    for j in range(d):
        noise = lagged(errors[:, j, 1:] - errors[:, j, :1], lags)
        noise = noise.reshape(len(lags) + 1, _COPIES, -1) * np.sqrt(weights / _COPIES)
        products[j::d, j::d] += np.tensordot(noise, noise, ((1, 2), (1, 2)))
    return products


def _minimum(deviance: Callable[[float], float], loosest: float) -> float:
    """The tightness at which `deviance` is least, from a grid and then a search."""
    grid = np.linspace(np.log(_TIGHTEST), np.log(loosest), 20)
    best = int(np.argmin([deviance(x) for x in np.exp(grid)]))
    bounds = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
    found = optimize.minimize_scalar(
        lambda x: deviance(math.exp(x)), bounds=bounds, method="bounded"
    )
    return math.exp(found.x)


def _closed_form(
    sample: Sample, spec: Spec, prior: Minnesota, fits: list[_OwnFit]
) -> float:
    """The best tightness for the expected cross-products."""
    prior, lags = prior.in_units(np.sqrt(prior.variances)), spec.lags_used
    copies = spec.differenced(np.stack([fit.errors for fit in fits], axis=1))
    # Rows without any value carry no information, completed or not.
    seen = np.asarray(sample.observed.any(axis=1))[-(len(copies) - lags[-1]) :]
    weights = seen * np.exp(-np.mean([fit.logs for fit in fits], axis=0)[-len(seen) :])
    products = _expected_products(copies, lags, weights)
    d, count = spec.dim, np.count_nonzero(seen)

    def deviance(tightness: float) -> float:
        trial = replace(prior, tightness=tightness)
        precision, squares = trial.precision(lags), trial.posterior(lags, products)[1]
        gain = np.linalg.slogdet(np.eye(len(precision)) + products[d:, d:] / precision)
        # The covariance is inverse Wishart, with the least degrees that give a mean.
        return d * gain[1] + (count + d + 2) * np.linalg.slogdet(np.eye(d) + squares)[1]

    return _minimum(deviance, _LOOSEST)


def _laplace(spec: Spec, prior: Minnesota, mode: Solution) -> float:
    """
    The best tightness if the likelihood is normal in the lags, as it is near a `mode`.

    In units of the prior, and along the axes of the posterior, each coefficient has
    its own information, and its own score at the centre.
    """
    lags, own = spec.lags_used, spec.slices["lags"]
    sigma = spec.components(mode.params)["covariance"]
    root = inverse_root(prior.scale(sigma, spec.variables.heteroscedastic))
    whiten = np.kron(root.T, np.diag(np.sqrt(prior.precision(lags))))
    variances, axes = np.linalg.eigh(whiten @ mode.cov[own, own] @ whiten.T)
    distance = whiten @ (mode.params[own] - prior.centre(lags).ravel())
    information, scores = np.maximum(1 / variances - 1, 0), distance @ axes / variances

    def deviance(tightness: float) -> float:
        ratio = (tightness / prior.tightness) ** 2
        gains = ratio * scores**2 / (1 + ratio * information)
        return float(np.sum(np.log1p(ratio * information) - gains))

    return _minimum(deviance, min(_REACH * prior.tightness, _LOOSEST))


def _corrected(sample: Sample, spec: Spec, prior: Minnesota) -> float:
    """Fit the model that the closed form assumes, until a fit is near its choice."""
    plain = Autoregression(replace(spec.variables, ewma=False), spec.lags_used)
    regression = spec.names[spec.slices["regression"]]
    plain = plain.fixing({k: v for k, v in spec.fixed if k in regression})
    trial, start = max(prior.tightness, _FIRST), None
    for _ in range(_TRIALS):
        prior = replace(prior, tightness=trial)
        mode = fitting.fit(sample, replace(plain, shrinkage=prior), start=start)
        best = _laplace(plain, prior, mode)
        trial, start = max(best, _LEAST), mode.params
        if 1 / _NEAR < trial / prior.tightness < _NEAR:
            break
    return best


def prior_of(sample: Sample, spec: Spec, tightness: float | None) -> Minnesota:
    """Fit each series' AR(1), and choose the tightness if none is given."""
    fits = [_own_fit(sample, spec, j) for j in range(spec.dim)]
    own, variances = zip(*(fit[:2] for fit in fits), strict=True)
    prior = Minnesota(tightness or 1.0, own, variances, tightness is None)
    if tightness is not None:
        return prior
    prior = replace(prior, tightness=_closed_form(sample, spec, prior, fits))
    known = np.mean(sample.exact & (sample.lengths == 1))
    coefficients = spec.dim**2 * len(spec.lags_used)
    if known < 1 - _FEW_UNKNOWN and coefficients <= _MANY_COEFFICIENTS:
        # Where a trial cannot be fitted, the tighter prior may yet be.
        with _checks.hold(), suppress(ValueError):
            prior = replace(prior, tightness=_corrected(sample, spec, prior))
    return prior


def priors(spec: Spec, tightness: float | None) -> Callable[[Sample], Minnesota]:
    """`prior_of` for one sample less any of its values, each found once."""
    known: dict[bytes, Minnesota] = {}

    def prior(sample: Sample) -> Minnesota:
        if (key := sample.observed.tobytes()) not in known:
            known[key] = prior_of(sample, spec, tightness)
        return known[key]

    return prior

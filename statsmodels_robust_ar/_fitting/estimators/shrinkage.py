"""
The Minnesota prior of a sample, with a tightness that the data may choose.

The choice maximises the closed-form marginal likelihood of a conjugate VAR (Giannone,
Lenza and Primiceri, 2015). Where values are unknown it takes the expected
cross-products under each series' own AR(1).
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize

from ... import _checks
from ..._engine.qmc import SEED
from ..._engine.sample import Sample
from ..._spec.ar.minnesota import Minnesota
from ..._spec.ar.spec import Autoregression
from ..._spec.ar.starts import lagged
from ..._spec.spec import Spec
from ..._typing import FloatArray
from .. import fitting

#: The range in which the tightness is sought.
_TIGHTEST, _LOOSEST = 1e-3, 10.0
#: The completed copies of a series behind the expected products with its own lags.
_COPIES = 32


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


def _own_fit(sample: Sample, spec: Spec, j: int) -> _OwnFit:
    own, rows = spec.variables.alone(sample, j)
    alone = Autoregression(replace(own, ewma=False), (1,))
    with _checks.hold():
        params = fitting.fit(rows, alone).params
        # Values that are sums, or never adjacent, cannot rule out an alternating series
        # of any size. Their likelihood can then peak at -1, and 0 is taken instead.
        if alone.components(params)["lags"].item() < 0 and not rows.adjacent[0]:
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


def prior_of(sample: Sample, spec: Spec, tightness: float | None) -> Minnesota:
    """Fit each series' AR(1), and choose the tightness if none is given."""
    fits = (_own_fit(sample, spec, j) for j in range(spec.dim))
    own, variances, logs, errors = zip(*fits, strict=True)
    prior = Minnesota(tightness or 1.0, own, variances, tightness is None)
    if tightness is not None:
        return prior
    unit, lags = np.sqrt(variances), spec.lags_used
    copies = spec.differenced(np.stack(errors, axis=1))
    # Rows without any value carry no information, completed or not.
    seen = np.asarray(sample.observed.any(axis=1))[-(len(copies) - lags[-1]) :]
    weights = seen * np.exp(-np.mean(logs, axis=0)[-len(seen) :])
    products = _expected_products(copies, lags, weights)
    d, count = spec.dim, np.count_nonzero(seen)

    def deviance(log_tightness: float) -> float:
        trial = replace(prior.in_units(unit), tightness=np.exp(log_tightness))
        precision, squares = trial.precision(lags), trial.posterior(lags, products)[1]
        gain = np.linalg.slogdet(np.eye(len(precision)) + products[d:, d:] / precision)
        # The covariance is inverse Wishart, with the least degrees that give a mean.
        return d * gain[1] + (count + d + 2) * np.linalg.slogdet(np.eye(d) + squares)[1]

    grid = np.linspace(np.log(_TIGHTEST), np.log(_LOOSEST), 20)
    best = int(np.argmin([deviance(x) for x in grid]))
    bounds = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
    found = optimize.minimize_scalar(deviance, bounds=bounds, method="bounded")
    return replace(prior, tightness=float(np.exp(found.x)))


def priors(spec: Spec, tightness: float | None) -> Callable[[Sample], Minnesota]:
    """`prior_of` for one sample less any of its values, each found once."""
    known: dict[bytes, Minnesota] = {}

    def prior(sample: Sample) -> Minnesota:
        if (key := sample.observed.tobytes()) not in known:
            known[key] = prior_of(sample, spec, tightness)
        return known[key]

    return prior

"""The pooled fit in the units of the data, with its checks and warnings."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import linalg
from statsmodels.tools.sm_exceptions import EstimationWarning

from ..._checks import warn
from ..._engine.ar.panel import Panel, PanelLikelihood
from ..._engine.censoring.posterior import collapse
from ..._engine.sample import Sample
from ..._spec.ar.spec import Autoregression
from ..._spec.blocks import Variables
from ..._spec.spec import CollapseError, Solution, Spec
from ..._typing import FloatArray
from ..checks import identification
from ..checks.outcome import warn_of_outcome
from . import misfit
from .bias import ScoreBias
from .estimation import PanelSolution, estimate
from .member import Member


def fit(
    members: Sequence[Member], lags: tuple[int, ...], method: str, maxiter: int
) -> tuple[list[Solution], int, FloatArray]:
    """
    Fit the series jointly.

    Parameters
    ----------
    members : list of Member
    lags : tuple of int
        Those of the autoregression that they share.
    method : {"mle", "reml"}
    maxiter : int

    Returns
    -------
    solutions : list of Solution
        Each series' own regression, followed by the shared parameters.
    df_resid : int
        The number of values less that of all the parameters.
    ratios : ndarray
        Each series' variance over the others' where the two clearly differ, or NaN.
    """
    spec = Autoregression(Variables(("the panel",)), lags)
    counts, sizes = np.array([(member.count, member.size) for member in members]).T
    unit = _unit(members, spec, counts.sum(), sizes.sum())
    samples = [member.scaled(unit) for member in members]
    if max(map(len, samples)) <= spec.order:
        raise ValueError(
            f"Too few rows for lag {spec.order}: no series spans more than "
            f"{max(map(len, samples))}. Use shorter lags, or more data."
        )
    joined = _end_to_end(samples, spec.order)
    warned = identification.warn_of_pattern(joined, spec)
    reml = method == "reml" and sizes.any()
    try:
        starts = list(spec.starts(joined, maxiter))
        sigma = spec.build(starts[0]).process.sigma / 25
        samples = [collapse(sample, sigma)[0] for sample in samples]
        likelihood = PanelLikelihood(Panel(samples, spec.order), spec)
        bias = ScoreBias(members, unit, likelihood, spec) if reml else None
        joint = estimate(likelihood, spec, starts, maxiter, bias)
    except (np.linalg.LinAlgError, CollapseError) as error:
        raise ValueError(
            "The pooled likelihood is singular: the series are almost exactly "
            "determined by their regressions and their past. Use fewer lags or "
            "regressors, or more data."
        ) from error
    warn_of_outcome(joint.shared, spec, int(counts.sum()), warned, method, pooled=True)
    if method == "mle":
        _warn_of_bias(counts.sum(), sizes.sum())
    factors = spec.factors(np.array([unit]))
    solutions = [
        _own(joint, i, member, unit, factors, method == "reml")
        for i, member in enumerate(members)
    ]
    ratios = misfit.ratios(
        samples, spec, joint.shared.params, joint.squares, bool(reml)
    )
    df_resid = int(counts.sum() - sizes.sum()) - spec.size
    return solutions, df_resid, ratios


def _unit(members: Sequence[Member], spec: Spec, count: int, size: int) -> float:
    """The size of the residuals, which must leave something to estimate."""
    if count <= size + spec.size:
        raise ValueError(
            f"Too few observed values: the panel has {count}, and needs more than its "
            f"{size + spec.size} parameters. Use fewer terms, or more data."
        )
    residuals = np.concatenate([member.residuals for member in members])
    unit = float(linalg.norm(residuals)) / math.sqrt(count)
    if not unit:
        raise ValueError(
            "Every series is constant, or an exact function of its regressors, so "
            "there is no variation to model. Check the data and the regressors."
        )
    if not 1e-140 < unit < 1e140:
        raise ValueError(
            "The values are too large or too small for their variance to be stored. "
            "Rescale the series."
        )
    return unit


def _end_to_end(samples: list[Sample], order: int) -> Sample:
    """Join the residuals, more than `order` rows and whole usual steps apart."""
    gaps = np.concatenate([np.diff(np.flatnonzero(one.observed)) for one in samples])
    usual = int(np.bincount(gaps).argmax()) if len(gaps) else 1
    spacer = np.full(((order // usual + 1) * usual - 1, 1), np.inf)
    lower = np.vstack([part for one in samples for part in (one.lower, -spacer)])
    upper = np.vstack([part for one in samples for part in (one.upper, spacer)])
    return Sample(lower, upper, lower[:, :0])


def _own(
    joint: PanelSolution,
    i: int,
    member: Member,
    unit: float,
    factors: FloatArray,
    reml: bool,
) -> Solution:
    """The estimates that concern one series."""
    k, (beta, jacobian) = member.size, member.restored(joint.beta[i], unit)
    moves = np.hstack([joint.follows[:, i, :k] @ jacobian.T, joint.moves * factors])
    cov = moves.T @ moves
    cov[:k, :k] += jacobian @ joint.known[i, :k, :k] @ jacobian.T
    return replace(
        joint.shared,
        params=np.append(beta, joint.shared.params * factors),
        cov=(cov + cov.T) / 2,
        cov_slopes=jacobian @ joint.slopes[:, i, :k, :k] @ jacobian.T if reml else None,
    )


def _warn_of_bias(count: int, size: int) -> None:
    """Warn if the regressions shrink the variance by two of its standard errors."""
    if size / count > 2 * math.sqrt(2 / count):
        warn(
            f"The series' own regressions use up {size:,} of {count:,} values, which "
            "biases the shared coefficients and variance by more than their standard "
            'errors, and makes all intervals too narrow. Use method="reml".',
            EstimationWarning,
        )

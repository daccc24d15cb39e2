"""Simple rules for the censored values of one series, and the width it tolerates."""

import math

import numpy as np
from scipy import optimize

from .._engine import truncated
from .._engine.banded.state import StateLaw, final_state
from .._engine.process import Process
from .._engine.sample import Sample
from .._typing import FloatArray
from .weights import as_if_exact

RULES = ("optimal", "interval_only", "midpoint", "limit", "ignore")


def rule_risks(
    errors: Sample, process: Process, state: StateLaw, horizon: int
) -> dict[str, FloatArray]:
    """
    Return columns of figures for the `RULES`, NaN where one does not apply.

    `errors` holds the rows that bear on the forecast, and `state` is the law of their
    final state. The forecasts are those of the regression error.
    """
    loadings = process.loadings(horizon)[-1, 0]
    least = process.forecast_cov(horizon)[-1, 0, 0]
    censored, sd = errors.censored, math.sqrt(process.autocov(0).item())
    _, mean, var = truncated.moments(
        errors.lower[censored] / sd, errors.upper[censored] / sd
    )
    expected, nominal = errors.values, errors.nominal
    expected[censored] = sd * mean

    filled = errors.fixed(censored, nominal)
    needed = as_if_exact(errors, process, loadings[None])[1]
    one_sided = np.isinf(errors.upper - errors.lower)[needed]
    samples = {
        "interval_only": errors.fixed(censored, expected),
        "ignore": errors.blanked(censored),
    }
    if not one_sided.any():
        samples["midpoint"] = filled
    if one_sided.any() or not needed.any():
        samples["limit"] = filled
    means = {rule: final_state(rows, process).mean for rule, rows in samples.items()}
    means["optimal"] = state.mean
    forecast = np.array(
        [loadings @ means[rule] if rule in means else np.nan for rule in RULES]
    )
    excess = loadings @ state.total_cov @ loadings + (forecast - forecast[0]) ** 2

    alone = np.full(len(RULES), np.nan)
    if process.order == 1 and censored.any():
        # In a first-order tail every observed value but the first is censored.
        ahead = horizon + len(errors) - errors.span.stop
        weight = process.loadings(ahead)[-1].item()
        bias = forecast[1:3] - forecast[1]
        alone[1:3] = (
            process.forecast_cov(ahead)[-1].item()
            + (weight * sd) ** 2 * var[-1]
            + bias**2
        )
    return {
        "forecast": forecast,
        "risk": least + excess,
        "risk_given_interval": alone,
        "kappa": excess / least,
    }


def admissible_width(
    process: Process, delta: float, steps: int
) -> dict[str, FloatArray]:
    """Return the widest interval around the last value that costs at most `delta`."""
    squares = process.ma(steps + 1).ravel() ** 2
    allowed = np.full(steps, np.inf)
    with np.errstate(over="ignore"):
        room = delta * np.cumsum(squares[:-1])
        np.divide(room, squares[1:], out=allowed, where=squares[1:] > 0)
    sd = math.sqrt(process.sigma.item())
    return {
        "width": sd * np.array([_centred_width(share) for share in allowed]),
        "width_small": sd * math.sqrt(12) * np.sqrt(allowed),
    }


def _centred_width(variance: float) -> float:
    """The width of the centred interval on which a standard normal has `variance`."""
    if variance >= 1:
        return math.inf
    uniform = math.sqrt(12 * variance)
    if variance < 1e-12:
        return uniform

    def surplus(width: float) -> float:
        end = np.array([width / 2])
        return truncated.moments(-end, end)[2].item() - variance

    return optimize.brentq(surplus, uniform / 2, 40.0, xtol=1e-13 * uniform)

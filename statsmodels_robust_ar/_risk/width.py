"""The widest censoring interval for the last value, from truncated normal variances."""

import math

import numpy as np
import pandas as pd
from scipy import optimize

from .. import _checks
from .._engine.censoring import truncated
from .._engine.process import Process
from .._results.fitted import Topic
from .._typing import FloatArray
from .tables import annotated, by_horizon, scalar_process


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


class WidthRisk(Topic):
    """What if the last value were known only to lie in an interval."""

    def admissible_width(self, delta: float, steps: int) -> pd.DataFrame:
        """
        Return the widest interval to which the last value may be censored.

        The parameters are taken as the truth, and the values before the last as exact.
        A changing variance is held at its value in the step after the data.

        Parameters
        ----------
        delta : float
            The relative excess risk allowed.
        steps : int
            The longest horizon.

        Returns
        -------
        DataFrame
            By horizon: ``width``, which is exact for an interval in the worst
            position, and infinite if even a missing value costs no more than `delta`;
            and ``width_small``, its leading term for short intervals, which is never
            larger.
        """
        process = scalar_process(self._fitted, "admissible_width")
        delta = _checks.number(delta, "delta", 0)
        steps = _checks.integer(steps, "steps")
        return annotated(
            self._fitted, by_horizon(admissible_width(process, delta, steps))
        )

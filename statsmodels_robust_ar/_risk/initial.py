"""
The mutual information between initial and later values (Kharin and Zenevich, 1999).

It is computed from the canonical correlations of the two states.
"""

import numpy as np
import pandas as pd

from .. import _checks
from .._engine.process import Process
from .._results.fitted import Topic
from .._typing import FloatArray
from .tables import annotated, by_horizon, scalar_process


def information(process: Process, steps: int) -> FloatArray:
    """Shannon information, in nats, between states ``1..steps`` periods apart."""
    p, nats = process.order, np.zeros(steps)
    if not p:
        return nats
    # Canonical correlations keep their precision as they fade; determinants do not.
    root = np.linalg.cholesky(process.state_cov)
    step = np.linalg.solve(root, process.companion @ root)
    power = np.linalg.matrix_power(step, p)
    nats[: p - 1] = np.inf
    for t in range(p - 1, steps):
        correlations = np.linalg.svd(power, compute_uv=False)
        nats[t] = -np.log1p(-np.square(correlations)).sum() / 2
        power = power @ step
    return nats


class InitialRisk(Topic):
    """What later values say about the first."""

    def initial_information(self, steps: int) -> pd.Series:
        """
        Return the Shannon information about the initial values that later ones keep.

        A changing variance is held constant, and its value then has no effect.

        Parameters
        ----------
        steps : int
            The longest time from the start.

        Returns
        -------
        Series
            By horizon `t`, the exact information in nats between the `p` values before
            the first row and the `p` values up to row `t`, all observed exactly, for a
            stationary Gaussian series of order `p`. It is infinite for ``t < p``, when
            the two overlap. At ``t = p`` it is also that of a whole sample of any
            length, which is why one sample cannot pin the initial values down.
        """
        process = scalar_process(self._fitted, "initial_information")
        nats = information(process, _checks.integer(steps, "steps"))
        return annotated(self._fitted, by_horizon({"information": nats})["information"])

"""What a series remembers of its initial values (Kharin and Zenevich, 1999)."""

import numpy as np

from .._engine.process import Process
from .._typing import FloatArray


def information(process: Process, steps: int) -> FloatArray:
    """Shannon information, in nats, between states ``1..steps`` periods apart."""
    p, found = process.order, np.zeros(steps)
    if not p:
        return found
    # Canonical correlations keep their precision as they fade; determinants do not.
    root = np.linalg.cholesky(process.state_cov)
    step = np.linalg.solve(root, process.companion @ root)
    power = np.linalg.matrix_power(step, p)
    found[: p - 1] = np.inf
    for t in range(p - 1, steps):
        correlations = np.linalg.svd(power, compute_uv=False)
        found[t] = -np.log1p(-np.square(correlations)).sum() / 2
        power = power @ step
    return found

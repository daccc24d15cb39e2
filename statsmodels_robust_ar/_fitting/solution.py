"""What an estimator returns."""

from dataclasses import dataclass

from .._typing import FloatArray


@dataclass(frozen=True)
class Solution:
    """
    Estimates and their covariance.

    `identified` is False when the likelihood is flat in some direction, and `interior`
    when it rises all the way to a singular innovation covariance. `llf` is the
    log-likelihood, where the search gives it exactly. `cov_slopes` come from the
    restricted likelihood; see `Restriction.errors`.
    """

    params: FloatArray
    cov: FloatArray
    converged: bool = True
    identified: bool = True
    interior: bool = True
    llf: float | None = None
    cov_slopes: FloatArray | None = None

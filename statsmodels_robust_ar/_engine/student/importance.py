"""
The Monte Carlo likelihood (Geyer and Thompson, 1992), near where draws were made.

With the draws held fixed, the likelihood ratio of a cluster is the weighted mean of
the ratio of its complete-data densities. That is a smooth function whose gradient is
the score (Fisher's identity) and whose curvature is the information (Louis's).
"""

from dataclasses import dataclass

import numpy as np

from ..._typing import FloatArray
from ..process import Process
from .density import constant_slope, log_constant
from .particle_filter import REPLICATES
from .posterior import WeightedDraws
from .windows import Equations, Whitener, Windows


@dataclass(frozen=True)
class Term:
    """
    Windows, with draws of their unknown cells.

    Attributes
    ----------
    windows : Windows
    values : ndarray, shape (m, n)
    log_weights : ndarray, shape (c, n), or None for complete windows
        The weights of the draws over their complete-data density.
    inverse_ess : ndarray, shape (c,)
        The inverse effective sample size where the draws were made.
    """

    windows: Windows
    values: FloatArray
    log_weights: FloatArray | None = None
    inverse_ess: FloatArray | float = 1.0

    @classmethod
    def complete(cls, windows: Windows) -> "Term":
        """Build the term of windows that need no draws."""
        return cls(windows, np.zeros((0, 1)))

    def replicate(self, which: int) -> "Term":
        """Keep the draws of one replicate."""
        if self.log_weights is None:
            return self
        values, logs = (
            np.split(a, REPLICATES, axis=1)[which].copy()
            for a in (self.values, self.log_weights)
        )
        return Term(self.windows, values, logs)


class MonteCarloLikelihood:
    """
    A sum of terms at given parameters, with its derivatives.

    Attributes
    ----------
    value : float
        The log-likelihood, up to a constant for each term with draws.
    kept : float
        The least ratio of a cluster's effective sample size to that at its draws.
    """

    def __init__(self, beta: FloatArray, process: Process, nu: float) -> None:
        self._beta, self.nu, self.whitener = beta, nu, Whitener(process)
        p, d = process.order, process.dim
        self.value, self._on_nu, self._on_beta = 0.0, 0.0, np.zeros_like(beta)
        self.kept = 1.0
        self._windows, self._cross = 0, np.zeros((d, (p + 1) * d))
        #: Without the first rows, this is the value at which they add nothing.
        self._start = self.whitener.precision.start_cov

    def equations(self, windows: Windows) -> Equations:
        """The innovations of some windows at these parameters."""
        return Equations(windows, self.whitener, self._beta)

    def _densities(
        self, equations: Equations, values: FloatArray
    ) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray]:
        """Innovations, their squares over nu, log1p of those, and log densities."""
        windows, nu = equations.windows, self.nu
        d, head = windows.dim, windows.head
        innovations = equations.innovations(values)
        ratios = equations.squares(innovations) / nu
        logs = np.log1p(ratios)
        rows = logs * (-(nu + d) / 2)
        constants = self.whitener.log_scales[equations.kind] + log_constant(nu, d)
        if head:
            rows[:head] *= (nu + head * d) / (nu + d) / head
            constants[0] += log_constant(nu, head * d) - head * log_constant(nu, d)
        if len(values):
            rows = windows.totals @ rows
            constants = np.add.reduceat(constants, windows.bounds[:-1])
        return innovations, ratios, logs, rows + constants[:, None]

    def density(self, windows: Windows, values: FloatArray) -> FloatArray:
        """The complete-data log density of each cluster and draw, shape (c, n)."""
        equations = self.equations(windows)
        return self._densities(equations, values)[-1]

    def anchor(self, draws: WeightedDraws) -> Term:
        """Turn draws that were made at these parameters into a term."""
        density = self.density(draws.windows, draws.values)
        logs = np.log(np.maximum(draws.weights, 1e-300))
        inverse_ess = (draws.weights**2).sum(axis=1)
        return Term(draws.windows, draws.values, logs - density, inverse_ess)

    def add(self, term: Term) -> None:
        """Add a term's value and derivatives."""
        windows, nu = term.windows, self.nu
        if not len(windows.rows):
            return
        equations = self.equations(windows)
        innovations, ratios, logs, density = self._densities(equations, term.values)
        if term.log_weights is None:
            self.value += float(density.sum())
            shares = np.ones_like(ratios)
        else:
            density += term.log_weights
            top = density.max(axis=1, keepdims=True)
            shares = np.exp(density - top)
            total = shares.sum(axis=1, keepdims=True)
            self.value += float((top + np.log(total)).sum())
            shares /= total
            kept = term.inverse_ess / np.einsum("cn,cn->c", shares, shares)
            self.kept, shares = min(self.kept, kept.min()), shares[windows.cluster]

        head, d, sizes = windows.head, windows.dim, windows.sizes[:, 0]
        # Times `factor`, this is each draw's share of the conditional mean weight.
        downweights, factor = shares / (1 + ratios), 1 + sizes / nu
        slopes = factor * np.einsum("tn,tn->t", downweights, ratios)
        slopes -= np.einsum("tn,tn->t", shares, logs)
        self._on_nu += slopes[head:].sum() / 2
        self._on_nu += (len(slopes) - head) * constant_slope(nu, d)
        if head:
            self._on_nu += slopes[0] / 2 + constant_slope(nu, head * d)
        weighted = innovations * downweights[:, None]
        self._add_moments(equations, term.values, weighted, factor)

    def _add_moments(
        self,
        equations: Equations,
        values: FloatArray,
        weighted: FloatArray,
        factor: FloatArray,
    ) -> None:
        """Add the weighted sums of innovations, and of their products with windows."""
        windows, taps = equations.windows, self.whitener.taps[..., :-1]
        head, d = windows.head, windows.dim
        mean = weighted.sum(axis=2) * factor[:, None]
        self._windows += len(mean) - head
        cross = np.zeros((taps.shape[2] + 1, d))
        cross[:-1] = equations.lagged[head:].T @ mean[head:]
        products = values[windows.members[head:]] @ weighted[head:].swapaxes(1, 2)
        np.add.at(cross, windows.places[head:], products * factor[head:, None, None])
        self._cross += cross[:-1].T

        spread = mean @ taps[-1]
        spread[:head] = (mean[:head, None] @ taps[:head])[:, 0]
        design = windows.sample.finite_design[windows.lagged_rows.ravel()]
        self._on_beta += design.T @ spread.reshape(-1, d)
        if head:
            known = equations.lagged[:head, -d:].reshape(-1, 1)
            first = np.repeat(known, weighted.shape[2], 1)
            inside = np.searchsorted(windows.cells, head * d)
            first[windows.cells[:inside]] += values[:inside]
            products = weighted[:head].reshape(first.shape) @ first.T
            self._start = np.linalg.solve(self.whitener.start, products * factor[0])

    def slopes(self) -> dict[str, FloatArray]:
        """The derivatives in the value of each block of parameters."""
        precision = self.whitener.precision
        cross = np.linalg.solve(self.whitener.later, self._cross)
        squares = cross @ precision.taps.T
        squares, start = ((m + m.T) / 2 for m in (squares, self._start))
        stacked, sigma = precision.gradient(self._windows, cross, squares, start)
        return {
            "regression": self._on_beta,
            "lags": stacked,
            "covariance": sigma,
            "tails": np.array([self._on_nu]),
        }

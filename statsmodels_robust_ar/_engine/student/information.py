"""
The observed information on the lags and the scale matrix, by Louis's identity.

Given its weight a window is normal, so `louis.py` has the complete-data terms, and the
notation. The score varies with the weights, which are Gamma given the unknown cells,
and with those cells, which are drawn.
"""

from collections.abc import Iterable

import numpy as np

from ..._typing import FloatArray, IntArray
from ..louis import CompleteData, Isserlis
from ..protocols import Parameters
from ..qmc import shares
from .importance import MonteCarloLikelihood, Term
from .windows import Equations

#: The most scores, over all rows and draws, that are held at once.
_CHUNK = 2**18


class LouisInformation:
    """The sums over the `terms` of a likelihood that the identity needs."""

    def __init__(self, likelihood: MonteCarloLikelihood, terms: Iterable[Term]) -> None:
        self._likelihood, precision = likelihood, likelihood.whitener.precision
        self._complete = CompleteData(precision)
        self._d, self._size = d, size = precision.taps.shape
        self._windows, self._products = 0, np.zeros((size, size))
        self._start = np.zeros((size - d, size - d))
        self._missing = np.zeros((d * size, d * size))
        for term in terms:
            if len(term.windows.rows):
                self._add(term)

    def _add(self, term: Term) -> None:
        windows, values = term.windows, term.values
        equations = self._likelihood.equations(windows)
        self._windows += len(windows.rows) - windows.head
        if term.log_weights is None:
            self._scores(equations, values, np.ones((len(windows.rows), 1)))
            return
        chances = shares(self._likelihood.density(windows, values) + term.log_weights)
        means = np.zeros((len(chances), len(self._missing)))
        step = max(_CHUNK // (len(windows.rows) * len(self._missing)), 4)
        for at in range(0, values.shape[1], step):
            chance = chances[:, at : at + step]
            rows = self._scores(
                equations, values[:, at : at + step], chance[windows.cluster]
            )
            scores = windows.totals @ rows.reshape(len(rows), -1)
            scores = scores.reshape(*chance.shape, -1)
            means += (np.sqrt(chance)[:, None] @ scores)[:, 0]
            scores = scores.reshape(chance.size, -1)
            self._missing += scores.T @ scores
        self._missing -= means.T @ means

    def _scores(
        self, equations: Equations, values: FloatArray, chance: FloatArray
    ) -> FloatArray:
        """
        Add the terms of single rows, under draws that have some `chance`, (t, n).

        Returns the score of each row and draw, times the root of that chance.
        """
        windows, nu, complete = equations.windows, self._likelihood.nu, self._complete
        head, d, innovations = windows.head, self._d, equations.innovations(values)
        weights = (nu + windows.sizes) / (nu + equations.squares(innovations))
        v = equations.filled(values).swapaxes(1, 2) @ complete.to_v.T
        v[:head] = 0.0
        flat = (v * np.sqrt(chance * weights)[..., None]).reshape(-1, self._size)
        self._products += flat.T @ flat
        factors = weights * np.sqrt(chance)
        scores = np.einsum("tni,tnc->tnic", v[..., -d:] * factors[..., None], v)
        scores = scores.reshape(*chance.shape, -1)
        later = scores[head:].reshape(-1, scores.shape[2])
        self._missing += 2 / (nu + d) * (later.T @ later)
        if head:
            starts = innovations[:head].reshape(head * d, -1)
            self._start += starts * (chance * weights)[0] @ starts.T
            scores[0] = complete.start_scores(starts) * factors[0, :, None]
            self._missing += 2 / (nu + head * d) * (scores[0].T @ scores[0])
        return scores

    def by_parameter(self, parameters: Parameters) -> tuple[IntArray, FloatArray]:
        """The positions of the parameters that it covers, and the matrix."""
        values, vectors = np.linalg.eigh(self._start)
        total = self._complete.information(
            self._products,
            self._windows,
            vectors * np.sqrt(values.clip(0)),
            0 * self._start,
            Isserlis(self._d, self._size),
        )
        return self._complete.by_parameter(parameters, total - self._missing)

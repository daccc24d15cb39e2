"""
A Rao-Blackwellised particle filter (Doucet et al., 2000), cluster by cluster.

Each particle draws the weights and censored cells by sequential quasi-Monte Carlo
(Gerber and Chopin, 2015). A Kalman filter integrates the missing cells exactly.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy import special

from ..._typing import FloatArray, IntArray
from ..censoring import truncated
from ..qmc import coordinates, select, select_sorted, shares, systematic
from .proposal import Proposal
from .windows import Equations

REPLICATES = 8
_CHECK_EVERY = 3
#: A replicate is resampled when its effective size falls below this share.
_MIN_ESS = 0.3
#: The share of the offspring chosen without the recent prior-to-proposal ratios. These
#: penalise a jump in a gap some rows before the data that support it arrive.
_DEFENSIVE = 0.25


class ParticleFilter:
    """
    Particles for every cluster of some windows, advanced in step.

    Parameters
    ----------
    equations : Equations
    proposal : Proposal
    draws : int
        The particles in each replicate, a power of two. There are `n` in all.
    rng : Generator
    replicates : int

    Attributes
    ----------
    weights : ndarray, shape (t, n)
    values : ndarray, shape (m, n)
        Draws of the censored cells, and white noise for the missing ones.
    log_weights : ndarray, shape (c, n)
        The importance weights, whose mean is the cluster's likelihood.
    resamplings : ndarray, shape (c,)
        How often the average replicate was resampled for a low effective size.
    mean, cov : ndarray, shapes (c, slots, n) and (c, slots, slots, n)
        The filters, by decreasing length of cluster.
    """

    def __init__(
        self,
        equations: Equations,
        proposal: Proposal,
        draws: int,
        rng: np.random.Generator,
        replicates: int = REPLICATES,
    ) -> None:
        self.equations, self._proposal, self._rng = equations, proposal, rng
        self._windows = windows = equations.windows
        self._order = np.argsort(-windows.lengths, kind="stable")
        count, slots, n = len(self._order), windows.slots, replicates * draws
        self._draws, self._replicates = draws, replicates
        self._used = np.zeros(count, dtype=np.intp)
        self.weights = np.empty((len(windows.rows), n))
        self.values = np.empty((len(windows.cells), n))
        self.log_weights, self.resamplings = np.zeros((count, n)), np.zeros(count)
        self.mean = np.zeros((count, slots, n))
        self.cov = np.zeros((count, slots, slots, n))
        #: The log prior-to-proposal ratios in two recent stretches; the newer's age.
        self._recent, self._age = np.zeros((count, 2, n)), np.zeros(count, np.intp)
        self._ancestors: dict[int, tuple[IntArray, IntArray]] = {}
        self._cell = np.cumsum(windows.own >= 0).reshape(windows.own.shape) - 1

    def run(
        self,
        on_row: Callable[[IntArray], None] | None = None,
        on_cell: Callable[[IntArray, int, FloatArray], None] | None = None,
    ) -> None:
        """
        Filter to the end of every cluster.

        `on_row` is called with the rows that are next, before their weights are drawn.
        `on_cell` also gets a series, and the standardised error of its exact values.
        """
        windows = self._windows
        first, lengths = windows.bounds[self._order], windows.lengths[self._order]
        active = np.searchsorted(-lengths, -np.arange(lengths[0] + 2)).tolist()
        for step in range(lengths[0]):
            rows = first[: active[step]] + step
            if step:
                check = 0 if step % _CHECK_EVERY else active[step + 2]
                self._resample(step, rows, check)
            if on_row:
                on_row(rows)
            self._draw_weights(rows)
            for j in range(windows.dim):
                self._advance(rows, j, on_cell)
        self._trace_ancestry(first, active)
        back = np.argsort(self._order)
        self.log_weights = self.log_weights[back]
        self.resamplings = self.resamplings[back]

    def _uniforms(self, which: IntArray) -> FloatArray:
        """The next coordinate of each replicate's shifted points, for some clusters."""
        used = self._used[which]
        self._used[which] += 1
        points = coordinates(self._draws, used, self._replicates, self._rng)
        return points.reshape(len(which), -1)

    def _draw_weights(self, rows: IntArray) -> None:
        windows, proposal, count = self._windows, self._proposal, len(rows)
        masses = proposal.masses[rows]
        picks = select(masses, self._uniforms(np.arange(count)))
        self.weights[rows] = proposal.nodes[picks]
        picks += len(proposal.nodes) * np.arange(count)[:, None]
        log_ratio = (proposal.log_prior - np.log(masses)).take(picks)
        for at in np.flatnonzero((rows > 0) & (rows < windows.head)):
            self.weights[rows[at]], log_ratio[at] = self.weights[rows[at] - 1], 0.0
        self.log_weights[:count] += log_ratio

        due = np.flatnonzero(self._age[:count] > windows.order)
        self._recent[due, 0] = self._recent[due, 1]
        self._recent[due, 1], self._age[due] = 0, 0
        self._age[:count] += windows.sample.observed[windows.rows[rows]].any(axis=1)
        open_rows = np.flatnonzero((windows.own[rows] >= 0).any(axis=1))
        self._recent[open_rows, 1] += log_ratio[open_rows]

    def _advance(
        self,
        rows: IntArray,
        j: int,
        on_cell: Callable[[IntArray, int, FloatArray], None] | None,
    ) -> None:
        """Filter series `j` in `rows`."""
        windows, equations, count = self._windows, self.equations, len(rows)
        sample, slot = windows.sample, windows.own[rows, j]
        mean, cov = self.mean[:count], self.cov[:count]
        pivot = equations.whitener.pivots[equations.kind[rows], j, None]
        coefs, unknown = -equations.loads[rows, j] / pivot, np.flatnonzero(slot >= 0)
        coefs[unknown, slot[unknown]] = 0.0
        # An exact value is part of `known`, so its centre is relative to the value.
        centre = np.einsum("cb,cbn->cn", coefs, mean)
        centre -= equations.known[rows, j, None] / pivot
        link = np.einsum("cb,cabn->can", coefs, cov)
        var = np.maximum(np.einsum("cb,cbn->cn", coefs, link), 0.0)
        var += 1 / (pivot**2 * self.weights[rows])
        if on_cell:
            on_cell(rows, j, -centre / np.sqrt(var))

        exact, value = np.flatnonzero(slot < 0), centre.copy()
        value[exact] = 0.0
        self.log_weights[exact] -= 0.5 * (
            centre[exact] ** 2 / var[exact] + np.log(2 * math.pi * var[exact])
        )
        seen = sample.observed[windows.rows[rows], j]
        if len(unknown):
            uniform, cells = np.empty_like(var), self._cell[rows, j]
            uniform[unknown] = self._uniforms(unknown)
            missing, at = np.flatnonzero(~seen), np.flatnonzero(seen & (slot >= 0))
            self.values[cells[missing]] = special.ndtri(uniform[missing])
            if len(at):
                where = windows.rows[rows[at]], j, None
                bounds = sample.lower[where], sample.upper[where]
                value[at], log_mass = truncated.draw_normal(
                    centre[at], np.sqrt(var[at]), *bounds, uniform[at]
                )
                self.values[cells[at]] = value[at]
                self.log_weights[at] += log_mass
        if seen.any():
            gain = link * (seen[:, None] / var)[:, None]
            mean += gain * (value - centre)[:, None]
            cov -= gain[:, :, None] * link[:, None]
        if len(unknown):
            new, free = slot[unknown], ~seen[unknown, None]
            mean[unknown, new] = value[unknown]
            cov[unknown, new] = cov[unknown, :, new] = link[unknown] * free[:, None]
            cov[unknown, new, new] = var[unknown] * free

    def _resample(self, step: int, rows: IntArray, check: int) -> None:
        """
        Resample before `rows`: after a censored value, or if the weights degenerate.

        The particles are first sorted by what they predict. Their rank then serves as
        a coordinate of the quasi-random points, whose other coordinates start afresh
        (sequential quasi-Monte Carlo).
        """
        windows, draws = self._windows, self._draws
        due = windows.sample.censored[windows.rows[rows - 1]].sum(axis=1) > 0
        which = np.flatnonzero(due | (np.arange(len(rows)) < check))
        if not len(which):
            return
        logs = self.log_weights[which].reshape(len(which), self._replicates, draws)
        defensive = logs - self._recent[which].sum(axis=1).reshape(logs.shape)
        probs = (1 - _DEFENSIVE) * shares(logs) + _DEFENSIVE * shares(defensive)
        degenerate = np.einsum("crs,crs->cr", probs, probs) > 1 / (_MIN_ESS * draws)
        self.resamplings[which] += degenerate.mean(axis=1)
        chosen = due[which] | degenerate.any(axis=1)
        which, probs = which[chosen], probs[chosen].reshape(-1, draws)
        if not len(which):
            return
        past = windows.places[rows[which]] < windows.order * windows.dim
        loads = self.equations.loads[rows[which]].sum(axis=1) * past
        keys = np.einsum("cb,cbn->cn", loads, self.mean[which]).reshape(-1, draws)
        points = systematic(len(keys), draws, self._rng)
        ancestors = select_sorted(keys, probs, points)
        offspring = (draws * probs).reshape(len(which), -1)
        self.log_weights[which] -= np.log(offspring + 1e-300)
        ancestors += draws * (np.arange(len(keys)) % self._replicates)[:, None]
        ancestors = ancestors.reshape(len(which), -1)
        for cluster, picks in zip(which, ancestors, strict=True):
            for held in (self.log_weights, self.mean, self.cov, self._recent):
                held[cluster] = held[cluster].take(picks, axis=-1)
            if step < windows.head and not self._order[cluster]:
                self.weights[:step] = self.weights[:step, picks]
        self._ancestors[step], self._used[which] = (which, ancestors), 0

    def _trace_ancestry(self, first: IntArray, active: list[int]) -> None:
        """Reorder the earlier draws to be the ancestors of the final particles."""
        if not self._ancestors:
            return
        windows, (count, n) = self._windows, self.log_weights.shape
        line = np.tile(np.arange(n), (count, 1))
        for step in range(max(self._ancestors), 0, -1):
            if step in self._ancestors:
                which, ancestors = self._ancestors[step]
                line[which] = np.take_along_axis(ancestors, line[which], 1)
            rows = first[: active[step - 1]] + step - 1
            later = np.flatnonzero(rows >= windows.head - 1)
            self.weights[rows[later]] = self.weights[rows[later, None], line[later]]
            at, j = np.nonzero(windows.sample.censored[windows.rows[rows]])
            cells = self._cell[rows[at], j]
            self.values[cells] = self.values[cells[:, None], line[at]]
        self.weights[: windows.head] = self.weights[windows.head - 1]

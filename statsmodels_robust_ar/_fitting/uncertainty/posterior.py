"""
The posterior of the parameters, by importance sampling.

It is the likelihood times each block's prior. The regression is integrated out first,
which gives the restricted likelihood, and then drawn given the rest: near a unit root
its spread depends greatly on them.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize, special

from ..._engine.censoring.posterior import collapse, least_sigma
from ..._engine.linalg import continuous_root, inverse_root
from ..._engine.protocols import Quadratic
from ..._engine.qmc import normal_points
from ..._engine.sample import Sample
from ..._spec.spec import Marginals, Spec
from ..._typing import FloatArray

#: The most draws; up to that there are eight for each parameter.
_MOST = 512
#: The largest standard error that is believed, in the coordinates of a prior.
_WIDEST = 1.0
#: The draws in each replicate of a Monte Carlo likelihood.
_FEWEST_DRAWS = 64
#: Proposals tried for each draw, before their spread is halved.
_TRIES = 16
#: With few parameters, a pilot run of this many draws for each finds their spread.
_PILOT, _FEW = 10, 4
#: Its spread, in standard errors.
_WIDER = 1.3
#: From this many values on, a pilot run is kept if its effective size is within this
#: share of that for a normal posterior.
_LONG, _NEARLY = 1000, 0.1
#: The draws in each balanced group, for each regression coefficient.
_GROUP = 8
#: Weights are tempered until this share is effective, and then the slightest dropped.
_LEAST, _SLIGHT = 0.2, 0.02


class ParameterDraws(NamedTuple):
    """Parameter vectors, shape (s, size), and their weights, which sum to one."""

    points: FloatArray
    weights: FloatArray


@dataclass(eq=False)
class ParameterPosterior:
    """The sample that gave some estimates, or the draws that were made from it."""

    sample: Sample | None
    draws: ParameterDraws | None = None


@lru_cache(maxsize=4)
def _normals(count: int, size: int) -> FloatArray:
    """Evenly spread standard normal points; the first `count` have exact moments."""
    points = normal_points(_TRIES * count, size)
    points[:count] = _matched(points[:count], np.full(count, 1 / count))
    return points


def _matched(noise: FloatArray, weights: FloatArray) -> FloatArray:
    """Give the columns mean 0, variance 1 and, if they are few, no correlation."""
    scale = np.sqrt(weights)[:, None]
    noise = noise - weights @ noise
    if 2 * noise.shape[1] > 1 / (weights @ weights):
        return noise / np.maximum(np.sqrt(weights @ noise**2), 1e-300)
    basis, factor = np.linalg.qr(scale * noise)
    return basis * np.sign(factor.diagonal()) / scale


def _weights(logs: FloatArray) -> FloatArray:
    """Normalise log weights, tempering them if a few would carry nearly all."""

    def spare(power: float) -> float:
        weights = special.softmax(power * logs)
        return 1 / (weights @ weights) - _LEAST * len(logs)

    power = 1.0 if spare(1.0) >= 0 else optimize.brentq(spare, 0.0, 1.0)
    return special.softmax(power * logs)


class _Proposed(NamedTuple):
    """Draws of all but the regression, with its mean and a root of its covariance."""

    x: FloatArray
    noise: FloatArray
    points: FloatArray
    roots: FloatArray
    logs: FloatArray


class _Priors:
    """The priors of all the blocks but the regression, in their free coordinates."""

    def __init__(self, spec: Spec, params: FloatArray, cov: FloatArray) -> None:
        se, self._spec, self._params = np.sqrt(np.abs(cov.diagonal())), spec, params
        self._priors = [
            (at, block.prior(params[at], se[at], spec.free[at]))
            for block, at in spec.layout[1:]
            if spec.free[at].any()
        ]
        self._centre, self._free = params.copy(), spec.free_dynamics
        root = np.zeros((spec.size, len(self._free)))
        root[self._free] = continuous_root(cov[np.ix_(self._free, self._free)])
        for at, prior in self._priors:
            self._centre[at], root[at] = prior.centre, prior.changes(root[at])
        #: The coordinates of the estimates, and a square root of their covariance.
        self.centre, self.root = self._centre[self._free], root[self._free]
        if spec.dim == 1:
            sizes = np.linalg.norm(self.root, axis=1, keepdims=True)
            self.root *= _WIDEST / np.maximum(sizes, _WIDEST)

    def at(self, x: FloatArray) -> tuple[FloatArray, FloatArray]:
        """As `Prior.at`, for all the parameters."""
        whole, params = (np.tile(a, (len(x), 1)) for a in (self._centre, self._params))
        whole[:, self._free], logs = x, np.zeros(len(x))
        for at, prior in self._priors:
            params[:, at], own = prior.at(whole[:, at])
            logs += own
        return self._spec.with_fixed(params), logs


class _Importance:
    """Proposes parameters about the estimates, and weighs them if there is a sample."""

    def __init__(
        self, sample: Sample | None, spec: Spec, params: FloatArray, cov: FloatArray
    ) -> None:
        self._spec, self._params, self._beta = spec, params, spec.free_regression
        beta, theta = spec.free_regression, spec.free_dynamics
        self._priors = priors = _Priors(spec, params, cov)
        self.count = int(np.clip(8 * spec.free_size, spec.fewest_draws, _MOST))
        self.centre: FloatArray = priors.centre
        self.root: FloatArray = priors.root
        spread = continuous_root(cov[np.ix_(theta, theta)])
        unit = np.linalg.norm(spread, axis=1) + 1e-300
        back = np.linalg.pinv(spread / unit[:, None], 1e-6) / unit
        #: How the regression moves with the rest, and what spread it then keeps.
        shared = cov[np.ix_(beta, theta)] @ back.T
        self._follows = shared @ np.linalg.pinv(self.root, 1e-8)
        self._given = continuous_root(cov[np.ix_(beta, beta)] - shared @ shared.T)
        self._expand = self._marginals = None
        self._long = sample is not None and np.count_nonzero(sample.observed) >= _LONG
        if sample is not None:
            self._expand = self._expansion(sample[sample.span])
            self._marginals = spec.fast_marginals(sample[sample.span], params)

    def _expansion(self, sample: Sample) -> Callable[[FloatArray], Quadratic]:
        """The likelihood as a quadratic in the free regression, at any parameters."""
        spec, params, beta = self._spec, self._params, self._beta
        if spec.normal is spec:
            rows = collapse(sample, least_sigma(spec.build(params).process, sample))[0]
            gaussian = spec.normal.likelihood(rows)
            gaussian.tol = 1e-2

            def exact(point: FloatArray) -> Quadratic:
                value, slope, information, _ = gaussian.quadratic(point)
                return Quadratic(value, slope[beta], information[beta][:, beta], None)

            return exact
        # Otherwise the curvature is that of normal errors, scaled to the observed one.
        likelihood = spec.likelihood(sample)
        if simulation := likelihood.simulation:
            simulation.redraw(params, _FEWEST_DRAWS)
        rough = spec.regression_root(params, likelihood)
        scale = rough @ inverse_root(self._given @ self._given.T).T

        def expand(point: FloatArray) -> Quadratic:
            value, score = likelihood(point)
            information = likelihood.information(point)[beta][:, beta]
            return Quadratic(value, score[beta], scale.T @ information @ scale, None)

        return expand

    def _weighed(self, point: FloatArray) -> tuple[FloatArray, float]:
        """Centre the regression of `point`; return its root, and the log marginal."""
        if self._expand is None:
            return self._given, 0.0
        near = self._expand(point)
        root = inverse_root(near.information)
        step = near.slope @ root
        point[self._beta] += root @ step
        return root, near.value + step @ step / 2 + np.log(root.diagonal()).sum()

    def _candidates(self, count: int) -> Iterator[tuple[Any, ...]]:
        """Yield `x`, its noise, its parameters and its prior over proposal, in logs."""
        m, priors = len(self.centre), self._priors
        for noise in np.split(_normals(count, self._spec.free_size), _TRIES):
            x = self.centre + noise[:, :m] @ self.root.T
            points, logs = priors.at(x)
            points[:, self._beta] += (x - priors.centre) @ self._follows.T
            if self._spec.shrinkage and self._expand is not None:
                logs += [self._spec.log_prior(point)[0] for point in points]
            kept, logs = logs > -np.inf, logs + (noise[:, :m] ** 2).sum(axis=1) / 2
            logs = logs[kept] * (self._expand is not None)
            yield from zip(x[kept], noise[kept], points[kept], logs, strict=True)

    def propose(self, count: int) -> _Proposed:
        """Take the first admissible points of a normal law about `centre`."""
        if self._marginals is not None:
            with suppress(np.linalg.LinAlgError):
                return self._at_once(self._marginals, count)
        accepted = []
        for x, noise, point, log in self._candidates(count):
            if self._spec.fault(point):
                continue
            try:
                root, marginal = self._weighed(point)
            except np.linalg.LinAlgError:
                continue
            if np.isfinite(log + marginal):
                accepted.append((x, noise, point, root, log + marginal))
            if len(accepted) == count:
                return _Proposed(*map(np.array, zip(*accepted, strict=True)))
        if np.abs(self.root).max(initial=0.0) < 1e-12:
            raise ValueError(
                'param_uncertainty="full" found no admissible parameters near the '
                "estimates. Simplify the model, or use param_uncertainty=True."
            )
        self.centre, self.root = (self.centre + self._priors.centre) / 2, self.root / 2
        return self.propose(count)

    def _at_once(self, marginals: Marginals, count: int) -> _Proposed:
        """`propose` in batches; LinAlgError if too few points are admissible."""
        candidates, batches, wanted = self._candidates(count), [], count
        while wanted > 0:
            if not (batch := list(islice(candidates, wanted))):
                raise np.linalg.LinAlgError("Too few proposals are admissible.")
            x, noise, points, logs = map(np.array, zip(*batch, strict=True))
            kept, betas, roots, values = marginals(points)
            points[kept[:, None], self._beta] = betas
            batches.append(
                (x[kept], noise[kept], points[kept], roots, logs[kept] + values)
            )
            wanted -= len(kept)
        return _Proposed(*map(np.concatenate, zip(*batches, strict=True)))

    def _after_pilot(self) -> _Proposed:
        """
        Propose from the mean and the spread that a pilot run finds.

        A long sample's posterior is often as normal as its estimates suggest. Its pilot
        run is therefore of full size, and is kept if its weights show that.
        """
        m, self.root = len(self.centre), _WIDER * self.root
        pilot = self.propose(self.count if self._long else _PILOT * max(m, 2))
        weights = _weights(pilot.logs)
        ideal = self.count * ((2 * _WIDER**2 - 1) / _WIDER**4) ** (m / 2)
        if self._long and abs(ideal * (weights @ weights) - 1) < _NEARLY:
            return pilot
        self.centre = weights @ pilot.x
        moves = pilot.x - self.centre
        cov = 1.3 * (moves.T * weights) @ moves + 0.15 * self.root @ self.root.T
        self.root = continuous_root(cov)
        return self.propose(self.count)

    def run(self) -> ParameterDraws:
        """Propose, after any pilot run, and then draw the regression."""
        m, k = len(self.centre), len(self._beta)
        piloted = self._expand is not None and 0 < m <= _FEW
        proposed = self._after_pilot() if piloted else self.propose(self.count)
        weights = _weights(proposed.logs)
        kept = weights > _SLIGHT / self.count
        weights, points = weights[kept] / weights[kept].sum(), proposed.points[kept]
        noise, roots = proposed.noise[kept], proposed.roots[kept]
        # The regression's spread varies most with persistence, so its noise is
        # balanced within groups of like spread.
        order = np.argsort(np.linalg.slogdet(roots)[1], kind="stable")
        varies = self._expand is not None and k
        count = max(len(order) // (_GROUP * max(k, 2)), 1) if varies else 1
        for group in np.array_split(order, count):
            part, shares = noise[group], weights[group] / weights[group].sum()
            part = _matched(part if count == 1 else part[:, m:], shares)
            noise[group, m:] = part[:, part.shape[1] - k :]
        points[:, self._beta] += (roots @ noise[:, m:, None])[..., 0]
        return ParameterDraws(points, weights)


def draw(
    sample: Sample | None, spec: Spec, params: FloatArray, cov: FloatArray
) -> ParameterDraws:
    """
    Return repeatable draws about the estimates `params`, whose covariance is `cov`.

    They follow the likelihood of `sample`. Without one they follow the estimates'
    large-sample law, as far as it is admissible.
    """
    if not spec.free_size:
        return ParameterDraws(params[None], np.ones(1))
    if spec.normal is spec or not spec.build(params).is_normal:
        return _Importance(sample, spec, params, cov).run()
    shared = spec.positions(spec.normal.names)
    normal, weights = draw(sample, spec.normal, params[shared], cov[shared][:, shared])
    points = np.tile(params, (len(normal), 1))
    points[:, shared] = normal
    return ParameterDraws(points, weights)

"""
The likelihood of a moving variance, as that of a variance table.

The table holds the log of the path and its derivatives in the parameters, which come
from one filter each. The slopes in those columns complete the gradient. Held fixed, the
table gives a model that is cheap to evaluate, and has the Gauss-Newton Hessian.
"""

from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._engine.ewma import FLOOR, Extended, advance, settle
from .._engine.protocols import GaussianLikelihood, Information, Quadratic
from .._engine.sample import Sample
from .._engine.variance import VarianceTable
from .._typing import FloatArray

if TYPE_CHECKING:
    from .spec import GaussianSpec

#: The step of the differences, relative to the size of a parameter.
_STEP = 1e-6
#: The change in ``log h`` at which a path will do for the search.
_SETTLED = 1e-5


class _Expansion(NamedTuple):
    """The `table` at some parameters, and the likelihood of a sample that has it."""

    params: FloatArray
    table: FloatArray
    likelihood: GaussianLikelihood


class EwmaLikelihood(GaussianLikelihood):
    """The likelihood of `sample` under a spec with a moving variance."""

    recursive = True

    def __init__(self, spec: "GaussianSpec", sample: Sample) -> None:
        self._spec, self._sample = spec, sample
        self._extended = Extended(spec, spec.size + spec.free_size)
        self._variances = spec.multiplied & (spec.bounds[:, 0] == 0)
        self.count = np.count_nonzero(sample.observed) / spec.dim - spec.spent(sample)
        self.approximate = bool(sample.censored.any())
        self._last: _Expansion | None = None
        self._linear = False

    def _steps(self, params: FloatArray, h: FloatArray) -> FloatArray:
        """A step for each free parameter, in rows, that stays admissible."""
        spec = self._spec
        sizes = spec.factors(np.sqrt(params[self._variances]))
        design = self._sample.finite_design
        spread = np.sqrt(
            np.median(h) * len(design) / (design**2).sum(axis=0).clip(1e-300)
        )
        sizes[spec.slices["regression"]] *= spread[spec.variables.columns].ravel()
        steps = np.diag(_STEP * sizes)[spec.free]
        return np.array([-s if spec.fault(params + s) else s for s in steps])

    def _expand(self, params: FloatArray) -> _Expansion:
        """
        Find the path and its derivatives, starting from the last.

        The derivatives get one round each, so they settle as the search does.
        """
        spec, sample = self._spec, self._sample
        if fault := spec.fault(params):
            raise np.linalg.LinAlgError(fault)
        table: FloatArray = np.zeros((len(sample) + 1, 1 + spec.free_size))
        if self._last is not None:
            table, move = self._last.table.copy(), self._gamma(params)[0]
            table[:, 0] += np.clip(table[:, 1:] @ move, -1.0, 1.0)
        start = np.exp(table[:, 0]).clip(FLOOR)
        [(h, squares)] = settle(sample, [spec.build(params).gaussian], start, _SETTLED)
        table[:, 0], filtered = np.log(h), np.append(squares.h, h[-1])
        steps = self._steps(params, h)
        sizes = steps.sum(axis=1)
        trials = (
            (spec.build(params + step).gaussian, filtered * np.exp(step.sum() * column))
            for step, column in zip(steps, table.T[1:], strict=True)
        )
        moved = np.transpose([path for path, _ in advance(sample, trials)])
        table[:, 1:] = np.log(moved / h[:, None]) / sizes
        rows = replace(sample, variance=VarianceTable(table))
        return _Expansion(
            params.copy(), table, spec.table_likelihood(rows, self._extended)
        )

    def _gamma(self, params: FloatArray) -> tuple[FloatArray, FloatArray]:
        """
        The coefficients of the derivatives, and their Jacobian.

        The path offsets the scale of the variances, so that enters by its log.
        """
        assert self._last is not None
        spec, variances, centre = self._spec, self._variances, self._last.params
        own = spec.multiplied & spec.free[spec.multiplied].all()
        log_ratio = np.log(centre[variances] / params[variances]).mean()
        factors = np.exp(log_ratio * own)
        slope = variances / np.where(variances, -params * variances.sum(), 1.0)
        change = factors * params - centre
        jacobian = np.diag(factors) + np.outer(own * change, slope)
        return (change - own * centre * log_ratio)[spec.free], jacobian[spec.free]

    def _at(
        self, params: FloatArray
    ) -> tuple[GaussianLikelihood, FloatArray, FloatArray]:
        """The table's likelihood, its parameters, and their Jacobian."""
        last = self._last
        if last is None or not (self._linear or (last.params == params).all()):
            self._last = self._expand(params)
            self._last.likelihood.warm = last and last.likelihood.warm
            last = self._last
        elif self._spec.fault(params):
            raise np.linalg.LinAlgError("The parameters are inadmissible.")
        last.likelihood.tol, (gamma, jacobian) = self.tol, self._gamma(params)
        whole = np.vstack([np.eye(len(params)), jacobian])
        return last.likelihood, np.append(params, gamma), whole

    def linearise(self, params: FloatArray | None) -> None:
        self._linear = False
        if params is not None:
            self._at(params)
            self._last, self._linear = self._expand(params), True

    def scale_share(self, params: FloatArray) -> float:
        self._at(params)
        assert self._last is not None
        moves = (params * self._spec.multiplied)[self._spec.free]
        left = 1 + self._last.table[:, 1:] @ moves
        return float(np.clip(np.mean(left**2), 1 / len(left), 1.0))

    def __call__(self, params: FloatArray) -> tuple[float, FloatArray]:
        likelihood, extended, jacobian = self._at(params)
        value, slope = likelihood(extended)
        return value, slope @ jacobian

    def information(self, params: FloatArray) -> FloatArray:
        likelihood, extended, _ = self._at(params)
        return likelihood.information(extended)

    def correction(self, params: FloatArray, cov: FloatArray) -> FloatArray | None:
        likelihood, extended, jacobian = self._at(params)
        excess = likelihood.correction(extended, jacobian @ cov @ jacobian.T)
        return None if excess is None else excess @ jacobian

    def rough_correction(self, params: FloatArray) -> FloatArray:
        likelihood, extended, jacobian = self._at(params)
        return likelihood.rough_correction(extended) @ jacobian

    def quadratic(self, params: FloatArray) -> Quadratic:
        """The information is that at a known path, as in weighted least squares."""
        likelihood, extended, _ = self._at(params)
        slope = self(params)[1][self._spec.slices["regression"]]
        return likelihood.quadratic(extended)._replace(slope=slope)

    def observed_information(self, params: FloatArray, sites: Any) -> Information:
        likelihood, extended, jacobian = self._at(params)
        matrix, gradient = likelihood.observed_information(extended, sites)
        return Information(matrix, lambda root: gradient(root) @ jacobian)

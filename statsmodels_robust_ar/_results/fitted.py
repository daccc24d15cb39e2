"""A model with its data and estimates: all that any topic of the results may use."""

import math
from abc import ABC
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import wraps
from typing import Any, TypeVar

import numpy as np
from statsmodels.tools.sm_exceptions import ValueWarning

from .. import _checks
from .._data.dataset import Dataset, closed_rows, closure
from .._data.recording import beyond_limits
from .._engine.process import Process
from .._engine.protocols import OneStep, Solver, System
from .._engine.sample import Sample
from .._fitting.estimators.screening import SetAside
from .._fitting.uncertainty.posterior import ParameterPosterior
from .._spec.ar.blocks import process_of
from .._spec.ar.minnesota import Minnesota
from .._spec.spec import Spec
from .._typing import FloatArray, State
from .labels import Labels, labels_of

_Value = TypeVar("_Value")
_Statistic = Callable[["Fitted"], _Value]
#: The statistics that outlive the data, by the names under which they are saved, and
#: whether each is computed before the data are removed.
_LASTING: dict[str, tuple[_Statistic[Any], bool]] = {}
#: Degrees of freedom that give the large-sample limit. Release 0.1.0 did not save how
#: many values lay behind borrowed estimates.
_MANY = 10**7


def cached(compute: _Statistic[_Value], key: Any = None) -> _Statistic[_Value]:
    """Compute a function of a `Fitted` once, and keep it in its cache."""
    key = key or compute

    @wraps(compute)
    def lookup(fitted: "Fitted") -> _Value:
        if key not in fitted.cache:
            fitted.cache[key] = compute(fitted)
        return fitted.cache[key]

    return lookup


def lasting(
    name: str, *, always: bool = True
) -> Callable[[_Statistic[_Value]], _Statistic[_Value]]:
    """
    Like `cached`, for a value in built-in types that is saved and outlives the data.

    Without `always` it does so only if it has been computed, which suits a slow one.
    """
    return lambda compute: _LASTING.setdefault(name, (cached(compute, name), always))[0]


@dataclass(frozen=True)
class Estimates:
    """
    Parameters, and how they were found.

    `cov` and `method` are None for parameters that were given. `borrowed` marks
    estimates that come from other data than the model's, and `rows` counts the
    model's first rows that are known to have gone into them. `cov_slopes` are
    those of `Satterthwaite`, for the restricted likelihood. `aside` holds the values
    of the model that count as gaps, if the fit looked for outliers. `pooled` counts the
    series of a joint fit, whose estimates are `borrowed` too. `posterior` gives
    their uncertainty in full, and goes with them to other data. `fixed` holds the
    names and values of the parameters that were not estimated. Those in `held` were
    fixed only because the data could not determine them, so a refit releases them.
    `exact` marks the continuation of a series without noise, which holds them all,
    and reads a value at the model's floor or ceiling as that number.
    With `shrinkage` they are a posterior mode, and `cov` is that of the posterior.
    """

    params: FloatArray
    cov: FloatArray | None = None
    method: str | None = None
    horizon: int = 1
    converged: bool = True
    borrowed: bool = False
    rows: int = 0
    cov_slopes: FloatArray | None = None
    aside: SetAside | None = None
    cov_type: str = "oim"
    pooled: int = 0
    posterior: ParameterPosterior | None = None
    fixed: tuple[tuple[str, float], ...] = ()
    held: tuple[str, ...] = ()
    exact: bool = False
    shrinkage: Minnesota | None = None


@dataclass(frozen=True, eq=False)
class Fitted:
    """
    Data, spec and estimates, which never change, and one cache.

    Attributes
    ----------
    name : str
        That of the model's class.
    dataset : Dataset
        With gaps for the values that were set aside.
    spec : Spec
        With the parameters that the estimates hold fixed.
    estimates : Estimates
    cache : dict
        The values of `cached` and `lasting` functions.
    of_signal : bool
        Whether its systems leave any measurement error out of what they estimate.
    """

    name: str
    dataset: Dataset
    spec: Spec
    estimates: Estimates
    cache: dict[Any, Any] = field(default_factory=dict)
    of_signal: bool = False

    @property
    def title(self) -> str:
        """The model's class with its order."""
        return self.name + self.spec.title

    @property
    def series(self) -> list[str]:
        """The names of the series, as text."""
        return list(self.spec.variables.series)

    @property
    def dependent(self) -> str:
        """The series in a few words, for the head of a summary."""
        return in_few_words(self.series)

    @property
    def recorded(self) -> Dataset:
        """The data with the values that were set aside, unless they were removed."""
        dataset, aside = self.dataset, self.estimates.aside
        if self.estimates.exact:
            return beyond_limits(dataset)
        if not aside or dataset.removed:
            return dataset
        return replace(dataset, sample=aside.restored(dataset.sample, dataset.lead))

    @property
    def labels(self) -> Labels:
        """What labels the output."""
        return labels_of(self.dataset, self.spec.variables.vector)

    def build(self, params: FloatArray) -> System:
        """The model at any parameters."""
        return (self.spec.build_signal if self.of_signal else self.spec.build)(params)

    @property
    @cached
    def system(self) -> System:
        """The model at the estimates."""
        return self.build(self.estimates.params)

    @property
    @cached
    def autoregression(self) -> Process:
        """The process of the errors, or of their differences in a VAR."""
        return process_of(self.spec.components(self.estimates.params))

    @property
    @cached
    def solver(self) -> Solver:
        """The solver for the rows that are held, which always suffice to forecast."""
        return self.system.solver(self.dataset.sample)

    @property
    def whole(self) -> Solver:
        """`solver`, for what needs all the rows; they start `lead` before the grid."""
        _ = self.dataset.history
        return self.solver

    @property
    @cached
    def one_step(self) -> OneStep:
        """One-step predictions of the regression errors, on the grid."""
        return self.whole.one_step()[self.dataset.lead :]

    @property
    @lasting("loglike")
    def loglike(self) -> tuple[float, float]:
        """The log-likelihood of the rows on the grid, and its numerical error."""
        value, error = self.whole.loglike()
        earlier, slack = self._before().loglike()
        return value - earlier + self.log_jacobian, math.hypot(error, slack)

    @property
    def scored(self) -> Sample:
        """The rows on the grid, without the values that only fix the level."""
        return self.spec.scored(self.dataset.history)[self.dataset.lead :]

    @property
    def log_slopes(self) -> FloatArray:
        """Each value's part of `log_jacobian`, shape (n, d)."""
        dataset, scored = self.dataset, self.scored
        if dataset.coverage:
            return np.log(
                np.where(scored.exact, dataset.coverage.divisors(scored), 1.0)
            )
        return dataset.transform.log_slopes(dataset.transform.inverse(scored.values))

    @property
    def log_jacobian(self) -> float:
        """What turns a log-likelihood of the modelled values into that of the data."""
        changed = self.dataset.transform or self.dataset.coverage
        return float(self.log_slopes.sum()) if changed else 0.0

    def score(self) -> FloatArray:
        """The gradient of `loglike`."""
        return self.whole.score(self.spec) - self._before().score(self.spec)

    def _before(self) -> Solver:
        return self.system.solver(self.dataset.sample[: self.dataset.lead])

    @property
    @lasting("counts")
    def counts(self) -> dict[str, int]:
        """
        The number of values of each kind, and of the ``rows`` that hold any.

        The latter leaves out the rows that only fix the level under differencing.
        """
        # A continuation reads a value at a limit as exact, but it was censored.
        own = (self.recorded if self.estimates.exact else self.dataset).own
        lead = self.dataset.lead
        masks = {
            "exact": own.exact,
            "missing": ~self.dataset.history.informed[lead:],
            "left": own.censored & np.isinf(own.lower),
            "right": own.censored & np.isinf(own.upper),
            "interval": own.censored & np.isfinite(own.upper - own.lower),
            "rows": own.observed.any(axis=1),
        }
        if own.spans:
            masks["aggregated"] = own.observed & (own.lengths > 1)
        counts = {name: int(np.count_nonzero(mask)) for name, mask in masks.items()}
        if self.spec.anchors:
            scored = self.scored.observed
            counts["rows"] = int(np.count_nonzero(scored.any(axis=1)))
            if self.spec.dim > 1:
                counts["scored"] = int(np.count_nonzero(scored))
        return counts

    @property
    def ncensored(self) -> int:
        """The number of values known only to lie in a range."""
        return sum(self.counts[kind] for kind in ("left", "right", "interval"))

    @property
    def nobs(self) -> int:
        """The number of values that are exact or censored."""
        return self.counts["exact"] + self.ncensored

    @property
    def df_resid(self) -> int:
        """`nobs` less the parameters without a prior, and values that fix the level."""
        scored = self.counts.get("scored", self.counts["rows"])
        used = self.spec.free_size - self.spec.shrunk_size
        return (scored if self.spec.anchors else self.nobs) - used

    @property
    @lasting("df_estimates")
    def df_estimates(self) -> int:
        """The residual degrees of freedom of the data that gave the estimates."""
        return _MANY if self.estimates.borrowed else self.df_resid

    @property
    def criteria(self) -> dict[str, float]:
        """The information criteria, counting rows that hold any value."""
        rows = self.counts["rows"]
        costs = {
            "aic": 2.0,
            "bic": math.log(max(rows, 1)),
            "hqic": 2 * math.log(math.log(max(rows, 2))),
        }
        deviance = -2 * self.loglike[0]
        return {
            name: deviance + self.spec.free_size * cost for name, cost in costs.items()
        }

    def level(self, design: FloatArray) -> FloatArray:
        """The regression in some rows, with a warning where it is unknown."""
        warn_of_absent(self, design)
        return design @ self.system.beta

    @property
    def kept(self) -> State:
        """The `lasting` statistics that are known so far."""
        return {name: self.cache[name] for name in _LASTING if name in self.cache}

    def without_data(self) -> "Fitted":
        """Return a copy with only the `lasting` statistics and the last rows."""
        kept = {name: get(self) for name, (get, always) in _LASTING.items() if always}
        sample = self.solver.needed().copy()
        dataset = replace(self.dataset, sample=sample, removed=True)
        return replace(self, dataset=dataset, cache=self.kept | kept)


def in_few_words(series: Sequence[str]) -> str:
    """The names of some series, or their number if the names are long."""
    names = ", ".join(series)
    return f"{len(series)} series" if len(series) > 1 and len(names) > 40 else names


def warn_of_absent(fitted: Fitted, design: FloatArray) -> None:
    """Warn of rows that lack a regressor, or whose season was never observed."""
    if absent := np.count_nonzero(closed_rows(design)):
        cause, remedy = closure(design, len(fitted.dataset.terms.names))
        _checks.warn(
            f"{absent:,} rows {cause} that was never observed. They are closed, so the "
            f"result is NaN there.{remedy}",
            ValueWarning,
        )


class Topic(ABC):
    """
    Some methods of the results. They use `_fitted`, and never another topic.

    What two topics share is a function of a `Fitted`.
    """

    _fitted: Fitted

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        _checks.unqualify(cls)

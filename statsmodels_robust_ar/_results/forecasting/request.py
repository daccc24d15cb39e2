"""
The one path from a fit to the law of some rows, for results and backtests alike.

A `Request` predicts rows from those before them, and `WholeSample` smooths the data.
Parameter uncertainty enters by the delta method, or as a mixture over posterior draws.
"""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from ..._engine.distributions.averaged import Averaged, AveragedSmoothed
from ..._engine.distributions.clipped import Clipped
from ..._engine.distributions.forecast import Forecast, Padded, Stacked
from ..._engine.distributions.shocked import Shocked
from ..._engine.distributions.smoothed import Smoothed
from ..._engine.protocols import System
from ..._engine.sample import Sample
from ..._typing import FloatArray
from ..clock import warn_of_clock_change
from ..fitted import Fitted
from ..inference.delta_method import parameter_shocks, slopes
from ..inference.posterior import Uncertainty, averages, weighted_systems
from .closed import warn_of_undetermined
from .scales import in_units

#: The step, in standard errors, over which a mean that is sampled is differenced.
_WIDE_SPACING = 0.5


class Recipe(Protocol):
    """What a prediction is made from. It is saved in place of the law."""

    @property
    def first(self) -> int:
        """The position of the first row."""

    def law(self, fitted: Fitted) -> Forecast:
        """Return the law of the rows."""


@dataclass(frozen=True, eq=False)
class Request:
    """
    Some consecutive rows to predict, and how.

    Attributes
    ----------
    first : int
        The position of the first.
    origin : int
        The first row of data to ignore. Rows before it are predicted one step ahead.
    design : ndarray, shape (h, k)
        Their regressors.
    param_uncertainty : bool or "full"
        Whether to allow for errors in the estimates: to first order, or in full.
    limits : pair of ndarray, shape (h, d), optional
        The floor and ceiling that values are held within, in the data's own units.
    given : pair of ndarray, shape (h, d), optional
        Bounds, in the data's own units, that are assumed for rows that follow the data.
    """

    first: int
    origin: int
    design: FloatArray
    param_uncertainty: Uncertainty = False
    limits: tuple[FloatArray, FloatArray] | None = None
    given: tuple[FloatArray, FloatArray] | None = None

    def law(self, fitted: Fitted) -> Forecast:
        """Return the law of the rows."""
        law = in_units(fitted, self._latent(fitted), self.param_uncertainty)
        return law if self.limits is None else Clipped(law, *self.limits)

    def _latent(self, fitted: Fitted) -> Forecast:
        dataset, rows = fitted.dataset, len(self.design)
        if self.given is not None:
            # A scenario is more data, and so any solver can smooth it.
            assumed = dataset.transform.apply(Sample(*self.given, self.design))
            sample = fitted.solver.needed() + assumed
            return conditioned(fitted, sample, rows, self.param_uncertainty)
        origin = min(self.origin, len(dataset.grid))
        split = min(max(origin - self.first, 0), rows)
        parts = [self._one_step(fitted, split)] if split else []
        if split < rows:
            parts.append(self._ahead(fitted, origin, split))
        if len(parts) == 1:
            return parts[0]
        undefined = np.isnan(parts[0].moments()[0]).all()
        return Padded(parts[1], split) if undefined else Stacked(parts)

    def _one_step(self, fitted: Fitted, count: int) -> Forecast:
        """The law of the first `count` rows, each given the rows before it."""
        design, rows = self.design[:count], slice(self.first, self.first + count)
        if not averages(fitted, self.param_uncertainty):
            return fitted.one_step[rows].law(design @ fitted.system.beta)
        dataset, (systems, weights) = fitted.dataset, weighted_systems(fitted)

        def part(system: System) -> Forecast:
            one_step = system.solver(dataset.history).one_step()
            return one_step[dataset.lead :][rows].law(design @ system.beta)

        return Averaged([part(system) for system in systems], weights)

    def _ahead(self, fitted: Fitted, origin: int, done: int) -> Forecast:
        """The joint law of the rows after the first `done`, given those to `origin`."""
        dataset, solver, design = fitted.dataset, fitted.solver, self.design[done:]
        if origin < len(dataset.grid):
            solver = fitted.system.solver(dataset.history[: dataset.lead + origin])
        skip, shocks = self.first + done - origin, None
        if averages(fitted, self.param_uncertainty):
            past, (systems, weights) = solver.needed(), weighted_systems(fitted)
            parts = [s.solver(past).forecast(design @ s.beta, skip) for s in systems]
            return Averaged(parts, weights)
        if self.param_uncertainty:
            shocks = parameter_shocks(fitted, solver, design)
        return solver.forecast(design @ fitted.system.beta, skip, shocks)


def future_design(fitted: Fitted, steps: int, exog: Any) -> FloatArray:
    """The design for the `steps` rows after the data."""
    end = len(fitted.dataset.grid)
    design = fitted.dataset.design(end, end + steps, exog)
    warn_of_undetermined(fitted, end, end + steps, end)
    warn_of_clock_change(fitted, end, end + steps)
    return design


def conditioned(
    fitted: Fitted, sample: Sample, rows: int, param_uncertainty: Uncertainty
) -> Smoothed | Shocked | AveragedSmoothed:
    """The law of the modelled values in the last `rows` of `sample`, given it all."""
    if averages(fitted, param_uncertainty):
        return AveragedSmoothed(weighted_systems(fitted), sample, rows)
    law = Smoothed(fitted.system, sample, rows)
    if not param_uncertainty:
        return law

    def mean(system: System) -> FloatArray:
        means = Smoothed(system, sample, rows).moments()[0]
        return np.where(np.isfinite(means), means, 0.0)

    spacing = {} if law.is_gaussian else {"spacing": _WIDE_SPACING}
    return Shocked(law, slopes(fitted, mean, **spacing))


@dataclass(frozen=True, eq=False)
class WholeSample:
    """
    The recipe for the rows of the data, each given them all.

    Rows that follow the data come with them, if `ahead` holds their regressors.
    """

    param_uncertainty: Uncertainty = False
    first: int = 0
    ahead: FloatArray | None = None

    def law(self, fitted: Fitted) -> Forecast:
        """Return the law of the rows."""
        sample, rows = fitted.dataset.history, len(fitted.dataset.grid)
        if self.ahead is not None:
            open_end = np.full((len(self.ahead), fitted.spec.dim), np.inf)
            sample, rows = (
                sample + Sample(-open_end, open_end, self.ahead),
                rows + len(open_end),
            )
        law = conditioned(fitted, sample, rows, self.param_uncertainty)
        return in_units(fitted, law, self.param_uncertainty)

"""The one path from a fit to the law of some rows, for results and backtests alike."""

from dataclasses import dataclass
from typing import Any, Protocol

from .._engine.laws.clipped import Clipped
from .._engine.laws.forecast import Forecast, Stacked
from .._engine.sample import Sample
from .._typing import FloatArray
from .conditioning import conditioned
from .fitted import Fitted
from .levels import warn_of_unfixed
from .uncertainty import parameter_shocks
from .units import in_units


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
    param_uncertainty : bool
        Whether to add the first-order effect of errors in the estimates.
    limits : pair of ndarray, shape (h, d), optional
        The floor and ceiling that values are held within, in the data's own units.
    given : pair of ndarray, shape (h, d), optional
        Bounds, in the data's own units, that are assumed for rows that follow the data.
    """

    first: int
    origin: int
    design: FloatArray
    param_uncertainty: bool = False
    limits: tuple[FloatArray, FloatArray] | None = None
    given: tuple[FloatArray, FloatArray] | None = None

    def law(self, fitted: Fitted) -> Forecast:
        """Return the law of the rows."""
        law = in_units(fitted, self._latent(fitted))
        return law if self.limits is None else Clipped(law, *self.limits)

    def _latent(self, fitted: Fitted) -> Forecast:
        dataset, level = fitted.dataset, self.design @ fitted.system.beta
        if self.given is not None:
            # A scenario is more data, and so any solver can smooth it.
            assumed = dataset.transform.apply(Sample(*self.given, self.design))
            sample = fitted.solver.needed() + assumed
            return conditioned(fitted, sample, len(level), self.param_uncertainty)
        origin = min(self.origin, len(dataset.grid))
        split = min(max(origin - self.first, 0), len(level))
        parts: list[Forecast] = []
        if split:
            found = fitted.one_step[self.first : self.first + split]
            parts.append(found.law(level[:split]))
        if split < len(level):
            solver, shocks = fitted.solver, None
            if origin < len(dataset.grid):
                solver = fitted.system.solver(dataset.history[: dataset.lead + origin])
            if self.param_uncertainty:
                shocks = parameter_shocks(fitted, solver, self.design[split:])
            skip = self.first + split - origin
            parts.append(solver.forecast(level[split:], skip, shocks))
        return parts[0] if len(parts) == 1 else Stacked(parts)


def future_design(fitted: Fitted, steps: int, exog: Any) -> FloatArray:
    """The design for the `steps` rows after the data."""
    end = len(fitted.dataset.grid)
    design = fitted.dataset.design(end, end + steps, exog)
    warn_of_unfixed(fitted, end, end + steps, end)
    return design

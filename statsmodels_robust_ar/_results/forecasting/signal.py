"""The signal: a series without its measurement error."""

from dataclasses import dataclass, replace
from typing import ClassVar

from statsmodels.tools.sm_exceptions import ValueWarning

from ... import _checks
from ..._engine.distributions.forecast import Forecast
from ..._typing import FloatArray
from ..fitted import Fitted, cached
from .request import Recipe


@cached
def denoised(fitted: Fitted) -> Fitted:
    """Return the fit whose imputations and forecasts are of the signal."""
    return replace(fitted, of_signal=True, cache=fitted.kept)


@dataclass(frozen=True, eq=False)
class Signal:
    """The recipe for the rows of another, without their measurement error."""

    rows: Recipe
    of_signal: ClassVar[bool] = True

    @property
    def first(self) -> int:
        """The position of the first row."""
        return self.rows.first

    @property
    def given(self) -> tuple[FloatArray, FloatArray] | None:
        """The bounds that a scenario puts on the measured values."""
        return getattr(self.rows, "given", None)

    def law(self, fitted: Fitted) -> Forecast:
        """Return the law of the rows."""
        return self.rows.law(denoised(fitted))


def has_signal(fitted: Fitted) -> bool:
    """Whether the signal differs from the series; a warning says if it does not."""
    spec = fitted.spec
    if not spec.has_noise:
        remedy = " RobustARIMA(..., measurement_error=True) separates the two."
        offered = spec.is_autoregression and spec.dim == 1 and spec.dist == "normal"
        _checks.warn(
            "The model has no measurement error, so its signal is the series itself, "
            f"and passes through every exact value.{remedy * offered}",
            ValueWarning,
        )
    return spec.has_noise


def on_scale(fitted: Fitted, rows: Recipe, scale: str) -> Recipe:
    """Return the recipe for the signal in `rows`, if `scale` asks for it."""
    signal = _checks.option(scale, "scale", ("latent", "signal")) == "signal"
    return Signal(rows) if signal and has_signal(fitted) else rows

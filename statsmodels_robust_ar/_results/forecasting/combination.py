"""Forecast combination: the linear pool (Stone, 1961) of several predictions."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from ..._engine.distributions.forecast import Forecast
from ..._engine.distributions.pool import pool
from ..._typing import FloatArray
from ..fitted import Fitted
from .prediction import Prediction


@dataclass(frozen=True, eq=False)
class Combination:
    """The recipe for a mixture of predictions, with positive `weights`."""

    parts: Sequence[Prediction]
    weights: FloatArray

    @property
    def first(self) -> int:
        """The position of the first row."""
        return self.parts[0]._recipe.first

    @property
    def given(self) -> tuple[FloatArray, FloatArray] | None:
        """The scenario, which all the parts share."""
        return self.parts[0]._given

    @property
    def of_signal(self) -> bool:
        """Whether any part leaves out measurement error."""
        return any(getattr(part._recipe, "of_signal", False) for part in self.parts)

    def law(self, fitted: Fitted) -> Forecast:
        """Return the law of the rows; each part has a fit of its own."""
        return pool([part._law for part in self.parts], self.weights)

    def prediction(self) -> Prediction:
        """Return the mixture as a prediction."""
        return Prediction(representative(part._fitted for part in self.parts), self)


def representative(fits: Iterable[Fitted]) -> Fitted:
    """
    Choose the fit that labels the output of several.

    Its transform is the one that skews a forecast most, since that decides whether a
    mean far above the median draws a warning. An exact continuation is a last resort,
    since it reads censored values as exact.
    """

    def rank(fitted: Fitted) -> tuple[bool, bool, float]:
        powers = [curve.power for curve in fitted.dataset.transform.curves]
        return (
            not fitted.dataset.is_pandas,
            fitted.estimates.exact,
            min(powers, default=1.0),
        )

    return min(fits, key=rank)

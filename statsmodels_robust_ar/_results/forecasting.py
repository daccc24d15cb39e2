"""Results methods that predict, forecast and simulate."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.tools.sm_exceptions import ValueWarning

from .. import _checks
from .._data import limits
from .._engine.banded.filtering import OneStep, one_step
from .._engine.banded.state import StateLaw, final_state
from .._engine.laws.mixture import Mixture
from .._engine.laws.paths import PathLaw
from .._engine.sample import Sample
from .._risk.estimation import forecast_shocks
from .._typing import FloatArray, Seed
from .core import ResultsCore
from .prediction import Prediction, draw_count, per_step


class Forecasting(ResultsCore):
    """Predictions within the sample and beyond it."""

    @cached_property
    def _tail(self) -> Sample:
        """The rows that bear on a forecast."""
        return self._dataset.sample.tail(self._layout.order)

    @cached_property
    def _state(self) -> StateLaw:
        """The law of the state at the end of the data."""
        return final_state(self._tail.errors(self._beta), self._process)

    @cached_property
    def _one_step(self) -> OneStep:
        """One-step predictions of the regression errors, on the grid."""
        found, lead = one_step(self._errors, self._process), self._dataset.lead
        return OneStep(found.mean[lead:], found.var[lead:], found.standardised[lead:])

    def _path(self, origin: int, start: int, level: FloatArray) -> PathLaw:
        """The law of rows from `start` on, given those before `origin`."""
        dataset = self._dataset
        if origin >= len(dataset.grid):
            state, origin = self._state, len(dataset.grid)
        else:
            state = final_state(self._errors[: dataset.lead + origin], self._process)
        return PathLaw(self._process, state, level, start - origin)

    def _future(self, steps: int, exog: Any) -> FloatArray:
        """The design for the `steps` rows after the data."""
        end = len(self._dataset.grid)
        return self._dataset.design(end, end + steps, exog)

    def _parameter_shocks(self, design: FloatArray) -> FloatArray:
        """The forecast's loadings on standardised errors in the estimates."""
        params, cov = self._estimates.params, self._estimates.cov
        if cov is None:
            return np.zeros((len(design), self._layout.dim, 0))
        return forecast_shocks(self._tail, design, self._layout, params, cov)

    def _position(self, key: Any, name: str, last: bool = False) -> int:
        """Resolve a date, or an integer position that may count from the end."""
        size = len(self._dataset.grid)
        if _checks.is_integer(key):
            position = int(key) + (size if key < 0 else 0)
        else:
            grid = self._dataset.grid
            position = grid.locate_last(key) if last else grid.locate(key)
        if not 0 <= position < size + _checks.MAX_STEPS:
            raise KeyError(
                f"{name}={key!r} is before the first row, or more than "
                f"{_checks.MAX_STEPS:,} steps after the last."
            )
        return position

    def _origin(self, dynamic: Any, first: int, stop: int) -> int:
        """Resolve the first row that a prediction of `first` to `stop` ignores."""
        size = len(self._dataset.grid)
        if dynamic is None or isinstance(dynamic, bool | np.bool_):
            return first if dynamic else size
        if _checks.is_integer(dynamic):
            origin = first + _checks.integer(dynamic, "dynamic", -first, 2**62)
        else:
            origin = self._position(dynamic, "dynamic")
        if origin >= stop or origin > max(size, first):
            _checks.warn(
                f"dynamic={dynamic!r} has no effect: it is past the end of the data or "
                "of the prediction. An integer is an offset from start.",
                ValueWarning,
            )
        return origin

    def _steps(self, steps: Any) -> int:
        """Resolve a number of steps, or the date of the last one."""
        if np.ndim(steps):
            raise TypeError(
                "steps must be a number or a date. Forecasts start from the model's "
                "own data; for other data, call apply or append first."
            )
        if not isinstance(steps, int | float | np.number | None):
            last, end = self._position(steps, "steps"), len(self._dataset.grid)
            if last < end:
                raise ValueError(f"steps={steps!r} is within the data; use predict.")
            return last - end + 1
        return _checks.integer(steps, "steps")

    @property
    def fittedvalues(self) -> Any:
        """One-step predictions, each from the rows before it alone."""
        values = self._level(self._dataset.own.design) + self._one_step.mean
        return self._rows(values, self._dataset.grid.index)

    @property
    def resid(self) -> Any:
        """The errors of `fittedvalues`; NaN where a value is not exact."""
        values = self._errors[self._dataset.lead :].values - self._one_step.mean
        return self._rows(values, self._dataset.grid.index)

    def get_prediction(
        self, start: Any = None, end: Any = None, dynamic: Any = False, exog: Any = None
    ) -> Prediction:
        """
        Return predictive distributions within the sample and beyond it.

        Parameters
        ----------
        start, end : int, str or date, optional
            The first and last row; by default those of the data. Integers are
            positions, even when the index holds years. Within the data, an `end` such
            as ``"2005"`` means the last row of that span.
        dynamic : bool, int, str or date
            From where to ignore the data, and predict many steps ahead: True for
            `start`, an offset from `start`, or a date.
        exog : array_like, optional
            The regressors for every row after the data, up to `end`.

        Returns
        -------
        Prediction

        Notes
        -----
        Each row within the sample is predicted from the rows before it alone. After
        a censored value that prediction is a Gaussian with matched moments, which
        are approximate in a run of such values. Forecasts and dynamic predictions
        make no such approximation.
        """
        dataset = self._dataset
        size = len(dataset.grid)
        first = 0 if start is None else self._position(start, "start")
        stop = (
            max(size, first + 1)
            if end is None
            else self._position(end, "end", True) + 1
        )
        if stop <= first:
            raise ValueError(f"end={end!r} comes before start={start!r}.")
        origin = self._origin(dynamic, first, stop)
        split = min(max(min(origin, size), first), stop)

        level = self._level(dataset.design(first, stop, exog))
        mean, var = level[:0], level[:0]
        if split > first:
            mean = level[: split - first] + self._one_step.mean[first:split]
            var = self._one_step.var[first:split]
        path = (
            self._path(origin, split, level[split - first :]) if stop > split else None
        )
        index = dataset.grid.labels(first, stop)
        return Prediction(self, index, Mixture.normal(mean, var), path)

    def predict(
        self, start: Any = None, end: Any = None, dynamic: Any = False, exog: Any = None
    ) -> Any:
        """
        Return the mean of `get_prediction`.

        Parameters
        ----------
        start, end, dynamic, exog
            As for `get_prediction`.

        Returns
        -------
        Series, DataFrame or ndarray
        """
        return self.get_prediction(start, end, dynamic, exog).predicted_mean

    def get_forecast(
        self,
        steps: Any = 1,
        exog: Any = None,
        *,
        param_uncertainty: bool = False,
        scale: str = "latent",
        floor: Any = None,
        ceiling: Any = None,
    ) -> Prediction:
        """
        Return the distribution of future values, given all that was observed.

        Parameters
        ----------
        steps : int, str or date
            How many steps, or the last date. They count from the last row supplied,
            even if it is empty.
        exog : array_like, optional
            The regressors for each step; for a formula, a DataFrame of its variables.
        param_uncertainty : bool
            Whether to add the first-order effect of errors in the estimates.
        scale : {"latent", "observed"}
            Whether to forecast the true value, or what will be recorded once it is
            held within the limits.
        floor, ceiling : float, array_like or mapping, optional
            The limits for ``scale="observed"``; by default the model's, if constant.

        Returns
        -------
        Prediction
        """
        steps, end = self._steps(steps), len(self._dataset.grid)
        index, bounds = self._dataset.grid.labels(end, end + steps), None
        if _checks.option(scale, "scale", ("latent", "observed")) == "observed":
            bounds = self._future_limits(floor, ceiling, index)
        elif floor is not None or ceiling is not None:
            raise ValueError(
                'floor and ceiling have no effect unless scale="observed".'
            )
        design = self._future(steps, exog)
        shocks = self._parameter_shocks(design) if param_uncertainty else None
        level = design @ self._beta
        path = PathLaw(self._process, self._state, level, shocks=shocks)
        return Prediction(
            self, index, Mixture.normal(level[:0], level[:0]), path, bounds
        )

    @property
    def _recording_limits(self) -> list[list[float]]:
        """The floor and ceiling of each series; NaN where they vary."""

        def find() -> list[list[float]]:
            rows = self._dataset.history
            return np.array(
                limits.implied(rows.lower, rows.upper, self._dataset.limits)
            ).tolist()

        return self._statistic("limits", find)

    def _future_limits(
        self, floor: Any, ceiling: Any, index: Any
    ) -> tuple[FloatArray, FloatArray]:
        found = []
        for name, given, own in zip(
            ("floor", "ceiling"), (floor, ceiling), self._recording_limits, strict=True
        ):
            levels = per_step(given, name, self._dataset.names, index, np.nan)
            found.append(np.where(np.isnan(levels), own, levels))
            if np.isnan(found[-1]).any():
                raise ValueError(
                    f"The {name} changes within the data, so its future value is not "
                    f'known. Pass {name}= with scale="observed".'
                )
        if (found[0] >= found[1]).any():
            raise ValueError("floor must lie below ceiling at every step.")
        return found[0], found[1]

    def forecast(self, steps: Any = 1, exog: Any = None, **options: Any) -> Any:
        """
        Return the mean of `get_forecast`.

        Parameters
        ----------
        steps, exog, **options
            As for `get_forecast`.

        Returns
        -------
        Series, DataFrame or ndarray
        """
        return self.get_forecast(steps, exog, **options).predicted_mean

    def simulate(
        self,
        nsimulations: int,
        *,
        anchor: Any = None,
        repetitions: int | None = None,
        exog: Any = None,
        rng: Seed = None,
    ) -> Any:
        """
        Simulate latent values from the model.

        Parameters
        ----------
        nsimulations : int
            The number of rows.
        anchor : {"start", "end"}, int, str or date, optional
            The first row to simulate; the data before it are taken as given. The
            default, ``"start"``, makes a new stationary series, and ``"end"``
            continues the data.
        repetitions : int, optional
            How many paths, if more than one.
        exog : array_like, optional
            The regressors for every row after the data.
        rng : int or Generator, optional
            The source of randomness.

        Returns
        -------
        Series, DataFrame or ndarray
            With `repetitions`, columns are labelled by series and then by path, and
            an array has shape (rows, series, paths).
        """
        dataset, rows = self._dataset, _checks.integer(nsimulations, "nsimulations")
        if anchor is None or (isinstance(anchor, str) and anchor in ("start", "end")):
            first = len(dataset.grid) if anchor == "end" else 0
        else:
            first = self._position(anchor, "anchor")
        level = self._level(dataset.design(first, first + rows, exog))
        count = (
            1
            if repetitions is None
            else draw_count(repetitions, "repetitions", level.size)
        )
        paths = self._path(first, first, level).draw(count, _checks.generator(rng))
        index = dataset.grid.labels(first, first + rows)
        if repetitions is None:
            return self._rows(paths[..., 0], index, dataset.names[0])
        if not dataset.is_pandas:
            return paths
        columns = pd.MultiIndex.from_product([self._column_labels, range(count)])
        return pd.DataFrame(paths.reshape(rows, -1), index, columns)

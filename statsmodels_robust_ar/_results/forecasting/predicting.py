"""Results methods that predict, forecast and simulate."""

from dataclasses import replace
from typing import Any

import pandas as pd

from ... import _checks
from ..._data.arguments.positions import read_origin, read_row, read_steps
from ..._data.arguments.scenarios import read_scenario
from ..._plots.figures import add_axes
from ..._typing import Seed
from ..clock import warn_of_clock_change
from ..display.record import shown_series
from ..fitted import Fitted, Topic
from ..inference.posterior import Uncertainty, read_uncertainty
from ..spans import as_recorded, predicted_records
from ..variance import looking_ahead
from .closed import after_initial_values, warn_of_undetermined, with_initial_level
from .prediction import Prediction, draw_count
from .recording import future_limits
from .request import Request, future_design
from .scales import checked_draws, checked_moment, in_units
from .signal import on_scale


def _requested(
    fitted: Fitted, start: Any, end: Any, dynamic: Any, exog: Any, variance: Any
) -> tuple[Fitted, Request]:
    """Read the arguments of `get_prediction`."""
    dataset, grid = fitted.dataset, fitted.dataset.grid
    first = 0 if start is None else read_row(grid, start, "start")
    stop = max(len(grid), first + 1)
    if end is not None:
        stop = read_row(grid, end, "end", last=True) + 1
    if stop <= first:
        raise ValueError(f"end={end!r} comes before start={start!r}.")
    origin = after_initial_values(fitted, read_origin(grid, dynamic, first, stop))
    design = dataset.design(first, stop, exog)
    warn_of_clock_change(fitted, len(grid), stop)
    if (ahead := max(first, min(origin, len(grid)))) < stop:
        warn_of_undetermined(fitted, ahead, stop, origin)
    fitted = looking_ahead(fitted, stop - len(grid), exog, variance)
    return fitted, Request(first, origin, design)


class Forecasting(Topic):
    """Predictions within the sample and beyond it."""

    @property
    def fittedvalues(self) -> Any:
        """
        One-step predictions, each from the rows before it alone.

        A sum or a mean is predicted as recorded, in the last row that it covers, and
        its other rows are NaN. `predict` is of single periods.
        """
        fitted, dataset = self._fitted, self._fitted.dataset
        law = fitted.one_step.law(fitted.level(dataset.own.design))
        values = checked_moment(in_units(fitted, law).moments()[0], "mean")
        if dataset.coverage:
            given = dataset.history, fitted.system, fitted.one_step
            values = predicted_records(dataset, *given)[0]
        return fitted.labels.rows(values, fitted.dataset.grid.index)

    @property
    def resid(self) -> Any:
        """
        One-step errors, on the scale of any `transform`; of sums and means as recorded.

        They are NaN at missing and censored values, and with differencing at the first
        values, which only fix the level. One NaN makes statsmodels' ``acorr_ljungbox``,
        ``jarque_bera`` and ``durbin_watson`` return NaN. Use `test_serial_correlation`
        and `test_normality`, which allow for that. ``resid.dropna()`` will do if only
        the first are NaN; after a gap it would join rows that are not neighbours.
        """
        fitted = self._fitted
        errors = fitted.whole.errors[fitted.dataset.lead :].values
        values = as_recorded(
            fitted.dataset, fitted.dataset.own, errors - fitted.one_step.mean
        )
        return fitted.labels.rows(values, fitted.dataset.grid.index)

    def get_prediction(
        self,
        start: Any = None,
        end: Any = None,
        dynamic: Any = False,
        exog: Any = None,
        *,
        scale: str = "latent",
        variance: Any = None,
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
            `start`, an offset from `start`, or a date. With differencing it begins
            after the values that fix the level, which have no prediction and are NaN.
        exog : array_like, optional
            The regressors for every row after the data, up to `end`.
        scale : {"latent", "signal"}
            Whether to predict the values, or the `signal` without measurement error.
        variance : array_like, optional
            The rows of the model's variance table after the data. By default its last
            row holds.

        Returns
        -------
        Prediction
            With ``predicted_mean``, ``conf_int``, ``summary_frame``, ``quantile``,
            ``prob_above`` and ``plot``.

        Notes
        -----
        Each row within the sample is predicted from the rows before it alone. After
        a censored value that prediction is a Gaussian with matched moments, which
        are approximate in a run of such values. Forecasts and dynamic predictions
        make no such approximation. With sums or means, all are of single periods.

        Examples
        --------
        >>> import statsmodels_robust_ar as ra
        >>> y = [1.2, 1.0, None, 0.6, 0.5, 0.8, 1.1, 1.3, None, 1.4]
        >>> results = ra.RobustAR(y, lags=1).fit()
        >>> results.get_prediction(start=7, dynamic=True).se_mean.round(2)
        array([0.21, 0.26, 0.28])
        """
        fitted, request = _requested(self._fitted, start, end, dynamic, exog, variance)
        return Prediction(fitted, on_scale(fitted, request, scale))

    def predict(
        self,
        start: Any = None,
        end: Any = None,
        dynamic: Any = False,
        exog: Any = None,
        *,
        point: str = "mean",
        scale: str = "latent",
        variance: Any = None,
    ) -> Any:
        """
        Predict rows within the sample, each from those before it, and beyond it.

        Parameters
        ----------
        start, end : int, str or date, optional
            The first and last row; by default those of the data. Integers are
            positions, even when the index holds years. Within the data, an `end` such
            as ``"2005"`` means the last row of that span.
        dynamic : bool, int, str or date
            From where to ignore the data, and predict many steps ahead: True for
            `start`, an offset from `start`, or a date. With differencing it begins
            after the values that fix the level, which have no prediction and are NaN.
        exog : array_like, optional
            The regressors for every row after the data, up to `end`.
        point : {"mean", "median"}
            The mean minimises the squared error, and adds up over steps and series. The
            median minimises the absolute error, and stays typical where a `transform`
            makes the mean huge or infinite.
        scale : {"latent", "signal"}
            Whether to predict the values, or the `signal` without measurement error.
        variance : array_like, optional
            The rows of the model's variance table after the data. By default its last
            row holds.

        Returns
        -------
        Series, DataFrame or ndarray
            In the data's own units. A DataFrame has a column for each of several
            series, and data without labels give an array.

        See Also
        --------
        get_prediction : The whole distributions, with intervals.

        Examples
        --------
        >>> import statsmodels_robust_ar as ra
        >>> y = [1.2, 1.0, None, 0.6, 0.5, 0.8, 1.1, 1.3, None, 1.4]
        >>> results = ra.RobustAR(y, lags=1).fit()
        >>> results.predict(start=8, end=11).round(2)
        array([1.25, 1.21, 1.32, 1.27])
        """
        return self.get_prediction(
            start, end, dynamic, exog, scale=scale, variance=variance
        )._point(point)

    def plot_predict(
        self,
        start: Any = None,
        end: Any = None,
        dynamic: Any = False,
        exog: Any = None,
        *,
        alpha: float | None = 0.05,
        in_sample: bool = True,
        point: str = "mean",
        series: Any = None,
        scale: str = "latent",
        variance: Any = None,
        logy: bool = False,
        fig: Any = None,
        ax: Any = None,
        figsize: tuple[float, float] | None = None,
    ) -> Any:
        """
        Plot `get_prediction`, with the data in the same rows.

        Parameters
        ----------
        start, end, dynamic, exog, scale, variance
            As for `get_prediction`.
        alpha : float or None
            The probability outside the fan. None draws no intervals.
        in_sample : bool
            Whether to show the rows within the sample too.
        point : {"mean", "median"}
            Which value the line follows.
        series : label, int or list, optional
            Which of several series to show, in that order; by default all.
        logy : bool
            Whether the vertical axis is logarithmic, as suits ``transform="log"``.
        fig : Figure, optional
            Where to add the panels; by default a new figure.
        ax : Axes or array_like of Axes, optional
            In place of `fig`, one Axes for each series.
        figsize : tuple, optional
            The size in inches of a new figure.

        Returns
        -------
        matplotlib.figure.Figure

        See Also
        --------
        plot : The data, their imputations and a forecast.
        """
        fitted, request = _requested(self._fitted, start, end, dynamic, exog, variance)
        rows = len(fitted.dataset.grid)
        if not _checks.flag(in_sample, "in_sample") and request.first < rows:
            design = request.design[rows - request.first :]
            if not len(design):
                raise ValueError(
                    "With in_sample=False there is nothing to plot. Give an end that "
                    "lies after the data."
                )
            request = replace(request, first=rows, design=design)
        prediction = Prediction(fitted, on_scale(fitted, request, scale))
        if fig is not None:
            if ax is not None:
                raise ValueError("fig and ax both say where to draw. Pass only one.")
            ax = add_axes(fig, len(shown_series(fitted, series)), sharex=True)
        return prediction.plot(
            alpha,
            point=point,
            history=0,
            series=series,
            logy=logy,
            ax=ax,
            figsize=figsize,
        )

    def get_forecast(
        self,
        steps: Any = 1,
        exog: Any = None,
        *,
        given: Any = None,
        param_uncertainty: Uncertainty = False,
        scale: str = "latent",
        floor: Any = None,
        ceiling: Any = None,
        variance: Any = None,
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
            A step for which they are absent or NaN is closed, as is one in a season or
            category that was never observed: its forecast is NaN, with a warning.
        given : array_like or mapping, optional
            A scenario: values that are assumed for some steps and series, as a Series,
            a DataFrame or a dict by series. Rows go by their labels, or else are the
            first steps; one number holds at every step. NaN is free, and a censored
            value such as ``"<2"`` is a range. Every other value, earlier or later, is
            forecast given them. They do not change the estimates.
        param_uncertainty : bool or "full"
            True adds the first-order effect of errors in the estimates. ``"full"``
            averages the forecast over repeatable draws of all the parameters,
            weighted by their likelihood; prefer it for a short or persistent series.
        scale : {"latent", "observed", "signal"}
            Whether to forecast the value free of any limits, what will be recorded
            once it is held within them, or the value without its measurement error,
            as in `signal`. With the last, `given` still holds measured values.
        floor, ceiling : float, array_like or mapping, optional
            The limits for ``scale="observed"``; by default the model's, if they are
            constant or name columns that `exog` has.
        variance : array_like, optional
            The future rows of the model's variance table, lined up as `exog` is; for a
            formula its variables, which may be in `exog` instead. One row serves for
            every step. A step that has none takes the row before it, so by default the
            last row of the data holds.

        Returns
        -------
        Prediction
            With ``predicted_mean``, ``conf_int``, ``summary_frame``, ``quantile``,
            ``prob_above`` and ``plot``.

        Examples
        --------
        >>> import statsmodels_robust_ar as ra
        >>> y = [1.2, 1.0, None, 0.6, 0.5, 0.8, 1.1, 1.3, None, 1.4]
        >>> results = ra.RobustAR(y, lags=1).fit()
        >>> forecast = results.get_forecast(2)
        >>> forecast.prob_above(1.5).round(2)
        array([0.2 , 0.18])
        """
        grid = self._fitted.dataset.grid
        design = future_design(self._fitted, read_steps(grid, steps), exog)
        fitted = looking_ahead(self._fitted, len(design), exog, variance)
        bounds = future_limits(fitted, design, exog, scale, floor, ceiling)
        if given is not None:
            given = read_scenario(fitted.dataset, given, design, bounds)
        uncertainty = read_uncertainty(param_uncertainty)
        request = Request(len(grid), len(grid), design, uncertainty, bounds, given)
        recipe = request if bounds is not None else on_scale(fitted, request, scale)
        return Prediction(fitted, recipe)

    def forecast(
        self,
        steps: Any = 1,
        exog: Any = None,
        *,
        point: str = "mean",
        given: Any = None,
        param_uncertainty: Uncertainty = False,
        scale: str = "latent",
        floor: Any = None,
        ceiling: Any = None,
        variance: Any = None,
    ) -> Any:
        """
        Forecast the values after the data, given all that was observed.

        Parameters
        ----------
        steps : int, str or date
            How many steps after the last row, or the last date.
        exog : array_like, optional
            The regressors for each step; for a formula, a DataFrame of its variables.
            A step that lacks them is NaN, with a warning.
        point : {"mean", "median"}
            The mean minimises the squared error, and adds up over steps and series. The
            median minimises the absolute error, and stays typical where a `transform`
            makes the mean huge or infinite.
        given : array_like or mapping, optional
            A scenario: values, or ranges such as ``"<2"``, that are assumed for some
            steps and series. NaN is free. The others are forecast given them.
        param_uncertainty : bool or "full"
            Whether to allow for errors in the estimates: to first order, or by
            averaging over draws of the parameters.
        scale : {"latent", "observed", "signal"}
            Whether to forecast the value free of any limits, what will be recorded
            within them, or the value without its measurement error.
        floor, ceiling : float, array_like or mapping, optional
            The limits for ``scale="observed"``; by default the model's.
        variance : array_like, optional
            The rows of the model's variance table after the data. By default its last
            row holds.

        Returns
        -------
        Series, DataFrame or ndarray
            In the data's own units. A DataFrame has a column for each of several
            series, and data without labels give an array.

        See Also
        --------
        get_forecast : The whole distribution, with intervals and probabilities.

        Examples
        --------
        >>> import statsmodels_robust_ar as ra
        >>> y = [1.2, 1.0, None, 0.6, 0.5, 0.8, 1.1, 1.3, None, 1.4]
        >>> results = ra.RobustAR(y, lags=1).fit()
        >>> results.forecast(3).round(2)
        array([1.32, 1.27, 1.23])
        """
        return self.get_forecast(
            steps,
            exog,
            given=given,
            param_uncertainty=param_uncertainty,
            scale=scale,
            floor=floor,
            ceiling=ceiling,
            variance=variance,
        )._point(point)

    def simulate(
        self,
        nsimulations: int,
        *,
        anchor: Any = None,
        repetitions: int | None = None,
        exog: Any = None,
        param_uncertainty: Uncertainty = False,
        rng: Seed = None,
        variance: Any = None,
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
            continues the data. With differencing, a new series starts from the level
            of the first data.
        repetitions : int, optional
            How many paths, if more than one.
        exog : array_like, optional
            The regressors for every row after the data.
        param_uncertainty : bool or "full"
            Whether to allow for errors in the estimates: to first order, or in full,
            as in `get_forecast`. Each path then has its own parameters.
        rng : int or Generator, optional
            The source of randomness.
        variance : array_like, optional
            The rows of the model's variance table after the data. By default its last
            row holds.

        Returns
        -------
        Series, DataFrame or ndarray
            With `repetitions`, columns are labelled by series and then by path, and
            an array has shape (rows, series, paths).

        Notes
        -----
        With ``variance="ewma"`` every row has the variance of the first one simulated,
        as in forecasts: the draws do not feed back into it.

        Examples
        --------
        >>> import statsmodels_robust_ar as ra
        >>> y = [1.2, 1.0, None, 0.6, 0.5, 0.8, 1.1, 1.3, None, 1.4]
        >>> results = ra.RobustAR(y, lags=1).fit()
        >>> results.simulate(4, anchor="end", repetitions=100, rng=0).shape
        (4, 1, 100)
        """
        dataset = self._fitted.dataset
        rows = _checks.integer(nsimulations, "nsimulations")
        if anchor is None or (isinstance(anchor, str) and anchor in ("start", "end")):
            first = len(dataset.grid) if anchor == "end" else 0
        else:
            first = read_row(dataset.grid, anchor, "anchor")
        design = dataset.design(first, first + rows, exog)
        count = 1
        if repetitions is not None:
            count = draw_count(repetitions, "repetitions", rows * len(dataset.names))
        ahead = first + rows - len(dataset.grid)
        fitted = looking_ahead(self._fitted, ahead, exog, variance)
        fitted = with_initial_level(fitted, first, first + rows)
        warn_of_undetermined(fitted, first, first + rows, first)
        warn_of_clock_change(fitted, len(dataset.grid), first + rows)
        request = Request(first, first, design, read_uncertainty(param_uncertainty))
        paths = checked_draws(request.law(fitted).draw(count, _checks.generator(rng)))
        index = dataset.grid.labels(first, first + rows)
        if repetitions is None:
            return self._fitted.labels.rows(paths[..., 0], index, dataset.names[0])
        if not dataset.is_pandas:
            return paths
        columns = pd.MultiIndex.from_product([self._fitted.labels.series, range(count)])
        return pd.DataFrame(paths.reshape(rows, -1), index, columns)

"""Impulse responses, with Lütkepohl's (1990) delta method and Monte Carlo bands."""

import inspect
from collections import deque
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy import special
from statsmodels.tools.sm_exceptions import ValueWarning

from ... import _checks, _restore
from ..._data.arguments.positions import positions
from ..._engine.process import Process
from ..._plots.impulses import draw_responses
from ..._typing import FloatArray, Seed
from ..display.reprs import headed


class ImpulseResponses:
    """
    The responses of each series to a shock in each, from `RobustVARResults.irf`.

    Names and shapes are those of statsmodels' `IRAnalysis`. Standard errors are by the
    delta method, from the joint covariance of the coefficients and `sigma_u`, which
    gaps and censoring make dependent. They are NaN for results from `smooth`.

    Attributes
    ----------
    irfs, orth_irfs : ndarray, shape (periods + 1, d, d)
        Entry ``[h, i, j]`` is the response of series `i`, `h` periods after a unit
        shock, or an orthogonal one, to series `j`.
    cum_effects, orth_cum_effects : ndarray, shape (periods + 1, d, d)
        Their running sums.
    lr_effects, orth_lr_effects : ndarray, shape (d, d)
        The limits of those sums. For a series that the model differences, responses are
        of its level, and these are the limits of the responses themselves.
    P : ndarray, shape (d, d)
        The impact of the orthogonal shocks.
    """

    def __init__(
        self,
        process: Process,
        impact: FloatArray,
        errors: tuple[FloatArray, FloatArray] | None,
        periods: int,
        labels: list[Any],
        differenced: tuple[int, ...] = (),
    ) -> None:
        # The errors are changes in the coefficients, shape (r, p, d, d), and in the
        # impact, shape (r, d, d), for each of r independent standard normals.
        self._process, self._errors = process, errors
        self.P, self.periods = impact, periods
        self._labels, self.names = labels, [str(label) for label in labels]
        self._differenced = differenced
        self.irfs = self._in_levels(process.ma(periods + 1))
        self.cum_effects = self.irfs.cumsum(axis=0)
        self.lr_effects = process.long_run
        self.orth_irfs = self.irfs @ impact
        self.orth_cum_effects = self.cum_effects @ impact
        self.orth_lr_effects = self.lr_effects @ impact

    __reduce__ = _restore.reduce

    def __repr__(self) -> str:
        pairs = pd.MultiIndex.from_product(
            [self.names] * 2, names=["response", "shock"]
        )
        periods = pd.RangeIndex(len(self.irfs), name="period")
        table = pd.DataFrame(self.irfs.reshape(len(periods), -1), periods, pairs)
        return headed("ImpulseResponses to unit shocks", table)

    def _in_levels(self, responses: FloatArray) -> FloatArray:
        """Sum over periods the responses of the series that are differenced."""
        summed = np.isin(np.arange(responses.shape[1]), self._differenced)
        return np.where(summed[:, None], responses.cumsum(axis=0), responses)

    def _responses(self, orth: bool, cumulative: bool = False) -> FloatArray:
        values = self.orth_irfs if orth else self.irfs
        return values.cumsum(axis=0) if cumulative else values

    def _derivatives(self, orth: bool, cumulative: bool) -> Iterator[FloatArray]:
        """Yield the first-order errors of each period's responses, shape (r, d, d)."""
        if self._errors is None:
            yield from _nan_errors(self.irfs).swapaxes(0, 1)
            return
        (coefs, impact), d = self._errors, len(self.P)
        responses = self._process.ma(len(self.irfs)) @ (self.P if orth else np.eye(d))
        summed = np.isin(np.arange(d), self._differenced)[:, None]
        # With the errors on the middle axis, each product is a single large one.
        lags = [
            (lag, self._process.coefs[lag - 1], change.swapaxes(0, 1).reshape(-1, d))
            for lag, change in enumerate(coefs.swapaxes(0, 1), 1)
            if change.any() or self._process.coefs[lag - 1].any()
        ]
        slope = level = total = impact.swapaxes(0, 1).reshape(d, -1) * float(bool(orth))
        recent: deque[FloatArray] = deque(maxlen=self._process.order)
        for period in range(len(responses)):
            if period:
                recent.append(slope)
                slope = np.zeros_like(slope)
                for lag, coef, change in lags:
                    if lag <= period:
                        slope += coef @ recent[-lag]
                        slope += (change @ responses[period - lag]).reshape(d, -1)
                level = summed * level + slope
                total = total + level if cumulative else level
            yield total.reshape(d, -1, d).swapaxes(0, 1)

    def _by_period(
        self, reduce: Callable[[FloatArray], FloatArray], orth: bool, cumulative: bool
    ) -> FloatArray:
        """Reduce the errors one period at a time; together they can be very large."""
        reduced = map(reduce, self._derivatives(orth, cumulative))
        first = next(reduced)
        result = np.empty((len(self.irfs), *first.shape))
        result[0] = first
        for period, values in enumerate(reduced, 1):
            result[period] = values
        return result

    def _long_run_derivatives(self, orth: bool) -> FloatArray:
        if self._errors is None:
            return _nan_errors(self.lr_effects)
        coefs, impact = self._errors
        slopes = self.lr_effects @ coefs.sum(axis=1) @ self.lr_effects
        return slopes @ self.P + self.lr_effects @ impact if orth else slopes

    def cov(self, orth: bool = False) -> FloatArray:
        """Return the covariance of each period's responses, stacked by column."""
        return self._by_period(_covariance, orth, False)

    def cum_effect_cov(self, orth: bool = False) -> FloatArray:
        """Return the covariance of the cumulative responses, arranged as in `cov`."""
        return self._by_period(_covariance, orth, True)

    def lr_effect_cov(self, orth: bool = False) -> FloatArray:
        """Return the covariance of the long-run effects, stacked by column."""
        return _covariance(self._long_run_derivatives(orth))

    def stderr(self, orth: bool = False) -> FloatArray:
        """Return the standard errors of `irfs`, or of `orth_irfs`."""
        return self._by_period(_stderr, orth, False)

    def cum_effect_stderr(self, orth: bool = False) -> FloatArray:
        """Return the standard errors of `cum_effects`, or of `orth_cum_effects`."""
        return self._by_period(_stderr, orth, True)

    def lr_effect_stderr(self, orth: bool = False) -> FloatArray:
        """Return the standard errors of `lr_effects`, or of `orth_lr_effects`."""
        return _stderr(self._long_run_derivatives(orth))

    def _simulated_band(
        self, orth: bool, summed: bool, repl: int, signif: float, rng: Seed, seed: Seed
    ) -> tuple[FloatArray, FloatArray]:
        if rng is not None and seed is not None:
            raise ValueError("Give rng or seed, not both.")
        rng = seed if rng is None else rng
        repl = _checks.integer(repl, "repl", 2)
        signif = _checks.probability(signif, "signif")
        if self._errors is None:
            paths = _nan_errors(self.irfs)
        else:
            (coefs, impact), process = self._errors, self._process
            paths = np.empty((repl, *self.irfs.shape))
            draws = _checks.generator(rng).standard_normal((repl, len(coefs)))
            for path, draw in zip(paths, draws, strict=True):
                drawn = process.coefs + np.tensordot(draw, coefs, 1)
                path[:] = self._in_levels(Process(drawn, process.sigma).ma(len(path)))
                if orth:
                    path[:] = path @ (self.P + np.tensordot(draw, impact, 1))
        if summed:
            paths.cumsum(axis=1, out=paths)
        levels = [signif / 2, 1 - signif / 2]
        lower, upper = np.quantile(paths, levels, axis=0, overwrite_input=True)
        return lower, upper

    def errband_mc(
        self,
        orth: bool = False,
        *,
        repl: int = 1000,
        signif: float = 0.05,
        rng: Seed = None,
        seed: Seed = None,
    ) -> tuple[FloatArray, FloatArray]:
        """
        Return pointwise bands that follow the skew of the responses.

        Parameters are drawn from the asymptotic law of the estimates, which allows for
        gaps and censoring; statsmodels refits simulated complete series instead.

        Parameters
        ----------
        orth : bool
            Whether the shocks are orthogonal.
        repl : int
            The number of draws.
        signif : float
            The probability outside the band.
        rng, seed : int or Generator, optional
            The source of randomness, under either name.

        Returns
        -------
        lower, upper : ndarray, shape (periods + 1, d, d)
        """
        return self._simulated_band(orth, False, repl, signif, rng, seed)

    def cum_errband_mc(
        self,
        orth: bool = False,
        *,
        repl: int = 1000,
        signif: float = 0.05,
        rng: Seed = None,
        seed: Seed = None,
    ) -> tuple[FloatArray, FloatArray]:
        """Return bands for the cumulative responses, as `errband_mc` does."""
        return self._simulated_band(orth, True, repl, signif, rng, seed)

    def to_frame(
        self, orth: bool = False, *, cumulative: bool = False, alpha: float = 0.05
    ) -> pd.DataFrame:
        """
        Return the responses, their errors and their bands as one long table.

        Parameters
        ----------
        orth : bool
            Whether the shocks are orthogonal.
        cumulative : bool
            Whether to give running sums.
        alpha : float
            The probability outside each pointwise band, which is that of `plot`.

        Returns
        -------
        DataFrame
            A row for each ``impulse``, ``response`` and ``horizon``, which make its
            index, with the columns ``effect``, ``std_err``, ``lower`` and ``upper``.
        """
        margin = -special.ndtri(_checks.probability(alpha, "alpha") / 2)
        values = self._responses(orth, cumulative)
        effect = values.T.ravel()
        se = self._by_period(_stderr, orth, cumulative).T.ravel()
        series = pd.Index(self._labels, tupleize_cols=False)
        index = pd.MultiIndex(
            [series, series, pd.RangeIndex(len(values))],
            np.indices(values.T.shape).reshape(3, -1),
            names=["impulse", "response", "horizon"],
        )
        band = {"lower": effect - margin * se, "upper": effect + margin * se}
        return pd.DataFrame({"effect": effect, "std_err": se, **band}, index)

    def _plot(
        self,
        cumulative: bool,
        orth: bool,
        *,
        impulse: Any = None,
        response: Any = None,
        signif: float = 0.05,
        plot_params: dict[str, Any] | None = None,
        figsize: tuple[float, float] | None = None,
        subplot_params: dict[str, Any] | None = None,
        plot_stderr: bool = True,
        stderr_type: str = "asym",
        repl: int = 1000,
        rng: Seed = None,
        seed: Seed = None,
    ) -> Any:
        signif = _checks.probability(signif, "signif")
        _checks.option(stderr_type, "stderr_type", ("asym", "mc"))
        columns, rows = (
            positions(self._labels if keys is None else keys, name, self._labels)
            for name, keys in (("impulse", impulse), ("response", response))
        )
        values, band = self._responses(orth, cumulative), None
        title, limits = "Impulse responses", None
        if cumulative:
            title = "Cumulative responses"
            limits = (self.orth_lr_effects if orth else self.lr_effects).copy()
            limits[list(self._differenced)] = np.nan
        title += " to orthogonal shocks" if orth else ""
        if plot_stderr and self._errors is not None:
            title += f", with {100 * (1 - signif):g}% bands"
            if stderr_type == "mc":
                band = self._simulated_band(orth, cumulative, repl, signif, rng, seed)
            else:
                se = self._by_period(_stderr, orth, cumulative)
                margin = -special.ndtri(signif / 2) * se
                band = values - margin, values + margin
        styles = plot_params or {}, subplot_params or {}
        return draw_responses(
            values, band, limits, self.names, (rows, columns), title, figsize, *styles
        )

    def plot(self, orth: bool = False, **options: Any) -> Any:
        """
        Plot the responses: a row for each series, and a column for each shock.

        A single row or column of more than four panels is wrapped to fit a page.

        Parameters
        ----------
        orth : bool
            Whether the shocks are orthogonal.
        **options
            ``impulse``, ``response``
                The series to show, by label or position; all by default.
            ``signif``, ``plot_stderr``
                The probability outside the pointwise bands (0.05), and whether to
                draw them. Results from `smooth` have none.
            ``stderr_type``, ``repl``, ``rng`` or ``seed``
                ``"asym"`` for bands from `stderr`, or ``"mc"`` for `errband_mc`.
            ``figsize``, ``plot_params``, ``subplot_params``
                The size in inches, and properties of the lines and panel titles.

        Returns
        -------
        matplotlib.figure.Figure
        """
        return self._plot(False, orth, **_checked_options(options))

    def plot_cum_effects(self, orth: bool = False, **options: Any) -> Any:
        """
        Plot the cumulative responses, with dashed lines at their limits.

        Parameters
        ----------
        orth, **options
            As for `plot`.

        Returns
        -------
        matplotlib.figure.Figure
        """
        return self._plot(True, orth, **_checked_options(options))


def _checked_options(options: dict[str, Any]) -> dict[str, Any]:
    """Return the options of a plot, or raise if it has no such option."""
    names = inspect.getfullargspec(ImpulseResponses._plot).kwonlyargs
    for key in options:
        if key not in names:
            raise TypeError(f"This plot has no option {key!r}. Use any of {names}.")
    return options


def _nan_errors(values: FloatArray) -> FloatArray:
    """The errors of `values` when the parameters have no covariance."""
    _checks.warn(
        "The parameters were given to smooth, not estimated, so the errors of the "
        "responses are NaN. Use fit for inference.",
        ValueWarning,
    )
    return np.full((1, *values.shape), np.nan)


def _stderr(slopes: FloatArray) -> FloatArray:
    """The standard errors of a matrix, from errors on the first axis."""
    return np.sqrt(np.einsum("rij,rij->ij", slopes, slopes))


def _covariance(slopes: FloatArray) -> FloatArray:
    """The covariance of matrices stacked by column, from errors on the first axis."""
    stacked = slopes.swapaxes(-1, -2).reshape(*slopes.shape[:-2], -1)
    return np.moveaxis(stacked, 0, -1) @ np.moveaxis(stacked, 0, -2)

"""Results methods that take new data, or drop the old."""

from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
from statsmodels.tools.sm_exceptions import ValueWarning

from .. import _checks
from .._data.dataset import Dataset
from .._data.labels import show
from .._data.reading.new_data import read_new, warn_of_restart
from .._engine.protocols import System
from .._engine.sample import Sample
from .aliased import ReducedModel, require_same_meaning
from .clock import warn_of_clock_change
from .continuation import continuation
from .diagnostics.set_aside import warn_of_arrivals
from .fitted import Estimates, Fitted, Topic
from .inference.posterior import without_data
from .spans import needed_before

Self = TypeVar("Self", bound="Updating")
#: An error of this share of the largest value is no rounding error.
_BROKEN = 1e-9


def _follows(fitted: Fitted) -> bool:
    """Whether the recorded or the latent values keep to an `exact` fit's pattern."""
    readings = fitted.dataset, fitted.recorded
    return any(_is_predicted(each.sample, fitted.system) for each in readings)


def _is_predicted(sample: Sample, system: System) -> bool:
    errors = sample.errors(system.beta)
    errors = errors.fixed(errors.censored, np.clip(0.0, errors.lower, errors.upper))
    misses = np.abs(errors.values - system.centred().solver(errors).one_step().mean)
    return not (
        misses > _BROKEN * np.abs(sample.lower[sample.exact]).max(initial=0)
    ).any()


def _beyond(old: Dataset, later: Dataset, joined: Sample) -> Dataset:
    """The rows of `later` after the end of `old`, which it must leave as they are."""
    shared, rows = old.overlap(later), len(old.sample)
    if len(joined) == rows or (joined[:rows].observed != old.sample.observed).any():
        raise ValueError(
            "extend takes only values that end after the last row, "
            f"{show(old.grid.index[-1:])}. Use append to fill a gap in the old rows."
        )
    terms = replace(later.terms, first_time=later.terms.first_time + shared)
    grid = later.grid.window(shared, len(later.grid))
    return replace(later, sample=later.sample[shared:], grid=grid, terms=terms)


def refit_arguments(
    old: Estimates, fit_kwargs: dict[str, Any] | None
) -> tuple[dict[str, float], dict[str, Any]]:
    """The fixed values and the arguments of `fit` that estimate as `old` were."""
    options: dict[str, Any] = {"method": old.method or "mle", **(fit_kwargs or {})}
    if options["method"] == old.method:
        options.setdefault("horizon", old.horizon)
        options.setdefault("cov_type", old.cov_type)
    if old.aside is not None:
        options.setdefault("outliers", old.aside.alpha)
    if prior := old.shrinkage:
        options.setdefault("shrink", "auto" if prior.chosen else prior.tightness)
    fixed = {name: value for name, value in old.fixed if name not in old.held}
    return fixed, options


class Updating(Topic):
    """New data for the same model."""

    model: Any

    def _for(
        self,
        dataset: Dataset,
        refit: bool,
        fit_kwargs: dict[str, Any] | None,
        rows: int = 0,
    ) -> Any:
        model, old = self.model._with(dataset), self._fitted.estimates
        if fit_kwargs and not refit:
            raise ValueError("fit_kwargs has no effect unless refit=True.")
        same = model.param_names == self.model.param_names
        if old.exact and same and _follows(model._at(old)):
            return model._results(replace(old, rows=rows))
        if old.exact and not refit:
            _checks.warn(
                "The new values break the exact pattern that these results continue, "
                "so their forecasts and intervals are wrong. Fit the model again, to "
                "the old and the new values.",
                ValueWarning,
            )
        if not refit:
            estimates = replace(old, borrowed=old.cov is not None, rows=rows)
            if old.aside:
                estimates = replace(estimates, aside=old.aside.before(rows))
            kept = {"df_estimates": self._fitted.df_estimates}
            return model._results(estimates, kept if estimates.borrowed else None)
        fixed, options = refit_arguments(old, fit_kwargs)
        if shifts := dataset.terms.shifts:
            options.setdefault("shifts", shifts.alpha)
        require_same_meaning(fixed, self._fitted.spec, model._spec)
        if old.held and (exact := continuation(model, options, fixed)) is not None:
            return exact
        if old.held:
            return ReducedModel.of(model, fixed).fit(fixed, options)
        return model.fit_constrained(fixed, **options)

    def append(
        self: Self,
        endog: Any,
        exog: Any = None,
        refit: bool = False,
        fit_kwargs: dict[str, Any] | None = None,
        *,
        floor: Any = None,
        ceiling: Any = None,
        variance: Any = None,
        sums: Any = None,
        means: Any = None,
    ) -> Self:
        """
        Return results for the old data followed by new data.

        Parameters
        ----------
        endog : array_like
            The new rows, which may be censored or start late: periods in between are
            gaps. For a formula, a DataFrame of its untransformed variables. One row of
            a DataFrame, or a dict of numbers, is a single period.
        exog : array_like, optional
            Their regressors.
        refit : bool
            Whether to estimate again, by the same method and with the same fixed
            values. Otherwise the parameters and their covariance are kept. After
            ``fit(outliers=...)``, a refit tests all the values afresh; without one,
            those set aside stay so, and new ones are used as they are, with a warning
            if they look like outliers. What `fit_many` or `auto_arima` had to hold
            fixed is estimated once the data allow, and a continuation is found afresh
            if the data still have no noise. After ``fit(shifts=...)``, a refit seeks
            all the shifts afresh; without one, those found carry on.
        fit_kwargs : dict, optional
            Arguments for `fit`.
        floor, ceiling : optional
            Limits for the new rows; by default the model's, if they are constant or
            name columns of a formula's data.
        variance : array_like, optional
            The new rows of the model's variance table, if it has one; one row serves
            for them all. A formula for the variance finds its variables in `endog`.
        sums, means : optional
            The rows that the new values cover, in the model's forms; by default its own
            rule. A total may cover rows that are already there. With sums or means,
            labelled rows may also overlap the old ones, to fill their gaps.

        Returns
        -------
        RobustARResults, RobustARIMAResults or RobustVARResults
            New results of the same class; these are unchanged.

        Examples
        --------
        >>> import statsmodels_robust_ar as ra
        >>> y = [1.2, 1.0, None, 0.6, 0.5, 0.8, 1.1, 1.3, None, 1.4]
        >>> results = ra.RobustAR(y, lags=1).fit()
        >>> later = results.append([1.1, None, "<0.5"])
        >>> later.nobs, later.ncensored
        (10, 1)
        """
        refit = _checks.flag(refit, "refit")
        old = self._fitted.recorded.reopened() if refit else self._fitted.recorded
        later = read_new(
            old, endog, exog, floor, ceiling, variance, sums, means, continues=True
        )
        joined = old.joined(later)
        if refit:
            joined = joined.closing()
        else:
            warn_of_arrivals(self._fitted, later)
            warn_of_clock_change(self._fitted, len(old.grid), len(joined.grid))
        return self._for(joined, refit, fit_kwargs, self._fitted.estimates.rows)

    def extend(
        self: Self,
        endog: Any,
        exog: Any = None,
        *,
        floor: Any = None,
        ceiling: Any = None,
        variance: Any = None,
        sums: Any = None,
        means: Any = None,
    ) -> Self:
        """
        Return results for new data alone, carrying on from the old.

        Forecasts equal those of `append`, and `llf` is that of the new data given the
        old. The cost does not grow with the old data, and `remove_data` is no bar.

        Parameters
        ----------
        endog, exog, floor, ceiling, variance, sums, means
            As for `append`.

        Returns
        -------
        RobustARResults, RobustARIMAResults or RobustVARResults
            New results of the same class; these are unchanged.
        """
        old, past = self._fitted.dataset, self._fitted.solver.needed()
        if old.coverage or sums is not None or means is not None:
            old = self._fitted.recorded  # A value that was set aside still ends a span.
        later = read_new(
            old, endog, exog, floor, ceiling, variance, sums, means, continues=True
        )
        if later.coverage:
            later = _beyond(old, later, old.followed_by(later, old.sample))
            held = self._fitted.dataset.sample
            past = needed_before(self._fitted.system, held, later.sample)
        warn_of_arrivals(self._fitted, later)
        end = len(old.grid)
        warn_of_clock_change(self._fitted, end, end + len(later.grid))
        sample = past + later.sample
        return self._for(replace(later, sample=sample), False, None)

    def apply(
        self: Self,
        endog: Any,
        exog: Any = None,
        refit: bool = False,
        fit_kwargs: dict[str, Any] | None = None,
        *,
        floor: Any = None,
        ceiling: Any = None,
        variance: Any = None,
        sums: Any = None,
        means: Any = None,
    ) -> Self:
        """
        Return results for another series, unrelated to the old data.

        A trend restarts at the new first row, with a warning if that moves it to
        another date and the parameters are kept. With dates, seasons and Fourier terms
        keep their place in the calendar. So do level shifts, unless there is a refit.

        Parameters
        ----------
        endog, exog, refit, fit_kwargs, floor, ceiling, variance, sums, means
            As for `append`.

        Returns
        -------
        RobustARResults, RobustARIMAResults or RobustVARResults
            New results of the same class; these are unchanged.
        """
        refit = _checks.flag(refit, "refit")
        old = self._fitted.dataset.reopened() if refit else self._fitted.dataset
        dataset = read_new(
            old, endog, exog, floor, ceiling, variance, sums, means, continues=False
        )
        if refit:
            dataset = dataset.closing()
        else:
            warn_of_restart(old, dataset)
            other = replace(self._fitted, dataset=dataset)
            warn_of_clock_change(other, 0, len(dataset.grid))
        return self._for(dataset, refit, fit_kwargs)

    def remove_data(self) -> None:
        """
        Drop all but the last rows of the data, which forecasts need.

        The results still forecast, `extend`, and print their summary. What needs the
        whole sample, such as `resid` or `impute`, raises. The model that was fitted
        keeps its data: these results get a copy without them.
        """
        self._fitted = without_data(self._fitted)
        self.model = self.model._with(self._fitted.dataset)
        self.data = self.model.data

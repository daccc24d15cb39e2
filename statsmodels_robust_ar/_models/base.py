"""What every model has in common."""

import functools
import inspect
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from types import MappingProxyType
from typing import Any, ClassVar, Generic, TypeVar

import pandas as pd
import patsy
from statsmodels.tools.sm_exceptions import ValueWarning
from statsmodels.tsa.base.tsa_model import TimeSeriesModel

from .. import _checks, _restore
from .._data import variance as variances
from .._data.arguments.parameters import read_fixed, read_params
from .._data.coverage import rules
from .._data.dataset import Dataset
from .._data.formula.formula import Formula
from .._data.reading import limits
from .._data.reading.foreign import native
from .._data.reading.new_data import read_new
from .._data.reading.table import as_pandas
from .._data.recording import at_limits
from .._data.time.dates import read_index
from .._engine.sample import Sample
from .._fitting import fitting
from .._fitting.checks.outcome import warn_of_units
from .._fitting.estimators import screening, shrinkage
from .._fitting.shifts import search
from .._fitting.uncertainty import sandwich
from .._fitting.uncertainty.posterior import ParameterPosterior
from .._progress import fit_bar
from .._results.clock import warn_of_clock_change
from .._results.diagnostics.set_aside import warn_of_choice
from .._results.diagnostics.shifts import warn_of_edges
from .._results.display import reprs
from .._results.fitted import Estimates, Fitted
from .._results.inference.hessian import hessian
from .._results.labels import labels_of
from .._spec.blocks import Variables
from .._spec.spec import Spec, interned
from .._typing import FloatArray, State
from . import interventions, keywords
from .results import RobustResults

Self = TypeVar("Self", bound="RobustModel")
Results = TypeVar("Results", bound=RobustResults)
_MAXITER = 500


def _warn_of_no_search(method: str, start_params: Any, maxiter: int) -> None:
    """Warn of settings for the search, which a closed-form `method` does not run."""
    given = {"start_params": start_params is not None, "maxiter": maxiter != _MAXITER}
    for name in filter(given.get, given):
        _checks.warn(
            f'{name} has no effect: method="{method}" is in closed form, and runs no '
            'search. Leave it out, or use method="mle".',
            ValueWarning,
        )


def _require_offered(
    sample: Sample, spec: Spec, method: str, horizon: int, maxiter: int, cov_type: str
) -> None:
    """Refuse an estimator, or its settings, if they do not suit the model or data."""
    fitting.require_known(method, horizon)
    sandwich.require_offered(cov_type, sample, spec, method)
    fitting.require_offered(sample, spec, method)
    _checks.integer(maxiter, "maxiter", 0)


def _returning(method: Callable[..., Any], results: type) -> Callable[..., Any]:
    """Return `method` with a signature and a docstring that name `results`."""

    @functools.wraps(method)
    def own(*args: Any, **options: Any) -> Any:
        return method(*args, **options)

    every = "RobustARResults, RobustARIMAResults or RobustVARResults"
    own.__doc__ = method.__doc__ and method.__doc__.replace(every, results.__name__)
    signature = inspect.signature(method).replace(return_annotation=results)
    own.__signature__ = signature  # type: ignore[attr-defined]
    return own


@_checks.unqualify
class RobustModel(TimeSeriesModel, Generic[Results]):
    """A dataset and a spec, as a statsmodels model."""

    #: Whether the model is for several series, and so names them in its output.
    _vector: ClassVar[bool] = False
    _wrapper_class: ClassVar[Any]
    #: The data with a column for each category, where some are closed.
    _all_categories: Dataset | None = None
    #: The values that `fit` holds fixed, within `fix_params`.
    _fixed: Mapping[str, float] = MappingProxyType({})

    def __init_subclass__(cls) -> None:
        """Have the help of a model's methods name the class of its own results."""
        super().__init_subclass__()
        if "_wrapper_class" in vars(cls):
            for name in ("fit", "fit_constrained", "smooth"):
                method = _returning(getattr(cls, name), cls._wrapper_class._wrapped)
                setattr(cls, name, method)

    @classmethod
    def _variables(cls, dataset: Dataset) -> Variables:
        series = tuple(map(str, dataset.names))
        terms, exog = tuple(dataset.terms.own_names), tuple(dataset.exog_names)
        differenced = tuple(j for j, own in enumerate(dataset.terms.cumulated) if own)
        variance, ewma = dataset.variance.names, dataset.variance.kind == "ewma"
        return Variables(series, terms, exog, cls._vector, variance, ewma, differenced)

    def _start(self, dataset: Dataset, spec: Spec) -> None:
        """Finish `__init__`."""
        self._set_up(dataset, spec)
        if not dataset.sample.observed.any():
            raise ValueError(
                "The data have no observed values: every one is missing. Check how "
                "they were read, and that they line up with the regressors."
            )

    def _set_up(self, dataset: Dataset, spec: Spec) -> None:
        if spec.dim != 1 and not self._vector:
            raise ValueError(
                f"{type(self).__name__} models one series, but the data have "
                f"{spec.dim} columns. Pick one, or use RobustVAR or fit_many."
            )
        if dataset.coverage:
            rules.require_offered(spec.dist)
        self._dataset, self._spec = dataset, interned(spec)
        names, series = list(self._spec.names), list(spec.variables.series)
        repeated = [name for name, count in Counter(names).items() if count > 1]
        if repeated:
            raise ValueError(
                f"The parameter names {repeated[:3]} occur twice. Rename the columns; "
                'if a regressor is the constant, drop it or pass trend="n".'
            )
        rows = min(len(dataset.sample), len(dataset.grid))
        shown, grid = dataset.sample[-rows:], dataset.grid
        endog: Any = dataset.as_recorded(shown).values
        if dataset.is_pandas:
            whole = rows == len(grid)
            index = grid.index if whole else grid.labels(len(grid) - rows, len(grid))
            endog = labels_of(dataset, self._vector).labelled(endog, index)
        dates = grid.local_dates(index) if dataset.is_pandas else None
        super().__init__(endog, dates=dates, missing="none")
        self.data.param_names, self.data.xnames = names, dataset.design_names or None
        self.data.ynames = series if spec.dim > 1 else series[0]
        self.k_constant = int(dataset.terms.constant)
        if dataset.removed:
            self.endog = self.data.endog = None
        elif dataset.design_names:
            self.exog = self.data.exog = shown.design.view()
            self.exog.flags.writeable = False
        if dataset.formula is not None:
            self.formula = dataset.formula.text

    @classmethod
    def _from_parts(cls: type[Self], dataset: Dataset, spec: Spec) -> Self:
        model = cls.__new__(cls)
        model._set_up(dataset, spec)
        return model

    def _with(self: Self, dataset: Dataset) -> Self:
        """Return the same model for other data."""
        return self._from_parts(
            dataset, replace(self._spec, variables=self._variables(dataset))
        )

    @property
    def transform(self) -> Any:
        """The argument of that name; a dict by series, if they differ."""
        names = self._dataset.transform.names or [None]
        if len(set(names)) == 1:
            return names[0]
        return dict(zip(self._dataset.names, names, strict=True))

    @property
    def endog_names(self) -> str:
        """The names of the series, as one heading for tables."""
        return ", ".join(self._spec.variables.series)

    @staticmethod
    def _from_formula(
        build: Callable[..., Self],
        formula: str,
        data: Any,
        trend: str | None,
        env: patsy.EvalEnvironment,
        options: Mapping[str, Any] | None = None,
    ) -> Self:
        """
        Evaluate a formula, and pass `endog`, `exog` and `trend` to `build`.

        It also gets those of the user's `options` that refer to columns of `data`.
        """
        data = native(data)
        if not isinstance(data, pd.DataFrame | Mapping):
            raise TypeError(f"data must be a DataFrame, not a {type(data).__name__}.")
        data = as_pandas(dict(data) if isinstance(data, Mapping) else data, "data")
        given = {name: (options or {}).get(name) for name in ("floor", "ceiling")}
        named = {k: part for k, v in given.items() if (part := limits.naming_part(v))}
        given = {k: limits.from_columns(v, k, data) for k, v in given.items()}
        parsed = Formula.build(formula, data, env, **given)
        trend = ("c" if parsed.intercept else "n") if trend is None else trend
        if (trend == "n") == parsed.intercept:
            raise ValueError(
                f"trend={trend!r} contradicts the formula, which decides whether "
                'there is a constant. Write "y ~ 0 + x" for none, and omit trend.'
            )
        endog, columns = parsed.responses(data), {name: given[name] for name in named}
        variance = variances.evaluate((options or {}).get("variance"), data, env)
        if variance is not None:
            columns["variance"] = variance
        for name in rules.ARGUMENTS:
            if (rule := (options or {}).get(name)) is not None:
                columns[name] = rules.evaluate(rule, name, data, formula)
                # A category may occur only in rows that a later value covers.
                parsed = parsed.whole or parsed

        def model_of(coded: Formula) -> Self:
            exog = coded.regressors(data, needed=False) if coded.names else None
            model = build(endog=endog, exog=exog, trend=trend, **columns)
            dataset = replace(model._dataset, formula=coded, limit_columns=named)
            return model._with(dataset)

        model = model_of(parsed)
        if (
            model._dataset.inserted
            or not read_index(data.index).is_monotonic_increasing
        ):
            parsed.require_unordered(data)
            if variance is not None:
                variance.formula.require_unordered(data)
        if parsed.whole is not None:
            with _checks.hold():
                model._all_categories = model_of(parsed.whole)._dataset
        return model

    @property
    def param_names(self) -> list[str]:
        """The names of the parameters, in order."""
        return list(self.data.param_names)

    @property
    def nobs(self) -> int:
        """The number of values that are exact or censored."""
        return int(self._dataset.own.observed.sum())

    @property
    def k_params(self) -> int:
        """The number of parameters, variances included."""
        return self._spec.size

    @property
    def start_params(self) -> FloatArray:
        """
        Admissible parameters from quick estimators, in the order of `param_names`.

        By default `fit` tries further starts, so it may find a higher peak than it does
        from these alone. Within `fix_params` they hold the fixed values.
        """
        spec = self._spec.fixing(self._fixed)
        return fitting.first_start(self._dataset.own, spec, _MAXITER)

    def clone(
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
        Return the same model for other data.

        Its parameters mean what they do here, so ``clone(y).smooth(results.params)``
        forecasts as ``results.apply(y)`` does. A trend restarts at the first row. With
        dates, seasons, Fourier terms and fitted level shifts keep their calendar.

        Parameters
        ----------
        endog : array_like
            Data of the same frequency. For a formula, a DataFrame of its variables.
        exog : array_like, optional
            Their regressors, if the model has any.
        floor, ceiling : float, array_like or mapping, optional
            Their limits; by default the model's, if they are constant or name columns
            of a formula's data.
        variance : array_like, optional
            Their rows of the variance table, if the model has one.
        sums, means : optional
            The rows that the values cover; by default, by the model's rule.

        Returns
        -------
        model
            Of the same class. For other orders or terms, build a new one.

        Examples
        --------
        >>> from statsmodels_robust_ar import RobustAR
        >>> model = RobustAR([1.2, 0.9, 0.5, 0.8], lags=1, floor=0.5)
        >>> model.clone([0.5, None, 0.5, 1.1]).smooth([1.0, 0.5, 0.1]).ncensored
        2
        """
        given = floor, ceiling, variance, sums, means
        old = self._dataset.reopened()
        dataset = read_new(old, endog, exog, *given, continues=False).closing()
        if isinstance(endog, pd.DataFrame) and endog.shape[1] == 1:
            endog = endog.iloc[:, 0]
        named = isinstance(endog, pd.Series) and endog.name is not None
        if named and not (self._vector or old.formula):
            dataset = replace(dataset, names=[endog.name])
        return self._with(dataset)

    def _given(self, params: Any) -> tuple["RobustModel[Results]", Estimates]:
        """Read parameters, which open what is closed if they cover all of it."""
        model, dataset = self, (self._all_categories or self._dataset).reopened()
        if dataset is not self._dataset and hasattr(params, "__len__"):
            whole = self._with(dataset)
            model = whole if len(params) == len(whole.param_names) else self
        return model, Estimates(read_params(model._spec, params))

    def _at_given(self, params: Any) -> Fitted:
        model, estimates = self._given(params)
        return model._at(estimates)

    def loglike(self, params: Any) -> float:
        """
        Return the exact log-likelihood.

        Parameters
        ----------
        params : array_like or mapping
            In the order of `param_names`, or by name. They must be stationary.

        Returns
        -------
        float
            With censoring, a repeatable Monte Carlo value; ``smooth(params).llf_se``
            is its standard error.
        """
        return self._at_given(params).loglike[0]

    def score(self, params: Any) -> FloatArray:
        """
        Return the gradient of `loglike`.

        Parameters
        ----------
        params : array_like or mapping
            As for `loglike`.

        Returns
        -------
        ndarray
        """
        return self._at_given(params).score()

    def hessian(self, params: Any) -> FloatArray:
        """
        Return the second derivatives of `loglike`, from differences of `score`.

        Parameters
        ----------
        params : array_like or mapping
            As for `loglike`.

        Returns
        -------
        ndarray
            With censoring it has some of the Monte Carlo error of `score`.
        """
        return hessian(self._at_given(params))

    def information(self, params: Any) -> FloatArray:
        """Return the observed information: the negative of `hessian`."""
        return -self.hessian(params)

    @keywords.accepting(keywords.of_fit)
    def fit(
        self,
        method: str = "mle",
        *,
        horizon: int = 1,
        start_params: Any = None,
        maxiter: int = _MAXITER,
        outliers: float | None = None,
        shifts: float | None = None,
        shrink: float | str | None = None,
        cov_type: str = "oim",
        disp: Any = None,
        progress: bool | None = None,
    ) -> Results:
        """
        Estimate the parameters.

        Parameters
        ----------
        method : {"mle", "reml", "joint_mle", "complete_runs", "pairwise"}
            ``"mle"`` is exact maximum likelihood, with standard errors from the
            observed information. ``"reml"`` maximises the restricted likelihood, and
            uses Satterthwaite's degrees of freedom; prefer it for a short or
            persistent series. ``"joint_mle"`` maximises over the value `horizon`
            steps ahead as well. ``"complete_runs"`` is least squares on stretches
            without a gap, and ``"pairwise"`` solves the Yule-Walker equations from
            all observed pairs. Those two remove the regression by least squares
            first, refuse censored data, and raise if their estimate is not a valid
            stationary model.
        horizon : int
            The horizon of ``"joint_mle"``.
        start_params : array_like or mapping, optional
            Where the likelihood search starts. It may leave out fixed parameters.
        maxiter : int
            The most steps of that search.
        outliers : float, optional
            Treat as gaps the values that a resistant fit finds surprising, and list
            them in `set_aside`. The number, such as 0.01, is the chance of setting
            anything aside when the model is true. It is for bad readings; for real
            shocks, which the series carries on from, use ``dist="t"``.
        shifts : float, optional
            Look for level shifts in one series, fit a step ``shift.DATE`` for each, and
            list them in `fitted_shifts`. The number, such as 0.01, is the chance of
            finding any when the model is true. With `outliers`, each value gets the
            better explanation. The results' ``model`` has the steps among its terms.
        shrink : float or "auto", optional
            Return the posterior mode under a Minnesota prior on the lags, of this
            tightness. It draws each series towards its own AR(1), and longer lags
            more. ``"auto"`` maximises the marginal likelihood. Errors and intervals
            are then the posterior's. It is for `RobustAR` and `RobustVAR`.
        cov_type : {"oim", "robust", "none"}
            ``"robust"`` gives sandwich standard errors, which allow for errors that
            have heavy tails or a changing variance. It refuses censored data.
            ``"none"`` reports no standard errors. It saves no time, since the search
            needs the curvature, and forecasts can still allow for estimation error.
        disp : optional
            Accepted as in statsmodels, and ignored.
        progress : bool, optional
            Whether to show a progress bar, which counts evaluations of the likelihood.
            By default a long fit does in a terminal or a notebook, if tqdm is
            installed.

        Returns
        -------
        RobustARResults, RobustARIMAResults or RobustVARResults
            With the estimates in ``params``. See its ``summary``, ``get_forecast`` and
            ``impute``.

        Warns
        -----
        ConvergenceWarning
            If the search does not converge.
        EstimationWarning
            If a root is at or near the unit circle, or the likelihood is highest at
            a singular innovation covariance.
        SpecificationWarning
            If the data do not identify the model, or over a tenth are set aside, or
            what is set aside looks like the edge of a level shift.
        ValueWarning
            If the newest values are set aside, since they may be a real change; if a
            lag of whole days spans a clock change; or if `start_params` or `maxiter`
            is given where no search runs.

        Examples
        --------
        >>> import statsmodels_robust_ar as ra
        >>> y = [1.2, 1.0, None, 0.6, "<0.5", 0.8, 1.1, 1.3, None, 1.4]
        >>> ra.RobustAR(y, lags=1).fit().params.round(2)
        array([1.09, 0.69, 0.06])
        """
        model, sample, spec = self, self._dataset.own, self._spec.fixing(self._fixed)
        _require_offered(sample, spec, method, horizon, maxiter, cov_type)
        if start_params is not None:
            start_params = read_params(spec, start_params, "start_params")
        if shrink is not None:
            tightness = shrinkage.read_tightness(shrink, spec, method, cov_type)
        if method not in fitting.LIKELIHOODS and outliers is None and shifts is None:
            _warn_of_no_search(method, start_params, maxiter)
        with fit_bar(progress):
            if shifts is not None:
                model, start_params = interventions.shifted(
                    self, shifts, outliers, start_params, maxiter
                )
                sample, spec = model._dataset.own, model._spec.fixing(self._fixed)
            prior = None if shrink is None else shrinkage.priors(spec, tightness)
            solution, aside = interventions.estimate(
                sample, spec, outliers, start_params, maxiter, method, horizon, prior
            )
        sample = aside.blanked(sample) if aside else sample
        spec = replace(spec, shrinkage=prior(sample)) if prior else spec
        if cov_type == "robust":
            cov = sandwich.covariance(sample, spec, solution.params, solution.cov)
            solution = replace(solution, cov=cov)
        warn_of_units(solution.cov, solution.params, spec.names)
        trusted = method in fitting.LIKELIHOODS and cov_type != "robust"
        estimates = Estimates(
            solution.params,
            solution.cov,
            method,
            int(horizon),
            solution.converged,
            rows=len(self._dataset.grid),
            cov_slopes=solution.cov_slopes,
            aside=aside,
            cov_type=cov_type,
            posterior=ParameterPosterior(sample) if trusted else None,
            fixed=spec.fixed,
            shrinkage=spec.shrinkage,
        )
        kept = {}
        if solution.llf is not None and not self._dataset.lead:
            kept["loglike"] = solution.llf + model._at(estimates).log_jacobian, 0.0
        results = model._results(estimates, kept)
        warn_of_edges(results._fitted)
        warn_of_choice(results._fitted)
        warn_of_clock_change(results._fitted, 0, len(self._dataset.grid))
        return results

    def _fit_options(
        self, given: Mapping[str, Any], fixed: Mapping[str, float]
    ) -> dict[str, Any]:
        """Check arguments for `fit` without fitting, and add its defaults to them."""
        keywords.of_fit(options := dict(given))
        known = inspect.signature(self.fit).parameters
        if unknown := [name for name in options if name not in known]:
            raise TypeError(f"fit has no arguments {unknown}.")
        options = {name: one.default for name, one in known.items()} | options
        spec = self._spec.fixing(fixed)
        method, cov_type = options["method"], options["cov_type"]
        horizon, maxiter = options["horizon"], options["maxiter"]
        _require_offered(self._dataset.own, spec, method, horizon, maxiter, cov_type)
        if options["shrink"] is not None:
            shrinkage.read_tightness(options["shrink"], spec, method, cov_type)
        if options["outliers"] is not None:
            screening.read_level(options["outliers"])
        if options["shifts"] is not None:
            search.read_level(options["shifts"])
        return options

    @contextmanager
    def fix_params(self, params: Mapping[str, float]) -> Iterator[None]:
        """
        Hold some parameters at given values in any `fit` within a ``with`` block.

        Parameters
        ----------
        params : mapping
            Values by name, as in `param_names`. Nested blocks add to them.
            `loglike` and `smooth` still take every parameter, as it is given.

        See Also
        --------
        fit_constrained : The same in one call.
        """
        before = self._fixed
        self._fixed = {**before, **read_fixed(self._spec, params)}
        try:
            yield
        finally:
            self._fixed = before

    def fit_constrained(
        self, constraints: Mapping[str, float], start_params: Any = None, **options: Any
    ) -> Results:
        """
        Estimate the parameters, with some held at given values.

        Parameters
        ----------
        constraints : mapping
            Values by name, as in `param_names`. Any may be fixed, singly or together.
            The others stay within the stationary and invertible region.
        start_params, **options
            As for `fit`.

        Returns
        -------
        RobustARResults, RobustARIMAResults or RobustVARResults
            Fixed parameters keep their rows, with NaN errors, and are listed in
            ``fixed_params``. They do not count in `aic`, and add no estimation risk.

        Examples
        --------
        >>> from statsmodels_robust_ar import RobustAR
        >>> y = [1.2, 0.9, None, "<0.5", 0.8, 1.4, 1.1, None, 0.7, "<0.5", 0.6, 1.0]
        >>> results = RobustAR(y, lags=1).fit_constrained({"ar.L1": 0.5})
        >>> results.fixed_params, results.df_model
        (['ar.L1'], 2)
        """
        with self.fix_params(constraints):
            if start_params is not None:
                options["start_params"] = start_params
            return self.fit(**options)

    def smooth(self, params: Any) -> Results:
        """
        Return results at known parameters, without estimating anything.

        Parameters
        ----------
        params : array_like or mapping
            In the order of `param_names`, or by name. They must be stationary.

        Returns
        -------
        RobustARResults, RobustARIMAResults or RobustVARResults
            They have no standard errors, and no estimation risk.
        """
        model, estimates = self._given(params)
        results = model._results(estimates)
        warn_of_clock_change(results._fitted, 0, len(self._dataset.grid))
        return results

    def filter(self, params: Any) -> Results:
        """The same as `smooth`, by the other name that statsmodels has for it."""
        return self.smooth(params)

    def predict(self, params: Any, *args: Any, **kwargs: Any) -> Any:
        """Predict at `params`; the other arguments are those of the results' method."""
        return self.smooth(params).predict(*args, **kwargs)

    def _at(self, estimates: Estimates, kept: State | None = None) -> Fitted:
        name, dataset = type(self).__name__, self._dataset
        if estimates.aside:
            sample = estimates.aside.blanked(dataset.sample, dataset.lead)
            dataset = replace(dataset, sample=sample)
        if estimates.exact:
            dataset = at_limits(dataset)
        spec = self._spec.fixing(dict(estimates.fixed))
        if estimates.shrinkage:
            spec = replace(spec, shrinkage=estimates.shrinkage)
        return Fitted(name, dataset, spec, estimates, dict(kept or {}))

    def _results(self, estimates: Estimates, kept: State | None = None) -> Results:
        wrapper = self._wrapper_class
        return wrapper(wrapper._wrapped(self, self._at(estimates, kept)))

    def __repr__(self) -> str:
        return reprs.of_model(type(self).__name__, self._spec, self._dataset)

    def __reduce__(self) -> tuple[Any, ...]:
        return _restore.reduce(self)

"""What `RobustAR` and `RobustVAR` have in common."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any, ClassVar, TypeVar

import numpy as np
import pandas as pd
import patsy
from statsmodels.tsa.base.tsa_model import TimeSeriesModel

from .. import _checks, _restore
from .._data.arguments import MAX_PARAMS, MAX_STATE, read_lags
from .._data.dataset import Dataset
from .._data.formula.formula import Formula
from .._data.time.dates import read_index
from .._engine.banded import likelihood
from .._engine.banded.precision import invert, is_stationary
from .._engine.parameters import Layout
from .._fitting import fitting
from .._results.core import Estimates
from .._saving.format_2 import data as dataset_state
from .._typing import FloatArray, State

Self = TypeVar("Self", bound="RobustModel")


class RobustModel(TimeSeriesModel):
    """A regression with stationary vector autoregressive errors."""

    _kind: ClassVar[str]
    _results_class: ClassVar[Any]
    _wrapper_class: ClassVar[Any]

    def __init__(
        self,
        endog: Any,
        lags: int | Iterable[int],
        exog: Any = None,
        *,
        trend: str = "c",
        seasonal: bool = False,
        period: int | None = None,
        floor: Any = None,
        ceiling: Any = None,
        freq: Any = None,
    ) -> None:
        lags = read_lags(lags)
        dataset = Dataset.read(
            endog,
            exog,
            trend=trend,
            seasonal=seasonal,
            period=period,
            floor=floor,
            ceiling=ceiling,
            freq=freq,
        )
        self._set_up(dataset, lags)
        if not dataset.sample.observed.any():
            raise ValueError(
                "The data have no observed values: every one is missing. Check how "
                "they were read, and that they line up with the regressors."
            )

    def _set_up(self, dataset: Dataset, lags: tuple[int, ...]) -> None:
        self._dataset = dataset
        order, d = max(lags, default=0), len(dataset.names)
        size = d * (len(dataset.design_names) + d * len(lags) + (d + 1) // 2)
        if order * d > MAX_STATE or size > MAX_PARAMS:
            raise ValueError(
                f"The model is too large: {d} series with lags up to {order} and about "
                f"{size:,} parameters. The limits are {MAX_STATE:,} for series times "
                f"longest lag and {MAX_PARAMS:,} parameters. Use fewer lags or series, "
                "and check that each series is a column."
            )
        self._layout = Layout(len(dataset.design_names), lags, d)
        names = self._name_params()
        repeated = [name for name, count in Counter(names).items() if count > 1]
        if repeated:
            raise ValueError(
                f"The parameter names {repeated[:3]} occur twice. Rename the columns; "
                'if a regressor is the constant, drop it or pass trend="n".'
            )
        rows = min(len(dataset.sample), len(dataset.grid))
        shown, grid = dataset.sample[-rows:], dataset.grid
        endog: Any = shown.values
        if dataset.is_pandas:
            whole = rows == len(grid)
            index = grid.index if whole else grid.labels(len(grid) - rows, len(grid))
            endog = self._label(endog, index)
        super().__init__(endog, missing="none")
        self.data.param_names, self.data.xnames = names, dataset.design_names or None
        self.data.ynames = self._series if d > 1 else self._series[0]
        self.k_constant = int(dataset.terms.trend != "n")
        if dataset.removed:
            self.endog = self.data.endog = None
        elif dataset.design_names:
            self.exog = self.data.exog = shown.design.view()
            self.exog.flags.writeable = False
        if dataset.formula is not None:
            self.formula = dataset.formula.text

    @classmethod
    def _from_dataset(cls: type[Self], dataset: Dataset, lags: tuple[int, ...]) -> Self:
        model = cls.__new__(cls)
        model._set_up(dataset, lags)
        return model

    def _with(self: Self, dataset: Dataset) -> Self:
        """Return the same model for other data."""
        return self._from_dataset(dataset, self._layout.lags)

    @property
    def endog_names(self) -> str:
        """The names of the series, as one heading for tables."""
        return ", ".join(self._series)

    @property
    def _title(self) -> str:
        """The class with its order, or its list of lags."""
        lags, order = self.ar_lags, self._layout.order
        return f"{type(self).__name__}({order if len(lags) == order else lags})"

    def _name_params(self) -> list[str]:
        raise NotImplementedError

    def _label(self, values: FloatArray, index: pd.Index, name: Any = None) -> Any:
        """Label an array of shape (rows, d) in the way of this kind of model."""
        raise NotImplementedError

    @classmethod
    def from_formula(
        cls: type[Self],
        formula: str,
        data: Any,
        lags: int | Iterable[int],
        *,
        trend: str | None = None,
        eval_env: int | patsy.EvalEnvironment = 0,
        **options: Any,
    ) -> Self:
        """
        Build a model from a patsy formula, keeping the rows that have gaps.

        Parameters
        ----------
        formula : str
            Such as ``"np.log(y) ~ x"``, or ``"a + b ~ x"`` for several series. The
            left side may use censored columns. The formula decides whether there is
            a constant: ``"y ~ 0 + x"`` has none.
        data : DataFrame
            Indexed by time.
        lags : int or list of int
            The order, or the lags to include.
        trend : {"ct", "ctt"}, optional
            Adds time trends to the formula's constant.
        eval_env : int or EvalEnvironment
            Where to find names that are not columns; by default, in the caller.
        **options
            `seasonal`, `period`, `floor`, `ceiling` and `freq`, as for the model.
            Limits are on the scale of the formula's left side.

        Returns
        -------
        model
            Its methods take future or new data as a DataFrame of the untransformed
            variables.
        """
        if not isinstance(data, pd.DataFrame | Mapping):
            raise TypeError(f"data must be a DataFrame, not a {type(data).__name__}.")
        data = pd.DataFrame(data)
        parsed = Formula.build(
            formula, data, patsy.EvalEnvironment.capture(eval_env, 1)
        )
        trend = ("c" if parsed.intercept else "n") if trend is None else trend
        if (trend == "n") == parsed.intercept:
            raise ValueError(
                f"trend={trend!r} contradicts the formula, which decides whether "
                'there is a constant. Write "y ~ 0 + x" for none, and omit trend.'
            )
        exog = parsed.regressors(data) if parsed.names else None
        model = cls(parsed.responses(data), lags, exog, trend=trend, **options)
        if (
            model._dataset.inserted
            or not read_index(data.index).is_monotonic_increasing
        ):
            parsed.require_unordered(data)
        return model._with(replace(model._dataset, formula=parsed))

    @property
    def param_names(self) -> list[str]:
        """The names of the parameters, in order."""
        return list(self.data.param_names)

    @property
    def ar_lags(self) -> list[int]:
        """The lags in the model."""
        return list(self._layout.lags)

    @cached_property
    def _series(self) -> list[str]:
        return [str(name) for name in self._dataset.names]

    def _read_params(self, params: Any, argument: str = "params") -> FloatArray:
        """Return a checked copy of parameters given in order or by name."""
        names = self.param_names
        if isinstance(params, pd.Series) and params.index.dtype.kind != "i":
            params = params.to_dict()
        if isinstance(params, Mapping):
            if set(params) != set(names):
                raise ValueError(
                    f"{argument} must name exactly {names}. It lacks "
                    f"{[name for name in names if name not in params]} and has the "
                    f"unknown {[name for name in params if name not in names]}."
                )
            params = [params[name] for name in names]
        values = np.array(params, dtype=float, ndmin=1)
        if values.shape != (len(names),) or not np.isfinite(values).all():
            raise ValueError(
                f"{argument} must be {len(names)} finite numbers, for {names}, but it "
                f"has shape {values.shape} and {np.isfinite(values).sum()} of them."
            )
        process = self._layout.unpack(values)[1]
        try:
            invert(process.sigma)
        except np.linalg.LinAlgError:
            raise ValueError(
                f"In {argument}, the innovation variance must be positive (for several "
                "series, the covariance matrix positive definite)."
            ) from None
        if not is_stationary(process):
            raise ValueError(
                f"The coefficients in {argument} are not stationary: a root has "
                f"modulus {1 / process.radius:.6g}, and all must exceed 1. Difference "
                "a series with a unit root."
            )
        return values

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
        return self._loglike(self._read_params(params))[0]

    def _loglike(self, params: FloatArray) -> tuple[float, float]:
        rows, lead = self._dataset.history, self._dataset.lead
        value, error = likelihood.loglike(rows, self._layout, params)
        earlier, slack = likelihood.loglike(rows[:lead], self._layout, params)
        return value - earlier, float(np.hypot(error, slack))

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
        values, rows = self._read_params(params), self._dataset.history
        earlier = likelihood.score(rows[: self._dataset.lead], self._layout, values)
        return likelihood.score(rows, self._layout, values) - earlier

    def fit(
        self,
        method: str = "mle",
        *,
        horizon: int = 1,
        start_params: Any = None,
        maxiter: int = 500,
    ) -> Any:
        """
        Estimate the parameters.

        Parameters
        ----------
        method : {"mle", "joint_mle", "complete_runs", "pairwise"}
            ``"mle"`` is exact maximum likelihood, with standard errors from the
            observed information. ``"joint_mle"`` maximises over the value `horizon`
            steps ahead as well. ``"complete_runs"`` is least squares on stretches
            without a gap, and ``"pairwise"`` solves the Yule-Walker equations from
            all observed pairs. Those two remove the regression by least squares
            first, refuse censored data, and raise if their estimate is not a valid
            stationary model.
        horizon : int
            The horizon of ``"joint_mle"``.
        start_params : array_like or mapping, optional
            Where the likelihood search starts.
        maxiter : int
            The most steps of that search.

        Returns
        -------
        RobustARResults or RobustVARResults

        Warns
        -----
        ConvergenceWarning
            If the search does not converge.
        EstimationWarning
            If a root is at or near the unit circle, or the likelihood is highest at
            a singular innovation covariance.
        SpecificationWarning
            If the data do not identify the model.
        """
        _checks.option(method, "method", fitting.METHODS)
        if _checks.integer(horizon, "horizon") != 1 and method != "joint_mle":
            raise ValueError('horizon has no effect unless method="joint_mle".')
        if start_params is not None:
            start_params = self._read_params(start_params, "start_params")
        found = fitting.fit(
            self._dataset.own,
            self._layout,
            self._series,
            self._dataset.design_names,
            method=method,
            horizon=horizon,
            start=start_params,
            maxiter=_checks.integer(maxiter, "maxiter", 0),
        )
        rows = len(self._dataset.grid)
        estimates = Estimates(
            found.params, found.cov, method, int(horizon), found.converged, rows=rows
        )
        known = found.llf is not None and not self._dataset.lead
        return self._results(estimates, {"loglike": (found.llf, 0.0)} if known else {})

    def smooth(self, params: Any) -> Any:
        """
        Return results at known parameters, without estimating anything.

        Parameters
        ----------
        params : array_like or mapping
            In the order of `param_names`, or by name. They must be stationary.

        Returns
        -------
        RobustARResults or RobustVARResults
            They have no standard errors, and no estimation risk.
        """
        return self._results(Estimates(self._read_params(params)))

    def predict(self, params: Any, *args: Any, **kwargs: Any) -> Any:
        """Predict at `params`; the other arguments are those of the results' method."""
        return self.smooth(params).predict(*args, **kwargs)

    def _results(self, estimates: Estimates, kept: State | None = None) -> Any:
        return self._wrapper_class(self._results_class(self, estimates, kept))

    def _to_state(self) -> State:
        return {
            "format": 1,
            "kind": self._kind,
            "lags": self.ar_lags,
            "data": dataset_state.to_state(self._dataset),
        }

    @classmethod
    def _from_state(cls: type[Self], state: State) -> Self:
        return cls._from_dataset(
            dataset_state.from_state(state["data"]), tuple(state["lags"])
        )

    def _results_from_state(self, state: State) -> Any:
        return self._results(Estimates.from_state(state["estimates"]), state["kept"])

    def __reduce__(self) -> tuple[Any, ...]:
        return _restore.model, (self._to_state(),)

"""An ensemble: the mixture, or linear pool, of several fits of the same data."""

import copy
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.iolib.summary import Summary
from statsmodels.tools.sm_exceptions import ValueWarning

from ... import _checks, _files, _restore
from ..._data.censored.bounds import status_of
from ..._engine.distributions.mixture import pooled_moments
from ..._plots.series import draw_series
from ..._results.display.pictures import read_view
from ..._results.display.record import shown_series
from ..._results.fitted import Fitted
from ..._results.forecasting.combination import Combination, representative
from ..._results.forecasting.imputation import imputation_table
from ..._results.forecasting.points import read_point
from ..._results.forecasting.prediction import Prediction, draw_count
from ..._results.forecasting.scales import checked_draws, checked_moment
from ..._results.inference.posterior import Uncertainty, read_uncertainty
from ..._risk.tables import by_horizon, targets
from ..._typing import FloatArray, Seed
from .. import reporting
from . import dispatch, imputing
from .reading import read_members, read_weights
from .summary import summarise


def ensemble(results: Any, weights: Any = None) -> "Ensemble":
    """
    Mix several fits of the same data, so that forecasts allow for the choice of model.

    Parameters
    ----------
    results : list or mapping
        Results of `RobustAR`, `RobustARIMA` or `RobustVAR`, for the same rows and
        values of the same series. They may differ in class, order, differencing,
        `transform` and regressors. A mapping names them; in a list, each is named after
        its model.
    weights : list or mapping, optional
        A non-negative number for each, which are scaled to sum to one. By default they
        are equal.

    Returns
    -------
    Ensemble

    Notes
    -----
    The distributions are mixed, in the data's own units: each path comes from one
    member, chosen with the probability of its weight. So intervals are wider where the
    members disagree. Neither new data nor a scenario changes the weights.

    Examples
    --------
    >>> from statsmodels_robust_ar import RobustAR, RobustARIMA
    >>> y = [2.0, None, 3.0, 4.0]
    >>> noise = RobustAR(y, 0).smooth([2.0, 1.0])
    >>> walk = RobustARIMA(y, order=(0, 1, 0)).smooth([1.0])
    >>> mixed = ensemble({"noise": noise, "walk": walk})
    >>> mixed.forecast(2)
    array([3., 3.])
    >>> mixed.forecast_risk(2).round(2).to_dict("list")
    {'within_models': [1.0, 1.5], 'between_models': [1.0, 1.0], 'total': [2.0, 2.5]}
    """
    return Ensemble(results, weights)


@_checks.unqualify
class Ensemble:
    """
    A mixture of fits of the same data, from `ensemble`.

    A row that is closed for any member is closed for the ensemble. A member of weight
    0 takes no part in forecasts or imputations.
    """

    def __init__(
        self,
        members: Any,
        weights: Any = None,
        left_out: Mapping[Any, object] | None = None,
    ) -> None:
        self._members = read_members(members)
        self._weights = read_weights(weights, list(self._members))
        self._left_out = {name: str(why) for name, why in (left_out or {}).items()}

    __reduce__ = _restore.reduce

    def __repr__(self) -> str:
        series, count = ", ".join(self._fitted.series), len(self._members)
        lines = [f"Ensemble of {count} fit{'s' * (count > 1)} of {series}"]
        if self._left_out:
            lines[0] += f", with {len(self._left_out)} left out"
        pairs = zip(self._weights, self._members, strict=True)
        return "\n".join(lines + [f"  {weight:.3f}  {name}" for weight, name in pairs])

    @property
    def members(self) -> dict[Any, Any]:
        """The results of each member, by name."""
        return dict(self._members)

    @property
    def weights(self) -> pd.Series:
        """The probability of each member, by name."""
        names = pd.Index(list(self._members), name="member", tupleize_cols=False)
        return pd.Series(self._weights, names, name="weight", copy=True)

    @property
    def left_out(self) -> dict[Any, str]:
        """Why each fit that is not among the `members` was left out, by name."""
        return dict(self._left_out)

    @property
    def _active(self) -> tuple[dict[Any, Any], FloatArray]:
        """The members that have any weight, and their weights."""
        pairs = zip(self._members.items(), self._weights, strict=True)
        members = dict(member for member, weight in pairs if weight)
        return members, self._weights[self._weights > 0]

    @property
    def _fitted(self) -> Fitted:
        """The fit whose data and labels stand for those of all."""
        return representative(fit._fitted for fit in self._active[0].values())

    def summary(self) -> Summary:
        """
        Describe the members, and say why any others were left out.

        Returns
        -------
        statsmodels.iolib.summary.Summary
        """
        return summarise(self._members, self._weights, self._left_out)

    def _combine(self, steps: Any, exog: Any, options: dict[str, Any]) -> Combination:
        """Forecast with each member."""
        members, weights = self._active
        regressors = dispatch.regressors_of(exog, self._members)

        def forecast(name: Any, results: Any) -> Prediction:
            own = dispatch.options_of(name, options, self._members)
            return results.get_forecast(steps, regressors.get(name), **own)

        return Combination(list(dispatch.each(members, forecast).values()), weights)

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
        **options: Any,
    ) -> Prediction:
        """
        Return the mixture of the members' distributions of future values.

        Parameters
        ----------
        steps : int, str or date
            How many steps, or the last date.
        exog : array_like or mapping, optional
            The future regressors. Where members differ in them, pass a DataFrame from
            which each picks its columns, or a mapping by the name of the member.
        given : array_like or mapping, optional
            A scenario, as for one fit. Each member forecasts given it, and keeps its
            weight: an assumption is no evidence for a model.
        param_uncertainty, scale, floor, ceiling
            As for one fit.
        **options
            Any other arguments of the members' `get_forecast`. One that is a mapping
            by the name of the member goes to just those that it names.

        Returns
        -------
        Prediction
        """
        options |= {"given": given, "param_uncertainty": param_uncertainty}
        options |= {"scale": scale, "floor": floor, "ceiling": ceiling}
        return self._combine(steps, exog, options).prediction()

    def forecast(
        self, steps: Any = 1, exog: Any = None, *, point: str = "mean", **options: Any
    ) -> Any:
        """
        Return the mean or the median of `get_forecast`.

        Parameters
        ----------
        steps, exog
            As for `get_forecast`.
        point : {"mean", "median"}
            The mean is the weighted mean of the members'. The median is that of the
            mixture, which one member with a long tail moves far less.
        **options
            Other arguments of `get_forecast`.

        Returns
        -------
        Series, DataFrame or ndarray
        """
        return self.get_forecast(steps, exog, **options)._point(point)

    def forecast_risk(
        self,
        steps: Any,
        exog: Any = None,
        *,
        series: Any = None,
        param_uncertainty: Uncertainty = True,
        **options: Any,
    ) -> pd.DataFrame:
        """
        Split the mean squared error of the forecast, within models and between them.

        Parameters
        ----------
        steps, exog
            As for `get_forecast`.
        series : label or int, optional
            Which of several series; by default their risks are summed.
        param_uncertainty : bool or "full"
            As for `get_forecast`. By default the errors in the estimates count, as they
            do in the risk of one fit.
        **options
            Other arguments of `get_forecast`.

        Returns
        -------
        DataFrame
            By horizon, in the data's own units, squared: ``within_models``, the
            weighted mean of the members' variances; ``between_models``, the variance
            of their means; and ``total``, the sum, which is the variance of
            `get_forecast`. The row of a closed step is NaN.
        """
        at = targets(self._fitted, series)
        options["param_uncertainty"] = param_uncertainty
        mixed = self._combine(steps, exog, options)
        moments = [(part._mean[:, at], part._var[:, at]) for part in mixed.parts]
        means, variances = np.stack(moments, axis=-1)
        within = (variances @ mixed.weights).sum(axis=1)
        between = pooled_moments(means, np.zeros(1), mixed.weights)[1].sum(axis=1)
        total = checked_moment(within + between, "variance")
        return by_horizon(
            {"within_models": within, "between_models": between, "total": total}
        )

    def impute(
        self, alpha: float = 0.05, *, param_uncertainty: Uncertainty = False
    ) -> pd.DataFrame:
        """
        Estimate every missing and censored value, under the mixture of the members.

        Parameters
        ----------
        alpha, param_uncertainty
            As for one fit.

        Returns
        -------
        DataFrame
            As for one fit. A value that any member set aside has the status
            ``"outlier"``, and keeps the weight of the members that did not.
        """
        alpha, (members, weights) = _checks.probability(alpha, "alpha"), self._active
        law = imputing.smoothed(members, weights, read_uncertainty(param_uncertainty))
        record = imputing.common_record(members)
        statuses = status_of(record.lower, record.upper).astype(object)
        if record.averages is not None:
            statuses[~np.isnan(record.averages[..., 0])] = "aggregated"
        if record.aside is not None:
            statuses[~np.isnan(record.aside)] = "outlier"
        values, var = imputing.imputed(law, record, alpha)
        return imputation_table(self._fitted, values, var, statuses)

    def sample_imputations(
        self, n: int, *, param_uncertainty: Uncertainty = False, rng: Seed = None
    ) -> Any:
        """
        Draw completed copies of the data, each from one member.

        Parameters
        ----------
        n, param_uncertainty, rng
            As for one fit.

        Returns
        -------
        DataFrame or ndarray
            A row for each period and a column for each copy.
        """
        fitted, (members, weights) = self._fitted, self._active
        n = draw_count(n, "n", fitted.dataset.history.lower.size)
        law = imputing.smoothed(members, weights, read_uncertainty(param_uncertainty))
        draws = checked_draws(law.draw(n, _checks.generator(rng)))
        draws = imputing.held_to(imputing.common_record(members), draws)
        return fitted.labels.columns(draws, fitted.dataset.grid.index, pd.RangeIndex(n))

    def plot(
        self,
        steps: Any = None,
        exog: Any = None,
        *,
        start: Any = None,
        alpha: float = 0.05,
        point: str = "mean",
        series: Any = None,
        scale: str = "latent",
        logy: bool = False,
        ax: Any = None,
        figsize: tuple[float, float] | None = None,
        **options: Any,
    ) -> Any:
        """
        Plot the data, the imputed values and a forecast fan, all from the mixture.

        Parameters
        ----------
        steps, exog, start, alpha, point, series, scale, logy, ax, figsize
            As for one fit, but without ``scale="signal"``.
        **options
            Other arguments of `get_forecast`, for the fan.

        Returns
        -------
        matplotlib.figure.Figure
        """
        alpha, (members, weights) = _checks.probability(alpha, "alpha"), self._active
        shown, fan = shown_series(self._fitted, series), None
        read_point(point)
        _checks.option(scale, "scale", ("latent", "observed"))
        # The regressors of a member that has any set the default length.
        name = max(members, key=lambda n: len(members[n]._fitted.dataset.exog_names))
        own = dispatch.regressors_of(exog, self._members).get(name)
        first, steps = read_view(members[name]._fitted.dataset, start, steps, own)
        if not (_checks.is_integer(steps) and steps == 0):
            forecast = self.get_forecast(steps, exog, scale=scale, **options)
            fan = replace(forecast._fan(alpha, point), recorded=scale == "observed")
        elif options:
            raise ValueError(f"{list(options)} have no effect without a forecast.")
        with _checks.hold():  # Closed rows are left blank.
            law = imputing.smoothed(members, weights, False)
        record = imputing.common_record(members)
        values = imputing.imputed(law, record, alpha)[0]
        record = replace(record, imputed=values, alpha=alpha)
        return draw_series(shown, record[first:], fan, ax, figsize, logy)

    def append(
        self,
        endog: Any,
        exog: Any = None,
        refit: bool = False,
        fit_kwargs: dict[str, Any] | None = None,
        *,
        floor: Any = None,
        ceiling: Any = None,
        **options: Any,
    ) -> "Ensemble":
        """
        Return the ensemble for the old data followed by new data, at the same weights.

        Parameters
        ----------
        endog, refit, fit_kwargs, floor, ceiling
            As for one fit. A refit estimates each member again, and chooses no others.
        exog, **options
            As for one fit, and split among the members as in `get_forecast`.

        Returns
        -------
        Ensemble
            A new one; this is unchanged.

        Warns
        -----
        ValueWarning
            If a member's transform cannot take the new values, such as a zero in logs.
            It moves to `left_out`, and the others share its weight.
        """
        regressors, refused = dispatch.regressors_of(exog, self._members), {}
        limits = {"floor": floor, "ceiling": ceiling}

        def longer(name: Any, results: Any) -> Any:
            dataset = results._fitted.dataset
            rows = dispatch.new_rows(dataset, endog, regressors.get(name))
            own = dispatch.options_of(name, options, self._members)
            try:
                return results.append(*rows, refit, fit_kwargs, **limits, **own)
            except ValueError as error:
                if not dispatch.is_outside_domain(dataset, *rows, floor, ceiling, own):
                    raise
                refused[name] = error

        members = dispatch.each(self._members, longer)
        weights = dict(zip(members, self._weights, strict=True))
        for name in refused:
            del members[name], weights[name]
        if not any(weights.values()):
            raise next(iter(refused.values()))
        if refused:
            by_name = {repr(name): error for name, error in refused.items()}
            _checks.warn(reporting.digest(by_name, "Left out: member"), ValueWarning)
        return Ensemble(members, weights, self._left_out | refused)

    def save(self, fname: Any, remove_data: bool = False) -> None:
        """
        Save to a pickle. If that fails, an existing file is unharmed.

        Parameters
        ----------
        fname : str, path or file
            A name that ends in ``.gz`` is compressed.
        remove_data : bool
            Whether the file is to hold only the rows that forecasts need. This ensemble
            and its members keep their data.
        """
        saved = self
        if _checks.flag(remove_data, "remove_data"):
            members = {name: copy.copy(fit) for name, fit in self._members.items()}
            for results in members.values():
                results.remove_data()
            saved = Ensemble(members, self._weights, self._left_out)
        _files.write(saved, fname)

    @classmethod
    def load(cls, fname: Any) -> Any:
        """
        Load what `save` wrote. A pickle can run code, so load only files you trust.

        Parameters
        ----------
        fname : str, path or file

        Returns
        -------
        Ensemble
            ``RobustARResults.load`` opens the same files.
        """
        return _files.read(fname)

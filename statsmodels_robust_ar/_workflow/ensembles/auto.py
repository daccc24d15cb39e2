"""
An ensemble whose members are chosen, fitted and weighted automatically.

`EnsemblePlan` runs the steps: pilot fits, which find any outliers and shifts, and
the Fourier terms; the search of `auto_arima`; the other members; and the weights.
"""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from statsmodels.tools.sm_exceptions import ConvergenceWarning, EstimationWarning

from ... import _checks
from ..._data.arguments.arrays import MAX_STATE
from ..._data.dataset import Dataset
from ..._data.design.fourier import Harmonic
from ..._engine.qmc import SEED
from ..._fitting.shifts.search import require_offered
from ..._models.arima import RobustARIMA
from ..._models.base import RobustModel
from ..._progress import progress_bar
from ..degenerate import built, screened_if_possible
from ..orders import seasons
from ..orders.auto_arima import Plan, model_takes_period, own_model, require_known
from ..orders.common_values import CommonValues
from . import auto_cycles, dispatch, members
from .auto_cycles import Cycle
from .auto_weights import Performance, weigh
from .ensemble import Ensemble
from .members import Fits, Member

#: The searched member is in logs if they raise the log-likelihood by this much a value.
_CLEARLY = 0.1
#: A member other than the searched one needs this many values beyond its parameters.
_SPARE = 2
#: Members are checked over two of the shortest cycles, within these numbers of steps.
_STEPS = 8, 120
_OWN = "To choose the members, fit them yourself and pass them to ensemble."
_INSTEAD = dict.fromkeys(("order", "seasonal_order", "d", "D", "weights"), _OWN) | {
    "dist": "For wild values use outliers=.",
    "start_params": "Each member has other parameters.",
}
_Harmonics = tuple[Harmonic, ...]


@dataclass(frozen=True)
class EnsemblePlan:
    """
    The checked arguments of `auto_ensemble`, which suit any series.

    Attributes
    ----------
    search : Plan
        Those that it shares with `auto_arima`.
    periods : tuple of float or None
        None leaves them to the frequency.
    logs : bool
        Whether members may be in logs.
    """

    search: Plan
    periods: tuple[float, ...] | None
    logs: bool

    @classmethod
    def read(cls, given: Mapping[str, Any]) -> tuple["EnsemblePlan", dict[str, Any]]:
        """Return the plan, and the arguments left for a model that reads the data."""
        rest = dict(given)
        periods = auto_cycles.read_periods(rest.pop("period", None))
        if logs := is_auto(rest.get("transform", "auto")):
            rest.pop("transform", None)
        if periods is not None:
            first = min(periods, default=1.0)
            usable = first.is_integer() and first <= MAX_STATE
            first = first if usable or model_takes_period(rest) else 1.0
            rest["period"] = int(first) if first.is_integer() else first
        search, rest = Plan.read(rest)
        return cls(search, periods, logs), rest

    def following(self, model: RobustARIMA) -> "EnsemblePlan":
        """Take a model's period, and any trend but its default, where none is given."""
        search, periods = self.search.following(model), self.periods
        if periods is None and (period := search.space.period or 0) > 1:
            periods = (float(period),)
        return replace(self, search=search, periods=periods)

    def run(
        self, base: RobustARIMA, advance: Callable[[int], object] = lambda done: None
    ) -> Ensemble:
        """Choose and fit the members for the data and terms of `base`."""
        dataset = base._dataset
        if self.search.shifts is not None:
            require_offered(dataset.sample, base._spec, "shifts=")
        cycles = auto_cycles.implied(dataset.grid)
        if self.periods is not None:
            cycles = list(map(Cycle, self.periods))
        period = auto_cycles.differenced_period(cycles, dataset)
        plan = replace(self.search, space=replace(self.search.space, period=period))
        logs = members.in_logs(dataset) if self.logs else None
        fits = Fits(plan, dataset, logs or dataset)

        every = auto_cycles.possible(cycles, dataset)
        pilot = _pilot(fits, every)
        if (plan.outliers or plan.shifts) and pilot is not None:
            fits = replace(fits, common=_screened(fits, pilot, every))
            pilot = _pilot(fits, every) or pilot
        harmonics: _Harmonics = ()
        if pilot is not None:
            harmonics = auto_cycles.needed(cycles, every, pilot[1]._fitted)

        found, failed = {}, {}
        try:
            found[members.SEARCHED] = self._search(
                base, fits, pilot, harmonics, advance
            )
        except ValueError as error:
            failed[members.SEARCHED] = error
        if any(results._fitted.estimates.exact for results in found.values()):
            return Ensemble(found)
        for name, (member, own) in _listed(cycles, harmonics, period, dataset).items():
            try:
                found[name] = _checked(fits.final(member, own))
            except ValueError as error:
                failed[name] = error
            advance(1)
        if not found:
            try:
                found["constant level"] = fits.final(members.LAST_RESORT, ())
            except ValueError:
                raise failed[members.SEARCHED] from None
        return _mixed(fits, found, failed, cycles)

    def _search(
        self,
        base: RobustARIMA,
        fits: Fits,
        pilot: tuple[Member, Any] | None,
        harmonics: _Harmonics,
        advance: Callable[[int], object],
    ) -> Any:
        """Fit the model that `auto_arima` chooses."""
        # Where there is a pilot, outliers and shifts have already been found.
        plan = replace(fits.plan, outliers=None, shifts=None) if pilot else fits.plan
        logs = bool(pilot and pilot[0].logs)
        dataset, period = fits.logs if logs else fits.given, plan.space.period
        others = auto_cycles.left_by_difference(harmonics, period)
        if others != harmonics and seasons.span(dataset) < seasons.FEW_CYCLES * period:
            period, others = 1, harmonics
        elif self.periods is None and period == dataset.grid.period:
            period = None
        plan = replace(plan, space=replace(plan.space, period=period))
        model = fits.common.without(base._with(members.with_harmonics(dataset, others)))
        with _checks.hold() as held:
            results = None
            if pilot and dataset.own.censored.any():
                with suppress(ValueError):
                    results = _by_imputation(plan, model, pilot[1], fits, advance)
            if results is None:
                results = plan.run(model, advance).results
        # The other members allow for a wrong choice of differencing.
        doubts = EstimationWarning, ConvergenceWarning
        _checks.reissue(notice for notice in held if not isinstance(notice, doubts))
        return results


def is_auto(transform: Any) -> bool:
    """Whether the argument `transform` leaves the choice to the ensemble."""
    return isinstance(transform, str) and transform == "auto"


def _listed(
    cycles: list[Cycle], harmonics: _Harmonics, period: int, dataset: Dataset
) -> dict[str, tuple[Member, _Harmonics]]:
    """The members of fixed orders that suit the seasons, with their Fourier terms."""
    differenced = period > 1 and not auto_cycles.is_covered(period, dataset)
    others = auto_cycles.left_by_difference(harmonics, period)
    return {
        name: (member, others if member.orders.D else harmonics)
        for name, member in (members.SEASONAL if cycles else members.PLAIN).items()
        if differenced or not member.orders.D
    }


def _pilot(fits: Fits, harmonics: _Harmonics) -> tuple[Member, Any] | None:
    """
    The better of a local level and a line with AR(1) errors, with its fit.

    It is in logs if those suit the local level clearly better. None if neither fits.
    """
    found = {}

    def score(member: Member) -> float:
        with suppress(ValueError):
            found[member] = results = fits.fit(member, harmonics)
            return float(-results.aic / 2 / results._fitted.counts["rows"])
        return -np.inf

    level = members.LOCAL_LEVEL
    logs = score(level) > score(level._replace(logs=False)) + _CLEARLY
    best = max((one._replace(logs=logs) for one in (level, members.LINE)), key=score)
    return (best, found[best]) if best in found else None


def _screened(
    fits: Fits, pilot: tuple[Member, Any], harmonics: _Harmonics
) -> CommonValues:
    """Find outliers and shifts, by a larger model like the pilot."""
    model = fits.model(pilot[0], harmonics)
    space = fits.plan.space.with_period(1, len(model._dataset.grid))

    def at(level: float | None) -> CommonValues:
        plan = replace(fits.plan, outliers=level)
        return plan.screen(model, space, pilot[0].orders.d, 0)

    return screened_if_possible(at, fits.plan.outliers)


def _by_imputation(
    plan: Plan, model: Any, pilot: Any, fits: Fits, advance: Callable[[int], object]
) -> Any:
    """
    Choose the orders on one draw of the censored values from the pilot's fit.

    Censoring makes each fit many times slower, so only the winner is fitted to the
    bounds themselves.
    """
    fitted, dataset = pilot._fitted, model._dataset
    errors = fitted.solver.draw(1, np.random.default_rng(SEED))[..., 0]
    values = dataset.own.summed(errors) + fitted.dataset.own.level(fitted.system.beta)
    filled = replace(dataset, sample=dataset.own.fixed(dataset.own.censored, values))
    choice = replace(plan, method="mle").run(model._with(filled), advance).results.model
    winner = choice._with(dataset.with_terms(choice._dataset.terms))
    return fits.estimate(winner, plan.method, quiet=False)


def _checked(results: Any) -> Any:
    """Refuse a fit that has too few values to show its variance."""
    fitted = results._fitted
    if fitted.counts["rows"] < fitted.spec.free_size + _SPARE:
        raise ValueError("Too few values for so many parameters.")
    return results


def _mixed(
    fits: Fits, found: dict[str, Any], failed: dict[str, Any], cycles: list[Cycle]
) -> Ensemble:
    """Weigh the fits, and leave out those with outlying forecasts or no weight."""
    steps = int(np.clip(2 * cycles[0].period if cycles else 0, *_STEPS))
    records = {name: Performance.of(fit._fitted, steps) for name, fit in found.items()}
    weights, reasons = weigh(records)
    kept = dispatch.each(
        {name: found[name] for name in weights}, lambda _, fit: fits.finished(fit)
    )
    return Ensemble(kept, weights, failed | reasons)


def auto_ensemble(
    endog: Any,
    exog: Any = None,
    *,
    period: Any = None,
    transform: Any = "auto",
    method: str = "mle",
    maxiter: int = 500,
    outliers: float | None = None,
    shifts: float | None = None,
    progress: bool | None = None,
    **options: Any,
) -> Ensemble:
    """
    Fit several ARIMA models that differ in trend, seasons and scale, and mix them.

    The intervals of one chosen model leave out the risk that it is the wrong one, and
    on real series they are often too narrow. Those of the mixture allow for that risk.

    Parameters
    ----------
    endog : array_like or RobustARIMA
        One series of at least three values, which may have gaps and censored values.
        A model, such as one made from a formula, supplies its data and terms; its
        orders are ignored.
    exog : array_like, optional
        Regressors, in levels. Every member has them all.
    period : float or list of float, optional
        The seasonal periods in steps, such as ``12`` or ``[24, 168]``; 1 for none. By
        default they are those that the frequency implies: for hourly data a day, a
        week and a year. A cycle that the data do not show gets no Fourier terms.
    transform : "auto", None, str or float
        By default some members are in levels and, if every value is positive, some in
        logs. Any other value is as for the model, in every member; None is levels.
        With `sums` or `means`, all are in levels.
    method : {"mle", "reml"}
        The estimator of the members.
    maxiter : int
        The most steps of each likelihood search.
    outliers, shifts : float, optional
        The chance, if the model is true, of setting any value aside as an outlier, and
        of fitting any level shift; by default neither is sought. One large model
        finds them, and every member is fitted to the same values, with the same steps.
    progress : bool, optional
        Whether to show a progress bar. By default a long run does in a terminal or a
        notebook, if tqdm is installed.
    **options
        The model's other arguments, such as `floor`, `ceiling` or `freq`. Every member
        has a `trend`, `seasonal` or `fourier` that is given.

    Returns
    -------
    Ensemble
        With its `members` and their `weights`. `left_out` says why any other model is
        not among them.

    See Also
    --------
    auto_arima : One model, for when its coefficients or tests are wanted.
    ensemble : A mixture of your own fits.

    Notes
    -----
    One member is the choice of `auto_arima`, in logs if they fit clearly better. The
    others are fixed:

    - Always, a random walk with drift, and in logs a local level (0,1,1).
    - Without a seasonal period, a local trend (0,2,1), and in logs a damped trend
      (1,1,1).
    - With one, a linear trend with AR(1) errors and the airline model; and in logs a
      local level with drift, a stationary AR(1) and a seasonal level (1,0,0)(0,1,1).

    Only the shortest period is differenced, and only up to 60 steps. Other seasons get
    as many Fourier terms as the data support. The weights rise with the log score of
    the one-step predictions. They are near equal in a short series, and in a long one
    go to the members that predict best.

    A member is left out if it cannot be fitted, if its forecasts stray five times as
    far as a typical member's within two cycles (at least eight steps), or if its weight
    is negligible. A constant series, or an exact trend, gets the one member that
    continues it.

    Examples
    --------
    >>> import numpy as np
    >>> y = 50 + np.cumsum(0.5 + np.random.default_rng(0).normal(size=40))
    >>> y[::7] = np.nan
    >>> mixture = auto_ensemble(y)
    >>> list(mixture.members)[:3]
    ['auto_arima', 'local level', 'random walk with drift']
    >>> mixture.get_forecast(6).conf_int(0.1).shape
    (6, 2)
    """
    require_known("auto_ensemble", options, _INSTEAD)
    given = options | {"period": period, "transform": transform, "method": method}
    plan, of_model = EnsemblePlan.read(
        given | {"maxiter": maxiter, "outliers": outliers, "shifts": shifts}
    )
    if not isinstance(endog, RobustModel):
        model = built(RobustARIMA, endog, exog, **of_model)
    else:
        options |= {} if exog is None else {"exog": exog}
        options |= {} if plan.logs or transform is None else {"transform": transform}
        model = own_model("auto_ensemble", endog, options)
        plan = plan.following(model)
    with progress_bar(progress, None, "auto_ensemble", "models") as advance:
        return plan.run(model, advance)

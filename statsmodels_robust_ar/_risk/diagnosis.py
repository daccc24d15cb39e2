"""
The explanation that best accounts for what a model leaves in its residuals.

One fault mimics another: a level shift leaves serial correlation, a changed variance
leaves heavy tails, and a large shock looks like a shift. So no fault is tested alone.
Each *mean model* (the fit as it is, or with level shifts, a trend, additive outliers or
more lags) is paired with each path of the variance and law of the tails. The pairs are
compared by penalised likelihood: the fall in the deviance, less the critical value of a
test for each thing they add. Tsay (1988) and Chen and Liu (1993) likewise let outliers
and changes compete.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from .. import _checks
from .._engine.protocols import System
from .._engine.sample import Sample
from .._engine.variance import VarianceTable
from .._fitting import fitting
from .._fitting.estimators import screening
from .._fitting.shifts import search
from .._fitting.shifts.scan import step_columns
from .._results.aliased import estimable
from .._results.diagnostics.residuals import ljung_box, with_draws
from .._results.diagnostics.shifts import unfitted_shifts
from .._results.fitted import Fitted
from .._spec.ar.student import BY_DIST
from .._spec.spec import Spec, Variables
from .._stats import dispersion
from .._stats.dispersion import LEVEL, Dispersion, Residuals, critical
from .._stats.outliers import deletion_residuals, find_outliers
from .._typing import BoolArray, FloatArray, IntArray

#: The level of the search for shifts. If any pass the stricter one, only those count.
_LOOSE, _STRICT = 0.05, 0.01
#: A smaller lead is weak evidence. This one divides a p-value by about ten.
_FIRM = 4.5
#: The most shifts that one series of a VAR proposes, and the most series that do.
_FEW = 3
#: The orders of the autoregressions that stand for more lags.
_ORDERS = (2, 13)


@dataclass(frozen=True, eq=False)
class MeanModel:
    """
    The model, or an extension of its mean, with its residuals on the grid.

    Attributes
    ----------
    sample, spec, system
        The sample is as recorded, and starts `lead` rows before the grid.
    aside : ndarray of bool
        Its cells that count as bad readings, with those that the fit set aside.
    residuals : Residuals
    score : float
        Minus the deviance, less the costs.
    causes : frozenset
        Of "shift", "trend", "readings" and "correlation".
    steps : tuple of int
        The rows of the grid at which the level shifts, which are the last regressors.
    cost : float
        That of the regressors that were added.
    """

    sample: Sample
    spec: Spec
    system: System
    aside: BoolArray
    residuals: Residuals
    score: float
    causes: frozenset[str] = frozenset()
    steps: tuple[int, ...] = ()
    cost: float = 0.0


class Explanation(NamedTuple):
    """A model of the mean, with a path and a law for its residuals."""

    model: MeanModel
    dispersion: Dispersion

    @property
    def score(self) -> float:
        """The higher, the better."""
        # A step can absorb one innovation, and a t law makes large ones more frequent.
        heavier = self.model.cost / self.dispersion.nu * bool(self.model.steps)
        return self.model.score + self.dispersion.score - heavier

    @property
    def causes(self) -> frozenset[str]:
        """Those of the mean model, and of "variance", "tails" and "shocks"."""
        fit = self.dispersion
        found = {
            "variance": fit.path.kind != "constant",
            "tails": fit.nu < np.inf,
            "shocks": fit.shocks.any(),
        }
        return self.model.causes | {name for name in found if found[name]}


class Diagnosis(NamedTuple):
    """
    The outcome of the comparison.

    Attributes
    ----------
    best : Explanation
    candidates : list of Explanation
        All that were compared; the first is the model as it is.
    correlation : tuple
        The lag of a Ljung-Box test once the other causes are allowed for, and each
        series' p-value.
    """

    best: Explanation
    candidates: list[Explanation]
    correlation: tuple[int, FloatArray]

    def margin(self, *causes: str) -> float:
        """The lead of the best explanation over all that have none of these causes."""
        others = (one.score for one in self.candidates if one.causes.isdisjoint(causes))
        return self.best.score - max(others)

    @property
    def firm(self) -> bool:
        """Whether the evidence against the model as it is is more than weak."""
        failed = correlated(self.correlation[1]).any()
        plain = max(one.score for one in self.candidates if not one.causes)
        return bool(failed or self.best.score - plain > _FIRM)

    @property
    def causes(self) -> list[str]:
        """The cause that can least be done without, and then any that are firm."""
        # Large values are ranked together, since each kind can stand in for the others.
        large = ("readings", "shocks", "tails")
        margins = {
            cause: self.margin(*(large if cause in large else [cause]))
            for cause in sorted(self.best.causes - {"correlation"})
        }
        if correlated(self.correlation[1]).any():
            margins["correlation"] = max(self.margin("correlation"), _FIRM)
        least = min(max(margins.values(), default=0.0), _FIRM)
        found = [cause for cause in margins if margins[cause] >= least]
        return sorted(found, key=lambda cause: -margins[cause])


def correlated(pvalues: FloatArray) -> BoolArray:
    """Which series fail the Ljung-Box test."""
    return pvalues < LEVEL / len(pvalues)


def is_own(fitted: Fitted) -> bool:
    """Whether the parameters were estimated from just these rows."""
    return fitted.estimates.method is not None and not fitted.estimates.borrowed


def _search_level(fitted: Fitted) -> float:
    """That of the model's own search for shifts, if it is the stricter."""
    own = fitted.dataset.terms.shifts
    return min(own.alpha, _LOOSE) if own else _LOOSE


def _rows(found: search.Findings) -> tuple[int, ...]:
    strong = [one for one in found.shifts if one.pvalue < _STRICT]
    return tuple(one.row for one in strong or found.shifts)


def level_to_advise(fitted: Fitted) -> float:
    """A level at which a search would find the shifts that were diagnosed."""
    found = unfitted_shifts(fitted, _search_level(fitted))
    weak = found and all(one.pvalue >= _STRICT for one in found.shifts)
    return _LOOSE if weak else _STRICT


def _seasons(fitted: Fitted) -> IntArray | None:
    """The season of each row, from 0, if the model or the dates give a period."""
    dataset = fitted.dataset
    if dataset.coverage:
        return None  # Totals do not show the variance of each season.
    seasons = dataset.variance.seasons or dataset.terms
    period = seasons.period or dataset.grid.period
    return dataset.grid.clock(0, len(dataset.grid)) % period if period else None


def diagnose(fitted: Fitted) -> Diagnosis:
    """Compare the explanations, for a fit that has enough residuals to test."""
    with _checks.hold():
        extensions, seasons = _Extensions(fitted), _seasons(fitted)

        def explained(model: MeanModel) -> list[Explanation]:
            ewma = not fitted.spec.variables.ewma
            return [
                Explanation(one, fit)
                for one in (model, *_with_more_lags(model, fitted))
                for fit in dispersion.explanations(one.residuals, seasons, ewma)
            ]

        candidates = explained(extensions.original)
        masked = max(candidates, key=_score) is not candidates[0]
        moving = [one for one in candidates if "variance" in one.causes]
        first = max(moving, key=_score, default=candidates[0])
        for model in (*extensions.readings(masked), *extensions.levels()):
            candidates += explained(model)
        for one in dict.fromkeys([first, max(candidates, key=_score)]):
            for model in extensions.reweighted(one):
                candidates += explained(model)
        best = max(candidates, key=_score)
        lag, tests = ljung_box(extensions.left_by(best), fitted)
        return Diagnosis(best, candidates, (lag, tests[:, 1]))


def _score(one: Explanation) -> float:
    return one.score


def _residuals(system: System, sample: Sample, lead: int) -> Residuals:
    """The residuals from row `lead` on, each given draws of earlier censored values."""
    solver = system.solver(sample)
    errors, drawn = solver.errors, with_draws(solver)
    steps = system.centred().solver(drawn).one_step()
    below, above = np.zeros((2, *errors.lower.shape))
    # The residuals of a t model are normal scores, for which the draws must do.
    if system.is_normal and (cells := errors.censored).any():
        sd = np.sqrt(steps.var if steps.given_left is None else steps.given_left)
        cells = cells & ~np.isnan(steps.standardised)
        below[cells] = (drawn.lower[cells] - errors.lower[cells]) / sd[cells]
        above[cells] = (errors.upper[cells] - drawn.lower[cells]) / sd[cells]
    return Residuals(steps.standardised[lead:], below[lead:], above[lead:])


def _with_more_lags(model: MeanModel, fitted: Fitted) -> Iterator[MeanModel]:
    """The model with an autoregression for each series of correlated residuals."""
    failed = correlated(ljung_box(model.residuals.values, fitted)[1][:, 1])
    if not failed.any():
        return
    values, below, above = (part.copy() for part in model.residuals)
    score = model.score
    for j in np.flatnonzero(failed):
        rows = ~fitted.dataset.own.partial[:, j]  # A sum is one value, and one lag.
        sample, fits = Sample.from_values(values[rows, j, None]), []
        for order in _ORDERS:
            lags = BY_DIST["normal"](Variables(("residual",)), (*range(1, order + 1),))
            with suppress(ValueError):
                solver = lags.build(fitting.fit(sample, lags).params).solver(sample)
                fits.append((2 * solver.loglike()[0] - critical(dof=order), solver))
        if fits:
            fit, solver = max(fits, key=lambda pair: pair[0])
            score += fit + np.nansum(values[:, j] ** 2 + np.log(2 * np.pi))
            steps = solver.one_step()
            values[rows, j] = steps.standardised[:, 0]
            for distance in (below, above):
                distance[rows, j] /= np.sqrt(steps.var[:, 0])
    yield replace(
        model,
        residuals=Residuals(values, below, above),
        score=score,
        causes=model.causes | {"correlation"},
    )


class _Extensions:
    """The extensions of one fit that need another fit to its data."""

    def __init__(self, fitted: Fitted) -> None:
        self._fitted, self._lead = fitted, fitted.dataset.lead
        self._sample = fitted.recorded.history
        self._aside = self._sample.observed & ~fitted.dataset.history.observed
        self._count = int(np.count_nonzero(self._sample.observed))
        self._plain = self._trials(self._sample, estimable(fitted))
        self._baseline = 2 * fitted.whole.loglike()[0] - self._cost_of_readings(
            self._sample, fitted.system, self._aside
        )
        own = _residuals(fitted.system, fitted.dataset.history, self._lead)
        self.original = MeanModel(
            self._sample, fitted.spec, fitted.system, self._aside, own, 0.0
        )

    @staticmethod
    def _trials(sample: Sample, spec: Spec) -> screening.Trials:
        return screening.Trials(sample, spec, partial(fitting.fit, spec=spec))

    def _cost_of_readings(
        self, sample: Sample, system: System, aside: BoolArray
    ) -> float:
        """Their critical values, and their deviance once each has a parameter."""
        if not aside.any():
            return 0.0
        sd = deletion_residuals(sample.errors(system.beta), system, aside)[1]
        sd = sd[aside & sample.exact & np.isfinite(sd)]
        return aside.sum() * critical(self._count) + np.log(2 * np.pi * sd**2).sum()

    def _without(
        self, trials: screening.Trials, aside: BoolArray, system: System | None = None
    ) -> MeanModel:
        """Make the cells `aside` gaps, and fit again unless the `system` is given."""
        system = system or trials.model(aside)[1]
        sample, kept = trials.sample, trials.sample.blanked(aside)
        score = 2 * system.solver(kept).loglike()[0] - self._baseline
        score -= self._cost_of_readings(sample, system, aside)
        causes = frozenset(["readings"] * bool((aside & ~self._aside).any()))
        left = _residuals(system, kept, self._lead)
        return MeanModel(sample, trials.spec, system, aside, left, score, causes)

    def readings(self, masked: bool) -> Iterator[MeanModel]:
        """Additive outliers; if they may be `masked`, from a resistant start."""
        fitted, aside = self._fitted, self._aside.copy()
        cells = find_outliers(fitted.whole.errors, fitted.system, self._lead, LEVEL)[:2]
        aside[cells] = True
        if is_own(fitted) and fitted.system.is_normal and (masked or len(cells[0])):
            with suppress(ValueError):
                suspects = screening.suspects(self._plain, critical(self._count) ** 0.5)
                if (suspects & ~self._aside).any():
                    yield self._without(self._plain, suspects | self._aside)
                return
        if len(cells[0]):
            yield self._without(self._plain, aside, fitted.system)

    def _with(
        self, columns: FloatArray, aside: BoolArray, cost: float
    ) -> Iterator[MeanModel]:
        """The fit with more regressors, which have this `cost`, if it can be made."""
        sample, spec = self._sample, self._plain.spec
        names = tuple(f"the added column {j}" for j in range(columns.shape[1]))
        variables = replace(spec.variables, exog=spec.variables.exog + names)
        wider = replace(sample, design=np.hstack([sample.design, columns]))
        trials = self._trials(wider, replace(spec, variables=variables))
        with suppress(ValueError):
            model, least = self._without(trials, aside), -np.inf
            if not is_own(self._fitted):
                # Part of the gain comes merely from estimating the parameters here.
                least = self._without(self._plain, self._aside).score + _FIRM
            if model.score - cost > least:
                yield replace(model, score=model.score - cost, cost=cost)

    def levels(self) -> Iterator[MeanModel]:
        """Level shifts, and if there seem to be any, a trend in their place."""
        fitted, size = self._fitted, len(self._sample)
        dim, proposals = fitted.spec.dim, self._proposals()
        # Neighbouring dates have correlated statistics, so half of them are counted.
        cost = critical(self._count / 2, dim, _LOOSE)
        for steps, aside in proposals.items():
            columns = step_columns(size, np.add(steps, self._lead))
            # What the search took for bad readings may be a high variance or a shock.
            for cells in [aside, *[self._aside] * bool((aside & ~self._aside).any())]:
                for one in self._with(columns, cells, cost * len(steps)):
                    yield replace(one, causes=one.causes | {"shift"}, steps=steps)
        if proposals and not (fitted.dataset.terms.trending or fitted.spec.anchors):
            time = np.linspace(-1, 1, size)[:, None]
            for one in self._with(time, self._aside, critical(dof=dim)):
                yield replace(one, causes=one.causes | {"trend"})

    def _proposals(self) -> dict[tuple[int, ...], BoolArray]:
        """The rows of some sets of shifts, each with the bad readings beside them."""
        fitted, spec = self._fitted, self._fitted.spec
        if fitted.dataset.coverage:
            return {}
        if spec.dim == 1:
            if (found := unfitted_shifts(fitted, _search_level(fitted))) is None:
                return {}
            aside = np.pad(found.outliers, ((self._lead, 0), (0, 0)))
            return {_rows(found): aside}
        # An autoregression of each series proposes dates, and the VAR judges them.
        own, searches = fitted.dataset.own, []
        for j in range(spec.dim):
            variables, sample = spec.variables.alone(own, j)
            alone = replace(spec.normal, variables=variables, fixed=(), shrinkage=None)
            with suppress(ValueError):
                searches.append(search.find(sample, alone, _LOOSE, most=_FEW))
        return {
            _rows(found): self._aside
            for found in sorted(searches, key=lambda found: -found.gain)[:_FEW]
            if found.shifts
        }

    def _log_variance(self, fit: Dispersion) -> FloatArray:
        """A column with a value for every row of the sample."""
        rows = np.arange(len(self._sample)) - self._lead
        return np.interp(rows, fit.rows, np.log(fit.h))[:, None]

    def reweighted(self, one: Explanation) -> Iterator[MeanModel]:
        """
        Its mean model, estimated again with weights, if its variance changes.

        A few rows of high variance may have decided the coefficients, which leaves
        false signs of other faults in all the rest.
        """
        model, spec = one.model, one.model.spec
        offered = is_own(self._fitted) and spec.normal is spec
        if "variance" not in one.causes or spec.variables.ewma or not offered:
            return
        logs = self._log_variance(one.dispersion)
        table = VarianceTable(np.hstack([model.sample.table, logs]))
        names = (*spec.variables.variance, "the added column")
        wider = replace(spec, variables=replace(spec.variables, variance=names))
        weighted = replace(model.sample.blanked(model.aside), variance=table)
        with suppress(ValueError):
            params = fitting.fit(weighted, wider).params[wider.positions(spec.names)]
            trials = self._trials(model.sample, spec)
            again = self._without(trials, model.aside, spec.build(params))
            yield replace(
                model,
                system=again.system,
                residuals=again.residuals,
                score=again.score - model.cost,
                causes=model.causes - {"correlation"},
            )

    def left_by(self, one: Explanation) -> FloatArray:
        """The residuals of an explanation at its variance, but without more lags."""
        model, left = one.model, one.model.residuals
        if "correlation" in model.causes:
            kept = model.sample.blanked(model.aside)
            left = _residuals(model.system, kept, self._lead)
        logs = self._log_variance(one.dispersion)[self._lead :]
        return left.values / np.exp(logs / 2)

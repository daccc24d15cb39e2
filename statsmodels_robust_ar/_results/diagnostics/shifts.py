"""Level shifts: those that a fit has, and those that it lacks."""

from collections.abc import Collection, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.tools.sm_exceptions import SpecificationWarning

from ... import _checks
from ..._data.design.steps import Shifts
from ..._fitting.shifts import search
from ..._fitting.shifts.scan import SHORTEST, Scan
from ..._fitting.shifts.search import Findings
from ..aliased import estimable
from ..fitted import Fitted, Topic
from .set_aside import some

#: A search that only serves a diagnosis stops adding at this many shifts.
_FEW = 6


def _search(fitted: Fitted, alpha: float, most: int) -> Findings:
    """Search the values as recorded, so that those set aside compete with shifts."""
    estimates, sample = fitted.estimates, fitted.recorded.own
    if estimates.exact:
        return Findings([], 0.0, np.zeros_like(sample.observed))
    outliers = None if estimates.aside is None else estimates.aside.alpha
    at_peak = estimates.method == "mle" and not (estimates.borrowed or estimates.aside)
    start = estimates.params if at_peak and fitted.system.is_normal else None
    spec = estimable(fitted)
    return search.find(sample, spec, alpha, outliers, start=start, most=most)


def unfitted_shifts(fitted: Fitted, alpha: float) -> Findings | None:
    """
    The first few shifts that a fit lacks, with their gain, for a diagnosis.

    It is None if there are none, or if the fit cannot be searched: it has several
    series, sums or too few rows, or its data were removed. Nothing is raised or warned
    of.
    """
    key = unfitted_shifts, alpha
    if key not in fitted.cache:
        fitted.cache[key] = None
        dataset = fitted.dataset
        if fitted.spec.dim == 1 and not (dataset.removed or dataset.coverage):
            with _checks.hold(), suppress(ValueError):
                findings = _search(fitted, alpha, _FEW)
                fitted.cache[key] = findings if findings.shifts else None
    return fitted.cache[key]


def warn_of_edges(fitted: Fitted) -> None:
    """Warn if a shift explains values that a fit without ``shifts=`` set aside."""
    aside, spec = fitted.estimates.aside, fitted.spec
    if not aside or spec.variables.vector or fitted.dataset.terms.shifts:
        return
    if fitted.dataset.coverage:
        return
    sample, kept = fitted.recorded.own, fitted.dataset.own
    cells = sample.observed & ~kept.observed
    params = fitted.estimates.params[spec.positions(spec.normal.names)]
    scan = Scan(kept, spec.normal, params)
    edges = search.possible_edges(sample, spec.normal, params, cells, scan)
    if np.count_nonzero(cells[kept.span.stop :]) < SHORTEST:
        # A few newest values have a warning of their own.
        edges[kept.span.stop :] = False
    findings = unfitted_shifts(fitted, aside.alpha) if edges.any() else None
    if findings is None or not len(rows := np.flatnonzero(edges & ~findings.outliers)):
        return
    dates = np.array([shift.row for shift in findings.shifts])
    _checks.warn(
        f"Values that were set aside as outliers ({some(fitted, rows, 0 * rows)}) "
        f"look like the edge of a level shift, at {some(fitted, dates, 0 * dates)}. "
        f"Add shifts={aside.alpha:g}, which gives each value the better explanation.",
        SpecificationWarning,
    )


def unshifted(model: Any, alpha: Any = None, fixed: Collection[str] = ()) -> Any:
    """
    Return a model that is ready for a search for shifts, at the level `alpha`.

    It lacks the steps of any earlier search, but for those whose size is `fixed`. The
    default level is that of the earlier search; without either, nothing changes.
    """
    dataset = model._dataset
    terms = dataset.terms
    if alpha is None and terms.shifts is None:
        return model
    alpha = terms.shifts.alpha if alpha is None else search.read_level(alpha)
    search.require_offered(dataset.sample, model._spec, "shifts=")
    kept = tuple(step for step in terms.steps if step.name in fixed)
    return model._with(dataset.with_shifts(Shifts(alpha, kept)))


def fitted_rows(fitted: Fitted) -> list[int]:
    """The rows of the model's steps, which may lie before or after its data."""
    terms = fitted.dataset.terms
    return [step.time - terms.first_time for step in terms.steps]


def _table(
    fitted: Fitted, rows: Sequence[int], figures: Sequence[Sequence[float]]
) -> pd.DataFrame:
    grid = fitted.dataset.grid
    index = grid.labels(min(rows, default=0), max(rows, default=-1) + 1)
    index = index[np.subtract(rows, min(rows, default=0)).astype(np.intp)]
    values = np.array(figures, dtype=float).reshape(-1, 3)
    return pd.DataFrame(values, index, ["size", "std_err", "pvalue"])


class LevelShifts(Topic):
    """Changes in the level of one series, at dates that are not known beforehand."""

    def shifts(self, alpha: float = 0.05) -> pd.DataFrame:
        """
        List the level shifts that the model lacks.

        Parameters
        ----------
        alpha : float
            The chance of listing anything when the model is true. It is exceeded in a
            series that is short for its persistence.

        Returns
        -------
        DataFrame
            By the first observed date of the new level: the ``size`` of the shift, on
            the scale of any transform; its ``std_err``, given the date; and the
            ``pvalue`` of its likelihood ratio, with Bonferroni's correction for the
            choice of date. A temporary shift has a row for each end.

        See Also
        --------
        fitted_shifts : Those that ``fit(shifts=alpha)`` has put in the model.

        Notes
        -----
        A shift makes a fit without it too persistent, which hides the shift. So the
        free parameters are estimated again for each proposal, by maximum likelihood
        on these rows. These results stay as they are.

        A shift must also explain the values better than outliers do. A level must hold
        for five values, or for two if it is the latest. Values that outliers
        explain better count as gaps in these figures.

        Examples
        --------
        >>> from statsmodels.datasets import nile
        >>> from statsmodels_robust_ar import RobustAR
        >>> flow = nile.load().data.astype(int).set_index("year")["volume"]
        >>> RobustAR(flow, 1).fit().shifts()["size"].round().to_dict()
        {1899: -249.0}
        """
        alpha = _checks.probability(alpha, "alpha")
        search.require_offered(self._fitted.dataset.sample, self._fitted.spec, "shifts")
        findings = _search(self._fitted, alpha, search.MOST)
        search.warn_of_many(findings)
        found = findings.shifts
        figures = [(one.size, one.std_err, one.pvalue) for one in found]
        return _table(self._fitted, [one.row for one in found], figures)

    @property
    def fitted_shifts(self) -> pd.DataFrame:
        """
        The shifts that ``fit(shifts=...)`` has put in the model, listed as by `shifts`.

        The table is empty if there are none. It outlives `remove_data`. ``size`` and
        ``std_err`` are those of the parameters ``shift.DATE``. ``pvalue`` is that of
        the search, which unlike `pvalues` allows for the choice of date.
        """
        fitted = self._fitted
        spec, steps, cov = fitted.spec, fitted.dataset.terms.steps, fitted.estimates.cov
        at = spec.positions([step.name for step in steps])
        errors = np.full(len(at), np.nan)
        if cov is not None:
            errors = np.where(spec.free[at], np.sqrt(cov[at, at]), np.nan)
        pvalues = [step.pvalue for step in steps]
        figures = np.column_stack([fitted.estimates.params[at], errors, pvalues])
        return _table(fitted, fitted_rows(fitted), figures.tolist())

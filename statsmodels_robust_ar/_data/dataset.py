"""Everything that a model knows about its data."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.tools.sm_exceptions import ValueWarning

from .._checks import warn
from .._engine.sample import Sample
from .._engine.transform import Transform
from .._typing import BoolArray, FloatArray
from . import variance as variances
from .arguments import transforms
from .coverage import placing, rules
from .coverage.rules import Coverage
from .design import regressors
from .design.steps import Shifts
from .design.terms import TRENDS, Terms, takes_period
from .formula.formula import Formula
from .labels import show
from .reading import limits
from .reading.foreign import is_foreign
from .reading.table import Table, as_pandas, framed, is_labelled, read_table, spread
from .suspicions import review
from .time.grid import Grid
from .variance import CONSTANT, Variance

#: The most numbers that the design matrix may hold (4 GB).
MAX_DESIGN = 500_000_000


@dataclass(frozen=True)
class Dataset:
    """
    A sample on its time grid, with what is needed to continue it.

    Attributes
    ----------
    sample : Sample
        It ends where the grid ends. It starts earlier when it carries on from
        older data, and later when the data were `removed`. Its values are those that
        are modelled, after `transform`.
    grid : Grid
    names : list
        The labels of the series.
    is_pandas : bool
        Whether output should be labelled.
    terms : Terms
    exog_names : list of str
        The regressors that follow the deterministic terms in the design.
    limits : pair of ndarray
        The floor and ceiling that the user set, in the data's own units.
    formula : Formula or None
    inserted : int
        The number of rows that were absent from the input.
    removed : bool
        Whether only the rows that a forecast needs are left.
    limit_columns : dict
        The arguments ``floor`` and ``ceiling``, where they name a formula's columns.
        In a panel, whose new rows need not have them, they are under ``"optional"``.
    transform : Transform
    variance : Variance
        How the innovation variance changes; `sample` holds the rows of its table.
    coverage : Coverage
        Which series have values over several rows; `sample` holds them as sums.
    """

    sample: Sample
    grid: Grid
    names: list[Any]
    is_pandas: bool
    terms: Terms
    exog_names: list[str]
    limits: limits.Limits
    formula: Formula | None = None
    inserted: int = 0
    removed: bool = False
    limit_columns: dict[str, Any] = field(default_factory=dict)
    transform: Transform = field(default_factory=Transform)
    variance: Variance = CONSTANT
    coverage: Coverage = field(default_factory=Coverage)

    @classmethod
    def read(
        cls,
        endog: Any,
        exog: Any = None,
        *,
        trend: Any = "c",
        seasonal: Any = False,
        period: Any = None,
        fourier: Any = None,
        floor: Any = None,
        ceiling: Any = None,
        freq: Any = None,
        transform: Any = None,
        variance: Any = None,
        sums: Any = None,
        means: Any = None,
        trends: Collection[str] = TRENDS,
        differenced: bool = False,
    ) -> "Dataset":
        """Read the arguments of a model, which offers `trends`."""
        endog, exog = framed(endog), framed(exog)
        periods = placing.periods_of(endog)
        if sums is not None or means is not None:
            endog, floor, ceiling = (
                placing.on_finer_periods(one, freq) for one in (endog, floor, ceiling)
            )
        index = endog.index if is_labelled(endog) else None
        table = read_table(endog, freq)
        declared = rules.read(sums, means, table.names)
        table, placement = placing.place(table, declared, index, periods)
        shared = not variances.is_keyword(variance, "seasonal") or takes_period(
            seasonal, fourier
        )
        own = period if shared else None
        terms = Terms.build(
            table.grid, trend, seasonal, own, fourier, trends, differenced
        )
        if seasonal:
            review.seasons(table.grid)
        names = [] if exog is None else regressors.names_of(exog)
        frame = None if exog is None else as_pandas(exog, "exog")
        curves, labelled = transforms.read(transform, table.names), is_labelled(exog)
        held = floor, ceiling
        self = assemble(
            table, endog, frame, labelled, terms, names, held, curves, placement
        )
        placing.require_sound(self.sample, self.grid, self.names)
        variance, sample = variances.read(variance, period, table, index, self.sample)
        return replace(self, sample=sample, variance=variance).closing()

    def with_terms(self, terms: Terms) -> "Dataset":
        """Return the same data with other deterministic terms."""
        if terms == self.terms:
            return self
        sample, end = self.sample, len(self.grid)
        fixed = terms.matrix(self.grid, end - len(sample), end)
        design = np.hstack([fixed, sample.design[:, len(self.terms.names) :]])
        return replace(self, terms=terms, sample=replace(sample, design=design))

    def with_variance_seasons(self, seasons: Terms) -> "Dataset":
        """Return the same data with the seasons of the variance numbered otherwise."""
        variance = replace(self.variance, seasons=seasons)
        table = variance.seasonal(self.grid, -self.lead, len(self.grid))
        sample = replace(self.sample, variance=table)
        return replace(self, sample=sample, variance=variance)

    def with_shifts(self, shifts: Shifts | None) -> "Dataset":
        """Return the same data with other level shifts."""
        return self.with_terms(replace(self.terms, shifts=shifts))

    def closing(self) -> "Dataset":
        """Return the data with just the seasons closed that hold no value."""
        if not self.terms.period:
            return self
        rows = np.asarray(self.history.informed[self.lead :].any(axis=1))
        return self.with_terms(self.terms.open_in(self.grid, rows))

    def closing_by(self, rows: int) -> "Dataset":
        """Close the seasons with no value in the first `rows` rows, and blank them."""
        terms = self.head(rows).closing().terms
        if len(terms.closed) <= len(self.terms.closed):
            return self
        dataset = self.with_terms(terms)
        return replace(dataset, sample=dataset.sample.without_closed())

    def reopened(self) -> "Dataset":
        """Return the data with a dummy for every season, observed or not."""
        return self.with_terms(replace(self.terms, closed=()))

    @property
    def design_names(self) -> list[str]:
        """The names of all columns of the design."""
        return self.terms.names + self.exog_names

    @property
    def lead(self) -> int:
        """The number of rows of `sample` before the first row of the grid."""
        return len(self.sample) - len(self.grid)

    @property
    def history(self) -> Sample:
        """All rows, which must not have been removed."""
        if self.removed:
            raise ValueError(
                "This needs the data, which remove_data has deleted. Only forecasts "
                "and the summary remain; use results that still hold their data."
            )
        return self.sample

    @property
    def own(self) -> Sample:
        """The rows on the grid."""
        return self.history[self.lead :]

    @property
    def in_units(self) -> Sample:
        """The rows on the grid, in the data's own units and as recorded."""
        return self.as_recorded(self.own)

    def named_limit(self, name: str, rows: pd.DataFrame) -> Any:
        """The columns named for a limit; a panel's only if the new `rows` have it."""
        column = self.limit_columns.get("optional", {}).get(name)
        return self.limit_columns.get(name, column if column in rows else None)

    def as_recorded(self, sample: Sample) -> Sample:
        """Undo any transform of some rows, and turn the sums of means into those."""
        return self.coverage.recorded(self.transform.restore(sample))

    def head(self, rows: int) -> "Dataset":
        """Return the data as they stood after the first `rows` rows."""
        sample = self.history[: self.lead + rows]
        return replace(self, sample=sample, grid=self.grid.window(0, rows), inserted=0)

    def design(self, start: int, stop: int, exog: Any) -> FloatArray:
        """
        The design at ``start..stop-1``; `exog` covers the rows past the end.

        Closed rows hold NaN, and draw one warning.
        """
        end = len(self.grid)
        future = self._future(max(stop - end, 0), exog)
        if start >= end:
            design = future[start - end :]
        else:
            design = np.vstack([self.own.design[start:stop], future])
        warn_of_closed(design, self.grid, start, len(self.terms.names))
        return design

    @property
    def inputs(self) -> list[str]:
        """The columns that the regressors are made from."""
        if self.formula is None:
            return self.exog_names
        return [name for factor in self.formula.right for name in factor.columns]

    def _future(self, steps: int, exog: Any) -> FloatArray:
        end, grid = len(self.grid), self.grid
        fixed = self.terms.matrix(grid, end, end + steps)
        if exog is not None and not (self.exog_names or self.formula):
            raise ValueError("The model has no regressors, so exog must be left out.")
        if exog is not None and self.exog_names and not steps:
            warn(
                "exog is ignored: it is for rows after the data, and none is asked "
                "for. To use other regressors within the sample, call apply first.",
                ValueWarning,
            )
        if not (self.exog_names and steps):
            return np.zeros((steps, len(self.design_names))) if not steps else fixed
        if exog is None:
            raise ValueError(
                f"Forecasts need future values of the regressors {self.exog_names}. "
                f"Pass them as exog, with a row for each of the {steps} periods."
            )
        exog = regressors.as_rows(exog, self.inputs)
        by_label = self.is_pandas and is_labelled(exog)
        if self.formula is None:
            frame = regressors.select(exog, self.exog_names, steps)
            frame, rows = regressors.future_rows(frame, grid, steps, by_label)
        else:
            self.formula.require_rowwise(responses=False)
            frame, rows = regressors.future_rows(raw_frame(exog), grid, steps, by_label)
            frame = self.formula.regressors(frame, needed=False)
        return np.hstack([fixed, spread(regressors.floats(frame), rows, steps, np.nan)])

    def with_future_variance(self, steps: int, exog: Any, given: Any) -> "Dataset":
        """Return the data with the rows of the variance table for `steps` more rows."""
        variance, sample, end = self.variance, self.sample, len(self.grid)
        if given is None:
            given = variance.found_in(exog) if steps > 0 else None
        else:
            variance.require_table()
            if steps <= 0:
                warn(
                    "variance is ignored: it is for rows after the data, and none is "
                    "asked for. To use another table within the sample, call apply.",
                    ValueWarning,
                )
        if sample.variance is None or steps <= 0:
            return self
        usual = sample.variance.after(len(sample))
        if variance.seasons is not None:
            # Holidays and clock changes break the cycle.
            table = variance.seasonal(self.grid, end, end + steps)
        elif given is not None:
            before = usual.rows(1)[0]
            table = variances.future(
                variance, given, self.grid, steps, self.is_pandas, before
            )
        else:
            return self
        if np.array_equal(table.rows(steps), usual.rows(steps)):
            return self
        table = table.preceded(sample.variance.rows(len(sample)))
        return replace(self, sample=replace(sample, variance=table))

    def with_variance_columns(self, kept: BoolArray) -> "Dataset":
        """Return the data with only some columns of the variance table."""
        variance, table = self.variance.only(kept), self.sample.variance
        table = replace(table, values=table.values[:, kept]) if table else None
        sample = replace(self.sample, variance=table if variance else None)
        return replace(self, sample=sample, variance=variance)

    def without_formulas(self) -> "Dataset":
        """Return what a fit needs, for a process that may lack their functions."""
        variance = replace(self.variance, formula=None)
        return replace(self, formula=None, variance=variance)

    def overlap(self, later: "Dataset") -> int:
        """The number of rows at the end of these data with which `later` starts."""
        return self.grid.overlap(later.grid)

    def followed_by(self, later: "Dataset", past: Sample) -> Sample:
        """Join `past`, the last rows of these data, to the rows of `later`."""
        shared, new = self.overlap(later), later.sample
        first = len(past) - shared
        if shared:
            past = placing.overlaid(past, first, new[:shared], later.grid, self.names)
        sample = past + new[shared:] if shared < len(new) else past
        grid = self.grid.window(0, len(self.grid) + len(sample) - len(past))
        placing.require_sound(sample, grid, self.names, first)
        return sample

    def joined(self, later: "Dataset") -> "Dataset":
        """Return these data followed by `later`, which continues them."""
        floor, ceiling = (
            np.where(old == new, old, np.nan)
            for old, new in zip(self.limits, later.limits, strict=True)
        )
        sample = self.followed_by(later, self.history)
        return replace(
            self,
            sample=sample,
            grid=self.grid.window(0, len(sample) - self.lead),
            coverage=later.coverage,
            limits=(floor, ceiling),
            inserted=self.inserted + later.inserted,
        )


#: For each kind of grid and terms: the season and the phase at which they start.
Origins = dict[tuple[Any, ...], tuple[int, int]]


def _kind(grid: Grid, terms: Terms) -> tuple[Any, ...]:
    step = grid.period or grid.freqstr or grid.frequency.step
    return grid.dated, step, terms.period, terms.harmonics


def origins_of(dataset: Dataset) -> Origins:
    """Where any seasons and harmonics start."""
    return earliest_of(
        {_kind(dataset.grid, terms): (terms.first_season, terms.phase_origin)}
        for terms in (dataset.terms, dataset.variance.seasons)
        if terms and (terms.period or terms.harmonics)
    )


def earliest_of(origins: Iterable[Origins]) -> Origins:
    """The earliest origin of each kind."""
    earliest: Origins = {}
    for own in origins:
        for kind, origin in own.items():
            earliest[kind] = min(origin, earliest.get(kind, origin))
    return earliest


def with_origins(dataset: Dataset, origins: Origins) -> Dataset:
    """Start the seasons and harmonics at the origins that like grids share."""
    grid, seasons = dataset.grid, dataset.variance.seasons

    def restarted(terms: Terms) -> Terms:
        season, phase = origins[_kind(grid, terms)]
        return replace(terms, first_season=season, phase_origin=phase)

    if seasons is not None:
        dataset = dataset.with_variance_seasons(restarted(seasons))
    if not (dataset.terms.period or dataset.terms.harmonics):
        return dataset
    return dataset.with_terms(restarted(dataset.terms)).closing()


def closed_rows(design: FloatArray) -> BoolArray:
    """Flag the rows at which the model has no level, and so no prediction."""
    return np.asarray(np.isnan(design).any(axis=1))


def closure(design: FloatArray, terms: int) -> tuple[str, str]:
    """Why rows are closed, and any remedy. `terms` counts the deterministic columns."""
    if not (closed_rows(design) & ~closed_rows(design[:, :terms])).any():
        return "fall in a season", ""
    remedy = " Supply the regressors of any that should be open."
    return "lack a regressor, or fall in a season or category", remedy


def warn_of_closed(design: FloatArray, grid: Grid, start: int, terms: int) -> BoolArray:
    """Flag, with a warning, the closed rows of a design that begins at `start`."""
    if (closed := closed_rows(design)).any():
        labels = grid.labels(start, start + len(design))[closed]
        cause, remedy = closure(design, terms)
        warn(
            f"{len(labels):,} rows {cause} that was never observed: {show(labels, 3)}. "
            f"They are closed, so the result is NaN there.{remedy}",
            ValueWarning,
            topic=cause,
        )
    return closed


def raw_frame(data: Any) -> pd.DataFrame:
    """The columns that a formula is evaluated on."""
    if isinstance(data, dict) and not any(map(np.ndim, data.values())):
        return pd.DataFrame([data])
    if not (is_labelled(data) or is_foreign(data) or isinstance(data, dict)):
        raise TypeError(
            "A model made from a formula takes new data as a DataFrame that holds "
            "the formula's variables, untransformed."
        )
    return pd.DataFrame(as_pandas(data, "data"))


def assemble(
    table: Table,
    endog: Any,
    exog: pd.Series | pd.DataFrame | None,
    labelled: bool,
    terms: Terms,
    exog_names: list[str],
    held_within: tuple[Any, Any],
    transform: Transform,
    placement: placing.Placement | None = None,
    known: FloatArray | None = None,
) -> Dataset:
    """
    Join the response, its floor and ceiling, and its regressors.

    For new data, `known` holds the model's regressors in any first rows that it has.
    """
    if placement:
        rules.require_offered(transform=transform)
    n, index = len(table.grid), endog.index if is_labelled(endog) else None
    if n * (len(terms.names) + len(exog_names)) > MAX_DESIGN:
        raise ValueError(
            f"{n:,} rows of {len(terms.names) + len(exog_names)} regressors are more "
            f"than the limit of {MAX_DESIGN:,} numbers. Use fewer rows or terms."
        )
    for name, low, high in zip(table.names, table.lower.T, table.upper.T, strict=True):
        review.values(np.where(low == high, low, np.nan), str(name))
    table, set_limits = limits.censor(
        table, *held_within, index, known is not None, transform.edges
    )
    sample = Sample(table.lower, table.upper, terms.matrix(table.grid, 0, n))
    if placement:
        sample = placement.apply(sample)
    # A sum that lacks a regressor is refused, once all its rows are together.
    single = sample.lengths == 1 if placement else True
    if terms.closed:
        lost = sample.observed & single & closed_rows(sample.design)[:, None]
        sample = sample.blanked(lost)
        if lost.any():
            warn(
                f"The values at {show(table.grid.index[lost.any(axis=1)], 3)} fall in "
                "a season that the fit never observed, and count as missing. Use "
                "append or apply with refit=True to estimate its level.",
                ValueWarning,
            )
    if exog is not None:
        values = regressors.align(exog, "exog", table, index, labelled)
        for name, column in zip(exog_names, values.T, strict=True):
            review.values(column, name)
        if known is not None and len(known):
            head, rest = np.split(values, [len(known)])
            values = np.vstack([np.where(np.isnan(head), known, head), rest])
        lost = sample.observed & single & np.isnan(values).any(axis=1, keepdims=True)
        sample = replace(
            sample.blanked(lost), design=np.hstack([sample.design, values])
        )
        if lost.any():
            warn(
                f"{np.count_nonzero(lost.any(axis=1)):,} rows have a response but "
                "lack a regressor, and count as missing. Fill it in to use them.",
                ValueWarning,
            )
    return Dataset(
        transforms.modelled(transform, sample, table.grid, table.names),
        table.grid,
        table.names,
        table.is_pandas,
        terms,
        exog_names,
        set_limits,
        inserted=n - table.supplied,
        transform=transform,
        coverage=placement.coverage if placement else Coverage(),
    )

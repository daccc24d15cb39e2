"""What objects show at a prompt. It comes from known values, and never warns."""

import numpy as np
import pandas as pd

from ..._data.dataset import Dataset
from ..._spec.spec import Spec
from ..fitted import Fitted, in_few_words
from ..inference.wald import shown_cov


def headed(heading: str, frame: pd.DataFrame) -> str:
    """A line over a table, which is shortened as pandas' display options ask."""
    with pd.option_context("display.float_format", "{:.6g}".format):
        return f"{heading}\n{frame!r}"


def _extent(dataset: Dataset) -> str:
    """The number of rows, with the first and the last if they have labels."""
    grid, size = dataset.grid, len(dataset.grid)
    text = f"{size:,} row{'s' * (size != 1)}"
    if dataset.is_pandas:
        first, last = (grid.labels(at, at + 1).astype(str)[0] for at in (0, size - 1))
        text += f", {first} to {last}"
    return text + ", data removed" * dataset.removed


def _counts(observed: int, censored: int, missing: int) -> str:
    return f"{observed:,} observed ({censored:,} censored), {missing:,} missing"


def of_model(name: str, spec: Spec, dataset: Dataset) -> str:
    """A model's orders, and the extent of its data."""
    series = in_few_words(spec.variables.series)
    text = f"{name}{spec.title} for {series}: {_extent(dataset)}"
    if dataset.removed:
        return text
    own, informed = dataset.own, dataset.history.informed[dataset.lead :]
    masks = own.observed, own.censored, ~informed
    return f"{text}\n{_counts(*map(int, map(np.count_nonzero, masks)))}"


def of_results(fitted: Fitted) -> str:
    """The estimates and any standard errors, under the facts of the fit."""
    estimates, columns = fitted.estimates, {"coef": fitted.estimates.params}
    if (cov := shown_cov(fitted)) is not None:
        errors = np.sqrt(np.abs(cov.diagonal()))
        columns["std err"] = np.where(fitted.spec.free, errors, np.nan)
    method = f"method={estimates.method!r}" if estimates.method else "given parameters"
    if estimates.shrinkage:
        method += f", shrink={estimates.shrinkage.tightness:.3g}"
    heading = (
        f"Results of {fitted.title} for {fitted.dependent}: {_extent(fitted.dataset)}\n"
        f"{_counts(fitted.nobs, fitted.ncensored, fitted.counts['missing'])}; {method}"
        + ", not converged"
        * (not estimates.converged)
    )
    return headed(heading, pd.DataFrame(columns, fitted.spec.names))

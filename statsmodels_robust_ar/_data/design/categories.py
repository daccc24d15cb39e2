"""Categories of a formula that the first rows of the data leave unobserved."""

from dataclasses import replace

import numpy as np

from ..._engine.linalg import independent_columns
from ..dataset import Dataset


def closing_by(dataset: Dataset, rows: int) -> Dataset:
    """
    Close the categories with no value in the first `rows` rows, and blank them.

    The result serves to fit and filter. It takes no new rows, since its formula
    still makes a column for every category.
    """
    formula, names = dataset.formula, dataset.design_names
    if formula is None or not formula.levels:
        return dataset
    sample, fixed = dataset.sample, len(dataset.terms.names)
    coded = [
        at
        for at in range(fixed, len(names))
        if any(f"{code}[" in names[at] for code in formula.levels)
    ]
    design, observed = sample.design, np.asarray(sample.informed.any(axis=1))
    # Last to first, so that if the reference is absent the next takes its place.
    order = [at for at in range(len(names)) if at not in coded] + coded[::-1]
    if dataset.terms.differenced:
        design = np.column_stack([design, np.ones(len(design))])
        order.insert(0, len(names))
    size = np.abs(design[observed]).max(axis=0, initial=0.0)
    design = design / np.where(size > 0, size, 1.0)
    early = design[: dataset.lead + rows][
        sample[: dataset.lead + rows].informed.any(axis=1)
    ]
    if not len(early):
        return dataset
    kept = independent_columns(np.asarray(np.linalg.qr(early, mode="r")), order)
    spare = [at for at in coded if at not in kept]
    if not spare:
        return dataset
    relation = np.linalg.lstsq(early[:, kept], early[:, spare], rcond=None)[0]
    broken = np.abs(design[:, spare] - design[:, kept] @ relation) > 1e-6
    if not broken[observed].any():
        return dataset
    design = np.delete(sample.design, spare, axis=1)
    design[broken.any(axis=1)] = np.nan
    return replace(
        dataset,
        sample=replace(sample, design=design).without_closed(),
        exog_names=[names[at] for at in range(fixed, len(names)) if at not in spare],
    )

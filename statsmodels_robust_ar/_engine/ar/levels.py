"""Which values fix the levels of the differenced series of a vector autoregression."""

import numpy as np

from ..._typing import BoolArray
from ..sample import Sample


class Levels:
    """
    The *anchor* of each such series: its first exact value, or else closed interval.

    Attributes
    ----------
    anchors : ndarray of bool, shape (n, d)
    fixed, open_ended : ndarray of bool, shape (d,)
        The series that have one, and those whose only values are open intervals.
    log_factor : float
        Turns a flat prior on the first levels into conditioning on the anchors.
    """

    def __init__(self, sample: Sample, differenced: tuple[int, ...]) -> None:
        self.anchors: BoolArray = np.zeros(sample.lower.shape, dtype=bool)
        self.log_factor = 0.0
        for j in differenced:
            width = sample.upper[:, j] - sample.lower[:, j]
            rows = np.flatnonzero(sample.exact[:, j])
            for row in rows[:1] if len(rows) else np.flatnonzero(width < np.inf)[:1]:
                self.anchors[row, j] = True
                self.log_factor += np.log(sample.lengths[row, j] / (width[row] or 1.0))
        self.fixed: BoolArray = np.asarray(self.anchors.any(axis=0))
        own = np.isin(np.arange(len(self.fixed)), differenced)
        #: The differenced series of which nothing is known.
        self.closed = own & ~self.fixed
        self.open_ended = self.closed & sample.observed.any(axis=0)

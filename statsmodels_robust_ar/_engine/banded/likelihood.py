"""The exact log-likelihood and score of any sample."""

import numpy as np

from ..._typing import FloatArray
from ..parameters import Layout
from ..sample import Sample
from .gaussian import Problem
from .posterior import Posterior, collapse


def _posterior(
    sample: Sample, layout: Layout, params: FloatArray
) -> tuple[Posterior, float]:
    beta, process = layout.unpack(params)
    sample, log_widths = collapse(sample[sample.span], process.sigma)
    return Posterior(Problem(sample, layout.order), beta, process), log_widths


def loglike(sample: Sample, layout: Layout, params: FloatArray) -> tuple[float, float]:
    """Return the log-likelihood and its numerical standard error."""
    if not sample.observed.any():
        return 0.0, 0.0
    posterior, log_widths = _posterior(sample, layout, params)
    value, error = posterior.loglike()
    return value + log_widths, error


def score(sample: Sample, layout: Layout, params: FloatArray) -> FloatArray:
    """Return the gradient of the log-likelihood."""
    if not sample.observed.any():
        return np.zeros(layout.size)
    return _posterior(sample, layout, params)[0].score(layout)

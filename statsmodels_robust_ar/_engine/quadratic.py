"""The likelihood as a function of the regression alone, when the errors are normal."""

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol, runtime_checkable

from .._typing import FloatArray
from .solver import Surface


class Quadratic(NamedTuple):
    """
    The log-likelihood at a point, and its first two derivatives in the regression.

    Without censoring it has no others.

    Attributes
    ----------
    value : float
    slope : ndarray, shape (k d,)
    information : ndarray, shape (k d, k d)
        The negative Hessian. Censored cells enter by their Gaussian stand-ins.
    sites : object
        Those stand-ins, or None.
    """

    value: float
    slope: FloatArray
    information: FloatArray
    sites: Any


class Information(NamedTuple):
    """
    The information `J` on the regression, and how it moves with the parameters.

    Given a matrix `R`, `gradient` returns that of ``-trace(R' J R) / 2``.
    """

    matrix: FloatArray
    gradient: Callable[[FloatArray], FloatArray]


@runtime_checkable
class Curved(Protocol):
    """A surface that may know its own second derivatives."""

    def curvature(self, params: FloatArray, root: FloatArray) -> FloatArray | None:
        """The negative Hessian along the columns of `root`; None to use differences."""


class NormalSurface(Surface, Protocol):
    """The surface of a model with normal errors."""

    def quadratic(self, params: FloatArray) -> Quadratic:
        """Expand the log-likelihood in the regression, at `params`."""

    def observed_information(self, params: FloatArray, sites: Any) -> Information:
        """The information at `params`, with the `sites` of a `Quadratic` held fixed."""

"""Risk from wrong coefficients, initial values and bilinear terms."""

from ..diagnostics import Diagnostics


class DistortionRisk(Diagnostics):
    """Risk from wrong coefficients, initial values and bilinear terms."""

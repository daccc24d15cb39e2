"""All sources of forecast risk in one report."""

from .distortions import DistortionRisk


class RiskReport(DistortionRisk):
    """All sources of forecast risk in one report."""

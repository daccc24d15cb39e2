"""Risk from wrong coefficients, initial values and bilinear terms."""

from ..diagnostics import Diagnostics


class DistortionRisk(Diagnostics):
    """Risk from wrong coefficients, initial values and bilinear terms."""

    def _one_series(self, method_name: str) -> None:
        """Refuse several series in a method whose theory covers one."""
        if self._layout.dim > 1:
            raise ValueError(
                f"{method_name} is for one series, but this model has "
                f"{self._layout.dim}. Fit a RobustAR to the series of interest."
            )

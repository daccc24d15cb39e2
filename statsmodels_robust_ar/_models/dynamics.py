"""How several series move each other."""

from .forecasting import Forecasting


class Dynamics(Forecasting):
    """How several series move each other."""

"""Results methods that draw."""

from .diagnostics import Diagnostics


class Pictures(Diagnostics):
    """Results methods that draw."""

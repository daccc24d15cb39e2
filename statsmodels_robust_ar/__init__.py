"""Autoregressions for time series with gaps and censored values."""

__version__ = "0.1.0"

"""The ``"censored"`` column type. Importing it registers the dtype and accessor."""

from .array import CensoredDtype
from .series import censored, interval_censored

__all__ = ["CensoredDtype", "censored", "interval_censored"]

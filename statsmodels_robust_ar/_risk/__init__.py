"""Forecast risk, one kind of distortion per module, as functions of arrays."""

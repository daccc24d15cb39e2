"""Forecast risk: a module for each source, with its mathematics and its table."""

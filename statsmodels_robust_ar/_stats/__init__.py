"""Correlations, residual tests and outliers, as functions of arrays."""

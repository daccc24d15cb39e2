"""Estimators, one per module, as functions of arrays."""

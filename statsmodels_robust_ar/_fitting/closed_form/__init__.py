"""Estimators that need no search, one per module."""

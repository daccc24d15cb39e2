"""Estimation: the likelihood search and the checks around it."""

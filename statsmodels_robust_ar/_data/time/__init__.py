"""Dates, frequencies and the regular grid."""

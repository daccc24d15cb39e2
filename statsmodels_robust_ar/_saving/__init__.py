"""Saved state: a reader for each format, and the paths that old pickles name."""

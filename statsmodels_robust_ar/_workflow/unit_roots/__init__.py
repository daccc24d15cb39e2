"""The augmented Dickey-Fuller and KPSS tests, with gaps and censoring."""

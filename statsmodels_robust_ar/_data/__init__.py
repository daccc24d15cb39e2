"""Reading pandas input: censored columns, the time grid and regressors."""

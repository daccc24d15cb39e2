"""The solver for an autoregression with Student-t innovations."""

"""The solver for differencing, moving averages and noise."""

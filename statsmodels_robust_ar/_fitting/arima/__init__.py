"""The search for the maximum of an ARIMA likelihood."""

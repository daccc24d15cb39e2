"""The automatic choice of an ARIMA model."""

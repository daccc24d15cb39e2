"""The statsmodels subclasses, which check input and label output."""

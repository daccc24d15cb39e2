"""The forecast-risk methods of the results, one kind of distortion per module."""

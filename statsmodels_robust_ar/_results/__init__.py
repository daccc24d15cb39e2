"""A fit, its labels and predictions, and a file for each topic of the results."""

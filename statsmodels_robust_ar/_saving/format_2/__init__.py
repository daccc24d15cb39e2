"""The current format, written and read with literal keys."""

"""A model's parameters, as blocks."""

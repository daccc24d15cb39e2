"""Formulas whose responses may be censored and whose rows may be incomplete."""

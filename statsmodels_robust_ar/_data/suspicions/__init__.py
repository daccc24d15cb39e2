"""Every guess at a user's mistake."""

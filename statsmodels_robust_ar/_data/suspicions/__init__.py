"""Every guess at a user's mistake.

The modules here yield doubts, and `review` alone raises or warns of them.
"""

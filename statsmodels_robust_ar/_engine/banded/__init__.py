"""The solver for Gaussian autoregressions, whose precision matrix is banded."""

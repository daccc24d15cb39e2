"""Access to the independently computed values in fixtures/reference_values.json."""

import json
from pathlib import Path

import numpy as np
import pytest

from statsmodels_robust_ar._engine.process import Process

FIXTURES = Path(__file__).parent / "fixtures"
_QUANTITIES = json.loads((FIXTURES / "reference_values.json").read_text())["quantities"]


def floats(values):
    """An array in which null is NaN and "inf" is infinite."""
    return np.array(values, dtype=float)


class Case:
    def __init__(self, case):
        self.inputs = case["inputs"]
        self.expected = case["expected"]
        self.tolerance = case["tolerance"]

    @property
    def process(self):
        coefs, sigma = floats(self.inputs["coefs"]), floats(self.inputs["sigma2"])
        return Process(coefs, sigma) if sigma.ndim else Process.scalar(coefs, sigma)

    def check(self, got, *keys, **tolerance):
        """Compare `got` with the expected value stored under `keys`."""
        expected = self.expected
        for key in keys:
            expected = expected[key]
        expected = floats(expected)
        got = floats(got).reshape(expected.shape)
        np.testing.assert_allclose(got, expected, **(tolerance or self.tolerance))


def cases(quantity):
    """Parametrise a test's `case` argument over one quantity."""
    found = [Case(case) for case in _QUANTITIES[quantity]["cases"]]
    return pytest.mark.parametrize("case", found)

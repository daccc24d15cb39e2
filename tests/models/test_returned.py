"""Whatever a public call returned opens again. Never regenerate the fixtures."""

import gzip
import json
import pickle
from functools import cache

import pandas as pd
import pytest
from numpy.testing import assert_allclose

from tests import returned
from tests.reference import FIXTURES

RECORDED = json.loads((FIXTURES / "returned_format_1.json").read_text())


@cache
def first_release(pandas):
    path = FIXTURES / f"returned_pandas{pandas}_format_1.pickle.gz"
    return pickle.loads(gzip.decompress(path.read_bytes()))


def check(name, value, recorded):
    for found, expected in zip(returned.record(name, value), recorded, strict=True):
        if isinstance(expected, dict):
            assert_allclose(found["numbers"], expected["numbers"], rtol=1e-6, atol=1e-9)
        else:
            assert found == expected


@pytest.mark.parametrize("pandas", [2, 3])
@pytest.mark.parametrize("name", RECORDED)
def test_objects_of_the_first_release(name, pandas):
    if pandas > int(pd.__version__.split(".")[0]):
        pytest.skip(
            "These files hold pandas' own pickles, which do not open backwards."
        )
    value = first_release(pandas)[name]
    check(name, value, RECORDED[name])
    check(name, pickle.loads(pickle.dumps(value)), RECORDED[name])

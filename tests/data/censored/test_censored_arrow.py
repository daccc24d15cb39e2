"""Censored columns in Parquet and Feather files."""

import io
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal, assert_series_equal

from statsmodels_robust_ar import RobustAR, censored, interval_censored

pa = pytest.importorskip("pyarrow")
pq = pytest.importorskip("pyarrow.parquet")

INF = np.inf
FINITE = st.floats(allow_nan=False, allow_infinity=False)
KEY = b"statsmodels_robust_ar.format"


@pytest.fixture
def table():
    return censored(["0.12", "<0.04", "", ">120", "[1, 2]"]).to_frame("y").assign(x=1.0)


def written(table, kind="parquet", **options):
    file = io.BytesIO()
    getattr(table, f"to_{kind}")(file, **options)
    file.seek(0)
    return file


@pytest.mark.parametrize("kind", ["parquet", "feather"])
@settings(max_examples=20, derandomize=True, deadline=None)
@given(st.lists(st.tuples(FINITE, FINITE, st.integers(0, 4))))
def test_round_trip(kind, rows):
    ends = [
        [(a, a), (-INF, a), (a, INF), (-INF, INF), sorted((a, b))][status]
        for a, b, status in rows
    ]
    table = interval_censored(*np.reshape(ends, (-1, 2)).T).to_frame("y")
    found = getattr(pd, f"read_{kind}")(written(table, kind))
    assert found["y"].array.equals(table["y"].array)


def test_dates_slices_and_row_groups(table):
    table = table.set_axis(pd.to_datetime([0, 1, 3, 4, 9], unit="D"))[::-1][1:]
    found = pd.read_parquet(written(table, row_group_size=2))
    assert_frame_equal(found, table, check_index_type=False)
    found.iloc[0, 0] = "<7"  # not a view of Arrow's read-only memory
    assert str(found.iloc[0, 0]) == "<7"


def test_the_layout_is_format_1(table):
    column = pq.read_table(written(table))["y"]
    assert column.type == pa.struct({"lower": pa.float64(), "upper": pa.float64()})
    assert [field.metadata[KEY] for field in column.type] == [b"1", b"1"]
    assert [row and tuple(row.values()) for row in column.to_pylist()] == [
        *((0.12, 0.12), (-INF, 0.04), None, (120, INF), (1, 2))
    ]


def test_a_file_that_another_tool_rewrote(table):
    file = io.BytesIO()
    rows = pq.read_table(written(table))["y"].to_pylist()
    pq.write_table(pa.table({"y": rows}), file, store_schema=False)
    for options in ({}, {"dtype_backend": "pyarrow"}):
        column = pd.read_parquet(file, **options)["y"]
        assert_series_equal(censored(column), table["y"])
        assert_series_equal(column.astype("censored"), table["y"])


@pytest.mark.parametrize("reader", ["pyarrow", "arrow-backed", "records", "polars"])
def test_a_model_reads_the_struct_however_it_was_loaded(table, reader):
    file = written(pd.concat([table] * 3, ignore_index=True))
    data = {
        "pyarrow": lambda: pq.read_table(file),
        "arrow-backed": lambda: pd.read_parquet(file, dtype_backend="pyarrow"),
        "records": lambda: pq.read_table(file).to_pandas(ignore_metadata=True),
        "polars": lambda: pytest.importorskip("polars").read_parquet(file),
    }[reader]()
    expected = RobustAR(pd.read_parquet(file)["y"], lags=1).loglike([1, 0.5, 900])
    assert RobustAR(data["y"], lags=1).loglike([1, 0.5, 900]) == expected
    model = RobustAR.from_formula("y ~ 1", data, lags=1)
    assert model.loglike([1, 0.5, 900]) == expected


@pytest.mark.parametrize(
    ("ends", "message"), [((3.0, 2.0), "above"), ((None, 2.0), "Only one")]
)
def test_bounds_from_a_file_are_checked(ends, message):
    rows = [{"lower": 1.0, "upper": 1.0}, {"lower": ends[0], "upper": ends[1]}]
    for column in (rows, pd.arrays.ArrowExtensionArray(pa.array(rows))):
        with pytest.raises(ValueError, match=f"{message}.*row 1"):
            censored(column)


def test_a_newer_format_is_refused(table):
    fields = [
        pa.field(k, pa.float64(), metadata={KEY: "2"}) for k in ("lower", "upper")
    ]
    newer = pa.array([{"lower": 1, "upper": 1}], pa.struct(fields))
    with pytest.raises(ValueError, match=r"format 2.*Upgrade"):
        table["y"].dtype.__from_arrow__(pa.chunked_array([newer]))


def test_a_schema_may_ask_for_text_or_numbers(table):
    schema = pa.schema({"y": pa.string(), "x": pa.float64()})
    file = written(table, schema=schema)
    assert pq.read_table(file)["y"].to_pylist()[:3] == ["0.12", "<0.04", None]
    assert_frame_equal(pd.read_parquet(file), table)
    assert pa.array(censored([1, None]), pa.float64()).to_pylist() == [1, None]
    with pytest.raises(TypeError, match=r"censored\.lower"):
        pa.array(table["y"], pa.float64())


def test_pyarrow_is_optional_and_the_file_opens_without_this_package(table, tmp_path):
    table.to_parquet(path := tmp_path / "table.parquet")
    code = f"""
import sys, pyarrow.parquet
flat = pyarrow.parquet.read_table({str(path)!r}).flatten()
assert flat.to_pandas(ignore_metadata=True)["y.upper"][1] == 0.04
import pandas, statsmodels.tsa.base.tsa_model
column = pandas.read_parquet({str(path)!r}, dtype_backend="pyarrow")["y"]
assert column.struct.field("upper").dropna().tolist() == [0.12, 0.04, float("inf"), 2]
assert column.isna().tolist() == [False, False, True, False, False]
assert "statsmodels_robust_ar" not in sys.modules
sys.modules.update((name, None) for name in list(sys.modules) if "pyarrow" in name)
import statsmodels_robust_ar
"""
    subprocess.run([sys.executable, "-c", code], check=True)

import multiprocessing
import pickle
import warnings
from concurrent.futures import Future, ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import contextmanager, nullcontext

import numpy as np
import pandas as pd
import pytest
from statsmodels.tools.sm_exceptions import ConvergenceWarning, ValueWarning

import statsmodels_robust_ar as ra
from statsmodels_robust_ar._workflow.panels import tasks
from tests import series

WIDE = pd.DataFrame(
    {name: series.ar([0.6], 80, seed, missing=0.15) for seed, name in enumerate("abc")}
).to_timestamp()
WIDE.index.name = "date"
X = pd.Series(np.random.default_rng(9).normal(size=80), WIDE.index, name="x")
LONG = (
    WIDE.assign(x=X)
    .reset_index()
    .melt(["date", "x"], var_name="site", value_name="y")
    .sample(frac=1, random_state=0)
    .reset_index(drop=True)
)


def one_by_one(data=WIDE, **options):
    fits = {name: ra.RobustAR(data[name], 1, **options).fit() for name in data}
    return pd.DataFrame({name: fit.params for name, fit in fits.items()}).T


def assert_same(panel, expected):
    pd.testing.assert_frame_equal(panel.params, expected, check_names=False, atol=1e-8)


@contextmanager
def dask_cluster(processes=True):
    distributed = pytest.importorskip("distributed")
    with (
        distributed.LocalCluster(
            n_workers=1,
            threads_per_worker=2,
            processes=processes,
            protocol="tcp://",
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        yield client.get_executor()


EXECUTORS = {
    "none": nullcontext,
    "threads": lambda: ThreadPoolExecutor(3),
    "processes": lambda: ProcessPoolExecutor(1, multiprocessing.get_context("spawn")),
    "dask": dask_cluster,
}


@pytest.fixture(scope="module", params=EXECUTORS)
def executor(request):
    with EXECUTORS[request.param]() as running:
        yield running


def test_bad_series_lose_no_other(executor):
    good = WIDE.assign(c=ra.censored(WIDE["c"].clip(-1), left=WIDE["c"] < -1))
    data = good.assign(empty=np.nan, text="broken", short=WIDE["a"][:2])
    with pytest.warns(ValueWarning, match="Not fitted.*3 in all"):
        panel = ra.fit_many(data.iloc[:, [3, 0, 4, 1, 5, 2]], 1, executor=executor)
    assert_same(panel, one_by_one(good))
    assert list(panel.errors) == ["empty", "text", "short"]
    assert "'broken'" in str(panel.errors["text"])
    assert panel.results["c"].ncensored == np.sum(WIDE["c"] < -1)
    expected = ra.RobustAR(good["c"], 1).fit().forecast(2)
    pd.testing.assert_series_equal(panel.results["c"].forecast(2), expected)


def test_long_data_with_a_local_function_in_the_formula(executor):
    def twice(x):
        return 2 * x

    panel = ra.fit_many(LONG, 1, by="site", formula="y ~ twice(x)", executor=executor)
    assert_same(panel, one_by_one(exog=twice(X).rename("twice(x)")))


@pytest.mark.parametrize("options", [{"lags": 1}, {"order": "auto", "period": 1}])
def test_new_rows_bring_the_limit_that_a_column_holds(executor, options):
    data = LONG.assign(low=-1.0, y=LONG["y"].clip(-1.0))
    named = {"by": "site", "formula": "y ~ x", "floor": "low"}
    panel = ra.fit_many(data, executor=executor, **named, **options)
    dates = pd.date_range(WIDE.index[-1], periods=3, freq="MS")[1:]
    later = pd.DataFrame({"x": 0.0, "low": [50.0, 60.0]}, dates)
    forecast = panel.forecast(2, later, scale="observed")
    assert forecast["mean"].tolist() == pytest.approx([50, 60] * 3)
    fit, later = pickle.loads(pickle.dumps(panel)).results["a"], later.assign(y=[-1, 0])
    assert fit.append(later).ncensored == fit.ncensored + 2
    assert fit.append(later.drop(columns="low")).ncensored == fit.ncensored + 1


def test_a_column_named_for_all_keeps_one_named_for_a_series():
    data = LONG.assign(low=-1.0, high=1.0, y=LONG["y"].clip(-1.0))
    limits = {"floor": "low", "ceiling": {"a": "high"}}
    fit = ra.fit_many(data, 1, by="site", formula="y ~ x", **limits).results["a"]
    later = pd.DataFrame({"x": [0.0], "low": -60.0, "high": -50.0})
    assert fit.forecast(1, later, scale="observed").item() == pytest.approx(-50)


def test_warnings_stay_with_their_series(executor):
    filters, show = list(warnings.filters), warnings.showwarning
    with pytest.warns(ConvergenceWarning, match="a, b, c") as caught:
        panel = ra.fit_many(WIDE, 2, maxiter=0, executor=executor)
    assert [notice.filename for notice in caught] == [__file__]
    assert [len(held) for held in panel.warnings.values()] == [1, 1, 1]
    assert (warnings.filters, warnings.showwarning) == (filters, show)


def test_tables_and_forecasts_from_the_workers(executor):
    options = {"by": "site", "formula": "y ~ center(np.exp(x))"}
    panel = ra.fit_many(LONG, 1, executor=executor, **options)
    alone, future = ra.fit_many(LONG, 1, **options), {"x": [0.5, 1.0]}
    pd.testing.assert_frame_equal(panel.table(), alone.table())
    pd.testing.assert_frame_equal(panel.forecast(2, future), alone.forecast(2, future))


def test_dask_loses_the_last_result_and_then_closes(monkeypatch):
    cfexecutor = pytest.importorskip("distributed.cfexecutor")

    def cascade(*futures):
        # What a restart does to a result that is on its way.
        seen.append(futures)
        return None if len(seen) == 3 else relay(*futures)

    seen, relay = [], cfexecutor._cascade_future
    monkeypatch.setattr(cfexecutor, "_cascade_future", cascade)
    monkeypatch.setattr(tasks, "_PATIENCE", 0.2)
    with dask_cluster(processes=False) as executor:
        panel = ra.fit_many(WIDE, 1, executor=executor)
    assert_same(panel, one_by_one())
    pd.testing.assert_frame_equal(panel.table(), ra.fit_many(WIDE, 1).table())


def test_a_lost_task_is_tried_again_series_by_series():
    class Fragile(ThreadPoolExecutor):
        def submit(self, task):
            if 5 not in task.parcel.open().args[0].parts.keys:
                return super().submit(task)
            lost = Future()
            lost.set_exception(MemoryError())
            return lost

    data = pd.DataFrame(np.random.default_rng(0).normal(size=(30, 70)))
    with Fragile(1) as pool, pytest.warns(ValueWarning, match="series 5"):
        panel = ra.fit_many(data, 0, executor=pool)
    assert list(panel.errors) == [5]
    np.testing.assert_allclose(panel.params["const"], data.mean().drop(5))


SHORT = LONG.drop(columns="x").dropna()
TEXT = SHORT.assign(date=SHORT["date"].dt.strftime("%Y-%m-%d"))


@pytest.mark.parametrize(
    ("data", "options"),
    [
        (dict(WIDE.items()), {}),
        (WIDE.reset_index(), {}),
        (WIDE.set_axis(WIDE.index.astype(str)).reset_index(), {}),
        (SHORT, {"by": "site"}),
        (TEXT, {"by": "site"}),
        (SHORT.set_index("date"), {"by": "site"}),
        (SHORT.set_index(["site", "date"])["y"], {"by": "site"}),
        (LONG, {"by": "site", "time": "date", "value": "y"}),
    ],
)
def test_layouts(data, options):
    np.testing.assert_allclose(
        ra.fit_many(data, 1, **options).params, one_by_one(), atol=1e-4
    )


def test_several_keys():
    data = pd.concat([SHORT.assign(depth=depth) for depth in (1, 2)], ignore_index=True)
    panel = ra.fit_many(data, 1, by=["depth", "site"])
    assert panel.params.index.names == ["depth", "site"]
    np.testing.assert_allclose(panel.params.loc[2], one_by_one(), atol=1e-4)


def test_regressors_and_limits_by_column_or_by_series():
    expected, limits = one_by_one(exog=X, floor=-1.0), dict.fromkeys("abc", -1.0)
    long = LONG.assign(lod=-1.0)
    for data, options in [
        (WIDE, {"exog": X, "floor": limits}),
        (WIDE.assign(x=X), {"exog": "x", "floor": pd.Series(limits)}),
        (long, {"by": "site", "exog": ["x"], "floor": "lod"}),
        (long, {"by": "site", "value": "y", "exog": long["x"], "floor": long["lod"]}),
    ]:
        assert_same(ra.fit_many(data, 1, **options), expected)


def test_warns_of_different_steps():
    with pytest.warns(ValueWarning, match="different time steps"):
        ra.fit_many({"a": WIDE["a"], "b": WIDE["b"][::2]}, 1)


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (WIDE, {"trnd": "c"}, "no arguments"),
        (WIDE, {"method": "ols"}, "method must be"),
        (WIDE, {"executor": 4}, "concurrent.futures"),
        (WIDE, {"floor": {"z": 0}}, "floor names z"),
        (WIDE, {"formula": "a ~ b"}, "needs by="),
        (LONG, {"by": "place"}, "by names 'place'"),
        (LONG, {"by": "site"}, "Cannot tell the response"),
        (SHORT, {"by": "site", "floor": np.zeros(len(SHORT))}, "in a column"),
        (SHORT.drop(columns="date"), {"by": "site"}, "times are unknown"),
    ],
)
def test_refuses(data, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        ra.fit_many(data, 1, **options)


def sensors(form, **lengths):
    days = pd.date_range("2024-03-01", periods=40).strftime(form)
    values = np.random.default_rng(0).normal(size=40)
    return pd.concat(
        pd.DataFrame({"site": name, "date": days[:n], "y": values[:n]})
        for name, n in lengths.items()
    ).reset_index(drop=True)


@pytest.mark.parametrize("form", ["%d/%m/%Y", "%m/%d/%Y %I:%M %p"])
@pytest.mark.parametrize("bad", ["soon", None, "31/02/2024", "02/30/2024"])
def test_the_whole_column_settles_day_and_month(form, bad):
    data = sensors(form, short=11, long=40, broken=40)
    data.loc[len(data) - 5, "date"] = bad
    with pytest.warns(ValueWarning, match="Not fitted"):
        fits = ra.fit_many(data, 1, by="site", time="date")
    assert list(fits.errors) == ["broken"]
    assert not fits.warnings
    assert fits.results["short"].forecast(1).index[0] == pd.Timestamp("2024-03-12")


def test_series_in_different_formats_settle_nothing():
    data = pd.concat([sensors("%d/%m/%Y", short=11, a=40), sensors("%m/%d/%Y", b=40)])
    with pytest.warns(ValueWarning, match="Cannot tell the day"):
        fits = ra.fit_many(data, 1, by="site", time="date")
    assert list(fits.results) == ["a", "b"]

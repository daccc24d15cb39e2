"""Whatever is done in other processes, a panel is the one that is fitted here."""

import copy
import copyreg
import pickle
import warnings
from concurrent.futures import Executor, Future

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal, assert_series_equal

import statsmodels_robust_ar as ra
from statsmodels_robust_ar._models.base import RobustModel
from statsmodels_robust_ar._workflow import degenerate
from statsmodels_robust_ar._workflow.panels import running
from statsmodels_robust_ar._workflow.panels.shares import Rows
from tests.workflow.panels.test_panel import LONG, WIDE, X


class Remote(Executor):
    """Pickles each task and its answer, as a process pool does."""

    count, working, closed = 0, False, False

    def submit(self, task):
        if self.closed:
            raise RuntimeError("cannot schedule new futures after shutdown")
        future, self.count, self.working = Future(), self.count + 1, True
        try:
            future.set_result(sent(sent(task)()))
        except Exception as error:
            future.set_exception(error)
        self.working = False
        return future

    def shutdown(self):
        self.closed = True


class Awkward(Exception):
    def __init__(self, part, whole):
        super().__init__(f"{part} of {whole}")


def sent(value):
    return pickle.loads(pickle.dumps(value))


@pytest.fixture(autouse=True)
def batches_of_several(monkeypatch):
    monkeypatch.setattr(running, "_TASKS", 2)


def outcome(data, executor, future, options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        fits = ra.fit_many(data, executor=executor, **options)
        frames = [fits.params, fits.table(0.1), fits.forecast(2, **future)]
    texts = [str(one.message) for one in caught], repr(fits.errors), repr(fits.warnings)
    return fits, frames, texts


RAGGED = LONG[(LONG["site"] == "c") | (LONG["date"] > WIDE.index[4])]
AHEAD = pd.date_range(WIDE.index[-1], periods=3, freq="MS", name="date")[1:]
FUTURE = pd.DataFrame({"site": [*"acca"], "date": AHEAD[[0, 0, 1, 1]], "x": range(4)})
BY = {"lags": 1, "by": "site"}
CASES = {
    "failures": (WIDE.assign(flat=2.0, text="?", few=WIDE["a"][:2]), {"lags": 1}, {}),
    "array": (WIDE.to_numpy(), {"lags": 1, "method": "reml", "floor": {1: -1}}, {}),
    "mapping": (dict(WIDE.items()), {"lags": 1, "exog": X}, {"exog": [1, 2]}),
    "ceiling": (WIDE, {"lags": 1, "ceiling": {"b": 1.0}, "trend": "ct"}, {}),
    "unnamed": (WIDE.set_axis([1.0, np.nan, 2.0], axis=1), {"lags": 1}, {}),
    "seasons": (RAGGED, BY | {"value": "y", "seasonal": True, "period": 3}, {}),
    "harmonics": (RAGGED, BY | {"value": "y", "fourier": 1}, {}),
    "columns": (
        LONG.assign(lod=-1.5),
        BY | {"exog": "x", "floor": "lod"},
        {"exog": FUTURE},
    ),
    "formula": (
        RAGGED,
        BY | {"formula": "y ~ bs(np.tanh(x), df=3) + C(x > 0)", "variance": "~ x"},
        {"exog": {"x": [0.1, -0.1]}},
    ),
    "ensemble": (np.exp(WIDE[["a"]][:16].to_numpy()), {"order": "ensemble"}, {}),
}


@pytest.mark.parametrize("case", CASES)
def test_workers_change_nothing(case):
    data, options, future = CASES[case]
    alone, expected, said = outcome(data, None, future, options)
    fits, frames, texts = outcome(data, executor := Remote(), future, options)
    assert texts == said
    for frame, wanted in zip(frames, expected, strict=True):
        assert_frame_equal(frame, wanted, rtol=1e-9)
    assert [*map(type, fits.results.values())] == [*map(type, alone.results.values())]
    assert executor.count >= (2 if case == "unnamed" else 3)


@pytest.mark.parametrize("options", [{"value": "y"}, {"formula": "y ~ np.sin(x)"}])
def test_no_model_is_built_here_until_it_is_asked_for(options, monkeypatch):
    executor, here, set_up = Remote(), [], RobustModel._set_up

    def spy(model, dataset, spec):
        # The arguments are checked on a short model of placeholder data.
        if not executor.working and len(dataset.grid) == len(WIDE):
            here.append(1)
        set_up(model, dataset, spec)

    monkeypatch.setattr(RobustModel, "_set_up", spy)
    fits = ra.fit_many(LONG, 1, by="site", executor=executor, **options)
    fits.table(), fits.forecast(1, {"x": [0.0]} if "formula" in options else None)
    assert list(fits.results) == [*"abc"] and "a" in fits.results and repr(fits)
    assert (executor.count, here) == (6, [])
    assert fits.results["c"] is fits.results["c"] and here == [1]


def test_a_formula_keeps_the_values_that_its_names_had():
    power = 2
    options = {"by": "site", "formula": "y ~ I(x**power)"}
    fits = ra.fit_many(LONG, 1, executor=Remote(), **options)
    expected = ra.fit_many(LONG, 1, **options).forecast(1, {"x": [3.0]})
    power += 1
    assert_frame_equal(fits.forecast(1, {"x": [3.0]}), expected)


def test_a_formula_that_fails_gives_each_series_its_error(monkeypatch):
    def with_cause(error):
        return ValueError, error.args, {"cause": error.__context__}

    # Dask has errors pickled with their causes, and patsy's cannot be.
    monkeypatch.setitem(copyreg.dispatch_table, ValueError, with_cause)
    with pytest.warns(match="3 in all"):
        found, expected = (
            ra.fit_many(LONG, 1, by="site", formula="y ~ x +", executor=executor).errors
            for executor in (Remote(), None)
        )
    assert repr(found) == repr(expected) == repr(sent(expected))


def test_an_error_that_cannot_be_unpickled_keeps_its_message(monkeypatch):
    def refuse(model, options):
        raise Awkward(1, 2)

    # Importing Dask makes every error class that exists by then picklable.
    monkeypatch.delitem(copyreg.dispatch_table, Awkward, raising=False)
    monkeypatch.setattr(degenerate, "fit", refuse)
    with pytest.warns(match="3 in all.*Awkward: 1 of 2"):
        ra.fit_many(WIDE, 1, executor=Remote())


def test_a_name_of_a_class_that_no_worker_can_import():
    cloudpickle = pytest.importorskip("cloudpickle")

    class Site(str):
        pass

    class ByValue(Remote):
        def submit(self, task):
            future = Future()
            future.set_result(pickle.loads(cloudpickle.dumps(sent(task)())))
            return future

    fits = ra.fit_many({Site("a"): WIDE["a"]}, 1, executor=ByValue())
    assert_series_equal(
        fits.results["a"].params, ra.RobustAR(WIDE["a"], 1).fit().params
    )


def test_tables_outlive_the_executor_the_data_and_saving():
    data, alone = WIDE.copy(), ra.fit_many(WIDE, 1)
    fits = ra.fit_many(data, 1, executor=(executor := Remote()))
    executor.shutdown()
    data.iloc[:] = 0.0
    for step in (lambda same: same, copy.copy, sent):
        assert_frame_equal(step(fits).table(), alone.table())
        assert_frame_equal(step(fits).forecast(2), alone.forecast(2))
    assert_series_equal(fits.results["a"].resid, alone.results["a"].resid)


def test_tables_follow_results_that_were_replaced_or_removed():
    panels = [ra.fit_many(WIDE, 1, executor=executor) for executor in (Remote(), None)]
    for fits in panels:
        fits.results["a"] = ra.RobustAR(WIDE["a"], 2).fit()
        fits.results["c"] = fits.results["c"].append([0.5])
    assert_frame_equal(panels[0].table(), panels[1].table())
    assert_frame_equal(panels[0].forecast(), panels[1].forecast())
    del panels[0].results["b"], panels[1].results["b"]
    assert_frame_equal(panels[0].forecast(), panels[1].forecast())
    assert list(panels[0].forecast().index.get_level_values(0)) == ["a", "c"]


@pytest.mark.parametrize("executor", [Remote(), None])
def test_rows_keep_their_names_when_results_are_moved_or_renamed(executor):
    fits = ra.fit_many(WIDE, 1, executor=executor)
    before = fits.forecast(2)
    fits.results["a"] = fits.results.pop("a")
    fits.results["d"] = fits.results.pop("b")
    assert_frame_equal(
        fits.forecast(2).sort_index(), before.rename({"b": "d"}).sort_index()
    )


@pytest.mark.parametrize("model", [{"lags": 1}, {"order": "auto"}])
def test_shifts_in_sums_are_refused_at_once(model):
    with pytest.raises(ValueError, match="shifts= is for values of single periods"):
        ra.fit_many(WIDE, sums="gap", shifts=0.01, **model)


def test_a_wrong_argument_raises_here():
    with pytest.raises(TypeError, match="stesp"):
        ra.fit_many(WIDE, 1, executor=Remote()).forecast(stesp=2)


@pytest.mark.parametrize(
    "read",
    [
        lambda d: d.get("c"),
        lambda d: d.pop("c"),
        lambda d: d.popitem()[1],
        lambda d: d.setdefault("c"),
        lambda d: [*d.values()][-1],
        lambda d: next(reversed(d.items()))[1],
        lambda d: {**d}["c"],
        lambda d: dict(d)["c"],
        lambda d: d.copy()["c"],
        lambda d: (d | {})["c"],
        lambda d: ({} | d)["c"],
        lambda d: sent(d)["c"],
        lambda d: pd.Series(d)["c"],
    ],
)
def test_the_results_are_a_dict(read):
    fits = ra.fit_many(WIDE, 0, executor=Remote())
    assert isinstance(fits.results, dict)
    assert read(fits.results).params["const"] == pytest.approx(WIDE["c"].mean())


@settings(max_examples=20)
@given(st.lists(st.integers(0, 4), max_size=20), st.lists(st.integers(0, 5)))
def test_a_block_of_rows_holds_the_slices_of_its_series(names, keys):
    data = pd.Series(range(len(names)), names)
    positions = {key: np.flatnonzero(data.index == key) for key in names}
    block = Rows(data, positions).only(keys)
    for key in keys:
        wanted = [at for at, name in enumerate(names) if name == key]
        assert list(block.get(key) if wanted else []) == wanted
        assert wanted or block.get(key) is None

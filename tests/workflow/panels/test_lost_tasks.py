"""Whatever befalls an executor, the fits that it finished are kept."""

import pickle
import threading
import time
from concurrent.futures import CancelledError, Executor, Future, ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from statsmodels.tools.sm_exceptions import ValueWarning

import statsmodels_robust_ar as ra
from statsmodels_robust_ar._workflow.panels import tasks

DATA = pd.DataFrame(np.random.default_rng(0).normal(size=(30, 4)))


class Cancelling(Executor):
    """Cancels the tasks with the given serial numbers, and runs the others."""

    def __init__(self, *lost):
        self.lost, self.count = lost, 0

    def submit(self, task):
        future = Future()
        future.cancel() if self.count in self.lost else future.set_result(task())
        self.count += 1
        return future


def test_a_cancelled_task_is_run_again():
    panel = ra.fit_many(DATA, 0, executor=Cancelling(1, 2))
    assert_allclose(panel.params["const"], DATA.mean())


def test_a_task_that_a_restart_leaves_unsettled_is_run_again(monkeypatch):
    class Forgetful(Cancelling):
        def submit(self, task):
            future = super().submit(task)
            return Future() if self.count == 1 else future

    monkeypatch.setattr(tasks, "_PATIENCE", 0.01)
    panel = ra.fit_many(DATA, 0, executor=Forgetful(1, 2))
    assert_allclose(panel.params["const"], DATA.mean())


class Silent(Cancelling):
    """Never settles the tasks with the given serial numbers."""

    def submit(self, task):
        future = super().submit(task)
        return Future() if future.cancelled() else future


@pytest.mark.parametrize("stuck", [(3,), (3, 4), (0, 1, 2, 3)])
def test_a_stuck_task_is_run_again_though_none_was_cancelled(stuck, monkeypatch):
    monkeypatch.setattr(tasks, "_PATIENCE", 0.01)
    executor = Silent(*stuck)
    panel = ra.fit_many(DATA, 0, executor=executor)
    assert_allclose(panel.params["const"], DATA.mean())
    assert executor.count == 4 + len(stuck)


def test_a_stuck_task_is_copied_again_if_its_copy_is_cancelled(monkeypatch):
    class Restarting(Cancelling):
        def submit(self, task):
            future = super().submit(task)
            return Future() if self.count == 4 else future

    monkeypatch.setattr(tasks, "_PATIENCE", 0.01)
    panel = ra.fit_many(DATA, 0, executor=Restarting(4))
    assert_allclose(panel.params["const"], DATA.mean())


def test_a_stuck_task_is_given_up_once_the_executor_has_closed(monkeypatch):
    class Closed(Silent):
        def submit(self, task):
            if self.count == 4:
                raise RuntimeError("Client is closed.")
            return super().submit(task)

    monkeypatch.setattr(tasks, "_PATIENCE", 0.01)
    with pytest.warns(ValueWarning, match="series 2, 3 .*Client is closed"):
        panel = ra.fit_many(DATA, 0, executor=Closed(2, 3))
    assert_allclose(panel.table().xs("const", level=1)["coef"], DATA.mean()[:2])


def test_a_pool_that_is_at_work_gets_no_copy(monkeypatch):
    class Slow(ThreadPoolExecutor):
        def submit(self, task):
            submitted.append(task)
            return super().submit(lambda: time.sleep(0.2) or task())

    monkeypatch.setattr(tasks, "_PATIENCE", 0.05)
    submitted = []
    with Slow(1) as pool:
        pool.submit(int).result()
        ra.fit_many(DATA[[0]], 0, executor=pool)
    assert len(submitted) == 2


@pytest.mark.parametrize("kind", [Cancelling, Silent])
def test_tables_do_here_what_the_executor_loses(kind, monkeypatch):
    monkeypatch.setattr(tasks, "_PATIENCE", 0.01)
    panel, alone = ra.fit_many(DATA, 0, executor=kind(4, 5, 11)), ra.fit_many(DATA, 0)
    pd.testing.assert_frame_equal(panel.table(), alone.table())
    pd.testing.assert_frame_equal(panel.forecast(2), alone.forecast(2))


def test_a_slow_task_outlives_the_failure_of_its_copy(monkeypatch):
    class Slow(Cancelling):
        def submit(self, task):
            future = super().submit(task)
            if self.count == 1:
                self.slow, self.answer = Future(), future.result()
                return self.slow
            if self.count == 5:
                threading.Timer(0.05, self.slow.set_result, [self.answer]).start()
                (future := Future()).set_exception(MemoryError())
            return future

    monkeypatch.setattr(tasks, "_PATIENCE", 0.01)
    executor = Slow(1)
    panel = ra.fit_many(DATA, 0, executor=executor)
    assert_allclose(panel.params["const"], DATA.mean())
    assert executor.count == 6


def test_a_task_cancelled_twice_is_an_error_of_its_series():
    with pytest.warns(ValueWarning, match="series 1: Its task was cancelled"):
        panel = ra.fit_many(DATA, 0, executor=Cancelling(1, 4))
    assert_allclose(panel.params["const"], DATA.mean().drop(1))
    assert isinstance(panel.errors[1], CancelledError)
    assert "cancelled" in str(pickle.loads(pickle.dumps(panel)).errors[1])


def test_a_pool_that_shuts_down_midway_neither_hangs_nor_loses_fits():
    class Closing(ThreadPoolExecutor):
        def submit(self, task):
            def run():
                queued.wait()
                self.shutdown(wait=False, cancel_futures=True)
                return task()

            submitted.append(super().submit(run))
            if len(submitted) == DATA.shape[1]:
                queued.set()
            return submitted[-1]

    queued, submitted = threading.Event(), []
    with Closing(1) as pool, pytest.warns(ValueWarning, match="3 in all"):
        panel = ra.fit_many(DATA, 0, executor=pool)
    assert_allclose(panel.params["const"], DATA.mean()[:1])
    with pytest.raises(RuntimeError, match="after shutdown"):
        ra.fit_many(DATA, 0, executor=pool)

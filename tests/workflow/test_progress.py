import sys
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pytest

import statsmodels_robust_ar as ra
from statsmodels_robust_ar import _progress
from tests import series

pytest.importorskip("tqdm")
Y = series.ar([0.5], 60, missing=0.1)
CENSORED = ra.RobustAR(Y, 1, floor=-0.5)
JOBS = {
    "3/3": lambda **how: ra.select_order(Y, 2, **how),
    "10/10": lambda **how: ra.backtest(CENSORED, 50, refit=4, **how),
    "2/2": lambda **how: ra.fit_many({"a": Y, "b": -Y}, 1, **how),
    " evaluations": CENSORED.fit,
}


@pytest.mark.parametrize("total", JOBS)
@pytest.mark.parametrize(
    ("place", "asked", "shown"),
    [
        ("file", None, False),
        ("file", True, True),
        ("terminal", None, True),
        ("terminal", False, False),
        ("notebook", None, True),
    ],
)
def test_bar_runs_to_its_end(total, place, asked, shown, capsys, monkeypatch):
    monkeypatch.setattr(_progress, "_DELAY", 0)
    monkeypatch.setattr(_progress, "find_spec", lambda name: None)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: place == "terminal")
    if place == "notebook":
        shell = SimpleNamespace(get_ipython=lambda: SimpleNamespace(kernel=None))
        monkeypatch.setitem(sys.modules, "IPython", shell)
    JOBS[total](progress=asked)
    out, err = capsys.readouterr()
    assert not out
    assert total in err if shown else not err


def test_short_runs_show_no_bar(capsys, monkeypatch):
    monkeypatch.setattr(_progress, "_DELAY", 1e6)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    JOBS["3/3"]()
    CENSORED.fit()
    assert not capsys.readouterr().err


def test_tqdm_is_needed_only_when_a_bar_is_asked_for(monkeypatch):
    monkeypatch.setitem(sys.modules, "tqdm", None)
    monkeypatch.setattr(_progress, "_in_terminal", lambda: True)
    assert len(JOBS["3/3"]().table) == 3
    with pytest.raises(ImportError, match="needs tqdm"):
        JOBS["3/3"](progress=True)
    assert CENSORED.fit().converged
    with pytest.raises(ImportError, match="needs tqdm"):
        CENSORED.fit(progress=True)


@pytest.fixture
def bars(monkeypatch):
    """The bars that are made, in a terminal where every run is long."""
    made = []

    class Bar(_progress._bar_class(required=True)):
        def __init__(self, **options):
            super().__init__(**options)
            made.append(self)

    monkeypatch.setattr(_progress, "_DELAY", 0)
    monkeypatch.setattr(_progress, "_in_terminal", lambda: True)
    monkeypatch.setattr(_progress, "_bar_class", lambda required: Bar)
    return made


def in_threads(**how):
    with ThreadPoolExecutor(1) as pool:
        ra.fit_many({"a": Y, "b": -Y}, 1, floor=-0.5, executor=pool, **how)


NESTED = {
    "fit": lambda **how: CENSORED.fit(outliers=0.01, shrink="auto", **how),
    "select_order": lambda **how: ra.select_order(
        Y, 1, floor=-0.5, outliers=0.01, shrink=0.2, **how
    ),
    "backtest": JOBS["10/10"],
    "fit_many": in_threads,
}


@pytest.mark.parametrize("job", NESTED)
def test_inner_fits_show_no_bar(job, bars):
    NESTED[job](progress=False)
    assert not bars
    NESTED[job]()
    assert [bar.desc for bar in bars] == [job]


def test_the_bar_of_an_arima_fit_counts_and_is_closed(bars):
    ra.RobustARIMA(Y, order=(1, 0, 1)).fit()
    (bar,) = bars
    assert bar.n > 1 and bar.disable
    with pytest.raises(TypeError, match="True, False or None"):
        CENSORED.fit(progress="yes")

"""What a user sees at a prompt and in an editor: reprs, help and the names of types."""

import copy
import inspect
import pickle
import re
import warnings
from functools import cache

import numpy as np
import pytest

import statsmodels_robust_ar as ra
from statsmodels_robust_ar import typing as public
from statsmodels_robust_ar._saving.format_2.returned import _KINDS
from tests import returned

DATA = returned.frame()


@cache
def objects():
    """One of each class that a public call returns."""
    found = returned.build()
    ar, var = found["selection"].results, ra.RobustVAR(DATA[["a", "b"]], 1).fit()
    arima = ra.auto_arima(DATA["a"], d=0, max_p=1, max_q=0, period=1)
    pooled = ra.PooledAR(np.random.default_rng(0).normal(size=(9, 8)), 1).fit()
    column, slim = ra.censored(["0.5", "<0.2", None]), copy.copy(var)
    slim.remove_data()
    fits = {"ar": ar, "arima": arima.results, "var": var, "pooled": pooled}
    fits["slim"] = slim
    return found | {
        **{f"results_{name}": fit for name, fit in fits.items()},
        **{f"model_{name}": fit.model for name, fit in fits.items()},
        "auto_arima": arima,
        "total": found["forecast"].aggregate(),
        "ensemble": ra.ensemble([ar, arima.results]),
        "unit_root": ra.adfuller(DATA["x"]),
        "causality": var.test_causality("a"),
        "contrasts": ar.t_test("const = 0"),
        "table": found["summary"].tables[1],
        "array": column.array,
        "scalar": column[1],
        "accessor": column.censored,
    }


def test_every_returned_class_is_among_the_objects():
    classes = [getattr(public, name) for name in public.__all__]
    for cls in classes + [row[0] for row in _KINDS.values()]:
        assert any(isinstance(value, cls) for value in objects().values()), cls


def test_every_returned_class_has_a_public_name_or_is_one_of_statsmodels():
    named = tuple(getattr(public, name) for name in public.__all__)
    for name, value in objects().items():
        bases = (cls.__module__.split(".")[0] for cls in type(value).__mro__)
        assert isinstance(value, (*named, ra.PooledAR)) or "statsmodels" in bases, name


def test_every_object_prints_its_contents():
    for name, value in objects().items():
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            text = repr(value)
        assert not re.search(r" at 0x|statsmodels_robust_ar|<class", text + str(value))
        assert re.search(r"\d", text) and len(text.splitlines()) < 70, name
        assert repr(pickle.loads(pickle.dumps(value))) == text, name


def test_what_a_model_and_its_results_print():
    y = DATA["a"].to_period("M")[:3] * 0 + [1.0, np.nan, 0.0]
    model = ra.RobustAR(y, 1, floor=0.0)
    facts = "RobustAR(1) for a: 3 rows, 2015-01 to 2015-03\n"
    facts += "2 observed (1 censored), 1 missing"
    assert repr(model) == facts
    heading, table = repr(model.smooth([1.0, 0.5, 2.0])).split("; given parameters\n")
    assert heading == f"Results of {facts}"
    assert table.split() == ["coef", "const", "1", "ar.L1", "0.5", "sigma2", "2"]


@pytest.mark.parametrize(
    ("name", "figure"),
    [
        ("results_var", lambda fit: fit.bse.iloc[-1]),
        ("results_pooled", lambda fit: fit.bse.iloc[-1]),
        ("forecast_var", lambda law: law.se_mean.iloc[-1, -1]),
        ("irf", lambda responses: responses.irfs[-1, -1, -1]),
        ("fevd", lambda shares: shares.decomp[-1, -1, -1]),
    ],
)
def test_a_table_ends_with_the_right_figure(name, figure):
    value = objects()[name]
    assert repr(value).split()[-1] == f"{figure(value):.6g}"


def test_a_partial_total_and_a_shrunk_fit_say_so():
    model = ra.RobustAR(DATA["a"].to_period("M")[:18], 1)
    forecast = model.smooth([1.0, 0.5, 2.0]).get_forecast(18)
    rows = [line.split() for line in repr(forecast.aggregate("Y")).splitlines()[1:]]
    assert [row[-1] for row in rows if len(row) > 1] == ["covered", "0.5", "1"]
    assert "covered" not in repr(forecast.aggregate("Q"))
    assert "method='mle', shrink=0.2\n" in repr(model.fit(shrink=0.2))


def test_a_long_forecast_prints_briefly():
    assert len(repr(objects()["results_ar"].get_forecast(1000)).splitlines()) < 20


def most_used():
    var, forecast = objects()["results_var"], objects()["forecast"]
    members = """forecast get_forecast predict get_prediction impute summary conf_int
    plot append simulate forecast_risk irf"""
    yield from (getattr(var, name) for name in members.split())
    yield from (forecast.conf_int, forecast.summary_frame)
    for model in ra.RobustAR, ra.RobustARIMA, ra.RobustVAR:
        yield from (model, model.fit, model.from_formula)
    yield from (ra.auto_arima, ra.auto_ensemble, ra.select_order)
    yield from (ra.backtest, ra.fit_many, ra.censored)


def test_the_most_used_calls_describe_their_own_parameters():
    for call in most_used():
        text = inspect.getdoc(call)
        parts = re.split(r"^(\w+(?: \w+)?)\n-+\n", text, flags=re.M)
        sections = dict(zip(parts[1::2], parts[2::2], strict=True))
        entries = re.findall(r"^\**(\w[\w, ]*).*\n +(.*)", sections["Parameters"], re.M)
        names = {name.strip() for entry, _ in entries for name in entry.split(",")}
        assert names == set(inspect.signature(call).parameters) - {"self"}, call
        assert not [entry for entry in entries if entry[1].startswith("As for")], call
        assert ">>>" in sections["Examples"], call
        assert inspect.isclass(call) or "Returns" in sections, call
        assert "(self" not in parts[0], call


@pytest.mark.parametrize("method", ["fit", "fit_constrained", "smooth"])
@pytest.mark.parametrize("name", ["ar", "arima", "var"])
def test_a_model_names_its_own_results(name, method):
    results = objects()[f"results_{name}"]
    call = getattr(results.model, method)
    cls = inspect.signature(call).return_annotation
    assert isinstance(results, cls)
    assert f"Returns\n-------\n{cls.__name__}\n" in inspect.getdoc(call)

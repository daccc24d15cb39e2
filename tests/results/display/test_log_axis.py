"""Pictures on a logarithmic axis."""

import numpy as np
import pytest
from matplotlib import pyplot
from numpy.testing import assert_array_equal

import statsmodels_robust_ar as ra
from tests.returned import frame

DATA = frame()
LOGS = ra.RobustAR(np.exp(DATA["a"]), 1, transform="log", floor=0.3).smooth([0, 0.6, 1])
PLOTS = {
    "results": lambda **options: LOGS.plot(6, **options),
    "forecast": lambda **options: LOGS.get_forecast(6).plot(**options),
    "predict": lambda **options: LOGS.plot_predict(50, 75, **options),
    "ensemble": lambda **options: ra.ensemble([LOGS]).plot(6, **options),
}


@pytest.mark.parametrize("name", PLOTS)
def test_only_the_axis_changes(name):
    (plain,), (logged,) = PLOTS[name]().axes, PLOTS[name](logy=True).axes
    assert (plain.get_yscale(), logged.get_yscale()) == ("linear", "log")
    for one, other in zip(plain.get_lines(), logged.get_lines(), strict=True):
        assert_array_equal(one.get_ydata(), other.get_ydata())
    assert 0.01 < logged.get_ylim()[0] < 0.3
    assert {"0.1", "1", "10"} <= {text.get_text() for text in logged.get_yticklabels()}


def test_an_axis_that_would_hide_values_or_intervals_is_refused():
    with pytest.raises(ValueError, match=r'of a reach zero.*transform="log"'):
        ra.RobustAR(np.exp(DATA["a"]), 0).smooth([1.0, 1.0]).plot(logy=True)
    data = DATA[["a", "b"]].assign(a=np.exp(DATA["a"]))
    fit = ra.RobustVAR(data, 0, transform={"a": "log"}).smooth([0, 0, 1, 0, 1])
    with pytest.raises(ValueError, match="of b reach zero"):
        fit.plot(0, logy=True)
    assert not pyplot.get_fignums()
    assert fit.plot(series="a", logy=True).axes[0].get_yscale() == "log"


def test_totals_on_a_log_axis():
    totals = LOGS.get_forecast(6).aggregate("cumulative")
    (panel,) = totals.plot(logy=True).axes
    assert panel.get_yscale() == "log"
    assert_array_equal(panel.get_lines()[0].get_ydata(), totals.predicted_mean)
    with pytest.raises(ValueError, match="a log axis cannot show"):
        ra.RobustAR(DATA["a"], 0).smooth([0, 1]).get_forecast(2).aggregate().plot(
            logy=True
        )

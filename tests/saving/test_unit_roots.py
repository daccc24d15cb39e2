"""
The outcomes of `adfuller` and `kpss`.

The fixture was written by `build` when they were first saved. Never regenerate it.
"""

import pickle

import numpy as np
from numpy.testing import assert_allclose
from statsmodels.tsa import stattools

import statsmodels_robust_ar as ra
from tests.reference import FIXTURES
from tests.series import quietly

LYNX = np.log(np.loadtxt(FIXTURES / "lynx.csv", delimiter=",", skiprows=1)[:, -1])


def build():
    gapped = np.where(np.arange(114) % 10 == 5, np.nan, LYNX)
    return ra.adfuller(LYNX), ra.kpss(gapped, "ct", floor=5.0, bootstrap=99)


def test_they_survive_a_round_trip():
    assert pickle.loads(pickle.dumps(tests := build())) == tests


def test_the_fixture_opens_whole():
    adf, kpss = pickle.loads((FIXTURES / "unit_roots_format_2.pickle").read_bytes())
    theirs = quietly(stattools.adfuller, LYNX)
    assert_allclose([adf.statistic, adf.pvalue, adf.lags, adf.nobs], theirs[:4])
    assert_allclose(adf.critical_values["5%"], theirs[4]["5%"])
    assert (kpss.regression, kpss.nmissing, kpss.bootstrap) == ("ct", 11, 99)
    assert "linear trend" in repr(kpss) and "99 series" in repr(kpss)

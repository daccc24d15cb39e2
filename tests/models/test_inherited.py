"""What the models and results inherit from statsmodels is right, or raises clearly."""

import pickle

import numpy as np
import pandas as pd
import patsy
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.tools.numdiff import approx_hess

import statsmodels_robust_ar as ra
from tests import series

RNG = np.random.default_rng(0)
DATA = pd.DataFrame({"a": series.ar([0.6], 150, missing=0.1) + 5}).assign(
    b=RNG.normal(5, size=150),
    x=RNG.normal(size=150),
    g=RNG.choice(list("uvw"), 150),
    h=RNG.choice(list("pq"), 150),
)
MODELS = {
    "arima": lambda: ra.RobustARIMA(DATA["a"], DATA[["x"]], order=(1, 0, 1)),
    "ar": lambda: ra.RobustAR(DATA["a"], 1, DATA[["x"]]),
    "var": lambda: ra.RobustVAR(DATA[["a", "b"]], 1, DATA[["x"]]),
}
#: Each is checked below, or is a plain attribute. A new one needs the same.
INHERITED = {"exog_names", "initialize", "bse", "tvalues", "pvalues", "use_t"}
INHERITED |= {"f_test", "t_test", "normalized_cov_params"}


@pytest.fixture(scope="module", params=MODELS)
def fit(request):
    return MODELS[request.param]().fit()


def joint(fit, names):
    values, cov = fit.params[names], fit.cov_params().loc[names, names]
    statistic = values @ np.linalg.solve(cov, values)
    return [statistic, stats.chi2.sf(statistic, len(names)), len(names)]


def test_nothing_else_is_inherited(fit):
    for cls in type(fit.model), type(fit._results):
        for name in dir(cls):
            owner = next(base for base in cls.__mro__ if name in vars(base))
            if owner.__module__.startswith("statsmodels.") and name[0] != "_":
                assert name in INHERITED


def test_a_term_of_a_var_spans_every_equation():
    fit = MODELS["var"]().fit()
    table = fit.wald_test_terms(
        combine_terms=["L1."], extra_constraints=[("one", "L1.a.b = 0")]
    ).table
    assert list(table.index) == ["const", "x", "L1.", "one"]
    assert_allclose(table.loc["x"], joint(fit, ["beta.x.a", "beta.x.b"]))
    assert_allclose(
        table.loc["L1."], joint(fit, list(fit.params.filter(like="L1").index))
    )
    assert_allclose(table.loc["one"], joint(fit, ["L1.a.b"]))
    with pytest.raises(ValueError, match="combine_terms has 'z'"):
        fit.wald_test_terms(combine_terms=["z"])


@pytest.mark.parametrize(
    "right",
    ["g * x", "g:h", "0 + g:h + x", "bs(x, df=4) + C(g, Sum) * h", "g + g:h + b:x"],
)
def test_terms_of_a_formula_are_patsys(right):
    fit = ra.RobustAR.from_formula(f"a ~ {right}", DATA, lags=1).fit()
    fit.remove_data()
    table = pickle.loads(pickle.dumps(fit)).wald_test_terms().table
    slices = patsy.dmatrix(right, DATA).design_info.term_name_slices
    assert list(table.index) == [name.replace("Intercept", "const") for name in slices]
    expected = [joint(fit, list(fit.params.index[at])) for at in slices.values()]
    assert_allclose(table, expected, rtol=1e-7)


def test_seasons_are_one_term():
    fit = ra.RobustAR(DATA["a"], 1, seasonal=True, period=3).fit()
    table = fit.wald_test_terms(skip_single=True).table
    assert_allclose(table, [joint(fit, ["s(2,3)", "s(3,3)"])])
    frame = fit.t_test_pairwise("seasonal").result_frame
    second, third = fit.params[["s(2,3)", "s(3,3)"]]
    assert list(frame.index) == ["2-1", "3-1", "3-2"]
    assert_allclose(frame["coef"], [second, third, third - second])
    assert ra.RobustAR(DATA["x"], 1, trend="n").fit().wald_test_terms().table.empty


def test_differencing_keeps_the_first_season_among_the_pairs():
    model = ra.RobustARIMA(DATA["a"], order=(1, 1, 0), seasonal=True, period=3)
    frame = model.fit().t_test_pairwise("seasonal").result_frame
    assert list(frame.index) == ["2-1", "3-1", "3-2"]


def test_pairs_do_not_depend_on_the_coding():
    plain, summed = (
        ra.RobustVAR.from_formula(f"a + b ~ x + {term}", DATA, lags=1).fit()
        for term in ("g", "C(g, Sum)")
    )
    frame = plain.t_test_pairwise("g").result_frame
    assert_allclose(frame.loc["w-u.b", "z"], plain.tvalues["beta.g[T.w].b"])
    other = summed.t_test_pairwise("C(g, Sum)").result_frame
    pd.testing.assert_frame_equal(frame, other, atol=1e-4)
    with pytest.raises(ValueError, match=r"not a categorical main effect.*g"):
        plain.t_test_pairwise("x")


@pytest.mark.parametrize("method", ["extend", "append", "apply"])
def test_new_data_leave_the_tests_as_they_were(method):
    y = series.ar([0.6], 110)
    fit = ra.RobustAR(y[:100], 1).fit()
    later = getattr(fit, method)(y[100:105]).extend(y[105:])
    later = pickle.loads(pickle.dumps(later))
    z = fit.tvalues["ar.L1"]
    assert_allclose(later.f_test("ar.L1 = 0").pvalue, stats.f.sf(z**2, 1, 97))
    assert_allclose(later.t_test("ar.L1", use_t=True).pvalue, 2 * stats.t.sf(z, 97))
    assert fit.append(y[100:], refit=True).f_test("ar.L1 = 0").df_denom == 107


def test_the_hessian(fit):
    model, away = fit.model, fit.params.to_numpy() * 0.9
    expected = approx_hess(away, model.loglike)
    assert_allclose(model.hessian(away), expected, rtol=1e-3, atol=0.02)
    cov = np.linalg.inv(model.information(fit.params))
    assert_allclose(np.sqrt(cov.diagonal()), fit.bse, rtol=1e-3)


def test_the_hessian_with_censoring():
    fit = ra.RobustAR(DATA["a"], 1, floor=DATA["a"].quantile(0.3)).fit()
    cov = np.linalg.inv(fit.model.information(fit.params))
    assert_allclose(np.sqrt(cov.diagonal()), fit.bse, rtol=0.02)


def test_parts_of_the_covariance(fit):
    cov, swap = fit.cov_params().to_numpy(), np.eye(len(fit.params))[::-1]
    assert_allclose(fit.cov_params(column=1), cov[1, 1])
    assert_allclose(fit.cov_params(column=[0, 2]), cov[np.ix_([0, 2], [0, 2])])
    assert_allclose(fit.cov_params(swap[:2]), cov[::-1, ::-1][:2, :2])
    assert isinstance(fit.cov_params(swap), np.ndarray)
    assert_allclose(fit.cov_params(scale=2), 2 * cov)
    assert_allclose(fit.normalized_cov_params * fit.scale, cov)
    pd.testing.assert_frame_equal(
        fit.conf_int(cols=[2, 0]), fit.conf_int().iloc[[2, 0]]
    )


def test_refusals(fit):
    with pytest.raises(ValueError, match="alpha must lie"):
        fit.conf_int(95)
    with pytest.raises(NotImplementedError, match="smooth"):
        fit.initialize(fit.model, 2 * fit.params)
    with pytest.raises(ValueError, match="given to smooth"):
        fit.model.smooth(fit.params).wald_test_terms()

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from statsmodels.tools.numdiff import approx_fprime
from statsmodels.tools.sm_exceptions import ValueWarning
from statsmodels.tsa.api import VAR

import statsmodels_robust_ar as ra
from tests import dense, series

#: b does not help to predict a.
ONE_WAY = dense.Process(
    np.array([[[0.5, 0.0], [0.4, 0.6]]]), np.array([[1, 0.5], [0.5, 2]])
)


@pytest.fixture(scope="module")
def gapped():
    process = dense.random_process(np.random.default_rng(1), 3, 3)
    return ra.RobustVAR(series.var(process, 200, missing=0.15), [1, 3]).fit()


@pytest.fixture(scope="module")
def complete():
    y = series.var(dense.random_process(np.random.default_rng(0), 2, 3), 4000)
    return ra.RobustVAR(y, 2).fit(), VAR(y).fit(2)


def test_agrees_with_var_on_complete_data(complete):
    # Exact likelihood and least squares differ by terms of order 1 / n.
    ours, theirs = complete
    assert_allclose(ours.coefs, theirs.coefs, atol=2e-3)
    pd.testing.assert_frame_equal(ours.sigma_u, theirs.sigma_u_mle, atol=5e-3)
    assert_allclose(ours.forecast_cov(5), theirs.forecast_cov(5), rtol=5e-3, atol=5e-3)
    assert_allclose(ours.fevd(6).decomp, theirs.fevd(6).decomp, atol=2e-3)
    got, expected = ours.irf(6), theirs.irf(6)
    for name in ("irfs", "cum_effects", "lr_effects"):
        for full in (name, f"orth_{name}"):
            assert_allclose(getattr(got, full), getattr(expected, full), atol=0.01)
    for name in ("cov", "cum_effect_cov", "stderr", "cum_effect_stderr"):
        for orth in (False, True):
            a, b = getattr(got, name)(orth), getattr(expected, name)(orth)
            assert_allclose(a, b, atol=0.01 * b.max())
    assert_allclose(got.lr_effect_stderr(), expected.lr_effect_stderr(), rtol=0.01)


@pytest.mark.parametrize("kind", ["f", "Wald"])
@pytest.mark.parametrize("which", [("a", "c"), (1, [0, 2]), (["a", "b"], ["c"])])
def test_causality_agrees_with_var(complete, which, kind):
    got, expected = (fit.test_causality(*which, kind, 0.1) for fit in complete)
    assert_allclose(got.test_statistic, expected.test_statistic, rtol=0.02)
    assert_allclose(got.crit_value, expected.crit_value, rtol=1e-4)
    assert_allclose(got.df, expected.df, rtol=1e-3)
    assert got.h0 == expected.h0


def test_causality_tests_only_the_listed_lags(gapped):
    null = ", ".join(f"L{lag}.{x}.b = 0" for lag in (1, 3) for x in "ac")
    got, expected = (
        gapped.test_causality("b", kind="wald"),
        gapped.wald_test(null, scalar=True),
    )
    assert (got.df, got.causing) == (4, ["a", "c"])
    assert_allclose(got.test_statistic, expected.statistic)
    assert_allclose(got.pvalue, expected.pvalue)
    assert not gapped.coefs[1].any()
    assert gapped.coefs[2, 1, 0] == gapped.params["L3.a.b"]
    later = gapped.extend(gapped.forecast(1)).test_causality("b")
    assert_allclose(later.pvalue, got.pvalue)


@pytest.mark.parametrize("options", [{}, {"var_order": ["c", 0, "b"]}])
@pytest.mark.parametrize(
    ("name", "method"),
    [
        ("irfs", "stderr"),
        ("cum_effects", "cum_effect_stderr"),
        ("lr_effects", "lr_effect_stderr"),
    ],
)
def test_errors_match_numerical_derivatives(gapped, name, method, options):
    def values(params):
        found = gapped.model.smooth(params).irf(5, **options)
        return np.ravel([getattr(found, name), getattr(found, f"orth_{name}")])

    slopes = approx_fprime(gapped.params.to_numpy(), values, centered=True)
    expected = np.sqrt(np.diag(slopes @ gapped.cov_params().to_numpy() @ slopes.T))
    errors = getattr(gapped.irf(5, **options), method)
    assert_allclose(np.ravel([errors(), errors(True)]), expected, atol=1e-7)


def test_drawn_bands_approach_the_asymptotic_ones(complete):
    found = complete[0].irf(3)
    for band, centre, se in (
        (found.errband_mc, found.orth_irfs, found.stderr(True)),
        (found.cum_errband_mc, found.orth_cum_effects, found.cum_effect_stderr(True)),
    ):
        lower, upper = band(True, repl=3000, signif=0.3173, rng=0)
        assert_allclose(upper - centre, se, rtol=0.15)
        assert_allclose(centre - lower, se, rtol=0.15)


@settings(max_examples=15)
@given(st.integers(0, 9999), st.integers(0, 3), st.permutations([0, 1, 2]))
def test_an_ordering_equals_reordered_columns(seed, p, order):
    process = dense.random_process(np.random.default_rng(seed), p, 3)
    moved = dense.Process(
        process.coefs[:, order][:, :, order], process.sigma[np.ix_(order, order)]
    )
    fit, other = (series.at_truth(at, np.zeros((3, 3))) for at in (process, moved))
    shares = fit.fevd(4, var_order=order).decomp
    assert_allclose(shares[order][:, :, order], other.fevd(4).decomp, atol=1e-12)
    variances = np.square(fit.irf(3, var_order=order).orth_irfs).sum(axis=2).cumsum(0)
    assert_allclose(variances, fit.forecast_cov(4).diagonal(axis1=1, axis2=2))


def test_a_given_impact_is_taken_as_known(gapped):
    found = gapped.irf(3, 2 * np.eye(3))
    assert_allclose(found.orth_irfs, 2 * found.irfs)
    assert_allclose(found.cov(True), 4 * found.cov())


def test_forecast_cov_with_regressors():
    y = series.var(ONE_WAY, 80, missing=0.2)
    y.iloc[-1, 0] = np.nan
    fit = ra.RobustVAR(y, 1, np.cos(np.arange(80))).fit()
    for cov, uncertain in (
        (fit.forecast_cov(2), False),
        (fit.forecast_cov(2, "auto", exog=[1, 2]), True),
    ):
        expected = fit.get_forecast(2, [1, 2], param_uncertainty=uncertain)
        assert_allclose(cov.diagonal(axis1=1, axis2=2), expected.var_pred_mean)


def test_order_zero():
    y = series.var(ONE_WAY, 100).to_numpy()
    fit = ra.RobustVAR(y, 0).fit()
    found = fit.irf(2)
    assert fit.coefs.shape == (0, 2, 2)
    assert_allclose(fit.sigma_u, np.cov(y.T, ddof=0), rtol=1e-5)
    assert_allclose(found.cum_effects, [np.eye(2)] * 3)
    assert not found.stderr().any()
    assert_allclose(found.stderr(True)[0, 0, 0], y[:, 0].std() / 200**0.5, rtol=1e-3)
    with pytest.raises(ValueError, match="without lags"):
        fit.test_causality(0)


def test_known_parameters_have_no_errors():
    fit = series.at_truth(ONE_WAY, np.zeros((1, 2)))
    found = fit.irf(2)
    assert_allclose(found.irfs[2], ONE_WAY.coefs[0] @ ONE_WAY.coefs[0])
    for method in (found.stderr, found.lr_effect_cov, found.errband_mc):
        with pytest.warns(ValueWarning, match="given to smooth"):
            assert np.isnan(method()).all()
    with pytest.raises(ValueError, match="Use fit"):
        fit.test_causality(0)


def test_pickling_and_removed_data(gapped, capsys):
    copy, found, shares = pickle.loads(
        pickle.dumps((gapped, gapped.irf(), gapped.fevd()))
    )
    copy.remove_data()
    copy.coefs[:] = 0
    assert_allclose(copy.irf().stderr(True), found.stderr(True))
    assert_allclose(copy.fevd().decomp, shares.decomp)
    assert_allclose(copy.forecast_cov(2), gapped.forecast_cov(2))
    assert copy.test_causality("a") == gapped.test_causality("a")
    shares.summary()
    assert "FEVD for c" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("method", "args", "message"),
    [
        ("irf", (-1,), "at least 0"),
        ("irf", (3, np.eye(2)), r"shape \(3, 3\)"),
        ("irf", (3, None, ["a", "b"]), "all the series"),
        ("irf", (3, np.eye(3), [0, 1, 2]), "not both"),
        ("fevd", (3, np.eye(3)), "must equal sigma_u"),
        ("forecast_cov", (1, "exact"), "'mse', 'auto'"),
        ("test_causality", ("z",), "one of the series"),
        ("test_causality", ("a", [1, "b"]), "distinct"),
        ("test_causality", ([0, 1, 2],), "none is left"),
        ("test_causality", ("a", "b", "lr"), "'f', 'wald'"),
    ],
)
def test_bad_arguments(gapped, method, args, message):
    with pytest.raises(ValueError, match=message):
        getattr(gapped, method)(*args)


def test_short_members_agree_with_var(complete, capsys):
    ours, theirs = complete
    assert (ours.k_ar, ours.neqs, ours.names) == (
        theirs.k_ar,
        theirs.neqs,
        theirs.names,
    )
    assert ours.is_stable(verbose=True) == theirs.is_stable()
    assert "eigenvalues" in capsys.readouterr().out
    for name, arguments in [
        ("ma_rep", ()),
        ("orth_ma_rep", (4,)),
        ("orth_ma_rep", (4, np.tri(3))),
        ("long_run_effects", ()),
    ]:
        got, expected = (getattr(fit, name)(*arguments) for fit in complete)
        assert_allclose(got, expected, atol=0.01)


@pytest.mark.parametrize("labels", [[1, 2], [1, 0], [2010, 2020], [("x", 1), ("x", 2)]])
def test_labels_come_before_positions(labels):
    y = series.var(ONE_WAY, 100)
    named, res = (ra.RobustVAR(z, 1).fit() for z in (y, y.set_axis(labels, axis=1)))
    for label, name in zip(labels, "ab", strict=True):
        assert res.test_causality(label).pvalue == named.test_causality(name).pvalue
        got = res.forecast_risk(1, series=label)
        assert_allclose(got, named.forecast_risk(1, series=name))
    assert_allclose(res.irf().P, named.irf().P)
    assert_allclose(res.irf(var_order=labels[::-1]).P, named.irf(var_order=[1, 0]).P)
    with pytest.raises(ValueError, match="must be one of"):
        res.test_causality(True)
    pyplot = pytest.importorskip("matplotlib.pyplot")
    assert len(res.irf(2).plot(impulse=labels[0]).axes) == 2
    assert str(labels[0]) in res.plot_diagnostics(labels[0]).axes[0].get_title()
    pyplot.close("all")


def test_seed_is_another_name_for_rng(gapped):
    responses = gapped.irf(2)
    for band in (responses.errband_mc, responses.cum_errband_mc):
        assert_allclose(band(repl=5, seed=1), band(repl=5, rng=1))
        with pytest.raises(ValueError, match="not both"):
            band(seed=1, rng=1)
    with pytest.raises(TypeError, match="no option 'sed'"):
        responses.plot(sed=1)
    pyplot = pytest.importorskip("matplotlib.pyplot")
    assert len(responses.plot(stderr_type="mc", repl=5, seed=1).axes) == 9
    pyplot.close("all")


def test_variance_shares_say_why_they_have_no_covariance(gapped):
    with pytest.raises(NotImplementedError, match="irf"):
        gapped.fevd().cov()

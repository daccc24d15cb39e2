"""
Every public member, on random combinations of model, options and pattern.

Each gives finite, consistent numbers that survive saving, or a clear refusal that
`tests/refusals.py` expects.
``ROBUST_AR_CASES=100:200`` runs those cases instead of the usual few.
"""

import copy
import inspect
import os
import pickle
import re
import traceback
import warnings
from collections.abc import Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose
from statsmodels.stats.contrast import ContrastResults, WaldTestResults
from statsmodels.tools.sm_exceptions import ValueWarning

import statsmodels_robust_ar as ra
from tests import refusals
from tests.combinations import (
    STEPS,
    arguments,
    automatic,
    draw,
    pairs,
    rival,
    workflow,
)
from tests.refusals import Call

WIDE = os.environ.get("ROBUST_AR_CASES")
#: Quick cases that between them have each model and option.
SEEDS = (
    range(*map(int, WIDE.split(":")))
    if WIDE
    else [84, 121, 494, 568, 1008, 1023, 1101, 5021, 1]
)
WORKFLOWS = SEEDS if WIDE else [307, 312, 320, 2046]
CONSTRAINED = SEEDS if WIDE else [121, 494, 1008, 1023]
ENSEMBLES = SEEDS if WIDE else [0, 51, 55, 106]
UNIT_ROOTS = SEEDS if WIDE else [0]
PACKAGE = str(Path(ra.__file__).parent)
#: Members that change the object, touch files, or are hooks for statsmodels.
APART = {"initialize", "load", "remove_data", "save", "fit", "from_formula"}
#: Members that need a second fit, or a ``with`` block; one test has them all.
APART |= {"compare_lr_test", "fix_params"}
#: Members with a NaN for each value that is not known, or not fixed by earlier ones.
GAPPY = {
    "endog",
    "exog",
    "resid",
    "standardized_forecasts_error",
    "fittedvalues",
    "censoring_risk",
    "table",
}
#: Members with a NaN in all but the last row of a sum or a mean.
OF_RECORDS = {"forecasts", "gap_sensitivity"}
#: Members with a NaN for each fixed parameter, or for all with ``cov_type="none"``.
OF_ESTIMATES = {
    "bse",
    "conf_int",
    "cov_params_default",
    "fitted_shifts",
    "normalized_cov_params",
    "pvalues",
    "tvalues",
    "zvalues",
}
#: Members for which infinity is an answer: no bound, no doubt, or a large sample.
UNBOUNDED = {
    "aicc",
    "admissible_error",
    "admissible_width",
    "critical_bilinearity",
    "dof",
    "initial_information",
    "t_test",
    "tvalues",
}
#: Columns that are NaN where they do not apply.
OPTIONAL = {"risk_given_interval", "log_score", "covered", "rmse", "actual"}
#: The share of cases that use the members which cost more than all the rest.
RARE = {"plot": 0.08, "aggregate": 0.25, "hessian": 0.3, "information": 0.3}


def is_clear(error):
    """Whether `error` is of an expected kind, and written in sentences."""
    plain = type(error) in (ValueError, TypeError, NotImplementedError)
    return plain and str(error).endswith((".", "?"))


def is_refusal(error):
    """Whether the package itself raised `error`, on purpose and in a sentence."""
    last = traceback.extract_tb(error.__traceback__)[-1]
    raised = last.filename.startswith(PACKAGE) and last.line.startswith("raise")
    return raised and is_clear(error)


def numbers(value):
    """All the floats that a returned value shows."""
    if isinstance(value, ContrastResults):
        value = [value.statistic, value.pvalue]
    elif isinstance(value, WaldTestResults):
        value = value.table
    if isinstance(value, pd.Series | pd.DataFrame):
        table = pd.DataFrame(value).select_dtypes("number")
        wanted = ~table.columns.get_level_values(-1).isin(OPTIONAL)
        value = table.to_numpy(dtype=float)[:, wanted]
    if isinstance(value, dict):
        value = list(value.values())
    if isinstance(value, list | tuple):
        return np.concatenate([np.zeros(0), *map(numbers, value)])
    if isinstance(value, float | np.ndarray) and np.asarray(value).dtype.kind in "fc":
        return np.ravel(value).real
    return np.zeros(0)


class Trial:
    """Makes the calls of one case, and collects every fault instead of the first."""

    def __init__(self, case, rules=refusals.ALWAYS + refusals.SOMETIMES):
        self.case, self.rules, self.faults, self.warned = case, rules, [], []

    @property
    def told(self):
        """Whether the last step warned of figures that are not finite."""
        return any(
            re.search(r"NaN|\binf|closed|cannot reject", str(w.message))
            for w in self.warned
        )

    def compare(self, call, refusal):
        """Note where the outcome of `call` is not what the rules say."""
        for fault in refusals.faults(call, refusal, self.rules):
            self.faults.append(f"{call}: {fault}")

    @contextmanager
    def step(self, call):
        """Allow the package's own warnings and, for a `Call`, the expected refusals."""
        with warnings.catch_warnings(record=True) as self.warned:
            warnings.simplefilter("always")
            warnings.simplefilter("error", RuntimeWarning)
            try:
                yield
            except Exception as error:
                if isinstance(call, Call) and is_refusal(error):
                    self.compare(call, error)
                else:
                    at = traceback.extract_tb(error.__traceback__)[-4:]
                    where = [f"{Path(f.filename).name}:{f.lineno}" for f in at]
                    self.faults.append(f"{call}: {error!r:.400} at {where}")
            else:
                if isinstance(call, Call):
                    self.compare(call, None)
            finally:
                pyplot.close("all")

    def explore(self, target, twin, results, path, depth=0, given=()):
        """Use each member of `target` and of `twin`, which is `target` saved."""
        for name in self.case.rng.permutation(dir(target)).tolist():
            if name.startswith("_") or name in APART:
                continue
            share = RARE.get(name.split("_")[0], 1.0) * (1, 0.4, 0.1)[depth]
            if self.case.rng.random() > share:
                continue
            known, value = arguments(self.case, results, name), None
            label = f"{path}.{name}"
            call = Call(self.case, label, dict(given) | known, results)
            with self.step(call):
                value = use(target, name, known)
                found = numbers(value)
                lacking = results.fixed_params or results.cov_type == "none"
                blank = name in OF_ESTIMATES and lacking
                # The rows within a span hold no recorded value.
                blank = blank or (call.coarse and name in OF_RECORDS)
                # After gaps, the value that fixes a season's level may come late.
                blank = blank or (
                    "predict" in label and call.orders[4] and call.unknown
                )
                if not (
                    self.told
                    or self.doubtful
                    or blank
                    or name in GAPPY
                    or label == "model.predict"
                ):
                    wrong = (
                        np.isnan(found) if name in UNBOUNDED else ~np.isfinite(found)
                    )
                    assert not wrong.any(), f"silently {value}"
                if not name.startswith("plot") and self.case.rng.random() < 0.3:
                    try:
                        again = numbers(use(twin, name, known))
                    except Exception as error:
                        raise AssertionError(f"after saving: {error!r}") from error
                    assert_allclose(again, found, 1e-7, err_msg="after saving")
                if hasattr(value, "predicted_mean"):
                    check_law(value)
            if name not in ("model", "irfobj") and depth < 2:
                self.follow(value, results, label, depth + 1, call.given)

    def follow(self, value, results, label, depth=1, given=()):
        """Save and explore what the last step returned, if it is an object of ours."""
        if not type(value).__module__.startswith(ra.__name__):
            return
        doubtful, self.doubtful = self.doubtful, self.doubtful or self.told
        with self.step(f"saving {label}"):
            saved = pickle.loads(pickle.dumps(value))
            assert " at 0x" not in repr(value)
            if hasattr(value, "left_out"):
                assert saved.weights.equals(value.weights)
            elif hasattr(value, "get_forecast"):
                assert_allclose(saved.llf, value.llf)
            elif hasattr(value, "loglike"):
                assert saved.param_names == value.param_names
            elif not hasattr(value, "as_text"):
                self.explore(value, saved, results, label, depth, given)
        self.doubtful = doubtful

    def backtest(self, model, results, **options):
        """Score the forecasts of the last rows, and explore the scores."""
        case, test = self.case, None
        options["param_uncertainty"] = case.pick(False, True, "full")
        options["point"] = case.pick("mean", "median")
        with self.step(Call(case, "backtest")):
            test = ra.backtest(model, case.pattern["rows"] - 3, 2, **options)
        self.follow(test, results, "backtest", 0)


def use(target, name, known):
    """Read an attribute, or call a method with the `known` arguments that it takes."""
    member = getattr(target, name)
    if not inspect.isroutine(member):
        return member
    taken = inspect.signature(member).parameters.values()
    needed = {
        p.name for p in taken if p.default is p.empty and "VAR" not in p.kind.name
    }
    assert needed <= set(known), "add its arguments to combinations.arguments"
    names = {p.name for p in taken}
    if hasattr(target, "left_out") and "options" in names:
        # An ensemble passes these on to its members.
        names |= {"variance", "sums" if name == "append" else "param_uncertainty"}
    return member(**{key: known[key] for key in names & set(known)})


def each(values, law):
    """Thresholds for each step, by series if there are several."""
    if values.ndim == 1:
        return values
    return dict(zip(law.summary_frame().columns.unique(0), values.T, strict=True))


def check_law(law):
    """Quantiles, intervals and probabilities describe one distribution."""
    low, middle, high = (np.asarray(law.quantile(q)) for q in (0.1, 0.5, 0.9))
    assert not (low > middle).any() and not (middle > high).any(), "quantiles cross"
    limits = np.asarray(law.conf_int(0.2))
    assert_allclose(np.sort(limits, None), np.sort([low, high], None), 1e-6)
    assert not (np.asarray(law.se_mean) < 0).any()
    if np.isfinite(middle).all():
        # A limit or an assumed value may hold any share of the probability.
        nudge = 1e-9 * abs(middle) + 1e-300
        above, below = (
            law.prob_above(each(middle + nudge, law)),
            law.prob_below(each(middle - nudge, law)),
        )
        assert np.max([above, below]) < 0.52, "not the median"


def check_results(case, results):
    """Members that show the same thing agree."""
    future = case.exog(slice(-STEPS, None))
    forecast, rows = results.forecast(STEPS, future), case.pattern["rows"]
    assert_allclose(
        results.predict(rows, rows + STEPS - 1, exog=future), forecast, 1e-6
    )
    assert_allclose(results.get_forecast(STEPS, future).predicted_mean, forecast)
    if "outliers" not in case.fit:
        known = results.model.smooth(results.params)
        slack = 1e-6 + 6 * known.llf_se
        assert_allclose(known.llf, results.llf, rtol=1e-7, atol=slack)
        assert_allclose(known.forecast(STEPS, future), forecast, 1e-6)
    if not (results.ncensored or case.options.get("dist") == "t"):
        terms = results.llf_obs[results.loglikelihood_burn :]
        assert_allclose(terms.sum(), results.llf, rtol=1e-6, atol=1e-5)
    slim = copy.copy(results)
    slim.remove_data()
    slim = pickle.loads(pickle.dumps(slim))
    assert repr(slim).replace(", data removed", "") == repr(results)
    assert_allclose(slim.llf, results.llf)
    assert_allclose(slim.forecast(STEPS, future), forecast, 0.05)
    return slim


@pytest.mark.parametrize("seed", SEEDS)
def test_every_member_answers_or_refuses(seed):
    trial = Trial(draw(seed))
    case, results, slim = trial.case, None, None
    before = case.frame.copy()
    with trial.step(Call(case, "fit")):
        results = case.model().fit(**case.fit)
    trial.doubtful = trial.told
    if results is not None:
        saved = pickle.loads(pickle.dumps(results))
        trial.explore(results, saved, results, "results")
        trial.explore(results.model, saved.model, results, "model", 1)
        with trial.step("consistency"):
            slim = check_results(case, results)
        if slim is not None and case.pick(True, False, False):
            trial.explore(slim, slim, results, "slim", 1)
        trial.backtest(results.model, results, **case.fit)
    pd.testing.assert_frame_equal(case.frame, before)
    assert not trial.faults, "\n".join([str(case), *trial.faults])


@pytest.mark.parametrize("seed", CONSTRAINED)
def test_constrained_fits_answer_or_refuse(seed):
    trial, full, held = Trial(draw(seed)), None, None
    case, trial.doubtful = trial.case, False
    with trial.step(Call(case, "fit")):
        full = case.model().fit(**case.fit)
    if full is not None:
        trial.doubtful, at = trial.told, case.rng.integers(len(full.params))
        unbounded = any("do not bound" in str(w.message) for w in trial.warned)
        name, value = full.model.param_names[at], np.asarray(full.params)[at]
        with (
            trial.step(Call(case, "fit_constrained")),
            full.model.fix_params({name: value}),
        ):
            held = full.model.fit(**case.fit)
            assert held.fixed_params == [name] and np.asarray(held.params)[at] == value
    if held is not None:
        trial.doubtful |= trial.told
        with trial.step("consistency"):
            check_results(case, held)
        given = {"name": name}
        with trial.step(Call(case, "compare_lr_test", given, full)):
            statistic, _, df = full.compare_lr_test(held)
            excused = unbounded or any("not converge" in str(w) for w in trial.warned)
            assert df == 1 and (excused or statistic < 0.1 + 10 * full.llf_se)
        with trial.step(Call(case, "profile", given, full)):
            limits = np.ravel(full.conf_int(0.2, [name], method="profile"))
            assert trial.told or limits[0] <= value <= limits[1], limits
        trial.explore(held, pickle.loads(pickle.dumps(held)), held, "results", 1)
    assert not trial.faults, "\n".join([str(case), *trial.faults])


@pytest.mark.parametrize("seed", WORKFLOWS)
def test_every_workflow_answers_or_refuses(seed):
    trial, found = Trial(draw(seed)), None
    case = trial.case
    name, run = workflow(case)
    with trial.step(Call(case, name)):
        found = run()
    trial.doubtful = trial.told
    if found is not None:
        results = found.results
        if isinstance(results, Mapping):
            trial.faults += [repr(e) for e in found.errors.values() if not is_clear(e)]
            trial.doubtful |= bool(found.errors or found.warnings)
            each = "pool" if name == "pool" else "fit"
            for series in [*results, *found.errors]:
                call = Call(replace(case, names=[series]), each)
                trial.compare(call, found.errors.get(series))
            results = next(iter(results.values()), None)
        if results is not None:
            trial.follow(found, results, "workflow", 0)
            trial.explore(
                results, pickle.loads(pickle.dumps(results)), results, "results", 1
            )
    assert not trial.faults, "\n".join([str(case), *trial.faults])


def check_ensemble(case, mixed):
    """The mean and the variance are those of a mixture of the members' forecasts."""
    future, weights = case.exog(slice(-STEPS, None)), mixed.weights.to_numpy()
    laws = [fit.get_forecast(STEPS, future) for fit in mixed.members.values()]
    means = np.stack([law.predicted_mean for law in laws], axis=-1)
    variances = np.stack([law.se_mean for law in laws], axis=-1) ** 2
    mean = means @ weights
    assert_allclose(mixed.forecast(STEPS, future), mean, 1e-9)
    if np.isfinite(variances).all():
        var = (variances + (means - mean[..., None]) ** 2) @ weights
        risk = mixed.forecast_risk(STEPS, future, param_uncertainty=False)
        assert_allclose(risk["total"], var.reshape(STEPS, -1).sum(axis=1), 1e-6)


@pytest.mark.parametrize("seed", ENSEMBLES)
def test_ensembles_answer_or_refuse(seed):
    trial, mixed = Trial(draw(seed)), None
    case, trial.doubtful = trial.case, False
    if case.kind is not ra.RobustVAR and case.pick(True, False):
        run = automatic(case)
        with trial.step(Call(case, "auto_ensemble")):
            mixed = run()
        trial.doubtful = trial.told
    else:
        fits = []
        for one in (case, rival(case)):
            with trial.step(Call(one, "fit")):
                fits.append(one.model().fit(**one.fit))
            trial.doubtful |= trial.told
        if len(fits) == 2:
            with trial.step("ensemble"):
                mixed = ra.ensemble(fits, case.pick(None, [3, 1]))
    if mixed is not None:
        first = next(iter(mixed.members.values()))
        trial.explore(mixed, pickle.loads(pickle.dumps(mixed)), first, "ensemble")
        with trial.step("consistency"):
            check_ensemble(case, mixed)
        trial.backtest(mixed, first)
    assert not trial.faults, "\n".join([str(case), *trial.faults])


@pytest.mark.parametrize("seed", UNIT_ROOTS)
@pytest.mark.parametrize("test", [ra.adfuller, ra.kpss])
def test_unit_root_tests_answer_or_refuse(test, seed):
    trial, found = Trial(replace(draw(seed), names=["a"])), None
    case, trial.doubtful = trial.case, False
    options = {name: case.options.get(name) for name in ("floor", "ceiling")}
    options["bootstrap"] = case.pick(None, 99)
    with trial.step(Call(case, test.__name__)):
        found = test(case.endog(), case.pick("c", "ct"), **options)
        assert np.isfinite(found.statistic) and 0 <= found.pvalue <= 1
    trial.follow(found, ra.RobustAR([1.0, 2.0], 0).smooth([0.0, 1.0]), "unit_root", 0)
    assert not trial.faults, "\n".join([str(case), *trial.faults])


@pytest.mark.parametrize("cases", list(pairs()), ids=lambda cases: cases[0].title)
def test_ordinary_data_are_refused_just_where_options_do_not_combine(cases):
    named = {name for rule in refusals.ALWAYS for name in rule[0].split()}
    faults = []
    for case in cases:
        trial, results = Trial(case, refusals.ALWAYS), None
        with trial.step(Call(case, "fit")):
            results = case.model().fit(**case.fit)
        if case.kind is not ra.RobustVAR:
            with trial.step(Call(case, "pool")):
                panel = case.frame.iloc[:-STEPS][["a", "b"]]
                fits = ra.fit_many(panel, pool=True, **case.keywords, **case.fit)
                if fits.errors:
                    raise fits.errors["a"]
        if results is not None and not case.fit:
            for name in sorted(named & set(dir(results))):
                call = Call(case, name, arguments(case, results, name), results)
                # The random cases try the calls that should answer, which are slow.
                if refusals.patterns(refusals.ALWAYS, call):
                    with trial.step(call):
                        use(results, name, call.given)
        faults += [f"{case.fit}, {fault}" for fault in trial.faults]
    assert not faults, "\n".join(faults)


def test_a_departure_from_the_rules_is_a_fault():
    case = replace(draw(0), options={"dist": "t"}, fit={"method": "reml"})
    error = ValueError('method="reml" needs normal errors.')
    assert not refusals.faults(Call(case, "fit"), error)
    assert refusals.faults(Call(case, "fit"), None)
    assert refusals.faults(Call(case, "fit"), ValueError("Another reason."))
    assert refusals.faults(Call(replace(case, options={}), "fit"), error)


def test_moments_that_do_not_exist_are_never_silent():
    values = np.exp(np.random.default_rng(0).normal(0, 0.4, 40))
    values[20] = 1e4
    results = ra.RobustAR(values, 0, transform=-0.5).smooth([0.0, 0.25])
    wild = results.outliers().loc[20]
    # The inverse is (1 - z / 2) ** -2, which has its pole four deviations out.
    assert_allclose([wild["expected"], wild["se"]], [1, (0.75**-2 - 1.25**-2) / 2])
    with pytest.warns(ValueWarning, match="(mean|variance) to exist") as caught:
        assert np.isinf(ra.backtest(results, 37).scores["rmse"]).all()
    assert any("mean to exist" in str(one.message) for one in caught)
    with pytest.warns(ValueWarning, match="variance to exist"):
        assert np.isnan(results.get_forecast(2).tvalues).all()


def test_a_certain_value_is_infinitely_far_from_any_other():
    forecast = ra.RobustAR([1.0, 2.0], 0).smooth([2.0, 0.25]).get_forecast
    assert_allclose(forecast(2, given=[np.nan, 3.0]).tvalues, [4.0, np.inf])


def test_draws_beyond_a_pole_are_never_silent():
    # The pole is at 2, which is one standard deviation out.
    results = ra.RobustAR([1.0, np.nan, 1.0], 0, transform=-0.5).smooth([0.0, 4.0])
    for sample in (
        lambda: results.get_forecast(1).sample(2000, rng=0),
        lambda: results.simulate(1, anchor="end", repetitions=2000, rng=0),
        lambda: results.sample_imputations(2000, rng=0),
    ):
        with pytest.warns(ValueWarning, match="beyond the range of the transform"):
            assert_allclose(np.isinf(sample()).sum() / 2000, 0.1587, atol=0.03)

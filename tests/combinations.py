"""Seeded combinations of model, options and pattern, and arguments for calls."""

import warnings
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

import statsmodels_robust_ar as ra

STEPS = 3
_MODELS = [ra.RobustAR, ra.RobustARIMA, ra.RobustVAR]
_ORDERS = [(1, 0, 0), (0, 0, 1), (1, 0, 1), (0, 1, 1), (1, 1, 0), (0, 1, 0), (0, 2, 1)]
_SEASONAL = [(0, 0, 0, 0)] * 4 + [(1, 0, 0, 4), (0, 1, 1, 4), (0, 1, 0, 4)]
_METHODS = ["mle"] * 14 + ["reml"] * 4 + ["joint_mle", "complete_runs", "pairwise"]
_GAPS = ["none", "scattered", "scattered", "block", "first", "last", "season", "most"]
_CENSORING = ["none"] * 4 + ["floor", "ceiling", "intervals"]
_VARIANCES = [None] * 5 + ["table", "seasonal", "ewma"]
_COVERAGES = [{"means": 2}, {"sums": 2}, {"means": "gap"}]
_COVERAGES += [{"sums": "counts"}, {"means": "Y"}]


@dataclass
class Case:
    """A model to build and fit, and three more rows of its data."""

    rng: np.random.Generator
    kind: type
    options: dict
    fit: dict
    pattern: dict
    frame: pd.DataFrame
    names: list

    def __str__(self):
        return f"{self.kind.__name__}({self.options}).fit({self.fit}) on {self.pattern}"

    @property
    def title(self):
        values = (f"{name}={value}" for name, value in self.options.items())
        return f"{self.kind.__name__}({', '.join(values)})"

    def pick(self, *choices):
        return choices[self.rng.integers(len(choices))]

    def endog(self, rows=slice(-STEPS)):
        part = self.frame.iloc[rows][self.names if len(self.names) > 1 else "a"]
        return part.to_numpy() if self.pattern["form"] == "array" else part

    def exog(self, rows=slice(-STEPS)):
        if not self.pattern["exog"]:
            return None
        part = self.frame.iloc[rows][["x"]]
        return part.to_numpy() if self.pattern["form"] == "array" else part

    def table(self, rows=slice(-STEPS)):
        """Some rows of the variance table, if the model has one."""
        if self.options.get("variance") != "table":
            return None
        part = self.frame.iloc[rows]["v"]
        return part.to_numpy() if self.pattern["form"] == "array" else part

    def counts(self, rows=slice(-STEPS)):
        """The numbers of rows that some values cover, if the model has them."""
        if self.options.get("sums") != "counts":
            return None
        part = self.frame.iloc[rows]["counts"]
        return part.to_numpy() if self.pattern["form"] == "array" else part

    @property
    def keywords(self):
        """The model's options, with any table or counts in place of their names."""
        options, formula = dict(self.options), self.pattern["form"] == "formula"
        if (table := self.table()) is not None:
            options["variance"] = "~ v" if formula else table
        if (counts := self.counts()) is not None and not formula:
            options["sums"] = counts
        if options.get("means") == "Y" and self.kind is ra.RobustVAR:
            options["means"] = {"a": "Y"}
        return options

    def model(self):
        if self.pattern["form"] != "formula":
            return self.kind(self.endog(), exog=self.exog(), **self.keywords)
        constant = "0" if self.options["trend"] in ("n", None) else "1"
        formula = (
            f"{' + '.join(self.names)} ~ {constant}" + " + x" * self.pattern["exog"]
        )
        return self.kind.from_formula(
            formula, self.frame.iloc[:-STEPS], **self.keywords
        )


def draw(seed):
    """Return the case of that number; the three models take turns."""
    rng = np.random.default_rng(seed)
    kind = _MODELS[seed % 3]
    names = ["a", "b"] if kind is ra.RobustVAR else ["a"]
    case = Case(rng, kind, {}, {}, {}, pd.DataFrame(), names)
    case.pattern = {
        "rows": case.pick(10, 16, 24, 40, 60),
        "gaps": case.pick(*_GAPS),
        "censoring": case.pick(*_CENSORING),
        "form": case.pick("dates", "dates", "periods", "formula", "array"),
        "exog": case.pick(False, False, True),
        "root": case.pick(-0.5, 0.0, 0.6, 0.9, 1.0),
        "spike": case.pick(False, False, True),
        "unit": case.pick(1.0, 1.0, 1e-4, 1e5),
    }
    if case.pattern["form"] == "array" and case.pattern["censoring"] == "intervals":
        case.pattern["form"] = "dates"
    case.options = _options(case)
    case.fit = {"method": case.pick(*_METHODS)}
    case.fit |= case.pick({}, {}, {}, {"outliers": 0.05})
    case.fit |= case.pick(*[{}] * 7, {"cov_type": "robust"})
    # A stream of its own leaves the other choices of each seed as they are.
    search, step = np.random.default_rng([seed, 1]).random(2)
    case.fit |= {"shifts": 0.05} if search < 0.25 else {}
    case.pattern["shift"] = bool(step < (0.7 if search < 0.25 else 0.0))
    case.frame = _data(case)
    # A stream of its own leaves the rest of each case as it is without the option.
    if variance := _VARIANCES[np.random.default_rng([seed, 268]).integers(8)]:
        case.options["variance"] = variance
        if variance == "seasonal" and case.pattern["form"] == "array":
            case.options["period"] = 4
    if kind is ra.RobustVAR and case.options["dist"] == "normal":
        own = {"y2" if case.pattern["form"] == "array" else "b": 1}
        if diff := (0, 0, 1, own)[np.random.default_rng([seed, 24]).integers(4)]:
            case.options["diff"] = diff
    if shrink := (None, None, None, 0.2, "auto")[
        np.random.default_rng([seed, 25]).integers(5)
    ]:
        case.fit |= {} if kind is ra.RobustARIMA else {"shrink": shrink}
    if np.random.default_rng([seed, 31]).random() < 0.1:
        case.fit = {"cov_type": "none", "disp": False} | case.fit
    if (at := np.random.default_rng([seed, 29]).integers(12)) < len(_COVERAGES):
        case.options |= _COVERAGES[at]
        _coarsen(case)
    return case


def _coarsen(case):
    """Leave one value in each span; unless all are alike, later rows are single."""
    rows, frame = np.arange(len(case.frame)), case.frame.copy()
    rule = case.options.get("means") or case.options["sums"]
    if rule == "Y" and case.pattern["form"] == "array":
        rule = case.options["means"] = 2
    if rule == "Y":
        whole = rows < case.pattern["rows"] // 4 * 4
        frame.loc[(rows % 4 != 3) | ~whole, "a"] = np.nan
        frame.loc[(rows % 4 != 3) & (len(case.names) == 1) | ~whole, "b"] = np.nan
    else:
        coarse = rows < (len(rows) if rule == 2 else len(rows) // 4 * 2)
        frame.loc[(rows % 2 == 0) & coarse, ["a", "b"]] = np.nan
        frame["counts"] = np.where(coarse & (rows % 2 == 1), 2, 1)
    case.frame = frame
    # Both are refused, as `pairs` shows.
    case.options.pop("transform", None)
    case.options.pop("dist", None)


def _options(case):
    options = {"transform": case.pick(None, None, None, "log", "sqrt", "log1p", -0.5)}
    if case.kind is ra.RobustARIMA:
        order, seasonal = case.pick(*_ORDERS), case.pick(*_SEASONAL)
        trends = [("c", "c", "ct", "n"), (None, "t"), (None,), (None,)]
        options |= {"order": order, "seasonal_order": seasonal}
        options["trend"] = case.pick(*trends[order[1] + seasonal[1]])
        options["measurement_error"] = not order[2] and case.pick(False, False, True)
    else:
        options["lags"] = case.pick(0, 1, 1, 1, 2, [2])
        options["trend"] = case.pick("c", "c", "c", "ct", "n")
        options["dist"] = case.pick("normal", "normal", "normal", "t")
    if case.pattern["form"] != "array":
        options |= case.pick({}, {}, {}, {"seasonal": True}, {"fourier": 1})
    return options


def _data(case):
    rng, pattern = case.rng, case.pattern
    n = pattern["rows"] + STEPS
    heavy = case.options.get("dist") == "t"
    values, x = rng.standard_t(4 if heavy else 99, (n, 2)), rng.normal(size=n)
    for t in range(1, n):
        values[t] += pattern["root"] * values[t - 1]
    values[n // 3] += 9 * pattern["spike"]
    values[2 * n // 3 :] += 10 * pattern["shift"]
    values = pattern["unit"] * np.exp(1 + 0.15 * (values + x[:, None]))
    rows = np.arange(n)[:, None]
    gaps = {
        "none": rows < 0,
        "scattered": rng.random((n, 2)) < 0.2,
        "most": rng.random((n, 2)) < 0.6,
        "block": abs(rows - n // 2) < 4,
        "first": rows < [3, 1],
        "last": (rows >= n - STEPS - np.array([2, 1])) & (rows < n - STEPS),
        "season": rows % 4 == [1, 9],
    }
    share = case.pick(0.15, 0.15, 0.6)
    low, high = np.quantile(values, [share, 1 - share])
    values = np.where(gaps[pattern["gaps"]], np.nan, values)
    index = pd.date_range("2001-01-01", periods=n, freq="QS")
    index = index.to_period("Q") if pattern["form"] == "periods" else index
    frame = pd.DataFrame(values, index, ["a", "b"]).assign(x=x, v=np.arange(n) // 3 % 2)
    if pattern["censoring"] == "intervals":
        width = 0.1 * (rng.random(n) < 0.2) * frame["a"]
        frame["a"] = ra.interval_censored(frame["a"] - width, frame["a"] + width)
    elif pattern["censoring"] == "floor":
        case.options["floor"], frame[["a", "b"]] = low, np.maximum(values, low)
    elif pattern["censoring"] == "ceiling":
        case.options["ceiling"], frame[["a", "b"]] = high, np.minimum(values, high)
    return frame


#: Models, their options and those of `fit`, which `pairs` combines.
_PLAIN = [
    (ra.RobustAR, {"lags": 1}),
    (ra.RobustARIMA, {"order": (1, 0, 0)}),
    (ra.RobustARIMA, {"order": (0, 1, 1)}),
    (ra.RobustARIMA, {"order": (0, 0, 0), "seasonal_order": (0, 1, 0, 4)}),
    (ra.RobustVAR, {"lags": 1}),
]
_OPTIONS = [
    {},
    {"dist": "t"},
    {"floor": 1.9},
    {"transform": "log"},
    {"seasonal": True},
    {"fourier": 1},
    {"seasonal": True, "fourier": 1},
    {"measurement_error": True},
    {"variance": "table"},
    {"variance": "ewma", "dist": "t"},
    {"means": "gap"},
    {"means": "gap", "dist": "t"},
    {"sums": "gap", "transform": "log"},
]
_FITS = [
    {},
    {"outliers": 0.01},
    {"cov_type": "robust"},
    *({"method": name} for name in ("reml", "joint_mle", "complete_runs", "pairwise")),
]
_TWO_FITS = [one | other for one in _FITS[1:3] for other in _FITS[2:] if one != other]
_TWO_FITS += [{"shrink": 0.2} | other for other in _FITS]
_TWO_FITS += [{"shifts": 0.01}, {"shifts": 0.01, "outliers": 0.01, "method": "reml"}]


def pairs():
    """For each model with each option, a case for each option of `fit`."""
    n = 100 + STEPS
    values = np.random.default_rng(1).standard_t(4, (n, 2))
    for t in range(1, n):
        values[t] += 0.6 * values[t - 1]
    values[[17, 41], [0, 1]] = np.nan
    index = pd.date_range("2001-01-01", periods=n, freq="QS")
    frame = pd.DataFrame(np.exp(1 + 0.1 * values), index, ["a", "b"])
    frame["v"] = np.arange(n) // 30 % 2
    for kind, orders in _PLAIN:
        names = ["a", "b"] if kind is ra.RobustVAR else ["a"]
        for options in _OPTIONS:
            if "measurement_error" in options and kind is not ra.RobustARIMA:
                continue
            pattern = {"rows": n - STEPS, "gaps": "scattered", "form": "dates"}
            pattern |= {"censoring": "floor" if "floor" in options else "none"}
            pattern |= {"exog": False, "unit": 1.0}
            rng, fits = np.random.default_rng(0), _FITS + _TWO_FITS * (not options)
            yield [
                Case(rng, kind, orders | options, fit, pattern, frame, names)
                for fit in fits
            ]


def arguments(case, results, method):
    """A valid value for every argument that some method needs or that changes a law."""
    pick, dim, unit = case.pick, len(case.names), case.pattern["unit"]
    last, params = slice(-STEPS, None), np.asarray(results.params)
    given = np.full((STEPS, dim), np.nan)
    given[1, 0] = 2.8 * unit
    lags = case.options.get("lags", 1)
    order = max(lags) if isinstance(lags, list) else lags
    known = {
        "beta": 0.05,
        "by": pick(None, "cumulative", "Y"),
        "caused": 0,
        "coefs": np.full((order, dim, dim)[: 1 if dim == 1 else 3], 0.1),
        "conditional": pick(True, False),
        "constraints": {results.model.param_names[-1]: params[-1]},
        "date": -1,
        "delta": 0.2,
        "endog": case.endog(last),
        "exog": case.exog(last),
        "given": pick(None, given if dim > 1 else given[:, 0]),
        "horizon": STEPS,
        "how": pick("sum", "mean"),
        "logy": pick(False, False, True),
        "n": 2,
        "nlags": 2,
        "nsimulations": STEPS,
        "orth": pick(True, False),
        "other": pick("naive", "seasonal_naive"),
        "param_uncertainty": pick(False, True, "full"),
        "params": params,
        "periods": STEPS,
        "point": pick("mean", "median"),
        "q": 0.3,
        "r_matrix": np.eye(len(params))[:1],
        "radius": 0.02,
        "repl": 20,
        "rng": 0,
        "scale": pick("latent", "observed", "signal"),
        "score": "rmse",
        "steps": STEPS,
        "sums": case.counts(last),
        "variance": case.table(last),
        "x": 3.0 * unit,
    }
    sample = {"start": case.pattern["rows"] - 5, "dynamic": pick(False, True)}
    sample["end"] = len(case.frame) - 1
    sample["scale"] = pick("latent", "signal")
    every = slice(None)
    afresh = {"endog": case.endog(every), "exog": case.exog(every)}
    afresh |= {"variance": case.table(every), "sums": case.counts(every)}
    if method == "news":
        known |= {"updated": _updated(case, results), "series": 0}
    own = {
        "aggregate": {"scale": pick("latent", "signal")},
        "apply": afresh,
        "append": {"refit": pick(False, False, True)},
        "clone": afresh,
        "cov_params": {"scale": None},
        "forecast_cov": {"method": pick("mse", "auto")},
        "get_prediction": sample,
        "plot_predict": sample,
        "predict": sample,
        "simulate": {"anchor": "end"},
        "t_test_pairwise": {"term_name": "seasonal"},
        "test_causality": pick({"rng": None}, {"rng": None}, {"bootstrap": 19}),
    }
    return known | own.get(method, {})


def _updated(case, results):
    """The results with the last rows added, by the means that needs no old data."""
    last = slice(-STEPS, None)
    if case.pattern["form"] == "formula":
        rows = {"endog": case.frame.iloc[last]}
    else:
        rows = {"endog": case.endog(last), "exog": case.exog(last)}
        rows |= {"variance": case.table(last), "sums": case.counts(last)}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return results.extend(**rows)


def workflow(case):
    """
    Name an order selection or a panel for the case, and return a call of it.

    The case keeps just the options that are passed, and gains the orders chosen.
    """
    if case.kind is not ra.RobustVAR and case.pick(True, False):
        pool = case.pick(True, False)
        case.pattern |= {"form": "dates", "exog": False}
        panel = case.frame.iloc[:-STEPS][["a", "b"]]
        run = partial(ra.fit_many, panel, pool=pool, **case.keywords, **case.fit)
        return "pool" if pool else "fit_many", run
    arima = case.kind is ra.RobustARIMA
    chosen = ["lags", "order", "seasonal_order", "measurement_error"]
    for name in [*chosen, "disp", "trend" if arima else "method"]:
        case.options.pop(name, None)
        case.fit.pop(name, None)
    if case.pattern["form"] == "formula":
        case.pattern["form"] = "dates"

    def run():
        options = case.keywords | case.fit | {"exog": case.exog()}
        if arima:
            choice = ra.auto_arima(case.endog(), max_p=1, max_q=1, **options)
        else:
            choice = ra.select_order(case.endog(), 1, **options)
        case.options |= {k: getattr(choice, k) for k in chosen if hasattr(choice, k)}
        return choice

    return "auto_arima" if arima else "select_order", run


def rival(case):
    """The case with a model of other lags, differences and transform."""
    kept = ("floor", "ceiling", "sums", "means", "variance", "period")
    options = {name: case.options[name] for name in kept if name in case.options}
    if not {"sums", "means"} & set(options):
        options["transform"] = None if case.options["transform"] else "log"
    if case.kind is ra.RobustAR:
        kind, own = ra.RobustARIMA, {"order": (0, 1, 0), "trend": None}
    else:
        kind = ra.RobustVAR if case.kind is ra.RobustVAR else ra.RobustAR
        own = {"lags": 0, "trend": "c"}
    return replace(case, kind=kind, options=options | own, fit={})


def automatic(case):
    """A call of `auto_ensemble`, alone or in a panel, with the options of a case."""
    chosen = ["lags", "order", "seasonal_order", "measurement_error", "trend", "dist"]
    for name in [*chosen, "shrink", "cov_type", "disp"]:
        case.options.pop(name, None)
        case.fit.pop(name, None)
    if not case.options.get("transform"):
        case.options.pop("transform", None)
    case.kind = ra.RobustARIMA
    if case.pattern["form"] == "formula":
        case.pattern["form"] = "dates"
    options = case.keywords | case.fit
    if case.pattern["exog"] or case.pattern["form"] == "array":
        return partial(ra.auto_ensemble, case.endog(), case.exog(), **options)

    def in_a_panel():
        fits = ra.fit_many(case.endog().to_frame(), order="ensemble", **options)
        if fits.errors:
            raise fits.errors["a"]
        return fits.results["a"]

    return in_a_panel

"""`adfuller` and `kpss`: their arguments, and the source of their p-values."""

from typing import Any, NamedTuple

import numpy as np
from statsmodels.tsa.adfvalues import mackinnoncrit, mackinnonp

from ... import _checks
from ..._data.dataset import Dataset
from ..._engine.qmc import SEED
from ..._stats.unit_roots import schwert_lags
from ..._typing import Seed
from . import sieve
from .observed import Observed
from .result import UnitRootTest
from .statistics import Adf, Kpss, Statistic

#: For each ``regression``: the number of its terms, and the stationary hypothesis.
_REGRESSIONS = {
    "c": (1, "stationarity about a constant"),
    "ct": (2, "stationarity about a linear trend"),
    "ctt": (3, "stationarity about a quadratic trend"),
    "n": (0, "stationarity about zero"),
}
_ADF_LEVELS, _KPSS_LEVELS = (0.01, 0.05, 0.1), (0.1, 0.05, 0.025, 0.01)
#: Table 1 of Kwiatkowski, Phillips, Schmidt and Shin.
_KPSS_POINTS = {"c": (0.347, 0.463, 0.574, 0.739), "ct": (0.119, 0.146, 0.176, 0.216)}
_FEWEST, _DRAWS = 10, 999
#: At unit size, a spread below this is rounding error.
_EXACT = 1e-11


class _Reference(NamedTuple):
    """Where a statistic stands in its null distribution."""

    pvalue: float
    critical_values: Any
    notes: list[str]
    draws: int = 0


def adfuller(
    y: Any,
    regression: str = "c",
    *,
    maxlag: int | None = None,
    autolag: str | None = "AIC",
    floor: Any = None,
    ceiling: Any = None,
    freq: Any = None,
    bootstrap: int | None = None,
    rng: Seed = None,
) -> UnitRootTest:
    """
    Test for a unit root, by the augmented Dickey-Fuller test across gaps and limits.

    A small p-value is evidence that the series is stationary.

    Parameters
    ----------
    y : array_like
        One series, which may be censored. NaN and absent dates are gaps.
    regression : {"c", "ct", "ctt", "n"}
        A constant, also a linear trend, also a quadratic one, or nothing.
    maxlag : int, optional
        The most lagged changes. The default is ``12 (n / 100)^(1/4)`` for `n` values.
    autolag : {"AIC", "BIC", "t-stat", None}
        How to choose among them, as in statsmodels. None takes `maxlag`.
    floor, ceiling : float or array_like, optional
        Values at or beyond these are censored there, as in `RobustAR`.
    freq : str or DateOffset, optional
        The length of one period. By default it is inferred, as in `RobustAR`.
    bootstrap : int, optional
        Take the p-value from this many simulated series, at least 99. The default is
        999 with gaps or censoring, and MacKinnon's approximation without.
    rng : int or Generator, optional
        The source of randomness. By default, every call gives the same result.

    Returns
    -------
    UnitRootTest
        With `statistic`, `pvalue`, `lags`, `nobs` and `critical_values`.

    See Also
    --------
    kpss, auto_arima

    Notes
    -----
    On complete data the result is statsmodels'. Otherwise each value is regressed on
    those observed before it, and a change over `k` periods is divided by ``sqrt(k)``.
    A censored value counts as the point of its interval nearest the last exact value.
    The p-value is from a sieve bootstrap of integrated series with the same gaps and
    limits. Gaps must not depend on the values.

    Examples
    --------
    >>> walk = np.random.default_rng(0).normal(size=200).cumsum()
    >>> walk[60:100] = np.nan
    >>> adfuller(walk).pvalue > 0.05, adfuller(np.diff(walk)).pvalue
    (True, 0.001)
    """
    if _checks.is_integer(regression):
        raise TypeError(
            f"The second argument is regression. Pass the lags as maxlag={regression}."
        )
    regression = _checks.option(_lower(regression), "regression", _REGRESSIONS)
    if autolag is not None:
        autolag = _checks.option(_lower(autolag), "autolag", ("aic", "bic", "t-stat"))
    name, observed = _read(y, regression, floor, ceiling, freq)
    n, terms = observed.trend.shape
    most = min(n // 2 - terms - 1, (n - terms - 3) // 2)
    if maxlag is None:
        maxlag = min(schwert_lags(n), most)
    maxlag = _read_lags(maxlag, "maxlag", most, n)
    test = Adf(observed, maxlag, autolag)
    ratios, chosen = test(observed.sample)
    statistic, lags = float(ratios[0]), int(chosen[0])
    if test.regression(observed.sample).fit(lags).scale[0] < _EXACT:
        if lags and observed.sample.censored.any():
            raise ValueError(
                f"{name} has too few exact values after its first {lags + 1} for a "
                f"regression on {lags} lags. Use a smaller maxlag, such as 1."
            )
        raise ValueError(
            f"{name} follows exactly from its past, as a line or a cycle does, so "
            "there is no noise to test against. Check the data."
        )
    nobs = n - lags - 1
    reference = _bootstrap(test, statistic, lags, _ADF_LEVELS, bootstrap, rng)
    reference = reference or _Reference(
        float(mackinnonp(statistic, regression)),
        mackinnoncrit(1, regression, nobs),
        ["The p-value is MacKinnon's approximation."],
    )
    return UnitRootTest(
        statistic=statistic,
        lags=lags,
        nobs=nobs,
        null="a unit root",
        alternative=_REGRESSIONS[regression][1],
        regression=regression,
        title=f"Augmented Dickey-Fuller test of {name}",
        **_common(observed, reference, _ADF_LEVELS),
    )


def kpss(
    y: Any,
    regression: str = "c",
    *,
    nlags: int | str = "auto",
    floor: Any = None,
    ceiling: Any = None,
    freq: Any = None,
    bootstrap: int | None = None,
    rng: Seed = None,
) -> UnitRootTest:
    """
    Test for stationarity, by the KPSS test across gaps and limits.

    A small p-value is evidence of a unit root.

    Parameters
    ----------
    y : array_like
        One series, which may be censored. NaN and absent dates are gaps.
    regression : {"c", "ct"}
        Whether the null is stationarity about a constant or about a linear trend.
    nlags : int or {"auto", "legacy"}
        The bandwidth of the long-run variance. As in statsmodels, ``"auto"`` is the
        rule of Hobijn, Franses and Ooms, and ``"legacy"`` is ``12 (n / 100)^(1/4)``.
    floor, ceiling, freq, rng
        As in `adfuller`.
    bootstrap : int, optional
        Take the p-value from this many simulated series, at least 99. The default is
        999 with gaps or censoring, and the published table without.

    Returns
    -------
    UnitRootTest
        With `statistic`, `pvalue`, `lags`, `nobs` and `critical_values`.

    See Also
    --------
    adfuller, auto_arima

    Notes
    -----
    On complete data the result is statsmodels', whose table holds the p-value between
    0.01 and 0.1, and rejects a persistent stationary series too often.

    Otherwise the statistic is that of the observed values in order, with a censored one
    at its mean in a Tobit regression on the trend. The p-value is from a sieve
    bootstrap of stationary series with the same gaps and limits. It allows for
    autoregressive roots up to ``1 - 1 / sqrt(periods)``, and so rejects less readily
    than the table. Gaps must not depend on the values.

    Examples
    --------
    >>> noise = np.random.default_rng(0).normal(size=200)
    >>> kpss(noise + np.arange(200) / 50, floor=1.0).pvalue < 0.05
    True
    >>> kpss(noise + np.arange(200) / 50, "ct", floor=1.0).pvalue < 0.05
    False
    """
    regression = _checks.option(_lower(regression), "regression", _KPSS_POINTS)
    name, observed = _read(y, regression, floor, ceiling, freq)
    n = len(observed.rows)
    if isinstance(nlags, str):
        rule = _checks.option(nlags.lower(), "nlags", ("auto", "legacy"))
        test = Kpss(observed, None if rule == "auto" else min(schwert_lags(n), n - 1))
    else:
        test = Kpss(observed, _read_lags(nlags, "nlags", n - 1, n))
    ratios, chosen = test(observed.sample)
    statistic, lags = float(ratios[0]), int(chosen[0])
    reference = _bootstrap(test, statistic, lags, _KPSS_LEVELS, bootstrap, rng)
    reference = reference or _kpss_table(statistic, _KPSS_POINTS[regression])
    return UnitRootTest(
        statistic=statistic,
        lags=lags,
        nobs=n,
        null=_REGRESSIONS[regression][1],
        alternative="a unit root",
        regression=regression,
        title=f"KPSS test of {name}",
        **_common(observed, reference, _KPSS_LEVELS),
    )


def _lower(value: Any) -> Any:
    return value.lower() if isinstance(value, str) else value


def _read_lags(value: Any, name: str, most: int, n: int) -> int:
    if (lags := _checks.integer(value, name, minimum=0)) > most:
        raise ValueError(f"{name} must be at most {most} for {n} values, not {lags}.")
    return lags


def _read(
    y: Any, regression: str, floor: Any, ceiling: Any, freq: Any
) -> tuple[str, Observed]:
    """Read one series as the models do, and refuse what cannot be tested."""
    dataset = Dataset.read(y, trend="n", floor=floor, ceiling=ceiling, freq=freq)
    if len(dataset.names) > 1:
        raise ValueError(
            f"The test is of one series, but y has {len(dataset.names)} columns. "
            "Test each in turn."
        )
    name, sample = str(dataset.names[0]), dataset.own
    exact, censored = sample.lower[sample.exact], np.count_nonzero(sample.censored)
    if len(exact) < _FEWEST:
        remedy = "Use a longer series"
        if np.count_nonzero(np.isfinite(sample.upper - sample.lower)) >= _FEWEST:
            remedy += ", or the midpoints of intervals that are narrow"
        raise ValueError(
            f"The test needs at least {_FEWEST} exact values, but {name} has "
            f"{len(exact)}{f', beside {censored:,} censored' * bool(censored)}. "
            f"{remedy}."
        )
    if exact.min() == exact.max():
        raise ValueError(
            f"{name} is constant{' where it is not censored' * bool(censored)}, so "
            "there is no variation to test. Check the data."
        )
    observed = Observed(sample, _REGRESSIONS[regression][0])
    known = observed.sample.exact[:, 0]
    values, trend = observed.sample.lower[known, 0], observed.trend[known]
    if np.ptp(values - trend @ np.linalg.lstsq(trend, values, rcond=None)[0]) < _EXACT:
        raise ValueError(
            f"{name} follows an exact trend, so there is no variation to test. "
            "Check the data."
        )
    return name, observed


def _bootstrap(
    test: Statistic,
    statistic: float,
    lags: int,
    levels: tuple[float, ...],
    draws: int | None,
    rng: Seed,
) -> _Reference | None:
    """Simulate the null, unless the data are complete and no `draws` are asked for."""
    generator, observed = _checks.generator(SEED if rng is None else rng), test.observed
    if draws is None and observed.sample.exact.sum() > observed.rows[-1]:
        return None
    draws = _checks.integer(_DRAWS if draws is None else draws, "bootstrap", 99)
    values, capped = sieve.null_draws(test, lags, draws, generator)
    sign = 1 if test.integrated else -1
    extreme = np.count_nonzero(sign * values <= sign * statistic)
    notes = [
        f"The p-value and the critical values are from {draws:,} series simulated "
        "under the null hypothesis, with the gaps and limits of the data."
    ]
    if capped and not test.integrated:
        notes.append(
            "Their largest autoregressive root is held to "
            f"{sieve.largest_root(observed.rows[-1] + 1):.3f}. A stationary series "
            "that is more persistent is rejected too often."
        )
    critical = sign * np.quantile(sign * values, levels, method="weibull")
    return _Reference((1 + int(extreme)) / (1 + draws), critical, notes, draws)


def _kpss_table(statistic: float, points: tuple[float, ...]) -> _Reference:
    pvalue = float(np.interp(statistic, points, _KPSS_LEVELS))
    note = "The p-value is from the table of Kwiatkowski, Phillips, Schmidt and Shin."
    if not points[0] <= statistic <= points[-1]:
        note += (
            f" The table ends at {pvalue:g}, and the true value is "
            f"{'larger' if statistic < points[0] else 'smaller'}; bootstrap=999 "
            "simulates one."
        )
    return _Reference(pvalue, points, [note])


def _common(
    observed: Observed, reference: _Reference, levels: tuple[float, ...]
) -> dict[str, Any]:
    """The fields of the result that both tests fill in the same way."""
    points = zip(levels, reference.critical_values, strict=True)
    return {
        "pvalue": reference.pvalue,
        "critical_values": {f"{100 * a:g}%": float(point) for a, point in points},
        "nmissing": int(observed.rows[-1]) + 1 - len(observed.rows),
        "ncensored": int(observed.sample.censored.sum()),
        "bootstrap": reference.draws,
        "notes": tuple(reference.notes),
    }

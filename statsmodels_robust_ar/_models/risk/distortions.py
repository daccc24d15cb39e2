"""Results methods for wrong coefficients and for the initial values."""

import re
from collections import deque
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.tools.sm_exceptions import EstimationWarning

from ... import _checks
from ..._data.arguments import finite_vector, require_semidefinite
from ..._engine.process import Process
from ..._risk import coefficients
from ..._risk.initial import information
from ..._risk.worst_case import WorstCase
from ..._typing import FloatArray, IntArray
from .bilinearity import BilinearRisk
from .one_series import by_horizon

#: The relative numerical error in a mean risk that earns a warning.
_ROUGH = 0.05


def _lag_of(name: Any) -> int:
    """The lag in a name such as ``ar.L12``, or 0 if it has none."""
    match = re.fullmatch(r".*\bL([1-9]\d*)", str(name))
    return int(match[1]) if match else 0


def _find_lags(labels: pd.Index, lags: IntArray) -> list[int]:
    """Return where each of `lags` is on one axis of a labelled covariance."""
    found = [_lag_of(label) for label in labels]
    if labels.inferred_type == "integer":
        from_zero = sorted(labels) == list(range(len(lags)))
        found = list(lags[labels] if from_zero else labels)
    if sorted(lag for lag in found if lag) != sorted(lags):
        raise ValueError(
            f"The labels {list(labels)} of cov must name each lag of coefs once, and "
            f"no other lag: {[f'ar.L{lag}' for lag in lags]}. Select those, or give a "
            "plain array."
        )
    return [found.index(lag) for lag in lags]


def _read_coefs(coefs: Any, cov: Any) -> tuple[IntArray, FloatArray, FloatArray]:
    """Return the lags of a user's coefficients, their values and their covariance."""
    if isinstance(coefs, Mapping):
        coefs = pd.Series(coefs, dtype=float)
    values = finite_vector(coefs, "coefs")
    if values.ndim > 1:
        raise ValueError(f"coefs must be a vector, not of shape {values.shape}.")
    count, lags = len(values), np.arange(1, len(values) + 1)
    if isinstance(coefs, pd.Series) and coefs.index.inferred_type == "string":
        lags = np.array([lag for lag in map(_lag_of, coefs.index) if lag], dtype=int)
        if len(set(lags)) < count:
            raise ValueError(
                "Named coefs must be distinct lags such as 'ar.L1', not "
                f"{list(coefs.index)}. Select them with params.filter(like='ar.L')."
            )
    elif isinstance(coefs, pd.Series) and not any(
        list(coefs.index) == list(plain) for plain in (lags, lags - 1)
    ):
        raise ValueError(
            f"The labels {list(coefs.index)} of coefs could be lags or not. Name them "
            "as in {'ar.L12': 0.3}, or give a list from lag 1 on."
        )
    if cov is None:
        return lags, values, np.zeros((count, count))
    if isinstance(cov, pd.Series | pd.DataFrame):
        cov = cov.to_numpy()[np.ix_(*(_find_lags(axis, lags) for axis in cov.axes))]
    cov = np.atleast_2d(finite_vector(cov, "cov"))
    if cov.shape != (count, count):
        raise ValueError(
            f"cov must have shape ({count}, {count}), to match coefs, not {cov.shape}."
        )
    require_semidefinite(cov)
    return lags, values, cov


class DistortionRisk(BilinearRisk):
    """What if these parameters are the truth, and the forecast uses others."""

    def _least_risk(self, method_name: str, steps: Any) -> FloatArray:
        """The risk of one series with complete data and the true coefficients."""
        self._one_series(method_name)
        return self._process.forecast_cov(_checks.integer(steps, "steps")).ravel()

    def _state_moments(self, process: Process, initial: Any) -> FloatArray:
        """Second moments of the last state of `process`, which may be padded."""
        if initial is None:
            return process.state_cov
        if self._dataset.terms.first_time > 1:
            raise ValueError(
                "initial holds the values before the first row, but results from "
                "extend carry on from earlier rows. Use append instead."
            )
        start, rows = finite_vector(initial, "initial"), len(self._dataset.grid)
        needed = max(self._layout.order, process.order - rows)
        if start.ndim > 1 or not needed <= len(start) <= process.order:
            raise ValueError(
                f"initial must hold the {needed} values before the first row, newest "
                f"first, not an array of shape {start.shape}."
            )
        start = np.pad(start, (0, process.order - len(start)))
        return coefficients.state_moments(process, start, rows)

    def misspecification_risk(
        self, coefs: Any, steps: int, *, cov: Any = None, initial: Any = None
    ) -> pd.DataFrame:
        """
        Return the risk of forecasting with other autoregressive coefficients.

        The parameters of these results are taken as the truth, and the recent values
        as all exact.

        Parameters
        ----------
        coefs : array_like, Series or mapping
            The coefficients used, for lags 1, 2, ... without a break, or by name, as
            in ``{"ar.L1": 0.5, "ar.L12": 0.3}``. They may be of another order, or
            unstable. Lags left out are zero.
        steps : int
            The longest horizon.
        cov : array_like, optional
            Makes the coefficients Gaussian and independent of the series, with mean
            `coefs` and this covariance. Risks are then averages. A DataFrame is
            matched by label, and may hold parameters other than lags, as `cov_params`
            does.
        initial : array_like, optional
            A fixed start in place of the stationary one: the regression errors (values
            less their mean) just before the first row, newest first. Results from
            `extend` refuse it.

        Returns
        -------
        DataFrame
            By horizon: ``risk``, the exact mean squared error; ``risk_quadratic``, its
            expansion to second order in the error of the coefficients, which is exact
            only at horizon 1; and ``kappa``, the relative excess of ``risk``.

        Notes
        -----
        With a `cov` of rank `r`, the average is exact, by Gauss-Hermite quadrature, at
        horizon 1 and at each horizon ``h < 200`` with ``(h + 1)**r <= 65536``. Beyond
        that it is a repeatable quasi-Monte Carlo value from 65,536 points. A warning
        says when rare explosive coefficients make that unreliable.

        References
        ----------
        Kharin, Yu. S. and Zenevich, D. V. (1999). Robustness of statistical
        forecasting by autoregression model under distortions. Theory of Stochastic
        Processes 5(21), no. 3-4.
        """
        least = self._least_risk("misspecification_risk", steps)
        lags, values, cov = _read_coefs(coefs, cov)
        order = max(self._layout.order, lags.max(initial=0))
        phi = np.pad(self._process.coefs.ravel(), (0, order - self._layout.order))
        process = Process.scalar(phi, least[0])
        placed = np.eye(order)[:, lags - 1]
        error, cov = placed @ values - phi, placed @ cov @ placed.T

        moments = self._state_moments(process, initial)
        excess, noise = coefficients.mean_excess(process, moments, error, cov, steps)
        rough = noise * (1 - least / (least + excess)) > _ROUGH
        if rough.any():
            _checks.warn(
                f"From horizon {rough.argmax() + 1} the mean risk rests on rare "
                "explosive coefficients, and the figure may be far too low. Use fewer "
                "steps, or read risk_quadratic.",
                EstimationWarning,
            )
        spread = cov + np.outer(error, error)
        quadratic = [
            np.vdot(curvature, spread)
            for curvature in coefficients.curvatures(process, moments, steps)
        ]
        return _risks(least, excess, np.array(quadratic))

    def guaranteed_risk(self, radius: float, steps: int) -> pd.DataFrame:
        """
        Return the greatest risk that an error of a given size in the coefficients has.

        The parameters of these results are taken as the truth, and the recent values
        as all exact.

        Parameters
        ----------
        radius : float
            The Euclidean length of the error, over all lags up to the longest, also
            those that a list of lags omits. A model of order 0 has none to get wrong.
        steps : int
            The longest horizon.

        Returns
        -------
        DataFrame
            By horizon: ``risk``, the maximum of the exact risk; ``risk_quadratic``,
            that of its second-order expansion, which past horizon 1 guarantees
            nothing; and ``kappa``, the relative excess of ``risk``.

        Notes
        -----
        Past horizon 1 the risk has local maxima. The search is repeatable, and starts
        from the steepest axes of `risk_curvature`, from errors that push a root
        outwards, and from random ones. Its cost grows as the square of `steps`.
        """
        least = self._least_risk("guaranteed_risk", steps)
        radius = _checks.number(radius, "radius", 0)
        if not (radius and self._layout.order):
            return _risks(least, 0 * least, 0 * least)
        search = WorstCase(self._process, steps)
        return _risks(least, search.excess(radius), radius**2 * search.steepest)

    def admissible_error(self, delta: float, steps: int) -> pd.DataFrame:
        """
        Return the largest error in the coefficients that the forecast tolerates.

        This inverts `guaranteed_risk`, and like it assumes a complete recent history.

        Parameters
        ----------
        delta : float
            The relative excess risk allowed.
        steps : int
            The longest horizon.

        Returns
        -------
        DataFrame
            By horizon: ``radius``, the length at which the worst error's exact
            ``kappa`` is `delta`, and ``radius_quadratic``, its second-order form, which
            is much too large at long horizons. Both are infinite for a model of order
            0, which has no coefficient to get wrong.
        """
        least = self._least_risk("admissible_error", steps)
        allowed = _checks.number(delta, "delta", 0) * least
        radius = quadratic = allowed if self._layout.order else np.full(steps, np.inf)
        if delta and self._layout.order:
            search = WorstCase(self._process, steps)
            radius = search.radius(allowed)
            with np.errstate(divide="ignore", over="ignore"):
                quadratic = np.sqrt(allowed / search.steepest)
        return by_horizon({"radius": radius, "radius_quadratic": quadratic})

    def risk_curvature(self, horizon: int = 1) -> pd.DataFrame:
        """
        Return the matrix `Q` for which an error `a` in the coefficients costs ``a'Qa``.

        That is exact at horizon 1, and of second order beyond, given a complete recent
        history. The level sets are the ellipsoids of admissible errors.

        Parameters
        ----------
        horizon : int
            The number of steps ahead.

        Returns
        -------
        DataFrame
            Labelled ``ar.L1``, ``ar.L2``, ... both ways, for all lags up to the
            longest, also those that a list of lags omits.
        """
        self._one_series("risk_curvature")
        process, horizon = self._process, _checks.integer(horizon, "horizon")
        found = coefficients.curvatures(process, process.state_cov, horizon)
        matrix = deque(found, maxlen=1).pop()
        names = [f"ar.L{lag + 1}" for lag in range(process.order)]
        return pd.DataFrame((matrix + matrix.T) / 2, names, names)

    def initial_information(self, steps: int) -> pd.Series:
        """
        Return the Shannon information about the initial values that later ones keep.

        Parameters
        ----------
        steps : int
            The longest time from the start.

        Returns
        -------
        Series
            By horizon `t`, the exact information in nats between the `p` values before
            the first row and the `p` values up to row `t`, all observed exactly, for a
            stationary Gaussian series of order `p`. It is infinite for ``t < p``, when
            the two overlap. At ``t = p`` it is also that of a whole sample of any
            length, which is why one sample cannot pin the initial values down.
        """
        self._one_series("initial_information")
        found = information(self._process, _checks.integer(steps, "steps"))
        return by_horizon({"information": found})["information"]


def _risks(
    least: FloatArray, excess: FloatArray, quadratic: FloatArray
) -> pd.DataFrame:
    risks = {"risk": least + excess, "risk_quadratic": least + quadratic}
    return by_horizon({**risks, "kappa": excess / least})

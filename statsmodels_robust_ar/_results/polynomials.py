"""Results members that describe the polynomials of an ARIMA model."""

from typing import Any

import numpy as np
import pandas as pd

from .. import _checks
from .._engine.arma.process import ArmaProcess
from .._typing import FloatArray
from .fitted import Topic


class Polynomials(Topic):
    """The coefficients, roots and responses of the ARIMA errors."""

    model: Any

    @property
    def _arma(self) -> ArmaProcess:
        return self.model._spec.arma(self._fitted.estimates.params)

    def _coefs(self, name: str) -> FloatArray:
        return self._arma.row[self._arma.orders.slices[name]].copy()

    def _factor(self, name: str) -> FloatArray:
        orders, own = self._arma.orders, self._arma.orders.factor(name, self._arma.row)
        step = max(orders.period, 1) if name.startswith("seasonal") else 1
        result = np.zeros((len(own) - 1) * step + 1)
        result[::step] = own
        return result

    @property
    def arparams(self) -> FloatArray:
        """The autoregressive coefficients."""
        return self._coefs("ar")

    @property
    def maparams(self) -> FloatArray:
        """The moving-average coefficients."""
        return self._coefs("ma")

    @property
    def seasonalarparams(self) -> FloatArray:
        """The seasonal autoregressive coefficients."""
        return self._coefs("seasonal_ar")

    @property
    def seasonalmaparams(self) -> FloatArray:
        """The seasonal moving-average coefficients."""
        return self._coefs("seasonal_ma")

    @property
    def polynomial_ar(self) -> FloatArray:
        """The autoregressive lag polynomial, lag 0 first."""
        return self._factor("ar")

    @property
    def polynomial_ma(self) -> FloatArray:
        """The moving-average lag polynomial, lag 0 first."""
        return self._factor("ma")

    @property
    def polynomial_seasonal_ar(self) -> FloatArray:
        """The seasonal autoregressive lag polynomial, lag 0 first."""
        return self._factor("seasonal_ar")

    @property
    def polynomial_seasonal_ma(self) -> FloatArray:
        """The seasonal moving-average lag polynomial, lag 0 first."""
        return self._factor("seasonal_ma")

    @property
    def polynomial_reduced_ar(self) -> FloatArray:
        """The product of the autoregressive polynomials, without the differencing."""
        return self._arma.phi

    @property
    def polynomial_reduced_ma(self) -> FloatArray:
        """The product of the moving-average polynomials."""
        return self._arma.signal.theta

    @property
    def arroots(self) -> np.ndarray:
        """The roots of `polynomial_reduced_ar`, smallest first; the same as `roots`."""
        return self._fitted.system.process.roots

    @property
    def maroots(self) -> np.ndarray:
        """The roots of `polynomial_reduced_ma`, smallest first."""
        return self._arma.ma_roots

    @property
    def arfreq(self) -> FloatArray:
        """The frequencies of `arroots`, in cycles per row."""
        return np.angle(self.arroots) / (2 * np.pi)

    @property
    def mafreq(self) -> FloatArray:
        """The frequencies of `maroots`, in cycles per row."""
        return np.angle(self.maroots) / (2 * np.pi)

    def impulse_responses(
        self, steps: int = 1, *, orthogonalized: bool = False, cumulative: bool = False
    ) -> Any:
        """
        Return the response of the level of the series to one innovation.

        Parameters
        ----------
        steps : int
            The longest lag.
        orthogonalized : bool
            Whether the innovation is one standard deviation, and not one unit.
        cumulative : bool
            Whether to sum the responses.

        Returns
        -------
        Series or ndarray
            At lags 0 to `steps`, on the scale of the parameters.
        """
        signal = self._arma.signal
        psi = signal.ma(_checks.integer(steps, "steps", 0) + 1)[:, 0, 0]
        psi = psi * np.sqrt(signal.sigma[0]) if orthogonalized else psi
        psi = psi.cumsum() if cumulative else psi
        dataset = self._fitted.dataset
        return pd.Series(psi, name=dataset.names[0]) if dataset.is_pandas else psi

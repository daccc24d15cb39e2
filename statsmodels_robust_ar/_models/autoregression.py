"""What `RobustAR` and `RobustVAR` have in common."""

from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any, TypeVar

from .. import _checks
from .._data.arguments.arrays import MAX_PARAMS, MAX_STATE, read_lags
from .._data.arguments.differences import differenced
from .._data.dataset import Dataset
from .._data.formula import scope
from .._data.variance import require_offered
from .._spec.ar.student import BY_DIST
from .._spec.spec import Spec, interned
from .base import Results, RobustModel

Self = TypeVar("Self", bound="AutoregressiveModel")


def _require_size(dataset: Dataset, lags: tuple[int, ...]) -> None:
    order, d = max(lags, default=0), len(dataset.names)
    size = d * (len(dataset.design_names) + d * len(lags) + (d + 1) // 2)
    if order * d > MAX_STATE or size > MAX_PARAMS:
        raise ValueError(
            f"The model is too large: {d} series with lags up to {order} and about "
            f"{size:,} parameters. The limits are {MAX_STATE:,} for series times "
            f"longest lag and {MAX_PARAMS:,} parameters. Use fewer lags or series, "
            "and check that each series is a column."
        )


@_checks.unqualify
class AutoregressiveModel(RobustModel[Results]):
    """A regression with stationary vector autoregressive errors."""

    def __init__(
        self,
        endog: Any,
        lags: int | Iterable[int],
        exog: Any = None,
        *,
        trend: str = "c",
        seasonal: bool = False,
        period: float | None = None,
        fourier: int | Mapping[float, int] | None = None,
        floor: Any = None,
        ceiling: Any = None,
        freq: Any = None,
        transform: Any = None,
        dist: str = "normal",
        diff: int | Mapping[Any, int] = 0,
        variance: Any = None,
        sums: Any = None,
        means: Any = None,
    ) -> None:
        lags, spec = read_lags(lags), BY_DIST[_checks.option(dist, "dist", BY_DIST)]
        require_offered(variance, dist)
        dataset = Dataset.read(
            endog,
            exog,
            trend=trend,
            seasonal=seasonal,
            period=period,
            fourier=fourier,
            floor=floor,
            ceiling=ceiling,
            freq=freq,
            transform=transform,
            variance=variance,
            sums=sums,
            means=means,
        )
        dataset = differenced(dataset, diff, dist)
        # The spec of a great many series is itself large.
        _require_size(dataset, lags)
        self._start(dataset, spec(self._variables(dataset), lags))

    def _set_up(self, dataset: Dataset, spec: Spec) -> None:
        _require_size(dataset, interned(spec).lags_used)
        super()._set_up(dataset, spec)

    @classmethod
    def from_formula(
        cls: type[Self],
        formula: str,
        data: Any,
        lags: int | Iterable[int],
        *,
        trend: str | None = None,
        eval_env: scope.Scope = 0,
        **options: Any,
    ) -> Self:
        """
        Build a model from a patsy formula, keeping the rows that have gaps.

        Parameters
        ----------
        formula : str
            Such as ``"np.log(y) ~ x"``, or ``"a + b ~ x"`` for several series. The
            left side may use censored columns. The formula decides whether there is
            a constant: ``"y ~ 0 + x"`` has none.
        data : DataFrame
            Indexed by time.
        lags : int or list of int
            The order, or the lags to include.
        trend : {"ct", "ctt"}, optional
            Adds time trends to the formula's constant.
        eval_env : int, dict or EvalEnvironment
            Where to find names that are not columns; by default, in the caller.
            1 is the caller's caller, and -1 knows only ``np`` and ``pd``.
        **options
            The model's other arguments, such as `seasonal` or `fourier`. `floor` and
            `ceiling` may name columns of `data`, and are on the scale of the formula's
            left side. `variance` may name one, or be a formula such as
            ``"~ C(regime)"``, whose constant is left out.
            `sums` and `means` may name a column of counts.

        Returns
        -------
        RobustAR or RobustVAR
            Its methods take future or new data as a DataFrame of the untransformed
            variables.

        Examples
        --------
        >>> import statsmodels_robust_ar as ra
        >>> data = {"y": [1.2, 1.0, None, 0.6, 0.5, 0.8, 1.1, 1.3]}
        >>> data["rain"] = [9.0, 6.0, 4.0, 1.0, 0.0, 2.0, 7.0, 8.0]
        >>> ra.RobustAR.from_formula("y ~ rain", data, lags=1).param_names
        ['const', 'rain', 'ar.L1', 'sigma2']
        """
        env = scope.capture(eval_env)
        return cls._from_formula(
            partial(cls, lags=lags, **options), formula, data, trend, env, options
        )

    @property
    def ar_lags(self) -> list[int]:
        """The lags in the model."""
        return list(self._spec.lags_used)

    @property
    def dist(self) -> str:
        """The law of the innovations, ``"normal"`` or ``"t"``."""
        return self._spec.dist

"""The methods that the results of both models share, and their wrapper."""

from typing import Any, ClassVar

from statsmodels.base.wrapper import union_dicts
from statsmodels.tsa.base.tsa_model import TimeSeriesResultsWrapper

from .. import _restore
from .._results.imputation import Imputation
from .._results.pictures import Pictures
from .._results.updating import Updating
from .risk.report import RiskReport


class RobustResults(RiskReport, Pictures, Updating, Imputation):
    """Everything that does not depend on the number of series."""


class RobustResultsWrapper(TimeSeriesResultsWrapper):
    """Labels parameters as statsmodels does; rows are labelled by the results."""

    _wrap_attrs: ClassVar[dict[str, str]] = {
        name: how
        for name, how in TimeSeriesResultsWrapper._wrap_attrs.items()
        if how != "rows"
    }
    # statsmodels passes output through unchanged for a rule that it does not know.
    _wrap_methods = union_dicts(
        TimeSeriesResultsWrapper._wrap_methods, {"predict": "labelled"}
    )

    def __reduce__(self) -> tuple[Any, ...]:
        return _restore.results, (self._results._to_state(wrapped=True),)

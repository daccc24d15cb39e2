"""The likelihood of expectation propagation, and the correction of its score."""

from abc import abstractmethod
from typing import Generic, TypeVar

from ..._typing import FloatArray
from ..protocols import GaussianLikelihood, Parameters
from .posterior import MOST_EFFORT, TruncatedGaussian

_Posterior = TypeVar("_Posterior", bound=TruncatedGaussian)


class CensoredLikelihood(GaussianLikelihood, Generic[_Posterior]):
    """Exact without censoring; with it, that of expectation propagation."""

    _parameters: Parameters
    #: The multiple of the usual draws that the last `correction` needed.
    _effort = 1

    @abstractmethod
    def _uncensored(self, params: FloatArray) -> tuple[float, FloatArray]:
        """The value and the gradient, if no value is censored."""

    @abstractmethod
    def posterior(self, params: FloatArray) -> _Posterior:
        """The law of the unknown cells. It starts from `warm`, and updates that."""

    def __call__(self, params: FloatArray) -> tuple[float, FloatArray]:
        if not self.approximate:
            return self._uncensored(params)
        law = self.posterior(params)
        return law.approximate_loglike(), law.approximate_score(self._parameters)

    def correction(self, params: FloatArray, cov: FloatArray) -> FloatArray | None:
        law, parameters = self.posterior(params), self._parameters
        if not law.needs_draws:
            return None
        score, self._effort = law.precise_score(parameters, cov, self._effort)
        return score - law.approximate_score(parameters)

    def rough_correction(self, params: FloatArray) -> FloatArray:
        if self._effort == MOST_EFFORT:
            # The differences of so noisy a score would do more harm than good.
            return super().rough_correction(params)
        law, parameters = self.posterior(params), self._parameters
        exact = law.sampled_score(parameters, min(self._effort, 8))
        return exact - law.approximate_score(parameters)

"""Certain bounds and estimates for monotone models, for OpenTURNS."""

from . import usecases
from ._evaluation.errors import JournalError, ModelEvaluationError, MonotonicityError
from ._learning.classifier import MonotonicClassifier
from ._learning.minmax import MinMaxNetworkClassifier
from ._learning.svm import MonotonicSVMClassifier
from ._public.bootstrap import BootstrapBiasCorrection, BootstrapBiasCorrectionResult
from ._public.comparison import ReliabilityComparison
from ._public.comparison_result import ReliabilityComparisonResult
from ._public.expectation import MonotonicExpectationAlgorithm, MonotonicExpectationResult
from ._public.quantile import MonotonicQuantileAlgorithm, MonotonicQuantileResult
from ._public.read_design import ReadDesign
from ._public.read_journal import ReadJournal
from ._public.reliability import MonotonicReliabilityAlgorithm
from ._public.reliability_result import MonotonicReliabilityResult
from ._public.screening import MonotonicityScreening, MonotonicityScreeningResult
from ._strategies.guided import GuidedStrategy
from ._strategies.importance import ImportanceStrategy
from ._strategies.maximin import MaximinStrategy
from ._strategies.montecarlo import MonteCarloStrategy, SubsetStrategy
from ._strategies.uniform import UniformStrategy

__version__ = "0.1.0"

__all__ = [
    "BootstrapBiasCorrection",
    "BootstrapBiasCorrectionResult",
    "GuidedStrategy",
    "ImportanceStrategy",
    "JournalError",
    "MaximinStrategy",
    "MinMaxNetworkClassifier",
    "ModelEvaluationError",
    "MonotonicClassifier",
    "MonotonicExpectationAlgorithm",
    "MonotonicExpectationResult",
    "MonotonicQuantileAlgorithm",
    "MonotonicQuantileResult",
    "MonotonicReliabilityAlgorithm",
    "MonotonicReliabilityResult",
    "MonotonicSVMClassifier",
    "MonotonicityError",
    "MonotonicityScreening",
    "MonotonicityScreeningResult",
    "MonteCarloStrategy",
    "ReadDesign",
    "ReadJournal",
    "ReliabilityComparison",
    "ReliabilityComparisonResult",
    "SubsetStrategy",
    "UniformStrategy",
    "usecases",
]

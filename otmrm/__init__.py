"""Certain bounds and estimates for monotone models, for OpenTURNS."""

# First, so that an OpenTURNS that is too old gets its own error.
from ._base import versions as _versions  # noqa: F401

# isort: split
from . import usecases
from ._base.errors import JournalError, ModelEvaluationError, MonotonicityError
from ._comparison.algorithm import ReliabilityComparison
from ._comparison.result import ReliabilityComparisonResult
from ._compat.pickles import alias_old_modules as _alias_old_modules
from ._curves.algorithm import MonotonicExceedanceAlgorithm, MonotonicFragilityAlgorithm
from ._curves.hazard import HazardCurve
from ._curves.result import MonotonicCurveResult
from ._design.algorithm import MonotonicDesignAlgorithm
from ._design.result import MonotonicDesignResult
from ._expectation.algorithm import MonotonicExpectationAlgorithm
from ._expectation.result import MonotonicExpectationResult
from ._files.check_journal import CheckJournal
from ._files.read_design import ReadDesign
from ._files.read_journal import ReadJournal
from ._learning.classifier import MonotonicClassifier
from ._learning.minmax import MinMaxNetworkClassifier
from ._learning.svm import MonotonicSVMClassifier
from ._probability.algorithm import MonotonicReliabilityAlgorithm
from ._probability.bootstrap import BootstrapBiasCorrection, BootstrapBiasCorrectionResult
from ._probability.result import MonotonicReliabilityResult
from ._problem.grey_box_function import GreyBoxFunction
from ._problem.turning import Peak, Valley
from ._quantile.algorithm import MonotonicQuantileAlgorithm
from ._quantile.result import MonotonicQuantileResult
from ._screening.algorithm import MonotonicityScreening
from ._screening.result import MonotonicityScreeningResult
from ._strategies.guided import GuidedStrategy
from ._strategies.importance import ImportanceStrategy
from ._strategies.maximin import MaximinStrategy
from ._strategies.montecarlo import MonteCarloStrategy, SubsetStrategy
from ._strategies.uniform import UniformStrategy

__version__ = "0.4.0"

__all__ = [
    "BootstrapBiasCorrection",
    "BootstrapBiasCorrectionResult",
    "CheckJournal",
    "GreyBoxFunction",
    "GuidedStrategy",
    "HazardCurve",
    "ImportanceStrategy",
    "JournalError",
    "MaximinStrategy",
    "MinMaxNetworkClassifier",
    "ModelEvaluationError",
    "MonotonicClassifier",
    "MonotonicCurveResult",
    "MonotonicDesignAlgorithm",
    "MonotonicDesignResult",
    "MonotonicExceedanceAlgorithm",
    "MonotonicExpectationAlgorithm",
    "MonotonicExpectationResult",
    "MonotonicFragilityAlgorithm",
    "MonotonicQuantileAlgorithm",
    "MonotonicQuantileResult",
    "MonotonicReliabilityAlgorithm",
    "MonotonicReliabilityResult",
    "MonotonicSVMClassifier",
    "MonotonicityError",
    "MonotonicityScreening",
    "MonotonicityScreeningResult",
    "MonteCarloStrategy",
    "Peak",
    "ReadDesign",
    "ReadJournal",
    "ReliabilityComparison",
    "ReliabilityComparisonResult",
    "SubsetStrategy",
    "UniformStrategy",
    "Valley",
    "usecases",
]

# Tracebacks, the manual and pickles then name them as users do, wherever their code lives.
for _name in set(__all__) - {"usecases"}:
    globals()[_name].__module__ = __name__

_alias_old_modules()

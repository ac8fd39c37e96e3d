"""Every public name, imported at once on first use."""

from expgof._base import ExponentialityTest
from expgof._catalogue.counting import (
    AhsanullahTest,
    DeshpandeTest,
    HollanderProschanTest,
    RossbergTest,
)
from expgof._catalogue.edf import (
    AndersonDarlingTest,
    CramerVonMisesTest,
    FroziniTest,
    KolmogorovSmirnovTest,
    KuiperTest,
    WatsonTest,
    ZhangATest,
    ZhangCTest,
)
from expgof._catalogue.entropy import VasicekSongTest
from expgof._catalogue.extremes import (
    FillibenTest,
    HegazyGreen1Test,
    HegazyGreen2Test,
    KimberMichaelTest,
    WongWongTest,
)
from expgof._catalogue.likelihood import (
    CoxOakesTest,
    MoranTest,
    WeibullLikelihoodRatioTest,
    WeibullWaldTest,
)
from expgof._catalogue.mean_residual_life.estimator import MeanResidualLifeTest
from expgof._catalogue.mean_residual_life.intervals import NeighbourhoodResult
from expgof._catalogue.moments import (
    AtkinsonTest,
    EppsPulleyTest,
    NeymanSmoothTest,
    PietraTest,
    ShapiroWilkTest,
    VillasenorGonzalezEstradaTest,
    WETest,
)
from expgof._catalogue.omnibus import OmnibusTest
from expgof._catalogue.pareto import GPDLikelihoodRatioTest
from expgof._catalogue.residual_life import KlarTest, MeanResidualLifeKSTest
from expgof._catalogue.spacings import (
    EpsteinTest,
    GiniTest,
    GnedenkoTest,
    HarrisTest,
    HollanderProschanDMRLTest,
    JacksonTest,
    KlefsjoIFRATest,
    KlefsjoIFRTest,
    KocharTest,
    LewisTest,
    LorenzTest,
    PatwardhanTest,
)
from expgof._catalogue.transforms import (
    BaringhausHenzeTest,
    HenzeMeintanisGaussianTest,
    HenzeMeintanisLaplaceTest,
    HenzeMeintanisModulusGaussianTest,
    HenzeMeintanisModulusTest,
    HenzeMeintanisTest,
    HenzeTest,
)
from expgof._data.time.moments import interarrival_times
from expgof._distributions.base import Law
from expgof._distributions.families.choice import ExponentialMixture, PiecewiseExponential
from expgof._distributions.table import Scaling
from expgof._inference.bootstrap import ParametricBootstrap
from expgof._inference.null.monte_carlo import MonteCarlo
from expgof._inference.null.strategies import Asymptotic, Exact, NullStrategy, Pearson, Tabulated
from expgof._inference.traits import TableRecipe, Traits
from expgof._rates.estimate import RateComparison, RateEstimate, demonstration_time
from expgof._rates.from_data import estimate_rate
from expgof._registry import available_tests, get_test, register_test
from expgof._reporting.result_table import ResultTable
from expgof._tools.comparison import DistributionComparison, compare_distributions
from expgof._tools.distribution_test.estimator import DistributionTest
from expgof._tools.function import ExponentialityResult, exponentiality_test
from expgof._tools.model_check.curves import SurvivalCurves
from expgof._tools.model_check.estimator import ModelCheck
from expgof._tools.model_check.scorer import make_residual_scorer
from expgof._tools.power import power_study
from expgof._tools.residuals import ResidualTest
from expgof._tools.scan import ThresholdScan, threshold_scan
from expgof._tools.suite import ExponentialitySuite
from expgof._tools.tables import critical_value_table, standard_alternatives
from expgof._tools.validator import ExponentialityValidator
from expgof._utils.exceptions import ExponentialityWarning, NotExponentialError
from expgof._utils.types import Alternative

__all__ = [
    "AhsanullahTest",
    "Alternative",
    "AndersonDarlingTest",
    "Asymptotic",
    "AtkinsonTest",
    "BaringhausHenzeTest",
    "CoxOakesTest",
    "CramerVonMisesTest",
    "DeshpandeTest",
    "DistributionComparison",
    "DistributionTest",
    "EppsPulleyTest",
    "EpsteinTest",
    "Exact",
    "ExponentialMixture",
    "ExponentialityResult",
    "ExponentialitySuite",
    "ExponentialityTest",
    "ExponentialityValidator",
    "ExponentialityWarning",
    "FillibenTest",
    "FroziniTest",
    "GPDLikelihoodRatioTest",
    "GiniTest",
    "GnedenkoTest",
    "HarrisTest",
    "HegazyGreen1Test",
    "HegazyGreen2Test",
    "HenzeMeintanisGaussianTest",
    "HenzeMeintanisLaplaceTest",
    "HenzeMeintanisModulusGaussianTest",
    "HenzeMeintanisModulusTest",
    "HenzeMeintanisTest",
    "HenzeTest",
    "HollanderProschanDMRLTest",
    "HollanderProschanTest",
    "JacksonTest",
    "KimberMichaelTest",
    "KlarTest",
    "KlefsjoIFRATest",
    "KlefsjoIFRTest",
    "KocharTest",
    "KolmogorovSmirnovTest",
    "KuiperTest",
    "Law",
    "LewisTest",
    "LorenzTest",
    "MeanResidualLifeKSTest",
    "MeanResidualLifeTest",
    "ModelCheck",
    "MonteCarlo",
    "MoranTest",
    "NeighbourhoodResult",
    "NeymanSmoothTest",
    "NotExponentialError",
    "NullStrategy",
    "OmnibusTest",
    "ParametricBootstrap",
    "PatwardhanTest",
    "Pearson",
    "PiecewiseExponential",
    "PietraTest",
    "RateComparison",
    "RateEstimate",
    "ResidualTest",
    "ResultTable",
    "RossbergTest",
    "Scaling",
    "ShapiroWilkTest",
    "SurvivalCurves",
    "TableRecipe",
    "Tabulated",
    "ThresholdScan",
    "Traits",
    "VasicekSongTest",
    "VillasenorGonzalezEstradaTest",
    "WETest",
    "WatsonTest",
    "WeibullLikelihoodRatioTest",
    "WeibullWaldTest",
    "WongWongTest",
    "ZhangATest",
    "ZhangCTest",
    "available_tests",
    "compare_distributions",
    "critical_value_table",
    "demonstration_time",
    "estimate_rate",
    "exponentiality_test",
    "get_test",
    "interarrival_times",
    "make_residual_scorer",
    "power_study",
    "register_test",
    "standard_alternatives",
    "threshold_scan",
]

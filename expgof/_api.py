"""Every public name, imported at once on first use."""

from expgof._base import ExponentialityTest
from expgof._engine.bootstrap import ParametricBootstrap
from expgof._families.counting import (
    AhsanullahTest,
    DeshpandeTest,
    HollanderProschanTest,
    RossbergTest,
)
from expgof._families.edf import (
    AndersonDarlingTest,
    CramerVonMisesTest,
    FroziniTest,
    KolmogorovSmirnovTest,
    KuiperTest,
    WatsonTest,
    ZhangATest,
    ZhangCTest,
)
from expgof._families.entropy import VasicekSongTest
from expgof._families.extremes import (
    FillibenTest,
    HegazyGreen1Test,
    HegazyGreen2Test,
    KimberMichaelTest,
    WongWongTest,
)
from expgof._families.likelihood import (
    CoxOakesTest,
    MoranTest,
    WeibullLikelihoodRatioTest,
    WeibullWaldTest,
)
from expgof._families.mean_residual_life.estimator import MeanResidualLifeTest
from expgof._families.mean_residual_life.intervals import NeighbourhoodResult
from expgof._families.moments import (
    AtkinsonTest,
    EppsPulleyTest,
    NeymanSmoothTest,
    PietraTest,
    ShapiroWilkTest,
    VillasenorGonzalezEstradaTest,
    WETest,
)
from expgof._families.omnibus import OmnibusTest
from expgof._families.pareto import GPDLikelihoodRatioTest
from expgof._families.residual_life import KlarTest, MeanResidualLifeKSTest
from expgof._families.spacings import (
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
from expgof._families.transforms import (
    BaringhausHenzeTest,
    HenzeMeintanisGaussianTest,
    HenzeMeintanisLaplaceTest,
    HenzeMeintanisModulusGaussianTest,
    HenzeMeintanisModulusTest,
    HenzeMeintanisTest,
    HenzeTest,
)
from expgof._laws.base import Law
from expgof._laws.table import Scaling
from expgof._null.monte_carlo import MonteCarlo
from expgof._null.strategies import Asymptotic, Exact, NullStrategy, Pearson, Tabulated
from expgof._rates.estimate import RateComparison, RateEstimate, demonstration_time
from expgof._rates.from_data import estimate_rate
from expgof._registry import available_tests, get_test, register_test
from expgof._reporting.result_table import ResultTable
from expgof._statistic.traits import TableRecipe, Traits
from expgof._times.moments import interarrival_times
from expgof._tools.comparison import DistributionComparison, compare_distributions
from expgof._tools.function import ExponentialityResult, exponentiality_test
from expgof._tools.power import power_study
from expgof._tools.residuals import ResidualTest
from expgof._tools.scan import ThresholdScan, threshold_scan
from expgof._tools.suite import ExponentialitySuite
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
    "EppsPulleyTest",
    "EpsteinTest",
    "Exact",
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
    "PietraTest",
    "RateComparison",
    "RateEstimate",
    "ResidualTest",
    "ResultTable",
    "RossbergTest",
    "Scaling",
    "ShapiroWilkTest",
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
    "demonstration_time",
    "estimate_rate",
    "exponentiality_test",
    "get_test",
    "interarrival_times",
    "power_study",
    "register_test",
    "threshold_scan",
]

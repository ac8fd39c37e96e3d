"""``MeanResidualLifeTest(a="auto")``: the smallest p-value over a grid of decays.

A table serves a class at its default parameters, so each tabulated decay is a private class.
"""

from dataclasses import dataclass, replace

from expgof._catalogue.mean_residual_life.estimator import DECAYS, MeanResidualLifeTest
from expgof._catalogue.recipes import BRISK
from expgof._inference.null.combination import SmallestPvalue
from expgof._inference.statistic import Statistic, statistic_of

_MEMBER_TRAITS = replace(MeanResidualLifeTest.traits, table=BRISK)


@dataclass(kw_only=True, repr=False, eq=False)
class _Decay2(MeanResidualLifeTest):
    name, traits = "mean_residual_life_2", _MEMBER_TRAITS
    a: float | str = 2.0


@dataclass(kw_only=True, repr=False, eq=False)
class _Decay3(MeanResidualLifeTest):
    name, traits = "mean_residual_life_3", _MEMBER_TRAITS
    a: float | str = 3.0


@dataclass(kw_only=True, repr=False, eq=False)
class _Tuned(MeanResidualLifeTest):
    name = "mean_residual_life_auto"
    traits = replace(
        MeanResidualLifeTest.traits,
        table=replace(BRISK, floor=1e-4, last_size=100_000_000, degree=3),
    )
    default_alternative = "less"
    a: float | str = "auto"


_MEMBERS = {test.a: test for test in (MeanResidualLifeTest(), _Decay2(), _Decay3())}


@statistic_of.register
def _tuned_or_plain(test: MeanResidualLifeTest) -> Statistic:
    plain = Statistic(test)
    if not (isinstance(test.a, str) and test.a == "auto"):
        return plain
    members = {label: Statistic(_MEMBERS[a]) for label, a in DECAYS.items()}
    common = {name: getattr(test, name) for name in _Tuned().get_params()}
    return SmallestPvalue(_Tuned(**common), members, plain.label)

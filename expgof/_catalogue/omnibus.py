"""The omnibus test: the smallest of several p-values, calibrated as one statistic."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cache, partial
from typing import Any

import numpy as np

from expgof._base import ExponentialityTest
from expgof._catalogue.recipes import log_log
from expgof._data.dataset import Dataset
from expgof._data.options import require_default_preparation
from expgof._distributions.table import Scaling
from expgof._inference.columns import FitResult, part_pvalue
from expgof._inference.null.combination import SmallestPvalue
from expgof._inference.null.selection import check_settings
from expgof._inference.statistic import Statistic, statistic_of
from expgof._inference.traits import TableRecipe, Traits
from expgof._registry import register_test, resolve_tests
from expgof._utils.checks import check_choice
from expgof._utils.estimators import unfitted
from expgof._utils.types import Array, Floats

DEFAULT_MEMBERS = ("jackson", "kimber_michael", "moran")


@register_test("omnibus")
@dataclass(kw_only=True, repr=False, eq=False)
class OmnibusTest(ExponentialityTest):
    r"""The smallest p-value of several tests, calibrated on their joint null distribution.

    .. math::
        T = \min(p_1, \dots, p_k)

    :math:`p_j` is the p-value of member j. Use it when no particular departure is in view. The
    default members are from Jackson 1967, Moran 1951 and Kimber 1985.

    Parameters
    ----------
    tests : list of str or ExponentialityTest, default=None
        The members. None is Jackson, Kimber-Michael and Moran, whose joint distribution is
        tabulated; any other set is simulated. Give `loc`, `rate` and the like to the omnibus, not
        its members.

    Attributes
    ----------
    member_ : str
        The member with the smallest p-value; an array of them for 2-D data.
    member_pvalues_ : dict
        The unadjusted p-value of each member, on the sample that the omnibus tested.

    See Also
    --------
    ZhangATest : About as strong, and stronger where short values are lacking.
    ExponentialitySuite : Runs every test.
    expgof.process.PoissonProcessTest : Tests the order of gaps too.

    Notes
    -----
    Jackson's test weighs the long values and Moran's the short ones, and Kimber and Michael's sees
    a departure anywhere. Together they have about the highest mean power of the catalogue. A test
    that is made for one alternative still beats them there, most of all against a short tail. Like
    every test of shape, this one ignores the order of the values, and so misses a trend or
    dependence.

    T is a p-value before calibration, so small values are evidence against the hypothesis.
    `member_` hints at the kind of departure.

    Examples
    --------
    >>> from expgof import MeanResidualLifeTest, OmnibusTest, datasets
    >>> OmnibusTest().fit(datasets.load_coal()).member_
    'jackson'

    Several values of one parameter let the data tune a test, at an honest p-value:

    >>> tuned = OmnibusTest(tests=[MeanResidualLifeTest(a=a) for a in (0, 2, 10)])
    >>> tuned.fit(datasets.load_coal()).member_
    'mean_residual_life(a=0)'
    """

    tests: Sequence[str | ExponentialityTest] | None = field(default=None, kw_only=False)

    default_alternative = "less"
    traits = Traits(
        interval_test="fallback",
        table=TableRecipe(
            Scaling(logarithmic=True), max_samples=2_000_000, budget=3e9, largest_simulated=100_000,
            last_size=100_000_000, floor=1e-4, drift=log_log, degree=2,
        ),
    )  # fmt: skip

    def check_parameters(self, n: int) -> None:
        check_choice("alternative of the omnibus test", self.alternative, (None, "less"))

    def compute_statistic(self, y: Array) -> Array:
        return statistic_of(self).compute(y)

    def __expgof_adopt__(self, result: FitResult, data: Dataset) -> None:
        super().__expgof_adopt__(result, data)
        labels = tuple(result.batches[0][1].parts) or statistic_of(self).member_labels
        self.member_pvalues_: dict[str, Floats] = {
            label: result.read(partial(part_pvalue, label)) for label in labels
        }
        self.member_: str | Array | None = _smallest(self.member_pvalues_)

    def _stored_label(self) -> str:
        # A member may be a plugin that is no longer installed.
        return _label(self.tests, self.member_pvalues_)


@statistic_of.register
def _combination(test: OmnibusTest) -> SmallestPvalue:
    members = _default_members() if test.tests is None else _members(test.tests)
    statistic = SmallestPvalue(test, members, _label(test.tests, members))
    if test.tests is not None:
        statistic.interval_test = None
        # Worker processes do not know the names that a script registered.
        statistic.test = unfitted(test, tests=[member.test for member in members.values()])
    return statistic


def _smallest(pvalues: dict[str, Floats]) -> Any:
    """Return the label of the smallest p-value of each column; None where one is undefined."""
    found = np.array(list(pvalues.values()))
    positions = np.where(np.isnan(np.add.reduce(found)), len(found), found.argmin(axis=0))
    return np.array([*pvalues, None], dtype=object)[positions[()]]


def _members(tests: Any) -> dict[str, Statistic]:
    members = resolve_tests(tests)
    for member in members.values():
        require_default_preparation(member, "OmnibusTest")
        check_settings(member)
    return {label: statistic_of(member) for label, member in members.items()}


@cache
def _default_members() -> dict[str, Statistic]:
    return _members(DEFAULT_MEMBERS)


def _label(tests: Any, member_labels: Iterable[str]) -> str:
    return "omnibus" if tests is None else f"omnibus({', '.join(member_labels)})"

"""The combination of several statistics into one, through their null distributions."""

from collections.abc import Callable, Sequence

import numpy as np

from expgof._distributions.base import Law, from_tails, pvalues, rejecting_tail
from expgof._distributions.simulated import EmpiricalLaw, JointLaw
from expgof._inference.definition import StatisticDefinition
from expgof._inference.null.selection import null_law
from expgof._inference.result import Part, Result
from expgof._inference.statistic import Statistic
from expgof._utils.types import Array


def joint_law(measured: Array, sides: Sequence[str]) -> JointLaw:
    """Return the distribution of the smallest p-value, from null samples of each member."""
    member_laws, smallest = [EmpiricalLaw(column) for column in measured.T], np.ones(len(measured))
    for law, column, side in zip(member_laws, measured.T, sides, strict=True):
        # A simulated sample counts itself, and the 1 added for the real one is then too many.
        lower, upper = np.array(law.tails(column)) - law.floor
        own = {"less": lower, "greater": upper}.get(side, 2 * np.minimum(lower, upper))
        smallest = np.minimum(smallest, own)
    return JointLaw(smallest, member_laws)


class SmallestPvalue(Statistic):
    """The smallest p-value of several statistics. `measure` gives one column for each member."""

    # Simulated members must not be judged on the samples that made their own distributions.
    stream = 1

    def __init__(
        self, test: StatisticDefinition, members: dict[str, Statistic], label: str
    ) -> None:
        super().__init__(test)
        self._members, self.member_labels = list(members.values()), tuple(members)
        self._label, self._tails = label, [member.tail for member in self._members]
        self._sides = [[2.0 if tail == "two-sided" else 1.0] for tail in self._tails]

    @property
    def label(self) -> str:
        return self._label

    def check_size(self, n: int, describe: Callable[[], str] | None = None) -> None:
        super().check_size(n, describe)
        for member in self._members:
            member.check_size(n)

    def measure(self, y: Array) -> Array:
        return np.array([member.compute(y) for member in self._members]).T

    def combine(self, measured: Array, n: int) -> Array:
        return self._member_pvalues(measured, self._member_laws(n))[0].min(axis=0)

    def law_under_design(self, measured: Array) -> EmpiricalLaw:
        return joint_law(measured, self._tails)

    def evaluate(self, y: Array, law: Law) -> Result:
        member_laws = (
            law.member_laws if isinstance(law, JointLaw) else self._member_laws(y.shape[1])
        )
        members = self._member_pvalues(self.measure_in_blocks(y), member_laws)
        smallest = members[0].min(axis=0)
        pvalue, stderr, is_bound = pvalues(law, smallest, self.tail)
        if isinstance(law, JointLaw):
            is_bound = is_bound | members[1].any(axis=0)
        else:
            # Beyond the distribution's reach, Bonferroni's inequality still gives a bound.
            np.minimum(pvalue, len(member_laws) * smallest, out=pvalue, where=is_bound)
        parts = dict(zip(self.member_labels, map(Part, members[0], members[1]), strict=True))
        return Result(smallest, pvalue, stderr, is_bound, parts)

    def harmless_step(self, n: int) -> float:
        # Half, as the members' errors add up.
        return 0.5 * min(member.harmless_step(n) for member in self._members)

    def cost(self, n: int) -> int:
        return sum(member.cost(n) for member in self._members)

    def _member_laws(self, n: int) -> list[Law]:
        return [null_law(member, n)[1] for member in self._members]

    def _member_pvalues(self, measured: Array, member_laws: Sequence[Law]) -> tuple[Array, Array]:
        """Return the p-values with one row for each member, and which of them are bounds."""
        tails, floors, _ = zip(
            *map(rejecting_tail, member_laws, measured.T, self._tails), strict=True
        )
        return from_tails(np.array(tails), measured.T, self._sides, np.array(floors)[:, None])

"""What the author of a test writes: a statistic, its tail, distributions and traits."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

from expgof._distributions.base import Law, cumulants
from expgof._inference.traits import Traits
from expgof._utils.types import Alternative, Array

_LAWS = ("exact_law", "asymptotic_law", "limit_cumulants")


@dataclass(kw_only=True, repr=False, eq=False)
class StatisticDefinition(ABC):
    """A statistic of samples of mean 1, and what is known of its null distribution."""

    null: Any = "auto"
    alternative: Alternative | None = None

    #: The registered name and its aliases.
    name: ClassVar[str] = ""
    aliases: ClassVar[tuple[str, ...]] = ()
    #: The tail that rejects unless `alternative` says otherwise.
    default_alternative: ClassVar[Alternative] = "greater"
    #: The sample sizes that the statistic accepts.
    min_samples: ClassVar[int] = 2
    max_samples: ClassVar[int | None] = None
    traits: ClassVar[Traits] = Traits()

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        # What was known of one statistic must not pass to a subclass that replaces it.
        for hook in _LAWS:
            if _describes_another_statistic(cls, hook):
                setattr(cls, hook, getattr(StatisticDefinition, hook))
        if _describes_another_statistic(cls, "traits"):
            cls.traits = Traits(
                cost=cls.traits.cost, limit_is_accurate=cls.traits.limit_is_accurate
            )

    @abstractmethod
    def compute_statistic(self, y: Array) -> Array:
        """Return the statistic of each row of `y`. This is all that a new test must define.

        Parameters
        ----------
        y : ndarray of shape (n_rows, n)
            Samples, each sorted and of mean 1. The array is read-only.

        Returns
        -------
        ndarray of shape (n_rows,)
            One value for each sample, which must not depend on the other rows.
        """

    def check_parameters(self, n: int) -> None:
        """Raise if the test's own parameters are invalid, or do not suit size `n`.

        Parameters
        ----------
        n : int
            The sample size.
        """
        return None

    def exact_law(self, n: int) -> Law | None:
        """Return the null distribution at size `n`, or None if it is not known.

        Parameters
        ----------
        n : int
            The sample size.

        Returns
        -------
        Law or None
            Such as a frozen SciPy distribution.
        """
        return None

    def asymptotic_law(self, n: int) -> Law | None:
        """Return the limit distribution on the statistic's scale at size `n`, or None.

        Parameters
        ----------
        n : int
            The sample size.

        Returns
        -------
        Law or None
            Such as a frozen SciPy distribution.
        """
        return None

    def limit_cumulants(self, n: int) -> Sequence[float] | None:
        """Return the first four cumulants of the limit distribution, or None.

        Parameters
        ----------
        n : int
            The sample size.

        Returns
        -------
        sequence of float or None
            By default those of :meth:`asymptotic_law`.
        """
        return cumulants(self.asymptotic_law(n))


def declaring_class(cls: type, attribute: str) -> Any:
    """Return the class that `cls` has an attribute from."""
    return next(base for base in cls.__mro__ if attribute in vars(base))


def _describes_another_statistic(cls: type[StatisticDefinition], attribute: str) -> bool:
    described = getattr(declaring_class(cls, attribute), "compute_statistic", None)
    if described is None or hasattr(described, "__isabstractmethod__"):
        return False
    return described is not cls.compute_statistic

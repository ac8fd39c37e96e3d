"""A statistic as strategies and the engine see it: no `fit`, and no data."""

import inspect
import warnings
from collections.abc import Callable
from dataclasses import fields
from functools import cache, cached_property, lru_cache, singledispatch
from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from expgof._data.options import PreparationParameters, has_own_cutoff
from expgof._distributions import base as laws
from expgof._distributions.base import Law
from expgof._distributions.simulated import EmpiricalLaw
from expgof._distributions.table import Table, load_table
from expgof._inference.definition import StatisticDefinition, declaring_class
from expgof._inference.result import Result
from expgof._inference.traits import UNMEASURED_ROUNDING_LIMIT
from expgof._utils.arguments import argument
from expgof._utils.estimators import unfitted
from expgof._utils.exceptions import ExponentialityWarning, SampleSizeError
from expgof._utils.rows import row_blocks
from expgof._utils.types import Alternative, Array

_COMMON = {f.name for cls in (StatisticDefinition, PreparationParameters) for f in fields(cls)}
_PLAIN = (int, float, str, np.number)
_TableLaws = Callable[[int, float], Law | None]
_checked_tables: WeakKeyDictionary[type, _TableLaws | None] = WeakKeyDictionary()


class Statistic:
    """Computes one test's statistic on rows of values, and turns it into p-values."""

    #: Which of the random streams its simulations use.
    stream = 0
    #: Whether the rows are in time order rather than sorted.
    in_time_order = False
    member_labels: tuple[str, ...] = ()

    def __init__(self, test: StatisticDefinition) -> None:
        self.test, self.traits = unfitted(test), test.traits
        self.interval_test = self.traits.interval_test
        self.tail: Alternative = test.alternative or test.default_alternative
        #: The test's own parameters.
        self.parameters = {name: getattr(test, name) for name in _own_defaults(type(test))}

    @property
    def label(self) -> str:
        """The name, with any parameters that are not at their defaults."""
        cls = type(self.test)
        changes = ", ".join(f"{name}={self.parameters[name]!r}" for name in self._changes(cls))
        return (vars(cls).get("name") or cls.__name__) + (changes and f"({changes})")

    def check_size(self, n: int, describe: Callable[[], str] | None = None) -> None:
        """Raise unless the test and its parameters suit size n."""
        test = self.test
        if n < test.min_samples:
            problem = (
                f"needs at least {test.min_samples}. {argument('estimate_rate')} needs no minimum"
            )
        elif test.max_samples is not None and n > test.max_samples:
            problem = f"takes at most {test.max_samples:,}. Use 'omnibus', which takes any size"
        else:
            return test.check_parameters(n)
        what = describe() if describe else f"The sample size is {n}"
        name = self.label if vars(type(test)).get("name") else "the test"
        raise SampleSizeError(f"{what}, but {name} {problem}.")

    def compute(self, y: Array) -> Array:
        """Return the statistic of each row."""
        return self.combine(self.measure_in_blocks(y), y.shape[1])

    def evaluate(self, y: Array, law: Law) -> Result:
        """Return the statistic of each row, with its p-value under `law`."""
        statistic = self.compute(y)
        return Result(statistic, *laws.pvalues(law, statistic, self.tail))

    def measure_in_blocks(self, y: Array) -> Array:
        """Return `measure` of any number of rows."""
        if len(y) == 1:
            return self.measure(y)
        return np.concatenate([self.measure(y[rows]) for rows in row_blocks(*y.shape)])

    def measure(self, y: Array) -> Array:
        """Do the part of the statistic that needs the data, on one block of rows."""
        y.flags.writeable = False
        with np.errstate(all="ignore"):
            statistic = np.asarray(self.test.compute_statistic(y), dtype=float)
        if statistic.shape != (len(y),):
            raise ValueError(
                f"{type(self.test).__name__}.compute_statistic must return one value for each "
                f"row, {len(y)} in all, not shape {statistic.shape}; reduce along axis=1."
            )
        return statistic

    def combine(self, measured: Array, n: int) -> Array:
        """Do the part that is quicker on all rows at once."""
        return measured

    def law_under_design(self, measured: Array) -> EmpiricalLaw:
        """Return the null distribution, from what was measured on samples that a design drew."""
        return EmpiricalLaw(measured)

    def is_defined(self, y: Array) -> bool:
        """Tell whether the statistic bears the ties and zeros of a sample."""
        try:
            self.check_size(y.shape[1])
        except SampleSizeError:
            return True  # The fit reports this itself.
        return bool(np.isfinite(self.measure(y)).all())

    def cost(self, n: int) -> int:
        """Return the work for one sample, in passes over one value."""
        return n if self.traits.cost is None else self.traits.cost(n)

    def lattice_step(self, n: int) -> float:
        """Return the spacing of the values that the statistic takes, or 0."""
        return 0.0 if self.traits.lattice_step is None else self.traits.lattice_step(n)

    def limit_is_accurate(self, n: int) -> bool:
        """Tell whether the limit distribution may stand in for a slow simulation at this size."""
        rule = self.traits.limit_is_accurate
        return rule is None or rule(self.test, n)

    def harmless_step(self, n: int) -> float:
        """Return the largest recording step, in means, that can be ignored at size n."""
        constant, power = self.traits.rounding_limit
        strict_constant, strict_power = UNMEASURED_ROUNDING_LIMIT
        step = constant / n**power
        return max(
            step * self._share_of_rounding_limit, min(strict_constant / n**strict_power, step)
        )

    @cached_property
    def _share_of_rounding_limit(self) -> float:
        """The limit was measured at the defaults; this much of it is left at other settings."""
        measured_on = declaring_class(type(self.test), "traits")
        # A small shift of the statistic moves one tail's size far more than that of both.
        share = 1.0 if self.tail == measured_on.default_alternative else 0.25
        for name, default in self._changes(measured_on).items():
            # Parameters set the scale that a statistic looks at, so a change shrinks the limit.
            value = self.parameters[name]
            try:
                share *= min(value / default, default / value) if value > 0 else 0.25
            except (TypeError, ValueError, ZeroDivisionError):
                return 0.0
        return share

    def exact_law(self, n: int) -> Law | None:
        """Return the exact distribution at size n, if known. Ours are costly, and are cached."""
        cls = type(self.test)
        if cls.exact_law is StatisticDefinition.exact_law:
            return None
        is_ours = cls.__module__.startswith("expgof.") and not self._changes(cls)
        return _default_exact_law(cls, n) if is_ours else self.test.exact_law(n)

    def table_law(self, n: int) -> Law | None:
        """Return the distribution at size n from the test's table, if one serves it."""
        cls = type(self.test)
        if self.traits.table is None or self._changes(cls) or self._changes(_table_owner(cls)):
            return None
        if cls not in _checked_tables:
            table = self._load_table()
            _checked_tables[cls] = None if table is None else lru_cache(maxsize=64)(table.law)
        laws = _checked_tables[cls]
        return None if laws is None else laws(n, self.lattice_step(n))

    @property
    def table_path(self) -> Path:
        """Where the test's table is, or is to be written."""
        owner = _table_owner(type(self.test))
        name = vars(owner).get("name") or owner.__name__
        try:
            return Path(inspect.getfile(owner)).parent / "tables" / f"{name}.npz"
        except (TypeError, OSError):  # The class was typed at a prompt.
            return Path("tables", f"{name}.npz")

    def fingerprint(self) -> Array:
        """Return the statistic on a few irregular samples that no random generator defines."""
        values = []
        for n in (4, 7, 20, 61):
            n = max(n, self.test.min_samples)
            y = -np.log((np.arange(1, n + 1) ** 2 * np.sqrt([[2], [3], [5]])) % 1)
            y = y if self.in_time_order else np.sort(y)
            values.append(self.compute(y / y.mean(axis=1, keepdims=True)))
        return np.concatenate(values)

    def _load_table(self) -> Table | None:
        table = load_table(self.table_path)
        if table is None or np.allclose(self.fingerprint(), table.fingerprint, 1e-6, 1e-12):
            return table
        warnings.warn(
            f"The table of {self.label} was made for another statistic, and is not used. Make it "
            "again with expgof.tablegen.",
            ExponentialityWarning,
            stacklevel=2,
        )
        return None

    def _changes(self, cls: type) -> dict[str, Any]:
        """Return the defaults of `cls` that the test's parameters differ from."""
        changes = {}
        for name, default in _own_defaults(cls).items():
            value = self.parameters.get(name, default)
            if value is not default and not (isinstance(value, _PLAIN) and value == default):
                changes[name] = default
        return changes


@singledispatch
def statistic_of(test: StatisticDefinition) -> Statistic:
    """Return the statistic of a test, as its parameters stand now."""
    return Statistic(test)


def forget_tables() -> None:
    """Have the tables read again, after one was written."""
    _checked_tables.clear()


@lru_cache(maxsize=1024)
def _default_exact_law(cls: type[StatisticDefinition], n: int) -> Law | None:
    return cls().exact_law(n)


@cache
def _own_defaults(cls: type) -> dict[str, Any]:
    return {
        name: parameter.default
        for name, parameter in inspect.signature(cls).parameters.items()
        if (name not in _COMMON or (name == "cutoff" and has_own_cutoff(cls)))
        and parameter.kind != parameter.VAR_KEYWORD
    }


@cache
def _table_owner(cls: type) -> type:
    """Return the class that a table was made for; a subclass may carry its recipe on."""
    owner = declaring_class(cls, "traits")
    recipe = owner.traits.table
    for base in owner.__mro__[1:]:
        same_statistic = getattr(base, "compute_statistic", None) is owner.compute_statistic
        if same_statistic and "traits" in vars(base) and base.traits.table is recipe:
            owner = base
    return owner

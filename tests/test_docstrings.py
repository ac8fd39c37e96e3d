import inspect
import re
from importlib import import_module

import pytest
from numpydoc.validate import validate
from support import ALL

import expgof
from expgof._reporting.bibliography import SOURCES

MODULES = [
    "",
    ".process",
    ".plot",
    ".theory",
    ".testing",
    ".testing.strategies",
    ".datasets",
    ".tablegen",
]
# The summary starts on the line of the quotes, and may be all that there is to say.
STYLE = {"GL01", "ES01"}
# A method relies on the See Also and the examples of its class.
OF_METHODS = {"SA01", "EX01"}
# Users get these from functions, and never call their constructors.
RETURNED = {
    "DistributionComparison", "Explanation", "Forecast", "IntensityComparison", "Law",
    "RateComparison", "ThresholdScan",
}  # fmt: skip
# Steps of the tests of order, which take private types.
INTERNAL = {"arrange", "joined", "judge", "judge_counts", "pool"}


def own_methods(cls):
    """Yield the public methods that have a docstring of ours; an override shows its parent's."""
    for name, member in inspect.getmembers(cls):
        function = getattr(member, "fget", getattr(member, "__func__", member))
        is_ours = inspect.isfunction(function) and function.__module__.startswith("expgof")
        if is_ours and not name.startswith("_") and name not in INTERNAL:
            assert inspect.getdoc(member), f"{cls.__name__}.{name} has no docstring"
            if function.__doc__:
                yield name, function


def public_objects():
    found = {}
    for module in (import_module(f"expgof{each}") for each in MODULES):
        for name in module.__all__:
            item, path, skipped = getattr(module, name), f"{module.__name__}.{name}", set(STYLE)
            if inspect.isclass(item):
                for method, function in own_methods(item):
                    found.setdefault(function, (f"{path}.{method}", STYLE | OF_METHODS))
                # A test's own parameters are listed first, and all are given by keyword.
                skipped |= {"PR03"} if name.endswith("Test") else set()
                skipped |= {"PR01"} if name in RETURNED else set()
            if inspect.isclass(item) or inspect.isfunction(item):
                found[item] = path, skipped
    return [pytest.param(*each, id=each[0]) for each in found.values()]


@pytest.mark.parametrize(("path", "skipped"), public_objects())
def test_numpydoc_validation(path, skipped):
    assert [error for error in validate(path)["errors"] if error[0] not in skipped] == []


@pytest.mark.parametrize("name", ALL)
def test_each_test_has_its_formula_source_and_pvalue(name):
    test = expgof.get_test(name)
    text = " ".join(test.__doc__.split())
    for part in (".. math::", "values of T reject", "Notes", "References"):
        assert part in text
    source = "exact distribution of T" if test.exact_law(20) else "table of quantiles"
    assert source in text


def tail_of_a_rising_hazard(name):
    text = " ".join(expgof.get_test(name).__doc__.split())
    found = re.search(r"(Large|Small) values of T point to [\w ]*rising", text)
    return found and found[1]


@pytest.mark.parametrize("name", [*filter(tail_of_a_rising_hazard, ALL)])
def test_the_meaning_of_a_tail_is_true(name):
    test = expgof.get_test(name)
    rising = expgof.standard_alternatives()["Weibull(1.4)"].rvs(500, random_state=0)
    below = test.null_distribution(500).cdf(test.statistic(rising))
    assert below > 0.99 if tail_of_a_rising_hazard(name) == "Large" else below < 0.01


def test_no_reference_is_empty():
    assert all(SOURCES.values())

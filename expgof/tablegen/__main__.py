"""Make the tables of tests, or measure their rounding limits. An interrupted run resumes."""

import argparse
import pkgutil
from typing import Any

from expgof._api import MeanResidualLifeTest, available_tests, get_test
from expgof._inference.definition import declaring_class
from expgof.process._statistics.base import OrderTest
from expgof.tablegen import make_tables, measure_rounding_limit


def main() -> None:
    """Run the command."""
    parser = argparse.ArgumentParser(prog="python -m expgof.tablegen", description=__doc__)
    parser.add_argument("tests", nargs="*", help="names, or module:Class (default: all)")
    parser.add_argument("--rounding", action="store_true", help="print rounding limits instead")
    parser.add_argument("--work", default="build/tables", help="where to keep simulations")
    parser.add_argument("--jobs", type=int, default=-1, help="processes (default: all cores)")
    args = parser.parse_args()
    names = args.tests or available_tests()
    tests = [pkgutil.resolve_name(name)() if ":" in name else get_test(name) for name in names]
    if args.rounding:
        for name, test in zip(names, tests, strict=True):
            print(f"{name}: rounding_limit={measure_rounding_limit(test)}", flush=True)
        return
    if not args.tests:
        tests = [test for test in (*tests, *_unregistered()) if test.traits.table]
    for path, misfit in make_tables(tests, work=args.work, n_jobs=args.jobs).items():
        print(f"{path}: mean squared standardised residual {misfit:.2f} (about 1 is a good fit)")


def _unregistered() -> list[Any]:
    classes = _subclasses(OrderTest) + _subclasses(MeanResidualLifeTest)
    return [cls() for cls in classes if declaring_class(cls, "traits") is cls]


def _subclasses(cls: type) -> list[type]:
    children: list[type] = cls.__subclasses__()
    return [each for child in children for each in (child, *_subclasses(child))]


if __name__ == "__main__":
    main()

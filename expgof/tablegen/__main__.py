"""Make the tables of tests, or measure their rounding limits. An interrupted run resumes."""

import argparse
import pkgutil

from expgof._api import available_tests, get_test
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
    if not args.tests and not args.rounding:
        tests += [cls() for cls in _subclasses(OrderTest) if "traits" in vars(cls)]
    if args.rounding:
        for name, test in zip(names, tests, strict=True):
            print(f"{name}: rounding_limit={measure_rounding_limit(test)}", flush=True)
        return
    tests = [test for test in tests if args.tests or test.traits.table]
    for path, misfit in make_tables(tests, work=args.work, n_jobs=args.jobs).items():
        print(f"{path}: mean squared standardised residual {misfit:.2f} (about 1 is a good fit)")


def _subclasses(cls: type) -> list[type]:
    children: list[type] = cls.__subclasses__()
    return [each for child in children for each in (child, *_subclasses(child))]


if __name__ == "__main__":
    main()

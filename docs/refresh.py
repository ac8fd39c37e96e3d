"""Rewrite the generated parts of the manual: two pages, and the figures of the examples."""

import doctest
import os
import re
from pathlib import Path

import expgof
from expgof._reporting.bibliography import SOURCES

DOCS = Path(__file__).resolve().parent
STRATEGIES = ("exact", "tabulated", "asymptotic", "pearson")
CATALOGUE_HEAD = """# Catalogue

<!-- Generated from the registry by docs/refresh.py. -->

Each class has a page with its formula, an example and its source. The tail is that of the statistic
which rejects by default. The first [null strategy](p-values.md) listed is the one that `"auto"`
takes; `"monte_carlo"` serves every test.

| name and aliases | class | tail | null strategies |
| --- | --- | --- | --- |
"""
BIBLIOGRAPHY_HEAD = """# Bibliography

<!-- Generated from expgof/_reporting/bibliography.py by docs/refresh.py. -->

The sources that tests, methods and data are credited to. Details were checked against published
lists of references; an entry that could not be checked has no page numbers.
Ascher 1990 and Henze & Meintanis 2005 are surveys, cited where they give the form of
the statistic that is used here.

The numbers in `tests/reference` are outputs of SciPy and of the R packages exptest, EWGoF, NSM3,
Renext, ddst, goft, vsgoftest and PearsonDS, tables from Ebner 2023, and direct evaluations of the
definitions. The files name the source of each row.

"""


def catalogue() -> str:
    """Return the page that lists every built-in test."""
    tests = [expgof.get_test(name) for name in expgof.available_tests()]
    tests = [test for test in tests if type(test).__module__.startswith("expgof.")]
    rows = [
        f"| {', '.join(f'`{name}`' for name in (test.name, *test.aliases))} "
        f"| {{class}}`~expgof.{type(test).__name__}` | {test.default_alternative} "
        f"| {', '.join(s for s in STRATEGIES if _serves(test.name, s))} |\n"
        for test in tests
    ]
    listed = "".join(f"   {type(test).__name__}\n" for test in tests)
    summary = (
        ".. currentmodule:: expgof\n.. autosummary::\n   :toctree: api\n   "
        f":nosignatures:\n\n{listed}"
    )
    return (
        f"{CATALOGUE_HEAD}{''.join(rows)}\n## What each looks at\n\n```{{eval-rst}}\n{summary}```\n"
    )


def bibliography() -> str:
    """Return the page of sources."""
    return BIBLIOGRAPHY_HEAD + "".join(
        f"- **{key}.** {text}".strip() + "\n" for key, text in SOURCES.items()
    )


GENERATED = {"catalogue.md": catalogue, "bibliography.md": bibliography}


def blocks(page: Path, language: str) -> list[str]:
    """Return the fenced blocks of one language."""
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


def run_examples(page: Path) -> int:
    """Run a page's Python examples in the current directory; return the number that fail."""
    source = "\n".join(blocks(page, "pycon"))
    examples = doctest.DocTestParser().get_doctest(source, {}, page.name, str(page), 0)
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    return doctest.DocTestRunner(verbose=False, optionflags=flags).run(examples).failed


def _serves(name: str, strategy: str) -> bool:
    try:
        expgof.get_test(name, null=strategy).null_distribution(20)
    except ValueError:
        return False
    return True


if __name__ == "__main__":
    for name, make in GENERATED.items():
        (DOCS / name).write_text(make())
    os.environ["MPLBACKEND"] = "Agg"
    os.chdir(DOCS / "figures")
    raise SystemExit(sum(map(run_examples, DOCS.glob("*.md"))))

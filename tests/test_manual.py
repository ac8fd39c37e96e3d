import doctest
import shlex

import pytest
import refresh
from matplotlib import pyplot

from expgof._cli.main import main

PAGES = [refresh.DOCS.parent / "README.md", *sorted(refresh.DOCS.glob("*.md"))]


def pages_with(language):
    found = [page for page in PAGES if refresh.blocks(page, language)]
    return pytest.mark.parametrize("page", found, ids=lambda page: page.name)


@pytest.mark.slow
@pages_with("pycon")
@pytest.mark.usefixtures("scratch_registry")
def test_python_examples(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    failures = refresh.run_examples(page)
    pyplot.close("all")
    assert failures == 0


@pytest.mark.slow
@pages_with("console")
def test_command_line_examples(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for session in refresh.blocks(page, "console"):
        for step in f"\n{session}".split("\n$ ")[1:]:
            command, _, expected = f"{step.rstrip()}\n".partition("\n")
            program, *arguments = shlex.split(command)
            if program == "cat":
                (tmp_path / arguments[0]).write_text(expected)
                continue
            main(arguments)
            actual = "".join(capsys.readouterr())
            assert doctest.OutputChecker().check_output(expected, actual, doctest.ELLIPSIS), actual


@pytest.mark.slow
@pytest.mark.parametrize("page", refresh.GENERATED)
def test_generated_pages_are_current(page):
    assert (refresh.DOCS / page).read_text() == refresh.GENERATED[page](), "run docs/refresh.py"

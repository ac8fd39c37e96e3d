import json
import os
import re
import shlex

import pytest
import sklearn.linear_model  # noqa: F401  (loads the pools that are limited below)
from hypothesis import HealthCheck, Phase, settings
from support import CASES
from threadpoolctl import threadpool_limits

from expgof import _registry
from expgof._cli.main import main

os.environ.setdefault("MPLBACKEND", "Agg")
# Thread pools of parallel test workers would fight over the cores.
threadpool_limits(1)

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=10,
    phases=[Phase.explicit, Phase.generate],
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def wide_terminal(monkeypatch):
    monkeypatch.setenv("COLUMNS", "100")


@pytest.fixture
def scratch_registry(monkeypatch):
    _registry.available_tests()
    monkeypatch.setattr(_registry, "_classes", dict(_registry._classes))
    monkeypatch.setattr(_registry, "_replaceable", set(_registry._replaceable))
    monkeypatch.setattr(_registry, "_aliases", dict(_registry._aliases))


ADVICE = re.compile(r"\b(?:use|give|add|set|state|with|and|as|if not,) (--[a-z-]+)", re.IGNORECASE)


class Command:
    """Runs a line in a scratch folder, where the names of the cases stand for those files."""

    def __init__(self, capsys):
        self._capsys = capsys

    def __call__(self, line):
        words = [str(CASES / w) if (CASES / w).is_file() else w for w in shlex.split(line)]
        status, output, errors = main(words), *self._capsys.readouterr()
        # Every test of the command also holds that it advises no flag that was given.
        advised = (
            set(ADVICE.findall(" ".join(f"{output} {errors}".split()))) if status < 2 else set()
        )
        assert not advised & {*words, *["--plot"][: "--report" in words]}, output + errors
        return status, output, errors

    def says(self, line):
        status, output, errors = self(line)
        assert status == 0, errors
        return " ".join(output.split())

    def rows(self, line):
        return json.loads(self.says(f"{line} --json"))

    def refuses(self, line):
        status, output, errors = self(line)
        assert (status, output, errors.count("\n")) == (2, "", 1)
        return errors


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return Command(capsys)

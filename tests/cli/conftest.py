import json
import shlex

import pytest
from support import CASES

from expgof._cli.main import main


class Command:
    """Runs a line in a scratch folder, where the names of the cases stand for those files."""

    def __init__(self, capsys):
        self._capsys = capsys

    def __call__(self, line):
        words = [str(CASES / w) if (CASES / w).is_file() else w for w in shlex.split(line)]
        return main(words), *self._capsys.readouterr()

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

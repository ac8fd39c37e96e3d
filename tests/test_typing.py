import subprocess
import sys

import pytest

PROGRAM = """
import expgof

x = expgof.datasets.load_coal()
test = expgof.GiniTest().fit(x)
reveal_type(test.pvalue_)
reveal_type(expgof.exponentiality_test(x).pvalue)
expgof.plot.qq(x).set_title(str(expgof.theory.mrl_cumulants(1.0)))
reveal_type(expgof.process.PoissonProcessTest().fit(x).order_pvalue_)
"""


@pytest.mark.slow
def test_a_users_program_passes_mypy_with_real_types():
    pytest.importorskip("mypy")
    command = [
        sys.executable,
        "-m",
        "mypy",
        "--config-file=",
        "--ignore-missing-imports",
        "--follow-imports=silent",
        "-c",
        PROGRAM,
    ]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout
    assert done.stdout.count("float | numpy.ndarray") == 3

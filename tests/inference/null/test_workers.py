import json
import subprocess
import sys
import threading

import programs
import pytest
from joblib import parallel_config

from expgof import ExponentialityTest, MonteCarlo

SCRIPT = """
from joblib import parallel_config
from scipy import stats
import expgof

@expgof.register_test("largest")
class Largest(expgof.ExponentialityTest):
    def compute_statistic(self, y):
        return y[:, -1]

def results():
    test = expgof.OmnibusTest(["largest", "gini"], null="monte_carlo")
    study = expgof.power_study(test, stats.gamma(2), [8, 9, 10], n_repeats=50)
    test.set_params(null=expgof.MonteCarlo(random_state=generator()))
    return test.fit(stats.expon.rvs(size=90, random_state=0)).pvalue_, study["power"].tolist()

def generator():
    import numpy
    return numpy.random.default_rng(0)

with parallel_config(backend="loky", n_jobs=2):
    on_processes = results()
assert on_processes == results()
"""


@pytest.mark.slow
def test_a_plugin_from_a_script_works_on_process_workers():
    done = subprocess.run([sys.executable, "-c", SCRIPT], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_a_bare_parallel_config_is_obeyed():
    threads = set()

    class Spy(ExponentialityTest):
        def compute_statistic(self, y):
            threads.add(threading.get_ident())
            return y[:, -1]

    with parallel_config(n_jobs=2):
        Spy(null=MonteCarlo(random_state=None)).null_distribution(400)
    assert threads - {threading.get_ident()}


@pytest.mark.slow
def test_all_with_monte_carlo_simulates_the_deciding_omnibus():
    arguments = "--example aircondit --all --null monte_carlo --resolution none --json".split()  # noqa: SIM905
    assert {row["method"] for row in json.loads(programs.command(*arguments))} == {"monte_carlo"}

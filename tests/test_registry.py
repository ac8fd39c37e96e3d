import os
import subprocess
import sys
import zipfile

import pytest
from support import ALL, exponential

import expgof
from expgof import ExponentialityTest, available_tests, get_test, register_test

PLUGIN = """
from expgof import ExponentialityTest

class LargestTest(ExponentialityTest):
    def compute_statistic(self, y):
        return y[:, -1]
"""


@pytest.mark.usefixtures("scratch_registry")
def test_one_short_class_gets_pvalues():
    @register_test("smallest", aliases=["min"])
    class Smallest(ExponentialityTest):
        def compute_statistic(self, y):
            return y[:, 0]

    x = exponential(10)
    fitted = get_test("min").fit(x)
    assert "smallest" in available_tests()
    assert fitted.method_ == "monte_carlo"
    assert abs(fitted.pvalue_ - (1 - x.min() / x.mean()) ** 9) < 4 * fitted.pvalue_stderr_


@pytest.mark.usefixtures("scratch_registry")
@pytest.mark.parametrize(("name", "aliases"), [("gini", []), ("ks", []), ("new", ["ep"])])
def test_taken_names_are_refused(name, aliases):
    with pytest.raises(ValueError, match="already registered"):
        register_test(name, aliases=aliases)(type("New", (expgof.GiniTest,), {}))
    assert available_tests() == ALL


def test_mistyped_name_suggests_the_nearest():
    with pytest.raises(ValueError, match="Did you mean 'epps_pulley'"):
        get_test("eps_pully")


def test_classes_are_exported_under_their_names():
    for name in ALL:
        cls = type(get_test(name))
        assert getattr(expgof, cls.__name__) is cls
        assert cls.__name__.lower() == name.replace("_", "") + "test"
    # pytest would collect any other such name that a user's test module imports.
    assert [name for name in dir(expgof) if name.lower().startswith("test")] == ["testing"]
    with pytest.raises(TypeError, match="abstract"):
        ExponentialityTest()


@pytest.mark.slow
def test_installed_plugin_works_and_a_broken_one_warns(tmp_path):
    wheel, info = tmp_path / "tiny-1.0-py3-none-any.whl", "tiny-1.0.dist-info"
    with zipfile.ZipFile(wheel, "w") as archive:
        archive.writestr("tiny.py", PLUGIN)
        archive.writestr(f"{info}/METADATA", "Metadata-Version: 2.1\nName: tiny\nVersion: 1.0\n")
        archive.writestr(
            f"{info}/WHEEL", "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n"
        )
        archive.writestr(f"{info}/RECORD", "")
        archive.writestr(
            f"{info}/entry_points.txt",
            "[expgof.tests]\nlargest = tiny:LargestTest\nbroken = absent:Thing\n",
        )
    site = tmp_path / "site"
    install = ["-m", "pip", "install", "--quiet", "--no-index", "--target", site, wheel]
    subprocess.run([sys.executable, *install], check=True)
    code = "import expgof; print(expgof.get_test('largest').fit([0.31, 1.27, 0.0813, 2.9]).method_)"
    environment = os.environ | {"PYTHONPATH": str(site)}
    done = subprocess.run(
        [sys.executable, "-c", code], env=environment, capture_output=True, text=True
    )
    assert done.stdout == "monte_carlo\n"
    assert "plugin 'broken'" in done.stderr


@pytest.mark.usefixtures("scratch_registry")
@pytest.mark.parametrize("name", ["lewis", "greenwood"])
def test_a_plugin_keeps_a_name_that_became_built_in(name):
    mine = register_test(name)(type("Mine", (expgof.GiniTest,), {}))
    assert type(get_test(name)) is mine
    with pytest.raises(ValueError, match="already registered"):
        register_test(name)(type("Another", (expgof.GiniTest,), {}))


def test_names_from_other_packages():
    known = {"lilliefors": "kolmogorov_smirnov", "bartlett": "moran", "cv2": "we"}
    assert {alias: get_test(alias).name for alias in known} == known
    with pytest.raises(ValueError, match="SW is 'we' here"):
        get_test("SW")

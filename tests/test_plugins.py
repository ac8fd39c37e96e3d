import importlib
import pickle
import sys

import numpy as np
import pytest
from support import ALL, assert_rate, exponential

import expgof
from expgof import EppsPulleyTest, ExponentialityWarning, OmnibusTest, datasets, get_test, tablegen

PLUGIN = """
from expgof import ExponentialityTest, Scaling, TableRecipe, Traits

class RootTest(ExponentialityTest):
    traits = Traits(
        rounding_limit=(0.05, 0.5),
        table=TableRecipe(
            Scaling(centre=0.886, power=0.5), max_samples=25_000, largest_simulated=100, floor=1e-3
        ),
    )

    def compute_statistic(self, y):
        return (y**{power}).mean(axis=1)
"""


@pytest.mark.parametrize("name", ALL)
def test_a_bare_subclass_gives_its_parents_result(name):
    parent = get_test(name)
    child = type("Mine", (type(parent),), {})()
    for x in (datasets.load_coal()[:60], datasets.load_aircondit7()):
        assert same_fit(child.fit(x), parent.fit(x))


def same_fit(one, other):
    fields = ("statistic_", "pvalue_", "n_samples_", "method_")
    return all(getattr(one, field) == getattr(other, field) for field in fields)


def test_a_replaced_statistic_inherits_no_law_or_table():
    class Largest:
        def compute_statistic(self, y):
            return y[:, -1]

    for parent in (EppsPulleyTest, expgof.GiniTest, expgof.DeshpandeTest):
        test = type("Mine", (Largest, parent), {})()
        assert test.fit(exponential(20)).method_ == "monte_carlo"
        assert test.asymptotic_law(20) is None


def test_a_plugin_makes_and_ships_a_table(tmp_path, monkeypatch):
    source = tmp_path / "root_plugin.py"
    source.write_text(PLUGIN.format(power=0.5))
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    module, work = importlib.import_module("root_plugin"), tmp_path / "work"
    test = module.RootTest()
    assert test.fit(exponential(45)).method_ == "monte_carlo"

    [(path, misfit)] = tablegen.make_tables(test, work=work).items()
    assert path == tmp_path / "tables" / "RootTest.npz"
    assert misfit < 3
    assert test.fit(exponential(45, 4000)).method_ == "tabulated"
    assert_rate(test.pvalue_ <= 0.05)
    assert test.fit(exponential(101)).method_ == "monte_carlo"

    kept, lost = sorted(work.iterdir())[:2]
    stamp, table = kept.stat().st_mtime_ns, np.load(path)["quantiles"]
    lost.unlink()
    tablegen.make_tables(test, work=work)
    assert kept.stat().st_mtime_ns == stamp
    assert (np.load(path)["quantiles"] == table).all()

    source.write_text(PLUGIN.format(power=0.55))
    with pytest.warns(ExponentialityWarning, match="another statistic"):
        assert importlib.reload(module).RootTest().fit(exponential(45)).method_ == "monte_carlo"


def test_a_later_format_is_refused():
    with pytest.raises(ValueError, match="upgrade expgof"):
        OmnibusTest().__setstate__({"format version": 99})


@pytest.mark.parametrize("decimals", [1, 15])
def test_a_fit_keeps_no_copy_of_the_data(decimals):
    assert len(pickle.dumps(OmnibusTest().fit(exponential(200_000).round(decimals)))) < 20_000

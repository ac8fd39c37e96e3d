"""Programs and pickles of every release keep working."""

import copy
import gzip
import json
import pickle
import re
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import programs
import programs_0_2
import programs_0_3
import programs_0_4
import pytest
from support import warnings_allowed

import expgof

HERE = Path(__file__).parent
RELEASES = ("0.1.0", "0.2.0", "0.3.0", "0.4.0")
# In 0.2.0 their interval of the rate counted the 88 pooled gaps, and not the 90 events.
POOLED = [f"{k}Test strata" for k in ("AndersonDarlingTrend", "ConditionalUniform", "MilHandbook")]

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
reads_pickles = pytest.mark.skipif(
    np.__version__ < "1.26.1", reason="this NumPy cannot read NumPy 2's pickles"
)


@cache
def record(release, name):
    return json.loads((HERE / release / f"{name}.json").read_text())


def entries(name, releases):
    return [(release, key) for release in releases for key in record(release, name)]


def unpickled(release, kind):
    return pickle.loads(gzip.decompress((HERE / release / f"{kind}.pickle.gz").read_bytes()))


def assert_same_fit(found, old):
    """Compare facts; a simulated p-value may differ by four standard errors."""
    assert set(old.pop("attributes")) <= set(found["attributes"])
    error = np.hypot(old.pop("pvalue_stderr_"), found["pvalue_stderr_"])
    assert np.all(np.abs(np.subtract(found["pvalue_"], old.pop("pvalue_"))) <= 4 * error + 1e-9)
    assert_contains(found, old)


def _threshold(stored):
    loc = getattr(stored, "loc", 0)
    return 0 if isinstance(loc, str) else loc


def assert_contains(actual, expected):
    if isinstance(expected, dict):
        for key, value in expected.items():
            assert_contains(actual[key], value)
    elif isinstance(expected, list):
        for pair in zip(actual, expected, strict=True):
            assert_contains(*pair)
    elif isinstance(expected, str) and "\n" in expected:
        # A table's sentences may move, and be broken into other lines.
        assert sorted(actual.split()) == sorted(expected.split())
    elif isinstance(expected, float):
        assert actual == pytest.approx(expected, rel=1e-6, abs=1e-12, nan_ok=True)
    else:
        assert actual == expected


@pytest.mark.parametrize("release", RELEASES)
def test_signatures_only_gain_optional_parameters(release):
    current = programs.public_callables()
    for name, old in record(release, "signatures").items():
        new = programs.signature(current[name])
        positional = [p for p in old if p[1] == "POSITIONAL_OR_KEYWORD"]
        assert new[: len(positional)] == positional, name
        assert all(p in new for p in old), name
        assert all("_empty" not in p[2] or "VAR" in p[1] for p in new if p not in old), name


@pytest.mark.parametrize("release", RELEASES)
def test_names_and_aliases(release):
    for name, aliases in record(release, "aliases").items():
        assert {expgof.get_test(alias).name for alias in (name, *aliases)} == {name}


@pytest.mark.parametrize("name", record(RELEASES[0], "outcomes"))
def test_statistics_and_pvalues(name):
    test = programs.variants().get(name) or expgof.get_test(name)
    found = programs.outcome(test)
    for release in RELEASES:
        assert_contains(found, record(release, "outcomes")[name])


@pytest.mark.parametrize("name", record("0.2.0", "fits"))
def test_later_ways_to_fit(name):
    with warnings_allowed():
        found = programs_0_2.fit_facts(programs_0_2.fits()[name]())
    old = dict(record("0.2.0", "fits")[name])
    if name in POOLED:
        old["interval"] = record("0.2.0", "fits")["LaplaceTest strata"]["interval"]
    assert_same_fit(found, old)


@pytest.mark.parametrize("name", record("0.3.0", "fits"))
def test_logs_models_grids_and_clocks(name):
    with warnings_allowed():
        found = programs_0_3.fit_facts(programs_0_3.fits()[name]())
    assert_same_fit(found, dict(record("0.3.0", "fits")[name]))


@pytest.mark.parametrize("name", record("0.4.0", "logs"))
def test_logs_from_frames(name):
    with warnings_allowed():
        found = programs_0_4.log_facts(programs_0_4.logs()[name]())
    assert_contains(found, record("0.4.0", "logs")[name])


@pytest.mark.parametrize(("release", "text"), entries("commands", RELEASES[2:]))
def test_statuses_and_json_of_subcommands(release, text):
    status, rows = copy.deepcopy(record(release, "commands")[text])
    found = programs_0_3.run_command(text)
    if text.startswith("rate fleet.csv"):
        # A fleet's p-value used to depend on the order of its units.
        rows[0].pop("constant_rate_pvalue")
        assert found[1][0]["constant_rate_pvalue"] > 0.05
    if rows and rows[0].get("method") == "parametric_bootstrap":
        # These are simulated. With 25 extreme replicates, a p-value is known to a fifth of itself.
        for key in [key for key in rows[0] if key.endswith("pvalue")]:
            assert found[1][0][key] == pytest.approx(rows[0].pop(key), rel=4 * 0.2)
        del rows[0]["statistic"]
    assert_contains(found, [status, rows])


@pytest.mark.parametrize("name", programs_0_3.SUBCOMMANDS)
def test_flags_of_subcommands(name):
    for release in RELEASES[2:]:
        assert set(record(release, "flags")[name]) <= set(programs_0_3.flags(name))


@pytest.mark.parametrize("text", record("0.2.0", "commands"))
def test_statuses_and_json(text):
    found, old = programs_0_2.run_command(text), copy.deepcopy(record("0.2.0", "commands")[text])
    if text == "--example coal --times --process":
        # Its rate was fitted to rounded gaps, and is now events over exposure. The p-values are
        # bounds from draws within the days.
        new, row = found[1][0], old[1][0]
        assert row.keys() <= new.keys()
        assert (new["rate"], new["pvalue"] < 1e-8) == (pytest.approx(190 / 40_549), True)
        for key in [key for key in row if re.search("rate|mean|statistic|(?<!order_)pvalue$", key)]:
            del row[key]
    assert_contains(found, old)


@pytest.mark.parametrize("release", RELEASES)
def test_command_line(release):
    old = record(release, "command")
    assert set(old["flags"]) <= set(programs.command("--help").replace(",", " ").split())
    rows = json.loads(programs.command("--example", "aircondit", "--test", "gini", "--json"))
    assert set(old["keys"]) <= set(rows[0])


@reads_pickles
@pytest.mark.parametrize(("release", "kind"), entries("stored", ["0.3.0"]))
def test_pickles_of_logs_models_monitors_and_estimates(release, kind):
    for stored, old in zip(unpickled(release, kind), record(release, "stored")[kind], strict=True):
        again = pickle.loads(pickle.dumps(stored))
        for each in (stored, again):
            with warnings_allowed():
                assert_contains(programs_0_3.facts(each), old)
        if old:  # It was fitted.
            words = [getattr(each, "summary", each.__repr__)() for each in (stored, again)]
            assert words[0] == words[1] != ""


@reads_pickles
def test_a_stored_monitor_goes_on():
    gaps = programs.values(300) * np.repeat([1, 5], 150)
    whole = expgof.process.PoissonProcessMonitor(200).fit(gaps)
    assert unpickled("0.3.0", "monitors")[0].partial_fit(gaps[140:]).alarms_ == whole.alarms_ != []


@reads_pickles
@pytest.mark.parametrize(("release", "kind"), entries("stored", RELEASES[:2]))
def test_pickles_load_print_and_refit(release, kind):
    loaded = unpickled(release, kind)
    for stored, expected in zip(loaded, record(release, "stored")[kind], strict=True):
        assert_contains(programs.facts(stored), expected)
        assert_contains(programs.facts(pickle.loads(pickle.dumps(stored))), expected)
        if hasattr(stored, "pvalue_"):
            assert "P-value" in stored.summary(details=True)
        if hasattr(stored, "fit") and not isinstance(stored, expgof.ResidualTest):
            with warnings_allowed():
                stored.fit(programs.frame() / 9 + max(0, _threshold(stored)), programs.values(50))
            assert stored.n_features_in_ == 2


def test_plugins_that_predate_the_new_arguments():
    @dataclass(kw_only=True, repr=False, eq=False)
    class Exceedances(expgof.ExponentialityTest):
        cutoff: float = 1.0

        def compute_statistic(self, y):
            return np.maximum(y - self.cutoff, 0).mean(axis=1)

        def fit(self, X, y=None, *, event=None, entry=None):
            return super().fit(X, y, event=event, entry=entry)

    x = programs.values(30)
    pvalues = [expgof.exponentiality_test(x, Exceedances(cutoff=c)).pvalue for c in (1.0, 2.0)]
    suite = expgof.ExponentialitySuite([Exceedances(), Exceedances(cutoff=2.0)]).fit(x)
    assert suite.table_["pvalue"].tolist() == pvalues
    assert suite.table_["statistic"][1] == pytest.approx(np.maximum(x / x.mean() - 2, 0).mean())

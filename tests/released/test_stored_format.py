"""The present format of pickles."""

import pickle
import pickletools

import numpy as np
import programs
import programs_0_3
import pytest

from expgof import MeanResidualLifeTest, ModelCheck, critical_value_table
from expgof.process import (
    Constant,
    DeadTime,
    EventLog,
    Hawkes,
    LogLinear,
    Overdispersed,
    PoissonProcessTest,
    explain,
)

# Names of other libraries' own.
FOREIGN = {"_reconstruct", "_frombuffer", "_unpickle", "_p", "_UTC", "_sklearn_version"}


@pytest.mark.filterwarnings("ignore::expgof.ExponentialityWarning")
@pytest.mark.parametrize("release", [programs, programs_0_3])
def test_pickles_hold_no_private_name(release):
    for kind, items in release.stored_objects().items():
        # Some of those hold a frozen SciPy distribution, with its own private names.
        ours = [each for each in items if b"scipy" not in pickle.dumps(each)]
        stored = pickle.dumps([each for each in ours if not isinstance(each, Exception)])
        texts = {text for _, text, _ in pickletools.genops(stored) if isinstance(text, str)}
        assert not [text for text in texts if text.startswith("expgof") and "._" in text], kind
        assert {text for text in texts if text.startswith("_")} <= FOREIGN, kind


def test_a_stored_log_keeps_its_clock(monkeypatch):
    log = programs_0_3.logs()["printed minutes"]
    stored, expected = pickle.dumps(log), PoissonProcessTest().fit(log).pvalue_
    monkeypatch.setattr("expgof.process._log.log.with_inferred_clock", None)
    loaded = pickle.loads(stored)
    assert isinstance(loaded, EventLog)
    assert np.array_equal(loaded.times, log.times)
    assert PoissonProcessTest().fit(loaded).pvalue_ == expected


def test_the_newest_classes_survive_pickling():
    rng = np.random.default_rng(0)
    log = EventLog(np.cumsum(0.2 + rng.exponential(size=200)), start=0)
    models = [Constant(), LogLinear([9], 1), Hawkes(LogLinear()), DeadTime(), Overdispersed(by=9)]
    models = [model.fit(log) for model in models]
    X = rng.normal(size=(300, 2))
    check = ModelCheck().fit(X, rng.exponential(1 + 3 * (X[:, 0] > 1)))
    tuned = MeanResidualLifeTest(a="auto").fit(np.diff(log.times))
    results = [*models, models[3].forecast(10), check, tuned]
    tables = [explain(log, n_resamples=19), check.findings_, critical_value_table("gini", 10)]
    stored = pickle.dumps((results, tables))
    texts = {text for _, text, _ in pickletools.genops(stored) if isinstance(text, str)}
    assert not [text for text in texts if text.startswith("expgof") and "._" in text]
    assert {text for text in texts if text.startswith("_")} <= FOREIGN
    loaded, loaded_tables = pickle.loads(stored)
    assert [each.summary(True) for each in loaded] == [each.summary(True) for each in results]
    assert repr(loaded_tables) == repr(tables)
    for model, original in zip(loaded, models, strict=False):
        assert model.simulate(log, 0).n_events == original.simulate(log, 0).n_events

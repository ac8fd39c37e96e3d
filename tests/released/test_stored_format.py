"""The present format of pickles."""

import pickle
import pickletools

import numpy as np
import programs
import programs_0_3
import pytest

from expgof.process import EventLog, PoissonProcessTest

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

"""What any release stored, under any option and before or after use, opens and reads the same."""

import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from pickles import archive
from pickles.readings import readings
from support import warnings_allowed

HERE = Path(__file__).parent
RELEASES = ("0.1.0", "0.2.0", "0.3.0", "0.4.0")
FITS = ("fit", "fit_times", "partial_fit", "from_frame", "from_counts")
BASE_CLASSES = ("ExponentialityTest", "Intensity")

pytestmark = [
    pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning"),
    pytest.mark.skipif(np.__version__ < "1.26.1", reason="this NumPy cannot read NumPy 2's"),
]


def entries(release):
    """Yield those that the installed versions of other libraries can open."""
    for name, calls in archive.read(HERE / release).items():
        for label, entry in calls.items():
            if all(archive.version(k) == v for k, v in entry["libraries"].items()):
                yield f"{name}, {label}", entry


def differences(found, old, uses, place):
    if isinstance(old, dict) and isinstance(found, dict):
        for key in old:
            is_use = key.endswith("()")
            was_refused = isinstance(old[key], dict) and "raised" in old[key]
            if not was_refused and (uses or not is_use):
                yield from differences(found.get(key, "absent"), old[key], uses, f"{place}.{key}")
    elif isinstance(old, list) and isinstance(found, list) and len(old) == len(found):
        for pair in zip(found, old, strict=True):
            yield from differences(*pair, uses, place)
    elif found != old and not is_close(found, old):
        yield f"{place} is {found!r:.200}, and was {old!r:.200}"


def is_close(found, old):
    are_numbers = isinstance(found, (int, float)) and isinstance(old, (int, float))
    return are_numbers and found == pytest.approx(old, rel=1e-6, abs=1e-12, nan_ok=True)


def changes(stored, entry, uses, place):
    with warnings_allowed():
        found = json.loads(json.dumps(readings(stored, uses)))
    return differences(found, json.loads(entry["readings"]), uses, place)


@pytest.mark.parametrize("release", RELEASES)
def test_every_pickle_opens_with_its_attributes(release):
    wrong = [
        change
        for place, entry in entries(release)
        for stored in entry["pickles"]
        for change in changes(pickle.loads(stored), entry, False, place)
    ]
    assert wrong == []


@pytest.mark.slow
@pytest.mark.parametrize("part", range(3))
@pytest.mark.parametrize("release", RELEASES)
def test_every_method_works_after_storing_again(release, part, monkeypatch):
    # Only whether a forecast works was recorded, and a few refits show that.
    for name in ("_REFITS", "_REFITS_IN_MIXTURE", "_REFITS_IN_CHECK", "_TEST_RESAMPLES"):
        monkeypatch.setattr(f"expgof.process._models.forecasting.{name}", 3)
    wrong = []
    for place, entry in list(entries(release))[part::3]:
        again = pickle.loads(pickle.dumps(pickle.loads(entry["pickles"][-1])))
        wrong += changes(again, entry, True, place)
    assert wrong == []


@pytest.mark.parametrize("release", RELEASES)
def test_every_estimator_is_pinned_under_every_option_of_its_fit(release):
    pinned = [entry for calls in archive.read(HERE / release).values() for entry in calls.values()]
    given = {parameter for entry in pinned for parameter in entry["parameters"]}
    signatures = json.loads((HERE / release / "signatures.json").read_text())
    due = {
        f"{name}({parameter})"
        for name, parameters in signatures.items()
        for parameter, kind, _ in parameters
        if name.endswith(FITS) and parameter != "self" and "VAR" not in kind
        if name.split(".")[-2] not in BASE_CLASSES
    }
    assert len(due) > 100
    assert sorted(due - given) == []

"""The file of one release's pickles, and its recorder."""

import importlib.metadata
import json
import lzma
import pickle
import pickletools
import sys
from functools import cache

from pickles import lifetimes, processes, regressions
from pickles.readings import readings

FILE = "pickles.xz"
#: By module, the libraries whose own pickles open only in the version that wrote them.
FRAGILE = {
    "lifelines": "lifelines",
    "pandas": "pandas",
    "sklearn": "scikit-learn",
    "sksurv": "scikit-survival",
}


@cache
def cases():
    """Return each call, by the public name that it starts from and a label."""
    found = {}
    for module in (lifetimes, regressions, processes):
        for label, call in module.cases():
            assert found.setdefault(call.name, {}).setdefault(label, call) is call, label
    return found


def texts(stored):
    """Return the names and other texts in a pickle."""
    return {text for _, text, _ in pickletools.genops(stored) if isinstance(text, str)}


@cache
def version(library):
    return importlib.metadata.version(library).split(".")[:2]


def entry(call):
    """Return pickles from before and after all use, and what was read in between."""
    made = call.made()
    fresh = pickle.dumps(made, protocol=4)
    found = readings(made)
    used = pickle.dumps(made, protocol=4)
    modules = {text.split(".")[0] for text in texts(used) if "." in text}
    return {
        "pickles": list(dict.fromkeys([fresh, used])),
        "readings": json.dumps(found),
        "classes": [cls.__name__ for cls in type(made).__mro__],
        "parameters": call.parameters(),
        "libraries": {name: version(name) for key, name in FRAGILE.items() if key in modules},
    }


def write(directory):
    found = {}
    for name, calls in cases().items():
        for label, call in calls.items():
            try:
                made = entry(call)
            except (AttributeError, TypeError, ValueError) as error:
                # The release lacks or refuses it. A test checks that no option is left without.
                print(f"{name}, {label}: {error!r:.120}", file=sys.stderr)
            else:
                found.setdefault(name, {})[label] = made
    (directory / FILE).write_bytes(lzma.compress(pickle.dumps(found, protocol=4), preset=9))


@cache
def read(directory):
    return pickle.loads(lzma.decompress((directory / FILE).read_bytes()))

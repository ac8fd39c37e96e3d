"""The registry of tests: names, aliases and plugins."""

import difflib
import threading
import warnings
from collections.abc import Callable, Iterable
from importlib.metadata import entry_points
from typing import Any, TypeVar

from sklearn.base import clone

from expgof._base import ExponentialityTest
from expgof._inference.statistic import statistic_of
from expgof._utils.exceptions import ExponentialityWarning

_ENTRY_POINT_GROUP = "expgof.tests"
_TestClass = TypeVar("_TestClass", bound=type[ExponentialityTest])

_classes: dict[str, type[ExponentialityTest]] = {}
_aliases: dict[str, str] = {}
# Built-in names that a plugin may have taken first, in an earlier release.
_replaceable: set[str] = set()
_hints: dict[str, str] = {}
_plugin_lock = threading.RLock()
_plugins_loaded = False


def register_test(name: str, *, aliases: Iterable[str] = ()) -> Callable[[_TestClass], _TestClass]:
    """Return a class decorator that makes a test available by name.

    Parameters
    ----------
    name : str
        The name that :func:`get_test` and the command line accept.
    aliases : iterable of str, default=()
        Further names for the same test.

    Returns
    -------
    callable
        The decorator, which returns the class.

    Raises
    ------
    ValueError
        If a name or alias is taken.

    See Also
    --------
    ExponentialityTest : The class to derive from.
    get_test : Makes a registered test.

    Examples
    --------
    >>> from expgof import ExponentialityTest, register_test
    >>> @register_test("largest")  # doctest: +SKIP
    ... class LargestTest(ExponentialityTest):
    ...     def compute_statistic(self, y):
    ...         return y[:, -1]
    """
    if not isinstance(name, str) or not name:
        raise TypeError(f'register_test takes a name, as in @register_test("mine"); got {name!r}.')
    other_names = (aliases,) if isinstance(aliases, str) else tuple(aliases)

    def decorate(cls: _TestClass) -> _TestClass:
        if not (isinstance(cls, type) and issubclass(cls, ExponentialityTest)):
            raise TypeError(f"Only subclasses of ExponentialityTest can be registered: {cls!r}.")
        for key in (name, *other_names):
            if key not in _replaceable and (key in _classes or key in _aliases):
                owner = _classes[_aliases.get(key, key)].__name__
                raise ValueError(
                    f"The name {key!r} is already registered to {owner}; pick another."
                )
        for key in _replaceable.intersection((name, *other_names)):
            _replaceable.remove(key)
            _classes.pop(key, None)
            _aliases.pop(key, None)
        _classes[name] = cls
        _aliases.update(dict.fromkeys(other_names, name))
        if "name" not in vars(cls):
            cls.name, cls.aliases = name, other_names
        return cls

    return decorate


def register_replaceable(name: str) -> Callable[[_TestClass], _TestClass]:
    """Register a built-in test under a name that gives way to a plugin's.

    Every name added after the first release must, or a plugin that has it would stop loading.
    """

    def decorate(cls: _TestClass) -> _TestClass:
        register_test(name)(cls)
        _replaceable.add(name)
        return cls

    return decorate


def also_known_as(*aliases: str, **misleading: str) -> Callable[[_TestClass], _TestClass]:
    """Give a registered built-in test replaceable aliases, and hints for names that mislead."""

    def decorate(cls: _TestClass) -> _TestClass:
        cls.aliases = (*cls.aliases, *aliases)
        _aliases.update(dict.fromkeys(aliases, cls.name))
        _replaceable.update(aliases)
        _hints.update(misleading)
        return cls

    return decorate


def registered_classes() -> list[type[ExponentialityTest]]:
    """Return the classes so far, without loading any plugin."""
    return list(_classes.values())


def available_tests() -> list[str]:
    """Return the sorted names of all registered tests, plugins included.

    Returns
    -------
    list of str
        The names, without aliases.

    See Also
    --------
    get_test : Makes a test from its name.

    Examples
    --------
    >>> from expgof import available_tests
    >>> available_tests()[:3]
    ['ahsanullah', 'anderson_darling', 'atkinson']
    """
    _load_plugins()
    return sorted(_classes)


def get_test(name: str, **params: Any) -> ExponentialityTest:
    """Return an unfitted test, by name or alias.

    Parameters
    ----------
    name : str
        One of :func:`available_tests`, or an alias.
    **params
        Parameters of the test.

    Returns
    -------
    ExponentialityTest
        A new instance.

    See Also
    --------
    available_tests : Lists the names.

    Examples
    --------
    >>> from expgof import get_test
    >>> get_test("ep", null="asymptotic")
    EppsPulleyTest(null='asymptotic')
    """
    if not isinstance(name, str):
        raise TypeError(f"A test is a name or an ExponentialityTest instance; got {name!r}.")
    _load_plugins()
    cls = _classes.get(_aliases.get(name, name))
    if cls is None:
        nearest = difflib.get_close_matches(name.lower(), [*_classes, *_aliases], n=1)
        hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
        hint = f" {_hints[name.lower()]}" if name.lower() in _hints else hint
        raise ValueError(f"Unknown test {name!r}.{hint} available_tests() lists them all.")
    return cls(**params)


def resolve_test(test: str | ExponentialityTest | None, **params: Any) -> ExponentialityTest:
    """Return a fresh test from a name or an instance; None is the omnibus test."""
    if isinstance(test, ExponentialityTest):
        return clone(test).set_params(**params)
    return get_test("omnibus" if test is None else test, **params)


def resolve_tests(tests: Any) -> dict[str, ExponentialityTest]:
    """Return fresh tests under distinct labels, from one or several names or instances."""
    entries = [tests] if isinstance(tests, (str, ExponentialityTest)) else list(tests)
    if not entries:
        raise ValueError("tests is empty; name at least one test.")
    resolved: dict[str, ExponentialityTest] = {}
    for test in map(resolve_test, entries):
        label = statistic_of(test).label
        label = repr(test) if label in resolved else label
        if label in resolved:
            raise ValueError(f"tests lists {label} more than once; remove the repeats.")
        resolved[label] = test
    return resolved


def _load_plugins() -> None:
    """Load the entry points once, on first use, so that a plugin may import expgof."""
    global _plugins_loaded
    with _plugin_lock:
        if _plugins_loaded:
            return
        _plugins_loaded = True
        for entry_point in entry_points(group=_ENTRY_POINT_GROUP):
            try:
                loaded = entry_point.load()
                # A module, or a decorated class, has registered itself on import.
                if callable(loaded) and _classes.get(entry_point.name) is not loaded:
                    register_test(entry_point.name)(loaded)
            except Exception as error:
                warnings.warn(
                    f"The expgof plugin {entry_point.name!r} ({entry_point.value}) is skipped, "
                    f"as it failed to load: {error!r}. Repair or uninstall it.",
                    ExponentialityWarning,
                    stacklevel=3,
                )

"""Calls that are written down first, and made later by whichever release is on the path."""

import copy
import inspect
import pkgutil


class Call:
    """A call of a public name, and then of methods of its result. Arguments may be calls too."""

    def __init__(self, name, /, *arguments, **keywords):
        self.name = name
        self._steps = [(None, arguments, keywords)]

    def then(self, method, /, *arguments, **keywords):
        longer = copy.copy(self)
        longer._steps = [*self._steps, (method, arguments, keywords)]
        return longer

    def fit(self, *arguments, **keywords):
        return self.then("fit", *arguments, **keywords)

    def made(self):
        _, arguments, keywords = self._steps[0]
        return self.continued(pkgutil.resolve_name(self.name)(*_made(arguments), **_made(keywords)))

    def continued(self, found):
        """Call the methods on another object."""
        for method, arguments, keywords in self._steps[1:]:
            found = getattr(found, method)(*_made(arguments), **_made(keywords))
        return found

    def parameters(self):
        """Return each parameter that is given, such as "expgof.GiniTest.fit(event)"."""
        found = []
        for method, arguments, keywords in self._steps:
            name = f"{self.name}.{method}" if method else self.name
            try:
                names = inspect.signature(pkgutil.resolve_name(name)).parameters
            except ValueError:  # An exception class has none.
                continue
            positional = [each for each in names if each != "self"][: len(arguments)]
            found += [f"{name}({each})" for each in (*positional, *keywords)]
        return found


def _made(value):
    if isinstance(value, Call):
        return value.made()
    if type(value) is dict:
        return {key: _made(item) for key, item in value.items()}
    return type(value)(map(_made, value)) if type(value) in (list, tuple) else value

"""The built-in tests, one module a family. Importing any of them registers them all."""

from expgof._catalogue import (  # noqa: F401
    counting,
    edf,
    entropy,
    extremes,
    likelihood,
    moments,
    omnibus,
    pareto,
    residual_life,
    spacings,
    transforms,
)
from expgof._catalogue.mean_residual_life import tuned  # noqa: F401
from expgof._registry import registered_classes
from expgof._reporting.docstrings import complete_docstring

for _cls in registered_classes():
    complete_docstring(_cls)

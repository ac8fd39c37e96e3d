"""The built-in tests, one module a family. Importing a module registers its tests."""

from expgof._families import (
    counting,
    edf,
    extremes,
    likelihood,
    moments,
    residual_life,
    spacings,
    transforms,
)

__all__ = [
    "counting",
    "edf",
    "extremes",
    "likelihood",
    "moments",
    "residual_life",
    "spacings",
    "transforms",
]

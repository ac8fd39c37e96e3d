"""The theory of the mean residual life test: its null limit, distances and efficiency."""

from expgof._catalogue.mean_residual_life.efficiency import mrl_bahadur_efficiency
from expgof._catalogue.mean_residual_life.population import mrl_distance, mrl_variance
from expgof._catalogue.mean_residual_life.spectrum import (
    mrl_cumulants,
    mrl_eigenfunction,
    mrl_eigenvalues,
)

__all__ = [
    "mrl_bahadur_efficiency",
    "mrl_cumulants",
    "mrl_distance",
    "mrl_eigenfunction",
    "mrl_eigenvalues",
    "mrl_variance",
]

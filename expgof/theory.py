"""Efficiencies and eigenvalues of any test, and the theory of the mean residual life test."""

from expgof._catalogue.mean_residual_life.efficiency import mrl_bahadur_efficiency
from expgof._catalogue.mean_residual_life.population import mrl_distance, mrl_variance
from expgof._catalogue.mean_residual_life.spectrum import (
    mrl_cumulants,
    mrl_eigenfunction,
    mrl_eigenvalues,
)
from expgof._tools.efficiency import bahadur_efficiency, eigenvalues

__all__ = [
    "bahadur_efficiency",
    "eigenvalues",
    "mrl_bahadur_efficiency",
    "mrl_cumulants",
    "mrl_distance",
    "mrl_eigenfunction",
    "mrl_eigenvalues",
    "mrl_variance",
]

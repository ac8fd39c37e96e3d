"""Strata with rates of their own: those rates, a test of their equality, and which can be used."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import special

from expgof._data.samples import Provenance
from expgof._data.units import Units
from expgof._utils.exceptions import SampleSizeError
from expgof._utils.types import Array


def describe_strata(
    units: Units, labels: list[Any], provenance: Provenance
) -> tuple[Array, Provenance]:
    """Return which strata can show a shape, and the provenance with the rates of all."""
    failures, exposure, before_failures = units.stratum_totals()
    present = np.flatnonzero(np.bincount(units.strata))
    with np.errstate(all="ignore"):
        rates = failures / exposure
    timed = exposure > 0
    provenance = replace(
        provenance,
        stratum_rates={labels[code]: float(rates[code]) for code in present},
        equal_rates_pvalue=equal_rates_pvalue(
            failures[timed], exposure[timed], provenance.is_complete
        ),
    )
    # Divided by its own mean, a single failure is always 1.
    usable = (failures >= 2) & (before_failures > 0)
    if not usable.any():
        raise SampleSizeError(
            "No stratum has the 2 failures that it takes to show a shape. Merge strata, or leave "
            "strata out."
        )
    n_small = len(present) - np.count_nonzero(usable)
    provenance = provenance.with_method("strata pooled")
    n_values = units.count(~usable[units.strata])
    return usable, provenance.with_set_aside(n_values, "few failures", count=n_small)


def equal_rates_pvalue(failures: Array, exposure: Array, is_complete: bool) -> float:
    """Test by the likelihood ratio, taken as gamma with its exact mean and variance."""
    if len(failures) < 2:
        return np.nan
    expected = exposure * (failures.sum() / exposure.sum())
    deviance = 2 * special.xlogy(failures, failures / expected).sum()
    # Under censoring the counts are random, and their expected values stand in for them.
    sizes = failures if is_complete else np.maximum(expected, 1.0)
    sizes, signs = np.append(sizes, sizes.sum()), np.append(np.ones(len(sizes)), -1)
    mean = signs @ (2 * sizes * (np.log(sizes) - special.digamma(sizes)))
    variance = signs @ (4 * sizes * (sizes * special.polygamma(1, sizes) - 1))
    tail = special.gammaincc(mean**2 / variance, max(deviance, 0.0) * mean / variance)
    return max(float(tail), 1e-300)

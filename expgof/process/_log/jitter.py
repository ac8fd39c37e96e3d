"""Exact gaps that rounded ones could have been. `ticks` are the gaps in recording steps."""

from dataclasses import replace

import numpy as np

from expgof._utils.types import Array
from expgof.process._log.series import GapSeries


def draw_stamps(series: GapSeries, ticks: Array, rng: np.random.Generator) -> GapSeries:
    """Take the gaps for differences of rounded stamps, and draw each stamp within its tick."""
    parts = [
        np.diff(np.sort(np.append(0.0, np.cumsum(own)) + rng.random(len(own) + 1)))
        for own in np.split(ticks, series.layout.starts[1:])
    ]
    return replace(series, gaps=series.layout.fill(np.concatenate(parts)[None])[0])


def draw_gaps(series: GapSeries, ticks: Array, rng: np.random.Generator) -> GapSeries:
    """Take each gap for rounded by itself, and draw it within its step."""
    return replace(series, gaps=series.layout.fill((ticks + rng.random(len(ticks)))[None])[0])


def draw_differences(series: GapSeries, ticks: Array, rng: np.random.Generator) -> GapSeries:
    """Draw each gap given the ticks between its own two stamps: a triangle, tilted by the rate."""
    totals = np.add.reduceat(ticks, series.layout.starts)
    rates = np.repeat(series.sizes / np.maximum(totals, 0.5), series.sizes)

    def within_tick() -> Array:
        return np.log1p(rng.random(len(ticks)) * np.expm1(-rates)) / -rates

    gaps, is_pending = ticks + within_tick() + within_tick() - 1, ticks < 1
    while is_pending.any():
        gaps = np.where(is_pending, within_tick(), gaps)
        is_pending &= rng.random(len(gaps)) < gaps
    return replace(series, gaps=series.layout.fill(gaps[None])[0])

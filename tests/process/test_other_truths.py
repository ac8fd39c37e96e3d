"""What is named, and said, where the truth is none of the Poisson models."""

import numpy as np
import office
import pytest
from scipy import optimize, stats
from support import case

from expgof import plot
from expgof.process import (
    Constant,
    EventLog,
    Hawkes,
    LogLinear,
    Periodic,
    PoissonProcessTest,
    Renewal,
    compare_intensities,
    explain,
)
from expgof.process._models.base import view_of
from expgof.process._models.periodogram import strongest_cycle
from expgof.process._models.unit_rates import UnitRates, gamma_gain
from expgof.process._models.wandering import switching_gains_of_units

MONTH = "--start 2025-03-03 --end 2025-03-31"


def log_of(history):
    rows, meaning = history.export()
    return EventLog.from_frame(rows, **meaning, unit="days")


def words(result):
    return " ".join(repr(result).split())


@pytest.mark.slow
@pytest.mark.parametrize(
    ("truth", "right"),
    [
        ("office", {"log_linear"}),
        ("unequal units", {"constant"}),
        ("ageing plant", {"power_law", "log_linear", "constant"}),
        ("two states", {"smooth", "steps"}),
        ("weibull gaps", {"renewal"}),
        ("lognormal gaps", {"renewal"}),
    ],
)
def test_the_truth_is_named(truth, right):
    rng = np.random.default_rng(0)
    names = [explain(log_of(office.TRUTHS[truth](rng)), n_resamples=19).best for _ in range(6)]
    # At a rate of 0.85, fewer than three of six has a chance of 0.006.
    assert sum(name in right for name in names) >= 3, names
    assert sum("hawkes" in str(name) for name in names) <= 2, names


@pytest.mark.slow
def test_closed_hours_are_cycles_alone(command):
    text = command.says(f"events office_hours.csv {MONTH}")
    assert "The explanation is a daily cycle and a weekly cycle (p" in text
    assert "12 an hour. No event came outside 09:00 to 17:00" in text
    assert "on weekdays, and 0 on Saturday and Sunday" in text


def test_a_peak_is_a_rate():
    log = EventLog.from_frame(
        case("office_peak"), time="at", start="2025-03-03", end="2025-03-31", unit="hours"
    )
    model = LogLinear().fit(log)
    monday = np.datetime64("2025-03-10T00:02") + np.arange(0, 1440, 5).astype("m8[m]")
    peak = model.rate(monday).max()
    assert f"at {peak:.3g} an hour" in " ".join(model.summary().split())
    # The busiest hour of 20 working days has about 400 calls.
    assert peak == pytest.approx(20, abs=4 * np.sqrt(400) / 20)


def test_simulated_calls_keep_the_closed_hours():
    log = log_of(office.office(np.random.default_rng(0)))
    model = view_of(LogLinear().fit(log))
    events, rng = model.events.as_exact(), np.random.default_rng(0)
    drawn = [model.null_sampler(events)(rng) for _ in range(10)]
    rates = np.concatenate([each.rates_at_events(model.compensator(events)) for each in drawn])
    # At most 0.02 events are misplaced at each of 40 edges, in each log.
    assert np.sum(rates == 0) <= stats.poisson.isf(1e-3, 10 * 40 * 0.02)


@pytest.mark.slow
def test_ageing_pumps_follow_a_power_law(command):
    line = "events aged_orders.csv --strata pump --windows aged_assets.csv --end 2025-01-01"
    text = command.says(f"{line} --where 'failed>=2022-01-01'")
    assert "The explanation is a power law" in text
    assert "shape 2.44" in text


def test_the_gain_of_a_gamma_factor():
    counts, means = np.array([0, 3, 11]), np.array([2.0, 4.0, 5.0])
    mixed = stats.nbinom.logpmf(counts, 4, 4 / (4 + means)) - stats.poisson.logpmf(counts, means)
    assert gamma_gain(counts, means, 0.5) == pytest.approx(mixed.sum())


def test_unequal_units_are_not_self_excitation():
    log = log_of(office.unequal_units(np.random.default_rng(0)))
    model = Hawkes().fit(log)
    assert model.branching_ratio_interval()[0] == 0
    assert "No event was found to trigger another" in model.summary()
    rates = UnitRates.of(view_of(model.baseline_))
    counts = np.bincount(log.strata.astype(int))
    factors = np.array([rates.factors[k] for k in range(10)])
    # Each factor is the same mix of the unit's own ratio and of 1.
    weights = (factors - 1) / (counts / counts.mean() - 1)
    assert weights == pytest.approx(weights[0])
    assert 0.5 < weights[0] < 1


def test_clusters_in_unequal_units_keep_their_branching_ratio():
    rng = np.random.default_rng(0)
    units = np.repeat(np.arange(8), [400, *[60] * 7])
    times = born = rng.uniform(0, 500, len(units))
    parents = units
    while len(born):
        rows = np.repeat(np.arange(len(born)), rng.poisson(0.3, len(born)))
        born, parents = born[rows] + rng.exponential(0.1, len(rows)), parents[rows]
        times, units = np.append(times, born), np.append(units, parents)
    log = EventLog(times[times < 500], strata=units[times < 500], start=0, end=500)
    low, high = Hawkes().fit(log).branching_ratio_interval(0.999)
    assert low < 0.3 < high < 0.4


def test_a_model_that_cannot_be_tested_does_not_yield_in_silence(monkeypatch):
    def refit(self, events):
        raise ValueError("no luck")

    monkeypatch.setattr(LogLinear, "_refit", refit)
    found = explain(log_of(office.office_counts(np.random.default_rng(0))), n_resamples=19)
    assert found.best is None
    assert "log_linear has a better BIC, but could not be tested" in words(found)


@pytest.mark.slow
def test_both_functions_choose_alike():
    rng = np.random.default_rng(0)
    for truth in (office.constant, office.undeclared_outage):
        log = log_of(truth(rng))
        assert compare_intensities(log, n_resamples=19).best == explain(log, n_resamples=19).best
    log = EventLog(np.cumsum(rng.weibull(0.6, 300)))
    assert "`explain`" in words(compare_intensities(log, n_resamples=19))


def test_counts_that_are_too_even(command):
    text = command.says("events one_event_each.csv --column at --strata unit --event event")
    chance = np.prod(1 - np.arange(40) / 60)
    assert "Poisson process within each unit" in text
    assert f"too even for a Poisson process (p = {chance:.2g})" in text
    times = np.random.default_rng(0).uniform(0, 1, 100)
    even = PoissonProcessTest().fit(EventLog(times, strata=np.arange(100) % 20, start=0, end=1))
    assert "too even" in " ".join(even.summary().split())


def test_the_variance_of_failures_is_plotted_in_the_time_up():
    ax = plot.dispersion(EventLog.from_frame(case("down_and_up"), time="down", until="up"))
    widths, ratios = ax.lines[-1].get_data()
    band = ax.collections[0].get_paths()[0].vertices
    for width, ratio in zip(widths, ratios, strict=True):
        edges = band[np.isclose(band[:, 0], width), 1]
        assert edges.min() < ratio < edges.max()


def test_a_trend_runs_over_the_observed_time_only():
    times = 100 + 50 * np.sqrt(np.random.default_rng(0).uniform(0.1, 1, 400))
    first = times.min() - 0.01
    plain = LogLinear(trend=1).fit(EventLog(times, start=first, end=150))
    aged = LogLinear(trend=1).fit(EventLog(times, start=0, end=150, outages=[(0, first)]))
    assert aged.summary() == plain.summary()


def test_the_periodogram_gives_the_gain_of_the_best_sine_wave():
    times = office.thinned(np.random.default_rng(0), lambda t: 400 + 60 * np.cos(9 * t), 460)
    period, gain = strongest_cycle(
        view_of(Constant().fit(EventLog(times, start=0, end=office.END)))
    )

    def loss(terms):
        grid = np.linspace(0, office.END, 20_001)
        at_events, on_grid = (1 + terms[0] * np.cos(terms[1] * t + terms[2]) for t in (times, grid))
        return -np.log(at_events / on_grid.mean()).sum()

    best = optimize.minimize(loss, [0.15, 9, 0], method="Nelder-Mead")
    # The frequencies that are tried lie an eighth of a cycle over the log apart.
    assert office.END / period == pytest.approx(office.END * best.x[1] / (2 * np.pi), abs=1 / 8)
    assert gain == pytest.approx(-best.fun, rel=0.03)


@pytest.mark.slow
def test_a_cycle_that_was_not_tried_is_no_self_excitation():
    times = office.thinned(np.random.default_rng(0), lambda t: 24 + 17 * np.cos(t / 0.06), 41)
    found = explain(log_of(office.History(times, set())), n_resamples=19)
    period = float(words(found).split("a cycle with a period of about ")[1].split()[0])
    assert found.best is None
    assert period == pytest.approx(24 * 2 * np.pi * 0.06, rel=0.005)
    with pytest.warns(UserWarning, match="no model with a forecast explains the log"):
        found.forecast(1)


def test_a_change_in_one_unit_is_no_self_excitation():
    rng = np.random.default_rng(0)
    rates = [lambda t: 0.5] * 19 + [lambda t: np.where(t > 25, 20, 0.5)]
    parts = [office.thinned(rng, rate, 20) for rate in rates]
    log = fleet_of(parts, office.END)
    found = explain(log, n_resamples=19)
    assert "hawkes" not in str(found.best)
    assert "wanders or jumps" in words(found)
    # Two known levels gain the most; a chain must also learn when it switched.
    counts = np.histogram(parts[-1], [0, 25, office.END])[0]
    most = counts @ np.log(counts / [25, 10] / (counts.sum() / office.END))
    first, second, *_ = switching_gains_of_units(view_of(Constant().fit(log)))
    assert 0.85 * most < first < most
    assert second < 5


def fleet_of(parts, end):
    units = np.repeat(np.arange(len(parts)), list(map(len, parts)))
    return EventLog(np.concatenate(parts), start=0, end=end, strata=units)


@pytest.mark.slow
def test_shocks_that_a_fleet_shares_are_no_cycle():
    rng = np.random.default_rng(4)
    shocks = rng.uniform(0, 199, 25)
    parts = [np.r_[rng.uniform(0, 200, 15), shocks + rng.uniform(0, 0.003, 25)] for _ in range(12)]
    found = explain(fleet_of(parts, 200), periods=[7], n_resamples=19)
    assert "cycle" not in words(found).partition(" intensity ")[0]
    assert "wanders or jumps" in words(found)


@pytest.mark.slow
def test_the_waves_of_units_that_were_new_together_are_no_drift():
    rng = np.random.default_rng(2)
    times = np.cumsum(60 * rng.weibull(3, (40, 20)), axis=1)
    log = fleet_of([own[own < 400] for own in times], 400)
    found = explain(log, n_resamples=19)
    forecast, stated = found.forecast(30), Renewal("weibull").fit(log).forecast(30)
    assert found.best == "renewal"
    assert forecast.low < stated.mean < forecast.high
    assert forecast.high - forecast.low < 2 * (stated.high - stated.low)


def test_equal_spells_have_no_peak_and_days_have_their_observed_rates():
    def rate(t):
        return np.where((t % 1 > 0.375) & (t % 1 < 0.7) & (t % 7 < 5), 60, 5)

    log = log_of(office.History(times := office.thinned(np.random.default_rng(0), rate, 60), set()))
    times = times[times < office.SPAN]
    facts = view_of(Periodic("week").fit(log)).facts()
    n_busy = 60 * 20 * 0.325
    assert facts["busy_rates"][0] == pytest.approx(60, rel=4 / np.sqrt(n_busy))
    assert (
        "peak"
        not in PoissonProcessTest(intensity=Periodic("week"), n_resamples=19).fit(log).summary()
    )
    by_day = view_of(LogLinear(["day", "week"], 0).fit(log)).facts()["cycles"][1]["by_day"]
    observed = np.bincount((times % 7).astype(int)) / 4
    for value in by_day:
        assert value == pytest.approx(observed[np.equal(by_day, value)].mean(), rel=0.02)


def test_a_clear_peak_is_named_beside_a_lower_spell():
    def rate(t):
        return 5 + 200 * (abs(t % 1 - 0.375) < 0.04) + 60 * (abs(t % 1 - 0.75) < 0.04)

    log = log_of(office.History(office.thinned(np.random.default_rng(0), rate, 205), set()))
    facts = view_of(Periodic("day").fit(log)).facts()
    assert "busy" not in facts
    assert facts["peak"] == pytest.approx(0.375, abs=0.04)


def test_a_few_events_get_no_more_terms_than_they_bear():
    for seed in range(10):
        days = np.random.default_rng(seed).uniform(0, office.SPAN, 14)
        model = LogLinear(["week"]).fit(log_of(office.History(np.sort(days), set())))
        assert model.n_parameters_ <= 1 + 2 + 2


def test_a_unit_that_was_never_observed_changes_no_fit_and_no_plot():
    days = np.sort(100 * np.random.default_rng(0).random(200) ** 0.5)
    windows = {"start": {"a": 0, "late": 300}, "end": {"a": 100, "late": 300}}
    alone, beside = EventLog(days, start=0, end=100), EventLog(days, strata=["a"] * 200, **windows)
    first, second = (view_of(LogLinear(trend=2).fit(log)).facts() for log in (alone, beside))
    assert second["end_to_start"] == pytest.approx(first["end_to_start"])
    assert plot.intensity(beside, LogLinear(trend=2)).lines[0].get_xdata().max() < 100

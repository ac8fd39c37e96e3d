"""No verdict by luck, and grids that a plain search misses."""

import numpy as np
import pytest
from support import ALL, STATISTICS, assert_rate, exponential

from expgof import GiniTest, MonteCarlo, OmnibusTest, get_test, threshold_scan
from expgof._data.units import Units, make_units


def reseeded(monkeypatch, seed):
    monkeypatch.setattr(Units, "_seed", seed)


def test_geometric_counts_are_accepted_whatever_the_seed(monkeypatch):
    x = np.repeat(np.arange(12), np.rint(120 * 0.35 * 0.65 ** np.arange(12)).astype(int))
    for seed in range(10):
        reseeded(monkeypatch, seed)
        assert OmnibusTest().fit(x).pvalue_ > 0.3


def test_the_reported_error_covers_the_draws(monkeypatch):
    x, fits = np.floor(6 * exponential(80, seed=3)), []
    for seed in range(60):
        reseeded(monkeypatch, seed)
        fits.append(GiniTest(null="exact", rounding="down").fit(x))
    spread = np.std([fit.pvalue_ for fit in fits])
    assert 0.5 < spread / np.mean([fit.pvalue_stderr_ for fit in fits]) < 2


@pytest.mark.slow
@pytest.mark.parametrize("step", [0.25, 1.0])
@pytest.mark.parametrize("rounding", ["down", "nearest"])
def test_monte_carlo_simulates_the_recording(step, rounding):
    x = {"down": np.floor, "nearest": np.rint}[rounding](exponential(100, 1500) / step)
    fitted = OmnibusTest(null=MonteCarlo(1999), resolution=1, rounding=rounding).fit(x)
    assert_rate(fitted.pvalue_ <= 0.05)
    assert_rate(fitted.pvalue_ <= 0.5, 0.5)


def test_far_tails_stay_available():
    assert OmnibusTest().fit(np.rint(5 * exponential(500) ** 0.5)).pvalue_ < 1e-20


def test_unknown_rounding_keeps_the_first_cell_and_takes_the_largest_pvalue():
    x = np.rint(4 * exponential(100) ** 0.75)
    stated = [OmnibusTest(rounding=way).fit(x).pvalue_ for way in ("down", "nearest")]
    fitted = OmnibusTest().fit(x)
    assert (fitted.n_samples_, fitted.pvalue_) == (100, max(stated))


def digits(x, count):
    return np.vectorize(lambda value: float(f"{value:.{count}g}"))(x)


def printed_gaps(gaps, per_unit):
    """Return the differences of whole stamps that were converted and printed to two decimals."""
    return np.diff(np.round(np.floor(np.cumsum(gaps, 0)) / per_unit, 2), axis=0)


MISSED = {
    "minutes as hours": (lambda e: np.round(np.rint(20 * e[:300]) / 60, 2), 1 / 60),
    "frames": (lambda e: np.round(np.floor(6 * e[:150]) / 30, 2), 1 / 30),
    "inches as centimetres": (lambda e: np.round(2.54 * np.rint(8 * e[:300])), 2.54),
    "days as years": (
        lambda e: np.diff(np.round(2001 + np.floor(np.cumsum(5 * e[:300], 0)) / 365.25, 3), axis=0),
        1 / 365.25,
    ),
    "hours as days": (
        lambda e: np.diff(np.round(np.floor(np.cumsum(3 * e[:300], 0)) / 24, 2), axis=0),
        1 / 24,
    ),
    "minutes as hours, differenced": (lambda e: printed_gaps(e / 0.7, 60), 1 / 60),
    "half hours as days": (lambda e: printed_gaps(e[:400] / 0.5, 48), 1 / 48),
    "crowded hours as days": (lambda e: printed_gaps(e[:200] / 1.5, 24), 1 / 24),
    "two digits": (lambda e: digits(e, 2), None),
    "three digits": (lambda e: digits(40 * e, 3), None),
    "one zero": (lambda e: np.where(e[:60] == e[:60].min(axis=0), 0, e[:60]), 0),
}


@pytest.mark.slow
@pytest.mark.parametrize("case", MISSED)
def test_missed_grids_hold_the_level_without_a_warning(case):
    record, step = MISSED[case]
    fitted = OmnibusTest().fit(record(exponential(1500, 150)))
    assert_rate(~(fitted.pvalue_ > 0.05), at_most=True)
    assert step is None or fitted.resolution_ == pytest.approx(step, rel=0.02)


def test_a_stated_step_accepts_values_printed_with_fewer_digits():
    x = MISSED["frames"][0](exponential(150))
    assert OmnibusTest(resolution=0.0333333).fit(x).pvalue_ == OmnibusTest().fit(x).pvalue_
    for wrong in (0.012, 0.015, 0.02, 0.025, 0.04):
        with pytest.raises(ValueError, match="off the grid"):
            OmnibusTest(resolution=wrong).fit(np.round(0.2 * exponential(150), 2))


@pytest.mark.parametrize("per_unit", [70, 60, 52, 48, 24])
def test_blurred_gaps_give_the_rate_of_the_gaps_behind_them(per_unit):
    gaps = exponential(5000) / 0.7
    fitted = OmnibusTest().fit(printed_gaps(gaps, per_unit))
    assert fitted.resolution_ == pytest.approx(1 / per_unit, rel=0.02)
    assert fitted.rate_ == pytest.approx(0.7 * per_unit, rel=4 / np.sqrt(2500))


@pytest.mark.slow
def test_blurred_gaps_hold_the_level_with_strata():
    means = np.repeat([1.5, 3.0], 1000)[:, None]
    gaps, strata = printed_gaps(means * exponential(2000, 40), 70), means[1:, 0]
    pvalues = OmnibusTest().fit(gaps, strata=strata).pvalue_
    assert_rate(pvalues <= 0.05, at_most=True)
    order = np.lexsort([-gaps[:, 0], strata])
    assert OmnibusTest().fit(gaps[order, 0], strata=strata).pvalue_ == pvalues[0]


@pytest.mark.slow
@pytest.mark.parametrize("per_unit", [70, 60])
def test_blurred_gaps_hold_the_level_when_censored(per_unit):
    gaps = printed_gaps(2 * exponential(1500, 100), per_unit).round(2)
    censored = OmnibusTest().fit(np.minimum(gaps, 0.1), event=gaps <= 0.1)
    assert_rate(censored.pvalue_ <= 0.05, at_most=True)


def test_a_stated_step_that_the_values_cannot_confirm_points_to_auto():
    with pytest.raises(ValueError, match="resolution='auto'"):
        OmnibusTest(resolution=1 / 60).fit(printed_gaps(2 * exponential(400), 60))


def test_a_few_halves_among_whole_numbers_stay_strays():
    x = np.rint(2 * exponential(3000))
    x[:150] += 0.5
    assert OmnibusTest().fit(x).resolution_ == pytest.approx(1)


@pytest.mark.slow
def test_a_change_of_shape_is_not_taken_for_a_blurred_grid():
    rng = np.random.default_rng(0)
    for shape in (0.5, 2):
        fitted = OmnibusTest().fit(np.rint(rng.gamma(shape, 4 / shape, (500, 30))))
        assert fitted.resolution_ == pytest.approx(1)
        assert (fitted.pvalue_ < 0.05).all()


@pytest.mark.slow
def test_dead_time_between_whole_ticks():
    gaps = np.diff(np.floor(np.cumsum(1.9 + 5 * exponential(2000, 100), axis=0)), axis=0)
    assert_rate(OmnibusTest(loc="estimate").fit(gaps).pvalue_ <= 0.05, at_most=True)


def test_more_zeros_than_their_cell_explains_are_evidence():
    fitted = OmnibusTest().fit(np.r_[np.zeros(15), exponential(200)])
    assert fitted.pvalue_ < 1e-4


@pytest.mark.parametrize("name", [name for name in ALL if name != "omnibus"])
def test_the_largest_ignored_step_is_harmless(name):
    """The same samples, exact and rounded, must be rejected about equally often."""
    n, statistic = 40, STATISTICS[name]
    x, test = exponential(n, 4000), get_test(name)
    law, step = test.null_distribution(n), statistic.harmless_step(n)
    low, high = law.ppf(np.array([0.025, 0.975]))

    def rejected(values):
        found = test.statistic(values)
        return np.where(np.isfinite(found), (found < low) | (found > high), np.nan)

    exact = rejected(x)
    for way in (np.floor, np.ceil):
        change = np.nan_to_num(rejected(way(x / step)) - exact)
        assert abs(change.mean()) <= 0.005 + 4 * change.std() / np.sqrt(len(change))


@pytest.mark.slow
def test_censoring_competes_with_failure_within_a_step():
    # With heavy censoring in coarse steps, failures lie early in their cells.
    x, censoring = 2 * exponential(3000, 150), exponential(3000, 150, seed=1) / 1.5
    times, event = np.floor(np.minimum(x, censoring)), x <= censoring
    fitted = get_test("moran", rounding="down").fit(times, event=event)
    assert_rate(fitted.pvalue_ <= 0.05, at_most=True)
    assert fitted.rate_.mean() == pytest.approx(0.5, abs=4 * fitted.rate_.std() / np.sqrt(150))


def test_the_scan_says_what_ruled_out_a_lower_threshold():
    x = np.r_[exponential(600), 2 + 0.001 * exponential(25)]
    scan = threshold_scan(x, [0, 0.5, 1.9999, 2.1], "gini")
    assert scan.threshold == 2.1
    assert "ruled out only by a clear failure at 1.9999" in " ".join(repr(scan).split())


@pytest.mark.slow
@pytest.mark.parametrize("mean", [1, 2.3, 4.3])
def test_a_steep_law_is_not_taken_for_a_hidden_grid(mean):
    x = np.round(2 + np.floor(mean * exponential(20_000, 10)) / 10, 1)
    assert GiniTest(loc=2).fit(x).resolution_ == pytest.approx(0.1)


def test_values_lie_early_in_a_step_where_censoring_is_heavy():
    x, limit = 2 * exponential(20_000), exponential(20_000, seed=1) / 1.5
    times = np.minimum(x, limit)
    units = make_units(np.floor(times), 1.0, x <= limit, None, None, 1.0, is_grid=True)
    assert np.mean(units.placed % 1) == pytest.approx(
        np.mean(times % 1), abs=4 * 0.27 / 20_000**0.5
    )

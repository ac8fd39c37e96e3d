"""What is said of a fitted family, on data whose truth is known."""

import pickle
import pickletools

import numpy as np
import pandas as pd
import pytest
from lifelines.datasets import load_gbsg2
from matplotlib.figure import Figure
from support import assert_rate, exponential, warnings_allowed, words

from expgof import (
    DistributionTest,
    ExponentialMixture,
    OmnibusTest,
    PiecewiseExponential,
    compare_distributions,
    plot,
)

WEAR = 10 * exponential(200, seed=2) ** 0.5
BINS = {"upper": [5, 10, np.inf], "counts": [60, 10, 30]}


def fitted(distribution, x, **options):
    recorded = {k: options.pop(k) for k in ("event", "entry", "upper", "counts") if k in options}
    with warnings_allowed():
        return DistributionTest(distribution, n_resamples=1, **options).fit(x, **recorded)


def rows(test):
    return {row.pop("parameter"): row for row in test.parameters_}


def test_a_delay_is_a_piece_with_no_failure():
    misses = []
    for seed in range(12):
        x = 3 + 10 * exponential(200, seed=seed)
        found = rows(test := fitted(PiecewiseExponential(), x))
        assert found["break_1"]["estimate"] == pytest.approx(x.min())
        assert found["rate_1"]["estimate"] == found["rate_1"]["low"] == 0 < found["rate_1"]["high"]
        assert "piece 1 has no failure" in words(test)
        misses.append(not found["break_1"]["low"] <= 3 <= found["break_1"]["high"])
    assert_rate(np.array(misses), at_most=True)
    assert test.distribution_.mean() == pytest.approx(x.mean())


@pytest.mark.parametrize("record", [np.asarray, np.ceil])
def test_a_hazard_that_ends_leaves_no_median(record):
    life = 20 * exponential(300)
    x = record(np.where(life < 6, life, 24.0))
    test = fitted(PiecewiseExponential(), x, event=life < 6, rounding="up")
    found = rows(test)
    assert found["break_1"]["low"] <= 6 <= found["break_1"]["high"]
    assert found["rate_2"]["estimate"] == found["rate_2"]["low"] == 0
    assert test.distribution_.median() == test.distribution_.mean() == np.inf
    assert f"interval is {test.quantile_interval(0.5)[0]:,.0f} upwards" in words(test)


@pytest.mark.parametrize("seed", range(4))
def test_a_smooth_rise_is_no_step(seed):
    x = exponential(400, seed=seed)
    for rising in (np.log1p(30 * x), -np.expm1(-x)):
        assert "The hazard rises with time" in words(OmnibusTest().fit(rising))


@pytest.mark.slow
def test_only_a_plateau_shows_that_most_never_fail():
    for seed in range(8):
        life = 60 * exponential(200, seed=seed)
        assert "ever fail" not in words(fitted("cure", life.clip(max=12), event=life < 12))
    for n_cured, is_shown in ((53, False), (80, True)):
        x = np.r_[exponential(100 - n_cured), np.full(n_cured, 20.0)]
        assert ("ever fail" in words(fitted("cure", x, event=x < 20))) == is_shown


@pytest.mark.parametrize("seed", range(6))
def test_both_tools_take_one_direction_of_rounding_and_warn_of_a_doubt(seed):
    rng = np.random.default_rng(seed)
    life, end = 8 * rng.weibull(1.5, 300), rng.uniform(5, 20, 300)
    x, event = np.floor(np.minimum(life, end)), life < end
    test, table = fitted("weibull", x, event=event), compare_distributions(x, event=event)
    [row] = (row for row in table if row["family"] == "weibull")
    assert row["parameters"] == {name: each["estimate"] for name, each in rows(test).items()}
    assert "taken as rounded down" in words(test) or "also have been rounded down" in words(test)
    assert "also have been" not in words(fitted("weibull", x, event=event, rounding="down"))


@pytest.mark.parametrize("family", ["weibull", PiecewiseExponential([5]), ExponentialMixture(2)])
def test_three_bins_cannot_test_two_parameters(family):
    test = fitted(family, [0, 5, 10], **BINS)
    assert np.isnan([test.pvalue_, test.calibration_error_]).all()
    assert "none is left to test it" in words(test)
    assert ("too few, by 1" in words(test)) == isinstance(family, ExponentialMixture)
    table = compare_distributions([0, 5, 10], families=[family], **BINS)
    assert (table.pvalues, "too few bins" in table["note"][0]) == ({}, True)
    assert fitted("exponential", [0, 5, 10], **BINS).pvalue_ < 0.05


def test_two_breaks_in_one_bin_are_one_too_many():
    bins = {"upper": [5, 10, 15, np.inf], "counts": [60, 15, 10, 15]}
    test = fitted(PiecewiseExponential([1, 3]), [0, 5, 10, 15], **bins)
    assert list(rows(test)) == ["break_1", "rate_1", "rate_2"]
    assert "break at 3, so that break was left out" in words(test)


def test_quantiles_before_the_first_entry_are_said_to_extrapolate():
    entry, said = np.linspace(5, 10, 200), "no unit was observed before 5,"
    assert said in words(fitted("weibull", entry + WEAR, entry=entry))
    assert said in repr(compare_distributions(entry + WEAR, entry=entry, families=["exponential"]))
    assert "observed before" not in words(fitted("weibull", entry - 5 + WEAR, entry=entry - 5))


def test_the_parameters_of_durations_have_their_unit():
    days, said = pd.to_timedelta(WEAR, "D"), "take seconds as the unit"
    assert said in words(fitted("weibull", days))
    assert said in repr(compare_distributions(days, families=["exponential"]))


def test_a_component_mostly_within_the_first_step_is_warned_of():
    rng = np.random.default_rng(0)
    x = np.ceil(rng.exponential(rng.choice([0.3, 40], 2000)))
    assert "within one step" in words(fitted(ExponentialMixture(2), x, rounding="up"))
    x = np.round(rng.exponential(rng.choice([0.35, 40], 2000)))
    assert "within one step" in words(fitted(ExponentialMixture(2), x, rounding="nearest"))


def test_a_unit_censored_early_rules_out_a_threshold():
    arm = load_gbsg2().query("horTh == 'no'")
    assert "threshold" not in words(OmnibusTest().fit(arm.time, event=arm.cens))


@pytest.mark.parametrize("family", [ExponentialMixture(2), PiecewiseExponential([1]), "norm"])
def test_a_distribution_pickles_by_itself(family):
    x = exponential(150) ** 1.4
    [row] = compare_distributions(x if family != "norm" else x**0.4, families=[family])
    for each in (row["distribution"], fitted(family, x**0.4).distribution_):
        stored = pickle.dumps(each)
        assert not [text for _, text, _ in pickletools.genops(stored) if "expgof._" in str(text)]
        assert pickle.loads(stored).sf(1.5) == each.sf(1.5)


def test_the_legend_of_a_comparison_hides_nothing():
    figure = Figure(figsize=(4, 3.3), layout="constrained")
    ax = plot.fitted_distributions(compare_distributions(WEAR), ax=figure.subplots())
    figure.draw_without_rendering()
    assert ax.get_legend().get_window_extent().y0 >= 0
    assert ax.get_legend().get_window_extent().y1 < ax.xaxis.label.get_window_extent().y0


def test_the_verdict_of_a_comparison_is_at_its_level():
    pvalue = compare_distributions(WEAR, families=["weibull"]).pvalues["weibull"]
    table = compare_distributions(WEAR, families=["weibull"], alpha=(1 + pvalue) / 2)
    assert repr(pickle.loads(pickle.dumps(table))).startswith("Nothing here fits")
    table = compare_distributions(WEAR**4, families=["generalised_pareto"], alpha=0.005)
    assert " at the 0.5% level" in " ".join(repr(table).split())


def test_the_command_counts_the_groups_tested_and_advises_no_flag_given(command):
    frame = pd.DataFrame({"x": np.ceil(np.r_[WEAR, WEAR / 2, 1]), "arm": [*"ab" * 200, "c"]})
    frame.to_csv("arms.csv", index=False)
    line = "arms.csv --column x"
    assert "allowing for 2 groups" in command.says(f"{line} --by arm")
    said = command.says(f"{line} --by arm --distribution exponential")
    assert "Rounding to steps of 1" in said
    assert "taken as rounded" in said
    said = command.says(f"{line} --compare --plot p.png --alpha 0.1")
    assert "--compare" not in said
    assert "--plot" not in said
    assert said.count("at the 10% level") == 2

"""DistributionTest, and the further rows of the comparison, against peers and known truths."""

import pickle
import pickletools

import lifelines
import numpy as np
import pandas as pd
import pytest
import scipy
from lifelines.datasets import load_gbsg2
from matplotlib.figure import Figure
from scipy import optimize, special, stats
from sklearn.base import clone
from sklearn.utils.estimator_checks import check_estimator
from support import CASES, assert_rate, assert_uniform, exponential, warnings_allowed, words
from worlds import arms, detector

from expgof import (
    DistributionTest,
    ExponentialityWarning,
    ExponentialMixture,
    GiniTest,
    OmnibusTest,
    PiecewiseExponential,
    compare_distributions,
    plot,
)

CURE, DIGITISED = (pd.read_csv(CASES / name) for name in ("cure.csv", "digitised_arm.csv"))
THREE, TWO = (np.loadtxt(CASES / f"{k}_states.csv", skiprows=1) for k in ("three", "two"))
DECAYS, WINDOW = np.loadtxt(CASES / "decay_background.txt"), {"loc": 1, "cutoff": 11.5}
CONTROL = load_gbsg2().query("horTh == 'no'")
YEARS, RELAPSED = CONTROL.time.to_numpy() / 365.25, CONTROL.cens.to_numpy()
WEAR = 10 * exponential(200, seed=2) ** 0.5
HALF_CHI2 = special.chdtri(1, 0.05) / 2


def quick(distribution, x, n_resamples=1, **options):
    recorded = {k: options.pop(k) for k in ("event", "entry", "upper", "counts") if k in options}
    return DistributionTest(distribution, n_resamples=n_resamples, **options).fit(x, **recorded)


def estimates(test):
    return {row["parameter"]: row["estimate"] for row in test.parameters_}


def interval(test, name):
    return next((row["low"], row["high"]) for row in test.parameters_ if row["parameter"] == name)


def test_cure_agrees_with_lifelines():
    test = quick("cure", CURE.months, event=CURE.event)
    peer = lifelines.MixtureCureFitter(lifelines.ExponentialFitter()).fit(CURE.months, CURE.event)
    expected = {"weight_1": 1 - peer.cured_fraction_, "mean_1": peer.lambda_, "cured": 0.2887}
    assert estimates(test) == pytest.approx(expected, rel=2e-4)
    assert test.log_likelihood_ == pytest.approx(peer.log_likelihood_, abs=1e-5)
    assert (test.distribution_.ppf(0.8), test.distribution_.mean()) == (np.inf, np.inf)
    low, high = test.quantile_interval(0.72)
    assert 20 < low < high == np.inf


def test_given_breaks_agree_with_lifelines():
    entry = YEARS * (np.arange(len(YEARS)) % 3) / 4
    test = quick(
        PiecewiseExponential([0.501, 2.001]), YEARS, event=RELAPSED, entry=entry, resolution=None
    )
    peer = lifelines.PiecewiseExponentialFitter([0.501, 2.001]).fit(YEARS, RELAPSED, entry=entry)
    assert test.parameters_["estimate"][2:] == pytest.approx(1 / peer.params_.to_numpy(), rel=1e-3)
    assert test.log_likelihood_ == pytest.approx(peer.log_likelihood_, abs=1e-4)


def test_the_control_arm_has_one_early_step():
    test = quick(PiecewiseExponential(), YEARS, 39, event=RELAPSED)
    expected = {"break_1": 160 / 365.25, "rate_1": 0.0212, "rate_2": 0.185}
    assert estimates(test) == pytest.approx(expected, rel=2e-3)
    assert "A hazard with one step fits" in words(test)
    assert "0.0212 up to 0.438, and 0.185 after" in words(test)
    said = words(OmnibusTest().fit(YEARS, event=RELAPSED))
    assert "lower at first than later" in said
    assert "wear" not in said


def test_known_mixtures():
    three = quick(ExponentialMixture(), THREE).parameters_["estimate"]
    assert three == pytest.approx([0.342, 0.0438, 0.382, 0.898, 0.276, 32.05], rel=2e-3)
    two = estimates(quick(ExponentialMixture(), TWO, loc=0.1))
    assert (two["weight_1"], two["weight_1_from_0"]) == pytest.approx((0.2842, 0.475), rel=1e-3)
    decays = quick(ExponentialMixture(background=True), DECAYS, **WINDOW)
    assert decays.parameters_["estimate"] == pytest.approx([0.657, 2.214, 0.343], abs=5e-4)
    assert decays.log_likelihood_ == pytest.approx(-335.27, abs=0.01)
    assert decays.distribution_.support() == pytest.approx((1, 11.5))


def test_weights_under_a_threshold_and_a_cut_off():
    source = detector.Source((0.6, 0.4), (1.0, 8.0), "", 100_000, 0.5, 20.0)
    x, *_ = detector.record(source, "complete", np.random.default_rng(0))
    test = quick("exponential_mixture", x, loc=0.5, cutoff=20)
    for name, value in source.parameters.items():
        # Twice the width of a 95% interval is eight standard errors.
        assert estimates(test)[name] == pytest.approx(value, abs=np.ptp(interval(test, name)))


def weibull_height(shape, scale):
    return stats.weibull_min(shape, scale=scale).logpdf(WEAR).sum()


def test_intervals_end_where_the_profile_likelihood_has_fallen_enough():
    test = quick("weibull", WEAR)

    def fall(height):
        best = optimize.minimize_scalar(lambda k: -height(k), bounds=(0.5, 20), method="bounded")
        return test.log_likelihood_ + best.fun

    for shape in interval(test, "shape"):
        assert fall(lambda s, k=shape: weibull_height(k, s)) == pytest.approx(HALF_CHI2, abs=3e-3)
    for t in test.quantile_interval(0.1):
        found = fall(lambda k, t=t: weibull_height(k, t / (-np.log(0.9)) ** (1 / k)))
        assert found == pytest.approx(HALF_CHI2, abs=3e-3)
    for share in test.survival_interval(15, confidence_level=0.8):
        found = fall(lambda k, s=share: weibull_height(k, 15 / (-np.log(s)) ** (1 / k)))
        assert found == pytest.approx(special.chdtri(1, 0.2) / 2, abs=3e-3)
    low, high = test.survival_interval([0, 5])
    assert low[0] == high[0] == 1 > high[1] > test.distribution_.sf(5) > low[1]


def test_a_cured_share_of_zero_has_its_upper_bound():
    x, event = np.minimum(WEAR, 6), WEAR < 6
    with pytest.warns(ExponentialityWarning, match="no plateau"):
        test = quick("cure", x, event=event)
    low, high = interval(test, "cured")

    def loss(mean):
        density = (1 - high) * stats.expon(scale=mean).pdf(x)
        return -np.log(np.where(event, density, high + (1 - high) * np.exp(-x / mean))).sum()

    best = optimize.minimize_scalar(loss, bounds=(1, 100), method="bounded")
    assert (estimates(test)["cured"], low) == (0, 0)
    assert test.log_likelihood_ + best.fun == pytest.approx(HALF_CHI2, abs=0.01)
    assert interval(test, "weight_1")[0] == pytest.approx(1 - high, abs=2e-3)


def test_intervals_with_a_break_come_from_the_normalised_likelihood():
    x, *_ = arms.follow(arms.TRUTHS["triples at 0.7"], 300, "complete", np.random.default_rng(1))
    test, places = quick(PiecewiseExponential(), x), np.linspace(0.3, 1.2, 3000)[:, None]
    counts = np.array([(x <= places).sum(axis=1), (x > places).sum(axis=1)])
    spent = np.array([np.minimum(x, places).sum(axis=1), (x - places).clip(0).sum(axis=1)])
    weights = special.softmax((counts * np.log(counts / spent)).sum(axis=0))
    assert [weights @ (places[:, 0] < end) for end in interval(test, "break_1")] == pytest.approx(
        [0.025, 0.975], abs=0.01
    )
    for j in (0, 1):
        below = [
            weights @ special.gammainc(counts[j] + 1 / 3, spent[j] * end)
            for end in interval(test, f"rate_{j + 1}")
        ]
        assert below == pytest.approx([0.025, 0.975], abs=0.005)


def test_a_threshold_and_a_unit_move_all_that_is_quoted():
    plain, moved = quick("gamma", WEAR, 39), quick("gamma", 5 + 60 * WEAR[::-1], 39, loc=5)
    assert moved.pvalue_ == plain.pvalue_
    assert moved.quantile_interval(0.5) == pytest.approx(
        5 + 60 * np.array(plain.quantile_interval(0.5))
    )
    assert moved.survival_interval(305) == pytest.approx(plain.survival_interval(5))
    assert moved.residuals_[::-1] == pytest.approx(plain.residuals_)
    days = quick("gamma", pd.to_timedelta(WEAR, "D"))
    assert days.survival_interval(np.timedelta64(5, "D")) == pytest.approx(
        plain.survival_interval(5)
    )


def test_the_order_of_rows_and_the_workers_change_nothing():
    order = np.random.default_rng(0).permutation(len(CURE))
    found = [
        quick("cure", rows.months, 59, event=rows.event, n_jobs=jobs).pvalue_
        for rows, jobs in ((CURE, None), (CURE.iloc[order], 2))
    ]
    assert found[0] == found[1]


def test_residuals_and_the_calibration_error():
    test = quick("weibull", np.r_[np.nan, WEAR], nan_policy="omit")
    assert test.residuals_ == pytest.approx(
        np.r_[np.nan, -test.distribution_.logsf(WEAR)], nan_ok=True
    )
    gap = stats.kstest(WEAR, test.distribution_.cdf).statistic
    assert test.calibration_error_ == pytest.approx(gap)
    assert test.calibration_error_interval(0.9)[1] == pytest.approx(
        gap + stats.kstwobign.ppf(0.9) / 200**0.5, rel=0.02
    )
    late = quick("weibull", WEAR, entry=WEAR / 2, upper=WEAR + 3)
    logsf = late.distribution_.logsf
    inside = late.distribution_.expect(
        lambda t: -logsf(t), lb=WEAR[0], ub=WEAR[0] + 3, conditional=True
    )
    assert late.residuals_[0] == pytest.approx(inside + logsf(WEAR[0] / 2))


def test_the_plain_exponential_under_censoring():
    test = quick("exponential", YEARS, event=RELAPSED, resolution=None)
    assert test.pvalue_ == OmnibusTest(resolution=None).fit(YEARS, event=RELAPSED).pvalue_
    curve = lifelines.KaplanMeierFitter().fit(YEARS, RELAPSED)
    times = np.r_[YEARS, YEARS - 1e-9]
    times = times[times <= np.quantile(YEARS, 0.9)]
    gap = np.abs(curve.predict(times) - test.distribution_.sf(times)).max()
    assert test.calibration_error_ == pytest.approx(gap, abs=1e-6)


@pytest.mark.skipif(
    np.lib.NumpyVersion(scipy.__version__) < "1.13.0", reason="SciPy takes no statistic of ours"
)
def test_the_pvalue_agrees_with_scipys_bootstrap():
    def statistic(distribution, data, axis):
        hazards = -distribution.logsf(data)
        return GiniTest().statistic(np.atleast_2d(hazards).T).reshape(hazards.shape[:-1])

    x = stats.gamma(9).rvs(60, random_state=3)
    peer = stats.goodness_of_fit(
        stats.lognorm,
        x,
        known_params={"loc": 0},
        statistic=statistic,
        n_mc_samples=999,
        random_state=0,
    )
    share = np.mean(np.abs(peer.null_distribution - 0.5) >= abs(peer.statistic - 0.5))
    test = quick("lognormal", x, 999, test="gini")
    assert test.pvalue_ == pytest.approx(share, abs=4 * np.hypot(test.pvalue_stderr_, 0.016))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "export"),
    [
        ("Weibull 1.5", "months"),
        ("Weibull 1.5", "late entry"),
        ("Weibull 1.5", "own visits"),
        ("30% never fail", "censored"),
        ("triples at 0.7", "censored"),
    ],
)
def test_size_and_coverage_in_a_trial(name, export):
    truth, rng, pvalues, misses = arms.TRUTHS[name], np.random.default_rng(0), [], []
    for seed in range(80):
        x, recorded, options = arms.follow(truth, 200, export, rng)
        with warnings_allowed():
            test = quick(truth.family, x, 19, random_state=seed, **recorded, **options)
        low, high = test.survival_interval(0.5)
        pvalues.append(test.pvalue_)
        misses.append(not low <= truth.distribution.sf(0.5) <= high)
    assert_rate(np.array(pvalues) <= 0.05)
    assert_rate(np.array(misses))
    assert_uniform(np.array(pvalues), mean=0.525)


@pytest.mark.parametrize("export", arms.EXPORTS)
def test_a_wrong_family_is_rejected(export):
    x, recorded, options = arms.follow(arms.TRUTHS["hump"], 600, export, np.random.default_rng(0))
    test = quick("weibull", x, 39, **recorded, **options)
    assert (test.pvalue_, test.pvalue_is_bound_) == (0.025, True)
    assert "A Weibull distribution does not fit" in words(test)


def test_a_plateau_alone_rejects():
    x = np.r_[WEAR, np.full(4, 300)]
    assert quick("gamma", x, 39, event=x < 300).pvalue_is_bound_


@pytest.mark.parametrize(
    ("rounding", "record"), [("down", np.floor), ("nearest", np.round), ("up", np.ceil)]
)
def test_rounded_values_with_late_entry_count_from_the_threshold(rounding, record):
    rng = np.random.default_rng(0)
    life, entry = 5 * rng.weibull(2, 30_000), rng.integers(0, 4, 30_000)
    x, entry = record(life)[life > entry], entry[life > entry]
    [row] = compare_distributions(x, entry=entry, rounding=rounding, families=["weibull"])
    # Four standard errors, where half a step would be over twenty.
    assert row["parameters"] == pytest.approx({"shape": 2, "scale": 5}, rel=0.025)


@pytest.mark.parametrize(("way", "record"), [("down", np.floor), ("to the nearest", np.round)])
def test_the_family_chooses_the_direction_of_rounding(way, record):
    x = record(5 * np.random.default_rng(0).weibull(2, 20_000))
    test = quick("weibull", x)
    assert f"taken as rounded {way}" in words(test)
    assert estimates(test) == pytest.approx({"shape": 2, "scale": 5}, rel=0.025)


def test_a_step_that_is_fine_beside_the_mean_is_not_beside_a_short_component():
    rng = np.random.default_rng(0)
    x = np.ceil(rng.exponential(rng.choice([2.0, 5000.0], 1000)))
    low, high = interval(test := quick("exponential_mixture", x, 39, rounding="up"), "mean_1")
    assert low < 2 < high
    assert test.pvalue_ > 0.05


@pytest.mark.parametrize("decimals", [None, 1, 2, 5])
def test_ties_at_irregular_times_are_noted_and_allowed_for(decimals):
    x = DIGITISED.months if decimals is None else np.round(DIGITISED.months * np.pi, decimals)
    said = words(OmnibusTest().fit(x, event=DIGITISED.event))
    assert "values repeat others" in said
    assert "threshold" not in said
    table = compare_distributions(x, event=DIGITISED.event)
    assert (table.leaders, table.pvalues["exponential"] > 0.05) == (["exponential"], True)
    assert "between the neighbouring times" in words(quick("weibull", x, event=DIGITISED.event))


@pytest.mark.parametrize("step", [0.02, 0.3, 3.0])
def test_plain_rounding_leaves_no_ties_unexplained(step):
    x = np.round(np.r_[10 * exponential(500) ** 2, 900] / step) * step
    assert "repeat" not in words(OmnibusTest().fit(x))


@pytest.mark.parametrize("scatter", [0.0, 0.1])
def test_visits_do_not_become_pieces(scatter):
    rng = np.random.default_rng(0)
    visits = np.cumsum(np.r_[1.37, 1.61, rng.uniform(2.5, 3.5, 60)])
    life = rng.exponential(8, 400)
    x = visits[visits.searchsorted(life)] + scatter * rng.uniform(-1, 1, 400)
    with warnings_allowed():
        test = quick(PiecewiseExponential(), x)
    low, high = interval(test, "rate_1")
    assert len(test.parameters_) == 1
    assert ("bunch" in words(test), low < 1 / life.mean() < high) == (bool(scatter), not scatter)
    assert ("bunch" in repr(compare_distributions(x))) == bool(scatter)


@pytest.mark.parametrize(
    ("distribution", "said"),
    [
        (stats.weibull_min(1.5), "rises with time"),
        (stats.gamma(3), "rises with time"),
        (stats.weibull_min(0.6), "falls with time"),
        (arms.Stepped(0.2, 0.5, 1), "lower at first than later"),
        (arms.Stepped(1, 0.7, 0.2), "higher at first than later"),
        (stats.burr12(4, 0.4), "first rises and then falls"),
        (stats.beta(0.5, 1.2), "first falls and then rises"),
    ],
)
def test_the_hazard_is_described_as_it_is(distribution, said):
    x = distribution.ppf(np.random.default_rng(0).random(600))
    found = words(OmnibusTest(loc=0.0).fit(np.r_[x, x.min() / 100]))
    assert said in found


@pytest.mark.parametrize(
    ("distribution", "x", "options", "said"),
    [
        (ExponentialMixture(2), WEAR, {}, "two means come out equal"),
        (ExponentialMixture(2), CURE.months, {"event": CURE.event}, "share that never fails"),
        ("background", WEAR, {}, "needs an end"),
        ("background", WEAR, {"cutoff": 1000}, "comes out as 0"),
        ("background", np.linspace(0.1, 1, 50) ** 1.4, {"cutoff": 1.01}, "as good as flat"),
        ("cure", WEAR, {"cutoff": 40}, "cannot be seen under a cut-off"),
        ("cure", (WEAR**2.3).clip(max=60), {"event": WEAR**2.3 < 60}, "no plateau"),
        (PiecewiseExponential([0.01]), WEAR, {}, "piece 1 has no failure"),
        (PiecewiseExponential([5, 90]), WEAR, {}, "break at 90"),
        (
            ExponentialMixture(2),
            np.arange(6),
            {"upper": [1, 2, 3, 4, 5, np.inf], "counts": [900, 40, 40, 30, 25, 99]},
            "first step",
        ),
        ("weibull", WEAR[:4], {}, "too few failures"),
    ],
)
def test_what_the_data_cannot_identify_is_said(distribution, x, options, said):
    with pytest.warns(ExponentialityWarning, match=said):
        test = quick(distribution, x, **options)
    assert said in words(test)
    assert test.parameters_["estimate"].max() < 1e3


def test_an_empty_piece_has_a_bound_on_its_rate():
    with warnings_allowed():
        test = quick(PiecewiseExponential([0.01]), WEAR)
    assert interval(test, "rate_1") == pytest.approx((0, HALF_CHI2 / (200 * 0.01)), rel=5e-3)


@pytest.mark.parametrize(
    ("distribution", "options", "error", "said"),
    [
        ("weibul", {}, ValueError, "Choose from"),
        (stats.expon(), {}, TypeError, "left free"),
        (PiecewiseExponential([3, 2]), {}, ValueError, "must rise"),
        (PiecewiseExponential([0, 2]), {}, ValueError, "values start at 0"),
        (PiecewiseExponential("best"), {}, ValueError, "'auto' or finite"),
        (ExponentialMixture(5), {}, ValueError, "at most 4"),
        (ExponentialMixture(cure="yes"), {}, TypeError, "True or False"),
        ("weibull", {"test": GiniTest(loc=1)}, ValueError, "Give loc to DistributionTest"),
        ("pareto", {}, ValueError, "no maximum"),
    ],
)
def test_bad_input(distribution, options, error, said):
    with pytest.raises(error, match=said):
        quick(distribution, WEAR, **options)


def test_bad_arguments_of_intervals():
    test = quick("weibull", WEAR)
    with pytest.raises(ValueError, match="B10"):
        test.quantile_interval(10)
    with pytest.raises(ValueError, match="share"):
        test.survival_interval(1, 95)


@pytest.mark.slow
def test_counts_stand_for_rows():
    edges, counts = np.arange(0.0, 30, 3), np.histogram(WEAR, np.arange(0, 33, 3))[0]
    short = quick("weibull", edges, 39, upper=edges + 3, counts=counts)
    long = quick("weibull", edges.repeat(counts), 39, upper=edges.repeat(counts) + 3)
    assert (short.pvalue_, estimates(short)) == (long.pvalue_, estimates(long))
    many = quick("weibull", edges, upper=edges + 3, counts=counts * 10**7)
    assert estimates(many) == pytest.approx(estimates(short), rel=1e-5)
    assert "a random 200,000" in words(many)


def test_columns_are_tested_each_by_itself():
    both, one = quick("gamma", np.c_[WEAR**2, WEAR], 19), quick("gamma", WEAR, 19)
    assert both.pvalue_[1] == one.pvalue_
    assert np.array(both.quantile_interval([0.1, 0.5, 0.9]))[:, 1] == pytest.approx(
        np.array(one.quantile_interval([0.1, 0.5, 0.9]))
    )
    assert both.residuals_[:, 1] == pytest.approx(one.residuals_)


@pytest.mark.parametrize(
    "distribution", ["lognormal", PiecewiseExponential(), ExponentialMixture(), "fisk"]
)
def test_pickles_name_nothing_private(distribution):
    test = quick(distribution, TWO, loc=0.1)
    for each in (test, compare_distributions(TWO[:80], loc=0.1, families=[distribution])):
        stored = pickle.dumps(each)
        assert not [text for _, text, _ in pickletools.genops(stored) if "expgof._" in str(text)]
        assert pickle.loads(stored)._repr_html_()[:400] == each._repr_html_()[:400]
    again = pickle.loads(pickle.dumps(test))
    assert again.distribution_.sf(1) == test.distribution_.sf(1)
    assert again.survival_interval(1) == test.survival_interval(1)
    assert not hasattr(clone(test), "pvalue_")


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning")
def test_estimator_checks():
    with warnings_allowed():
        results = check_estimator(
            DistributionTest(n_resamples=3),
            expected_failed_checks={"check_fit1d": "one sample may be 1-D"},
        )
    assert sum(result["status"] == "passed" for result in results) >= 38


@pytest.mark.slow
def test_further_families_get_a_row_only_where_they_lead():
    table = compare_distributions(CURE.months, event=CURE.event)
    rows = {row["family"]: row for row in table}
    assert (len(table), table.leaders) == (7, ["cure"])
    assert rows["cure"]["bic"] == pytest.approx(2 * np.log(400) + 2 * 1142.77, abs=0.02)
    assert rows["exponential_mixture"]["parameters"]["long_mean"] == np.inf
    assert rows["exponential_mixture"]["distribution"].sf(1e4) == pytest.approx(0.2887, abs=1e-4)
    assert "is cure, and it fits (p = " in repr(table)
    three = compare_distributions(THREE)
    assert (three.leaders, three["bic"][0].round(1)) == (["exponential_mixture_3"], 2017.3)
    assert three.pvalues == {
        "exponential_mixture_3": quick("exponential_mixture_3", THREE, 99).pvalue_
    }
    assert "0.284 and 0.716 among the values seen, and 0.475" in repr(
        compare_distributions(TWO, loc=0.1)
    )
    assert "background" in compare_distributions(DECAYS, **WINDOW).leaders
    assert len(compare_distributions(WEAR)) == 6


def test_families_chooses_the_rows():
    table = compare_distributions(YEARS, event=RELAPSED, families="all")
    charges = dict(
        zip(
            table["family"], (table["bic"] + 2 * table["log_likelihood"]) / np.log(440), strict=True
        )
    )
    expected = {"piecewise_exponential": 3.5, "exponential_mixture_4": 7, "cure": 2, "gamma": 2}
    assert len(table) == 11
    assert {name: charges[name] for name in expected} == pytest.approx(expected)
    own = compare_distributions(WEAR, families=["weibull", stats.fisk, PiecewiseExponential([5])])
    assert own["family"].tolist() == ["weibull", "fisk", "PiecewiseExponential(breaks=[5])"]
    with pytest.raises(ValueError, match="more than once"):
        compare_distributions(WEAR, families=["cure", ExponentialMixture(1, cure=True)])


def test_a_narrow_rejection_of_the_leader_gets_the_full_bootstrap():
    samples = (stats.gamma(3).rvs(40, random_state=seed) for seed in range(200))
    x = next(x for x in samples if 0.02 < quick("weibull", x, 99).pvalue_ <= 0.05)
    found = compare_distributions(x, families=["weibull"]).pvalues["weibull"]
    assert found == quick("weibull", x, 999).pvalue_


def test_nothing_here_fits():
    table = compare_distributions(THREE, families=["weibull", "lognormal"])
    assert repr(table).startswith("Nothing here fits: the best, lognormal (p < 0.01), is rejected")


@pytest.mark.slow
@pytest.mark.parametrize("export", ["censored", "months"])
def test_false_breaks_and_components_are_rare(export):
    rng, found = np.random.default_rng(0), []
    for _ in range(100):
        x, recorded, _ = arms.follow(arms.TRUTHS["exponential"], 200, export, rng)
        with warnings_allowed():
            found.append(len(quick(PiecewiseExponential(), x, **recorded).parameters_) > 1)
            found.append(len(quick(ExponentialMixture(), x, **recorded).parameters_) > 2)
    assert_rate(np.array(found), at_most=True)


def drawn(x, **options):
    ax = plot.hazard(x, ax=Figure().subplots(), **options)
    return [each.get_data() for each in ax.patches], {k.get_label(): k.get_data() for k in ax.lines}


def test_the_hazard_plot_is_failures_over_time_on_test():
    x, entry = YEARS + 1, 1 + YEARS * (np.arange(440) % 2) / 3
    test = quick("lognormal", x, event=RELAPSED, entry=entry, loc=1, resolution=None)
    (band, (rates, edges, _)), lines = drawn(x, event=RELAPSED, entry=entry, distribution=test)
    counts = -np.diff((x[RELAPSED == 1] > edges[:, None] + 1e-9).sum(axis=1))
    spent = (
        (np.minimum(x, edges[1:, None]) - np.maximum(entry, edges[:-1, None])).clip(0).sum(axis=1)
    )
    assert rates == pytest.approx(counts / spent)
    assert band.values == pytest.approx(stats.gamma(counts).ppf(0.975) / spent)
    assert band.baseline == pytest.approx(stats.gamma(counts).ppf(0.025) / spent)
    assert lines["constant rate"][1] == pytest.approx(counts.sum() / spent.sum())
    times, curve = lines["a lognormal distribution"]
    assert curve == pytest.approx(test.distribution_.pdf(times) / test.distribution_.sf(times))


@pytest.mark.parametrize(
    ("x", "options"),
    [
        (TWO, {"distribution": ExponentialMixture(), "loc": 0.1}),
        (TWO[TWO < 4], {"distribution": ExponentialMixture(2), "loc": 0.1, "cutoff": 4}),
        (DECAYS, {"distribution": "background", **WINDOW}),
    ],
)
def test_components_are_drawn_over_a_histogram_of_log_times(x, options):
    [(heights, edges, _)], lines = drawn(x, **options)
    assert heights * np.diff(np.log10(edges)) == pytest.approx(
        np.histogram(x, edges * (1 + 1e-10))[0]
    )
    times, total = lines.pop("their sum")
    assert sum(curve for _, curve in lines.values()) == pytest.approx(total)
    assert total[1:] @ np.diff(np.log10(times)) == pytest.approx(len(x), rel=0.01)
    label, (_, first) = next(iter(lines.items()))
    assert times[first.argmax()] == pytest.approx(float(label.split()[1]), rel=0.01)


@pytest.mark.slow
def test_the_command_tests_one_family(command):
    line = "cure.csv --event event --distribution cure"
    assert "An exponential with a cured share fits" in command.says(
        f"{line} --plot p.png --report r.html"
    )
    [row] = command.rows(line)
    test = quick("cure", CURE.months, 999, event=CURE.event)
    assert (row["pvalue"], row["parameters"]) == (test.pvalue_, list(test.parameters_))
    assert (row["b10_low"], row["b10_high"]) == pytest.approx(test.quantile_interval(0.1))
    assert row["median"] == pytest.approx(test.distribution_.median())
    assert command("cure.csv --event event --distribution exponential --check")[0] == 1
    assert "cannot go with" in command.refuses(f"{line} --compare")
    assert "Choose from" in command.refuses("cure.csv --event event --distribution best")
    [best, second, *_] = command.rows("cure.csv --event event --compare")[0]["comparison"]
    assert (best["pvalue"] > 0.05, second["pvalue"]) == (True, None)


def test_the_command_tests_each_group(command):
    frame = pd.DataFrame({"x": np.r_[WEAR, THREE, 1], "arm": [*"a" * 200, *"b" * 600, "c"]})
    frame.to_csv("arms.csv", index=False)
    said = command.says("arms.csv --column x --by arm --distribution exponential --plot p.png")
    assert "rejected in a and b, allowing for 2 groups (Holm); no verdict on c" in said

"""Each number of a model check, by a second route."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import trial
from lifelines import KaplanMeierFitter, WeibullFitter
from matplotlib import pyplot
from scipy import integrate, stats
from support import assert_rate

from expgof import ModelCheck, OmnibusTest, SurvivalCurves, plot
from expgof._inference.null.sequential import Bootstrap
from expgof._tools.model_check import changing_effects, rounding
from expgof._tools.model_check.calibration import CalibrationCurve, calibration_slope
from expgof._tools.model_check.design import Design
from expgof._tools.model_check.features import feature_of, prediction_feature
from expgof._tools.model_check.fits import FixedFit, LogLinearFit, Refit
from expgof._tools.model_check.probes import KINDS, Probes, Scores
from expgof._tools.model_check.profiles import weibull_shape
from expgof._tools.model_check.ratios import ratio_in
from expgof._tools.model_check.reference import POOLED, Reference, Replicates
from expgof._tools.model_check.risk_groups import observed_risk
from expgof._tools.models import Refitted
from expgof._tools.response import Outcome
from expgof._tools.survival_models import Censoring


def rng(seed=0):
    return np.random.default_rng(seed)


def censored(n, seed=0, scale=1.0):
    life, end = rng(seed).exponential([[scale], [2]], (2, n))
    return np.minimum(life, end), life <= end


def outcome_of(times, failed=None, entry=None):
    failed = np.ones(len(times), bool) if failed is None else np.asarray(failed, bool)
    return Outcome(
        np.asarray(times, float), failed, np.zeros(len(times)) if entry is None else entry
    )


def test_a_findings_interval_has_bonferronis_correction():
    # Ten sites and no prediction give ten segments. These quantiles vary less than Exp(1) values.
    site, y = np.repeat(list("abcdefghij"), 40), np.tile(stats.expon.ppf(np.arange(1, 41) / 41), 10)
    y[:40] *= 3
    row = next(iter(ModelCheck(n_resamples=99).fit(site[:, None], y).findings_))
    exact = 2 * y[:40].sum() / stats.chi2.ppf([1 - 0.0025, 0.0025], 80)
    assert (row["where"], row["ratio"]) == ("x0 = a", pytest.approx(y[:40].mean()))
    assert [row["low"], row["high"]] == pytest.approx(exact)


def test_an_interaction_counts_four_corners():
    X = np.array([[0, 0], [0, 1], [1, 0], [1, 1]]).repeat(100, 0)
    y = np.tile(stats.expon.ppf(np.arange(1, 101) / 101), 4) * np.repeat([2, 0.5, 0.5, 2.5], 100)
    row = next(iter(ModelCheck(n_resamples=99).fit(X, y).findings_))
    assert (row["kind"], row["where"]) == ("interaction", "x0 = 1 and x1 = 1")
    assert row["low"] == pytest.approx(2 * y[300:].sum() / stats.chi2.isf(0.025 / 8, 200))


def test_ratios_under_censoring_overdispersion_and_no_failure():
    values, failed = np.ones(20), np.arange(20) < 10
    found = ratio_in(slice(None), values, failed, 0.1)
    # Garwood's exact limits for a Poisson count of 10.
    assert (found["ratio"], found["expected"], found["observed"]) == (2, 20, 10)
    assert [20 / found["high"], 20 / found["low"]] == pytest.approx([5.4254, 16.9622], abs=1e-4)
    values = rng().exponential(size=5000) ** 2
    found = ratio_in(slice(None), values, values > 0, 0.05)
    assert found["high"] - found["low"] == pytest.approx(2 * 1.96 * stats.sem(values), rel=0.01)
    found = ratio_in(slice(None), np.ones(6), np.zeros(6, bool), 0.05)
    assert stats.poisson.pmf(0, 6 / found["low"]) == pytest.approx(0.05)
    found = ratio_in(slice(2), np.array([0, 0, 0.1, 3]), np.ones(4, bool), 0.05)
    assert stats.gamma.cdf(0.2, 2, scale=found["high"]) == pytest.approx(0.05)


def test_the_calibration_band_is_hall_and_wellners():
    values, failed = censored(400, scale=1.6)
    ordered, n = np.sort(values)[:361], 400
    peer = sm.SurvfuncRight(values, failed)
    at = peer.surv_times.searchsorted(ordered, "right")
    after, error = np.append(1, peer.surv_prob)[at], np.append(0, peer.surv_prob_se)[at]
    before = np.append(1, after[:-1])
    gaps = np.maximum(abs(after - np.exp(-ordered)), abs(before - np.exp(-ordered)))
    widths = 1.3581 * (after + n * error**2 / after) / np.sqrt(n)
    curve = CalibrationCurve(values, failed)
    assert curve.error == pytest.approx(gaps.max())
    assert curve.interval(0.95) == pytest.approx([max(gaps - widths), max(gaps + widths)], rel=1e-4)


def test_the_slope_and_its_error_are_a_poisson_regressions():
    values, failed = censored(300)
    prediction = rng(1).normal(3, 1, 300)
    values = values * np.exp(0.3 * prediction)
    model = sm.GLM(
        1.0 * failed, sm.add_constant(prediction), sm.families.Poisson(), exposure=values
    )
    peer, slope = model.fit(cov_type="HC0"), calibration_slope(values, failed, prediction)
    assert slope == pytest.approx((1 - peer.params[1], peer.bse[1]), rel=1e-4)
    assert [type(slope)(value, 0.1).direction for value in (0.8, 0.81, 1.19, 1.2)] == [-1, 0, 0, 1]
    fit = LogLinearFit(
        np.arange(300), outcome_of(values + 1, failed, np.ones(300)), prediction[:, None]
    )
    assert fit.residuals == pytest.approx(peer.fittedvalues, rel=1e-4)
    assert np.ptp(fit.log_prediction + peer.params[1] * prediction) < 1e-4
    values, event = fit.draw(rng())
    assert [np.sum(event - values), prediction @ (event - values)] == pytest.approx(
        [0, 0], abs=1e-3
    )


@pytest.mark.parametrize("entry", [0.0, 5.0])
def test_null_replicates_are_censored_as_the_data_are(entry):
    n = 20_000
    rates, end = rng().choice([0.1, 1], n), rng(1).uniform(0, 4, n)
    life = rng(2).exponential(1 / rates)
    exposure = np.minimum(life, end)
    outcome = outcome_of(entry + exposure, life <= end, np.full(n, entry))
    values, failed = FixedFit(np.arange(n), outcome, rates * exposure, rates).draw(rng(3))
    for rate in (0.1, 1):
        assert_rate(failed[rates == rate], 1 - (1 - np.exp(-4 * rate)) / (4 * rate))
    assert (values / rates).max() <= 4


def test_censoring_times_follow_kaplan_meier_with_late_entry():
    found = trial.late_entry(rng(), 60)
    peer = KaplanMeierFitter().fit(found.time, ~found.event, entry=found.entry)
    row, draws = np.flatnonzero(found.event)[0], rng(1)
    censoring = Censoring(found.time, found.event, found.entry)
    drawn = np.array([censoring.draw(draws) for _ in range(4000)])
    assert (drawn[:, ~found.event] == found.time[~found.event]).all()
    later = found.time[row] + 12
    assert_rate(drawn[:, row] > later, peer.predict(later) / peer.predict(found.time[row]))


def test_refits_are_probed_along_their_own_predictions():
    # The refit reverses the order of the predictions, and its residuals rise with its own.
    n, test = 200, OmnibusTest()
    prediction = rng().normal(size=n)
    values = np.exp(-prediction) * rng(1).exponential(size=n)
    replicate = Refitted((values, None))
    replicate.means, replicate.leverage = np.exp(-prediction), 0.0
    fit = Refit(FixedFit(np.arange(n), outcome_of(values), values, prediction), None)
    probes = Probes([prediction_feature(prediction)], [], None)
    found = Replicates(fit, probes, test, 0)._statistics([replicate])
    own = Probes([prediction_feature(-prediction)], [], None)
    assert found == pytest.approx(own.statistics(fit.scores()))
    assert found[0, 0] < -4 < 4 < probes.statistics(fit.scores())[0, 0]


def test_scores_are_derivatives_of_the_weibull_likelihood():
    values, failed = censored(200)
    scores = Scores.of(3 * values[:, None], failed[:, None])
    values = values * failed.sum() / values.sum()

    def likelihood(level=0.0, shape=1.0):
        law = stats.weibull_min(shape, scale=np.exp(-level / shape))
        return np.where(failed, law.logpdf(values), law.logsf(values))

    mean = (likelihood(level=1e-5) - likelihood(level=-1e-5)) / 2e-5
    shape = (likelihood(shape=1 + 1e-5) - likelihood(shape=1 - 1e-5)) / 2e-5
    assert scores.mean[:, 0] == pytest.approx(mean, abs=1e-6)
    assert scores.in_time[0][:, 0] == pytest.approx(
        sm.OLS(shape, sm.add_constant(mean)).fit().resid, abs=1e-6
    )


@pytest.mark.parametrize("is_cox", [False, True])
def test_every_statistic_by_its_definition(is_cox):
    n, (values, failed) = 150, censored(150)
    x, site, rank = rng(1).exponential(size=n), rng(2).choice(list("abc"), n), rng(3).permutation(n)
    features = [feature_of("x", x), feature_of("site", site.astype(object))]
    probes, scores = (
        Probes(features, [0, 1, 2, 3], rank, is_cox),
        Scores.of(values[:, None], failed[:, None]),
    )
    if is_cox:
        scores = scores._replace(in_time=[scores.in_time[0], scores.in_time[0][::-1]])
    z, mean = stats.zscore(stats.norm.ppf((stats.rankdata(x) - 0.5) / n)), scores.mean[:, 0]
    assert probes.normal[0] == pytest.approx(z)
    counts = [sum(probe.kind == kind for probe in probes.all) for kind in KINDS]
    # 11 sides, 7 bands of 20% and 5 of 40%, and 3 sites.
    assert counts == [3, 26, 3, 0 if is_cox else 5, 1, 8 if is_cox else 0]
    for probe, found in zip(probes.all, probes.statistics(scores)[:, 0], strict=True):
        if probe.kind == "dependence":
            ordered = mean[np.argsort(rank)]
            expected = np.sqrt(n) * sm.tsa.acf(ordered, nlags=1)[1]
        elif probe.kind == "segment":
            rows = features[probe.features[0]].rows_of(probe.segment)
            design, exposure = sm.add_constant(1.0 * rows), scores.residuals[:, 0]
            peer = sm.GLM(1.0 * failed, design, sm.families.Poisson(), exposure=exposure).fit()
            drop = (peer.null_deviance - peer.deviance) / (mean @ mean / failed.sum())
            score = np.sqrt(n) * np.corrcoef(rows, mean)[0, 1]
            expected = (score + np.sign(score) * np.sqrt(drop)) / 2
        else:
            f = np.prod([probes.normal[k] for k in probe.columns], axis=0)
            f = f - 3 * z * (len(probe.columns) == 3)
            is_mean = probe.kind in ("curve", "interaction")
            score = mean if is_mean else scores.in_time[probe.time_degree == 2][:, 0]
            expected = np.sqrt(n) * np.corrcoef(f, score)[0, 1]
        assert found == pytest.approx(expected, abs=1e-4), probe


def test_segments_hold_the_rows_that_their_words_name():
    for x in (rng().integers(0, 500, 400), rng().integers(0, 10, 400)):
        feature, frame = feature_of("x", 1.0 * x), pd.DataFrame({"x": x})
        for segment in feature.segments:
            for text, rows in zip(segment[2:4], (1, 0), strict=True):
                named = frame.eval(text.replace(" = ", " == ").replace("is not", "!="))
                assert (named == (feature.rows_of(segment) == rows)).all(), text
            assert segment.is_band or feature.rows_of(segment).mean() <= 0.55


@pytest.mark.parametrize("is_cox", [False, True])
def test_the_reference_by_loops(is_cox):
    X, size = rng().normal(size=(2, 100)), 60
    probes = Probes([feature_of(k, x) for k, x in enumerate(X)], [0, 1], None, is_cox)
    statistics = rng(1).normal(0.5, 1.3, (len(probes.all), size))
    statistics[0], statistics[7, 0] = 0.1 * statistics[0], 5.0
    pooled = rng(2).random(size)
    reference, table = Reference(probes, statistics, pooled), np.zeros((POOLED + 1, size))
    table[POOLED] = -np.log(pooled)
    for probe, row in list(zip(probes.all, statistics, strict=True))[1:]:
        is_band = probe.segment is not None and probe.segment.is_band
        degree = {"curve": 3, "shape": 2}.get(probe.kind, 9)
        penalty = 1.5 * is_band + (len(probe.columns) == degree or probe.time_degree == 2)
        for j in range(size):
            others, k = np.delete(row, j), KINDS.index(probe.kind)
            z = (row[j] - others.mean()) / others.std(ddof=1)
            table[k, j] = max(table[k, j], z**2 / 2 - penalty)

    def smooth_rank(row, value):
        rank, below = np.sum(row >= value), row[row < value]
        lead = value - below.max() if len(below) and np.sum(row == value) == 1 else 0
        return rank - 1 + np.exp(-rank * lead)

    weights = [1, 1, 1, 1, 1, 2, 2]
    ranks = [[smooth_rank(row, v) / w for v in row] for row, w in zip(table, weights, strict=True)]
    smallest = np.min(ranks, axis=0)
    assert reference._smallest == pytest.approx(np.sort(smallest[1:]) / size)
    assert reference.pvalue == np.mean(smallest <= smallest[0])
    assert reference.pooled_pvalue == np.mean(pooled <= pooled[0])
    assert reference.proportional_pvalue == np.mean(table[5] >= table[5, 0])
    for kind in (0, 1, POOLED):
        value = np.quantile(table[kind], 0.9) + 1e-3
        rank = smooth_rank(np.append(table[kind, 1:], value), value) / weights[kind]
        assert reference.adjusted(value, kind) == (1 + np.sum(smallest[1:] <= rank)) / size
    z = (statistics[7, 0] - statistics[7, 1:].mean()) / statistics[7, 1:].std(ddof=1)
    assert reference.evidence(statistics[:, 0])[[0, 7]] == pytest.approx([0, z**2 / 2])
    assert not reference.evidence(0 * statistics[:, 0], is_adjusted=True).any()


def test_the_run_stops_early_only_for_a_large_pvalue():
    X, y = rng().normal(size=(100, 1)), rng(1).exponential(size=100)
    true, false = (ModelCheck(n_resamples=350).fit(X, y * factor) for factor in (1, 3))
    assert (true._facts_.n_replicates, true.pvalue_is_bound_) == (99, False)
    assert (false._facts_.n_replicates, false.pvalue_, false.pvalue_is_bound_) == (
        350,
        1 / 351,
        True,
    )
    assert Bootstrap.of(ModelCheck(progress=True)).progress is True


def test_a_large_sample_is_simulated_by_a_part_that_keeps_rare_bins_and_whole_strata():
    n = 40_000
    columns = {"X": [("flag", 1.0 * (np.arange(n) < 20))], "by": [], "order": []}

    def chosen(failed, strata=None):
        fit = FixedFit(np.arange(n), outcome_of(np.ones(n), failed), np.ones(n), np.zeros(n))
        return Design(columns, fit, rng()).simulated_rows(strata)

    assert 4000 <= len(rows := chosen(None)) <= 4020
    assert (rows[:20] == np.arange(20)).all()
    assert 20_000 <= len(chosen(np.arange(n) % 20 == 0)) <= 20_020
    rows = chosen(None, np.arange(n) // 2)
    assert 4000 <= len(rows) <= 4020
    assert set(np.bincount(rows // 2)) == {0, 2}


def test_the_weibull_shape_is_lifelines():
    values, failed = censored(200)
    peer = WeibullFitter().fit(values**0.6, failed)
    expected = peer.rho_, peer.summary.loc["rho_", "se(coef)"] / peer.rho_
    assert weibull_shape(values**0.6, failed) == pytest.approx(expected, rel=1e-3)


def test_rounded_times_are_drawn_from_the_models_own_density():
    uniforms, n = np.array([0.1, 0.5, 0.9]), 3
    outcome = outcome_of([2, 2, 5], entry=np.array([0, 1.8, 0]))
    found = rounding.within_ties(
        outcome, 1.0, lambda t: np.maximum(t, 0) / 2, outcome.times / 2, uniforms
    )
    # Ties may lie anywhere since the last failure or the entry; a lone failure is within its step.
    for value, low, high, u in zip(found, (0, 0.9, 2), (1, 1, 2.5), uniforms, strict=True):
        assert stats.truncexpon.cdf(value, high - low, low) == pytest.approx(u)
    at_low, rise, failed = np.array([0.2, 1, 2]), np.full(n, 0.3), np.array([True, True, False])
    rate = 2 / np.sum(at_low + 0.15)
    law = stats.expon(scale=1 / rate)
    chances = [integrate.quad(law.pdf, a, a + 0.3)[0] for a in at_low[:2]]
    expected = np.log(chances).sum() + law.logsf(2.15)
    assert rounding._log_likelihood(at_low, rise, failed) == pytest.approx(expected)


@pytest.mark.parametrize("record", [np.ceil, np.rint, np.floor])
def test_rows_stopped_in_the_last_step_outlast_its_failures(record):
    life = record(rng().exponential(30, 30_000))
    outcome = outcome_of(np.minimum(life, 10), life <= 10)
    found, _ = rounding.unrounded(outcome, 1.0, lambda t: t / 30, rng(1).random(30_000))
    assert found.times[found.failed].max() <= found.times[~found.failed].min()
    assert (abs(found.times - outcome.times) <= 1).all()


def test_curves_have_a_constant_hazard_between_their_times():
    y = np.tile([1, 2, 3, 5, 7, 9], 5) + 1e-9 * np.arange(30) ** 1.5
    survival = np.tile([0.8, 0.2, 0.0], (30, 1))
    check = ModelCheck(SurvivalCurves([2, 4, 8], survival), n_resamples=19)
    check.fit(rng().normal(size=(30, 1)), y)
    expected = [0.8**0.5, 0.8, 0.4, 0.15, 0.05]
    assert np.exp(-check.residuals_[:5]) == pytest.approx(expected, rel=1e-5)
    assert "Censored 5 times where the model's predictions end." in check.summary()


def test_calibration_at_a_time_is_kaplan_meiers_by_group():
    found = trial.late_entry(rng(), 1000)
    law = stats.weibull_min(1.5, scale=20 * found.relative ** (-1 / 1.5))
    check = ModelCheck(lambda X: law, n_resamples=19)
    check.fit(found.features, found.time, event=found.event, entry=found.entry)
    assert check.residuals_ == pytest.approx(law.logsf(found.entry) - law.logsf(found.time))
    since = np.sort(found.time)[49]
    table, ranked = check.calibration_at(20, 0.9, since=since), np.argsort(found.relative)
    groups = ranked[found.time[ranked] > since].reshape(10, 95)
    assert table.columns == ["predicted", "observed", "low", "high", "since"]
    for row, rows in zip(table, groups, strict=True):
        peer = KaplanMeierFitter(alpha=0.1)
        peer.fit(found.time[rows], found.event[rows], entry=found.entry[rows])
        limits = 1 - peer.confidence_interval_.loc[:20].iloc[-1].to_numpy()[::-1]
        expected = (
            1 - (law.sf(20) / law.sf(since))[rows].mean(),
            1 - peer.predict(20),
            *limits,
            since,
        )
        assert list(row.values()) == pytest.approx(expected)
    ax = plot.calibration(check, 20, since=since, confidence_level=0.9)
    assert ax.lines[1].get_xydata() == pytest.approx(np.c_[table["predicted"], table["observed"]])
    bars = np.array(ax.collections[0].get_segments())[:, :, 1]
    assert bars == pytest.approx(np.c_[table["low"], table["high"]])
    pyplot.close(ax.figure)
    assert len(check.calibration_at(3)) == 3
    for t, error in [(0, ValueError), (1e6, ValueError), (np.nan, ValueError), ([1, 2], TypeError)]:
        with pytest.raises(error, match="t must"):
            check.calibration_at(t)


def test_groups_in_which_none_or_all_fail_get_exact_limits():
    outcome = outcome_of(np.arange(1, 21))
    for t, count in ((0.5, 0), (25, 20)):
        exact = stats.binomtest(count, 20).proportion_ci(0.9)
        assert observed_risk(outcome, t, 0.9) == pytest.approx((count / 20, *exact))
    lost = outcome_of(np.arange(1, 21), np.arange(20) < 10)
    found = observed_risk(lost, 25, 0.9)
    assert np.isnan(found[0])
    assert found[1:] == (observed_risk(lost, 15, 0.9)[1], 1)


def test_the_upper_half_is_cut_at_the_edge_nearest_to_the_median():
    values = np.repeat([1.0, 2, 3, 4], [20, 35, 25, 20])
    words, rows = changing_effects._upper_half(feature_of("dose", values))
    assert words == "dose > 2"
    assert (rows == (values > 2)).all()


def test_a_curve_is_placed_where_its_standardised_score_is_largest():
    x = np.linspace(-1, 1, 4000)
    residuals = rng().standard_exponential(4000) * np.exp(-0.6 * x**3)
    check = ModelCheck(None, n_resamples=99).fit(pd.DataFrame({"x": x}), residuals)
    [where] = check.findings_["where"][:1]
    feature, scores = feature_of("x", x), 1 - residuals / residuals.mean()
    sizes = {
        each.where: abs(np.corrcoef(feature.rows_of(each), scores)[0, 1])
        for each in feature.segments
    }
    assert check.findings_["kind"][0] == "curve"
    assert where == max(sizes, key=sizes.get)

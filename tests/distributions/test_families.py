"""Likelihoods, fits, intervals and resampling of the families, each against a second route."""

import lifelines
import numpy as np
import pytest
from scipy import integrate, optimize, special, stats

from expgof._distributions.families.base import Lifetimes
from expgof._distributions.families.choice import FAMILIES, family_of
from expgof._distributions.families.mixture import Mixture
from expgof._distributions.families.mixture_likelihood import MixtureLikelihood
from expgof._distributions.families.piecewise import Piecewise
from expgof._distributions.life_table import life_table
from expgof._distributions.lifetimes import Observations
from expgof._distributions.likelihood import Likelihood, Terms
from expgof._distributions.resampling import Resampler, Residuals, seen_hazard, thinned

N = 240
RNG = np.random.default_rng(11)
LIFE = 7 * RNG.exponential(RNG.choice([0.1, 1.0], N, p=[0.4, 0.6]))
END, SHARE = RNG.uniform(3, 25, N), RNG.random(N)


def observed(lower, upper=None, entry=0.0, counts=1.0, cutoff=np.inf):
    upper = lower if upper is None else upper
    parts = np.broadcast_arrays(lower, upper, entry, counts)
    return Observations(*(np.array(each, dtype=float) for each in parts), cutoff)


def censored(life, end, **more):
    return observed(np.minimum(life, end), np.where(life <= end, life, np.inf), **more)


SEEN = (LIFE + 0.3 * SHARE)[LIFE < 11.7]
KINDS = {
    "exact": observed(LIFE),
    "censored": censored(LIFE, END),
    "late": censored(LIFE, END, entry=np.minimum(LIFE, END) * SHARE * (np.arange(N) % 2)),
    "cells": observed(np.floor(2 * LIFE) / 2, np.floor(2 * LIFE) / 2 + 0.5).tallied(),
    "own intervals": observed(LIFE * SHARE, np.where(LIFE < END, LIFE * (1 + SHARE), np.inf)),
    "cut off": observed(SEEN, cutoff=12.0),
}
MODELS = FAMILIES | {"given breaks": Piecewise((1.0, 5.0)), "fisk": family_of("fisk")}
del MODELS["exponential_mixture_4"]


def naive_log_likelihood(distribution, found):
    exact = found.lower == found.upper
    chances = distribution.sf(found.lower) - np.where(
        np.isinf(found.upper), 0, distribution.sf(np.minimum(found.upper, 1e9))
    )
    window = distribution.sf(found.entry)
    window -= distribution.sf(found.cutoff) if found.cutoff < np.inf else 0
    return found.counts @ np.log(
        np.where(exact, distribution.pdf(found.lower + ~exact), chances) / window
    )


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("name", MODELS)
def test_a_fit_is_a_maximum_of_the_likelihood_written_out(name, kind):
    found = KINDS[kind]
    fit = MODELS[name].fit(Lifetimes(found))
    assert fit.log_likelihood == pytest.approx(naive_log_likelihood(fit.frozen(), found), abs=1e-5)
    n_free = len(fit.theta) // 2 + 1 if isinstance(fit.family, Piecewise) else len(fit.theta)
    for step in 0.02 * np.vstack([np.eye(n_free, len(fit.theta)), -np.eye(n_free, len(fit.theta))]):
        other = naive_log_likelihood(fit.at(fit.theta + step).frozen(), found)
        assert other < fit.log_likelihood + 1e-5


@pytest.mark.parametrize("kind", ["censored", "cut off"])
@pytest.mark.parametrize("name", MODELS)
def test_the_functions_of_a_fit_agree(name, kind):
    fit = MODELS[name].fit(Lifetimes(KINDS[kind]))
    distribution, times = fit.frozen(), np.array([1e-4, 0.3, 2.0, 9.0])
    hazard = fit.cumulative_hazard(times)
    assert hazard == pytest.approx(-distribution.logsf(times), rel=1e-7)
    assert fit.inverse(hazard) == pytest.approx(times, rel=1e-7)
    assert distribution.ppf(distribution.cdf(times)) == pytest.approx(times, rel=1e-7)
    assert distribution.isf(np.exp(-hazard)) == pytest.approx(times, rel=1e-6)
    slope = (fit.cumulative_hazard(times * (1 + 1e-6)) - hazard) / (times * 1e-6)
    assert fit.hazard(times) == pytest.approx(slope, rel=1e-4)


@pytest.mark.parametrize("family", [Mixture(2), Mixture(1, background=True), Piecewise((1.0, 5.0))])
def test_moments_are_integrals_of_the_survival(family):
    distribution = family.fit(Lifetimes(KINDS["cut off"])).frozen()
    for order in (1, 2):
        expected = integrate.quad(
            lambda t, k=order: k * t ** (k - 1) * distribution.sf(t), 0, 400, points=[1, 5, 12]
        )[0]
        assert distribution.moment(order) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("name", ["three", "other", "pieces"])
def test_closed_derivatives_match_differences(name, kind):
    found = KINDS[kind].scaled(0.2)
    is_cut = found.cutoff < np.inf
    family, theta = {
        "three": (Mixture(3), [0.3, -0.4, -2.0, -0.5, 0.4]),
        "other": (Mixture(2, not is_cut, is_cut, found.cutoff), [-1.0, 0.2, -1.5, 0.1]),
        "pieces": (Piecewise(), [0.5, -0.3, 0.2, 0.25, 1.1]),
    }[name]
    terms = found.terms()
    value, gradient, hessian = family.likelihood(family, terms).derivatives(np.array([theta]))
    expected, size = Likelihood(family, terms).derivatives(np.array([theta])), gradient.shape[1]
    assert value == pytest.approx(expected[0])
    assert gradient == pytest.approx(expected[1][:, :size], abs=1e-4)
    assert hessian == pytest.approx(expected[2][:, :size, :size], abs=1e-3)


def test_the_gain_of_a_component_is_a_difference_of_likelihoods():
    terms, theta = KINDS["late"].terms(), np.array([0.4, -0.3, 1.5])
    likelihood = MixtureLikelihood(Mixture(2), terms)
    gain = likelihood.gain_of_component(theta, np.array([0.7]), np.array([0.1]))
    larger = np.array([[[np.log(0.1 * (1 + np.exp(0.4))), 0.4, 0.7, -0.3, 1.5]]])
    expected = Likelihood(Mixture(3), terms).at(larger) - likelihood.at(theta[None, None])
    assert gain == pytest.approx(expected)


@pytest.mark.parametrize(
    "name", ["weibull", "gamma", "exponential_mixture", "fisk", "given breaks"]
)
def test_refitting_many_at_once_is_fitting_each(name):
    samples = [KINDS[kind] for kind in ("exact", "censored", "late", "own intervals")]
    start = MODELS[name].fit(Lifetimes(samples[0]))
    for quick, found in zip(start.refit(samples), samples, strict=True):
        best = MODELS[name].fit(Lifetimes(found)).log_likelihood
        assert quick.log_likelihood == pytest.approx(best, abs=0.01)
        assert naive_log_likelihood(quick.frozen(), found) == pytest.approx(best, abs=0.01)
    assert len(Terms.stacked([each.terms() for each in samples]).exact) == 4


@pytest.mark.parametrize("seed", range(4))
def test_no_start_of_the_em_algorithm_beats_a_mixture(seed):
    rng = np.random.default_rng(seed)
    x = rng.exponential(rng.choice(np.exp(rng.normal(0, 2, 3)), 150))[:, None, None]
    means, weights = np.exp(rng.uniform(np.log(x.min()), np.log(x.max()), (20, 3))), 1 / 3
    for _ in range(200):
        parts = weights / means * np.exp(-x / means) + 1e-300
        shares = parts / parts.sum(axis=2, keepdims=True)
        weights, means = shares.mean(axis=0), (shares * x).sum(axis=0) / shares.sum(axis=0)
    fit = Mixture(3).fit(Lifetimes(observed(x.ravel())))
    assert fit.log_likelihood > np.log(parts.sum(axis=2)).sum(axis=0).max() - 1e-6


def test_components_are_still_added_once_a_mean_has_run_off():
    rng = np.random.default_rng(0)
    life = rng.exponential(np.repeat([1e-3, 1.0, np.inf], [16, 350, 234]))
    data = Lifetimes(censored(life, 30.0))
    assert Mixture(2).fit(data).note.code == "infinite mean"
    assert Mixture(3).fit(data).parameters == Mixture(2, cure=True).fit(data).parameters
    assert Mixture(3).fit(data).parameters["mean_1"] == pytest.approx(1e-3, rel=2 / 16**0.5)


@pytest.mark.parametrize("after", [0.2, 4.0])
def test_a_break_is_the_best_of_all_places(after):
    x = np.sort(np.random.default_rng(3).exponential(size=200))
    x = np.where(x < 0.6, x, 0.6 + (x - 0.6) / after)

    def height(place):
        counts = np.array([(x <= place).sum(), (x > place).sum()])
        spent = np.array([np.minimum(x, place).sum(), np.maximum(x - place, 0).sum()])
        return counts @ (np.log(counts / spent) - 1)

    best = max(np.r_[x[3:-4], x[3:-4] * (1 - 1e-12)], key=height)
    fit = Piecewise().fit(Lifetimes(observed(x)))
    assert (fit.parameters["break_1"], fit.log_likelihood) == pytest.approx((best, height(best)))
    assert fit.n_parameters == 3.5


def test_a_break_may_lie_within_a_cell():
    edges = np.arange(13.0)
    survival = np.exp(-0.1 * np.minimum(edges, 3.4) - 0.4 * np.maximum(edges - 3.4, 0))
    counts = np.rint(-1e5 * np.diff(survival, append=0))
    fit = Piecewise().fit(Lifetimes(observed(edges, np.r_[edges[1:], np.inf], counts=counts)))
    assert fit.parameters == pytest.approx({"break_1": 3.4, "rate_1": 0.1, "rate_2": 0.4}, rel=0.01)


@pytest.mark.parametrize("kind", ["exact", "late", "cut off"])
def test_coarse_rows_keep_the_likelihood(kind):
    rng = np.random.default_rng(0)
    life, end = rng.weibull(1.5, 20_000), rng.uniform(0, 3, 20_000)
    found = {
        "exact": observed(life),
        "late": censored(life, end, entry=np.minimum(life, end) * rng.random(20_000) / 3),
        "cut off": observed(life[life < 2], cutoff=2.0),
    }[kind]
    coarse, points = found.coarsened(), np.array([[[0.4, 0], [0.43, 0], [0.4, 0.02]]])
    full, short = (
        Likelihood(MODELS["weibull"], each.terms()).at(points) for each in (found, coarse)
    )
    assert len(coarse.lower) < 2000
    assert coarse.n_failures == found.n_failures
    assert np.diff(short) == pytest.approx(np.diff(full), abs=0.1)


def test_life_table_of_exact_times_is_a_plain_tally():
    found, edges = KINDS["late"], np.array([0, 0.5, 3, 100])
    failures, exposure = life_table(found, lambda t: t).totals(edges)
    assert failures.tolist() == np.histogram(found.upper[found.upper < np.inf], edges)[0].tolist()
    spent = np.minimum(found.lower, edges[1:, None]) - np.maximum(found.entry, edges[:-1, None])
    assert exposure == pytest.approx(spent.clip(0).sum(axis=1))


@pytest.mark.parametrize("kind", ["cells", "own intervals", "cut off"])
def test_life_table_leaves_the_best_rate_as_it_is(kind):
    # The maximum is a fixed point of the EM algorithm.
    rate = KINDS[kind].rate_likelihood().estimate
    table = life_table(KINDS[kind], lambda t: rate * t)
    assert table.failures[-1] == pytest.approx(KINDS[kind].n_failures)
    assert table.failures[-1] / table.exposure[-1] == pytest.approx(rate, rel=1e-3)


def draws(found, name="weibull", count=60):
    fit = MODELS[name].fit(Lifetimes(found))
    draw, rng = Resampler(found, fit), np.random.default_rng(5)
    return fit, [draw(rng) for _ in range(count)]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("name", ["gamma", "exponential_mixture"])
def test_replicates_come_from_the_fit_and_keep_the_units(name, kind):
    found = KINDS[kind]
    fit, samples = draws(found, name, 40)
    for each in samples:
        assert each.counts.sum() == found.counts.sum()
        assert each.counts @ each.entry == pytest.approx(found.counts @ found.entry)
        assert (each.has_intervals, each.cutoff) == (found.has_intervals, found.cutoff)
    parts = zip(*((s.lower, s.upper, s.entry, s.counts) for s in samples), strict=True)
    pooled = Lifetimes(Observations(*map(np.concatenate, parts), found.cutoff), unit=fit.unit)
    [truth] = fit.family.likelihood(fit.family, pooled.terms).at(fit.theta[None, None])[0]
    gain = MODELS[name].fit(pooled).log_likelihood - pooled.fit_at(None, None, truth).log_likelihood
    assert 0 < 2 * gain < special.chdtri(len(fit.theta), 1e-3)


def test_times_of_censoring_follow_kaplan_and_meier():
    found = KINDS["late"]
    fit = MODELS["weibull"].fit(Lifetimes(found))
    draw, rng, left = Resampler(found, fit), np.random.default_rng(0), np.isinf(found.upper)
    limits = np.array([draw._limits(rng)[0] for _ in range(400)])
    assert (limits[:, -left.sum() :] == found.lower[left]).all()
    curve = lifelines.KaplanMeierFitter().fit(found.lower, left, entry=found.entry)
    for t in (6.0, 14.0):
        expected = np.mean(np.minimum(curve.predict(t) / curve.predict(found.lower[~left]), 1))
        share = np.mean(limits[:, : -left.sum()] > t)
        assert share == pytest.approx(expected, abs=4 * 0.5 / np.sqrt(400 * (~left).sum()))


def test_replicates_are_recorded_alike():
    for each in draws(KINDS["cells"], count=5)[1]:
        assert each.upper - each.lower == pytest.approx(0.5)
        assert 2 * each.lower == pytest.approx(np.rint(2 * each.lower))
    once = observed(np.where(LIFE < END, 0, END), np.where(LIFE < END, END, np.inf))
    for each in draws(once, count=5)[1]:
        assert np.sort(np.where(each.lower, each.lower, each.upper)) == pytest.approx(np.sort(END))
    fixed_end = censored(np.where(SHARE < 0.3, np.inf, LIFE), 30.0)
    for each in draws(fixed_end, "cure", 5)[1]:
        assert set(each.lower[np.isinf(each.upper)]) == {30.0}


def test_thinning_keeps_about_so_many_failures():
    found, rng = observed([1.0, 2.0], [1.0, np.inf], counts=[1e6, 3e6]), np.random.default_rng(0)
    assert thinned(found, 10_000, rng).counts == pytest.approx([1e4, 3e4], abs=4 * 3e4**0.5)
    assert thinned(found, 10**6, rng) is found


def test_residuals_under_a_cut_off_are_those_of_the_values_seen():
    fit = MODELS["weibull"].fit(Lifetimes(KINDS["cut off"]))
    cdf = fit.frozen().cdf
    assert seen_hazard(fit, SEEN) == pytest.approx(-np.log(1 - cdf(SEEN) / cdf(12)))


def test_failures_in_a_cell_lie_at_its_quantiles():
    fit = MODELS["weibull"].fit(Lifetimes(KINDS["exact"]))
    hazards = Residuals.of(fit, observed([1.0], [3.0], counts=4)).observations.lower
    ends = fit.frozen().sf([1, 3])
    assert np.exp(-hazards) == pytest.approx(ends[0] + np.diff(ends) * (np.arange(4) + 0.5) / 4)
    alone = Residuals.of(fit, observed(np.ones(200), 3.0)).observations.lower
    assert stats.kstest((ends[0] - np.exp(-alone)) / -np.diff(ends), "uniform").statistic < 0.02


def test_residuals_become_a_complete_sample_by_their_time_on_test():
    found = KINDS["late"]
    found = observed(found.lower, found.upper, found.entry, np.where(np.isinf(found.upper), 3, 1))
    fit = MODELS["weibull"].fit(Lifetimes(found))
    leave, enter = (-fit.frozen().logsf(each) for each in (found.lower, found.entry))
    failures = np.sort(leave[found.upper < np.inf])
    on_test = (np.minimum(leave, failures[:, None]) - enter).clip(0) @ found.counts
    expected = np.cumsum(np.diff(on_test, prepend=0) / np.arange(len(failures), 0, -1))
    y, ratio = Residuals.of(fit, found).scaled_order_statistics()
    assert y == pytest.approx(expected / expected.mean())
    assert ratio == pytest.approx(found.counts @ (leave - enter) / on_test[-1] - 1)


@pytest.mark.parametrize(
    ("name", "fixed"),
    [("norm", {}), ("gumbel_l", {}), ("invgauss", {"floc": 0}), ("uniform", {"floc": 0})],
)
def test_scipy_families_agree_with_scipy(name, fixed):
    x, family = np.random.default_rng(0).normal(50, 4, 100), getattr(stats, name)
    fit = family_of(family).fit(Lifetimes(observed(x)))
    expected = family(*family.fit(x, **fixed))
    assert fit.log_likelihood == pytest.approx(expected.logpdf(x).sum(), abs=0.01)
    assert fit.frozen().ppf([0.1, 0.9]) == pytest.approx(expected.ppf([0.1, 0.9]), rel=1e-3)


def test_scipy_families_start_at_the_threshold():
    data = Lifetimes(KINDS["censored"])
    lomax, own = family_of("pareto").fit(data), FAMILIES["generalised_pareto"].fit(data)
    assert lomax.parameters["b"] == pytest.approx(1 / own.parameters["shape"], rel=1e-4)
    x = np.abs(np.random.default_rng(0).normal(1, 1, 200))
    fit = family_of("norm").fit(Lifetimes(observed(x)))
    best = optimize.minimize(
        lambda p: -stats.truncnorm(-p[0] / p[1], np.inf, *p).logpdf(x).sum(), [1, 1]
    )
    assert list(fit.parameters.values()) == pytest.approx(best.x, abs=1e-3)
    assert fit.note.fields["share"] == pytest.approx(stats.norm.cdf(0, *best.x), abs=1e-3)
    assert fit.frozen().logpdf(x).sum() == pytest.approx(-best.fun)
    assert fit.frozen().cdf(fit.frozen().ppf(0.3)) == pytest.approx(0.3)

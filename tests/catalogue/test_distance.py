import re
from itertools import pairwise

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, stats
from support import assert_rate, exponential

from expgof import MeanResidualLifeTest
from expgof._catalogue.mean_residual_life.near_zero import ScoreBound
from expgof.theory import mrl_distance

X = stats.gamma(3).rvs(60, random_state=np.random.default_rng(0))


def influence(y, a, published):
    def total(function):
        pieces = pairwise(np.r_[0, np.sort(y)])
        return sum(
            integrate.quad(lambda t: function(t) * np.exp(-a * t), *piece)[0] for piece in pieces
        )

    def z(t):
        return np.mean((y - t - 1) * (y > t))

    psi = [
        total(lambda t, x=x: 2 * z(t) * ((x - t - 1) * (x > t) - (x - 1) * np.mean(y > t)))
        for x in y
    ]
    return psi + (y - 1) * (0 if published else total(lambda t: (a * t - 3) * z(t) ** 2))


@pytest.mark.parametrize("a", [-0.5, 0, 2])
def test_standard_errors_equal_their_definition(a):
    x = X[:12]
    fitted = MeanResidualLifeTest(a=a, null="pearson").fit(x)
    assert fitted.distance_ == fitted.statistic_ / 12
    assert fitted.distance_stderr_ == pytest.approx(
        influence(x / x.mean(), a, False).std() / 12**0.5
    )
    reach = stats.norm.ppf(0.95) * influence(x / x.mean(), a, True).std() / 12**0.5
    assert fitted.distance_interval(0.9, "published")[1] == pytest.approx(fitted.distance_ + reach)


@pytest.mark.parametrize("shape", [0.5, 5])
def test_default_interval_covers(shape):
    law = stats.gamma(shape)
    fitted = MeanResidualLifeTest().fit(law.rvs((50, 500), np.random.default_rng(1)))
    low, high = fitted.distance_interval(0.9, n_resamples=199)
    assert_rate((low <= mrl_distance(law)) & (mrl_distance(law) <= high), 0.9)


@pytest.mark.parametrize("method", ["normal", "bootstrap", "published"])
def test_interval_covers_zero_on_exponential_data(method):
    low, high = (
        MeanResidualLifeTest()
        .fit(exponential(40, 600))
        .distance_interval(0.8, method, n_resamples=99)
    )
    assert (low >= 0).all()
    assert (high >= low).all()
    assert_rate(low > 0, 0.1, at_most=True)


@pytest.mark.parametrize("shape", [0.9, 1.1])
def test_small_samples_at_a_small_tolerance_are_not_validated(shape):
    law = stats.weibull_min(shape)
    fitted = MeanResidualLifeTest().fit(law.rvs((100, 400), np.random.default_rng(2)))
    result = fitted.validate_neighbourhood(mrl_distance(law), n_resamples=99)
    assert_rate(result.validated, at_most=True)


@pytest.mark.parametrize("a", [-0.9, 1, 30])
@pytest.mark.parametrize("x", [X, exponential(60), exponential(6000)], ids=["far", "near", "large"])
@pytest.mark.parametrize("method", ["normal", "auto"])
def test_validation_agrees_with_the_interval(method, x, a):
    fitted = MeanResidualLifeTest(a=a, null="pearson").fit(x)
    bound = fitted.distance_interval(0.9, method)[1]
    above, below = (fitted.validate_neighbourhood(bound * f, method=method) for f in (1.001, 0.999))
    assert above.upper_bound == pytest.approx(bound)
    assert (above.validated, below.validated) == (True, False)
    assert above.pvalue <= 0.05 < below.pvalue


def test_columns_equal_single_fits():
    table = np.c_[X, exponential(60), np.ceil(3 * X)]
    together, singles = (
        MeanResidualLifeTest().fit(table),
        [MeanResidualLifeTest().fit(c) for c in table.T],
    )
    assert_allclose(together.distance_stderr_, [fit.distance_stderr_ for fit in singles])
    shown = re.findall(r"\(standard error (\S+)\)", together.summary(details=True))
    assert shown == [f"{fit.distance_stderr_:.2g}" for fit in singles]
    assert_allclose(
        np.transpose(together.distance_interval()), [fit.distance_interval() for fit in singles]
    )
    assert_array_equal(together.validate_neighbourhood(0.025).validated, [False, True, False])


def test_summary_names_the_weibull_shapes_as_far():
    fitted = MeanResidualLifeTest().fit(np.random.default_rng(0).weibull(1.5, 100_000))
    shapes = re.search(
        r"shape (\S+) or (\S+)", " ".join(fitted.summary(details=True).split())
    ).groups()
    assert float(shapes[0]) < 1 < float(shapes[1])
    for shape in shapes:
        # The shapes are printed to three digits.
        ends = [mrl_distance(stats.weibull_min(float(shape) + step)) for step in (-0.006, 0.006)]
        assert min(ends) < fitted.distance_ < max(ends)


def test_distance_is_withheld_where_the_sample_does_not_stand_for_the_data():
    censored = MeanResidualLifeTest().fit(X, event=np.arange(60) % 2)
    assert np.isnan(censored.distance_)
    with pytest.raises(ValueError, match="censoring"):
        censored.distance_interval()
    inflated = MeanResidualLifeTest().fit(np.r_[np.zeros(300), np.rint(10 * exponential(700))])
    assert not inflated.validate_neighbourhood(0.01).validated


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda fit: fit.distance_interval(95), "confidence_level"),
        (lambda fit: fit.distance_interval(method="bca"), "method"),
        (lambda fit: fit.validate_neighbourhood(0), "tolerance"),
        (lambda fit: fit.validate_neighbourhood(0.1, alpha=5), "alpha"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(ValueError, match=message):
        call(MeanResidualLifeTest().fit(X))


def test_the_score_bound_uses_most_of_its_level_near_zero_distance():
    # Unless most of the noise is taken off the estimate, the bound is far too cautious.
    law = stats.gamma(0.8)
    y = np.sort(law.rvs((1500, 100), random_state=0))
    y /= y.mean(axis=1, keepdims=True)
    estimates = MeanResidualLifeTest().compute_statistic(y) / 100
    bounds = [
        ScoreBound(row, 1.0, each).upper_bound(0.2) for row, each in zip(y, estimates, strict=True)
    ]
    too_low = np.less(bounds, mrl_distance(law))
    assert_rate(too_low, 0.2, at_most=True)
    assert too_low.mean() > 0.2 / 2

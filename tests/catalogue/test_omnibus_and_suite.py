import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from support import SINGLE, assert_rate, exponential

from expgof import (
    ExponentialitySuite,
    ExponentialityTest,
    GiniTest,
    MeanResidualLifeTest,
    OmnibusTest,
    datasets,
    get_test,
)
from expgof._utils.multiplicity import adjust_pvalues

X = exponential(50)


def test_statistic_is_the_smallest_member_pvalue():
    fitted = OmnibusTest().fit(X)
    members = {name: get_test(name).fit(X).pvalue_ for name in fitted.member_pvalues_}
    assert fitted.member_pvalues_ == pytest.approx(members)
    assert fitted.member_ == min(members, key=members.get)
    assert fitted.statistic_ == pytest.approx(min(members.values()))
    assert fitted.statistic_ < fitted.pvalue_ < 3 * fitted.statistic_
    assert fitted.member_ in fitted.summary(details=True)


def test_far_beyond_the_table_bonferroni_gives_the_bound():
    fitted = OmnibusTest().fit(1 + X)
    assert fitted.pvalue_is_bound_
    assert fitted.pvalue_ == 3 * fitted.statistic_ < 1e-8


def test_omnibus_over_a_parameter_holds_its_level():
    tuned = OmnibusTest([MeanResidualLifeTest(a=a) for a in (-0.5, 1, 10)]).fit(
        exponential(30, 3000)
    )
    assert tuned.method_ == "monte_carlo"
    assert_rate(tuned.pvalue_ <= 0.05)
    assert np.mean(tuned.statistic_ <= 0.05) > 0.08
    assert len(set(tuned.member_)) == 3


def test_omnibus_of_one_member_is_that_member():
    fitted = OmnibusTest(["gini"]).fit(X)
    assert abs(fitted.pvalue_ - GiniTest().fit(X).pvalue_) < 4 * fitted.pvalue_stderr_


@pytest.mark.parametrize("owner", [OmnibusTest, ExponentialitySuite])
def test_members_may_not_prepare_the_data_themselves(owner):
    with pytest.raises(ValueError, match=f"Give loc to {owner.__name__}"):
        owner([GiniTest(loc=1)]).fit(X)


def test_suite_equals_single_fits():
    x, event = datasets.load_coal(), np.arange(190) % 5 > 0
    suite = ExponentialitySuite(rounding="down").fit(x, event=event)
    frame = suite.to_frame()
    assert list(frame["test"]) == SINGLE
    expected = [get_test(name, rounding="down").fit(x, event=event).pvalue_ for name in SINGLE]
    assert_allclose(frame["pvalue"], expected)
    assert_allclose(frame["adjusted_pvalue"], adjust_pvalues(np.array(expected)))
    assert suite.pvalue_ == OmnibusTest(rounding="down").fit(x, event=event).pvalue_


def test_adjustments_by_hand():
    pvalues = np.array([0.04, np.nan, 0.01, 0.03])
    assert_allclose(adjust_pvalues(pvalues, "holm"), [0.06, np.nan, 0.03, 0.06])
    assert_allclose(adjust_pvalues(pvalues, "bh"), [0.04, np.nan, 0.03, 0.04])


def test_tests_that_cannot_run_are_listed_with_the_reason():
    class Small(GiniTest):
        max_samples = 100

    class Faulty(ExponentialityTest):
        def compute_statistic(self, y):
            raise RuntimeError("out of order")

    suite = ExponentialitySuite(["gini", Small(), Faulty(), "epstein"]).fit(
        np.r_[exponential(500), exponential(1)]
    )
    assert list(suite.skipped_) == ["Small", "Faulty"]
    for reason in ("at most 100", "out of order", "1 tie"):
        assert reason in suite.summary()


def test_table_prints_for_terminal_and_notebook():
    table = ExponentialitySuite(["ks"]).fit(pd.DataFrame({"<b>\x1b": 1 + X, "b": X})).table_
    assert "< 1e-05" in str(table)
    assert "\x1b" not in str(table)
    assert "&lt;b&gt;" in table._repr_html_()
    assert [row["column"] for row in table] == ["<b>\x1b", "b"]


@pytest.mark.parametrize(
    ("draw", "present", "absent"),
    [
        (lambda rng: rng.weibull(1.5, 500), "hazard is rising", "falling"),
        (lambda rng: rng.weibull(0.7, 500), "hazard is falling", "rising"),
        (lambda rng: rng.lognormal(0, 1, 2000), "neither", "on the whole"),
        (lambda rng: rng.pareto(2.5, 500), "heavy tail", "too few"),
        (lambda rng: 0.15 + rng.exponential(1, 500), "too few short gaps", "heavy"),
        (lambda rng: rng.exponential(1, 500), "Consistent with", "hazard"),
    ],
)
def test_reading_follows_the_evidence(draw, present, absent):
    text = " ".join(
        ExponentialitySuite(["gini"]).fit(draw(np.random.default_rng(0))).summary(True).split()
    )
    assert present in text
    assert absent not in text


def test_simulated_members_are_not_judged_on_their_own_samples():
    class Largest(ExponentialityTest):
        def compute_statistic(self, y):
            return y[:, -1]

    # On its own samples a member's p-values would all differ; on fresh ones, half repeat.
    pvalues = OmnibusTest([Largest()]).null_distribution(10).values
    assert len(np.unique(pvalues)) / len(pvalues) == pytest.approx(0.5, abs=0.03)

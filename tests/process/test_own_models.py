"""A subclass of Intensity with two methods gets all the rest."""

import pickle

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats
from support import assert_rate, words

from expgof import plot
from expgof.process import (
    Constant,
    EventLog,
    Intensity,
    Periodic,
    PoissonProcessTest,
    PowerLaw,
    compare_intensities,
)


class Proportional(Intensity):
    def fit(self, log):
        self.slope_ = 2 * log.n_events / np.diff(log.windows**2).sum()
        self.n_parameters_ = 1
        return self

    def cumulative(self, t):
        return self.slope_ * np.square(t) / 2


class Broken(Proportional):
    def __init__(self, function):
        self.function = function

    def cumulative(self, t):
        return self.function(t)


TIMES = 100 * np.sqrt(np.random.default_rng(0).random(150))
LOG = EventLog(TIMES, start=0, end=100)


@pytest.mark.slow
def test_it_is_tested_compared_worded_plotted_and_pickled():
    test = PoissonProcessTest(intensity=Proportional()).fit(LOG)
    assert test.pvalue_ > 0.01 >= PoissonProcessTest().fit(LOG).pvalue_
    assert "given the model Proportional" in words(test)
    model = pickle.loads(pickle.dumps(test)).intensity_
    assert "between 0.015 and 2.9" in words(model)
    table = compare_intensities(
        LOG, {"flat": Constant(), "own": Proportional(), "two": PowerLaw()}, alpha=0.01
    )
    assert table.best == "own"
    assert "The model Proportional explains it" in repr(table)
    line = plot.intensity(LOG, model, ax=Figure().subplots()).lines[0]
    assert line.get_ydata() == pytest.approx(0.03 * line.get_xdata())
    assert plot.cumulative_count(LOG, intensity=model, ax=Figure().subplots()).lines


def test_the_default_rate_and_likelihood():
    model = Proportional().fit(LOG)
    assert model.rate([10.0, 50.0]) == pytest.approx([0.3, 1.5])
    assert model.log_likelihood(LOG) == pytest.approx(np.log(0.03 * TIMES).sum() - 150, abs=0.01)
    assert Constant().fit(LOG).log_likelihood(LOG) == pytest.approx(150 * np.log(1.5) - 150)


def test_simulated_logs_follow_the_model_in_the_given_windows():
    like = EventLog([], start=0, end=100, outages=[(20, 60)])
    model = Proportional().fit(LOG)
    logs = [model.simulate(like, seed) for seed in range(100)]
    assert all(log.windows.tolist() == [[0, 20], [60, 100]] for log in logs)
    expected = 0.015 * (400 + 6400)
    assert_rate([log.n_events <= 102 for log in logs], stats.poisson.cdf(102, expected))
    late = np.concatenate([log.times[log.times > 60] for log in logs])
    assert stats.kstest((late**2 - 3600) / 6400, "uniform").pvalue > 1e-4


def test_simulated_logs_keep_the_clock():
    days = np.datetime64("2024-01-01") + np.floor(TIMES).astype("m8[D]")
    stamped = EventLog(days, start="2024-01-01", end="2024-04-10")
    drawn = Periodic("week").fit(stamped).simulate(stamped, 0)
    assert (drawn.times == drawn.times.astype("M8[D]")).all()
    assert drawn.exposure == stamped.exposure
    table = EventLog.from_counts([9, 0, 30, 4], exposure=[1, 2, 3, 4])
    assert Constant().fit(table).simulate(table, 0).counts.shape == (4,)


def test_a_log_shows_its_strata_counts_and_windows():
    log = EventLog([5.5, 1.1, 7.7], strata=list("bab"), start=0, end={"b": 9, "a": 4, "c": 2})
    assert (log.strata.tolist(), log.counts.tolist()) == (list("bba"), [1, 1, 1])
    assert {k: v.tolist() for k, v in log.windows.items()} == {
        "b": [[0, 9]],
        "a": [[0, 4]],
        "c": [[0, 2]],
    }
    with pytest.raises(AttributeError):
        log.counts = None
    log.counts[:] = 5
    assert log.counts.sum() == 3


@pytest.mark.parametrize(
    ("function", "said"), [(np.cos, "falls"), (lambda t: t * np.nan, "finite")]
)
def test_a_wrong_cumulative_is_named(function, said):
    with pytest.raises(ValueError, match=f"Broken.cumulative .*{said}"):
        PoissonProcessTest(intensity=Broken(function)).fit(LOG)


def test_constant_is_the_default_model():
    named, own = (PoissonProcessTest(intensity=each).fit(LOG) for each in ("constant", Constant()))
    assert (own.pvalue_, own.intensity_.rate_, named.intensity_) == (named.pvalue_, 1.5, None)

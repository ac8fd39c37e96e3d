import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from support import exponential

from expgof import datasets
from expgof.process import EventLog, PoissonProcessMonitor
from expgof.process._monitoring.evidence import Settings, State, follow

CLOCKS = {
    "exact": lambda x: x,
    "stamps": lambda x: np.diff(np.floor(np.cumsum(2 * x))),
    "very coarse stamps": lambda x: np.diff(np.floor(np.cumsum(x / 5))),
    "down": lambda x: np.floor(5 * x),
    "up": lambda x: np.ceil(x),
    "hours as days": lambda x: np.diff((np.floor(np.cumsum(3 * x)) / 24).round(2)).round(2),
}


def alarms(gaps, *arguments, **options):
    return PoissonProcessMonitor(*arguments, **options).fit(gaps).alarms_


@pytest.mark.parametrize("rate", [None, 1.3])
def test_the_evidence_follows_its_recursion(rate):
    gaps = exponential(700)
    laws = [stats.expon(scale=1 / r) for r in (1 / 5, 1 / 3, 1 / 2, 1 / 1.4, 1.4, 2, 3, 5)]
    laws += [stats.gamma(k, scale=1 / k) for k in (0.5, 0.7, 1.5, 2.5)]
    scores = rate * gaps if rate else np.arange(1, 700) * np.diff(np.log(np.cumsum(gaps)))
    r, expected = np.zeros(12), []
    for ratios in np.transpose([law.pdf(scores) * np.exp(scores) for law in laws]):
        r = (1 + r) * ratios
        expected.append(r.mean())
    steps = follow(gaps, State(), Settings(1e30, rate, None))
    assert np.concatenate([s.evidence for s in steps])[-len(scores) :] == pytest.approx(expected)


@pytest.mark.parametrize("clock", CLOCKS)
def test_false_alarms_come_no_sooner_than_promised(clock):
    count = len(alarms(CLOCKS[clock](exponential(100_000)), 100))
    # Run lengths vary less than exponential ones, so this standard error is ample.
    assert count < 1000 + 4 * np.sqrt(1000)
    assert clock != "exact" or count > 800 - 4 * np.sqrt(800)


@pytest.mark.parametrize(
    ("shape", "mean", "kind"),
    [(1, 0.25, "faster"), (1, 4, "slower"), (5, 1, "more regular"), (0.3, 1, "more clustered")],
)
def test_the_kind_and_the_place_of_a_change(shape, mean, kind):
    rng = np.random.default_rng(0)
    gaps = np.vstack([exponential(200, 40), rng.gamma(shape, mean / shape, (80, 40))])
    first = list({a.column: a for a in reversed(alarms(gaps, 10_000))}.values())
    assert len(first) >= 38
    assert np.mean([a.kind == kind for a in first]) > 0.5
    assert np.median([a.change_point for a in first]) == pytest.approx(200, abs=3)


def test_the_coal_data_alarm_once():
    for gaps in (datasets.load_coal(), EventLog(datasets.load_coal_dates())):
        assert [(a.gap, a.kind, a.change_point) for a in alarms(gaps)] == [(134, "slower", 124)]


@pytest.mark.parametrize("clock", CLOCKS)
@given(cuts=st.lists(st.integers(1, 890), max_size=8), unit=st.floats(1e-6, 1e6))
def test_units_chunks_and_pickling_change_nothing(clock, cuts, unit):
    gaps = CLOCKS[clock](exponential(900) * np.repeat([1, 6, 0.5], 300))
    monitor = PoissonProcessMonitor(60)
    for chunk in np.split(unit * gaps, sorted(cuts)):
        monitor = pickle.loads(pickle.dumps(monitor.partial_fit(chunk)))
    assert monitor.alarms_ == alarms(gaps, 60) != []


def test_columns_are_streams_and_nan_pads():
    frame = pd.DataFrame(
        {"a": exponential(600), "b": np.r_[exponential(400, seed=1), [np.nan] * 200]}
    )
    monitor = PoissonProcessMonitor(50).fit(frame[:250]).partial_fit(frame[250:])
    assert monitor.n_samples_seen_.tolist() == [600, 400]
    assert monitor.alarms_ == alarms(frame, 50)
    for name in frame:
        own = [a[:3] for a in monitor.alarms_ if a.column == name]
        assert own == [a[:3] for a in alarms(frame[name], 50)]
    with pytest.raises(ValueError, match="in that order"):
        monitor.partial_fit(frame[["b", "a"]])


@pytest.mark.parametrize("clock", ["exact", "stamps"])
@pytest.mark.parametrize("rate", [None, 0.7])
def test_the_longest_silence_is_the_edge_of_an_alarm(clock, rate):
    gaps = CLOCKS[clock](exponential(50))
    silence = PoissonProcessMonitor(rate=rate).fit(gaps).max_silence_
    assert alarms(np.append(gaps, 0.999 * silence), rate=rate) == alarms(gaps, rate=rate)
    assert alarms(np.append(gaps, 1.001 * silence), rate=rate)[-1][:2] == (len(gaps) + 1, "slower")
    assert PoissonProcessMonitor().fit([0.0]).max_silence_ == np.inf


def test_one_zero_is_no_alarm_and_a_burst_is():
    gaps = exponential(300)
    assert not alarms(np.append(gaps, 0), 10_000)
    assert alarms(np.append(gaps, np.zeros(8)), 10_000)
    assert alarms(np.full(60, 7.0))[0].kind == "more regular"
    assert [a.gap for a in alarms(np.append(gaps, [1e300, 1, 2]), 10_000)] == [301]


def test_the_state_does_not_grow():
    sizes = [
        len(pickle.dumps(PoissonProcessMonitor(1e9).fit(exponential(n)))) for n in (300, 60_000)
    ]
    assert sizes[0] == sizes[1]


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ([1, 2, -3], "Row 2 .*negative"),
        ([1, np.inf], "Row 1 .*infinite"),
        ([1, np.nan, 2], "Row 1 .*NaN"),
        ([[1, 2]], "2 features"),
        (np.ones(3, "m8[s]"), "durations"),
    ],
)
def test_bad_input_leaves_the_state_alone(more, message):
    monitor = PoissonProcessMonitor().fit(exponential(20))
    before = pickle.dumps(monitor)
    with pytest.raises((ValueError, TypeError), match=message):
        monitor.partial_fit(more)
    assert pickle.dumps(monitor) == before


def test_a_stray_fine_gap_is_forgotten():
    gaps = np.diff(np.floor(np.cumsum(exponential(5000))))
    gaps[50] = 1e-4
    late = [alarm for alarm in PoissonProcessMonitor(10_000).fit(gaps).alarms_ if alarm.gap > 500]
    # Under half an alarm is due, and four come once in a thousand.
    assert len(late) < 4


def test_a_stream_may_begin_with_nothing_or_with_one_gap():
    assert PoissonProcessMonitor().partial_fit([]).partial_fit(3.0).n_samples_seen_ == 1


def test_a_stated_resolution_overrules_finer_digits():
    ticks = np.floor(np.cumsum(exponential(3000)))
    stamps = np.sort(ticks + exponential(3000, seed=1) / 1000)
    plain, noisy = (
        PoissonProcessMonitor(100, resolution=1).fit(np.diff(t)) for t in (ticks, stamps)
    )
    assert noisy.alarms_ == plain.alarms_ != []

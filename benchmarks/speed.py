"""Our speed as ratios to peers, timed in turn in one run. Run it on an idle machine."""

import contextlib
import io
import json
import os
import subprocess
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from itertools import count, product

import numpy as np
import pandas as pd
from astropy.stats import bayesian_blocks
from common import machine, markdown, publish
from HawkesPyLib.inference import ExpHawkesProcessInference
from scipy import stats
from sklearn.base import clone
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.linear_model import GammaRegressor
from statsmodels.stats.diagnostic import lilliefors
from threadpoolctl import threadpool_limits

import expgof
from expgof import MonteCarlo, get_test
from expgof._cli.main import main as command
from expgof.process import (
    EventLog,
    Hawkes,
    PoissonProcessMonitor,
    PoissonProcessTest,
    Steps,
    explain,
)

Work = Callable[[], object]
Row = list[str]
rng = np.random.default_rng(0)
# A new seed for each simulation keeps the cache of null distributions cold.
seeds = count(1)


def times(*jobs: Work, rounds: int = 9, least: float = 0.02) -> list[float]:
    """Return the best time of each job, taking turns so that all meet the same conditions."""
    best = [np.inf] * len(jobs)
    for _ in range(rounds):
        for index, job in enumerate(jobs):
            calls, start = 0, time.perf_counter()
            while (elapsed := time.perf_counter() - start) < least or not calls:
                job()
                calls += 1
            best[index] = min(best[index], elapsed / calls)
    return best


def faster(work: str, peer: str, ours: Work, theirs: Work, rounds: int = 7) -> Row:
    """Return the row that compares two jobs."""
    our_time, their_time = times(ours, theirs, rounds=rounds)
    ratio = their_time / our_time
    return [work, peer, f"{ratio:,.1f}x faster" if ratio >= 1 else f"{1 / ratio:,.1f}x as long"]


def peak_memory(job: Work) -> int:
    """Return the most bytes that a job holds at once."""
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def simulate(name: str, x: np.ndarray, **options: int) -> object:
    """Fit with a fresh simulation."""
    return get_test(name, null=MonteCarlo(random_state=next(seeds), **options)).fit(x)


def omnibus(x: np.ndarray, **auxiliary: np.ndarray) -> Work:
    """Return the job of one default fit."""
    return lambda: expgof.OmnibusTest().fit(x, **auxiliary)


def fresh_rounded_columns() -> object:
    """Fit 1,000 columns that were never seen before."""
    return expgof.OmnibusTest().fit(rng.exponential(size=(100, 1000)).round(1))


def first_fit() -> list[Row]:
    """Time those columns with nothing cached, which must come first in the process."""
    table = rng.exponential(size=(1000, 100))
    [ours] = times(fresh_rounded_columns, rounds=1)
    [theirs] = times(lambda: [lilliefors(row, dist="exp") for row in table], rounds=3)
    work = "omnibus, 1,000 rounded columns of 100, as the first fit of a process"
    return [[work, "a loop over `lilliefors`", f"{ours / theirs:.1f}x as long"]]


def small_samples() -> list[Row]:
    """Time single fits and many columns."""
    x, table, limit = rng.exponential(size=100), *rng.exponential([[[1]], [[3]]], (2, 100, 1000))
    one, loop = "`lilliefors`", "a loop over `lilliefors`"
    peer = partial(lilliefors, x, dist="exp")

    def peers() -> object:
        return [lilliefors(column, dist="exp") for column in table.T]

    anderson = partial(stats.anderson, x, "expon", method="interpolate")
    censored = omnibus(np.minimum(table, limit), event=table < limit)
    return [
        faster(
            "Kolmogorov-Smirnov, n = 100", one, lambda: expgof.KolmogorovSmirnovTest().fit(x), peer
        ),
        faster(
            "Anderson-Darling, n = 100",
            "`anderson`",
            lambda: expgof.AndersonDarlingTest().fit(x),
            anderson,
        ),
        faster("omnibus, n = 100", one, omnibus(x), peer),
        faster(
            "Kolmogorov-Smirnov, 1,000 columns of 100",
            loop,
            lambda: get_test("ks").fit(table),
            peers,
            3,
        ),
        faster("omnibus, 1,000 columns of 100", loop, omnibus(table), peers, 3),
        faster("the same, censored", loop, censored, peers, 3),
        faster("the same, rounded to a tenth of the mean", loop, fresh_rounded_columns, peers, 5),
        faster(
            "`PoissonProcessTest`, n = 100",
            "the omnibus",
            lambda: PoissonProcessTest().fit(x),
            omnibus(x),
        ),
    ]


def simulations(note: str = "") -> list[Row]:
    """Time Monte Carlo p-values."""
    rows = []
    for n, name in product((100, 1000), ("ks", "ad")):
        x = rng.exponential(size=n)
        peer = partial(
            stats.goodness_of_fit, stats.expon, x, known_params={"loc": 0}, statistic=name
        )
        work = f"Monte Carlo, {name.upper()}, n = {n:,}{note}"
        rows.append(faster(work, "`goodness_of_fit`", partial(simulate, name, x), peer, 3))
    return rows


def without_avx512() -> list[Row]:
    """Time them again in a process whose NumPy leaves AVX-512 unused."""
    environment = os.environ | {"NPY_DISABLE_CPU_FEATURES": "X86_V4 AVX512_ICL AVX512_SPR"}
    return json.loads(
        subprocess.check_output([sys.executable, __file__, "simulations"], env=environment)
    )


def large_samples() -> list[Row]:
    """Time large samples."""
    x, suite = rng.exponential(size=1_000_000), expgof.ExponentialitySuite()
    strata = np.arange(10_000) // 10
    return [
        faster("omnibus, n = 1,000,000", "`np.sort`", omnibus(x), partial(np.sort, x)),
        faster("the same, rounded", "itself, not rounded", omnibus(x.round(1)), omnibus(x), 2),
        faster(
            "`PoissonProcessTest`, n = 1,000,000",
            "the omnibus",
            lambda: PoissonProcessTest().fit(x),
            omnibus(x),
            3,
        ),
        faster(
            "the whole suite, n = 12,000",
            "itself at 1,200",
            lambda: suite.fit(rng.exponential(size=12_000)),
            lambda: suite.fit(rng.exponential(size=1200)),
            2,
        ),
        faster(
            "1,000 strata of 10",
            "Monte Carlo on 10,000 plain values",
            lambda: expgof.OmnibusTest(null=MonteCarlo(1999, next(seeds))).fit(
                x[:10_000], strata=strata
            ),
            partial(simulate, "omnibus", x[:10_000], n_resamples=1999),
            2,
        ),
    ]


def logs() -> list[Row]:
    """Time a large fleet, counts, steps and the monitor."""
    n, x = 1_000_000, rng.exponential(size=1_000_000)
    table = pd.DataFrame({"unit": rng.integers(10_000, size=n), "time": 100 * rng.random(n)})

    def by_log() -> object:
        log = EventLog(table["time"], start=0, end=100, strata=table["unit"])
        return PoissonProcessTest().fit(log)

    def by_sorting() -> object:
        return table.sort_values(["unit", "time"]).groupby("unit")["time"].diff()

    def counts(mean: float) -> Work:
        values = rng.poisson(mean, 10_000)
        return lambda: PoissonProcessTest().fit(EventLog.from_counts(values))

    def steps(size: int, run: int) -> Work:
        log = EventLog(np.cumsum(x[:size] * 3 ** (np.arange(size) // run % 2)))
        return lambda: Steps().fit(log)

    monitor, stamps = PoissonProcessMonitor().fit(x[:100]), np.cumsum(x[:10_000])
    position, smaller = count(100), "itself on 10,000"
    return [
        faster(
            "a log of 1,000,000 events in 10,000 units, built and tested",
            "pandas' sort and grouped difference",
            by_log,
            by_sorting,
            3,
        ),
        faster("10,000 counts of about 100,000", "counts of about 10", counts(1e5), counts(10), 3),
        faster(
            "`Steps`, 100,000 events, no change", smaller, steps(100_000, n), steps(10_000, n), 3
        ),
        faster("the same, four changes", smaller, steps(100_000, 20_000), steps(10_000, 2000), 3),
        faster("the same, a change every 200", smaller, steps(100_000, 200), steps(10_000, 200), 3),
        faster(
            "`Steps`, 10,000 events",
            "astropy's `bayesian_blocks`",
            steps(10_000, n),
            partial(bayesian_blocks, stamps, fitness="events"),
            2,
        ),
        faster(
            "the monitor, 1,000,000 gaps",
            "the omnibus",
            lambda: PoissonProcessMonitor().fit(x),
            omnibus(x),
            3,
        ),
        faster(
            "the monitor, one more gap",
            "the omnibus, n = 100",
            lambda: monitor.partial_fit(x[[next(position)]]),
            omnibus(x[:100]),
        ),
    ]


def models() -> list[Row]:
    """Time the residual test."""
    X = rng.normal(size=(200, 20))
    responses = np.exp(X[:, 0] / 2) * rng.exponential(size=(21, 200))
    test, model = expgof.ResidualTest(GammaRegressor(alpha=0)), GammaRegressor(alpha=0)
    counts = [test.fit(X, y).n_refits_ for y in responses]
    y, n_refits = responses[np.argsort(counts)[10]], int(np.median(counts))

    def refits() -> object:
        return [clone(model).fit(X, responses[k % 21]).predict(X) for k in range(n_refits + 1)]

    return [
        faster(
            f"`ResidualTest` of a true model, a median of {n_refits} refits",
            "those refits alone",
            partial(test.fit, X, y),
            refits,
        ),
    ]


def model_checks() -> list[Row]:
    """Time the check of a model, refitted and held out."""
    X = rng.normal(size=(300, 5))
    y = np.exp(X[:, 0] / 2) * rng.weibull(2, 300)
    # Both reject this model, and so make every refit.
    check, pooled = (
        partial(cls(GammaRegressor(alpha=0), n_resamples=199).fit, X, y)
        for cls in (expgof.ModelCheck, expgof.ResidualTest)
    )
    features, residuals = rng.normal(size=(1_000_000, 20)), rng.exponential(size=1_000_000)

    def held_out(n: int) -> Work:
        return lambda: expgof.ModelCheck().fit(features[:n], residuals[:n])

    rows, small, large = slice(100_000), held_out(100_000), held_out(1_000_000)
    response = np.exp(features[rows, 0] / 2) * residuals[rows]
    boosting = partial(HistGradientBoostingRegressor(random_state=0).fit, features[rows], response)
    scaling = faster("the same, 1,000,000 rows", "itself on 100,000", large, small, 1)
    scaling[-1] += f", in {peak_memory(large) / peak_memory(small):.1f}x the memory"
    return [
        faster("`ModelCheck`, 199 refits", "`ResidualTest` with as many", check, pooled, 3),
        faster(
            "`ModelCheck`, 100,000 held-out rows of 20", "a default boosted fit", small, boosting, 3
        ),
        scaling,
    ]


def clustered(n: int) -> np.ndarray:
    """Return about n times of a Hawkes process with a branching ratio of 1/2."""
    found = born = rng.uniform(0, n, n // 2)
    while len(born):
        born = np.repeat(born, rng.poisson(0.5, len(born)))
        found = np.append(found, born := born + rng.exponential(0.2, len(born)))
    return np.sort(found[found < n])


def explanations() -> list[Row]:
    """Time the fit of a Hawkes process, and the search for a model."""
    events = clustered(100_000)
    ours = partial(Hawkes(n_decays=1).fit, EventLog(events, start=0, end=100_000))
    theirs = partial(ExpHawkesProcessInference().estimate, events, 100_000.0)
    small, large = (partial(explain, EventLog(clustered(n))) for n in (3000, 30_000))
    return [
        faster("`Hawkes`, one decay, 100,000 events", "HawkesPyLib", ours, theirs, 3),
        faster("`explain`, 30,000 clustered events", "itself on 3,000", large, small, 2),
    ]


def processes() -> list[Row]:
    """Time the command as a whole process, its start included."""

    def stamps(days: np.ndarray, unit: str = "s") -> np.ndarray:
        moments = np.datetime64("2020-01-01") + (86_400 * days).astype("m8[s]")
        return np.datetime_as_string(moments, unit)

    def job(words: str, **columns: np.ndarray) -> Work:
        pd.DataFrame(columns).to_csv(path := f"{directory}/{next(seeds)}.csv", index=False)
        subcommand, *flags = words.split()
        line = [sys.executable, "-m", "expgof", subcommand, path, "--column", "t", *flags]
        return partial(subprocess.run, line, check=True, capture_output=True)

    def grouped(words: str, n_groups: int, size: int) -> Work:
        dates = stamps(np.sort(rng.uniform(0, 50_000, n_groups * size)), "D")
        return job(f"{words} --by k", t=dates, k=rng.permutation(len(dates)) % n_groups)

    steady = np.sort(rng.uniform(0, 300, 30_000))
    cyclic = np.sort(rng.uniform(0, 300, 60_000))
    cyclic = cyclic[2 * rng.random(60_000) < 1 + np.cos(2 * np.pi * cyclic)]
    with tempfile.TemporaryDirectory() as directory:
        passing, peer = job("events", t=stamps(steady)), "a log of that size that passes"
        jobs = {
            "`expgof events`, 30,000 stamps with a daily cycle": job("events", t=stamps(cyclic)),
            "the same, in clusters": job("events", t=stamps(clustered(30_000) / 100)),
        }
        rows = [faster(work, peer, ours, passing, 2) for work, ours in jobs.items()]
        for name in ("events", "rate", "monitor"):
            work = f"`expgof {name} --by`, 500 groups of 20 dates"
            many, one = grouped(name, 500, 20), grouped(name, 1, 10_000)
            rows.append(faster(work, "one group of 10,000", many, one, 2))
        more, fewer = grouped("monitor", 5000, 20), grouped("monitor", 500, 20)
        return [*rows, faster("the same, 5,000 groups", "itself on 500", more, fewer, 1)]


def files() -> list[Row]:
    """Time the command on a million rows, and trace its memory."""
    x, rows = rng.exponential(size=1_000_000), []
    stamps = np.datetime64("2024-01-01") + (1e8 * np.cumsum(x)).astype("m8[us]")
    frames = {
        "numbers": pd.DataFrame({"t": x}),
        "ISO stamps": pd.DataFrame({"t": np.datetime_as_string(stamps)}),
        "ten columns": pd.DataFrame(
            {"t": x} | {f"c{j}": np.arange(len(x)) % (97 + j) for j in range(9)}
        ),
    }
    with tempfile.TemporaryDirectory() as directory:
        for name, frame in frames.items():
            frame.to_csv(path := f"{directory}/data.csv", index=False)
            ours, theirs = (partial(job, path, "stamps" in name) for job in (by_command, by_pandas))
            work = f"`expgof FILE`, a million rows, {name}"
            rows.append(faster(work, "`read_csv` and a fit", ours, theirs))
            rows[-1][-1] += f", in {peak_memory(ours) / peak_memory(theirs):.1f}x the memory"
    return rows


def by_command(path: str, has_stamps: bool) -> None:
    """Run the command."""
    with contextlib.redirect_stdout(io.StringIO()):
        assert command([path, "--column", "t", *["--times"] * has_stamps]) == 0


def by_pandas(path: str, has_stamps: bool) -> object:
    """Read the file with pandas, and fit."""
    column = pd.read_csv(path, parse_dates=["t"] * has_stamps)["t"]
    return expgof.OmnibusTest().fit(expgof.interarrival_times(column) if has_stamps else column)


def main() -> None:
    """Write the table."""
    with threadpool_limits(1):
        if sys.argv[1:] == ["simulations"]:
            return print(json.dumps(simulations(", without AVX-512")))
        parts = (
            first_fit, small_samples, simulations, without_avx512, large_samples, logs, models,
            model_checks, explanations, files, processes,
        )  # fmt: skip
        rows = [row for part in parts for row in part()]
    return publish(
        "speed", f"Measured on {machine()}.\n\n" + markdown(["work", "against", "expgof is"], rows)
    )


if __name__ == "__main__":
    main()

"""Our speed as ratios to peers, timed in turn in one run. Run it on an idle machine."""

import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from itertools import count

import numpy as np
from common import COUNTING, all_tests, machine, markdown, publish
from joblib import parallel_config
from pysatl_criterion.statistics import exponent
from scipy import stats
from statsmodels.stats.diagnostic import lilliefors
from threadpoolctl import threadpool_limits

import expgof
from expgof import MonteCarlo, get_test

Work = Callable[[], object]
Row = list[str]
rng = np.random.default_rng(0)
# A new seed for each simulation keeps the cache of null laws cold.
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


def faster(work: str, peer: str, target: float, ours: Work, theirs: Work, rounds: int = 9) -> Row:
    """Return the row for a target of being so many times faster."""
    our_time, their_time = times(ours, theirs, rounds=rounds)
    ratio = their_time / our_time
    return [
        work,
        peer,
        f"{target:g}x faster",
        f"{ratio:,.{0 if ratio > 50 else 2}f}x faster",
        met(ratio >= target),
    ]


def at_most(work: str, peer: str, target: float, ratio: float, unit: str = "x") -> Row:
    """Return the row for an upper limit."""
    return [work, peer, f"at most {target:g}{unit}", f"{ratio:.3g}{unit}", met(ratio <= target)]


def met(flag: bool) -> str:
    """Return the verdict on a target."""
    return "met" if flag else "**missed**"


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


def default_fits() -> list[Row]:
    """Time fits that need no simulation."""
    x, table = rng.exponential(size=100), rng.exponential(size=(100, 5000))
    ks, ad = expgof.KolmogorovSmirnovTest, expgof.AndersonDarlingTest
    peer = partial(lilliefors, x, dist="exp")
    anderson = partial(stats.anderson, x, "expon", method="interpolate")
    rows = [
        faster("Kolmogorov-Smirnov fit, n = 100", "`lilliefors`", 1.5, lambda: ks().fit(x), peer),
        faster("Anderson-Darling fit, n = 100", "`anderson`", 1.5, lambda: ad().fit(x), anderson),
    ]
    # No law is kept from one fit to the next, so each size is as good as new.
    ratios = {}
    for name in all_tests():
        cls = type(get_test(name))
        ours, theirs = times(lambda cls=cls: cls().fit(x), peer, rounds=5)
        ratios[name] = ours / theirs
    slowest = max(ratios, key=ratios.__getitem__)
    return [
        *rows,
        at_most("fit, n = 100, median test", "`lilliefors`", 1, np.median(list(ratios.values()))),
        at_most(f"fit, n = 100, slowest test ({slowest})", "`lilliefors`", 10, ratios[slowest]),
        faster(
            "Kolmogorov-Smirnov, 5,000 columns of 100", "a loop over `lilliefors`", 50,
            lambda: ks().fit(table), lambda: [lilliefors(c, dist="exp") for c in table.T], rounds=5,
        ),
    ]  # fmt: skip


def simulations() -> list[Row]:
    """Time Monte Carlo p-values."""
    rows = []
    for n, target in ((100, 12), (1000, 6)):
        x = rng.exponential(size=n)
        for name in ("ks", "ad"):
            peer = partial(
                stats.goodness_of_fit, stats.expon, x, known_params={"loc": 0}, statistic=name
            )
            work = f"Monte Carlo, {name.upper()}, n = {n:,}"
            rows.append(
                faster(work, "`goodness_of_fit`", target, partial(simulate, name, x), peer, 5)
            )
        draw = partial(np.random.default_rng(1).exponential, size=(9999, n))
        ours, theirs = times(partial(simulate, "ks", x), draw)
        rows.append(
            at_most(f"Monte Carlo, KS, n = {n:,}", "drawing the exponentials", 1.5, ours / theirs)
        )
    one, two = (partial(simulate, "ks", x, n_resamples=300_000, n_jobs=k) for k in (1, 2))
    rows.append(faster("Monte Carlo, 300,000 x 1,000, two threads", "one thread", 1.6, two, one, 3))
    # Processes share no interpreter lock, so they show what the two cores can give at all.
    with parallel_config("loky"):
        processes, alone = times(two, one, rounds=3)
    return [
        *rows,
        ["the same, two processes", "one thread", "", f"{alone / processes:.3g}x faster", ""],
    ]


def counting() -> list[Row]:
    """Time the statistics that look cubic."""
    x, large = rng.exponential(size=100), rng.exponential(size=10_000)
    peers = (
        exponent.AhsanullahExponentialityGofStatistic,
        exponent.HollanderProshanExponentialityGofStatistic,
        exponent.RossbergExponentialityGofStatistic,
    )
    rows = []
    for name, peer in zip(COUNTING, peers, strict=True):
        ours, theirs = partial(get_test(name).statistic, x), partial(peer().execute_statistic, x)
        rows.append(faster(f"{name} statistic, n = 100", "pysatl-criterion", 300, ours, theirs, 3))
    jobs = [partial(get_test(name).fit, large) for name in COUNTING]
    return [
        *rows,
        at_most("slowest counting test, n = 10,000", "", 5, max(times(*jobs, rounds=1)), " s"),
        at_most("its memory", "", 200, max(map(peak_memory, jobs)) / 1e6, " MB"),
    ]


def large_samples() -> list[Row]:
    """Time a million values."""
    x = rng.exponential(size=1_000_000)
    omnibus, sort = times(partial(expgof.OmnibusTest().fit, x), partial(np.sort, x))
    growth, memory = {}, {}
    for name in (name for name in all_tests() if name not in COUNTING):
        fit = get_test(name).fit
        large, small = times(partial(fit, x), partial(fit, x[:100_000]), rounds=7)
        growth[name], memory[name] = large / small, peak_memory(partial(fit, x)) / x.nbytes
    steepest, hungriest = (max(found, key=found.__getitem__) for found in (growth, memory))
    print("Growth from 1e5 to 1e6:", {name: round(ratio, 1) for name, ratio in growth.items()})
    [distance] = times(lambda: expgof.MeanResidualLifeTest().fit(x).distance_stderr_, rounds=3)
    return [
        at_most("omnibus fit, n = 1e6", "`np.sort`", 15, omnibus / sort),
        at_most("fit, n = 1e6, median test", "itself at 1e5", 13, np.median(list(growth.values()))),
        at_most(f"fit, n = 1e6, steepest test ({steepest})", "itself at 1e5", 13, growth[steepest]),
        at_most(
            f"peak memory, n = 1e6, worst test ({hungriest})", "the input", 20, memory[hungriest]
        ),
        at_most("distance and its standard error, n = 1e6", "", 1, distance, " s"),
    ]


def main() -> None:
    """Write the table."""
    with threadpool_limits(1):
        rows = [*default_fits(), *simulations(), *counting(), *large_samples()]
    table = markdown(["work", "against", "target", "measured", ""], rows)
    publish("speed", f"Measured on {machine()}.\n\n{table}")


if __name__ == "__main__":
    main()

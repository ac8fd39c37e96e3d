"""Checks of a test's null distribution against simulation."""

from typing import Any

import numpy as np
from scipy import stats
from sklearn.base import clone

from expgof._base import ExponentialityTest
from expgof._inference.statistic import statistic_of
from expgof._utils.sampling import sorted_samples, stream
from expgof.testing._properties import size_for

# Sixteen comparisons at this level give a false alarm in under 1 run of 1,000.
_FALSE_ALARM = 2e-5
_N_SAMPLES, _N_LIMIT_SAMPLES = 4000, 2000
_LIMIT_SIZE, _MOST_WORK = 5000, 2e6
# At a finite size, a limit's probabilities may be off by this much, and its width by this share.
_LIMIT_ERROR = 0.1
_CHECK_STREAM = 33


def check_level(test: ExponentialityTest) -> None:
    """Exponential samples are rejected no more often than the level, and not far less often."""
    samples = stream(0, _CHECK_STREAM).standard_exponential((size_for(test), _N_SAMPLES))
    pvalues = clone(test).fit(samples).pvalue_
    for level in (0.01, 0.05, 0.5):
        # A discrete statistic cannot use its whole level.
        least = 0 if statistic_of(test).lattice_step(len(samples)) else 0.8 * level
        what = f"A p-value of at most {level}, at n = {len(samples)},"
        _require_share(pvalues <= level, least, 1.02 * level, what)


def check_exact_distribution(test: ExponentialityTest) -> None:
    """A declared exact distribution agrees with simulation."""
    if (law := test.exact_law(n := size_for(test))) is not None:
        _compare(test, law, n, _N_SAMPLES, 0.0)


def check_limit_distribution(test: ExponentialityTest) -> None:
    """A declared limit agrees roughly with simulation at a large size."""
    statistic, n = statistic_of(test), min(_LIMIT_SIZE, test.max_samples or _LIMIT_SIZE)
    while statistic.cost(n) > _MOST_WORK:
        n //= 2
    if statistic.limit_is_accurate(10**6) and (law := test.asymptotic_law(n)) is not None:
        _compare(test, law, n, _N_LIMIT_SAMPLES, _LIMIT_ERROR)


def _compare(test: ExponentialityTest, law: Any, n: int, n_samples: int, error: float) -> None:
    statistic = statistic_of(test)
    values = statistic.compute(sorted_samples(stream(1, _CHECK_STREAM), n_samples, n))
    margin = statistic.lattice_step(n) / 2
    for chance in (0.02, 0.1, 0.5, 0.9, 0.98):
        point = float(law.ppf(chance)) + margin
        due = float(law.cdf(point))
        slack = 2 * error * np.sqrt(due * (1 - due))
        what = f"A statistic of at most {point:.4g}, at n = {n},"
        _require_share(values <= point, max(due - slack, 0), min(due + slack, 1), what)
    if error:
        _compare_widths(values, law, n, error)


def _compare_widths(values: Any, law: Any, n: int, error: float) -> None:
    """Compare the spread about the median, which settles sooner than the median itself does."""
    low, middle, high = (float(law.ppf(chance)) for chance in (0.1, 0.5, 0.9))
    reach = np.array([low, high]) - middle
    least, most = (float(np.diff(law.cdf(middle + k * reach))[0]) for k in (1 - error, 1 + error))
    shifted = values - np.median(values)
    what = f"A statistic within the limit's central 80% of its own median, at n = {n},"
    _require_share((shifted > reach[0]) & (shifted <= reach[1]), least, most, what)


def _require_share(flags: Any, least: float, most: float, what: str) -> None:
    count, total = int(np.sum(flags)), len(flags)
    tails = stats.binom.cdf(count, total, least), stats.binom.sf(count - 1, total, most)
    if min(tails) < _FALSE_ALARM:
        raise AssertionError(
            f"{what} came in {count / total:.4f} of {total:,} exponential samples; it should in "
            f"{least:.4f} to {most:.4f}."
        )

"""The likelihood-ratio test for intervals, which is valid even where each unit has its own."""

import numpy as np
from scipy import stats

from expgof._data.samples import Sample
from expgof._distributions.base import pvalues
from expgof._distributions.lifetimes import weibull_deviance
from expgof._inference.null.selection import strategy_of
from expgof._inference.null.strategies import Asymptotic
from expgof._inference.recorded import affordable_resamples
from expgof._inference.result import Result
from expgof._inference.statistic import Statistic
from expgof._utils.arguments import argument

# The deviance of n complete values has a mean of about 1 + this / n, by the shipped table.
_BARTLETT = 1.9


def needs_likelihood(statistic: Statistic, sample: Sample) -> bool:
    """Tell whether intervals are to be tested by their likelihood, rather than placed."""
    if sample.intervals is None or not sample.placements:
        return sample.intervals is not None
    strategy, role = strategy_of(statistic), statistic.interval_test
    if role == "own":
        return statistic.tail == "greater" and (strategy is None or type(strategy) is Asymptotic)
    # Draws within bins would serve too, but wide bins leave them little power.
    has_exact_values = (sample.intervals.lower == sample.intervals.upper).any()
    is_simulated = has_exact_values or affordable_resamples(statistic, sample)
    return role == "fallback" and strategy is None and not is_simulated


def evaluate_intervals(statistic: Statistic, sample: Sample) -> Result:
    """Test against the Weibull family, by chi-square with Bartlett's correction."""
    assert sample.intervals is not None
    strategy = strategy_of(statistic)
    has_other_tail = statistic.tail != statistic.test.default_alternative
    if (
        statistic.interval_test is None
        or has_other_tail
        or type(strategy) not in (type(None), Asymptotic)
    ):
        raise ValueError(
            f"{statistic.label}, as set, cannot test these intervals: {argument('upper')} gives "
            "units edges of their own, or the counts run to millions. Use 'omnibus' or "
            "'weibull_likelihood_ratio' with their default members, null and alternative."
        )
    deviance = np.array([weibull_deviance(sample.intervals)])
    law = stats.chi2(1, scale=1 + _BARTLETT / sample.intervals.n_failures * (strategy is None))
    found = Result(deviance, *pvalues(law, deviance, "greater"), method=Asymptotic.name, law=law)
    if statistic.tail == "less":
        # The omnibus statistic is a p-value, and so is this one.
        found = found._replace(statistic=found.pvalue, law=stats.uniform())
    return found.with_method("weibull ratio")

"""The mean residual life test, which also estimates a distance from exponentiality."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from sklearn.utils.validation import check_is_fitted

from expgof._base import ExponentialityTest
from expgof._catalogue.mean_residual_life.intervals import NeighbourhoodResult, Pivot
from expgof._catalogue.mean_residual_life.population import weibull_shapes
from expgof._catalogue.mean_residual_life.sample import distance, distance_and_stderr
from expgof._catalogue.mean_residual_life.spectrum import limit_law, mrl_cumulants
from expgof._catalogue.recipes import COSTLY
from expgof._data.dataset import Dataset
from expgof._data.samples import Sample
from expgof._distributions.base import Law
from expgof._inference.columns import FitResult
from expgof._inference.evaluation import tolerance_of
from expgof._inference.statistic import statistic_of
from expgof._inference.traits import Traits
from expgof._registry import register_test
from expgof._utils.checks import check_choice, check_number
from expgof._utils.rows import row_blocks
from expgof._utils.types import Array, Floats, RandomState

#: The grid of a="auto". Where p-values tie at a bound the first wins, so the default comes first.
DECAYS = {f"a={a:g}": a for a in (1.0, 2.0, 3.0)}
_MIDDLE = "a=1"


@register_test("mean_residual_life", aliases=["mrl"])
@dataclass(kw_only=True, repr=False, eq=False)
class MeanResidualLifeTest(ExponentialityTest):
    r"""Test that the mean residual life is constant (Baringhaus & Henze 2008).

    .. math::
        T = n \int_0^\infty \Big(\frac1n\sum_i (Y_i - t - 1) 1\{Y_i > t\}\Big)^2 e^{-at} dt

    Parameters
    ----------
    a : float or "auto", default=1.0
        The decay of the weight, greater than -1. Small values look at the upper tail. "auto"
        takes the smallest p-value over a = 1, 2 and 3 as the statistic, and calibrates that.
        A wider grid loses power on average; :class:`OmnibusTest` takes any other.

    Attributes
    ----------
    a_ : float
        The decay that was used; for "auto", that with the smallest p-value.
    distance_ : float
        For "auto", that at a = 1, since a choice by the data would bias it. It is
        T / n, which estimates a distance that is 0 only for the exponential distribution. It is NaN
        where the tested sample does not stand for the data: under censoring or late entry, and
        where too many values at the threshold were set aside.
    distance_stderr_ : float
        Its standard error.

    See Also
    --------
    MeanResidualLifeKSTest : The supremum form.
    expgof.theory.mrl_distance : The distance of a given distribution.
    expgof.plot.mean_residual_life : Draws the curve.

    Notes
    -----
    Only the exponential distribution has a constant mean residual life, so the test detects any
    departure in a large enough sample. At a = 1 it is strong against monotone hazards and heavy
    tails, and slow to see a dead time or a bathtub hazard. Unlike the other tests it also says how
    far the data are from exponential, and can show that they are close (Ebner 2023).

    T is a distance, so a large value does not say which way the data depart. With a="auto", T is a
    p-value, and small values reject.

    Examples
    --------
    >>> import numpy as np
    >>> from scipy import stats
    >>> from expgof import MeanResidualLifeTest, theory
    >>> x = np.random.default_rng(1).weibull(1.02, 100_000)
    >>> test = MeanResidualLifeTest().fit(x)
    >>> test.pvalue_ < 0.001
    True
    >>> test.validate_neighbourhood(theory.mrl_distance(stats.weibull_min(1.1), a=1)).validated
    True
    """

    _stored_names: ClassVar = {"_a_": "a", "_samples_": "samples"}

    a: float | str = 1.0

    traits = Traits(
        rounding_limit=(0.13, 0.5),
        table=COSTLY,
        cost=lambda n: 4 * n,
        # A rising weight leans on the largest values, and a steep one on the smallest.
        limit_is_accurate=lambda test, n: test.a != "auto" and -0.25 <= test.a < n / 1000,
    )

    def check_parameters(self, n: int) -> None:
        if self.a == "auto":
            check_choice('alternative of a="auto"', self.alternative, (None,))
        else:
            check_number("a", self.a, above=-1)

    def compute_statistic(self, y: Array) -> Array:
        if self.a == "auto":
            return statistic_of(self).compute(y)
        return y.shape[1] * distance(y, float(self.a))

    def asymptotic_law(self, n: int) -> Law | None:
        return None if self.a == "auto" else limit_law(float(self.a))

    def limit_cumulants(self, n: int) -> Sequence[float] | None:
        return None if self.a == "auto" else mrl_cumulants(float(self.a)).tolist()

    @property
    def distance_stderr_(self) -> Floats:
        """The standard error of `distance_`."""
        check_is_fitted(self)
        stderr = np.full(self.n_features_in_, np.nan)
        for columns, y in self._samples_:
            parts = [distance_and_stderr(y[rows], self._a_)[1] for rows in row_blocks(*y.shape)]
            stderr[columns] = np.concatenate(parts)
        return self._result_.per_column(stderr)

    def distance_interval(
        self,
        confidence_level: float = 0.95,
        method: str = "auto",
        *,
        n_resamples: int = 1999,
        random_state: RandomState = 0,
    ) -> tuple[Floats, Floats]:
        """Return a confidence interval (low, high) for the distance.

        The interval reaches down to 0 unless the test rejects at half of 1 - `confidence_level`.

        Parameters
        ----------
        confidence_level : float, default=0.95
            The chance that the interval covers the distance.
        method : {"auto", "normal", "bootstrap", "published"}, default="auto"
            "bootstrap" is bootstrap-t, and "published" is "normal" with the variance of Ebner
            (2023). "auto" is "bootstrap" up to n = 5,000 and "normal" beyond. Only "auto" and
            "bootstrap" raise the upper end for samples that look exponential, where it is too low.
        n_resamples : int, default=1999
            The size of the bootstrap.
        random_state : int, Generator, RandomState or None, default=0
            Its seed.

        Returns
        -------
        tuple of float or ndarray
            The low and the high end; arrays after a fit on 2-D data.
        """
        check_number("confidence_level", confidence_level, above=0, below=1)
        alpha = (1 - confidence_level) / 2
        pivots = self._pivots(method, n_resamples, random_state)
        low, high = np.full((2, self.n_features_in_), np.nan)
        rejected = self._upper_tails() <= alpha
        for column, pivot in pivots:
            # At distance 0 the pivot has no normal limit, so the test itself decides.
            low[column] = pivot.lower_bound(alpha) if rejected[column] else 0.0
            high[column] = pivot.upper_bound(alpha)
        return self._result_.per_column(low), self._result_.per_column(high)

    def validate_neighbourhood(
        self,
        tolerance: float,
        alpha: float = 0.05,
        method: str = "auto",
        *,
        n_resamples: int = 1999,
        random_state: RandomState = 0,
    ) -> NeighbourhoodResult:
        """Try to show that the distance from exponentiality is less than `tolerance`.

        Parameters
        ----------
        tolerance : float
            The largest distance that is close enough; see :func:`expgof.theory.mrl_distance`.
        alpha : float, default=0.05
            The chance of validating data that lie exactly that far.
        method, n_resamples, random_state : optional
            As for :meth:`distance_interval`.

        Returns
        -------
        NeighbourhoodResult
            ``validated`` is true if the one-sided ``upper_bound`` is at most `tolerance`.
            ``pvalue`` is that of the hypothesis that the distance is `tolerance` or more.
        """
        check_number("tolerance", tolerance, above=0)
        check_number("alpha", alpha, above=0, below=1)
        pivots = self._pivots(method, n_resamples, random_state)
        bound, pvalue = np.full((2, self.n_features_in_), np.nan)
        for column, pivot in pivots:
            bound[column], pvalue[column] = pivot.upper_bound(alpha), pivot.pvalue(tolerance)
        return NeighbourhoodResult(
            *map(self._result_.per_column, (bound <= tolerance, bound, pvalue))
        )

    def _pivots(
        self, method: str, n_resamples: int, random_state: RandomState
    ) -> Iterator[tuple[int, Pivot]]:
        check_is_fitted(self)
        if not all(batch.provenance.is_complete for _, batch in self._result_.batches):
            raise ValueError(
                "The distance is not defined under censoring or late entry, which distort every "
                "distribution but the exponential. Use pvalue_, which stays valid."
            )
        near_zero = self._upper_tails() > 0.001
        return (
            (j, Pivot(row, self._a_, near_zero[j], method, n_resamples, random_state))
            for j, row in self._scaled_columns()
        )

    def _scaled_columns(self) -> Iterator[tuple[int, Array]]:
        for columns, y in self._samples_:
            yield from zip(np.arange(self.n_features_in_)[columns], y, strict=True)

    def _upper_tails(self) -> Array:
        """Return the statistic's own p-values, whatever `alternative` and `rate` are."""
        if _MIDDLE in self._result_.batches[0][1].parts:
            return self._result_.part_pvalues(_MIDDLE)
        return self._result_.gather(
            lambda b: b.statistic if b.law is None else b.law.sf(b.statistic)
        )

    def __expgof_adopt__(self, result: FitResult, data: Dataset) -> None:
        super().__expgof_adopt__(result, data)
        # Later calls must describe this fit, whatever set_params does meanwhile.
        is_auto = self.a == "auto"
        self._a_ = 1.0 if is_auto else float(self.a)
        self.a_: Floats = _chosen_decays(result) if is_auto else self._a_
        self._samples_: list[tuple[Any, Array]] = []
        distances = np.full(len(data), np.nan)
        prepared = data.samples(tolerance_of(statistic_of(self)))
        for (columns, sample), (_, batch) in zip(prepared, result.batches, strict=True):
            if batch.law is not None and _stands_for_the_data(sample):
                self._samples_.append((columns, sample.y))
                distances[columns] = (
                    distance(sample.y, self._a_)
                    if sample.placements or is_auto
                    else batch.statistic / batch.n
                )
        self.distance_: Floats = result.per_column(distances)

    def _summary_rows(self, column: int) -> list[tuple[str, str]]:
        y = next((row for j, row in self._scaled_columns() if j == column), None)
        return [_describe_distance(y, self._a_, self._upper_tails()[column])]


def _stands_for_the_data(sample: Sample) -> bool:
    provenance = sample.provenance
    lacks_zeros = min(provenance.side_checks.values(), default=1.0) < 1e-3
    is_plain = provenance.is_complete and sample.design is None and sample.intervals is None
    return is_plain and not lacks_zeros


def _chosen_decays(result: FitResult) -> Floats:
    pvalues = np.array([result.part_pvalues(label) for label in DECAYS])
    chosen = np.array(list(DECAYS.values()))[pvalues.argmin(axis=0)]
    return result.per_column(np.where(np.isnan(pvalues).any(axis=0), np.nan, chosen))


def _describe_distance(y: Array | None, a: float, upper_tail: float) -> tuple[str, str]:
    """Return the row of a summary that gives the distance of a sorted sample of mean 1."""
    with np.errstate(all="ignore"):
        found = np.full(2, np.nan) if y is None else np.ravel(distance_and_stderr(y[None], a))
    estimate, stderr = found
    if not np.isfinite(estimate):
        return "Distance", "not defined for these data"
    text = f"{estimate:.3g} (standard error {stderr:.2g})"
    if shapes := weibull_shapes(estimate, a):
        text += (
            f", as far as a Weibull distribution of shape {' or '.join(f'{s:.3g}' for s in shapes)}"
        )
    return "Distance", f"{text}; chance alone gives as much" if upper_tail > 0.05 else text

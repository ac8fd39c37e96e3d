"""Users' classes that the pickles name. Unlike other libraries' models, they open anywhere."""

import numpy as np
from scipy import stats
from scipy.interpolate import interp1d
from sklearn.base import BaseEstimator, RegressorMixin

try:
    from expgof.process import Intensity
except ImportError:  # It is public from 0.4.0.
    Intensity = object


class LogMean(RegressorMixin, BaseEstimator):
    """A mean that is log-linear in the first column."""

    def fit(self, X, y):
        self.slope_ = np.polyfit(_first(X), np.log(y), 1)[0]
        self.scale_ = np.mean(y / np.exp(self.slope_ * _first(X)))
        return self

    def predict(self, X):
        return self.scale_ * np.exp(self.slope_ * _first(X))


class StepHazard(BaseEstimator):
    """Nelson and Aalen's hazard, with the methods of scikit-survival's Cox model."""

    def fit(self, X, y):
        failed, times = (y[name] for name in y.dtype.names)
        order = np.argsort(times)
        self.times_ = times[order]
        self.hazards_ = np.cumsum(failed[order] / np.arange(len(y), 0, -1))
        return self

    def predict_cumulative_hazard_function(self, X):
        return [interp1d(self.times_, self.hazards_, "previous")] * len(X)


class ByGroup:
    """A splitter that holds out each group."""

    def get_n_splits(self, X=None, y=None, groups=None):
        return len(set(groups))

    def split(self, X, y=None, groups=None):
        return [(np.flatnonzero(groups != g), np.flatnonzero(groups == g)) for g in set(groups)]


class Ramp(Intensity):
    def fit(self, log, y=None):
        self.rate_ = log.rate
        return self

    def cumulative(self, t):
        return self.rate_ * np.asarray(t) * (1 + np.asarray(t) / 1e4)


def distribution(X):
    return stats.expon(scale=np.exp(_first(X)))


def residuals(rng):
    return rng.standard_exponential(30)


def fitted_cox(X, y):
    from lifelines import CoxPHFitter

    return CoxPHFitter().fit(X.assign(time=y), "time")


def _first(X):
    return np.asarray(X)[:, 0].astype(float)

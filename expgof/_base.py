from abc import ABC
from dataclasses import dataclass
from sklearn.base import BaseEstimator
@dataclass(kw_only=True, repr=False, eq=False)
class ExponentialityTest(BaseEstimator, ABC):
    default_alternative="greater"; min_samples=2; max_samples=None
    def exact_law(self,n): return None
    def asymptotic_law(self,n): return None
    def _cost(self,n): return n
    def _lattice_step(self,n): return 0.0

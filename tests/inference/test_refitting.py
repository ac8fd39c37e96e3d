import numpy as np
import pytest
from sklearn.exceptions import NotFittedError
from sklearn.utils.validation import check_is_fitted
from support import exponential

from expgof import (
    ExponentialitySuite,
    ExponentialityValidator,
    MeanResidualLifeTest,
    NotExponentialError,
    OmnibusTest,
)


@pytest.mark.parametrize(
    "estimator",
    [
        OmnibusTest(),
        MeanResidualLifeTest(),
        ExponentialitySuite(["gini"]),
        ExponentialityValidator(),
    ],
)
def test_failed_refit_leaves_no_result(estimator):
    estimator.fit(exponential(40, 2))
    with pytest.raises(ValueError, match="Negative"):
        estimator.fit(-exponential(40, 2))
    assert not [name for name in vars(estimator) if name.endswith("_")]


def test_validator_that_rejects_on_refit_is_not_fitted():
    validator = ExponentialityValidator(on_reject="raise").fit(exponential(40, 1))
    with pytest.raises(NotExponentialError):
        validator.fit(np.sqrt(exponential(90, 1)))
    assert not hasattr(validator, "passed_")
    assert validator.test_.n_samples_ == 90
    with pytest.raises(NotFittedError):
        check_is_fitted(validator)

import numpy as np
import pandas as pd
import pytest
import sklearn
from numpy.testing import assert_array_equal
from scipy import stats
from sklearn.compose import make_column_transformer
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import cross_validate
from sklearn.pipeline import make_pipeline
from support import assert_rate, exponential

from expgof import (
    ExponentialityValidator,
    ExponentialityWarning,
    MoranTest,
    NotExponentialError,
    get_test,
)
from expgof.theory import mrl_distance

GOOD = pd.DataFrame(exponential(200, 2), columns=["wait", "life"])
BAD = GOOD.assign(life=GOOD["life"] ** 0.5)


def test_data_pass_through_unchanged():
    validator = ExponentialityValidator(on_reject="raise")
    assert validator.fit_transform(GOOD) is GOOD
    assert validator.transform(BAD) is BAD
    assert list(validator.get_feature_names_out()) == ["wait", "life"]


def test_each_reaction():
    with pytest.warns(ExponentialityWarning, match=r"column 'life' \(p <"):
        ExponentialityValidator().fit(BAD)
    with pytest.raises(NotExponentialError, match="'life'") as error:
        ExponentialityValidator(on_reject="raise").fit(BAD)
    assert "wait" not in str(error.value)
    assert_array_equal(ExponentialityValidator(on_reject="ignore").fit(BAD).passed_, [True, False])


def test_correction_holds_the_level_over_columns():
    tables = exponential(400, 20, 8)

    def failed(correction):
        validator = ExponentialityValidator("ks", on_reject="ignore", correction=correction)
        return [not validator.fit(table).passed_.all() for table in tables]

    assert_rate(failed("holm"))
    assert_rate(failed("bh"))
    assert_rate(failed(None), 1 - 0.95**8)


def test_nan_is_never_a_pass():
    x = np.r_[0, exponential(50)][:, None]
    with pytest.warns(ExponentialityWarning), pytest.raises(NotExponentialError, match="NaN"):
        ExponentialityValidator(MoranTest(resolution=None), on_reject="raise").fit(x)


def test_pvalues_that_stop_too_early_are_reported():
    with pytest.warns(ExponentialityWarning, match="pass only because"):
        ExponentialityValidator("ks").fit(5 + exponential(20, 6000))


def test_tolerance_asks_for_closeness():
    rng = np.random.default_rng(0)
    x = np.c_[rng.weibull(1.02, 100_000), rng.weibull(1.2, 100_000)]
    validator = ExponentialityValidator(
        tolerance=mrl_distance(stats.weibull_min(1.1)), on_reject="ignore"
    )
    assert_array_equal(validator.fit(x).passed_, [True, False])
    assert not validator.fit(x[:30]).passed_.any()
    with pytest.raises(ValueError, match="mean residual life"):
        validator.set_params(test="gini").fit(x)


def test_new_batches_are_checked_on_request():
    validator = ExponentialityValidator(on_reject="raise", check_on_transform=True).fit(GOOD)
    before = validator.pvalues_
    for batch in (BAD, GOOD[:1]):
        with pytest.raises(NotExponentialError):
            validator.transform(batch)
    assert validator.pvalues_ is before
    with pytest.raises(ValueError, match="check_on_transform"):
        validator.fit(GOOD, event=np.ones(200))


def test_inside_scikit_learn_composites():
    frame = GOOD.assign(offset=-1.0)
    validator = ExponentialityValidator(
        get_test("ad", nan_policy="omit"), alpha=0.001, on_reject="raise"
    )
    columns = make_column_transformer((validator, ["wait", "life"]), remainder="passthrough")
    output = columns.set_output(transform="pandas").fit_transform(frame)
    assert output.columns[0] == "exponentialityvalidator__wait"
    assert_array_equal(output, frame)
    scores = cross_validate(make_pipeline(columns, LinearRegression()), frame, frame["wait"])
    assert scores["test_score"] == pytest.approx(1)


@pytest.mark.parametrize(
    "options", [{"alpha": 1}, {"on_reject": "stop"}, {"correction": "x"}, {"tolerance": 0}]
)
def test_bad_parameters_are_named(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        ExponentialityValidator(**options).fit(GOOD)


@pytest.mark.parametrize("globally", [False, True])
def test_set_output_leaves_the_callers_frame_alone(globally):
    frame = pd.DataFrame(exponential(30, 2), columns=[2023, 2024])
    validator = ExponentialityValidator().set_output(transform=None if globally else "pandas")
    with sklearn.config_context(transform_output="pandas" if globally else "default"):
        assert list(validator.fit_transform(frame)) == ["x0", "x1"]
        validator.transform(frame)
    assert list(frame) == [2023, 2024]

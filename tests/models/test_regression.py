import numpy as np
import pytest
from scipy import stats

from app.models.errors import NotEnoughData
from app.models.regression import regress


def test_a_plain_fit_and_its_errors_match_scipy():
    generator = np.random.default_rng(1)
    inputs = generator.uniform(0, 1e-6, 40)
    observed = 3e6 * inputs + 2 + generator.normal(size=40)
    fit = regress(np.column_stack([inputs, np.ones(40)]), observed, [None, None], ["slope", "offset"])
    theirs = stats.linregress(inputs, observed)
    assert fit.coefficients == pytest.approx([theirs.slope, theirs.intercept])
    assert fit.errors == pytest.approx([theirs.stderr, theirs.intercept_stderr])


def test_a_stated_coefficient_is_kept_and_the_rest_fitted_around_it():
    design = np.random.default_rng(2).uniform(size=(10, 2))
    fit = regress(design, design @ [2, 5], [2, None], ["a", "b"])
    assert fit.coefficients == pytest.approx([2, 5])
    assert np.isnan(fit.errors[0])


def test_a_non_negative_fit_holds_a_harmless_input_at_zero():
    design = np.random.default_rng(3).uniform(size=(50, 2))
    assert regress(design, design @ [2, -0.3], [None, None], ["a", "b"], "non_negative").coefficients[1] == 0


def test_absolute_values_are_fitted_without_the_bias_of_least_squares_and_with_honest_errors():
    generator = np.random.default_rng(4)
    folded, plain, covered, noises = [], [], [], []
    for _ in range(200):
        design = generator.uniform(0, 1, (300, 1))
        observed = np.abs(2 * design[:, 0] + generator.normal(size=300))
        fit = regress(design, observed, [None], ["a"], "absolute")
        folded.append(fit.coefficients[0])
        noises.append(fit.noise)
        covered.append(abs(fit.coefficients[0] - 2) < fit.margin(fit.errors[0]))
        plain.append(regress(design, observed, [None], ["a"]).coefficients[0])
    assert np.mean(folded) == pytest.approx(2, abs=0.03)
    assert np.mean(noises) == pytest.approx(1, abs=0.02)
    assert np.mean(plain) > 2.15
    assert 0.9 < np.mean(covered) < 0.99


def test_the_noise_alone_can_be_fitted():
    observed = np.abs(np.random.default_rng(5).normal(0, 3, 2000))
    assert regress(np.zeros((2000, 0)), observed, [], [], "absolute").noise == pytest.approx(3, rel=0.05)


def test_collinear_inputs_are_named_and_the_innocent_one_is_not():
    first, other = np.random.default_rng(6).uniform(size=(2, 20))
    with pytest.raises(NotEnoughData, match="collinear: a, c move"):
        regress(np.column_stack([first, other, 3 * first]), first, [None] * 3, ["a", "b", "c"])


def test_too_few_rows_say_how_many_more_are_needed():
    with pytest.raises(NotEnoughData, match="Send 3 more"):
        regress(np.eye(2), np.ones(2), [None, None], ["a", "b"])

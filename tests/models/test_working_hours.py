import numpy as np
import pytest
from scipy.stats import weibull_min

from app.models.errors import ModelError, NotEnoughData
from app.models.learning_curve import fit_learning
from app.models.working_hours import (
    Slowdown,
    Work,
    best_interval,
    mixed_reliability,
    solve_weight_scale,
    subsystem_weights,
    unit_hours,
    weight_curve,
    whole_days,
)

WORK = Work(np.array([700.0, 3, 12_000]), np.array([20.0, 400, 5]), switch_seconds=900)
LIVES = [weibull_min(0.5, scale=20_000).sf, weibull_min(3, loc=5000, scale=40_000).sf]


@pytest.mark.parametrize("interval", [1, 5000, 100_000, None])
def test_hours_equal_a_sum_over_every_single_operation(interval):
    reliability = mixed_reliability([weight_curve(0.9, 2.846, 1e4, 0.1, 0.6), None], LIVES)
    counts = np.arange(20 * WORK.operations)
    x = (counts % interval if interval else counts) + 1
    weight = np.minimum(weibull_min(0.9, scale=2.846).pdf(x / 1e4) + 0.1, 0.6)
    each = 2 - weight * LIVES[0](x) - (1 - weight) * LIVES[1](x)
    expected = (each.reshape(20, -1) @ np.repeat(WORK.seconds, WORK.counts.astype(int)) + 900) / 3600
    slowdown = Slowdown(reliability, interval or len(counts))
    assert unit_hours(WORK, slowdown, np.arange(20) * WORK.operations, interval) == pytest.approx(
        expected, rel=1e-5
    )


def test_a_weight_scale_is_the_larger_root_as_published():
    assert solve_weight_scale(4, at=10, density=0.1) == pytest.approx(12.931, rel=2e-4)
    assert weibull_min(0.9, scale=solve_weight_scale(0.9, at=1e-4, density=0.6)).pdf(1e-4) == pytest.approx(
        0.6
    )


def test_a_value_that_no_scale_gives_is_refused_with_the_highest_possible():
    with pytest.raises(ModelError, match=r"at most 0\.1472"):
        solve_weight_scale(4, at=10, density=0.2)


def test_weights_that_pass_one_are_refused():
    with pytest.raises(ModelError, match="at operation 1"):
        subsystem_weights([weight_curve(0.5, 1, 1e4, 0, 1), 0.2, None], np.array([1.0, 1e5]))


def test_the_best_interval_has_the_closed_form_of_a_linear_slowdown():
    # With 1 − R = x/L, the hours lost a unit are operating·T/2L + stop·operations/T.
    slowdown = Slowdown(lambda x: 1 - x / 1e6, 1e6)
    expected = np.sqrt(2e6 * 3 * WORK.operations / WORK.operating_hours)
    assert best_interval(WORK, slowdown, 3) == pytest.approx(expected, rel=0.005)


def test_exactly_a_day_of_work_is_one_day():
    assert whole_days(np.array([0.1 + 0.2, 0.31]), 0.3).tolist() == [1, 2]


def test_a_learning_curve_is_recovered_with_errors_that_match_its_scatter():
    generator, units = np.random.default_rng(1), np.arange(1.0, 41)
    fits = [fit_learning(units, 5 * units**-0.3 + generator.normal(0, 0.3, 40)) for _ in range(150)]
    for values, errors, truth in (
        ([fit.exponent for fit in fits], [fit.exponent_error for fit in fits], 0.3),
        ([fit.first for fit in fits], [fit.first_error for fit in fits], 5),
    ):
        assert np.mean(values) == pytest.approx(truth, rel=0.02)
        assert np.mean(errors) == pytest.approx(np.std(values), rel=0.2)


def test_times_that_are_all_negative_give_no_learning_curve():
    with pytest.raises(NotEnoughData, match="no time for switching"):
        fit_learning(np.arange(1.0, 9), -np.ones(8))

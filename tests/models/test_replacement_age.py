"""The cheapest replacement age, against closed forms and a simulation of the policy."""

import numpy as np
import pytest
from scipy import optimize, special

from app.models.life.distributions import Lognormal, Mixture, Weibull
from app.models.life.replacement import mean_life, optimal_age

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


@pytest.mark.parametrize("unit", [1, 1e6, 1e-9])
def test_the_known_optimum_is_found_in_any_time_unit(unit):
    policy = optimal_age(Weibull(2.5, 0.5 * unit).reliability, 1, 5, scale=1.0)
    assert policy.age / unit == pytest.approx(0.2465, abs=5e-5)


@pytest.mark.parametrize("shape", [1.3, 2.5, 10, 200])
@pytest.mark.parametrize("corrective", [5, 100, 1e6])
def test_the_optimum_solves_the_first_order_condition(shape, corrective):
    def excess(age):
        uptime = special.gamma(1 + 1 / shape) * special.gammainc(1 / shape, age**shape)
        return shape * age ** (shape - 1) * uptime + np.expm1(-(age**shape)) - 1 / (corrective - 1)

    age = optimize.brentq(excess, 1e-9, 30 ** (1 / shape), xtol=1e-14)
    policy = optimal_age(Weibull(shape, 1).reliability, 1, corrective, 1)
    assert policy.age == pytest.approx(age, rel=1e-5)
    assert policy.run_to_failure == pytest.approx(corrective / special.gamma(1 + 1 / shape))


@pytest.mark.parametrize(
    ("life", "draw"),
    [
        (Weibull(2.5, 1000), lambda rng, n: 1000 * rng.weibull(2.5, n)),
        (Weibull(0.8, 100, 400), lambda rng, n: 400 + 100 * rng.weibull(0.8, n)),
        (Lognormal(6, 0.3), lambda rng, n: rng.lognormal(6, 0.3, n)),
        (
            Mixture([0.15, 0.85], [Weibull(9, 300), Weibull(9, 1000)]),
            lambda rng, n: np.where(rng.random(n) < 0.15, 300, 1000) * rng.weibull(9, n),
        ),
    ],
)
def test_costs_match_a_simulation_and_no_other_age_is_cheaper(life, draw):
    lives = draw(np.random.default_rng(1), 200_000)

    def simulated(age):
        return np.where(lives <= age, 5, 1).sum() / np.minimum(lives, age).sum()

    policy = optimal_age(life.reliability, 1, 5, life.typical_age)
    assert policy.cost_rate == pytest.approx(simulated(policy.age), rel=0.01)
    assert policy.run_to_failure == pytest.approx(simulated(np.inf), rel=0.01)
    ages, rates = policy.curve()
    assert rates == pytest.approx([simulated(age) for age in ages], rel=0.02)
    assert rates.min() == pytest.approx(policy.cost_rate)


@pytest.mark.parametrize(
    ("life", "preventive"),
    [(Weibull(1, 10), 1), (Weibull(0.5, 10), 1), (Weibull(3, 10), 5), (Lognormal(0, 2), 1)],
)
def test_no_age_is_given_where_none_beats_running_to_failure(life, preventive):
    policy = optimal_age(life.reliability, preventive, 5, 1)
    assert policy.age is None
    assert policy.cost_rate == policy.run_to_failure > 0


def test_units_that_may_never_fail_have_no_finite_mean_life():
    assert mean_life(lambda ages: 0.5 + 0.5 * np.exp(-ages), 1) == np.inf
    assert mean_life(Lognormal(3, 2).reliability, 1) == pytest.approx(np.exp(5))


def test_a_life_with_no_spread_is_replaced_just_before_it_ends():
    policy = optimal_age(lambda ages: (ages < 730).astype(float), 1, 5, 100)
    assert 729.99 < policy.age < 730
    assert (policy.cost_rate, policy.run_to_failure) == pytest.approx((1 / 730, 5 / 730), rel=1e-5)

"""Backtest scores against closed forms, with and without lives cut short."""

import numpy as np
import pytest
from scipy.special import gamma, gammainc, ndtr

from app.models.backtest.policies import Record, as_overhauled, best_fixed_age, replay
from app.models.backtest.savings import renewal_rate
from app.models.backtest.scores import coverage, first_crossing
from app.models.cycles import case_cohort
from app.models.life.distributions import Weibull


def record(length, failed, weight=None, entry=None):
    ones = np.ones(len(length))
    weight, entry = ones if weight is None else weight, 0 * ones if entry is None else entry
    return Record(entry, np.asarray(length, float), np.asarray(failed), weight, ones, 5 * ones)


def age_cost(age):
    """Age replacement of a Weibull with shape 2.5 and scale 1, at costs of 1 and 5."""
    return (5 - 4 * np.exp(-(age**2.5))) / (gamma(1.4) * gammainc(0.4, age**2.5))


@pytest.mark.parametrize("run", [0.4, 1.3, 5000])
def test_the_cost_between_free_renewals_matches_closed_forms(run):
    def rate(shape, age):
        life = Weibull(shape=shape, scale=1.0)
        return renewal_rate(life, np.array([age]), np.zeros((1, 1)), 15, 1, 5, np.array([run]), 0)[0]

    # At a constant hazard, the kth planned job follows k whole ages since the start or since a failure.
    ages = np.arange(0.5, run, 0.5)
    planned = np.sum(np.exp(-ages) * (1 + run - ages))
    assert rate(1, 0.5) == pytest.approx(5 + planned / run, rel=2e-3)
    assert (rate(2.5, 0.5) == pytest.approx(age_cost(0.5), rel=2e-3)) == (run > 100)


def test_costs_match_the_closed_form_on_censored_truncated_and_sampled_lives():
    random = np.random.default_rng(0)
    life, cut = random.weibull(2.5, 60_000), random.uniform(0, 3, 60_000)
    entry = random.uniform(-0.5, 0.5, 60_000).clip(0)
    length, failed = np.minimum(life, cut), life <= cut
    weight = case_cohort(failed, 60_000, 5000)
    kept = (weight > 0) & (length > entry)
    lives = record(length[kept], failed[kept], weight[kept], entry[kept])
    for age in (0.6, 1.0, np.inf):
        assert replay(lives, np.full(kept.sum(), age)).cost_rate == pytest.approx(age_cost(age), rel=0.02)


def test_work_done_at_the_moment_of_failure_is_too_late():
    result = replay(record([10, 10], [True, True]), np.array([10, 9.0]))
    assert (result.failures, result.planned, result.cost_rate) == (1, 1, pytest.approx(6 / 19))


def test_running_to_failure_has_no_cost_when_most_lives_were_cut_short():
    assert replay(record([3, 8, 8, 8], [True, False, False, False]), np.full(4, np.inf)).cost_rate is None


def test_the_best_age_in_hindsight_equals_brute_force():
    life = np.random.default_rng(1).weibull(2.5, 40)
    ages = np.linspace(0.01, 3, 30_000)[:, None]
    brute = np.where(ages < life, 1, 5).sum(axis=1) / np.minimum(ages, life).sum(axis=1)
    age, result = best_fixed_age(record(life, life > 0))
    assert (age, result.cost_rate) == pytest.approx((ages[brute.argmin(), 0], brute.min()), rel=1e-3)


def test_overhauls_cost_what_a_power_law_process_predicts():
    random = np.random.default_rng(2)
    length = random.uniform(0.5, 3, 1500)
    repairs = [end * np.sqrt(random.uniform(size=random.poisson(end**2))) for end in length]
    stretches = record(length, length < 0)
    assert replay(stretches, np.full(1500, 1.5), repairs).cost_rate == pytest.approx(12.25 / 1.5, rel=0.05)
    expected = 5 * np.sum(length**2) / length.sum()
    assert as_overhauled(stretches, repairs, length < 0).cost_rate == pytest.approx(expected, rel=0.05)


@pytest.mark.parametrize("spread", [1, 2])
def test_coverage_allows_for_lives_cut_short(spread):
    random = np.random.default_rng(3)
    truth, cut = random.normal(0, spread, 40_000), random.normal(0, 2, 40_000)
    found = coverage(ndtr(np.minimum(truth, cut)), truth <= cut, np.ones(40_000))
    assert found == pytest.approx(2 * ndtr(1.645 / spread) - 1, abs=0.015)


def test_coverage_is_left_open_when_every_long_life_was_cut_short():
    assert coverage(np.array([0.1, 0.3, 0.3, 0.3]), np.array([True, False, False, False]), np.ones(4)) is None


def test_a_crossing_is_interpolated_and_neither_noise_nor_a_spike_brings_it_forward():
    assert first_crossing(np.array([-3.0, -1, 3])) == 1.25
    assert first_crossing(np.array([-5.0, -4.9, 900, -4.7, -4.6, -4.5])) is None
    noisy = np.linspace(-10, 2, 601) + np.random.default_rng(4).normal(0, 1, 601)
    assert first_crossing(noisy) == pytest.approx(500, abs=20)

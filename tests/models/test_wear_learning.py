"""Learning wear from simulated readings whose truth is known."""

from functools import cache

import numpy as np
import pytest
from scipy import stats

from app.models.errors import NotEnoughData
from app.models.forecast import time_to_probability
from app.models.wear import pooled
from app.models.wear.cleaning import clean
from app.models.wear.learning import bounded, learn
from app.models.wear.tracking import track
from tests.support import wear
from tests.support.wear import trace


@cache
def fitted(kind, lives=15, model="auto", seed=0, pace=None, **stated):
    random = np.random.default_rng(seed)
    traces = bounded([trace(*wear.life(kind, random, pace=pace)[:2]) for _ in range(lives)])
    return learn(traces, model=model, stated=stated, margin=1, limit=1)


def followed(population, ages, levels):
    return track(population, trace(ages, levels), 0, 0, 1)


def remaining(population, ages, levels):
    outlook = followed(population, ages, levels).outlook(ages[-1] if len(ages) else 0)
    return np.array(
        [time_to_probability(outlook.reliability, share, 1) or np.inf for share in (0.05, 0.5, 0.95)]
    )


def median(population, name):
    return float(np.median(population[name]))


def cleaned(levels, exact=False):
    ages = np.arange(len(levels), dtype=float)
    return clean(
        ages, np.array(levels), np.zeros(len(levels), dtype=bool), initial=None, margin=1, exact=exact
    )


def noisy_line(count=60, seed=0):
    return np.linspace(0, 0.8, count) + np.random.default_rng(seed).normal(0, 0.01, count)


def test_noise_diffusion_and_the_spread_between_units_are_told_apart():
    population = fitted("noisy_wiener", lives=50)
    assert (population.model, population.shape) == ("wiener", "straight")
    for name, truth in {"drift": 1, "diffusion": 0.08, "noise": 0.03, "rate_spread": 0.25}.items():
        assert median(population, name) == pytest.approx(truth, rel=0.2)


def test_gains_that_come_in_jumps_are_learned_as_a_gamma_process():
    population = fitted("gamma", lives=40, pace=1)
    assert (population.model, population.shape) == ("gamma", "straight")
    assert (median(population, "shape_rate"), median(population, "scale")) == pytest.approx(
        (40, 0.025), rel=0.2
    )


@pytest.mark.parametrize(
    ("kind", "stated", "learned", "truth"),
    [
        ("wiener", {"drift": 1}, "diffusion", 0.15),
        ("wiener", {"diffusion": 0.15}, "drift", 1),
        ("gamma", {"shape_rate": 40}, "scale", 0.025),
        ("gamma", {"scale": 0.025}, "shape_rate", 40),
    ],
)
def test_a_stated_parameter_is_held_while_the_other_is_learned(kind, stated, learned, truth):
    population = fitted(kind, model=kind, pace=1, **stated)
    ((name, value),) = stated.items()
    assert np.all(population[name] == value)
    assert name not in population.learned
    assert median(population, learned) == pytest.approx(truth, rel=0.15)


@pytest.mark.parametrize("kind", ["paris", "power", "saturating", "stages", "flat_phase"])
def test_a_curved_type_is_forecast_far_better_than_by_a_straight_line(kind):
    population, random = fitted(kind), np.random.default_rng(1)
    errors, covered = [], []
    for _ in range(10):
        ages, levels, failure = wear.life(kind, random)
        seen = ages <= 0.75 * min(failure, 3)
        low, middle, high = ages[seen][-1] + remaining(population, ages[seen], levels[seen])
        slope, start = np.polyfit(ages[seen], levels[seen], 1)
        errors.append(np.minimum(np.abs(np.array([middle, (1 - start) / slope]) / failure - 1), 1))
        covered.append(low <= failure <= high)
    ours, line = np.mean(errors, axis=0)
    assert ours < min(0.06, line / 2)
    assert sum(covered) >= 7  # True 90% intervals fall short of this once in 78 times.


def test_a_unit_that_is_still_flat_waits_for_its_onset():
    population = fitted("flat_phase")
    ages = np.linspace(0, 0.3, 10)
    assert remaining(population, ages, np.zeros(10))[1] == pytest.approx(np.exp(-0.5) + 0.4 - 0.3, rel=0.2)


def test_a_young_fleet_whose_curve_has_hardly_shown_is_not_sure_of_the_rest():
    ages, random = np.linspace(0, 0.3, 4), np.random.default_rng(0)
    paths = [1 / (1 - 0.5 * pace * ages) - 1 for pace in random.lognormal(0, 0.1, 20)]
    traces = [trace(ages, path + random.normal(0, 0.005, 4)) for path in paths]
    population = learn(traces, model="auto", stated={}, margin=1, limit=1)
    low, _, high = remaining(population, ages, 1 / (1 - 0.5 * ages) - 1)
    assert low < 0.7 < high


@pytest.mark.slow
def test_the_intervals_of_small_types_cover_at_least_nine_lives_in_ten():
    random, covered = np.random.default_rng(3), []
    for seed in range(6):
        population = fitted("noisy_wiener", lives=5, seed=seed)
        for _ in range(10):
            ages, levels, failure = wear.life("noisy_wiener", random)
            low, _, high = ages[9] + remaining(population, ages[:10], levels[:10])
            covered.append(low <= failure <= high)
    assert np.mean(covered) > 0.87


def test_a_units_own_readings_overrule_its_type():
    population, ages = fitted("noisy_wiener"), np.linspace(0, 0.1, 20)
    assert followed(population, ages, 6 * ages).effect[1] == pytest.approx(6, rel=0.25)


def test_a_unit_whose_rate_has_changed_is_forecast_at_its_new_rate():
    ages = np.linspace(0, 0.6, 31)
    levels = np.where(ages < 0.45, 0.7 * ages, 0.315 + 3 * (ages - 0.45))
    population = fitted("noisy_wiener")
    assert followed(population, ages, levels).anomalies.changed_at == pytest.approx(0.45, abs=0.05)
    assert remaining(population, ages, levels)[1] == pytest.approx((1 - levels[-1]) / 3, rel=0.25)


@pytest.mark.parametrize("kind", ["noisy_wiener", "paris", "flat_phase"])
def test_neither_the_time_unit_nor_the_level_unit_changes_a_forecast(kind):
    random = np.random.default_rng(0)
    lives = [wear.life(kind, random)[:2] for _ in range(6)]

    def forecast(hours, size):
        traces = [trace(hours * ages, size * (levels + 3)) for ages, levels in lives]
        population = learn(traces, model="auto", stated={}, margin=size, limit=4 * size)
        seen = traces[0].until(14)
        unit = track(population, seen, 3 * size, 0, 4 * size)
        return unit.outlook(seen.ages[-1]).reliability(hours * np.linspace(0, 1.5, 16))

    assert forecast(1e6, 1e-5) == pytest.approx(forecast(1, 1), abs=1e-5)


def test_three_readings_in_a_perfect_line_still_give_a_wide_answer():
    ages, levels = [0, 0.1, 0.2], [0, 0.1, 0.2]
    population = learn([trace(ages, levels)], model="auto", stated={}, margin=1, curves=False)
    low, middle, high = remaining(population, ages, levels)
    assert middle == pytest.approx(0.8, rel=0.1)
    assert high > 2.5 * low


def test_two_readings_are_too_few():
    with pytest.raises(NotEnoughData, match="3 readings"):
        learn([trace([0, 1], [0, 0.1])], model="auto", stated={}, margin=1)


def test_left_out_shock_parameters_are_recovered_with_their_errors():
    population = fitted(
        "shock_gamma", lives=40, model="shock_gamma", shock_rate=100, shape_rate=20, scale=0.025
    )
    assert not population.confounded
    for name, truth in {"shock_drift": 0.005, "shock_diffusion": 0.01}.items():
        assert abs(median(population, name) - truth) < 3 * population[name].std() < truth


@pytest.mark.slow
def test_the_skew_of_many_readings_separates_shocks_from_fatigue():
    population = fitted("shock_gamma", lives=30, model="shock_gamma", shock_rate=100, noise=0)
    for name, truth in {
        "shock_drift": 0.005,
        "shock_diffusion": 0.01,
        "shape_rate": 20,
        "scale": 0.025,
    }.items():
        assert abs(np.log(median(population, name) / truth)) < 3 * np.log(population[name]).std() < 1.5


def test_the_number_of_shocks_cannot_be_learned_but_the_total_wear_can():
    population = fitted("shock_gamma", model="shock_gamma")
    assert {"shock_rate", "shock_drift"} <= set(population.confounded)
    assert median(population, "drift") == pytest.approx(1, rel=0.1)


def test_the_pooled_fits_match_scipys():
    gains = np.random.default_rng(0).gamma(3, 0.2, 400)
    gamma, wiener = (fit(gains, np.full(400, 5.0)) for fit in (pooled.fit_gamma, pooled.fit_wiener))
    shape, _, scale = stats.gamma.fit(gains, floc=0)
    assert list(gamma.values.values()) == pytest.approx([shape / 5, scale], rel=1e-6)
    assert gamma.log_likelihood == pytest.approx(stats.gamma.logpdf(gains, shape, scale=scale).sum())
    assert wiener.log_likelihood == pytest.approx(stats.norm.logpdf(gains, *stats.norm.fit(gains)).sum())


@pytest.mark.parametrize(
    "spikes", [{20: 5}, {20: -0.4}, {0: 3}, {1: 3}, {58: 3}, {30: 2, 31: 9, 32: 4}, {10: 1, 13: -1}]
)
def test_spikes_are_set_aside_wherever_they_fall(spikes):
    levels = noisy_line()
    levels[list(spikes)] += list(spikes.values())
    found = cleaned(levels)
    assert np.flatnonzero(found.outliers).tolist() == list(spikes)
    assert not found.resets


def test_a_sensor_that_drops_to_zero_for_a_while_is_no_reset():
    levels = noisy_line()
    levels[35:52] = 0
    found = cleaned(levels)
    assert (np.flatnonzero(found.outliers).tolist(), found.resets) == (list(range(35, 52)), [])


@pytest.mark.parametrize("held", [0.0, 32767.0])
def test_a_sensor_held_at_zero_or_at_an_error_code_is_neither_a_reset_nor_a_failure(held):
    found = cleaned([*noisy_line(), held, held, held])
    assert (found.resets, found.unconfirmed, len(found.trace)) == ([], True, 60)


def test_a_sensor_held_at_the_end_of_its_scale_is_believed():
    assert cleaned([*noisy_line(), 2.0, 2.0]).trace.levels[-1] == 2


def test_the_nightly_standstills_of_a_machine_are_set_aside():
    running = np.arange(960) % 24 < 16
    found = cleaned((0.5 + noisy_line(960) / 2) * running)
    assert not found.resets
    assert np.array_equal(found.outliers, ~running)


def alone(ages, levels):
    population = learn([trace(ages, levels)], model="auto", stated={}, margin=1, limit=1)
    return remaining(population, ages, levels)


def test_a_lone_unit_whose_slow_creep_has_taken_off_is_forecast_at_the_new_rate():
    ages, random = np.linspace(0, 1, 41), np.random.default_rng(0)
    levels = 0.25 * ages + 3 * np.maximum(ages - 0.9, 0)
    medians = [alone(ages, levels + random.normal(0, 0.015, 41))[1] for _ in range(5)]
    assert np.median(medians) == pytest.approx(0.45 / 3.25, rel=0.5)


def test_two_small_steps_far_apart_are_not_paired_as_one_long_outlier():
    levels = noisy_line(600) / 4
    levels[50:] -= 0.08
    levels[554:] += 0.08
    assert not cleaned(levels).outliers.any()


def test_a_cell_that_recovers_after_each_rest_keeps_its_readings():
    cycles = np.arange(600)
    levels = cycles / 700 - 0.06 * np.exp(-(cycles % 37) / 6) + np.random.default_rng(0).normal(0, 0.001, 600)
    assert cleaned(levels).outliers.mean() < 0.01


def test_a_lasting_rise_is_believed_even_if_it_later_comes_back():
    levels = noisy_line(200) / 4
    levels[50:150] += 0.4
    assert not cleaned(levels).outliers.any()


def test_a_fall_back_to_new_is_a_reset_once_a_second_reading_confirms_it():
    levels = np.concatenate([noisy_line(), noisy_line(seed=1)])
    assert (cleaned(levels[:61]).resets, cleaned(levels[:61]).unconfirmed) == ([], True)
    assert (
        cleaned(levels[:62]).resets
        == cleaned(levels).resets
        == cleaned(levels[:61], exact=True).resets
        == [60]
    )


@pytest.mark.parametrize("kind", wear.KINDS)
def test_ordinary_wear_is_left_alone(kind):
    random = np.random.default_rng(0)
    found = [cleaned(wear.life(kind, random)[1]) for _ in range(30)]
    assert not any(each.resets for each in found)
    assert np.concatenate([each.outliers for each in found]).mean() < 0.01


def test_a_lone_gamma_unit_seldom_fails_before_its_fifth_percentile():
    random, early = np.random.default_rng(0), []
    for _ in range(60):
        ages, levels, failure = wear.life("gamma", random)
        population = learn([trace(ages[:7], levels[:7])], model="gamma", stated={}, margin=1, curves=False)
        early.append(failure < ages[6] + remaining(population, ages[:7], levels[:7])[0])
    assert np.mean(early) <= 0.1


@pytest.mark.parametrize("limit", [25, 200, 1e4, 1e6])
def test_a_rough_straight_line_is_not_bent_however_far_off_its_limit_is(limit):
    ages = np.arange(20.0)
    readings = trace(ages, ages + ages % 3 / 10)
    population = learn([readings], model="auto", stated={}, margin=limit, limit=limit)
    outlook = track(population, readings, 0, 0, limit).trend(19)
    assert population.shape == "straight"
    assert time_to_probability(outlook.reliability, 0.5, 1) == pytest.approx(limit - 19, rel=0.05)


def test_a_curve_seen_only_at_its_start_may_yet_straighten():
    ages = np.linspace(0, 1, 30)
    levels = 0.05 * np.expm1(2 * ages) / np.expm1(2) + np.random.default_rng(0).normal(0, 1e-4, 30)
    population = learn([trace(ages, levels)], model="auto", stated={}, margin=1)
    low, _, high = remaining(population, ages, levels)
    if_it_bends_on, at_its_present_rate = np.log1p(20 * np.expm1(2)) / 2 - 1, 0.95 / 0.1157
    assert population.shape != "straight"
    assert low < 1.1 * if_it_bends_on
    assert high > 0.7 * at_its_present_rate


def test_a_stated_gamma_model_learns_only_its_noise_from_a_lone_unit():
    readings = trace(*wear.life("gamma", np.random.default_rng(0))[:2])
    population = learn([readings], model="gamma", stated={"shape_rate": 40, "scale": 0.025}, margin=1)
    assert population.learned == ["noise"]
    assert median(population, "noise") < 0.01

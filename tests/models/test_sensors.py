"""The sensor model against seeded simulations of fleets that it has not seen."""

from dataclasses import fields, replace

import numpy as np
import pytest

from app.models.errors import NotEnoughData
from app.models.forecast import reliability_at
from app.models.sensors import features
from app.models.sensors.model import fit, from_arrays, screen, to_arrays
from app.models.sensors.outlook import look, reliability
from app.models.sensors.policy import THRESHOLDS, cost_rates, cycles_at
from app.models.sensors.regimes import find_regimes
from app.models.sensors.score import Scorer
from tests.support.sensor_fleet import GAINS, clogging, fleet, until

AHEAD = np.linspace(0, 400, 801)


def by_age(age):
    """The simulation's own life distribution."""
    return lambda ahead: np.exp((max(age - 5, 0) / 220) ** 4 - (np.maximum(age + ahead - 5, 0) / 220) ** 4)


def forecast(model, history, age):
    return reliability(model, look(model, until(history, age)), age, by_age(age))


def median(curve):
    return np.interp(-0.5, -curve(AHEAD), AHEAD)


def coverage(model, lives):
    """At one age in each life, drawn without regard to its length."""
    ages = np.random.default_rng(0).uniform(15, 300, len(lives))
    alive = [(life, age) for life, age in zip(lives, ages, strict=True) if age < life.length]
    left = np.array([reliability_at(forecast(model, life, age), life.length - age) for life, age in alive])
    return np.mean((left > 0.05) & (left < 0.95))


def without(history, sensor):
    keep = [index != sensor for index in range(len(history.ages))]
    ages = [each if kept else each[:0] for each, kept in zip(history.ages, keep, strict=True)]
    values = [each if kept else each[:0] for each, kept in zip(history.values, keep, strict=True)]
    return replace(history, ages=ages, values=values)


@pytest.fixture(scope="module")
def model():
    return fit(fleet(1, 150))


@pytest.fixture(scope="module")
def unit():
    return next(life for life in fleet(2, 20) if 190 < life.length < 230)


@pytest.mark.slow
def test_intervals_hold_nine_truths_in_ten(model):
    assert 0.87 <= coverage(model, fleet(3, 1500)) <= 0.93


@pytest.mark.slow
def test_intervals_learned_from_few_failures_still_hold_nine_truths_in_ten():
    random, held = np.random.default_rng(0), []
    for _ in range(5):
        model = fit([clogging(random) for _ in range(7)])
        for life in (clogging(random) for _ in range(40)):
            outlook = look(model, until(life, life.length * random.uniform(0.5, 0.98)))
            left = reliability(model, outlook, outlook.read_at, lambda ahead: np.exp(-ahead / 100))
            held.append(0.05 < reliability_at(left, life.length - outlook.read_at) < 0.95)
    assert 0.87 <= np.mean(held) <= 0.97


@pytest.mark.slow
def test_running_units_irregular_readings_and_missing_sensors_keep_intervals_honest():
    random = np.random.default_rng(4)
    lives = [until(life, random.uniform(10, 330)) for life in fleet(4, 200, irregular=True)]
    lives = [without(life, 1) if index % 5 == 0 else life for index, life in enumerate(lives)]
    assert sum(not life.failed for life in lives) > 100
    model = fit([life for life in lives if life.readings])
    assert model.useful
    assert 0.86 <= coverage(model, fleet(5, 600, irregular=True)) <= 0.94


@pytest.mark.slow
def test_intervals_allow_for_the_slow_units_of_a_fleet_that_started_all_at_once():
    lives = fleet(6, 120)
    model = fit([until(life, 140) for life in lives])
    alive = [life for life in fleet(7, 250) if life.length > 140]
    left = np.array([reliability_at(forecast(model, life, 140), life.length - 140) for life in alive])
    assert 0.8 <= np.mean((left > 0.05) & (left < 0.95)) <= 0.99


def test_a_rounded_sensor_that_wears_marks_no_regime():
    lives = [until(life, 100) for life in fleet(8, 60, gains=(3.0, 3.0, 3.0))]
    # Units differ by more than they have worn, and all three sensors show that alike.
    offsets = np.random.default_rng(8).normal(0, 0.8, len(lives))
    lives = [
        replace(life, values=[np.round(each + offset) for each in life.values])
        for life, offset in zip(lives, offsets, strict=True)
    ]
    assert len(find_regimes(lives).centres) == 1


@pytest.mark.slow
def test_a_sensor_that_ends_orders_of_magnitude_higher_is_read_as_well_as_its_logarithm():
    lives = fleet(9, 30, gains=(4.0,))
    raised = [replace(life, values=[np.exp(2 * (each - 50)) for each in life.values]) for life in lives]
    assert fit(raised).error < 1.1 * fit(lives).error


def test_the_drivers_are_the_sensors_that_move(model):
    assert model.useful and model.error < 0.7 * model.error_from_age
    assert model.profile.share[3] == 0 and model.profile.share[:3].min() > 0.2
    assert list(np.sign(model.profile.worn - model.profile.new)[:3]) == list(np.sign(GAINS[:3]))


def test_sensors_that_say_nothing_lose_to_age():
    assert not fit(fleet(6, 30, gains=(0, 0, 0), gap=8)).useful


def test_regimes_are_found_and_wear_is_not_mistaken_for_one():
    assert len(find_regimes(fleet(7, 20, regimes=4)).centres) == 4
    rounded = [replace(life, values=[each.round() for each in life.values]) for life in fleet(7, 20)]
    assert len(find_regimes(rounded).centres) == 1


def test_screening_keeps_the_telling_sensors_and_the_one_that_tells_the_regime():
    relevance = screen(fleet(8, 12, gains=(*GAINS[:3], *[0] * 20), regimes=3, gap=5))
    assert set(np.argsort(-relevance)[:4]) == {0, 1, 2, 23}


def test_units_of_time_and_of_readings_change_nothing():
    def rescaled(life):
        values = [1e-6 * each + 3e-4 for each in life.values]
        return replace(
            life, ages=[3600 * each for each in life.ages], values=values, length=3600 * life.length
        )

    lives = [replace(life, ages=[*life.ages, life.ages[0]]) for life in fleet(9, 13, gap=8)]
    lives = [
        replace(life, values=[*life.values, 0 * life.ages[0] + 7]) for life in lives
    ]  # a constant sensor
    here, there = fit(lives[1:]), fit([rescaled(life) for life in lives[1:]])
    now = until(lives[0], 0.7 * lives[0].length)
    first = reliability(here, look(here, now), now.length, np.ones_like)(AHEAD)
    second = reliability(there, look(there, rescaled(now)), 3600 * now.length, np.ones_like)(3600 * AHEAD)
    assert first[-1] < 0.5
    assert second == pytest.approx(first, abs=2e-3)


def test_reliability_starts_at_one_never_rises_and_ends_on_the_life_model(model, unit):
    curve = forecast(model, unit, 40)
    assert curve(AHEAD)[0] == 1 and np.all(np.diff(curve(AHEAD)) <= 0)
    beyond = model.cap + np.array([10.0, 60.0])
    assert np.divide(*curve(beyond)) == pytest.approx(np.divide(*by_age(40)(beyond)))


def test_time_since_the_last_reading_counts(model, unit):
    outlook = look(model, until(unit, 150))
    then, now = (reliability(model, outlook, age, by_age(age)) for age in (150, 170))
    assert now(AHEAD[:100]) == pytest.approx(then(20 + AHEAD[:100]) / reliability_at(then, 20))


def test_intervals_still_hold_when_the_two_best_sensors_are_missing(model):
    lives = [without(without(life, 0), 1) for life in fleet(15, 400)]
    assert list(look(model, lives[0]).silent) == [True, True, False, False]
    assert coverage(model, lives) > 0.8


def test_a_wild_reading_is_flagged_and_hardly_moves_the_forecast(model, unit):
    now = until(unit, 150)
    wild = replace(now, values=[np.append(now.values[0][:-1], 32767), *now.values[1:]])
    assert not look(model, now).unusual.any()
    assert list(look(model, wild).unusual) == [True, False, False, False]
    assert median(forecast(model, wild, 150)) == pytest.approx(median(forecast(model, now, 150)), rel=0.15)


def test_readings_far_past_the_failure_level_never_look_healthy(model, unit):
    now = until(unit, 150)
    drift = [10 * gain * (now.ages[0] / 150) ** 4 for gain in GAINS]
    runaway = replace(now, values=[each + more for each, more in zip(now.values, drift, strict=True)])
    assert look(model, runaway).unusual[:3].all()
    assert median(forecast(model, runaway, 150)) < 20


def test_sensors_in_range_but_at_odds_with_each_other_are_flagged():
    model = fit(fleet(10, 15, gains=(30, 30, 30), gap=8))
    now = until(fleet(11, 1, gains=(30, 30, 30), gap=8)[0], 60)
    odd = replace(now, values=[now.values[0] + 20 * now.ages[0] / 60, *now.values[1:]])
    assert not look(model, now).unusual_together
    assert look(model, odd).unusual_together and not look(model, odd).unusual.any()


def test_the_threshold_costs_what_a_simulation_of_the_policy_does(model):
    lead, corrective = 5, 10
    scorers = [
        Scorer(*each) for each in zip(*(getattr(model.scorer, f.name) for f in fields(Scorer)), strict=True)
    ]
    levels, cost, time = THRESHOLDS * model.cap, 0, 0
    for life in fleet(12, 400):
        seen = features.describe(model.regimes.standardise(life), model.scales, float(model.typical))
        layers, ages = model.filling.fill(seen), np.column_stack([seen.ages, 0 * seen.ages])
        medians = (
            model.calibration.median(np.mean([each(layers, ages) for each in scorers], axis=0)) * model.cap
        )
        reached = medians[:, None] <= levels
        done = np.where(reached.any(axis=0), seen.ages[reached.argmax(axis=0)] * model.typical + lead, np.inf)
        cost, time = cost + np.where(done < life.length, 1, corrective), time + np.minimum(done, life.length)
    simulated = cost / time
    cycles = cycles_at(model.crossings, model.calibration, model.cap, lead)
    rates = cost_rates(*cycles, preventive=1, corrective=corrective)
    best = rates.argmin()
    assert rates[best] == pytest.approx(simulated[best], rel=0.07)
    assert cycles[1][best] == pytest.approx(time[best] / 400, rel=0.05)
    assert simulated[best] < 1.05 * simulated.min()
    assert rates[best:-5] == pytest.approx(simulated[best:-5], rel=0.1)


def test_a_fault_that_shows_only_at_the_end_gets_a_late_threshold():
    model = fit(fleet(13, 40, onset=20))
    rates = cost_rates(
        *cycles_at(model.crossings, model.calibration, model.cap, 2), preventive=1, corrective=10
    )
    assert model.useful and THRESHOLDS[rates.argmin()] * model.cap < 30


def test_fading_means_equal_their_definition_over_any_span():
    random = np.random.default_rng(0)
    times, table = np.sort(random.uniform(0, 2000, 900)), random.normal(size=(900, 1))
    weights = np.tril(np.exp(np.minimum(times - times[:, None], 0)))
    expected = weights @ table / weights.sum(axis=1, keepdims=True)
    assert features._fading_mean(times, table, np.ones((900, 1), bool)) == pytest.approx(expected)


def test_a_stored_model_gives_the_same_forecast(model, unit):
    assert median(forecast(from_arrays(to_arrays(model)), unit, 99)) == median(forecast(model, unit, 99))


def test_too_few_failures_are_counted():
    with pytest.raises(NotEnoughData, match="2 more"):
        fit(fleet(0, 3))


@pytest.mark.parametrize("kind", ["constant", "one reading", "same length", "huge"])
def test_degenerate_histories_give_a_finite_model(kind):
    lives = fleet(14, 6, gap=20)
    if kind == "constant":
        lives = [replace(life, values=[0 * each for each in life.values]) for life in lives]
    if kind == "one reading":
        lives = [replace(until(life, 20), length=life.length, failed=True) for life in lives]
    if kind == "same length":
        lives = [replace(until(life, 60), failed=True) for life in lives]
    if kind == "huge":
        lives = [replace(life, values=[1e28 * each for each in life.values]) for life in lives]
    with np.errstate(all="raise", under="ignore"):
        model = fit(lives)
        assert np.isfinite(forecast(model, lives[0], 30)(AHEAD)).all()
    assert all(np.isfinite(each).all() for each in to_arrays(model).values())
    assert kind == "huge" or not model.useful

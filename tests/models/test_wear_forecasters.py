"""The forecasters, their combination and covariates, on simulated wear whose truth is known."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from app.models.forecast import time_to_probability
from app.models.wear import censored, covariates, retiming
from app.models.wear.learning import learn
from app.models.wear.progress import Progress, progress_of
from app.models.wear.regression import Regression
from app.models.wear.threshold import Policies
from app.models.wear.tracking import track
from tests.support import wear
from tests.support.wear import trace

AGES = np.linspace(0, 1, 41)
NOISE = np.random.default_rng(0).normal(0, 0.005, 41)


def unit_of(own, peers=()):
    population = learn([own, *peers], model="auto", stated={}, margin=1, limit=1)
    return track(population, own, 0, 0, 1)


def quantiles(outlook):
    return [time_to_probability(outlook.reliability, share, 1) for share in (0.05, 0.5, 0.95)]


def alone(levels):
    return quantiles(unit_of(trace(AGES, levels)).outlook(1))


@pytest.mark.parametrize(
    "levels",
    [NOISE, 0 * AGES, 0.05 * np.sin(13 * AGES) + NOISE, 0.4 * -np.expm1(-25 * AGES) + NOISE],
    ids=["flat", "constant", "a swing", "run in"],
)
def test_a_lone_unit_that_has_stopped_wearing_has_a_hazard_of_about_one_over_its_age(levels):
    low, middle, high = alone(levels)
    assert low < 0.2
    assert 0.3 < middle < 2.5
    assert high > 1.5


def test_a_lone_straight_line_is_believed_more_the_further_it_has_come():
    shares = [alone(gone * AGES + NOISE / 5)[1] / (1 / gone - 1) for gone in (0.05, 0.5, 0.9)]
    assert shares[0] < 0.5
    assert shares[1:] == pytest.approx([1, 1], abs=0.15)


def test_an_older_flat_peer_lengthens_a_flat_units_life():
    beside = unit_of(trace(AGES, NOISE), [trace(20 * AGES, NOISE[::-1])])
    assert quantiles(beside.outlook(1))[1] > 8


def test_a_new_unit_learns_from_a_peer_that_is_only_half_worn():
    unit = unit_of(trace(AGES, AGES / 2 + NOISE))
    low, middle, high = quantiles(unit.successor(unit.speed).outlook(0))
    assert low < 1.2 < middle < 2.4 < high


def test_a_new_unit_lasts_as_long_as_a_hundred_peers_have_unless_it_wears_faster():
    random, ages = np.random.default_rng(0), AGES[::4]
    peers = [
        trace(ages, ages / 4 * random.lognormal(0, 0.2) + random.normal(0, 0.005, 11)) for _ in range(100)
    ]
    fast = unit_of(trace(ages[:5], 1.5 * ages[:5] + NOISE[:5]), peers)
    # With no failure in n, a chance above 1 − 0.05^(1/n) is ruled out at 95%.
    assert fast.successor(fast.speed).outlook(0).reliability(np.ones(1))[0] > 0.05 ** (1 / 100)
    assert quantiles(fast.outlook(0.4))[0] < 1 / 1.5 - 0.4


def lines(lives, until=np.inf):
    """Exact straight lives, seen up to an age."""
    paths = [(ages := np.linspace(0, min(life, until), 30), ages / life) for life in lives]
    return [Progress(replace(trace(*path), running=True), path[1], 0.0, 0.0, 0.0) for path in paths]


def test_the_regression_finds_the_time_left_of_exact_straight_lives():
    regression = Regression(lines(np.random.default_rng(0).lognormal(0, 0.3, 40)), 1.0)
    (own,) = lines([1.3], until=0.6)
    low, middle, high = np.exp(regression.log_quantiles(own, np.array([-1.645, 0, 1.645])))
    assert middle == pytest.approx(0.7, rel=0.03)
    assert high < 1.25 * low


def test_the_regression_counts_the_units_that_are_still_flat():
    onsets = stats.lognorm(0.5).ppf((np.arange(60) + 0.5) / 60)
    ages = np.linspace(0, 1.1, 56)
    levels = np.maximum(ages - onsets[:, None], 0) / 0.1
    lives = [
        Progress(replace(trace(ages, each), name=str(at)), each, 0, 0, 0) for at, each in enumerate(levels)
    ]
    own = Progress(trace(ages[:26], np.zeros(26)), np.zeros(26), 0, 0, 0)
    with_all, ended_only = (
        0.5 + np.exp(Regression(each, 1.0).log_quantiles(own, np.zeros(1))[0]) for each in (lives, lives[:30])
    )
    truth = 0.1 + np.median(onsets[onsets > 0.5])
    assert with_all == pytest.approx(truth, rel=0.1)
    assert ended_only < 0.85 * truth


def test_the_lifetime_forecaster_gives_the_lognormals_time_left_though_most_lives_still_run():
    life = stats.lognorm(0.3)
    lives = lines(life.ppf((np.arange(100) + 0.5) / 100), until=0.75)
    (own,) = lines([5.0], until=0.75)
    found = np.exp(Regression(lives, 1.0).by_age(own, stats.norm.ppf([0.05, 0.5, 0.95])))
    assert found == pytest.approx(life.isf(life.sf(0.75) * np.array([0.95, 0.5, 0.05])) - 0.75, rel=0.1)


def test_the_first_units_to_wear_out_do_not_make_the_slower_ones_look_like_them():
    random = np.random.default_rng(0)
    paces = stats.lognorm(0.3).ppf((np.arange(40) + 0.5) / 40)
    units = [trace(AGES[:23], pace * AGES[:23] + random.normal(0, 0.005, 23)) for pace in paces]
    units = [replace(each, running=True) for each in units]
    population = learn(units, model="auto", stated={}, margin=1, limit=1)
    for at in (10, 20, 30):
        unit = track(population, units[at], 0, 0, 1)
        low, middle, high = quantiles(unit.outlook(AGES[22]))
        left = 1 / paces[at] - AGES[22]
        assert not unit.end_unseen
        assert low < left < high
        assert middle == pytest.approx(left, rel=0.2)


def test_a_past_life_is_not_filtered_with_what_only_its_later_readings_showed():
    random = np.random.default_rng(0)
    lives = [trace(*wear.life("power", random)[:2]) for _ in range(6)]
    typical = learn(lives, model="auto", stated={}, margin=1, limit=1).draws.middle
    whole, then = progress_of([lives[0], lives[0].until(8)], typical, 1)
    assert whole.levels[:9] == pytest.approx(then.levels, abs=1e-6)


def test_the_process_earns_most_weight_where_it_is_right_and_little_where_it_is_not():
    def weight(kind):
        random = np.random.default_rng(0)
        lives = [trace(*wear.life(kind, random)[:2]) for _ in range(12)]
        return learn(lives, model="auto", stated={}, margin=1, limit=1).stacked[0]

    assert weight("paris") > 2 * weight("knee")


@pytest.mark.parametrize(("middle", "spread"), [(0.2, 0.05), (0.5, 1.0), (4.0, 0.4)])
def test_a_retimed_outlook_has_the_wanted_quantiles_in_its_life_its_band_and_its_paths(middle, spread):
    ages, levels, _ = wear.life("noisy_wiener", np.random.default_rng(0))
    trend = unit_of(trace(ages[:15], levels[:15])).trend(ages[14])
    outlook = retiming.retimed(trend, np.log(middle) + spread * retiming.SCORES, 0.0)
    wanted = stats.lognorm(spread, scale=middle).ppf([0.05, 0.5, 0.95])
    assert quantiles(outlook) == pytest.approx(wanted, rel=0.03)
    assert outlook.band(wanted[1:2], np.array([0.5]))[0, 0] == pytest.approx(1, abs=0.05)
    assert np.mean(outlook.sample(wanted[:2], 4000, 0) < 1, axis=0) == pytest.approx([0.95, 0.5], abs=0.04)
    assert outlook.survival(wanted[0], np.zeros(1), first_passage=True)[0] == pytest.approx(0.95, abs=0.015)


def test_a_threshold_for_rare_readings_costs_what_a_simulation_of_its_policy_does():
    stated = {"drift": 1, "diffusion": 0.1, "noise": 0, "rate_spread": 0.2}
    new = track(learn([], model="wiener", stated=stated, margin=1), trace([], []), 0, 0, 1).like_new()
    always, rarely = (Policies(new, 1, 7, lead_time=0.02, gap=gap).watched() for gap in (0, 0.16))
    random, steps, tick = np.random.default_rng(0), np.arange(1000), 0.002
    gains = random.normal(tick * random.lognormal(0, 0.2, (2000, 1)), 0.1 * tick**0.5, (2000, len(steps)))
    levels = np.cumsum(gains, axis=1)
    failure = np.argmax((levels >= 1) | (steps == steps[-1]), axis=1)
    # What is known at each step: the last reading, carried on at the type's rate.
    known = levels[:, steps - steps % 80] + tick * (steps % 80)

    def cost(level):
        done = np.argmax((known >= level) | (steps == steps[-1]), axis=1) + 10
        return (1 + 6 * np.mean(failure <= done)) / (tick * np.minimum(failure, done).mean())

    assert rarely.cost_rate == pytest.approx(cost(rarely.level), rel=0.05)
    assert cost(rarely.level) < 1.03 * min(map(cost, np.linspace(0.7, 0.95, 11)))
    assert cost(always.level) > 1.3 * cost(rarely.level)


def test_the_first_ended_life_does_not_have_the_next_replaced_too_young_to_learn_from():
    unit = unit_of(trace(AGES[:19], AGES[:19] + NOISE[:19]), [trace(AGES, AGES + NOISE[::-1])])
    # The limit is 0.15 + 0.07 away at a level of 0.78.
    assert 0.65 < Policies(unit.like_new(), 1, 10, lead_time=0.15, gap=0.07).watched().level < 0.85


def after_onset(onset, age):
    ages = np.arange(0, age + 0.01, 0.05)
    noise = np.random.default_rng(round(100 * onset)).normal(0, 0.015, len(ages))
    return trace(ages, 2.5 * np.maximum(ages - onset, 0) + noise)


def test_units_replaced_soon_after_their_onset_teach_the_rate_and_the_next_runs_further():
    flat = after_onset(2, 0.4)
    peers = [after_onset(onset, onset + 0.2) for onset in (0.42, 0.58, 0.83)]
    unit = unit_of(after_onset(0.66, 0.85), [*peers, flat])
    assert (unit.population.shape, unit.end_unseen) == ("delayed", True)
    assert np.median(unit.population["drift"]) == pytest.approx(2.5, rel=0.15)
    # From a level of 0.9 the limit is 0.04 away.
    assert 0.6 < Policies(unit.like_new(), 1, 10, lead_time=0.02, gap=0.05).watched().level < 0.9

    # A flat unit is not taken to wear from now on, nor to creep to the limit with time to spare.
    waiting = track(unit.population, flat, 0, 0, 1)
    assert quantiles(waiting.outlook(0.4))[1] > 0.45
    assert Policies(waiting.like_new(), 1, 10, lead_time=0.2, gap=0.05).watched().level < 0.55


@pytest.mark.parametrize("kind", ["noisy_wiener", "power", "stages"])
def test_wear_that_begins_at_once_is_given_no_onset(kind):
    random = np.random.default_rng(0)
    lives = [trace(*wear.life(kind, random)[:2]) for _ in range(3)]
    assert learn(lives, model="auto", stated={}, margin=1).shape != "delayed"


def loaded(count, seed=0):
    """Units on a curved path, stopped at one age, whose log speed is 0.5·load, and 0.7 more in steel."""
    random, assets = np.random.default_rng(seed), []
    for _ in range(count):
        own = {"load": random.uniform(0, 4), "material": str(random.choice(["iron", "steel"]))}
        speed = np.exp(0.5 * own["load"] + 0.7 * (own["material"] == "steel") + random.normal(0, 0.1))
        levels = np.sqrt(speed * AGES / 12) + random.normal(0, 0.003, 41)
        assets.append((own | {f"idle {at}": random.random() for at in range(10)}, [trace(AGES, levels)]))
    return assets


def test_attributes_that_matter_are_found_among_those_that_do_not():
    effects = covariates.learn(loaded(24), None, 1)
    assert {column.name for column in effects.columns} == {"load", "material"}
    harsh, mild = (
        effects.speed({"load": load, "material": kind}) for load, kind in ((3, "steel"), (1, "iron"))
    )
    assert np.log(harsh / mild) == pytest.approx(1.7, rel=0.1)
    assert effects.standard_error({"material": "iron"}) > 5 * effects.standard_error(
        {"load": 2, "material": "iron"}
    )


def test_idle_attributes_are_seldom_chosen():
    def chosen(seed):
        idle = [({k: v for k, v in own.items() if "idle" in k}, traces) for own, traces in loaded(12, seed)]
        return bool(covariates.learn(idle, None, 1).columns)

    assert np.mean([chosen(seed) for seed in range(30)]) <= 0.15


def test_a_censored_fit_of_many_values_is_that_of_scipy():
    values = np.random.default_rng(0).normal(3, 0.5, 600)
    least, most = np.minimum(values, 2.8), np.where(values > 2.8, np.inf, values)
    binned = values < 2.4
    least[binned], most[binned] = np.floor(5 * values[binned]) / 5, np.ceil(5 * values[binned]) / 5
    theirs = stats.norm.fit(stats.CensoredData.interval_censored(least, most))
    ours = censored.predict(np.empty((0, 600)), least, most, np.ones(600))
    assert ours[:2] == pytest.approx(theirs, rel=0.01)

import numpy as np
import pytest

from app.methods.condition.signals import column_of
from app.models.condition.rows import weighted_means
from app.models.condition.wander import unseen_variance
from app.schemas.definitions.assets import Signal
from tests.support.machines import DAY, KINDS, MONDAY, judge, onsets, simulate, wandering


def test_weighted_means_follow_their_recurrence():
    random = np.random.default_rng(0)
    values, keep, state, expected = random.normal(size=(30, 2)), random.random(30), np.array([3.0, -1]), []
    found = weighted_means(values, keep, state)
    for row, weight in zip(values, keep, strict=True):
        expected.append(state := weight * state + (1 - weight) * row)
    assert found == pytest.approx(np.array(expected))


def test_only_a_sensor_that_wanders_is_expected_to_go_further():
    random = np.random.default_rng(1)
    white = [unseen_variance(random.normal(size=400)) for _ in range(20)]
    walks = [np.cumsum(random.normal(size=400)) for _ in range(20)]
    assert np.median(white) < 0.01
    # A walk of n steps has a variance of n / 6 about its mean, and of 4n / 3 from it after n more.
    # The estimate is a median over models of which most come back, so it is lower.
    assert 0.2 < np.median([unseen_variance(walk) for walk in walks]) / (400 * (4 / 3 - 1 / 6)) < 1


@pytest.mark.parametrize(
    ("name", "unit", "role", "kelvin"),
    [
        ("MotorSpeed", None, "drive", 0),
        ("load_side_vibration", None, "sensor", 0),
        ("phase_current", "A", "supply", 0),
        ("outside_air", "°F", "ambient", 1.8),
        ("t7", "degC", "sensor", 1),
    ],
)
def test_a_name_and_a_unit_say_what_a_signal_is(name, unit, role, kelvin):
    column = column_of(name, Signal(unit=unit))
    assert (column.role, column.kelvin) == (role, kelvin)


@pytest.mark.slow
def test_healthy_machines_of_every_kind_stay_quiet_for_a_quarter():
    machines = [simulate(seed, 91, **options) for seed, options in enumerate(KINDS.values())]
    judged = [judge(machine.times, machine.signals)[1:] for machine in machines]
    assert all(np.isfinite(scores).sum() > 700 for _, scores, _ in judged)
    assert sum(len(onsets(times, abnormal)) for times, _, abnormal in judged) <= len(machines) / 4


@pytest.mark.parametrize("named", [True, False])
def test_a_fault_smaller_than_the_swing_of_the_load_is_one_episode(named):
    """Its load first changes on day 4, which without a name is abnormal once."""
    machine = simulate(2, 60)
    machine.signals["vibration"] *= 1 + 0.3 * machine.after(44)
    signals = (
        machine.signals if named else {f"s{at}": each for at, each in enumerate(machine.signals.values())}
    )
    course, times, _, abnormal = judge(machine.times, signals)
    (onset,) = (each for each in onsets(times, abnormal) if named or each > MONDAY + 7 * DAY)
    assert 44 < (onset - MONDAY) / DAY < 45
    assert list(machine.signals)[course.follower.episode.departures[0].column] == "vibration"


def test_sensors_that_part_company_are_abnormal_though_each_is_in_range():
    random = np.random.default_rng(3)
    times, common = MONDAY + np.arange(3000.0), wandering(random, 3000, 20)
    one, other = (100 + common + random.normal(0, 0.1, 3000) for _ in range(2))
    one[2500:], other[2500:] = 102 + random.normal(0, 0.1, 500), 98 + random.normal(0, 0.1, 500)
    course, at, _, abnormal = judge(times, {"a": one, "b": other}, times[1999])
    assert 2500 < onsets(at, abnormal).item() - MONDAY < 2530
    assert all(each.score < 1 for each in course.follower.episode.departures)


def test_wild_readings_and_error_codes_open_no_episode():
    machine = simulate(4, 50, stops=False)
    machine.signals["vibration"][900::37], machine.signals["pressure"][1000:1030] = 80.0, -9999
    assert not judge(machine.times, machine.signals)[3].any()


def test_judgements_depend_neither_on_later_readings_nor_on_how_they_are_cut_up():
    machine = simulate(5, 40, 1800)
    machine.signals["bearing_temperature"] += 9 * machine.after(31)
    _, times, scores, abnormal = judge(machine.times, machine.signals)
    _, *in_parts = judge(machine.times, machine.signals, cuts=MONDAY + 600 * np.arange(7, 5700, 331))
    _, *early = judge(machine.times[:1600], {name: each[:1600] for name, each in machine.signals.items()})
    assert abnormal[: len(early[0])].any()
    for other in (in_parts, early):
        for whole, part in zip((times, scores, abnormal), other, strict=True):
            np.testing.assert_allclose(whole[: len(part)], part, rtol=1e-9)


def test_a_sensor_that_was_dead_for_a_while_is_not_learned_as_that():
    machine = simulate(6, 30, stops=False)
    spell = machine.after(8) & ~machine.after(12)
    sound = judge(machine.times, machine.signals)[0].follower.normal
    machine.signals["pressure"][spell], machine.signals["vibration"][spell] = 0, 2
    course, _, _, abnormal = judge(machine.times, machine.signals)
    assert not abnormal.any() and course.learned_until >= MONDAY + 28 * DAY
    for learned, expected in zip(course.follower.normal.sensors, sound.sensors, strict=True):
        assert learned.allowance == pytest.approx(expected.allowance, rel=0.3)

"""Sensor faults are found in simulated signals, and not in sound ones."""

import numpy as np
import pytest

from app.models.signal_faults import gaps, sentinels, stuck_runs, usual_interval

SOUND = {
    "noise": lambda random: random.normal(size=5000),
    "coarse": lambda random: random.normal(0, 0.3, 5000).round(),
    "drifting": lambda random: np.cumsum(random.normal(0, 0.05, 5000)).round(1),
    "switch": lambda random: np.cumsum(random.random(5000) < 0.01) % 2.0,
}


@pytest.mark.parametrize("kind", SOUND)
def test_sound_signals_are_hardly_ever_called_stuck(kind):
    alarms = [len(stuck_runs(SOUND[kind](np.random.default_rng(seed)))[0]) for seed in range(100)]
    assert np.count_nonzero(alarms) <= 2


def test_every_frozen_stretch_is_found_longest_first():
    values = np.random.default_rng(0).normal(size=1000)
    values[100:115], values[900:] = 3, 4
    assert [each.tolist() for each in stuck_runs(values)] == [[900, 100], [100, 15]]
    assert stuck_runs(np.ones(40))[1].tolist() == [40]
    assert stuck_runs(np.array([]))[1].tolist() == []


def test_a_code_is_a_sentinel_only_far_from_the_other_values():
    assert sentinels(np.array([20, 21, -32768, 22, 9999.0])).tolist() == [False, False, True, False, True]
    assert not sentinels(np.arange(9990.0, 10000)).any()
    assert sentinels(np.full(3, 65535.0)).all()


def test_readings_taken_in_threes_have_a_gap_only_where_a_round_was_missed():
    times = (np.delete(np.arange(30), range(10, 17))[:, None] * 1000 + np.arange(3.0)).ravel()
    assert gaps(times, 5 * usual_interval(times)).tolist() == [29]

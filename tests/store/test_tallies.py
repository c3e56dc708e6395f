"""Readings that are only tallied count everywhere, exactly as those in their signals' own rows do."""

import random

import pytest
from sqlalchemy import text

from app.schemas.times import parse_microseconds
from app.store import assets
from app.store.readings import rollups, steps, tallies
from tests.support.history import START, define, listed, reading, send

NAMES = [(asset, signal) for asset in ("fan", "pump") for signal in ("gap", "heat", "load")]


def tallied(database, asset):
    """How many readings are in each entry of an asset's tally."""
    with database.snapshot() as connection:
        return tallies.read(connection, [asset]).entries["count"].tolist()


def assert_tells_of(client, database, held):
    """`held` has the value of each (asset, signal, second), or None for a bad reading."""
    for asset in ("fan", "pump"):
        expected = {}
        for signal in {signal for owner, signal, _ in held if owner == asset}:
            own = {second: value for (*name, second), value in held.items() if name == [asset, signal]}
            expected[signal] = (len(own), list(own.values()).count(None), min(own), max(own))
        assert expected == {
            each["signal"]: (
                each["readings"],
                each["bad"],
                *(parse_microseconds(each[end]) / 1e6 - START for end in ("first_at", "last_at")),
            )
            for each in listed(client, f"assets/{asset}/signals")
        }
        with database.snapshot() as connection:
            last = assets.get(connection, asset).last_record
        assert last == max((START + each[-1] for each in expected.values()), default=None)


@pytest.mark.parametrize("seed", range(2))
def test_any_run_of_batches_and_changes_is_counted_as_a_plain_model_counts_it(client, database, seed):
    choose, held, now, seen = random.Random(seed), {}, 100, set()
    for asset in ("fan", "pump"):
        define(client, asset)
    for turn in range(40):
        step = choose.choice(["new"] * 6 + ["old", "old", "correct", "remove", "define"])
        if step == "remove" and held:
            asset, signal, _ = choose.choice(sorted(held))
            period = {"start": START + now - 2, "end": START + now + 0.5}
            client.delete(
                "/v1/readings", params={"asset": asset, "signal": signal, **period}
            ).raise_for_status()
            held = {
                key: value for key, value in held.items() if key[:2] != (asset, signal) or key[2] < now - 2
            }
        elif step == "define":
            define(client, choose.choice(["fan", "pump"]), name=f"version {turn}")
        else:
            now += 2 * (step == "new")
            seconds = range(now - (1 if step == "new" else 6), now + 1)
            batch = {
                (*name, second): choose.choice([1.0] * 15 + [2.0] * 4 + [None])
                for name in choose.sample(NAMES, choose.randint(1, 6))
                for second in choose.sample(seconds, choose.randint(1, 2))
            }
            rows = [
                reading(second, value, asset, signal, quality=value is not None)
                for (asset, signal, second), value in batch.items()
            ]
            same = sum(held.get(key, "none") == value for key, value in batch.items())
            others = [at for at, (key, value) in enumerate(batch.items()) if held.get(key, value) != value]
            replace = step == "correct"
            conflicts = [] if replace else others
            outcome = (len(batch) - same - len(conflicts), same, 0, conflicts)
            assert send(client, "readings", rows, replace=replace) == outcome
            held = held | batch if replace else batch | held
        assert_tells_of(client, database, held)
        seen.update(tallied(database, "pump"))
    assert max(seen) > 2
    refusal = client.delete("/v1/assets/pump").json()["detail"]
    assert f"readings: {sum(asset == 'pump' for asset, *_ in held)};" in refusal


def test_tallied_readings_are_rolled_up_in_their_turn(client, database):
    define(client, "pump")
    for first in range(0, 3 * rollups.BLOCK, 128):
        send(client, "readings", [reading(second) for second in range(first, first + 128)])
    with database.snapshot() as connection:
        unrolled = connection.scalar(text("SELECT unrolled FROM signals"))
        rolled = connection.scalar(text("SELECT sum(count) FROM rollups"))
    assert rolled >= 2 * rollups.BLOCK
    assert rolled + unrolled + sum(tallied(database, "pump")) == 3 * rollups.BLOCK


def test_a_small_batch_does_not_carry_a_large_tally_along(client, database):
    define(client, "pump")
    for second in (0, 1):
        send(client, "readings", [reading(second, signal=f"s{number}") for number in range(100)])
    assert tallied(database, "pump") == [1] * 100
    send(client, "readings", [reading(2, signal="s0")])
    assert tallied(database, "pump") == [2]
    assert sorted(each["readings"] for each in listed(client, "assets/pump/signals")) == [2] * 99 + [3]
    assert send(client, "readings", [reading(1, signal="s7")]) == (0, 1, 0, [])


def test_the_stamp_of_the_past_ignores_later_readings_but_sees_tallied_earlier_ones(client, database):
    def stamp():
        with database.snapshot() as connection:
            return steps.stamp_before(connection, [("pump", "gap")], (START + 10) * 10**6)

    define(client, "pump")
    stamps = []
    for second in (0, 5, 20):
        send(client, "readings", [reading(second)])
        stamps.append(stamp())
    assert tallied(database, "pump") == [2]
    assert stamps[0] != stamps[1] == stamps[2]


def test_parked_readings_meet_the_tallied_ones_of_the_signal_that_they_join(client):
    define(client, "pump")
    for second in (0, 1):
        send(client, "readings", [reading(second)])
    send(client, "readings", [{"tag": "g", "time": START + second, "value": 1.0} for second in (1, 2)])
    define(client, "pump", signals={"gap": {"tags": ["g"]}})
    assert [each["readings"] for each in listed(client, "assets/pump/signals")] == [3]

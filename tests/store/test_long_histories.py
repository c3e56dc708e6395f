"""Long histories: roll-ups, thinning, downsampling, retention and partitions, against the raw readings."""

from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime

import numpy as np
import pytest
from sqlalchemy import text

from app.settings import Settings
from app.store import fits
from app.store.admin import upkeep
from app.store.admin.migrate import migrate
from app.store.assets import changes
from app.store.database import Database
from app.store.readings import partitions, series, tallies
from app.store.readings.series import Window
from tests.support.history import START, define, event, listed, reading, send, values


def post(client, seconds, levels, signal="gap", **options):
    rows = [reading(int(at), float(level), signal=signal) for at, level in zip(seconds, levels, strict=True)]
    return send(client, "readings", rows, **options)


def window(first=None, last=10**8, signal="gap"):
    return Window("pump", signal, None if first is None else START + first, START + last)


def read(database, function, asked):
    with database.snapshot() as connection:
        return function(connection, asked) if function is series.mean else function(connection, [asked])[0]


def scalar(database, statement):
    with database.transaction() as connection:
        return connection.scalar(text(statement))


def downsampled(client, points, **period):
    rows = listed(client, "readings", asset="pump", signal="gap", points=points, **period)
    return {round(datetime.fromisoformat(row["time"]).timestamp()) - START: row["value"] for row in rows}


def test_a_short_window_gives_every_good_reading_with_both_ends(client, database):
    define(client, "pump")
    post(client, range(10), range(10))
    send(client, "readings", [reading(4, 99, quality="bad")], replace=True)
    with database.snapshot() as connection:
        windows = [window(2, 6), window(signal="none"), window(None, 1), window(50, 60)]
        found = series.thinned(connection, windows)
    assert [each.values.tolist() for each in found] == [[2, 3, 5, 6], [], [0, 1], []]
    assert (found[0].count, (found[0].times - START).tolist()) == (4, [2, 3, 5, 6])
    assert (read(database, series.mean, window(2, 6)), read(database, series.mean, window(50))) == (4, None)


@pytest.mark.slow
def test_answers_match_the_raw_readings_whatever_the_order_of_arrival_and_the_state_of_roll_ups(
    client, database
):
    generator = np.random.default_rng(3)
    seconds = np.cumsum(generator.integers(1, 20, 12_000))
    levels = np.cumsum(generator.random(12_000)) % 900
    levels[[511, 1024, 7000]] = 0  # drop-outs, two of them at the edge of a block
    define(client, "pump")
    post(client, seconds, levels, "ordered")
    shuffled = generator.permutation(12_000)
    post(client, seconds[shuffled[:11_000]], levels[shuffled[:11_000]], "shuffled")
    for late in np.array_split(shuffled[11_000:], 25):
        post(client, seconds[late], levels[late], "shuffled")
    for chunk in np.array_split(np.arange(12_000), 7)[::-1]:
        post(client, seconds[chunk], levels[chunk], "reversed")
    for up_to_date in (False, True):
        assert (scalar(database, "SELECT count(*) FROM rollups WHERE stale") == 0) == up_to_date
        for first, last in [(0, 11_999), (300, 9_000), (5_000, 5_700)]:
            inside, edges = slice(first, last + 1), (seconds[first], seconds[last])
            windows = [window(*edges, signal) for signal in ("ordered", "shuffled", "reversed")]
            for function in (series.thinned, series.meters):
                one, *others = (read(database, function, each) for each in windows)
                assert all(np.array_equal(one.times, other.times) for other in others)
                assert {each.count for each in (one, *others)} == {last - first + 1}
                places = np.searchsorted(seconds, one.times - START)
                assert np.array_equal(one.values, levels[places])
                assert places[0] == first and np.array_equal(places[-200:], np.arange(last - 199, last + 1))
                assert function is series.meters or 450 < len(places) <= 600
            falls = np.flatnonzero(np.diff(levels[inside]) < 0) + first
            assert np.isin(np.clip(falls[:, None] + np.arange(-3, 5), first, last), places).all()
            for each in windows:
                assert read(database, series.mean, each) == pytest.approx(levels[inside].mean(), rel=1e-12)
        upkeep.run(database, Settings())


def test_later_readings_do_not_change_what_a_window_gives(client, database):
    define(client, "pump")
    post(client, range(2000), np.sin(range(2000)))
    before = read(database, series.meters, window(None, 1999))
    post(client, range(2000, 5000), np.sin(range(3000)))
    after = read(database, series.meters, window(None, 1999))
    assert (before.count, before.times.tolist()) == (after.count, after.times.tolist())


def test_readings_that_come_in_bursts_are_not_thinned_away(client, database):
    define(client, "pump")
    seconds = [-(10**9), *range(1500), *range(10**7, 10**7 + 1500)]
    post(client, seconds, np.ones(3001))
    times = read(database, series.thinned, window()).times - START
    assert np.count_nonzero((times >= 0) & (times < 1500)) > 100


def test_corrections_and_removals_reach_through_the_roll_ups(client, database):
    define(client, "pump")
    post(client, range(5000), np.ones(5000))
    scattered = [10, 2500, 4000]
    assert post(client, scattered, [1, 1, 2]) == (0, 2, 0, [2])
    post(client, [2500], [5001], replace=True)
    assert (read(database, series.mean, window()), downsampled(client, 4)[2500]) == (2, 5001)
    client.delete(f"/v1/readings?asset=pump&signal=gap&start={START + 1000}&end={START + 2999}")
    assert (read(database, series.mean, window()), read(database, series.thinned, window()).count) == (
        1,
        3000,
    )
    assert set(downsampled(client, 10).values()) == {1}


@pytest.mark.parametrize("points", [4, 11, 400])
def test_downsampling_keeps_the_lowest_and_highest_of_every_step(client, points):
    define(client, "pump")
    levels = np.random.default_rng(4).normal(size=8000)
    post(client, range(8000), levels)
    seconds = np.arange(100, 7901)
    steps = (seconds - 100) * 10**6 // (7800 * 10**6 // (points // 2 - 1) + 1)
    groups = [seconds[steps == step] for step in np.unique(steps)]
    expected = {100, 7900} | {
        group[pick(levels[group])] for group in groups for pick in (np.argmin, np.argmax)
    }
    assert len(expected) <= points
    assert downsampled(client, points, start=START + 100, end=START + 7900) == {
        at: levels[at] for at in expected
    }


def test_retention_keeps_what_the_models_need_and_still_knows_a_resend(client, database):
    define(client, "pump", clock={"meter": "hours"})
    seconds = np.arange(0, 20_000, 2)
    levels = np.random.default_rng(5).normal(size=10_000)
    levels[3333] = 50
    post(client, seconds, levels)
    post(client, seconds, seconds % 7002, "hours")
    post(client, -3600 * np.arange(2000), np.sin(range(2000)), "hourly")
    send(client, "events", [event(10_000, "replacement")])
    upkeep.run(database, Settings())
    assert len(values(client, signal="gap", limit=10_000)) == 10_000

    for _ in range(2):
        upkeep.run(database, Settings(retention_days=30))
    counts = {each["signal"]: each["readings"] for each in listed(client, "assets/pump/signals")}
    kept = values(client, signal="gap", limit=10_000)
    assert counts["hourly"] == 2000 and counts["gap"] == len(kept) < 2000
    assert np.isin([levels[0], *levels[4900:5100], *levels[-600:]], kept).all()
    meter = read(database, series.meters, window(signal="hours")).values
    assert meter[np.flatnonzero(np.diff(meter) < 0)[:, None] + [0, 1]].tolist() == [[7000, 0]] * 2
    assert read(database, series.mean, window()) == pytest.approx(levels.mean(), rel=1e-9)
    assert 50 not in kept and downsampled(client, 100)[6666] == 50

    assert post(client, seconds, levels) == (0, 10_000, 0, [])
    assert post(client, [6666], [0], replace=True) == (0, 0, 0, [0])
    assert post(client, [6667], [7]) == (1, 0, 0, [])
    assert client.delete(f"/v1/readings?asset=pump&signal=gap&time={START + 6666}").json() == {"removed": 1}
    assert max(downsampled(client, 100).values()) == 7
    levels[3333] = 7
    assert read(database, series.mean, window()) == pytest.approx(levels.mean(), rel=1e-9)


def test_partitions_are_made_ahead_and_never_at_the_cost_of_a_wait_or_a_reading(database_url):
    database = Database(database_url)
    migrate(database.engine)

    def create():
        with database.transaction() as connection:
            return partitions.create_ahead(connection, datetime(2031, 11, 5, tzinfo=UTC))

    def partition_of(time):
        return scalar(
            database, f"INSERT INTO readings VALUES ('{time}', 1, 1, true) RETURNING tableoid::regclass"
        )

    assert partition_of("2031-11-01") == "readings_overflow"
    with database.snapshot() as reader:
        reader.execute(text("SELECT FROM readings"))
        assert create() == []
    assert (create(), create()) == (["readings_2032_q1", "readings_2032_q2"], [])
    assert partition_of("2032-03-31 23:59:59Z") == "readings_2032_q1"
    assert partition_of("1950-01-01") == "readings_before_2025"
    assert scalar(database, "SELECT count(*) FROM readings") == 3
    database.close()


def test_a_worker_that_holds_changes_neither_blocks_a_batch_nor_hides_it(client, database):
    client.post("/v1/assets", json=[{"id": "pump"}])
    with database.transaction() as first, database.transaction() as second:
        assert (changes.take(first, 10), changes.take(second, 10)) == (["pump"], [])
        send(client, "readings", [reading(0)])
        send(client, "readings", [reading(1)])
    with database.transaction() as connection:
        assert (changes.take(connection, 1), changes.take(connection, 1)) == (["pump"], [])


def test_fits_are_kept_by_key_and_only_old_ones_beyond_the_latest_thousand_are_pruned(database):
    with database.transaction() as connection:
        for data in (b"first", b"second"):
            fits.save(connection, "key", "wear", data)
        connection.execute(
            text("INSERT INTO fits SELECT n, '', '', current_date - n FROM generate_series(1, 1100) n")
        )
        fits.prune(connection)
        assert [fits.load(connection, key) for key in ("key", "999", "1000")] == [b"first", b"", None]


def test_any_run_of_sends_corrections_and_removals_leaves_what_a_dictionary_would_hold(client, database):
    define(client, "pump")
    generator = np.random.default_rng(6)
    held = {}
    for step in range(25):
        first, length = int(generator.integers(0, 6000)), int(generator.choice([5, 300, 3000]))
        if step % 5 == 4:
            period = {"start": START + first, "end": START + first + length // 3}
            client.delete("/v1/readings", params={"asset": "pump", "signal": "gap", **period})
            held = {at: each for at, each in held.items() if not first <= at <= first + length // 3}
        else:
            replace = step % 3 == 2
            seconds = (first + generator.integers(0, length, min(length, 1200))).tolist()
            sent = [(at, (float(generator.integers(0, 3)), bool(generator.random() < 0.9))) for at in seconds]
            rows = [reading(at, value, quality=good) for at, (value, good) in sent]
            *counts, rejected = send(client, "readings", rows, replace=replace)
            before = dict(held)
            held = held | dict(sent) if replace else dict(reversed(sent)) | held
            assert counts[0] == sum(before.get(at) != each for at, each in held.items())
            assert rejected == [
                row for row, (at, each) in enumerate(sent) if held[at] != each and not replace
            ]
            assert sum(counts) + len(rejected) == len(rows)
        good = [value for value, is_good in held.values() if is_good]
        [summary] = listed(client, "assets/pump/signals")
        assert (summary["readings"], summary["bad"]) == (len(held), len(held) - len(good))
        assert read(database, series.thinned, window()).count == len(good)
        assert read(database, series.mean, window()) == pytest.approx(np.mean(good))
    assert values(client, limit=10_000) == [held[at][0] for at in sorted(held)]
    assert scalar(database, "SELECT count(*) FROM rollups") > 3


@pytest.mark.slow
def test_writers_of_every_kind_at_once_never_deadlock_and_leave_the_summaries_true(client, database):
    def work(seed):
        generator = np.random.default_rng(seed)
        for _ in range(12):
            one, other = (f"m{number}" for number in generator.permutation(3)[:2])
            first = int(generator.integers(0, 3000))
            rows = [reading(first + at, seed, asset) for asset in (one, other) for at in range(700)]
            period = f"start={START + first}&end={START + first + 300}"
            method, path, body = [
                ("POST", "readings?replace=true", rows),
                ("POST", "readings?replace=true", [{"tag": one, "time": START + first, "value": 1}, *rows]),
                ("POST", "events", [event(first, asset=one), event(first, asset=other)]),
                ("PUT", f"assets/{one}", {"signals": {"gap": {"tags": [one]}}}),
                ("DELETE", f"readings?asset={one}&signal=gap&{period}", None),
                ("DELETE", f"assets/{one}?with_history=true", None),
                ("DELETE", f"parked?tag={one}", None),
            ][generator.integers(0, 7)]
            assert client.request(method, f"/v1/{path}", json=body).status_code < 500
            if seed == 0:
                upkeep.run(database, Settings(retention_days=1))

    with ThreadPoolExecutor(5) as pool:
        list(pool.map(work, range(5)))
    with database.transaction() as connection:
        tallies.settle(connection, connection.scalars(text("SELECT id FROM assets")).all())
    miscounted = """SELECT count(*) FROM signals
        LEFT JOIN (SELECT signal_id AS id, count(*) AS held FROM readings GROUP BY 1) counted USING (id)
        WHERE count <> coalesce(held, 0)"""
    wrong_blocks = """SELECT count(*) FROM rollups block WHERE NOT stale AND total <> (
        SELECT coalesce(sum(value), 0) FROM readings WHERE signal_id = block.signal_id
        AND extract(epoch FROM time) * 1000000 BETWEEN start AND stop - 1)"""
    orphans = "SELECT count(*) FROM readings WHERE signal_id NOT IN (SELECT id FROM signals)"
    assert [scalar(database, each) for each in (miscounted, wrong_blocks, orphans)] == [0, 0, 0]

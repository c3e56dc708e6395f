"""What is read quickly is exactly what is read with care. The cases are seeded."""

import json
import random
from datetime import UTC, datetime

import pytest

from app.ingest import json_rows, line_layouts, line_protocol
from app.ingest.readings import _plainly_sound, _source_fault
from app.ingest.rows import ReadingColumns, ReadingRow, Rejection, Source

NOW = datetime(2026, 1, 1, tzinfo=UTC)
# A number goes in the place of each §.
GATEWAYS = [
    "plant,asset=pump gap=§",
    "modbus,host=a,name=press,slave_id=1,type=holding_register speed=§,torque=§,on=true,off=F",
    r'opcua,host=a,id=ns\=3;i\=1001 melt=§,Quality="OK (0x0)"',
    r'opcua,id=ns\=3;s\=Melt Quality="StatusBad (0x80000000)"',
    r'opcua,id=x DataType="Float",Quality="StatusGood (0x0)",melt=§',
    r"mqtt,asset=line\ 1,signal=Öl\,druck,quality=bad value=§",
    'm,asset=pump gap=§,quality=§,state="UNAVAILABLE"',
]
NUMBERS = ["0", "1", "2", "3", "-1.5", "+.5", "7.", "1e3", "2E-2", "1e999", "-12i", "12u", "192"]
DAMAGE = [
    *' ,="\\\n\r\t#\0\1iue.-1é\ufeff',
    "\\ ",
    "\\\\",
    "=1,",
    '"2"',
    '"1"',
    ",gap=5",
    ",gap=t",
    "9" * 21,
    "1_0",
]


def lines(choose):
    """A batch as a gateway would write it."""
    chosen = []
    for _ in range(choose.randint(1, 3)):
        first, *others = choose.choice(GATEWAYS).split("§")
        point = first + "".join(choose.choice(NUMBERS) + text for text in others)
        chosen.append(f"{point} {1_767_225_600 + choose.randrange(3)}")
    return choose.choice(["\n", "\r\n"]).join(chosen) + choose.choice(["", "\n"])


def with_care(body):
    return list(line_protocol.readings(body, "s", NOW))


def test_what_gateways_write_is_read_the_quick_way():
    choose = random.Random(1)
    for _ in range(200):
        body = lines(choose).encode()
        quick = line_layouts.ordinary_readings(body, "s")
        assert repr(list(quick)) == repr([quick[at] for at in range(len(quick))]) == repr(with_care(body))


def test_damaged_lines_mean_the_same_either_way(monkeypatch):
    monkeypatch.setattr(line_layouts, "_MOST_BYTES", 100_000)  # so that it often forgets
    choose, quick = random.Random(2), 0
    for _ in range(2000):
        text = lines(choose)
        for _ in range(choose.randint(1, 2)):
            at = choose.choice([choose.randrange(len(text) + 1), text.find("=", choose.randrange(99)) + 1])
            text = text[:at] + choose.choice(["", *DAMAGE]) + text[at + choose.choice([0, 0, 1, 3]) :]
        body = text.encode()[: choose.choice([None] * 9 + [choose.randrange(99)])]
        rows = line_layouts.readings(body, "s", NOW)
        assert repr(list(rows)) == repr(with_care(body)), body
        quick += isinstance(rows, ReadingColumns)
    assert 200 < quick < 1800
    assert line_layouts._memory.size <= 100_000


@pytest.mark.parametrize(
    "line",
    [
        'm a="2",b=1',
        'm a="x=1,y",b=2',
        "m a=t,b=5,a=6",
        "m a=5,a=6",
        "m a=5 ",
        r"m\\ a=5",
        "#m a=5",
        'm a="\nm b=5"',
    ],
)
def test_a_line_that_only_looks_ordinary_is_not_misread(line):
    body = f"{line} 1767225600".encode()
    assert repr(list(line_layouts.readings(body, "s", NOW))) == repr(with_care(body))


def test_a_json_row_is_read_the_same_among_sound_rows_as_among_others():
    choose, odd = random.Random(3), [None, "", "a", "b", 1, True, 1.5, [], {}]
    for _ in range(300):
        items = []
        for _ in range(choose.randint(1, 4)):
            address = choose.choice([{"asset": choose.choice("ab"), "signal": "gap"}, {"tag": "a"}])
            item = address | {"time": choose.choice(odd), "value": choose.choice(odd)}
            if choose.random() < 0.3:
                item[choose.choice([*item, "tag", "asset", "quality", "unit"])] = choose.choice(odd)
            if choose.random() < 0.1:
                del item[choose.choice(list(item))]
            items.append(item if choose.random() < 0.95 else choose.choice(odd))
        rows = json_rows.reading_rows(items)
        assert len(rows) == len(items)
        for place, (row, item) in enumerate(zip(rows, items, strict=True)):
            if fault := json_rows._fault(item):
                assert (type(row), *row[:2], json.loads(row.raw)) == (Rejection, place, fault, item)
            else:
                source = Source(
                    item.get("asset"),
                    item.get("signal"),
                    (item["tag"],) if "tag" in item and item["tag"] is not None else (),
                )
                assert row == ReadingRow(place, source, item["time"], item.get("value"), item.get("quality"))


def test_sources_pass_together_only_if_each_passes_alone():
    choose, names, passed = random.Random(4), ["a", "a", "b", "b", None, "", "a/b", "a\n"], 0
    for _ in range(1000):
        tags = [(), (), ("a",), ("a", "b"), ("a\n",), ("a",) * 21]
        sources = [Source(choose.choice(names), choose.choice(names), choose.choice(tags)) for _ in range(2)]
        if _plainly_sound(sources):
            passed += 1
            assert not any(map(_source_fault, sources))
    assert passed > 20

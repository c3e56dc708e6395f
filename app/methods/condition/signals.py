"""Which of an asset's signals are watched, and which say how it is being run."""

import re
from dataclasses import replace

from app.history.plant import Plant
from app.models.condition.rows import Column, Role
from app.schemas.definitions.assets import Signal
from app.schemas.definitions.condition import MOST_SIGNALS, ConditionSection

_DRIVES = {"load", "speed", "rpm", "throughput", "feedrate", "duty", "running", "setpoint"}
_SUPPLIES = {"current", "amps", "power", "kw", "torque"}
_SURROUNDINGS = {"ambient", "outdoor", "outside", "room", "weather"}
_AIR = {"air", "humidity", "hum", "pressure", "dew", "point", "dry", "wet", "bulb", "site", "plant"}
_TAGS = {"deg", "avg", "sensor", "probe", "value", "reading"}
_TEMPERATURES = {"temp", "temperature", "thermocouple", "celsius", "degc", "degf"}
_VIBRATIONS = {"vibration", "vib", "vibe", "acceleration", "accelerometer", "accel"}
_VIBRATION_UNITS = {"mm/s", "in/s", "ips", "m/s²", "m/s2", "gE"}
# "Load side bearing vibration" is no load.
_MEASURED = _VIBRATIONS | {"bearing", "pressure", "noise", "error", "deviation", "side", "end"}
_DEGREES = re.compile(r"(?:°|º|deg(?:rees?)?)?[ _]?(c|f|k|celsius|fahrenheit|kelvin|℃|℉)", re.IGNORECASE)


def column_of(name: str, signal: Signal) -> Column:
    """What a signal's name and unit say that it is."""
    in_order = [part.lower() for part in re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", name)]
    parts = set(in_order)
    degrees = _DEGREES.fullmatch((signal.unit or "").strip())
    kelvin = 1.0 if degrees or (parts & _TEMPERATURES and not signal.unit) else 0.0
    if (degrees and degrees[1][0] in "fF℉") or "degf" in parts:
        kelvin = 1.8
    role: Role = "sensor"
    if _is_of_the_air(in_order):
        role = "ambient"
    elif not kelvin and not parts & _MEASURED:
        is_drive = parts & _DRIVES or (signal.unit or "").lower() == "rpm"
        role = "drive" if is_drive else "supply" if parts & _SUPPLIES else "sensor"
    return Column(role, kelvin=kelvin, vibration=bool(parts & _VIBRATIONS) or signal.unit in _VIBRATION_UNITS)


def _is_of_the_air(parts: list[str]) -> bool:
    """As "pump room temp" is, and "outside bearing temp" and "outdoor coil temp" are not."""
    at = next((at for at, part in enumerate(parts) if part in _SURROUNDINGS), None)
    if at is None or set(parts) & (_MEASURED - _AIR):
        return False
    # What comes first says where the air is, but a part has an outside too. Short words are tags and units.
    rest = parts if parts[at] == "outside" and "air" not in parts else parts[at:]
    others = {part for part in rest if len(part) > 2} - _SURROUNDINGS - _TEMPERATURES - _AIR - _TAGS
    return parts[at] in ("ambient", "weather") or not others


def columns_of(plant: Plant, id: str, section: ConditionSection) -> dict[tuple[str, str], Column]:
    """Each (asset, signal) that is read: those watched first, then those that only explain them."""
    definition, known = plant.definition(id), plant.sensors(id)
    watched = section.signals or [name for name in known if name not in definition.wear_signals]
    watched = sorted(set(watched) - set(section.operating or ()))[:MOST_SIGNALS]
    columns: dict[tuple[str, str], Column] = {}
    for name in dict.fromkeys([*watched, *(section.operating or ()), *known]):
        column, stated = column_of(name, definition.signals.get(name, Signal())), section.operating
        named = name in watched and bool(section.signals) and name not in definition.wear_signals
        column = replace(column, watched=name in watched, named=named)
        if name in (stated or ()):
            column = replace(column, role="ambient" if column.kelvin or column.role == "ambient" else "drive")
        elif column.role == "ambient" and name not in definition.wear_signals:
            # The temperature of a room may be the very thing to watch.
            judged = named and (stated is not None or "room" in name.lower())
            column = replace(column, role="sensor") if judged else column
        elif stated is not None or name in definition.wear_signals:
            column = replace(column, role="sensor")
        if column.watched or (column.role != "sensor" and len(columns) < MOST_SIGNALS + 10):
            columns[id, name] = column
    if not any(column.watched and column.role in ("sensor", "supply") for column in columns.values()):
        # With nothing else to watch, a load or a speed is itself the sensor.
        columns = {
            key: replace(each, role="sensor") if each.watched else each for key, each in columns.items()
        }
    if meter := definition.clock.meter:
        role: Role = "increments" if definition.clock.increments else "meter"
        columns[plant.resolve(id, meter)] = Column(role, watched=False)
    return columns

"""Numbers in local spellings, and the text that historians write in their place."""

import re
import unicodedata
from typing import Literal

from app.ingest.tables.cells import Cell, key_of, text_of

Mark = Literal["point", "comma"]

_SIGNED = re.compile(r"([+-]?) ?([0-9.,' ]*[0-9][.,]?)([eE][+-]?[0-9]{1,4})?")
_SPELLINGS: dict[Mark, re.Pattern[str]] = {
    # Groups of three, or Indian groups of two before the last three.
    "point": re.compile(r"([0-9]*|[1-9][0-9]{0,2}([,' ])(?:[0-9]{3}\2)*[0-9]{3}"
                        r"|[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3})(?:\.([0-9]*))?"),
    "comma": re.compile(r"([0-9]*|[1-9][0-9]{0,2}([.' ])(?:[0-9]{3}\2)*[0-9]{3})(?:,([0-9]*))?"),
}  # fmt: skip
_SWITCHES = {"true": 1.0, "false": 0.0, "on": 1.0, "off": 0.0, "yes": 1.0, "no": 0.0}
_STATE = re.compile(
    r"(\[-?\d+\] )?(bad.*|.*(timeout|timed out|fail|failed|failure|error|fault)|uncertain.*"
    r"|no (good )?(data|sample|value|result|signal|lab data|events found).*"
    r"|not (connect|connected|available|a number|found)|(over|under|out of) ?(range|serv|service)"
    r"|(over|under)flow|scan off|intf shut|shutdown|pt created|configure|arc off-line|unit down|calc off"
    r"|set to bad|comm(unication)? loss|unavailable|unknown|invalid.*|offline|disconnected|missing"
    r"|[+-]?(nan|inf|infinity|∞|1\.#[a-z]+\d*)|n/?a|n\.a|\(?null\)?|none|nil|[-–—?*]+|#[^\d].*|#div/0!)"
)


def readings_of(cell: str) -> dict[Mark, float]:
    """What the text means under each decimal mark that it fits. Empty if it is no number."""
    if len(cell) > 100:
        return {}
    text = text_of(cell)
    if not text.isascii():
        text = "".join(unicodedata.normalize("NFKC", sign) if sign > "\uff00" else sign for sign in text)
        text = text.translate({0x2212: "-", 0x2013: "-", 0x2019: "'", 0x2009: " "})
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1]
    elif text.endswith("-"):
        text = "-" + text[:-1]
    found = _SIGNED.fullmatch(text)
    if not found:
        return {}
    sign, digits, exponent = found.groups("")
    values: dict[Mark, float] = {}
    for mark, spelling in _SPELLINGS.items():
        parts = spelling.fullmatch(digits)
        if parts and not (exponent and parts[2]):
            whole = parts[1] if parts[1].isdigit() else re.sub(r"\D", "", parts[1])
            values[mark] = float(f"{sign}{whole or 0}.{parts[3] or 0}{exponent}")
    return values


def number_of(cell: Cell, mark: Mark | None) -> float | None:
    """A cell's number under a decimal mark or, with none, under the only mark that it fits."""
    if not isinstance(cell, str):
        return cell
    values = readings_of(cell)
    if mark:
        return values.get(mark)
    return next(iter(values.values())) if len(set(values.values())) == 1 else None


def switch_of(cell: Cell) -> float | None:
    """1 or 0 for a word such as true or off."""
    return _SWITCHES.get(key_of(cell))


def is_state(cell: Cell) -> bool:
    """Whether a cell says that there was no good value, as `I/O Timeout` or `#N/A` do."""
    key = key_of(cell)
    return len(key) <= 100 and _STATE.fullmatch(key) is not None


def plain_numbers(cells: list[Cell], mark: Mark | None) -> list[float] | None:
    """A whole column at once, if every cell is a finite number written in the plainest way."""
    try:
        if mark == "comma":
            text = "\n".join(cells)  # type: ignore[arg-type]
            if "." in text or text.count("\n") != len(cells) - 1:
                return None
            cells = list(text.replace(",", ".").split("\n"))
        values = list(map(float, cells))
    except (ValueError, TypeError):
        return None
    # Python alone reads 1_000 as a number, and a sum shows any NaN or infinity.
    if not abs(sum(values)) < float("inf") or any("_" in cell for cell in cells if type(cell) is str):
        return None
    return values

"""What every kind of table file is reduced to: numbered rows of cells."""

import re
import unicodedata
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

Cell = str | float
"""Text, or a number that a workbook stored as a number and so needs no decimal mark."""

BLOCK_CELLS = 60_000
LONGEST_KEPT = 4000
_TERMINAL_COLOURS = re.compile(r"\x1b\[[0-9;]*m")
_INVISIBLE = dict.fromkeys(map(ord, "\x00\ufeff\u200b")) | dict.fromkeys(map(ord, "\xa0\u202f"), " ")


@dataclass
class Block:
    """Consecutive rows of a file. Lines are numbered as an editor or spreadsheet shows them."""

    lines: list[int] = field(default_factory=list)
    rows: list[list[Cell]] = field(default_factory=list)
    broken: list[tuple[int, str, str]] = field(default_factory=list)
    """The line, text and reason of each row that could not be split into cells."""
    merged: list[tuple[list[Cell], int, Cell]] = field(default_factory=list)
    """The row and column of each cell that is merged with one above it, and that one's content."""


@dataclass(frozen=True)
class Grid:
    """A sheet, or a text file split by one separator. It can be read any number of times."""

    blocks: Callable[[], Iterator[Block]]
    top: Block
    """Its first rows, among which the header lies."""
    separator: str | None = None
    sheet: str | None = None

    def place(self, line: int) -> str:
        """Name a line for a message."""
        return f"line {line}" if self.sheet is None else f"row {line} of sheet {self.sheet!r}"


def text_of(cell: Cell) -> str:
    """A cell as tidy text, so that two spellings that look alike are alike."""
    if not isinstance(cell, str):
        return str(int(cell)) if cell.is_integer() and abs(cell) < 1e19 else repr(cell)
    if cell.isascii() and cell.isprintable():
        return cell.strip()
    text = _TERMINAL_COLOURS.sub("", cell).replace("\r\n", "\n").translate(_INVISIBLE)
    return unicodedata.normalize("NFC", text).strip()


def key_of(cell: Cell) -> str:
    """A cell as a keyword, whatever its letter case, width, spacing or closing full stop."""
    text = unicodedata.normalize("NFKC", text_of(cell)).casefold()
    return " ".join(text.replace("_", " ").split()).removesuffix(".")


def shown(cell: Cell) -> str:
    """A cell quoted for a message."""
    text = text_of(cell)
    return repr(text if len(text) <= 60 else text[:57] + "...")

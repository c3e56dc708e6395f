"""Text files split into cells, without letting one stray quote swallow the rows after it."""

import codecs
import csv
import io
import re
from collections.abc import Iterator
from functools import partial
from itertools import chain, islice
from typing import BinaryIO

from app.ingest.tables.cells import LONGEST_KEPT, Block, Grid
from app.schemas.problems import Invalid

SEPARATORS = {"comma": ",", "semicolon": ";", "tab": "\t", "pipe": "|", "space": " "}
TOP_LINES = 200
_PIECE = 1 << 17
_LONGEST_LINE = 1 << 20
_LONGEST_RECORD = 200  # lines
_MOST_STRAY_QUOTES = 10_000


def grids(stream: BinaryIO, encoding: str, stated: str | None) -> list[Grid]:
    """The file under each separator that it might use."""
    top = list(islice(chain.from_iterable(_lines(stream, encoding)), TOP_LINES))
    declared = re.match(r'"?sep=([^"\r\n\w])', top[0], re.IGNORECASE) if top else None
    if stated or declared:
        separators = [SEPARATORS[stated]] if stated else [declared[1]] if declared else []
    else:
        separators = [mark for mark in ",;\t|" if any(mark in line for line in top)] or [","]
    return [
        Grid(partial(_blocks, stream, encoding, mark), _split(top, 1, mark, last=True)[0], separator=mark)
        for mark in separators
    ]


def _lines(stream: BinaryIO, encoding: str) -> Iterator[list[str]]:
    """The lines with their ends, some thousands at a time."""
    stream.seek(0)
    decoder, rest = codecs.getincrementaldecoder("utf-8-sig" if encoding == "utf-8" else encoding)(), ""
    while piece := stream.read(_PIECE):
        # The last line waits for the next piece, which may hold its rest, or the LF after its CR.
        *lines, rest = io.StringIO(rest + decoder.decode(piece), newline="").readlines() or [""]
        if len(rest) > _LONGEST_LINE:
            raise Invalid(f"A line is longer than {_LONGEST_LINE:,} characters, so this is not a table.")
        yield lines
    # A final Ctrl-Z is how DOS programs end a file.
    if rest := rest.rstrip("\x1a"):
        yield [rest]


def _blocks(stream: BinaryIO, encoding: str, separator: str) -> Iterator[Block]:
    first, broken = 1, 0
    held: list[str] = []
    for lines in chain(_lines(stream, encoding), [None]):
        held += lines or []
        block, used = _split(held, first, separator, last=lines is None)
        first, held = first + used, held[used:]
        broken += len(block.broken)
        if broken > _MOST_STRAY_QUOTES:
            raise Invalid(
                f"Over {_MOST_STRAY_QUOTES:,} lines, such as line {block.broken[0][0]}, open a quote and "
                "do not close it. Check `separator`, or export the file again."
            )
        yield block


def _split(lines: list[str], first: int, separator: str, *, last: bool) -> tuple[Block, int]:
    """Split the lines that hold whole records, and say how many they were."""
    if separator == " ":
        lines = [line.strip().replace("\t", " ") + "\n" for line in lines]
    elif '"' not in "".join(lines):
        rows: list = [line.rstrip("\r\n").split(separator) for line in lines]
        return Block(list(range(first, first + len(lines))), rows), len(lines)
    block, at = Block(), 0
    while at < len(lines) - (0 if last else _LONGEST_RECORD) and len(block.broken) <= _MOST_STRAY_QUOTES:
        cells, used = _record(lines, at, separator)
        if cells is None:
            block.broken.append(
                (first + at, lines[at].rstrip()[:LONGEST_KEPT], 'a quote (") opens here and is not closed')
            )
        else:
            block.lines.append(first + at)
            block.rows.append(cells)
        at += used
    return block, at


def _record(lines: list[str], at: int, separator: str) -> tuple[list | None, int]:
    """The record that starts at a line, and how many lines it takes."""
    spaced = separator == " " or f'{separator} "' in lines[at]
    reader = partial(csv.reader, delimiter=separator, skipinitialspace=spaced)
    try:
        cells = next(reader([lines[at].rstrip("\r\n") + "\n"]), [])
        if not cells or not cells[-1].endswith("\n"):
            return cells, 1
        # Only a well-formed quoted field may run on over further lines.
        following = (lines[index] for index in range(at, min(at + _LONGEST_RECORD, len(lines))))
        strict = reader(following, strict=True)
        return next(strict), strict.line_num
    except csv.Error:
        return None, 1

"""Which encoding a text file is in: marked, provable, evident from its letters, or to be asked for."""

import codecs
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import BinaryIO

from app.schemas.problems import Invalid

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_PIECE = 1 << 20
_MOST_WORDS = 5000
_WORD = re.compile(rb"[@-~\x80-\xff]+")
_WESTERN = ["äöüßé", "àâçèéêëîïôùûœ", "áéíñóúü", "àáâãçéêíóôõú", "àèéìòù", "åäöé", "æøåé"]
_CENTRAL = ["áčďéěíňóřšťúůýž", "áäčďéíĺľňóôŕšťúýž", "ąćęłńóśźż", "áéíóöőúüű", "ăâîşţ", "čćđšž"]
# Signs that are not letters, each where it cannot be a letter of another code page.
_SIGNS = re.compile(
    r"[°€–—‘’“”„…±×§\xa0]|µ(?=[A-Za-z])|(?<=[A-Za-z])[²³º®™](?![^\W\d])|(?<![^\W\d])[£Ø«»](?![^\W\d])"
)


def detect(stream: BinaryIO, stated: str | None) -> tuple[str, str | None]:
    """The file's encoding, and a warning where it was told from the letters alone."""
    stream.seek(0)
    start = stream.read(4096)
    known = next((name for mark, name in _MARKS.items() if start.startswith(mark)), stated)
    if known is None and start.count(0) > len(start) // 4:
        known = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    line = _first_undecodable_line(stream, known or "utf-8")
    if line is None:
        return known or "utf-8", None
    if known:
        raise Invalid(
            f"line {line} is not valid {known}. Mend that line, save the file as UTF-8, or set `encoding`.",
            pointer="encoding",
        )
    return _code_page(_unusual_words(stream), line)


def _first_undecodable_line(stream: BinaryIO, encoding: str) -> int | None:
    stream.seek(0)
    decoder, line = codecs.getincrementaldecoder(encoding)(), 1
    try:
        while piece := stream.read(_PIECE):
            line += decoder.decode(piece).count("\n")
        decoder.decode(b"", final=True)
    except UnicodeError as error:
        before = error.object[: error.start] if isinstance(error, UnicodeDecodeError) else b""
        return line + before.count(b"\n")
    return None


def _unusual_words(stream: BinaryIO) -> list[bytes]:
    stream.seek(0)
    words: dict[bytes, None] = {}
    while len(words) < _MOST_WORDS and (piece := stream.read(_PIECE) + stream.readline(_PIECE)):
        if not piece.isascii():
            words.update(dict.fromkeys(word for word in _WORD.findall(piece) if not word.isascii()))
    return list(words)[:_MOST_WORDS]


def _code_page(words: list[bytes], line: int) -> tuple[str, str]:
    """Accept a code page only if it turns every word into the writing of one language."""
    readings = dict(_readings(words))
    plausible = [name for name, text in readings.items() if _PAGES[name](text)]
    # Hangul fills under two thirds of the rows of everyday Chinese, so a long text within them is Korean.
    if "cp949" in plausible and len(set(_special(readings["cp949"]))) >= 20:
        plausible = ["cp949"]
    # Windows' Western page is by far the commonest, and other pages rarely read as one Western language.
    if plausible[:1] == ["cp1252"] or len(plausible) == 1:
        name = plausible[0]
        return name, (
            f"The file is not UTF-8 and was read as {name}, which gives {readings[name][0][:40]!r} on line "
            f"{line}. If that is wrong, set `encoding`."
        )
    choices = ", ".join(f"{readings[name][0][:20]!r} in {name}" for name in plausible or readings)
    raise Invalid(
        f"line {line} is not UTF-8, and the file does not show which code page it is in, or mixes two"
        + (f": its first special word reads {choices}" if choices else "")
        + ". Set `encoding` (such as encoding=cp1252), or save the file as UTF-8.",
        pointer="encoding",
    )


def _readings(words: list[bytes]) -> Iterator[tuple[str, list[str]]]:
    for name in _PAGES if words else ():
        with suppress(UnicodeDecodeError):
            yield name, [word.decode(name) for word in words]


def _special(words: list[str]) -> str:
    return "".join(letter for letter in "".join(words) if not letter.isascii())


def _latin(alphabets: list[str]) -> Callable[[list[str]], bool]:
    def plausible(words: list[str]) -> bool:
        if any(re.search(r"[^\x00-\x7f]{4}", word) for word in words):
            return False
        parts = [
            part
            for part in _SIGNS.sub(" ", " ".join(words)).split()
            if not part.isascii() and part not in ("à", "è", "é")
        ]
        letters = set(_special(parts).lower())
        return all(re.search("[A-Za-z]", part) for part in parts) and any(
            letters <= set(alphabet) for alphabet in alphabets
        )

    return plausible


def _cyrillic(words: list[str]) -> bool:
    parts = [part for part in re.split(r"[\s_\[\]|°№«»–—]", " ".join(words)) if not part.isascii()]
    return (
        len(_special(parts)) >= 6
        and all(re.fullmatch("[А-ЯЁІЇЄ]?[а-яёіїє]*|[А-ЯЁІЇЄ]+|[а-я]+[А-Я][а-я]*", part) for part in parts)
        # Greek and Hebrew pages also read as Cyrillic letters, but without this share of vowels.
        and sum(letter in "аеиоуыяюі" for letter in _special(parts).lower()) >= 0.3 * len(_special(parts))
    )


def _everyday(encoding: str, first_bytes: set[int]) -> Callable[[list[str]], bool]:
    """East Asian pages keep their everyday characters in a few rows, which other scripts rarely hit."""

    def plausible(words: list[str]) -> bool:
        codes = [letter.encode(encoding, "replace") for letter in _special(words)]
        common = sum(len(code) == 2 and code[0] in first_bytes for code in codes)
        return len(codes) >= 2 and common >= 0.95 * len(codes)

    return plausible


def _traditional(words: list[str]) -> bool:
    """Most text in the mainland's page is valid Big5 too, but only Big5 has second bytes below 128."""
    low = any(letter.encode("big5", "replace")[-1] < 0x80 for letter in _special(words))
    return low and _everyday("big5", {0xA1, 0xA2, *range(0xA4, 0xC7)})(words)


_PAGES: dict[str, Callable[[list[str]], bool]] = {
    "cp1252": _latin(_WESTERN),
    "cp1250": _latin(_CENTRAL),
    "cp1251": _cyrillic,
    "gbk": _everyday("gb2312", {0xA1, 0xA3, *range(0xB0, 0xD8)}),
    "cp932": _everyday("shift_jis", {0x81, 0x82, 0x83, *range(0x88, 0x99)}),
    "cp949": _everyday("euc_kr", {0xA1, 0xA3, *range(0xB0, 0xC9)}),
    "big5": _traditional,
}

"""From the bytes of a file to plain lines."""

import codecs
import re
from pathlib import Path

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_PROBED = 4096
_CONTROL = re.compile("[\x00-\x08\x0e-\x19\x1c-\x1f]")
# What word processors and locales put in place of ASCII, and the end mark of DOS.
_LOOKALIKES = {"\ufeff": "", "\x1a": "", "\u2212": "-", "\u00a0": " ", "\u202f": " ", "\u200b": ""}


def _unicode_form(head: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 3 and min(even, odd) < len(head) / 50:
        return "utf-16-le" if odd > even else "utf-16-be"
    return "utf-8"


def _as_windows_1252(match: re.Match[str]) -> str:
    return match[0].encode("utf-8", "surrogateescape").decode("cp1252", "replace")


def decode(path: Path, content: bytes, encoding: str | None) -> str:
    """Return the text of a file's content, with a line feed at the end of each line."""
    try:
        text = content.decode(encoding or _unicode_form(content[:_PROBED]))
    except (UnicodeError, LookupError) as error:
        if encoding:
            raise ValueError(f"Cannot read {path} with encoding={encoding!r}: {error}.") from None
        # Digits are the same in every code page, so a wrong one can only spoil names and units.
        text = content.decode("utf-8", "surrogateescape")
        text = re.sub("[\udc80-\udcff]+", _as_windows_1252, text)
    if "\0" in text or _CONTROL.search(text, 0, _PROBED):
        raise ValueError(
            f"{path} is a binary file, of no known format, and no WFDB header is beside it. "
            "If it is text after all, pass encoding=."
        )
    if "\u00a0" in text or "\u202f" in text:
        text = re.sub(r"(?<=\d)[\u00a0\u202f](?=\d{3}\b)", "", text)
    for odd, plain in _LOOKALIKES.items():
        text = text.replace(odd, plain)
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text + "\n"

"""Turns a file as it was saved into text with `\\n` line ends.

A byte order mark decides. Without one, the pattern of zero bytes tells UTF-16, control bytes tell
a binary, and valid UTF-8 is UTF-8. What is left goes to `legacy_encodings`.
"""

import codecs

from maycall.text.legacy_encodings import decode_legacy

_WIDE_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),  # before UTF-16's mark, with which it begins
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_TEXT_BYTES = b"\a\b\t\n\v\f\r\x1a\x1b" + bytes(range(0x20, 0x100))
_SAMPLE_BYTES = 8192
_CONTROL_SHARE_OF_BINARY = 0.04  # compressed data has 0.09; machine code has far more
_CTRL_Z = "\x1a"
_BINARY = "it is a binary file, not text"


class NotTextError(ValueError):
    """The bytes are a binary, not text in any encoding."""


def decode_source(data: bytes) -> str:
    """The text, with no byte order mark or trailing Ctrl-Z. Columns are as an editor shows them."""
    data = _wide_to_utf8(data)
    _reject_binary(data)
    try:
        text = data.decode("utf-8")
    except UnicodeDecodeError:
        text = decode_legacy(data.removeprefix(codecs.BOM_UTF8))
    return normalize_newlines(_without_end_marks(text.removeprefix("\ufeff")))


def normalize_newlines(text: str) -> str:
    if "\r" not in text:
        return text
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _wide_to_utf8(data: bytes) -> bytes:
    for mark, encoding in _WIDE_MARKS:
        if data.startswith(mark):
            return _recode(data[len(mark) :], encoding)
    sample = data[:_SAMPLE_BYTES]
    if b"\0" not in sample:
        return data
    # Even with comments in Chinese much of C is ASCII, whose high byte in UTF-16 is zero.
    even, odd = sample[0::2].count(0), sample[1::2].count(0)
    most, fewest = max(even, odd), min(even, odd)
    if most < max(2, len(sample) / 10) or fewest * 8 > most:
        return data
    return _recode(data, "utf-16-le" if odd > even else "utf-16-be")


def _recode(data: bytes, encoding: str) -> bytes:
    whole_units = data[: len(data) & ~1]  # DOS tools append a one-byte Ctrl-Z to anything
    text = whole_units.decode(encoding, errors="replace")
    if text.count("\ufffd") > 1 + len(text) / 100:
        raise NotTextError(_BINARY)
    return text.encode("utf-8")


def _reject_binary(data: bytes) -> None:
    unpadded = data.rstrip(b"\0") or data
    controls = len(unpadded.translate(None, _TEXT_BYTES))
    if controls > 1 and controls > len(unpadded) * _CONTROL_SHARE_OF_BINARY:
        raise NotTextError(_BINARY)


def _without_end_marks(text: str) -> str:
    """Cuts the padding that DOS and CP/M left. Elsewhere, as for a compiler, it is white space."""
    if _CTRL_Z not in text and "\0" not in text:
        return text
    end = len(text.rstrip("\x1a\0 \t\r\n"))
    tail = text[end:].replace("\0", _CTRL_Z).partition(_CTRL_Z)[0]
    return text[:end].replace("\0", " ").replace(_CTRL_Z, " ") + tail

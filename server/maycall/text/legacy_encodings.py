"""Chooses the encoding of a file that is not valid UTF-8.

The choice changes what the code means: in Shift-JIS, GBK and Big5 the second byte of a character
can be a backslash, while in Windows-1252 a backslash after an accented letter is real. So each
encoding reads the lines that hold high bytes, gains for every character that is common in it, and
loses for bytes that it cannot read and for string literals that it leaves open. Detectors made for
prose have no such evidence, and a C file often holds only one or two foreign characters.
"""

import codecs
import re
from dataclasses import dataclass
from itertools import islice

_SAMPLE_LINES = 400
_SAMPLE_LINE_BYTES = 2000
_COST_OF_BAD_BYTE = 16
_COST_OF_OPEN_STRING = 8

# The five bytes that Windows-1252 leaves out keep their Latin-1 meaning.
_WESTERN = "".join(bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(256))
_WESTERN_BY_ESCAPE = {0xDC00 + byte: _WESTERN[byte] for byte in range(0x80, 0x100)}
_WESTERN_EVIDENCE = re.compile(
    rb"(?<=[A-Za-z])[\x92\xc0-\xff]{1,2}(?![\x80-\xff])"  # accents and apostrophes in a word
    rb"|(?<![\x80-\xff])[\xc0-\xff](?=[a-z]{2})"
    rb"|(?<![\x80-\xff])[\x80-\xff](?![\x40-\xff])"  # a lone sign or letter
    rb"|(?<![\x80-\xff])\xa0++(?![\x80-\xff])"  # no-break spaces
)
_CLOSED_TOKENS = re.compile(r"""//.*|/\*.*?(?:\*/|$)|"(?:\\.|[^"\\])*+"|'(?:\\.|[^'\\])'""")


@dataclass(frozen=True)
class _DoubleByteEncoding:
    codec: str
    common: bytes  # a pattern for its everyday characters
    pair: bytes  # and one for all its two-byte characters

    def score(self, sample: bytes) -> int:
        evidence = 0
        for match in re.finditer(b"(%s)|%s" % (self.common, self.pair), sample):
            before = sample[match.start() - 1 : match.start()]
            if not (before.isalpha() and match[0][1] < 0x80):  # else it may be a Western word
                evidence += 4 if match[1] else 1
        text = self.decode(sample)
        return evidence - _COST_OF_BAD_BYTE * text.count("\ufffd") - _cost_of_open_strings(text)

    def decode(self, data: bytes) -> str:
        return data.decode(self.codec, errors="replace")


# EUC-JP and EUC-KR read as GBK: the wrong letters, but the right columns and no false backslash.
_DOUBLE_BYTE_ENCODINGS = (
    _DoubleByteEncoding(
        "cp932", rb"[\x81-\x83\x88-\x98][\x40-\xfc]", rb"[\x81-\x9f\xe0-\xfc][\x40-\xfc]"
    ),
    _DoubleByteEncoding("gbk", rb"[\xa1-\xa5\xb0-\xd7][\xa1-\xfe]", rb"[\x81-\xfe][\x40-\xfe]"),
    _DoubleByteEncoding(
        "cp950", rb"[\xa1\xa4-\xc6][\x40-\x7e\xa1-\xfe]", rb"[\x81-\xfe][\x40-\xfe]"
    ),
)


def decode_legacy(data: bytes) -> str:
    lines = (line[:_SAMPLE_LINE_BYTES] for line in data.splitlines() if not line.isascii())
    sample = b"\n".join(islice(lines, _SAMPLE_LINES)) + b"\n"
    western, damaged_utf8 = _score_western(sample), _score_damaged_utf8(sample)
    double_byte = max(_DOUBLE_BYTE_ENCODINGS, key=lambda encoding: encoding.score(sample))
    if double_byte.score(sample) > max(western, damaged_utf8):
        return double_byte.decode(data)
    return _decode_damaged_utf8(data) if damaged_utf8 > western else _decode_western(data)


def _score_western(sample: bytes) -> int:
    evidence = 3 * sum(map(len, _WESTERN_EVIDENCE.findall(sample)))
    return evidence - _cost_of_open_strings(_decode_western(sample))


def _decode_western(data: bytes) -> str:
    return codecs.charmap_decode(data, "strict", _WESTERN)[0]


def _score_damaged_utf8(sample: bytes) -> int:
    """Only whole lines count: a few bytes of any encoding are valid UTF-8 by chance."""
    evidence = 0
    for line in sample.splitlines():
        text = line.decode("utf-8", errors="replace")
        if "\ufffd" not in text:
            evidence += 4 * (len(line) - len(text))
    return _score_western(sample) + evidence


def _decode_damaged_utf8(data: bytes) -> str:
    return data.decode("utf-8", errors="surrogateescape").translate(_WESTERN_BY_ESCAPE)


def _cost_of_open_strings(text: str) -> int:
    left_open = sum('"' in _CLOSED_TOKENS.sub("", line) for line in text.split("\n"))
    return _COST_OF_OPEN_STRING * left_open

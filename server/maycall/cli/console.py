"""Everything that the commands write goes through here: results, warnings, colour and progress."""

import io
import json
import os
import sys
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from enum import StrEnum
from typing import TYPE_CHECKING, NamedTuple, NoReturn, TextIO

import msgspec

from maycall.facts.model import Location
from maycall.queries.printable import printable

if TYPE_CHECKING:
    from tqdm import tqdm

PROGRESS_DELAY = 0.4  # seconds of work before a bar appears
# Short of the right edge, or the ^C that a terminal echoes would wrap and leave the bar behind.
BAR_FORMAT = "{desc} |{bar:24}| {n_fmt}/{total_fmt} {elapsed}"
ALIGNED_WIDTH = 48  # a longer location is not padded to


class Style(StrEnum):
    PLAIN = ""
    NAME = "1"
    FAINT = "2"
    ERROR = "1;31"
    WARNING = "33"
    PLACE = "35"
    CODE = "36"


class Span(NamedTuple):
    text: str
    style: Style


Text = Sequence[str | Span]


class Row(NamedTuple):
    location: Location | None
    text: Text


class Console:
    def __init__(self) -> None:
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):
                stream.reconfigure(errors="backslashreplace")
        self._colour_out = _wants_colour(sys.stdout)
        self._colour_err = _wants_colour(sys.stderr)

    def line(self, *text: str | Span) -> None:
        sys.stdout.write(_paint(text, self._colour_out) + "\n")

    def lines(self, lines: Iterable[str]) -> None:
        for line in lines:
            self.line(line)

    def rows(self, rows: Iterable[Row]) -> None:
        """Write `file:line:col: text` lines. On a terminal their texts line up."""
        placed = [("{}:{}:{}:".format(*at) if at else "", text) for at, text in rows]
        widths = [len(place) for place, _ in placed if len(place) <= ALIGNED_WIDTH]
        width = max(widths, default=0) if sys.stdout.isatty() else 0
        for place, text in placed:
            gap = " " * max(1, width + 1 - len(place)) if place else ""
            self.line(Span(place, Style.PLACE), gap, *text)

    def paragraphs(self, groups: Iterable[Iterable[Row]]) -> None:
        """Write groups of rows, with a blank line between them."""
        self.rows([row for group in groups for row in (Row(None, ()), *group)][1:])

    def json(self, document: object) -> None:
        """Write one line of ASCII, which every console and every reader takes alike."""
        try:
            data = msgspec.json.encode(document)
            text = data.decode("ascii") if data.isascii() and b"\x7f" not in data else None
        except UnicodeEncodeError:  # a file name that is not in the file system's encoding
            text = None
        if text is None:
            text = json.dumps(msgspec.to_builtins(document), separators=(",", ":"))
        sys.stdout.write(text)
        sys.stdout.write("\n")

    def error(self, message: str) -> None:
        self._aside(Span("error: ", Style.ERROR), message)

    def warning(self, message: str) -> None:
        self._aside(Span("warning: ", Style.WARNING), message)

    def remark(self, message: str) -> None:
        self._aside(message)

    @contextmanager
    def progress(self, label: str) -> Iterator["ProgressBar"]:
        bar = ProgressBar(label)
        try:
            yield bar
        finally:
            bar.close()

    def _aside(self, *text: str | Span) -> None:
        sys.stderr.write(_paint(("maycall: ", *text), self._colour_err) + "\n")


class ProgressBar:
    """Draws on a terminal only, once the work has proved slow, and wipes itself afterwards."""

    def __init__(self, label: str) -> None:
        self._label = label
        self._due = time.monotonic() + PROGRESS_DELAY if _is_terminal(sys.stderr) else None
        self._bar: tqdm[NoReturn] | None = None

    def __call__(self, done: int, total: int) -> None:
        if self._bar is not None:
            self._bar.total = total or None
            self._bar.update(done - self._bar.n)
        elif self._due is not None and time.monotonic() >= self._due:
            from tqdm import tqdm

            self._bar = tqdm(
                desc=self._label,
                total=total,
                initial=done,
                leave=False,
                miniters=0,
                bar_format=BAR_FORMAT,
            )

    def clear(self) -> None:
        """Make way for a line of text. The next report draws the bar again."""
        if self._bar is not None:
            self._bar.clear()

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()


def _paint(text: Text, colour: bool) -> str:
    pieces = []
    for piece in text:
        if isinstance(piece, str):
            pieces.append(printable(piece))
        elif colour and piece.style and piece.text:
            pieces.append(f"\x1b[{piece.style}m{printable(piece.text)}\x1b[0m")
        else:
            pieces.append(printable(piece.text))
    return "".join(pieces)


def _is_terminal(stream: TextIO) -> bool:
    return stream.isatty() and os.environ.get("TERM") != "dumb"


def _wants_colour(stream: TextIO) -> bool:
    if os.environ.get("NO_COLOR") or not _is_terminal(stream):
        return False
    # The old Windows console shows escape codes raw; the terminals that do not announce themselves.
    return os.name != "nt" or any(
        key in os.environ for key in ("WT_SESSION", "TERM_PROGRAM", "TERM")
    )

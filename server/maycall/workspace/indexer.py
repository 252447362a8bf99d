"""Index one translation unit at a time, keeping what later units can reuse.

Each worker has an indexer, and so has the workspace, for open files and small jobs.
"""

import os
import sys
from collections.abc import Container, Iterable
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from maycall.facts.library import CallbackModel, built_in_models
from maycall.facts.lowering import NOT_C
from maycall.facts.openings import Openings
from maycall.facts.other_code import PAST_A_LIMIT, scanned_items
from maycall.facts.parts import Part
from maycall.facts.recordings import Chunk, SourceFile, Trace
from maycall.facts.unit_state import RIVAL, Probe
from maycall.facts.units import UnitReader
from maycall.preprocess.cuts import pieces_of
from maycall.preprocess.directives import Include
from maycall.preprocess.expansion import COUNTER
from maycall.preprocess.ledger import Ledger
from maycall.preprocess.lexer import lex
from maycall.preprocess.platforms import is_windows_source
from maycall.preprocess.table import Writes
from maycall.text.problems import Problem, ProblemKind
from maycall.workspace.compile_options import CompileOptions
from maycall.workspace.contents import Contents
from maycall.workspace.discovery import FileRole, role_by_name
from maycall.workspace.file_names import is_absolute
from maycall.workspace.found_includes import FoundIncludes
from maycall.workspace.includes import IncludeResolver
from maycall.workspace.open_files import Marked, OpenFiles
from maycall.workspace.other_code import TEMPLATE, as_c, keep_template, language_of
from maycall.workspace.packing import Packing
from maycall.workspace.predefined import BUILT_IN, built_in_headers, predefined_macros
from maycall.workspace.reading import UnreadableError
from maycall.workspace.records import (
    Inputs,
    UnitRecord,
    UnitResult,
    joined_results,
    pack_ids,
    unpack_ids,
)
from maycall.workspace.rival_sets import RivalSets
from maycall.workspace.system_headers import is_toolchain_header

_KEPT_TOKENS = 4_000_000  # of headers; with their recordings they take some 150 bytes each
_MOST_OPTIONS = 8
_RECURSION = 12_000  # room for `limits.NESTING` levels of the grammar inside as many includes


class HeaderReading(NamedTuple):
    trace: Trace
    packing: Packing | None  # None if it gave nothing
    lowered: int


class _Kept:
    def __init__(self, source: SourceFile) -> None:
        self.source = source
        self.size = sum(chunk.lexed.size() for chunk in source.chunks)
        self.last_used = 0
        self.is_included = False


class Indexer:
    def __init__(
        self, root: Path, includable: Iterable[str], models: Iterable[CallbackModel], edits: bool
    ) -> None:
        """`edits`: open files are cut into chunks, so that an edit redoes only its own."""
        sys.setrecursionlimit(max(sys.getrecursionlimit(), _RECURSION))
        self.root = root
        self.contents = Contents(root, includable)
        self.resolver = IncludeResolver(root, includable)
        self.found = FoundIncludes(self.resolver)
        self.ledgers = (Ledger((COUNTER,)), Ledger())  # of macros, and of declarations
        self._predefined = lru_cache(256)(_predefined_writes)  # a writer belongs to one ledger
        self.cuts_open_files = edits
        self._models: dict[str, list[CallbackModel]] = {}
        for model in (*built_in_models(), *models):
            self._models.setdefault(model.function, []).append(model)
        self._kept: dict[str, _Kept] = {}
        self._reading_ids: dict[str, dict[tuple[Part, ...], int]] = {}
        self._kept_size = 0
        self._clock = 0
        self._openings: dict[tuple[CompileOptions, bool], Openings] = {}
        self._open = OpenFiles(self.contents)
        self.rivals = RivalSets(self.contents)

    def set_includable(self, files: Iterable[str]) -> None:
        self.contents.set_includable(files)
        self.resolver = IncludeResolver(self.root, files)
        self.found, self._openings = FoundIncludes(self.resolver), {}
        self.forget_bookmarks()

    def forget_bookmarks(self) -> None:
        self._open.forget_bookmarks()

    def set_buffer(self, file: str, text: str | None) -> None:
        """None: the file is read from disk, where it may have changed."""
        self.contents.forget(file)
        if text is None:
            self.contents.buffers.pop(file, None)
            self._open.close(file)
        else:
            self.contents.buffers[file] = text
        self._drop(file)
        if self.rivals.forget(file):
            self.found, self._openings = FoundIncludes(self.resolver), {}

    def index_safely(
        self,
        file: str,
        options: CompileOptions,
        known: Container[int],
        earlier: UnitRecord | None = None,
    ) -> UnitResult:
        """`known`: readings that need not be sent. `earlier`: a record whose tail may still hold.

        A fault in the front end costs this one file.
        """
        try:
            if options.others:
                ways = [self._index(file, each, known, None) for each in options.each_way()]
                return joined_results(ways, self.contents.stamp_of)
            return self._index(file, options, known, earlier)
        except Exception as error:
            _raise_if_debugging(error)
            message = f"not indexed, because of a fault in maycall: {error!r}"
            return self.failure(file, Problem(file, 0, ProblemKind.UNREADABLE, message))

    def _index(
        self, file: str, options: CompileOptions, known: Container[int], earlier: UnitRecord | None
    ) -> UnitResult:
        is_template = role_by_name(file.rpartition("/")[2]) is FileRole.OTHER_CODE
        if is_template:
            if language_of(file, self._text_or_nothing(file)) != TEMPLATE:
                return self._scan(file, None)
            earlier = None
        sources = _UnitSources(self, file, options)
        reader = self._reader(sources, earlier)
        if self._is_open(file):
            inputs = self._read_edited(reader, sources, file)
        else:
            self._read(reader, sources)
            inputs = self._inputs(reader, sources)
        if problem := _sign_of_other_language(reader):
            self._tidy(reader)
            return self._scan(file, problem, inputs)
        if is_template:
            keep_template(reader, self._text_or_nothing(file))
        readings: dict[int, bytes] = {}
        grouped = _by_reading(reader)
        ids = [self._reading_id(parts, known, readings) for parts in grouped]
        for edited in self._open.files():
            if edited in reader.files:
                pairs = zip(grouped, ids, strict=True)
                self._reading_ids[edited] = {
                    p: number for p, number in pairs if p[0].file == edited
                }
        stands_alone = file not in self._kept or _stands_alone(reader)
        if earlier and reader.skipped_tail:
            ids.append(unpack_ids(earlier.readings)[-1])
            stands_alone = earlier.stands_alone
        self._tidy(reader)
        record = UnitRecord(
            file,
            pack_ids(ids),
            inputs,
            self.contents.stamp_of(inputs),
            self.contents.hash_of(file),
            tuple(dict.fromkeys(reader.problems + sources.problems)),
            stands_alone,
            reader.tail,
        )
        return UnitResult(record, readings, reader.lowered)

    def read_header(self, header: str, unit: UnitRecord, options: CompileOptions) -> HeaderReading:
        """An open file, as a unit that includes it reads it."""
        sources = _UnitSources(self, unit.file, options)
        reader = self._reader(sources, unit)
        reader.trace, reader.openings = Trace(header), None
        try:
            self._read_edited(reader, sources, header)
        except Exception as error:
            _raise_if_debugging(error)
            reader.trace.is_complete = False
        self._tidy(reader)
        parts = [part for part in reader.parts if part.file == header]
        return HeaderReading(reader.trace, Packing(parts) if parts else None, reader.lowered)

    def failure(self, file: str, problem: Problem) -> UnitResult:
        return self._scan(file, problem)

    def _scan(self, file: str, problem: Problem | None, inputs: Inputs | None = None) -> UnitResult:
        """Take only the file's words. `problem`: why, if it has the name of a C file."""
        text = self._text_or_nothing(file)
        if problem is not None:
            language: str | None = "C++" if problem.message == NOT_C else PAST_A_LIMIT
        elif language := language_of(file, text):
            problem = Problem(file, 0, ProblemKind.OTHER_CODE, f"{language} is not read")
        readings: dict[int, bytes] = {}
        if language and (items := scanned_items(file, text, language)):
            packing = Packing([Part(file, items, (), ())])
            readings[packing.id] = packing.packed(False)
        inputs = inputs or Inputs(pack_ids([self.contents.id_of(file)]), (), ())
        stamp, content = self.contents.stamp_of(inputs), self.contents.hash_of(file)
        problems = (problem,) if problem else ()
        record = UnitRecord(file, pack_ids(readings), inputs, stamp, content, problems, True, None)
        return UnitResult(record, readings, 0)

    def _text_or_nothing(self, file: str) -> str:
        try:
            return self.contents.text(file)
        except UnreadableError:
            return ""

    def probe(self, unit: str, options: CompileOptions, probe: Probe) -> None:
        sources = _UnitSources(self, unit, options)
        reader = self._reader(sources, None)
        reader.probe = probe
        reader.openings = reader.openings if probe.file == unit else None
        source = sources.load(probe.file) if self._is_open(probe.file) else None
        if source is not None:
            bookmarks = self._open.bookmarks(Marked(unit, options, source.name, source.guard))
            if bookmark := bookmarks.last_above(source, probe.line):
                reader.resume(_as_read_by(unit, source), bookmark)
                return
        self._read(reader, sources)

    def source(self, file: str, is_included: bool = False) -> SourceFile:
        """Raises `UnreadableError`."""
        kept = self._kept.get(file)
        if kept is None:
            is_built_in = file.startswith(BUILT_IN)
            text = (
                built_in_headers()[file[len(BUILT_IN) :]]
                if is_built_in
                else as_c(file, self.contents.text(file))
            )
            is_open = self._is_open(file)
            chunks = self._open.chunks_of(file, text) if is_open else _closed_chunks(file, text)
            is_outside = is_built_in or is_absolute(file)
            kept = self._kept[file] = _Kept(SourceFile(file, chunks, is_outside))
            self._kept_size += kept.size
        kept.is_included = kept.is_included or is_included
        return kept.source

    def _is_open(self, file: str) -> bool:
        return self.cuts_open_files and file in self.contents.buffers

    def _reader(self, sources: "_UnitSources", earlier: UnitRecord | None) -> UnitReader:
        self._clock += 1
        unit, options = sources.unit, sources.options
        reader = UnitReader(unit, sources.find, {}, options.from_build, self._models)
        if len(self._openings) > _MOST_OPTIONS:
            self._openings.clear()
        reader.openings = self._openings.setdefault((options, sources.for_windows), Openings())
        reader.view = sources.view
        reader.is_toolchain_header = is_toolchain_header
        if earlier and not self._is_open(unit) and earlier.content == self.contents.hash_of(unit):
            reader.tail = earlier.tail
        self.found.turn_to(unit, options)
        reader.found = self.found.files
        return reader

    def _read(self, reader: UnitReader, sources: "_UnitSources") -> None:
        file, options = sources.unit, sources.options
        if reader.bookmarks is None and not self._is_open(file):
            reader.macros.use_ledger(self.ledgers[0])
            reader.names.use_ledger(self.ledgers[1])
        reader.macros.apply(self._predefined(options, sources.for_windows))
        reader.files[file] = None
        source = sources.load(file)
        if source is None:
            return
        for spelling in options.forced_includes:
            forced = sources.find(Include(spelling, True, False), "")
            if forced is not None:
                reader.read_from_top(forced)
            else:
                reader.missing.append(spelling)
                reader.problems.append(Problem(file, 0, ProblemKind.MISSING_HEADER, spelling))
                reader.lacks(spelling, file)
        reader.read(_as_read_by(file, source), self._is_open(file))

    def _read_edited(self, reader: UnitReader, sources: "_UnitSources", file: str) -> Inputs:
        """Read at least what an edit to the open file may have changed, up to that file's end."""
        source = self.source(file, file != sources.unit)
        marked = Marked(sources.unit, sources.options, file, source.guard)
        reader.edited, reader.bookmarks = file, self._open.bookmarks(marked)
        if bookmark := reader.bookmarks.last_above(source):
            reader.resume(_as_read_by(sources.unit, source), bookmark)
        else:
            self._read(reader, sources)
        inputs = self._inputs(reader, sources)
        will_hold = reader.readings_of_edited == 1 and not sources.problems
        self._open.leave(marked, reader.bookmarks if will_hold else None, inputs)
        return inputs

    def _tidy(self, reader: UnitReader) -> None:
        for name in reader.files:
            if (kept := self._kept.get(name)) is not None:
                kept.last_used = self._clock
        own = self._kept.get(reader.file)
        if own and not own.is_included and not self._is_open(reader.file):
            self._drop(reader.file)
        self._evict()

    def _inputs(self, reader: UnitReader, sources: "_UnitSources") -> Inputs:
        files = [*reader.files, *(problem.file for problem in sources.problems)]
        inside = [self.contents.id_of(file) for file in files if not _is_outside(file)]
        outside = tuple(
            file for file in files if _is_outside(file) and not file.startswith(BUILT_IN)
        )
        return Inputs(pack_ids(inside), outside, tuple(dict.fromkeys(reader.missing)))

    def _reading_id(
        self, parts: tuple[Part, ...], known: Container[int], new: dict[int, bytes]
    ) -> int:
        ids = self._reading_ids.setdefault(parts[0].file, {})
        number = ids.get(parts)
        if number is None or (number not in known and number not in new):
            packing = Packing(parts)
            number = ids[parts] = packing.id
            if number not in known:
                new[number] = packing.packed(parts[0].file in self._open)
        return number

    def _drop(self, file: str) -> None:
        kept = self._kept.pop(file, None)
        self._kept_size -= kept.size if kept else 0
        if kept and kept.is_included:
            self.found, self._openings = FoundIncludes(self.resolver), {}
        if file not in self._open:
            self._reading_ids.pop(file, None)

    def _evict(self) -> None:
        if self._kept_size <= _KEPT_TOKENS:
            return
        for file in sorted(self._kept, key=lambda each: self._kept[each].last_used):
            if self._kept_size > _KEPT_TOKENS * 3 // 4 and self._kept[file].last_used < self._clock:
                self._drop(file)


class _UnitSources:
    def __init__(self, indexer: Indexer, unit: str, options: CompileOptions) -> None:
        self.indexer = indexer
        self.unit = unit
        self.options = options
        self.for_windows = not options.from_build and is_windows_source(unit)
        self.problems: list[Problem] = []

    def find(self, include: Include, includer: str) -> SourceFile | None:
        self.indexer.found.note_search(include)
        spelling = include.spelling
        is_built_in = spelling in built_in_headers() and not include.is_next
        if is_built_in and not include.quoted:
            return self.load(BUILT_IN + spelling)
        is_next = include.is_next
        if includer.startswith(BUILT_IN):
            includer, is_next = self.unit, False
        resolver = self.indexer.resolver
        file = resolver.resolve(
            spelling, include.quoted, includer, self.unit, self.options, is_next
        )
        if is_built_in and (file is None or is_absolute(file)):
            file = BUILT_IN + spelling
        source = None if file is None else self.load(file)
        if source is None or is_built_in or is_next:
            return source
        rivals = resolver.rivals(
            source.name, spelling, include.quoted, includer, self.unit, self.options
        )
        return source if rivals is None else self.indexer.rivals.attach(source, rivals)

    def view(self, spellings: frozenset[str]) -> str | None:
        """None if a file could not be read: that is reported by each unit that tries."""
        return None if self.problems else self.indexer.resolver.view(spellings, self.unit)

    def load(self, file: str) -> SourceFile | None:
        try:
            return self.indexer.source(file, file != self.unit)
        except UnreadableError as error:
            self.problems.append(Problem(file, 0, error.kind, str(error)))
            return None


def _raise_if_debugging(error: Exception) -> None:
    if os.environ.get("MAYCALL_DEBUG"):
        raise error


def _predefined_writes(options: CompileOptions, for_windows: bool) -> Writes[str]:
    return Writes(predefined_macros(options, for_windows), [])


def _closed_chunks(file: str, text: str) -> list[Chunk]:
    lexed = lex(text)
    return [Chunk(piece) for piece in (pieces_of(lexed) if file.endswith(".h") else [lexed])]


def _as_read_by(unit: str, source: SourceFile) -> SourceFile:
    """A system header that is itself the unit counts as the user's."""
    is_own = source.is_outside and source.name == unit
    return SourceFile(unit, source.chunks, False) if is_own else source


def _stands_alone(reader: UnitReader) -> bool:
    exports = any(
        item.variables or (item.function and "@" not in item.function.symbol)
        for part in reader.parts
        if part.file == reader.file
        for item in part.items
    )
    own_problems = (
        each for part in reader.parts if part.file == reader.file for each in part.problems
    )
    if any(each.kind is ProblemKind.SYNTAX for each in own_problems):
        return False  # it may be a template, which needs its includer's macros
    return exports and sum(not _is_outside(each) for each in reader.files) > 1


def _by_reading(reader: UnitReader) -> list[tuple[Part, ...]]:
    """A header's parts travel together. The unit's own go one by one, to be replaced so."""
    headers: dict[str, list[Part]] = {}
    for part in reader.parts:
        if part.file != reader.file:
            headers.setdefault(part.file, []).append(part)
    own = [(part,) for part in reader.parts if part.file == reader.file]
    return [*map(tuple, headers.values()), *own]


def _sign_of_other_language(reader: UnitReader) -> Problem | None:
    """What parses as C in a C++ header is an accident."""
    own = [part for part in reader.parts if part.file == reader.file]
    found = [problem for part in own for problem in part.problems if problem.message == NOT_C]
    return found[0] if found and reader.file.endswith((".h", ".H")) else None


@lru_cache(maxsize=1 << 16)
def _is_outside(file: str) -> bool:
    return file.startswith((BUILT_IN, RIVAL)) or is_absolute(file)

"""Finds the files, functions and calls that a user names, or says what is near."""

import difflib
from collections.abc import Iterable, Sequence
from pathlib import Path

from maycall.analysis.answers import Procedure
from maycall.analysis.call_graph import CallGraph
from maycall.analysis.program import Site
from maycall.facts.model import Call, Location
from maycall.facts.names import spelling_of, symbol_of
from maycall.workspace.file_names import is_own
from maycall.workspace.workspace import Workspace

SUGGESTIONS = 5


class NotFoundError(Exception):
    """There is no such file, function, call or chain."""

    def __init__(self, message: str, suggestions: Sequence[str] = ()) -> None:
        super().__init__(message)
        self.message = message
        self.suggestions = tuple(suggestions)


def find_file(workspace: Workspace, spelling: str, folder: Path) -> str:
    """The file at a path relative to `folder` or to the root, or the only one that ends so."""
    known = set(workspace.program.files())
    paths = [folder / spelling, workspace.root / spelling]
    existing = [workspace.file_of(path) for path in paths if _is_file(path)]
    if indexed := [file for file in existing if file in known]:
        return indexed[0]
    if existing:
        if Path(existing[0]).is_absolute():
            raise NotFoundError(f"{spelling} is outside the project at {workspace.root}")
        return existing[0]
    ending = "/" + Path(spelling).as_posix()
    matches = sorted(file for file in known if file.endswith(ending))
    matches = [file for file in matches if not Path(file).is_absolute()] or matches
    matches = list(filter(is_own, matches)) or matches
    if len(matches) == 1:
        return matches[0]
    if matches:
        raise NotFoundError(f"{len(matches)} files are named {spelling}", matches[:SUGGESTIONS])
    near = near_names(Path(spelling).name, {_base_name(file) for file in known})
    files = [file for name in near for file in sorted(known) if _base_name(file) == name]
    raise NotFoundError(f"no file named {spelling} in {workspace.root}", files[:SUGGESTIONS])


def find_functions(graph: CallGraph, name: str, file: str | None = None) -> list[Procedure]:
    """Every function of that name, in the order of their definitions."""
    named = sorted(graph.procedures_named(name), key=procedure_order)
    if file is None and named:
        return [each for each in named if each.location and is_own(each.location.file)] or named
    if found := [each for each in named if each.location and each.location.file == file]:
        return found
    if named:
        elsewhere = [qualified_name(each) for each in named[:SUGGESTIONS]]
        raise NotFoundError(f"{file} does not define {name}", elsewhere)
    names = {spelling_of(symbol) for symbol in graph.program.symbols()}
    raise NotFoundError(f"no function named {name}", near_names(name, names))


def functions_at(graph: CallGraph, file: str, line: int) -> list[Procedure]:
    """The functions whose definition holds the line."""
    items = graph.program.items_in(file)
    holders = (item for item in items if item.file == file and item.line <= line <= item.last_line)
    found = {procedure for item in holders if (procedure := graph.procedure_of(item))}
    return sorted(found, key=procedure_order)


def sites_at(graph: CallGraph, file: str, line: int, column: int | None = None) -> list[Site]:
    """The calls of any kind on a line, or those that a column picks out among them."""
    sites = [site for site in graph.sites_in(file) if _touches_line(site, file, line)]
    if column is None or not sites:
        return sites
    place = Location(file, line, column)
    if named := [site for site in sites if _name_covers(site, place)]:
        return named
    starts = [site.location for site in sites]
    nearest = max((start for start in starts if start <= place), default=min(starts))
    return [site for site in sites if site.location == nearest]


def find_sites(
    workspace: Workspace, graph: CallGraph, file: str, line: int, column: int | None = None
) -> list[Site]:
    """Like `sites_at`, but where there is no call it says why."""
    if sites := sites_at(graph, file, line, column):
        return sites
    message = f"no call at {file}:{line}"
    if line > workspace.text(file).line_count:
        message += ": that is past the end of the file"
    elif workspace.is_inactive(file, line):
        message += ": a conditional excludes that line"
    elif not graph.program.items_in(file):
        message += ": nothing in that file was indexed"
    others = graph.sites_in(file)
    others = [site for site in others if site.call.is_through_pointer] or others
    nearest = sorted(others, key=lambda site: abs(site.location.line - line))[:SUGGESTIONS]
    places = (f"{file}:{site.location.line} ({expression_of(site.call)})" for site in nearest)
    raise NotFoundError(message, list(dict.fromkeys(places)))


def near_names(name: str, names: Iterable[str]) -> list[str]:
    """Names that look like a misspelt one, or else hold it; the closest come first."""
    wanted = name.lower()
    spellings: dict[str, list[str]] = {}
    for each in sorted(names):
        spellings.setdefault(each.lower(), []).append(each)
    close = difflib.get_close_matches(wanted, spellings, SUGGESTIONS, cutoff=0.7)
    holding = sorted((key for key in spellings if wanted in key), key=len)
    keys = dict.fromkeys([*close, *holding])
    return [each for key in keys for each in spellings[key]][:SUGGESTIONS]


def expression_of(call: Call) -> str:
    """The callee as the call spells it. For a modelled call, that is the library function."""
    return call.via or call.text or spelling_of(symbol_of(call.callee))


def qualified_name(procedure: Procedure) -> str:
    """`FILE:FUNCTION`, which tells namesakes apart."""
    return f"{procedure.location.file}:{procedure.name}" if procedure.location else procedure.name


def procedure_order(procedure: Procedure) -> tuple[bool, Location, str]:
    return not procedure.location, procedure.location or Location("", 0, 0), procedure.symbol


def site_order(site: Site) -> tuple[Location, str, str]:
    return site.location, site.call.via, expression_of(site.call)


def _is_file(path: Path) -> bool:
    try:
        return path.is_file()
    except OSError:  # too long a name, or a folder that may not be entered
        return False


def _base_name(file: str) -> str:
    return file.rpartition("/")[2]


def _touches_line(site: Site, file: str, line: int) -> bool:
    return (file, line) in (site.location[:2], site.item.locate(site.call.name_at)[:2])


def _name_covers(site: Site, place: Location) -> bool:
    start = site.item.locate(site.call.name_at)
    name = expression_of(site.call).rpartition(">")[2].rpartition(".")[2].strip("()*")
    return start <= place < start._replace(column=start.column + len(name))

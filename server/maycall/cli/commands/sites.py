"""`maycall sites`: every indirect call, with its targets."""

import os
from argparse import Namespace
from functools import partial
from pathlib import Path

from msgspec import msgpack

from maycall.cli import json_shapes, wording
from maycall.cli.console import Row, Text
from maycall.cli.session import Session
from maycall.queries.callees import Callees, callees_of_sites
from maycall.workspace.collector import rare_collections
from maycall.workspace.file_names import is_own


def run(session: Session, args: Namespace) -> None:
    prefixes = tuple(_prefix(session, path) for path in args.paths) or ("",)
    question = ("sites", session.analysis, prefixes)
    packed = session.workspace.remembered(question, partial(_resolved, session, prefixes))
    found = msgpack.decode(packed, type=list[Callees])
    if args.json:
        session.console.json(json_shapes.document(sites=list(map(json_shapes.site, found))))
    elif found:
        session.console.rows(map(_row, found))
    else:
        session.console.remark("no call is made through a pointer there")


def _resolved(session: Session, prefixes: tuple[str, ...]) -> bytes:
    graph = session.graph
    with rare_collections(), session.console.progress("resolving") as progress:
        sites = graph.sites(partial(_is_wanted, prefixes))
        return msgpack.encode(callees_of_sites(graph, sites, progress))


def _is_wanted(prefixes: tuple[str, ...], file: str) -> bool:
    """A superproject's calls are listed only where a path names them."""
    return any(f"{file}/".startswith(each) for each in prefixes if each or is_own(file))


def _prefix(session: Session, spelling: str) -> str:
    """What the files at or under a path start with, once a slash is added to each."""
    for path in (Path.cwd() / spelling, session.workspace.root / spelling):
        if os.path.isdir(path):
            if session.workspace.root.is_relative_to(path.resolve()):
                return ""
            return session.workspace.file_of(path.resolve()) + "/"
    return session.file(spelling) + "/"


def _row(found: Callees) -> Row:
    site, targets, note, complete = found
    listed = [" may call ", *wording.target_list(targets)] if targets else [" has no known target"]
    subject: Text = [wording.code(site.expression), " in ", wording.name(site.caller)]
    return Row(site.location, [*subject, *listed, *wording.note(note, complete)])

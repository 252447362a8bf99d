"""A project whose answers depend on a header, and ways to see what indexing it took."""

from maycall.workspace.workspace import Workspace
from workspace.random_edits import fresh_snapshot, snapshot

API = """\
#pragma once
typedef void (*hook)(void);
void one(void), two(void), three(void);
#ifndef CHOSEN
#define CHOSEN one
#endif
static inline void fire(hook given) { given(); }
"""
ALONE = "void one(void) {}\nvoid two(void) {}\nvoid three(void) {}\n"


def user(number, value="CHOSEN"):
    return f'#include "api.h"\nvoid use{number}(void) {{ hook h = {value}; h(); fire(h); }}\n'


def project(users):
    files = {f"src/user{number}.c": user(number) for number in range(users)}
    return {"include/api.h": API, "src/alone.c": ALONE, **files}


def indexed(root, *, jobs=1, use_cache=True, **overrides):
    """The workspace is closed, but still answers."""
    with Workspace(root, overrides=overrides, jobs=jobs, use_cache=use_cache) as workspace:
        workspace.index()
        return workspace


def assert_as_if_fresh(workspace, buffers=None):
    workspace.index()
    assert snapshot(workspace) == fresh_snapshot(workspace.root, buffers or {})


def start_workers(workspace):
    """Step until the first worker has brought a result."""
    workspace.step()
    known = len(workspace.units.records)
    while workspace.busy and len(workspace.units.records) == known:
        workspace.step(0)
    assert workspace.busy

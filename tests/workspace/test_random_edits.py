"""After any edits, the live answers are those of a fresh index."""

import os

import pytest

from maycall import limits
from maycall.workspace.workspace import Workspace
from support import write
from workspace.random_edits import Project, fresh_snapshot, snapshot

SEEDS = int(os.environ.get("MAYCALL_SEEDS", "8"))
ANALYSES = ("auto", "unify", "fa", "steensgaard")


@pytest.mark.parametrize("seed", range(SEEDS))
def test_live_answers_equal_a_fresh_index(tmp_path, monkeypatch, seed):
    if seed % 4 == 3:
        monkeypatch.setattr(limits, "CROWD", 5)
    project = Project(seed)
    texts = project.texts()
    write(tmp_path, texts)
    buffers = {}
    with Workspace(tmp_path, jobs=1, use_cache=seed % 2 == 1) as live:
        live.index()
        snapshot(live, ANALYSES)
        for step in range(25):
            project.change()
            before, texts = texts, project.texts()
            for file in sorted(before.keys() | texts.keys()):
                if before.get(file) != texts.get(file):
                    apply(live, project, buffers, tmp_path / file, texts.get(file))
            live.index()
            expected = fresh_snapshot(tmp_path, buffers, ANALYSES)
            assert snapshot(live, ANALYSES) == expected, f"step {step}"


def apply(live, project, buffers, path, text):
    how = project.random.random()
    if text is None or how < 0.2:
        path.unlink(missing_ok=True) if text is None else path.write_text(text)
        buffers.pop(path, None)
        live.close_buffer(path)
        live.files_changed([path])
        return
    for typed in [project.broken(text), text] if how > 0.7 else [text]:
        buffers[path] = typed
        live.set_buffer(path, typed)
        live.refresh()
        snapshot(live)

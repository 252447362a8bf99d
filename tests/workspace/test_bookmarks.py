"""Typing below a file's includes does not read them again, unless they have changed."""

import pytest

from maycall.workspace.indexer import Indexer
from support import index, listed
from workspace.projects import ALONE, API, assert_as_if_fresh, user


class Editor:
    def __init__(self, root, files, monkeypatch):
        self.root, self.texts, self.buffers = root, dict(files), {}
        self.workspace = index(root, files)
        self.from_top = []
        read = Indexer._read

        def counted(indexer, reader, sources):
            if indexer is self.workspace.units.indexer:
                self.from_top.append(sources.unit)
            read(indexer, reader, sources)

        monkeypatch.setattr(Indexer, "_read", counted)

    def edit(self, file, old, new):
        """Returns the units that were read from their top."""
        assert old in self.texts[file]
        if file not in self.buffers:
            self.workspace.set_buffer(self.root / file, self.texts[file])
            self.workspace.index()
        self.from_top.clear()
        self.buffers[file] = self.texts[file] = self.texts[file].replace(old, new, 1)
        self.workspace.set_buffer(self.root / file, self.texts[file])
        assert_as_if_fresh(self.workspace, self.buffers)
        return sorted(set(self.from_top))

    def targets(self, file, line):
        return listed(self.workspace)[file, line]


@pytest.fixture
def editor(tmp_path, monkeypatch):
    files = {"api.h": API, "alone.c": ALONE, "a.c": user(1), "b.c": user(2), "c.c": user(3)}
    editor = Editor(tmp_path, files, monkeypatch)
    editor.edit("a.c", "use1", "first")
    return editor


def test_an_edit_below_the_includes_starts_there(editor):
    assert editor.edit("a.c", "CHOSEN", "two") == []
    assert editor.targets("a.c", 2) == {"two"}


def test_a_macro_typed_above_the_includes_is_seen_by_them(editor):
    editor.edit("a.c", "#include", "#define CHOSEN three\n#include")
    assert editor.targets("a.c", 3) == {"three"}


def test_a_header_changed_on_disk_is_read_again(editor):
    (editor.root / "api.h").write_text(API.replace("CHOSEN one", "CHOSEN three"))
    editor.workspace.files_changed([editor.root / "api.h"])
    editor.edit("a.c", "first", "second")
    assert editor.targets("a.c", 2) == {"three"}


def test_a_header_changed_in_the_editor_is_read_again(editor):
    editor.edit("api.h", "CHOSEN one", "CHOSEN three")
    editor.edit("a.c", "first", "second")
    assert editor.targets("a.c", 2) == {"three"}


def test_typing_in_a_header_s_function_and_undoing_it_reads_no_unit_from_its_top(editor):
    editor.edit("api.h", "given();", "given(); given();")
    assert editor.edit("api.h", "given(); given();", "") == []
    assert editor.edit("api.h", "{  }", "{ given(); }") == []


def test_a_header_that_is_read_twice_changes_in_both_places(tmp_path, monkeypatch):
    files = {
        "alone.c": ALONE,
        "api.h": API,
        "body.h": "static void NAME(void) { hook h = one; h(); }\n",
        "a.c": '#include "api.h"\n#define NAME first\n#include "body.h"\n'
        '#undef NAME\n#define NAME second\n#include "body.h"\n',
    }
    editor = Editor(tmp_path, files, monkeypatch)
    editor.edit("body.h", "one", "two")
    editor.edit("body.h", "two", "three")
    assert editor.targets("body.h", 1) == {"three"}


def test_an_expression_is_probed_from_the_bookmark(editor):
    editor.edit("a.c", "h();", "\nh();")
    editor.from_top.clear()
    assert editor.workspace.probe("a.c", 3, "h").item.function.symbol == "first"
    assert editor.from_top == []

"""The order of the owner's work."""

import pytest

from lsp.editor import PROGRAM, listed, write
from lsp.script import Script, is_progress, is_ready
from maycall.workspace.workspace import Workspace

REASSIGNED = """\
void a(void) {}
void b(void) {}
void (*hook)(void);
int main(void) { hook = a; hook = b;
hook(); }
"""


@pytest.fixture
def script(tmp_path):
    write(tmp_path, PROGRAM | {"tool/flow.c": REASSIGNED})
    return Script(tmp_path)


def test_a_hover_goes_before_the_hints_and_lenses_that_came_first(script):
    def steps():
        yield is_ready
        script.ask("hints", "inlayHint", "main.c")
        script.ask("lenses", "codeLens", "disk.c")
        script.ask("hover", "hover", "main.c", 3, 17)

    script.play(steps())
    assert list(script.responses()) == [0, "hover", "hints", "lenses"]


def test_a_cancelled_request_is_answered_once(script):
    def steps():
        yield is_ready
        script.ask("dropped", "hover", "main.c", 3, 17)
        script.ask("kept", "hover", "main.c", 3, 17)
        script.send("$/cancelRequest", {"id": "dropped"})

    script.play(steps())
    (answer,) = [message for message in script.received if message.get("id") == "dropped"]
    assert answer["error"]["code"] == -32800
    assert listed(script.hover("kept")) == ["disk_read"]


def test_a_burst_of_edits_costs_one_update(script, monkeypatch):
    refreshes, refresh = [], Workspace.refresh
    monkeypatch.setattr(Workspace, "refresh", lambda self: refreshes.append(refresh(self)))

    def steps():
        yield is_ready
        refreshes.clear()
        text = PROGRAM["disk.c"].replace("= disk_read", "= tape_read")
        script.edit("disk.c", *(text[:length] for length in range(len(text) + 1)))
        script.ask("hover", "hover", "main.c", 3, 17)

    script.play(steps())
    assert listed(script.hover("hover")) == ["tape_read"]
    assert len(refreshes) == 1


def test_an_answer_during_the_first_index_says_so(script):
    def steps():
        script.ask("hover", "hover", "main.c", 3, 17)
        yield is_ready

    script.play(steps())
    assert "still indexing" in script.hover("hover")


def test_auto_answers_while_a_deep_analysis_runs(script):
    def steps():
        yield is_progress  # of the index
        yield is_progress
        script.edit("tool/flow.c", REASSIGNED)  # opening a file does not disturb it
        script.ask("during", "hover", "tool/flow.c", 4)
        yield is_ready
        script.ask("after", "hover", "tool/flow.c", 4)

    script.play(steps(), analysis="flow")
    assert "the flow analysis is not ready yet" in script.hover("during")
    assert listed(script.hover("after")) == ["b"]
    assert "from auto" not in script.hover("after")
    assert sum(map(is_progress, script.received)) == 2


def test_an_edit_starts_a_deep_analysis_again(script):
    def steps():
        yield is_progress
        yield is_progress
        script.edit("tool/flow.c", REASSIGNED.replace("hook = b;", ""))
        yield is_progress
        yield is_ready
        script.ask("after", "hover", "tool/flow.c", 4)

    script.play(steps(), analysis="flow")
    assert listed(script.hover("after")) == ["a"]
    assert "from auto" not in script.hover("after")


def test_a_deep_analysis_can_be_cancelled(script):
    def steps():
        yield is_progress
        yield is_progress
        script.send("window/workDoneProgress/cancel", script.received[-1]["params"])
        yield is_ready
        script.ask("after", "hover", "tool/flow.c", 4)

    script.play(steps(), analysis="flow")
    assert "the flow analysis was cancelled" in script.hover("after")


@pytest.mark.parametrize(
    ("offered", "chosen"),
    [
        (["plaintext", "markdown"], "plaintext"),
        (["markdown", "plaintext"], "markdown"),
        (["html", "plaintext"], "plaintext"),
        ([], "markdown"),
    ],
)
def test_a_hover_takes_the_first_format_that_the_editor_offers(script, offered, chosen):
    def steps():
        yield is_ready
        script.ask("hover", "hover", "main.c", 3, 17)

    script.capabilities["textDocument"] = {"hover": {"contentFormat": offered}}
    script.play(steps())
    assert script.responses()["hover"]["result"]["contents"]["kind"] == chosen
    assert ("`" in script.hover("hover")) == (chosen == "markdown")

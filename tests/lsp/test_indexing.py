"""What the editor is told, and what must wait, while the index is being built."""

import pytest

from lsp.editor import PROGRAM, listed, write
from lsp.script import Script, is_ready
from maycall import limits
from maycall.lsp.project import Project
from maycall.queries import compiled
from maycall.text.problems import Problem, ProblemKind
from maycall.workspace.workspace import Workspace

CALL = ("main.c", 3, 17)
LOCAL = "static void on(void) {}\nvoid run(void) { void (*p)(void) = on;\np(); }\n"


class Gate:
    """Until it is opened, every workspace has more to index."""

    def __init__(self, monkeypatch):
        self.is_open = False
        busy = Workspace.busy.fget
        monkeypatch.setattr(Project, "has_work", property(lambda each: each.workspace.busy))
        monkeypatch.setattr(
            Workspace, "busy", property(lambda each: not self.is_open or busy(each))
        )


@pytest.fixture
def gate(monkeypatch):
    return Gate(monkeypatch)


@pytest.fixture
def script(tmp_path):
    write(tmp_path, PROGRAM | {"local.c": LOCAL})
    return Script(tmp_path)


def has_status(**wanted):
    return lambda message: (
        message.get("method") == "maycall/status" and wanted.items() <= message["params"].items()
    )


def answers(id):
    return lambda message: message.get("id") == id and "method" not in message


def test_bare_lists_wait_for_the_index_and_hold_up_nothing(script, gate):
    def steps():
        script.ask("targets", "implementation", *CALL)
        script.ask("uses", "references", "disk.c", 1, 6)
        script.ask("hover", "hover", *CALL)
        yield has_status(waiting=2)
        assert list(script.responses()) == [0, "hover"]
        gate.is_open = True
        yield is_ready

    script.play(steps())
    [target] = script.responses()["targets"]["result"]
    assert target["uri"].endswith("disk.c")
    assert len(script.responses()["uses"]["result"]) == 5
    assert script.messages() == []


@pytest.mark.parametrize(
    ("way", "code"), [("request", -32800), ("progress", -32800), ("edit", -32801)]
)
def test_a_wait_can_be_ended(script, gate, way, code):
    def steps():
        script.ask("targets", "implementation", *CALL)
        yield lambda message: message.get("method") == "window/workDoneProgress/create"
        progress = script.received[-1]["params"]
        yield has_status(waiting=1)
        if way == "request":
            script.send("$/cancelRequest", {"id": "targets"})
        elif way == "progress":
            script.send("window/workDoneProgress/cancel", progress)
        else:
            script.edit("main.c", PROGRAM["main.c"], "\n" + PROGRAM["main.c"])
        yield has_status(waiting=0)
        gate.is_open = True
        yield is_ready

    script.play(steps())
    [answer] = filter(answers("targets"), script.received)
    assert answer["error"]["code"] == code


def test_past_the_wait_every_early_answer_is_owned_up_to(script, gate, monkeypatch):
    monkeypatch.setattr(limits, "INDEX_WAIT", 0)

    def steps():
        script.ask("first", "implementation", *CALL)
        script.ask("second", "implementation", *CALL)
        yield has_status(early=True)
        gate.is_open = True
        yield has_status(state="ready", early=False)

    script.play(steps())
    first, second, last = script.messages()
    assert first == second == "maycall: this answer may be incomplete: still indexing"
    assert "ask again" in last


def test_nothing_is_complete_or_definite_until_the_index_is_built(script, gate):
    def ask(when):
        script.ask(f"{when} hover", "hover", "local.c", 2)
        script.ask(f"{when} definition", "definition", "local.c", 1, 36)
        script.ask(f"{when} targets", "maycall/targets", "local.c", 2)
        script.ask(f"{when} hints", "inlayHint", "local.c")
        script.ask(f"{when} root", "maycall/prepare", "local.c", 1, 6)
        yield answers(f"{when} hints")
        [item] = result(f"{when} root")
        script.send("maycall/calls", {"item": item, "direction": "outgoing"}, id=f"{when} calls")
        yield answers(f"{when} calls")

    def result(id):
        return script.responses()[id]["result"]

    def steps():
        script.edit("local.c", LOCAL)
        yield from ask("early")
        gate.is_open = True
        yield is_ready
        yield from ask("late")

    script.play(steps())
    for when, complete, certainty in (("early", False, "possible"), ("late", True, "definite")):
        for answer, entries in (("targets", "targets"), ("calls", "calls")):
            found = result(f"{when} {answer}")
            assert (found["complete"], found[entries][0]["certainty"]) == (complete, certainty)
            assert ("still indexing" in (found["note"] or "")) != complete
        hover = script.hover(f"{when} hover")
        assert listed(hover) == ["on"]
        assert ("definite" in hover, "May be incomplete" in hover) == (complete, not complete)
        assert ("maybe more" in result(f"{when} hints")[0]["label"]) != complete
        assert len(result(f"{when} definition")) == 1


def test_information_is_no_problem_and_a_missing_header_no_fault(script, monkeypatch):
    kinds = (ProblemKind.OTHER_CODE, ProblemKind.RIVAL_HEADERS, ProblemKind.MISSING_HEADER)
    problems = [Problem("main.c", 1, kind, "a.h") for kind in kinds]
    monkeypatch.setattr(Workspace, "problems", lambda self: problems)

    def steps():
        yield has_status(state="ready", problems=1, faults=0)

    script.play(steps())
    assert script.messages() == []
    assert "textDocument/publishDiagnostics" not in [each.get("method") for each in script.received]


def test_a_plain_server_says_once_how_to_get_the_faster_one(script, monkeypatch, tmp_path_factory):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path_factory.mktemp("cache")))
    monkeypatch.setattr(compiled, "is_compiled", lambda: False)
    monkeypatch.setattr(compiled, "_LARGE_TREE", 2)

    def messages(**options):
        gate, session = Gate(monkeypatch), Script(script.root)

        def steps():
            yield has_status(state="indexing")
            gate.is_open = True
            yield is_ready

        session.play(steps(), **options)
        return session.messages()

    assert messages(compileHint=False) == []
    assert messages() == [f"maycall: {compiled.HINT}"]
    assert messages() == []

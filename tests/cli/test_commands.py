"""Each command's text and JSON, on the example program."""

import re

import pytest

pytestmark = pytest.mark.usefixtures("example")

WRITERS = [
    {"name": "console_write", "file": "console.c", "line": 11, "certainty": "possible"},
    {"name": "memory_write", "file": "memory.c", "line": 18, "certainty": "possible"},
]


def names(records):
    return [record["name"] for record in records]


def test_sites_json_has_the_promised_shape(maycall):
    sites = maycall("sites", "--json").json["sites"]
    assert [(site["file"], site["line"]) for site in sites] == [
        ("commands.c", 68),
        ("device.c", 8),
        ("device.c", 14),
        ("device.c", 20),
        ("events.c", 31),
    ]
    assert sites[2] == {
        "file": "device.c",
        "line": 14,
        "column": 12,
        "caller": "device_write",
        "expression": "dev->ops->write",
        "note": None,
        "complete": True,
        "targets": WRITERS,
    }


def test_sites_text_is_one_line_a_call(maycall):
    assert maycall("sites", "events.c").lines == [
        "events.c:31:13: listener->handler in event_emit may call log_reading, sound_alarm"
    ]


def test_callees_of_a_line(maycall):
    assert maycall("callees", "device.c:14").lines == [
        "device.c:14:12: device_write may call 2 functions through dev->ops->write",
        "console.c:11:12:   console_write",
        "memory.c:18:12:   memory_write",
    ]


@pytest.mark.parametrize("subject", ["cmd_median", "commands.c:cmd_median", "commands.c:32"])
def test_callees_of_a_function_tell_the_kinds_of_call_apart(maycall, subject):
    sites = maycall("callees", subject, "--json").json["sites"]
    calls = [(site["kind"], site["expression"], *names(site["targets"])) for site in sites]
    assert ("direct", "device_write", "device_write") in calls
    assert ("library", "qsort", "compare_readings") in calls


def test_a_function_without_calls_says_so(maycall):
    assert maycall("callees", "compare_readings").lines == [
        "commands.c:14:12: compare_readings makes no calls"
    ]


def test_callers_through_a_pointer(maycall):
    assert maycall("callers", "memory_write").lines == [
        "memory.c:18:12: memory_write may be called from 1 place",
        "device.c:14:12:   device_write may call memory_write through dev->ops->write",
    ]


def test_callers_via_a_library_function(maycall):
    assert maycall("callers", "compare_readings").lines[1].endswith("compare_readings via qsort")
    [function] = maycall("callers", "compare_readings", "--json").json["functions"]
    [call] = function["callers"]
    assert (call["line"], call["caller"], call["kind"]) == (38, "cmd_median", "library")
    assert function["registrations"] == []


def test_registered_is_not_called(maycall, project):
    project(
        {"ui.c": "void ui_on(void (*)(void));\nvoid hit(void) {}\nvoid go(void) { ui_on(hit); }"}
    )
    summary, registration = maycall("callers", "hit").lines
    assert "has no known caller" in summary
    assert registration.endswith("registered here: go hands it to ui_on")
    [function] = maycall("callers", "hit", "--json").json["functions"]
    assert function["callers"] == []
    assert [each["receiver"] for each in function["registrations"]] == ["ui_on"]
    assert function["complete"] is False


def test_why_walks_from_the_address_to_the_call(maycall):
    [found] = maycall("why", "events.c:31", "sound_alarm", "--json").json["explanations"]
    places = [(step["file"], step["line"]) for step in found["steps"]]
    assert found["target"]["name"] == "sound_alarm"
    assert places[0] == ("main.c", 32)
    assert ("events.c", 20) in places
    assert places[-1] == ("events.c", 31)


def test_why_not_lists_what_the_call_does_reach(maycall):
    code, out, err = maycall("why", "events.c:31", "cmd_add")
    assert (code, out) == (1, "")
    assert "listener->handler at events.c:31 does not call cmd_add" in err
    assert "log_reading, sound_alarm" in err


def test_path_crosses_pointers(maycall):
    assert [line.split(": ")[1] for line in maycall("path", "main", "sound_alarm").lines] == [
        "main calls command_run",
        "command_run may call cmd_add through commands[i].run",
        "cmd_add calls event_emit",
        "event_emit may call sound_alarm through listener->handler",
    ]
    [chain] = maycall("path", "main", "compare_readings", "--json").json["paths"]
    assert [link["kind"] for link in chain] == ["direct", "indirect", "library"]


def test_no_path_is_exit_1(maycall):
    code, out, err = maycall("path", "cmd_reset", "main")
    assert (code, out) == (1, "")
    assert "no call chain leads from cmd_reset to main" in err


def test_graph_json(maycall):
    graph = maycall("graph", "--from", "device_write", "--no-outside", "--json").json
    assert {node["id"] for node in graph["nodes"]} == {"device_write", *names(WRITERS)}
    assert graph["edges"][0] == {
        "source": "device_write",
        "target": "console_write",
        "kind": "indirect",
        "via": "dev->ops->write",
        "certainty": "possible",
        "sites": [{"file": "device.c", "line": 14, "column": 12}],
    }


@pytest.mark.parametrize(
    ("flags", "opening"),
    [((), "digraph"), (("--format", "mermaid"), "flowchart"), (("--format", "graphml"), "<?xml")],
)
def test_graph_formats(maycall, flags, opening):
    out = maycall("graph", *flags).out
    assert out.startswith(opening)
    assert "sound_alarm" in out


def test_the_invocation_graph_has_a_node_for_each_context(maycall):
    graph = maycall("graph", "--invocations", "--from", "main", "--depth", "1", "--json").json
    assert names(graph["nodes"]).count("device_open") == 2
    assert {node["kind"] for node in graph["nodes"]} == {"ordinary"}


def test_points_to_falls_to_andersen_and_says_so(maycall):
    answer = maycall("points-to", "device.c:14", "dev", "--analysis", "unify", "--json").json
    assert answer["analysis"] == "andersen"
    assert "from andersen" in answer["note"]
    assert [(o["name"], o["kind"], o["function"], o["line"]) for o in answer["objects"]] == [
        ("history", "local", "main", 24),
        ("screen", "local", "main", 24),
    ]


@pytest.mark.parametrize(
    ("place", "expression", "last_line"),
    [
        ("device.c:14", "dev->ops", r"memory.c:33:25: +memory_ops \(global\)"),
        ("device.c:14", "dev->ops->write", r"memory.c:18:12: +memory_write \(function\)"),
        ("events.c:31", "listener", r"events.c:16:\d+: +heap object \(allocated in event_subs"),
    ],
)
def test_points_to_names_and_locates_objects(maycall, place, expression, last_line):
    assert re.match(last_line, maycall("points-to", place, expression).lines[-1])


def test_points_to_what_is_no_pointer(maycall):
    code, _, err = maycall("points-to", "device.c:14", "nonsense +")
    assert code == 1
    assert "`nonsense +` is not a pointer" in err


def test_compare_shows_where_analyses_differ(maycall, project):
    source = "void a(void) {} void b(void) {}\nvoid f(void) { void (*p)(void) = a; p = b;\np(); }"
    project({"main.c": source + "\nint main(void) { f(); }"})
    flags = ("--analysis", "andersen", "--analysis", "flow")
    comparison = maycall("compare", "main.c:3", *flags, "--json").json
    assert [(each["name"], each["targets"]) for each in comparison["analyses"]] == [
        ("andersen", 2),
        ("flow", 1),
    ]
    assert comparison["sites"][0]["differs"]
    assert maycall("compare", "main.c:3", *flags).lines[-3:] == [
        "main.c:3:1: p in f",
        "  flow: b (definite)",
        "  andersen: a, b",
    ]


def test_compare_of_a_tree_leaves_out_calls_that_agree(maycall):
    comparison = maycall("compare", "--analysis", "unify", "--json").json
    assert [(each["name"], each["sites"]) for each in comparison["analyses"]] == [
        ("auto", 5),
        ("unify", 5),
    ]
    assert comparison["sites"] == []


def test_doctor_on_a_healthy_project(maycall):
    lines = maycall("doctor").lines
    assert lines[0].startswith("Resolved 5 of 5 indirect calls")


def test_doctor_json_and_limit(maycall, project):
    project(
        {
            "more.c": '#include "a.h"\n#include "b.h"\nvoid (*hook)(int *, int, int, int);\n'
            "void fire(void) { hook(0, 0, 0, 0); }"
        }
    )
    report = maycall("doctor", "--json").json
    assert [(each["expression"], each["cost"]) for each in report["unresolved"]] == [("hook", 1)]
    assert {"a.h", "b.h"} <= set(names(report["missing_headers"]))
    assert "more; `maycall doctor --all`" in maycall("doctor", "--limit", "1").out
    assert "more.c:2:1: b.h is not found" in maycall("doctor", "--all").out


def test_index_fills_the_cache_and_no_cache_does_not(maycall, tmp_path, monkeypatch):
    cache = tmp_path / "cache"
    monkeypatch.setenv("XDG_CACHE_HOME", str(cache))
    cold = maycall("sites", "--no-cache").out
    assert not cache.exists()
    assert maycall("index", "--json").json["functions"] >= 18
    assert any(path.is_file() for path in cache.rglob("*"))
    assert maycall("sites").out == cold


def test_a_declared_edge_with_no_written_call(maycall, project):
    project({".maycall.toml": '[[edges]]\ncaller = "cmd_reset"\ncallee = "memory_close"\n'})
    assert maycall("path", "cmd_reset", "memory_close").lines == [
        "commands.c:43:12: cmd_reset may call memory_close via settings"
    ]
    assert maycall("compare", "cmd_reset").code == 1


def test_chains_are_set_apart_by_a_blank_line(maycall):
    chains = maycall("path", "event_emit", "device_write").out.split("\n\n")
    assert [chain.splitlines()[-1].split()[1] for chain in chains] == ["log_reading", "sound_alarm"]

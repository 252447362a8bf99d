"""What only a real process shows: terminals, pipes, signals, encodings and imports."""

import json
import os
import signal
import subprocess
import sys

import pytest

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs a POSIX terminal or file name")

CALL = "void on(void) {}\nvoid (*hook)(void) = on;\nvoid run(void) { hook(); }\n"
# More output than a pipe holds, so the process is still writing when its reader acts.
MANY_CALLS = CALL + f"void {'long_name' * 300}(void) {{\n" + "hook();\n" * 100 + "}\n"


def finish(process):
    out, err = process.communicate(timeout=120)
    return process.returncode, out, err


def on_terminal(start, *argv, **env):
    import pty

    reader, writer = pty.openpty()
    try:
        assert finish(start(*argv, stdout=writer, env={"TERM": "xterm"} | env))[0] == 0
        return os.read(reader, 4096)
    finally:
        os.close(reader)
        os.close(writer)


@posix_only
def test_colour_only_on_a_terminal_that_wants_it(project, start):
    project({"main.c": CALL})
    assert b"\x1b[" in on_terminal(start, "sites")
    assert b"\x1b" not in on_terminal(start, "sites", NO_COLOR="1")
    _, out, err = finish(start("sites"))
    assert b"\x1b" not in out
    assert err == b""


@posix_only
@pytest.mark.parametrize(
    "argv", [["sites"], ["sites", "--json"], ["callers", "on"], ["doctor"], ["graph"]]
)
def test_control_characters_never_reach_the_terminal(project, maycall, argv):
    project(
        {"a\x1b[2J\x7f\u009b\u202e\n.c": '#include "b\x1b[31m.h"\n' + CALL, "c\x07.c": b"\0" * 99}
    )
    code, out, err = maycall(*argv)
    assert code == 0
    assert "[2J" in out
    assert all(line.isprintable() for line in (out + err).split("\n"))


def test_a_console_that_cannot_show_a_name_gets_an_escape(project, start):
    project({"größe.c": CALL})
    narrow = {"PYTHONIOENCODING": "ascii"}
    assert finish(start("sites", env=narrow))[1].startswith(rb"gr\xf6\xdfe.c:3:18:")
    [site] = json.loads(finish(start("sites", "--json", env=narrow))[1])["sites"]
    assert site["file"] == "größe.c"


@pytest.mark.skipif(sys.platform != "linux", reason="other systems refuse such a name")
def test_a_file_name_that_is_not_utf_8_costs_only_that_file(project, start):
    project({"main.c": CALL, os.fsdecode(b"caf\xe9.c"): "int x;"})
    code, out, err = finish(start("sites"))
    assert (code, out.count(b"\n")) == (0, 1)
    assert b"caf" in err
    assert finish(start("callees", os.fsdecode(b"\xff.c:1")))[0] == 1


def test_a_closed_pipe_ends_quietly(project, start):
    project({"main.c": MANY_CALLS})
    with start("sites") as process:
        process.stdout.readline()
        process.stdout.close()
        assert process.stderr.read() == b""
    assert process.returncode == 0


@posix_only
def test_ctrl_c_ends_quietly(project, start):
    project({"main.c": MANY_CALLS})
    process = start("sites", preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL))
    process.stdout.readline()
    process.send_signal(signal.SIGINT)
    code, _, err = finish(process)
    assert (code, err) == (130, b"")


def test_nothing_is_imported_from_the_project(project, start):
    trap = "open('imported', 'w').close()\n"
    modules = ("argparse", "msgspec", "multiprocessing", "pickle", "signal", "tree_sitter")
    sources = {f"f{n}.c": f"void f{n}(void (*p)(void)) {{ p(); }}\n" for n in range(60)}
    root = project({f"{name}.py": trap for name in modules} | sources)
    code, out, _ = finish(start("sites", "--jobs", "2", "--no-cache"))
    assert (code, out.count(b"\n")) == (0, 60)
    assert not (root / "imported").exists()


def test_sites_does_not_import_what_it_does_not_use(project, start):
    project({"main.c": CALL})
    _, _, err = finish(start("sites", "--json", env={"PYTHONPROFILEIMPORTTIME": "1"}))
    imported = {line.rpartition("|")[2].strip() for line in err.decode().splitlines()}
    assert "msgspec" in imported
    assert imported.isdisjoint({"networkx", "pygls", "lsprotocol", "tqdm", "argcomplete"})


def test_output_does_not_depend_on_the_hash_seed(example, start):
    outputs = {finish(start("graph", "--json", env={"PYTHONHASHSEED": seed})) for seed in "12"}
    [(code, _, _)] = outputs
    assert code == 0


def test_completion(project, start, maycall, tmp_path):
    assert "complete " in maycall("completion", "bash").out
    line, reply = "maycall sites --analysis an", tmp_path / "reply"
    request = {
        "_ARGCOMPLETE": "1",
        "_ARGCOMPLETE_STDOUT_FILENAME": str(reply),
        "COMP_LINE": line,
        "COMP_POINT": str(len(line)),
    }
    finish(start(env=request))
    assert reply.read_text().split() == ["andersen"]


def test_serve_speaks_the_protocol(project, start):
    request = {"id": 1, "method": "initialize", "params": {"processId": None, "capabilities": {}}}
    body = json.dumps({"jsonrpc": "2.0", **request}).encode()
    with start("serve", "--stdio", stdin=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        process.stdin.write(b"Content-Length: %d\r\n\r\n%s" % (len(body), body))
        process.stdin.flush()
        assert process.stdout.readline().startswith(b"Content-Length:")
        finish(process)

"""URIs and Markdown."""

import pytest

from maycall.lsp.markup import Markup
from maycall.lsp.uris import path_of_uri, uri_of_path, uri_within


@pytest.mark.parametrize("uri", ["file:///c%3A/a%20b/x.c", "file:///C:/a%20b/x.c"])
def test_both_spellings_of_a_drive_are_one_path(uri):
    assert path_of_uri(uri, windows=True) == "C:/a b/x.c"
    assert uri_within(uri.removesuffix("x.c"), "y#.c") == uri.replace("x.c", "y%23.c")


@pytest.mark.parametrize(
    ("path", "windows"),
    [("/a b/#%é;?.c", False), ("/caf\udce9.c", False), ("C:/é/x.c", True), ("//host/s/x.c", True)],
)
def test_a_path_survives_the_round_trip(path, windows):
    assert path_of_uri(uri_of_path(path), windows=windows) == path


@pytest.mark.parametrize(
    "uri", ["untitled:1", "git:/a.c", "", "file://[", "file:///a%00", "file:a"]
)
def test_other_uris_name_no_file(uri):
    assert path_of_uri(uri) is None


def test_source_text_cannot_become_markup():
    markdown = Markup(is_markdown=True)
    assert markdown.text("[x](command:y) <b> _i_ a_b\n") == r"\[x\](command:y) \<b> \_i\_ a_b\\x0a"
    assert markdown.code('t["`"]') == '`` t["`"] ``'
    assert markdown.link("x", "file:///a (b)/c#L1") == "[x](file:///a%20%28b%29/c#L1)"
    assert Markup(is_markdown=False).link("x", "file:///a") == "x"

import pytest

from maycall.text.lines import PositionEncoding, SourceText


def test_only_a_newline_ends_a_line():
    text = SourceText("a\x0cb\u2028c\nd\n")
    assert [text.line(number) for number in range(text.line_count)] == ["a\x0cb\u2028c", "d", ""]


def test_positions_out_of_range_are_clamped():
    text = SourceText("ab\ncd")
    positions = [(-1, -1), (0, 9), (1, 1), (1, 9), (7, 0)]
    assert [text.offset(*position) for position in positions] == [0, 2, 4, 5, 5]
    assert (text.line(9), SourceText("").line(0)) == ("cd", "")
    assert text.to_units(0, 9, PositionEncoding.UTF8) == 2
    assert text.from_units(0, 9, PositionEncoding.UTF16) == 2


@pytest.mark.parametrize(
    ("encoding", "units"),
    [
        (PositionEncoding.UTF8, [0, 1, 3, 7, 8]),
        (PositionEncoding.UTF16, [0, 1, 2, 4, 5]),
        (PositionEncoding.UTF32, [0, 1, 2, 3, 4]),
    ],
)
def test_units(encoding, units):
    text = SourceText("\naé😀b")
    assert [text.to_units(1, column, encoding) for column in range(5)] == units
    assert [text.from_units(1, each, encoding) for each in units] == [0, 1, 2, 3, 4]


def test_the_middle_of_a_character_is_that_character():
    assert SourceText("😀b").from_units(0, 1, PositionEncoding.UTF16) == 0


def test_identifier_at():
    text = SourceText("größe->f$1 (0x1f)")
    found = [text.identifier_at(0, column) for column in (0, 5, 6, 7, 10, 11, 14)]
    assert found == [(0, 5), (0, 5), None, (7, 10), (7, 10), None, None]

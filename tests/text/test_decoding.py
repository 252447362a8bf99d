import codecs
import random
import zlib

import pytest

from maycall.text.decoding import NotTextError, decode_source

PROGRAM = 'void run(void (*f)(const char *)) {\n    f("%s"); // %s\n    f("");\n}\n'


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be"])
def test_unicode_forms(encoding, mark, newline):
    text = PROGRAM % ("naïve 😀", "一般的な説明を書く")
    assert decode_source((mark + text.replace("\n", newline)).encode(encoding)) == text


def test_utf32_is_not_taken_for_utf16():
    assert decode_source("int x;\n".encode("utf-32")) == "int x;\n"


@pytest.mark.parametrize(
    ("encoding", "string", "comment"),
    [
        ("cp932", "表", ""),  # its second byte is a backslash
        ("cp932", "", "機能"),  # which would splice the next line into the comment
        ("cp932", "ソフト", "日本語のコメントです"),
        ("cp932", "OK表", ""),
        ("cp932", "ｴﾗｰ発生", "予定表"),
        ("gbk", "誠", ""),
        ("gbk", "", "運"),
        ("gbk", "运行", "初始化串口，然后发送数据"),  # noqa: RUF001
        ("gbk", "中文誠", "说明"),
        ("cp950", "成功", "請先取得許可"),
        ("cp1252", "café", ""),
        ("cp1252", 'caf\xe9\\"', ""),  # the backslash is real
        ("cp1252", '\xe9\\"', ""),
        ("cp1252", "\xe9\\\\", ""),
        ("cp1252", "été\\n", "déjà"),
        ("cp1252", "Größe", "Müller"),
        ("cp1252", "", "don\u2019t \u201cquote\u201d"),
        ("cp1252", "%d°C", "© 1994, 5 µs"),
        ("cp1252", "päällä", "Élan"),
    ],
)
def test_legacy_encodings(encoding, string, comment):
    text = PROGRAM % (string, comment)
    assert decode_source(text.encode(encoding)) == text


@pytest.mark.parametrize(
    ("encoding", "words"),
    [("cp1251", "Ошибка при чтении файла"), ("euc-kr", "파일을 읽는 중"), ("euc-jp", "読み込み")],
)
def test_other_encodings_keep_their_columns_and_their_code(encoding, words):
    text = PROGRAM % (words + "\\n", words)
    assert decode_source(text.encode(encoding)).encode("ascii", "replace") == text.encode(
        "ascii", "replace"
    )


def test_one_stray_byte_does_not_spoil_a_file():
    assert decode_source(b"// J\xf6rg\n" + 'f("日本語");\n'.encode()) == '// Jörg\nf("日本語");\n'
    japanese = PROGRAM % ("表", "日本語のコメントです")
    assert decode_source(b"// \x82\n" + japanese.encode("cp932")).endswith(japanese)


@pytest.mark.parametrize(
    ("saved", "text"),
    [
        (b"", ""),
        (b"a\r\nb\rc\nd", "a\nb\nc\nd"),
        (b"a;\r\n\x1a", "a;\n"),
        (b"a;\r\n\x1a\r\n" + b"\x1a" * 100 + b"\0" * 100, "a;\n"),
        (b"a;\n\x1ab;\n", "a;\n b;\n"),
        (b"int a;\0 int b;\n", "int a;  int b;\n"),
        (b"a;\n\x0cb;\n", "a;\n\x0cb;\n"),
        (codecs.BOM_UTF8 + b"// caf\xe9\n", "// café\n"),
        ("a;\n".encode("utf-16") + b"\x1a", "a;\n"),
    ],
)
def test_line_ends_and_end_marks(saved, text):
    assert decode_source(saved) == text


@pytest.mark.parametrize(
    "data",
    [
        b"\x7fELF\x02\x01\x01" + bytes(9) + b"\x03\x00\x3e\x00",
        bytes(4096),
        b"\x00\x01\x02\x03",
        zlib.compress(random.Random(1).randbytes(3000)),
        b"".join(number.to_bytes(2, "little") for number in range(200)),
        codecs.BOM_UTF16_LE + random.Random(2).randbytes(3000),
    ],
    ids=["elf", "zeros", "short", "compressed", "table", "marked"],
)
def test_binaries_are_refused(data):
    with pytest.raises(NotTextError):
        decode_source(data)


def test_quotes_and_lines_survive_any_high_bytes():
    generator = random.Random(3)
    alphabet = b'"\\\n ab' + bytes(range(0x80, 0x100, 7))
    for _ in range(300):
        data = bytes(generator.choices(alphabet, k=generator.randrange(40)))
        text = decode_source(data)
        assert (text.count('"'), text.count("\n")) == (data.count(b'"'), data.count(b"\n"))

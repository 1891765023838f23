import codecs

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gateway.errors import InputError
from gateway.files.documents import parse_json, read_toml
from gateway.files.text import decode, read_text

TEXT = "id = 'Schruppen Ø 80, äußere'\nlimit = 7.5\n"


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_every_usual_encoding_and_line_end_reads_the_same(encoding, line_end):
    assert decode(TEXT.replace("\n", line_end).encode(encoding), "file") == TEXT


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b" \n", "is empty"),
        (b"PK\x03\x04...", "workbook"),
        (bytes(range(256)), "binary"),
        (codecs.BOM_UTF16_LE + b"a\0b", "cut short"),
    ],
)
def test_what_is_no_text_is_named(data, cause):
    with pytest.raises(InputError, match=f"file: .*{cause}"):
        decode(data, "file")


def test_a_file_that_is_absent_a_folder_or_too_large_is_named(tmp_path):
    (tmp_path / "large").write_bytes(b"x" * 1025)
    for name, cause in (("absent", "No such file"), (".", "directory"), ("large", "limit of 1 KiB")):
        with pytest.raises(InputError, match=cause):
            read_text(tmp_path / name, 1024)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a = 1\nb = 7,5", "line 2.*decimal point, not a comma"),
        ("a = \u201crough\u201d", "straight quotes"),
        ("a = " + "[" * 40 + "]" * 40, "nested deeper"),
        ("a = " + "[" * 5000, "nested deeper"),
        ('password = "hunter2', "not valid TOML"),
    ],
)
def test_bad_toml_is_explained_without_quoting_it(tmp_path, text, cause):
    (tmp_path / "config.toml").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=cause) as error:
        read_toml(tmp_path / "config.toml")
    assert "hunter2" not in str(error.value)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b'{"max_power_kw": 5, "max_power_kw": 50}', "'max_power_kw' is given twice"),
        (b'{"max_power_kw": 5,\n}', "comma"),
        (b"// roughing\n{}", "no comments"),
        (b"```json\n{}\n```", "remove the ``` lines"),
    ],
)
def test_bad_json_is_explained(data, cause):
    with pytest.raises(InputError, match=cause):
        parse_json(data, "job")


def test_one_stray_byte_does_not_garble_the_rest():
    assert decode("Größe Ø 80, äußere ".encode() + b"\xb5m", "file") == "Größe Ø 80, äußere \ufffdm"


@given(st.binary() | st.text('{}[]":,.-0123456789e \nNa\\u').map(str.encode))
def test_any_bytes_are_json_or_a_named_fault(data):
    try:
        document = parse_json(data, "job")
    except InputError as error:
        assert str(error).startswith("job: ")
    else:
        assert isinstance(document, dict | list | str | float | int | None)

"""Bytes to text: the one place that knows of encodings and line ends."""

import codecs
from pathlib import Path

from gateway.errors import InputError

# UTF-32's marks come first, because the little-endian one starts like UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SNIFFED_BYTES = 4096
_DOS_END_OF_FILE = "\x1a"


def read_bytes(path: Path, max_bytes: int) -> bytes:
    try:
        if path.is_file() and path.stat().st_size > max_bytes:
            raise too_large(str(path), max_bytes)
        with path.open("rb") as file:
            data = file.read(max_bytes + 1)  # a pipe has no size to ask for
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    if len(data) > max_bytes:
        raise too_large(str(path), max_bytes)
    return data


def read_text(path: Path, max_bytes: int) -> str:
    return decode(read_bytes(path, max_bytes), str(path))


def too_large(source: str, max_bytes: int) -> InputError:
    limit = f"{max_bytes >> 20} MiB" if max_bytes >> 20 else f"{max_bytes >> 10} KiB"
    return InputError(f"{source}: is larger than the limit of {limit}")


def decode(data: bytes, source: str) -> str:
    """Text with "\\n" line ends and no byte-order mark."""
    if data.startswith((b"PK\x03\x04", b"\x1f\x8b")):
        raise InputError(f"{source}: is a workbook or an archive, not text; unpack it or save it as text")
    encoding = _wide_encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise InputError(f"{source}: byte {error.start}: is not valid {encoding}; is the file cut short?") from None
        text = _decode_code_page(data)
    text = text.lstrip("\ufeff").rstrip("\0" + _DOS_END_OF_FILE)
    if "\0" in text:
        raise InputError(f"{source}: is a binary file, not text")
    if not text or text.isspace():
        raise InputError(f"{source}: is empty")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # With no mark, UTF-16 shows itself by the zero half of each Latin letter.
    head = data[:_SNIFFED_BYTES]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 20:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _decode_code_page(data: bytes) -> str:
    """Keys and numbers are ASCII in every code page, so the guess touches only names and comments."""
    patched = data.decode("utf-8", errors="replace")
    broken = patched.count("\ufffd")
    if len(patched) - len(patched.encode("ascii", errors="ignore")) - broken > 3 * broken:
        return patched  # UTF-8 with a stray byte: text in a code page is seldom valid UTF-8 by chance
    from charset_normalizer import from_bytes  # slow to import, and seldom needed

    foreign_lines = b"\n".join(line for line in data[: 1 << 20].splitlines() if not line.isascii())
    matches = from_bytes(foreign_lines, cp_isolation=["cp1252", "cp1250", "cp1251", "cp932", "gbk", "cp949"])
    best = matches.best()
    # A few accented letters fit many pages equally well; the Western one is then the likeliest.
    western = best is None or any("cp1252" in m.could_be_from_charset and m.chaos <= best.chaos for m in matches)
    return data.decode("cp1252" if western or best is None else best.encoding, errors="replace")

"""MTConnect adapter logs (SHDR): `time|key|value|key|value...`, one line for each change."""

import re
from collections.abc import Iterator

from gateway.errors import InputError
from gateway.files.cells import parse_stamp_s

_STAMPED_LINE = re.compile(r"\s*\d{4}-\d\d-\d\d[T ][^|,;\t]+\|\s*[A-Za-z@_][^|]*\|", re.IGNORECASE)
_UNESCAPED_PIPE = re.compile(r"(?<!\\)\|")
_MULTILINE = "--multiline--"
_CONDITION_LEVELS = frozenset({"normal", "warning", "fault", "unavailable"})
_CONDITION_FIELDS = 5  # level, code, severity, qualifier, text
_SNIFFED_LINES = 100


def looks_like_shdr(lines: list[str]) -> bool:
    return any(_STAMPED_LINE.match(line) for line in lines[:_SNIFFED_LINES])


def read_shdr(lines: list[str], source: str) -> Iterator[tuple[int, float, list[tuple[str, str]]]]:
    """Each line's number, its time in seconds and its pairs of key and value. Assets and conditions are left out."""
    asset_end = None
    time_s = None
    stamp = ""
    for line_number, raw_line in enumerate(lines, start=1):
        line = raw_line.strip()
        if asset_end:
            asset_end = None if line.startswith(asset_end) else asset_end
            continue
        if not line or line[0] in "*#" or (time_s is None and "|" not in line):
            continue  # a protocol message, a comment or a title
        fields = [field.strip() for field in _UNESCAPED_PIPE.split(line)]
        if len(fields) > 1 and fields[1].startswith("@"):
            asset_end = fields[-1] if fields[-1].startswith(_MULTILINE) else None
            continue
        if len(fields) < 3:
            if any(rest.strip() for rest in lines[line_number:]):
                raise InputError(f"{source}: line {line_number}: expected time|key|value")
            return  # a logger that is stopped leaves half a line
        if fields[0] and fields[0] != stamp:
            stamp = fields[0]
            try:
                time_s = parse_stamp_s(stamp.partition("@")[0])
            except ValueError as error:
                raise InputError(f"{source}: line {line_number}: {error}") from None
        if time_s is not None:
            yield line_number, time_s, list(_pairs(fields[1:]))


def _pairs(fields: list[str]) -> Iterator[tuple[str, str]]:
    index = 0
    while index + 1 < len(fields):
        key, value = fields[index], fields[index + 1]
        rest = fields[index + 2 : index + 1 + _CONDITION_FIELDS]
        # With no device model at hand, a condition is known by its level and its qualifier's slot.
        if value.casefold() in _CONDITION_LEVELS and len(rest) == 4 and rest[2].casefold() in ("", "high", "low"):
            index += 1 + _CONDITION_FIELDS
        else:
            yield key, value.strip('"')
            index += 2

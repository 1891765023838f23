"""TOML and JSON documents, with limits and with errors that give the line."""

import json
import re
import tomllib
from pathlib import Path
from typing import Any

from gateway.errors import InputError, quoted
from gateway.files.text import decode, read_bytes, read_text

MAX_DOCUMENT_BYTES = 1 << 20
MAX_NESTING = 32

_NO_BREAK_INDENT = re.compile(r"^[ \t]*\xa0[ \t\xa0]*", re.MULTILINE)  # left by pasting from a web page


def read_toml(path: Path) -> dict[str, Any]:
    text = _NO_BREAK_INDENT.sub(" ", read_text(path, MAX_DOCUMENT_BYTES))
    try:
        document = tomllib.loads(text)
    except RecursionError:
        raise _too_deep(str(path)) from None
    except ValueError as error:
        line = re.search(r"at line (\d+)", str(error))
        raise InputError(f"{path}: is not valid TOML: {error}{_hint(text, int(line[1]) if line else 0)}") from None
    _check_nesting(document, str(path))
    return document


def read_json(path: Path) -> Any:
    return parse_json(read_bytes(path, MAX_DOCUMENT_BYTES), str(path))


def parse_json(data: bytes, source: str) -> Any:
    text = _NO_BREAK_INDENT.sub(" ", decode(data, source))
    try:
        document = json.loads(text, object_pairs_hook=_without_repeats)
    except RecursionError:
        raise _too_deep(source) from None
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        hint = _json_hint(text, error.pos) or _hint(text, error.lineno)
        raise InputError(f"{source}: {place}: is not valid JSON: {error.msg}{hint}") from None
    except ValueError as error:
        raise InputError(f"{source}: {error}") from None
    _check_nesting(document, source)
    return document


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    table: dict[str, Any] = {}
    for key, value in pairs:
        if key in table:
            raise ValueError(f"the key {quoted(key)} is given twice")
        table[key] = value
    return table


def _hint(text: str, line_number: int) -> str:
    """The likely cause of a syntax error. The line itself is not shown, since it may hold a secret."""
    line = text.split("\n")[line_number - 1]
    if re.search(r"[=:]\s*-?\d+,\d", line):
        return "; write a decimal point, not a comma"
    if re.search("[\u201c\u201d\u201e\u2018\u2019]", line):
        return '; use straight quotes ("), not typographic ones'
    if line.lstrip().startswith("```"):
        return "; remove the ``` lines around it"
    if "\xa0" in line:
        return "; the line holds a no-break space"
    return ""


def _json_hint(text: str, position: int) -> str:
    if text.startswith(("//", "/*", "#"), position):
        return "; JSON has no comments"
    if text.startswith(("}", "]"), position) and text[:position].rstrip().endswith(","):
        return "; remove the comma after the last entry"
    return ""


def _too_deep(source: str) -> InputError:
    return InputError(f"{source}: is nested deeper than the limit of {MAX_NESTING} levels")


def _check_nesting(value: Any, source: str, depth: int = 0) -> None:
    if isinstance(value, dict | list):
        if depth >= MAX_NESTING:
            raise _too_deep(source)
        for child in value.values() if isinstance(value, dict) else value:
            _check_nesting(child, source, depth + 1)

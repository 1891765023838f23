"""Secrets in a config: the value itself, `env:NAME` or `file:PATH`."""

import os
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, SecretStr

from gateway.errors import InputError
from gateway.files.text import read_text

_MAX_SECRET_BYTES = 64 << 10


def _text_only(value: Any) -> Any:
    # Checked here, because the general message would quote the value.
    if not isinstance(value, str | SecretStr):
        raise ValueError("must be text in quotes")
    return value


Secret = Annotated[SecretStr, BeforeValidator(_text_only)]


def reveal(secret: SecretStr, folder: Path) -> str:
    """The secret's value. A file's path is relative to `folder`."""
    written = secret.get_secret_value()
    kind, _, name = written.partition(":")
    if kind == "file":
        return read_text(folder / name, _MAX_SECRET_BYTES).strip()
    value = os.environ.get(name, "") if kind == "env" else written
    if not value.strip():
        raise InputError(f"the environment variable {name} is not set" if kind == "env" else "it is empty")
    return value.strip()

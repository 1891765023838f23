"""Lathegate's Python API. The names in `__all__` are kept from release to release; all else is internal."""

from importlib import import_module
from typing import Any

from gateway.errors import InfeasibleError, InputError

__version__ = "0.1.0"
__all__ = ["InfeasibleError", "InputError", "load_config", "recommend"]


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that `lathegate --help` does not wait for numpy.
    if name in ("load_config", "recommend"):
        return getattr(import_module("gateway.api"), name)
    raise AttributeError(f"module 'gateway' has no attribute {name!r}")

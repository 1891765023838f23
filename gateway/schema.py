"""What every settings and job model shares: no unknown keys, finite numbers, and messages that name the key."""

import os
import unicodedata
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, TypeVar
from urllib.parse import urlsplit

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator
from pydantic_core import ErrorDetails

from gateway.errors import InputError, quoted, suggestion

_MAX_FAULTS_SHOWN = 10


class Model(BaseModel):
    """Refuses a key that it does not know: a limit that is silently ignored is a hazard."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _fold_and_check_keys(cls, data: Any) -> Any:
        if not isinstance(data, Mapping):
            return data
        folded: dict[str, Any] = {}
        faults = []
        for key, value in data.items():
            name = str(key).strip().lower()
            if name not in cls.model_fields:
                faults.append(f"unknown key {quoted(key)}; {suggestion(name, cls.model_fields)}")
            elif name in folded:
                faults.append(f"the key {quoted(name)} is given twice")
            folded[name] = value
            if len(faults) == _MAX_FAULTS_SHOWN:
                break
        if faults:
            raise ValueError(" ".join(faults))
        return folded


def _fold(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


def _one_line(text: str) -> str:
    if any(unicodedata.category(letter) in ("Cc", "Cs", "Zl", "Zp") for letter in text):
        raise ValueError("must not hold line breaks or other control characters")
    return text


def number(*, low: float, high: float) -> Any:
    """The field of a number in a closed range. Strict, so that `true` is not read as 1."""
    return Field(strict=True, ge=low, le=high)


AnyCase = BeforeValidator(_fold)
Positive = Annotated[float, Field(strict=True, gt=0, le=1e6)]
NonNegative = Annotated[float, number(low=0, high=1e6)]
Name = Annotated[str, Field(min_length=1, max_length=200), AfterValidator(_one_line)]


def checked_url(url: str, scheme: str) -> str:
    """The URL, if it has this scheme and a host. Messages leave the URL out, since it may hold a password."""
    try:
        parts = urlsplit(url)
        valid = parts.scheme in scheme.split("|") and bool(parts.hostname) and parts.port != 0
    except ValueError:
        valid = False
    if not valid:
        raise ValueError(f"expected {scheme.split('|')[0]}://HOST:PORT")
    if parts.username is not None:
        raise ValueError("must not hold a user name or password")
    return url


ModelT = TypeVar("ModelT", bound=BaseModel)


def parse(model: type[ModelT], data: object, source: str | os.PathLike[str]) -> ModelT:
    """`data` as a `model`, or an InputError with a line for each fault."""
    try:
        return model.model_validate(data)
    except ValidationError as error:
        lines = []
        for fault in error.errors()[:_MAX_FAULTS_SHOWN]:
            parts = (os.fspath(source), _place(fault["loc"], data), _cause(fault))
            lines.append(": ".join(part for part in parts if part))
        raise InputError("\n".join(lines)) from None


def _place(location: Sequence[int | str], data: Any) -> str:
    """The path of a key as the user wrote it. A list's entry goes by its id, where it has one."""
    path = ""
    for step in location:
        if isinstance(step, int):
            data = data[step] if isinstance(data, list) and step < len(data) else None
            entry_id = data.get("id") if isinstance(data, Mapping) else None
            path += f"[{quoted(entry_id)}]" if isinstance(entry_id, str) else f"[{step}]"
        elif not step.startswith("["):  # brackets mark pydantic's own steps, such as a union's tag
            data = data.get(step) if isinstance(data, Mapping) else None
            path += "." + (step if step.isprintable() else quoted(step))
    return path.lstrip(".")


def _cause(fault: ErrorDetails) -> str:
    kind, given = fault["type"], fault["input"]
    if kind == "missing":
        return "is missing"
    if kind == "value_error":
        return str(fault["ctx"]["error"])
    if kind == "literal_error" and isinstance(given, str):
        choices = fault["ctx"]["expected"].split("'")[1::2]
        return f"unknown value {quoted(given)}; {suggestion(given, choices)}"
    if kind in ("model_type", "dict_type"):
        return "must be a table of keys and values"
    message = fault["msg"].replace("Input should", "must", 1).replace("String should", "must", 1)
    if kind == "float_type" and isinstance(given, str):
        message = "must be a number, with a decimal point and no quotes or unit"
    return message if isinstance(given, Mapping) else f"{message}, not {quoted(given)}"

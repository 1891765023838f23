"""The `[storage]` table."""

from typing import Annotated

from pydantic import Field

from gateway.schema import Model, Name


class StorageSettings(Model):
    dir: Annotated[Name, Field(max_length=1000)] = "state"

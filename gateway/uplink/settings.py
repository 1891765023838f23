"""The `[uplink]` table."""

from typing import Annotated, Self

from pydantic import AfterValidator, model_validator

from gateway.files.secrets import Secret
from gateway.schema import Model, Name, checked_url, number


class UplinkSettings(Model):
    url: Annotated[str, AfterValidator(lambda url: checked_url(url, "mqtt"))]
    username: Name | None = None
    password: Secret | None = None
    telemetry_ms: Annotated[float, number(low=50, high=3_600_000)] = 500

    @model_validator(mode="after")
    def _password_has_a_user(self) -> Self:
        if self.password is not None and self.username is None:
            raise ValueError("a password needs a username")
        return self

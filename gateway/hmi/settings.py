"""The `[hmi]` table."""

from urllib.parse import urlsplit

from pydantic import field_validator

from gateway.files.secrets import Secret
from gateway.schema import Model


def _address(listen: str) -> tuple[str, int]:
    try:
        parts = urlsplit(f"//{listen}")
        if parts.hostname and parts.port is not None and parts.netloc == listen:
            return parts.hostname, parts.port
    except ValueError:
        pass
    raise ValueError('expected HOST:PORT, such as "127.0.0.1:8080"')


class HmiSettings(Model):
    listen: str = "127.0.0.1:8080"
    operator_token: Secret | None = None

    @field_validator("listen")
    @classmethod
    def _is_an_address(cls, listen: str) -> str:
        _address(listen)
        return listen

    @property
    def address(self) -> tuple[str, int]:
        return _address(self.listen)

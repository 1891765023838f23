"""Who may read, and who may change something."""

import hmac
from ipaddress import ip_address
from urllib.parse import urlsplit

from fastapi import HTTPException, Request


class Access:
    def __init__(self, token: str | None) -> None:
        self._token = token

    async def operator(self, request: Request) -> None:
        if self._token is None:
            raise HTTPException(403, "this needs a token, and the daemon has none: set hmi.operator_token")
        scheme, _, given = request.headers.get("authorization", "").partition(" ")
        if scheme.lower() != "bearer" or not hmac.compare_digest(given.strip().encode("latin-1"), self._token.encode()):
            raise HTTPException(401, "send 'Authorization: Bearer TOKEN'", {"WWW-Authenticate": "Bearer"})

    async def reader(self, request: Request) -> None:
        # The Host is checked too, or a web page whose name was pointed at 127.0.0.1 would count as local.
        try:
            host = urlsplit("//" + request.headers.get("host", "")).hostname
        except ValueError:
            host = None
        if not (request.client and _is_loopback(request.client.host) and _is_loopback(host)):
            await self.operator(request)


def _is_loopback(host: str | None) -> bool:
    try:
        return host == "localhost" or ip_address(host or "").is_loopback
    except ValueError:
        return False

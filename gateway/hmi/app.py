"""The routes. Each is a coroutine, so that it reads the daemon's state on the daemon's own loop."""

import asyncio
from pathlib import Path
from typing import Annotated, Any

from fastapi import Depends, FastAPI, HTTPException, Query, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import FileResponse, JSONResponse
from fastapi.staticfiles import StaticFiles
from prometheus_client import CONTENT_TYPE_LATEST
from pydantic import BaseModel
from pydantic.json_schema import models_json_schema
from starlette.requests import ClientDisconnect

from gateway import __version__
from gateway.errors import InfeasibleError, InputError
from gateway.files.documents import parse_json
from gateway.hmi.access import Access
from gateway.hmi.backend import Backend, BusyError, ConflictError, Measurement, UnavailableError
from gateway.journal.journal import JournalError
from gateway.planning.job import Job
from gateway.planning.plan import Plan
from gateway.schema import parse

MAX_JOB_BYTES = 64 << 10
MAX_MEASUREMENT_BYTES = 4 << 10
_BODY_TIMEOUT_S = 10
_PAGE = Path(__file__).with_name("page")
_PAGE_HEADERS = {"Content-Security-Policy": "default-src 'self'; img-src 'self' data:; frame-ancestors 'none'"}
_STATUS_OF_ERROR = {
    InputError: 422,
    InfeasibleError: 422,
    ConflictError: 409,
    BusyError: 429,
    UnavailableError: 503,
    JournalError: 503,
}


def build_app(backend: Backend, token: str | None) -> FastAPI:
    # FastAPI's own documentation pages load from the internet, which a shop floor lacks.
    app = FastAPI(title="Lathegate", version=__version__, docs_url=None, redoc_url=None)
    for error_type in _STATUS_OF_ERROR:
        app.add_exception_handler(error_type, _explain)
    app.exception_handler(RequestValidationError)(_explain_query)
    access = Access(token)
    _add_page(app)
    _add_readings(app, backend, access)
    _add_requests(app, backend, access)
    # Bodies are read by hand, for their limits and messages, so their schemas have to be added by hand too.
    _, schemas = models_json_schema(
        [(Job, "validation"), (Measurement, "validation")], ref_template="#/components/schemas/{model}"
    )
    app.openapi()["components"]["schemas"].update(schemas["$defs"])
    return app


def _add_page(app: FastAPI) -> None:
    app.mount("/page", StaticFiles(directory=_PAGE))

    @app.get("/", include_in_schema=False)
    async def page() -> FileResponse:
        return FileResponse(_PAGE / "index.html", headers=_PAGE_HEADERS)

    @app.get("/healthz")
    async def health() -> dict[str, str]:
        """The daemon is alive. The lathe and the broker may still be unreachable."""
        return {"status": "ok"}


def _add_readings(app: FastAPI, backend: Backend, access: Access) -> None:
    reader = [Depends(access.reader)]

    @app.get("/metrics", dependencies=reader, response_class=Response)
    async def metrics() -> Response:
        """Figures for Prometheus."""
        return Response(backend.metrics(), media_type=CONTENT_TYPE_LATEST)

    @app.get("/api/v1/status", dependencies=reader)
    async def status() -> JSONResponse:
        """Links, signals, operation, limits, commands, alarms and backlog."""
        return JSONResponse(backend.status())

    @app.get("/api/v1/history", dependencies=reader)
    async def history(after_s: float = -1) -> JSONResponse:
        """The last minute's loads, limits and factors, from after this `uptime_s`."""
        return JSONResponse(backend.history(after_s))

    @app.get("/api/v1/cuts", dependencies=reader)
    async def cuts(limit: Annotated[int, Query(ge=1, le=100)] = 10) -> JSONResponse:
        """The latest cut records, newest first."""
        return JSONResponse(await backend.cuts(limit))

    @app.get("/api/v1/materials", dependencies=reader)
    async def materials() -> list[str]:
        """The names that a job's `material` may have."""
        return backend.materials()


def _add_requests(app: FastAPI, backend: Backend, access: Access) -> None:
    reader, operator = [Depends(access.reader)], [Depends(access.operator)]

    @app.post("/api/v1/recommend", dependencies=reader, response_model=Plan, openapi_extra=_takes(Job))
    async def recommend(request: Request) -> JSONResponse:
        """A plan for a job; 422 with the cause if the job is bad or infeasible."""
        return JSONResponse(await backend.recommend(await _body(request, MAX_JOB_BYTES)))

    @app.post("/api/v1/measurements", dependencies=operator, status_code=201, openapi_extra=_takes(Measurement))
    async def measure(request: Request) -> dict[str, Any]:
        """Records a measured roughness or wear. Answers once it is on disk."""
        document = parse_json(await _body(request, MAX_MEASUREMENT_BYTES), "measurement")
        return await backend.record_measurement(parse(Measurement, document, "measurement"))

    @app.post("/api/v1/hold/release", dependencies=operator)
    async def release_hold() -> dict[str, bool]:
        """Releases the guard's feed hold; 409 if there is none, or if the lathe cannot be told."""
        backend.release_hold()
        return {"released": True}


def _takes(model: type[BaseModel]) -> dict[str, Any]:
    schema = {"$ref": f"#/components/schemas/{model.__name__}"}
    return {"requestBody": {"required": True, "content": {"application/json": {"schema": schema}}}}


async def _body(request: Request, max_bytes: int) -> bytes:
    body = bytearray()
    try:
        async with asyncio.timeout(_BODY_TIMEOUT_S):
            async for chunk in request.stream():
                body += chunk
                if len(body) > max_bytes:
                    raise HTTPException(413, f"the body is larger than the limit of {max_bytes >> 10} KiB")
    except (TimeoutError, ClientDisconnect):
        raise HTTPException(408, "the body did not arrive") from None
    return bytes(body)


async def _explain_query(_request: Request, error: RequestValidationError) -> JSONResponse:
    return JSONResponse({"detail": "\n".join(f"{fault['loc'][-1]}: {fault['msg']}" for fault in error.errors())}, 422)


async def _explain(_request: Request, error: Exception) -> JSONResponse:
    status = _STATUS_OF_ERROR[type(error)]
    return JSONResponse({"detail": str(error)}, status, {"Retry-After": "1"} if status in (429, 503) else None)

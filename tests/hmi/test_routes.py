"""The HTTP API of a running daemon whose lathe and broker are away."""

import asyncio
import json

import pytest
import pytest_asyncio

import gateway
from tests.support.common import EXAMPLES, example
from tests.support.daemon import AS_OPERATOR, Daemon

pytestmark = pytest.mark.asyncio(loop_scope="module")
SHORT = example("job-short.json")


@pytest_asyncio.fixture(scope="module", loop_scope="module")
async def daemon(tmp_path_factory):
    async with Daemon(tmp_path_factory.mktemp("daemon")) as running:
        yield running


async def test_the_fixed_routes_answer_with_no_token(daemon):
    assert "<title>Lathegate" in (await daemon.http.get("/")).text
    assert "lathegate_guarding 0.0" in (await daemon.http.get("/metrics")).text
    assert {"links", "signals", "operation", "limits", "commands", "alarms", "backlog"} <= (
        await daemon.status()
    ).keys()


async def test_the_description_has_every_schema_that_it_refers_to(daemon):
    answer = await daemon.http.get("/openapi.json")
    referred = {part.partition('"')[0] for part in answer.text.split("#/components/schemas/")[1:]}
    assert {"Job", "Plan", "Measurement"} <= referred <= answer.json()["components"]["schemas"].keys()


@pytest.mark.parametrize("name", ["job-full.json", "job-short.json"])
async def test_the_worker_gives_the_same_plan_as_the_library(daemon, name):
    answer = await daemon.http.post("/api/v1/recommend", content=(EXAMPLES / name).read_bytes())
    assert answer.json() == gateway.recommend(gateway.load_config(EXAMPLES / "lathe.toml"), example(name))


@pytest.mark.parametrize(
    ("body", "status", "cause"),
    [
        (json.dumps({**SHORT, "lenght_mm": 1}), 422, "did you mean 'length_mm'"),
        (json.dumps({**SHORT, "limits": {"max_power_kw": float("nan")}}), 422, "max_power_kw: must be a finite"),
        (json.dumps({**SHORT, "limits": {"max_power_kw": 0.01}}), 422, "limits.max_power_kw = 0.01 blocks it"),
        (json.dumps({**SHORT, "material": "\ud800"}), 422, "material"),
        (json.dumps({**SHORT, "\ud800": 1}), 422, "unknown key"),
        (json.dumps({**SHORT, "length_mm": 10**400}), 422, "length_mm"),
        ('{"material":\n 1,5}', 422, "line 2"),
        ("[]", 422, "must be a table"),
        ("", 422, "is empty"),
        ("[" * 30_000, 422, "nested deeper"),
        (" " * 70_000, 413, "64 KiB"),
    ],
    ids=lambda value: str(value)[-20:],
)
async def test_a_bad_job_is_refused_with_its_cause(daemon, body, status, cause):
    answer = await daemon.http.post("/api/v1/recommend", content=body)
    assert answer.status_code == status
    assert cause in answer.json()["detail"]


async def test_a_bad_query_is_refused_in_words_too(daemon):
    answer = await daemon.http.get("/api/v1/cuts?limit=x")
    assert (answer.status_code, answer.json()["detail"][:6]) == (422, "limit:")


async def test_a_flood_gets_429_and_one_client_in_turn_never_does(daemon):
    flood = await asyncio.gather(*(daemon.http.post("/api/v1/recommend", json=SHORT) for _ in range(40)))
    assert {answer.status_code for answer in flood} == {200, 429}
    assert {(await daemon.http.post("/api/v1/recommend", json=SHORT)).status_code for _ in range(20)} == {200}


async def test_a_measurement_is_on_disk_when_it_is_answered(daemon):
    body = {"ra_um": 1.2, "cut_id": "'; DROP TABLE records; --"}
    answer = await daemon.http.post("/api/v1/measurements", json=body, headers=AS_OPERATOR)
    (stored,) = [record for record in daemon.stored_records() if record["id"] == answer.json()["id"]]
    assert answer.status_code == 201
    assert stored.items() >= {**body, "type": "measurement", "version": 1}.items()


@pytest.mark.parametrize("body", ["{}", '{"ra_um": -1}', '{"ra_um": NaN}', '{"ra_um": "1.2"}', '{"ra": 1.2}'])
async def test_a_bad_measurement_is_refused(daemon, body):
    answer = await daemon.http.post("/api/v1/measurements", content=body, headers=AS_OPERATOR)
    assert answer.status_code == 422
    assert "ra_um" in answer.json()["detail"]


@pytest.mark.parametrize("header", [b"", b"Bearer", b"Bearer wrong", b"Basic a-secret-of-the-tests", b"Bearer \xe4"])
async def test_a_change_needs_the_token(daemon, header):
    answer = await daemon.http.post("/api/v1/measurements", json={"ra_um": 1.2}, headers={"Authorization": header})
    assert answer.status_code == 401


async def test_reading_under_another_name_than_loopbacks_needs_the_token(daemon):
    named = {"Host": "lathe.example"}
    assert (await daemon.http.get("/api/v1/status", headers=named)).status_code == 401
    assert (await daemon.http.get("/api/v1/status", headers=named | AS_OPERATOR)).status_code == 200


async def test_with_no_token_it_starts_and_nothing_can_be_changed(tmp_path):
    async with Daemon(tmp_path, token="") as tokenless:
        answer = await tokenless.http.post("/api/v1/measurements", json={"ra_um": 1}, headers=AS_OPERATOR)
        assert answer.status_code == 403
        assert "LATHEGATE_OPERATOR_TOKEN is not set" in (await tokenless.status())["notices"][0]

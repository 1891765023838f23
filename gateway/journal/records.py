"""What every record has. The journal adds `seq` when it stores one."""

import uuid
from collections.abc import Mapping
from datetime import UTC, datetime, timedelta
from typing import Any

RECORD_VERSION = 1
Record = dict[str, Any]


def written_time(moment: datetime) -> str:
    return moment.isoformat(timespec="milliseconds").replace("+00:00", "Z")


def timestamp(seconds_ago: float = 0.0) -> str:
    return written_time(datetime.now(UTC) - timedelta(seconds=seconds_ago))


def new_record(kind: str, machine_id: str, fields: Mapping[str, Any], seconds_ago: float = 0.0) -> Record:
    envelope = {"id": str(uuid.uuid4()), "type": kind, "time": timestamp(seconds_ago)}
    return {**envelope, "version": RECORD_VERSION, "machine": machine_id, **fields}

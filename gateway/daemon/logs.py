"""Logging to standard error from a thread, so that a full pipe or a slow terminal never holds up the guard."""

import contextlib
import logging
import os
import queue
import sys
import threading
from collections.abc import Iterator

import structlog
from structlog.typing import Processor

_MAX_WAITING_LINES = 10_000
_FLUSH_S = 1.0
# These libraries log, with tracebacks, failures that we report in our own words.
_SILENCED = ("asyncua", "amqtt", "transitions")


class _Handler(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self._lines: queue.Queue[str | None] = queue.Queue(_MAX_WAITING_LINES)
        self._writer = threading.Thread(target=self._write, name="log", daemon=True)
        self._writer.start()

    def emit(self, record: logging.LogRecord) -> None:
        with contextlib.suppress(queue.Full):
            self._lines.put_nowait(self.format(record))

    def finish(self) -> None:
        with contextlib.suppress(queue.Full):
            self._lines.put_nowait(None)
        self._writer.join(_FLUSH_S)

    def _write(self) -> None:
        while (line := self._lines.get()) is not None:
            with contextlib.suppress(OSError):
                # Not through sys.stderr: a thread that is stuck holding its lock would abort the interpreter's exit.
                os.write(2, f"{line}\n".encode(errors="replace"))


@contextlib.contextmanager
def logging_to_stderr(level: int = logging.INFO) -> Iterator[None]:
    """Readable lines on a terminal, and one JSON object a line anywhere else."""
    shared: list[Processor] = [structlog.stdlib.add_log_level, structlog.processors.TimeStamper("iso", utc=True)]
    renderer = structlog.dev.ConsoleRenderer() if sys.stderr.isatty() else structlog.processors.JSONRenderer()
    formatter = structlog.stdlib.ProcessorFormatter
    structlog.configure(
        [*shared, formatter.wrap_for_formatter],
        wrapper_class=structlog.make_filtering_bound_logger(level),
        logger_factory=structlog.stdlib.LoggerFactory(),
    )
    handler = _Handler()
    # Tracebacks are plain text: the richer kinds print local variables, which may be secrets.
    processors = [formatter.remove_processors_meta, structlog.processors.format_exc_info, renderer]
    handler.setFormatter(formatter(processors=processors, foreign_pre_chain=shared))  # type: ignore[arg-type]
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    logging.getLogger("gateway").setLevel(level)
    for name in _SILENCED:
        logging.getLogger(name).setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        handler.finish()

"""Keeping Dask's background tracebacks off the terminal, without losing their causes."""

from __future__ import annotations

import contextlib
import logging
from collections.abc import Iterator

from flows.private_names import is_worth_logging

# This filter stays, because asyncio logs a cancelled fetch only when it is garbage collected.
logging.getLogger("asyncio").addFilter(is_worth_logging)


class _CauseOnly(logging.Filter):
    """Shortens a logged exception, such as a job that the batch system refused, to one line."""

    def __init__(self) -> None:
        super().__init__()
        self._seen: set[str] = set()

    def filter(self, record: logging.LogRecord) -> bool:
        if not record.exc_info:
            return True
        lines = str(record.exc_info[1]).strip().splitlines() or [repr(record.exc_info[1])]
        record.msg, record.args = " ".join(" ".join(lines).split()), ()
        record.exc_info = record.exc_text = None
        is_new = lines[-1] not in self._seen
        self._seen.add(lines[-1])
        return is_new


@contextlib.contextmanager
def brief_dask_logs() -> Iterator[None]:
    """Silence the client, whose faults the run reports itself, and shorten the event loop's."""
    cause_only = _CauseOnly()
    with contextlib.ExitStack() as restore:
        for logger in map(logging.getLogger, ("distributed", "distributed.client")):
            restore.callback(logger.setLevel, logger.level)
            logger.setLevel(logging.CRITICAL)
        for logger in map(logging.getLogger, ("tornado.application", "asyncio")):
            restore.callback(logger.removeFilter, cause_only)
            logger.addFilter(cause_only)
        yield

"""Every use of a name that Dask or Prefect does not document, and so may change in any release.

If such a name is gone, a function that only tidies up does nothing, and any other raises an error.
"""

import contextlib
import logging
from collections.abc import Awaitable, Callable
from typing import Any

Poll = Callable[..., Awaitable[list[Any]]]


def wrap_poll(runner: Any, wrapper: Callable[[Poll], Poll]) -> None:
    """Wrap the request with which a started Prefect `Runner` asks its server for due runs."""
    try:
        poll = runner._client.get_scheduled_flow_runs_for_deployments
    except AttributeError as error:
        raise OSError(
            f"`ebcm serve` does not work with this release of Prefect ({error}). Install the "
            "release that ebcm-sweep's requirements.txt names, or use a work pool."
        ) from error
    runner._client.get_scheduled_flow_runs_for_deployments = wrapper(poll)


def is_worth_logging(record: logging.LogRecord) -> bool:
    """Return False for `AllExit`, which Dask leaves behind when a `gather` is cancelled."""
    return not (record.exc_info and type(record.exc_info[1]).__name__ == "AllExit")


def forget_task_keys() -> None:
    """Empty the cache in which Dask would keep the last 100,000 task keys."""
    with contextlib.suppress(ImportError, AttributeError):
        from dask.utils import key_split

        key_split.cache_clear()

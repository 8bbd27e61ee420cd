"""Choosing the Prefect server: the configured one, or a temporary one."""

from __future__ import annotations

import atexit
import contextlib
import functools
from collections.abc import Callable, Iterator

from prefect import get_client
from prefect.settings import (
    PREFECT_API_URL,
    PREFECT_CLIENT_MAX_RETRIES,
    PREFECT_UI_URL,
    temporary_settings,
)

from flows.companion import companion


@contextlib.contextmanager
def prefect_server(say: Callable[[str], None]) -> Iterator[None]:
    """Make Prefect talk to a server that answers. A temporary one lasts as long as the process."""
    if url := PREFECT_API_URL.value():
        with (
            temporary_settings({PREFECT_CLIENT_MAX_RETRIES: 0}),
            get_client(sync_client=True) as client,
        ):
            error = client.api_healthcheck()
        if error:
            raise ConnectionError(
                f"The Prefect server at {url} does not answer ({error}). "
                "Start it, unset PREFECT_API_URL, or run with --no-prefect."
            )
        yield
        return
    if not _temporary_server.cache_info().currsize:
        say(
            "Starting a temporary Prefect server, which can take 20 s. "
            "To skip this, set PREFECT_API_URL or use --no-prefect."
        )
    url = _temporary_server()
    with temporary_settings({PREFECT_API_URL: url, PREFECT_UI_URL: url.removesuffix("/api")}):
        yield


@functools.cache
def _temporary_server() -> str:
    stack = contextlib.ExitStack()
    atexit.register(stack.close)
    module = "flows.orchestration.temporary_server"
    return stack.enter_context(companion("The temporary Prefect server", module))["api"]

"""Choosing the Prefect server: the configured one, or a temporary one."""

from __future__ import annotations

import atexit
import contextlib
import functools
from collections.abc import Callable, Iterator
from typing import Any
from urllib.parse import urljoin, urlsplit

import httpx
from prefect.settings import (
    PREFECT_API_URL,
    PREFECT_CLIENT_MAX_RETRIES,
    PREFECT_UI_URL,
    temporary_settings,
)

from flows.child_process import child_process
from flows.orchestration.proxy import LOOPBACK, bypass_proxy
from flows.running.display import Display


def start_server(display: Display) -> None:
    """Start the temporary server if there is need of one, and do not wait for it."""
    if not (PREFECT_API_URL.value() or _temporary_server.cache_info().currsize):
        display.say(
            "Starting a temporary Prefect server. PREFECT_API_URL names one of your own, and "
            "prefect=False (--no-prefect) needs none."
        )
        _temporary_server()


@functools.cache
def _temporary_server() -> Callable[[], dict[str, Any]]:
    """Start the server, and return a function that waits for its address."""
    bypass_proxy("127.0.0.1")
    stack = contextlib.ExitStack()
    atexit.register(stack.close)
    module = "flows.orchestration.temporary_server"
    return stack.enter_context(child_process("The temporary Prefect server", module))


@contextlib.contextmanager
def prefect_server(display: Display) -> Iterator[None]:
    """Make Prefect talk to a server that answers. A temporary one lasts as long as the process."""
    from prefect import get_client  # slow, so not before `start_server`

    display.show("Waiting for the Prefect server")
    if url := PREFECT_API_URL.value():
        if (host := urlsplit(url).hostname) in LOOPBACK:
            bypass_proxy(host)
        with (
            temporary_settings({PREFECT_CLIENT_MAX_RETRIES: 0}),
            get_client(sync_client=True) as client,
        ):
            error = client.api_healthcheck()
        if error:
            raise ConnectionError(
                f"The Prefect server at {url} does not answer ({error}). "
                "Start it, unset PREFECT_API_URL, or run with prefect=False (--no-prefect)."
            )
        updates: dict[Any, str] = {}
    else:
        start_server(display)
        try:
            url = _temporary_server()()["api"]
        except ChildProcessError:
            _temporary_server.cache_clear()  # the next run tries again
            raise
        updates = {PREFECT_API_URL: url, PREFECT_UI_URL: url.removesuffix("/api")}
    # Prefect makes its own links, such as the one to a served run, from PREFECT_UI_URL.
    with temporary_settings(updates), temporary_settings({PREFECT_UI_URL: ui_address()}):
        yield


def few_retries() -> contextlib.AbstractContextManager[object]:
    """Try each request twice. With Prefect's six tries, a dead server costs minutes of waiting.

    Use this only where a person waits. A healthy server also refuses a request now and then, when
    two writes collide in its SQLite database, and a scheduled run needs the retries to survive.
    """
    return temporary_settings(set_defaults={PREFECT_CLIENT_MAX_RETRIES: 1})


def ui_address() -> str:
    """Return the root of the server's default UI. Plain links would open its older one."""
    root = str(PREFECT_UI_URL.value() or PREFECT_API_URL.value()).rstrip("/").removesuffix("/api")
    if PREFECT_API_URL.value() == f"{root}/api":
        with contextlib.suppress(httpx.HTTPError, ValueError, KeyError, TypeError):
            settings = httpx.get(f"{root}/ui-settings", timeout=2).json()
            path = settings[f"{settings['default_ui']}_base_url"]
            return urljoin(root, path).rstrip("/")
    return root

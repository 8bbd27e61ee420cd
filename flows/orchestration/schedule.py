"""Serving the flow on a schedule."""

from __future__ import annotations

import asyncio
import contextlib
import os
import sys
import zoneinfo
from typing import Any, Self
from uuid import UUID

import httpx
from prefect import get_client
from prefect.exceptions import TerminationSignal
from prefect.runner import Runner
from prefect.schedules import Cron, Schedule
from prefect.types.entrypoint import EntrypointType

from _ebcm_imports import child_environment, without_users_code
from ebcm_core import InputError
from flows.orchestration.flow import sweep_flow
from flows.orchestration.server import few_retries, prefect_server, ui_address
from flows.private_names import Poll, wrap_poll
from flows.running.display import Display
from flows.running.request import RunRequest
from flows.signals import exit_on_signals


def serve_sweep(name: str, cron: str, timezone: str, parameters: dict[str, Any]) -> None:
    """Check the parameters of `sweep_flow`, deploy it, and start its runs until stopped."""
    schedule = _schedule(cron, timezone)
    if not name.strip() or set(name) & set("/%&<>"):
        raise InputError(f"Prefect takes no name like {name!r}. Give a --name without / % & < >")
    RunRequest.check(**parameters)
    # Each run is a new process, with this one's path and variables.
    sys.path[:] = without_users_code(sys.path)
    os.environ.update(child_environment())
    display = Display()
    with exit_on_signals(), contextlib.ExitStack() as stack:
        with display.live("Starting"):
            stack.enter_context(prefect_server(display))
        display.say(
            f"Serving {name} at '{cron}' ({timezone}). Ctrl-C stops it and pauses the schedule."
        )
        display.say(f"Prefect UI: {ui_address()}/deployments")
        runner = _PatientRunner(name=name, pause_on_shutdown=False)
        deployment: Any = runner.add_flow(
            sweep_flow,
            name=name,
            schedule=schedule,
            parameters=parameters,
            entrypoint_type=EntrypointType.MODULE_PATH,
        )
        stack.callback(_pause, deployment)
        with contextlib.suppress(KeyboardInterrupt, TerminationSignal):
            asyncio.run(runner.start())


class _PatientRunner(Runner):
    """Waits for a server that is down. Prefect's own ends its runs after three failed polls."""

    async def __aenter__(self) -> Self:
        await super().__aenter__()
        wrap_poll(self, _patient)
        return self


def _patient(poll: Poll) -> Poll:
    """Return a poll that finds no runs while the server is down, and says so once."""
    is_down = False

    async def patient_poll(*args: Any, **kwargs: Any) -> list[Any]:
        nonlocal is_down
        try:
            with few_retries():
                runs = await poll(*args, **kwargs)
        except httpx.HTTPError as error:
            if isinstance(error, httpx.HTTPStatusError) and error.response.is_client_error:
                raise
            if not is_down:
                Display().say("The Prefect server does not answer. Waiting for it.")
            is_down = True
            return []
        is_down = False
        return runs

    return patient_poll


def _pause(deployment: UUID) -> None:
    try:
        with few_retries(), get_client(sync_client=True) as client:
            client.pause_deployment(deployment)
    except httpx.HTTPError:
        Display().say("The Prefect server does not answer, so the schedule is not paused.")


def _schedule(cron: str, timezone: str) -> Schedule:
    if timezone not in zoneinfo.available_timezones():
        raise InputError(f"timezone = {timezone!r}: give a name such as UTC or Europe/Paris")
    try:
        return Cron(cron, timezone=timezone)
    except ValueError:
        raise InputError(
            f"cron = {cron!r}: give minute, hour, day, month and weekday, such as '0 2 * * *'"
        ) from None

"""Serving the flow on a schedule."""

from __future__ import annotations

import os
import zoneinfo
from typing import Any

from prefect.client.schemas.objects import ConcurrencyLimitConfig, ConcurrencyLimitStrategy
from prefect.schedules import Cron, Schedule
from prefect.types.entrypoint import EntrypointType

from ebcm_core import InputError
from flows.orchestration.flow import sweep_flow
from flows.orchestration.server import prefect_server, ui_address
from flows.running.progress import Observer
from flows.running.request import Request
from flows.signals import exit_on_signals


def serve_sweep(name: str, cron: str, timezone: str, parameters: dict[str, Any]) -> None:
    """Check the parameters of `sweep_flow`, deploy it, and start its runs until stopped."""
    schedule = _schedule(cron, timezone)
    if not name.strip() or set(name) & set("/%&<>"):
        raise InputError(f"Prefect takes no name like {name!r}. Give a --name without / % & < >")
    Request.check(**parameters)
    say = Observer().say
    # Each run is a `python -m`, which would import the user's own flows.py in place of ours.
    os.environ["PYTHONSAFEPATH"] = "1"
    with exit_on_signals(), prefect_server(say):
        say(f"Serving {name} at '{cron}' ({timezone}). Ctrl-C stops it and pauses the schedule.")
        say(f"Prefect UI: {ui_address()}/deployments")
        sweep_flow.serve(
            name=name,
            schedule=schedule,
            parameters=parameters,
            global_limit=ConcurrencyLimitConfig(
                limit=1, collision_strategy=ConcurrencyLimitStrategy.CANCEL_NEW
            ),
            entrypoint_type=EntrypointType.MODULE_PATH,
            print_starting_message=False,
        )


def _schedule(cron: str, timezone: str) -> Schedule:
    if timezone not in zoneinfo.available_timezones():
        raise InputError(f"timezone = {timezone!r}: give a name such as UTC or Europe/Paris")
    try:
        return Cron(cron, timezone=timezone)
    except ValueError:
        raise InputError(
            f"cron = {cron!r}: give minute, hour, day, month and weekday, such as '0 2 * * *'"
        ) from None

"""Starting the temporary Prefect server. This needs no import of Prefect, which takes a second."""

import atexit
import contextlib
import functools
import os
import re
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from flows.companion import companion
from flows.orchestration.proxy import bypass_proxy
from flows.running.display import Display


def is_surely_needed() -> bool:
    """Return whether nothing that Prefect reads could name a server. If in doubt, ask Prefect."""
    variables = {name.upper(): value for name, value in os.environ.items()}
    if "prefect" in sys.modules or variables.get("PREFECT_API_URL"):
        return False
    home = Path(variables.get("PREFECT_HOME", "~/.prefect"))
    profiles = variables.get("PREFECT_PROFILES_PATH", home / "profiles.toml")
    try:
        paths = (Path(p).expanduser() for p in (profiles, ".env", "prefect.toml", "pyproject.toml"))
        texts = [path.read_bytes() for path in paths if path.is_file()]
    except (OSError, RuntimeError):
        return False
    return not any(re.search(rb"(?i)(?<![a-z])api(?![a-z])|PROFILES_PATH|_HOME", t) for t in texts)


def start(display: Display) -> None:
    """Start the server unless it is running, and do not wait for it."""
    if not temporary_server.cache_info().currsize:
        display.say(
            "Starting a temporary Prefect server. PREFECT_API_URL names one of your own, and "
            "prefect=False (--no-prefect) needs none."
        )
        temporary_server()


@functools.cache
def temporary_server() -> Callable[[], dict[str, Any]]:
    """Return a function that waits for the server's address."""
    bypass_proxy("127.0.0.1")
    stack = contextlib.ExitStack()
    atexit.register(stack.close)
    module = "flows.orchestration.temporary_server"
    return stack.enter_context(companion("The temporary Prefect server", module))
